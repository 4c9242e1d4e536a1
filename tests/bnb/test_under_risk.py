"""Solving under a risk. `tests/proofs` has the seeded checks against Rockafellar and Uryasev's MIP."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pytest

import netdesign
from bench.instances import square
from netdesign import CVaR, InputError, RiskPoolingDesign, RiskPoolingProblem, generate, scenarios
from tests import exported

NETWORK = scenarios.growth(generate.supply_network(2, 5, 8, 2), [0.6, 0.8, 1], [0.5, 0.3, 0.2])


def enumerated(problem):
    """By set of sites: the objective with each scenario served at least cost, and those costs."""
    (P, J, n), found = problem.shape, {}
    for opened in map(np.array, list(product([False, True], repeat=J))[1:]):
        least = np.full(P, np.inf)
        for served in product(np.flatnonzero(opened), repeat=n):
            paid = (problem.unit_cost[:, served, range(n)] * problem.mean).sum(axis=1)
            member = np.eye(J)[list(served)]
            paid += (problem.throughput_cost(problem.mean @ member)).sum(axis=1)
            paid += (problem.variance_cost(problem.variance @ member)).sum(axis=1)
            least = np.minimum(least, paid + problem.fixed_cost[opened].sum())
        if least.max() < np.inf:
            # The least of Rockafellar and Uryasev's function is at one of the costs.
            level, weight, chance = problem.risk.level, problem.risk.weight, problem.probability
            tails = [c + chance @ (least - c).clip(min=0) / (1 - level) for c in least] if level < 1 else []
            tail = min(tails, default=least[chance > 0].max())
            found[tuple(opened)] = (1 - weight) * chance @ least + weight * tail, least
    return found


@pytest.mark.parametrize(("level", "weight"), [(0, 1), (0.6, 1), (0.75, 0.5), (1, 1), (1, 0.2)])
@pytest.mark.parametrize("seed", range(3))
def test_square_roots_with_failures_agree_with_enumeration_in_every_scenario(seed, level, weight):
    chances = [0.4, 0.0, 0.25, 0.25, 0.1]
    problem = square(4, 5, beta=0.02, seed=seed, failures=0.15).changed(
        probability=chances, risk=CVaR(level, weight)
    )
    result, found = netdesign.solve(problem, gap=1e-8), enumerated(problem)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(min(value for value, _ in found.values()), rel=1e-7)
    assert result.details["scenario_costs"]["cost"] == pytest.approx(
        found[tuple(result.design.open)][1], rel=1e-7
    )


@pytest.mark.parametrize("solver", ["branch-and-price", "compact"])
def test_a_start_that_wastes_money_outside_the_tail_is_mended(solver):
    problem = RiskPoolingProblem([0, 0], [[1], [2]], [[1], [9]], forced_open=True, risk=CVaR(1, 1))
    result = netdesign.solve(
        problem, solver, start=RiskPoolingDesign([True, True], [[1], [0]]), backend="highs"
    )
    assert (result.objective, result.details["scenario_costs"]["cost"]) == (9, [1, 9])


def test_the_conic_model_agrees():
    problem = square(6, 4, failures=0.2, risk=CVaR(0.5, 0.8))
    ours, theirs = netdesign.solve(problem), netdesign.solve(problem, "compact", backend="scip")
    assert theirs.objective == pytest.approx(ours.objective, rel=2e-4)


@pytest.mark.parametrize("name", ["cap44", "cap71"])
def test_the_published_values_at_100_scenarios(data, name):
    suite = netdesign.suite("orlib-cvar", f"{name}-scenarios100-*", data=data)
    ((case, build),) = suite.problems.items()
    result = netdesign.solve(build())
    assert result.bound <= suite.best_known[case] + 1e-3
    assert (result.status, result.objective) == ("optimal", pytest.approx(suite.best_known[case], abs=1e-3))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cap41", "cap62"])
def test_the_other_published_values(data, name):
    test_the_published_values_at_100_scenarios(data, name)


@pytest.mark.parametrize(
    "solver",
    [
        *("column-generation", "paper", "lagrangian"),
        netdesign.BranchAndPrice(early_branching=False),
        netdesign.BranchAndPrice(dual_warm_start=False),
    ],
)
def test_a_solver_that_minimises_the_mean_refuses_a_risk_unless_that_is_the_mean(solver):
    problem = generate.risk_pooling(6, 3)
    with pytest.raises(InputError, match="risk"):
        netdesign.solve(problem.changed(risk=CVaR(0.5, 0.5)), solver)
    assert netdesign.solve(problem.changed(risk=CVaR(0.5, 0)), solver).costs["risk"] == 0


@pytest.mark.parametrize("problem", [generate.risk_pooling(6, 3), NETWORK])
def test_a_solver_of_the_user_s_must_say_that_it_takes_a_risk(problem):
    @dataclass(frozen=True)
    class Mine(netdesign.Solver):
        name, model = "mine", problem.model

        def search(self, problem, run):
            raise AssertionError

    with pytest.raises(InputError, match="does not say that it handles risk"):
        Mine().solve(problem.changed(risk=CVaR()))


@pytest.mark.parametrize("changes", [{}, {"shared_assignment": True}])
def test_a_run_repeats_on_any_number_of_threads(changes):
    problem = square(25, 8, spread=0.5, risk=CVaR(0.7, 0.9), **changes)
    one, two = (netdesign.solve(problem, threads=threads, gap=2e-3) for threads in (1, 2))
    assert (one.design, one.bound, one.status) == (two.design, two.bound, "optimal")


def test_an_interrupted_run_says_that_the_other_scenarios_may_cost_too_much():
    result = netdesign.solve(square(12, 6, risk=CVaR()), callback=lambda _: True)
    assert result.status == "interrupted"
    assert "least cost" in result.notes[-1]


LINEAR = square(6, 4, room=3, spread=0.5).changed(throughput_cost=None, variance_cost=None)


@pytest.mark.parametrize("problem", [LINEAR, LINEAR.changed(shared_assignment=True), NETWORK])
def test_an_exported_model_has_the_same_optimum(problem, tmp_path):
    netdesign.export(problem := problem.changed(risk=CVaR(0.6, 0.7)), tmp_path / "model.lp")
    assert exported.optimum(tmp_path / "model.lp") == pytest.approx(
        netdesign.solve(problem).objective, rel=1e-4
    )
    assert "value_at_risk" in (tmp_path / "model.lp").read_text()
