"""How much memory this process may use, and when it is collected."""

import gc
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from netdesign.models.control_groups import GROUPS, PROCESS, group_limits

LIMIT_FILES = "memory.max", "memory.limit_in_bytes"
"""In control groups of version 2 and of version 1."""

NEARLY_ALL = 0.95
"""Of the memory. The rest is for handing over a result."""


def _physical() -> float:
    """Linux and macOS have `sysconf`, which answers -1 for what it does not know. Windows needs psutil."""
    with suppress(AttributeError, OSError, ValueError):
        if min(size := os.sysconf("SC_PAGE_SIZE"), pages := os.sysconf("SC_PHYS_PAGES")) > 0:
            return size * pages
    with suppress(ImportError, OSError):
        import psutil

        return float(psutil.virtual_memory().total)
    return math.inf


def _of_containers() -> Iterator[int]:
    for name in LIMIT_FILES:
        yield from map(min, group_limits("memory", (name,), PROCESS, GROUPS))


def _left_by_ulimit() -> Iterator[int]:
    """These limits count what is mapped, and libraries have mapped much of that already."""
    with suppress(ImportError):
        import resource

        for kind, field in ((resource.RLIMIT_AS, "VmSize:"), (resource.RLIMIT_DATA, "VmData:")):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                with suppress(OSError, IndexError):
                    limit -= 1024 * int((PROCESS / "status").read_text().split(field)[1].split()[0])
                yield max(limit, 0)


def memory_limit() -> float:
    """Bytes: the least of the physical memory, a container's or job's share, and `ulimit`. inf if unknown."""
    return min((_physical(), *_of_containers(), *_left_by_ulimit()))


def memory_is_short() -> bool:
    """Whether this process holds nearly all of a limit at which Linux would kill it without an error."""
    try:
        held = int((PROCESS / "statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
    except OSError:
        return False
    return held > NEARLY_ALL * min((_physical(), *_of_containers()))


@contextmanager
def collector_paused() -> Iterator[None]:
    """For work that makes millions of lasting objects, which the collector would walk again and again."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()
