"""The subproblem of one block: the set of lanes whose gains most outweigh G + H, within the capacity."""

import math
from typing import Any

import numpy as np

from netdesign.colgen.risk_pooling.kernels.arrays import BestSet, Scratch, Subproblems
from netdesign.colgen.risk_pooling.kernels.tilts import coverage_price
from netdesign.engines.compiling.jit import inlined_kernel, inner_kernel
from netdesign.models.arrays import Floats
from netdesign.operations.demand import NO_ROW
from netdesign.operations.risk_pooling import work
from netdesign.operations.risk_pooling.network import SECANT, Data
from netdesign.pricing.curves import secant
from netdesign.pricing.knapsack import KnapsackScratch, minimize_within
from netdesign.pricing.linear_knapsack import solve_fractional, solve_whole
from netdesign.pricing.minimum_norm import Terms, minimize_terms
from netdesign.pricing.pricer import minimize_items

VERY_LOW = -1e150
"""In the place of −inf, which would make a site's pace nan."""


@inlined_kernel
def load_share(data: Data, block: int, s: int, load: float) -> float:
    return load / data.capacity[block, s] if load > 0 else 0.0


@inlined_kernel
def _block_coverage(sub: Subproblems, block: int) -> float:
    return coverage_price(sub, block % sub.data.assignments) if sub.at.coverage[0] > 0 else 0.0


@inlined_kernel
def required_value(sub: Subproblems, block: int) -> float:
    """The reduced cost of what a block must serve, without G and H."""
    at, required = sub.at, sub.core.required[block]
    own = 0.0 if required.own_row == NO_ROW else at.assignment[required.own_row]
    value: float = required.cost + _block_coverage(sub, block) * required.missed - own
    for s in range(at.capacity.shape[1]):
        value += at.capacity[block, s] * (
            load_share(sub.data, block, s, sub.core.required_demand[block, s].load) - 1
        )
    return value


@inlined_kernel
def write_gains(sub: Subproblems, block: int, gain: Floats) -> None:
    """The negative of each lane's reduced cost."""
    core, at, first, last = sub.core, sub.at, sub.core.starts[block], sub.core.starts[block + 1]
    rows, costs, paid = core.rows[first:last], core.costs[first:last], at.assignment
    coverage = _block_coverage(sub, block)
    for k in range(len(rows)):
        gain[k] = paid[rows[k]] - costs[k]
    if coverage > 0:
        for k in range(len(rows)):
            gain[k] -= coverage * core.missed[first + k]
    for s in range(at.capacity.shape[1]):
        if at.capacity[block, s] > 0:
            for k in range(len(rows)):
                gain[k] -= at.capacity[block, s] * load_share(
                    sub.data, block, s, sub.data.demand[rows[k], s].load
                )


@inner_kernel
def _gain_within_capacity(sub: Subproblems, scratch: Scratch, block: int, solve: bool) -> float:
    data, core, linear, lanes, best = sub.data, sub.core, scratch.linear, scratch.lanes, sub.sets.best[block]
    first, count, room = core.starts[block], 0, data.capacity[block, 0] - core.required_demand[block, 0].load
    for k in range(core.starts[block + 1] - first):
        linear.gain[count], lanes[count] = linear.gain[k], first + k
        count += linear.gain[k] > 0
    for k in range(count):
        linear.weight[k] = data.demand[core.rows[lanes[k]], 0].load
    total, price = solve_fractional(linear, count, room)
    scratch.meter.work += count * (work.TIGHT_ITEM if price > 0 else work.LOOSE_ITEM)
    if solve and not data.split:
        before = linear.budget.visited
        total = solve_whole(linear, count, room, price, -math.inf)[1]
        searched = max(work.WHOLE_ITEM * count, work.PACKING * (linear.budget.visited - before))
        scratch.meter.work += (work.WHOLE_KNAPSACK + searched) * (price > 0)
    picks, size, partial, best.last_share = sub.sets.picks[first:], 0, -1, 1.0
    for k in range(count if solve else 0):
        if linear.share[k] == 1:
            picks[size], size = lanes[k], size + 1
        elif linear.share[k] > 0:
            partial = k
    if partial >= 0:
        picks[size], best.last_share, size = lanes[partial], linear.share[partial], size + 1
    best.count = size
    return total


@inlined_kernel
def linear_gain(
    sub: Subproblems, scratch: Scratch, knapsack: KnapsackScratch | None, block: int, solve: bool
) -> float:
    """The most that the lanes gain together with no G or H. Unless it is to `solve`, fractions will do."""
    if knapsack is not None:
        return _gain_within_capacity(sub, scratch, block, solve)
    # An index without a sign spares numba's test for a negative one.
    first, gain, total, size = sub.core.starts[block], scratch.linear.gain, 0.0, np.uint64(0)
    picks, count = sub.sets.picks[first:], sub.core.starts[block + 1] - first
    if solve:
        for k in range(count):
            picks[size] = first + k
            size += np.uint64(gain[k] > 0)
            total += max(gain[k], 0.0)
    else:
        for k in range(count):
            total += max(gain[k], 0.0)
    sub.sets.best[block].count, sub.sets.best[block].last_share = int(size), 1.0
    return total


@inlined_kernel
def drifted_bound(sub: Subproblems, block: int, gain: Floats) -> float:
    """Since the block was solved, no set's value has fallen by more than its lanes' reduced costs have."""
    seen, value = (
        sub.sets.seen[sub.core.starts[block] : sub.core.starts[block + 1]],
        sub.sets.best[block].bound,
    )
    for k in range(len(seen)):
        value -= max(gain[k] + seen[k], 0.0)
    return max(value, VERY_LOW)


@inner_kernel
def note_slopes(best: BestSet, g: Floats, h: Floats, load: float, variance: float) -> None:
    if load > 0 or variance > 0:
        best.g_slope = secant(g, SECANT[0] * load, SECANT[1] * load)[1]
        best.h_slope = secant(h, SECANT[0] * variance, SECANT[1] * variance)[1]


@inlined_kernel
def _two_terms(
    sub: Subproblems, scratch: Scratch, knapsack: KnapsackScratch | None, block: int, n: int
) -> tuple[float, float]:
    """The pricer's set, or if that does not fit, the best that does. Returns its value, and a bound."""
    data, items, required = sub.data, scratch.items, sub.core.required_demand[block, 0]
    for k in range(n):
        demand = data.demand[sub.core.rows[scratch.lanes[k]], 0]
        items.b[k], items.c[k] = demand.load, demand.variance
    g, h, most, load = data.g[block, 0], data.h[block, 0], data.capacity[block, 0], required.load
    value = bound = minimize_items(scratch.pricer, items, n, g, h, required.load, required.variance)
    scratch.meter.work += work.PRICER + work.PRICER_ITEM * n
    if knapsack is not None:
        for k in range(n):
            load += items.b[k] * items.chosen[k]
        if load > most:
            value, bound = minimize_within(knapsack, items, n, g, h, required.load, required.variance, most)
            scratch.meter.work += work.CONCAVE_KNAPSACK + work.CONCAVE_ITEM * n
    load, variance = required.load, required.variance
    for k in range(n):
        load, variance = load + items.b[k] * items.chosen[k], variance + items.c[k] * items.chosen[k]
    note_slopes(sub.sets.best[block], g, h, load, variance)
    return value, bound


@inlined_kernel
def _many_terms(sub: Subproblems, scratch: Scratch, terms: Terms, block: int, n: int) -> tuple[float, float]:
    for s in range(sub.data.capacity.shape[1]):
        required = sub.core.required_demand[block, s]
        terms.base[2 * s], terms.base[2 * s + 1] = required.load, required.variance
        for k in range(n):
            demand = sub.data.demand[sub.core.rows[scratch.lanes[k]], s]
            terms.amounts[k, 2 * s], terms.amounts[k, 2 * s + 1] = demand.load, demand.variance
    scratch.meter.work += work.TERM_ITEM * n * len(terms.base)
    return minimize_terms(terms, n, sub.data.g[block], sub.data.h[block])


@inner_kernel
def concave_value(
    sub: Subproblems,
    scratch: Scratch,
    knapsack: KnapsackScratch | None,
    pricer: Any,
    terms: Terms | None,
    block: int,
) -> float:
    """Keep the best set under G and H, and return a bound on its value. Only a lane that gains is an item."""
    first, sets, best = sub.core.starts[block], sub.sets, sub.sets.best[block]
    items, gain, lanes, n = scratch.items, scratch.linear.gain, scratch.lanes, 0
    for k in range(sub.core.starts[block + 1] - first):
        sets.seen[first + k], items.a[n], lanes[n] = min(-gain[k], 0.0), -gain[k], first + k
        n += gain[k] > 0
    value = bound = 0.0
    if pricer is not None:
        value, bound = _two_terms(sub, scratch, knapsack, block, n)
    if terms is not None:
        value, bound = _many_terms(sub, scratch, terms, block, n)
    # A block that serves no one pays nothing, though G and H may start above zero.
    may_idle = sub.core.required[block].rows == 0
    size, idle = 0, may_idle and value >= 0
    for k in range(0 if idle else n):
        if items.chosen[k]:
            sets.picks[first + size], size, value = lanes[k], size + 1, value - items.a[k]
    best.count, best.last_share, best.stock = size, 1.0, 0.0 if idle else value
    best.bound = min(bound, 0.0) if may_idle else bound
    return best.bound
