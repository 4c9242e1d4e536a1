"""Assigning whole customers to given sites: annealing over shifts, swaps and ejection chains.

A site may be overloaded, and coverage may fall short, at a price. Each price rises while its limit is broken
and sinks while it is kept, so the search moves along the edge of what is feasible.
"""

import math
from typing import NamedTuple

from netdesign.engines.compiling.jit import inlined_kernel, inner_kernel, kernel
from netdesign.engines.compiling.random_numbers import EXPONENTIAL, RandomState, draw
from netdesign.engines.compiling.records import Record, Records
from netdesign.heuristics.packing import tuning
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.operations.demand import NO_ROW, Demand
from netdesign.pricing.curves import cost

JOIN, LEAVE = 1, -1

BITS = 10
"""One draw gives three numbers of this many bits."""


class Option(Record):
    """A pool that a row may join: a site in one assignment, or going unserved."""

    pool: int
    cost: float
    missed: float
    rank: float
    """By which the row's options were picked."""


class Choices(NamedTuple):
    number: Ints
    options: Records[Option]
    """(rows, most) each row's first `number`, by rising cost."""
    demand: Records[Demand]
    """(rows + 1, S), with zeros last for NO_ROW."""
    capacity: Floats
    """(pools, S)."""
    least_over: float
    """Added to any overload, as a slight one would otherwise need a huge price."""


class Stock(NamedTuple):
    """(pools, S) rows of `Curves`."""

    g: Floats
    h: Floats


class Pool(Record):
    count: int
    member: int
    """One of its rows."""
    stock: float
    over: float
    price: float
    """Of that overload."""


class Totals(Record):
    allowance: float
    cover_price: float
    """The share that may go uncovered, and the price of more."""
    missed: float = 0.0
    cost: float = 0.0
    best: float = math.inf
    """The least cost that was feasible."""
    overloaded: int = 0
    changed: int = 0


class Packing(NamedTuple):
    pick: Ints
    best: Ints
    """(rows,) a position among the row's options."""
    changed: Ints
    is_changed: Bools
    """The rows whose pick may differ from the best."""
    after: Ints
    before: Ints
    """(rows,) the rows of each pool form a ring."""
    pools: Records[Pool]
    held: Records[Demand]
    """(pools, S)."""
    totals: Totals


class Cooling(NamedTuple):
    sweeps: int
    hot: float
    cold: float
    rise: float
    """The factor on a price after each sweep that breaks its limit."""


@inlined_kernel
def _after(
    choices: Choices, stock: Stock | None, packing: Packing, k: int, gains: int, loses: int
) -> tuple[float, float]:
    """G + H and the overload of pool k, if it gained one row and lost another. Either may be NO_ROW."""
    total = over = 0.0
    for s in range(choices.capacity.shape[1]):
        held, gained, lost = packing.held[k, s], choices.demand[gains, s], choices.demand[loses, s]
        load = held.load + gained.load - lost.load
        over += load - choices.capacity[k, s] + choices.least_over if load > choices.capacity[k, s] else 0.0
        if stock is not None:
            variance = held.variance + gained.variance - lost.variance
            total += cost(stock.g[k, s], max(load, 0.0)) + cost(stock.h[k, s], max(variance, 0.0))
    return (total, over) if packing.pools[k].count + (gains != NO_ROW) > (loses != NO_ROW) else (0.0, 0.0)


@inlined_kernel
def _change(choices: Choices, stock: Stock | None, packing: Packing, k: int, gains: int, loses: int) -> float:
    pool, (total, over) = packing.pools[k], _after(choices, stock, packing, k, gains, loses)
    return total - pool.stock + pool.price * (over - pool.over)


@inner_kernel
def _pass(choices: Choices, stock: Stock | None, packing: Packing, row: int, sign: int) -> None:
    """Let a row JOIN the pool of its pick, or LEAVE it."""
    option = choices.options[row, packing.pick[row]]
    totals = packing.totals
    after = packing.after
    before = packing.before
    gains, loses = (row, NO_ROW) if sign == JOIN else (NO_ROW, row)
    pool = packing.pools[option.pool]
    (total, over) = _after(choices, stock, packing, option.pool, gains, loses)
    totals.cost += sign * option.cost + total - pool.stock
    totals.missed += sign * option.missed
    totals.overloaded += int(over > 0) - int(pool.over > 0)
    pool.count, pool.stock, pool.over = pool.count + sign, total, over
    for s in range(choices.capacity.shape[1]):
        held, demand = packing.held[option.pool, s], choices.demand[row, s]
        held.load = (held.load + sign * demand.load) * (pool.count > 0)
        held.variance = (held.variance + sign * demand.variance) * (pool.count > 0)
    if sign == LEAVE:
        after[before[row]], before[after[row]], pool.member = after[row], before[row], after[row]
    elif pool.count == 1:
        after[row] = before[row] = pool.member = row
    else:
        after[row], before[row] = pool.member, before[pool.member]
        after[before[row]] = before[after[row]] = row


@inner_kernel
def _move(choices: Choices, stock: Stock | None, packing: Packing, row: int, pick: int) -> None:
    _pass(choices, stock, packing, row, LEAVE)
    packing.pick[row] = pick
    _pass(choices, stock, packing, row, JOIN)
    if not packing.is_changed[row]:
        packing.changed[packing.totals.changed], packing.is_changed[row] = row, True
        packing.totals.changed += 1


@inlined_kernel
def _keep_if_best(packing: Packing) -> None:
    totals = packing.totals
    if totals.overloaded == 0 and totals.missed <= totals.allowance and totals.cost < totals.best:
        for row in packing.changed[: totals.changed]:
            packing.best[row], packing.is_changed[row] = packing.pick[row], False
        totals.best, totals.changed = totals.cost, 0


@inlined_kernel
def _try(choices: Choices, stock: Stock | None, packing: Packing, row: int, pick: int, bar: float) -> None:
    """Move a row if that costs less than `bar`: alone, or with a customer of its new site moving on."""
    options, totals = choices.options, packing.totals
    old, new, price = options[row, packing.pick[row]], options[row, pick], totals.cover_price
    source, target, short = old.pool, packing.pools[new.pool], totals.missed - totals.allowance
    bar += price * max(short, 0.0) - new.cost + old.cost
    short += new.missed - old.missed
    leaving = _change(choices, stock, packing, source, NO_ROW, row)
    total, over = _after(choices, stock, packing, new.pool, row, NO_ROW)
    if leaving + (total - target.stock + target.price * (over - target.over)) + price * max(short, 0.0) < bar:
        _move(choices, stock, packing, row, pick)
        return
    for _ in range(min(target.count, tuning.MOST_EJECTED) if over > 0 else 0):
        other = target.member = packing.after[target.member]
        its = packing.pick[other]
        left = bar + options[other, its].cost - leaving
        if stock is None and options[other, int(its == 0)].cost - target.price * target.over >= left:
            continue
        left -= _change(choices, stock, packing, new.pool, row, other)
        for onward in range(choices.number[other]):
            option = options[other, onward]
            if option.cost >= left:
                break
            if onward != its:
                added = _change(
                    choices, stock, packing, option.pool, other, row if option.pool == source else NO_ROW
                )
                added += option.cost - (leaving if option.pool == source else 0.0)
                if added + price * max(short + option.missed - options[other, its].missed, 0.0) < left:
                    _move(choices, stock, packing, row, pick)
                    _move(choices, stock, packing, other, onward)
                    return


@kernel
def anneal(
    choices: Choices, stock: Stock | None, packing: Packing, cooling: Cooling, state: RandomState
) -> None:
    """Try a move for each row in each sweep."""
    pools, totals, hot, rise = packing.pools, packing.totals, cooling.hot, cooling.rise
    totals.cost, totals.missed, totals.overloaded = 0.0, 0.0, 0
    for k in range(len(pools)):
        pools[k].count, pools[k].stock, pools[k].over = 0, 0.0, 0.0
        for s in range(choices.capacity.shape[1]):
            packing.held[k, s].load = packing.held[k, s].variance = 0.0
    for row in range(len(packing.pick)):
        _pass(choices, stock, packing, row, JOIN)
    _keep_if_best(packing)
    fall, mask = math.pow(rise, -min(tuning.AT_REST / len(pools), tuning.MOST_OVERLOADED)), 2**BITS - 1
    for sweep in range(cooling.sweeps):
        heat = hot * math.pow(cooling.cold / hot, sweep / cooling.sweeps) if hot > 0 else 0.0
        for row in range(len(packing.pick)):
            others = choices.number[row] - 1
            if others > 0:
                bits = draw(state)
                # The product of two uniform numbers favours the cheaper options.
                pick = ((bits & mask) * (bits >> BITS & mask) * others) >> 2 * BITS
                pick += pick >= packing.pick[row]
                _try(choices, stock, packing, row, pick, heat * EXPONENTIAL[bits >> 2 * BITS + 1])
                _keep_if_best(packing)
        for k in range(len(pools)):
            pools[k].price = min(pools[k].price * (rise if pools[k].over > 0 else fall), tuning.HUGE)
        short = totals.missed > totals.allowance
        totals.cover_price = min(totals.cover_price * (rise if short else 1 / rise), tuning.HUGE)
