"""A planning window as a flow network, with a copy of every node and link for each of its days.

Node q·N + n is node n on day q. Arc q·A + l is link l on day q, where the last W of the A links carry
each warehouse's stock to the next day. An arc that ends past the window ends at the ground, node h·N.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.lanes import LaneProblem
from netdesign.models.prohibitive import typical

INDEX = np.uint32
Indices = NDArray[INDEX]
"""Unsigned, so that compiled code need not check each index for counting from the end."""

signed = cast(Callable[[Any], int], np.int64)
"""An `INDEX` as an ordinary integer. numba would otherwise mix the types, or compile a callee for each."""

TIE_BREAK = 1e-8
"""Each arc's cost is lowered by up to this share. A day then has one best plan, whatever the solver's start,
where equal holding costs, say, would leave many that lead to different tomorrows."""


class Window(NamedTuple):
    suppliers: int
    senders: int
    """Suppliers and warehouses."""
    nodes: int
    links: int
    """A: the topology's links, and one for each warehouse's stock."""
    days: int
    tail: Indices
    head: Indices
    cost: Floats
    """Of one unit, with ties broken."""
    delivers: Bools
    """Whether the arc ends at a consumer."""
    cheapest: Ints
    """(S,) a link out of each supplier."""


class Layers:
    """Makes the windows of `days` days for any topology of one problem."""

    def __init__(self, problem: LaneProblem, days: int) -> None:
        links, (S, W, _) = problem.candidates, problem.counts
        stores, lag = S + np.arange(W), np.zeros(links.nodes, np.int64)
        lag[stores] = problem.delay
        self._sizes, self.days = (S, S + W, links.nodes), days
        self.stock = len(links) + np.arange(W)
        self.truck_cost = problem.link_cost[links.origin, links.destination]
        self.unit_cost = np.append(self.truck_cost / problem.truck_capacity, problem.holding_cost)
        self._tail = np.append(links.origin, stores)
        self._head = np.append(links.destination + links.nodes * lag[links.destination], stores + links.nodes)
        self.typical_cost = typical(self.unit_cost)
        jitter = np.random.default_rng(0).random((days, len(self.unit_cost)))
        self._cost = self.unit_cost - TIE_BREAK * jitter * (self.unit_cost + self.typical_cost)

    def window(self, links: Ints) -> Window:
        """For these candidate links, in rising order, followed by `stock`."""
        shift = self._sizes[2] * np.arange(self.days)[:, None]
        tail, head = (self._tail[links] + shift).ravel(), (self._head[links] + shift).ravel()
        order = np.lexsort((self.unit_cost[links], self._tail[links]))
        cheapest = order[self._tail[links][order].searchsorted(np.arange(self._sizes[0]))]
        cost, delivers = self._cost[:, links].ravel(), head % self._sizes[2] >= self._sizes[1]
        return Window(
            *self._sizes,
            len(links),
            self.days,
            tail.astype(INDEX),
            head.astype(INDEX),
            cost,
            delivers,
            cheapest,
        )


def renumbered(old: Ints, new: Ints, days: int) -> Ints:
    """For each arc of a window on the links `old`, its number in one on the links `new`, or −1."""
    place = np.minimum(new.searchsorted(old), len(new) - 1)
    return np.where(new[place] == old, place + len(new) * np.arange(days)[:, None], -1).ravel()
