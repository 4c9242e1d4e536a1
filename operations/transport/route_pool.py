"""The routes that pricing has found for a day, and the search for all that come near to paying."""

from typing import NamedTuple

import numpy as np

from netdesign.engines.compiling.jit import inner_kernel
from netdesign.models.arrays import Floats, Ints
from netdesign.operations.transport.charges import Trucks, truck_charge
from netdesign.operations.transport.day_cuts import Scratch, cut_entry
from netdesign.operations.transport.labelling import Graph, Labels, Truck, extend, reduced_saving, visits
from netdesign.operations.transport.routes import Day, Routes
from netdesign.operations.transport.simplex import MOST_CUTS, Packing

MOST_ROUTES, BUCKETS = 40_000, 8191
"""The room for a day's routes, and the size of their hash table, a prime."""

MOST_PATHS = 4_000_000
"""One enumeration gives up after this many extensions."""

BARRED = -1
"""In `Packing.banned`, for a route that no branch brings back."""


class Pool(NamedTuple):
    """Routes with their stops in driving order, and their linear program."""

    routes: Routes
    lp: Packing
    cuts: Scratch
    bucket: Ints
    """A hash table of the enumerated routes, by their sets of orders."""
    following: Ints
    """The next route in the same bucket, or −1."""
    hits: Floats
    """For each cut: the stops of the route in hand that lie in its set."""

    @classmethod
    def empty(cls, orders: int, stops: int, cuts: Scratch) -> "Pool":
        members, size, bucket, following = (
            np.empty(shape, np.int64) for shape in ((MOST_ROUTES, stops), MOST_ROUTES, BUCKETS, MOST_ROUTES)
        )
        routes = Routes(members, size, np.empty(MOST_ROUTES), np.empty(0))
        return cls(routes, Packing.empty(orders, MOST_ROUTES), cuts, bucket, following, np.empty(MOST_CUTS))


@inner_kernel
def store(pool: Pool, k: int, labels: Labels, label: int, day: Day, trucks: Trucks, truck: Truck) -> None:
    """Make a label's route the k-th. `enter` then makes it a column."""
    routes, stops, miles, load, alone = pool.routes, 0, day.out[labels.order[label]], 0.0, 0.0
    while label:
        i, label = labels.order[label], labels.parent[label]
        routes.members[k, stops] = i
        stops, load, alone = stops + 1, load + day.load[i], alone + day.direct[i]
        miles += day.between[day.point[i], day.point[labels.order[label]]] if label else 0.0
    # A route that returns to an order may be too heavy for any type.
    charge = max(truck.rate * miles, truck.minimum) + truck.drop * (stops - 1)
    charge = min(charge, truck_charge(trucks, miles, load, stops)[0])
    routes.size[k], routes.saving[k] = stops, alone - charge


@inner_kernel
def enter(pool: Pool, k: int, cuts: int) -> None:
    """Make route k a column of the program."""
    pool.lp.banned[k] = 0
    for cut in range(cuts):
        pool.lp.entries[k, cut] = cut_entry(pool.routes, k, pool.cuts.sets[cut], pool.cuts.pairs[cut] > 0)


@inner_kernel
def reduced(pool: Pool, k: int, n: int, dual: Floats) -> float:
    """Route k's reduced saving at these duals of the n orders and of the first cuts."""
    saving = float(pool.routes.saving[k])
    for j in range(pool.routes.size[k]):
        saving -= dual[pool.routes.members[k, j]]
    for cut in range(len(dual) - n):
        saving -= dual[n + cut] * pool.lp.entries[k, cut]
    return saving


@inner_kernel
def bar_cycles(pool: Pool, count: int) -> None:
    """Bar the routes that return to an order."""
    for k in range(count):
        for j in range(pool.routes.size[k]):
            for other in range(j):
                if pool.routes.members[k, j] == pool.routes.members[k, other]:
                    pool.lp.banned[k] = BARRED


@inner_kernel
def _admit(pool: Pool, count: int, labels: Labels, label: int, cuts: int) -> tuple[int, bool]:
    """Keep route `count`, which is this label's, or let it replace a dearer one through the same orders.

    Returns the number of routes, and whether the pool has changed.
    """
    routes, key = pool.routes, 0
    for j in range(routes.size[count]):
        # A sum ignores the order of the stops. The power keeps sets with equal sums apart.
        key += (routes.members[count, j] + 11) ** 5 % 1_000_003
    k = pool.bucket[key % BUCKETS]
    while k >= 0:
        same = routes.size[k] == routes.size[count]
        for j in range(routes.size[k]):
            same = same and visits(labels, label, routes.members[k, j])
        if same:
            if routes.saving[count] <= routes.saving[k]:
                return count, False
            routes.saving[k], pool.lp.banned[k] = routes.saving[count], 0
            for j in range(routes.size[k]):
                routes.members[k, j] = routes.members[count, j]
            return count, True
        k = pool.following[k]
    pool.following[count], pool.bucket[key % BUCKETS] = pool.bucket[key % BUCKETS], count
    enter(pool, count, cuts)
    return count + 1, True


@inner_kernel
def _cut_price(sets: Ints, pairs: Ints, hits: Floats, duals: Floats, j: int, step: float) -> float:
    """Count order j into the cuts after the first, or with a `step` of −1 out. Returns the price of that."""
    price = 0.0
    for cut in range(1, len(duals)):
        if sets[cut, j]:
            hits[cut] += step
            if hits[cut] > 1 and not (pairs[cut] and hits[cut] % 2):
                price += duals[cut]
    return price


@inner_kernel
def enumerate_above(
    pool: Pool,
    count: int,
    room: int,
    graph: Graph,
    labels: Labels,
    day: Day,
    n: int,
    trucks: Trucks,
    truck: Truck,
    cut_duals: Floats,
    least: float,
) -> tuple[int, bool, bool]:
    """Add each route whose reduced saving is above `least`, depth first, until there are `room` in all.

    The prizes hold the first cut's dual. The others depend on a route's whole set of orders, which would
    leave dominance little to do. Returns the number of routes, whether any is new, and whether none is left.
    """
    sets, pairs, hits = pool.cuts.sets, pool.cuts.pairs, pool.hits
    labels.order[0], labels.spare[0], hits[:] = n, truck.weight, 0
    depth, j, changed = 0, 0, False
    for _ in range(MOST_PATHS):
        if j == n or depth == truck.stops:
            if depth == 0:
                return count, changed, True
            _cut_price(sets, pairs, hits, cut_duals, labels.order[depth], -1.0)
            depth, j = depth - 1, labels.order[depth] + 1
        elif extend(graph, labels, truck, depth, j, depth + 1, least) and not visits(labels, depth, j):
            depth, price = depth + 1, _cut_price(sets, pairs, hits, cut_duals, j, 1.0)
            labels.prize[depth] -= price
            labels.value[depth] -= price
            gain = reduced_saving(truck, labels.prize[depth], labels.value[depth] - truck.rate * day.out[j])
            if depth > 1 and gain > least:
                if count >= room:
                    break
                store(pool, count, labels, depth, day, trucks, truck)
                if pool.routes.saving[count] > 0:
                    count, new = _admit(pool, count, labels, depth, len(cut_duals))
                    changed |= new
            j = 0
        else:
            j += 1
    return count, changed, False
