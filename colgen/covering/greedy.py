"""A first design from known patterns, long before the LP is solved."""

import math
from collections import Counter

import numpy as np

from netdesign.colgen.covering.catalogue import Catalogue
from netdesign.colgen.covering.incumbent import Incumbent
from netdesign.colgen.covering.node import CoveringNode
from netdesign.engines.run import Run
from netdesign.models.arrays import Floats

LEFT_OVER = 1e-12
"""The share of a demand that rounding may leave open."""


def cover_greedily(
    root: CoveringNode, catalogue: Catalogue, worth: Floats, run: Run, incumbent: Incumbent | None = None
) -> None:
    """Again and again, take the pattern that costs least for the `worth` of the open demand that it meets."""
    (keys, _, demand), limits = root.arrays(catalogue), root.limits.copy()
    uses, left = catalogue.matrix()[:, keys], demand.copy()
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
        used, group = catalogue.totals({best: 1})[keys], catalogue.groups[best]
        wanted = (used > 0) & (left > 0)
        n = min(max(math.floor((left[wanted] / used[wanted]).min()), 1), int(limits[group]))
        times[best] += n
        limits[group] -= n
        left -= n * used
        left[left <= LEFT_OVER * demand] = 0
    (incumbent or Incumbent(catalogue, 0.0, run)).offer(times)
