"""Cutting off a call of the user's that goes on after its run has stopped."""

import ctypes
import signal
import threading
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, Self, TypeVar

from netdesign.engines.long_calls import GRACE_SECONDS
from netdesign.engines.parallel.threads import POLL_SECONDS, OutOfTimeError
from netdesign.engines.run import Run
from netdesign.engines.signals import handled

Answer = TypeVar("Answer")

WAKING = getattr(signal, "SIGURG", None)
"""A signal wakes the main thread from a sleep or a wait. This one does nothing if it comes too late."""


class _CutOff(BaseException):
    """Like `KeyboardInterrupt`, it passes the user's `except Exception`."""


def _raise_in(thread: int, kind: type[BaseException] | None) -> None:
    """At the thread's next line of Python. None takes back one that it has not met yet."""
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), kind and ctypes.py_object(kind))


def _wake(*_: object) -> None:
    """Being Python, this handler is where the exception is raised."""


class Watchdog:
    """Makes one call at a time, on the caller's own thread. Use it as a context manager, or `watchdog_of`.

    Compiled code cannot be cut off: the call then ends once it is back in Python.
    """

    def __init__(self, stopped: Callable[[], bool]) -> None:
        self._stopped, self._lock, self._ended = stopped, threading.Lock(), threading.Event()
        self._caller: int | None = None
        self._fired, self._turn, self._resources = False, threading.Lock(), ExitStack()

    def __enter__(self) -> Self:
        if WAKING is not None:
            self._resources.enter_context(handled(WAKING, _wake, signal.SIG_DFL))
        watcher = threading.Thread(target=self._watch, daemon=True)
        watcher.start()
        self._resources.callback(watcher.join)
        self._resources.callback(self._ended.set)
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    def _watch(self) -> None:
        while not self._ended.wait(POLL_SECONDS):
            if self._stopped() and not self._ended.wait(GRACE_SECONDS):
                with self._lock:
                    if (caller := self._caller) is not None:
                        self._fired = True
                        _raise_in(caller, _CutOff)
                        if WAKING is not None and signal.getsignal(WAKING) is _wake:
                            signal.pthread_kill(caller, WAKING)

    def call(self, function: Callable[..., Answer], *arguments: Any) -> Answer:
        """Its answer, or `OutOfTimeError` if the run stopped first.

        Ctrl-C also reaches the user's own engine or child process, so an answer or an error that comes after
        a stop counts for nothing.
        """
        with self._turn:
            return self._watched(function, arguments)

    def _watched(self, function: Callable[..., Answer], arguments: tuple[Any, ...]) -> Answer:
        try:
            try:
                self._caller = threading.get_ident()
                if not self._stopped():
                    answer = function(*arguments)
                    if not self._stopped():
                        return answer
            finally:
                with self._lock:
                    self._caller = None
                    if self._fired:
                        _raise_in(threading.get_ident(), None)
        except (_CutOff, Exception):
            self._caller = None
            if not self._stopped():
                raise
        raise OutOfTimeError


_watchdogs: dict[ExitStack, Watchdog] = {}
_making = threading.Lock()


def watchdog_of(run: Run) -> Watchdog:
    """The one that a run shares with its inner runs, and that ends with it."""
    with _making:
        if run.resources not in _watchdogs:
            _watchdogs[run.resources] = run.resources.enter_context(Watchdog(lambda: run.stopped))
            run.resources.callback(_watchdogs.pop, run.resources)
        return _watchdogs[run.resources]
