"""A Dask cluster, whose loss is told in one line."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from netdesign.models.errors import EngineError, InputError

SILENT_SECONDS = 60
"""A scheduler that does not answer for this long is lost."""


def _without_traceback(record: logging.LogRecord) -> bool:
    return not record.exc_info and record.levelno < logging.ERROR


@contextmanager
def connected(address: str, seconds: float) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise EngineError("a scheduler needs Dask; install netdesign with the extra `dask`") from None
    try:
        client = Client(address, timeout=seconds, set_as_default=False)
    except ValueError as error:
        raise InputError(f"{address!r} is no address of a Dask scheduler: {error}") from None
    except OSError:
        raise EngineError(f"no Dask scheduler answered at {address} in {seconds} s") from None
    # The client logs each failed attempt to reconnect, with its whole stack.
    logs = [logging.getLogger(f"distributed.{name}") for name in ("client", "batched")]
    for log in logs:
        log.addFilter(_without_traceback)
    try:
        yield client
    finally:
        with suppress(Exception):
            client.close()
        for log in logs:
            log.removeFilter(_without_traceback)


def threads_of(client: Any) -> int:
    """How many the cluster's workers have now."""
    with suppress(Exception):
        if client.status == "running":
            return int(sum(client.nthreads(callback_timeout=SILENT_SECONDS).values()))
    where = f" at {client.scheduler.address}" if client.scheduler is not None else ""
    raise EngineError(f"the Dask scheduler{where} is lost; start it again, and repeat the run")
