"""Times from empty caches: `python -m bench.startup [commands] [linking]`."""

import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from bench.harness import run_sections, table, timed
from netdesign.engines.compiling.internals import SWITCH
from netdesign.families import FAMILIES

CAPACITIES = Path(__file__).parents[1] / "examples" / "capacities"
CONSTRAINED = {
    "linear costs and capacities": "--set holding_cost=0 --set max_open=5",
    "concave costs and capacities": "--set max_open=5",
}

GENERATED = {
    "risk_pooling": {"customers": 200, "scenarios": 3},
    "supply_network": {"plants": 5, "sites": 40, "customers": 300, "products": 5},
    "lanes": {},
    "location_transport": {},
    "two_echelon": {},
}
SOLVES = """
import json, statistics, sys
from netdesign import generate, solve

problem = getattr(generate, sys.argv[1])(**json.loads(sys.argv[2]))
first, *later = (solve(problem, backend="highs") for _ in range(4))
print(json.dumps([first.stats["compile_seconds"], statistics.median(each.runtime for each in later)]))
"""


def commands():
    with tempfile.TemporaryDirectory() as work:
        env = os.environ | {"NUMBA_CACHE_DIR": f"{work}/numba", "MPLCONFIGDIR": f"{work}/matplotlib"}

        def seconds(line, repeats=5):
            command = [sys.executable, "-m", "netdesign", *line.split()]
            options = {"cwd": work, "env": env, "check": True, "capture_output": True}
            return statistics.median(timed(subprocess.run, command, **options)[1] for _ in range(repeats))

        seconds("generate risk-pooling p --set customers=40 --set scenarios=3", 1)
        seconds("generate risk-pooling textbook --set customers=20 --set sites=5 --set scenarios=1", 1)
        solve = "solve p --backend highs"
        rows = [
            ("first run with 5 sites and 20 customers", seconds("solve textbook --backend highs", 1)),
            ("first 40 × 3 run, with --out", seconds(f"{solve} --out out", 1)),
            ("a later run", seconds(solve)),
            ("a later run, with --out", seconds(f"{solve} --out out")),
            ("`--help`", seconds("--help")),
        ]

        def compiling(line):
            env["NUMBA_CACHE_DIR"] = tempfile.mkdtemp(dir=work)
            first, later = (seconds(line, 1) for _ in range(2))
            return first - later

        for family in FAMILIES:
            seconds(f"init {family} {family}", 1)
            rows.append((f"compiling for {family}", compiling(f"solve {family}")))
        shutil.copytree(CAPACITIES, Path(work, "capacities"))
        for name, settings in CONSTRAINED.items():
            rows.append(
                (f"compiling for risk-pooling with {name}", compiling(f"solve capacities {settings}"))
            )
        table("Whole process", ["command", "seconds"], rows)


def linking():
    """What linking gains over plain numba: compiling from an empty cache, and a later solve."""

    def measured(family, plain):
        with tempfile.TemporaryDirectory() as cache:
            env = os.environ | {"NUMBA_CACHE_DIR": cache, SWITCH: plain}
            command = [sys.executable, "-c", SOLVES, family, json.dumps(GENERATED[family])]
            return json.loads(subprocess.check_output(command, env=env))

    rows = []
    for family in GENERATED:
        compiling, solving = zip(measured(family, "0"), measured(family, "1"), strict=True)
        rows.append((family, *compiling, *solving))
    header = ["family", "compiling, linked", "plain", "solving, linked", "plain"]
    table("Linking against plain numba, in seconds", header, rows)


if __name__ == "__main__":
    run_sections(commands, linking)
