"""Comparisons with real worker processes."""

import ctypes
import json
import os
import signal
import subprocess
import sys
import textwrap
import threading
import time
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest

import netdesign
from examples.cutting_stock import cutting_stock
from netdesign import BranchAndPrice, InputError, RiskPoolingDesign, Solver, compare, generate
from tests.networks import optimum, triangle

SMALL = {"a": generate.risk_pooling(6, 2, beta=0.001), "b": generate.risk_pooling(6, 1, theta=10, seed=1)}


@dataclass(frozen=True)
class OpenAll(Solver):
    name, model = "open-all", "risk-pooling"

    def search(self, problem, run):
        """`begin` has already served everyone over the cheapest lane."""


class Moody:
    """A class that shares nothing with ours, and misbehaves in another way for each seed."""

    def solve(self, problem, seed):
        result = BranchAndPrice(backend="highs").solve(problem)
        match seed:
            case 1:
                ctypes.string_at(0)
            case 2:
                # It holds the interpreter, so nothing inside the process could stop it.
                ctypes.PyDLL(None).sleep(600)
            case 3:
                raise ZeroDivisionError("by nothing")
            case 4:
                vars(problem)["fixed_cost"] = 0 * problem.fixed_cost
                return BranchAndPrice(backend="highs").solve(problem)
            case 5:
                return RiskPoolingDesign(np.zeros(6), result.design.assignment)
            case 6:
                poor = OpenAll().solve(problem)
                return replace(poor, status="optimal", bound=poor.objective)
            case 7:
                return replace(result, status="infeasible", design=None)
            case 8:
                print("noise on standard output")
                return np.ones(40_000_000).sum() and result.design
            case 9:
                sys.exit(3)
        return result.design


@pytest.mark.slow
def test_every_row_is_what_a_direct_solve_gives():
    found = compare(SMALL, ["branch-and-price", OpenAll], seeds=[0, 3], gap=1e-7, backend="highs")
    cases = [(p, s, seed) for p in SMALL for s in ("branch-and-price", "open-all") for seed in (0, 3)]
    assert list(zip(found["problem"], found["solver"], found["seed"], strict=True)) == cases
    assert found.best == pytest.approx({name: optimum(problem) for name, problem in SMALL.items()})
    for trial, behind in zip(found, found["gap_to_best"], strict=True):
        solver = OpenAll() if trial.solver == "open-all" else BranchAndPrice(backend="highs")
        direct = solver.solve(SMALL[trial.problem], gap=1e-7, seed=trial.seed)
        assert (trial.status, trial.objective, trial.bound) == (direct.status, direct.objective, direct.bound)
        assert (trial.result.design, trial.open) == (direct.design, direct.design.open.sum())
        assert behind == pytest.approx(direct.objective / found.best[trial.problem] - 1)
        assert min(trial.time, trial.memory) > 0
    assert found.frame().shape == (8, 18)


@pytest.mark.slow
def test_a_solver_that_misbehaves_costs_only_its_own_row():
    found = compare({"a": SMALL["a"]}, [Moody], seeds=11, kill_after=3, executor=2)
    expected = {
        1: ("failed", "Segmentation fault"),
        2: ("hung", "no answer in 3 s"),
        3: ("failed", "ZeroDivisionError: by nothing"),
        4: ("wrong", "but its design comes to"),
        5: ("wrong", "which is closed"),
        6: ("wrong", "is beaten by a design"),
        7: ("wrong", "called infeasible"),
        9: ("failed", "exit status 3"),
    }
    for trial in found:
        status, note = expected.get(trial.seed, ("feasible", ""))
        assert (trial.status, note in trial.note) == (status, True), trial
    assert [found["gap_to_best"][seed] for seed in (0, 8, 10)] == [0, 0, 0]
    assert found["objective"][4] > found["objective"][0]
    # Seed 8 fills 305 MB, which must not show in the run after it.
    assert found["memory"][8] - 250 > max(found["memory"][0], found["memory"][10])
    assert found.summary()["faulty"] == [8]


@pytest.mark.slow
def test_the_other_families_are_judged_by_evaluate():
    lanes, depots = generate.lanes(2, 1, 3, 1, 8), generate.location_transport()
    echelons, rolls = generate.two_echelon(), cutting_stock(30, {15: 1, 10: 2, 6: 4})
    found = compare(
        [lanes, echelons, rolls, triangle().changed(unit_cost=np.full((3, 3), np.inf))], gap=0.05, threads=1
    )
    assert found["problem"] == ["lanes", "two-echelon", "covering", "risk-pooling"]
    assert found["status"] == ["feasible", "optimal", "optimal", "infeasible"]
    for trial, problem in zip(found, (lanes, echelons, rolls), strict=False):
        assert trial.objective == netdesign.evaluate(problem, trial.result).objective

    found = compare(depots, [netdesign.RouteModel(scenarios=1), "flow-model"], threads=1, backend="highs")
    assert found["solver"] == ["route-model(scenarios=1)", "flow-model"]
    assert found["objective"] == [netdesign.evaluate(depots, trial.result).objective for trial in found]
    assert (found["status"][0], found.best["location-transport"]) == ("optimal", max(found["objective"]))
    assert found["objective"][0] != found.trials[0].result.objective


COUNTED = """
import os, pathlib, time

class Counted:
    def solve(self, problem, seed):
        with open("calls", "a") as log:
            print(seed, os.getpid(), file=log)
        while seed == 2 and pathlib.Path("wait").exists():
            time.sleep(0.01)
        if seed == 3 and not pathlib.Path("mended").exists():
            raise ValueError("broken")
        return problem.simple_design()
"""


def until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def gone(pid):
    stat = Path(f"/proc/{pid}/stat")
    try:
        return stat.read_text().rpartition(") ")[2][0] == "Z"
    except OSError:
        return True


@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGINT], ids=["killed", "interrupted"])
@pytest.mark.slow
def test_a_stopped_comparison_resumes_with_nothing_lost(tmp_path, monkeypatch, blow):
    monkeypatch.chdir(tmp_path)
    netdesign.write(SMALL["a"], "a")
    Path("mine.py").write_text(COUNTED)
    for name in ("wait", "calls"):
        Path(name).touch()
    command = [
        sys.executable,
        "-m",
        "netdesign",
        *["compare", "a", "--solver", "mine.py:Counted", "--seeds", "4", "--out", "o", "--json"],
    ]

    def calls():
        return [list(map(int, line.split())) for line in Path("calls").read_text().splitlines()]

    def run(*more):
        done = subprocess.run([*command, *more], capture_output=True, text=True, check=True)
        return [row["status"] for row in json.loads(done.stdout)], [seed for seed, _ in calls()]

    with subprocess.Popen(
        command, stdout=subprocess.PIPE, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as first:
        until(lambda: len(calls()) == 3)
        first.send_signal(blow)
        printed = first.communicate()[0]
    until(lambda: gone(calls()[2][1]))
    assert len(netdesign.read_comparison("o")) == 2
    Path("wait").unlink()
    assert run() == (["feasible"] * 3 + ["failed"], [0, 1, 2, 2, 3])
    if blow == signal.SIGINT:
        assert (first.returncode, len(json.loads(printed))) == (1, 2)
        Path("mended").touch()
        assert run("--retry") == (["feasible"] * 4, [0, 1, 2, 2, 3, 3])
        assert {path.name for path in Path("o").iterdir()} >= {
            "table.tex",
            "profile.png",
            "convergence.png",
        }


def test_a_misspelt_class_is_named(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(COUNTED)
    status, _, err = cli("compare --suite shu-sun --solver mine.py:Countd")
    assert (status, err) == (
        2,
        "error: --solver mine.py:Countd: unknown class 'Countd'; did you mean 'Counted'?\n",
    )


@pytest.mark.slow
def test_a_record_is_not_used_for_other_data_or_settings(tmp_path):
    problem, solver = SMALL["a"], BranchAndPrice(backend="highs")
    first = compare({"p": problem}, {"s": solver}, out=tmp_path)
    assert (
        compare({"p": generate.risk_pooling(6, 2, beta=0.001)}, {"s": solver}, out=tmp_path).trials
        == first.trials
    )
    dearer = compare({"p": problem.changed(fixed_cost=2 * problem.fixed_cost)}, {"s": solver}, out=tmp_path)
    assert dearer["objective"] > first["objective"]
    assert netdesign.read_comparison(tmp_path).trials == dearer.trials
    assert len(list((tmp_path / "runs").iterdir())) == 2


@pytest.mark.slow
def test_a_script_needs_no_main_guard_and_may_hold_lambdas(tmp_path):
    script = """
        import netdesign
        print("once")
        class Mine(netdesign.LagrangianRelaxation): pass
        problem = netdesign.RiskPoolingProblem([1, 2], [[1], [1]], 4, throughput_cost=lambda x: x**0.5)
        found = netdesign.compare(problem, Mine)
        print(found["solver"], found["objective"])
    """
    (tmp_path / "script.py").write_text(textwrap.dedent(script))
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("once\n['Mine'] [7.0]\n", "")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"solvers": ["lagrangan"]}, "problem 'a': unknown solver 'lagrangan'; did you mean"),
        ({"solvers": [netdesign.TabuSearch()]}, "problem 'a': tabu solves location-transport"),
        ({"solvers": [object]}, "no method `solve`"),
        ({"solvers": [optimum]}, "optimum takes arguments"),
        ({"best_known": {"a": np.nan}}, "is nan"),
        ({"solvers": []}, "needs a solver"),
        ({"solvers": [netdesign.SampleAverageApproximation(solver=threading.Lock())]}, "cannot be sent"),
        ({"problems": [3]}, "it is a int"),
        ({"problems": "nowhere"}, "nowhere"),
        ({"seeds": [1, 1]}, "each once"),
        ({"seeds": 0}, "seeds is 0"),
        ({"time_limit": -1}, "time_limit is -1"),
        ({"executor": "dask"}, "executor is 'dask'"),
        ({"best_known": {"c": 1}}, "unknown problem 'c'"),
        ({"out": os.devnull}, "cannot write"),
    ],
)
def test_bad_input_is_refused_before_any_run(given, message):
    with pytest.raises(InputError, match=message):
        compare(**{"problems": SMALL} | given)
