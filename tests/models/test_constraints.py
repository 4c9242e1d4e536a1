"""Capacities, counts, split and unserved demand, and coverage, as the model holds and judges them."""

import pickle

import numpy as np
import pytest

from netdesign import InputError, RiskPoolingDesign, RiskPoolingProblem, Sqrt, evaluate
from netdesign.families import FAMILIES

INF = np.inf
UNIT = [[1, 2, 3], [4, 1, 2], [5, 5, 1]]
COVERS = np.eye(3, dtype=bool)


def network(**changes):
    given = {"fixed_cost": [10, 20, 30], "unit_cost": UNIT, "mean": [[4, 6, 10], [8, 6, 20]]}
    ids = {"site_ids": "ABC", "customer_ids": "xyz", "scenario_ids": ["calm", "peak"]}
    return RiskPoolingProblem(**given | ids | {"probability": [0.75, 0.25]} | changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"capacity": [1, -1, 1]}, r"capacity\[1\] is -1"),
        ({"capacity": [1, 2]}, r"capacity has shape \(2,\)"),
        ({"unserved_cost": np.nan}, "unserved_cost is nan"),
        ({"max_open": 2.5}, "max_open is 2.5; it must be a whole number"),
        ({"max_open": True}, "max_open is True"),
        ({"min_open": 3, "max_open": 2}, "min_open is 3, which is more than max_open, 2"),
        ({"single_sourcing": "no"}, "must be true or false"),
        ({"single_sourcing": False, "variance": 1, "variance_cost": Sqrt(1)}, "variance of a split demand"),
        ({"coverage": 80, "covers": COVERS}, "such as 0.8 for 80%"),
        ({"coverage": 0.8}, "needs coverage_distance, or covers"),
        ({"covers": 2}, "covers is 2"),
        ({"site_groups": "eew"}, "must list a group for each site"),
        ({"site_groups": ["e"]}, "1 entries, but there are 3 sites"),
        ({"group_limits": {"e": (0, 1)}}, "needs site_groups"),
        ({"site_groups": ["east"] * 3, "group_limits": {"est": (0, 1)}}, "did you mean 'east'"),
        ({"site_groups": ["e"] * 3, "group_limits": {"e": 1}}, r"must be \(least, most\)"),
        ({"site_groups": ["e"] * 3, "group_limits": {"e": (2, 1)}}, "is 2, which is more than its most, 1"),
        ({"fixed_cost": None}, "fixed_cost must be a number"),
    ],
)
def test_a_bad_argument_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        network(**changes)


def test_with_a_count_no_fixed_cost_is_a_listed_zero():
    problem = network(fixed_cost=None, max_open=2.0)
    assert (problem.fixed_cost.tolist(), problem.defaults, problem.max_open) == (
        [0] * 3,
        {"fixed_cost": 0},
        2,
    )


def test_unserved_demand_is_a_cost_of_its_own_and_loads_no_site():
    problem = network(unserved_cost=7, capacity=20, covers=COVERS, variance=[9, 7, 9], variance_cost=Sqrt(2))
    found = evaluate(problem, RiskPoolingDesign([1, 0, 0], [[0, 0, 0], [0, 0, -1]]))
    transport, stock = 0.75 * (4 + 12 + 30) + 0.25 * (8 + 12), 2 * (0.75 * 5 + 0.25 * 4)
    assert list(found.costs.values()) == [10, transport, 0, stock, 0.25 * 20 * 7]
    assert found.measures() == pytest.approx({"unserved_share": 5 / 23.5, "covered_share": 5 / 23.5})
    tables = found.details()
    assert list(tables["unserved"].values()) == [["peak"], ["z"], [20], [140]]
    assert [tables["open_sites"][name] for name in ("capacity", "peak_load", "peak_use")] == [[20], [20], [1]]
    assert tables["compliance"]["design"] == [
        "100.0% used at the fullest, A",
        "21.28%, at 1 customer",
        "21.28%",
    ]
    assert set(problem.more_tables()) == tables.keys() - set(FAMILIES[problem.model].results)


def test_opening_nothing_is_a_design_if_all_may_go_unserved():
    found = evaluate(network(unserved_cost=2), RiskPoolingDesign([0, 0, 0], [-1, -1, -1]))
    assert (found.objective, found.details()["flows"]["site"]) == (47, [])


def test_a_site_with_no_capacity_shows_its_largest_load():
    found = evaluate(network(capacity=[INF, 1, 1]), RiskPoolingDesign([1, 0, 0], [0, 0, 0]))
    assert [found.details()["open_sites"][name] for name in ("capacity", "peak_load")] == [[None], [34]]


def test_shares_are_costed_by_part_and_follow_their_ids():
    shares = np.array([[1, 0.25, 0], [0, 0.75, 0.5], [0, 0, 0]])
    problem = network(single_sourcing=False, unserved_cost=3)
    design = RiskPoolingDesign([1, 1, 0], shares=shares)
    assert (design.assignment.tolist(), design.shares.tolist()) == ([[0, 1, 1]], [shares.tolist()])
    assert design.tables()["assignments"]["share"] == [1, 0.25, 0.75, 0.5, 0.5]
    costs = evaluate(problem, design).costs
    assert (costs["transport"], costs["unserved"]) == (5 + 6 * 1.25 + 12.5, 6.25 * 3)
    turned = RiskPoolingDesign([0, 1, 1], shares=shares[::-1, ::-1], site_ids="CBA", customer_ids="zyx")
    assert problem.adopt(turned) == problem.adopt(design)
    assert RiskPoolingDesign(**design.to_dict()) == design == pickle.loads(pickle.dumps(design))
    with pytest.raises(InputError, match=r"customer 1 in scenario 0 sum to 1\.5"):
        RiskPoolingDesign([1, 1], shares=[[1, 0.75], [0, 0.75]])
    with pytest.raises(InputError, match="only in part, against single_sourcing"):
        evaluate(network(unserved_cost=3), design)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"capacity": [13, 20, 1]}, "site 'A' serves 14 in scenario 'peak', but its capacity is 13"),
        ({"max_open": 1}, "the design opens 2 sites, but max_open is 1"),
        ({"min_open": 3}, "the design opens 2 sites, but min_open is 3"),
        (
            {"site_groups": ["e", "e", None], "group_limits": {"e": (0, 1)}},
            "the design opens 2 sites in group 'e', but its maximum in group_limits is 1",
        ),
        (
            {"covers": COVERS, "coverage": 0.5},
            "the design covers 21.2766% of the demand, but coverage is 0.5",
        ),
    ],
)
def test_a_breach_is_refused_with_its_numbers_and_can_be_costed_apart(changes, message):
    problem, design = network(**changes), RiskPoolingDesign([1, 1, 0], [0, 0, 1])
    with pytest.raises(InputError, match=message):
        evaluate(problem, design)
    assert problem.breaches(design) == [message]
    assert evaluate(problem.without_limits(), design).costs == evaluate(network(), design).costs


GROUPS = {"site_groups": ["e", "e", "w"]}


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        (
            {"capacity": [20, 10, 9], "max_open": 2},
            "the two largest sites hold 30, and scenario 'peak' needs 34",
        ),
        ({"capacity": [20, 5, 5]}, "all three sites that can open hold 30, and scenario 'peak' needs 34"),
        ({"capacity": 25, "max_open": 1}, "the largest site holds 25, and scenario 'peak' needs 34"),
        (
            {"capacity": 19},
            "'z' in scenario 'peak' needs 20, and the largest site that can serve it holds 19",
        ),
        ({"capacity": 6, "single_sourcing": False}, "needs 20, and all the sites that can serve it hold 18"),
        ({"max_open": 0}, "no site may open, but 3 customers must be served"),
        ({"max_open": 1, "forced_open": [0, 1]}, "max_open is 1, but forced_open holds 2 sites"),
        ({"min_open": 3, "forced_closed": [0]}, "min_open is 3, but only 2 sites can open"),
        (GROUPS | {"group_limits": {"w": (2, 2)}}, "group 'w' must open 2 sites, but only 1 can open"),
        (
            GROUPS | {"group_limits": {"e": (0, 1)}, "forced_open": [0, 1]},
            "may open 1 site, but 2 are forced",
        ),
        (GROUPS | {"group_limits": {"e": (2, 2)}, "max_open": 1}, "group_limits need 2 sites"),
        (
            GROUPS | {"group_limits": {"e": (0, 1)}, "min_open": 3},
            "only 2 sites can open within group_limits",
        ),
        ({"unit_cost": [[1, INF, 1]] * 3}, "no site can serve customer 'y'"),
        (
            {"self_service": True, "forced_open": [2], "capacity": 15},
            "it holds 15, and customer 'z' in scenario 'peak' needs 20",
        ),
        (
            {"covers": COVERS, "coverage": 0.9, "max_open": 2},
            "90.00% of the demand, but 2 sites can cover 78.72%",
        ),
        ({"covers": COVERS, "coverage": 0.5, "forced_closed": [2]}, "all sites together can cover 46.81%"),
    ],
)
def test_an_infeasible_problem_says_why_with_numbers(changes, reason):
    assert reason in network(**changes).infeasibility()


def test_what_only_a_search_can_show_names_the_constraints_and_the_remedy():
    problem = network(capacity=[20, 7, 7], unit_cost=UNIT, max_open=3)
    assert problem.infeasibility() is None
    assert "(34 at most, for a demand of 34 in scenario 'peak')" in problem.explain_infeasible()
    assert network(capacity=1, unserved_cost=5).infeasibility() is None


def test_constraints_survive_pickling_and_changes():
    limits = {"capacity": [20, INF, 9], "max_open": 2, "group_limits": {"e": (1, None)}, "unserved_cost": 4}
    problem = network(**GROUPS, **limits, covers=COVERS, coverage=0.25)
    assert problem.constraints_in_force() == {
        "capacity": "9 to 20, at 2 sites",
        "open sites": "at most 2",
        "open in e": "at least 1",
        "unserved demand": "allowed at 4 a unit",
        "coverage": "at least 25%",
    }
    for copy in (pickle.loads(pickle.dumps(problem)), problem.changed(fixed_cost=1)):
        assert copy.constraints_in_force() == problem.constraints_in_force()
        assert (copy.capacity.shape, copy.unserved_cost.shape) == ((2, 3), (2, 3))
