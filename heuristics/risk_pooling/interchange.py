"""Choosing sites where each customer simply takes its cheapest: annealing over adds, drops and swaps.

Each row keeps its two cheapest open sites, so one pass over a closed site's lanes prices its swap with every
open site at once.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netdesign.engines.compiling.jit import inlined_kernel, inner_kernel, kernel
from netdesign.engines.compiling.random_numbers import EXPONENTIAL, RandomState, draw
from netdesign.engines.compiling.records import Record, Records
from netdesign.heuristics.risk_pooling import tuning
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.risk_pooling.counts import Counts
from netdesign.operations.risk_pooling import work

NO_SITE = -1


class Lists(NamedTuple):
    """Lanes in compressed form: by site with their rows, or by row with their sites."""

    starts: Ints
    ends: NDArray[np.uint32]
    costs: Floats


class Location(NamedTuple):
    """A facility location problem."""

    by_site: Lists
    by_row: Lists
    fixed: Floats
    free: Bools
    counts: Counts
    fallback: Floats
    """(rows,) what a row costs with none of its listed sites."""


class Nearest(Record):
    """A row's two cheapest open sites."""

    first: int
    second: int
    first_cost: float
    second_cost: float


class Status(Record):
    heat: float
    """It adjusts itself, so that a given share of the trials take a loss."""
    best: float = math.inf
    droppable: int = 0
    spare: int = NO_SITE
    spare_age: int = 0
    """The open site that was cheapest to close when all were last compared, and the trials since."""


class Siting(NamedTuple):
    open: Bools
    best: Bools
    nearest: Records[Nearest]
    loss: Floats
    """(J + 1,) what a site's rows would pay more without it."""
    saved: Floats
    """(J + 1,) how much of that the site on trial would spare them."""
    totals: Ints
    """The open sites by group, and in all."""
    droppable: Ints
    """The free sites that are open."""
    rivals: Ints
    """Some of them, perhaps more than once."""
    status: Status

    @classmethod
    def of(cls, problem: Location, opened: Bools, heat: float) -> "Siting":
        (loss, saved), count = np.zeros((2, len(opened) + 1)), np.zeros(len(problem.counts.least), np.int64)
        droppable, rivals = np.zeros((2, len(opened) + 1), np.int64)
        by_site = loss, saved, count, droppable, rivals
        return cls(
            opened.copy(), opened.copy(), Nearest.array(len(problem.fallback)), *by_site, Status(heat=heat)
        )


@inlined_kernel
def _rank(nearest: Nearest, j: int, cost: float) -> None:
    if cost < nearest.first_cost:
        nearest.second, nearest.second_cost = nearest.first, nearest.first_cost
        nearest.first, nearest.first_cost = j, cost
    elif cost < nearest.second_cost:
        nearest.second, nearest.second_cost = j, cost


@inlined_kernel
def forget(nearest: Nearest, fallback: float) -> None:
    nearest.first = nearest.second = NO_SITE
    nearest.first_cost = nearest.second_cost = fallback


@inner_kernel
def rank_all(problem: Location, siting: Siting) -> int:
    """Start afresh from the open sites' lanes. Returns the work, in lanes."""
    by_site, nearest, lanes = problem.by_site, siting.nearest, 0
    for row in range(len(nearest)):
        forget(nearest[row], problem.fallback[row])
    for j in range(len(siting.open)):
        siting.loss[j] = 0.0
        if siting.open[j]:
            lanes += by_site.starts[j + 1] - by_site.starts[j]
            for k in range(by_site.starts[j], by_site.starts[j + 1]):
                _rank(nearest[by_site.ends[k]], j, by_site.costs[k])
    for row in range(len(nearest)):
        siting.loss[nearest[row].first] += nearest[row].second_cost - nearest[row].first_cost
    return work.RANKED_LANE * lanes + len(nearest) + len(siting.open)


@inner_kernel
def begin(problem: Location, siting: Siting) -> int:
    """Derive all else from `siting.open`. Returns the work, in lanes."""
    count, status = siting.totals, siting.status
    status.droppable = 0
    for k in range(len(count)):
        count[k] = 0
    for j in range(len(siting.open)):
        siting.saved[j], siting.droppable[status.droppable] = 0.0, j
        if siting.open[j]:
            status.droppable += problem.free[j]
            count[problem.counts.group[j]] += 1
            count[-1] += 1
    return rank_all(problem, siting)


@inner_kernel
def flip(problem: Location, siting: Siting, j: int) -> int:
    """Open or close a site. Returns the work, in lanes."""
    by_site, by_row, status, opens = problem.by_site, problem.by_row, siting.status, not siting.open[j]
    siting.open[j], place, sign = opens, status.droppable, 1 if opens else -1
    for k in range(place):
        place = k if siting.droppable[k] == j else place
    siting.droppable[place] = j if opens else siting.droppable[status.droppable - 1]
    status.droppable += sign
    siting.totals[problem.counts.group[j]] += sign
    siting.totals[-1] += sign
    if not opens and len(by_row.ends) > tuning.RANK_ANEW * siting.totals[-1] * len(siting.nearest):
        return rank_all(problem, siting)
    lanes = by_site.starts[j + 1] - by_site.starts[j]
    for k in range(by_site.starts[j], by_site.starts[j + 1]):
        row, nearest = by_site.ends[k], siting.nearest[by_site.ends[k]]
        if by_site.costs[k] < nearest.second_cost if opens else nearest.first == j or nearest.second == j:
            siting.loss[nearest.first] -= nearest.second_cost - nearest.first_cost
            if opens:
                _rank(nearest, j, by_site.costs[k])
            else:
                forget(nearest, problem.fallback[row])
                lanes += by_row.starts[row + 1] - by_row.starts[row]
                for m in range(by_row.starts[row], by_row.starts[row + 1]):
                    if siting.open[by_row.ends[m]]:
                        _rank(nearest, by_row.ends[m], by_row.costs[m])
            siting.loss[nearest.first] += nearest.second_cost - nearest.first_cost
    return int(lanes)


@inlined_kernel
def _rivals(problem: Location, siting: Siting, j: int) -> int:
    """How many open sites are tried in the place of site j: all, unless they far outnumber its lanes."""
    lanes = problem.by_site.starts[j + 1] - problem.by_site.starts[j]
    return int(min(siting.status.droppable, tuning.FEW_OPEN + 2 * lanes))


@inlined_kernel
def trial_work(problem: Location, siting: Siting, j: int) -> int:
    lanes = problem.by_site.starts[j + 1] - problem.by_site.starts[j]
    return int(work.SWAP_TRIAL + _rivals(problem, siting, j) + lanes)


@inner_kernel
def _list_rivals(problem: Location, siting: Siting, j: int) -> int:
    """Of many open sites, only those that site j would relieve, and the spare one. Returns their number."""
    status, by_site, count = siting.status, problem.by_site, 0
    status.spare_age += 1
    if (
        status.spare == NO_SITE
        or not siting.open[status.spare]
        or status.spare_age * tuning.FEW_OPEN > status.droppable
    ):
        least, status.spare_age = math.inf, 0
        for k in siting.droppable[: status.droppable]:
            if siting.loss[k] - problem.fixed[k] <= least:
                least, status.spare = siting.loss[k] - problem.fixed[k], k
    for lane in range(by_site.starts[j], by_site.starts[j + 1]):
        k = siting.nearest[by_site.ends[lane]].first
        if k != NO_SITE and problem.free[k]:
            siting.rivals[count], count = k, count + 1
    siting.rivals[count] = status.spare
    return count + 1


@inlined_kernel
def best_with(problem: Location, siting: Siting, j: int) -> tuple[float, int]:
    """The least change in cost from opening site j, and the site that then closes."""
    by_site, counts, saved, count = problem.by_site, problem.counts, siting.saved, siting.totals
    group, change = counts.group[j], problem.fixed[j]
    for k in range(by_site.starts[j], by_site.starts[j + 1]):
        nearest, cost = siting.nearest[by_site.ends[k]], by_site.costs[k]
        change -= max(nearest.first_cost - cost, 0.0)
        saved[nearest.first] += max(nearest.second_cost - max(cost, nearest.first_cost), 0.0)
    room = count[group] < counts.most[group]
    least, dropped = 0.0 if room and count[-1] < counts.most[-1] else math.inf, NO_SITE
    rivals = siting.droppable[: siting.status.droppable]
    if _rivals(problem, siting, j) < len(rivals):
        rivals = siting.rivals[: _list_rivals(problem, siting, j)]
    for k in rivals:
        more, saved[k], its = siting.loss[k] - saved[k] - problem.fixed[k], 0.0, counts.group[k]
        if more < least and (its == group or (room and count[its] > counts.least[its])):
            least, dropped = more, k
    return change + least, dropped


@inlined_kernel
def keep_as_best(siting: Siting, cost: float) -> None:
    siting.status.best = cost
    for j in range(len(siting.open)):
        siting.best[j] = siting.open[j]


@kernel
def anneal_sites(
    problem: Location,
    siting: Siting,
    candidates: Ints,
    lanes: float,
    hot: float,
    cold: float,
    state: RandomState,
) -> float:
    """Try the candidates in turn, until so many lanes are read or a cold sweep moves nothing.

    The share of trials that take a loss falls from `hot` to `cold`. Returns the lanes read.
    """
    total, counts, count, status, read = (
        0.0,
        problem.counts,
        siting.totals,
        siting.status,
        begin(problem, siting),
    )
    for j in range(len(siting.open)):
        total += problem.fixed[j] * siting.open[j]
    for row in range(len(siting.nearest)):
        total += siting.nearest[row].first_cost
    place, idle, rate, noise = draw(state) % len(candidates), 0, hot, (1 - tuning.BETTER) * total
    while True:
        if total < status.best - noise:
            keep_as_best(siting, total)
        if read >= lanes or (hot == 0 and idle > len(candidates)):
            return float(read)
        place, idle = (place + 1) % len(candidates), idle + 1
        if place % tuning.COOL_EVERY == 0 and hot > 0:
            rate = hot * math.pow(cold / hot, read / lanes)
        j = candidates[place]
        change, dropped, group, read = (
            math.inf,
            NO_SITE,
            counts.group[j],
            read + trial_work(problem, siting, j),
        )
        if not siting.open[j]:
            change, dropped = best_with(problem, siting, j)
        elif count[group] > counts.least[group] and count[-1] > counts.least[-1]:
            change = siting.loss[j] - problem.fixed[j]
        taken = change < status.heat * (hot > 0) * EXPONENTIAL[draw(state) * len(EXPONENTIAL) >> 31] - noise
        status.heat = min(
            status.heat * (1 + tuning.ADJUSTMENT * (rate - (taken and change > noise))), tuning.HUGE
        )
        if taken:
            total, idle, read = total + change, 0, read + flip(problem, siting, j)
            if dropped != NO_SITE:
                read += flip(problem, siting, dropped)
