"""Better routes for a day: take out some neighbouring orders, put each back where it is cheapest, and anneal.

The scheme follows Christiaens and Vanden Berghe's slack induction by string removals.
"""

import math
from typing import NamedTuple

import numpy as np

from netdesign.engines.compiling.jit import inner_kernel
from netdesign.engines.compiling.random_numbers import RandomState, uniform
from netdesign.models.arrays import Floats, Ints
from netdesign.operations.transport.charges import Rates, Trucks, truck_charge
from netdesign.operations.transport.routes import Day, Routes

MOVES_PER_ORDER, MOST_MOVES = 200, 30_000
"""The effort for a day. It counts moves and not time, so that a day's routes depend on its orders alone."""

MOST_REMOVED, WHOLE_ROUTE = 14, 0.2
"""A move takes out from two to this many orders, and with this chance the rest of the first one's route,
without which a truck is seldom saved."""

BY_DISTANCE, BY_LOAD = 0.3, 0.2
"""The chances that far orders, or heavy ones, tend to go back first. Otherwise their order is random."""

HOT, COLD = 0.2, 0.004
"""The first and last temperatures, as shares of the mean charge for an order."""

BLINK = 0.03
"""The chance that an insertion passes over a route."""


class Plan(NamedTuple):
    """n orders on n routes that may be empty. −1 is none."""

    # By order.
    after: Ints
    route: Ints
    # By route.
    head: Ints
    size: Ints
    miles: Floats
    load: Floats
    charge: Floats

    @classmethod
    def empty(cls, orders: int) -> "Plan":
        return cls._make((*np.empty((4, orders), np.int64), *np.empty((3, orders))))


class Plans(NamedTuple):
    trial: Plan
    current: Plan
    best: Plan
    urgency: Floats
    """Of the orders that are out, the highest goes back first."""
    random: RandomState
    """It starts anew each day."""

    @classmethod
    def empty(cls, orders: int) -> "Plans":
        trial, current, best = (Plan.empty(orders) for _ in range(3))
        return cls(trial, current, best, np.empty(orders), np.empty(1, np.uint64))


@inner_kernel
def _copy(source: Plan, target: Plan, n: int) -> None:
    for i in range(n):
        target.after[i], target.route[i] = source.after[i], source.route[i]
        target.head[i], target.size[i] = source.head[i], source.size[i]
        target.miles[i], target.load[i], target.charge[i] = source.miles[i], source.load[i], source.charge[i]


@inner_kernel
def _link(plan: Plan, r: int, behind: int, i: int) -> None:
    """Make i the stop that follows order `behind`, or for −1 the first of route r."""
    if behind >= 0:
        plan.after[behind] = i
    else:
        plan.head[r] = i


@inner_kernel
def _measure(plan: Plan, r: int, day: Day, into: Floats, trucks: Trucks) -> None:
    """Unlink the orders that have left route r, and price it."""
    i, last, size, miles, load = plan.head[r], -1, 0, 0.0, 0.0
    while i >= 0:
        if plan.route[i] == r:
            _link(plan, r, last, i)
            miles += into[i, last] if size else day.out[i]
            last, size, load = i, size + 1, load + day.load[i]
        i = plan.after[i]
    _link(plan, r, last, -1)
    plan.size[r], plan.miles[r], plan.load[r] = size, miles, load
    alone = day.direct[last] if size else 0.0
    plan.charge[r] = truck_charge(trucks, miles, load, size)[0] if size > 1 else alone


@inner_kernel
def _ruin(plans: Plans, day: Day, n: int, into: Floats, trucks: Trucks) -> None:
    """Take out an order and those nearest to it, and at times its whole route."""
    plan, random = plans.trial, plans.random
    seed, rule = int(n * uniform(random)), uniform(random)
    whole = plan.route[seed] if uniform(random) < WHOLE_ROUTE else -1
    left, nearest = 2 + int((MOST_REMOVED - 1) * uniform(random)), seed
    while nearest >= 0:
        r, plan.route[nearest] = plan.route[nearest], -1
        by_rule = day.load[nearest] if rule < BY_DISTANCE + BY_LOAD else 1.0
        plans.urgency[nearest] = (day.out[nearest] if rule < BY_DISTANCE else by_rule) * (1 + uniform(random))
        _measure(plan, r, day, into, trucks)
        left, nearest, least = left - 1, -1, np.inf
        for i in range(n):
            wanted = plan.route[i] >= 0 and (left > 0 or plan.route[i] == whole)
            if wanted and into[seed, i] <= least:
                nearest, least = i, into[seed, i]


@inner_kernel
def _insert(plans: Plans, i: int, day: Day, n: int, into: Floats, rates: Rates) -> None:
    plan = plans.trial
    least, chosen, behind, empty = day.direct[i], -1, -1, 0
    for r in range(n):
        size, load = plan.size[r], plan.load[r] + day.load[i]
        if size == 0:
            empty = r
        elif size < rates.max_stops and load <= rates.largest and uniform(plans.random) > BLINK:
            j = plan.head[r]
            detour, place = day.out[i] + into[j, i] - day.out[j], -1
            while j >= 0:
                onward = plan.after[j]
                extra = into[i, j] + (into[onward, i] - into[onward, j] if onward >= 0 else 0.0)
                if extra < detour:
                    detour, place = extra, j
                j = onward
            more = truck_charge(rates.trucks, plan.miles[r] + detour, load, size + 1)[0] - plan.charge[r]
            if more < least:
                least, chosen, behind = more, r, place
    r = plan.route[i] = chosen if chosen >= 0 else empty
    plan.after[i] = plan.after[behind] if behind >= 0 else plan.head[r]
    _link(plan, r, behind, i)
    _measure(plan, r, day, into, rates.trucks)


@inner_kernel
def _recreate(plans: Plans, day: Day, n: int, into: Floats, rates: Rates) -> float:
    """Put back every order that is out. Returns the plan's charge."""
    while True:
        chosen, highest, charge = -1, -1.0, 0.0
        for i in range(n):
            charge += plans.trial.charge[i]
            if plans.trial.route[i] < 0 and plans.urgency[i] > highest:
                chosen, highest = i, plans.urgency[i]
        if chosen < 0:
            return charge
        _insert(plans, chosen, day, n, into, rates)


@inner_kernel
def _start(plans: Plans, day: Day, n: int, into: Floats, trucks: Trucks, routes: Routes, owner: Ints) -> None:
    """The trial plan is the packing. A route has the number of its first stop."""
    plan = plans.trial
    for i in range(n):
        plan.after[i], plan.route[i] = -1, i if owner[i] < 0 else routes.members[owner[i], 0]
        plan.head[i] = i if plan.route[i] == i else -1
    for r in range(n):
        for j in range(1, routes.size[owner[r]] if owner[r] >= 0 and plan.head[r] == r else 0):
            plan.after[routes.members[owner[r], j - 1]] = routes.members[owner[r], j]
        _measure(plan, r, day, into, trucks)


@inner_kernel
def _finish(plans: Plans, day: Day, n: int, routes: Routes, count: int, owner: Ints) -> int:
    """Append the best plan's routes that save anything, as the packing. Returns the number of routes."""
    plan = plans.best
    for r in range(n):
        i, saving = plan.head[r], -plans.best.charge[r]
        for j in range(plan.size[r]):
            routes.members[count, j], saving, i = i, saving + day.direct[i], plan.after[i]
        routes.size[count], routes.saving[count] = plan.size[r], saving
        for j in range(plan.size[r]):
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
    _copy(plans.trial, plans.current, n)
    _copy(plans.trial, plans.best, n)
    temperature, cooling = HOT * charge / n, math.exp(math.log(COLD / HOT) / moves)
    for _ in range(moves):
        _ruin(plans, day, n, into, rates.trucks)
        found, temperature = _recreate(plans, day, n, into, rates), temperature * cooling
        if found < least:
            least = found
            _copy(plans.trial, plans.best, n)
        if found <= charge - temperature * math.log(uniform(plans.random)):
            charge = found
            _copy(plans.trial, plans.current, n)
        else:
            _copy(plans.current, plans.trial, n)
    return _finish(plans, day, n, routes, count, owner)
