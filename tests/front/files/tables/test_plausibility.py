"""Days and places that cannot be right, and columns that were not read."""

from datetime import date, timedelta

import numpy as np
import pytest

from netdesign import InputError, check, read, solve
from netdesign.families import FAMILIES
from tests.sheets import CUSTOMERS, SITES, TEMPLATES, book, pooling, renamed, rows, template, text_file
from tests.test_layout import ROOT

PLACES = {name: CUSTOMERS[name] for name in ("id", "lat", "lon")}


def history(days, **settings):
    orders = {"customer": ["Chicago"] * len(days), "day": days, "amount": [100] * len(days)}
    return pooling(customers=PLACES, orders=orders, **settings)


def dates(count, step=1):
    return [str(date(2026, 1, 1) + timedelta(k * step)) for k in range(count)]


@pytest.mark.parametrize("wrong", ["2206-01-03", "2025-01-03", "2062-01-03", "1900-01-01", "9999-12-31"])
@pytest.mark.parametrize("count", [3, 300])
def test_a_mistyped_or_placeholder_year_is_named(wrong, count):
    with pytest.raises(InputError, match=f"row {count + 2}, column day: found '{wrong}'.*history_periods"):
        history([*dates(count), wrong])
    assert history([*dates(count), wrong], history_periods=count + 1).mean[0, 0] == 100


def test_placeholders_are_named_however_many_they_are():
    with pytest.raises(InputError, match="found '1900-01-01'"):
        history(dates(5) + ["1900-01-01"] * 20)
    with pytest.raises(InputError, match="found '9999'"):
        history([1, 2, 3, 9999])


@pytest.mark.parametrize("days", [dates(8, 91), dates(4, 365), dates(30) + dates(400)[365:], [1, 2, 50]])
def test_sparse_and_seasonal_histories_are_no_fault(days):
    assert history(days).mean[0, 0] < 100


@pytest.mark.parametrize(
    ("days", "period"),
    [([202511, 202512, 202601, 202602], "month"), ([202652, 202653, 202701, 202702], "week")],
)
def test_years_with_months_or_weeks_count_as_those(days, period, tmp_path):
    problem = history(days)
    assert (problem.mean[0, 0], problem.variance[0, 0], problem.defaults["period"]) == (100, 0, period)
    assert history(days[:1] + days[2:]).mean[0, 0] == 75
    supply, demand = ({"day": days[::3], "node": [name] * 2, "amount": [1, 1]} for name in ("Mill", "East"))
    assert read(TEMPLATES / "lanes", supply=supply, demand=demand).day_ids == tuple(map(str, days))


@pytest.mark.parametrize(
    "days", [[2511, 2512, 2601], [251230, 251231, 260102], [2025364, 2026001], [20254, 20261]]
)
def test_other_calendar_codes_are_refused(days):
    with pytest.raises(InputError, match="look like years joined"):
        history(days)


@pytest.mark.parametrize(
    ("days", "message"), [([202512, 202601], "years joined"), ([1, 2, 9999], "found '9999'")]
)
def test_the_days_of_depot_orders_are_checked_too(days, message):
    points = {"id": ["x"], "lat": [40], "lon": [-76], "price": [23]}
    orders = {"point": ["x"] * len(days), "day": days, "amount": [5] * len(days)}
    with pytest.raises(InputError, match=f"{message}.*history_days"):
        read(TEMPLATES / "location-transport", points=points, orders=orders)


def test_a_stray_day_among_lanes_is_named():
    supply = {"day": dates(3), "node": ["Mill"] * 3, "amount": [1] * 3}
    demand = supply | {"day": ["2206-03-01", *dates(2)], "node": ["East"] * 3}
    with pytest.raises(InputError, match=r"demand, row 2, column day: found '2206-03-01'.*days\.csv"):
        read(TEMPLATES / "lanes", supply=supply, demand=demand)


def test_one_repeated_id_makes_no_history():
    def listed(picks):
        table = {name: [cells[k] for k in picks] for name, cells in CUSTOMERS.items() if name != "std"}
        return table | {"date": dates(len(picks))}

    for picks in ([0, 1, 0], [0, 1, 2, 3, 0, 0, 0]):
        with pytest.raises(InputError, match=r"already has this customer.*--set period=day"):
            pooling(customers=listed(picks))
    assert pooling(customers=listed([0, 1, 0]), period="day").mean[0].tolist() == [80, 20]
    assert pooling(customers=listed([0, 1, 2, 0, 1, 0])).defaults["customers"] == "an order history"


FAULTS = {
    "is 0, 0": lambda lat, lon: (0, 0),
    "check the coordinates": lambda lat, lon: (0, lon),
    "swapped": lambda lat, lon: (lon, lat),
    "longitude's sign": lambda lat, lon: (lat, -lon),
    "latitude's sign": lambda lat, lon: (-lat, lon),
}
PLACED = {
    "risk-pooling": "customers",
    "lanes": "nodes",
    "location-transport": "points",
    "two-echelon": "customers",
    "supply-network": "customers",
}


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("fault", FAULTS)
def test_a_place_far_from_the_rest_is_named_in_the_result(family, fault, tmp_path):
    file = template(family, tmp_path) / f"{PLACED[family]}.csv"
    header, first, *rest = (line.split(",") for line in file.read_text().splitlines())
    at = [name[:3] for name in header].index("lat")
    first[at : at + 2] = FAULTS[fault](*map(float, first[at : at + 2]))
    text_file(file, [header, first, *rest])
    [note] = (problem := read(tmp_path)).notes
    assert f"{file}, row 2 ({first[0]!r})" in note
    assert fault in note
    assert note in solve(problem.changed(), time_limit=0).notes
    assert "\nnotes " in check(tmp_path).summary()


def test_a_whole_table_that_is_swapped_or_runs_west_is_named():
    east = {name: cells[:3] for name, cells in CUSTOMERS.items()}
    for customers, cure in (
        (east | {"lat": east["lon"], "lon": east["lat"]}, "swapped"),
        (east | {"lon": [-lon for lon in east["lon"]]}, "longitude's sign"),
    ):
        assert cure in pooling(customers=customers).notes[0]


def test_real_networks_get_no_warning():
    for name in ("us_cities", "midwest_lanes", "northeast_depots", "wholesaler"):
        assert read(ROOT / "examples" / name).notes == ()
    rng = np.random.default_rng(0)
    world = {
        "id": range(50),
        "lat": rng.uniform(-40, 60, 50),
        "lon": rng.uniform(-180, 180, 50),
        "demand": [1] * 50,
    }
    assert read(customers=world, sites=world, fixed_cost=1, cv=0).notes == ()


@pytest.mark.parametrize(
    "header",
    ["Storage capacity", "Max staff", "minVolume", "Lagerkapazität", "supply", "Min. load"],
)
def test_a_column_that_looks_like_a_constraint_is_named_in_the_result(header):
    result = solve(pooling(sites=SITES | {header: [100, 200, 300]}))
    assert f"{header!r} may state a constraint" in result.notes[0]
    assert "constraint" in result.summary()


@pytest.mark.parametrize(
    ("family", "table"), [("lanes", "nodes"), ("location-transport", "depots"), ("two-echelon", "locations")]
)
def test_every_family_names_an_unread_capacity(family, table, tmp_path):
    file = template(family, tmp_path) / f"{table}.csv"
    header, *body = file.read_text().splitlines()
    text_file(file, [[header, "capacity", "Manager"], *([line, 50, "Kim"] for line in body)])
    text_file(tmp_path / "capacities.csv", [["id", "pallets"], ["a", 1]])
    problem = read(tmp_path)
    named = [("'capacity'" in note, "'capacities.csv'" in note) for note in problem.annotations.warnings]
    assert (named, problem.notes[2:]) == ([(0, 1), (1, 0)], (f"not used: the column 'Manager' of {file}",))
    assert problem.defaults[f"not read in {table}"] == "'capacity', 'Manager'"


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("2 1\n10 5\n10 6\n3 1 2\n", "capacities were ignored"),
        ("2 1\ncapacity 5\ncapacity 6\n3 1 2\n", "capacities were ignored"),
        ("FILE: x\n2 1 1\n1 5 1\n2 6 2\n", "p = 1"),
        ("2 2\n0 5\n0 6\n3 3\n1 2\n2 1\n", "of another set"),
    ],
)
def test_what_a_facility_location_file_states_and_is_not_read_is_named(text, note, tmp_path):
    (tmp_path / "file").write_text(text)
    assert note in solve(read(tmp_path / "file")).notes[0]


def test_ids_may_stand_under_a_blank_header(tmp_path):
    for header in ("", "Unnamed: 0"):
        sites = text_file(tmp_path / "s.csv", rows(renamed(SITES, "id", header)))
        assert pooling(sites=sites).site_ids == tuple(SITES["id"])


def test_a_text_column_that_is_named_like_a_parameter_is_passed_over_and_listed(tmp_path):
    words = {
        "Service Level": ["Express", "Ground", "Tier 1", "Ground"],
        "Lead Time": ["2 days", "3-5 days", "", ""],
        "Variance": ["high", "low", "low", "high"],
    }
    problem = pooling(
        customers=CUSTOMERS | words, sites=SITES | {"Service Level": ["Gold", "Gold", "Tier 2"]}
    )
    assert solve(problem).objective == solve(pooling()).objective
    assert problem.defaults["not read in customers"] == "'Service Level', 'Lead Time', 'Variance'"
    with pytest.raises(InputError, match="found '2 days'"):
        pooling(sites=SITES | {"Lead Time": ["2 days", "3", "4"]})
    file = template("two-echelon", tmp_path) / "customers.csv"
    header, *body = file.read_text().splitlines()
    text_file(file, [[header, "Service Level"], *([line, "Express"] for line in body)])
    assert read(tmp_path).service_level.tolist() == read(TEMPLATES / "two-echelon").service_level.tolist()


@pytest.mark.parametrize(
    ("first", "second", "named"),
    [("WH", "Plant ID", "WH"), ("id", "Lager", None), ("Lager", "DC", None), ("Site", "Nr", "Nr")],
)
def test_files_join_whatever_their_ids_are_called(first, second, named):
    places = {first: SITES["id"], "lat": SITES["lat"], "lon": SITES["lon"]}
    costs = {second: SITES["id"][::-1], "fixed_cost": SITES["fixed_cost"][::-1]}
    problem = pooling(sites=[places, costs], columns={"sites.id": named} if named else {})
    assert (list(problem.site_ids), problem.fixed_cost.tolist()) == (SITES["id"], SITES["fixed_cost"])


def test_a_very_long_cell_is_read(tmp_path):
    sites = text_file(tmp_path / "s.csv", rows(SITES | {"outline": ["x" * 150_000, "", ""]}))
    assert pooling(sites=sites).fixed_cost.tolist() == SITES["fixed_cost"]


def test_an_empty_cell_with_a_format_costs_nothing(tmp_path):
    def dress(opened, sheets):
        for cell in ("XFD1", "XFD1048576"):
            sheets["sites"].write_blank(cell, None, opened.add_format({"bold": True}))

    assert pooling(sites=book(tmp_path / "s.xlsx", dress, sites=rows(SITES))).site_ids == tuple(SITES["id"])
