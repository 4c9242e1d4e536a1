"""Local search on the suppliers of a fixed set of centres, a product at a time."""

from typing import NamedTuple

import numpy as np

from netdesign.engines.compiling.jit import inner_kernel, kernel
from netdesign.engines.compiling.records import Records
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.operations.two_echelon.feeds import SORT, Feeds, feed
from netdesign.operations.two_echelon.network import (
    Load,
    Network,
    NetworkDesign,
    StockTerms,
    add_load,
    stock_cost,
    sum_loads,
)

GAIN = 1e-11
"""A move must gain this share of the product's cost. Less is rounding."""

MOST_PASSES, MOST_SWEEPS = 30, 6
"""Over a product's demands, and over the products. Both end sooner once nothing gains."""


class _State(NamedTuple):
    places: Ints
    """The open ones."""
    central: int
    where: Ints
    via: Bools
    late: Floats
    """By customer: the sum of its demands' lateness."""
    load: Records[Load]
    unit: Floats
    """By place: the least cost of getting it a unit of the product, or `inf`."""
    overhead: Floats
    kept: Ints
    feeds: Feeds


@inner_kernel
def _put(net: Network, s: _State, p: int, j: int) -> None:
    if len(net.lateness):
        s.late[net.customer[p]] += net.lateness[j, p] - net.lateness[s.where[p], p]
    s.where[p] = j


@inner_kernel
def _shipping(net: Network, s: _State, p: int, j: int) -> float:
    """The lane's cost, and the customer's penalty were the demand supplied from j."""
    if not len(net.lateness):
        return float(net.cost[j, p])
    late = s.late[net.customer[p]] + net.lateness[j, p] - net.lateness[s.where[p], p]
    return float(net.cost[j, p] + max(late, 0.0))


@inner_kernel
def _settle(net: Network, k: int, s: _State) -> float:
    """Choose the product's feeds, and return its cost with the penalties of its customers."""
    sum_loads(net, k, s.where, s.load)
    total = feed(net.terms[k], s.central, net.first_regional, s.load, s.via[k], s.feeds, SORT)
    for p in range(net.starts[k], net.starts[k + 1]):
        total += _shipping(net, s, p, s.where[p])
    return total


@inner_kernel
def cost_change(term: StockTerms, load: Load, sign: float, mean: float, variance: float) -> float:
    """In a centre's cost, if a demand joins it or leaves."""
    after = stock_cost(term, load.count + sign, load.demand + sign * mean, load.variance + sign * variance)
    return after - stock_cost(term, load.count, load.demand, load.variance)


@inner_kernel
def add_demand(load: Load, sign: float, mean: float, variance: float) -> None:
    add_load(load, sign, sign * mean, sign * variance)


@inner_kernel
def _move_each(net: Network, k: int, s: _State, least: float) -> bool:
    """Give each demand in turn its best supplier, the feeds being as they are. Returns whether any moved."""
    terms, via, load, central, first, moved = (
        net.terms[k],
        s.via[k],
        s.load,
        s.central,
        net.first_regional,
        False,
    )
    hub = load[central]
    for j in s.places:
        if via[j]:
            add_load(hub, load[j].count, load[j].demand, load[j].variance)
    for p in range(net.starts[k], net.starts[k + 1]):
        a, mean, variance = s.where[p], net.mean[p], net.variance[p]
        inside = central > 0 and (a == central or via[a])
        crossing = (
            cost_change(terms[central, 0], hub, -1.0 if inside else 1.0, mean, variance) if central else 0.0
        )
        leaving = (
            cost_change(terms[a, central * via[a]], load[a], -1.0, mean, variance) if a >= first else 0.0
        )
        best, place, fed = _shipping(net, s, p, a) - leaving - least, a, False
        for j in s.places:
            shipping = _shipping(net, s, p, j)
            if j == a or shipping + min(crossing, 0.0) >= best:
                continue
            for through in (False, True):
                if j < first:
                    fits = through == (j > 0)
                else:
                    fits = through == via[j] if load[j].count > 0.5 else central > 0 or not through
                if fits:
                    total = shipping + (crossing if through != inside else 0.0)
                    if j >= first:
                        total += cost_change(terms[j, central * through], load[j], 1.0, mean, variance)
                    if total < best:
                        best, place, fed = total, j, through
        if place != a:
            if fed != inside:
                add_demand(hub, 1.0 if fed else -1.0, mean, variance)
            if a >= first:
                add_demand(load[a], -1.0, mean, variance)
            if place >= first:
                add_demand(load[place], 1.0, mean, variance)
                via[place] = fed
            _put(net, s, p, place)
            moved = True
    return moved


@inner_kernel
def _descend(net: Network, k: int, s: _State) -> float:
    total = _settle(net, k, s)
    for _ in range(MOST_PASSES):
        if not _move_each(net, k, s, GAIN * total):
            break
        total = _settle(net, k, s)
    return total


@inner_kernel
def _resupply(net: Network, s: _State, p: int, barred: int) -> None:
    """Move a demand to its cheapest other place at linear costs, if it has one."""
    best, place = np.inf, s.where[p]
    for j in s.places:
        total = _shipping(net, s, p, j) + (s.unit[j] + s.overhead[j]) * net.mean[p]
        if j != barred and total < best:
            best, place = total, j
    _put(net, s, p, place)


@inner_kernel
def _price_places(net: Network, k: int, s: _State) -> bool:
    """Fill `unit`, and move the demands that are at unusable places. Returns whether all have a supplier."""
    terms, served = net.terms[k], True
    s.unit[:], s.overhead[:] = np.inf, 0.0
    for j in s.places:
        for feeder in (0, s.central):
            own, hub = terms[j, feeder], terms[feeder, 0]
            if own.setup + hub.setup < np.inf:
                s.unit[j] = min(s.unit[j], own.linear + own.cycle + hub.linear + hub.cycle)
    for p in range(net.starts[k], net.starts[k + 1]):
        if s.unit[s.where[p]] + net.cost[s.where[p], p] == np.inf:
            _resupply(net, s, p, s.where[p])
            served &= s.unit[s.where[p]] + net.cost[s.where[p], p] < np.inf
    return served


@inner_kernel
def _kick(net: Network, k: int, s: _State, j: int, gathering: bool) -> bool:
    """Empty a centre, or give it all that it serves for less than they cost now on average."""
    sum_loads(net, k, s.where, s.load)
    for other in s.places:
        load, term = s.load[other], net.terms[k, other, s.central * s.via[k, other]]
        average = (
            stock_cost(term, load.count, load.demand, load.variance) / load.demand if load.count else np.inf
        )
        s.overhead[other] = max(average - term.linear - term.cycle, 0.0) if load.count else 0.0
    moved = False
    for p in range(net.starts[k], net.starts[k + 1]):
        a = s.where[p]
        if gathering:
            now = _shipping(net, s, p, a) + (s.unit[a] + s.overhead[a]) * net.mean[p]
            if _shipping(net, s, p, j) + s.unit[j] * net.mean[p] < now:
                _put(net, s, p, j)
        elif a == j:
            _resupply(net, s, p, j)
        moved |= s.where[p] != a
    return moved


@inner_kernel
def _improve_product(net: Network, k: int, s: _State) -> None:
    best, before = _descend(net, k, s), np.inf
    demands = range(net.starts[k], net.starts[k + 1])
    while best < before:
        before = best
        for move in range(2, 2 * len(s.places)):
            for p in demands:
                s.kept[p] = s.where[p]
            if _kick(net, k, s, s.places[move // 2], move % 2 == 1):
                total = _descend(net, k, s)
                if total < best * (1 - GAIN):
                    best = total
                else:
                    for p in demands:
                        _put(net, s, p, s.kept[p])
                    _settle(net, k, s)


@kernel
def _improve(net: Network, s: _State, sweeps: int, halt: Bools) -> float:
    """Returns the cost without the fixed ones."""
    s.late[:], total = 0.0, np.inf
    for p in range(len(s.where) if len(net.lateness) else 0):
        s.late[net.customer[p]] += net.lateness[s.where[p], p]
    # A penalty by customer ties the products together, so they are swept until none gains.
    for _ in range(sweeps if len(net.lateness) else 1):
        before, total = total, 0.0
        for k in range(len(net.terms)):
            if halt[0] or not _price_places(net, k, s):
                return np.inf
            _improve_product(net, k, s)
            total += _settle(net, k, s)
            for p in range(net.starts[k], net.starts[k + 1]):
                total -= max(s.late[net.customer[p]], 0.0)
        for late in s.late:
            total += max(late, 0.0)
        if total >= before * (1 - GAIN):
            break
    return total


def improve(
    net: Network, opened: Bools, where: Ints, halt: Bools, sweeps: int = MOST_SWEEPS
) -> NetworkDesign:
    """A good plan for these centres, from any suppliers. It costs `inf` if they cannot serve everyone."""
    places, where, via = len(opened), where.copy(), np.zeros(net.terms.shape[:2], np.bool_)
    late, load, (unit, overhead) = np.empty(net.customers), Load.array(places), np.empty((2, places))
    work = late, load, unit, overhead, np.empty_like(where), Feeds.empty(places)
    state = _State(np.flatnonzero(opened), net.central(opened), where, via, *work)
    return NetworkDesign(net.fixed[opened].sum() + _improve(net, state, sweeps, halt), opened, where, via)
