"""Meeting coverage from given sites, where nothing else ties the customers: a knapsack problem."""

import math

import numpy as np

from netdesign.engines.compiling.jit import kernel
from netdesign.engines.run import Run
from netdesign.models.arrays import Floats, Ints
from netdesign.operations.risk_pooling.limits import ConstrainedNetwork
from netdesign.pricing.linear_knapsack import Sack, fill, pack

PACKINGS = 4_000, 100_000, 2_000_000
"""Tried in turn, until the knapsack's bound is close enough for the run's gap."""


@kernel
def _best(sack: Sack, n: int, room: float) -> tuple[float, float]:
    return pack(sack, n, room, fill(sack, n, room)[1], room - math.inf)


def cheapest_cover(
    network: ConstrainedNetwork, sites: Ints, costs: Floats, run: Run
) -> tuple[Ints, float, float]:
    """Each row's choice among `costs`, (sites + 1, rows); their total; and a bound. Both may be inf.

    A row takes its cheapest lane or its cheapest that covers it. Those that do not cover fill the knapsack.
    """
    limits, rows = network.limits, np.arange(network.rows)
    covering = np.where(np.tile(limits.covers[sites], network.shape[0]), costs[:-1], np.inf)
    covering = np.vstack([covering, np.full(network.rows, np.inf)])
    cheapest, choice = costs.argmin(axis=0), covering.argmin(axis=0)
    least, covered = costs[cheapest, rows], covering[choice, rows]
    beyond = covered == np.inf
    if np.isinf(least).any() or (room := limits.allowance - limits.share[beyond].sum()) < 0:
        return choice, math.inf, math.inf
    items = np.flatnonzero(~beyond & (covered > least))
    total = float(np.where(beyond, least, covered).sum())
    for most in PACKINGS:
        sack = Sack.empty(len(items), most)
        sack.gain[:], sack.weight[:] = (covered - least)[items], limits.share[items]
        saved, bound = _best(sack, len(items), float(room))
        if bound - saved <= run.gap / 10 * (total - saved) or run.stopped:
            break
    beyond[items[sack.share > 0]] = True
    return np.where(beyond, cheapest, choice), float(np.where(beyond, least, covered).sum()), total - bound
