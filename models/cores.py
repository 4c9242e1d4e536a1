"""How many cores this process may use."""

import os
from collections.abc import Iterator

from netdesign.models.control_groups import GROUPS, PROCESS, group_limits

QUOTA_FILES = ("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us")
"""A quota and its period, in control groups of version 2 and of version 1."""


def _by_affinity() -> int:
    if hasattr(os, "process_cpu_count"):
        return int(os.process_cpu_count() or 1)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _by_quota() -> Iterator[int]:
    """Rounded down: once threads have used up a quota, all of them are halted until the next period."""
    for files in QUOTA_FILES:
        for numbers in group_limits("cpu", files, PROCESS, GROUPS):
            yield numbers[0] // numbers[-1]


def cores() -> int:
    """Those that it may run on, or fewer if a container's or job's CPU quota pays for fewer."""
    return max(min((_by_affinity(), *_by_quota())), 1)
