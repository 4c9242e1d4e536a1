"""Compiling kernels with numba."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from netdesign.engines.compiling.internals import obstacle
from netdesign.engines.compiling.interpreting import standing_for
from netdesign.engines.compiling.kernel_cache import KERNEL_PACKAGES, cache_folder
from netdesign.engines.compiling.plain import compile_plainly

__all__ = [
    "KERNEL_PACKAGES",
    "allocating_kernel",
    "cache_folder",
    "inlined_kernel",
    "inner_kernel",
    "instruction",
    "kernel",
    "on_compile",
    "summing_kernel",
]

Function = TypeVar("Function", bound=Callable[..., Any])

INTERPRETED = bool(numba.config.DISABLE_JIT)
"""With NUMBA_DISABLE_JIT=1 kernels run as plain Python, for a debugger."""

OBSTACLE = obstacle()
LINKED = OBSTACLE is None
"""Whether `linking` suits this numba. Any other compiles in the `plain`, slower way, to the same results."""


def _interpreted(function: Function) -> Function:
    """Like compiled code, it lets integers wrap and divides by zero without a warning."""

    @wraps(function)
    def quietly(*arguments: Any, **named: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*arguments, **named)

    return cast(Function, quietly)


def _compile(function: Function, **options: Any) -> Function:
    if INTERPRETED:
        return function if options.get("no_cpython_wrapper") else _interpreted(function)
    settings = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}
    if not LINKED:
        return cast(Function, compile_plainly(function, settings, cache_folder()))
    from netdesign.engines.compiling.checked_cache import attach
    from netdesign.engines.compiling.linking import Entry

    dispatcher = Entry(function, {}, settings)
    if (folder := cache_folder()) is not None:
        attach(dispatcher, folder)
    return cast(Function, standing_for(dispatcher, function))


def instruction(compiled: Any, plain: Callable[..., Any]) -> Any:
    """Something for kernels to call that is not Python, and a `plain` function that does the same."""
    return plain if INTERPRETED else standing_for(compiled, plain)


def kernel(function: Function) -> Function:
    """Compile a function that creates no arrays. It releases the GIL and counts no references.

    Reference counts are atomic, so threads that share an array would otherwise wait on each other.
    """
    return _compile(function, _nrt=False)


def inner_kernel(function: Function) -> Function:
    """Like `kernel`, for a function that only kernels call, so that it never needs a Python entry."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True)


def inlined_kernel(function: Function) -> Function:
    """Like `inner_kernel`, for a short, busy function: a call would copy the tuples that it takes."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True, forceinline=True)


def summing_kernel(function: Function) -> Function:
    """Like `inlined_kernel`, and it may add in any order, so that its sums use vector instructions.

    The last digits then depend on the processor, though not on the run. It must call no other kernel, which
    numba would compile with the same licence, also for its other callers.
    """
    return _compile(
        function, _nrt=False, no_cpython_wrapper=True, forceinline=True, fastmath={"reassoc", "nsz"}
    )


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
