"""A numba whose internals are unknown compiles and caches in its own way."""

import json
import os
import re
import sys
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np
import pytest
from numba.core import caching, codegen, cpu

from netdesign.engines.compiling import internals, jit, plain
from netdesign.pricing import pricer, ratio_sort
from tests.engines.test_jit import python
from tests.networks import optimum, tangled
from tests.test_layout import LAYERS, ROOT

pytestmark = pytest.mark.skipif(jit.INTERPRETED, reason="nothing is compiled")


def test_only_one_folder_imports_numba():
    paths = (path for layer in LAYERS for path in (ROOT / layer).rglob("*.py"))
    imports = re.compile(r"^\s*(from|import) (numba|llvmlite)", re.MULTILINE)
    assert {path.parent for path in paths if imports.search(path.read_text())} == {ROOT / "engines/compiling"}


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda patch: None, None),
        (lambda patch: patch.setenv(internals.SWITCH, "1"), "is set"),
        (lambda patch: patch.setattr(numba, "__version__", "1.0.0rc1"), "numba 1.0.0rc1 is not"),
        (lambda patch: patch.setattr(numba, "__version__", "0+unknown"), "is not a version"),
        (lambda patch: patch.delattr(caching, "IndexDataCacheFile"), "IndexDataCacheFile"),
        (lambda patch: patch.delattr(codegen.CPUCodeLibrary, "_optimize_final_module"), "_optimize_final"),
        (lambda patch: patch.setattr(cpu.CPUContext, "get_executable", lambda self: None), "get_executable"),
        (lambda patch: patch.setitem(sys.modules, f"{jit.__package__}.linking", None), "have changed"),
    ],
)
def test_the_check_names_what_is_amiss(monkeypatch, change, reason):
    monkeypatch.delenv(internals.SWITCH, raising=False)
    monkeypatch.setattr(numba, "__version__", "0.62.1")
    change(monkeypatch)
    found = internals.obstacle()
    assert reason in found if reason else found is None


@pytest.fixture
def cached(monkeypatch, tmp_path):
    """Lists the cache's entries."""
    monkeypatch.setattr(jit, "LINKED", False)
    monkeypatch.setattr(jit, "cache_folder", lambda: tmp_path)
    return lambda: list(tmp_path.rglob("*.nbc"))


OFFSET = 1


def shifted(x):
    return x + OFFSET


def test_a_changed_constant_is_compiled_and_the_users_setting_stays(cached, monkeypatch):
    monkeypatch.setattr(plain, "is_ours", lambda _: True)
    before = numba.config.CACHE_DIR, dict(os.environ)
    for offset in (1, 2, 1):
        monkeypatch.setitem(globals(), "OFFSET", offset)
        assert jit.kernel(shifted)(10) == 10 + offset
    assert len(cached()) == 2
    assert (numba.config.CACHE_DIR, dict(os.environ)) == before


def test_nothing_is_cached_if_numba_would_pick_another_folder(cached, monkeypatch):
    monkeypatch.setattr(plain, "is_ours", lambda _: True)
    monkeypatch.setattr(caching.CacheImpl, "_locator_classes", caching.CacheImpl._locator_classes[1:])
    assert jit.kernel(shifted)(10) == 11
    assert not cached()
    assert not list(Path(__file__).parent.rglob("*shifted*.nbc"))


def test_options_that_numba_no_longer_lists_are_left_out(cached, monkeypatch):
    for option in plain.UNDOCUMENTED:
        monkeypatch.setattr(plain, "has", lambda _, name, gone=option: name != gone)
        callee = jit.inner_kernel(shifted)
        assert set(plain.UNDOCUMENTED) - set(callee.targetoptions) == {option}
    assert jit.kernel(lambda x: callee(x))(1) == 2


class OwnScratch(NamedTuple):
    room: np.ndarray


def test_a_users_kernel_is_not_cached_nor_one_of_ours_that_holds_it(cached):
    minimize, root = jit.kernel(pricer._minimize.py_func), np.array([0, 1, 0.5])
    items = pricer.Items(np.array([-3.0]), np.ones(1), np.zeros(1), np.zeros(1, bool))
    pricer.register(OwnScratch, own := jit.kernel(lambda scratch, items, n, g, h, b0, c0: -7.0))
    rest = items, 1, root, root, 0.0, 0.0
    assert own(None, *rest) == minimize(OwnScratch(np.empty(1)), *rest) == -7
    assert not cached()
    assert minimize(ratio_sort.SortScratch(np.empty(1)), *rest) == -2
    assert len(cached()) == 1


SOLVE = """
import json, sys
import numba
numba.__version__ = "0.99.0"
from netdesign import solve
from tests.networks import tangled

result = solve(tangled(5, 2))
linked = any(name.endswith((".linking", ".checked_cache")) for name in sys.modules if "netdesign" in name)
print(json.dumps([result.status, result.objective, "compile_seconds" in result.stats, linked]))
"""


@pytest.mark.slow
def test_an_unknown_numba_solves_to_the_optimum_and_a_second_process_compiles_nothing(tmp_path):
    best = pytest.approx(optimum(tangled(5, 2)))
    for compiles in (True, False):
        found = json.loads(python(SOLVE, tmp_path, PYTHONPATH=str(ROOT)))
        assert found == ["optimal", best, compiles, False]
