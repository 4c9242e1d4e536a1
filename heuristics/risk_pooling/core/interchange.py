"""Choosing sites where each customer simply takes its cheapest: annealing over adds, drops and swaps.

Each row keeps its two cheapest open sites, so one pass over a closed site's lanes prices its swap with every
open site at once.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netdesign.engines.compiling.jit import inlined_kernel, inner_kernel, kernel
from netdesign.engines.compiling.random_numbers import EXPONENTIAL, draw
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.risk_pooling.counts import Counts

NO_SITE = -1

ADJUSTMENT = 0.02
"""The share by which the temperature falls with each loss that is taken."""


class Lists(NamedTuple):
    """Lanes in compressed form: by site with their rows, or by row with their sites."""

    starts: Ints
    ends: NDArray[np.uint32]
    costs: Floats


class Siting(NamedTuple):
    fixed: Floats
    free: Bools
    fallback: Floats
    """(rows,) what a row costs with none of its listed sites."""
    open: Bools
    best: Bools
    nearest: Ints
    paid: Floats
    """(rows, 2) the two cheapest open sites, and their costs."""
    loss: Floats
    """(J + 1,) what a site's rows would pay more without it."""
    saved: Floats
    """(J + 1,) how much of that the site on trial would spare them."""
    heat: Floats
    """(1,) the temperature. It adjusts itself, so that a given share of the trials take a loss."""
    tally: Ints
    droppable: Ints
    """The number of free sites that are open, and then those."""

    @classmethod
    def of(
        cls, fixed: Floats, free: Bools, fallback: Floats, opened: Bools, heat: float, counts: Counts
    ) -> "Siting":
        nearest, paid = np.zeros((len(fallback), 2), np.int64), np.zeros((len(fallback), 2))
        (loss, saved), droppable = np.zeros((2, len(opened) + 1)), np.zeros(len(opened) + 2, np.int64)
        by_site = loss, saved, np.array([heat]), np.zeros(len(counts.least), np.int64), droppable
        return cls(fixed, free, fallback, opened.copy(), opened.copy(), nearest, paid, *by_site)


@inlined_kernel
def _rank(siting: Siting, row: int, j: int, cost: float) -> None:
    nearest, paid = siting.nearest, siting.paid
    if cost < paid[row, 0]:
        nearest[row, 1], paid[row, 1], nearest[row, 0], paid[row, 0] = nearest[row, 0], paid[row, 0], j, cost
    elif cost < paid[row, 1]:
        nearest[row, 1], paid[row, 1] = j, cost


@inner_kernel
def rank_all(by_site: Lists, siting: Siting) -> int:
    """Start afresh from the open sites' lanes, and count them."""
    nearest, paid, lanes = siting.nearest, siting.paid, 0
    for row in range(len(paid)):
        nearest[row, 0] = nearest[row, 1] = NO_SITE
        paid[row, 0] = paid[row, 1] = siting.fallback[row]
    for j in range(len(siting.open)):
        siting.loss[j] = 0.0
        if siting.open[j]:
            lanes += by_site.starts[j + 1] - by_site.starts[j]
            for k in range(by_site.starts[j], by_site.starts[j + 1]):
                _rank(siting, by_site.ends[k], j, by_site.costs[k])
    for row in range(len(paid)):
        siting.loss[nearest[row, 0]] += paid[row, 1] - paid[row, 0]
    return 3 * lanes + len(paid) + len(siting.open)


@inner_kernel
def begin(by_site: Lists, counts: Counts, siting: Siting) -> int:
    """Derive all else from `siting.open`. Returns the number of lanes read."""
    count, droppable = siting.tally, siting.droppable
    droppable[0] = 0
    for k in range(len(count)):
        count[k] = 0
    for j in range(len(siting.open)):
        siting.saved[j], droppable[droppable[0] + 1] = 0.0, j
        if siting.open[j]:
            droppable[0] += siting.free[j]
            count[counts.group[j]] += 1
            count[-1] += 1
    return rank_all(by_site, siting)


@inner_kernel
def flip(by_site: Lists, by_row: Lists, counts: Counts, siting: Siting, j: int) -> int:
    """Open or close a site. Returns the number of lanes read."""
    nearest, paid, droppable, opens = siting.nearest, siting.paid, siting.droppable, not siting.open[j]
    siting.open[j], place = opens, droppable[0] + 1
    for k in range(1, place):
        place = k if droppable[k] == j else place
    droppable[place] = j if opens else droppable[droppable[0]]
    droppable[0] += 2 * opens - 1
    siting.tally[counts.group[j]] += 2 * opens - 1
    siting.tally[-1] += 2 * opens - 1
    lanes = by_site.starts[j + 1] - by_site.starts[j]
    if not opens and len(by_row.ends) > 6 * siting.tally[-1] * len(paid):
        return rank_all(by_site, siting)
    for k in range(by_site.starts[j], by_site.starts[j + 1]):
        row = by_site.ends[k]
        if by_site.costs[k] < paid[row, 1] if opens else nearest[row, 0] == j or nearest[row, 1] == j:
            siting.loss[nearest[row, 0]] -= paid[row, 1] - paid[row, 0]
            if opens:
                _rank(siting, row, j, by_site.costs[k])
            else:
                nearest[row, 0] = nearest[row, 1] = NO_SITE
                paid[row, 0] = paid[row, 1] = siting.fallback[row]
                lanes += by_row.starts[row + 1] - by_row.starts[row]
                for m in range(by_row.starts[row], by_row.starts[row + 1]):
                    if siting.open[by_row.ends[m]]:
                        _rank(siting, row, by_row.ends[m], by_row.costs[m])
            siting.loss[nearest[row, 0]] += paid[row, 1] - paid[row, 0]
    return int(lanes)


@inlined_kernel
def best_with(by_site: Lists, counts: Counts, siting: Siting, j: int) -> tuple[float, int]:
    """The least change in cost from opening site j, and the site that then closes."""
    paid, saved, count, group, change = (
        siting.paid,
        siting.saved,
        siting.tally,
        counts.group[j],
        siting.fixed[j],
    )
    for k in range(by_site.starts[j], by_site.starts[j + 1]):
        row, cost = by_site.ends[k], by_site.costs[k]
        change -= max(paid[row, 0] - cost, 0.0)
        saved[siting.nearest[row, 0]] += max(paid[row, 1] - max(cost, paid[row, 0]), 0.0)
    room = count[group] < counts.most[group]
    least, dropped = 0.0 if room and count[-1] < counts.most[-1] else math.inf, NO_SITE
    for k in siting.droppable[1 : 1 + siting.droppable[0]]:
        more, saved[k], its = siting.loss[k] - saved[k] - siting.fixed[k], 0.0, counts.group[k]
        if more < least and (its == group or (room and count[its] > counts.least[its])):
            least, dropped = more, k
    return change + least, dropped


@kernel
def anneal_sites(
    by_site: Lists,
    by_row: Lists,
    counts: Counts,
    siting: Siting,
    candidates: Ints,
    lanes: float,
    hot: float,
    cold: float,
    best: float,
    state: NDArray[np.uint64],
) -> tuple[float, float]:
    """Try the candidates in turn, until so many lanes are read or a cold sweep moves nothing.

    The share of trials that take a loss falls from `hot` to `cold`. A set that costs less than `best`
    is kept. Returns the least cost, and the lanes read.
    """
    total, count, droppable, read = 0.0, siting.tally, siting.droppable, begin(by_site, counts, siting)
    for j in range(len(siting.open)):
        total += siting.fixed[j] * siting.open[j]
    for row in range(len(siting.fallback)):
        total += siting.paid[row, 0]
    place, idle, rate, noise = draw(state) % len(candidates), 0, hot, 1e-12 * total
    while True:
        if total < best - noise:
            best = total
            for k in range(len(siting.open)):
                siting.best[k] = siting.open[k]
        if read >= lanes or (hot == 0 and idle > len(candidates)):
            return best, float(read)
        place, idle = (place + 1) % len(candidates), idle + 1
        if place % 64 == 0 and hot > 0:
            rate = hot * math.pow(cold / hot, read / lanes)
        j = candidates[place]
        change, dropped, group = math.inf, NO_SITE, counts.group[j]
        read += 10 + droppable[0] + by_site.starts[j + 1] - by_site.starts[j]
        if not siting.open[j]:
            change, dropped = best_with(by_site, counts, siting, j)
        elif count[group] > counts.least[group] and count[-1] > counts.least[-1]:
            change = siting.loss[j] - siting.fixed[j]
        taken = change < siting.heat[0] * (hot > 0) * EXPONENTIAL[draw(state) >> 21] - noise
        siting.heat[0] = min(siting.heat[0] * (1 + ADJUSTMENT * (rate - (taken and change > noise))), 1e150)
        if taken:
            total, idle, read = total + change, 0, read + flip(by_site, by_row, counts, siting, j)
            if dropped != NO_SITE:
                read += flip(by_site, by_row, counts, siting, dropped)
