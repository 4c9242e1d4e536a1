"""Where piqp cannot be installed, HiGHS solves the quadratic programs."""

import sys

import numpy as np
import pytest

from netdesign import generate, simulate
from netdesign.engines.quadratic import QuadraticProgram
from tests.lanes import random_lanes


def hide_piqp(monkeypatch):
    monkeypatch.setitem(sys.modules, "piqp", None)


@pytest.mark.parametrize("hidden", [False, True])
def test_either_engine_finds_the_minimiser_for_each_right_hand_side(hidden, monkeypatch):
    """min x + y², with x + y = rhs and 0 ≤ x ≤ 2."""
    if hidden:
        hide_piqp(monkeypatch)
    cost, squares, lower = np.array([[1.0, 0.0], [0.0, 1.0], [0.0, -np.inf]])
    program = QuadraticProgram(cost, squares, lower, np.ones((1, 2)), np.eye(1, 2), np.array([2.0]))
    for rhs, best in ((2.0, [1.5, 0.5]), (5.0, [2, 3]), (-1.0, [0, -1]), (2e-7, [0, 0])):
        assert program.solve(np.array([rhs])) == pytest.approx(best, abs=1e-6)


def test_lanes_run_without_piqp(monkeypatch):
    problem = generate.lanes(3, 2, 8, 2, 6)
    # Some backlog costs nothing in these, so the network method hands days over.
    awkward = [each for each in map(random_lanes, range(120)) if simulate(each).piqp_solves]
    expected = simulate(problem).cost, [simulate(each).cost for each in awkward]
    hide_piqp(monkeypatch)
    assert simulate(problem, method="piqp").cost == pytest.approx(expected[0], rel=1e-5)
    assert awkward
    assert [simulate(each).cost for each in awkward] == pytest.approx(expected[1], rel=1e-4, abs=1e-5)
