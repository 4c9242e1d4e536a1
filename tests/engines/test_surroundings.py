"""A run among other people's files, processes and limits."""

import os
import signal
import subprocess
import sys
import threading
import time

import pytest

import netdesign
from netdesign import generate
from netdesign.engines import scip
from netdesign.engines.parallel import workers
from netdesign.engines.parallel.executors import Tasks
from netdesign.engines.parallel.pickling import pack
from netdesign.models import memory
from tests.networks import tangled

linux = pytest.mark.skipif(sys.platform != "linux", reason="needs fork and ulimit")


def python(code, **options):
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, timeout=300, **options
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_a_worker_takes_no_library_from_the_current_folder_but_finds_the_users_modules(tmp_path, monkeypatch):
    for name in ("json", "pickle", "numpy", "queue"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('a file of the user was imported')")
    (tmp_path / "my_helpers.py").write_text("def answer():\n    return 42")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend("")
    with Tasks(1) as tasks:
        assert tasks.map(__import__("my_helpers").answer, [()], 1) == [42]


def test_nothing_that_is_printed_reaches_a_workers_pipe(tmp_path, monkeypatch, capfd):
    (tmp_path / "sitecustomize.py").write_text("import os\nos.write(1, b'welcome')\nprint('to this machine')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    with Tasks(1) as tasks:
        assert tasks.map(os.write, [(1, b"from a solver")], 1) == [13]
    assert "from a solver" in capfd.readouterr().err


def test_workers_start_and_stop_without_process_groups(monkeypatch):
    for name in ("killpg", "setsid"):
        monkeypatch.delattr(os, name, raising=False)
    monkeypatch.setattr(workers, "BOOT", "import os; vars(os).pop('killpg', 0)" + workers.BOOT)
    sleeping = pack(time.sleep, 600)
    with workers.hire("test") as killed, workers.hire("test") as orphaned:
        with pytest.raises(workers.HungError):
            killed.call(sleeping, 0.01)
        workers._send(orphaned._process.stdin, sleeping)
        orphaned._process.stdin.close()
        assert (killed.alive, orphaned._process.wait(60)) == (False, 1)


@linux
@pytest.mark.slow
def test_a_forked_pool_solves_after_highs_has_started_threads():
    code = """
import multiprocessing, highspy, netdesign

def work(_):
    problem = netdesign.generate.location_transport().changed(days=30)
    return netdesign.RouteModel(method="mip", scenarios=1, backend="highs").solve(problem).status

threaded = highspy.Highs()
threaded.silent()
threaded.setOptionValue("threads", 4)
threaded.minimize(threaded.addIntegral(1, 3))
work(0)
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.map_async(work, [0]).get(120))
"""
    assert python(code) == "['optimal']"


def test_a_stop_does_not_wait_for_scip_to_call_python(monkeypatch):
    pyscipopt, release = pytest.importorskip("pyscipopt"), threading.Event()

    class Silent(pyscipopt.Model):
        def optimizeNogil(self):
            signal.raise_signal(signal.SIGINT)
            release.wait(600)

    monkeypatch.setattr(pyscipopt, "Model", Silent)
    monkeypatch.setattr(scip, "PATIENCE", 0.1)
    try:
        result = netdesign.solve(generate.risk_pooling(5, 1), "compact", backend="scip")
    finally:
        release.set()
    assert (result.status, result.design is None) == ("interrupted", False)


@pytest.mark.parametrize(
    ("group", "file"),
    [
        ("0::/jobs/mine", "jobs/memory.max"),
        ("0::/", "memory.max"),
        ("4:memory:/jobs/mine", "memory/jobs/mine/memory.limit_in_bytes"),
        ("4:memory:/docker/unseen", "memory/memory.limit_in_bytes"),
    ],
)
def test_the_memory_check_knows_a_containers_limit(group, file, tmp_path, monkeypatch):
    for name, text in (("cgroup", group), (file, "1000000\n"), ("jobs/mine/memory.max", "max\n")):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(memory, "PROCESS", tmp_path)
    monkeypatch.setattr(memory, "GROUPS", tmp_path)
    assert memory.memory_limit() == 1_000_000


@linux
@pytest.mark.parametrize("kind", ["RLIMIT_AS", "RLIMIT_DATA"])
def test_and_ulimit(kind):
    code = f"""
import resource, numpy, netdesign
resource.setrlimit(resource.{kind}, (4 * 10**9, 4 * 10**9))
try:
    netdesign.RiskPoolingProblem(numpy.ones(20_000), 1, numpy.ones(20_000))
except netdesign.TooLargeError as error:
    print(error)
"""
    assert "needs about 6.4 GB" in python(code)


@pytest.mark.slow
def test_scip_can_be_called_many_times_in_one_process():
    pytest.importorskip("pyscipopt")
    assert {
        netdesign.solve(tangled(4, 1, seed), "compact", backend="scip").status for seed in range(100)
    } == {"optimal"}
