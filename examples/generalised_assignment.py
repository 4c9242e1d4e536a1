"""Generalised assignment: give each job to a machine that has room, at least cost.

Run it with `python examples/generalised_assignment.py`, or name a file in OR-Library's layout after that.
"""

import sys
from pathlib import Path

import numba
import numpy as np

import netdesign
from netdesign import CoveringProblem, Pattern


@numba.njit
def knapsack(gain, weight, room):
    """The items of the most gain that fit, by dynamic programming over whole weights."""
    items = np.flatnonzero(gain > 0)
    best = np.zeros((len(items) + 1, room + 1))
    for k, item in enumerate(items):
        for left in range(room + 1):
            best[k + 1, left] = best[k, left]
        for left in range(weight[item], room + 1):
            best[k + 1, left] = max(best[k, left], best[k, left - weight[item]] + gain[item])
    packed = np.zeros(len(gain), np.bool_)
    for k in range(len(items) - 1, -1, -1):
        if best[k + 1, room] > best[k, room]:
            packed[items[k]] = True
            room -= weight[items[k]]
    return np.flatnonzero(packed)


def generalised_assignment(cost, weight, capacity) -> CoveringProblem:
    """`cost` and the whole `weight` are (machines, jobs), and `capacity` is (machines,)."""
    cost, weight = np.asarray(cost, float), np.asarray(weight, np.int64)
    machines, jobs = cost.shape

    def price(machine, prices):
        # A pattern is all that one machine does. A job is a demand, and (machine, job) a choice.
        gain = prices.array - cost[machine]
        for (other, job), value in prices.choices.items():
            if other == machine:
                gain[job] += value
        packed = knapsack(gain, weight[machine], int(capacity[machine]))
        done = packed.tolist()
        return Pattern(cost[machine, packed].sum(), dict.fromkeys(done + [(machine, job) for job in done], 1))

    return CoveringProblem(
        demand=dict.fromkeys(range(jobs), 1),
        limits=dict.fromkeys(range(machines), 1),
        price=price,
        ceiling=cost.max(axis=0).sum(),
        whole_costs=not (cost % 1).any(),
        first_prices=dict(enumerate(np.sort(cost, axis=0)[min(1, machines - 1)])),
    )


def machines_of(result) -> list[int]:
    """The machine of each job."""
    links = (key for pick in result.design.picks for key in pick.pattern.uses if isinstance(key, tuple))
    return [machine for _, machine in sorted({job: machine for machine, job in links}.items())]


def read_instance(path):
    """The numbers of machines and jobs, and then the costs, the weights and the capacities."""
    machines, jobs, *rest = map(int, Path(path).read_text().split())
    cost, weight = np.reshape(rest[: 2 * machines * jobs], (2, machines, jobs))
    return cost, weight, np.array(rest[2 * machines * jobs :])


def random_instance(machines, jobs, seed=0):
    """Of Chu and Beasley's type C."""
    rng = np.random.default_rng(seed)
    cost, weight = rng.integers(10, 51, (machines, jobs)), rng.integers(5, 26, (machines, jobs))
    return cost, weight, (0.8 * weight.sum(axis=1) / machines).astype(int)


def main(path=None):
    result = netdesign.solve(
        generalised_assignment(*(read_instance(path) if path else random_instance(5, 40)))
    )
    print(result.summary())
    if result.design is not None:
        print("machines", *machines_of(result))


if __name__ == "__main__":
    main(*sys.argv[1:])
