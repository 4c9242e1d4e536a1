"""A small supply network, as the model's tables and as the sheets of a workbook."""

import pytest

import netdesign
from netdesign import SupplyNetworkProblem, read
from tests.sheets import book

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
