"""A node of the search tree with what is known about it, and variable fixing."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from netdesign.colgen.risk_pooling.paper.restrictions import Restrictions
from netdesign.models.arrays import Floats
from netdesign.models.protocols import CLOSED, FREE, OPEN


@dataclass(eq=False)
class Node:
    """The whole problem, or a subdivision of it."""

    restrictions: Restrictions
    duals: Floats
    """(P, I) the best duals priced here, or where to start."""
    value: float = -math.inf
    """The Lagrangian bound at `duals`."""
    reduced: Floats | None = None
    """(J,) r_j at `duals`."""
    floor: float = 0.0
    """A bound known beforehand. No cost is negative."""
    excluded: float = math.inf
    """The least bound among the designs that fixing has ruled out."""

    @property
    def bound(self) -> float:
        """Holds for the node as it was before any fixing."""
        return min(max(self.value, self.floor), self.excluded)

    def record(self, duals: Floats, value: float, reduced: Floats) -> bool:
        """Keep a pricing of all sites if it is the best so far."""
        if value <= self.value:
            return False
        self.duals, self.value, self.reduced = duals.copy(), value, reduced.copy()
        return True

    def fix_sites(self, limit: float, closing: bool, opening: bool) -> tuple[int, int]:
        """Decide each site whose other state would lift the bound past `limit`. Returns (closed, opened).

        Closing is Shu and Sun's Proposition 3; opening is its mirror.
        """
        if self.reduced is None or self.value > limit:
            return 0, 0
        flipped = self.value + np.abs(self.reduced)
        decided = (
            (flipped > limit)
            & (self.restrictions.state == FREE)
            & np.where(self.reduced > 0, closing, opening)
        )
        if not decided.any():
            return 0, 0
        self.excluded = min(self.excluded, flipped[decided].min())
        close, keep = (np.flatnonzero(decided & side) for side in (self.reduced > 0, self.reduced < 0))
        self.restrictions = self.restrictions.with_sites(close, CLOSED).with_sites(keep, OPEN)
        return len(close), len(keep)

    def child(self, restrictions: Restrictions) -> Self:
        """A subdivision. Deciding a site against the sign of its r_j raises the bound at once."""
        floor = self.floor
        if self.reduced is not None:
            against = np.where(restrictions.state == OPEN, self.reduced, -self.reduced).clip(min=0)
            floor = max(floor, self.value + against[restrictions.state != self.restrictions.state].sum())
        return replace(self, restrictions=restrictions, value=-math.inf, reduced=None, floor=floor)
