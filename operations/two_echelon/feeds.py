"""Bolkart's problem (8.1), compiled: which regional centres get a product through the central one.

With x the choice, and a central centre that is in use::

    extra · x + I(own variance + variance · x) + max(shortfall − cycle · x, 0)

The last term, which the thesis leaves out, is the cycle stock that the minimum order adds. A centre that has
no customers of its own also pays a `setup` if anything is chosen, and else nothing at all.
"""

from typing import NamedTuple

import numpy as np

from netdesign.engines.compiling.jit import inner_kernel, kernel
from netdesign.engines.compiling.records import Records, RecordTable
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.operations.two_echelon.network import (
    Load,
    StockTerms,
    stock_cost,
)
from netdesign.pricing.curves import ROOT, cost
from netdesign.pricing.pricer import Items, minimize_items
from netdesign.pricing.ratio_sort import SortScratch

METHODS = ("sort", "enumeration", "drop", "mixed")
SORT, ENUMERATION, DROP, MIXED = range(4)

MIXED_FROM = 8
"""The thesis enumerates below this many centres, and drops from there."""

IN_USE = -1.0
"""In place of a setup."""

ROUNDING = 1e-12
"""A node whose bound is within this share of the best choice is pruned."""

FREE, OUT, IN = range(3)


class Feeds(NamedTuple):
    """Room for one problem. A kernel reads the first n entries and fills in `chosen`."""

    extra: Floats
    variance: Floats
    cycle: Floats
    safety: Floats
    """I, as a row of `Curves`."""
    chosen: Bools
    trial: Bools
    state: Ints
    place: Ints
    items: Items
    scratch: SortScratch
    nothing: Floats

    @classmethod
    def empty(cls, size: int) -> "Feeds":
        extra, variance, cycle, ratio = np.empty((4, size))
        (chosen, trial), (state, place) = np.empty((2, size), np.bool_), np.empty((2, size), np.int64)
        root, nothing = np.array([[ROOT, 0.0, 0.5]] * 2)
        return cls(
            extra,
            variance,
            cycle,
            root,
            chosen,
            trial,
            state,
            place,
            Items.empty(size),
            SortScratch(ratio),
            nothing,
        )


@inner_kernel
def _value(feeds: Feeds, n: int, own: float, shortfall: float, setup: float) -> float:
    """Of `feeds.trial`."""
    total, some = max(setup, 0.0), setup < 0
    for j in range(n):
        if feeds.trial[j]:
            total, own, shortfall = (
                total + feeds.extra[j],
                own + feeds.variance[j],
                shortfall - feeds.cycle[j],
            )
            some = True
    return total + cost(feeds.safety, own) + max(shortfall, 0.0) if some else 0.0


@inner_kernel
def _keep(feeds: Feeds, n: int, value: float, best: float) -> float:
    if value < best:
        for j in range(n):
            feeds.chosen[j] = feeds.trial[j]
    return min(value, best)


@inner_kernel
def _enumerate(feeds: Feeds, n: int, own: float, shortfall: float, setup: float, best: float) -> float:
    while True:
        j = 0
        while j < n and feeds.trial[j]:
            feeds.trial[j] = False
            j += 1
        if j == n:
            return best
        feeds.trial[j] = True
        best = _keep(feeds, n, _value(feeds, n, own, shortfall, setup), best)


@inner_kernel
def _drop(feeds: Feeds, n: int, own: float, shortfall: float, setup: float) -> float:
    """Start with all that save on their own, and drop whichever helps most until none does."""
    for j in range(n):
        feeds.trial[j] = feeds.extra[j] < 0
    best, before = _keep(feeds, n, _value(feeds, n, own, shortfall, setup), np.inf), np.inf
    while best < before:
        before = best
        for j in range(n):
            if feeds.trial[j]:
                feeds.trial[j] = False
                best = _keep(feeds, n, _value(feeds, n, own, shortfall, setup), best)
                feeds.trial[j] = True
        for j in range(n):
            feeds.trial[j] = feeds.chosen[j]
    return best


@inner_kernel
def _sorted(feeds: Feeds, n: int, own: float, shortfall: float, weight: float) -> float:
    """Solve a node with the max replaced by `weight` times its first term, which is never more."""
    items, total, count = feeds.items, weight * shortfall, 0
    for j in range(n):
        linear = feeds.extra[j] - weight * feeds.cycle[j]
        if feeds.state[j] == IN:
            total, own = total + linear, own + feeds.variance[j]
        elif feeds.state[j] == FREE and linear < 0:
            items.a[count], items.b[count], items.c[count] = linear, feeds.variance[j], 0.0
            count += 1
    total += minimize_items(feeds.scratch, items, count, feeds.safety, feeds.nothing, own, 0.0)
    count = 0
    for j in range(n):
        offered = feeds.state[j] == FREE and feeds.extra[j] - weight * feeds.cycle[j] < 0
        feeds.trial[j] = items.chosen[count] if offered else feeds.state[j] == IN
        count += offered
    return total


@inner_kernel
def _sort_and_branch(feeds: Feeds, n: int, own: float, shortfall: float, setup: float, best: float) -> float:
    """One sort is exact unless the minimum order binds. Then centres are decided in turn, depth first."""
    feeds.state[:n], depth = FREE, 0
    while True:
        promising = depth <= n
        for weight in (0.0, 1.0):
            if promising:
                bound = max(setup, 0.0) + _sorted(feeds, n, own, shortfall, weight)
                best = _keep(feeds, n, _value(feeds, n, own, shortfall, setup), best)
                promising = depth < n and bound < best - ROUNDING * (abs(best) + abs(bound)) and shortfall > 0
        if promising:
            feeds.state[depth] = IN
            depth += 1
            continue
        while depth > 0 and feeds.state[depth - 1] == OUT:
            depth -= 1
            feeds.state[depth] = FREE
        if depth == 0:
            return best
        feeds.state[depth - 1] = OUT


@kernel
def choose_feeds(feeds: Feeds, n: int, own: float, shortfall: float, setup: float, method: int) -> float:
    feeds.trial[:n] = False
    best = _keep(feeds, n, _value(feeds, n, own, shortfall, setup), np.inf)
    if n == 0:
        return best
    if method == SORT:
        return _sort_and_branch(feeds, n, own, shortfall, setup, best)
    if method == ENUMERATION or (method == MIXED and n < MIXED_FROM):
        return _enumerate(feeds, n, own, shortfall, setup, best)
    return _drop(feeds, n, own, shortfall, setup)


@kernel
def pose(
    terms: RecordTable[StockTerms], central: int, first: int, load: Records[Load], via: Bools, feeds: Feeds
) -> tuple[int, float, float, float, float]:
    """Fill `feeds` with one product's open choices, and `via` with those that are none.

    Returns n, the own variance, the shortfall, the setup, and the cost that no choice changes.
    """
    hub, n, settled = terms[central, 0], 0, 0.0
    count, mean, own = (
        (load[central].count, load[central].demand, load[central].variance) if central else (0.0, 0.0, 0.0)
    )
    for j in range(first, len(load)):
        via[j] = False
        if load[j].count == 0:
            continue
        direct, through = stock_cost(terms[j, 0], load[j].count, load[j].demand, load[j].variance), np.inf
        if central and hub.setup < np.inf:
            through = stock_cost(terms[j, central], load[j].count, load[j].demand, load[j].variance)
        if direct == np.inf:
            via[j], count, mean, own = True, count + 1, mean + load[j].demand, own + load[j].variance
        elif through + hub.linear * load[j].demand < direct:
            feeds.extra[n] = through + (hub.linear + hub.cycle) * load[j].demand - direct
            feeds.variance[n], feeds.cycle[n], feeds.place[n] = (
                load[j].variance,
                hub.cycle * load[j].demand,
                j,
            )
            n += 1
        settled += through if via[j] else direct
    feeds.safety[1] = hub.safety
    if count:
        settled += hub.setup + (hub.linear + hub.cycle) * mean
    return n, own, hub.floor - hub.cycle * mean, IN_USE if count else hub.setup, settled


@inner_kernel
def feed(
    terms: RecordTable[StockTerms],
    central: int,
    first: int,
    load: Records[Load],
    via: Bools,
    feeds: Feeds,
    method: int,
) -> float:
    """Choose one product's feeds, and return its cost at all centres."""
    n, own, shortfall, setup, settled = pose(terms, central, first, load, via, feeds)
    settled += choose_feeds(feeds, n, own, shortfall, setup, method)
    for j in range(n):
        via[feeds.place[j]] = feeds.chosen[j]
    return settled
