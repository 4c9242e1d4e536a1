"""The default solver beside HiGHS on the strong MIP, on ordinary linear problems in every mix of constraints.

`python -m bench.small_problems [COUNT [FIRST_SEED]]`. A run is *slow* if it takes over twice as long as
HiGHS, plus a second. HiGHS gets two problems at a time.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from statistics import median

import numpy as np

import netdesign
from bench.harness import table
from netdesign import RiskPoolingProblem
from netdesign.engines.compiling.interpreting import always_compile
from netdesign.models.cores import cores

PEER_SECONDS = 5


def ordinary(seed):
    """Places in a square, or else random costs, with each constraint drawn on its own."""
    rng = np.random.default_rng([seed, 27])
    n = int(np.exp(rng.uniform(np.log(8), np.log(80))))
    J, P = int(rng.integers(3, 21)), int(rng.choice([1, 1, 2, 3, 5]))
    customers, sites = rng.uniform(0, 100, (n, 2)), rng.uniform(0, 100, (J, 2))
    distance = np.hypot(*(sites[None] - customers[:, None]).T)
    unit = distance / 10 if rng.random() < 0.7 else rng.integers(1, 12, (J, n)).astype(float)
    mean = (rng.integers(1, 40, n) * rng.uniform(0.6, 1.4, (P, n))).round(int(rng.integers(2)))
    total, usual = mean.sum(axis=1).max(), int(rng.integers(2, max(J // 2, 2) + 1))
    constraints = (
        (0.7, {"capacity": np.ceil(total / usual * rng.uniform(0.8, 1.6, J))}),
        (0.3, {"single_sourcing": False}),
        (0.3, {"shared_assignment": True}),
        (0.25, {"max_open": usual + int(rng.integers(2))}),
        (0.15, {"min_open": usual}),
        (0.15, {"site_groups": np.arange(J) % 2, "group_limits": {0: (1, usual), 1: (0, usual // 2 + 1)}}),
        (0.25, {"unserved_cost": rng.uniform(4, 15)}),
        (0.3, {"covers": distance < rng.uniform(25, 50), "coverage": rng.uniform(0.5, 0.9)}),
        (0.15, {"forced_open": [0]}),
    )
    named = {
        name: value for chance, each in constraints if rng.random() < chance for name, value in each.items()
    }
    unit[rng.random((J, n)) < 0.25 * (rng.random() < 0.2)] = np.inf
    return RiskPoolingProblem(
        (total / usual * rng.uniform(0.3, 3) * rng.uniform(0.7, 1.3, J)).round(), unit, mean, **named
    )


def _solved(solver, seconds, threads, seed):
    """In this process: `compare` would start one for each mix of constraints. Compiling does not count."""
    always_compile()
    return netdesign.solve(ordinary(seed), solver, backend="highs", time_limit=seconds, threads=threads)


def sweep(count=1000, first=0):
    seeds = range(first, first + count)
    with ProcessPoolExecutor(cores()) as pool:
        theirs = dict(zip(seeds, pool.map(partial(_solved, "compact", PEER_SECONDS, 1), seeds), strict=True))
    runs = [
        (seed, _solved(None, 2 * PEER_SECONDS + 1, None, seed), peer)
        for seed, peer in theirs.items()
        if peer.status != "time_limit"
    ]
    for seed, own, peer in runs:
        assert own.bound is None or own.bound <= (peer.objective or np.inf) * (1 + 1e-6), seed
    slow = [(seed, own, peer) for seed, own, peer in runs if own.runtime > 2 * peer.runtime + 1]
    totals = (sum(run[k].runtime for run in runs) for k in (1, 2))
    row = count, len(runs), *totals, median(peer.runtime / own.runtime for _, own, peer in runs), len(slow)
    header = ["Problems", "Proven by HiGHS", "Our seconds", "HiGHS's", "Median ratio", "Slow"]
    table("Small and middling linear problems", header, [row])
    rows = (
        (seed, ordinary(seed).shape, ", ".join(ordinary(seed).features()), own.runtime, peer.runtime)
        for seed, own, peer in slow
    )
    table("The slow ones", ["Seed", "Shape", "Constraints", "Ours", "HiGHS"], rows)


if __name__ == "__main__":
    sweep(*map(int, sys.argv[1:]))
