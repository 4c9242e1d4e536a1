"""The O(n log n) pricer, for problems that have one concave term in effect."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netdesign.engines.compiling.jit import allocating_kernel
from netdesign.models.arrays import Floats
from netdesign.models.cost_functions import CostFunction, Power
from netdesign.models.errors import InputError
from netdesign.pricing.curves import cost
from netdesign.pricing.pricer import Items, Pricer, register

PROPORTION_TOLERANCE = 1e-12
"""Relative difference up to which c counts as a multiple of b: the rounding of that product."""


class SortScratch(NamedTuple):
    ratio: Floats


@allocating_kernel
def _sort(scratch: SortScratch, items: Items, n: int, g: Floats, h: Floats, b0: float, c0: float) -> float:
    a, b, c, chosen = items
    total = b0
    for i in range(n):
        total += b[i]
    # If G varies here, then H does not or c is a multiple of b. If not, only c matters.
    amount = b if cost(g, total) > cost(g, b0) else c
    for i in range(n):
        scratch.ratio[i] = amount[i] / -a[i]
    order = np.argsort(scratch.ratio[:n], kind="mergesort")
    best, size, a0 = cost(g, b0) + cost(h, c0), 0, 0.0
    for k in range(n):
        i = order[k]
        a0, b0, c0 = a0 + a[i], b0 + b[i], c0 + c[i]
        value = a0 + cost(g, b0) + cost(h, c0)
        if value < best:
            best, size = value, k + 1
    for k in range(n):
        chosen[order[k]] = k < size
    return best


register(SortScratch, _sort)


@dataclass(frozen=True)
class RatioSort(Pricer):
    """Exact in O(n log n) when G or H is absent, or c is a multiple of b; it refuses other problems.

    A best set is then a prefix of the items ordered by amount / −a.

    >>> from netdesign import Sqrt
    >>> RatioSort().minimize([-5, -4, -1], [9, 7, 20], G=Sqrt(1)).value
    -5.0
    """

    def scratch(self, size: int) -> SortScratch:
        return SortScratch(np.empty(size))

    def check(self, b: Floats, c: Floats, G: CostFunction, H: CostFunction) -> None:
        if any(isinstance(f, Power) and not f.k.any() for f in (G, H)):
            return
        left, right = b * c.sum(axis=-1, keepdims=True), c * b.sum(axis=-1, keepdims=True)
        if not np.allclose(left, right, rtol=PROPORTION_TOLERANCE, atol=0):
            raise InputError(
                "RatioSort needs one concave term, or variances (c) proportional to means (b); "
                "use SlopeSearch or LineSweep"
            )
