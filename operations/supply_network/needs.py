"""What every set of open sites must keep: enough capacity at each level, the counts, and the budget."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.protocols import CLOSED, FREE, OPEN
from netdesign.models.supply_network.arrays import Arrays
from netdesign.models.supply_network.data import TOLERANCE
from netdesign.operations.supply_network.graph import NONE
from netdesign.operations.supply_network.limits import Limits


class Rows(NamedTuple):
    """``size @ X ≥ need``. An upper limit is a lower one on the negative."""

    size: Floats
    need: Floats


def count_rows(arrays: Arrays) -> Rows:
    """Those that can bind, over the sites of one period."""
    counts = arrays.counts
    members = np.vstack([counts.counted, counts.group == np.arange(len(counts.least))[:, None]]) * 1.0
    least, most = np.append(counts.min_open, counts.least), np.append(counts.max_open, counts.most)
    binds = np.append(least > 0, most < members.sum(axis=1))
    return Rows(np.vstack([members, -members])[binds], np.append(least, -most)[binds] * 1.0)


def budget_row(limits: Limits, inside: Bools, budget: float) -> Rows:
    """Even at their cheapest sizes, and with no product line, these sites must keep it."""
    cheapest = np.full(len(inside), np.inf)
    np.minimum.at(cheapest, limits.size_site, limits.sizes.fixed_cost)
    slack = TOLERANCE * (abs(budget) - cheapest.clip(max=0) @ inside)
    return Rows(-cheapest[None] * inside, np.array([-budget - slack]))


def capacity_rows(arrays: Arrays, limits: Limits, level: Ints) -> Iterator[tuple[Bools, Rows]]:
    """For the sites of each level in each period: a row by weight, and then one for each product.

    No transfer skips a level. So demand that no earlier level can deliver passes through this one.
    """
    (_, P, J, customers, K), lanes, demand = arrays.shape, arrays.lanes, arrays.demand
    earliest, found = np.full((customers, K), J), np.unique(level[level != NONE])
    for n in found[::-1]:
        lane, k = np.nonzero((lanes.unit_cost < np.inf) & (level[lanes.site] == n)[:, None])
        earliest[lanes.customer[lane], k] = n
    required = np.where(demand.unserved_cost[0] < np.inf, 0.0, demand.mean[0])
    size = np.vstack([limits.capacity, limits.through.max(axis=0).T])[: 1 + K * (K > 1)]
    for n in found:
        by_period = (required * (earliest >= n)).reshape(P, limits.period[-1] + 1, -1, K).sum(axis=2)
        for t, wanted in enumerate(by_period.swapaxes(0, 1)):
            need = np.append((wanted @ arrays.weight).max(), wanted.max(axis=0))[: len(size)]
            inside = (level == n) & (limits.period == t)
            yield inside, Rows(np.minimum(size * inside, need[:, None]), need * (1 - TOLERANCE))


def fewest(rows: Rows, state: Ints) -> int:
    """The least number of sites that could meet some needs for capacity."""
    useful = rows.size.any(axis=0)
    left = rows.need - rows.size @ (opened := (state == OPEN) & useful)
    held = np.sort(rows.size[:, (state == FREE) & useful], axis=1)[:, ::-1].cumsum(axis=1)
    return int(opened.sum() + ((held < left[:, None]).sum(axis=1) + (left > 0)).max(initial=0))


class Needs:
    """Many rows together."""

    def __init__(self, parts: list[Rows]) -> None:
        self.size = np.vstack([each.size for each in parts])
        self.need = np.hstack([each.need for each in parts])
        self._adds, self._takes = self.size.clip(min=0), (-self.size).clip(min=0)

    def met(self, opened: Bools) -> bool:
        return bool((self.size @ opened >= self.need).all())

    def enforced(self, state: Ints) -> Ints | None:
        """The state with each site decided that one row decides, or None if some row cannot be met."""
        while True:
            spare = (self._adds @ (state != CLOSED) - self._takes @ (state == OPEN) - self.need)[:, None]
            if (spare < 0).any():
                return None
            if not (free := state == FREE).any():
                return state
            needed, barred = (free & (each > spare).any(axis=0) for each in (self._adds, self._takes))
            if not (needed | barred).any():
                return state
            state = np.where(needed, OPEN, np.where(barred, CLOSED, state))
