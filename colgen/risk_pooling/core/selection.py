"""Which sites the relaxation opens, given their reduced costs r_j, and what it costs to choose otherwise."""

import math
from typing import NamedTuple

import numpy as np

from netdesign.engines.compiling.jit import inner_kernel, kernel
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.protocols import CLOSED, FREE, OPEN
from netdesign.operations.risk_pooling.limits import Quota
from netdesign.pricing.linear_knapsack import Sack, fill, pack

MOST_PACKINGS = 4000
"""The knapsack over the sites settles for a bound after this many."""


class Selection(NamedTuple):
    chosen: Bools
    bar: Floats
    """(J,) roughly the r_j below which a site would be chosen."""
    other: Bools
    listed: Ints
    tally: Ints
    """Chosen sites by group, and in all."""
    extremes: Floats
    """(groups, 2) the dearest free site that is chosen, and the cheapest that is not."""

    @classmethod
    def empty(cls, quota: Quota) -> "Selection":
        J, limits = len(quota.group), len(quota.least)
        (chosen, other), (listed, count) = (
            np.zeros((2, J), np.bool_),
            (np.zeros(k, np.int64) for k in (J, limits)),
        )
        return cls(chosen, np.zeros(J), other, listed, count, np.zeros((limits, 2)))


def site_sack(quota: Quota) -> Sack | None:
    """Room for the knapsack over the sites, if they have a need to meet."""
    return Sack.empty(len(quota.group), MOST_PACKINGS) if quota.need > 0 else None


@inner_kernel
def _counted(quota: Quota, chosen: Bools, count: Ints) -> bool:
    """Count the chosen sites. Returns whether that keeps every limit."""
    for k in range(len(count)):
        count[k] = 0
    for j in range(len(chosen)):
        count[quota.group[j]] += chosen[j]
    kept = True
    for k in range(len(count)):
        count[-1] += count[k] * (k < len(count) - 1)
        kept &= quota.least[k] <= count[k] <= quota.most[k]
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
def _by_counts(quota: Quota, state: Ints, reduced: Floats, out: Selection) -> float:
    """The least Σ r_j within the counts alone, or inf. They form a matroid, so the greedy choice is best."""
    chosen, count, heap, total, size = out.chosen, out.tally, out.listed, 0.0, 0
    for j in range(len(state)):
        chosen[j] = state[j] == OPEN or (state[j] == FREE and reduced[j] < 0)
        total, out.bar[j] = total + (reduced[j] if chosen[j] else 0.0), 0.0
    if _counted(quota, chosen, count):
        return total
    total, lacking, promised, last = 0.0, 0, 0, 0.0
    for j in range(len(state)):
        chosen[j], heap[size] = state[j] == OPEN, j
        total, size = total + (reduced[j] if chosen[j] else 0.0), size + (state[j] == FREE)
    _counted(quota, chosen, count)
    for k in range(len(count) - 1):
        lacking, promised = (
            lacking + max(quota.least[k] - count[k], 0),
            promised + max(quota.least[k], count[k]),
        )
    for place in range(size // 2 - 1, -1, -1):
        _sift(heap, reduced, place, size)
    for left in range(size - 1, -1, -1):
        j, heap[0] = heap[0], heap[left]
        _sift(heap, reduced, np.int64(0), left)  # type: ignore[arg-type]
        k, wanted = quota.group[j], promised < (quota.most[-1] if reduced[j] < 0 else quota.least[-1])
        if count[k] < quota.least[k]:
            lacking -= 1
        elif wanted and count[k] < quota.most[k]:
            promised, last = promised + 1, reduced[j]
        elif wanted or lacking:
            continue
        else:
            break
        chosen[j], total = True, total + reduced[j]
        count[k] += 1
    for j in range(len(state)):
        out.bar[j] = last
    return total if _counted(quota, chosen, count) else math.inf


@inner_kernel
def _closable(
    quota: Quota, state: Ints, reduced: Floats, out: Selection, sack: Sack
) -> tuple[int, float, float]:
    """With every site open: the number that it would pay to close, the size to spare, and Σ r_j."""
    count, spare, total = 0, -quota.need, 0.0
    for j in range(len(state)):
        out.other[j] = state[j] != CLOSED
        if state[j] != CLOSED:
            spare, total = spare + quota.size[j], total + reduced[j]
            sack.gain[count], sack.weight[count], out.listed[count] = reduced[j], quota.size[j], j
            count += state[j] == FREE and reduced[j] > 0
    return count, spare, total


@kernel
def select(quota: Quota, state: Ints, reduced: Floats, out: Selection, sack: Sack | None) -> float:
    """A bound on Σ r_j X_j over the sets that may open; inf if there is none.

    It is exact, unless both the counts and the need for capacity bind. Then it is the better of the two.
    """
    value, held = _by_counts(quota, state, reduced, out), 0.0
    if sack is None:
        return value
    for j in range(len(state)):
        held += quota.size[j] * out.chosen[j]
    if held >= quota.need or value == math.inf:
        return value
    count, spare, total = _closable(quota, state, reduced, out, sack)
    if spare < 0:
        return math.inf
    price = fill(sack, count, spare)[1]
    total -= pack(sack, count, spare, price, total - math.inf)[1]
    for k in range(count):
        out.other[out.listed[k]] = sack.share[k] == 0
    if total > value or _counted(quota, out.other, out.tally):
        for j in range(len(state)):
            out.chosen[j], out.bar[j] = out.other[j], price * quota.size[j]
    return max(value, total)


@inner_kernel
def _flips_by_counts(quota: Quota, state: Ints, reduced: Floats, out: Selection, flipped: Floats) -> None:
    """In a matroid, one more exchange makes up for a flip as well as any number could."""
    value, count, extremes = _by_counts(quota, state, reduced, out), out.tally, out.extremes
    for k in range(len(count)):
        extremes[k, 0], extremes[k, 1] = -math.inf, math.inf
    for j in range(len(state)):
        k = quota.group[j]
        if state[j] == FREE and out.chosen[j]:
            extremes[k, 0] = max(extremes[k, 0], reduced[j])
        elif state[j] == FREE:
            extremes[k, 1] = min(extremes[k, 1], reduced[j])
    # What another group, or none, can give up or add.
    leaves = 0.0 if count[-1] < quota.most[-1] else -math.inf
    enters = 0.0 if count[-1] > quota.least[-1] else math.inf
    for k in range(len(count) - 1):
        leaves = max(leaves, extremes[k, 0]) if count[k] > quota.least[k] else leaves
        enters = min(enters, extremes[k, 1]) if count[k] < quota.most[k] else enters
    for j in range(len(state)):
        k = quota.group[j]
        if state[j] == FREE and out.chosen[j]:
            flipped[j] = (
                value - reduced[j] + min(extremes[k, 1], enters if count[k] > quota.least[k] else math.inf)
            )
        elif state[j] == FREE:
            flipped[j] = (
                value + reduced[j] - max(extremes[k, 0], leaves if count[k] < quota.most[k] else -math.inf)
            )


@kernel
def bound_sides(
    quota: Quota,
    state: Ints,
    reduced: Floats,
    out: Selection,
    sack: Sack | None,
    limit: float,
    thorough: bool,
    sides: Floats,
) -> None:
    """Fill (2, J) `sides` with bounds on the selection if each free site were CLOSED, and were OPEN.

    If `thorough`, the knapsack is solved again for each site that a cheaper bound leaves below `limit`.
    """
    _flips_by_counts(quota, state, reduced, out, sides[0])
    for j in range(len(state)):
        flipped, sides[0, j], sides[1, j] = sides[0, j], -math.inf, -math.inf
        sides[1 - out.chosen[j], j] = flipped
    if sack is None:
        return
    count, spare, total = _closable(quota, state, reduced, out, sack)
    saved, price = fill(sack, count, max(spare, 0.0))
    for j in range(len(state)):
        margin = reduced[j] - price * quota.size[j]
        side = OPEN if margin > 0 else CLOSED
        sides[side, j] = max(sides[side, j], total - saved + abs(margin))
    if not thorough or price == 0 or quota.need == 0:
        return
    for j in range(len(state)):
        if state[j] == FREE and max(sides[0, j], sides[1, j]) < limit:
            for side in range(2):
                state[j] = side
                sides[side, j] = max(sides[side, j], select(quota, state, reduced, out, sack))
            state[j] = FREE
