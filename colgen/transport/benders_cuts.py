"""Benders cuts for a depot: upper bounds on what its routes save, linear in the points that it serves.

Any dual solution of a day's relaxation bounds that day's saving by a constant plus a price for each order
served. A cut is the sum of these over all days. It is tight where the relaxations were solved.
"""

from typing import NamedTuple

import numpy as np

from netdesign.engines.compiling.jit import inner_kernel, kernel
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.operations.transport.charges import Rates
from netdesign.operations.transport.day_cuts import tighten
from netdesign.operations.transport.days import SETS_IN_REACH, Remainders, Workspace, day_routes
from netdesign.operations.transport.packing import CLOSED, best_packing, round_solution
from netdesign.operations.transport.routes import RouteSet
from netdesign.operations.transport.sample import NO_SHIPMENTS, Sample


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
    work: Workspace,
    prices: Floats,
    unlisted: Bools,
) -> tuple[float, int]:
    """Add the days' duals to `prices`. Returns the sum of their constants, and the number of loose days.

    The days with too many routes to list are only marked in `unlisted`.
    """
    day, lp, constant, loose = work.day, work.lp, 0.0, 0
    for d, t in enumerate(days):
        if work.halt[0]:
            break
        n, count = day_routes(remainders, t, allowed, miles, rates, admitted, work)
        unlisted[d] = count < 0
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
        self._sample = sample

    def _price_by_labelling(
        self, depot: int, t: int, level: Floats, whole: bool, prices: Floats
    ) -> tuple[float, bool]:
        """What `_price_days` does for one day."""
        router, serves = self._sample.router(depot), level > 0.5
        work, n, _, solved = router.label(self._sample.problem.allowed[depot], t, level)
        points, duals, constant = work.day.point[:n].copy(), work.dual[:n].copy(), float(work.bound.of_cuts)
        if whole:
            (saving,), (slack,) = router.route(serves, np.array([t]), NO_SHIPMENTS)
            excess, solved = max(constant + duals @ serves[points] - saving - slack, 0.0), slack == 0
            duals += np.where(serves[points], -excess, excess)
            constant += excess * (serves[points].sum() - 1)
        prices[points] += duals
        return constant, not solved

    def _price(self, depot: int, days: Ints, level: Floats, whole: bool) -> Floats:
        """The constant, the number of loose days, and then the prices."""
        sample = self._sample
        prices, unlisted = np.zeros(len(level)), np.ones(len(days), np.bool_)
        orders = sample.remainders_at(depot), days, sample.problem.allowed[depot], sample.miles[depot]
        work, totals = sample.workspace(SETS_IN_REACH), [(0.0, 0)]
        if not sample.crowded:
            totals[0] = _price_days(
                *orders, sample.rates, sample.admitted, level, whole, work, prices, unlisted
            )
        for t in days[unlisted].tolist():
            if not work.halt[0]:
                totals.append(self._price_by_labelling(depot, t, level, whole, prices))
        return np.append(np.sum(totals, axis=0), prices)

    def loose_cuts(self) -> list[Cut]:
        """A cut for each depot that needs no routes."""
        sample, batches = self._sample, self._sample.batches()
        tasks = [
            (depot, reach, days) for depot, reach in enumerate(sample.problem.allowed) for days in batches
        ]
        found = sample.map(lambda task: sample.router(task[0]).loose_prices(*task[1:]), tasks)
        sums = sample.weight * np.reshape(found, (sample.problem.shape[0], len(batches), -1)).sum(axis=1)
        return [Cut(depot, 0.0, prices, sample.days) for depot, prices in enumerate(sums)]

    def cuts(self, levels: dict[int, Floats], whole: bool) -> list[Cut]:
        """A cut for each depot, which is tight where it serves the points to these levels.

        If `whole`, levels are within a trace of 0 or 1, and the cuts are tight for whole routes too.
        """
        sample, batches = self._sample, self._sample.batches()
        tasks = [(depot, days, level, whole) for depot, level in levels.items() for days in batches]
        found = sample.map(lambda task: self._price(*task), tasks)
        sums = np.reshape(found, (len(levels), len(batches), -1)).sum(axis=1)
        return [
            Cut(depot, sample.weight * total[0], sample.weight * total[2:], int(total[1]))
            for depot, total in zip(levels, sums, strict=True)
        ]
