"""Pricing one day's routes by labelling, for one truck type.

A route's reduced saving is the sum of its orders' prizes less the truck's charge. Labels grow from a route's
last stop back towards the depot, and a table of the best ways from the depot prunes them. They are the
ng-routes of Baldacci, Mingozzi and Roberti: a label remembers only its visits to the nearest neighbours, so
it may return to an order. That admits too many routes and never too few, and leaves a bound true.
"""

from typing import NamedTuple

import numpy as np

from netdesign.engines.compiling.jit import inlined_kernel, inner_kernel
from netdesign.models.arrays import Floats, Ints
from netdesign.operations.transport.charges import FIT, TruckType
from netdesign.operations.transport.routes import Day

NEIGHBOURS = 16
"""The most orders that a label can remember, its own among them."""

MOST_LABELS, MOST_STEPS = 100_000, 20_000_000
"""One labelling gives up after this many labels, or extensions and comparisons."""

LOAD_UNITS, UNITS_PER_STOP = 64, 3
"""For the table of completion bounds a truck is divided into at most this many, and this many for each stop
that fits. Finer units give tighter bounds, and a table that takes longer to fill."""

LEAST_RATE = 1e-200
"""In place of a rate of 0: a forbidden leg must stay infinitely dear where miles are free."""

BY_VALUE, BY_LOAD, EXACT = range(3)
"""What dominance compares. The first two are heuristics, and find only routes that visit no order twice."""

DOMINATED = -2


class Graph(NamedTuple):
    """A day's n orders. Row n of `into` and `bit` stands for the end of a route."""

    into: Floats
    """[i, j]: the miles from order j to order i."""
    neighbours: Ints
    """(n, NEIGHBOURS), nearest first."""
    bit: Ints
    """[i, j]: the bit for order j in the memory of a label at order i, or 0."""
    prize: Floats
    load: Floats
    """0 where the capacity cannot bind."""
    weight: Ints
    """One for the stop, and the whole units of its load: a single resource that relaxes both limits."""
    before: Floats
    """[w, i]: the best prizes less mileage on a way from the depot to i, over other stops of weight ≤ w."""
    previous: Ints
    """The last of those stops."""
    second: Floats
    """The best with another last stop, so that no way goes to and fro between two orders."""

    @classmethod
    def empty(cls, orders: int, stops: int) -> "Graph":
        square, table = (orders + 1, orders), (stops + LOAD_UNITS + 1, orders)
        neighbours, bit, weight, previous = (
            np.empty(shape, np.int64) for shape in ((orders, NEIGHBOURS), square, orders, table)
        )
        into, prize, load, before, second = (np.empty(s) for s in (square, orders, orders, table, table))
        return cls(into, neighbours, bit, prize, load, weight, before, previous, second)


class Truck(NamedTuple):
    """A truck type at given duals."""

    rate: float
    minimum: float
    drop: float
    capacity: float
    stops: int
    weight: int
    """No route's stops weigh more."""
    first_stop: float
    """Every prize is net of a drop charge, and a route gets this back for the stop that pays none."""
    richest: float
    """The highest prize for a unit of weight."""


class Labels(NamedTuple):
    """Ends of routes. Label 0 is the empty one."""

    order: Ints
    parent: Ints
    """The label for the stops after this one."""
    spare: Ints
    """The weight that is left."""
    memory: Ints
    following: Ints
    """The next label at the same order, −1, or `DOMINATED`."""
    prize: Floats
    value: Floats
    """The prize less the mileage."""
    capped: Floats
    """The most that these stops can be worth after the way from the depot and the minimum charge."""
    load: Floats
    first: Ints
    """By order: its newest label."""
    best: Ints
    """By order: the label of the best route that starts there, or 0."""
    gain: Floats
    """That route's reduced saving."""

    @classmethod
    def empty(cls, orders: int) -> "Labels":
        whole, real = np.zeros((5, MOST_LABELS), np.int64), np.zeros((4, MOST_LABELS))
        first, best = np.empty((2, orders), np.int64)
        return cls._make((*whole, *real, first, best, np.empty(orders)))


@inner_kernel
def connect(graph: Graph, day: Day, n: int) -> None:
    """Fill in what does not depend on the duals."""
    into, bit = graph.into, graph.bit
    for i in range(n + 1):
        for j in range(n):
            into[i, j], bit[i, j] = day.between[day.point[j], day.point[i]] if i < n else 0.0, 0
    for i in range(n):
        into[i, i], nearest = np.inf, i
        for place in range(min(n, NEIGHBOURS)):
            graph.neighbours[i, place], bit[i, nearest], least = nearest, 1 << place, np.inf
            for j in range(n):
                if not bit[i, j] and min(into[i, j], into[j, i]) <= least:
                    nearest, least = j, min(into[i, j], into[j, i])


@inner_kernel
def stops_that_fit(load: Floats, n: int, capacity: float, most: int) -> int:
    """The loads rise."""
    stops, total = 0, 0.0
    while stops < min(n, most) and total + load[stops] <= capacity:
        stops, total = stops + 1, total + load[stops]
    return stops


@inner_kernel
def _bound_completions(graph: Graph, day: Day, n: int, rate: float, heaviest: int) -> None:
    before, second, previous, weight = graph.before, graph.second, graph.previous, graph.weight
    for w in range(heaviest):
        for i in range(n):
            best, other, last = -rate * day.out[i], -np.inf, -1
            for j in range(n):
                if weight[j] <= w:
                    rest = w - weight[j]
                    way = second[rest, j] if previous[rest, j] == i else before[rest, j]
                    way += graph.prize[j] - rate * graph.into[i, j]
                    if way > best:
                        best, other, last = way, best, j
                    elif way > other:
                        other = way
            before[w, i], second[w, i], previous[w, i] = best, other, last


@inner_kernel
def set_prizes(graph: Graph, day: Day, n: int, charges: TruckType, most: int, dual: Floats) -> Truck:
    """Prepare for a truck type's `charges`. ``dual[n]`` is a price for every stop but the first."""
    capacity, richest, heaviest = charges.capacity * FIT, 0.0, 0.0
    stops, first_stop = stops_that_fit(day.load, n, capacity, most), charges.drop + dual[n]
    for i in range(n - stops, n):
        heaviest += day.load[i]
    units = min(UNITS_PER_STOP * stops, LOAD_UNITS) if heaviest > capacity else 0
    for i in range(n):
        graph.prize[i] = day.direct[i] - dual[i] - first_stop if day.load[i] <= capacity else -np.inf
        graph.load[i] = day.load[i] if units else 0.0
        graph.weight[i] = 1 + int(units * graph.load[i] / capacity)
        richest = max(richest, graph.prize[i] / graph.weight[i])
    rate = max(charges.rate, LEAST_RATE)
    _bound_completions(graph, day, n, rate, stops + units)
    return Truck(rate, charges.minimum, charges.drop, capacity, stops, stops + units, first_stop, richest)


@inlined_kernel
def reduced_saving(truck: Truck, prize: float, value: float) -> float:
    """Of a route with this prize, and this value after all its miles."""
    return min(value, prize - truck.minimum) + truck.first_stop


@inlined_kernel
def extend(graph: Graph, labels: Labels, truck: Truck, parent: int, j: int, new: int, least: float) -> bool:
    """Put order j before a label's stops, as label `new`, if a route that ends so might save over `least`."""
    spare, load = labels.spare[parent] - graph.weight[j], labels.load[parent] + graph.load[j]
    if spare < 0 or load > truck.capacity:
        return False
    prize = labels.prize[parent] + graph.prize[j]
    value = labels.value[parent] + graph.prize[j] - truck.rate * graph.into[labels.order[parent], j]
    if reduced_saving(truck, prize + spare * truck.richest, value + graph.before[spare, j]) <= least:
        return False
    labels.order[new], labels.parent[new], labels.spare[new] = j, parent, spare
    labels.prize[new], labels.value[new], labels.load[new] = prize, value, load
    return True


@inlined_kernel
def visits(labels: Labels, label: int, j: int) -> bool:
    while label and labels.order[label] != j:
        label = labels.parent[label]
    return label > 0


@inlined_kernel
def _dominates(labels: Labels, a: int, b: int, effort: int) -> bool:
    """For labels at one order, of which a has no more stops."""
    return bool(
        labels.value[a] >= labels.value[b]
        and (effort == BY_VALUE or labels.load[a] <= labels.load[b])
        and not labels.memory[a] & ~labels.memory[b]
        and labels.capped[a] >= labels.capped[b]
    )


@inlined_kernel
def _insert(labels: Labels, new: int, layer: int, effort: int) -> tuple[bool, int]:
    """Keep a label unless one dominates it, and drop those from `layer` on that it does.

    Returns whether it was kept, and the number of comparisons.
    """
    j, compared = labels.order[new], 0
    labels.following[new], last, other = labels.first[j], new, labels.first[j]
    while other >= 0:
        if _dominates(labels, other, new, effort):
            labels.first[j] = labels.following[new]
            return False, compared
        onward, compared = labels.following[other], compared + 1
        if other >= layer and _dominates(labels, new, other, effort):
            labels.following[last], labels.following[other] = onward, DOMINATED
        else:
            last = other
        other = onward
    labels.first[j] = new
    return True, compared


@inner_kernel
def label_routes(
    graph: Graph, labels: Labels, truck: Truck, day: Day, n: int, nearest: Floats, effort: int, memory: int
) -> tuple[float, int]:
    """Fill `labels.best` where a route beats `labels.gain`. A label remembers `memory` neighbours.

    Returns the most that a route's reduced saving comes to for each stop, inf if it gave up, and the steps.
    """
    labels.order[0], labels.spare[0] = n, truck.weight
    labels.first[:n], labels.best[:n] = -1, 0
    most, steps, start, new = 0.0, 0, 0, 1
    for stops in range(1, truck.stops + 1):
        layer = new
        for parent in range(start, layer):
            if steps > MOST_STEPS or new + n >= MOST_LABELS:
                return np.inf, steps
            if labels.following[parent] == DOMINATED:
                continue
            bit, held, steps = graph.bit[labels.order[parent]], labels.memory[parent], steps + n
            for j in range(n):
                if held & bit[j] or not extend(graph, labels, truck, parent, j, new, 0.0):
                    continue
                if effort != EXACT and visits(labels, parent, j):
                    continue
                labels.memory[new] = 1
                for place in range(1, min(n, memory) if effort == EXACT else 1):
                    labels.memory[new] |= (held & bit[graph.neighbours[j, place]] != 0) << place
                prize, value = labels.prize[new], labels.value[new]
                labels.capped[new] = reduced_saving(truck, prize, value - truck.rate * nearest[j])
                kept, compared = _insert(labels, new, layer, effort)
                gain = reduced_saving(truck, prize, value - truck.rate * day.out[j])
                if kept and stops > 1:
                    most = max(most, gain / stops)
                    if gain > labels.gain[j]:
                        labels.gain[j], labels.best[j] = gain, new
                new, steps = new + kept, steps + compared
        start = layer
    return most, steps
