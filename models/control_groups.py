"""The limits that Linux's control groups put on this process, as in a container or a cluster's job."""

import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

PROCESS, GROUPS = Path("/proc/self"), Path("/sys/fs/cgroup")


@cache
def _folders(controller: str, process: Path, groups: Path) -> list[Path]:
    """Of the process's group and those above it, in either version. A container sees its own at the top."""
    folders = [groups, groups / controller]
    with suppress(OSError, ValueError):
        for line in (process / "cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                own = Path(group.lstrip("/"))
                # Version 1 mounts "cpu,cpuacct" under that name, and usually links "cpu" to it.
                for top in (controllers, controller) if controllers else ("",):
                    folders += [groups / top / level for level in (own, *own.parents)]
    return [folder for folder in dict.fromkeys(folders) if os.access(folder, os.R_OK)]


def group_limits(controller: str, files: tuple[str, ...], process: Path, groups: Path) -> Iterator[list[int]]:
    """The numbers in these files, for each group that sets them. No limit is written as "max" or -1."""
    for folder in _folders(controller, process, groups):
        with suppress(OSError, ValueError):
            numbers = [int(word) for name in files for word in (folder / name).read_text().split()]
            if min(numbers) > 0:
                yield numbers
