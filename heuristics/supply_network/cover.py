"""A cheap set of sites that meets many needs at once, by annealing. A need may be missed at a price."""

import math
from typing import NamedTuple

import numpy as np

from netdesign.engines.compiling.jit import kernel
from netdesign.engines.compiling.random_numbers import EXPONENTIAL, RandomState, draw
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.operations.supply_network.needs import Needs

HOT, COLD = 0.3, 0.01
"""The first and the last temperature, as shares of the spread of the sites' costs."""

RISE, FALL, DEAREST = 1.1, 0.97, 1e9
"""The factors on a need's price after a sweep that misses it, and that meets it; and the highest price."""

FLIPS = 0.1
"""The share of the moves that change one site. The others exchange two."""

CALL_WORK, MOVE_WORK = 1e5, 30
"""In about nanoseconds."""


class Cover(NamedTuple):
    cost: Floats
    size: Floats
    """(sites + 1, needs) in units of a typical site, with zeros last."""
    spare: Floats
    price: Floats
    order: Ints
    """The sites, the open ones first."""
    best: Bools


@kernel
def _anneal(cover: Cover, opened: int, sweeps: int, state: RandomState) -> None:
    cost, size, spare, price, order, best = cover
    n, total, least = len(order), 0.0, math.inf
    for sweep in range(sweeps):
        heat = HOT * math.pow(COLD / HOT, sweep / sweeps)
        for _ in range(n):
            leaves, enters = draw(state) % max(opened, 1), opened + draw(state) % max(n - opened, 1)
            kind = draw(state) / 2.0**31
            old = order[leaves] if opened > 0 and kind >= FLIPS / 2 else n
            new = order[enters] if opened < n and not FLIPS / 2 <= kind < FLIPS else n
            change, met = cost[new] - cost[old], True
            for r in range(len(spare)):
                after = spare[r] + size[new, r] - size[old, r]
                change, met = change + price[r] * (min(spare[r], 0.0) - min(after, 0.0)), met & (after >= 0)
            if change >= heat * EXPONENTIAL[draw(state) % len(EXPONENTIAL)]:
                continue
            for r in range(len(spare)):
                spare[r] += size[new, r] - size[old, r]
            if old < n and new < n:
                order[leaves], order[enters] = new, old
            elif new < n:
                order[enters], order[opened], opened = order[opened], new, opened + 1
            elif old < n:
                order[leaves], order[opened - 1], opened = order[opened - 1], old, opened - 1
            total += cost[new] - cost[old]
            if met and total < least:
                least = total
                for place in range(n):
                    best[order[place]] = place < opened
        for r in range(len(spare)):
            price[r] = min(max(price[r] * (RISE if spare[r] < 0 else FALL), 1 / DEAREST), DEAREST)


def choose_cover(
    needs: Needs, sites: Bools, free: Ints, cost: Floats, sweeps: int, state: RandomState
) -> float:
    """Change the `free` ones among `sites` to the cheapest choice that met their needs. Returns the work."""
    rows = needs.size[:, free].any(axis=1)
    if not len(free):
        return 0.0
    size, cost = needs.size[rows][:, free], cost[free]
    unit = np.abs(size).max(axis=1)
    spread = float(cost.std() or np.abs(cost).max() or 1)
    cover = Cover(
        cost=np.append(cost / spread, 0.0),
        size=np.ascontiguousarray(np.vstack([size.T / unit, np.zeros(len(unit))])),
        spare=(needs.size[rows] @ sites - needs.need[rows]) / unit,
        price=np.full(len(unit), 1 + np.abs(cost).mean() / spread),
        order=np.argsort(~sites[free], kind="stable"),
        best=sites[free],
    )
    _anneal(cover, int(sites[free].sum()), sweeps, state)
    sites[free] = cover.best
    return CALL_WORK + sweeps * len(free) * (MOVE_WORK + len(unit))
