"""From a sales export to a report, and the size of a large one: `python -m bench.reports [SECTION]`."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import netdesign
from bench.harness import run_sections, table, timed

ORDERS = Path(__file__).parents[1] / "examples" / "sales" / "orders.csv"


def sales():
    """The whole process. A first run compiles, unless an earlier one has."""
    questions = {
        "one to ten sites": "sweep --vary max_open=1..10",
        "why not Memphis, among five": "what-if --set max_open=5 --open Memphis",
    }

    def row(name, line):
        with tempfile.TemporaryDirectory() as out:
            command = [sys.executable, "-m", "netdesign", *line.split(), "--customers", ORDERS, "--out", out]
            runs = [timed(subprocess.run, command, check=True, capture_output=True)[1] for _ in range(2)]
            return name, *runs, Path(out, "report.html").stat().st_size / 1e6

    header = ["command", "first run, s", "second run, s", "report, MB"]
    table("The sales export", header, (row(*each) for each in questions.items()))


def size():
    """10,000 customers spread evenly, with demands that share no pattern, which packs worst."""

    def row(scenarios):
        rng = np.random.default_rng(0)
        places = rng.uniform((28, -122), (48, -70), (10_000, 2))
        mean = rng.lognormal(3, 1, (scenarios, len(places)))
        problem = netdesign.RiskPoolingProblem.from_parameters(
            0, mean, 0, site_coordinates=places[:12], customer_coordinates=places, forced_open=True
        )
        result = netdesign.solve(problem, gap=0.01)
        with tempfile.TemporaryDirectory() as out:
            seconds = timed(netdesign.write_report, problem, result, path := Path(out, "report.html"))[1]
            return scenarios, seconds, path.stat().st_size / 1e6

    table("A report on 10,000 customers", ["scenarios", "seconds to write", "MB"], map(row, (1, 9, 100)))


if __name__ == "__main__":
    run_sections(sales, size)
