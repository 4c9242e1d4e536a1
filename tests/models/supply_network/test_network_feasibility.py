"""Why a supply network has no design, and huge costs that stand for "forbidden"."""

import math
import re

import numpy as np
import pytest

from tests.proofs.plain_network import plain_optimum
from tests.proofs.supply_network import in_units, whole_numbers
from tests.supply_networks import network, solved, table

ONE_LANE_EACH = table("site customer", ("east", "a"), ("west", "b"))


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"supply__capacity": 25}, "plants can make 25 of 'bolts', and 30 are wanted"),
        ({"sites__forced_closed": [1, 0, 0]}, "are wanted, with site 'plant' forced closed"),
        (
            {"sites__capacity": [32, None, None]},
            "the only site that can make goods holds 32, and 35 are wanted",
        ),
        ({"sites__capacity": [None, 10, 20]}, "the 2 sites that can deliver hold 30, and 35 are wanted"),
        (
            {"sites__capacity": [None, 25, 20], "max_open": 1},
            "the largest site that may open to deliver holds 25",
        ),
        ({"lanes": table("site customer", ("east", "a"))}, "'b' wants 20 of 'bolts', but it has no lane"),
        (
            {"lanes": ONE_LANE_EACH, "transfers__product": [None, "nuts"]},
            "its lanes are from site 'west', where no goods can come from",
        ),
        (
            {"lanes": ONE_LANE_EACH, "sites__capacity": [None, 12, None]},
            "customer 'a' wants 15 in all, and at most 12 can get there: site 'east' can send 12",
        ),
        (
            {"transfers__capacity": [20, 14]},
            "at most 34 can get there: the transfer from 'plant' to 'east' carries 20",
        ),
        (
            {"sites__capacity": [None, 19, 19], "single_sourcing": "product"},
            "the largest site that can serve it holds 19",
        ),
        (
            {"lanes__product": ["nuts", None, "bolts", None], "single_sourcing": True},
            "'a' wants 2 products, and no one site can send it them all",
        ),
        ({"sites__forced_open": 1, "sites__min_throughput": [0, 36, 0]}, "is 36 and all demand comes to 35"),
        (
            {"min_open": 2, "sites__min_throughput": [0, 20, 20]},
            "min_open=2 needs comes to 40, but all demand is 35",
        ),
        ({"min_open": 3}, "min_open is 3, but only 2 sites without supply can open"),
        ({"max_open": 1, "sites__forced_open": 1}, "max_open is 1, but forced_open holds 2 sites"),
        ({"budget": 105, "supply__fixed_cost": 3}, "the budget is 105, .* come to 106 at the least"),
        ({"max_mean_distance": 15}, "nearest site the mean is 15.71"),
        ({"coverage": 0.5, "coverage_distance": 10}, "all sites together can reach 42.86%"),
        (
            {"max_mean_distance": 16, "max_open": 1},
            "the search proved .* at most 1 site without supply; a mean distance",
        ),
    ],
)
def test_an_infeasible_network_says_why_with_numbers(changes, reason):
    result = solved(network(**changes))
    assert result.status == "infeasible"
    assert re.search(reason, result.reason), result.reason


@pytest.mark.parametrize(
    "changes",
    [
        {
            "supply__capacity": 30,
            "sites__capacity": [35, 15, 20],
            "transfers__capacity": [15, 20],
            "budget": 220,
        },
        {"supply__capacity": 1, "demand__unserved_cost": 1, "max_mean_distance": 0},
        {"sites__capacity": 0, "products": {"id": ["bolts", "nuts"], "weight": 0}},
        {"budget": 0, "site_sizes": table("site size fixed_cost", ("east", "rebate", -100))},
    ],
)
def test_a_network_that_only_just_fits_is_feasible(changes):
    assert solved(network(**changes)).status == "optimal"


def test_no_reason_is_given_where_a_plain_formulation_has_a_design():
    drawn = (whole_numbers(np.random.default_rng([seed, 7])) for seed in range(150))
    refused = [given for given in drawn if in_units(given).infeasibility()]
    assert len(refused) > 25
    assert {plain_optimum(given) for given in refused} == {math.inf}


@pytest.mark.parametrize(
    ("huge", "forbidden"),
    [
        ({"lanes__unit_cost": [1, 1e18, 5, 2]}, {"lanes__unit_cost": [1, math.inf, 5, 2]}),
        ({"transfers__unit_cost": [1e18, 3]}, {"transfers__unit_cost": [math.inf, 3]}),
        ({"sites__fixed_cost": [0, 1e15, 120]}, {"sites__forced_closed": [0, 1, 0]}),
        ({"sites__existing": 1, "sites__closing_cost": 1e15}, {"sites__forced_open": 1}),
        ({"demand__unserved_cost": 1e18}, {}),
        (
            {"handling": table("site product fixed_cost", ("east", "nuts", 1e15))},
            {"handling": table("site product capacity", ("east", "nuts", 0))},
        ),
        ({"site_sizes": table("site size fixed_cost", ("east", "no", 1e15), ("east", "yes", 0))}, {}),
    ],
)
def test_a_huge_cost_is_taken_as_forbidden(huge, forbidden):
    result = solved(problem := network(**huge))
    assert "taken as forbidden" in result.notes[0]
    assert result.status == "optimal"
    assert problem.evaluate(result.design).objective == pytest.approx(solved(network(**forbidden)).objective)


@pytest.mark.parametrize(
    "changes",
    [
        {"lanes": ONE_LANE_EACH},
        {"sites__min_throughput": [0, 30, 0], "lanes__distance": [10, 40, 50, 20], "max_mean_distance": 25},
    ],
)
def test_a_huge_cost_that_no_design_avoids_counts_as_it_stands(changes):
    result = solved(network(sites__fixed_cost=[0, 100, 1e12], **changes))
    assert (result.status, result.objective) == ("optimal", pytest.approx(1e12))
    assert ["they count as they stand" in note for note in result.notes] == [True]
