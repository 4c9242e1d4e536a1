"""This checkout beside an earlier commit, in turns: `python -m bench.release COMMIT [TURNS]`."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path
from statistics import geometric_mean, median

from bench.harness import table
from bench.instances import DATA, NO_DATA

ROOT = Path(__file__).parents[1]
LAYERS = ("saa", "bnb", "colgen", "heuristics", "operations", "pricing", "engines", "models")

CASES = {
    "Square 500 × 9, θ = 1": "[square(500, 9, seed=s) for s in range(3)], 1e-4",
    "Square 500 × 9, θ = 10": "[square(500, 9, theta=10, seed=s) for s in range(2)], 1e-4",
    "Square 800 × 5, β = 0.001, θ = 0.1": "[square(800, 5, 0.001, 0.1, s) for s in range(2)], 1e-4",
    "Square 200 × 9, with failures": "[square(200, 9, 0.005, 10, s, failures=0.2) for s in range(2)], 1e-4",
    "Square 60 × 5, room for 6, to 1%": "[square(60, 5, room=6, seed=s) for s in range(3)], 1e-2",
    "Holmberg, all": "files('holmberg', '*'), 1e-4",
    "p-median: pmed16, pmed26 and pmed31": "[*files('pmed', 'pmed[12]6'), *files('pmed', 'pmed31')], 1e-4",
    "GapA, one file": "[netdesign.read(DATA / 'sets/ufl_hard/1132GapAS.txt')], 1e-4",
}
"""Python text for some problems and a gap, since each side builds them with its own classes."""

SOLVE = """
import json, sys, time, netdesign
from bench.instances import DATA, square
def files(name, pattern):
    return [build() for build in netdesign.suite(name, pattern).problems.values()]
start = time.perf_counter()
for problem in (square(30, 2), square(20, 2, room=5), files("pmed", "pmed1")[0]):
    netdesign.solve(problem, backend="highs", gap=1e-3)
print(time.perf_counter() - start, flush=True)
for line in sys.stdin:
    problems, gap = eval(line)
    results = [netdesign.solve(problem, backend="highs", gap=gap, time_limit=60) for problem in problems]
    print(json.dumps([sum(r.runtime for r in results), [r.status for r in results]]), flush=True)
"""


def checked_out(commit, folder):
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, check=True, capture_output=True)
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder / "files", filter="data")
    (folder / "files/netdesign").rename(folder / "netdesign")
    for layer in LAYERS:
        (folder / "files" / layer).rename(folder / "netdesign" / layer)
    (folder / "bench").symlink_to(ROOT / "bench")
    return folder


def started(folder, cache):
    """A process with an empty cache, and the seconds of its first solves. It imports the folder's package."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    process = subprocess.Popen(
        [sys.executable, "-c", SOLVE], cwd=folder, env=os.environ | {"NUMBA_CACHE_DIR": str(cache)}, **pipes
    )
    return process, float(process.stdout.readline())


def solved(process, case):
    print(case, file=process.stdin)
    seconds, statuses = json.loads(process.stdout.readline())
    assert set(statuses) == {"optimal"}, statuses
    return seconds


def main(commit, turns="3"):
    with tempfile.TemporaryDirectory() as scratch:
        folders = ROOT, checked_out(commit, Path(scratch, "then"))
        processes, compiling = zip(
            *(started(each, Path(scratch, str(k))) for k, each in enumerate(folders)), strict=True
        )

        def rows():
            yield "First solves, with compiling", *compiling, compiling[0] / compiling[1]
            ratios = []
            for name, case in CASES.items():
                times = [[solved(process, case) for process in processes] for _ in range(int(turns))]
                now, then = map(median, zip(*times, strict=True))
                ratios.append(now / then)
                yield name, now, then, now / then
            yield "Geometric mean, without compiling", "", "", geometric_mean(ratios)

        table("Seconds", ["Instances", "Now", commit, "Ratio"], rows())
        for process in processes:
            process.communicate()


if __name__ == "__main__":
    main(*sys.argv[1:]) if DATA else print(NO_DATA)
