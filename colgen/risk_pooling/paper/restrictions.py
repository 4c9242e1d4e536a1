"""The decisions that mark out one node of the search tree."""

from dataclasses import dataclass, replace
from typing import Self, TypeAlias

import numpy as np

from netdesign.heuristics.risk_pooling.paper.network import Arrays, Network
from netdesign.models.arrays import Ints
from netdesign.models.protocols import CLOSED, OPEN

Link: TypeAlias = tuple[int, int, int]
"""(scenario, site, customer)."""


@dataclass(frozen=True, eq=False)
class Restrictions:
    """Sites decided open or closed, and links decided in or out. A method returns a changed copy."""

    state: Ints
    """(J,) FREE, CLOSED or OPEN."""
    forced: tuple[Link, ...] = ()
    banned: tuple[Link, ...] = ()

    def with_sites(self, sites: Ints | int, value: int) -> Self:
        state = self.state.copy()
        state[sites] = value
        return replace(self, state=state)

    def without_link(self, link: Link) -> Self:
        return replace(self, banned=(*self.banned, link))

    def with_link(self, link: Link, net: Arrays) -> Self | None:
        """Force a link, or return None if the decisions so far rule it out."""
        _, site, customer = link
        # Were the customer's own site open, it would have to serve the customer itself.
        rivals = np.flatnonzero((net.own == customer) & (np.arange(len(net.own)) != site))
        if (self.state[rivals] == OPEN).any():
            return None
        return replace(self.with_sites(rivals, CLOSED).with_sites(site, OPEN), forced=(*self.forced, link))

    def cheapest_sites(self, network: Network) -> Ints | None:
        """(P, I) a feasible assignment if every site not closed is open, or None: then there is no design."""
        net, sites = network.arrays, np.flatnonzero(self.state != CLOSED)
        if not len(sites) or np.isinf(net.table[:, sites].min(axis=1)).any():
            return None
        cheapest = [sites[unit[sites].argmin(axis=0)] for unit in network.lanes.distinct()]
        assignment: Ints = np.broadcast_to(cheapest, net.weight.shape).copy()
        for p, i in {(p, i) for p, _, i in self.banned}:
            row = network.lanes[p, :, i]
            row[[j for q, j, k in self.banned if (q, k) == (p, i)]] = np.inf
            assignment[p, i] = sites[row[sites].argmin()]
            if np.isinf(row[assignment[p, i]]):
                return None
        owners = sites[net.own[sites] >= 0]
        assignment[:, net.own[owners]] = owners
        for p, j, i in self.forced:
            assignment[p, i] = j
        return assignment
