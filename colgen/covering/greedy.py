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
    """Again and again, take the pattern that costs least for the `worth` of the open demand that it meets.

    Only patterns that fit under what is left of the "=" and "<=" demands are taken.
    """
    rows, limits = root.arrays(catalogue), root.limits.copy()
    keys, capped = rows.keys[rows.plain], (rows.equal | (rows.signs < 0))[rows.plain]
    demand, worth = rows.least[rows.plain].clip(min=0), worth[rows.plain]
    room = np.where(capped, abs(rows.least[rows.plain]) * (1 + LEFT_OVER), np.inf)
    uses, left = catalogue.matrix()[:, keys], demand.copy()
    owners = np.arange(len(catalogue)).repeat(np.diff(uses.indptr))
    worth = worth[indices := uses.indices.astype(np.int64)]
    times: Counter[int] = Counter()
    while left.any():
        met = np.bincount(owners, np.minimum(uses.data, left.take(indices)) * worth, len(catalogue))
        if capped.any():
            met[owners[uses.data > room.take(indices)]] = 0
        useful = np.flatnonzero((met > 0) & (limits[catalogue.groups] > 0))
        if not len(useful) or run.stopped:
            return
        best = int(useful[np.argmin(catalogue.costs[useful] / met[useful])])
        span, group = slice(*uses.indptr[best : best + 2]), catalogue.groups[best]
        places, used = uses.indices[span], uses.data[span]
        wanted = np.where(left[places] > 0, left[places], room[places])
        n = max(math.floor(min((wanted / used).min(), limits[group])), 1)
        times[best] += n
        limits[group] -= n
        left[places] -= n * used
        room[places] -= n * used
        left[left <= LEFT_OVER * demand] = 0
    (incumbent or Incumbent(catalogue, 0.0, run)).offer(times)
