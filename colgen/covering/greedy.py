"""A first design from known patterns, long before the LP is solved."""

from typing import NamedTuple

import numpy as np

from netdesign.colgen.covering.catalogue import Catalogue
from netdesign.colgen.covering.incumbent import Incumbent
from netdesign.colgen.covering.node import CoveringNode
from netdesign.colgen.covering.store import Store
from netdesign.engines.compiling.jit import inner_kernel, kernel
from netdesign.engines.run import Run
from netdesign.models.arrays import Floats

LEFT_OVER = 1e-12
"""The share of a demand that rounding may leave open."""

STEPS = 32
"""Between two looks at the clock."""


class Remainder(NamedTuple):
    """What a cover has still to do. All but `limits` go by key, and end before the choices."""

    demand: Floats
    worth: Floats
    left: Floats
    """Of the demand."""
    room: Floats
    limits: Floats


@inner_kernel
def _best_pattern(store: Store, size: int, rest: Remainder) -> int:
    """Or -1, if none that fits meets any open demand."""
    best, least = -1, np.inf
    for number in range(size):
        met, fits = 0.0, rest.limits[store.groups[number]] > 0
        for at in range(store.starts[number], store.starts[number + 1]):
            key, amount = store.keys[at], store.amounts[at]
            if key >= len(rest.left):
                break
            met += min(amount, rest.left[key]) * rest.worth[key]
            fits &= amount <= rest.room[key]
        if fits and met > 0 and store.costs[number] / met < least:
            best, least = number, store.costs[number] / met
    return best


@kernel
def _take_some(store: Store, rest: Remainder, times: Floats) -> bool:
    """Add to the `times` that each pattern is taken. Returns whether there may be more to take."""
    for _ in range(STEPS):
        best = _best_pattern(store, len(times), rest)
        if best < 0:
            return False
        start, end, group = store.starts[best], store.starts[best + 1], store.groups[best]
        while store.keys[end - 1] >= len(rest.left):
            end -= 1
        n = rest.limits[group]
        for at in range(start, end):
            key = store.keys[at]
            n = min(n, (rest.left[key] if rest.left[key] > 0 else rest.room[key]) / store.amounts[at])
        n = max(np.floor(n), 1.0)
        times[best] += n
        rest.limits[group] -= n
        for at in range(start, end):
            key = store.keys[at]
            rest.left[key] -= n * store.amounts[at]
            rest.room[key] -= n * store.amounts[at]
            if rest.left[key] <= LEFT_OVER * rest.demand[key]:
                rest.left[key] = 0.0
    return True


def cover_greedily(
    root: CoveringNode, catalogue: Catalogue, worth: Floats, run: Run, incumbent: Incumbent | None = None
) -> None:
    """Again and again, take the pattern that costs least for the `worth` of the open demand that it meets.

    Only patterns that fit under what is left of the "=" and "<=" demands are taken.
    """
    rows = root.arrays(catalogue)

    def by_key(by_row: Floats, otherwise: float = 0.0) -> Floats:
        values = np.full(catalogue.first_choice, otherwise)
        values[rows.keys[rows.plain]] = by_row[rows.plain]
        return values

    demand = by_key(rows.least.clip(min=0))
    room = by_key(np.where(rows.equal | (rows.signs < 0), abs(rows.least) * (1 + LEFT_OVER), np.inf), np.inf)
    rest = Remainder(demand, by_key(worth), demand.copy(), room, root.limits.copy())
    times = np.zeros(len(catalogue))
    while not run.stopped and _take_some(catalogue.store, rest, times):
        pass
    if not rest.left.any():
        taken = {number: times[number] for number in times.nonzero()[0].tolist()}
        (incumbent or Incumbent(catalogue, 0.0, run)).offer(taken)
