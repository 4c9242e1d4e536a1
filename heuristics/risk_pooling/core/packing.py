"""Assigning whole customers to given sites: annealing over shifts, swaps and ejection chains.

A site may be overloaded, and coverage may fall short, at a price. Each price rises while its limit is broken
and sinks while it is kept, so the search moves along the edge of what is feasible.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netdesign.engines.compiling.jit import inlined_kernel, inner_kernel, kernel
from netdesign.engines.compiling.random_numbers import EXPONENTIAL, draw
from netdesign.models.arrays import Floats, Ints
from netdesign.pricing.curves import cost

COUNT, STOCK, OVER, PRICE, SUMS = range(5)
"""Of `Packing.pools`: customers, G + H, the overload and its price, and the sums of the amounts."""

COST, BEST, MISSED, ALLOWANCE, COVER_PRICE, OVERLOADED, CHANGED = range(7)
"""Of `Packing.totals`: the cost now and the least that was feasible; the share uncovered, the most that may
be, and the price of more; the number of overloaded pools; and that of rows in `changed`."""

AT_REST = 1.2
"""Prices rise and sink at such rates that about this many sites are overloaded at a time."""

MOST_EJECTED = 8
"""Customers of a full site who are asked, in one move, to make room."""


class Choices(NamedTuple):
    """A few pools for each row, by rising cost. A pool is a site in one assignment, or going unserved."""

    number: Ints
    pool: Ints
    cost: Floats
    missed: Floats
    """(rows, choices)."""
    amounts: Floats
    """(rows + 1, 2S), with zeros last for no row at all."""
    capacity: Floats
    """(pools, S)."""
    least_over: float
    """Added to any overload, as a slight one would otherwise need a huge price."""


class Packing(NamedTuple):
    pick: Ints
    """(rows,) a position among the row's choices."""
    best: Ints
    changed: Ints
    """(2, rows) the rows whose pick may differ from the best, and a mark on each of them."""
    ring: Ints
    """(2, rows) the next and the previous row in the same pool."""
    member: Ints
    """(pools,) a row in each."""
    pools: Floats
    totals: Floats


@inlined_kernel
def _after(
    choices: Choices, curves: Floats | None, pools: Floats, k: int, gains: int, loses: int
) -> tuple[float, float]:
    """G + H and the overload of pool k, if it gained one row and lost another. Either may be −1."""
    amounts, stock, over = choices.amounts, 0.0, 0.0
    for s in range(choices.capacity.shape[1]):
        load = pools[k, SUMS + 2 * s] + amounts[gains, 2 * s] - amounts[loses, 2 * s]
        over += load - choices.capacity[k, s] + choices.least_over if load > choices.capacity[k, s] else 0.0
        if curves is not None:
            spread = pools[k, SUMS + 2 * s + 1] + amounts[gains, 2 * s + 1] - amounts[loses, 2 * s + 1]
            stock += cost(curves[k, s, 0], max(load, 0.0)) + cost(curves[k, s, 1], max(spread, 0.0))
    return (stock, over) if pools[k, COUNT] + (gains >= 0) > (loses >= 0) else (0.0, 0.0)


@inlined_kernel
def _change(choices: Choices, curves: Floats | None, pools: Floats, k: int, gains: int, loses: int) -> float:
    stock, over = _after(choices, curves, pools, k, gains, loses)
    return float(stock - pools[k, STOCK] + pools[k, PRICE] * (over - pools[k, OVER]))


@inner_kernel
def _pass(choices: Choices, curves: Floats | None, packing: Packing, row: int, sign: int) -> None:
    """Let a row join the pool of its pick, or leave it."""
    pools, totals, (after, before) = packing.pools, packing.totals, (packing.ring[0], packing.ring[1])
    k = choices.pool[row, packing.pick[row]]
    stock, over = _after(choices, curves, pools, k, row if sign > 0 else -1, -1 if sign > 0 else row)
    totals[COST] += sign * choices.cost[row, packing.pick[row]] + stock - pools[k, STOCK]
    totals[MISSED] += sign * choices.missed[row, packing.pick[row]]
    totals[OVERLOADED] += int(over > 0) - int(pools[k, OVER] > 0)
    pools[k, COUNT], pools[k, STOCK], pools[k, OVER] = pools[k, COUNT] + sign, stock, over
    for m in range(choices.amounts.shape[1]):
        pools[k, SUMS + m] = (pools[k, SUMS + m] + sign * choices.amounts[row, m]) * (pools[k, COUNT] > 0)
    if sign < 0:
        after[before[row]], before[after[row]], packing.member[k] = after[row], before[row], after[row]
    elif pools[k, COUNT] == 1:
        after[row] = before[row] = packing.member[k] = row
    else:
        after[row], before[row] = packing.member[k], before[packing.member[k]]
        after[before[row]] = before[after[row]] = row


@inner_kernel
def _move(choices: Choices, curves: Floats | None, packing: Packing, row: int, pick: int) -> None:
    for sign in range(-1, 2, 2):
        _pass(choices, curves, packing, row, sign)
        packing.pick[row] = pick
    if not packing.changed[1, row]:
        packing.changed[0, int(packing.totals[CHANGED])], packing.changed[1, row] = row, 1
        packing.totals[CHANGED] += 1


@inlined_kernel
def _keep_if_best(packing: Packing) -> None:
    totals = packing.totals
    if totals[OVERLOADED] == 0 and totals[MISSED] <= totals[ALLOWANCE] and totals[COST] < totals[BEST]:
        for row in packing.changed[0, : int(totals[CHANGED])]:
            packing.best[row], packing.changed[1, row] = packing.pick[row], 0
        totals[BEST], totals[CHANGED] = totals[COST], 0


@inlined_kernel
def _try(choices: Choices, curves: Floats | None, packing: Packing, row: int, pick: int, bar: float) -> None:
    """Move a row if that costs less than `bar`: alone, or with a customer of its new site moving on."""
    pools, totals, held, none = packing.pools, packing.totals, packing.pick[row], row - row - 1
    source, target, price = choices.pool[row, held], choices.pool[row, pick], totals[COVER_PRICE]
    short = totals[MISSED] - totals[ALLOWANCE]
    bar += price * max(short, 0.0) - choices.cost[row, pick] + choices.cost[row, held]
    short += choices.missed[row, pick] - choices.missed[row, held]
    leaving = _change(choices, curves, pools, source, none, row)
    stock, over = _after(choices, curves, pools, target, row, none)
    joining = stock - pools[target, STOCK] + pools[target, PRICE] * (over - pools[target, OVER])
    if leaving + joining + price * max(short, 0.0) < bar:
        _move(choices, curves, packing, row, pick)
        return
    for _ in range(min(int(pools[target, COUNT]), MOST_EJECTED) if over > 0 else 0):
        other = packing.member[target] = packing.ring[0, packing.member[target]]
        its = packing.pick[other]
        left = bar + choices.cost[other, its] - leaving
        if (
            curves is None
            and choices.cost[other, int(its == 0)] - pools[target, PRICE] * pools[target, OVER] >= left
        ):
            continue
        left -= _change(choices, curves, pools, target, row, other)
        for onward in range(choices.number[other]):
            if choices.cost[other, onward] >= left:
                break
            if onward != its:
                k = choices.pool[other, onward]
                added = _change(choices, curves, pools, k, other, row if k == source else none)
                added += choices.cost[other, onward] - (leaving if k == source else 0.0)
                if (
                    added
                    + price * max(short + choices.missed[other, onward] - choices.missed[other, its], 0.0)
                    < left
                ):
                    _move(choices, curves, packing, row, pick)
                    _move(choices, curves, packing, other, onward)
                    return


@kernel
def anneal(
    choices: Choices,
    curves: Floats | None,
    packing: Packing,
    sweeps: int,
    hot: float,
    cold: float,
    rise: float,
    state: NDArray[np.uint64],
) -> None:
    """Try a move for each row in each sweep. `curves` holds each pool's G and H, unless there are none."""
    pools, totals, rows = packing.pools, packing.totals, len(packing.pick)
    totals[COST] = totals[MISSED] = totals[OVERLOADED] = 0.0
    for k in range(len(pools)):
        for m in range(pools.shape[1]):
            pools[k, m] *= m == PRICE
    for row in range(rows):
        _pass(choices, curves, packing, row, row - row + 1)
    _keep_if_best(packing)
    fall = math.pow(rise, -min(AT_REST / len(pools), 0.5))
    for sweep in range(sweeps):
        heat = hot * math.pow(cold / hot, sweep / sweeps) if hot > 0 else 0.0
        for row in range(rows):
            others = choices.number[row] - 1
            if others > 0:
                bits = draw(state)
                # The product of two uniform numbers favours the cheaper choices.
                pick = ((bits & 1023) * (bits >> 10 & 1023) * others) >> 20
                pick += pick >= packing.pick[row]
                _try(choices, curves, packing, row, pick, heat * EXPONENTIAL[bits >> 21])
                _keep_if_best(packing)
        for k in range(len(pools)):
            pools[k, PRICE] = min(pools[k, PRICE] * (rise if pools[k, OVER] > 0 else fall), 1e150)
        totals[COVER_PRICE] = min(
            totals[COVER_PRICE] * (rise if totals[MISSED] > totals[ALLOWANCE] else 1 / rise), 1e150
        )
