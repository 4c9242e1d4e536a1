"""The pricer that assumes nothing, for checking the others."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netdesign.engines.compiling.jit import inner_kernel
from netdesign.models.arrays import Bools, Floats
from netdesign.models.cost_functions import CostFunction
from netdesign.models.errors import TooLargeError
from netdesign.pricing.curves import cost
from netdesign.pricing.pricer import NO_HALT, Items, Pricer, register

MOST_ITEMS = 24
"""Some seventeen million subsets: about a second."""


class EnumerationScratch(NamedTuple):
    sums: Floats
    """Unused: a released field."""
    halt: Bools = NO_HALT


@inner_kernel
def _enumerate(
    scratch: EnumerationScratch, items: Items, n: int, g: Floats, h: Floats, b0: float, c0: float
) -> float:
    best, winner = math.inf, 0
    for subset in range(1 << n):
        if scratch.halt[0]:
            return -math.inf
        a, b, c = 0.0, b0, c0
        for i in range(n):
            if subset >> i & 1:
                a, b, c = a + items.a[i], b + items.b[i], c + items.c[i]
        value = a + cost(g, b) + cost(h, c)
        if value < best:
            best, winner = value, subset
    for i in range(n):
        items.chosen[i] = winner >> i & 1 == 1
    return best


register(EnumerationScratch, _enumerate)


@dataclass(frozen=True)
class Enumeration(Pricer):
    """Try every subset of the items with negative `a`, of which there may be 24."""

    def scratch(self, size: int) -> EnumerationScratch:
        return EnumerationScratch(np.empty(0))

    def check(self, b: Floats, c: Floats, G: CostFunction, H: CostFunction) -> None:
        if b.shape[-1] > MOST_ITEMS:
            raise TooLargeError(
                f"Enumeration takes at most {MOST_ITEMS} items, not {b.shape[-1]}; "
                "use SlopeSearch or LineSweep"
            )
