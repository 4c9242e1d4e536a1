"""The fast exact pricer: branch-and-bound on the two sums, where slopes decide most items."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netdesign.engines.compiling.jit import inner_kernel
from netdesign.engines.compiling.records import Record, Records
from netdesign.models.arrays import Floats, Ints
from netdesign.pricing.curves import cost, secant
from netdesign.pricing.pricer import Items, Pricer, register

ROUNDING = 2e-15
"""Relative error allowed for in one value of a cost function: about ten units in the last place."""

UNDERFLOW = 1e-300
"""Absolute error allowed for in the same: the smallest floats have few digits or none."""

SUM_ROUNDING = 1e-11
"""Relative amount by which two orders of adding up the same items may disagree."""

STEEPEST = 1e200
"""In place of an infinite slope, which times an amount of 0 would be NaN."""

STALLED = 0.9
"""Deciding by slopes ends with a pass that leaves over this share of the items: a split then gains more."""

DEPTH = 4096
"""Boxes waiting at once. A split takes at least a quarter off a side, so inputs would have to
span some two hundred orders of magnitude to fill this."""


class Box(Record):
    """A node. The items ``order[:first]`` are in, those up to `last` undecided, the rest out."""

    first: int
    last: int
    # The sums of the items that are in.
    a: float
    b: float
    c: float
    # A range for each of the two final sums.
    b_low: float
    b_high: float
    c_low: float
    c_high: float


class SlopeScratch(NamedTuple):
    order: Ints
    boxes: Records[Box]


@inner_kernel
def _slopes(f: Floats, low: float, high: float, base: float, top: float, step: float) -> tuple[float, float]:
    """Bound the cost per unit of an item of size `step` or more, in a set whose sum is in [low, high].

    The least is for taking it out, the most for putting it in. Sums lie in [base, top].
    """
    if step == math.inf:
        return 0.0, 0.0
    high, low = max(high, base + step), max(min(low, top - step), base)
    last, first = cost(f, high), cost(f, low + step)
    least = last - cost(f, max(high - step, 0.0)) - ROUNDING * abs(last) - UNDERFLOW
    most = first - cost(f, low) + ROUNDING * abs(first) + UNDERFLOW
    return max(least, 0.0) / step, min(most / step, STEEPEST)


@inner_kernel
def _search(scratch: SlopeScratch, items: Items, n: int, g: Floats, h: Floats, b0: float, c0: float) -> float:
    # Deciding items only permutes order[first:last], so a waiting box stays valid meanwhile.
    a, b, c, chosen = items
    order, boxes = scratch
    for k in range(n):
        order[k], chosen[k] = k, False
    best = cost(g, b0) + cost(h, c0)
    first, last, a0, waiting = 0, n, 0.0, 0
    b_low, b_high, c_low, c_high = b0, math.inf, c0, math.inf

    while True:
        # Decide what the slopes decide, and shrink the box, until that stops paying.
        g_least, g_most, h_least, h_most = 0.0, STEEPEST, 0.0, STEEPEST
        before, possible = math.inf, True
        while True:
            b_top, c_top, b_step, c_step = 0.0, 0.0, math.inf, math.inf
            k = first
            while k < last:
                i = order[k]
                if a[i] + g_least * b[i] + h_least * c[i] >= 0:
                    last -= 1
                    order[k], order[last] = order[last], i
                    continue
                if a[i] + g_most * b[i] + h_most * c[i] < 0:
                    order[k], order[first] = order[first], i
                    first += 1
                    a0, b0, c0 = a0 + a[i], b0 + b[i], c0 + c[i]
                else:
                    b_top, c_top = b_top + b[i], c_top + c[i]
                    b_step = min(b_step, b[i] if b[i] > 0 else math.inf)
                    c_step = min(c_step, c[i] if c[i] > 0 else math.inf)
                k += 1
            b_top, c_top = b_top + b0, c_top + c0
            b_low, b_high = max(b_low, b0), min(b_high, b_top)
            c_low, c_high = max(c_low, c0), min(c_high, c_top)
            possible = b_low <= b_high * (1 + SUM_ROUNDING) and c_low <= c_high * (1 + SUM_ROUNDING)
            if not possible or first == last or last - first > STALLED * before:
                break
            before = last - first
            g_least, g_most = _slopes(g, b_low, b_high, b0, b_top, b_step)
            h_least, h_most = _slopes(h, c_low, c_high, c0, c_top, c_step)

        if possible:
            # Secants make the problem linear: its optimum is a bound, and its minimiser a candidate.
            g_start, g_slope = secant(g, b_low, b_high)
            h_start, h_slope = secant(h, c_low, c_high)
            a1, b1, c1 = a0, b0, c0
            for k in range(first, last):
                i = order[k]
                if a[i] + g_slope * b[i] + h_slope * c[i] < 0:
                    a1, b1, c1 = a1 + a[i], b1 + b[i], c1 + c[i]
            g1, h1 = cost(g, b1), cost(h, c1)
            if a1 + g1 + h1 < best:
                best = a1 + g1 + h1
                for k in range(n):
                    i = order[k]
                    chosen[i] = k < first or (k < last and a[i] + g_slope * b[i] + h_slope * c[i] < 0)
            g_line, h_line = g_start + g_slope * (b1 - b_low), h_start + h_slope * (c1 - c_low)
            g_error = g1 - g_line if b_low < b1 < b_high else 0.0
            h_error = h1 - h_line if c_low < c1 < c_high else 0.0
            noise = ROUNDING * (abs(a1) + abs(g1) + abs(h1))

            if a1 + g_line + h_line < best - noise and max(g_error, h_error) > noise:
                if waiting == len(boxes):
                    raise OverflowError("SlopeSearch: the amounts span too wide a range; use LineSweep")
                box = boxes[waiting]
                waiting += 1
                box.first, box.last, box.a, box.b, box.c = first, last, a0, b0, c0
                box.b_low, box.b_high, box.c_low, box.c_high = b_low, b_high, c_low, c_high
                if g_error >= h_error:
                    quarter = (b_high - b_low) / 4
                    b_low = box.b_high = min(max(b1, b_low + quarter), b_high - quarter)
                else:
                    quarter = (c_high - c_low) / 4
                    c_low = box.c_high = min(max(c1, c_low + quarter), c_high - quarter)
                continue

        if waiting == 0:
            return best
        waiting -= 1
        box = boxes[waiting]
        first, last, a0, b0, c0 = box.first, box.last, box.a, box.b, box.c
        b_low, b_high, c_low, c_high = box.b_low, box.b_high, box.c_low, box.c_high


register(SlopeScratch, _search)


@dataclass(frozen=True)
class SlopeSearch(Pricer):
    """Exact, and close to linear time in practice, though with no worst-case guarantee.

    A range for each of the sums b·z and c·z limits the slopes α of G and β of H. An item is in if
    a + αb + βc is negative for all of them and out if for none, which narrows the ranges in turn.
    What stays undecided is bounded with secants, and a range is split. Slopes are taken as
    differences over the smallest undecided item, so only function values are needed.

    >>> from netdesign import Sqrt
    >>> SlopeSearch().minimize([-5, -4, -1], [9, 7, 20], [1, 3, 9], Sqrt(1), Sqrt(1)).value
    -3.0
    """

    def scratch(self, size: int) -> SlopeScratch:
        return SlopeScratch(np.empty(size, np.int64), Box.empty(DEPTH))
