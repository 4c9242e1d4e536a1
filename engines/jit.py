"""Compiling kernels with numba, behind a disk cache that is never stale and never required."""

import hashlib
import os
import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

KERNEL_PACKAGES = ("engines", "pricing", "operations", "heuristics", "colgen")
"""Every package that holds kernels; a test keeps the list whole."""


def _fingerprint() -> str:
    """Hash all kernel sources. numba watches only a kernel's own file, and misses a changed callee."""
    digest = hashlib.sha256()
    for package in KERNEL_PACKAGES:
        spec = find_spec(f"netdesign.{package}")
        assert spec is not None
        for path in sorted(Path(str(spec.origin)).parent.rglob("*.py")):
            if re.search(rb"^@\w*kernel$", source := path.read_bytes(), re.MULTILINE):
                digest.update(source)
    digest.update(Path(__file__).read_bytes())
    return digest.hexdigest()[:16]


@cache
def cache_folder() -> Path | None:
    """The first writable place for compiled code, or None: then each process compiles for itself."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111 (never raises)
    name = f"kernels-{_fingerprint()}"
    for root in (numba.config.CACHE_DIR, Path(__file__).parent / "__pycache__", Path(home, "netdesign")):
        if root and not str(root).startswith("~"):
            try:
                (folder := Path(root, name)).mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
            except OSError:
                continue
            return folder
    return None


def _compile(function: Function, **options: bool) -> Function:
    dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    if (folder := cache_folder()) is not None:
        # numba reads this setting when caching is switched on, so other users of numba never see ours.
        theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            dispatcher.enable_caching()
        finally:
            numba.config.CACHE_DIR = theirs
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """Compile a function that creates no arrays. It releases the GIL and counts no references.

    Reference counts are atomic, so threads that share an array would otherwise wait on each other.
    """
    return _compile(function, _nrt=False)


def inner_kernel(function: Function) -> Function:
    """Like `kernel`, for a function that only kernels call. It compiles sooner without a Python entry."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True)


def allocating_kernel(function: Function) -> Function:
    """Like `kernel`, for a function that creates arrays."""
    return _compile(function, _nrt=True)


@contextmanager
def on_compile(started: Callable[[], None], ended: Callable[[], None]) -> Iterator[None]:
    """Report when numba starts and ends compiling. Calls nest; loading from the cache is not reported."""

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            started()

        def on_end(self, _: object) -> None:
            ended()

    with event.install_listener("numba:compile", Listener()):
        yield
