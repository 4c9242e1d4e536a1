"""What the benchmark scripts share: Markdown tables, peak memory, and choosing sections by name."""

import multiprocessing
import resource
import sys
from concurrent.futures import ProcessPoolExecutor


def table(title, header, rows):
    """Print each row as soon as it is measured."""
    print(f"\n## {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(f'{v:.3g}' if isinstance(v, float) else str(v) for v in row)} |", flush=True)


def _with_peak(function, arguments):
    answer = function(*arguments)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return answer, round(peak / (2**20 if sys.platform == "darwin" else 2**10))


def in_new_process(function, *arguments):
    """Return a function's answer, and the peak megabytes of a process that did nothing else."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(_with_peak, function, arguments).result()


def run_sections(*sections):
    """Run the sections that the command line names, or all."""
    by_name = {section.__name__: section for section in sections}
    if set(sys.argv[1:]) - set(by_name):
        sys.exit(f"choose from: {' '.join(by_name)}")
    for name in sys.argv[1:] or by_name:
        by_name[name]()
