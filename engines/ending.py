"""Ending the process while an engine is still at work on another thread."""

import atexit
import os
import sys
from concurrent.futures import Future, wait
from typing import Any

_running: set[Future[Any]] = set()

atexit.register(lambda: wait(_running.copy()))


def wait_at_exit(call: Future[Any]) -> None:
    """A thread that came back from an engine while Python was shutting down would crash it."""
    _running.add(call)
    call.add_done_callback(_running.discard)


def exit_without_waiting(status: int) -> None:
    """For a program that has saved all it has: skip that wait, and Python's shutdown with it."""

    def end() -> None:
        if _running:
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(status)

    if _running:
        atexit.register(end)
