"""Exports, wide histories, blocks of a sheet, and sites by size."""

from itertools import product

import numpy as np
import pytest

from netdesign import InputError, read, solve, write
from netdesign.files.tables.sources import file_of
from tests.sheets import book

PLACES = {"id": ["a", "b"], "lat": [40, 41], "lon": [-80, -90]}
SITES = PLACES | {"fixed_cost": [1, 1]}
AMOUNTS = np.array([[1, 0, 5], [2, 4, 9]])


def assert_moments(problem, amounts=AMOUNTS):
    assert problem.mean[0] == pytest.approx(amounts.mean(axis=1))
    assert problem.variance[0] == pytest.approx(amounts.var(axis=1, ddof=1))


LABELS = [
    (["2026-01-05", "2026-01-06", "2026-01-07"], "day"),
    (["12/29/2025", "1/5/2026", "1/12/2026"], "week"),
    (["2025-12-01", "2026-01-01", "2026-02-01"], "month"),
    (["Dec-25", "Jan-26", "Feb-26"], "month"),
    (["2025-12", "2026-01", "2026-02"], "month"),
    (["202512", "202601", "202602"], "month"),
    (["Nov", "Dec", "Jan"], "month"),
    (["2025-W52", "2026-W01", "2026-W02"], "week"),
    (["Week 1", "Week 2", "Week 3"], "week"),
    (["Q4 2025", "Q1 2026", "Q2 2026"], "quarter"),
    (["FY2023", "FY2024", "FY2025"], "year"),
    (["2026-01-01", "2026-04-01", "2026-07-01"], "quarter"),
    (["Jan-26", "Apr-26", "Jul-26"], "quarter"),
    (["2023-12-31", "2024-12-31", "2025-12-31"], "year"),
    (["2026-01-05", "2026-01-19", "2026-02-02"], "fortnight"),
    (["2026-01-01", "2026-01-29", "2026-02-26"], "four-week period"),
    (["46027", "46034", "46041"], "week"),
    (["1", "2", "3"], "day"),
]


@pytest.mark.parametrize(("labels", "period"), LABELS)
def test_a_history_may_have_a_column_for_each_period_or_customer(labels, period):
    across = dict(zip(labels, AMOUNTS.T.tolist(), strict=True))
    down = {"Period": labels, "a": [1, "", 5], "b": [2, 4, 9], "Total": [3, 4, 14]}
    for tables in (
        {"customers": PLACES | across | {"Total qty": [6, 15]}},
        {"customers": PLACES, "orders": {"Customer": ["a", "b"]} | across},
        {"customers": PLACES, "orders": down},
    ):
        problem = read(**tables, sites=SITES)
        assert_moments(problem)
        assert problem.defaults["period"] == period


def test_a_wide_history_may_be_the_only_table():
    months = {f"Demand ({name})": own for name, own in zip(("Jan", "Feb", "Mar"), AMOUNTS.T, strict=True)}
    for table in (
        {"ZIP": ["60601", "38103"]} | months,
        {"Month": ["Jan", "Feb", "Mar"], "60601": AMOUNTS[0], "38103": AMOUNTS[1]},
        {"Week": [1, 2, 3], "Chicago, IL": AMOUNTS[0], "Memphis, TN": AMOUNTS[1]},
    ):
        assert_moments(problem := read(customers=table, max_open=1))
        assert problem.site_ids == ("Chicago IL", "Memphis TN")


def test_a_wide_history_names_its_faults_and_yields_to_a_demand_column():
    table = PLACES | {"Jan": [1, 2], "Feb": [3, "lots"]}
    with pytest.raises(InputError, match="row 3, column Feb: found 'lots'"):
        read(customers=table, sites=SITES)
    with pytest.raises(InputError, match=r"period is 'week', but .* counts in months"):
        read(customers=table | {"Feb": [3, 4]}, sites=SITES, period="week")
    with pytest.raises(InputError, match="--scale"):
        read(customers=PLACES | {"Jan (000s)": [1, 2], "Feb (000s)": [3, 4]}, sites=SITES)
    with pytest.raises(InputError, match="cell C1: a column of amounts needs a header"):
        read(customers=PLACES, sites=SITES, orders={"day": [1, 2], "a": [1, 2], "": [3, 4]})
    years = PLACES | {f"Demand ({2024 + k})": own for k, own in enumerate(AMOUNTS.T)}
    with pytest.raises(InputError, match="could both be demand"):
        read(customers=years, sites=SITES)
    assert_moments(read(customers=years, sites=SITES, period="year"))
    assert read(customers=table | {"demand": [7, 8]}, max_open=1).mean.tolist() == [[7, 8]]


def test_wide_tables_serve_the_daily_families(cli, tmp_path):
    cli(f"init lanes {tmp_path}")
    problem = read(tmp_path)
    wide = {"day": problem.day_ids} | dict(
        zip(problem.node_ids[-problem.demand.shape[2] :], problem.demand[:, 0].T, strict=True)
    )
    assert np.array_equal(read(tmp_path, demand=wide).demand, problem.demand)
    with pytest.raises(InputError, match="by month, and this model needs them by day"):
        read(tmp_path, demand={"node": ["x"], "Jan": [1], "Feb": [1]})


EXPORT = {
    "Ship Date": ["2026-01-05", "2026-01-07", "2026-01-05", "2026-01-06", "2026-01-07", "2026-01-07"],
    "Ship To Zip": ["01040", "1040", "60601", "60601-1111", "60601", "60601"],
    "Amount": [99] * 6,
    "Qty Shipped": [1, 5, 2, 4, 3, 6],
}


@pytest.mark.parametrize(
    ("more", "ids"),
    [
        ({}, ("01040", "60601")),
        ({"ID": range(6)}, ("01040", "60601")),
        ({"City": ["Holyoke"] * 2 + ["Chicago"] * 4}, ("01040", "60601")),
        ({"Customer": [*"aabbbb"]}, ("a", "b")),
        ({"Customer": ["Acme"] * 6}, ("Acme (01040)", "Acme (60601)")),
    ],
)
def test_an_export_is_both_the_customers_and_their_history(more, ids):
    assert_moments(problem := read(customers=EXPORT | more, max_open=1))
    assert problem.customer_ids == read(orders=EXPORT | more, max_open=1).customer_ids == ids


def test_returns_are_refused_or_left_out():
    table = {name: [*cells, cells[0] if name != "Qty Shipped" else -4] for name, cells in EXPORT.items()}
    with pytest.raises(InputError, match=r"row 8.*returns=skip"):
        read(customers=table, max_open=1)
    assert_moments(problem := read(customers=table, max_open=1, returns="skip"))
    assert problem.defaults["returns left out"] == "1 row, 4 in all"


def test_undated_lines_add_up_by_place():
    problem = read(customers={"zip": ["60601", "38103", "60601"], "qty": [1, 2, 3]}, max_open=1, cv=0.5)
    assert (problem.mean.tolist(), problem.variance.tolist()) == ([[4, 2]], [[4, 1]])


SIDE_BY_SIDE = [
    ["Network study"],
    [],
    ["Customer", "Lat", "Lon", "Demand", "", "Site", "Lat", "Lon", "Rent"],
    ["a", 40, -80, 5, "", "P", 42, -85, 70],
    ["b", 41, -90, 6],
]


@pytest.mark.parametrize("kind", ["xlsx", "csv"])
def test_tables_side_by_side_are_refused_with_the_blocks_that_read_them(kind, tmp_path):
    if kind == "xlsx":
        source = f"{book(file := tmp_path / 'b.xlsx', lambda *_: None, Data=SIDE_BY_SIDE)}:Data"
    else:
        source = file = tmp_path / "b.csv"
        file.write_text("\n".join(",".join(map(str, row)) for row in SIDE_BY_SIDE))
    with pytest.raises(InputError, match=r"side by side, in A3:D5 \(Customer.*F3:I4 \(Site.*!A3:D5'"):
        read(customers=source, max_open=1)
    problem = read(customers=f"{source}!A3:D5", sites=f"{source}!$f:$i", cv=0)
    assert (problem.mean.tolist(), problem.site_ids, problem.fixed_cost.tolist()) == ([[5, 6]], ("P",), [70])
    assert read(customers=f"{source}!A3:D4", max_open=1).customer_ids == ("a",)
    assert file_of(f"{source}!A3:D5") == file
    for block, message in (("K1:M9", "has nothing in K1:M9"), ("A3", "is no block")):
        with pytest.raises(InputError, match=message):
            read(customers=f"{source}!{block}", max_open=1)


def test_an_empty_column_within_one_table_parts_nothing(tmp_path):
    (file := tmp_path / "c.csv").write_text("id,lat,lon,,demand,std\na,1,2,,3,4\nb,1,3,,5,6\n")
    assert read(customers=file, sites=SITES).mean.tolist() == [[3, 5]]


CUSTOMERS = {
    "id": [*"xyz"],
    "lat": [40, 41, 40.5],
    "lon": [-80, -90, -85],
    "demand": [4, 5, 3],
    "var": [0] * 3,
}
COSTS, ROOMS = {"Small": [100, 150], "Large": [900, 400]}, {"Small": [5, 5], "Large": [9, 9]}
BY_SIZE = [
    {
        "sites": PLACES
        | {f"{n} ({s})": v[s] for n, v in (("Fixed cost", COSTS), ("Capacity", ROOMS)) for s in v}
    },
    {"sites": PLACES | {f"{s} {n}": v[s] for n, v in (("rent ($)", COSTS), ("capacity", ROOMS)) for s in v}},
    {"sites": PLACES, "size_costs": {"Site": [*"ab"]} | COSTS, "size_capacities": {"Site": [*"ab"]} | ROOMS},
    {
        "sites": PLACES,
        "size_costs": {"Size": ["Small", "Large"], "b": [150, 400], "a": [100, 900]},
        "sizes": {"Size": ["large", "small"], "Capacity": [9, 5]},
    },
    {
        "sites": PLACES,
        "sizes": {
            "site": [*"aabb"],
            "size": [*COSTS] * 2,
            "cost": [100, 900, 150, 400],
            "capacity": [5, 9] * 2,
        },
    },
]


@pytest.mark.parametrize("tables", BY_SIZE)
def test_costs_and_capacities_may_be_given_by_size(tables, tmp_path):
    write(problem := read(customers=CUSTOMERS, **tables), tmp_path)
    for each in (problem, read(tmp_path)):
        assert each.site_ids == ("a (Small)", "a (Large)", "b (Small)", "b (Large)")
        assert (each.fixed_cost.tolist(), each.capacity.tolist()) == ([100, 900, 150, 400], [[5, 9, 5, 9]])
        assert each.group_limits == {"a": (0, 1), "b": (0, 1)}


@pytest.mark.parametrize("header", ["Site,lat,lon,Small,,Large,\n,,,", ",,,Small,,Large,\nSite,lat,lon,"])
def test_a_size_may_stand_over_its_cost_and_capacity(header, tmp_path):
    text = f"{header}Cost,Capacity,Cost,Capacity\na,40,-80,100,5,900,9\nb,41,-90,,,400,unlimited\n"
    (file := tmp_path / "sites.csv").write_text(text)
    problem = read(customers=CUSTOMERS, sites=file)
    assert problem.site_ids == ("a (Small)", "a (Large)", "b (Large)")
    assert problem.capacity.tolist() == [[5, 9, np.inf]]


@pytest.mark.slow
def test_the_best_sizes_are_those_of_an_enumeration():
    miles = np.array([[1, 50, 20], [60, 2, 30]])
    lanes = {"": [*"ab"]} | dict(zip("xyz", miles.T, strict=True))
    demand, totals = np.array(CUSTOMERS["demand"]), []
    for sizes, served in product(product(COSTS, repeat=2), product(range(2), repeat=3)):
        if all(demand[np.equal(served, j)].sum() <= ROOMS[size][j] for j, size in enumerate(sizes)):
            totals.append(sum(COSTS[s][j] for j, s in enumerate(sizes)) + miles[served, range(3)] @ demand)
    result = solve(read(customers=CUSTOMERS, lanes=lanes, **BY_SIZE[0]), gap=0, threads=1)
    assert result.objective == pytest.approx(min(totals))


def test_sizes_keep_what_is_said_of_their_site_and_refuse_what_cannot_hold():
    tables = {"customers": CUSTOMERS, "sites": BY_SIZE[0]["sites"] | {"inbound_cost": [0, 7]}}
    problem = read(**tables, forced_open="a", forced_closed="b (Small)")
    assert (problem.group_limits["a"], problem.forced_closed.tolist()) == ((1, 1), [0, 0, 1, 0])
    assert problem.unit_cost[0, 2:, 1].tolist() == [7, 7]
    with pytest.raises(InputError, match="cannot also have group_limits"):
        read(**tables, site_groups="id", group_limits="a:0-1")
    with pytest.raises(InputError, match="each size's capacity is missing"):
        read(customers=CUSTOMERS, sites=PLACES, size_costs={"Site": [*"ab"]} | COSTS)
    with pytest.raises(InputError, match="--scale"):
        read(customers=CUSTOMERS, **BY_SIZE[2] | {"size_costs": {"Site ($000)": [*"ab"]} | COSTS})


@pytest.mark.parametrize(
    ("months", "period"), [([12, 1, 12], "month"), (["Dec", "Jan", "Dec"], "month"), ([52, 1, 52], "week")]
)
def test_a_column_of_years_tells_periods_apart(months, period):
    when = {"Year": [2024, 2025, 2025], period: months}
    lines = {name: cells * 2 for name, cells in when.items()} | {"id": [*"aaabbb"], "qty": AMOUNTS.ravel()}
    problem = read(customers=lines | {"lat": [40] * 6, "lon": [-80] * 6}, sites=SITES)
    idle = np.zeros((2, {"month": 10, "week": 50}[period]))
    assert_moments(problem, np.hstack([AMOUNTS, idle]))
    assert problem.defaults["period"] == period
    wide = {"Year": [2024, 2025, 2025], period: [*months[:2], 2 if months[1] == 1 else "Feb"]}
    assert_moments(read(customers=PLACES, sites=SITES, orders=wide | {"a": AMOUNTS[0], "b": AMOUNTS[1]}))


def test_periods_between_the_labels_are_named():
    weekdays = PLACES | dict(zip(["2026-01-02", "2026-01-05", "2026-01-06"], AMOUNTS.T, strict=True))
    assert "names 3 of the 5 days" in read(customers=weekdays, sites=SITES).notes[0]
    assert_moments(read(customers=weekdays, sites=SITES, history_periods=3))


def test_a_column_that_is_named_as_the_day_counts_days():
    orders = {"customer": [*"ab"], "Week": ["2026-01-05", "2026-01-12"], "amount": [8, 16]}
    assert read(customers=PLACES, sites=SITES, orders=orders, columns={"day": "Week"}).mean.tolist() == [
        [1, 2]
    ]
    assert read(customers=PLACES, sites=SITES, orders=orders).mean.tolist() == [[4, 8]]


def test_amount_is_the_demand_unless_it_is_plainly_money():
    lines = {
        "id": ["a"] * 2,
        "lat": [40] * 2,
        "lon": [-80] * 2,
        "day": [1, 2],
        "amount": [10, 30],
        "Qty": [1, 3],
    }
    problem = read(customers=lines, sites=SITES)
    assert (problem.mean.item(), '--column demand="Qty"' in problem.notes[0]) == (20, True)
    assert read(customers=lines | {"Units": [5, 5]}, sites=SITES).mean.item() == 20
    assert read(customers=lines, sites=SITES, columns={"demand": "Qty"}).mean.item() == 2
    assert read(customers=lines | {"amount": ["$10", "$30"]}, sites=SITES).mean.item() == 2


def test_columns_that_only_describe_a_design_stop_no_reading():
    lanes = {"site": ["s", "s"], "customer": ["a", "b"], "unit_cost": [1, 2], "miles": [5, 5], "km": [8, 8]}
    for cells in (["100, 200", "300, 400"], ["1/2", "3/4"]):
        customers = {"id": ["a", "b"], "demand": [1, 1], "location": cells}
        problem = read(customers=customers, sites={"id": ["s"]}, lanes=lanes, fixed_cost=1, cv=0)
        assert (problem.customer_coordinates, solve(problem).objective) == (None, 4)


@pytest.mark.parametrize(
    "headers",
    [
        ("Created at", "Shipping Zip", "Lineitem quantity"),
        ("purchase-date", "ship-postal-code", "quantity-purchased"),
        ("Posting Date", "ZIP", "Net Qty"),
    ],
)
def test_exports_of_shops_and_ledgers_as_records(headers):
    rows = zip(EXPORT["Ship Date"], EXPORT["Ship To Zip"], EXPORT["Qty Shipped"], strict=True)
    records = [dict(zip(headers, row, strict=True)) for row in rows]
    assert_moments(read(customers=records, max_open=1, country="US"))


def test_an_export_whose_quantity_is_not_found_says_so():
    table = {"Date": EXPORT["Ship Date"], "ZIP": [60601] * 6, "Boxes": range(6)}
    with pytest.raises(InputError, match="has no column 'amount'"):
        read(customers=table, max_open=1)


def test_a_period_makes_a_history_of_single_orders():
    table = PLACES | {"date": ["2026-01-01", "2026-01-04"], "qty": [4, 8]}
    assert read(customers=table, max_open=1, period="day").mean.tolist() == [[1, 2]]


def test_columns_of_years_months_and_days_make_dates():
    when = {"Year": [2025, 2026, 2026] * 2, "Month": [12, 1, 1] * 2, "Day": [31, 1, 2] * 2}
    orders = when | {"customer": [*"aaabbb"], "qty": AMOUNTS.ravel()}
    assert_moments(read(customers=PLACES, sites=SITES, orders=orders))
