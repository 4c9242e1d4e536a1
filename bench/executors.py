"""What an executor costs, and what it gains: `python -m bench.executors [SECTION]...`."""

from contextlib import contextmanager

from distributed import Client, LocalCluster

import netdesign
from bench.harness import run_sections, table, timed
from netdesign import LinkDropping, generate, robustness
from netdesign.engines.parallel.executors import Tasks

COUNT = 200


@contextmanager
def executors():
    local = {"host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster, Client(cluster) as client:
        yield {"Two local processes": 2, "Two Dask workers": client}


def overhead():
    """Two tasks run at once, so each has twice the elapsed time over their number."""
    large, tiny = generate.risk_pooling(1000, 9), generate.risk_pooling(5, 1)

    def row(name, executor):
        with Tasks(executor) as tasks:
            start = timed(tasks.map, id, [(0,)] * 2, 2)[1]
            tasks.map(id, [(large,)] * 2, 2)
            each = [2e3 * timed(tasks.map, id, [(data,)] * COUNT, COUNT)[1] / COUNT for data in (0, large)]
        few, many = (
            timed(netdesign.compare, tiny, "lagrangian", n, executor=executor) for n in (2, 2 + COUNT)
        )
        return name, start, *each, few[1], 1e3 * (2 * (many[1] - few[1]) - sum(many[0]["time"])) / COUNT

    header = [
        "Executor",
        "First task, s",
        "Empty task, ms",
        "With 8 MB, ms",
        "First run compared, s",
        "Each after, ms",
    ]
    with executors() as named:
        table("Overhead", header, (row(*item) for item in named.items()))


def gain():
    pooling, lanes = generate.risk_pooling(300, 30), generate.lanes(8, 4, 75, 10)
    design, limits = LinkDropping().solve(lanes), {"backend": "highs"}
    studies = {
        "SAA, 300 × 30": lambda e: netdesign.solve(pooling, "saa", executor=e, **limits).estimate,
        "Sweep of θ, 500 × 9, 12 values": lambda e: netdesign.sweep(
            lambda theta: generate.risk_pooling(500, 9, theta=theta), range(1, 13), executor=e, **limits
        ).table(),
        "`resampled`, 8 × 4 × 75 × 10, 30 series": lambda e: robustness.resampled(
            lanes, design, 5, executor=e
        ),
    }

    def row(name, study, named):
        answers, seconds = zip(
            *(timed(study, each) for each in ("serial", None, *named.values())), strict=True
        )
        assert all(answer == answers[0] for answer in answers)
        return name, *seconds

    netdesign.solve(generate.risk_pooling(12))
    with executors() as named:
        table(
            "Seconds",
            ["Study", "Serial", "The default", *named],
            (row(*item, named) for item in studies.items()),
        )


if __name__ == "__main__":
    run_sections(overhead, gain)
