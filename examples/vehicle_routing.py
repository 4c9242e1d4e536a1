"""Vehicle routing with time windows: serve each customer once, over the least distance.

Run it with `python examples/vehicle_routing.py`. A pattern is a route, a customer a demand, and an arc a
choice. Pricing is the labelling of Feillet, Dejax, Gendreau and Gueguen, "An Exact Algorithm for the
Elementary Shortest Path Problem with Resource Constraints".
"""

import heapq
import math
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

import netdesign
from netdesign import CoveringProblem, Pattern

ROUTES = 30
"""The most that one call of the pricing function returns."""


class Instance(NamedTuple):
    """Place 0 is the depot. A distance is also the time that it takes, and no detour is shorter."""

    distance: list[list[float]]
    load: list[int]
    ready: list[float]
    due: list[float]
    service: list[float]
    capacity: int
    vehicles: int


def cheapest_routes(instance, arc_cost, most_labels=math.inf):
    """Routes as (cost, places), with the cheapest among them unless a place may keep only so many labels."""
    distance, load, ready, due, service, capacity, _ = instance
    places = range(len(load))
    # The latest start at i from which j is reached in time, and the depot after it.
    last = [min(due[j], due[0] - service[j] - distance[j][0]) for j in places]
    reach = [
        [(j, 1 << j, last[j] - service[i] - distance[i][j]) for j in places[1:] if ready[j] <= last[j]]
        for i in places
    ]
    waiting, kept, routes = [(ready[0], 0.0, 0, 0, (0,))], [[] for _ in places], []
    while waiting:
        # Labels come in the order of time, so only an earlier one can dominate.
        time, cost, carried, closed, path = heapq.heappop(waiting)
        i, onward = path[-1], []
        for j, bit, latest in reach[i]:
            if time > latest or carried + load[j] > capacity:
                closed |= bit
            elif not closed & bit:
                onward.append(j)
        if any(c <= cost and q <= carried and not shut & ~closed for c, q, shut in kept[i]):
            continue
        if len(kept[i]) >= most_labels and cost >= heapq.nsmallest(most_labels, kept[i])[-1][0]:
            continue
        kept[i].append((cost, carried, closed))
        if i:
            routes.append((cost + arc_cost[i][0], (*path, 0)))
        for j in onward:
            start = max(time + service[i] + distance[i][j], ready[j])
            heapq.heappush(
                waiting, (start, cost + arc_cost[i][j], carried + load[j], closed | 1 << j, (*path, j))
            )
    return heapq.nsmallest(ROUTES, routes)


def vehicle_routing(instance: Instance) -> CoveringProblem:
    distance, customers = np.array(instance.distance), range(1, len(instance.load))

    def price(group, prices, most_labels=math.inf):
        arc_cost = distance - np.append(0, prices.array)
        for arc, value in prices.choices.items():
            arc_cost[arc] -= value
        patterns = []
        for _, path in cheapest_routes(instance, arc_cost.tolist(), most_labels):
            arcs = list(pairwise(path))
            patterns.append(Pattern(sum(distance[a] for a in arcs), dict.fromkeys([*path[1:-1], *arcs], 1)))
        return patterns or netdesign.Priced([], math.inf)

    return CoveringProblem(
        demand=dict.fromkeys(customers, 1),
        limits={"vehicles": instance.vehicles},
        price=price,
        ceiling=distance[0].sum() + distance[:, 0].sum(),
        senses="=",
        heuristics=[partial(price, most_labels=1), partial(price, most_labels=8)],
    )


def routes_of(result) -> list[list[int]]:
    """The customers of each route, in order."""
    routes = []
    for pick in result.design.picks:
        after, route = dict(key for key in pick.pattern.uses if isinstance(key, tuple)), [0]
        while after[route[-1]]:
            route.append(after[route[-1]])
        routes.append(route[1:])
    return routes


def solomon(customers, clustered, seed=0, width=None) -> Instance:
    """After the sets R1 and C1 of Solomon, "Algorithms for the Vehicle Routing and Scheduling Problems with
    Time Window Constraints". `width` is the mean width of a window."""
    rng, n = np.random.default_rng(seed), customers + 1
    horizon, stay, width = (1236, 90, width or 120) if clustered else (230, 10, width or 30)
    cluster = np.arange(-1, customers) // 9
    spots = rng.uniform(0, 70, (n, 2))
    if clustered:
        spots = rng.uniform(10, 90, (n, 2))[cluster] + rng.normal(0, 4, (n, 2))
    spots[0] = 50 if clustered else 35
    distance = np.linalg.norm(spots[:, None] - spots, axis=2)
    middle = rng.uniform(distance[0], horizon - stay - distance[0])
    for members in (set(np.flatnonzero(cluster == k)) for k in range(cluster[-1] + 1) if clustered):
        # A window lies around the time at which a tour of the cluster comes by.
        here, time = 0, -stay
        while members:
            members.remove(following := min(members, key=distance[here].__getitem__))
            middle[following] = time = time + stay + distance[here, following]
            here = following
    half = abs(rng.normal(width / 2, width / 8, n))
    ready, due = (middle - half).clip(min=0), np.minimum(middle + half, horizon - stay - distance[0])
    load = 10 * rng.integers(1, 4, n) if clustered else rng.integers(1, 31, n)
    ready[0], due[0], load[0] = 0, horizon, 0
    columns = (each.tolist() for each in (distance, load, ready, due))
    return Instance(*columns, [0] + [stay] * customers, 200, customers)


if __name__ == "__main__":
    result = netdesign.solve(vehicle_routing(solomon(25, clustered=False)))
    print(result.summary())
    for route in routes_of(result):
        print("route", *route)
