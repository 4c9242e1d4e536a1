"""The disk cache of compiled kernels. It is never stale, never trusted when damaged, and never required."""

import hashlib
import os
import pickle
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import FunctionCache, IndexDataCacheFile

KERNEL_PACKAGES = ("models", "engines", "pricing", "operations", "heuristics", "colgen")
"""Every package that holds kernels, and all that those may import from; a test keeps the list whole."""

SETTINGS = ("OPT", "BOUNDSCHECK", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT")
"""Those of numba that change the code."""


def _fingerprint() -> str:
    """numba watches only a kernel's own file, and misses a changed callee, constant or tuple type."""
    tools = [each.__version__ for each in (numba, llvmlite, np)]
    digest = hashlib.sha256(repr([tools, [getattr(numba.config, name, None) for name in SETTINGS]]).encode())
    for package in KERNEL_PACKAGES:
        spec = find_spec(f"netdesign.{package}")
        assert spec is not None
        for path in sorted(Path(str(spec.origin)).parent.rglob("[!.]*.py")):
            digest.update(path.read_bytes())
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


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """An entry holds its key and a digest.

    Damaged machine code would crash the process, and two processes that save at once can leave the index
    pointing at each other's entry.
    """

    def _load_index(self) -> Any:
        with suppress(Exception):
            return dict(super()._load_index())
        return {}

    def save(self, key: Any, data: Any) -> None:
        packed = self._dump((key, data))
        super().save(key, (hashlib.sha256(packed).digest(), packed))

    def load(self, key: Any) -> Any:
        with suppress(Exception):
            digest, packed = super().load(key)
            if hashlib.sha256(packed).digest() == digest and (entry := pickle.loads(packed))[0] == key:
                return entry[1]
        return None


class _Cache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def save_overload(self, signature: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, data)


def attach(dispatcher: Any, folder: Path) -> None:
    """Have a kernel cached in `folder`, if it can be."""
    # numba reads this setting when a cache is made, so other users of numba never see ours.
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        # Where it cannot write, numba raises, or falls back on a place that has no fingerprint.
        with suppress(RuntimeError, OSError):
            if Path((found := _Cache(dispatcher.py_func)).cache_path).is_relative_to(folder):
                dispatcher._cache = found
    finally:
        numba.config.CACHE_DIR = theirs
