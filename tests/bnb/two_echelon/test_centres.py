from dataclasses import replace

import numpy as np
import pytest

from netdesign import CentreSearch, RiskPoolingProblem, Sqrt, TwoEchelonProblem, evaluate, generate, solve
from netdesign.colgen.two_echelon.ascent import Lagrangian
from netdesign.colgen.two_echelon.relaxation import Multipliers, Region
from netdesign.operations.two_echelon.network import Network
from tests.echelons import awkward, cost_of_every_set, optimum_by_mip, tied


@pytest.mark.parametrize("seed", range(130))
def test_the_best_sets_and_the_bound_match_enumeration(seed):
    problem = awkward(seed, money=[1, 1e-4, 1e6][seed // 3 % 3])
    sets, result = cost_of_every_set(problem), solve(problem, gap=0)
    if not sets:
        assert result.status == "infeasible"
        return
    costs = sorted(sets.values())[:10]
    assert (result.status, result.bound, result.notes) == ("optimal", pytest.approx(costs[0]), ())
    assert [each.objective for each in result.alternatives] == pytest.approx(costs)
    assert [sets[tuple(np.flatnonzero(each.open))] for each in result.alternatives] == pytest.approx(costs)
    assert result.alternatives[0].design == result.design


def test_those_problems_have_minimum_orders_that_bind_at_a_central_centre_that_feeds_others():
    binding = 0
    for problem in map(awkward, range(130)):
        if (result := solve(problem, alternatives=1)).design is not None:
            found = evaluate(problem, result)
            idle = (2 * found.cycle_stock > problem.reorder_interval * found.flow) & problem.is_central
            binding += (idle.any(axis=1) & result.design.via_central.any(axis=1)).any()
    assert binding >= 10


@pytest.mark.parametrize("seed", range(30))
def test_any_multipliers_give_a_valid_bound(seed):
    problem, rng = (
        awkward(seed, max_regional=None, min_regional=0, forced_open=False),
        np.random.default_rng(seed),
    )
    net, first = Network.of(problem), 1 + problem.n_central
    lagrangian, places = Lagrangian(net, np.zeros(1, bool)), np.arange(len(net.fixed))
    for opened, cost in cost_of_every_set(problem).items():
        must = (places == 0) | np.isin(places + problem.n_sources - 1, opened)
        region = Region(
            net.central(must),
            must & (places < first),
            must | (places >= first),
            0,
            9,
            np.ones((*net.terms.shape[:2], 3), bool),
        )
        start = Multipliers.of(net)
        start.flat[:] = rng.random(len(start.flat))
        start.supply[:], start.stock[:] = rng.uniform(-200, 1500, (2, len(net.mean)))
        assert lagrangian.ascend(region, start.flat, np.inf, 2 * cost, 0.01).bound <= cost * (1 + 1e-9)


def test_one_product_with_no_central_centre_is_risk_pooling():
    rng = np.random.default_rng(0)
    places, (mean, variance), fixed = rng.random((48, 2)), rng.uniform(5, 50, (2, 40)), rng.uniform(20, 60, 8)
    unit = np.linalg.norm(places[:8, None] - places[8:], axis=2)
    pooling = RiskPoolingProblem(fixed, unit, mean, variance, variance_cost=Sqrt(3 * 1.6448536269514722))
    delivery = np.vstack([np.full(40, np.inf), unit * mean])
    ours = TwoEchelonProblem(
        1, 0, 0, mean, variance, 0, [0, *fixed], delivery, holding_cost=3, reorder_interval=0
    )
    result = solve(ours, gap=1e-7)
    assert (result.status, result.objective) == ("optimal", pytest.approx(solve(pooling, gap=0).objective))


@pytest.mark.parametrize("rule", ["product", "customer"])
@pytest.mark.slow
def test_instance_m_is_proven_to_one_percent_with_ten_distinct_sets(rule):
    problem = generate.two_echelon(penalty_per=rule)
    result = solve(problem, gap=0.01)
    assert (result.status, len({each.open.tobytes() for each in result.alternatives})) == ("optimal", 10)
    assert result.objective <= solve(problem, "genetic", generations=600).objective
    assert [evaluate(problem, each).costs for each in result.alternatives] == [
        each.costs for each in result.alternatives
    ]


def test_a_search_that_runs_out_of_effort_keeps_a_true_bound():
    problem = generate.two_echelon(penalty_per="customer")
    result = CentreSearch(effort=0.01, alternatives=2).solve(problem, gap=1e-7)
    assert result.status == "feasible"
    assert 1e-7 < result.gap < 0.001


@pytest.mark.parametrize("seed", [0, 5])
@pytest.mark.slow
def test_instance_m_with_a_penalty_by_customer_is_proven_to_a_tenth_of_a_percent(seed):
    result = solve(generate.two_echelon("M", seed, penalty_per="customer"), gap=0.001)
    assert (result.status, result.notes) == ("optimal", ())


@pytest.mark.parametrize("seed", range(6))
def test_a_penalty_that_ties_many_products_matches_a_plain_mip(seed):
    problem = tied(seed)
    optimum, result = optimum_by_mip(problem), solve(problem, gap=1e-6, alternatives=1)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=2e-6))
    assert result.bound <= optimum * (1 + 1e-8)


def test_limits_and_forced_centres_hold_on_instance_m():
    problem = replace(
        generate.two_echelon(),
        min_regional=1,
        max_regional=2,
        forced_open=["C3"],
        forced_closed=["R5"],
        central_only=["P1"],
    )
    for solver in ("centre-search", "genetic"):
        result = solve(problem, solver, gap=0.01, **({"generations": 50} if solver == "genetic" else {}))
        assert len(result.alternatives) == 10
        assert all(
            each.design.open_centres[0] == "C3" and each.open.sum() in (2, 3) for each in result.alternatives
        )
        assert set(result.design.supplier[0]) == {7}
