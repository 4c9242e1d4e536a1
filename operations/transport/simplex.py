"""The linear relaxation of a day's routing, by a revised simplex method with a dense inverse.

Shipping every order alone is always possible, so the paper's set partitioning (2)-(4) is solved as the
packing of routes that saves most over that::

    max Σ saving_k y_k   such that   Σ_{k ∋ i} y_k ≤ level_i for each order,   y ≥ 0,   and the cuts

There are hundreds of thousands of these, of some tens of rows each: calling an engine would cost more
than solving them.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netdesign.engines.compiling.jit import inner_kernel
from netdesign.models.arrays import Floats, Ints
from netdesign.operations.transport.routes import Routes

MOST_CUTS = 32
"""Each is a row of the dense inverse, and a byte for every route."""

PERTURBATION = 1e-8
"""Each level is raised by up to this, and by different amounts, so that pivots do not tie and cycle."""

ROUNDING = 1e-11
"""A reduced saving below this share of the largest saving is rounding."""

SMALLEST_PIVOT = 1e-7
"""Entries of the inverse are fractions with small denominators, so anything less is a zero."""

SMALLEST_FACTOR = 1e-13
"""A pivot skips the rows that it would change by less, which are most: the inverse is sparse."""

PIVOTS_PER_ROW = 100
"""A backstop against cycling."""

PARTIAL_PRICING = 150
"""Pricing takes the best route that it has seen, once it has looked at this many."""


class Packing(NamedTuple):
    """The rows are the day's n orders, and then the cuts."""

    fill: Floats
    """Each order's load, as a share of the largest truck."""
    level: Floats
    dual: Floats
    value: Floats
    """Of the variable that is basic in each row."""
    basic: Ints
    """A route, or −1 − r for the slack of row r."""
    inverse: Floats
    """Transposed, and flat."""
    column: Floats
    entries: NDArray[np.int8]
    """(routes, cuts)."""
    banned: Ints
    """Routes where this is not 0 are left out."""

    @classmethod
    def empty(cls, orders: int, routes: int) -> "Packing":
        rows = orders + MOST_CUTS
        fill, level, dual, value, column = np.empty((5, rows))
        basic, banned = np.empty(rows, np.int64), np.empty(routes, np.int64)
        entries = np.empty((routes, MOST_CUTS), np.int8)
        return cls(fill, level, dual, value, basic, np.empty(rows**2), column, entries, banned)


@inner_kernel
def _entering(
    lp: Packing, routes: Routes, n: int, cuts: int, count: int, at: int, least: float
) -> tuple[int, float, int]:
    """A variable that saves more than `least`, its reduced saving, and where to look next time."""
    chosen, gain = 0, least
    for row in range(n + cuts):
        if -lp.dual[row] > gain:
            chosen, gain = -1 - row, -lp.dual[row]
    if gain > least:
        return chosen, gain, at
    for seen in range(count):
        at = at + 1 if at + 1 < count else 0
        reduced = routes.saving[at]
        for j in range(routes.size[at]):
            reduced -= lp.dual[routes.members[at, j]]
        if reduced > gain and not lp.banned[at]:
            for cut in range(cuts):
                reduced -= lp.dual[n + cut] * lp.entries[at, cut]
            if reduced > gain:
                chosen, gain = at, reduced
        if seen >= PARTIAL_PRICING and gain > least:
            break
    return chosen, gain, at


@inner_kernel
def _add_multiple(target: Floats, factor: float, source: Floats) -> None:
    for k in range(len(target)):
        target[k] += factor * source[k]


@inner_kernel
def _pivot(lp: Packing, routes: Routes, n: int, cuts: int, entering: int, gain: float) -> bool:
    m = n + cuts
    column, inverse = lp.column[:m], lp.inverse
    column[:] = 0.0
    for j in range(routes.size[entering] if entering >= 0 else 1):
        row = routes.members[entering, j] if entering >= 0 else -1 - entering
        _add_multiple(column, 1.0, inverse[row * m :])
    for cut in range(cuts if entering >= 0 else 0):
        if lp.entries[entering, cut]:
            _add_multiple(column, float(lp.entries[entering, cut]), inverse[(n + cut) * m :])

    leaving, step = -1, np.inf
    for row in range(m):
        if column[row] > SMALLEST_PIVOT and lp.value[row] < step * column[row]:
            leaving, step = row, lp.value[row] / column[row]
    if leaving < 0:
        return False
    pivot = column[leaving]
    column[leaving] -= 1
    _add_multiple(lp.value[:m], -step, column)
    lp.basic[leaving] = entering
    for row in range(m):
        factor = inverse[row * m + leaving] / pivot
        if abs(factor) > SMALLEST_FACTOR:
            _add_multiple(inverse[row * m : row * m + m], -factor, column)
            lp.dual[row] += gain * factor
    return True


@inner_kernel
def solve_relaxation(lp: Packing, routes: Routes, n: int, cuts: int, count: int) -> None:
    """Solve from the basis of slacks. The duals are feasible even if the pivots went wrong."""
    m = n + cuts
    lp.inverse[: m * m] = 0.0
    for row in range(m):
        lp.inverse[row * m + row], lp.dual[row], lp.basic[row] = 1.0, 0.0, -1 - row
        # Irrational multiples of the row and its square, so that no sums of these tie.
        lp.value[row] = lp.level[row] + PERTURBATION * (
            0.1 + (row * row * 0.7548776662466927 + row * 0.5698) % 0.9
        )
    resume_relaxation(lp, routes, n, cuts, count)


@inner_kernel
def resume_relaxation(lp: Packing, routes: Routes, n: int, cuts: int, count: int) -> None:
    """Solve from the last basis, after routes were added."""
    m, largest = n + cuts, 0.0
    for k in range(count):
        largest = max(largest, routes.saving[k])
    at = count - 1
    for _ in range(PIVOTS_PER_ROW * m):
        entering, gain, at = _entering(lp, routes, n, cuts, count, at, ROUNDING * largest)
        if gain <= ROUNDING * largest:
            return
        if not _pivot(lp, routes, n, cuts, entering, gain):
            break
    for row in range(m):
        lp.dual[row] = largest if row < n else 0.0
