"""Splitting demand among given sites at least cost: the transportation problem, by shortest paths."""

import math
from typing import NamedTuple

import numpy as np

from netdesign.engines.compiling.jit import inner_kernel, kernel
from netdesign.engines.compiling.records import Record, Records
from netdesign.engines.run import Run
from netdesign.heuristics.risk_pooling.splitting import Prices, Split, Splitting
from netdesign.models.arrays import Floats
from netdesign.models.risk_pooling.data import WHOLE_TOLERANCE

SOLVED, UNFINISHED, STUCK = range(3)

LANES_AT_ONCE = 10_000_000
"""The deadline is looked at after about this many have been read."""

LEEWAY = 1 + WHOLE_TOLERANCE / 2
"""A site may hold this many times its capacity."""

ROUNDING = 1e-13
"""A smaller share of a capacity is no room, and of a flow no remainder."""


class Step(Record):
    """How the search for room reached a site."""

    before: int
    customer: int
    """Who moves here from the site before."""
    final: bool


class Shipments(NamedTuple):
    """Every customer is served by sites that are cheapest at the prices, and only full sites have a price."""

    unit: Floats
    """(I, sites)."""
    capacity: Floats
    flow: Floats
    """(sites, I)."""
    load: Floats
    price: Floats
    distance: Floats
    path: Records[Step]

    @classmethod
    def nearest(cls, unit: Floats, demand: Floats, capacity: Floats) -> "Shipments":
        n, sites = unit.shape
        flow, (price, distance) = np.zeros((sites, n)), np.zeros((2, sites))
        flow[unit.argmin(axis=1), np.arange(n)] = demand
        return cls(unit, capacity, flow, flow.sum(axis=1), price, distance, Step.array(sites))


@inner_kernel
def _nearest_room(plan: Shipments, source: int) -> int:
    """Dijkstra's search for the site with room that is cheapest to move load to, or −1."""
    unit, capacity, flow, load, price, distance, path = plan
    for k in range(len(load)):
        distance[k], path[k].final = math.inf, False
    j, distance[source] = source, 0.0
    while load[j] >= capacity[j] * (1 - ROUNDING):
        path[j].final = True
        for i in range(len(unit)):
            if flow[j, i] > 0:
                start = distance[j] - unit[i, j] - price[j]
                for k in range(len(load)):
                    if start + unit[i, k] + price[k] < distance[k] and not path[k].final:
                        distance[k], path[k].before, path[k].customer = start + unit[i, k] + price[k], j, i
        j, least = -1, math.inf
        for k in range(len(load)):
            if distance[k] < least and not path[k].final:
                j, least = k, distance[k]
        if j < 0:
            break
    return j


@kernel
def _relieve(plan: Shipments, paths: int) -> int:
    """Move load off the overloaded sites, along so many paths at most."""
    _, capacity, flow, load, price, distance, path = plan
    for source in range(len(load)):
        while load[source] > capacity[source] * LEEWAY:
            if paths == 0:
                return UNFINISHED
            sink, paths = _nearest_room(plan, source), paths - 1
            if sink < 0:
                return STUCK
            for k in range(len(load)):
                price[k] += distance[sink] - distance[k] if path[k].final else 0.0
            amount, k = min(load[source] - capacity[source], capacity[sink] - load[sink]), sink
            while k != source:
                amount, k = min(amount, flow[path[k].before, path[k].customer]), path[k].before
            load[sink], k = load[sink] + amount, sink
            while k != source:
                j, i = path[k].before, path[k].customer
                moved = amount if amount < flow[j, i] * (1 - ROUNDING) else flow[j, i]
                flow[j, i], flow[k, i], k = flow[j, i] - moved, flow[k, i] + moved, j
            # Subtracting would leave rounding errors of the first load, which may dwarf the capacity.
            load[source] = 0.0
            for i in range(flow.shape[1]):
                load[source] += flow[source, i]
    return SOLVED


def _solve(plan: Shipments, run: Run) -> int:
    while (status := _relieve(plan, 1 + LANES_AT_ONCE // plan.unit.size)) == UNFINISHED and not run.stopped:
        pass
    return status


def by_shortest_paths(problem: Splitting, run: Run) -> Split:
    """For a problem that only capacities tie, each of them in one scenario."""
    shares, prices = np.zeros(problem.costs.shape), Prices(np.zeros(problem.capacity.shape))
    for p, (costs, (demand,)) in enumerate(zip(problem.costs, problem.demand, strict=True)):
        size = np.where(demand > 0, demand, 1)
        plan = Shipments.nearest((costs / size).T.copy(), demand, problem.capacity[p, :, 0].copy())
        if (status := _solve(plan, run)) == STUCK:
            # The sites that the last search reached are full, and their customers have no other.
            full = Prices(np.zeros(problem.capacity.shape))
            full.room[p, :, 0] = plan.path.final
            if problem.refuted_by(full):
                return Split(math.inf)
            plan.capacity[:] *= LEEWAY
            status = _solve(plan, run)
        if status != SOLVED:
            return Split(-math.inf)
        shares[p], prices.room[p, :, 0] = plan.flow / size, plan.price
        shares[p, costs.argmin(axis=0)[demand == 0], demand == 0] = 1
    return Split(problem.bounds(prices), shares)
