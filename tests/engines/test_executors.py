"""Every executor gives the same results, a Dask cluster that loses a worker included."""

import json
import os
import re
import socket
import subprocess
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import pytest

import netdesign
from netdesign import BranchAndPrice, EngineError, InputError, LinkDropping, generate, robustness
from netdesign.engines.parallel import executors
from netdesign.engines.parallel.executors import Tasks
from tests.comparison.test_compare import until
from tests.test_layout import ROOT

POOLING, LANES = generate.risk_pooling(15, 8), generate.lanes(2, 2, 20, 2, 10)
EXACT = BranchAndPrice(backend="highs")


def approximation(executor, solver=EXACT, problem=POOLING):
    settings = {"scenarios": 2, "replications": 3, "evaluation_scenarios": 5, "executor": executor}
    result = netdesign.SampleAverageApproximation(solver, **settings).solve(problem, seed=4)
    return result.objective, result.design, result.estimate, result.stats["candidates"]


def swept(executor):
    found = netdesign.sweep(
        lambda b: generate.risk_pooling(20, beta=b), [1e-3, 2e-3, 5e-3, 0.1], EXACT, executor=executor
    )
    return found.table(), [(result.design, result.history[0].objective) for result in found.results]


def foreseen(executor):
    return netdesign.foresight(POOLING, EXACT, executor).to_dict()


def compared(executor, solver=EXACT):
    found = netdesign.compare({"p": POOLING}, {"s": solver}, seeds=4, executor=executor)
    return {column: found[column] for column in found.table() if not column.endswith(("time", "memory"))}


def studies(executor):
    design = LinkDropping().solve(LANES)
    return (
        robustness.resampled(LANES, design, 2, changes=["none", "means"], executor=executor),
        robustness.means_against_series(LANES, LinkDropping(), 2, executor=executor),
        robustness.backlog_cost(LANES, solver=LinkDropping(), executor=executor),
    )


def depots(executor):
    return approximation(executor, netdesign.RouteModel(backend="highs"), generate.location_transport())


@pytest.mark.parametrize("work", [approximation, depots, swept, compared, studies])
@pytest.mark.slow
def test_local_processes_change_no_result(work):
    assert work(2) == work("serial")


def test_any_executor_of_the_standard_library_will_do():
    with ThreadPoolExecutor(2) as threads:
        assert swept(threads) == swept("serial")


@pytest.mark.slow
def test_by_default_only_long_work_moves_to_processes(monkeypatch):
    def processes(function):
        with Tasks(None, threads=2) as tasks:
            return [pid == os.getpid() for pid in tasks.map(function, [()] * 4, 4)]

    assert processes(os.getpid) == [True] * 4
    monkeypatch.setattr(executors, "WORTH_SECONDS", 0)
    assert processes(os.getpid) == [True, False, False, False]
    with socket.socket() as cannot_be_sent:
        assert processes(lambda: cannot_be_sent and os.getpid()) == [True] * 4
    assert approximation(None) == approximation("serial")


def test_a_broadcast_array_arrives_as_one():
    """Written out in full, it could change the last digit of a sum."""
    with Tasks(1) as tasks:
        assert tasks.map(getattr, [(LANES.backlog_cost, "strides")], 1) == [(8, 0)]


def test_warnings_errors_and_crashes_come_back():
    class PickyError(Exception):
        def __init__(self, first, second):
            super().__init__(first + second)

    def picky():
        raise PickyError("a", "b")

    with Tasks(1) as tasks:
        with pytest.warns(UserWarning, match="careful"):
            tasks.map(warnings.warn, [("careful",)], 1)
        for function, arguments, error, message in (
            (generate.risk_pooling, (0,), InputError, "customers is 0"),
            (picky, (), EngineError, "PickyError"),
            (os._exit, (7,), EngineError, "exit status 7"),
        ):
            with pytest.raises(error, match=message):
                tasks.map(function, [arguments], 1)
        assert tasks.map(abs, [(-1,), (-2,)], 2) == [1, 2]


@dataclass(frozen=True, kw_only=True)
class Stalling(BranchAndPrice):
    """The first run to come names its process in a file, and waits to be killed."""

    marker: str = ""

    def search(self, problem, run):
        try:
            Path(self.marker).symlink_to(f"{os.getpid()} {os.getppid()}")
        except FileExistsError:
            return super().search(problem, run)
        return time.sleep(600)


@pytest.mark.slow
def test_a_stop_reaches_samples_in_other_processes(tmp_path):
    marker = tmp_path / "marker"
    solver = netdesign.SampleAverageApproximation(
        Stalling(marker=str(marker)), evaluation_scenarios=2, executor=2
    )
    result = solver.solve(POOLING, callback=lambda _: marker.is_symlink())
    assert result.status == "interrupted"
    assert POOLING.evaluate(result.design).objective > 0


class Cluster:
    def __init__(self, folder, stack):
        self._stack, self._folder, self.workers = stack, folder, {}
        self.scheduler = self._start(
            "scheduler", "--port", "0", "--scheduler-file", file := folder / "scheduler.json"
        )
        until(lambda: file.exists() and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def _start(self, *words):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        env = os.environ | {"PYTHONPATH": str(ROOT), "DASK_TEMPORARY_DIRECTORY": str(self._folder)}
        log = self._stack.enter_context((self._folder / "log").open("a"))
        process = subprocess.Popen(
            [sys.executable, "-m", "dask", *words, *local], env=env, stdout=log, stderr=log
        )
        self._stack.callback(lambda: (process.kill(), process.wait()))
        return process

    def two_workers(self):
        from distributed import Client

        while len(self.workers) < 2:
            worker = self._start("worker", self.address, "--nthreads", "1", "--no-nanny")
            self.workers[worker.pid] = worker
        with Client(self.address, set_as_default=False) as client:
            until(lambda: set(client.run(os.getpid, on_error="ignore").values()) == set(self.workers))
        return self.address

    def kill_the_one_named_in(self, marker):
        until(marker.is_symlink)
        [pid] = set(map(int, str(marker.readlink()).split())) & set(self.workers)
        self.workers.pop(pid).kill()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    pytest.importorskip("distributed")
    with ExitStack() as stack:
        yield Cluster(tmp_path_factory.mktemp("cluster"), stack)


@pytest.mark.parametrize("work", [approximation, compared])
@pytest.mark.slow
def test_a_dask_worker_killed_in_mid_run_changes_no_result(cluster, work, tmp_path):
    address, marker = cluster.two_workers(), tmp_path / "marker"
    with ThreadPoolExecutor() as threads:
        killing = threads.submit(cluster.kill_the_one_named_in, marker)
        found = work(address, Stalling(backend="highs", marker=str(marker)))
        killing.result()
    assert (found, len(cluster.workers)) == (work("serial"), 1)


@pytest.mark.parametrize("work", [swept, studies, foreseen])
@pytest.mark.slow
def test_a_dask_client_changes_no_result_and_is_left_open(cluster, work):
    from distributed import Client

    with Client(cluster.two_workers(), set_as_default=False) as client:
        assert work(client) == work("serial")
        assert client.submit(abs, -1).result() == 1


@pytest.mark.parametrize(
    "line",
    [
        "compare p --solver lagrangian,rounding=false",
        "sweep p --vary z=1,2,3",
        "solve p --solver saa --set scenarios=2",
    ],
)
@pytest.mark.slow
def test_the_command_line_takes_a_scheduler(cluster, line, tmp_path):
    from distributed import Client

    netdesign.write(POOLING, tmp_path / "p")
    command = [
        sys.executable,
        "-m",
        "netdesign",
        *line.split(),
        "--json",
        "--scheduler",
        cluster.two_workers(),
    ]
    with Client(cluster.address, set_as_default=False) as client:

        def performed():
            return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())

        before, done = performed(), subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert (done.returncode, "objective" in done.stdout) == (0, True), done.stderr
        assert performed() > before


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(executors, "CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(EngineError, match=f"no Dask scheduler answered at {address}"):
            swept(address)
    with pytest.raises(InputError, match="no address of a Dask scheduler"):
        swept("nonsense://127.0.0.1:1")


@pytest.mark.slow
def test_a_lost_scheduler_is_told_in_one_line(tmp_path):
    pytest.importorskip("distributed")
    (tmp_path / "mine.py").write_text(
        f"import pathlib, time\nclass Slow:\n    def solve(self, problem):\n"
        f"        pathlib.Path({str(marker := tmp_path / 'started')!r}).touch()\n        time.sleep(60)"
    )
    netdesign.write(POOLING, tmp_path / "p")
    with ExitStack() as stack:
        own = Cluster(tmp_path, stack)
        own._start("worker", own.address, "--nthreads", "1", "--no-nanny")
        words = f"-m netdesign compare p --solver mine.py:Slow --quiet --scheduler {own.address}".split()
        with subprocess.Popen(
            [sys.executable, *words], cwd=tmp_path, stdout=-1, stderr=-1, text=True
        ) as process:
            until(marker.exists)
            own.scheduler.kill()
            _, err = process.communicate()
    assert (process.returncode, len(err.splitlines())) == (1, 1), err
    assert re.match("error: the Dask scheduler .*is lost", err)
