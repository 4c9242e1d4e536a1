"""What every solver promises."""

import pickle
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec

import numpy as np
import pytest

import netdesign
from netdesign import (
    BranchAndPrice,
    ColumnGeneration,
    CompactModel,
    InputError,
    LagrangianRelaxation,
    RiskPoolingProblem,
    TooLargeError,
    generate,
)
from netdesign.colgen import site_pricing
from tests.networks import tangled, triangle

NEEDS_SCIP = pytest.mark.skipif(find_spec("pyscipopt") is None, reason="pyscipopt is not installed")
SOLVERS = [
    pytest.param(BranchAndPrice(), id="branch-and-price"),
    pytest.param(ColumnGeneration(backend="highs"), id="column-generation"),
    pytest.param(ColumnGeneration.paper(), id="paper"),
    pytest.param(LagrangianRelaxation(), id="lagrangian"),
    pytest.param(CompactModel(backend="scip"), id="compact", marks=NEEDS_SCIP),
]
every_solver = pytest.mark.parametrize("solver", SOLVERS)
SMALL = generate.risk_pooling(10, 2, beta=0.002)


@every_solver
def test_no_time_at_all_still_gives_a_design(solver):
    result = solver.solve(SMALL, time_limit=0)
    assert result.status == "time_limit"
    assert result.objective == netdesign.evaluate(SMALL, result.design).objective


def test_a_deadline_ends_a_search_that_would_not_end():
    result = BranchAndPrice().solve(tangled(120, 3), time_limit=0.5)
    assert result.status == "time_limit"
    assert 0 <= result.bound < result.objective


@every_solver
def test_ctrl_c_returns_the_best_design(solver):
    seen = []

    def press(progress):
        seen.append(progress)
        if len(seen) == 3:
            signal.raise_signal(signal.SIGINT)

    result = solver.solve(tangled(25, 2), callback=press)
    assert result.status == "interrupted"
    assert result.objective <= seen[2].objective
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@every_solver
def test_a_callback_stops_the_run(solver):
    result = solver.solve(tangled(25, 2), callback=lambda progress: (progress.bound or 0) > 0)
    assert result.status == "interrupted"
    assert result.bound > 0


@every_solver
def test_an_error_in_the_callback_reaches_the_caller(solver):
    with pytest.raises(ZeroDivisionError):
        solver.solve(tangled(25, 2), callback=lambda progress: progress.bound and 1 / 0)


@every_solver
def test_a_warm_start_is_never_made_worse(solver):
    best = BranchAndPrice().solve(SMALL, gap=0)
    for start, limit in ((best, 0), (best.design, None)):
        assert solver.solve(SMALL, limit, gap=0.5, start=start).objective <= best.objective


def test_a_start_that_breaks_a_rule_is_refused():
    with pytest.raises(InputError, match="start: customer '0' is served by site '0', over a forbidden lane"):
        netdesign.solve(triangle(), start=netdesign.RiskPoolingDesign([1, 0, 0], [0, 0, 0]))


@pytest.mark.parametrize("solver", SOLVERS[:2] + SOLVERS[3:4])
def test_threads_change_nothing(solver, monkeypatch):
    monkeypatch.setattr(site_pricing, "SHARED_SECONDS", 0)
    state = np.random.get_state()[1].copy()  # noqa: NPY002
    one, three = (solver.solve(tangled(16, 2), seed=5, threads=threads) for threads in (1, 3))
    assert (one.design, one.bound) == (three.design, three.bound)
    assert [(e.objective, e.bound) for e in one.history] == [(e.objective, e.bound) for e in three.history]
    assert (np.random.get_state()[1] == state).all()  # noqa: NPY002


def test_runs_in_other_threads_do_not_disturb_each_other():
    with ThreadPoolExecutor(3) as pool:
        results = list(pool.map(netdesign.solve, [tangled(12, 2)] * 3))
    assert len({(result.design, result.bound) for result in results}) == 1


@every_solver
def test_the_history_only_improves_and_ends_at_the_result(solver):
    result = solver.solve(SMALL)
    times, costs, bounds = np.array([(e.time, e.objective, e.bound or 0) for e in result.history]).T
    assert min(np.diff(times).min(), np.diff(-costs).min(), np.diff(bounds).min()) >= 0
    assert (costs[-1], bounds[-1]) == (result.objective, result.bound)
    assert sum(result.costs.values()) == result.objective


@every_solver
def test_infeasibility_names_the_customer(solver):
    problem = RiskPoolingProblem([1], [[1, np.inf]], 1, customer_ids=["Ayr", "Oban"])
    result = solver.solve(problem)
    assert (result.status, result.design, result.bound) == ("infeasible", None, None)
    assert "no site can serve customer 'Oban'" in result.summary()


@every_solver
def test_nothing_is_printed_unless_asked(solver, capfd):
    solver.solve(SMALL)
    assert capfd.readouterr() == ("", "")
    solver.solve(SMALL, verbose=True)
    out, err = capfd.readouterr()
    assert not out
    assert "gap" in err


def test_importing_is_silent_and_loads_nothing_heavy():
    code = (
        "import sys, netdesign.cli; assert not {'numpy', 'numba'} & set(sys.modules); from netdesign import *"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")


@every_solver
def test_problems_solvers_and_results_pickle(solver):
    result = solver.solve(SMALL)
    problem, twin, copy = pickle.loads(pickle.dumps((SMALL, solver, result)))
    assert copy.to_json() == result.to_json()
    assert twin.solve(problem).design == result.design


def test_a_problem_too_large_for_memory_is_refused_at_once():
    with pytest.raises(TooLargeError, match=r"needs about [\d,.]+ GB.*fewer candidate sites"):
        RiskPoolingProblem(np.ones(10**6), 1, np.ones(10**6))


@pytest.mark.parametrize(
    "limits",
    [{"gap": -1}, {"gap": 5}, {"time_limit": np.nan}, {"seed": 1.5}, {"threads": 0}, {"callback": 3}],
)
def test_bad_limits_are_named(limits):
    with pytest.raises(InputError, match=f"^{next(iter(limits))} is"):
        BranchAndPrice().solve(SMALL, **limits)
