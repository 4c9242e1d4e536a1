"""One network in many shapes. Each must cost what the model's tables do, and be accounted for."""

import numpy as np
import pytest

import netdesign
from netdesign import check, read
from netdesign.models.errors import InputError
from tests.front.files.supply_network.workbooks import (
    ARCS,
    BUYERS,
    DEPOTS,
    GOODS,
    HANDLING,
    INBOUND,
    LONG_DEMAND,
    MAKES,
    MAKING,
    NO_FREIGHT,
    NUMBERED,
    OUTBOUND,
    PLANTS,
    RENT,
    ROOM,
    TOWNS,
    WANTS,
    cost,
    long,
    matrix,
    plain,
    sheets,
    turned,
    workbook,
)
from tests.sheets import TEMPLATES, book, text_file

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
