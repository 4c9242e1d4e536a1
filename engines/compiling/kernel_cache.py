"""The disk cache of compiled kernels. It is never stale, never trusted when damaged, and never required."""

import hashlib
import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import CompileResultCacheImpl, FunctionCache, IndexDataCacheFile

from netdesign.engines.compiling.kernel_inputs import inputs_digest
from netdesign.models.output import can_write

KERNEL_PACKAGES = ("models", "engines", "pricing", "operations", "heuristics", "colgen")
"""Every package that holds kernels, and all that those may import from; a test keeps the list whole."""

SETTINGS = ("OPT", "BOUNDSCHECK", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT")
"""Those of numba that change the code."""

STEM = 24
"""The characters that name a kernel's files: the start of its name, and a digest of the whole."""

WINDOWS_PATH, LONGEST_NAME = 260, STEM + len("/.999.nbc.tmp.") + 36
"""Paths on Windows must be shorter than the first. While numba writes a file, its name ends in a UUID."""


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


def _fits(folder: Path) -> bool:
    return sys.platform != "win32" or len(str(folder.absolute())) + LONGEST_NAME < WINDOWS_PATH


@cache
def cache_folder() -> Path | None:
    """The first writable place for compiled code, or None: then each process compiles for itself."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111 (never raises)
    name = f"kernels-{_fingerprint()}"
    for root in (numba.config.CACHE_DIR, Path(__file__).parent / "__pycache__", Path(home, "netdesign")):
        if root and not str(root).startswith("~") and _fits(folder := Path(root, name).absolute()):
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                if can_write(folder):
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


class _Place:
    """In the place of numba's locators, which nest long names and probe in a way that can hang on Windows."""

    def __init__(self, folder: Path, function: Callable[..., Any]) -> None:
        self._folder, self._py_file = folder, function.__code__.co_filename

    def ensure_cache_path(self) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)


class _Results(CompileResultCacheImpl):  # type: ignore[misc]
    def __init__(self, folder: Path, function: Callable[..., Any]) -> None:
        self._locator, self._lineno = _Place(folder, function), function.__code__.co_firstlineno


class _Cache(FunctionCache):  # type: ignore[misc]
    """An entry is found by the types of the arguments, the processor, and the `inputs_digest`."""

    def __init__(self, folder: Path, function: Callable[..., Any]) -> None:
        self._name, self._py_func, self._impl = repr(function), function, _Results(folder, function)
        python = sys.implementation.cache_tag, getattr(sys, "abiflags", "")
        name = repr((function.__module__, function.__qualname__, python))
        stem = f"{function.__name__.strip('<>')[: STEM // 2]}-{hashlib.sha256(name.encode()).hexdigest()}"[
            :STEM
        ]
        self._cache_path, self._cache_file = str(folder), _CheckedFiles(str(folder), stem, None)
        self.enable()

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        return signature, codegen.magic_tuple(), self._digest

    def load_overload(self, signature: Any, context: Any) -> Any:
        """numba asks this before it compiles, and saves afterwards, all under one lock."""
        self._digest = inputs_digest(self._py_func, signature) if isinstance(signature, tuple) else None
        self._enabled = self._digest is not None
        return super().load_overload(signature, context)

    def save_overload(self, signature: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, data)


def attach(dispatcher: Any, folder: Path) -> None:
    """Have a kernel cached in `folder`."""
    dispatcher._cache = _Cache(folder, dispatcher.py_func)
