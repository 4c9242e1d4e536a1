"""Networks whose freight comes from places and rates, and whose demand from exports."""

import numpy as np
import pytest

from netdesign import read
from netdesign.models.geography import great_circle
from tests.front.files.supply_network.workbooks import (
    GOODS,
    cost,
    sheets,
    workbook,
)
from tests.sheets import text_file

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
