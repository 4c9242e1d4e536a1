"""Benders cuts for a depot: upper bounds on what its routes save, linear in the points that it serves.

Any dual solution of a day's relaxation bounds that day's saving by a constant plus a price for each order
served. A cut is the sum of these over all days. It is tight where the relaxations were solved.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

from netdesign.engines.jit import inner_kernel, kernel
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.operations.transport.charges import CAPACITY, DROP, FIT, MINIMUM, RATE, Rates
from netdesign.operations.transport.day_cuts import tighten
from netdesign.operations.transport.days import SETS_IN_REACH, Remainders, Workspace, day_routes
from netdesign.operations.transport.packing import CLOSED, best_packing, round_solution
from netdesign.operations.transport.routes import DEEPEST, Day, RouteSet, count_sets, most_stops
from netdesign.operations.transport.sample import Sample

PROBE, CROWDED, AFFORDABLE = 40, 40_000, 1e8
"""Where the first days average more sets of orders that fit a truck than `CROWDED`, and a whole pass would
meet more than `AFFORDABLE`, listing them all would take minutes for each round of cuts."""


class Cut(NamedTuple):
    """The depot's expected saving is at most `constant` if it is open, plus `prices` (P,) of its points."""

    depot: int
    constant: float
    prices: Floats
    loose_days: int
    """Days that were too large for the cut to be tight."""


@inner_kernel
def _excess(work: Workspace, n: int, rows: int, count: int, bound: float, level: Floats) -> float:
    """By how much `bound` passes the best packing of the orders at a level near 1. NaN if unproven."""
    routes = work.routes
    if bound <= round_solution(work.lp, routes, n, rows, work.search.trial)[0] * CLOSED:
        return 0.0
    for k in range(count):
        for j in range(routes.size[k]):
            work.lp.banned[k] |= -int(level[work.day.point[routes.members[k, j]]] < 0.5)
    best, proven = best_packing(work.lp, routes, n, count, work.search)
    return max(bound - best, 0.0) if proven else np.nan


@inner_kernel
def _price_loosely(day: Day, n: int, rates: Rates, nearest: Floats, prices: Floats) -> None:
    """Duals that need no routes, from a part of any truck's charge that each order is sure to cause.

    That is a drop charge, and of the rest of the charge for the `nearest` way to it either its share of the
    capacity or that of one stop, whichever limit the day's orders meet first.
    """
    by_load = day.load[n // 2] * rates.max_stops > rates.largest
    for i in range(n):
        least = day.direct[i]
        for truck in rates.trucks:
            charge = max(truck[RATE] * nearest[day.point[i]], truck[MINIMUM])
            share = day.load[i] / (FIT * truck[CAPACITY]) if by_load else 1 / rates.max_stops
            drop = min(truck[DROP], charge)
            least = min(least, drop + share * (charge - drop))
        prices[day.point[i]] += day.direct[i] - least


@kernel
def _price_days(
    remainders: Remainders,
    days: Ints,
    allowed: Bools,
    miles: Floats,
    rates: Rates,
    admitted: RouteSet,
    level: Floats,
    whole: bool,
    nearest: Floats,
    work: Workspace,
    prices: Floats,
) -> tuple[float, int]:
    """Add the days' duals to `prices`. Returns the sum of their constants, and the number of loose days."""
    day, lp, constant, loose = work.day, work.lp, 0.0, 0
    for t in days:
        if work.halt[0]:
            break
        n, count = day_routes(remainders, t, allowed, miles, rates, admitted, work)
        if count < 0:
            loose += 1
            _price_loosely(day, n, rates, nearest, prices)
        if count <= 0:
            continue
        for i in range(n):
            lp.level[i] = level[day.point[i]]
        rows, bound = n + tighten(lp, work.routes, n, np.int64(0), count, work.search.scratch), 0.0  # type: ignore[arg-type]
        for row in range(n, rows):
            bound += lp.dual[row] * lp.level[row]
        constant += bound
        for i in range(n):
            prices[day.point[i]] += lp.dual[i]
            bound += lp.dual[i] * (lp.level[i] > 0.5)
        excess = _excess(work, n, rows, count, bound, level) if whole else 0.0
        if excess > 0:
            # Take the excess off, and give it back for each order that joins or leaves.
            constant -= excess
            for i in range(n):
                served = level[day.point[i]] > 0.5
                prices[day.point[i]] += -excess if served else excess
                constant += excess * served
        loose += excess != excess
    return constant, loose


class Cutter:
    def __init__(self, sample: Sample) -> None:
        self._sample, (depots, _) = sample, sample.problem.shape
        roads = csgraph_from_dense(sample.problem.miles, null_value=np.inf)
        self._nearest = np.ascontiguousarray(dijkstra(roads, indices=np.arange(depots))[:, depots:])
        sets = np.mean(sample.map(self._mean_sets, range(depots)))
        self.crowded = bool(sets > CROWDED and sets * depots * sample.days > AFFORDABLE)
        """Whether to list only the routes of the smallest days, and leave the others loose."""

    def _mean_sets(self, depot: int) -> float:
        sample, counts = self._sample, []
        rates, work, reach = sample.rates, sample.workspace(), sample.problem.allowed[depot]
        for t in range(min(sample.days, PROBE)):
            load = sample.remainders.load[day := slice(*sample.remainders.starts[t : t + 2])]
            load, stops = load[reach[sample.remainders.point[day]]], most_stops(rates, sample.admitted)
            counts.append(count_sets(load, len(load), rates.largest, stops, SETS_IN_REACH, work.sets))
        return float(np.mean(counts))

    def cuts(self, levels: dict[int, Floats], whole: bool) -> list[Cut]:
        """A cut for each depot, which is tight where it serves the points to these levels.

        If `whole`, levels are within a trace of 0 or 1, and the cuts are tight for whole routes too.
        """
        sample, batches = self._sample, self._sample.batches()

        def price(task: tuple[int, Ints]) -> Floats:
            (depot, days), prices = task, np.zeros(sample.problem.shape[1])
            totals = _price_days(
                sample.remainders,
                days,
                sample.problem.allowed[depot],
                sample.miles[depot],
                sample.rates,
                sample.admitted,
                levels[depot],
                whole,
                self._nearest[depot],
                sample.workspace(2**DEEPEST if self.crowded else SETS_IN_REACH),
                prices,
            )
            return np.append(totals, prices)

        found = sample.map(price, [(depot, days) for depot in levels for days in batches])
        sums = np.reshape(found, (len(levels), len(batches), -1)).sum(axis=1)
        return [
            Cut(depot, sample.weight * total[0], sample.weight * total[2:], int(total[1]))
            for depot, total in zip(levels, sums, strict=True)
        ]
