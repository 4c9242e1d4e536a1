"""Worker processes that can be killed one at a time.

They are new interpreters, not those of `multiprocessing`: a fork hangs HiGHS, a spawn runs the user's script
again, a pool breaks whole when one member dies, and a Dask worker may have no children of that kind.
"""

import math
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Hashable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import IO, Any

from netdesign.engines.compiling.jit import on_compile
from netdesign.engines.parallel.pickling import perform
from netdesign.models.cores import cores
from netdesign.models.errors import EngineError

BOOT = f"""
import os, sys
calls, answers = os.dup(0), os.dup(1)
os.dup2(2, 1)
os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
sys.path[:] = sys.argv[1:]
from {__name__} import serve
serve(calls, answers)
"""
"""The pipes are set aside before any import. What is printed goes to standard error, and input is empty."""

GREETING = b"netdesign worker\n"
"""The answers begin after this. Python's own start-up may have printed something before."""

IDLE_SECONDS, MOST_IDLE = 20.0, 8
"""A worker waits this long for another call, among at most this many. Starting one takes about a second."""

READY, PAUSE, RESUME = "ready", 1, -1


class HungError(EngineError):
    """A call outlasted its time, and its process was killed."""


def _send(stream: IO[bytes], message: object) -> None:
    pickle.dump(message, stream)
    stream.flush()


def _receive(stream: IO[bytes], inbox: "SimpleQueue[Any]", greeting: bytes = b"") -> None:
    """Pass messages on until the other side is gone, and then None."""
    with stream, suppress(EOFError, OSError, pickle.UnpicklingError):
        while greeting and (line := stream.readline()) and not line.endswith(greeting):
            pass
        while True:
            inbox.put(pickle.load(stream))
    inbox.put(None)


def _kill_group(leader: int) -> None:
    """With whatever it has started, where the system has groups."""
    with suppress(OSError, AttributeError):
        os.killpg(leader, signal.SIGKILL)


def _search_path() -> list[str]:
    """Ours, with the current folder last, so that a file there cannot stand in for a library."""
    here, home = Path.cwd(), Path(str(sys.modules["netdesign"].__file__)).resolve().parents[1]
    return sorted(map(str, sys.path), key=lambda entry: Path(entry).resolve() == here != home)


def serve(incoming: int = 0, outgoing: int = 1) -> None:
    """A worker's whole life. It ends with its parent, even in the middle of a call."""
    calls, answers = os.fdopen(incoming, "rb"), os.fdopen(outgoing, "wb")
    answers.write(GREETING)
    inbox: SimpleQueue[Any] = SimpleQueue()
    lock = threading.Lock()

    def listen() -> None:
        _receive(calls, inbox)
        _kill_group(os.getpid())
        os._exit(1)

    def tell(message: object) -> None:
        with lock, suppress(BrokenPipeError):
            _send(answers, message)

    threading.Thread(target=listen, daemon=True).start()
    tell(READY)
    with on_compile(lambda: tell(PAUSE), lambda: tell(RESUME)):
        while (pickled := inbox.get()) is not None:
            outcome = perform(pickled, relay_warnings=True)
            sys.stdout.flush()
            tell(outcome)


class Worker:
    """Makes packed calls, one at a time. Ctrl-C at the terminal does not reach it."""

    def __init__(self, owner: str, kind: Hashable) -> None:
        self.owner, self.kind = owner, kind
        self.notes: dict[str, Any] = {}
        """For those who hire it, from one call to the next."""
        self.compiled = False
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", BOOT, *_search_path()],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=None if sys.__stderr__ else subprocess.DEVNULL,
            # The first is for POSIX and the second for Windows.
            start_new_session=hasattr(os, "setsid"),
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._inbox: SimpleQueue[Any] = SimpleQueue()
        self._ready, self._ending = False, threading.Lock()
        threading.Thread(
            target=_receive, args=(self._process.stdout, self._inbox, GREETING), daemon=True
        ).start()

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def call(self, pickled: bytes, seconds: float = math.inf) -> bytes:
        """The outcome. Starting up and compiling do not count towards `seconds`."""
        assert self._process.stdin is not None
        with suppress(OSError, ValueError):
            _send(self._process.stdin, pickled)
        left, compiling = seconds, 0
        while True:
            counted, started = self._ready and not compiling, time.monotonic()
            try:
                message = self._inbox.get(timeout=max(left, 0) if counted and left < math.inf else None)
            except Empty:
                self.kill()
                raise HungError(f"no answer in {seconds:g} s, so its process was killed") from None
            left -= counted * (time.monotonic() - started)
            if isinstance(message, bytes):
                return message
            if message is None:
                raise EngineError(f"a worker process ended {self._cause()}")
            if message == READY:
                self._ready = True
            else:
                compiling, self.compiled = compiling + message, True

    def _cause(self) -> str:
        with suppress(subprocess.TimeoutExpired):
            # It has closed its pipe, but on a busy machine Python takes seconds to shut down.
            self._process.wait(10)
        self.kill()
        code = self._process.returncode
        return f"with exit status {code}" if code >= 0 else f"by a signal: {signal.strsignal(-code)}"

    def kill(self) -> None:
        with self._ending:
            if self._process.returncode is None:
                _kill_group(self._process.pid)
                self._process.kill()
            self._process.wait()
            with suppress(OSError):
                assert self._process.stdin is not None
                self._process.stdin.close()


_busy: set[Worker] = set()
_idle: dict[Worker, threading.Timer] = {}
_lock = threading.Lock()


def _retire(worker: Worker) -> None:
    with _lock:
        timer = _idle.pop(worker, None)
    if timer is not None:
        timer.cancel()
        worker.kill()


@contextmanager
def hire(owner: str, kind: Hashable = None) -> Iterator[Worker]:
    """An idle worker of this owner and kind, or a new one. Another owner may have changed its code since."""
    with _lock:
        worker = next(
            (each for each in _idle if (each.owner, each.kind) == (owner, kind) and each.alive), None
        )
        if worker is None:
            worker = Worker(owner, kind)
        else:
            _idle.pop(worker).cancel()
        _busy.add(worker)
    try:
        yield worker
    except BaseException:
        worker.kill()
        raise
    finally:
        with _lock:
            _busy.remove(worker)
            if worker.alive:
                timer = _idle[worker] = threading.Timer(IDLE_SECONDS, _retire, [worker])
                timer.daemon = True
                timer.start()
            surplus = list(_idle)[: -max(MOST_IDLE, cores())]
        for each in surplus:
            _retire(each)


def dismiss(owner: str) -> None:
    """Kill an owner's workers. A call in progress then fails."""
    with _lock:
        busy, idle = ([each for each in group if each.owner == owner] for group in (_busy, _idle))
    for worker in busy:
        worker.kill()
    for worker in idle:
        _retire(worker)
