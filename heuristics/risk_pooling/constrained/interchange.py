"""Choosing sites where each customer simply takes its cheapest: annealing over adds, drops and swaps.

Each row keeps its two cheapest open sites, so one pass over a closed site's lanes prices its swap with every
open site at once.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netdesign.engines.jit import inner_kernel, kernel
from netdesign.heuristics.chance import EXPONENTIAL, draw
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.risk_pooling.counts import Counts

NO_SITE = -1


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
    count: Ints
    droppable: Ints
    """The number of free sites that are open, and then those."""


@inner_kernel
def _rank(siting: Siting, row: int, j: int, cost: float) -> None:
    nearest, paid = siting.nearest, siting.paid
    if cost < paid[row, 0]:
        nearest[row, 1], paid[row, 1], nearest[row, 0], paid[row, 0] = nearest[row, 0], paid[row, 0], j, cost
    elif cost < paid[row, 1]:
        nearest[row, 1], paid[row, 1] = j, cost


@inner_kernel
def _rescan(by_row: Lists, siting: Siting, row: int) -> None:
    for k in range(2):
        siting.nearest[row, k], siting.paid[row, k] = NO_SITE, siting.fallback[row]
    for k in range(by_row.starts[row], by_row.starts[row + 1]):
        if siting.open[by_row.ends[k]]:
            _rank(siting, row, np.int64(by_row.ends[k]), by_row.costs[k])  # type: ignore[arg-type]
    siting.loss[siting.nearest[row, 0]] += siting.paid[row, 1] - siting.paid[row, 0]


@inner_kernel
def _flip(by_site: Lists, by_row: Lists, counts: Counts, siting: Siting, j: int) -> None:
    nearest, paid, droppable, opens = siting.nearest, siting.paid, siting.droppable, not siting.open[j]
    siting.open[j] = opens
    for k in range(by_site.starts[j], by_site.starts[j + 1]):
        row: int = np.int64(by_site.ends[k])  # type: ignore[assignment]
        if by_site.costs[k] < paid[row, 1] if opens else nearest[row, 0] == j or nearest[row, 1] == j:
            siting.loss[nearest[row, 0]] -= paid[row, 1] - paid[row, 0]
            if opens:
                _rank(siting, row, j, by_site.costs[k])
                siting.loss[nearest[row, 0]] += paid[row, 1] - paid[row, 0]
            else:
                _rescan(by_row, siting, row)
    place = droppable[0] + 1
    for k in range(1, place):
        place = k if droppable[k] == j else place
    droppable[place] = j if opens else droppable[droppable[0]]
    droppable[0] += 2 * opens - 1
    siting.count[counts.group[j]] += 2 * opens - 1
    siting.count[-1] += 2 * opens - 1


@inner_kernel
def _best_with(by_site: Lists, counts: Counts, siting: Siting, j: int) -> tuple[float, int]:
    """The least change in cost from opening site j, and the site that then closes."""
    paid, saved, count, group, change = (
        siting.paid,
        siting.saved,
        siting.count,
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
    sweeps: int,
    hot: float,
    cold: float,
    best: float,
    state: NDArray[np.uint64],
) -> float:
    """Try each candidate, a free site, in each sweep. Sites that cost less than `best` are kept; returns that."""
    total, count, droppable = 0.0, siting.count, siting.droppable
    droppable[0] = 0
    for k in range(len(count)):
        count[k] = 0
    for j in range(len(siting.open)):
        siting.loss[j], siting.saved[j], droppable[droppable[0] + 1] = 0.0, 0.0, j
        if siting.open[j]:
            total, droppable[0] = total + siting.fixed[j], droppable[0] + siting.free[j]
            count[counts.group[j]] += 1
            count[-1] += 1
    for row in range(len(siting.fallback)):
        _rescan(by_row, siting, row)
        total += siting.paid[row, 0]
    for sweep in range(sweeps):
        heat = hot * math.pow(cold / hot, sweep / sweeps) if hot > 0 else 0.0
        for j in candidates:
            if total < best * (1 - 1e-12):
                best = total
                for k in range(len(siting.open)):
                    siting.best[k] = siting.open[k]
            change, dropped, group = math.inf, NO_SITE, counts.group[j]
            if not siting.open[j]:
                change, dropped = _best_with(by_site, counts, siting, j)
            elif count[group] > counts.least[group] and count[-1] > counts.least[-1]:
                change = siting.loss[j] - siting.fixed[j]
            if change < heat * EXPONENTIAL[draw(state) >> 21]:
                total += change
                _flip(by_site, by_row, counts, siting, j)
                if dropped != NO_SITE:
                    _flip(by_site, by_row, counts, siting, dropped)
    return best
