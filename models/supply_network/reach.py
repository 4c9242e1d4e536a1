"""The most that a supply network could do, with every site open that may be."""

from functools import cached_property

import numpy as np

from netdesign.models.arrays import Bools, Floats, compact
from netdesign.models.supply_network.arrays import Arrays
from netdesign.models.supply_network.data import TOLERANCE
from netdesign.models.supply_network.graph import UNREACHED, steps_from


def exceeds(need: Floats | float, room: Floats | float) -> Bools:
    """By more than any design could make up through the evaluation's tolerances."""
    return np.asarray(need > room + 4 * TOLERANCE * np.abs(room))


def weighed(amounts: Floats, weight: Floats) -> Floats:
    """Sums over the last axis. No limit on what weighs nothing is still nothing."""
    return np.asarray((np.where(weight > 0, amounts, 0.0) * weight).sum(axis=-1))


class Reach:
    """Each attribute errs towards what is possible, so that what it rules out is ruled out.

    Attributes
    ----------
    must : (T, P, I, K)
        The rows that need a site.
    need : (T, P, I, K)
        Their means.
    whole : (T, P)
        The weight of all demand. No goods pass a site with a minimum twice, so none can have more.
    usable, room, minimum, fixed_cost : (J,)
        Whether a site can open; and over the sizes that it can take, its most capacity, least minimum and
        least fixed cost.
    """

    def __init__(self, arrays: Arrays, single_sourcing: bool) -> None:
        self.arrays, demand, sites, sizes = arrays, arrays.demand, arrays.sites, arrays.sizes
        self.must = demand.listed & np.isinf(demand.unserved_cost) & ((demand.mean > 0) | single_sourcing)
        self.need, self.whole = demand.mean * self.must, weighed(demand.mean, arrays.weight).sum(axis=-1)
        J = len(sites.capacity)
        plain = np.flatnonzero(np.bincount(sizes.site, minlength=J) == 0)
        site, nothing = np.append(sizes.site, plain), np.zeros(len(plain))
        room = np.minimum(sites.capacity[site], np.append(sizes.capacity, nothing + np.inf))
        minimum = np.maximum(sites.min_throughput[site], np.append(sizes.min_throughput, nothing))
        fixed_cost = sites.fixed_cost[site] + np.append(sizes.fixed_cost, nothing)
        fits = ~exceeds(minimum, np.minimum(room, self.whole.min(axis=1).max()))
        self.room, self.minimum, self.fixed_cost = np.zeros(J), np.full(J, np.inf), np.full(J, np.inf)
        np.maximum.at(self.room, site[fits], room[fits])
        np.minimum.at(self.minimum, site[fits], minimum[fits])
        np.minimum.at(self.fixed_cost, site[fits], fixed_cost[fits])
        self.able: Bools = np.isfinite(self.minimum) & ~sites.forced_closed
        """(J,) like `usable`, but for the limits on the number of sites."""
        counts = arrays.counts
        barred = (np.append(counts.most, J)[counts.group] == 0) | (counts.counted & (counts.max_open == 0))
        self.usable: Bools = self.able & ~barred
        self.room[~self.usable] = 0.0

    def _in_units(self, limit: Floats) -> Floats:
        """(n, K) what a limit on weight allows of each product alone."""
        weight = self.arrays.weight
        return np.where(weight > 0, limit[:, None] / np.where(weight > 0, weight, 1.0), np.inf)

    @cached_property
    def outflow(self) -> Floats:
        """(J, K) the most that can go out of a site, if goods come."""
        return np.where(
            self.usable[:, None], np.minimum(self.arrays.handling.capacity, self._in_units(self.room)), 0.0
        )

    @cached_property
    def output(self) -> Floats:
        """(J, K) the most that a site can make."""
        return np.minimum(self.arrays.supply.capacity, self.outflow)

    @cached_property
    def carriage(self) -> Floats:
        """(A, K) the most that a transfer can carry."""
        links = self.arrays.transfers
        most = np.minimum(links.capacity, self._in_units(links.shared_capacity))
        return np.where(np.isfinite(links.unit_cost) & (self.outflow[links.destination] > 0), most, 0.0)

    @cached_property
    def stocked(self) -> Bools:
        """(J, K) whether any of a product can reach a site and go out of it."""
        links, sources, carries = self.arrays.transfers, (self.output > 0).T, (self.carriage > 0).T
        steps = (
            steps_from(s, links.origin[c], links.destination[c])
            for s, c in zip(sources, carries, strict=True)
        )
        return np.array([each != UNREACHED for each in steps]).T

    @cached_property
    def allowed(self) -> Bools:
        """(L, K) the lanes that a product may use, from sites that can open."""
        lanes = self.arrays.lanes
        allowed = np.isfinite(compact(lanes.unit_cost)) & self.usable[lanes.site, None]
        return np.broadcast_to(allowed, lanes.unit_cost.shape)

    @cached_property
    def live(self) -> Bools:
        """(L, K) those of them that goods can reach."""
        if self.stocked[self.usable].all():
            return self.allowed
        return self.allowed & self.stocked[self.arrays.lanes.site]

    def over_lanes(self, pick: np.ufunc, values: Floats | Bools, start: float) -> Floats:
        """(I, K) the largest, least or sum of (L, K) values over each customer's lanes."""
        customers, distinct = self.arrays.shape[3], compact(values) if len(values) else values
        found = np.full((distinct.shape[1], customers), start)
        for row, column in zip(found, distinct.T, strict=True):
            pick.at(row, self.arrays.lanes.customer, np.broadcast_to(column, len(values)).astype(np.float64))
        return np.broadcast_to(found.T, (customers, values.shape[1]))

    @cached_property
    def delivering(self) -> Bools:
        """(J,) the sites that can deliver anything."""
        return np.bincount(self.arrays.lanes.site, self.live.any(axis=1), len(self.room)) > 0
