"""One network in many shapes, and textbooks' and exports' own. Each must cost what the model's tables do."""

import numpy as np
import pytest

import netdesign
from netdesign import SupplyNetworkProblem, check, read
from netdesign.models.errors import InputError
from netdesign.models.geography import great_circle
from tests.sheets import TEMPLATES, book, rows, text_file

PLANTS, DEPOTS, BUYERS, GOODS = ["Reno", "Gary"], ["East", "West", "Mid"], [*"ABCD"], ["Bolts", "Nuts"]
MAKES, MAKING = [[70, 20], [50, 60]], [[3, 5], [4, 2]]
WANTS = [[10, 20], [30, 5], [25, 15], [20, 25]]
RENT, ROOM, HANDLING = [100, 120, 60], [90, 110, 50], [1, 0.5, 2]
INBOUND, OUTBOUND = [[6, 1, 3], [2, 7, 2.5]], [[1, 2, 6, 7], [8, 5, 2, 1], [3, 2, 3, 4]]


def long(down, across, *tables):
    return [[a, b, *(t[i][j] for t in tables)] for i, a in enumerate(down) for j, b in enumerate(across)]


def matrix(corner, down, across, cells):
    return [[corner, *across], *([name, *own] for name, own in zip(down, cells, strict=True))]


def turned(lines):
    return [list(line) for line in zip(*lines, strict=True)]


def table(header, lines):
    return dict(zip(header.split(), turned(lines), strict=True))


def plain(**changes):
    tables = {
        "sites": {
            "id": PLANTS + DEPOTS,
            "fixed_cost": [0, 0, *RENT],
            "capacity": [None, None, *ROOM],
            "unit_cost": [0, 0, *HANDLING],
        },
        "supply": table("site product capacity unit_cost", long(PLANTS, GOODS, MAKES, MAKING)),
        "demand": table("customer product mean", long(BUYERS, GOODS, WANTS)),
        "lanes": table("site customer unit_cost", long(DEPOTS, BUYERS, OUTBOUND)),
        "transfers": table("origin destination unit_cost", long(PLANTS, DEPOTS, INBOUND)),
    }
    return SupplyNetworkProblem(**tables | changes)


def cost(problem):
    result = netdesign.solve(problem, solver="compact", gap=1e-7, backend="highs")
    assert result.status == "optimal"
    return pytest.approx(result.objective, rel=1e-6)


def sheets(plants=PLANTS, depots=DEPOTS, buyers=BUYERS):
    return {
        "Plants": [["Plant", "Product", "Capacity", "Production cost"], *long(plants, GOODS, MAKES, MAKING)],
        "Warehouses": [
            ["Warehouse", "Fixed cost", "Capacity", "Handling cost"],
            *zip(depots, RENT, ROOM, HANDLING, strict=True),
        ],
        "Customers": matrix("Customer", buyers, GOODS, WANTS),
        "Inbound": matrix("", plants, depots, INBOUND),
        "Outbound": matrix("", depots, buyers, OUTBOUND),
    }


def workbook(tmp_path, tables, **options):
    kept = {name: lines for name, lines in tables.items() if lines is not None}
    return read(book(tmp_path / "b.xlsx", **kept), **{"strict": True} | options)


NO_FREIGHT = {"Inbound": None, "Outbound": None}
NUMBERED = sheets([1, 2], [1, 2, 3], [1, 2, 3, 4])
TOWNS = sheets(["Reno", "Gary"], ["Gary", "Reno", "Waco"], ["Waco", "Gary", "Erie", "Reno"])
ARCS = long(PLANTS, DEPOTS, INBOUND) + long(DEPOTS, BUYERS, OUTBOUND)
LONG_DEMAND = long(BUYERS, GOODS, WANTS)
SHAPES = {
    "matrices": {},
    "turned matrices": {name: turned(sheets()[name]) for name in NO_FREIGHT},
    "lists": NO_FREIGHT
    | {
        "Plant to DC": [["From", "To", "Cost per unit ($)"], *long(PLANTS, DEPOTS, INBOUND)],
        "Freight out": [["Customer", "Warehouse", "Freight"], *long(BUYERS, DEPOTS, turned(OUTBOUND))],
    },
    "one list": NO_FREIGHT | {"Lanes": [["Origin", "Destination", "Rate"], *ARCS]},
    "modes": NO_FREIGHT
    | {
        "Lanes": [
            ["Origin", "Destination", "Cost", "Mode"],
            *([a, b, c + 1, "Air"] for a, b, c in ARCS),
            *([*arc, "Road"] for arc in ARCS),
        ]
    },
    "numbered ids": NUMBERED,
    "numbered ids, unnamed sheets": NUMBERED
    | NO_FREIGHT
    | {"Costs 1": turned(NUMBERED["Outbound"]), "Costs 2": NUMBERED["Inbound"]},
    "towns in every tier": TOWNS,
    "typed ends": NUMBERED
    | NO_FREIGHT
    | {
        "Lanes": [
            ["From", "To", "Cost", "From type", "To type"],
            *([*arc, "Plant", "DC"] for arc in long([1, 2], [1, 2, 3], INBOUND)),
            *([*arc, "DC", "Customer"] for arc in long([1, 2, 3], [1, 2, 3, 4], OUTBOUND)),
        ]
    },
    "wide plants": {
        "Plants": None,
        "Factories": [
            ["Factory", "Capacity (Bolts)", "Nuts capacity", "Bolts cost per unit", "Unit cost - Nuts"],
            *([name, *MAKES[k], *MAKING[k]] for k, name in enumerate(PLANTS)),
        ],
        "Customers": None,
        "Stores": matrix("Store", BUYERS, ["Demand Bolts", "Nuts demand (units)"], WANTS),
    },
    "a matrix for each fact": {
        "Plants": None,
        "Plant capacity": turned(matrix("Product", PLANTS, GOODS, MAKES)),
        "Production costs": matrix("Plant", PLANTS, GOODS, MAKING),
        "Customers": None,
        "Demand": turned(matrix("Product", BUYERS, GOODS, WANTS)),
    },
    "long demand and supply": {
        "Plants": [["Plant"], *zip(PLANTS)],
        "Supply": [["Plant", "SKU", "Available", "Cost"], *long(PLANTS, GOODS, MAKES, MAKING)],
        "Customers": [["Customer ID", "Name"], *([name, f"{name} Ltd"] for name in BUYERS)],
        "Demand": [["Customer", "SKU", "Annual demand"], *LONG_DEMAND],
    },
    "a sheet for each product": {
        "Customers": None,
        **{
            f"Demand {name}": [["Customer", "Qty"], *zip(BUYERS, turned(WANTS)[k], strict=True)]
            for k, name in enumerate(GOODS)
        },
    },
    "order lines": {
        "Customers": None,
        "Orders": [
            ["Order ID", "Order Date", "Customer", "Category", "Quantity"],
            *([k, f"2026-0{k}-15", a, b, c / 2] for a, b, c in LONG_DEMAND for k in (1, 9)),
        ],
    },
    "one sheet of nodes": {
        **dict.fromkeys(("Plants", "Warehouses", "Customers")),
        "Nodes": [
            ["Name", "Type", "Fixed cost", "Capacity", "Handling cost"],
            *([name, "Factory"] for name in PLANTS),
            *([DEPOTS[k], "Distribution centre", RENT[k], ROOM[k], HANDLING[k]] for k in range(3)),
            *([name, "Store"] for name in BUYERS),
        ],
        "Production": sheets()["Plants"],
        "Demand": sheets()["Customers"],
    },
    "an export of policies": {
        **dict.fromkeys(sheets()),
        "Customers": [["Name", "Status"], *([name, "Include"] for name in BUYERS)],
        "Sites": [
            ["Name", "Fixed Operating Cost", "Throughput Capacity", "Variable Operating Cost", "Status"],
            *([name, 0, "", 0, "Include"] for name in PLANTS),
            *([DEPOTS[k], RENT[k], ROOM[k], HANDLING[k], "Consider"] for k in range(3)),
            ["Old", 0, "", 0, "Exclude"],
        ],
        "Products": [["Name", "Status"], *([name, "Include"] for name in GOODS)],
        "Customer Demand": [["Customer Name", "Product Name", "Quantity"], *LONG_DEMAND],
        "Production Policies": [
            ["Site Name", "Product Name", "Production Capacity", "Unit Production Cost"],
            *long(PLANTS, GOODS, MAKES, MAKING),
        ],
        "Transportation Policies": [
            ["Source Name", "Destination Name", "Product Name", "Variable Transportation Cost", "Status"],
            *([a, b, "(ALL)", c, "Include"] for a, b, c in ARCS),
            ["Reno", "A", "(ALL)", 0, "Exclude"],
        ],
    },
    "freight by product": {
        "Inbound": [["Plant", "Warehouse", *GOODS], *long(PLANTS, DEPOTS, INBOUND, INBOUND)],
        "Outbound": [
            ["Warehouse", "Product", *BUYERS],
            *([name, good, *OUTBOUND[k]] for k, name in enumerate(DEPOTS) for good in GOODS),
        ],
    },
    "distances and rates": {
        "Inbound": matrix("Miles", PLANTS, DEPOTS, np.multiply(INBOUND, 100).tolist()),
        "Outbound": [["From", "To", "Miles"], *long(DEPOTS, BUYERS, np.multiply(OUTBOUND, 20).tolist())],
        "Assumptions": [["Inbound freight ($/unit/mile)", 0.01], ["DC to customer cost per mile", 0.05]],
    },
    "a header of two rows": {
        "Plants": [
            ["Plant", "Capacity", "", "Cost", ""],
            ["", *GOODS, *GOODS],
            *([name, *MAKES[k], *MAKING[k]] for k, name in enumerate(PLANTS)),
        ]
    },
    "all on one sheet": dict.fromkeys(sheets())
    | {"Model": [line for title, lines in sheets().items() for line in ([title], *lines, [])]},
    "one matrix for both legs": NO_FREIGHT
    | {
        "Costs": matrix("", PLANTS + DEPOTS, DEPOTS + BUYERS, INBOUND + [["-"] * 3 + own for own in OUTBOUND])
    },
    "unnamed sheets": dict.fromkeys(sheets())
    | {f"Sheet{k}": lines for k, lines in enumerate(sheets().values())}
    | {"Sheet2": [["Customer", "Product", "Demand"], *LONG_DEMAND]},
}


@pytest.fixture(scope="module")
def best():
    return cost(plain())


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_is_the_same_network(shape, best, tmp_path):
    problem = workbook(tmp_path, sheets() | SHAPES[shape])
    assert (problem.model, problem.product_ids) == ("supply-network", tuple(GOODS))
    assert cost(problem).expected == best


def test_files_are_read_from_a_bare_folder_or_one_by_one(best, tmp_path):
    files = {name.lower(): text_file(tmp_path / f"{name}.csv", lines) for name, lines in sheets().items()}
    lanes = [files["inbound"], files["outbound"]]
    generic = {"plants": files["plants"], "sites": files["warehouses"], "customers": files["customers"]}
    for problem in (read(tmp_path), read(**files), read(**generic, lanes=lanes)):
        assert (cost(problem).expected, problem.annotations.warnings) == (best, ())


def test_a_matrix_may_have_decimal_commas_and_its_ids_last_and_a_product_any_case(best, tmp_path):
    files = {name.lower(): text_file(tmp_path / f"{name}.csv", lines) for name, lines in sheets().items()}
    lines = (";".join(map(str, line[::-1])) for line in matrix("Plant", PLANTS, DEPOTS, INBOUND))
    files["inbound"].write_text("\n".join(lines).replace(".", ","))
    wanted = [[a, b.upper() if a == "D" else b, c] for a, b, c in LONG_DEMAND]
    text_file(files["customers"], [["Customer", "Product", "Demand"], *wanted])
    assert cost(read(**files, strict=True)).expected == best


def test_the_shipped_workbook_is_proven():
    problem = read(TEMPLATES.parents[1] / "examples/supply_network/network.xlsx", strict=True)
    assert (np.bincount(problem.tiers).tolist(), problem.product_ids) == ([3, 10], ("Water", "Juice", "Tea"))
    assert netdesign.solve(problem, solver="compact", backend="highs").status == "optimal"


def test_ids_that_tiers_share_go_by_their_tier(tmp_path):
    problem = workbook(tmp_path, TOWNS, forced_closed=["Reno (warehouse)"])
    assert problem.site_ids == (
        "Reno (plant)",
        "Gary (plant)",
        "Gary (warehouse)",
        "Reno (warehouse)",
        "Waco",
    )
    assert problem.forced_closed.tolist() == [False, False, False, True, False]


def test_check_prints_the_network_tier_by_tier(tmp_path):
    found = check(book(tmp_path / "b.xlsx", **sheets()))
    assert [line for line in found.outline if not line.startswith(("  fixed", "  unit", "  cap"))] == [
        "2 plants: Reno, Gary",
        "  supply 120 of Bolts, 80 of Nuts",
        "  -> warehouses: 6 lanes at 1 to 7 a unit, from Inbound",
        "3 warehouses: East, West, Mid",
        "  -> customers: 12 lanes at 1 to 8 a unit, from Outbound",
        "4 customers: A, B, C, D",
        "  demand 85 of Bolts, 65 of Nuts",
    ]
    assert "2 plants: Reno, Gary" in found.summary()


@pytest.mark.parametrize(
    ("changes", "question"),
    [
        (
            NUMBERED | NO_FREIGHT | {"Freight": [["From", "To", "Cost"], [1, 1, 5]]},
            "could be the freight from .* or from .*Say which",
        ),
        (
            {"Lanes": [["From", "To", "Cost"], *([c if c != "A" else "Mid" for c in arc] for arc in ARCS)]}
            | sheets(buyers=["Mid", *"BCD"])
            | NO_FREIGHT,
            "from the plant 'Reno' to the warehouse 'Mid', or from .* the customer 'Mid'",
        ),
        ({"Inbound": None}, "nothing says what freight costs from the plants to the warehouses"),
        (
            {"Suppliers": [["Supplier", "Capacity"], ["Ore", 500]]},
            "suppliers could supply the plants, or both",
        ),
        ({"Customers": matrix("Customer", BUYERS, ["Low", "High"], WANTS)}, "scenarios, or forecasts"),
        ({"Outbound": matrix("", ["East", "Wset", "Mid"], BUYERS, OUTBOUND)}, "row 3.*'Wset'.*West"),
        ({"Parameters": [["order_cost", 5]]}, "Plants gives supply.*--set model=risk-pooling"),
    ],
)
def test_tables_that_could_mean_two_networks_or_none_are_refused(changes, question, tmp_path):
    with pytest.raises(InputError, match=question):
        workbook(tmp_path, sheets() | changes)


def test_what_is_not_used_is_named(tmp_path):
    depots = [
        [*line, cell] for line, cell in zip(sheets()["Warehouses"], ["Grant ($)", 1, 2, 3], strict=True)
    ]
    more = {"Warehouses": depots, "BOM": [["Product", "Part"], ["Bolts", "Steel"]]}
    first, second = workbook(tmp_path, sheets() | more, strict=False).annotations.warnings
    assert (
        "'BOM' was not read" in first,
        "Warehouses: the column 'Grant ($)' looks like money" in second,
    ) == (True, True)


def test_a_sheets_title_says_whose_column_is_meant(best, tmp_path):
    depots = [["Warehouse", "Rent ($000)", "Slots", "Handling cost"]]
    depots += [[name, rent / 1000, *rest] for name, rent, *rest in sheets()["Warehouses"][1:]]
    options = {"scales": {"warehouses.fixed_cost": 1000}, "columns": {"Warehouses.capacity": "Slots"}}
    assert cost(workbook(tmp_path, sheets() | {"Warehouses": depots}, **options)).expected == best


def test_a_transportation_tableau_with_supply(tmp_path):
    """Powerco, from Winston's Operations Research."""
    lines = matrix(
        "From",
        ["Plant 1", "Plant 2", "Plant 3", "Demand"],
        [*(f"City {k}" for k in "1234"), "Supply"],
        [[8, 6, 10, 9, 35], [9, 12, 13, 7, 50], [14, 9, 16, 5, 40], [45, 20, 30, 30, ""]],
    )
    assert cost(read(text_file(tmp_path / "powerco.csv", lines), strict=True)) == 1020


@pytest.mark.parametrize("buffer", ["", 350])
def test_a_transshipment_tableau(buffer, tmp_path):
    """Widgetco, from the same book, as it is told and as it is balanced."""
    cells = [[8, 13, 25, 28, 150], [15, 12, 26, 25, 200], [0, 6, 16, 17, buffer], [6, 0, 14, 16, buffer]]
    down, across = (
        ["Memphis", "Denver", "NY", "Chicago", "Demand"],
        ["NY", "Chicago", "LA", "Boston", "Supply"],
    )
    problem = workbook(
        tmp_path, {"Sheet1": matrix("", down, across, [*cells, [buffer, buffer, 130, 130, ""]])}
    )
    assert (cost(problem), problem.tiers.tolist()) == (6370, [0, 0, 1, 1])


def test_arcs_with_capacities_between_nodes_with_a_net_supply(tmp_path):
    nodes = [["Node", "Net supply"], [1, 20], [2, 0], [3, -8], [4, -7]]
    arcs = [
        ["From", "To", "Unit cost", "Capacity"],
        [1, 2, 1, 12],
        [1, 3, 5, ""],
        [2, 3, 1, 10],
        [2, 4, 6, ""],
    ]
    problem = workbook(tmp_path, {"Nodes": nodes, "Arcs": [*arcs, [3, 4, 1, ""]]})
    assert cost(problem) == 10 * 2 + 5 * 5 + 7


def test_plants_of_two_sizes_beside_a_matrix(tmp_path):
    header = ["Supply region", "North", "South", "Fixed cost", "Low capacity", "Fixed cost", "High capacity"]
    lines = [header, ["North", 1, 9, 60, 10, 90, 20], ["South", 8, 2, 45, 10, 70, 20], ["Demand", 12, 6]]
    problem = workbook(tmp_path, {"Costs": lines}, model="supply-network")
    assert (problem.size_ids, cost(problem)) == (("Low", "High") * 2, 60 + 45 + 10 + 2 * 8 + 6 * 2)


def test_two_matrices_with_everything_in_their_margins(tmp_path):
    wants, makes = np.sum(WANTS, axis=1).tolist(), [90, 80]
    inbound = matrix("", PLANTS, [*DEPOTS, "Capacity"], [[*INBOUND[k], makes[k]] for k in range(2)])
    body = [[*OUTBOUND[k], RENT[k], ROOM[k]] for k in range(3)]
    outbound = matrix("", [*DEPOTS, "Demand"], [*BUYERS, "Fixed cost", "Capacity"], [*body, wants])
    same = plain(
        sites={"id": PLANTS + DEPOTS, "fixed_cost": [0, 0, *RENT], "capacity": makes + ROOM},
        supply={"site": PLANTS},
        demand={"customer": BUYERS, "mean": wants},
    )
    assert cost(
        workbook(tmp_path, {"Plant-Warehouse": inbound, "Warehouse-Market": outbound})
    ).expected == cost(same)


def test_plants_work_what_suppliers_send(tmp_path):
    more = {
        "Suppliers": [["Supplier", "Price per unit"], ["Ore", 1]],
        "Supplier to plant": matrix("", ["Ore"], PLANTS, [[2, 2]]),
    }
    problem = workbook(tmp_path, sheets() | more)
    assert (cost(problem).expected - 3 * 150, problem.tiers.max()) == (cost(plain()), 2)


def test_sizes_brackets_minimums_periods_and_parameters(tmp_path):
    wanted = [[a, b, c, 2 * c / 3] for a, b, c in LONG_DEMAND]
    more = {
        "Warehouses": [
            ["DC", "Min throughput", "Status", "Closing cost"],
            ["East", 20, "Existing", 9],
            ["West", "", "Candidate"],
            ["Mid", 5, "Candidate"],
        ],
        "Volume brackets": [["From", "To", "Cost per unit", "Fixed cost"], [0, 50, 3, 10], [50, "", 1, 40]],
        "Customers": [["Customer", "Product", 2026, 2027], *wanted],
        "Products": [["SKU", "Weight"], ["Bolts", 1.5], ["Nuts", 0.5]],
        "Parameters": [
            ["Max warehouses", 2],
            ["Budget ($)", 100],
            ["Single sourcing", "yes"],
            ["Discount rate", "10%"],
        ],
    }
    by_year = [[a, b, year, own[k]] for k, year in enumerate((2026, 2027)) for a, b, *own in wanted]
    brackets = [[name, *own] for name in DEPOTS for own in (["a", 0, 50, 3, 10], ["b", 50, None, 1, 40])]
    same = plain(
        sites={
            "id": PLANTS + DEPOTS,
            "min_throughput": [0, 0, 20, 0, 5],
            "existing": [0, 0, 1, 0, 0],
            "closing_cost": [0, 0, 9, 0, 0],
        },
        demand=table("customer product period mean", by_year),
        site_sizes=table("site size min_throughput capacity unit_cost fixed_cost", brackets),
        products={"id": GOODS, "weight": [1.5, 0.5]},
        max_open=2,
        budget=100,
        single_sourcing=True,
        discount_rate=0.1,
    )
    problem = workbook(tmp_path, sheets() | more)
    assert (cost(problem).expected, problem.size_ids[:2]) == (cost(same), ("0 to 50", "50 or more"))


def test_scenarios_across_with_their_probabilities(tmp_path):
    more = {
        "Customers": [["Customer", "Product", "Low", "High"], *([a, b, c / 2, c] for a, b, c in LONG_DEMAND)],
        "Scenarios": [["Scenario", "Probability"], ["Low", "25%"], ["High", "75%"]],
    }
    problem = workbook(tmp_path, sheets() | more)
    assert problem.probability == {"Low": 0.25, "High": 0.75}
    assert problem.arrays.demand.mean[0].sum(axis=(1, 2)).tolist() == [75, 150]


PLACED = {
    "Plants": [["Plant", "X", "Y", "Capacity"], ["P", 0, 0, 100]],
    "DCs": [["DC", "X", "Y", "Fixed cost"], ["D", 300, 400, 5]],
    "Customers": [
        ["Customer", "X", "Y", "Demand"],
        ["a", 300, 410, 1],
        ["b", 300, 500, 1],
        ["c", 300, 700, 1],
    ],
}


@pytest.mark.parametrize(
    ("tables", "inbound", "outbound"),
    [
        ({"Parameters": [["rate", 0.1]]}, 50, [1, 10, 30]),
        (
            {"Parameters": [["inbound_rate", 0.01], ["outbound_rate", 0.1], ["outbound_minimum", 4]]},
            5,
            [4, 10, 30],
        ),
        (
            {
                "Rates": [
                    ["Leg", "Rate per unit-mile", "Minimum charge"],
                    ["Plant to DC", 0.01, 8],
                    ["Outbound", 0.1, 2],
                ]
            },
            8,
            [2, 10, 30],
        ),
        (
            {
                "Rates": [
                    ["From", "To", "Cost per mile", "Base charge", "Units per truck"],
                    ["Plants", "All DCs", 2, 0, 100],
                    ["DCs", "Customers", 1, 10, 10],
                ]
            },
            10,
            [2, 11, 31],
        ),
        (
            {
                "Rates": [
                    ["From miles", "To miles", "Inbound rate", "Outbound rate"],
                    [0, 100, 0.03, 0.2],
                    [101, "", 0.02, 0.1],
                ]
            },
            10,
            [2, 20, 30],
        ),
        (
            {
                "Outbound tariff": [["Distance band", "Cost per unit"], ["0-50", 3], ["51-200", 7]],
                "Parameters": [["inbound_rate", 0]],
            },
            0,
            [3, 7],
        ),
        (
            {"Rates": [["Leg", "0-50", "50+"], ["Inbound", 0.02, 0.01], ["Outbound", 0.3, 0.1]]},
            5,
            [3, 10, 30],
        ),
        (
            {
                "DCs": [["DC", "X", "Y", "Rate per unit-mile"], ["D", 300, 400, 0.2]],
                "Transport": [["Item", "Value"], ["Inbound cost per truck-mile", 2], ["Truck capacity", 200]],
            },
            5,
            [2, 20, 60],
        ),
        (
            {
                "Rates": [
                    ["Leg", "Up to (miles)", "Rate"],
                    ["Inbound", "", 0.01],
                    ["Outbound", 50, 0.3],
                    ["Outbound", "", 0.1],
                ]
            },
            5,
            [3, 10, 30],
        ),
    ],
)
def test_freight_from_places_and_rates(tables, inbound, outbound, tmp_path):
    problem = workbook(tmp_path, PLACED | tables)
    assert problem.transfers["unit_cost"].tolist() == pytest.approx([inbound])
    assert problem.lanes["unit_cost"].tolist() == pytest.approx(outbound)


def test_a_unit_beside_a_rate_counts_and_an_idle_rate_is_a_warning(tmp_path):
    rows = [["Parameter", "Value", "Unit"], ["Freight rate", "$0.10", "per unit-km"], ["Direct minimum", 4]]
    problem = workbook(tmp_path, PLACED | {"Parameters": rows}, strict=False)
    assert (problem.distance_unit, problem.transfers["unit_cost"].tolist()) == ("km", [50])
    assert "least charge from sources to customers was not used" in problem.annotations.warnings[0]


def test_noughts_in_a_sheet_of_nodes_are_no_limits_and_a_warehouse_may_buy(tmp_path):
    nodes = [["P", "Plant", 100, 0, 0], ["W", "Warehouse", 0, 5, 80], ["C", "Customer", 0, 50, 0]]
    tables = {
        "Nodes": [["Node", "Type", "Supply", "Demand", "Capacity"], *nodes],
        "Arcs": [["From", "To", "Cost"], ["P", "W", 1], ["W", "C", 2]],
    }
    assert cost(workbook(tmp_path, tables)) == 55 + 2 * 50


def test_scenarios_may_multiply_the_demand(tmp_path):
    scenarios = [["Scenario", "Probability", "Demand factor"], ["Low", 0.5, 0.5], ["High", 0.5, 1.2]]
    problem = workbook(tmp_path, sheets() | {"Scenarios": scenarios})
    assert problem.arrays.demand.mean[0].sum(axis=(1, 2)).tolist() == pytest.approx([75, 180])


def test_a_direct_rate_adds_lanes_from_the_plants_and_no_rate_is_a_warning(tmp_path):
    direct = workbook(tmp_path, PLACED, rate=1, direct_rate=2, max_distance=550)
    assert dict(zip(direct.lanes["site"], direct.lanes["unit_cost"], strict=True)) == {
        "P": pytest.approx(2 * np.hypot(300, 410)),
        "D": 300,
    }
    assert "no freight rate" in workbook(tmp_path, PLACED, strict=False).annotations.warnings[0]


def test_a_rate_by_weight_is_converted_for_each_product(tmp_path):
    more = {
        "Customers": [["Customer", "X", "Y", *GOODS], ["a", 300, 410, 1, 1]],
        "Products": [["Product", "Weight (kg)"], ["Bolts", 500], ["Nuts", 20]],
        "Plants": [["Plant", "X", "Y", "Capacity (tons)"], ["P", 0, 0, 3]],
        "Rates": [["Leg", "EUR per tonne-km"], ["Inbound", 0.1], ["Outbound", 0.2]],
    }
    problem = workbook(tmp_path, PLACED | more)
    assert problem.arrays.transfers.unit_cost.tolist() == [pytest.approx([25, 1])]
    assert (problem.arrays.sites.capacity[0], problem.distance_unit) == (3000, "km")


def test_locations_may_have_a_sheet_of_their_own(tmp_path):
    spots = [["L1", 40, -80], ["L2", 41, -85], ["L3", 35, -90]]
    tables = {
        "DCs and Factories": [
            ["Name", "Type", "Location", "Initially Open"],
            ["F", "Factory", "L1", "true"],
            ["D", "DC", "L2", "false"],
        ],
        "Customers": [["Name", "Type", "Location"], ["c", "Customer", "L3"]],
        "Locations": [["Name", "Latitude", "Longitude"], *spots],
        "Demand": [["Customer", "Product", "Quantity"], ["c", "Tea", 4]],
        "Paths": [["From", "To", "Cost per unit per km"], ["(All locations)", "(All locations)", 0.5]],
    }
    km = great_circle(places := np.array([spot[1:] for spot in spots], float), places, "km")
    assert cost(workbook(tmp_path, tables)) == 4 * 0.5 * (km[0, 1] + km[1, 2])


def test_order_lines_with_postal_codes_and_sites_with_towns(tmp_path):
    pytest.importorskip("zipcodes")
    lines = [
        ["2026-01-05", "60601", "Tea", 3],
        ["2026-03-01", "38103", "Tea", 4],
        ["2026-07-01", "60601", "Tea", 5],
    ]
    orders = text_file(
        tmp_path / "o.csv", [["Date", "Ship ZIP", "Item", "Qty"], *lines, ["2026-12-01", "38103", "Rum", 1]]
    )
    plants, sites = {"Plant": ["P"], "City": ["Reno"], "State": ["NV"]}, {"DC": ["Memphis, TN"], "Rent": [5]}
    problem = read(orders=orders, plants=plants, sites=sites, rate=1, strict=True)
    assert (problem.customer_ids, problem.product_ids) == (("60601", "38103"), ("Tea", "Rum"))
    assert problem.arrays.demand.mean[0, 0].tolist() == [[8, 0], [4, 1]]
    assert problem.lanes["distance"].tolist() == pytest.approx([482, 0], abs=10)


def test_stock_is_pooled_from_a_holding_cost_and_a_spread(tmp_path):
    problem = workbook(tmp_path, sheets(), cv=0.5, holding_cost=2, lead_time=9, z=1.5)
    assert (problem.single_sourcing, float(problem.variance_cost.k.max())) == (True, 9)
    assert problem.arrays.demand.variance[0, 0, 0].tolist() == [25, 100]


ONE_TIER = {
    "customers": {"id": [*"ABC"], "Demand": [10, 20, 30], "Dry": [6, 12, 18], "Chilled": [4, 8, 12]},
    "sites": {"id": ["North", "South"], "Fixed cost": [100, 120]},
    "lanes": table("site customer unit_cost", long(["North", "South"], "ABC", [[1, 2, 4], [4, 3, 1]])),
}


def test_tables_with_no_supply_keep_their_family_unless_a_model_is_set():
    by_product = ONE_TIER | {"customers": table("Customer Product Demand", long("ABC", GOODS, WANTS[:3]))}
    assert read(**ONE_TIER).model == read(**by_product).model == "risk-pooling"
    assert cost(read(**ONE_TIER, model="supply-network")) == 250
    assert read(**by_product, supply={"site": ["North"]}).model == "supply-network"


def test_plants_are_never_taken_for_the_candidates_in_silence(tmp_path):
    buyers = [["Customer", "Lat", "Lon", "Demand"], ["a", 40, -80, 1], ["b", 41, -90, 1]]
    listed, making = (
        [["Plant", "Lat", "Lon", *more[:1]], ["P", 35, -85, *more[1:]]] for more in ([], ["Capacity", 5])
    )
    assert (
        workbook(tmp_path, {"Customers": buyers, "Plants": listed}, max_open=2, strict=False).model
        == "risk-pooling"
    )
    with pytest.raises(InputError, match="max_open counts the plants"):
        workbook(tmp_path, {"Customers": buyers, "Plants": making}, max_open=2, rate=1)


def test_costs_and_capacities_by_product_make_a_supply_network():
    lines = {"Fixed cost (Dry)": [100, 120], "Fixed cost (Chilled)": [50, 60]}
    sites = {"site": ["North", "South"], **lines, "Capacity (Dry)": [40, 40], "Capacity (Chilled)": [30, 30]}
    assert cost(read(**ONE_TIER | {"sites": sites}, variance="none", strict=True)) == 310


def test_lanes_from_a_plant_make_a_supply_network():
    inbound = {"from": ["Mill", "Mill"], "to": ["North", "South"], "unit_cost": [1, 9]}
    problem = read(**ONE_TIER | {"lanes": [ONE_TIER["lanes"], inbound]}, strict=True)
    assert (problem.site_ids, cost(problem)) == (("North", "South", "Mill"), 270 + 60)


def test_a_plants_quantity_among_the_nodes_is_its_supply(tmp_path):
    nodes = {
        "Name": ["Mill", "Hub", "A"],
        "Type": ["Plant", "Warehouse", "Customer"],
        "Quantity": [60, 0, 10],
    }
    file = text_file(tmp_path / "n.csv", rows(nodes | {"Lat": [40] * 3, "Lon": [-80, -88, -89]}))
    problem = read(customers=file, rate=1, strict=True)
    assert (problem.supply["capacity"].tolist(), problem.customer_ids) == ([60], ("A",))
    assert read(file).model == "supply-network"
