"""Better routes for a day: take out some neighbouring orders, put each back where it is cheapest, and anneal.

The scheme follows Christiaens and Vanden Berghe's slack induction by string removals.
"""

import math
from typing import NamedTuple, cast

import numpy as np

from netdesign.engines.compiling.jit import inlined_kernel, inner_kernel
from netdesign.models.arrays import Floats, Ints
from netdesign.operations.transport.charges import Rates, truck_charge
from netdesign.operations.transport.routes import Day, Routes

MOVES_PER_ORDER, MOST_MOVES, MOST_REMOVED = 200, 30_000, 14

HOT, COLD = 0.2, 0.004
"""The first and last temperatures, as shares of the mean charge for an order."""

BLINK = 0.03
"""The chance that an insertion passes over a route."""

AFTER, HEAD, SIZE, ROUTE = range(4)
MILES, LOAD, CHARGE = range(3)
TRIAL, CURRENT, BEST = cast(list[int], np.arange(3))
"""Not Python's integers, for each of which numba would compile a callee anew."""


class Plans(NamedTuple):
    """The `TRIAL`, `CURRENT` and `BEST` plans of n orders, on n routes that may be empty."""

    links: Ints
    """(3, 4, n): by order the stop `AFTER` it and its `ROUTE`, by route its `HEAD` and `SIZE`. −1 is none."""
    totals: Floats
    """(3, 3, n): by route, its `MILES`, `LOAD` and `CHARGE`."""
    urgency: Floats
    """Of the orders that are out, the highest goes back first."""
    random: Ints
    """The state of a generator that starts anew each day."""

    @classmethod
    def empty(cls, orders: int) -> "Plans":
        links, totals = np.empty((3, 4, orders), np.int64), np.empty((3, 3, orders))
        return cls(links, totals, np.empty(orders), np.empty(1, np.int64))


@inlined_kernel
def _uniform(state: Ints) -> float:
    """Lehmer's generator, in (0, 1)."""
    state[0] = state[0] * 48271 % 2147483647
    return float(state[0] / 2147483647)


@inner_kernel
def _copy(plans: Plans, n: int, source: int, target: int) -> None:
    for i in range(n):
        for row in range(4):
            plans.links[target, row, i] = plans.links[source, row, i]
        for row in range(3):
            plans.totals[target, row, i] = plans.totals[source, row, i]


@inner_kernel
def _measure(links: Ints, totals: Floats, r: int, day: Day, into: Floats, trucks: Floats) -> None:
    """Unlink the orders that have left route r, and price it."""
    i, last, size, miles, load = links[HEAD, r], -1, 0, 0.0, 0.0
    links[HEAD, r] = -1
    while i >= 0:
        onward = links[AFTER, i]
        if links[ROUTE, i] == r:
            links[AFTER if size else HEAD, last if size else r], links[AFTER, i] = i, -1
            miles += into[i, last] if size else day.out[i]
            last, size, load = i, size + 1, load + day.load[i]
        i = onward
    links[SIZE, r], totals[MILES, r], totals[LOAD, r] = size, miles, load
    alone = day.direct[last] if size else 0.0
    totals[CHARGE, r] = truck_charge(trucks, miles, load, size)[0] if size > 1 else alone


@inner_kernel
def _ruin(plans: Plans, day: Day, n: int, into: Floats, trucks: Floats) -> None:
    """Take out an order and those nearest to it, and at times its whole route."""
    links, random = plans.links[TRIAL], plans.random
    seed, rule = int(n * _uniform(random)), _uniform(random)
    whole = links[ROUTE, seed] if _uniform(random) < 0.2 else -1
    left, nearest = 2 + int((MOST_REMOVED - 1) * _uniform(random)), seed
    while nearest >= 0:
        r, links[ROUTE, nearest] = links[ROUTE, nearest], -1
        by_rule = day.out[nearest] if rule < 0.3 else day.load[nearest] if rule < 0.5 else 1.0
        plans.urgency[nearest] = by_rule * (1 + _uniform(random))
        _measure(links, plans.totals[TRIAL], r, day, into, trucks)
        left, nearest, least = left - 1, -1, np.inf
        for i in range(n):
            wanted = links[ROUTE, i] >= 0 and (left > 0 or links[ROUTE, i] == whole)
            if wanted and into[seed, i] <= least:
                nearest, least = i, into[seed, i]


@inner_kernel
def _insert(plans: Plans, i: int, day: Day, n: int, into: Floats, rates: Rates) -> None:
    links, totals = plans.links[TRIAL], plans.totals[TRIAL]
    least, chosen, behind, empty = day.direct[i], -1, -1, 0
    for r in range(n):
        size, load = links[SIZE, r], totals[LOAD, r] + day.load[i]
        if size == 0:
            empty = r
        elif size < rates.max_stops and load <= rates.largest and _uniform(plans.random) > BLINK:
            j = links[HEAD, r]
            detour, place = day.out[i] + into[j, i] - day.out[j], -1
            while j >= 0:
                onward = links[AFTER, j]
                extra = into[i, j] + (into[onward, i] - into[onward, j] if onward >= 0 else 0.0)
                if extra < detour:
                    detour, place = extra, j
                j = onward
            more = (
                truck_charge(rates.trucks, totals[MILES, r] + detour, load, size + 1)[0] - totals[CHARGE, r]
            )
            if more < least:
                least, chosen, behind = more, r, place
    r = links[ROUTE, i] = chosen if chosen >= 0 else empty
    row, before = (AFTER, behind) if behind >= 0 else (HEAD, r)
    links[AFTER, i], links[row, before] = links[row, before], i
    _measure(links, totals, r, day, into, rates.trucks)


@inner_kernel
def _recreate(plans: Plans, day: Day, n: int, into: Floats, rates: Rates) -> float:
    """Put back every order that is out. Returns the plan's charge."""
    while True:
        chosen, highest, charge = -1, -1.0, 0.0
        for i in range(n):
            charge += plans.totals[TRIAL, CHARGE, i]
            if plans.links[TRIAL, ROUTE, i] < 0 and plans.urgency[i] > highest:
                chosen, highest = i, plans.urgency[i]
        if chosen < 0:
            return charge
        _insert(plans, chosen, day, n, into, rates)


@inner_kernel
def _start(plans: Plans, day: Day, n: int, into: Floats, trucks: Floats, routes: Routes, owner: Ints) -> None:
    """The trial plan is the packing. A route has the number of its first stop."""
    links = plans.links[TRIAL]
    for i in range(n):
        links[AFTER, i], links[ROUTE, i] = -1, i if owner[i] < 0 else routes.members[owner[i], 0]
        links[HEAD, i] = i if links[ROUTE, i] == i else -1
    for r in range(n):
        for j in range(1, routes.size[owner[r]] if owner[r] >= 0 and links[HEAD, r] == r else 0):
            links[AFTER, routes.members[owner[r], j - 1]] = routes.members[owner[r], j]
        _measure(links, plans.totals[TRIAL], r, day, into, trucks)


@inner_kernel
def _finish(plans: Plans, day: Day, n: int, routes: Routes, count: int, owner: Ints) -> int:
    """Append the best plan's routes that save anything, as the packing. Returns the number of routes."""
    links = plans.links[BEST]
    for r in range(n):
        i, saving = links[HEAD, r], -plans.totals[BEST, CHARGE, r]
        for j in range(links[SIZE, r]):
            routes.members[count, j], saving, i = i, saving + day.direct[i], links[AFTER, i]
        routes.size[count], routes.saving[count] = links[SIZE, r], saving
        for j in range(links[SIZE, r]):
            owner[routes.members[count, j]] = count if saving > 0 else -1
        count += saving > 0
    return count


@inner_kernel
def improve_packing(
    plans: Plans, day: Day, n: int, into: Floats, rates: Rates, routes: Routes, count: int, owner: Ints
) -> int:
    """Replace the packing in `owner` by one no worse, whose routes are appended. Returns their new number."""
    plans.random[0], moves = 1, min(MOVES_PER_ORDER * n, MOST_MOVES)
    _start(plans, day, n, into, rates.trucks, routes, owner)
    least = charge = _recreate(plans, day, n, into, rates)
    _copy(plans, n, TRIAL, CURRENT)
    _copy(plans, n, TRIAL, BEST)
    heat, cooling = HOT * charge / n, math.exp(math.log(COLD / HOT) / moves)
    for _ in range(moves):
        _ruin(plans, day, n, into, rates.trucks)
        found, heat = _recreate(plans, day, n, into, rates), heat * cooling
        if found < least:
            least = found
            _copy(plans, n, TRIAL, BEST)
        if found <= charge - heat * math.log(_uniform(plans.random)):
            charge = found
            _copy(plans, n, TRIAL, CURRENT)
        else:
            _copy(plans, n, CURRENT, TRIAL)
    return _finish(plans, day, n, routes, count, owner)
