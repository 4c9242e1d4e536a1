"""Ending HiGHS's threads: around our solves, which use none, and before a fork, which would wait for them."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from netdesign.models.errors import EngineError

_this_thread = threading.local()


def _end_threads() -> None:
    """HiGHS keeps threads for each of its callers, and the next solve starts new ones."""
    highs = getattr(sys.modules.get("highspy"), "Highs", None)
    if highs is not None and not getattr(_this_thread, "solving", False):
        highs.resetGlobalScheduler(True)


def guard_forks() -> None:
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=_end_threads)


@cache
def _inherited_threads() -> bool:
    """This may be a fork that was made before netdesign was imported. HiGHS can sometimes disown them."""
    try:
        sys.modules["highspy"].Highs.resetGlobalScheduler(False)
    except RuntimeError:
        return True
    return False


@contextmanager
def highs_solving() -> Iterator[None]:
    if _inherited_threads():
        raise EngineError(
            "HiGHS cannot run in a process that was forked after it had started threads; import netdesign "
            "before the pool starts, or give the pool the start method 'spawn'"
        )
    # A caller's first solve fixes its number of threads, and another number is then an error. So we take
    # none over from the user's own models, and leave none to them.
    _end_threads()
    before, _this_thread.solving = getattr(_this_thread, "solving", False), True
    try:
        yield
    finally:
        _this_thread.solving = before
        _end_threads()
