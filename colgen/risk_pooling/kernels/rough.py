"""A good set for a block: the best if G and H kept the slopes that they had at its last. It is no bound."""

import numpy as np

from netdesign.colgen.risk_pooling.kernels.arrays import Scratch, Subproblems
from netdesign.colgen.risk_pooling.kernels.blocks import linear_gain, note_slopes, write_gains
from netdesign.engines.compiling.jit import inlined_kernel
from netdesign.operations.risk_pooling import work
from netdesign.pricing.curves import cost
from netdesign.pricing.knapsack import KnapsackScratch


@inlined_kernel
def _unconstrained(sub: Subproblems, block: int) -> tuple[float, float, float]:
    """With no capacity and no price on coverage: the set's value without stock, and its sums."""
    core, best, first, size = sub.core, sub.sets.best[block], sub.core.starts[block], np.uint64(0)
    rows, costs, picks = core.rows[first : core.starts[block + 1]], core.costs[first:], sub.sets.picks[first:]
    demand, paid, g, h = sub.data.demand, sub.at.assignment, best.g_slope, best.h_slope
    for k in range(len(rows)):
        picks[size], row = k, rows[k]
        size += np.uint64(costs[k] + g * demand[row, 0].load + h * demand[row, 0].variance < paid[row])
    value = load = variance = 0.0
    for place in range(np.int64(size)):
        lane = picks[place]
        picks[place], value = first + lane, value + costs[lane] - paid[rows[lane]]
        load, variance = load + demand[rows[lane], 0].load, variance + demand[rows[lane], 0].variance
    best.count, best.last_share = int(size), 1.0
    return value, load, variance


@inlined_kernel
def rough_value(sub: Subproblems, scratch: Scratch, knapsack: KnapsackScratch | None, block: int) -> float:
    data, core, best, first = sub.data, sub.core, sub.sets.best[block], sub.core.starts[block]
    if knapsack is None and sub.at.coverage[0] == 0:
        value, load, variance = _unconstrained(sub, block)
    else:
        gain, g, h = scratch.linear.gain, best.g_slope, best.h_slope
        write_gains(sub, block, gain)
        for k, row in enumerate(core.rows[first : core.starts[block + 1]]):
            gain[k] -= g * data.demand[row, 0].load + h * data.demand[row, 0].variance
        value, load, variance = -linear_gain(sub, scratch, knapsack, block, True), 0.0, 0.0
        for lane in sub.sets.picks[first:][: best.count]:
            demand = data.demand[core.rows[lane], 0]
            load, variance = load + demand.load, variance + demand.variance
        value -= g * load + h * variance
    load, variance = (
        load + core.required_demand[block, 0].load,
        variance + core.required_demand[block, 0].variance,
    )
    best.stock = cost(data.g[block, 0], load) + cost(data.h[block, 0], variance)
    if value + best.stock >= 0 and core.required[block].rows == 0:
        best.count, best.stock, value = 0, 0.0, 0.0
    if best.count > 0 or best.g_slope + best.h_slope == 0:
        note_slopes(best, data.g[block, 0], data.h[block, 0], load, variance)
    scratch.meter.work += work.ROUGH_BLOCK
    return value + best.stock
