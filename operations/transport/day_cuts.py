"""Cuts that close nearly all of the gap in a day's relaxation. For any set T of orders::

    Σ ⌊|k ∩ T| / 2⌋ y_k ≤ ⌊|T| / 2⌋                    no packing serves more pairs than there are
    Σ max(|k ∩ T| − 1, 0) y_k ≤ |T| − trucks(T)        nor needs fewer trucks than loads and stops allow

Three orders of which any two fit a truck break both, each pair taking half a route.
"""

import math
from typing import NamedTuple

import numpy as np

from netdesign.engines.compiling.jit import inner_kernel
from netdesign.models.arrays import Floats, Ints
from netdesign.operations.transport.charges import FIT
from netdesign.operations.transport.routes import Routes
from netdesign.operations.transport.simplex import MOST_CUTS, Packing, solve_relaxation

INTEGRALITY = 1e-3
"""A route's value this near to 0 or 1 is whole, but for the perturbation of the levels."""

VIOLATION = 0.05
"""A cut is worth a row if it is broken by this much."""

ROUNDS = 4
"""Of separation at one node. Each solves the relaxation again."""

NO_SETS = np.empty((1, 0), np.int64)


class Scratch(NamedTuple):
    shared: Floats
    """(n, n), flat: the value of the fractional routes that hold both orders."""
    inside: Ints
    """1 for the orders of a set T."""
    group: Ints
    spent: Ints
    """1 for the orders of the cuts of this round."""
    sets: Ints = NO_SETS
    """(cuts, n): each cut's `inside`, for the routes that are found after it."""
    pairs: Ints = NO_SETS[0]
    """For each cut: 1 if it is of the first kind."""

    @classmethod
    def empty(cls, orders: int) -> "Scratch":
        inside, group, spent = np.empty((3, orders), np.int64)
        sets, pairs = np.empty((MOST_CUTS, orders), np.int64), np.empty(MOST_CUTS, np.int64)
        return cls(np.empty(orders**2), inside, group, spent, sets, pairs)


@inner_kernel
def fewest_trucks(fill: float, orders: int, stops: int) -> int:
    """For orders that fill so many trucks, with at most `stops` on each."""
    return math.ceil(max(fill, orders / stops) - (FIT - 1))


@inner_kernel
def cut_entry(routes: Routes, k: int, inside: Ints, pairs: bool) -> int:
    found = 0
    for j in range(routes.size[k]):
        found += inside[routes.members[k, j]]
    return found // 2 if pairs else max(found - 1, 0)


@inner_kernel
def _try_cuts(lp: Packing, routes: Routes, n: int, rows: int, count: int, cuts: int, work: Scratch) -> int:
    """Add the first cut on the set `work.inside` that is broken, and clear it. Returns the number of cuts."""
    size, fill = 0, 0.0
    for i in range(n):
        size, fill = size + work.inside[i], fill + work.inside[i] * lp.fill[i]
    trucks = fewest_trucks(fill, size, routes.members.shape[1])
    for pairs in (True, False):
        limit, used = size // 2 if pairs else size - trucks, 0.0
        for row in range(rows):
            if lp.basic[row] >= 0:
                used += lp.value[row] * cut_entry(routes, lp.basic[row], work.inside, pairs)
        if cuts < MOST_CUTS and used > limit + VIOLATION:
            lp.level[n + cuts], work.pairs[cuts] = limit, pairs
            for k in range(count):
                lp.entries[k, cuts] = cut_entry(routes, k, work.inside, pairs)
            for i in range(n):
                work.spent[i] |= work.inside[i]
                work.sets[cuts, i] = work.inside[i]
            cuts += 1
            break
    work.inside[:n] = 0
    return cuts


@inner_kernel
def _join(group: Ints, n: int, routes: Routes, k: int) -> None:
    """Merge the groups of a route's orders."""
    for j in range(1, routes.size[k]):
        old, new = group[routes.members[k, j]], group[routes.members[k, 0]]
        for i in range(n if old != new else 0):
            if group[i] == old:
                group[i] = new


@inner_kernel
def _link(lp: Packing, routes: Routes, n: int, rows: int, work: Scratch) -> bool:
    """Fill `shared`, and `group` with the components of the fractional routes. False if there is none."""
    found = False
    for row in range(rows):
        k = lp.basic[row]
        if k < 0 or not INTEGRALITY < lp.value[row] < 1 - INTEGRALITY:
            continue
        if not found:
            found = True
            work.shared[: n * n] = 0.0
            for i in range(n):
                work.group[i], work.inside[i], work.spent[i] = i, 0, 0
        for j in range(routes.size[k]):
            a = routes.members[k, j]
            for other in range(routes.size[k]):
                work.shared[a * n + routes.members[k, other]] += lp.value[row]
        _join(work.group, n, routes, k)
    return found


@inner_kernel
def _try_groups(lp: Packing, routes: Routes, n: int, rows: int, count: int, cuts: int, work: Scratch) -> int:
    """Try each group beyond a triple that holds a fractional route. Returns the new number of cuts."""
    for a in range(n):
        if work.group[a] == a:
            size, fractional = 0, False
            for i in range(n):
                work.inside[i] = work.group[i] == a
                size += work.inside[i]
                fractional |= work.inside[i] * work.shared[i * n + i] > 0
            if size > 3 and fractional:
                cuts = _try_cuts(lp, routes, n, rows, count, cuts, work)
            work.inside[:n] = 0
    return cuts


@inner_kernel
def _separate(lp: Packing, routes: Routes, n: int, cuts: int, count: int, work: Scratch) -> int:
    """Add broken triples, and then whole components. Returns the new number of cuts."""
    rows, shared, spent = n + cuts, work.shared, work.spent
    if not _link(lp, routes, n, rows, work):
        return cuts
    for a in range(n):
        for b in range(a + 1, n):
            for c in range(b + 1, n if shared[a * n + b] > 0 else 0):
                total = shared[a * n + b] + shared[a * n + c] + shared[b * n + c]
                if total > 1 + VIOLATION and spent[a] + spent[b] + spent[c] < 2:
                    work.inside[a] = work.inside[b] = work.inside[c] = 1
                    cuts = _try_cuts(lp, routes, n, rows, count, cuts, work)
    cuts = _try_groups(lp, routes, n, rows, count, cuts, work)
    # Where charges tie, a cut only moves the odd cycle elsewhere. The routes that it could move to are tight.
    for k in range(count):
        slack = -routes.saving[k]
        for j in range(routes.size[k]):
            slack += lp.dual[routes.members[k, j]]
        if slack < INTEGRALITY * routes.saving[k] and not lp.banned[k]:
            _join(work.group, n, routes, k)
    return _try_groups(lp, routes, n, rows, count, cuts, work)


@inner_kernel
def tighten(lp: Packing, routes: Routes, n: int, cuts: int, count: int, work: Scratch) -> int:
    """Solve the relaxation, adding cuts to the `cuts` that it has. Returns their new number."""
    for done in range(ROUNDS + 1):
        solve_relaxation(lp, routes, n, cuts, count)
        more = _separate(lp, routes, n, cuts, count, work) if done < ROUNDS else cuts
        if more == cuts:
            break
        cuts = more
    return cuts
