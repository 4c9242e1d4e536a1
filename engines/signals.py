"""Ctrl-C and SIGTERM as requests to stop, so that the best design so far is not lost."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

GRACE_SECONDS = 10.0
"""How long SIGTERM is held back in someone else's program, which it must still end."""

ENDINGS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]

_overdue = threading.Event()


@contextmanager
def handled(number: int, handler: Any, *replaceable: Any) -> Iterator[None]:
    """Handlers that a program has set for itself stay, and only the main thread can set any."""
    before = signal.getsignal(number)
    ours = threading.current_thread() is threading.main_thread() and before in replaceable
    if ours:
        signal.signal(number, handler)
    try:
        yield
    finally:
        if ours:
            signal.signal(number, before)


def _as_ctrl_c(number: int, _: object) -> None:
    # Supervisors often send the signal twice: to the process, and to its group.
    signal.signal(number, lambda *_: None)
    raise KeyboardInterrupt


@contextmanager
def endings_as_ctrl_c() -> Iterator[None]:
    """For the command line, which ends by itself once it has saved what it has."""
    with ExitStack() as stack:
        for number in ENDINGS:
            stack.enter_context(handled(number, _as_ctrl_c, signal.SIG_DFL))
        yield


def _terminate() -> None:
    _overdue.set()
    os.kill(os.getpid(), signal.SIGTERM)


@contextmanager
def stopping(stop: Callable[[], object] = bool) -> Iterator[None]:
    """Have Ctrl-C and SIGTERM call `stop`. A second Ctrl-C raises `KeyboardInterrupt`."""
    presses: list[int] = []

    def on_ctrl_c(number: int, _: object) -> None:
        if presses:
            raise KeyboardInterrupt
        presses.append(number)
        stop()

    def on_terminate(number: int, _: object) -> None:
        if _overdue.is_set():
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)
        timer = threading.Timer(GRACE_SECONDS, _terminate)
        timer.daemon = True
        timer.start()
        stop()

    with ExitStack() as stack:
        stack.enter_context(handled(signal.SIGINT, on_ctrl_c, signal.default_int_handler))
        # A pool ends its members by SIGTERM, and waits for them.
        if multiprocessing.parent_process() is None:
            stack.enter_context(handled(signal.SIGTERM, on_terminate, signal.SIG_DFL))
        for number in ENDINGS:
            stack.enter_context(handled(number, lambda *_: stop(), _as_ctrl_c))
        yield
