"""Sharing tasks among threads, so that a run can stop in the middle of them."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor, wait
from typing import Generic, TypeVar

from netdesign.models.arrays import Bools

Task = TypeVar("Task")
Answer = TypeVar("Answer")

POLL_SECONDS = 0.05


class OutOfTimeError(Exception):
    """The run stopped before the tasks were done."""


class Batch(Generic[Answer]):
    """Tasks that begin on the workers at once. With no workers, they run when their answers are asked for."""

    def __init__(self, workers: Executor | None, tasks: Sequence[Callable[[], Answer]]) -> None:
        self._futures = [workers.submit(task) for task in tasks] if workers else []
        self._answers = [future.result for future in self._futures] or tasks

    def answers(self) -> list[Answer]:
        wait(self._futures)
        return [answer() for answer in self._answers]

    def abandon(self) -> None:
        """Those that have begun run on."""
        for future in self._futures:
            future.cancel()


def for_each(workers: Executor, threads: int, work: Callable[[Task], object], tasks: Sequence[Task]) -> None:
    """Do short tasks on this thread and on any that are idle. It never waits for one to become so."""
    # Threads may share a queue. Without the GIL, they may not share an iterator.
    waiting = deque(tasks)

    def drain() -> None:
        while True:
            try:
                task = waiting.popleft()
            except IndexError:
                return
            work(task)

    helpers = [workers.submit(drain) for _ in range(min(threads, len(tasks)) - 1)]
    try:
        drain()
    finally:
        for helper in helpers:
            if not helper.cancel():
                helper.result()


def share(
    workers: Executor,
    work: Callable[[Task], Answer],
    tasks: Iterable[Task],
    stopped: Callable[[], bool],
    halt: Bools,
) -> list[Answer]:
    """Return the answers in order, or raise `OutOfTimeError`. Long kernels should return once `halt[0]`."""
    futures = [workers.submit(work, task) for task in tasks]
    try:
        for future in futures:
            while not stopped() and not future.done():
                wait([future], POLL_SECONDS)
            if stopped():
                raise OutOfTimeError
        return [future.result() for future in futures]
    finally:
        halt[0] = True
        wait([future for future in futures if not future.cancel()])
        halt[0] = False
