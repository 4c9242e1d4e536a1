"""What the benchmark scripts add to `netdesign.compare`: tables of their own, and sections chosen by name."""

import os
import sys
import time

import netdesign
from netdesign.comparison.trial import FAULTS


def measured(problems, solvers=None, *more, **named):
    """One run at a time, with HiGHS. With NETDESIGN_BENCH_OUT set to a folder, a stopped script resumes."""
    defaults = {"backend": "highs", "executor": 1, "out": os.environ.get("NETDESIGN_BENCH_OUT")}
    found = netdesign.compare(problems, solvers, *more, **defaults | named)
    if not found.complete:
        sys.exit("interrupted")
    for trial in found:
        if trial.status in FAULTS:
            sys.exit(f"{trial.solver} on {trial.problem}: {trial.status}, {trial.note}")
    return found


def timed(function, *arguments, **named):
    """For what is not a solver's run: the answer, and the seconds."""
    start = time.perf_counter()
    return function(*arguments, **named), time.perf_counter() - start


def table(title, header, rows):
    """Print each row as soon as it is measured."""
    print(f"\n## {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(f'{v:.3g}' if isinstance(v, float) else str(v) for v in row)} |", flush=True)


def peak(found):
    return f"{max(found['memory']):,.0f}"


def run_sections(*sections):
    """Run the sections that the command line names, or all."""
    by_name = {section.__name__: section for section in sections}
    if set(sys.argv[1:]) - set(by_name):
        sys.exit(f"choose from: {' '.join(by_name)}")
    for name in sys.argv[1:] or by_name:
        by_name[name]()
