"""Bottlenecks that no simple sum shows: minimum cuts between the supplies and the customers.

A maximum flow in rounded numbers only proposes a cut. Its capacity is then added up from the data.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.protocols import figure
from netdesign.models.supply_network.data import SupplyNetworkData
from netdesign.models.supply_network.notes import some
from netdesign.models.supply_network.reach import Reach, exceeds, weighed
from netdesign.models.wording import listed

UNITS = 2**29
"""All that is wanted, in the whole numbers of SciPy's maximum flow. Twice as many still fit in 32 bits."""

ARCS_A_CALL = 20_000
"""A call costs as much as this many arcs do."""

MOST_NAMED = 4


class Goods(NamedTuple):
    """One product in its own units, or all together by weight."""

    words: str
    need: Floats
    """(T, P, I)."""
    output: Floats
    outflow: Floats
    carriage: Floats
    lanes: Bools


def _goods(problem: SupplyNetworkData, reach: Reach) -> Iterator[Goods]:
    arrays, weight = problem.arrays, problem.arrays.weight
    if len(weight) > 1:
        yield Goods(
            " in all" + ", by weight" * bool((weight != 1).any()),
            weighed(reach.need, weight),
            weighed(reach.output, weight),
            np.minimum(reach.room, weighed(reach.outflow, weight)),
            np.minimum(arrays.transfers.shared_capacity, weighed(reach.carriage, weight)),
            np.asarray(reach.live.any(axis=1)),
        )
    for k in range(len(weight)):
        parts: tuple[Any, ...] = reach.need, arrays.supply.capacity, reach.outflow, reach.carriage, reach.live
        yield Goods(problem.of_product(k), *(each[..., k] for each in parts))


class _Network:
    """Its nodes are each site's way in, each site's way out, groups of customers, the source and the sink."""

    def __init__(self, problem: SupplyNetworkData, goods: Goods) -> None:
        lanes, links, (_, _, J, customers, _) = (
            problem.arrays.lanes,
            problem.arrays.transfers,
            problem.arrays.shape,
        )
        site, customer, sites = lanes.site[goods.lanes], lanes.customer[goods.lanes], np.arange(J)
        # Customers with the same lanes are one node. Others that share the mark only gain lanes.
        marks = np.bincount(customer, np.random.default_rng(0).random(J)[site], customers)
        self.group = np.unique(marks, return_inverse=True)[1]
        self._groups = groups = int(self.group.max()) + 1
        joined = np.zeros((J, groups), np.bool_)
        joined[site, self.group[customer]] = True
        site, group = np.nonzero(joined)
        self._first_group, self._source, self._sink = 2 * J, 2 * J + groups, 2 * J + groups + 1
        self._tail = np.concatenate([np.full(J, self._source), sites, J + links.origin, J + site])
        self._head = np.concatenate([sites, J + sites, links.destination, 2 * J + group])
        self.capacity = np.concatenate(
            [goods.output, goods.outflow, goods.carriage, np.full(len(site), np.inf)]
        )

    def cut(self, need: Floats) -> tuple[Bools, Ints]:
        """The customers behind a minimum cut, and its arcs."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import breadth_first_order, maximum_flow

        groups, size, total = self._first_group + np.arange(self._groups), self._sink + 1, need.sum()
        shares = np.minimum(np.append(self.capacity, np.bincount(self.group, need)), 2 * total) / total
        ends = np.append(self._tail, groups), np.append(self._head, np.full(len(groups), self._sink))
        graph = csr_array((np.ceil(UNITS * shares).astype(np.int32), np.array(ends, np.int32)), (size, size))
        left = graph - maximum_flow(graph, self._source, self._sink).flow
        behind = np.zeros(size, np.bool_)
        behind[breadth_first_order((left > 0).T, self._sink, return_predecessors=False)] = True
        arcs = np.flatnonzero(~behind[self._tail] & behind[self._head] & (self.capacity > 0))
        return behind[groups][self.group] & (need > 0) & ~behind[self._source], arcs


def _arc(problem: SupplyNetworkData, arc: int, capacity: float) -> str:
    sites, links = problem.site_ids, problem.arrays.transfers
    if arc < 2 * len(sites):
        verb = "make" if arc < len(sites) else "send"
        return f"site {sites[arc % len(sites)]!r} can {verb} {figure(capacity)}"
    origin, destination = (sites[end[arc - 2 * len(sites)]] for end in links[:2])
    return f"the transfer from {origin!r} to {destination!r} carries {figure(capacity)}"


def bottlenecks(problem: SupplyNetworkData, reach: Reach, effort: int) -> Iterator[str]:
    """`effort` is about the number of arcs to spend. The cases with the most demand come first."""
    share = effort / (len(problem.product_ids) + 1)
    for goods in _goods(problem, reach):
        totals, limits = (
            goods.need.sum(axis=-1),
            np.concatenate([goods.output, goods.outflow, goods.carriage]),
        )
        if effort <= 0 or not ((limits > 0) & (limits < totals.max())).any():
            continue
        network = _Network(problem, goods)
        cost = len(network.capacity) + ARCS_A_CALL
        cases = np.argsort(-totals, axis=None, kind="stable")[
            : min(max(int(share / cost), 1), (totals > 0).sum())
        ]
        effort -= cost * len(cases)
        for t, p in zip(*np.unravel_index(cases, totals.shape), strict=True):
            behind, arcs = network.cut(goods.need[t, p])
            if exceeds(wanted := goods.need[t, p, behind].sum(), room := network.capacity[arcs].sum()):
                ids = [problem.customer_ids[i] for i in np.flatnonzero(behind)]
                arcs = arcs[np.argsort(-network.capacity[arcs], kind="stable")]
                causes = listed(
                    [_arc(problem, arc, network.capacity[arc]) for arc in arcs.tolist()], MOST_NAMED
                )
                yield (
                    f"{some('customer', ids)} want{'s' * (len(ids) == 1)} {figure(wanted)}{goods.words}"
                    f"{problem.when(t, p)}, and at most {figure(room)} can get there: {causes}"
                )
