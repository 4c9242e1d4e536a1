"""Sample average approximation under a risk, and for a class of the user's own."""

from types import SimpleNamespace

import numpy as np
import pytest

import netdesign
from bench.instances import square
from netdesign import CVaR, InputError, SampleAverageApproximation, generate, scenarios
from netdesign.saa.sampling import SAMPLINGS, Outcome
from tests.newsvendor import Newsvendor

QUICK = {"scenarios": 12, "replications": 2, "evaluation_scenarios": 30}


@pytest.mark.parametrize("risk", [None, CVaR(0.95, 1), CVaR(0.7, 0.5)])
def test_the_intervals_hold_about_as_often_as_they_claim(risk):
    problem, held = Newsvendor(risk, 0.5), []
    for seed in range(60):
        result = netdesign.solve(problem, "saa", seed=seed, executor="serial")
        value, gap, true = result.estimate.objective, result.estimate.gap, problem.objective(result.design)
        held.append((value.low <= true <= value.high, true - problem.optimum() <= gap.high))
        assert value.mean == pytest.approx(result.objective)
    assert np.mean(held, axis=0).min() >= 0.88


def test_a_class_of_the_user_s_gets_a_summary_and_the_same_answer_in_processes():
    here, there = (netdesign.solve(Newsvendor(CVaR()), "saa", executor=where) for where in ("serial", 2))
    assert (here.design, here.estimate) == (there.design, there.estimate)
    assert here.estimate.stochastic_value.low > 0
    assert list(here.costs) == ["cost", "risk"]
    assert "sampled gap" in here.summary()


def test_the_three_methods_are_enough_and_a_bound_is_optional():
    plain = SimpleNamespace(
        draw=lambda count, rng: rng.random(count),
        solve_sample=lambda sample, time_limit, gap: (sample.mean(), None),
        costs=lambda design, sample: (sample - design) ** 2,
    )
    result = SampleAverageApproximation().solve(plain)
    assert result.estimate.objective.low < 1 / 12 < result.estimate.objective.high
    assert (result.estimate.gap, result.estimate.stochastic_value) == (None, None)


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"costs": None, "draw": None}, "lacks the methods draw and costs"),
        ({"solve_sample": lambda *_: 5}, "a design and a bound"),
        ({"solve_sample": lambda *_: (5, 1e9)}, "a bound of 1000000000"),
        ({"costs": lambda *_: 5}, "a number for each scenario"),
        ({"risk": CVaR(1, 1)}, "no sample shows the worst"),
    ],
)
def test_a_class_that_breaks_the_protocol_is_told_how(changes, complaint):
    methods = {name: getattr(Newsvendor(), name) for name in ("draw", "solve_sample", "costs")} | changes
    with pytest.raises(InputError, match=complaint):
        SampleAverageApproximation().solve(SimpleNamespace(**{k: v for k, v in methods.items() if v}))


def test_a_registered_sampling_needs_no_more_than_its_protocol_and_the_problem_s(monkeypatch):
    problem = SimpleNamespace(model="own", defaults={}, describe=str, infeasibility=lambda: None, adopt=int)
    found = {"status": "optimal", "objective": 5.0, "bound": 5.0, "design": 5, "notes": (), "stats": {}}
    sampling = SimpleNamespace(
        solvers=(),
        scenarios=3,
        draw=lambda count, rng: np.full(count, 5.0),
        solve=lambda *_: SimpleNamespace(backend=None, engine=None, **found),
        solve_mean=lambda *_: 5,
        first_stage=int,
        outcome=lambda design, sample, limits: Outcome(sample, {"orders": 5.0}),
        presented=lambda design, limits: design,
    )
    monkeypatch.setitem(SAMPLINGS, "own", lambda *_: sampling)
    assert SampleAverageApproximation(sampling).solve(problem).objective == 5


@pytest.mark.parametrize(
    "problem",
    [
        square(8, 60, failures=0.1),
        scenarios.growth(generate.supply_network(2, 4, 6, 1), np.linspace(0.5, 1, 40)),
    ],
)
def test_listed_scenarios_are_judged_by_their_cvar(problem):
    problem = problem.changed(risk=CVaR(0.7, 0.8))
    result, best = netdesign.solve(problem, "saa", **QUICK), netdesign.solve(problem)
    true, estimate = netdesign.evaluate(problem, result).objective, result.estimate
    assert estimate.objective.low <= true * (1 + 1e-9)
    assert true <= estimate.objective.high * (1 + 1e-9)
    assert true - best.objective <= estimate.gap.high + 1e-4 * true
    assert result.costs["risk"] > 0


def test_a_sampler_gives_a_tail_to_a_problem_of_one_scenario():
    problem = generate.risk_pooling(6, 1).changed(risk=CVaR(0.95, 1))
    result = netdesign.solve(
        problem, "saa", sampler=lambda n, rng: problem.mean * rng.uniform(1, 3, (n, 1)), **QUICK
    )
    assert result.costs["risk"] > 0.05 * result.objective
    assert any("hold few of the worst 5%" in note for note in result.notes)


def test_coverage_under_a_risk_is_refused():
    with pytest.raises(InputError, match="risk with coverage"):
        netdesign.solve(square(5, 4, covers=True, coverage=0.5, risk=CVaR()), "saa")
