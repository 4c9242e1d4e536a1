"""A pricer that is a plain function, or a class that extends nothing."""

from itertools import product

import numpy as np
import pytest

import netdesign
from netdesign import InputError, RiskPoolingProblem, generate

PROBLEM = generate.risk_pooling(6, scenarios=2)


def every_set(a, b, c, G, H):
    sets = np.array(list(product((False, True), repeat=len(a))), bool)
    return sets[np.argmin(sets @ a + G(sets @ b) + H(sets @ c))].tolist()


class Counting:
    calls = 0

    def minimize(self, a, b, c, G, H):
        self.calls += 1
        return every_set(a, b, c, G, H)


@pytest.mark.parametrize("solver", ["branch-and-price", "column-generation", "paper", "lagrangian"])
def test_each_solver_takes_a_function_or_an_object(solver):
    for pricer in (every_set, counting := Counting()):
        result = netdesign.solve(PROBLEM, solver, pricer=pricer, gap=0.001)
        assert result.objective == pytest.approx(netdesign.solve(PROBLEM).objective, rel=0.001)
    assert counting.calls


@pytest.mark.parametrize(
    ("pricer", "message"),
    [
        (lambda a, *_: np.zeros(len(a), bool), "<lambda> is not exact"),
        (lambda *_: None, "returned None; .* or those flags alone"),
        (lambda a, *_: (0.0, a < 0), "or those flags alone"),
        (lambda a: a < 0, "must take the arguments a, b, c, G, H"),
        (Counting, r"give an instance, Counting\(\)"),
    ],
)
def test_a_faulty_one_is_named(pricer, message):
    with pytest.raises(InputError, match=message):
        netdesign.solve(PROBLEM, pricer=pricer)


def test_a_note_says_when_it_plays_no_part():
    notes = netdesign.solve(RiskPoolingProblem([1, 2], [[1], [0]], [1]), pricer=every_set).notes
    assert any("every_set played no part" in note for note in notes)
