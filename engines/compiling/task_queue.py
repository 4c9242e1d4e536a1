"""Sharing a list of small tasks among threads from inside a kernel.

Waking a thread from Python takes longer than many such lists do. So helpers stay in a kernel and watch two
counters. The leader works too, and waits only for tasks that have been taken, so it needs no helper to come.
"""

import ctypes
import os
from typing import Any

import numpy as np
from llvmlite import binding as llvm
from numba import types
from numba.extending import intrinsic

from netdesign.engines.compiling.jit import INTERPRETED, inlined_kernel
from netdesign.models.arrays import Ints

TAKEN, DONE, FIRST, END, CLOSED = 0, 16, 32, 33, 34
"""Tickets are numbered on from list to list. Counters that different threads write lie a cache line apart."""

PORTIONS = 32
"""A thread takes this part of a list at a time."""

SPINS = 2000
"""After finding no task so many times in a row, which takes microseconds, a thread offers up its core."""


def new_tickets() -> Ints:
    return np.zeros(CLOSED + 1, np.int64)


def _atomic(operation: str, plain: Any) -> Any:
    """`operation` on ``array[index]`` and a value. It returns the old entry, and orders all other memory."""

    def typed(_typing: Any, array: Any, index: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, _signature: Any, given: Any) -> Any:
            place = builder.gep(context.make_array(array)(context, builder, given[0]).data, [given[1]])
            if operation == "load":
                return builder.load_atomic(place, "seq_cst", 8)
            if operation == "claim":
                # The value is a pair: the entry becomes its second, if it still is its first.
                old, new = (builder.extract_value(given[2], k) for k in range(2))
                return builder.extract_value(builder.cmpxchg(place, old, new, "seq_cst", "seq_cst"), 0)
            return builder.atomic_rmw(operation, place, given[2], "seq_cst")

        return types.int64(array, types.int64, value if operation == "claim" else types.int64), emit

    def interpreted(array: Ints, index: int, value: Any) -> int:
        old = int(array[index])
        array[index] = plain(old, value)
        return old

    return interpreted if INTERPRETED else intrinsic(typed)


def _system_yield() -> Any:
    """The system's call that lets another thread run. Cached code finds it by name."""
    call = ctypes.CDLL("kernel32").SwitchToThread if os.name == "nt" else ctypes.CDLL(None).sched_yield
    llvm.add_symbol("netdesign_yield", ctypes.cast(call, ctypes.c_void_p).value)
    return call if INTERPRETED else types.ExternalFunction("netdesign_yield", types.intc())


_yield = _system_yield()
_load = _atomic("load", lambda old, _: old)
_add = _atomic("add", lambda old, value: old + value)
_claim = _atomic("claim", lambda old, pair: pair[1] if old == pair[0] else old)


@inlined_kernel
def post(tickets: Ints, count: int) -> None:
    """The leader offers a new list, once the last is `finished`."""
    tickets[FIRST] = tickets[END]
    _add(tickets, END, count)


@inlined_kernel
def take(tickets: Ints) -> tuple[int, int]:
    """The first place in the list of the tasks that are now the caller's, and their number, if any."""
    taken, end = _load(tickets, TAKEN, 0), _load(tickets, END, 0)
    count = min((end - tickets[FIRST]) // PORTIONS + 1, end - taken)
    if count > 0 and _claim(tickets, TAKEN, (taken, taken + count)) == taken:
        return taken - tickets[FIRST], count
    return 0, 0


@inlined_kernel
def idle(spins: int) -> int:
    """Count one more look that found nothing to do. The thread that is waited for may need this core."""
    if spins >= SPINS:
        _yield()
    return spins + 1


@inlined_kernel
def hand_in(tickets: Ints, count: int) -> None:
    _add(tickets, DONE, count)


@inlined_kernel
def finished(tickets: Ints) -> bool:
    return bool(_load(tickets, DONE, 0) == _load(tickets, END, 0))


@inlined_kernel
def closed(tickets: Ints) -> bool:
    """Whether Python has set CLOSED, to send the helpers home."""
    return bool(_load(tickets, CLOSED, 0))
