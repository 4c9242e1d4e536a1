"""Choosing sites where the hard part is to reach every customer: swaps under a penalty for each row.

A row that stays unreached gets dearer, until some swap reaches it. So the search crosses from one cover to
another, where annealing would have to open a further site on the way.
"""

import math
from typing import NamedTuple

from netdesign.engines.compiling.jit import inner_kernel, kernel
from netdesign.engines.compiling.random_numbers import RandomState, draw
from netdesign.heuristics.risk_pooling import tuning
from netdesign.heuristics.risk_pooling.interchange import (
    NO_SITE,
    Location,
    Siting,
    begin,
    best_with,
    flip,
    forget,
    keep_as_best,
    rank_all,
    trial_work,
)
from netdesign.models.arrays import Floats, Ints


class Penalties(NamedTuple):
    """They are the problem's `fallback`, and start at `least`."""

    least: Floats
    rise: float
    unserved: Floats
    """What a row that is not reached truly costs."""


@inner_kernel
def _raise_penalties(
    problem: Location, siting: Siting, penalties: Penalties, state: RandomState
) -> tuple[float, int]:
    """Those of the unreached rows. Returns the true cost, and one of them at random, or any row."""
    cost, unreached, picked = 0.0, 0, draw(state) % len(siting.nearest)
    for row in range(len(siting.nearest)):
        if siting.nearest[row].first != NO_SITE:
            cost += siting.nearest[row].first_cost
            continue
        cost, unreached = cost + penalties.unserved[row], unreached + 1
        problem.fallback[row] += penalties.rise
        forget(siting.nearest[row], problem.fallback[row])
        picked = row if draw(state) % unreached == 0 else picked
    for j in range(len(siting.open)):
        cost += problem.fixed[j] * siting.open[j]
    return cost, picked


@kernel
def swap_under_penalties(
    problem: Location,
    siting: Siting,
    penalties: Penalties,
    barred_until: Ints,
    lanes: float,
    state: RandomState,
) -> float:
    """Make the best swap that reaches some unreached row, again and again. Returns the lanes read."""
    by_row, least, read, newest, swaps = problem.by_row, penalties.least, begin(problem, siting), NO_SITE, 0
    while read < lanes:
        swaps += 1
        if swaps % tuning.FADE_EVERY == 0:
            for row in range(len(least)):
                problem.fallback[row] = least[row] + tuning.FADING * (problem.fallback[row] - least[row])
            read += rank_all(problem, siting)
        cost, row = _raise_penalties(problem, siting, penalties, state)
        if cost < siting.status.best * tuning.BETTER:
            keep_as_best(siting, cost)
        read += len(least) + len(siting.open)
        # The site that opened last may not close at once.
        loss, siting.loss[newest] = siting.loss[newest], math.inf
        lowest, opens, closes = math.inf, NO_SITE, NO_SITE
        for lane in range(by_row.starts[row], by_row.starts[row + 1]):
            j = by_row.ends[lane]
            if problem.free[j] and not siting.open[j] and barred_until[j] < swaps:
                (change, dropped), read = best_with(problem, siting, j), read + trial_work(problem, siting, j)
                if change < lowest:
                    lowest, opens, closes = change, j, dropped
        siting.loss[newest], newest = loss, opens
        for site in (opens, closes):
            if site != NO_SITE:
                read += flip(problem, siting, site)
                barred_until[site] = swaps + 1 + draw(state) % tuning.TENURE
    return float(read)
