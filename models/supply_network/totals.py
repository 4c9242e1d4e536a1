"""What a design's shipments add up to at each site and customer."""

from functools import cached_property
from typing import Any

import numpy as np

from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.supply_network.arrays import Arrays
from netdesign.models.supply_network.data import TOLERANCE
from netdesign.models.supply_network.design import Shipments, SupplyNetworkDesign

UNLISTED = -1


def add_up(shape: tuple[int, ...], where: tuple[Ints, ...], amounts: Any) -> Floats:
    sums = np.bincount(np.ravel_multi_index(where, shape), amounts, int(np.prod(shape)))
    return sums.reshape(shape).astype(np.float64)


def _pairs(start: Ints, end: Ints, ends: int, moved: Shipments) -> Ints:
    """Which of these sorted pairs each shipment goes over, or `UNLISTED`."""
    sought = moved.origin * ends + moved.destination
    if not len(start):
        return np.full(len(sought), UNLISTED)
    if len(start) == (start[-1] + 1) * ends:
        return np.where(sought < len(start), sought, UNLISTED)
    keys = start * ends + end
    found = np.minimum(np.searchsorted(keys, sought), len(keys) - 1)
    return np.where(keys[found] == sought, found, UNLISTED)


def _looked_up(table: Floats, pair: Ints, product: Ints, absent: float) -> Floats:
    found, listed = np.full(len(pair), absent), pair != UNLISTED
    found[listed] = table[pair[listed], product[listed]]
    return found


def changes(opened: Bools, existing: Bools) -> tuple[Bools, Bools]:
    """Whether a site opens, and whether it closes, as each period starts. Periods are the first axis."""
    before = np.concatenate([[existing], opened[:-1]])
    return opened & ~before, before & ~opened


class Totals:
    """Of a design that has the problem's ids. It need not be feasible.

    Attributes
    ----------
    lane_cost, distance, share
        Of each delivery. The cost is inf where there is no lane, and the share is of its row's mean.
    link, transfer_cost
        Of each transfer: its position in `arrays.transfers`, and its cost a unit.
    sent, received, made : (T, P, J, K)
    served : (T, P, I, K)
    throughput : (T, P, J)
    """

    def __init__(self, arrays: Arrays, design: SupplyNetworkDesign) -> None:
        self.arrays, self.design = arrays, design
        T, P, J, customers, K = arrays.shape
        lanes, links, out, moved = arrays.lanes, arrays.transfers, design.delivered, design.transferred
        self.rows = out.period, out.scenario, out.destination, out.product
        """Each delivery's row of demand."""
        lane = _pairs(lanes.site, lanes.customer, customers, out)
        self.lane_cost = _looked_up(lanes.unit_cost, lane, out.product, np.inf)
        self.distance = _looked_up(lanes.distance, lane, out.product, np.nan)
        mean = arrays.demand.mean[self.rows]
        self.share = np.divide(out.quantity, mean, out=np.ones(len(mean)), where=mean > 0)
        self.link = _pairs(links.origin, links.destination, J, moved)
        self.transfer_cost = _looked_up(links.unit_cost, self.link, moved.product, np.inf)

        self.delivered = self.at_origin(out, out.quantity)
        self.sent = self.delivered + self.at_origin(moved, moved.quantity)
        arrivals = moved.period, moved.scenario, moved.destination, moved.product
        self.received = add_up((T, P, J, K), arrivals, moved.quantity)
        self.made = np.where(self.received < self.sent * (1 - TOLERANCE), self.sent - self.received, 0.0)
        self.served = add_up((T, P, customers, K), self.rows, out.quantity)
        self.throughput: Floats = (self.sent * arrays.weight).sum(axis=-1)

    def at_origin(self, moved: Shipments, amounts: Any) -> Floats:
        """(T, P, J, K) sums of an amount for each shipment."""
        T, P, J, _, K = self.arrays.shape
        return add_up((T, P, J, K), (moved.period, moved.scenario, moved.origin, moved.product), amounts)

    def of_size(self, values: Floats, without: float) -> Floats:
        """(T, J) the chosen sizes' values."""
        return np.append(values, without)[self.design.size]

    @cached_property
    def unserved(self) -> Floats:
        """(T, P, I, K)."""
        mean = self.arrays.demand.mean
        return np.where(self.served < mean * (1 - TOLERANCE), mean - self.served, 0.0)

    @property
    def capacity(self) -> Floats:
        """(T, J) the tighter of a site's and its size's, and likewise `minimum`."""
        return np.minimum(self.arrays.sites.capacity, self.of_size(self.arrays.sizes.capacity, np.inf))

    @property
    def minimum(self) -> Floats:
        least = np.maximum(
            self.arrays.sites.min_throughput, self.of_size(self.arrays.sizes.min_throughput, 0)
        )
        return np.where(self.design.open, least, 0.0)

    @cached_property
    def commitments(self) -> dict[str, Floats]:
        """(T, J) each: the costs that no scenario changes, undiscounted. The budget caps their sum."""
        arrays, opened = self.arrays, self.design.open
        opens, closes = changes(opened, arrays.sites.existing)
        lines = ((arrays.supply, self.made), (arrays.handling, self.sent))
        supply, handling = ((each.fixed_cost * used.any(axis=1)).sum(axis=-1) for each, used in lines)
        return {
            "fixed": arrays.sites.fixed_cost * opened + self.of_size(arrays.sizes.fixed_cost, 0),
            "product_lines": supply + handling,
            "opening": arrays.sites.opening_cost * opens,
            "closing": arrays.sites.closing_cost * closes,
        }

    @property
    def committed(self) -> Floats:
        """(T,) what counts against the budget."""
        return np.asarray(np.sum([*self.commitments.values()], axis=(0, 2)))

    @cached_property
    def load(self) -> Floats:
        """Each delivery's weight, times its scenario's probability."""
        out = self.design.delivered
        return out.quantity * self.arrays.weight[out.product] * self.arrays.probability[out.scenario]

    def by_period(self, amounts: Floats) -> Floats:
        """(T,) sums of an amount for each delivery."""
        return add_up(self.arrays.shape[:1], (self.design.delivered.period,), amounts)

    def mean_distance(self) -> Floats:
        """(T,) of what is delivered, by weight and in expectation; 0 if nothing is."""
        carried = self.by_period(self.load)
        travelled = self.by_period(np.where(self.load > 0, self.load * self.distance, 0.0))
        return travelled / np.where(carried > 0, carried, 1.0)

    def covered(self, within: float) -> Floats:
        """(T,) the share of the expected weight of demand that is delivered within a distance."""
        wanted = expected_weight(self.arrays)
        near = self.by_period(self.load * (self.distance <= within))
        return np.divide(near, wanted, out=np.ones(len(near)), where=wanted > 0)


def expected_weight(arrays: Arrays) -> Floats:
    """(T,) of all demand."""
    return np.asarray(np.einsum("tpik,p,k->t", arrays.demand.mean, arrays.probability, arrays.weight))
