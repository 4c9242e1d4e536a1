"""Running kernels as plain Python, where a problem is solved sooner that way than they are compiled.

The answer is the same either way, so a process may go over to compiled code between any two calls. It does
so once it has interpreted for a while: it then has more to solve than a textbook's example.
"""

import math
import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from types import FunctionType
from typing import Any, TypeAlias, TypeVar

import numpy as np

Compiled = TypeVar("Compiled")

Pause: TypeAlias = Callable[[], AbstractContextManager[None]]
"""Stops a run's clock, as compiling does."""

SECONDS = 4.0
"""That a process may spend in interpreted kernels."""

_IN_PYTHON: dict[int, tuple[object, Callable[..., Any]]] = {}
"""By the identity of each kernel and intrinsic: itself, and the Python function that does the same."""

_NAMESPACES: dict[int, dict[str, Any]] = {}
_this_thread, _one_at_a_time, _spent = threading.local(), threading.RLock(), 0.0


def standing_for(compiled: Compiled, function: Callable[..., Any]) -> Compiled:
    """Note what interpreted code calls in the place of something that only compiled code can."""
    _IN_PYTHON[id(compiled)] = compiled, function
    return compiled


def in_python(value: Any) -> Any:
    """The function that stands for a kernel, with the same for all that it calls. Any other value stays."""
    function = _IN_PYTHON[id(value)][1] if id(value) in _IN_PYTHON else None
    if not isinstance(function, FunctionType):
        return function or value
    if (names := _NAMESPACES.get(id(function.__globals__))) is None:
        names = _NAMESPACES[id(function.__globals__)] = {}
        names.update({name: in_python(each) for name, each in function.__globals__.items()})
    return FunctionType(function.__code__, names, None, function.__defaults__, function.__closure__)


def allow(pause: Pause | None) -> None:
    """Let this thread interpret the kernels that were never compiled, or with None, no longer."""
    _this_thread.pause = pause


def always_compile() -> None:
    """From now on in this process. For one that goes on to larger problems, or times its runs."""
    global _spent
    _spent = math.inf


def instead_of_compiling(kernel: object) -> Callable[..., Any] | None:
    """What to call this once, if this thread may interpret."""
    if (pause := getattr(_this_thread, "pause", None)) is None or _spent > SECONDS:
        return None

    def call(*arguments: Any, **named: Any) -> Any:
        global _spent
        # Like compiled code, it lets integers wrap and divides by zero without a warning.
        with _one_at_a_time, pause(), np.errstate(all="ignore"):
            start = time.perf_counter()
            try:
                return in_python(kernel)(*arguments, **named)
            finally:
                _spent += time.perf_counter() - start

    return call
