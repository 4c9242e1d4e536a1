"""A user's pricer, cost function or `evaluate` is what runs, or the result says that it is not."""

import itertools
import math
import time
from functools import wraps
from typing import NamedTuple

import numpy as np
import pytest

import netdesign
from netdesign import Concave, InputError, PiecewiseLinear, Power, Pricer, SlopeSearch, Sqrt, Subset, generate
from netdesign.engines.compiling import jit
from netdesign.pricing import pricer
from netdesign.pricing.slope_search import SlopeScratch
from tests.networks import tangled

PROBLEM = tangled(5, 2)


class BruteForce(Pricer):
    def __init__(self):
        self.calls = 0

    def minimize(self, a, b, c=0.0, G=None, H=None):
        self.calls += 1
        sets = np.array(list(itertools.product([False, True], repeat=len(a))), bool).reshape(2 ** len(a), -1)
        values = sets @ a + G(sets @ b) + H(sets @ c)
        return Subset(values.min(), sets[values.argmin()])


@pytest.mark.parametrize("solver", ["branch-and-price", "column-generation", "lagrangian"])
@pytest.mark.parametrize(
    "changes",
    [
        {"self_service": True},
        {"throughput_cost": Power(9, 0.7), "variance_cost": PiecewiseLinear([0, 2, 5], [0, 8, 11])},
        {"throughput_cost": math.log1p},
    ],
)
def test_a_pricer_in_python_is_called_and_proves_what_ours_does(solver, changes):
    problem, own = generate.risk_pooling(6, 2, theta=5).changed(**changes), BruteForce()
    mine, ours = (netdesign.solve(problem, solver, pricer=each) for each in (own, "slope-search"))
    assert own.calls
    assert (mine.status, mine.objective) == (ours.status, pytest.approx(ours.objective))
    assert mine.bound == pytest.approx(ours.bound, rel=1e-4)


def overriding(minimize):
    return type("Mine", (SlopeSearch,), {"minimize": minimize})()


def test_an_override_may_call_the_method_that_it_replaces():
    calls = []
    own = overriding(wraps(Pricer.minimize)(lambda *given: calls.append(1) or Pricer.minimize(*given)))
    assert netdesign.solve(PROBLEM, pricer=own).objective == pytest.approx(netdesign.solve(PROBLEM).objective)
    assert calls


@pytest.mark.parametrize(
    ("minimize", "error", "message"),
    [
        (lambda _, a, *rest: Subset(0.0, np.zeros(len(a), bool)), InputError, "Mine.minimize is not exact"),
        (lambda *_: None, InputError, "must return a Subset"),
        (lambda *_: 1 / 0, ZeroDivisionError, "division"),
    ],
)
def test_a_faulty_override_proves_nothing(minimize, error, message):
    with pytest.raises(error, match=message):
        netdesign.solve(PROBLEM, pricer=overriding(minimize))


def test_an_override_that_never_returns_is_cut_off():
    result = netdesign.solve(PROBLEM, pricer=overriding(lambda *_: time.sleep(600)), time_limit=0.2)
    assert (result.status, result.design is None) == ("time_limit", False)


def test_a_pricer_that_plays_no_part_is_named():
    linear, own = PROBLEM.changed(throughput_cost=None, variance_cost=None), BruteForce()
    assert "BruteForce played no part" in netdesign.solve(linear, pricer=own).notes[0]
    assert not own.calls


def test_a_compiled_pricer_is_never_served_stale(monkeypatch):
    def defined(kind, value):
        pricer.register(kind, jit.kernel(lambda scratch, items, n, g, h, b0, c0: value))
        return type("Mine", (Pricer,), {"scratch": lambda _, size: kind(np.empty(size))})()

    def new_type():
        return NamedTuple("Scratch", [("room", np.ndarray)])

    if jit.LINKED and not jit.INTERPRETED:
        monkeypatch.setattr(pricer._minimize._cache._cache_file, "save", lambda *_: pytest.fail("cached"))
    kind = new_type()
    for scratch, value in ((kind, -1.0), (kind, -2.0), (new_type(), -3.0)):
        assert defined(scratch, value).minimize([-1], [1]).value == value
    with pytest.raises(InputError, match="SlopeScratch is taken"):
        defined(SlopeScratch, 0.0)


@pytest.mark.parametrize(
    ("kind", "arguments"), [(Sqrt, [3]), (PiecewiseLinear, [[0, 2, 5], [0, 8, 11]]), (Concave, [math.log1p])]
)
def test_a_cost_function_that_overrides_its_call_is_solved_for_as_it_is(kind, arguments):
    base = kind(*arguments)
    own = type("Mine", (kind,), {"__call__": lambda _, amount: base(amount) / 8})(*arguments)
    found, expected = (
        netdesign.solve(PROBLEM.changed(throughput_cost=each)) for each in (own, lambda x: base(x) / 8)
    )
    assert (found.status, found.objective) == ("optimal", pytest.approx(expected.objective))


def test_with_coefficients_by_site_it_is_refused_unless_it_changes_no_cost():
    class Halved(Sqrt):
        def __call__(self, amount):
            return super().__call__(amount) / 2

    class Named(Sqrt):
        pass

    by_site = np.arange(1.0, 6)
    assert isinstance(PROBLEM.changed(throughput_cost=Named(by_site)).throughput_cost, Named)
    with pytest.raises(InputError, match="throughput_cost: Halved overrides"):
        PROBLEM.changed(throughput_cost=Halved(by_site))


@pytest.mark.parametrize("rebate", [0, 1, -1])
def test_an_overridden_evaluate_costs_the_designs_and_no_bound_is_about_other_costs(rebate):
    class Mine(netdesign.RiskPoolingProblem):
        def evaluate(self, design):
            return netdesign.Evaluation(super().evaluate(design).costs | {"rebate": -rebate})

    problem = Mine([4, 5], [[1, 3], [3, 1]], mean=1)
    result = netdesign.solve(problem)
    assert result.objective == netdesign.evaluate(problem, result).objective == 8 - rebate
    assert "Mine overrides evaluate" in result.notes[0]
    assert result.status == ("feasible" if rebate else "optimal")
    assert any(step.bound is not None for step in result.history) == (not rebate)


def test_no_bound_in_a_history_passes_a_later_design_even_by_rounding():
    class Hasty(netdesign.Solver):
        name, model = "hasty", "risk-pooling"

        def search(self, problem, run):
            run.prove(8 + 1e-7)
            run.report("bound")
            run.offer(netdesign.RiskPoolingDesign([True, False], [0, 0]))

    result = Hasty().solve(netdesign.RiskPoolingProblem([4, 5], [[1, 3], [3, 1]], mean=1))
    assert [(step.objective, step.bound) for step in result.history[-2:]] == [(11, 8), (8, 8)]
