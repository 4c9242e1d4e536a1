"""Splitting demand among given sites at least cost: the transportation problem, by shortest paths."""

import math
from typing import NamedTuple

import numpy as np

from netdesign.engines.jit import inner_kernel, kernel
from netdesign.models.arrays import Floats, Ints
from netdesign.models.risk_pooling.data import WHOLE_TOLERANCE

SOLVED, UNFINISHED, IMPOSSIBLE = range(3)

ROUNDING = 1e-13
"""A smaller share of a capacity is no room, and of a flow no remainder."""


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
    path: Ints
    """(sites, 3) the site before, the customer who moves from it, and whether the distance is final."""

    @classmethod
    def nearest(cls, unit: Floats, demand: Floats, capacity: Floats) -> "Shipments":
        n, sites = unit.shape
        flow, (price, distance) = np.zeros((sites, n)), np.zeros((2, sites))
        flow[unit.argmin(axis=1), np.arange(n)] = demand
        return cls(unit, capacity, flow, flow.sum(axis=1), price, distance, np.zeros((sites, 3), np.int64))


@inner_kernel
def _nearest_room(plan: Shipments, source: int) -> int:
    """Dijkstra's search for the site with room that is cheapest to move load to, or −1."""
    unit, capacity, flow, load, price, distance, path = plan
    for k in range(len(load)):
        distance[k], path[k, 2] = math.inf, 0
    j, distance[source] = source, 0.0
    while load[j] >= capacity[j] * (1 - ROUNDING):
        path[j, 2] = 1
        for i in range(len(unit)):
            if flow[j, i] > 0:
                start = distance[j] - unit[i, j] - price[j]
                for k in range(len(load)):
                    if start + unit[i, k] + price[k] < distance[k] and not path[k, 2]:
                        distance[k], path[k, 0], path[k, 1] = start + unit[i, k] + price[k], j, i
        j, least = -1, math.inf
        for k in range(len(load)):
            if distance[k] < least and not path[k, 2]:
                j, least = k, distance[k]
        if j < 0:
            break
    return j


@kernel
def relieve(plan: Shipments, paths: int) -> int:
    """Move load off the overloaded sites, along so many paths at most."""
    _, capacity, flow, load, price, distance, path = plan
    for source in range(len(load)):
        while load[source] > capacity[source] * (1 + WHOLE_TOLERANCE / 2):
            if paths == 0:
                return UNFINISHED
            sink, paths = _nearest_room(plan, source), paths - 1
            if sink < 0:
                return IMPOSSIBLE
            for k in range(len(load)):
                price[k] += distance[sink] - distance[k] if path[k, 2] else 0.0
            amount, k = min(load[source] - capacity[source], capacity[sink] - load[sink]), sink
            while k != source:
                amount, k = min(amount, flow[path[k, 0], path[k, 1]]), path[k, 0]
            load[source], load[sink], k = load[source] - amount, load[sink] + amount, sink
            while k != source:
                j, i = path[k, 0], path[k, 1]
                moved = amount if amount < flow[j, i] * (1 - ROUNDING) else flow[j, i]
                flow[j, i], flow[k, i], k = flow[j, i] - moved, flow[k, i] + moved, j
    return SOLVED
