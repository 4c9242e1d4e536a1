"""Problems on which a heuristic's failure, or rounding, could close a node."""

import numpy as np
import pytest

from netdesign import BranchAndPrice, CompactModel, Power, RiskPoolingProblem, Run, Sqrt, solve
from netdesign.colgen.risk_pooling import tuning
from netdesign.colgen.risk_pooling.relaxation import Node, PoolingRelaxation
from netdesign.heuristics.risk_pooling.splitting import Prices, Splitting
from netdesign.models.protocols import CLOSED
from netdesign.operations.risk_pooling.decisions import Decisions
from netdesign.operations.risk_pooling.network import Network
from tests import echelons
from tests.networks import optimum

HIGHS = BranchAndPrice(backend="highs")


@pytest.mark.parametrize("unit", [1, 10, 3, 1e4, 0.137])
@pytest.mark.parametrize("tied", [{}, {"shared_assignment": True}, {"covers": True, "coverage": 1}], ids=str)
def test_split_demand_avoids_a_site_with_no_room_and_fills_the_others_exactly(unit, tied):
    lanes, demand = np.array([[1, 1, 1], [4, 5, 6], [9, 7, 8]]), np.array([[1, 2, 7]] * 2)
    capacity = np.array([[0, 3, 7], [0, 3, 7]])
    problem = RiskPoolingProblem(
        5, lanes * unit, demand / unit, capacity=capacity / unit, single_sourcing=False, min_open=3, **tied
    )
    result = HIGHS.solve(problem, gap=0)
    # The second site takes the first customer, and two units of either other one.
    assert (result.status, result.objective) == ("optimal", pytest.approx(15 + 4 + 10 + 56))


def test_only_prices_that_show_a_shortage_refute_a_set_of_sites():
    def refuted(capacity):
        problem = RiskPoolingProblem([1, 1], 1, [0.1, 0.2], capacity=capacity, single_sourcing=False)
        splitting = Splitting.of(Network(problem), np.arange(2))
        return splitting.refuted_by(Prices(np.array([[[1.0], [1.0], [0.0]]])))

    assert [refuted(each) for each in ([0.15, 0.15], [0.15, 0.1499], [0.2, 0.2])] == [False, True, False]


def test_a_node_is_not_priced_with_the_sites_of_a_part_that_a_heuristic_loaded():
    network = Network(problem := RiskPoolingProblem([1, 50, 50], [[0, 0], [9, 9], [30, 30]], 1))
    with Run(problem) as run:
        relaxation = PoolingRelaxation(network, HIGHS, run)
        root = Node(Decisions.none(network), relaxation.named(np.array([35.0, 35.0, 0.0])))
        relaxation.load(root.child(root.decisions.with_sites(0, CLOSED)))
        relaxation.conclude(root)
    assert root.bound <= 1
    assert root.decisions.state[0] != CLOSED


def test_the_mean_scenario_lends_no_lanes_that_hold_its_costs_of_stock(monkeypatch):
    monkeypatch.setattr(tuning, "MANY_LANES", 0)
    rng = np.random.default_rng(0)
    only_in_the_last = Sqrt(np.outer([0, 0, 1], np.ones(3)))
    amounts, chance = rng.uniform(1, 2, (2, 3, 5)), [0.6, 0.2, 0.2]
    problem = RiskPoolingProblem(
        [3, 4, 5], rng.random((3, 5)), *amounts, chance, Power(2, 1), only_in_the_last
    )
    result = HIGHS.solve(problem, gap=1e-7)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum(problem)))


@pytest.mark.parametrize("size", [1e12, 3e15, 7e16, 1e19])
def test_duals_that_dwarf_the_costs_give_no_false_bound(size):
    """With one site, all duals can rise together and leave the bound as it is, but for rounding."""
    rng = np.random.default_rng(0)
    network = Network(problem := RiskPoolingProblem([0.7], rng.random((1, 9)), 1, max_open=1))
    with Run(problem) as run:
        relaxation = PoolingRelaxation(network, HIGHS, run)
        for duals in map(relaxation.named, size * rng.random((20, 10)) * (np.arange(10) < 9)):
            assert relaxation.price(Node(Decisions.none(network), duals), duals) <= optimum(problem)


def test_a_design_that_costs_nothing_is_proven():
    free = dict.fromkeys(["fixed_cost", "delivery_cost", "handling_cost", "lead_time_penalty"], 0)
    result = solve(echelons.awkward(2, **free), alternatives=1)
    assert (result.status, result.objective, result.bound) == ("optimal", 0, 0)


@pytest.mark.parametrize("solver", [HIGHS, CompactModel(backend="highs")], ids=lambda each: each.name)
@pytest.mark.parametrize("fixed", [[2e10, 3e10], [5e12, 5e12], [0, 4e11]])
def test_fixed_costs_in_a_small_currency_are_not_thought_to_forbid(solver, fixed):
    result = solver.solve(RiskPoolingProblem(fixed, [[5e3, 9e3], [8e3, 2e3]], [700, 900], min_open=2), gap=0)
    assert (result.objective, [note for note in result.notes if "forbid" in note]) == (sum(fixed) + 5.3e6, [])


@pytest.mark.parametrize(
    "typed",
    [{"unit_cost": [[1, 1e9]]}, {"fixed_cost": [1e15]}, {"capacity": 1, "unserved_cost": 1e9}],
    ids=str,
)
def test_a_huge_cost_that_no_design_avoids_is_named(typed):
    problem = RiskPoolingProblem(**{"fixed_cost": [5], "unit_cost": [[1, 2]], "mean": 1} | typed)
    assert "look meant to forbid" in HIGHS.solve(problem).notes[0]
