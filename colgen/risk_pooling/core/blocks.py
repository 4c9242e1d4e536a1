"""The kernels that price a site: a cheap bound on its r_j, and its best sets where that is not enough.

The duals are one for each row, then the price of uncovered demand, and then, for a shared assignment under
capacities, one for each site and scenario: its several knapsack rows are relaxed.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from netdesign.engines.compiling.jit import inlined_kernel, inner_kernel
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.operations.risk_pooling.core import COST, COUNT, MISSED, SUMS, Core
from netdesign.operations.risk_pooling.limits import Limits
from netdesign.operations.risk_pooling.network import Arrays
from netdesign.pricing.curves import cost, secant
from netdesign.pricing.knapsack import KnapsackScratch, minimize_within
from netdesign.pricing.linear_knapsack import Sack, fill, pack
from netdesign.pricing.minimum_norm import Terms, minimize_terms
from netdesign.pricing.pricer import Items, minimize_items

MOST_PACKINGS = 2000
"""A knapsack settles for a bound after this many. Its items are then so many that rounding gains little."""

STALE = 10
"""After this many trials a site is priced, however far it was from being chosen."""


class Prices(NamedTuple):
    site: Floats
    """(J,) a bound on r_j."""
    solved: Bools
    """(J,) whether the site's sets are those of these duals."""
    picks: NDArray[np.uint32]
    """A block's set is the lanes ``picks[starts[b]:][:size[b]]``."""
    size: Ints
    part: Floats
    """(blocks,) the share of the last of them. The others are whole."""
    stock: Floats
    """(blocks,) G + H of that set."""
    known: Floats
    """(blocks,) a bound on the block's value at `seen`, or −inf."""
    seen: Floats
    """Each lane's reduced cost when its block was last solved, or 0 if that was more. For concave costs."""
    slopes: Floats
    """(blocks, 2) those of G and H at the block's last set that was worth serving; 0 before there is one."""
    pace: Floats
    """(J, 2) how fast r_j has been changing, and the trials since it was priced."""

    @classmethod
    def empty(cls, sites: int, blocks: int) -> "Prices":
        """The arrays that run parallel to the lanes have no room yet."""
        by_site, picks = (np.zeros(sites), np.zeros(sites, np.bool_)), np.zeros(0, np.uint32)
        size, (part, stock, known) = np.zeros(blocks, np.int64), np.zeros((3, blocks))
        return cls(
            *by_site, picks, size, part, stock, known, np.zeros(0), np.zeros((blocks, 2)), np.ones((sites, 2))
        )


class Space(NamedTuple):
    """One thread's room to work."""

    items: Items
    sack: Sack
    lanes: Ints
    work: Floats
    """A count of what it has done, in about nanoseconds. Unlike a clock it repeats."""

    @classmethod
    def empty(cls, n: int) -> "Space":
        return cls(
            Items.empty(n + 1), Sack.empty(n + 1, MOST_PACKINGS), np.empty(n + 1, np.int64), np.zeros(1)
        )


@inlined_kernel
def load_share(limits: Limits, block: int, s: int, load: float) -> float:
    return load / limits.capacity[block, s] if load > 0 else 0.0


@inlined_kernel
def _gains(limits: Limits, core: Core, duals: Floats, block: int, gain: Floats) -> None:
    """The negative of each lane's reduced cost."""
    first, last, rows = core.starts[block], core.starts[block + 1], len(core.reach)
    listed, costs = core.rows[first:last], core.costs[first:last]
    for k in range(len(listed)):
        gain[k] = duals[listed[k]] - costs[k]
    if duals[rows] > 0:
        for k in range(len(listed)):
            gain[k] -= duals[rows] * core.missed[first + k]
    relaxed = (len(duals) - rows - 1) // len(limits.capacity)
    for s in range(relaxed):
        price = duals[rows + 1 + block * relaxed + s]
        if price > 0:
            for k in range(len(listed)):
                gain[k] -= price * load_share(limits, block, s, limits.amounts[listed[k], 2 * s])


@inlined_kernel
def _required(limits: Limits, core: Core, duals: Floats, block: int) -> float:
    """The reduced cost of what a block must serve, without G and H."""
    rows, base, S = len(core.reach), core.base[block], limits.capacity.shape[1]
    value: float = (
        base[COST] + duals[rows] * base[MISSED] - (duals[core.own[block]] if core.own[block] >= 0 else 0.0)
    )
    for s in range(S if len(duals) > rows + 1 else 0):
        value += duals[rows + 1 + block * S + s] * (load_share(limits, block, s, base[SUMS + 2 * s]) - 1)
    return value


@inner_kernel
def _packed(limits: Limits, core: Core, block: int, space: Space, solve: bool, out: Prices) -> float:
    """The gain from the lanes that fit. Without `solve` it is only a bound, that of fractions."""
    sack, first, count, lanes = space.sack, core.starts[block], 0, space.lanes
    room, gain = limits.capacity[block, 0] - core.base[block, SUMS], sack.gain
    for k in range(core.starts[block + 1] - first):
        gain[count], lanes[count] = gain[k], first + k
        count += gain[k] > 0
    for k in range(count):
        sack.weight[k] = limits.amounts[core.rows[lanes[k]], 0]
    total, price = fill(sack, count, room)
    space.work[0] += count * (20 if price > 0 else 4)
    if solve and not limits.split:
        total = pack(sack, count, room, price, total - math.inf)[1]
        space.work[0] += (400 + 30 * count) * (price > 0)
    size, partial, out.part[block] = 0, -1, 1.0
    for k in range(count if solve else 0):
        if sack.share[k] == 1:
            out.picks[first + size], size = lanes[k], size + 1
        elif sack.share[k] > 0:
            partial = k
    if partial >= 0:
        out.picks[first + size], out.part[block], size = lanes[partial], sack.share[partial], size + 1
    out.size[block] = size
    return total


@inlined_kernel
def _gained(
    limits: Limits,
    core: Core,
    block: int,
    space: Space,
    knapsack: KnapsackScratch | None,
    solve: bool,
    out: Prices,
) -> float:
    """The most that the block's lanes gain together. If it is to `solve`, it keeps their set."""
    if knapsack is not None:
        return _packed(limits, core, block, space, solve, out)
    first, gain, total, size = core.starts[block], space.sack.gain, 0.0, np.uint64(0)
    picks, count = out.picks[first:], core.starts[block + 1] - first
    if solve:
        for k in range(count):
            picks[size] = first + k
            size += np.uint64(gain[k] > 0)
            total += max(gain[k], 0.0)
    else:
        for k in range(count):
            total += max(gain[k], 0.0)
    out.size[block], out.part[block] = size, 1.0
    return total


@inlined_kernel
def _drifted(core: Core, block: int, gain: Floats, out: Prices) -> float:
    """No set's value has fallen by more than the sum of the falls in the lanes' reduced costs."""
    seen, value = out.seen[core.starts[block] : core.starts[block + 1]], out.known[block]
    for k in range(len(seen)):
        value -= max(gain[k] + seen[k], 0.0)
    return float(value)


@inner_kernel
def _note_slopes(g: Floats, h: Floats, load: float, spread: float, slopes: Floats) -> None:
    if load > 0 or spread > 0:
        slopes[0], slopes[1] = secant(g, 0.9 * load, 1.1 * load)[1], secant(h, 0.9 * spread, 1.1 * spread)[1]


@inlined_kernel
def _sloped(limits: Limits, core: Core, duals: Floats, block: int, out: Prices) -> tuple[float, float, float]:
    """With no knapsack and no other multiplier: the set's value without stock, and its sums."""
    first, (g, h), size = core.starts[block], (out.slopes[block, 0], out.slopes[block, 1]), np.uint64(0)
    rows, costs, picks = core.rows[first : core.starts[block + 1]], core.costs[first:], out.picks[first:]
    amounts, value, load, spread = limits.amounts, 0.0, 0.0, 0.0
    for k in range(len(rows)):
        picks[size] = k
        size += np.uint64(costs[k] + g * amounts[rows[k], 0] + h * amounts[rows[k], 1] < duals[rows[k]])
    for place in range(np.int64(size)):
        lane = picks[place]
        picks[place], value = first + lane, value + costs[lane] - duals[rows[lane]]
        load, spread = load + amounts[rows[lane], 0], spread + amounts[rows[lane], 1]
    out.size[block], out.part[block] = size, 1.0
    return value, load, spread


@inlined_kernel
def _roughly(
    net: Arrays,
    limits: Limits,
    core: Core,
    duals: Floats,
    block: int,
    space: Space,
    knapsack: KnapsackScratch | None,
    out: Prices,
) -> float:
    """The value of a good set: the best if G and H kept the slopes that they had at the last one."""
    (j, p), first, base, slopes = (
        divmod(block, len(net.g)),
        core.starts[block],
        core.base[block],
        out.slopes[block],
    )
    if knapsack is None and duals[len(core.reach)] == 0:
        value, load, spread = _sloped(limits, core, duals, block, out)
    else:
        gain, amounts, rows = space.sack.gain, limits.amounts, core.rows[first:]
        _gains(limits, core, duals, block, gain)
        for k in range(core.starts[block + 1] - first):
            gain[k] -= slopes[0] * amounts[rows[k], 0] + slopes[1] * amounts[rows[k], 1]
        value, load, spread = -_gained(limits, core, block, space, knapsack, first >= 0, out), 0.0, 0.0
        for lane in out.picks[first:][: out.size[block]]:
            load, spread = load + amounts[core.rows[lane], 0], spread + amounts[core.rows[lane], 1]
        value -= slopes[0] * load + slopes[1] * spread
    g, h, load, spread = net.g[p, j, 0], net.h[p, j, 0], load + base[SUMS], spread + base[SUMS + 1]
    out.stock[block] = cost(g, load) + cost(h, spread)
    if value + out.stock[block] >= 0 and base[COUNT] == 0:
        out.size[block], out.stock[block], value = 0, 0.0, 0.0
    if out.size[block] > 0 or slopes[0] + slopes[1] == 0:
        _note_slopes(g, h, load, spread, slopes)
    space.work[0] += 80
    return float(value + out.stock[block])


@inner_kernel
def _concave(
    net: Arrays,
    limits: Limits,
    core: Core,
    block: int,
    space: Space,
    knapsack: KnapsackScratch | None,
    scratch: Any,
    terms: Terms | None,
    out: Prices,
) -> float:
    (j, p), first, base = divmod(block, len(net.g)), core.starts[block], core.base[block]
    items, gain, lanes, n, load = space.items, space.sack.gain, space.lanes, 0, base[SUMS]
    for k in range(core.starts[block + 1] - first):
        out.seen[first + k], items.a[n], lanes[n] = min(-gain[k], 0.0), -gain[k], first + k
        n += gain[k] > 0
    # One of the two is None, and numba does not compile its branch.
    value = bound = 0.0
    if scratch is not None:
        for k in range(n):
            row = core.rows[lanes[k]]
            items.b[k], items.c[k] = limits.amounts[row, 0], limits.amounts[row, 1]
        g, h, most = net.g[p, j, 0], net.h[p, j, 0], limits.capacity[block, 0]
        value = bound = minimize_items(scratch, items, n, g, h, base[SUMS], base[SUMS + 1])
        space.work[0] += 300 + 30 * n
        if knapsack is not None:
            for k in range(n):
                load += items.b[k] * items.chosen[k]
            if load > most:
                value, bound = minimize_within(knapsack, items, n, g, h, base[SUMS], base[SUMS + 1], most)
                space.work[0] += 2000 + 200 * n
        load, spread = base[SUMS], base[SUMS + 1]
        for k in range(n):
            load, spread = load + items.b[k] * items.chosen[k], spread + items.c[k] * items.chosen[k]
        _note_slopes(g, h, load, spread, out.slopes[block])
    if terms is not None:
        for m in range(len(terms.base)):
            terms.base[m] = base[SUMS + m]
            for k in range(n):
                terms.amounts[k, m] = limits.amounts[core.rows[lanes[k]], m]
        value, bound = minimize_terms(terms, n, net.g[p, j], net.h[p, j])
        space.work[0] += 100 * n * len(terms.base)
    size, idle = 0, base[COUNT] == 0 and value >= 0
    for k in range(0 if idle else n):
        if items.chosen[k]:
            out.picks[first + size], size, value = lanes[k], size + 1, value - items.a[k]
    out.size[block], out.part[block], out.stock[block] = size, 1.0, 0.0 if idle else value
    out.known[block] = min(bound, 0.0) if base[COUNT] == 0 else bound
    return float(out.known[block])


@inner_kernel
def price_sites(
    net: Arrays,
    limits: Limits,
    core: Core,
    duals: Floats,
    sites: Ints,
    bar: Floats,
    rough: bool,
    space: Space,
    knapsack: KnapsackScratch | None,
    scratch: Any,
    terms: Terms | None,
    out: Prices,
) -> None:
    """Bound each site's r_j, and solve for it if that is below its `bar`.

    If `rough`, good sets will do, and r_j is no bound. Linear costs have neither `scratch` nor `terms`.
    """
    P, gain = len(net.g), space.sack.gain
    for j in sites:
        solve = bar[j] == math.inf or (rough and scratch is not None)
        while True:
            total = net.fixed[j]
            for block in range(j * P, j * P + P):
                total += _required(limits, core, duals, block)
                space.work[0] += 40 + core.starts[block + 1] - core.starts[block]
                if rough and scratch is not None:
                    total += _roughly(net, limits, core, duals, block, space, knapsack, out)
                    continue
                _gains(limits, core, duals, block, gain)
                if scratch is None and terms is None:
                    total -= _gained(limits, core, block, space, knapsack, solve, out)
                elif solve:
                    total += _concave(net, limits, core, block, space, knapsack, scratch, terms, out)
                else:
                    total += max(_drifted(core, block, gain, out), -1e150)
            if solve or total >= bar[j]:
                break
            solve = True
        # r_j moves like a random walk, by the root of the number of trials.
        out.pace[j, 0] = max(abs(total - out.site[j]) / math.sqrt(out.pace[j, 1]), 0.7 * out.pace[j, 0])
        out.site[j], out.solved[j], out.pace[j, 1] = total, solve, 1
