"""Meeting coverage from given sites, where nothing else ties the customers: a knapsack problem."""

import math

import numpy as np

from netdesign.engines.compiling.jit import kernel
from netdesign.engines.run import Run
from netdesign.heuristics.risk_pooling import tuning
from netdesign.models.arrays import Floats, Ints
from netdesign.operations.risk_pooling.network import Network
from netdesign.pricing.linear_knapsack import Knapsack, solve_fractional, solve_whole


@kernel
def _solve(knapsack: Knapsack, n: int, room: float) -> tuple[float, float]:
    return solve_whole(knapsack, n, room, solve_fractional(knapsack, n, room)[1], -math.inf)


def cheapest_cover(network: Network, sites: Ints, costs: Floats, run: Run) -> tuple[Ints, float, float]:
    """Each row's choice among `costs`, (sites + 1, rows); their total; and a bound. Both may be inf.

    A row takes its cheapest lane or its cheapest that covers it. Those that do not cover fill the knapsack.
    """
    data, rows = network.data, np.arange(network.rows)
    covering = np.where(np.tile(data.covers[sites], network.shape[0]), costs[:-1], np.inf)
    covering = np.vstack([covering, np.full(network.rows, np.inf)])
    cheapest, choice = costs.argmin(axis=0), covering.argmin(axis=0)
    least, covered = costs[cheapest, rows], covering[choice, rows]
    beyond = covered == np.inf
    if np.isinf(least).any() or (room := data.allowance - data.share[beyond].sum()) < 0:
        return choice, math.inf, math.inf
    items = np.flatnonzero(~beyond & (covered > least))
    total = float(np.where(beyond, least, covered).sum())
    for most in tuning.PACKINGS:
        knapsack = Knapsack.empty(len(items), most)
        knapsack.gain[:], knapsack.weight[:] = (covered - least)[items], data.share[items]
        saved, bound = _solve(knapsack, len(items), float(room))
        if bound - saved <= tuning.GAP_SHARE * run.gap * (total - saved) or run.stopped:
            break
    beyond[items[knapsack.share > 0]] = True
    return np.where(beyond, cheapest, choice), float(np.where(beyond, least, covered).sum()), total - bound
