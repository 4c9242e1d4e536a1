"""How much memory this process may use, and when it is collected."""

import gc
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

PROCESS, GROUPS = Path("/proc/self"), Path("/sys/fs/cgroup")


def _physical() -> Iterator[int]:
    with suppress(AttributeError, OSError, ValueError):
        yield os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")


@cache
def _limit_files(process: Path, groups: Path) -> list[Path]:
    """Of the control group and those above it, in either version. A container sees its own at the top."""
    files = [groups / "memory.max", groups / "memory/memory.limit_in_bytes"]
    with suppress(OSError, ValueError):
        for line in (process / "cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            for level in (own := Path(group.lstrip("/")), *own.parents):
                if not controllers:
                    files.append(groups / level / "memory.max")
                elif "memory" in controllers.split(","):
                    files.append(groups / "memory" / level / "memory.limit_in_bytes")
    return [file for file in dict.fromkeys(files) if os.access(file, os.R_OK)]


def _of_containers() -> Iterator[int]:
    for file in _limit_files(PROCESS, GROUPS):
        with suppress(OSError, ValueError):
            yield int(file.read_text())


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
    return min((*_physical(), *_of_containers(), *_left_by_ulimit()), default=math.inf)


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
