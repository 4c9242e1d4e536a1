from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from netdesign import (
    InputError,
    LogNormal,
    OrderProcess,
    RiskPoolingProblem,
    RouteModel,
    SampleAverageApproximation,
    TabuSearch,
    Tariff,
    evaluate,
    generate,
    solve,
)
from netdesign.models.estimate import Interval
from tests.networks import optimum as least_cost
from tests.transport import simple


def linear():
    """All goes by LTL at so much a unit, so a design's true profit is that at mean demand."""
    rng = np.random.default_rng(3)
    places = rng.uniform(0, 300, (4 + 8, 2))
    problem = simple(
        fixed_cost=np.full(4, 45),
        price=np.full(8, 6),
        miles=np.hypot(*(places[:, None] - places).T),
        days=2,
        orders=OrderProcess(2, LogNormal(30, 20)),
        tariff=Tariff(1e9, 1e9, 1e9, 0, 0, ltl_per_mile=0.01),
    )
    earns = (5 - 0.01 * problem.depot_miles) * 30
    sets = [np.array(opened) for opened in product([False, True], repeat=4)][1:]
    best = max(earns[opened].max(axis=0).sum() - 45 * opened.sum() for opened in sets)
    return problem, best, lambda design: earns[design.assignment, range(8)].sum() - 45 * design.open.sum()


def finite():
    """Twelve scenarios, few enough to solve whole, which is what sampling from them estimates."""
    problem = generate.risk_pooling(8, 12, beta=0.002)

    def worth(design):
        return solve(replace(problem, forced_open=design.open, forced_closed=~design.open), gap=0).objective

    return problem, solve(problem, gap=0).objective, worth


@pytest.mark.parametrize("case", [linear, finite])
@pytest.mark.slow
def test_the_intervals_cover_the_truth_about_as_often_as_they_claim(case):
    problem, optimum, worth = case()
    solver = SampleAverageApproximation(
        scenarios=2,
        replications=4,
        evaluation_scenarios=12,
        confidence=0.9,
        stochastic_value=False,
        backend="highs",
    )
    rows = []
    for seed in range(40):
        result = solver.solve(problem, seed=seed, gap=1e-7, threads=1)
        value, estimate = worth(result.design), result.estimate
        gap = abs(optimum - value)
        rows.append(
            (
                gap <= estimate.gap.high + 1e-6,
                estimate.objective.low <= value <= estimate.objective.high,
                gap > 1e-6,
            )
        )
        assert estimate.gap.high < 0.3 * optimum
    gaps, values, suboptimal = np.sum(rows, axis=0)
    # At a true rate of 90%, fewer than 32 of 40 come about once in sixty times.
    assert min(gaps, values) >= 32
    assert suboptimal >= 8


def test_an_interval_is_students():
    assert Interval.around([1, 2, 3, 6], 0.95).high == pytest.approx(3 + 3.182446 * (14 / 3) ** 0.5 / 2)
    assert Interval.above_zero([1, 2, 3, 6], 0.95).high == pytest.approx(3 + 2.353363 * (14 / 3) ** 0.5 / 2)


def test_the_objective_is_what_evaluate_gives_on_fresh_scenarios():
    problem = linear()[0]
    result = solve(problem, seed=4)
    assert (result.solver, result.status, result.bound) == ("saa", "feasible", None)
    assert result.costs == evaluate(problem, result, seed=4).costs
    assert result.objective == pytest.approx(result.estimate.objective.mean)


def test_no_two_samples_are_the_same():
    problem, drawn = linear()[0], []

    def sampler(count, rng):
        drawn.append(problem.sample(count, rng))
        return drawn[-1]

    SampleAverageApproximation(sampler=sampler, scenarios=3, replications=2, evaluation_scenarios=7).solve(
        problem
    )
    assert [len(sample) for sample in drawn] == [7, 3, 3, 7, 3, 3]
    assert len({sample[0].tobytes() for sample in drawn}) == 6


@pytest.mark.parametrize("solver", [TabuSearch(), "flow-model", RouteModel(periods="weekly")])
def test_no_gap_is_claimed_without_proven_bounds(solver):
    result = SampleAverageApproximation(solver, target_gap=0).solve(linear()[0])
    assert (result.estimate.gap, result.estimate.relative_gap, result.stats["samples_solved"]) == (
        None,
        None,
        5,
    )
    assert "no gap is claimed" in result.summary()


@pytest.mark.slow
def test_samples_grow_until_the_target_gap_or_their_limit():
    problem, optimum, worth = linear()
    result = SampleAverageApproximation(scenarios=1, target_gap=0.004).solve(problem)
    assert result.estimate.scenarios > 4
    assert result.estimate.relative_gap < 0.005
    assert worth(result.design) > 0.996 * optimum
    result = SampleAverageApproximation(scenarios=1, target_gap=0, max_scenarios=3).solve(problem)
    assert "not reached with samples of 3" in result.summary()


def one_or_other(count, rng):
    """All demand is at one customer or at the other."""
    return 100.0 * np.eye(2)[rng.integers(2, size=count)]


def test_with_a_sampler_only_sites_come_first_and_the_stochastic_solution_has_a_value():
    # Mean demand is split, and pools best at the middle site. Real demand never needs pooling.
    problem = RiskPoolingProblem(
        [10, 10, 10], [[0, 9], [9, 0], [0.2, 0.2]], [1, 1], throughput_cost=lambda x: 5 * x**0.5
    )
    result = SampleAverageApproximation(sampler=one_or_other).solve(problem)
    assert result.design.open.tolist() == [True, True, False]
    assert (result.objective, result.estimate.gap.high) == pytest.approx((70, 0), abs=0.01)
    assert result.estimate.stochastic_value.mean == pytest.approx(10)
    assert evaluate(problem, result).costs["fixed"] == 20


@pytest.mark.parametrize(
    "wrap", [lambda m: (m, m), lambda m: {"mean": m}, lambda m: RiskPoolingProblem([1, 1], 1 - np.eye(2), m)]
)
def test_a_sampler_may_give_a_pair_arguments_by_name_or_a_problem(wrap):
    problem = RiskPoolingProblem([1, 1], 1 - np.eye(2), [0, 0])
    assert solve(problem, "saa", sampler=lambda count, rng: wrap(one_or_other(count, rng))).objective == 2


def test_a_shared_assignment_comes_first_too():
    problem = RiskPoolingProblem([0, 0], [[[1], [4]], [[5], [3]]], 1, shared_assignment=True)
    result = SampleAverageApproximation(evaluation_scenarios=400).solve(problem)
    assert result.design.assignment.tolist() == [[0], [0]]
    assert result.objective == pytest.approx(3, abs=0.3)


def test_a_start_is_kept_unless_it_is_beaten():
    problem = linear()[0]
    good = SampleAverageApproximation(scenarios=100).solve(problem)
    for seed in range(5):
        result = SampleAverageApproximation(scenarios=1, replications=2).solve(problem, start=good, seed=seed)
        assert result.objective >= evaluate(problem, good, seed=seed).objective


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"replications": 1}, "replications is 1"),
        ({"confidence": 95}, "confidence is 95"),
        ({"solver": "tabu"}, "unknown solver 'tabu'"),
        ({"solver": TabuSearch()}, "tabu solves location-transport"),
        ({"sampler": 3}, "sampler is 3"),
        (
            {"sampler": lambda count, rng: np.ones((3, 8))},
            "the sampler, asked for 100 scenarios: mean has shape",
        ),
        ({"sampler": lambda count, rng: {"means": 1}}, "did you mean 'mean'"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        SampleAverageApproximation(**settings).solve(generate.risk_pooling(8))


def with_a_rare_disaster(chance):
    """Once in a long while, a far customer needs a great deal. Its own site is then worth having."""
    mean = np.random.default_rng(0).uniform(8, 12, (5, 3)) * [1, 1, 0]
    mean[-1, 2] = 30 / chance
    lanes = [[0, 1, 9], [1, 0, 9], [9, 9, 0]]
    return RiskPoolingProblem([15, 15, 40], lanes, mean, probability=[(1 - chance) / 4] * 4 + [chance])


@pytest.mark.parametrize("chance", [0.005, 0.03])
@pytest.mark.slow
def test_the_intervals_hold_with_a_rare_and_dear_scenario(chance):
    problem = with_a_rare_disaster(chance)
    best, covered, missed = least_cost(problem), [], 0
    for seed in range(60):
        result = solve(problem, "saa", scenarios=5, seed=seed, threads=1, stochastic_value=seed < 10)
        value = least_cost(problem.changed(forced_open=result.design.open, forced_closed=~result.design.open))
        found, slack = result.estimate, 1e-9 * value
        covered.append(
            (
                found.objective.low - slack <= value <= found.objective.high + slack,
                value - best <= found.gap.high + slack,
            )
        )
        missed += value > 1.01 * best
        assert result.objective == pytest.approx(value, rel=0.05)
    assert min(np.sum(covered, axis=0)) >= 57
    assert missed >= 20 or chance > 0.01


def test_where_the_scenarios_cannot_be_listed_a_note_says_what_a_sample_may_miss():
    problem = with_a_rare_disaster(0.01)

    def sampler(count, rng):
        return problem.mean[rng.choice(5, count, p=problem.probability)]

    notes = [solve(problem, "saa", sampler=sampler, scenarios=5, seed=seed).notes[-1] for seed in range(8)]
    assert all("too narrow" in note for note in notes)
    assert {"needs about" in note for note in notes} == {True, False}
    depots = linear()[0].changed(orders=OrderProcess([2] * 7 + [5000], LogNormal([30] * 7 + [1e5], 20)))
    assert "rare orders of point '7'" in solve(depots, scenarios=2).notes[-1]
