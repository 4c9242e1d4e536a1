"""The cores and the memory that a process may use, on systems that files in a folder stand for."""

import os
import sys

import psutil
import pytest

from netdesign.engines.parallel.executors import Tasks
from netdesign.engines.run import Run
from netdesign.models import cores, memory

V1 = "3:cpu,cpuacct:/job/step"


def quota(folder, microseconds):
    return {f"{folder}/cpu.cfs_quota_us": microseconds, f"{folder}/cpu.cfs_period_us": 100_000}


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({}, 64),
        ({"cgroup": "0::/", "cpu.max": "max 100000"}, 64),
        ({"cgroup": "0::/", "cpu.max": "400000 100000"}, 4),
        ({"cgroup": "0::/", "cpu.max": "125000 50000"}, 2),
        ({"cgroup": "0::/", "cpu.max": "20000 100000"}, 1),
        ({"cgroup": "0::/", "cpu.max": "9900000 100000"}, 64),
        ({"cgroup": "0::/", "cpu.max": ""}, 64),
        ({"cgroup": "0::/a/b", "a/cpu.max": "300000 100000", "a/b/cpu.max": "800000 100000"}, 3),
        ({"cgroup": "0::/a", "other/cpu.max": "100000 100000"}, 64),
        ({"cgroup": V1} | quota("cpu,cpuacct/job", 500_000) | quota("cpu,cpuacct/job/step", -1), 5),
        ({"cgroup": V1} | quota("cpu", 200_000), 2),
        ({"cgroup": V1} | quota("cpu", -1), 64),
        ({"cgroup": "3:cpuset:/job"} | quota("cpu/job", 100_000), 64),
    ],
)
def test_a_quota_limits_the_cores(files, expected, tmp_path, monkeypatch):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(cores, "PROCESS", tmp_path)
    monkeypatch.setattr(cores, "GROUPS", tmp_path)
    monkeypatch.setattr(os, "process_cpu_count", lambda: 64, raising=False)
    assert cores.cores() == Run(None).threads == Tasks(None).threads == expected


@pytest.mark.parametrize("sysconf", [None, lambda _: -1])
def test_memory_is_found_without_sysconf_resource_or_control_groups(sysconf, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "sysconf", sysconf) if sysconf else monkeypatch.delattr(os, "sysconf")
    monkeypatch.setitem(sys.modules, "resource", None)
    monkeypatch.setattr(memory, "PROCESS", tmp_path)
    monkeypatch.setattr(memory, "GROUPS", tmp_path)
    assert memory.memory_limit() == psutil.virtual_memory().total
