"""The pricer with a worst-case guarantee: every set that a line separates, in O(n² log n)."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netdesign.engines.compiling.jit import inner_kernel
from netdesign.engines.compiling.records import Record, Records
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.pricing.curves import cost
from netdesign.pricing.pricer import NO_HALT, Items, Pricer, register

FAR = 1e300
"""Caps coordinates and directions, so that a vanishing `a` yields no inf or NaN."""


class Sums(Record):
    a: float
    b: float
    c: float


class SweepScratch(NamedTuple):
    x: Floats
    y: Floats
    order: Ints
    sums: Records[Sums]
    """For each k: those over the first k items of `order`."""
    when: Floats
    """A tournament tree with a leaf for each adjacent pair: the direction at which it swaps."""
    winner: Ints
    swaps: Ints
    """Where the order has changed since `chosen` was last brought up to date."""
    halt: Bools = NO_HALT


@inner_kernel
def _schedule(scratch: SweepScratch, n: int, k: int) -> None:
    """Enter when the items at k and k + 1 will swap, and replay the tournament above that leaf."""
    x, y, order, _, when, winner, _, _ = scratch
    u, v = order[k], order[k + 1]
    node = n + k
    # Only a pair out of order in y swaps, so none swaps twice, whatever rounding does to the ties.
    when[node] = min((x[v] - x[u]) / (y[u] - y[v]), FAR) if y[u] > y[v] else math.inf
    winner[node] = k
    while node > 1:
        node //= 2
        child = 2 * node + (when[2 * node + 1] < when[2 * node])
        when[node], winner[node] = when[child], winner[child]


@inner_kernel
def _extend(scratch: SweepScratch, items: Items, k: int, g: Floats, h: Floats) -> float:
    """Rebuild the sums of the prefix that ends at k, and return its value. Nothing is ever subtracted."""
    sums, i = scratch.sums, scratch.order[k]
    a, b, c = sums[k].a + items.a[i], sums[k].b + items.b[i], sums[k].c + items.c[i]
    sums[k + 1].a, sums[k + 1].b, sums[k + 1].c = a, b, c
    return float(a + cost(g, b) + cost(h, c))


@inner_kernel
def _record(scratch: SweepScratch, items: Items, n: int, size: int, logged: int) -> None:
    """Mark the first `size` items of the order as it stood `logged` swaps ago."""
    order, swaps = scratch.order, scratch.swaps
    for m in range(logged - 1, -1, -1):
        k = swaps[m]
        order[k], order[k + 1] = order[k + 1], order[k]
    for k in range(n):
        items.chosen[order[k]] = k < size
    for m in range(logged):
        k = swaps[m]
        order[k], order[k + 1] = order[k + 1], order[k]


@inner_kernel
def _sweep(scratch: SweepScratch, items: Items, n: int, g: Floats, h: Floats, b0: float, c0: float) -> float:
    x, y, order, sums, when, winner, swaps, halt = scratch
    for i in range(n):
        x[i], y[i] = min(items.b[i] / -items.a[i], FAR), min(items.c[i] / -items.a[i], FAR)
        if halt[0]:
            return -math.inf
        k = i
        while k > 0 and x[order[k - 1]] > x[i]:
            order[k] = order[k - 1]
            k -= 1
        order[k] = i

    sums[0].a, sums[0].b, sums[0].c = 0.0, b0, c0
    best, size = cost(g, b0) + cost(h, c0), 0
    for k in range(n):
        value = _extend(scratch, items, k, g, h)
        if value < best:
            best, size = value, k + 1
    for node in range(2 * n + 2):
        when[node] = math.inf
    for k in range(n - 1):
        _schedule(scratch, n, k)

    # Copying each new best set would cost O(n) a swap. Instead the swaps since the best are logged,
    # and the set is recovered once n of them have passed without a better one.
    logged, pending = 0, True
    while when[1] < math.inf:
        if halt[0]:
            return -math.inf
        k = winner[1]
        order[k], order[k + 1] = order[k + 1], order[k]
        value = _extend(scratch, items, k, g, h)
        if value < best:
            best, size, logged, pending = value, k + 1, 0, True
        elif pending:
            swaps[logged] = k
            logged += 1
            if logged == n:
                _record(scratch, items, n, size, logged)
                pending = False
        for pair in range(max(k - 1, 0), min(k + 2, n - 1)):
            _schedule(scratch, n, pair)
    if pending:
        _record(scratch, items, n, size, logged)
    return best


register(SweepScratch, _sweep)


@dataclass(frozen=True)
class LineSweep(Pricer):
    """Exact in O(n² log n) time and O(n) memory, from function values alone.

    A line separates a best set from the other points (b / −a, c / −a): Shu, Teo and Shen, as used
    in Shu and Sun, "Designing the Distribution Network for an Integrated Supply Chain". Such a set is
    a prefix of the points ordered by x + ρy for some ρ ≥ 0. As ρ grows, the order changes by at most
    n(n − 1)/2 swaps of neighbours, and each swap makes one new prefix. Equal and collinear points
    are merely several swaps at one ρ.

    >>> from netdesign import Sqrt
    >>> LineSweep().minimize([-5, -4, -1], [9, 7, 20], [1, 3, 9], Sqrt(1), Sqrt(1)).members.tolist()
    [True, True, False]
    """

    def scratch(self, size: int) -> SweepScratch:
        return SweepScratch(
            x=np.empty(size),
            y=np.empty(size),
            order=np.empty(size, np.int64),
            sums=Sums.empty(size + 1),
            when=np.empty(2 * size + 2),
            winner=np.empty(2 * size + 2, np.int64),
            swaps=np.empty(size, np.int64),
        )
