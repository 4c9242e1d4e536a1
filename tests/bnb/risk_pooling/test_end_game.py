"""What closes the gap where the ascent stalls: an LP, the engine's MIP, and sites that cannot be filled."""

import itertools
import threading

import numpy as np
import pytest
from scipy.optimize import linprog

from bench.small_problems import ordinary
from netdesign import BranchAndPrice, CompactModel, RiskPoolingProblem
from netdesign.bnb.risk_pooling import rival
from netdesign.colgen.risk_pooling import tuning
from netdesign.colgen.risk_pooling.box_program import solve_in_box
from netdesign.colgen.risk_pooling.relaxation import PoolingRelaxation
from netdesign.colgen.risk_pooling.root import first_node
from netdesign.engines.run import Run
from netdesign.models.errors import EngineError
from netdesign.operations.risk_pooling.loads import fullest_loads
from netdesign.operations.risk_pooling.network import Network
from tests.proofs.risk_pooling import END_GAME

SOLVER = BranchAndPrice(backend="highs")


def strong_lp(fixed, costs, unserved, most):
    J, n = costs.shape
    serving = np.hstack([np.zeros((n, J)), np.tile(np.eye(n), J + 1)])
    linking = np.hstack([-np.eye(J).repeat(n, axis=0), np.eye(J * n, J * n + n)])
    limited = np.vstack([linking, np.arange(serving.shape[1]) < J])
    cost = np.concatenate([fixed, np.minimum(costs, 1e4).ravel(), np.full(n, unserved)])
    return linprog(cost, limited, np.append(np.zeros(J * n), most), serving, np.ones(n), (0, 1)).fun


@pytest.mark.parametrize("lanes", [10, 5000])
@pytest.mark.parametrize("seed", range(4))
def test_boxes_reach_the_bound_of_the_strong_lp(seed, lanes, monkeypatch):
    monkeypatch.setattr(tuning, "BOX_LANES", lanes)
    monkeypatch.setattr(tuning, "BOX_LANES_EACH", 0)
    rng = np.random.default_rng(seed)
    costs = np.where(rng.random((12, 20)) < 0.3, rng.integers(0, 9, (12, 20)) * (seed % 2), np.inf)
    problem = RiskPoolingProblem(fixed := rng.random(12) * seed, costs, 1, unserved_cost=10.5, max_open=3)
    with Run(problem) as run:
        relaxation = PoolingRelaxation(Network(problem), SOLVER, run)
        root, _ = first_node(relaxation, SOLVER, ascend=False)
        for _ in range(60):
            opened, boxed = solve_in_box(relaxation, root)
            if not boxed:
                break
    assert root.value == pytest.approx(strong_lp(fixed, costs, 10.5, 3), rel=1e-5)
    assert opened.sum() <= 3 + 1e-5


def tight():
    """Ten customers share one assignment over three scenarios, and each site has room for a few."""
    return ordinary(77)


def test_the_engine_closes_a_gap_that_stalls_the_tree_and_the_run_repeats():
    before = threading.active_count()
    one, two = (SOLVER.solve(tight(), threads=count) for count in (1, 2))
    assert (one.status, one.objective) == ("optimal", pytest.approx(CompactModel().solve(tight()).objective))
    assert "HiGHS closed the gap" in one.notes[-1]
    assert (two.objective, two.bound, two.stats["nodes"]) == (one.objective, one.bound, one.stats["nodes"])
    assert threading.active_count() <= before


def test_without_the_end_game_no_engine_is_called():
    solver, steps = BranchAndPrice(end_game=False, integer_master=False), itertools.count()
    result = solver.solve(tight(), callback=lambda _: next(steps) > 40)
    assert (result.status, result.stats["engine_solves"]) == ("interrupted", 0)


def test_the_tree_goes_on_alone_if_the_engine_fails(monkeypatch):
    class Failing(rival.CompactSearch):
        def finish(self, backend):
            tried.append(backend)
            raise EngineError("out of order")

    tried = []

    for change in [*END_GAME, (rival, "CompactSearch", Failing)]:
        monkeypatch.setattr(*change)
    result, expected = (solver.solve(tight(), gap=0.02) for solver in (SOLVER, CompactModel(backend="highs")))
    assert (result.status, tried) == ("optimal", ["highs"])
    assert result.bound <= expected.objective


@pytest.mark.parametrize("unit", [1, 0.1, 0.37, 1e-3, 250, np.pi])
@pytest.mark.parametrize("seed", range(5))
def test_the_fullest_loads_are_those_of_enumeration(seed, unit):
    rng = np.random.default_rng(seed)
    whole, room = rng.integers(0, 30, 6), np.arange(0, 100, 0.5)
    sums = np.array(list(itertools.product((0, 1), repeat=6))) @ whole
    expected = np.array([sums[sums <= each].max() for each in room])
    found = fullest_loads(room * unit * (1 + 1e-10), whole * unit)
    assert (found >= expected * unit).all()
    assert found == pytest.approx((room if unit == np.pi else expected) * unit)


def test_sites_that_cannot_be_filled_are_counted_as_smaller():
    """Eight sites of 125 would hold a hundred demands of 10, if those could be split."""
    unit = np.random.default_rng(0).random((25, 100)) / 10
    result = SOLVER.solve(RiskPoolingProblem(1000, unit, np.full(100, 10), capacity=125), gap=0.01)
    assert (result.status, len(result.design.open_sites), result.stats["nodes"]) == ("optimal", 9, 1)
