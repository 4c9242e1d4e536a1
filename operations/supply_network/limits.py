"""Where each product can be, and how much of it can pass there."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from netdesign.engines.compiling.records import Records
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.supply_network.arrays import Arrays
from netdesign.operations.supply_network.graph import Size

PASSES = 4
"""Limits on what can leave a site are passed upstream over this many transfers."""


class Links(NamedTuple):
    """Pairs of a transfer, by its `place`, and a product that can use it."""

    place: Ints
    origin: Ints
    destination: Ints
    product: Ints
    cost: Floats
    capacity: Floats

    def only(self, kept: Bools) -> "Links":
        return Links._make(column[kept] for column in self)


def _by_weight(limit: Floats, weight: Floats) -> Floats:
    """(n, K) the most of each product that fits under limits on weight."""
    fitting = np.full((len(limit), len(weight)), np.inf)
    np.divide(limit[:, None], weight, out=fitting, where=weight > 0)
    return fitting


class Limits:
    """Of a network that is unrolled from so many `periods`. Sites are numbered as in its arrays.

    Attributes
    ----------
    sizes, size_site
        Each way to open a site, by rising site. The first period's include opening or not closing it.
    present, fed : (J, K)
        Whether the product can leave the site, and whether it can come in by a transfer.
    through : (P, J, K)
        The most that leaves a site, if no goods go round in a circle.
    capacity : (J,)
        The most by weight.
    has_lines : (J,)
        Whether some product must pay to leave the site at all.
    """

    def __init__(self, arrays: Arrays, periods: int) -> None:
        self._arrays, (_, _, J, _, K) = arrays, arrays.shape
        self.period = np.arange(periods).repeat(J // periods)
        self.size_site, self.sizes = self._sizes()
        self.links, self.present = self._links()
        self.fed = np.zeros((J, K), np.bool_)
        self.fed[self.links.destination, self.links.product] = True
        capacity = np.zeros(J)
        np.maximum.at(capacity, self.size_site, self.sizes.capacity)
        own = np.minimum(arrays.handling.capacity, np.where(self.fed, np.inf, arrays.supply.capacity))
        self.through = self._through(
            np.where(self.present, np.minimum(own, _by_weight(capacity, arrays.weight)), 0)
        )
        self.capacity = np.minimum(capacity, (self.through @ arrays.weight).max(axis=0))
        self.sizes.capacity[:] = np.minimum(self.sizes.capacity, self.capacity[self.size_site])
        self.line_cost = arrays.handling.fixed_cost + ~self.fed * arrays.supply.fixed_cost
        self.has_lines: Bools = np.asarray((self.present * self.line_cost).any(axis=1))

    def _sizes(self) -> tuple[Ints, Records[Size]]:
        sites, given = self._arrays.sites, self._arrays.sizes
        plain = np.setdiff1d(np.arange(len(sites.fixed_cost)), given.site)
        order = np.argsort(site := np.append(given.site, plain), kind="stable")
        site, sizes = site[order], Size.array(len(site))

        def column(values: Floats, missing: float) -> Floats:
            return np.append(values, np.full(len(plain), missing))[order]

        change = np.where(sites.existing, -sites.closing_cost, sites.opening_cost) * (self.period == 0)
        sizes.fixed_cost[:] = column(given.fixed_cost, 0) + (sites.fixed_cost + change)[site]
        sizes.unit_cost[:] = column(given.unit_cost, 0) + sites.unit_cost[site]
        sizes.capacity[:] = np.minimum(column(given.capacity, np.inf), sites.capacity[site])
        sizes.minimum[:] = np.maximum(column(given.min_throughput, 0), sites.min_throughput[site])
        return site, sizes

    def _links(self) -> tuple[Links, Bools]:
        arrays, transfers = self._arrays, self._arrays.transfers
        usable = ~arrays.sites.forced_closed[:, None] & (arrays.handling.capacity > 0)
        capacity = np.minimum(transfers.capacity, _by_weight(transfers.shared_capacity, arrays.weight))
        a, k = np.nonzero((transfers.unit_cost < np.inf) & (capacity > 0) & usable[transfers.destination])
        links = Links(
            a, transfers.origin[a], transfers.destination[a], k, transfers.unit_cost[a, k], capacity[a, k]
        )
        present = usable & (arrays.supply.capacity > 0)
        while not present[links.destination, k][reached := present[links.origin, k]].all():
            present[links.destination[reached], k[reached]] = True
        return links.only(reached), present

    def _through(self, limit: Floats) -> Floats:
        arrays, links = self._arrays, self.links
        (_, P, J, customers, K), lanes, mean = arrays.shape, arrays.lanes, arrays.demand.mean[0]
        direct, count = np.empty((P, J, K)), len(links.place)
        for k in range(K):
            usable = lanes.unit_cost[:, k] < np.inf
            direct[..., k] = (
                sparse.csr_array((usable, (lanes.site, lanes.customer)), (J, customers)) @ mean[..., k].T
            ).T
        total = mean.reshape(P, self.period[-1] + 1, -1, K).sum(axis=2)
        through: Floats = np.minimum(limit, total[:, self.period])
        leaving = sparse.csr_array(
            (np.ones(count), (links.origin * K + links.product, np.arange(count))), (J * K, count)
        )
        for _ in range(PASSES):
            onward = np.minimum(through[:, links.destination, links.product], links.capacity)
            through = np.minimum(through, direct + (leaving @ onward.T).T.reshape(P, J, K))
        return through
