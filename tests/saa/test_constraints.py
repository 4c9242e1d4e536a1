"""Designs that suit a sample and not all that may come."""

import numpy as np
import pytest

from netdesign import Result, RiskPoolingProblem, SampleAverageApproximation, evaluate
from tests.networks import constrained_network, constrained_optimum


def saa(problem, time_limit=None, **settings):
    small = {"scenarios": 3, "replications": 2, "evaluation_scenarios": 10, "backend": "highs"}
    return SampleAverageApproximation(**small | settings).solve(problem, time_limit, threads=1)


def said(result):
    return " ".join(result.summary().split())


def every_fifth(usual, peak):
    """Samples of three never hold the peak, and ten scenarios hold it twice."""
    return lambda count, rng: np.where(np.arange(count)[:, None] % 5 == 4, peak, usual) * 1.0


TWO_SITES = RiskPoolingProblem([10, 30], [[1], [2]], [4, 4], capacity=10)


@pytest.mark.parametrize(
    ("options", "excess"), [({}, 6), ({"single_sourcing": False}, 3), ({"shared_assignment": True}, 3)]
)
def test_an_overload_is_counted_and_measured_and_never_costed(options, excess):
    result = saa(TWO_SITES.changed(**options), sampler=every_fifth([4, 4], [6, 7]))
    estimate, breach = result.estimate, result.estimate.breach
    assert (breach.scenarios, breach.overloaded, breach.worst_excess) == (10, 2, pytest.approx(excess))
    assert breach.chance == pytest.approx(0.5069, abs=1e-4)
    assert (result.objective, estimate.objective.count, estimate.gap) == (pytest.approx(18), 8, None)
    assert "in 2 of 10 fresh scenarios" in said(result)
    assert Result.from_json(result.to_json()).estimate == estimate


def test_an_unserved_cost_prices_the_overload():
    result = saa(TWO_SITES.changed(unserved_cost=5), sampler=every_fifth([4, 4], [6, 7]))
    assert (result.estimate.breach, result.objective) == (None, pytest.approx(0.8 * 18 + 0.2 * (10 + 7 + 30)))


def test_a_sampler_that_nothing_can_serve_gives_no_estimate():
    result = saa(TWO_SITES, sampler=lambda count, rng: {"capacity": np.ones((count, 2))})
    assert result.estimate is None
    assert "in 10 of 10 fresh scenarios" in said(result)
    assert "no design at all serves 2 samples" in said(result)


def test_a_sampled_problem_keeps_the_capacities():
    result = saa(TWO_SITES, sampler=lambda count, _: RiskPoolingProblem([0, 0], 1, np.full((count, 2), 7)))
    assert (result.design.open.all(), result.objective) == (True, pytest.approx(54))


def test_a_rare_peak_of_the_problems_own_is_made_to_fit():
    problem = RiskPoolingProblem(
        [10, 30, 12], [[1], [0.9], [2]], [[4, 4], [7, 7]], probability=[0.9999, 0.0001], capacity=10
    )
    result = saa(problem)
    assert evaluate(problem, result).objective == pytest.approx(constrained_optimum(problem))
    assert "later samples had to fit '1'" in said(result)
    assert result.estimate.gap is not None


def test_missed_coverage_is_reported_and_no_gap_is_claimed():
    problem = TWO_SITES.changed(capacity=None, mean=[9, 1], covers=np.eye(2), coverage=0.8)
    result = saa(problem, sampler=every_fifth([9, 1], [1, 9]))
    assert (result.estimate.breach.covered, result.estimate.gap) == (pytest.approx(0.74), None)
    assert "misses its coverage" in said(result)


def check_networks(seeds, **settings):
    for seed in seeds:
        problem = constrained_network(seed, throughput_cost=None, variance_cost=None)
        result, best = saa(problem, **settings), constrained_optimum(problem)
        assert (result.status == "infeasible") == (best == np.inf), seed
        if result.design is not None:
            assert evaluate(problem, result).objective >= best * (1 - 1e-6), seed
            assert result.estimate.breach is None, seed


def test_any_mix_of_constraints_gives_a_design_that_keeps_them():
    check_networks(range(8))


@pytest.mark.slow
def test_so_it_does_with_the_compact_model():
    check_networks(range(8, 30), solver="compact")


def test_no_time_still_gives_a_design_that_fits():
    for seed in range(8):
        problem = constrained_network(seed)
        if problem.infeasibility() is None and problem.simple_design() is not None:
            assert problem.breaches(saa(problem, time_limit=0).design) == []
