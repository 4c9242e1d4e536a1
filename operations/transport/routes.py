"""Every multi-stop route of one depot on one day that beats all ways of splitting it.

The orders are sorted by load, so the sets that fit a truck can be walked without meeting one that does not.
Each set inherits the tables of the set before it, and adds the subsets that hold its newest order.
"""

from typing import NamedTuple

import numpy as np

from netdesign.engines.compiling.jit import inner_kernel, kernel
from netdesign.models.arrays import Floats, Ints
from netdesign.operations.transport.charges import Rates, Trucks, truck_charge

DEEPEST = 10
"""The most stops that are enumerated. The tables double with each."""

GAIN = 1 - 1e-12
"""A route must cost less than this times its best split, or it ties but for rounding."""


class Day(NamedTuple):
    """The remainders that one depot has to ship, lightest first."""

    order: Ints
    """Their positions in the sample."""
    point: Ints
    load: Floats
    out: Floats
    """Miles from the depot."""
    direct: Floats
    """The charge for shipping each alone."""
    between: Floats
    """(P, P) miles among all points."""

    @classmethod
    def empty(cls, orders: int, between: Floats) -> "Day":
        order, point = np.empty((2, orders), np.int64)
        load, out, direct = np.empty((3, orders))
        return cls(order, point, load, out, direct, between)


class Subsets(NamedTuple):
    """Tables over the subsets of the orders in `pick`, as bit masks."""

    pick: Ints
    leg: Floats
    load: Floats
    path: Floats
    """The shortest way from the depot through a subset, by its last stop."""
    best: Floats
    """The cheapest way to ship a subset."""
    tour: Ints
    """Positions in `pick`, in driving order."""

    @classmethod
    def empty(cls) -> "Subsets":
        pick, tour = np.empty((2, DEEPEST + 1), np.int64)
        load, best = np.zeros((2, 1 << DEEPEST))
        return cls(pick, np.empty((DEEPEST, DEEPEST)), load, np.empty((1 << DEEPEST, DEEPEST)), best, tour)


class Routes(NamedTuple):
    members: Ints
    """Positions in the day."""
    size: Ints
    saving: Floats
    """Over shipping each of its orders alone."""
    marginal: Floats
    """The paper's (30), or −inf for a route that `RouteSet.segments` admits."""

    @classmethod
    def empty(cls, most: int, stops: int) -> "Routes":
        members = np.empty((most, min(stops, DEEPEST)), np.int64)
        return cls(members, np.empty(most, np.int64), np.empty(most), np.empty(most))


class RouteSet(NamedTuple):
    """Which routes count: those of at most `segments` stops, and those of a lower marginal cost than this."""

    segments: int = 2**31
    threshold: float = -np.inf


@kernel
def most_stops(rates: Rates, admitted: RouteSet) -> int:
    return rates.max_stops if admitted.threshold > -np.inf else min(rates.max_stops, admitted.segments)


@kernel
def count_sets(load: Floats, n: int, capacity: float, stops: int, most: int, sets: Subsets) -> int:
    """How many sets of several orders fit a truck, up to `most`. One beyond `DEEPEST` counts as that many."""
    pick, found, depth, total = sets.pick, 0, 0, 0.0
    pick[0] = -1
    while depth >= 0:
        pick[depth] += 1
        if pick[depth] >= n or total + load[pick[depth]] > capacity:
            depth -= 1
            total = total - load[pick[depth]] if depth > 0 else 0.0
            continue
        found += depth > 0
        if found >= most or depth == DEEPEST:
            return most
        if depth + 1 < stops:
            total += load[pick[depth]]
            depth += 1
            pick[depth] = pick[depth - 1]
    return found


@inner_kernel
def extend(day: Day, trucks: Trucks, sets: Subsets, newest: int) -> tuple[float, float]:
    """Fill the tables for the subsets that hold ``pick[newest]``, by Held and Karp's recursion.

    Returns the charge for one truck to all picked orders, and the least charge for any split of them.
    """
    pick, leg, path, best = sets.pick, sets.leg, sets.path, sets.best
    i, bit = pick[newest], 1 << newest
    for j in range(newest):
        leg[j, newest] = day.between[day.point[pick[j]], day.point[i]]
        leg[newest, j] = day.between[day.point[i], day.point[pick[j]]]
    sets.load[bit], path[bit, newest], best[bit] = day.load[i], day.out[i], day.direct[i]
    charge = split = np.inf
    for others in range(1, bit):
        mask, shortest, stops = bit | others, np.inf, 0
        for last in range(newest + 1):
            if mask >> last & 1:
                before, length = mask ^ (1 << last), np.inf
                for j in range(newest + 1):
                    if before >> j & 1:
                        length = min(length, path[before, j] + leg[j, last])
                path[mask, last] = length
                shortest, stops = min(shortest, length), stops + 1
        sets.load[mask] = sets.load[others] + day.load[i]
        charge, split, part = truck_charge(trucks, shortest, sets.load[mask], stops)[0], np.inf, others
        while part:
            split = min(split, best[part] + best[mask ^ part])
            part = (part - 1) & others
        best[mask] = min(charge, split)
    return charge, split


@inner_kernel
def trace(sets: Subsets, stops: int) -> None:
    """Put the shortest order of the picked stops in `sets.tour`."""
    mask = (1 << stops) - 1
    for place in range(stops - 1, -1, -1):
        shortest = np.inf
        for j in range(stops):
            if mask >> j & 1:
                onward = sets.leg[j, sets.tour[place + 1]] if place + 1 < stops else 0.0
                if sets.path[mask, j] + onward <= shortest:
                    shortest, sets.tour[place] = sets.path[mask, j] + onward, j
        mask ^= 1 << sets.tour[place]


@inner_kernel
def _marginal_cost(day: Day, sets: Subsets, stops: int, charge: float) -> float:
    trace(sets, stops)
    tour, pick = sets.tour, sets.pick
    hauled = day.out[pick[tour[0]]] * day.load[pick[tour[0]]]
    for place in range(1, stops):
        hauled += sets.leg[tour[place - 1], tour[place]] * day.load[pick[tour[place]]]
    return charge / hauled if hauled > 0 else 1e300


@inner_kernel
def enumerate_routes(
    day: Day, n: int, rates: Rates, admitted: RouteSet, sets: Subsets, routes: Routes
) -> int:
    """Fill `routes` and return their number, or −1 if more sets fit a truck than it has room for."""
    stops, room = most_stops(rates, admitted), len(routes.size)
    if n > DEEPEST and count_sets(day.load, n, rates.largest, stops, room, sets) == room:
        return -1
    pick, count, depth = sets.pick, 0, 0
    pick[0] = -1
    while depth >= 0:
        pick[depth] += 1
        if pick[depth] >= n or sets.load[(1 << depth) - 1] + day.load[pick[depth]] > rates.largest:
            depth -= 1
            continue
        charge, split = extend(day, rates.trucks, sets, depth)
        if charge < split * GAIN:
            long = depth >= admitted.segments
            routes.marginal[count] = _marginal_cost(day, sets, depth + 1, charge) if long else -np.inf
            routes.size[count], routes.saving[count] = depth + 1, -charge
            for j in range(depth + 1):
                routes.members[count, j] = pick[j]
                routes.saving[count] += day.direct[pick[j]]
            count += not long or routes.marginal[count] < admitted.threshold
        if depth + 1 < min(stops, DEEPEST):
            depth += 1
            pick[depth] = pick[depth - 1]
    return count
