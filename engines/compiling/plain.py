"""Compiling by `numba.jit` and caching by its `cache=True`, for a numba that `linking` does not suit."""

import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, update_wrapper
from pathlib import Path
from typing import Any

import numba
from numba.extending import typeof_impl

from netdesign.engines.compiling.dispatch import USERS_KINDS, selects_users_code
from netdesign.engines.compiling.internals import has
from netdesign.engines.compiling.kernel_cache import fits
from netdesign.engines.compiling.kernel_inputs import inputs_digest
from netdesign.engines.user_code import is_ours

UNDOCUMENTED = "_nrt", "no_cfunc_wrapper", "no_cpython_wrapper"
"""Options that only save time. They are left out if numba does not list them."""

NUMBAS_NAMES = 140
"""The characters that numba may add to a folder's path: a subfolder with a digest, and a temporary file."""

_CONFIGURING = threading.Lock()


def compile_plainly(function: Callable[..., Any], options: dict[str, Any], folder: Path | None) -> Any:
    """Only those of our own kernels that Python calls are cached."""
    cached = is_ours(function) and not options.get("no_cpython_wrapper")
    options = {
        name: value
        for name, value in options.items()
        if name not in UNDOCUMENTED or has("core.cpu:CPUTargetOptions", name)
    }
    return _Entry(function, options, folder) if cached and folder else numba.jit(**options)(function)


class _Entry:
    """A kernel twice over: cached, and not. The second serves other kernels, and calls with a user's code."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any], folder: Path) -> None:
        update_wrapper(self, function)
        self.py_func, self.targetoptions, self._folder = function, options, folder
        self.uncached = numba.jit(**options)(function)

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        if USERS_KINDS and selects_users_code((*arguments, *named.values())):
            return self.uncached(*arguments, **named)
        return self._cached(*arguments, **named)

    @cached_property
    def _cached(self) -> Any:
        """numba watches only a kernel's own file, so the folder's name stands for all else that goes in."""
        digest = inputs_digest(self.py_func, ())
        if digest is None or not fits(folder := self._folder / digest[:12], NUMBAS_NAMES):
            return self.uncached
        # numba reads its setting only while it decorates, so the user's functions keep their own folder.
        # It raises RuntimeError if it finds no place.
        with _CONFIGURING, suppress(AttributeError, RuntimeError):
            theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
            try:
                dispatcher = numba.jit(cache=True, **self.targetoptions)(self.py_func)
            finally:
                numba.config.CACHE_DIR = theirs
            if Path(dispatcher.stats.cache_path).is_relative_to(folder):
                return dispatcher
        return self.uncached


@typeof_impl.register(_Entry)  # type: ignore[untyped-decorator]
def _typeof(entry: _Entry, _context: Any) -> Any:
    return numba.typeof(entry.uncached)
