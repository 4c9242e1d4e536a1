"""Running independent tasks here, in local processes, or on a cluster."""

import asyncio
import time
import uuid
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from typing import Any, Self

from netdesign.engines.parallel.cluster import connected, threads_of
from netdesign.engines.parallel.pickling import pack, perform, unpack
from netdesign.engines.parallel.threads import POLL_SECONDS
from netdesign.engines.parallel.workers import dismiss, hire
from netdesign.models.arrays import check_whole
from netdesign.models.cores import cores
from netdesign.models.errors import EngineError, InputError

WORTH_SECONDS = 6.0
"""With no executor named, processes start once the tasks that are left would take this long here."""

CONNECT_SECONDS = 10


def check_executor(executor: Any) -> None:
    """Refuse what `Tasks` cannot run on."""
    if isinstance(executor, int):
        check_whole("executor", executor, 1)
    elif not (
        executor in (None, "serial", "processes")
        or (isinstance(executor, str) and ":" in executor)
        or isinstance(executor, Executor)
        or hasattr(executor, "get_executor")
    ):
        raise InputError(
            f"executor is {executor!r}; give 'serial', 'processes', a number of processes, a Dask client, "
            "its scheduler's address, such as tcp://host:8786, or a concurrent.futures.Executor"
        )


def _never() -> bool:
    return False


class Tasks:
    """Runs calls on an executor, a few at a time. Use it as a context manager.

    Parameters
    ----------
    threads
        How many cores local work may use in all; all of them if None.
    supervising
        The calls only watch over workers that they `hire` for `owner`, so locally they run on threads.
    clock
        Times the calls that run here. One that stops for the compiler judges them better.
    """

    def __init__(
        self,
        executor: Any,
        threads: int | None = None,
        supervising: bool = False,
        clock: Callable[[], float] = time.perf_counter,
    ) -> None:
        check_executor(executor)
        self._given, self._supervising, self._clock = executor, supervising, clock
        self._cores = threads or cores()
        self.owner = uuid.uuid4().hex
        self.threads = self._cores
        """For each call. It can fall while calls are being drawn, so read it for each."""
        self._may_move = executor is None and self._cores > 1
        self._slots, self._local = 1, True
        self._executor: Executor | None = None
        self._client: Any = None
        self._resources = ExitStack()

    def __enter__(self) -> Self:
        given = self._given
        if isinstance(given, int) or given == "processes":
            self._start_local(self._cores if given == "processes" else given)
        elif given not in (None, "serial"):
            self._local, self.threads = False, 1
            if isinstance(given, Executor):
                self._executor, self._slots = given, getattr(given, "_max_workers", cores())
            else:
                self._client = (
                    self._resources.enter_context(connected(given, CONNECT_SECONDS))
                    if isinstance(given, str)
                    else given
                )
                self._executor = self._client.get_executor(pure=False)
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()
        dismiss(self.owner)

    def _start_local(self, processes: int) -> None:
        self._executor = self._resources.enter_context(ThreadPoolExecutor(processes))
        self._slots, self.threads = processes, max(self._cores // processes, 1)

    @property
    def here(self) -> bool:
        """Whether the next call runs in this process."""
        return self._executor is None

    @property
    def slots(self) -> int:
        """How many calls can run at once. A cluster's workers come and go."""
        return self._slots if self._client is None else max(threads_of(self._client), 1)

    def map(self, function: Callable[..., Any], calls: Iterable[tuple[Any, ...]], count: int) -> list[Any]:
        """The answers of `finished`, in the order of the calls."""
        answers = dict(self.finished(function, calls, count))
        return [answers[k] for k in sorted(answers)]

    def finished(
        self,
        function: Callable[..., Any],
        calls: Iterable[tuple[Any, ...]],
        count: int,
        stopped: Callable[[], bool] = _never,
    ) -> Iterator[tuple[int, Any]]:
        """Yield (position, answer) for about `count` calls, each drawn only when there is room to run it.

        Once `stopped`, the calls in progress elsewhere are given up.
        """
        waiting = enumerate(calls)
        while self.here and not stopped() and (call := next(waiting, None)) is not None:
            started, answer = self._clock(), function(*call[1])
            left, seconds = count - call[0] - 1, self._clock() - started
            yield call[0], answer
            if self._may_move and left > 1 and left * seconds > WORTH_SECONDS:
                self._move(min(self._cores, count), function, *call[1])
        running: dict[Future[Any], int] = {}
        try:
            while not self.here and not stopped():
                room, done = self.slots, set[Future[Any]]()
                while len(running) < room and (call := next(waiting, None)) is not None:
                    running[self._submit(function, *call[1])] = call[0]
                if not running:
                    return
                # A cluster is asked about its workers only every twenty polls.
                for _ in range(20):
                    if not done and not stopped():
                        done = wait(running, POLL_SECONDS, FIRST_COMPLETED).done
                for future in sorted(done, key=running.__getitem__):
                    yield running.pop(future), self._answer(future)
        finally:
            self._abandon(running)

    def _move(self, processes: int, function: Callable[..., Any], *arguments: Any) -> None:
        """Go on in processes, unless calls like this one cannot be sent there."""
        self._may_move = False
        try:
            pack(function, *arguments)
        except InputError:
            return
        self._start_local(processes)

    def _submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        assert self._executor is not None
        if self._local and self._supervising:
            return self._executor.submit(function, *arguments)
        pickled = pack(function, *arguments)
        if self._local:
            return self._executor.submit(self._in_worker, pickled)
        with warnings.catch_warnings(), self._blamed():
            # Each task needs its own data, so Dask's advice to send it beforehand would save nothing.
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._executor.submit(perform, pickled)

    def _answer(self, future: Future[Any]) -> Any:
        if self._local:
            return future.result() if self._supervising else unpack(future.result())
        # What the call itself raises comes back inside the outcome.
        with self._blamed():
            outcome = future.result()
        return unpack(outcome)

    @contextmanager
    def _blamed(self) -> Iterator[None]:
        try:
            yield
        except (Exception, asyncio.CancelledError) as error:
            if self._client is not None:
                threads_of(self._client)
            raise EngineError(f"the executor could not run a task: {error!r}") from error

    def _in_worker(self, pickled: bytes) -> bytes:
        with hire(self.owner) as worker:
            return worker.call(pickled)

    def _abandon(self, running: Iterable[Future[Any]]) -> None:
        started = [future for future in running if not future.cancel()]
        while self._local and not all(future.done() for future in started):
            dismiss(self.owner)
            wait(started, POLL_SECONDS)
