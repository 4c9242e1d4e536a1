"""Columns that wait outside the master."""

from itertools import compress

import numpy as np

from netdesign.colgen.columns import Costed
from netdesign.colgen.master import MasterSolution


class Pool:
    """Holds up to `capacity` columns. A scan of them is cheaper than pricing, so it comes first."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self.columns: Costed = {}
        self.purged = 0

    def add(self, columns: Costed) -> None:
        self.columns |= columns

    def take(self, solution: MasterSolution, tolerance: float) -> Costed:
        """Hand over each block's best column if its reduced cost is below −`tolerance`.

        If the pool is over capacity, the columns of the largest reduced cost are purged.
        """
        reduced = solution.reduced_costs(self.columns)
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
