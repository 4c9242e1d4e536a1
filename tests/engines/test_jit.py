import json
import os
import re
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numba
import pytest
from numba.core import event

from netdesign.engines import run
from netdesign.engines.compiling import jit, kernel_cache
from tests.test_layout import LAYERS, ROOT


def test_the_fingerprint_covers_every_package_with_kernels_and_all_below():
    sources = {layer: "".join(p.read_text() for p in (ROOT / layer).rglob("*.py")) for layer in LAYERS}
    holders = {layer for layer, text in sources.items() if re.search(r"^@\w*kernel$", text, re.MULTILINE)}
    assert "pricing" in holders
    assert set(LAYERS[min(map(LAYERS.index, holders)) :]) == set(jit.KERNEL_PACKAGES)


@pytest.mark.parametrize("home_is_writable", [True, False])
def test_a_read_only_install_caches_at_home_or_not_at_all(monkeypatch, tmp_path, home_is_writable):
    make = Path.mkdir

    def guarded(path, *args, **named):
        if not (home_is_writable and path.is_relative_to(tmp_path)):
            raise PermissionError
        make(path, *args, **named)

    monkeypatch.setattr(Path, "mkdir", guarded)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(jit, "cache_folder", jit.cache_folder.__wrapped__)
    assert jit.kernel(lambda x: x + 1)(1) == 2
    assert any(tmp_path.rglob("*.nbc")) == home_is_writable


KERNEL = """
from netdesign.engines.compiling.jit import kernel, on_compile

@kernel
def double(x):
    return 2 * x

compiled = []
with on_compile(lambda: compiled.append(1), list):
    print(double(21), double(0.5), bool(compiled))
"""


def python(code, folder, **environment):
    if not (folder / "script.py").exists():
        (folder / "script.py").write_text(code)
    env = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")} | environment
    done = subprocess.run([sys.executable, folder / "script.py"], env=env, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.strip()


@pytest.mark.slow
def test_a_damaged_cache_is_compiled_again_and_mended(tmp_path):
    def swap(first, second):
        data = first.read_bytes()
        first.write_bytes(second.read_bytes())
        second.write_bytes(data)

    assert python(KERNEL, tmp_path) == "42 1.0 True"
    [index], entries = tmp_path.rglob("*.nbi"), sorted(tmp_path.rglob("*.nbc"))
    code = entries[0].read_bytes()
    for damage in (
        lambda: index.write_bytes(index.read_bytes()[:40]),
        lambda: [entries[0].write_bytes(code[:500] + bytes(200) + code[700:]), entries[1].write_bytes(b"")],
        lambda: swap(*entries),
    ):
        damage()
        assert python(KERNEL, tmp_path) == "42 1.0 True"
    assert python(KERNEL, tmp_path) == "42 1.0 False"
    index.unlink()
    index.mkdir()
    assert python(KERNEL, tmp_path) == "42 1.0 True"


def test_the_fingerprint_changes_with_a_file_that_holds_no_kernel(monkeypatch):
    before, read = kernel_cache._fingerprint(), Path.read_bytes
    for name in ("network.py", "arrays.py"):
        monkeypatch.setattr(
            Path, "read_bytes", lambda path, name=name: read(path) + b"#" * (path.name == name)
        )
        assert kernel_cache._fingerprint() != before


def test_the_clock_stands_while_another_thread_compiles(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(run, "time", SimpleNamespace(perf_counter=lambda: now[0]))
    with run.Run(None, time_limit=3) as clock:
        now[0] = 1
        clock.workers.submit(event.start_event, "numba:compile").result()
        now[0] = 50
        assert (clock.elapsed, clock.stopped) == (1, False)
        clock.workers.submit(event.end_event, "numba:compile").result()
        now[0] = 51
        assert (clock.elapsed, clock.stats["compile_seconds"]) == (2, 49)


SOLVES = """
import math
from netdesign import generate, solve
from tests import echelons, lanes, networks, transport

def objectives():
    pooling = networks.tangled(5, 2)
    runs = [
        solve(pooling.changed(throughput_cost=math.log1p)),
        solve(pooling.changed(shared_assignment=True)),
        solve(pooling, "paper"),
        solve(lanes.random_lanes(2)),
        solve(transport.awkward(1)[0], "route-model"),
        solve(echelons.awkward(1)),
        solve(echelons.awkward(2), "genetic", generations=3, elitism_from=2),
    ]
    return [result.objective for result in runs]
"""


@pytest.mark.slow
def test_every_family_solves_alike_without_the_compiler(tmp_path):
    exec(SOLVES, compiled := {})
    plain = python(SOLVES + "print(objectives())", tmp_path, NUMBA_DISABLE_JIT="1", PYTHONPATH=str(ROOT))
    assert json.loads(plain) == pytest.approx(compiled["objectives"]())
