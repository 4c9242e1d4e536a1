"""Pricing with a knapsack row: branch-and-bound on the two sums, over linear knapsacks."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from netdesign.engines.compiling.jit import inlined_kernel, inner_kernel, kernel
from netdesign.engines.compiling.records import Record, Records
from netdesign.models.arrays import Floats, Ints, check_nonnegative, require_memory
from netdesign.models.cost_functions import CostLike
from netdesign.pricing.curves import Curves, cost, secant
from netdesign.pricing.linear_knapsack import NOISE, Knapsack, solve_fractional, solve_whole
from netdesign.pricing.pricer import Items, Subset, checked_items

SUM_ROUNDING = 1e-12
"""Relative amount by which two orders of adding up the same items may disagree."""

BYTES_PER_PACKING, PACKINGS_PER_BOX = 64, 8

FIRST_PACKINGS, GROWTH = 4096, 8
"""`KnapsackSearch` starts with room for so many, and takes this many times more until it has a proof."""


class Box(Record):
    """A range for b·z, a range for c·z, and a bound on the sets inside."""

    b_low: float
    b_high: float
    c_low: float
    c_high: float
    bound: float


class KnapsackScratch(NamedTuple):
    linear: Knapsack
    listed: Ints
    waiting: Records[Box]

    @classmethod
    def around(cls, linear: Knapsack) -> "KnapsackScratch":
        boxes = Box.empty(len(linear.flips) // PACKINGS_PER_BOX + 2)
        return cls(linear, np.empty(len(linear.gain), np.int64), boxes)


@inlined_kernel
def _offer(scratch: KnapsackScratch, items: Items, n: int, room: float, g: float, h: float, a: float) -> int:
    """Give the linear knapsack the items that fit, and that gain at these prices of b, c and a."""
    linear, count = scratch.linear, 0
    for i in range(n):
        gain = -(a * items.a[i] + g * items.b[i] + h * items.c[i])
        linear.gain[count], linear.weight[count], scratch.listed[count] = gain, items.b[i], i
        count += (gain > 0) & (items.b[i] <= room)
    return count


@inner_kernel
def minimize_within(
    scratch: KnapsackScratch, items: Items, n: int, g: Floats, h: Floats, b0: float, c0: float, most: float
) -> tuple[float, float]:
    """Like `minimize_items`, with b0 + b·z ≤ `most`. Returns the set's value, and a bound on the best.

    The two differ only if the scratch space runs out.
    """
    linear, listed, boxes = scratch
    for i in range(n):
        items.chosen[i] = False
    best, unseen, waiting, box = cost(g, b0) + cost(h, c0), math.inf, 1, boxes[0]
    c_top = c0 + solve_fractional(linear, _offer(scratch, items, n, most - b0, 0.0, -1.0, 0.0), most - b0)[0]
    box.b_low, box.b_high, box.c_low, box.c_high, box.bound = b0, most, c0, c_top, -math.inf
    for _ in range(len(boxes) - 1):
        if waiting == 0:
            break
        waiting -= 1
        box = boxes[waiting]
        b_low, b_high, c_low, c_high = box.b_low, box.b_high, box.c_low, box.c_high
        if box.bound >= best:
            continue
        # Secants lie under G and H inside the box, so the linear knapsack is a bound there.
        (g_start, g_slope), (h_start, h_slope) = secant(g, b_low, b_high), secant(h, c_low, c_high)
        level = g_start + g_slope * (b0 - b_low) + h_start + h_slope * (c0 - c_low)
        room = min(b_high * (1 + SUM_ROUNDING), most) - b0
        count = _offer(scratch, items, n, room, g_slope, h_slope, 1.0)
        upper, price = solve_fractional(linear, count, room)
        noise = NOISE * (abs(level) + upper)
        if level - upper >= best - noise:
            continue
        bound = level - solve_whole(linear, count, room, price, level - best)[1]
        a1, b1, c1 = 0.0, b0, c0
        for k in range(count):
            i, share = listed[k], linear.share[k]
            a1, b1, c1 = a1 + share * items.a[i], b1 + share * items.b[i], c1 + share * items.c[i]
        g1, h1 = cost(g, b1), cost(h, c1)
        if a1 + g1 + h1 < best:
            best = a1 + g1 + h1
            for i in range(n):
                items.chosen[i] = False
            for k in range(count):
                items.chosen[listed[k]] = linear.share[k] > 0
        if bound >= best - noise:
            continue
        g_error = g1 - g_start - g_slope * (b1 - b_low) if b_low < b1 < b_high else 0.0
        h_error = h1 - h_start - h_slope * (c1 - c_low) if c_low < c1 < c_high else 0.0
        if max(g_error, h_error) <= noise / 4:
            unseen = min(unseen, bound)
            continue
        box.bound = bound
        boxes[waiting + 1] = box
        if g_error >= h_error:
            box.b_high = boxes[waiting + 1].b_low = b1
        else:
            box.c_high = boxes[waiting + 1].c_low = c1
        waiting += 2
    for k in range(waiting):
        unseen = min(unseen, boxes[k].bound)
    return best, min(best, unseen)


@kernel
def _minimize(
    scratch: KnapsackScratch, items: Items, g: Floats, h: Floats, most: float
) -> tuple[float, float]:
    return minimize_within(scratch, items, len(items.a), g, h, 0.0, 0.0, most)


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
        (g, h), most = (Curves(f, f.shape) for f in (G, H)), FIRST_PACKINGS
        room = min(float(capacity), items.b.sum()) * (1 + SUM_ROUNDING)
        while True:
            require_memory(BYTES_PER_PACKING * most, "this knapsack", "round the amounts b")
            scratch = KnapsackScratch.around(Knapsack.empty(len(items.a), most))
            value, bound = _minimize(scratch, items, g.rows.ravel(), h.rows.ravel(), room)
            g.check()
            h.check()
            if value - bound <= 10 * NOISE * (abs(value) - items.a.sum()):
                break
            most *= GROWTH
        useful[useful] = items.chosen
        return Subset(value, useful)
