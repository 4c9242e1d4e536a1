"""A first design from known patterns, long before the LP is solved."""

import math
from collections import Counter

import numpy as np

from netdesign.colgen.covering.catalogue import Catalogue
from netdesign.colgen.covering.node import CoveringNode
from netdesign.colgen.master import ZERO
from netdesign.engines.run import Run
from netdesign.models.arrays import Floats


def cover_greedily(root: CoveringNode, catalogue: Catalogue, worth: Floats, run: Run) -> None:
    """Again and again, take the pattern that costs least for the `worth` of the open demand that it meets."""
    demand, limits = root.arrays(catalogue).least, root.limits.copy()
    uses, left = catalogue.matrix()[:, : len(demand)], demand.copy()
    owners = np.arange(len(catalogue)).repeat(np.diff(uses.indptr))
    times: Counter[int] = Counter()
    while left.any():
        met = np.bincount(
            owners, np.minimum(uses.data, left[uses.indices]) * worth[uses.indices], len(catalogue)
        )
        useful = np.flatnonzero((met > 0) & (limits[catalogue.groups] > 0))
        if not len(useful) or run.stopped:
            return
        best = int(useful[np.argmin(catalogue.costs[useful] / met[useful])])
        used, group = catalogue.totals({best: 1})[: len(demand)], catalogue.groups[best]
        wanted = (used > 0) & (left > 0)
        n = min(max(math.floor((left[wanted] / used[wanted]).min()), 1), int(limits[group]))
        times[best] += n
        limits[group] -= n
        left -= n * used
        left[left <= ZERO * demand] = 0
    if sum(n * catalogue.costs[k] for k, n in times.items()) <= run.problem.ceiling:
        run.offer(catalogue.design(times))
