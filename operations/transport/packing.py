"""The best routes for one depot's day, by branch-and-cut, or for a small day that resists it by recursion."""

from typing import NamedTuple

import numpy as np

from netdesign.engines.compiling.jit import inner_kernel
from netdesign.models.arrays import Floats, Ints
from netdesign.operations.transport.day_cuts import INTEGRALITY, Scratch, tighten
from netdesign.operations.transport.routes import Routes
from netdesign.operations.transport.simplex import Packing

MOST_NODES, MOST_WORK = 5000, 2_000_000
"""A day's search ends after this many nodes, or once its nodes times its routes come to this."""

FEW_ORDERS, FEW_NODES = 18, 40
"""A day of so few orders goes to the recursion over subsets after so many nodes."""

THRESHOLDS = 0.7, 0.4, INTEGRALITY
"""Rounding takes the routes above each value in turn, which nearly sorts them at no cost."""

CLOSED = 1 + 1e-10
"""A bound within this factor of a packing's saving proves it, but for rounding."""


class Search(NamedTuple):
    owner: Ints
    """The route of each order in the best packing, or −1."""
    trial: Ints
    branch: Ints
    """By depth: the route that is banned there, or −1 − the route that is taken."""
    scratch: Scratch
    worth: Floats
    """By subset of orders: the most that they save."""
    last: Ints
    """By subset: the route that completes it, or −1 − the order that does so alone."""
    masks: Ints

    @classmethod
    def empty(cls, orders: int, routes: int) -> "Search":
        owner, trial = np.empty((2, orders), np.int64)
        subsets = 1 << min(orders, FEW_ORDERS)
        branch, last, masks = (np.empty(size, np.int64) for size in (MOST_NODES + 2, subsets, routes))
        return cls(owner, trial, branch, Scratch.empty(orders), np.empty(subsets), last, masks)


@inner_kernel
def _clashes(routes: Routes, k: int, owner: Ints) -> bool:
    found = False
    for j in range(routes.size[k]):
        found |= owner[routes.members[k, j]] >= 0
    return found


@inner_kernel
def _take(routes: Routes, k: int, owner: Ints) -> None:
    for j in range(routes.size[k]):
        owner[routes.members[k, j]] = k


@inner_kernel
def round_solution(lp: Packing, routes: Routes, n: int, rows: int, owner: Ints) -> tuple[float, int]:
    """Take the relaxation's routes, the fullest first. Returns the saving, and a route that clashed or −1."""
    saving, clash = 0.0, -1
    owner[:n] = -1
    for least in THRESHOLDS:
        for row in range(rows):
            k = lp.basic[row]
            if k >= 0 and lp.value[row] > least and owner[routes.members[k, 0]] != k:
                if not _clashes(routes, k, owner):
                    _take(routes, k, owner)
                    saving += routes.saving[k]
                elif clash < 0:
                    clash = k
    return saving, clash


@inner_kernel
def _backtrack(lp: Packing, routes: Routes, n: int, count: int, depth: int, search: Search) -> int:
    """Undo the finished branches, and take the route that the deepest other one banned."""
    while depth > 0:
        for k in range(count):
            if lp.banned[k] == depth:
                lp.banned[k] = 0
        taken = search.branch[depth]
        if taken >= 0:
            # With its rivals banned a route is sure to be chosen, since it saves something.
            search.branch[depth] = -1 - taken
            search.trial[:n] = -1
            _take(routes, taken, search.trial)
            for k in range(count):
                if k != taken and not lp.banned[k] and _clashes(routes, k, search.trial):
                    lp.banned[k] = depth
            break
        depth -= 1
    return depth


@inner_kernel
def _recurse(lp: Packing, routes: Routes, n: int, count: int, search: Search) -> float:
    """Grow each subset by the first order that it lacks. The routes are sorted by their first order."""
    worth, last, masks, first, everyone = search.worth, search.last, search.masks, search.branch, (1 << n) - 1
    first[: n + 1] = count
    for k in range(count - 1, -1, -1):
        masks[k] = 0
        first[: routes.members[k, 0] + 1] = k
        for j in range(routes.size[k]):
            masks[k] |= 1 << routes.members[k, j]
    worth[: everyone + 1] = -1.0
    worth[0] = 0.0
    for done in range(everyone):
        if worth[done] >= 0:
            i = 0
            while done >> i & 1:
                i += 1
            if worth[done] > worth[done | 1 << i]:
                worth[done | 1 << i], last[done | 1 << i] = worth[done], -1 - i
            for k in range(first[i], first[i + 1]):
                more = worth[done] + routes.saving[k]
                if not done & masks[k] and more > worth[done | masks[k]] and lp.banned[k] >= 0:
                    worth[done | masks[k]], last[done | masks[k]] = more, k
    search.owner[:n] = -1
    done = everyone
    while done:
        k = last[done]
        if k >= 0:
            _take(routes, k, search.owner)
        done ^= masks[k] if k >= 0 else 1 << -1 - k
    return float(worth[everyone])


@inner_kernel
def branch_and_cut(
    lp: Packing, routes: Routes, n: int, cuts: int, count: int, search: Search, best: float, nodes: int
) -> tuple[float, bool]:
    """Improve on the packing in `search.owner`, which saves `best`. Also returns whether none saves more."""
    depth, proven = 0, True
    for _ in range(nodes):
        cuts, bound = tighten(lp, routes, n, cuts, count, search.scratch), 0.0
        for row in range(n + cuts):
            bound += lp.dual[row] * lp.level[row]
        saving, clash = round_solution(lp, routes, n, n + cuts, search.trial)
        if saving > best:
            best = saving
            for i in range(n):
                search.owner[i] = search.trial[i]
        if bound > best * CLOSED and clash >= 0:
            depth += 1
            search.branch[depth], lp.banned[clash] = clash, depth
        else:
            proven &= bound <= best * CLOSED
            depth = _backtrack(lp, routes, n, count, depth, search)
            if depth == 0:
                break
    return best, proven and depth == 0


@inner_kernel
def best_packing(lp: Packing, routes: Routes, n: int, count: int, search: Search) -> tuple[float, bool]:
    """The greatest saving from the routes whose `banned` is not negative, and whether it is proven."""
    lp.level[:n] = 1.0
    search.owner[:n] = -1
    nodes = FEW_NODES if n <= FEW_ORDERS else min(MOST_NODES, 1 + MOST_WORK // (count + 1))
    best, proven = branch_and_cut(lp, routes, n, 0, count, search, 0.0, nodes)
    if not proven and n <= FEW_ORDERS:
        return _recurse(lp, routes, n, count, search), True
    return best, proven
