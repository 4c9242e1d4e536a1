"""Routing one depot's days, one after another."""

from typing import NamedTuple

import numpy as np

from netdesign.engines.compiling.jit import inner_kernel, kernel
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.operations.transport.charges import Rates, Trucks, direct_charge
from netdesign.operations.transport.packing import Search, best_packing
from netdesign.operations.transport.routes import (
    Day,
    Routes,
    RouteSet,
    Subsets,
    enumerate_routes,
    extend,
    trace,
)
from netdesign.operations.transport.savings import Tours, route_charge, savings_plan
from netdesign.operations.transport.simplex import Packing

MOST_ORDERS = 400
"""In a day that is solved exactly. The simplex method's inverse is dense."""

MOST_SETS = 50_000
"""Of orders that fit a truck, in a day whose routes are listed."""

SETS_IN_REACH = 8 * MOST_SETS
"""The same for a design model, whose days hold every point that the depot may serve."""


class Remainders(NamedTuple):
    """What full trucks leave of a sample's orders: by day, and lightest first within a day."""

    starts: Ints
    point: Ints
    load: Floats


class Shipments(NamedTuple):
    """How each of the `Remainders` travels."""

    lead: Ints
    """The rest that is its route's first stop."""
    stop: Ints
    truck: Ints
    charge: Floats
    """For its whole route."""

    @classmethod
    def empty(cls, count: int) -> "Shipments":
        lead, stop, truck = np.empty((3, count), np.int64)
        return cls(lead, stop, truck, np.empty(count))


class Workspace(NamedTuple):
    """One thread's memory."""

    day: Day
    sets: Subsets
    routes: Routes
    lp: Packing
    search: Search
    plan: Tours
    halt: Bools
    """One flag for all threads. Once it is set, they drop the days that they have left."""

    @classmethod
    def empty(cls, orders: int, sets: int, stops: int, between: Floats, halt: Bools) -> "Workspace":
        rows = min(orders, MOST_ORDERS)
        return cls(
            Day.empty(orders, between),
            Subsets.empty(),
            Routes.empty(sets, stops),
            Packing.empty(rows, sets),
            Search.empty(rows, sets),
            Tours.empty(orders),
            halt,
        )


@inner_kernel
def gather(remainders: Remainders, t: int, serves: Bools, miles: Floats, rates: Rates, day: Day) -> int:
    """Fill `day` with the remainders of day t at the points that a depot serves, and return their number."""
    n = 0
    for k in range(remainders.starts[t], remainders.starts[t + 1]):
        point = remainders.point[k]
        if serves[point]:
            day.order[n], day.point[n], day.load[n], day.out[n] = k, point, remainders.load[k], miles[point]
            day.direct[n] = direct_charge(rates, miles[point], remainders.load[k])[0]
            n += 1
    return n


@kernel
def day_routes(
    remainders: Remainders,
    t: int,
    serves: Bools,
    miles: Floats,
    rates: Rates,
    admitted: RouteSet,
    work: Workspace,
) -> tuple[int, int]:
    """Gather a day and enumerate its routes. Returns their numbers; that of the routes is −1 if too large."""
    n = gather(remainders, t, serves, miles, rates, work.day)
    if n > MOST_ORDERS:
        return n, -1
    count = enumerate_routes(work.day, n, rates, admitted, work.sets, work.routes)
    work.lp.banned[: max(count, 0)] = 0
    for i in range(n):
        work.lp.fill[i] = work.day.load[i] / rates.largest
    return n, count


@inner_kernel
def _lay_out(work: Workspace, n: int, trucks: Trucks) -> None:
    """Turn the best packing into the plan."""
    routes, sets, plan, end = work.routes, work.sets, work.plan, 0
    for i in range(n):
        k = work.search.owner[i]
        if k < 0:
            plan.stops[end], plan.size[end] = i, 1
            end += 1
        elif routes.members[k, 0] == i:
            for j in range(routes.size[k]):
                sets.pick[j] = routes.members[k, j]
                extend(work.day, trucks, sets, j)
            trace(sets, routes.size[k])
            for j in range(routes.size[k]):
                plan.stops[end + j] = sets.pick[sets.tour[j]]
            plan.size[end] = routes.size[k]
            end += routes.size[k]


@kernel
def record(day: Day, plan: Tours, n: int, rates: Rates, shipments: Shipments) -> None:
    """Enter a day's plan in `shipments`."""
    start = 0
    while start < n:
        stops = plan.stops[start : start + plan.size[start]]
        if len(stops) == 1:
            charge, truck = direct_charge(rates, day.out[stops[0]], day.load[stops[0]])
        else:
            charge, truck = route_charge(day, rates.trucks, stops)
        for place in range(len(stops)):
            k = day.order[stops[place]]
            shipments.lead[k], shipments.stop[k] = day.order[stops[0]], place
            shipments.truck[k], shipments.charge[k] = truck, charge
        start += len(stops)


@kernel
def route_days(
    remainders: Remainders,
    days: Ints,
    serves: Bools,
    miles: Floats,
    rates: Rates,
    admitted: RouteSet,
    exactly: bool,
    work: Workspace,
    saving: Floats,
    proven: Bools,
    shipments: Shipments,
) -> None:
    """For each of `days`, what a depot's routes save over shipping alone, and whether that is the most.

    The savings heuristic takes the days that are not solved exactly. `shipments` is filled unless empty.
    """
    for d in range(len(days)):
        if work.halt[0]:
            saving[d:] = 0.0
            return
        if exactly:
            n, count = day_routes(remainders, days[d], serves, miles, rates, admitted, work)
        else:
            n, count = gather(remainders, days[d], serves, miles, rates, work.day), -1
        saving[d], proven[d] = -1.0, False
        if count >= 0:
            saving[d], proven[d] = best_packing(work.lp, work.routes, n, count, work.search)
            if len(shipments.lead):
                _lay_out(work, n, rates.trucks)
        if not proven[d]:
            saving[d], proven[d] = savings_plan(work.day, n, rates, work.plan, saving[d]), n < 2
        if len(shipments.lead):
            record(work.day, work.plan, n, rates, shipments)
