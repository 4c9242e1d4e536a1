"""An engine's unclear answer never prunes a node or proves a bound."""

import itertools
from collections import Counter

import pytest

import netdesign
from netdesign import generate
from netdesign.engines.gurobi import GurobiProgram
from netdesign.engines.highs import HighsProgram
from netdesign.engines.scip import ScipProgram
from tests import transport
from tests.networks import optimum, tangled

DEPOTS, DEMAND = transport.awkward(6, depots=3, points=6, days=3)
POOLING = tangled(5, 2).changed(throughput_cost=None, variance_cost=None)


def doubtful_statuses(backend):
    """All but "optimal". Even a stop that the run did not ask for says nothing about a node."""
    if backend == "gurobi":
        from gurobipy import GRB

        codes = (getattr(GRB.Status, name) for name in dir(GRB.Status) if name.isupper())
        return GurobiProgram, "_optimize", [code for code in codes if code != GRB.OPTIMAL]
    from highspy import HighsModelStatus

    codes = HighsModelStatus.__members__.values()
    return HighsProgram, "_solve", [code for code in codes if code != HighsModelStatus.kOptimal]


def failing(solve, status, start):
    calls = itertools.count()

    def call(*arguments):
        real = solve(*arguments)
        return status if next(calls) >= start else real

    return call


@pytest.mark.parametrize("start", [0, 1])
def test_no_status_of_an_lp_prunes(backend, start, monkeypatch):
    (program, method, statuses), seen = doubtful_statuses(backend), Counter()
    solve, profit, cost = getattr(program, method), transport.best_profit(DEPOTS, DEMAND), optimum(POOLING)
    for status in statuses:
        monkeypatch.setattr(program, method, failing(solve, status, start))
        result = netdesign.RouteModel(demand=DEMAND, backend=backend).solve(DEPOTS, gap=0)
        assert result.status == "feasible", status
        assert result.bound is None or result.bound >= profit
        seen["noted"] += any("nothing was concluded" in note for note in result.notes)
        monkeypatch.setattr(program, method, failing(solve, status, start))
        cold = netdesign.BranchAndPrice(backend=backend, dual_warm_start=False).solve(POOLING)
        assert cold.bound <= cost * (1 + 1e-9) <= cold.objective * (1 + 2e-9)
    assert seen["noted"] >= len(statuses) - 4


def test_a_mip_that_ends_in_doubt_takes_back_its_bounds(backend, monkeypatch):
    program, method, statuses = doubtful_statuses(backend)
    solve, kept = getattr(program, method), 0
    for status in statuses:
        monkeypatch.setattr(program, method, failing(solve, status, 0))
        result = netdesign.RouteModel(demand=DEMAND, method="mip", backend=backend).solve(DEPOTS)
        kept += result.bound is not None
        assert result.bound is not None or {entry.bound for entry in result.history} == {None}
    # Its limits on time and nodes, and an interrupt, leave a true bound.
    assert kept == 3


@pytest.mark.parametrize("status", ["infeasible", "inforunbd", "unknown", "SCIP: error in LP solver!"])
def test_so_does_scip(status, monkeypatch):
    pytest.importorskip("pyscipopt")
    ending = ScipProgram._ending
    monkeypatch.setattr(ScipProgram, "_ending", lambda program, _, best: ending(program, status, best))
    result = netdesign.solve(generate.risk_pooling(6, 1), "compact", backend="scip")
    assert (result.status, result.bound, status in result.notes[0]) == ("feasible", 0, True)


def test_gurobis_models_end_before_their_environment(gurobi, monkeypatch):
    import gurobipy

    events, kept = [], []

    class Model(gurobipy.Model):
        def dispose(self):
            events.append("model")
            super().dispose()

    class Env(gurobipy.Env):
        def dispose(self):
            events.append("environment")
            super().dispose()

    start = GurobiProgram.__init__
    monkeypatch.setattr(GurobiProgram, "__init__", lambda *given: kept.append(given[0]) or start(*given))
    monkeypatch.setattr(gurobipy, "Model", Model)
    monkeypatch.setattr(gurobipy, "Env", Env)
    netdesign.ColumnGeneration(backend="gurobi").solve(tangled(8, 2))
    assert events[: len(kept) + 1] == ["model"] * len(kept) + ["environment"]
    assert kept
