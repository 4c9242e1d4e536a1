"""Tables that could be taken for something else: each is read as it is meant, or warned of."""

from pathlib import Path

import numpy as np
import pytest

from netdesign import InputError, evaluate, read, read_design
from netdesign.models.transport import DepotDesign
from tests.sheets import BUYERS, DEPOTS, FREIGHT, book, priced, rows, template, text_file

COSTS = [[2, 3, 6], [5, 4, 1]]
MATRIX = [["", "x", "y", "z"], ["East", *COSTS[0]], ["West", *COSTS[1]]]
IDS = {"id": BUYERS["id"]}
PARTS = [2, 7, 5], [3, 0, 6]


def warnings_of(problem):
    return " ".join(problem.annotations.warnings)


@pytest.mark.parametrize("pattern", ["Demand ({})", "{} demand", "qty_{}"])
def test_demand_for_products_of_any_name_is_added_with_a_warning(pattern):
    headers = [pattern.format(name) for name in ("Nuts", "Bolts")]
    table = IDS | dict(zip(headers, PARTS, strict=True))
    problem = priced(customers=table)
    assert problem.mean.tolist() == [[5, 7, 11]]
    assert "taken for products" in warnings_of(problem)
    for named in (
        {"columns": {"demand": "+".join(headers)}},
        {"customers": table | {"Total demand": [5, 7, 11]}},
    ):
        assert priced(**{"customers": table} | named, strict=True).mean.tolist() == [[5, 7, 11]]


@pytest.mark.parametrize("labels", ["low high", "kg pallets", "actual forecast", "min max", "2026 2027"])
def test_forecasts_and_units_are_no_products(labels):
    with pytest.raises(InputError, match="could both be demand"):
        priced(customers=IDS | {f"Demand ({a})": b for a, b in zip(labels.split(), PARTS, strict=True)})


def test_a_customers_total_is_not_added_to_its_products():
    table = {"id": [*"xxxyz"], "Product": ["a", "b", "Total", "All", "a"], "demand": [2, 3, 5, 7, 11]}
    assert priced(customers=table, strict=True).mean.tolist() == [[5, 7, 11]]
    with pytest.raises(InputError, match=r"row 4.*not the total"):
        priced(customers=table | {"demand": [2, 3, 9, 7, 11]})


def test_demand_that_is_skipped_counts_every_product():
    table = IDS | {"zip": ["60601", "38103", "00000"], "Dry demand": PARTS[0], "Frozen demand": PARTS[1]}
    problem = read(customers=table, max_open=1, unknown_places="skip")
    assert problem.annotations.skipped_demand == pytest.approx(11 / 23)


@pytest.mark.parametrize(
    ("named", "warning"),
    [
        ({"customers": BUYERS | {"Year": [2026, 2027, 2026]}}, "tells periods apart"),
        ({"customers": BUYERS | {"UoM": ["kg", "pallets", "kg"]}}, "several units"),
        ({"customers": BUYERS | {"demand.1": [1, 2, 3]}}, "may also be demand"),
        ({"customers": IDS | dict(zip(("P1", "P2"), PARTS, strict=True))}, "periods of a history"),
        ({"sites": DEPOTS | {"Handling cost per order": [1, 2]}}, "a cost for each order"),
        ({"sites": DEPOTS | {"O&M": [1, 2]}}, "looks like money"),
        ({"lanes": FREIGHT | {"Capacity": [9] * 6}, "capacity": 50}, "may state a constraint"),
    ],
)
def test_what_may_change_the_answer_is_warned_of(named, warning):
    assert warning in warnings_of(priced(**named))


@pytest.mark.parametrize(
    "column", [{"Cost center": 47}, {"Tax ID": 1}, {"Lease end": "2027-01-31"}, {"Status": "Active"}]
)
def test_a_label_that_sounds_like_money_is_no_warning(column):
    assert not warnings_of(priced(sites=DEPOTS | {header: [cell] * 2 for header, cell in column.items()}))


@pytest.mark.parametrize(
    ("labels", "warned"), [("Nuts Bolts", True), ("Small Large", False), ("S XL", False)]
)
def test_sizes_that_are_not_named_like_sizes_are_warned_of(labels, warned):
    columns = {f"{name} ({label})": [30, 40] for name in ("Rent", "Capacity") for label in labels.split()}
    assert ("or products?" in warnings_of(priced(sites={"id": DEPOTS["id"]} | columns))) == warned


def test_brackets_may_say_what_a_fixed_cost_is_for():
    sites = {"id": DEPOTS["id"], "Fixed cost (rent)": [30, 40], "Fixed cost (labour)": [3, 4]}
    assert priced(sites=sites, strict=True).fixed_cost.tolist() == [33, 44]


def test_no_advice_names_one_part_of_a_sum_alone():
    with pytest.raises(InputError, match="--scale") as caught:
        priced(sites=DEPOTS | {"Operating cost ($000)": [3, 4]})
    assert "--column" not in str(caught.value)


@pytest.mark.parametrize("units", [["", *"---"], [*"----"], ["-", "km", "km", "km"]])
def test_a_row_of_units_is_no_part_of_a_matrixs_ids(tmp_path, units):
    lanes = text_file(tmp_path / "lanes.csv", [["site", *"xyz"], units, *MATRIX[1:]])
    assert priced(lanes=lanes).unit_cost.tolist() == [COSTS]


def test_a_matrix_may_have_row_numbers_and_totals(tmp_path):
    lines = [["No.", "Site", *"xyz", "Total"], [1, *MATRIX[1], 11], [2, *MATRIX[2], 10]]
    assert priced(lanes=text_file(tmp_path / "lanes.csv", lines)).unit_cost.tolist() == [COSTS]


def test_a_matrix_gives_the_sites_whose_costs_stand_beside_it(tmp_path):
    lines = [[*row, cost] for row, cost in zip(MATRIX, ["Fixed cost", 30, 40], strict=True)]
    problem = priced(sites=None, lanes=text_file(tmp_path / "plan.csv", lines), strict=True)
    assert problem.fixed_cost.tolist() == [30, 40]
    assert problem.unit_cost.tolist() == [COSTS]


def test_a_textbooks_margin_keeps_its_scale_and_its_products(tmp_path):
    plan = [["Demand (Dry)", *PARTS[0]], ["Demand (Frozen)", *PARTS[1]]]
    assert read(text_file(tmp_path / "a.csv", MATRIX + plan), fixed_cost=1).mean.tolist() == [[5, 7, 11]]
    with pytest.raises(InputError, match="000s"):
        read(text_file(tmp_path / "b.csv", [*MATRIX, ["Demand (000s)", 5, 7, 11]]), fixed_cost=1)


def test_a_textbook_may_have_a_row_of_units_and_its_labels_last(tmp_path):
    lines = [[*"xyz", "Fixed cost", "Site"], [*"---$", ""], [*COSTS[0], 30, "East"], [*COSTS[1], 40, "West"]]
    problem = read(text_file(tmp_path / "plan.csv", [*lines, [5, 7, 11, "", "Demand"]]), strict=True)
    assert (problem.unit_cost.tolist(), problem.fixed_cost.tolist()) == ([COSTS], [30, 40])


def test_energy_is_no_cost():
    assert priced(sites=DEPOTS | {"Utilities (kWh)": [5, 6]}).fixed_cost.tolist() == [30, 40]


def test_customers_and_sites_may_run_across():
    customers = {"Customer": ["Demand"], "x": [5], "y": [7], "z": [11]}
    problem = priced(
        customers=customers, sites={"Site": ["Fixed cost", "Capacity"], "East": [30, 9], "West": [40, 20]}
    )
    assert problem.mean.tolist() == [[5, 7, 11]]
    assert problem.fixed_cost.tolist() == [30, 40]
    assert problem.capacity.ravel().tolist() == [9, 20]


def test_sheets_of_costs_and_of_demand_are_found(tmp_path):
    sheets = {
        "Customers": rows(IDS | {"name": ["X", "Y", "Z"]}),
        "Sites": rows(DEPOTS),
        "Demand": rows(BUYERS),
    }
    book(path := tmp_path / "a.xlsx", **sheets, Costs=MATRIX)
    problem = read(path, strict=True)
    assert problem.unit_cost.tolist() == [COSTS]
    assert problem.mean.tolist() == [[5, 7, 11]]
    book(path, **sheets, Lanes=rows(FREIGHT), Freight=MATRIX)
    assert read(path).unit_cost.tolist() == [COSTS]
    assert "'Freight' was not read" in warnings_of(read(path))


@pytest.mark.parametrize(
    ("lines", "blocks"),
    [
        ([*rows(DEPOTS), [], ["Site", "Capacity"], ["East", 9], ["West", 20]], "A1:B3.*A5:B7"),
        (
            [["id", "Rent", "", "Site", "Capacity"], ["East", 1, "", "West", 9], ["West", 2, "", "East", 20]],
            "A1:B3.*D1:E3",
        ),
    ],
)
def test_two_tables_on_a_sheet_are_told_apart(tmp_path, lines, blocks):
    with pytest.raises(InputError, match=blocks):
        priced(sites=text_file(tmp_path / "sites.csv", lines))


def nodes(kinds, header, amounts):
    table = {"id": [*DEPOTS["id"], *BUYERS["id"]], "Type": kinds.split(), header: amounts}
    return read(customers=table, lanes=FREIGHT, fixed_cost=1)


def test_nodes_may_have_words_of_their_own():
    assert nodes("DC DC Clinic Clinic School", "Demand", ["", "", 5, 7, 11]).mean.tolist() == [[5, 7, 11]]
    both = nodes("DC DC Store Store Store", "Supply/Demand", [9, 20, 5, 7, 11])
    assert both.mean.tolist() == [[5, 7, 11]]
    assert both.capacity.ravel().tolist() == [9, 20]
    assert "'Port' are read as customers" in warnings_of(
        nodes("DC DC Port Store Store", "Qty", [0, 0, 5, 7, 11])
    )


def test_a_factory_that_a_lane_leads_to_is_a_customer():
    customers = IDS | {"Type": ["Store", "Store", "Factory"], "Qty": [5, 7, 11]}
    assert priced(customers=customers, strict=True).mean.tolist() == [[5, 7, 11]]


def test_todays_quantities_may_be_in_tonnes():
    today = {"site": ["East", "East", "West", "West"], "customer": [*"xyyz"], "Tonnes": [5, 3, 1, 11]}
    problem = priced(single_sourcing=False)
    assert evaluate(problem, read_design(problem, today)).objective == pytest.approx(70 + 10 + 7 * 3.25 + 11)


def test_two_echelons_need_no_variance(tmp_path):
    problem = read(template("two-echelon", tmp_path), ignore_columns="std")
    assert not problem.variance.any()
    assert "no safety stock" in " ".join(problem.notes)


def test_a_depot_beyond_reach_is_so_many_km_away():
    problem = read(
        Path(__file__).parents[4] / "examples" / "northeast_depots", distance_unit="km", max_distance=1
    )
    with pytest.raises(InputError, match=r"\d km away"):
        problem.adopt(DepotDesign(np.zeros(problem.shape[1], int)))


def test_a_benchmark_file_takes_the_parameters_of_sweeps_and_strict(tmp_path):
    (path := tmp_path / "tiny").write_text("2 3\n50 10\n50 20\n7\n1 2\n8 3 4\n9 5\n6\n")
    problem = read(path, open_count=2, demand_factor=2, capacities="single", strict=True)
    assert (problem.min_open, problem.max_open, problem.mean.tolist()) == (2, 2, [[14, 16, 18]])
    assert problem.unit_cost[0] * problem.mean == pytest.approx(np.array([[2, 6, 10], [4, 8, 12]]))
    with pytest.raises(InputError, match=r"capacities were ignored.*strict is set"):
        read(path, strict=True)
    with pytest.raises(InputError, match="both limit"):
        read(path, open_count=1, max_open=2)


def test_a_limit_on_distance_warns_of_a_matrix_that_does_not_say_what_it_holds(tmp_path):
    def warnings(corner, **limit):
        (path := tmp_path / "shipping.csv").write_text(f"{corner},x,y,z\nEast,2,3,6\nWest,5,4,1\n")
        customers, sites = (
            each | dict.fromkeys(("lat", "lon"), range(1, 1 + len(each["id"]))) for each in (BUYERS, DEPOTS)
        )
        return warnings_of(read(customers=customers, sites=sites, lanes=path, **limit))

    assert "max_distance takes them for distances" in warnings("", max_distance=5)
    assert warnings("Distance", max_distance=5) == warnings("") == ""


def test_a_column_that_only_one_kind_of_node_uses_is_named_for_the_other(tmp_path):
    (path := tmp_path / "nodes.csv").write_text(
        "id,Type,lat,lon,Quantity\nd,Warehouse,1,1,0\nx,Customer,2,2,4\n"
    )
    assert read(customers=path, max_open=1).notes[-1].endswith("nodes.csv (for the sites)")
