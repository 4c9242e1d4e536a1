"""Choosing trucks: round the linear plan's, and then anneal.

A move is judged by setting only the loads around it anew, which takes a microsecond or two. That is a guess,
so a set of trucks counts as the best only after all its loads have settled.
"""

import math
from typing import NamedTuple

import numpy as np

from netdesign.engines.compiling.jit import inner_kernel
from netdesign.engines.compiling.random_numbers import EXPONENTIAL, draw
from netdesign.models.arrays import Floats, Ints
from netdesign.operations.lanes.loading import (
    Day,
    Loads,
    copy,
    estimate,
    in_use,
    load_on,
    reload,
    settle,
    sweep,
)
from netdesign.operations.lanes.truck_moves import (
    MOVE_ARCS,
    OUT,
    Moves,
    around,
    fewest,
    is_first_at_tail,
    propose,
)
from netdesign.operations.lanes.trucks import LOAD_TOLERANCE
from netdesign.operations.lanes.window import INDEX, Indices

SMALL = 120
"""Up to so many links × days, the whole window gets whole trucks. A larger one cannot be searched well in the
time, and the noise would hide the differences between topologies. Its later days are planned again anyway."""

TRIALS_PER_ARC, TRIALS_PER_DAY, FEWEST_PER_ARC = 200, 8000, 40
"""An arc gets the first, or a third of the arcs' number squared. To bound the time, the total is then cut to
the second for each of up to two days, but not below the third for each arc."""

HOT, COLD, WORTHWHILE = 0.04, 0.01, 2e-3
"""In typical trucks' costs: the first cooling's temperatures, and what a new best must save."""

COOLING, REHEATS = 30, 4
"""The fewest trials in one cooling, for each arc. So many in a row each start twice as hot as the last."""

EARLY = 0.1
"""Days become whole one after another, and each but the last gets up to this share of the trials."""

TRUST = 0.85
"""A move is not tried if it loses too much even with this share of the best price on a new truck."""

PASSES, REACH, CAUTION = 20, 8.0, 3.0
"""A move's loads are set this often at most. It fails once this many more passes like the last would not
suffice, and succeeds once it could bear this many more rises in its senders' prices."""

REFRESH, REFRESH_SWEEPS, LAST_RELOADS = 50, 2, 3
"""All loads are swept after a move is made, and after this many have failed, this many times. The loads that
are shipped, unlike those that only rank trucks, are then settled this many times more."""


class Effort(NamedTuple):
    trials: int
    whole_days: int
    """Later days keep linear costs."""

    @classmethod
    def of(cls, day: Day, candidates: int) -> "Effort":
        """What takes about a hundredth of a second, or some tenths for a thousand links.

        The whole days go by the problem's `candidates`, so that all its topologies run by one rule.
        """
        days = day.days if candidates * day.days <= SMALL else 1
        arcs = days * day.roads
        wanted = arcs * max(TRIALS_PER_ARC, arcs**2 // 3)
        return cls(min(wanted, max(TRIALS_PER_DAY * min(days, 2), FEWEST_PER_ARC * arcs)), days)


class Search(NamedTuple):
    """Scratch."""

    moves: Moves
    best: Loads
    before: Loads
    """What a trial has changed."""
    used: Indices
    wanted: Floats

    @classmethod
    def empty(cls, day: Day) -> "Search":
        (nodes, K), arcs = day.supply.shape, len(day.cost)
        best, before = (Loads.empty(arcs, nodes, K) for _ in range(2))
        return cls(Moves.empty(day), best, before, np.zeros(arcs, INDEX), np.zeros(K))


@inner_kernel
def _round(day: Day, loads: Loads, work: Search, q: int) -> None:
    """Give each sender its total on day q, rounded, by largest remainders."""
    first = q * day.links
    for sender in range(day.senders):
        total, whole, roads = 0.0, 0.0, work.moves.roads[OUT, sender, : work.moves.degree[OUT, sender]]
        for road in roads:
            loads.room[first + road] = np.floor(load_on(loads, first + road))
            total, whole = total + load_on(loads, first + road), whole + loads.room[first + road]
        for _ in range(
            int(max(fewest(day, q * day.nodes + sender), np.floor(total + 0.5 - LOAD_TOLERANCE)) - whole)
        ):
            best, most = 0, -math.inf
            for road in roads:
                # Remainders that differ by a rounding error go by position.
                if load_on(loads, first + road) - loads.room[first + road] > most + LOAD_TOLERANCE:
                    best, most = first + road, load_on(loads, first + road) - loads.room[first + road]
            loads.room[best] += 1
    for road in range(day.roads):
        work.used[road] = first + road
    settle(day, loads, work.used[: day.roads], work.wanted)


@inner_kernel
def _least_loss(day: Day, loads: Loads, move: Ints) -> float:
    """About the least that a move can cost: each truck is worth the widest difference in bids at its ends."""
    loss = 0.0
    for i in range(MOVE_ARCS):
        arc, worth = move[i], 0.0
        if arc >= 0:
            for k in range(loads.bid.shape[1]):
                worth = max(worth, loads.bid[day.head[arc], k] - loads.bid[day.tail[arc], k])
            loss += day.cost[arc] - TRUST * worth if i % 2 else worth - day.cost[arc]
    return loss


@inner_kernel
def _change_trucks(day: Day, loads: Loads, move: Ints, sign: int) -> float:
    change = 0.0
    for i in range(MOVE_ARCS):
        if move[i] >= 0:
            loads.room[move[i]] += sign * (2 * (i % 2) - 1)
            change += day.cost[move[i]] * (2 * (i % 2) - 1)
    return change


@inner_kernel
def _reprice(day: Day, loads: Loads, move: Ints) -> float:
    """Charge the move's senders for their shortfalls. Returns what that adds to the `estimate`."""
    change = 0.0
    for i in range(MOVE_ARCS):
        if is_first_at_tail(day, move, i):
            bid, price = loads.bid[day.tail[move[i]]], loads.price[day.tail[move[i]]]
            for k in range(len(bid)):
                step = bid[k] - price[k]
                bid[k], price[k] = bid[k] + step, bid[k]
                change += step * step / day.bend[0, k]
    return change


@inner_kernel
def _copy_near(source: Loads, target: Loads, near: Indices) -> None:
    for arc in near:
        for k in range(source.flow.shape[1]):
            target.flow[arc, k] = source.flow[arc, k]
    start = len(source.everything) - 2 * source.bid.size
    old, new = source.everything[start:], target.everything[start:]
    for k in range(len(old)):
        new[k] = old[k]


@inner_kernel
def _try(day: Day, loads: Loads, work: Search, allowed: float) -> bool:
    """Make the move if it seems to cost less than `allowed`. Returns whether so."""
    move = work.moves.move
    change = _change_trucks(day, loads, move, 1)
    near = work.moves.near[: around(day, loads, work.moves)]
    _copy_near(loads, work.before, near)
    for done in range(PASSES):
        step = settle(day, loads, near, work.wanted)
        rise = _reprice(day, loads, move)
        change += step + rise
        if change + CAUTION * rise < allowed:
            return True
        if done > 0 and change + REACH * step > allowed:
            break
    _copy_near(work.before, loads, near)
    _change_trucks(day, loads, move, -1)
    return False


@inner_kernel
def _cool(day: Day, loads: Loads, work: Search, effort: Effort, hot: float, least: float) -> float:
    """Anneal once, from the `best` trucks. Returns the new `least` cost, which is theirs."""
    copy(work.best, loads)
    used, failures, moves = work.used[: in_use(day, loads, work.used)], 0, work.moves
    temperature, factor = hot * day.money, (COLD / hot) ** (1 / effort.trials)
    for _ in range(effort.trials):
        temperature *= factor
        if not propose(day, loads, moves, used, effort.whole_days):
            continue
        allowed, failures = temperature * EXPONENTIAL[draw(moves.state) % len(EXPONENTIAL)], failures + 1
        made = _least_loss(day, loads, moves.move) < allowed and _try(day, loads, work, allowed)
        if made or failures == REFRESH:
            used, failures, cutoff = (
                work.used[: in_use(day, loads, work.used)],
                0,
                least - WORTHWHILE * day.money,
            )
            for _ in range(REFRESH_SWEEPS):
                sweep(day, loads, used, work.wanted)
            if estimate(day, loads) < cutoff:
                value = reload(day, loads, cutoff, work.used, work.wanted)
                used = work.used[: in_use(day, loads, work.used)]
                if value < cutoff:
                    least = value
                    copy(loads, work.best)
    return least


@inner_kernel
def choose_trucks(day: Day, loads: Loads, work: Search, effort: Effort) -> None:
    """From the linear plan and its prices, find trucks and their loads."""
    work.moves.state[0], early = 1, min(EARLY, 0.5 / effort.whole_days)
    for days in range(1, effort.whole_days + 1):
        _round(day, loads, work, days - 1)
        least = reload(day, loads, math.inf, work.used, work.wanted)
        copy(loads, work.best)
        trials = int(effort.trials * (early if days < effort.whole_days else 1 - early * (days - 1)))
        coolings = max(trials // (COOLING * day.roads * days), int(trials > 0))
        for k in range(coolings):
            least = _cool(day, loads, work, Effort(trials // coolings, days), HOT * 2 ** (k % REHEATS), least)
        copy(work.best, loads)
    for _ in range(LAST_RELOADS):
        reload(day, loads, math.inf, work.used, work.wanted)
