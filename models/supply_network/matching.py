"""Matching a design to a supply network by ids."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from netdesign.models.arrays import Ints
from netdesign.models.errors import InputError, unknown
from netdesign.models.supply_network.data import SupplyNetworkData
from netdesign.models.supply_network.design import NO_SIZE, SupplyNetworkDesign
from netdesign.models.supply_network.ids import UNNAMED

KINDS = ("period", "scenario", "site", "customer", "product", "size")
MISSING = -1


def ids_of(holder: Any) -> dict[str, Any]:
    """Those of a problem or a design, as a design's constructor takes them."""
    return {f"{kind}_ids": getattr(holder, f"{kind}_ids") for kind in KINDS}


def _places(kind: str, theirs: Sequence[str], ours: Sequence[str], used: Ints) -> Ints:
    """The problem's positions for those of a design. Where one side names none, there is only one."""
    if len(theirs) == len(ours) == 1 and UNNAMED in (*theirs, *ours):
        return used
    index = {name: k for k, name in enumerate(ours)}
    found = np.array([index.get(name, MISSING) for name in theirs], np.int64)[used]
    for k in used[found == MISSING][:1]:
        if theirs[k] == UNNAMED:
            raise InputError(f"the design names no {kind}, but the problem has {len(ours):,}")
        raise InputError(
            f"the design does not fit the problem: {unknown(kind, theirs[k], filter(None, ours))}"
        )
    return found


def aligned(problem: SupplyNetworkData, design: Any) -> SupplyNetworkDesign:
    """With the problem's ids. A site that the design does not know is closed."""
    if not isinstance(design, SupplyNetworkDesign):
        raise InputError(f"expected a SupplyNetworkDesign, not {type(design).__name__}")
    theirs, ours, sized = ids_of(design), ids_of(problem), np.nonzero(design.size != NO_SIZE)
    if theirs == ours and (problem.arrays.sizes.site[design.size[sized]] == sized[1]).all():
        return design

    def places(kind: str, used: Ints) -> Ints:
        return _places(kind, theirs[f"{kind}_ids"], ours[f"{kind}_ids"], used)

    def moved(given: Any, end: str) -> list[Any]:
        kinds = ("period", "scenario", "site", end, "product")
        return [*map(places, kinds, given), given.quantity]

    shape = len(problem.period_ids), len(problem.site_ids)
    opened, size, (t, j) = np.zeros(shape, np.bool_), np.full(shape, NO_SIZE), np.nonzero(design.open)
    opened[places("period", t), places("site", j)] = True
    offered = {
        pair: z
        for z, pair in enumerate(zip(problem.arrays.sizes.site.tolist(), problem.size_ids, strict=True))
    }
    for period, site, z in zip(
        places("period", sized[0]), places("site", sized[1]), design.size[sized], strict=True
    ):
        if (site, name := design.size_ids[z]) not in offered:
            choices = (each for owner, each in offered if owner == site)
            raise InputError(f"site {problem.site_ids[site]!r}: {unknown('size', name, choices)}")
        size[period, site] = offered[site, name]
    return SupplyNetworkDesign(
        opened, size, moved(design.delivered, "customer"), moved(design.transferred, "site"), **ours
    )
