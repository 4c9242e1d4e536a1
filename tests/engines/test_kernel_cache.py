"""Cached code is never stale, whoever wrote it, and its files suit Windows."""

import importlib
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numba
import pytest

from netdesign.engines.compiling import jit, kernel_cache

compiled = pytest.mark.skipif(jit.INTERPRETED or not jit.LINKED, reason="nothing is linked")

OUTER = """
import inner
from inner import callee, LIMIT, TABLE, plain
from netdesign.engines.compiling.jit import kernel

@kernel
def outer(x):
    return {}
"""

INNER = """
import numba, numpy
from netdesign.engines.compiling.jit import inner_kernel

LIMIT, TABLE = {0}, numpy.array([{0}])

@inner_kernel
def callee(x):
    return x * LIMIT

@numba.njit
def theirs(x):
    return x * {0}

@numba.extending.register_jitable
def plain(x):
    return x * {0}
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(jit, "cache_folder", kernel_cache.cache_folder.__wrapped__)
    return tmp_path / "cache"


@compiled
@pytest.mark.parametrize(
    "call", ["callee(x)", "LIMIT", "TABLE[0]", "inner.LIMIT", "inner.theirs(x)", "plain(x)"]
)
def test_an_edit_in_another_file_is_compiled_and_an_unchanged_kernel_is_not(call, folder, monkeypatch):
    monkeypatch.syspath_prepend(folder.parent)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (folder.parent / "outer.py").write_text(OUTER.format(call))
    for value in (2, 3, 3):
        (folder.parent / "inner.py").write_text(INNER.format(value))
        importlib.invalidate_caches()
        outer = importlib.import_module("outer").outer
        answer = outer(1)
        del sys.modules["outer"], sys.modules["inner"]
        assert answer == value
    # What numba makes of a plain function cannot be seen from it.
    assert bool(outer.stats.cache_hits) == (call != "plain(x)")


@compiled
def test_our_kernels_have_a_digest_that_is_the_same_in_every_process():
    code = """
from netdesign.colgen.relaxation.ascent import make_trials
from netdesign.engines.compiling.kernel_inputs import inputs_digest
print(inputs_digest(make_trials.py_func, ()))
"""
    [digest] = {
        subprocess.check_output([sys.executable, "-c", code], env=os.environ | {"PYTHONHASHSEED": seed})
        for seed in "123"
    }
    assert len(digest.strip()) == 64


@compiled
def test_the_cache_needs_no_temporary_file_and_has_short_names(folder, monkeypatch):
    written, replace = [], os.replace
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda **_: pytest.fail("this can hang on Windows"))
    monkeypatch.setattr(os, "replace", lambda old, new: written.append(Path(old)) or replace(old, new))
    assert jit.kernel(lambda x: x + 1)(1) == 2
    assert {path.parent.parent for path in written} == {folder}
    assert max(len(path.name) for path in written) < kernel_cache.LONGEST_NAME


def test_on_windows_a_folder_whose_files_would_pass_260_characters_is_passed_over(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(deep := tmp_path / ("d" * 200)))
    assert kernel_cache.cache_folder.__wrapped__().is_relative_to(deep) == (sys.platform != "win32")
    monkeypatch.setattr(sys, "platform", "win32")
    assert not kernel_cache.cache_folder.__wrapped__().is_relative_to(deep)
