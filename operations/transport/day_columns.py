"""A day whose routes are too many to list, by column generation.

Labelling solves the relaxation, whose duals bound the saving, and cuts lower that bound. Ruin and recreate
improves the rounded solution. Only a route whose reduced saving lies within the gap that remains can be part
of a better packing, so where those can be enumerated, branch-and-cut among them proves the day. Every limit
counts work and not time, so that a day's answer depends on its orders alone.
"""

from typing import NamedTuple

import numpy as np

from netdesign.engines.compiling.jit import inner_kernel, kernel
from netdesign.engines.compiling.records import Record
from netdesign.models.arrays import Bools, Floats
from netdesign.operations.transport.charges import FIT, Rates
from netdesign.operations.transport.day_cuts import fewest_trucks, tighten
from netdesign.operations.transport.days import MOST_ORDERS, Remainders, gather
from netdesign.operations.transport.labelling import (
    BY_VALUE,
    EXACT,
    NEIGHBOURS,
    Graph,
    Labels,
    connect,
    label_routes,
    set_prizes,
    stops_that_fit,
)
from netdesign.operations.transport.packing import CLOSED, MOST_NODES, Search, branch_and_cut
from netdesign.operations.transport.route_pool import (
    BARRED,
    MOST_ROUTES,
    Pool,
    bar_cycles,
    enter,
    enumerate_above,
    reduced,
    store,
)
from netdesign.operations.transport.routes import Day
from netdesign.operations.transport.ruin_recreate import Plans, improve_packing
from netdesign.operations.transport.savings import Tours
from netdesign.operations.transport.simplex import MOST_CUTS, ROUNDING, resume_relaxation, solve_relaxation

ROOT_STEPS, BRANCH_STEPS = 300_000_000, 200_000_000
"""The work for a day's relaxation, and for its branching."""

SMOOTHING, PLAIN_ROUNDS = 0.8, 12
"""After so many rounds, pricing is at a moving average of the duals, which gives its past this weight."""

CUT_ROUNDS, ROUTES_PER_ROUND = 20, 500
"""These routes, and a plan's, must fit into the half of the pool that labelling leaves."""

FIRST_NODES = 8
"""Of branching among the routes at hand, which settles most days."""

STEPS_PER_ROUTE = 5
"""The work that a route adds to a pivot, in entries of the inverse."""


class Bound(Record):
    """What duals prove of a day's saving."""

    value: float = 0.0
    of_cuts: float = 0.0
    """The part that comes from the cuts."""


class Columns(NamedTuple):
    """One thread's memory. The first cut is on all orders: they need so many trucks at least."""

    day: Day
    nearest: Floats
    """For each order, the fewest miles from the depot by way of any others."""
    graph: Graph
    labels: Labels
    pool: Pool
    search: Search
    plans: Plans
    dual: Floats
    """The best duals so far that hold for every route: of the orders, and then of the cuts."""
    centre: Floats
    """The moving average of the program's duals."""
    bound: Bound
    """That of `dual`."""
    plan: Tours
    halt: Bools

    @classmethod
    def empty(cls, orders: int, stops: int, between: Floats, halt: Bools) -> "Columns":
        rows = min(orders, MOST_ORDERS)
        search, stops = Search.empty(rows, 0), min(stops, rows)
        return cls(
            Day.empty(orders, between),
            np.empty(orders),
            Graph.empty(rows, stops),
            Labels.empty(rows),
            Pool.empty(rows, stops, search.scratch),
            search,
            Plans.empty(rows),
            np.empty(orders + MOST_CUTS),
            np.zeros(rows + 1),
            Bound(),
            Tours.empty(orders),
            halt,
        )


@inner_kernel
def _find_nearest(day: Day, n: int, nearest: Floats) -> None:
    for i in range(n):
        nearest[i] = day.out[i]
    shorter = True
    while shorter:
        shorter = False
        for i in range(n):
            for j in range(n):
                way = nearest[i] + day.between[day.point[i], day.point[j]]
                if way < nearest[j]:
                    nearest[j], shorter = way, True


@kernel
def price_loosely(
    remainders: Remainders,
    t: int,
    serves: Bools,
    miles: Floats,
    rates: Rates,
    day: Day,
    nearest: Floats,
    dual: Floats,
) -> int:
    """Gather a day, and set duals that need no routes. Returns the number of orders.

    Of any truck's charge an order is sure to cause a drop charge, and of the rest for the `nearest` way to it
    either its share of the capacity or that of one stop, whichever limit the day's orders meet first.
    """
    n = gather(remainders, t, serves, miles, rates, day)
    _find_nearest(day, n, nearest)
    for i in range(n):
        least, by_load = day.direct[i], day.load[n // 2] * rates.max_stops > rates.largest
        for truck in rates.trucks:
            charge = max(truck.rate * nearest[i], truck.minimum)
            share = day.load[i] / (FIT * truck.capacity) if by_load else 1 / rates.max_stops
            drop = min(truck.drop, charge)
            least = min(least, drop + share * (charge - drop))
        dual[i] = day.direct[i] - least
    return n


@inner_kernel
def _keep_duals(lp_dual: Floats, level: Floats, n: int, lift: float, dual: Floats, bound: Bound) -> None:
    """The program's duals hold for every route once each order's is raised by `lift`. Keep the better."""
    of_orders = of_cuts = 0.0
    for row in range(len(lp_dual)):
        if row < n:
            of_orders += (lp_dual[row] + lift) * level[row]
        else:
            of_cuts += lp_dual[row] * level[row]
    if of_orders + of_cuts <= bound.value:
        bound.value, bound.of_cuts = of_orders + of_cuts, of_cuts
        for row in range(len(lp_dual)):
            dual[row] = lp_dual[row] + lift * (row < n)


@inner_kernel
def _price(
    work: Columns, n: int, rates: Rates, count: int, dual: Floats, noise: float, effort: int, memory: int
) -> tuple[int, float, int]:
    """Label at `dual` for each truck type, and add the routes that the program can use.

    Returns the number of routes, by how much each order's dual falls short of holding for all, and the work.
    """
    day, pool, labels, lift, steps = work.day, work.pool, work.labels, 0.0, 0
    for charges in rates.trucks:
        truck = set_prizes(work.graph, day, n, charges, rates.max_stops, dual)
        labels.gain[:n] = noise
        most, spent = label_routes(work.graph, labels, truck, day, n, work.nearest, effort, memory)
        lift, steps = max(lift, most), steps + spent + n * n * truck.weight
        for label in labels.best[:n]:
            if label and 2 * count < MOST_ROUTES:
                store(pool, count, labels, label, day, rates.trucks, truck)
                enter(pool, count, 1)
                count += reduced(pool, count, n, pool.lp.dual[: n + 1]) > noise
    return count, lift, steps


@inner_kernel
def _generate(work: Columns, n: int, rates: Rates, noise: float) -> int:
    """Column generation, with the least effort that finds a route. Returns the number of routes.

    Where exact labelling gives up, its labels remember less. Once the work is spent, it has one last turn.
    """
    lp, centre, memory = work.pool.lp, work.centre[: n + 1], n if n <= NEIGHBOURS else NEIGHBOURS // 2
    count, effort, steps, rounds, mispriced = 0, BY_VALUE, 0, 0, False
    solve_relaxation(lp, work.pool.routes, n, 1, count)
    while memory and not work.halt[0]:
        past, rounds, before = SMOOTHING * (rounds > PLAIN_ROUNDS), rounds + 1, count
        for row in range(n + 1):
            centre[row] = past * centre[row] + (1 - past) * lp.dual[row]
        last, smoothed = steps > ROOT_STEPS or 2 * count >= MOST_ROUTES, past > 0 and not mispriced
        dual, effort = centre if smoothed else lp.dual[: n + 1], EXACT if last else effort
        count, lift, spent = _price(work, n, rates, count, dual, noise, effort, memory)
        if effort == EXACT and lift == np.inf:
            memory //= 2
        elif effort == EXACT:
            _keep_duals(dual, lp.level, n, lift, work.dual, work.bound)
            if last or (count == before and not smoothed):
                break
            mispriced = True
        resume_relaxation(lp, work.pool.routes, n, 1, count)
        effort = max(effort - 1, BY_VALUE) if count > before else min(effort + 1, EXACT)
        steps, mispriced = steps + spent, mispriced and count == before
    return count


@inner_kernel
def _enumerate(
    work: Columns, n: int, rates: Rates, count: int, room: int, dual: Floats, least: float
) -> tuple[int, bool, bool]:
    """`enumerate_above` for every truck type."""
    day, graph, changed, complete = work.day, work.graph, False, True
    for charges in rates.trucks:
        truck = set_prizes(graph, day, n, charges, rates.max_stops, dual)
        count, new, done = enumerate_above(
            work.pool, count, room, graph, work.labels, day, n, rates.trucks, truck, dual[n:], least
        )
        changed, complete = changed or new, complete and done
    return count, changed, complete


@inner_kernel
def _cut_and_price(work: Columns, n: int, rates: Rates, count: int, noise: float) -> tuple[int, int, bool]:
    """Returns the numbers of routes and cuts, and whether the program's duals now hold for every route."""
    lp, cuts = work.pool.lp, 1
    work.pool.bucket[:] = -1
    for _ in range(CUT_ROUNDS):
        cuts = tighten(lp, work.pool.routes, n, cuts, count, work.search.scratch)
        room = count + ROUTES_PER_ROUND
        count, changed, complete = _enumerate(work, n, rates, count, room, lp.dual[: n + cuts], noise)
        if not changed or work.halt[0] or not (complete or count == room):
            return count, cuts, complete and not changed
    return count, cuts, False


@inner_kernel
def _bar_beyond(pool: Pool, n: int, count: int, dual: Floats, gap: float) -> None:
    """Bar the routes whose reduced saving at `dual` is not within `gap` of 0, and lift a branching's bans."""
    for k in range(count):
        pool.lp.banned[k] = BARRED if pool.lp.banned[k] == BARRED or reduced(pool, k, n, dual) < -gap else 0


@inner_kernel
def _lay_out(work: Columns, n: int) -> float:
    """Turn the best packing into the plan, and return its saving."""
    routes, plan, end, saving = work.pool.routes, work.plan, 0, 0.0
    for i in range(n):
        k = work.search.owner[i]
        if k < 0:
            plan.stops[end], plan.size[end] = i, 1
            end += 1
        elif routes.members[k, 0] == i:
            for j in range(routes.size[k]):
                plan.stops[end + j] = routes.members[k, j]
            plan.size[end] = routes.size[k]
            end, saving = end + routes.size[k], saving + routes.saving[k]
    return saving


@inner_kernel
def _set_up(work: Columns, n: int, rates: Rates, level: Floats) -> float:
    """Set the program's rows, and return the reduced saving that is only rounding."""
    day, lp, cuts, fill, alone = work.day, work.pool.lp, work.pool.cuts, 0.0, 0.0
    connect(work.graph, day, n)
    for i in range(n):
        lp.level[i], lp.fill[i] = level[day.point[i]], day.load[i] / rates.largest
        fill, alone = fill + lp.fill[i], alone + day.direct[i]
        work.search.owner[i], cuts.sets[0, i] = -1, 1
    stops = stops_that_fit(day.load, n, rates.largest, rates.max_stops)
    lp.level[n], cuts.pairs[0] = n - fewest_trucks(fill, n, stops), False
    return 2 * ROUNDING * alone


@inner_kernel
def _pack(work: Columns, n: int, rates: Rates, count: int, cuts: int, solved: bool, noise: float) -> bool:
    """Find the best packing, and return whether it is proven. If `solved`, the duals have all the cuts."""
    pool, search, bound = work.pool, work.search, work.bound.value
    best = branch_and_cut(pool.lp, pool.routes, n, cuts, count, search, 0.0, FIRST_NODES)[0]
    if bound <= best * CLOSED:
        return True
    before = count
    count = improve_packing(work.plans, work.day, n, work.graph.into, rates, pool.routes, count, search.owner)
    for k in range(before, count):
        enter(pool, k, cuts)
    best, dual = _lay_out(work, n), work.dual[: n + cuts]
    if bound <= best * CLOSED or not solved:
        return bool(bound <= best * CLOSED)
    gap = bound - best + noise
    count, _, complete = _enumerate(work, n, rates, count, MOST_ROUTES, dual, -gap)
    if not complete:
        return False
    _bar_beyond(pool, n, count, dual, gap)
    nodes = min(MOST_NODES, 1 + BRANCH_STEPS // ((n + cuts) * (n * n + STEPS_PER_ROUTE * count)))
    return branch_and_cut(pool.lp, pool.routes, n, cuts, count, search, best, nodes)[1]


@kernel
def label_day(
    remainders: Remainders,
    t: int,
    serves: Bools,
    miles: Floats,
    rates: Rates,
    level: Floats,
    whole: bool,
    work: Columns,
) -> tuple[int, float, bool]:
    """Bound a day's saving at these levels of the points, in `work.dual` and `work.bound`.

    If `whole`, the levels are 1, and it routes the day too, in `work.plan`. Returns the number of orders, the
    plan's saving, and whether the plan is proven, or without one whether the relaxation was solved with cuts.
    """
    day, lp, bound = work.day, work.pool.lp, work.bound
    n = price_loosely(remainders, t, serves, miles, rates, day, work.nearest, work.dual)
    bound.value = bound.of_cuts = work.dual[n] = 0.0
    for i in range(n):
        bound.value += work.dual[i] * level[day.point[i]]
    if not 0 < n <= MOST_ORDERS:
        return n, -1.0, n == 0

    noise = _set_up(work, n, rates, level)
    count = _generate(work, n, rates, noise)
    bar_cycles(work.pool, count)
    count, cuts, solved = _cut_and_price(work, n, rates, count, noise)
    if solved:
        bound.value = np.inf
        _keep_duals(lp.dual[: n + cuts], lp.level, n, 0.0, work.dual, bound)
    if not whole:
        return n, -1.0, solved
    proven = _pack(work, n, rates, count, cuts, solved, noise)
    return n, _lay_out(work, n), proven
