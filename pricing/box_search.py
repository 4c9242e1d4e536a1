"""Pricing with many concave terms under a capacity, by branch-and-bound on their arguments.

It seeks the most of gain·z − Σ_t f_t(amounts[:, t]·z), with weight·z ≤ room and z whole or from 0 to 1.
A term costs nothing at 0, even if its function starts higher.
"""

import math
from typing import NamedTuple

import numpy as np

from netdesign.engines.compiling.jit import inlined_kernel, inner_kernel
from netdesign.engines.compiling.records import Record
from netdesign.models.arrays import Floats, Ints
from netdesign.pricing.curves import cost
from netdesign.pricing.linear_knapsack import NOISE, Knapsack, solve_either, solve_fractional

NEIGHBOURHOOD = 0.05
"""The secant over this share to either side of a sum stands for the tangent, which a kink does not have."""


class Search(Record):
    items: int
    terms: int
    of_g: int
    """The first so many terms are G, and the others H."""
    room: float
    whole: bool
    best: float
    """The value of `share`."""
    knapsacks: int
    """Those solved so far."""


class BoxSearch(NamedTuple):
    """Room for one problem. The caller fills in the first three arrays and the sizes in `state`."""

    gain: Floats
    weight: Floats
    amounts: Floats
    share: Floats
    best_sums: Floats
    """The best solution so far, and its terms' arguments."""
    state: Search
    linear: Knapsack
    listed: Ints
    slopes: Floats
    sums: Floats
    low: Floats
    high: Floats
    """(boxes, terms) a range for each sum."""
    bound: Floats
    cut: Floats
    term: Ints
    """For each box: no solution inside gains more; and where it is to be split."""

    @classmethod
    def empty(cls, items: int, terms: int, boxes: int, packings: int) -> "BoxSearch":
        (gain, weight, share), (best_sums, slopes, sums) = np.zeros((3, items)), np.zeros((3, terms))
        (low, high), (bound, cut) = np.zeros((2, boxes, terms)), np.zeros((2, boxes))
        state = Search(items=0, terms=0, of_g=0, room=0, whole=False, best=0, knapsacks=0)
        room = Knapsack.empty(items, packings), np.zeros(items, np.int64), slopes, sums, low, high, bound, cut
        return cls(
            gain, weight, np.zeros((items, terms)), share, best_sums, state, *room, np.zeros(boxes, np.int64)
        )


@inner_kernel
def _cost(f: Floats, amount: float) -> float:
    return cost(f, amount) if amount > 0 else 0.0


@inner_kernel
def _secant(f: Floats, low: float, high: float) -> tuple[float, float]:
    """The value at `low`, and the slope."""
    start = _cost(f, low)
    return start, (max(_cost(f, high) - start, 0.0) / (high - low) if high > low else 0.0)


@inner_kernel
def _solve_at_slopes(search: BoxSearch, g: Floats, h: Floats) -> float:
    """The most gain if each term cost its slope a unit. Its solution sets `sums`, and is kept if best."""
    state, linear, amounts = search.state, search.linear, search.amounts
    slopes, sums = search.slopes, search.sums
    count, terms, state.knapsacks = 0, state.terms, state.knapsacks + 1
    for i in range(state.items):
        gain = search.gain[i]
        for t in range(terms):
            gain -= slopes[t] * amounts[i, t]
        linear.gain[count], linear.weight[count], search.listed[count] = gain, search.weight[i], i
        count += gain > 0
    most, value = solve_either(linear, count, state.room, state.whole)[0], 0.0
    for t in range(terms):
        sums[t] = 0.0
    for k in range(count):
        if linear.share[k] > 0:
            i, share = search.listed[k], linear.share[k]
            value += share * search.gain[i]
            for t in range(terms):
                sums[t] += share * amounts[i, t]
    for t in range(terms):
        value -= _cost(g if t < state.of_g else h, sums[t])
    if value > state.best:
        state.best = value
        for i in range(state.items):
            search.share[i] = 0.0
        for k in range(count):
            search.share[search.listed[k]] = linear.share[k]
        for t in range(terms):
            search.best_sums[t] = sums[t]
    return most


@inner_kernel
def climb(search: BoxSearch, g: Floats, h: Floats, guess: Floats, steps: int) -> float:
    """A good solution's value: solve at the tangents of a `guess` at the sums, and again at that solution's.

    The guess is brought up to date.
    """
    state = search.state
    state.best = 0.0
    for i in range(state.items):
        search.share[i] = 0.0
    for _ in range(steps):
        for t in range(state.terms):
            low, high = (1 - NEIGHBOURHOOD) * guess[t], (1 + NEIGHBOURHOOD) * guess[t]
            search.slopes[t] = _secant(g if t < state.of_g else h, low, high)[1]
        _solve_at_slopes(search, g, h)
        moved = False
        for t in range(state.terms):
            moved |= abs(search.sums[t] - guess[t]) > NEIGHBOURHOOD * guess[t]
            guess[t] = search.sums[t]
        if not moved:
            break
    return state.best


@inlined_kernel
def _bound_box(search: BoxSearch, g: Floats, h: Floats, box: int) -> None:
    """Secants lie under the terms inside the box. It is split where its solution is furthest above one."""
    state, low, high, level = search.state, search.low[box], search.high[box], 0.0
    for t in range(state.terms):
        start, search.slopes[t] = _secant(g if t < state.of_g else h, low[t], high[t])
        level += start - search.slopes[t] * low[t]
    search.bound[box], worst = min(search.bound[box], _solve_at_slopes(search, g, h) - level), -math.inf
    for t in range(state.terms):
        f, at = g if t < state.of_g else h, search.sums[t]
        error = _cost(f, at) - _cost(f, low[t]) - search.slopes[t] * (at - low[t])
        if error > worst:
            worst, search.term[box], search.cut[box] = error, t, min(max(at, low[t]), high[t])


@inner_kernel
def bound_gain(search: BoxSearch, g: Floats, h: Floats, tolerance: float) -> float:
    """After `climb`: split the box of the best bound until that is within `tolerance` of the best solution,
    or there is no room for more boxes. Returns that bound."""
    state, linear, boxes = search.state, search.linear, 1
    for t in range(state.terms):
        count = 0
        for i in range(state.items):
            linear.gain[count], linear.weight[count] = search.amounts[i, t], search.weight[i]
            count += search.amounts[i, t] > 0
        search.low[0, t], search.high[0, t] = 0.0, solve_fractional(linear, count, state.room)[0]
    search.bound[0] = math.inf
    new = old = 0
    while True:
        for box in range(old, new + 1, max(new - old, 1)):
            _bound_box(search, g, h, box)
        for box in range(boxes):
            old = box if search.bound[box] > search.bound[old] else old
        if search.bound[old] <= state.best * (1 + NOISE) + tolerance or boxes == len(search.bound):
            return max(float(search.bound[old]), state.best)
        new, boxes = boxes, boxes + 1
        for t in range(state.terms):
            search.low[new, t], search.high[new, t] = search.low[old, t], search.high[old, t]
        search.high[old, search.term[old]] = search.low[new, search.term[old]] = search.cut[old]
        search.bound[new] = search.bound[old]
