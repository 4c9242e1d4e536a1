"""A stop or a lack of memory, in the middle of one long call, keeps the best design so far."""

import signal
import subprocess
import sys
import threading

import numpy as np
import pytest

import netdesign
from netdesign import BranchAndPrice, ColumnGeneration, CompactModel, Concave, Sqrt, TooLargeError
from netdesign.bnb.risk_pooling.search import Search
from netdesign.colgen.relaxation import bounding
from netdesign.engines import highs, long_calls
from netdesign.engines import run as runs
from netdesign.engines.highs import HighsProgram
from netdesign.models import memory
from netdesign.pricing import Enumeration, LineSweep, pricer
from netdesign.pricing.curves import Curves
from netdesign.pricing.minimum_norm import Terms, minimize_terms
from tests.networks import tangled, triangle

SET = np.ones(1, np.bool_)


@pytest.mark.parametrize("method", [LineSweep(), Enumeration()], ids=repr)
def test_a_halted_pricer_claims_nothing(method):
    items, root = pricer.Items(-np.ones(3), *np.ones((2, 3)), np.zeros(3, np.bool_)), Curves(Sqrt(1), ()).rows
    given = items, 3, root.ravel(), root.ravel(), 0.0, 0.0
    assert pricer._minimize(method.scratch(3)._replace(halt=SET), *given) == -np.inf


def test_a_halted_minimum_norm_point_claims_nothing():
    terms, roots = Terms.empty(3, 2)._replace(a=-np.ones(3), halt=SET), Curves(Sqrt(1), (2,)).rows
    assert minimize_terms(terms, 3, roots, roots)[1] == -np.inf


@pytest.mark.parametrize("kind", [ColumnGeneration, ColumnGeneration.paper, BranchAndPrice])
def test_ctrl_c_ends_a_sweep_in_the_middle(kind, monkeypatch):
    """The cost function stops the run from inside a long sweep, and then waits for the flag."""
    calls, flags, halted_on_stop = [0], [], long_calls.halted_on_stop
    problem = tangled(40, 1).changed(fixed_cost=1e4, unit_cost=np.ones((40, 40)))

    def watched(call, stopped, halt):
        flags.append(halt)
        return halted_on_stop(call, stopped, halt)

    def root(amount):
        calls[0] += bool(flags)
        if calls[0] == 50:
            signal.raise_signal(signal.SIGINT)
            while not flags[-1][0]:
                threading.Event().wait(0.01)
        return amount**0.5

    for module in (pricer, bounding):
        monkeypatch.setattr(module, "halted_on_stop", watched)
    result = kind(pricer="line-sweep").solve(problem.changed(variance_cost=Concave(root)), 60, 0)
    assert (result.status, result.design is None, flags[-1][0]) == ("interrupted", False, True)


def test_a_run_does_not_wait_for_an_engine_that_does_not_ask(monkeypatch):
    free, ended, optimise = threading.Event(), threading.Event(), HighsProgram._optimise

    def deaf(program):
        program._run.interrupted = True
        free.wait()
        optimise(program)
        ended.set()

    monkeypatch.setattr(highs, "MANY_ENTRIES", 0)
    monkeypatch.setattr(HighsProgram, "_optimise", deaf)
    seen = []
    result = CompactModel(backend="highs").solve(triangle(), callback=seen.append)
    seen.clear()
    free.set()
    ended.wait()
    assert (result.status, result.design is None, seen) == ("interrupted", False, [])


def test_a_large_model_gives_the_same_answer_from_its_own_thread(monkeypatch):
    monkeypatch.setattr(highs, "MANY_ENTRIES", 0)
    result = CompactModel(backend="highs").solve(triangle())
    assert (result.status, result.objective) == ("optimal", 2)


def test_the_command_line_ends_without_that_engine():
    code = "from concurrent.futures import Future; from netdesign.engines.ending import wait_at_exit\n"
    code += "wait_at_exit(Future()); from netdesign.cli import main; main()"
    ended = subprocess.run([sys.executable, "-c", code, "--version"], capture_output=True, timeout=120)
    assert (ended.returncode, ended.stdout.split()[0]) == (0, b"netdesign")


def _failing(error):
    def fail(*_):
        raise error

    return fail


@pytest.mark.parametrize("error", [MemoryError("std::bad_alloc"), TooLargeError("a list needs more memory")])
def test_a_search_that_runs_out_of_memory_keeps_its_design_and_bound(monkeypatch, error):
    monkeypatch.setattr(Search, "play_round", _failing(error))
    result = netdesign.solve(tangled(30, 2))
    assert (result.status, "more memory" in result.notes[-1]) == ("feasible", True)
    assert 0.9 * result.objective < result.bound < result.objective


def test_without_a_design_that_is_a_refusal(monkeypatch):
    monkeypatch.setattr(Search, "begin", _failing(MemoryError()))
    with pytest.raises(TooLargeError, match="more memory than this process may use"):
        netdesign.solve(netdesign.RiskPoolingProblem([1, 1], 1, [6, 6, 6], capacity=10))


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux kills a process at its limit")
def test_a_run_stops_before_a_container_would_kill_it(monkeypatch):
    assert not memory.memory_is_short()
    monkeypatch.setattr(memory, "_of_containers", lambda: [1e6])
    monkeypatch.setattr(runs, "SECONDS_BETWEEN_MEMORY_CHECKS", 0)
    result = netdesign.solve(tangled(30, 2))
    assert (result.status, "more memory" in result.notes[-1]) == ("feasible", True)
