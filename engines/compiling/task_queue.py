"""Sharing a list of small tasks among threads from inside a kernel.

Waking a thread from Python takes longer than many such lists do. So helpers stay in a kernel and watch two
counters. The leader works too, and waits only for tasks that have been taken, so it needs no helper to come.
"""

import ctypes
import os
from typing import Any, NamedTuple

import numpy as np
from llvmlite import binding as llvm
from numba import types
from numba.extending import intrinsic

from netdesign.engines.compiling.jit import inlined_kernel, instruction
from netdesign.models.arrays import Bools, Ints

LINE = 16
"""Counters that different threads write lie this many words apart, each in a cache line of its own."""

PORTIONS = 32
"""A thread takes this part of a list at a time."""

SPINS = 2000
"""After finding no task so many times in a row, which takes microseconds, a thread offers up its core."""


class TaskQueue(NamedTuple):
    """Each field is one number. Tasks are numbered on from list to list."""

    taken: Ints
    done: Ints
    first: Ints
    end: Ints
    """The numbers at which the present list begins and ends."""
    closed: Ints
    """Python sets it to send the helpers home."""
    halt: Bools
    """Once it is set, the tasks that are left are not done."""

    @classmethod
    def empty(cls, halt: Bools) -> "TaskQueue":
        taken, done, first, end, closed = np.zeros((5, LINE), np.int64)[:, :1]
        return cls(taken, done, first, end, closed, halt)


def _atomic(operation: str, plain: Any) -> Any:
    """`operation` on a counter and a value. It returns the old count, and orders all other memory."""

    def typed(_typing: Any, counter: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, _signature: Any, given: Any) -> Any:
            place = context.make_array(counter)(context, builder, given[0]).data
            if operation == "load":
                return builder.load_atomic(place, "seq_cst", 8)
            if operation == "claim":
                # The value is a pair: the count becomes its second, if it still is its first.
                old, new = (builder.extract_value(given[1], k) for k in range(2))
                return builder.extract_value(builder.cmpxchg(place, old, new, "seq_cst", "seq_cst"), 0)
            return builder.atomic_rmw(operation, place, given[1], "seq_cst")

        return types.int64(counter, value if operation == "claim" else types.int64), emit

    def interpreted(counter: Ints, value: Any) -> int:
        old = int(counter[0])
        counter[0] = plain(old, value)
        return old

    return instruction(intrinsic(typed), interpreted)


def _system_yield() -> Any:
    """The system's call that lets another thread run. Cached code finds it by name."""
    call = ctypes.CDLL("kernel32").SwitchToThread if os.name == "nt" else ctypes.CDLL(None).sched_yield
    llvm.add_symbol("netdesign_yield", ctypes.cast(call, ctypes.c_void_p).value)
    return instruction(types.ExternalFunction("netdesign_yield", types.intc()), call)


_yield = _system_yield()
_load = _atomic("load", lambda old, _: old)
_add = _atomic("add", lambda old, value: old + value)
_claim = _atomic("claim", lambda old, pair: pair[1] if old == pair[0] else old)


@inlined_kernel
def post(queue: TaskQueue, count: int) -> None:
    """The leader offers a new list, once the last is `finished`."""
    queue.first[0] = queue.end[0]
    _add(queue.end, count)


@inlined_kernel
def take(queue: TaskQueue) -> tuple[int, int]:
    """The first place in the list of the tasks that are now the caller's, and their number, if any."""
    taken, end = _load(queue.taken, 0), _load(queue.end, 0)
    count = min((end - queue.first[0]) // PORTIONS + 1, end - taken)
    if count > 0 and _claim(queue.taken, (taken, taken + count)) == taken:
        return taken - queue.first[0], count
    return 0, 0


@inlined_kernel
def idle(spins: int) -> int:
    """Count one more look that found nothing to do. The thread that is waited for may need this core."""
    if spins >= SPINS:
        _yield()
    return spins + 1


@inlined_kernel
def mark_done(queue: TaskQueue, count: int) -> None:
    _add(queue.done, count)


@inlined_kernel
def finished(queue: TaskQueue) -> bool:
    return bool(_load(queue.done, 0) == _load(queue.end, 0))


@inlined_kernel
def abandoned(queue: TaskQueue) -> bool:
    return bool(_load(queue.closed, 0) or queue.halt[0])
