"""Columns that wait outside the master."""

import math
from itertools import compress

import numpy as np

from netdesign.colgen.columns import Costed
from netdesign.colgen.master import Master, MasterSolution


class Pool:
    """Holds up to `capacity` columns. A scan of them comes before pricing.

    A reduced cost above −`tolerance` is none. A master of more than `master_capacity` columns, apart from
    those that are `pinned`, gives its dearer half up to the pool. If it `spares_pricing`, what a scan finds
    is tried before any pricing. That does not pay where pricing is far cheaper than the master.
    """

    def __init__(
        self,
        capacity: int,
        tolerance: float = 0.0,
        master_capacity: float = math.inf,
        spares_pricing: bool = True,
    ) -> None:
        self.spares_pricing = spares_pricing
        self.capacity, self._tolerance, self._master_capacity = capacity, tolerance, master_capacity
        self.pinned: Costed = {}
        self.columns: Costed = {}
        self.purged = 0

    def add(self, columns: Costed) -> None:
        self.columns |= columns

    def relieve(self, master: Master, solution: MasterSolution, noise: float) -> None:
        """Columns whose reduced cost is within `noise` stay in the master."""
        if len(master.columns) > self._master_capacity + len(self.pinned):
            reduced = solution.reduced_costs(master.columns)
            dear = reduced > max(np.median(reduced), noise)
            self.add(master.remove(dear & [column not in self.pinned for column in master.columns]))

    def take(self, solution: MasterSolution, tolerance: float | None = None) -> Costed:
        """Hand over each block's best column if its reduced cost is negative.

        If the pool is over capacity, the columns of the largest reduced cost are purged.
        """
        reduced, tolerance = (
            solution.reduced_costs(self.columns),
            self._tolerance if tolerance is None else tolerance,
        )
        order, items = np.argsort(reduced, kind="stable"), list(self.columns.items())
        # From the worst to the best, so that each block's best is written last.
        best = {items[k][0].block: k for k in order[reduced[order] < -tolerance][::-1].tolist()}
        keep = np.ones(len(items), np.bool_)
        keep[order[self.capacity :]] = False
        self.purged += len(items) - int(keep.sum())
        keep[list(best.values())] = False
        if not keep.all():
            self.columns = dict(compress(items, keep.tolist()))
        return dict(items[k] for k in best.values())
