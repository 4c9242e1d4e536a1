"""The flows that can carry something, and how much at most.

A node is a site and a product, in one period and scenario: a flat position in (T, P, J, K). No cost of a flow
is negative and no circle helps to meet a minimum, so some optimum sends nothing round. The limits here hold
for such a one.
"""

from typing import NamedTuple

import numpy as np

from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.supply_network.arrays import Arrays
from netdesign.operations.supply_network.flows import Flows

MOST_PASSES = 12
"""Each carries the limits one tier further, and they hold after any."""

EXACT_FIT = 1e-9
"""A row of demand that passes a limit by this share may be one that fills it, but for rounding."""


class Arcs(NamedTuple):
    """Deliveries or transfers, as parallel arrays."""

    period: Ints
    scenario: Ints
    row: Ints
    """Of `arrays.lanes` or `arrays.transfers`."""
    product: Ints
    site: Ints
    tail: Ints
    """The node that it leaves."""
    head: Ints
    """The node that it enters, or for a delivery a flat position in (T, P, I, K)."""
    most: Floats
    """In the product's units. Its variable is the share of this that it carries."""

    def only(self, kept: Bools) -> "Arcs":
        return Arcs._make(field[kept] for field in self)


class Network(NamedTuple):
    deliveries: Arcs
    transfers: Arcs
    passing: Floats
    """(T, P, J, K) the most that goes out of each node."""
    delivered: Floats
    """The same, to customers."""
    made: Floats
    """The same, of its own supply."""
    room: Floats
    """(T, P, J) the most throughput."""


def sums(positions: Ints, values: Floats | Bools, size: int) -> Floats:
    return np.bincount(positions, values, size).astype(float, copy=False)


def in_units(throughput: Floats, weight: Floats) -> Floats:
    """(n, K) how much of each product alone has this weight."""
    units: Floats = np.full((len(throughput), len(weight)), np.inf)
    return np.divide(throughput[:, None], weight, out=units, where=weight > 0)


def network(arrays: Arrays, flows: Flows, single_sourcing: bool | str) -> Network:
    T, P, J, _, K = arrays.shape
    shape, size, capacity = (T, P, J, K), T * P * J * K, _largest_capacity(arrays)
    deliveries, transfers = _deliveries(arrays, flows.deliveries), _transfers(arrays, flows.transfers)
    own_limit = np.minimum(arrays.handling.capacity, in_units(capacity, arrays.weight))
    passing = np.minimum(own_limit, arrays.demand.mean.sum(axis=2)[:, :, None]).ravel()
    supply = np.broadcast_to(arrays.supply.capacity, shape).ravel()
    direct = sums(deliveries.tail, deliveries.most, size)
    moved = transfers.most
    for _ in range(MOST_PASSES):
        taken, given = direct + sums(transfers.tail, moved, size), supply + sums(transfers.head, moved, size)
        before, passing = moved, np.minimum(passing, np.minimum(taken, given))
        moved = np.minimum(moved, np.minimum(passing[transfers.tail], passing[transfers.head]))
        if np.array_equal(before, moved):
            break
    transfers = transfers._replace(most=moved).only(moved > 0)
    if single_sourcing:
        deliveries = deliveries.only(deliveries.most <= passing[deliveries.tail] * (1 + EXACT_FIT))
    else:
        most = np.minimum(deliveries.most, passing[deliveries.tail])
        deliveries = deliveries._replace(most=most).only(most > 0)
    delivered, made = np.minimum(direct, passing).reshape(shape), np.minimum(supply, passing).reshape(shape)
    room = np.minimum(capacity, (passing.reshape(shape) * arrays.weight).sum(axis=3))
    return Network(deliveries, transfers, passing.reshape(shape), delivered, made, room)


def _largest_capacity(arrays: Arrays) -> Floats:
    largest = np.full(len(arrays.sites.capacity), np.inf)
    largest[arrays.sizes.site] = 0.0
    np.maximum.at(largest, arrays.sizes.site, arrays.sizes.capacity)
    return np.asarray(np.minimum(largest, arrays.sites.capacity))


def _deliveries(arrays: Arrays, flows: Ints) -> Arcs:
    (_, P, J, customers, K), (t, p, lane, k) = arrays.shape, flows.T
    site, customer = arrays.lanes.site[lane], arrays.lanes.customer[lane]
    tail, head = ((t * P + p) * J + site) * K + k, ((t * P + p) * customers + customer) * K + k
    return Arcs(t, p, lane, k, site, tail, head, arrays.demand.mean[t, p, customer, k])


def _transfers(arrays: Arrays, flows: Ints) -> Arcs:
    (_, P, J, _, K), (t, p, arc, k), transfers = arrays.shape, flows.T, arrays.transfers
    tail, head = (((t * P + p) * J + end[arc]) * K + k for end in (transfers.origin, transfers.destination))
    shared = in_units(transfers.shared_capacity[arc], arrays.weight)[np.arange(len(k)), k]
    return Arcs(
        t, p, arc, k, transfers.origin[arc], tail, head, np.minimum(transfers.capacity[arc, k], shared)
    )
