"""Pricing with a knapsack row: branch-and-bound on the two sums, over linear knapsacks."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from netdesign.engines.compiling.jit import inlined_kernel, inner_kernel, kernel
from netdesign.models.arrays import Floats, Ints, check_nonnegative, require_memory
from netdesign.models.cost_functions import CostLike
from netdesign.pricing.curves import Curves, cost, secant
from netdesign.pricing.linear_knapsack import NOISE, Sack, fill, pack
from netdesign.pricing.pricer import Items, Subset, checked_items

SUM_ROUNDING = 1e-12
"""Relative amount by which two orders of adding up the same items may disagree."""

BYTES_PER_PACKING = 64


class KnapsackScratch(NamedTuple):
    sack: Sack
    listed: Ints
    boxes: Floats
    """Those that wait: a range for b·z, a range for c·z, and a bound."""

    @classmethod
    def around(cls, sack: Sack) -> "KnapsackScratch":
        """It looks at an eighth as many boxes as the sack may make packings."""
        return cls(sack, np.empty(len(sack.gain), np.int64), np.empty((len(sack.trails) // 8 + 2, 5)))


@inlined_kernel
def _offer(scratch: KnapsackScratch, items: Items, n: int, room: float, g: float, h: float, a: float) -> int:
    """Put in the sack the items that fit, and that gain at these prices of b, c and a."""
    sack, count = scratch.sack, 0
    for i in range(n):
        gain = -(a * items.a[i] + g * items.b[i] + h * items.c[i])
        sack.gain[count], sack.weight[count], scratch.listed[count] = gain, items.b[i], i
        count += (gain > 0) & (items.b[i] <= room)
    return count


@inner_kernel
def minimize_within(
    scratch: KnapsackScratch, items: Items, n: int, g: Floats, h: Floats, b0: float, c0: float, most: float
) -> tuple[float, float]:
    """Like `minimize_items`, with b0 + b·z ≤ `most`. Returns the set's value, and a bound on the best.

    The two differ only if the scratch space runs out.
    """
    sack, listed, boxes = scratch
    for i in range(n):
        items.chosen[i] = False
    best, unseen, waiting = cost(g, b0) + cost(h, c0), math.inf, 1
    c_top = c0 + fill(sack, _offer(scratch, items, n, most - b0, 0.0, -1.0, 0.0), most - b0)[0]
    boxes[0, 0], boxes[0, 1], boxes[0, 2], boxes[0, 3], boxes[0, 4] = b0, most, c0, c_top, -math.inf
    for _ in range(len(boxes) - 1):
        if waiting == 0:
            break
        waiting -= 1
        box = boxes[waiting]
        b_low, b_high, c_low, c_high = box[0], box[1], box[2], box[3]
        if box[4] >= best:
            continue
        # Secants lie under G and H inside the box, so the linear knapsack is a bound there.
        (g_start, g_slope), (h_start, h_slope) = secant(g, b_low, b_high), secant(h, c_low, c_high)
        level = g_start + g_slope * (b0 - b_low) + h_start + h_slope * (c0 - c_low)
        room = min(b_high * (1 + SUM_ROUNDING), most) - b0
        count = _offer(scratch, items, n, room, g_slope, h_slope, 1.0)
        upper, price = fill(sack, count, room)
        noise = NOISE * (abs(level) + upper)
        if level - upper >= best - noise:
            continue
        bound = level - pack(sack, count, room, price, level - best)[1]
        a1, b1, c1 = 0.0, b0, c0
        for k in range(count):
            i, share = listed[k], sack.share[k]
            a1, b1, c1 = a1 + share * items.a[i], b1 + share * items.b[i], c1 + share * items.c[i]
        g1, h1 = cost(g, b1), cost(h, c1)
        if a1 + g1 + h1 < best:
            best = a1 + g1 + h1
            for i in range(n):
                items.chosen[i] = False
            for k in range(count):
                items.chosen[listed[k]] = sack.share[k] > 0
        if bound >= best - noise:
            continue
        g_error = g1 - g_start - g_slope * (b1 - b_low) if b_low < b1 < b_high else 0.0
        h_error = h1 - h_start - h_slope * (c1 - c_low) if c_low < c1 < c_high else 0.0
        if max(g_error, h_error) <= noise / 4:
            unseen = min(unseen, bound)
            continue
        box[4], upper_half, side = bound, boxes[waiting + 1], 0 if g_error >= h_error else 2
        for k in range(5):
            upper_half[k] = box[k]
        box[side + 1] = upper_half[side] = b1 if side == 0 else c1
        waiting += 2
    for k in range(waiting):
        unseen = min(unseen, boxes[k, 4])
    return best, min(best, unseen)


@kernel
def _minimize(
    scratch: KnapsackScratch, items: Items, g: Floats, h: Floats, most: float
) -> tuple[float, float]:
    return minimize_within(scratch, items, len(items.a), g, h, most * 0, most * 0, most)


@dataclass(frozen=True)
class KnapsackSearch:
    """min a·z + G(b·z) + H(c·z) over binary z with b·z ≤ capacity, exactly.

    Within a range for each of the two sums, secants turn it into a 0-1 knapsack, whose optimum is a bound
    and whose solution is a candidate. A range is split at that solution's sum until the two meet.

    >>> from netdesign import Sqrt
    >>> found = KnapsackSearch().minimize([-5, -4, -3], [9, 7, 4], G=Sqrt(1), capacity=13)
    >>> round(found.value, 4), found.members.tolist()
    (-4.3944, [True, False, True])
    """

    def minimize(
        self,
        a: ArrayLike,
        b: ArrayLike,
        c: ArrayLike = 0.0,
        G: CostLike = None,
        H: CostLike = None,
        capacity: float = math.inf,
    ) -> Subset:
        """As `Pricer.minimize`. The problem is NP-hard, and one that outgrows the memory is refused."""
        check_nonnegative("capacity", capacity)
        useful, items, G, H = checked_items(a, b, c, G, H)
        (g, h), most = (Curves(f, f.shape) for f in (G, H)), 4096
        room = min(float(capacity), items.b.sum()) * (1 + SUM_ROUNDING)
        while True:
            require_memory(BYTES_PER_PACKING * most, "this knapsack", "round the amounts b")
            scratch = KnapsackScratch.around(Sack.empty(len(items.a), most))
            value, bound = _minimize(scratch, items, g.rows.ravel(), h.rows.ravel(), room)
            g.check()
            h.check()
            if value - bound <= 10 * NOISE * (abs(value) - items.a.sum()):
                break
            most *= 8
        useful[useful] = items.chosen
        return Subset(value, useful)
