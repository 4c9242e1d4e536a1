"""The knapsack problem with a linear objective, in fractions and in whole items."""

import math
from typing import NamedTuple

import numpy as np

from netdesign.engines.compiling.jit import inlined_kernel, inner_kernel
from netdesign.engines.compiling.records import Record, Records
from netdesign.models.arrays import Floats, Ints
from netdesign.pricing.sorting import shell_sort

NOISE = 1e-13
"""A gain below this share of the total is rounding."""

STEEP = 1e300
"""A ratio above all others. Unlike inf, it gives 0 when no room is at stake."""

NO_FLIP = -1


class Packing(Record):
    """A set of items, told by the flips that lead to it from the fractional solution's whole ones."""

    weight: float
    gain: float
    last_flip: int


class Flip(Record):
    flipped: int
    """The item that was put in or taken out."""
    previous: int


class Ratios(Record):
    """Of gain to weight, among the items that are still to be tried."""

    best_outside: float
    worst_inside: float


class Budget(Record):
    most: int
    """The packings that one search may make, as far as there is room for them."""
    visited: int
    """Those that all searches have looked at."""


class Knapsack(NamedTuple):
    """Room for one problem. A kernel reads the first n gains, all positive, and weights, and sets `share`."""

    gain: Floats
    weight: Floats
    share: Floats
    order: Ints
    key: Floats
    ratios: Records[Ratios]
    packings: Records[Packing]
    next_packings: Records[Packing]
    """Those that are not dominated, before an item is tried and after."""
    flips: Records[Flip]
    budget: Budget

    @classmethod
    def empty(cls, size: int, most: int) -> "Knapsack":
        """The search for whole items gives up, with a bound, after making `most` packings."""
        gain, weight, share, key = np.zeros((4, size))
        lists = Ratios.empty(size + 1), Packing.empty(most + 1), Packing.empty(most + 1), Flip.empty(most)
        return cls(gain, weight, share, np.empty(size, np.int64), key, *lists, Budget(most=most, visited=0))


@inlined_kernel
def _partition(knapsack: Knapsack, low: int, high: int, pivot: float, ties: bool) -> tuple[int, float]:
    """Bring the ratios above `pivot`, or also those at it, to the front. Returns their end and weight."""
    order, ratio, weight, total = knapsack.order, knapsack.key, knapsack.weight, 0.0
    for k in range(low, high):
        i = order[k]
        ahead = (ratio[i] > pivot) | (ties & (ratio[i] == pivot))
        order[k], order[low] = order[low], i
        low += ahead
        total += weight[i] * ahead
    return low, total


@inner_kernel
def solve_fractional(knapsack: Knapsack, n: int, room: float) -> tuple[float, float]:
    """The most gain from fractions of items, and the price of room. It takes linear time, by selection."""
    gain, weight, share = knapsack.gain, knapsack.weight, knapsack.share
    order, ratio = knapsack.order, knapsack.key
    total = load = 0.0
    for i in range(n):
        total, load, share[i] = total + gain[i], load + weight[i], 1.0
    if load <= room:
        return total, 0.0
    for i in range(n):
        order[i], ratio[i], share[i] = i, gain[i] / weight[i], 0.0
    low, high, left, price = 0, n, room, 0.0
    while low < high:
        pivot = ratio[order[(low + high) // 2]]
        end, load = _partition(knapsack, low, high, pivot, False)
        if load > left:
            high, price = end, pivot
            continue
        low, left = end, left - load
        end, _ = _partition(knapsack, low, high, pivot, True)
        while low < end and weight[order[low]] <= left:
            low, left = low + 1, left - weight[order[low]]
        if low < end:
            price, share[order[low]] = pivot, left / weight[order[low]]
            break
    for k in range(low):
        share[order[k]] = 1.0
    # The dual's value, which is a bound whatever rounding did to the sums above.
    total = price * room
    for i in range(n):
        total += max(gain[i] - price * weight[i], 0.0)
    return total, price


@inlined_kernel
def _list_core(knapsack: Knapsack, n: int, price: float, gap: float) -> int:
    """Put the items that could flip within `gap` into `order`, by the rising loss that is left in `key`."""
    order, loss, ratios, size = knapsack.order, knapsack.key, knapsack.ratios, 0
    for i in range(n):
        loss[i], order[size] = abs(knapsack.gain[i] - price * knapsack.weight[i]), i
        size += loss[i] < gap
    shell_sort(order, loss, size)
    outside, inside = 0.0, STEEP
    for k in range(size, -1, -1):
        if k < size and knapsack.share[order[k]] == 0:
            outside = max(outside, knapsack.gain[order[k]] / knapsack.weight[order[k]])
        elif k < size:
            inside = min(inside, knapsack.gain[order[k]] / knapsack.weight[order[k]])
        ratios[k].best_outside, ratios[k].worst_inside = outside, inside
    return size


@inner_kernel
def solve_whole(knapsack: Knapsack, n: int, room: float, price: float, floor: float) -> tuple[float, float]:
    """After `solve_fractional`: the best whole items' gain, and a bound on it. It seeks none below `floor`.

    This is dynamic programming outward from the fractional solution, taking first the items whose reduced
    cost is nearest to zero.
    """
    gain, weight, share, flips = knapsack.gain, knapsack.weight, knapsack.share, knapsack.flips
    load = start = 0.0
    for i in range(n):
        share[i] = math.floor(share[i])
        load, start = load + weight[i] * share[i], start + gain[i] * share[i]
    if price == 0:
        return start, start
    best, winner, made, upper = start, NO_FLIP, 0, start + price * (room - load)
    flips[0].previous, noise = NO_FLIP, NOISE * upper
    for i in range(n):
        if share[i] == 0 and load + weight[i] <= room and start + gain[i] > best:
            best, winner, made, flips[0].flipped = start + gain[i], 0, 1, i
    core = _list_core(knapsack, n, price, upper - max(best, floor) - noise)
    old, new, size, unseen = knapsack.packings, knapsack.next_packings, 1, 0.0
    old[0].weight, old[0].gain, old[0].last_flip = load, start, NO_FLIP
    for step in range(core):
        i, later = knapsack.order[step], knapsack.ratios[step + 1]
        knapsack.budget.visited += size
        if made + size > min(knapsack.budget.most, len(flips)):
            for k in range(size):
                unseen = max(unseen, old[k].gain + price * (room - old[k].weight) - knapsack.key[i])
            break
        sign, loss = 1 - 2 * share[i], knapsack.key[knapsack.order[step + 1]] if step + 1 < core else math.inf
        # Merge the packings as they are with those that flip the item, by rising weight.
        kept, same, other, last = 0, 0, 0, -math.inf
        while same < size or other < size:
            flipped = same == size or (
                other < size and old[other].weight + sign * weight[i] < old[same].weight
            )
            k, other, same = other if flipped else same, other + flipped, same + (not flipped)
            w, g = old[k].weight + flipped * sign * weight[i], old[k].gain + flipped * sign * gain[i]
            if g <= last:
                continue
            last, flip, better = g, old[k].last_flip, w <= room and g > best
            best, ratio = g if better else best, later.worst_inside if w > room else later.best_outside
            promising = g + min(price * (room - w) - loss, ratio * (room - w)) > max(best, floor) + noise
            if flipped and (better or promising):
                flips[made].flipped, flips[made].previous, flip, made = i, flip, made, made + 1
            winner = flip if better else winner
            if promising:
                new[kept].weight, new[kept].gain, new[kept].last_flip, kept = w, g, flip, kept + 1
        old, new, size = new, old, kept
        if size == 0:
            break
    while winner != NO_FLIP:
        share[flips[winner].flipped], winner = 1 - share[flips[winner].flipped], flips[winner].previous
    return best, max(best, min(floor, upper), unseen)


@inner_kernel
def solve_either(knapsack: Knapsack, n: int, room: float, whole: bool) -> tuple[float, float]:
    """A bound on the gain, in whole items or in fractions; and a ratio below which no item is of use."""
    gain, price = solve_fractional(knapsack, n, room)
    return (solve_whole(knapsack, n, room, price, -math.inf)[1], 0.0) if whole else (gain, price)
