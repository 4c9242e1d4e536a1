"""Choosing sites where the hard part is to reach every customer: swaps under a penalty for each row.

A row that stays unreached gets dearer, until some swap reaches it. So the search crosses from one cover to
another, where annealing would have to open a further site on the way.
"""

import math

import numpy as np
from numpy.typing import NDArray

from netdesign.engines.compiling.jit import inner_kernel, kernel
from netdesign.engines.compiling.random_numbers import draw
from netdesign.heuristics.risk_pooling.core.interchange import (
    NO_SITE,
    Lists,
    Siting,
    begin,
    best_with,
    flip,
    rank_all,
)
from netdesign.models.arrays import Floats, Ints
from netdesign.models.risk_pooling.counts import Counts

FADE_EVERY, FADING = 64, 0.9
"""After so many swaps the penalties shrink by this factor, or they would drown the lanes' costs."""

TENURE = 3
"""A site that has closed stays so for up to this many swaps."""


@inner_kernel
def _survey(siting: Siting, unserved: Floats, rise: float, state: NDArray[np.uint64]) -> tuple[float, int]:
    """Raise the unreached rows' penalties. Returns the true cost, and one of them at random, or any row."""
    cost, unreached, picked = 0.0, 0, draw(state) % len(unserved)
    for row in range(len(unserved)):
        if siting.nearest[row, 0] != NO_SITE:
            cost += siting.paid[row, 0]
            continue
        cost, unreached = cost + unserved[row], unreached + 1
        siting.fallback[row] += rise
        siting.paid[row, 0] = siting.paid[row, 1] = siting.fallback[row]
        picked = row if draw(state) % unreached == 0 else picked
    for j in range(len(siting.open)):
        cost += siting.fixed[j] * siting.open[j]
    return cost, picked


@kernel
def swap_under_penalties(
    by_site: Lists,
    by_row: Lists,
    counts: Counts,
    siting: Siting,
    unserved: Floats,
    least: Floats,
    rise: float,
    barred_until: Ints,
    lanes: float,
    best: float,
    state: NDArray[np.uint64],
) -> tuple[float, float]:
    """Make the best swap that reaches some unreached row, again and again, until so many lanes are read.

    The penalties are `siting.fallback`, and never below `least`. A set that truly costs less than `best` is
    kept. Returns the least cost, and the lanes read.
    """
    read, newest, swaps = begin(by_site, counts, siting), NO_SITE, 0
    while read < lanes:
        swaps += 1
        if swaps % FADE_EVERY == 0:
            for row in range(len(least)):
                siting.fallback[row] = least[row] + FADING * (siting.fallback[row] - least[row])
            read += rank_all(by_site, siting)
        cost, row = _survey(siting, unserved, rise, state)
        if cost < best * (1 - 1e-12):
            best = cost
            for j in range(len(siting.open)):
                siting.best[j] = siting.open[j]
        read += len(least) + len(siting.open)
        # The site that opened last may not close at once.
        loss, siting.loss[newest] = siting.loss[newest], math.inf
        lowest, opens, closes = math.inf, NO_SITE, NO_SITE
        for lane in range(by_row.starts[row], by_row.starts[row + 1]):
            j = by_row.ends[lane]
            if siting.free[j] and not siting.open[j] and barred_until[j] < swaps:
                change, dropped = best_with(by_site, counts, siting, j)
                read += 10 + siting.droppable[0] + by_site.starts[j + 1] - by_site.starts[j]
                if change < lowest:
                    lowest, opens, closes = change, j, dropped
        siting.loss[newest], newest = loss, opens
        for site in (opens, closes):
            if site != NO_SITE:
                read += flip(by_site, by_row, counts, siting, site)
                barred_until[site] = swaps + 1 + draw(state) % TENURE
    return best, float(read)
