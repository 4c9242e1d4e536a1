"""Which sites a relaxation opens, given their reduced costs r_j, within counts and a need for capacity."""

import math
from typing import NamedTuple

import numpy as np

from netdesign.colgen.relaxation import tuning
from netdesign.engines.compiling.jit import inner_kernel, kernel
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.protocols import CLOSED, FREE, OPEN
from netdesign.pricing.linear_knapsack import Knapsack, solve_fractional, solve_whole

TOTAL = -1
"""The place of the limits on all sites together, after those of the groups."""


class SiteLimits(NamedTuple):
    """Which sets of sites may open. Tier t has the sites ``starts[t]:starts[t + 1]``, and its own limits."""

    starts: Ints
    group: Ints
    size: Floats
    """(J,)."""
    least: Ints
    most: Ints
    """By tier and then by group, and in TOTAL."""
    need: Floats
    """By tier: the open sites' sizes add up to at least this."""

    @classmethod
    def one_tier(cls, group: Ints, least: Ints, most: Ints, size: Floats, need: float) -> "SiteLimits":
        return cls(
            np.array([0, len(group)]), group, size, np.array([least]), np.array([most]), np.array([need])
        )

    @classmethod
    def between(cls, least: int, most: int, sites: int) -> "SiteLimits":
        """Only their number is limited."""
        counts = np.array([0, least]), np.array([sites, most])
        return cls.one_tier(np.zeros(sites, np.int64), *counts, np.zeros(sites), 0.0)


class Choice(NamedTuple):
    """The sites that were `chosen`, and room to work."""

    chosen: Bools
    threshold: Floats
    """(J,) roughly the r_j below which a site would be chosen."""
    totals: Ints
    """Chosen sites, laid out as their limits are."""
    values: Floats
    """By tier, the bound on Σ r_j X_j."""
    sides: Floats
    """(2, J) after fixing, a bound if each free site were CLOSED, and if it were OPEN."""
    dearest_in: Floats
    cheapest_out: Floats
    """By group, the r_j of the free sites that are nearest to changing sides."""
    other: Bools
    listed: Ints

    @classmethod
    def empty(cls, limits: SiteLimits) -> "Choice":
        J, (tiers, groups) = len(limits.group), limits.least.shape
        (chosen, other), (dearest, cheapest) = np.zeros((2, J), np.bool_), np.zeros((2, groups))
        by_tier = np.zeros((tiers, groups), np.int64), np.zeros(tiers)
        return cls(
            chosen, np.zeros(J), *by_tier, np.zeros((2, J)), dearest, cheapest, other, np.zeros(J, np.int64)
        )


def site_knapsack(limits: SiteLimits) -> Knapsack | None:
    """Room to meet the needs. Without any it is None, and its code is not compiled."""
    return Knapsack.empty(len(limits.group), tuning.MOST_PACKINGS) if limits.need.any() else None


@inner_kernel
def _counted(limits: SiteLimits, t: int, chosen: Bools, count: Ints) -> bool:
    """Count a tier's chosen sites. Returns whether that keeps every limit."""
    for k in range(len(count)):
        count[k] = 0
    for j in range(limits.starts[t], limits.starts[t + 1]):
        count[limits.group[j]] += chosen[j]
    kept = True
    for k in range(len(count)):
        count[TOTAL] += count[k] * (k < len(count) - 1)
        kept &= limits.least[t, k] <= count[k] <= limits.most[t, k]
    return kept


@inner_kernel
def _sift(heap: Ints, keys: Floats, place: int, size: int) -> None:
    moved = heap[place]
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += child + 1 < size and keys[heap[child + 1]] < keys[heap[child]]
        if keys[heap[child]] >= keys[moved]:
            break
        heap[place], place = heap[child], child
    heap[place] = moved


@inner_kernel
def within_counts(choice: Choice, limits: SiteLimits, t: int, state: Ints, reduced: Floats) -> float:
    """The least Σ r_j within the counts alone, or inf. They form a matroid, so the greedy choice is best."""
    chosen, count, heap, total, size = choice.chosen, choice.totals[t], choice.listed, 0.0, 0
    for j in range(limits.starts[t], limits.starts[t + 1]):
        chosen[j] = state[j] == OPEN or (state[j] == FREE and reduced[j] < 0)
        total, choice.threshold[j] = total + (reduced[j] if chosen[j] else 0.0), 0.0
    if _counted(limits, t, chosen, count):
        return total
    total, lacking, promised, last = 0.0, 0, 0, 0.0
    for j in range(limits.starts[t], limits.starts[t + 1]):
        chosen[j], heap[size] = state[j] == OPEN, j
        total, size = total + (reduced[j] if chosen[j] else 0.0), size + (state[j] == FREE)
    _counted(limits, t, chosen, count)
    for k in range(len(count) - 1):
        lacking += max(limits.least[t, k] - count[k], 0)
        promised += max(limits.least[t, k], count[k])
    for place in range(size // 2 - 1, -1, -1):
        _sift(heap, reduced, place, size)
    for left in range(size - 1, -1, -1):
        j, heap[0] = heap[0], heap[left]
        _sift(heap, reduced, 0, left)
        k = limits.group[j]
        wanted = promised < (limits.most[t, TOTAL] if reduced[j] < 0 else limits.least[t, TOTAL])
        if count[k] < limits.least[t, k]:
            lacking -= 1
        elif wanted and count[k] < limits.most[t, k]:
            promised, last = promised + 1, reduced[j]
        elif wanted or lacking:
            continue
        else:
            break
        chosen[j], total = True, total + reduced[j]
        count[k] += 1
    for j in range(limits.starts[t], limits.starts[t + 1]):
        choice.threshold[j] = last
    return total if _counted(limits, t, chosen, count) else math.inf


@inner_kernel
def list_closable(
    knapsack: Knapsack, choice: Choice, limits: SiteLimits, t: int, state: Ints, reduced: Floats
) -> tuple[int, float, float]:
    """With every site open, those that it would pay to close are the items of a knapsack.

    Returns their number, the size that there is to spare, and Σ r_j.
    """
    count, spare, total = 0, -limits.need[t], 0.0
    for j in range(limits.starts[t], limits.starts[t + 1]):
        choice.other[j] = state[j] != CLOSED
        if state[j] != CLOSED:
            spare, total = spare + limits.size[j], total + reduced[j]
            knapsack.gain[count], knapsack.weight[count], choice.listed[count] = reduced[j], limits.size[j], j
            count += state[j] == FREE and reduced[j] > 0
    return count, spare, total


@inner_kernel
def choose_in_tier(
    choice: Choice, limits: SiteLimits, t: int, state: Ints, reduced: Floats, knapsack: Knapsack | None
) -> float:
    """A bound on Σ r_j X_j over a tier's sets that may open; inf if there is none.

    It is exact, unless both the counts and the need bind. Then it is the better of the two.
    """
    value = within_counts(choice, limits, t, state, reduced)
    if knapsack is None:
        return value
    held = 0.0
    for j in range(limits.starts[t], limits.starts[t + 1]):
        held += limits.size[j] * choice.chosen[j]
    if held >= limits.need[t] or value == math.inf:
        return value
    count, spare, total = list_closable(knapsack, choice, limits, t, state, reduced)
    if spare < 0:
        return math.inf
    price = solve_fractional(knapsack, count, spare)[1]
    total -= solve_whole(knapsack, count, spare, price, -math.inf)[1]
    for k in range(count):
        choice.other[choice.listed[k]] = knapsack.share[k] == 0
    if total > value or _counted(limits, t, choice.other, choice.totals[t]):
        for j in range(limits.starts[t], limits.starts[t + 1]):
            choice.chosen[j], choice.threshold[j] = choice.other[j], price * limits.size[j]
    _counted(limits, t, choice.chosen, choice.totals[t])
    return max(value, total)


@kernel
def choose_sites(
    choice: Choice, limits: SiteLimits, state: Ints, reduced: Floats, knapsack: Knapsack | None
) -> float:
    """A bound on Σ r_j X_j over the sets that may open; inf if there is none."""
    total = 0.0
    for t in range(len(limits.need)):
        choice.values[t] = choose_in_tier(choice, limits, t, state, reduced, knapsack)
        total += choice.values[t]
    return total
