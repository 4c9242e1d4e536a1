"""Compiled calls that may outlast a stop.

Python handles Ctrl-C only on its main thread, and between its own instructions. So such a call gets a thread
of its own, while its caller watches the run.
"""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

from netdesign.engines.ending import wait_at_exit
from netdesign.engines.parallel.threads import POLL_SECONDS, OutOfTimeError
from netdesign.models.arrays import Bools

Answer = TypeVar("Answer")

GRACE_SECONDS = 0.3
"""A call may take this long to end by itself."""


def _watched(call: Callable[[], Answer], stopped: Callable[[], bool]) -> Future[Answer]:
    """Returns once the call has ended, or the run has stopped."""
    outcome: Future[Answer] = Future()

    def work() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    wait_at_exit(outcome)
    while not wait([outcome], POLL_SECONDS).done and not stopped():
        pass
    return outcome


def halted_on_stop(call: Callable[[], Answer], stopped: Callable[[], bool], halt: Bools) -> Answer:
    """For kernels that return soon once ``halt[0]`` is set. It then stays so."""
    try:
        outcome = _watched(call, stopped)
    except KeyboardInterrupt:
        halt[0] = True
        raise
    halt[0] |= not outcome.done()
    return outcome.result()


def left_on_stop(call: Callable[[], Answer], stopped: Callable[[], bool]) -> Answer:
    """For an engine that can go for long without asking whether to stop.

    After `OutOfTimeError` the call runs on until it does ask, so touch nothing that it uses.
    """
    if not wait([outcome := _watched(call, stopped)], GRACE_SECONDS).done:
        raise OutOfTimeError
    return outcome.result()
