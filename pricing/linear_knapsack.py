"""The knapsack problem with a linear objective, in fractions and in whole items."""

import math
from typing import NamedTuple

import numpy as np

from netdesign.engines.compiling.jit import inlined_kernel, inner_kernel
from netdesign.models.arrays import Floats, Ints
from netdesign.pricing.sorting import shell_sort

NOISE = 1e-13
"""A gain below this share of the total is rounding."""

WEIGHT, GAIN, TRAIL = range(3)


class Sack(NamedTuple):
    """Room for one problem. A kernel reads the first n gains, all positive, and weights, and sets `share`."""

    gain: Floats
    weight: Floats
    share: Floats
    order: Ints
    key: Floats
    slopes: Floats
    """(items + 1, 2): among the items still to come, the best ratio outside and the worst inside."""
    states: Floats
    """(2, most, 3) the WEIGHT, GAIN and TRAIL of each undominated packing, before an item and after."""
    trails: Ints
    """(most, 2) an item that was flipped, and the trail before that."""

    @classmethod
    def empty(cls, size: int, most: int) -> "Sack":
        """The search for whole items gives up, with a bound, after making `most` packings."""
        gain, weight, share, key = np.zeros((4, size))
        lists = np.empty((size + 1, 2)), np.empty((2, most + 1, 3)), np.empty((most, 2), np.int64)
        return cls(gain, weight, share, np.empty(size, np.int64), key, *lists)


@inlined_kernel
def _partition(sack: Sack, low: int, high: int, pivot: float, ties: bool) -> tuple[int, float]:
    """Bring the ratios above `pivot`, or also those at it, to the front. Returns their end and weight."""
    order, ratio, weight, total = sack.order, sack.key, sack.weight, 0.0
    for k in range(low, high):
        i = order[k]
        ahead = (ratio[i] > pivot) | (ties & (ratio[i] == pivot))
        order[k], order[low] = order[low], i
        low += ahead
        total += weight[i] * ahead
    return low, total


@inner_kernel
def fill(sack: Sack, n: int, room: float) -> tuple[float, float]:
    """The most gain from fractions of items, and the price of room. It takes linear time, by selection."""
    gain, weight, share, order, ratio = sack.gain, sack.weight, sack.share, sack.order, sack.key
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
        end, load = _partition(sack, low, high, pivot, low > n)
        if load > left:
            high, price = end, pivot
            continue
        low, left = end, left - load
        end, _ = _partition(sack, low, high, pivot, low <= n)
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
def _list_core(sack: Sack, n: int, price: float, gap: float) -> int:
    """Put the items that could flip within `gap` into `order`, by the rising loss that is left in `key`."""
    order, loss, slopes, size = sack.order, sack.key, sack.slopes, 0
    for i in range(n):
        loss[i], order[size] = abs(sack.gain[i] - price * sack.weight[i]), i
        size += loss[i] < gap
    shell_sort(order, loss, size)
    slopes[size, 0], slopes[size, 1] = 0.0, 1e300
    for k in range(size - 1, -1, -1):
        i, slopes[k, 0], slopes[k, 1] = order[k], slopes[k + 1, 0], slopes[k + 1, 1]
        if sack.share[i] == 0:
            slopes[k, 0] = max(slopes[k, 0], sack.gain[i] / sack.weight[i])
        else:
            slopes[k, 1] = min(slopes[k, 1], sack.gain[i] / sack.weight[i])
    return size


@inner_kernel
def pack(sack: Sack, n: int, room: float, price: float, floor: float) -> tuple[float, float]:
    """After `fill`: the gain of the best whole items, and a bound on it. It seeks none below `floor`.

    This is dynamic programming outward from the fractional solution, taking first the items whose reduced
    cost is nearest to zero.
    """
    gain, weight, share, order, trails = sack.gain, sack.weight, sack.share, sack.order, sack.trails
    load = start = 0.0
    for i in range(n):
        share[i] = math.floor(share[i])
        load, start = load + weight[i] * share[i], start + gain[i] * share[i]
    if price == 0:
        return start, start
    best, winner, made, upper = start, -1, 0, start + price * (room - load)
    trails[0, 0], trails[0, 1], noise = 0, -1, NOISE * upper
    for i in range(n):
        if share[i] == 0 and load + weight[i] <= room and start + gain[i] > best:
            best, winner, made, trails[0, 0] = start + gain[i], 0, 1, i
    core = _list_core(sack, n, price, upper - max(best, floor) - noise)
    old, new, size, unseen = sack.states[0], sack.states[1], 1, 0.0
    old[0, WEIGHT], old[0, GAIN], old[0, TRAIL] = load, start, -1
    for step in range(core):
        i = order[step]
        if made + size > len(trails):
            for k in range(size):
                unseen = max(unseen, old[k, GAIN] + price * (room - old[k, WEIGHT]) - sack.key[i])
            break
        sign, loss = 1 - 2 * share[i], sack.key[order[step + 1]] if step + 1 < core else math.inf
        kept, stay, flip, last = 0, 0, 0, -math.inf
        while stay < size or flip < size:
            flips = stay == size or (flip < size and old[flip, WEIGHT] + sign * weight[i] < old[stay, WEIGHT])
            k, flip, stay = flip if flips else stay, flip + flips, stay + (not flips)
            w, g = old[k, WEIGHT] + flips * sign * weight[i], old[k, GAIN] + flips * sign * gain[i]
            if g <= last:
                continue
            last, trail, better = g, int(old[k, TRAIL]), w <= room and g > best
            best = g if better else best
            hope = g + min(price * (room - w) - loss, sack.slopes[step + 1, int(w > room)] * (room - w))
            promising = hope > max(best, floor) + noise
            if flips and (better or promising):
                trails[made, 0], trails[made, 1], trail, made = i, trail, made, made + 1
            winner = trail if better else winner
            if promising:
                new[kept, WEIGHT], new[kept, GAIN], new[kept, TRAIL], kept = w, g, trail, kept + 1
        old, new, size = new, old, kept
        if size == 0:
            break
    while winner >= 0:
        share[trails[winner, 0]], winner = 1 - share[trails[winner, 0]], trails[winner, 1]
    return best, max(best, min(floor, upper), unseen)
