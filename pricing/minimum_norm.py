"""Submodular minimisation, for a linear term plus any number of concave terms."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from netdesign.engines.compiling.jit import inner_kernel, kernel
from netdesign.models.arrays import LARGEST, Bools, Floats, Ints, axis_length, numbers, shaped
from netdesign.models.cost_functions import CostLike, cost_function
from netdesign.models.errors import InputError
from netdesign.pricing.corral import Corral, factor, settle
from netdesign.pricing.curves import Curves, pooled
from netdesign.pricing.pricer import NO_HALT, Subset
from netdesign.pricing.sorting import shell_sort

CLOSED = 1e-13
"""A gap between set and bound below this share of the terms' size is rounding."""

DRIFT = 1e-13
"""A total is raised by this share before an item is taken from it, as a root magnifies a rest too small."""

STALLED = 0.9
"""Deciding by margins ends with a pass that leaves this share of the items: the next would gain little."""

MOST_POINTS = 200
"""A full corral is merged into one point. That bounds its memory, and costs only progress."""

MOST_STEPS = 5000
"""A backstop: each step shortens the point, but rounding may make that endlessly slow."""


class Terms(NamedTuple):
    """Room for one problem. A kernel reads the first n items, adds to `base`, and fills in `chosen`."""

    a: Floats
    amounts: Floats
    """(items, 2S): for each of S scenarios, what an item adds under G and under H."""
    base: Floats
    chosen: Bools
    free: Ints
    """The undecided items. The point x, and the corral's, have an entry for each."""
    x: Floats
    order: Ints
    sums: Floats
    corral: Corral
    halt: Bools = NO_HALT

    @classmethod
    def empty(cls, size: int, scenarios: int) -> "Terms":
        (a, x), (free, order) = np.empty((2, size)), np.empty((2, size), np.int64)
        (base, sums), amounts = np.zeros((2, 2 * scenarios)), np.empty((size, 2 * scenarios))
        corral = Corral.empty(min(size + 2, MOST_POINTS), size)
        return cls(a, amounts, base, np.empty(size, np.bool_), free, x, order, sums, corral)


@inner_kernel
def _add(sums: Floats, amounts: Floats) -> None:
    for k in range(len(sums)):
        sums[k] += amounts[k]


@inner_kernel
def _restart(terms: Terms) -> None:
    for k in range(len(terms.sums)):
        terms.sums[k] = terms.base[k]


@inner_kernel
def _decide_by_margins(terms: Terms, n: int, g: Floats, h: Floats) -> int:
    """Leave out what does not pay beside all others, and take what pays alone. Counts the items left."""
    a, amounts, base, chosen, free, _, _, top, _, _ = terms
    while True:
        _restart(terms)
        for k in range(n):
            _add(top, amounts[free[k]])
        for k in range(len(top)):
            top[k] *= 1 + DRIFT
        most, least, left = pooled(g, h, top, top, 0.0), pooled(g, h, base, base, 0.0), 0
        for k in range(n):
            i = free[k]
            chosen[i] = False
            if a[i] + most - pooled(g, h, top, amounts[i], -1.0) < 0:
                more = pooled(g, h, base, amounts[i], 1.0)
                if a[i] + more - least < 0:
                    chosen[i], least = True, more
                    _add(base, amounts[i])
                else:
                    free[left] = i
                    left += 1
        if left >= STALLED * n:
            return left
        n = left


@inner_kernel
def _vertex(terms: Terms, n: int, g: Floats, h: Floats, out: Floats, best: float) -> float:
    """Edmonds's greedy vertex for x. A prefix of its order that beats `best` is chosen, and returned."""
    shell_sort(terms.order, terms.x, n)
    _restart(terms)
    before, value, size = pooled(g, h, terms.sums, terms.sums, 0.0), 0.0, 0
    for place in range(n):
        k = terms.order[place]
        i = terms.free[k]
        _add(terms.sums, terms.amounts[i])
        after = pooled(g, h, terms.sums, terms.sums, 0.0)
        margin, before = terms.a[i] + (after - before), after
        out[k + 1] = margin / math.sqrt(-terms.a[i])
        value += margin
        if value < best:
            best, size = value, place + 1
    for place in range(n if size else 0):
        terms.chosen[terms.free[terms.order[place]]] = place < size
    return best


@inner_kernel
def _wolfe(terms: Terms, n: int, g: Floats, h: Floats, noise: float) -> tuple[float, float]:
    """The best gain from the free items and a bound on it, once they meet or x decides half the items.

    The norm weighs an item by 1/−a, and x holds its margin over −a. With one concave term, the order
    of x is then the one that solves the problem at once.
    """
    a, free, x, corral = terms.a, terms.free, terms.x, terms.corral
    points, weights, size = corral.points, corral.weights, 0.0
    # `sums` still holds the total of all items, so the first order is by the least margins.
    whole = pooled(g, h, terms.sums, terms.sums, 0.0)
    for k in range(n):
        terms.order[k], size = k, size - a[free[k]]
        x[k] = (whole - pooled(g, h, terms.sums, terms.amounts[free[k]], -1.0)) / -a[free[k]]
    best, bound, count = 0.0, -math.inf, 0
    for _ in range(MOST_STEPS):
        points[count, 0], weights[count] = math.sqrt(size), 0.0
        best = _vertex(terms, n, g, h, points[count], best)
        if best - bound <= noise or terms.halt[0] or not factor(corral, count, n):
            break
        count = settle(corral, count + 1, n)
        # Any mix of vertices lies under the function on every set, so its negative entries sum to a bound.
        bound, total, decided = 0.0, weights[:count].sum(), 0
        for k in range(n):
            x[k] = 0.0
            for m in range(count):
                x[k] += weights[m] * points[m, k + 1]
            x[k] /= total * math.sqrt(-a[free[k]])
            bound -= min(x[k], 0.0) * a[free[k]]
        for k in range(n):
            decided += abs(x[k] * a[free[k]]) > best - bound + noise
        if 2 * decided >= n:
            break
        if count == len(points):
            for k in range(n):
                points[0, k + 1] = x[k] * math.sqrt(-a[free[k]])
            weights[0], count = 1.0, 1
            factor(corral, count - 1, n)
    return best, bound


@kernel
def minimize_terms(terms: Terms, n: int, g: Floats, h: Floats) -> tuple[float, float]:
    """Minimise over the first n items, whose a are all negative. Returns the set's value, and a bound."""
    a, free, items = terms.a, terms.free, n
    for i in range(n):
        free[i] = i
    while True:
        if terms.halt[0]:
            return 0.0, -math.inf
        n = _decide_by_margins(terms, n, g, h)
        value = size = pooled(g, h, terms.base, terms.base, 0.0)
        for i in range(items):
            value += a[i] * terms.chosen[i]
        if n == 0:
            return value, value
        for k in range(n):
            size -= a[free[k]]
        best, bound = _wolfe(terms, n, g, h, CLOSED * size)
        # A set with an item on the wrong side of x exceeds the bound by that entry.
        left = 0
        for k in range(n):
            if abs(terms.x[k] * a[free[k]]) <= best - bound + CLOSED * size:
                free[left] = free[k]
                left += 1
            elif terms.chosen[free[k]]:
                _add(terms.base, terms.amounts[free[k]])
        if left == n or best - bound <= CLOSED * size:
            return value + best, value + min(bound, best)
        n = left


@dataclass(frozen=True, eq=False)
class ProvenSubset(Subset):
    """A `Subset` with a `bound`: no set has a lower value."""

    bound: float


@dataclass(frozen=True)
class MinimumNormPoint:
    """min a·z + Σ_p [G_p(b_p·z) + H_p(c_p·z)] over binary z, by the method of Fujishige and Wolfe.

    The function is submodular. The point of least norm in its base polytope is negative on a best set,
    and every point on the way there gives a bound. Items are decided as soon as their margins or that
    bound allow, and the search starts anew on the rest.

    >>> from netdesign import Sqrt
    >>> found = MinimumNormPoint().minimize([-5, -4, -1], [[9, 7, 20], [1, 3, 9]], G=Sqrt(1))
    >>> round(found.value, 9), round(found.bound, 9), found.members.tolist()
    (-3.0, -3.0, [True, True, False])
    """

    def minimize(
        self, a: ArrayLike, b: ArrayLike, c: ArrayLike = 0.0, G: CostLike = None, H: CostLike = None
    ) -> ProvenSubset:
        """As `Pricer.minimize`, but `b` and `c` broadcast to (P, n), and coefficients of G and H to (P,)."""
        linear = numbers("a", a, low=-LARGEST, infinite=True)
        given = {"b": numbers("b", b), "c": numbers("c", c)}
        shapes = [array.shape for array in given.values()]
        n = axis_length(*((shape, -1) for shape in (linear.shape, *shapes)))
        P = axis_length(*((s, -2) for s in shapes), *((getattr(f, "shape", ()), -1) for f in (G, H)))
        if not P:
            raise InputError("b and c need a row")
        linear, curves = shaped("a", linear, (n,), "items,"), []
        amounts = [shaped(name, array, (P, n), "terms, items") for name, array in given.items()]
        for name, function, amount in zip("GH", (G, H), amounts, strict=True):
            checked = cost_function(name, function, amount)
            shaped(name, np.empty(checked.shape), (P,), "terms,")
            curves.append(Curves(checked, (P,)))

        useful = np.flatnonzero(linear < 0)
        terms = Terms.empty(len(useful), P)
        terms.a[:] = linear[useful]
        terms.amounts[:, 0::2], terms.amounts[:, 1::2] = (amount[:, useful].T for amount in amounts)
        value, bound = minimize_terms(terms, len(useful), *(each.rows for each in curves))
        for each in curves:
            each.check()
        members = np.zeros(n, np.bool_)
        members[useful] = terms.chosen
        return ProvenSubset(value, members, bound)
