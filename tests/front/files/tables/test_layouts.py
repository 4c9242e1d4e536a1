"""Ordinary layouts that hold several tables in one, or keep their ids where no header says."""

import numpy as np
import pytest

from netdesign import InputError, check, evaluate, read, read_design
from tests.sheets import (
    BUYERS,
    CUSTOMERS,
    DEPOTS,
    FREIGHT,
    SITES,
    TEMPLATES,
    book,
    pooling,
    priced,
    rows,
    template,
    text_file,
)

COSTS = [[2, 3, 6], [5, 4, 1]]
TEXTBOOK = [
    ["", "x", "y", "z", "Supply", "Fixed cost"],
    ["East", 2, 3, 6, 20, 30],
    ["West", 5, 4, 1, 25, 40],
    ["Demand", 5, 7, 11, 23, ""],
]


@pytest.mark.parametrize(
    "lines", [TEXTBOOK, list(zip(*TEXTBOOK, strict=True)), [TEXTBOOK[k] for k in (0, 3, 1, 2)]]
)
@pytest.mark.parametrize("given", ["customers sites lanes", "lanes", "customers", "book", "path"])
def test_the_textbook_sheet_gives_all_three_tables(lines, given, tmp_path):
    file = book(tmp_path / "b.xlsx", Plan=lines) if given == "book" else text_file(tmp_path / "p.csv", lines)
    problem = (
        read(file, strict=True)
        if given in ("book", "path")
        else read(**dict.fromkeys(given.split(), file), strict=True)
    )
    assert (problem.site_ids, problem.customer_ids) == (("East", "West"), ("x", "y", "z"))
    assert (problem.mean.tolist(), problem.unit_cost[0].tolist()) == ([[5, 7, 11]], COSTS)
    assert (problem.capacity.tolist(), problem.fixed_cost.tolist()) == ([[20, 25]], [30, 40])
    assert problem.lane_distances(0, 0, 0) is None


def test_a_matrix_may_have_only_one_margin(tmp_path):
    beside = text_file(tmp_path / "a.csv", TEXTBOOK[:3])
    problem = priced(sites=beside, lanes=beside, columns={"capacity": "Supply"}, strict=True)
    assert (problem.unit_cost[0].tolist(), problem.capacity.tolist()) == (COSTS, [[20, 25]])
    assert "'Fixed cost' looks like money" in " ".join(priced(lanes=beside).annotations.warnings)
    below = text_file(tmp_path / "b.csv", [line[:4] for line in TEXTBOOK])
    assert read(lanes=below, sites=DEPOTS, strict=True).mean.tolist() == [[5, 7, 11]]


def test_a_matrix_may_have_row_numbers_and_remarks(tmp_path):
    lines = [
        [first, *line, last]
        for first, line, last in zip(["No.", 1, 2, ""], TEXTBOOK, ["Remark", "new", "", "May"], strict=True)
    ]
    assert read(text_file(tmp_path / "p.csv", lines), strict=True).unit_cost[0].tolist() == COSTS


def test_a_place_that_is_spelt_like_a_header_makes_no_margin():
    assert pooling(customers=CUSTOMERS | {"id": ["ND", "Var", "SD", "Mean"]}, strict=True).shape[2] == 4
    plan = {"": ["MAD", "SD", "Demand"], "CAP": [1, 2, 5], "CV": [3, 4, 7], "Rent": [30, 40, ""]}
    assert read(lanes=plan, strict=True).shape == (1, 2, 2)


def test_a_further_row_in_the_margin_is_named(tmp_path):
    lines = [*TEXTBOOK[:3], ["Customer demand", 5, 7, 11, "", ""], ["Revenue", 1, 2, 3, "", ""]]
    problem = read(text_file(tmp_path / "p.csv", lines))
    assert (problem.mean.tolist(), "'Revenue' looks like money" in problem.annotations.warnings[0]) == (
        [[5, 7, 11]],
        True,
    )


def test_types_are_known_by_their_cells_under_any_header():
    table = {"id": [*"hxy"], "Art": ["Depot", "Customer", "Customer"], "lat": [40] * 3, "lon": [-80] * 3}
    assert read(customers=table | {"qty": [0, 5, 7]}, max_open=1, strict=True).shape == (1, 1, 2)


def test_tables_side_by_side_may_differ_in_length():
    both = {"Customer": [*"xyz"], "Demand": [5, 7, 11], "Site": ["East", "West", ""], "Rent": [30, 40, ""]}
    assert priced(customers=both, sites=both, strict=True).fixed_cost.tolist() == [30, 40]


NODES = {
    "Name": ["Works", "Hub", "Port", "x", "y"],
    "Node type": ["Factory", "DC", "Distribution centre", "Store", "customer"],
    "Lat": [40, 41, 42, 43, 44],
    "Lon": [-80] * 5,
    "Demand": ["", "", "", 5, 7],
    "Fixed cost": [9, 30, 40, "", ""],
}


@pytest.mark.parametrize("given", ["customers", "sites", "customers sites", "nodes", "path"])
def test_a_table_of_nodes_is_parted_by_its_types(given, tmp_path):
    file = text_file(tmp_path / "n.csv", rows(NODES))
    problem = read(file) if given == "path" else read(**dict.fromkeys(given.split(), file))
    assert (problem.site_ids, problem.customer_ids) == (("Hub", "Port"), ("x", "y"))
    assert (problem.mean.tolist(), problem.fixed_cost.tolist()) == ([[5, 7]], [30, 40])
    (warning,) = problem.annotations.warnings
    assert "(row 2): plants and their supply need --set model=supply-network" in warning
    chosen = ["Node type:DC", "Node type:Store"]
    assert read(customers=file, only_rows=chosen, strict=True).shape == (1, 1, 1)


def test_plants_are_the_candidates_where_there_is_no_other_site():
    problem = read(customers={name: [cells[0], *cells[3:]] for name, cells in NODES.items()}, strict=True)
    assert (problem.site_ids, problem.fixed_cost.tolist()) == (("Works",), [9])


def test_a_sites_quantity_is_not_lost_among_the_customers():
    table = {name: cells[1:] for name, cells in NODES.items() if name != "Demand"} | {
        "Quantity": [50, 60, 5, 7]
    }
    assert "'Quantity' may state a constraint" in read(customers=table).annotations.warnings[0]
    assert read(customers=table, columns={"sites.capacity": "Quantity"}, strict=True).capacity.tolist() == [
        [50, 60]
    ]


def test_a_warehouse_that_buys_stays_a_customer_with_a_warning():
    problem = pooling(customers=CUSTOMERS | {"Type": ["Store", "Store", "Warehouse", "Store"]})
    assert (problem.shape[2], "'Type' tells kinds" in problem.annotations.warnings[0]) == (4, True)
    assert (
        pooling(customers=CUSTOMERS | {"Type": ["Retail", "Online", "Store", "Store"]}, strict=True).shape[2]
        == 4
    )


def test_a_store_or_a_plant_among_the_sites_stays_one_with_a_warning():
    for types in (["DC", "Store", "DC"], ["Plant", "DC", "Office"]):
        problem = pooling(sites=SITES | {"Type": types})
        assert (problem.shape[1], "'Type' tells kinds" in problem.annotations.warnings[0]) == (3, True)


def test_the_other_families_take_a_table_of_nodes_and_the_usual_words(tmp_path):
    places = {"id": [*"abx"], "type": ["Depot", "Depot", "Customer"], "lat": [40, 41, 42], "lon": [-80] * 3}
    table = places | {"fixed_cost": [3, 4, ""], "unit_value": [1, 1, ""], "price": ["", "", 2]}
    orders = {"mean_interval": 2, "size_mean": 5, "size_std": 1}
    problem = read(TEMPLATES / "location-transport", depots=table, points=table, strict=True, **orders)
    assert (problem.depot_ids, problem.point_ids) == (("a", "b"), ("x",))
    assert read(template("lanes", tmp_path / "l", "nodes.csv", "supplier", "Plant")).counts == (1, 1, 2)
    assert (
        read(template("two-echelon", tmp_path / "t", "locations.csv", ",central,", ",Central DC,")).n_central
        == 1
    )


@pytest.mark.parametrize("header", ["Outlet", "Kunde", "Customer name"])
@pytest.mark.parametrize(
    "lanes", [FREIGHT, {"": DEPOTS["id"]} | dict(zip("xyz", np.transpose(COSTS), strict=True))]
)
def test_the_id_is_the_column_that_the_other_tables_use(header, lanes):
    customers = {"ID": [1, 2, 3], "demand": BUYERS["demand"], header: BUYERS["id"]}
    sites = {"No.": [1, 2], "Lager": DEPOTS["id"], "Rent": [30, 40]}
    problem = priced(customers=customers, sites=sites, lanes=lanes)
    assert (problem.customer_ids, problem.site_ids) == (("x", "y", "z"), ("East", "West"))
    assert problem.unit_cost[0].tolist() == COSTS


def test_with_no_other_table_the_one_column_of_words_is_the_id():
    sites = {name: SITES[name] for name in ("lat", "lon", "fixed_cost")} | {"Standort": SITES["id"]}
    assert pooling(sites=sites).site_ids == tuple(SITES["id"])


@pytest.mark.parametrize(
    "ends",
    [("Origin City", "Destination City"), ("Ship From", "Ship To"), ("From DC", "To Store"), ("Von", "Nach")],
)
def test_the_ends_of_lanes_go_by_many_names(ends):
    lanes = dict(zip([*ends, "unit_cost"], FREIGHT.values(), strict=True)) | {"Origin ZIP": ["10001"] * 6}
    assert priced(lanes=lanes).unit_cost[0].tolist() == COSTS


def test_a_header_may_say_whose_it_is():
    def prefixed(table, owner):
        words = {"id": "ID", "lat": "Latitude", "lon": "Longitude"}
        return {f"{owner} {words.get(name, name)}": cells for name, cells in table.items()}

    problem = read(customers=prefixed(CUSTOMERS, "Customer"), sites=prefixed(SITES, "Warehouse"), strict=True)
    for name in ("unit_cost", "fixed_cost", "mean", "variance"):
        assert getattr(problem, name).tolist() == getattr(pooling(), name).tolist()


def test_twin_headers_are_told_apart_and_their_blocks_offered(tmp_path):
    header = ["Store", "Lat", "Lon", "Qty", "DC", "Lat", "Lon", "Rent"]
    file = text_file(tmp_path / "n.csv", [header, ["x", 40, -80, 5, "East", 41, -81, 30]])
    for columns in ({}, {"lat": "Lat", "lon": "Lon"}):
        with pytest.raises(InputError, match=r"columns B and F.*!A:D' and .*!E:H'"):
            read(customers=file, sites=file, columns=columns)
    assert read(customers=f"{file}!A:D", sites=f"{file}!E:H", strict=True).site_coordinates.tolist() == [
        [41, -81]
    ]


SIZES = {"Size": ["S", "L"], "Fixed cost": [1, 2], "Capacity": [10, 30]}


@pytest.mark.parametrize(
    "tables",
    [
        {"sizes": SIZES},
        {"sizes": SIZES | {"Site": ["", "All"]}},
        {"sizes": {"": ["Fixed cost", "Capacity"], "S": [1, 10], "L": [2, 30]}},
        {"size_costs": {"S": [1], "L": [2]}, "size_capacities": {"Size": ["S", "L"], "Capacity": [10, 30]}},
        {
            "size_costs": {"Site": ["East", "West"], "S": [1, 1], "L": [2, 2]},
            "size_capacities": {"Site": ["all"], "S": [10], "L": [30]},
        },
    ],
)
def test_sizes_may_hold_for_every_site_and_add_to_its_own_cost(tables):
    bare = read(customers=BUYERS, lanes=FREIGHT, strict=True, **tables)
    assert (bare.fixed_cost.tolist(), bare.capacity.tolist()) == ([1, 2, 1, 2], [[10, 30, 10, 30]])
    problem = priced(sites=DEPOTS | {"Site name": ["Erie", "Reno"]}, strict=True, **tables)
    assert problem.fixed_cost.tolist() == [31, 32, 41, 42]
    assert priced(sites=DEPOTS | {"Capacity": [20, ""]}, **tables).capacity.tolist() == [[10, 20, 10, 30]]
    assert problem.annotations.names["site"]["West (L)"] == "Reno (L)"


def test_one_cause_gives_one_error_and_no_advice_that_loses_data():
    named = {"customers": BUYERS, "sites": DEPOTS}
    wide = {"site": ["East", "Wset"]} | dict(zip("xyz", np.transpose(COSTS), strict=True))
    for lanes in (wide, FREIGHT | {"site": ["East"] * 3 + ["Wset"] * 3}):
        (fault,) = check(lanes=lanes, **named).faults
        assert ("did you mean 'West'" in fault, "skip" in fault) == (True, False)
    (fault,) = check(**named | {"customers": {"id": [*"xxyz"], "demand": [1, 2, 3, 4]}}, lanes=FREIGHT).faults
    assert "they differ in 'demand'" in fault


@pytest.mark.parametrize(
    "today",
    [
        {"Site": ["East", "East", "West", "West"], "Customer": [*"xyyz"], "Units shipped": [50, 3, 1, 9]},
        {"From": ["East"] * 3 + ["West"] * 3, "To": [*"xyyyzx"], "Qty": [5, 2, 1, 1, 9, 0]},
        {"": ["East", "West"], "x": [5, 0], "y": [6, 2], "z": ["", 11]},
        {"site": ["Erie", "East", "West", "Reno"], "customer": [*"xyyz"], "share": [1, 0.75, 0.25, 1]},
    ],
)
def test_todays_quantities_give_the_shares(today):
    problem = priced(sites=DEPOTS | {"Name": ["Erie", "Reno"]})
    design = read_design(problem, today)
    assert evaluate(problem.without_limits(), design).objective == 70 + 5 * 2 + 7 * (0.75 * 3 + 0.25 * 4) + 11
    assert problem.breaches(design) == ["customer 'y' is served by several sites, against single_sourcing"]


def test_shipments_give_todays_depots_unless_they_split_a_point():
    problem = read(TEMPLATES / "location-transport")
    first, second = problem.depot_ids
    today = {"customer": problem.point_ids * 2, "site": [first] * 8, "qty": [1] * 8}
    assert read_design(problem, today).assignment.tolist() == [0] * 4
    with pytest.raises(InputError, match="splits no demand"):
        read_design(problem, today | {"site": [first] * 7 + [second]})
