"""The files of linked kernels. They are never stale, never trusted when damaged, and never required.

Like `linking`, this rests on numba's internals.
"""

import hashlib
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core.caching import CompileResultCacheImpl, FunctionCache, IndexDataCacheFile

from netdesign.engines.compiling.kernel_cache import STEM
from netdesign.engines.compiling.kernel_inputs import inputs_digest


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

    @property
    def was_used(self) -> bool:
        """Whether any process has compiled the kernel, for whatever arguments."""
        return bool(self._cache_file._load_index())

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        return signature, codegen.magic_tuple(), self._digest

    def load_overload(self, signature: Any, context: Any) -> Any:
        """numba asks this before it compiles, and saves afterwards, all under one lock."""
        self._digest = inputs_digest(self._py_func, signature) if isinstance(signature, tuple) else None
        (self.disable if self._digest is None else self.enable)()
        return super().load_overload(signature, context)

    def save_overload(self, signature: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, data)


def attach(dispatcher: Any, folder: Path) -> None:
    """Have a kernel cached in `folder`."""
    dispatcher._cache = _Cache(folder, dispatcher.py_func)
