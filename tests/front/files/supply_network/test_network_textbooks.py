"""Textbooks' tableaus, and workbooks with sizes, periods and scenarios."""

import numpy as np
import pytest

from netdesign import read
from tests.front.files.supply_network.workbooks import (
    BUYERS,
    DEPOTS,
    GOODS,
    INBOUND,
    LONG_DEMAND,
    OUTBOUND,
    PLANTS,
    RENT,
    ROOM,
    WANTS,
    cost,
    matrix,
    plain,
    sheets,
    table,
    workbook,
)
from tests.sheets import text_file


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
