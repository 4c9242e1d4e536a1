"""A node of the search tree, with what is known about it."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from netdesign.models.arrays import Floats, Ints
from netdesign.models.protocols import FREE
from netdesign.operations.risk_pooling.core import Decisions

FRACTIONAL = 0.05
"""An ascent's estimate of X counts as whole if it is this near."""


class Usage(NamedTuple):
    """An estimate of Y, as parallel arrays."""

    rows: Ints = np.empty(0, np.int64)
    sites: Ints = np.empty(0, np.int64)
    shares: Floats = np.empty(0)


class Origin(NamedTuple):
    """The branching that made a node."""

    site: int
    side: int
    moved: float
    """How far that is from the parent's X."""
    value: float
    """The parent's."""


@dataclass(eq=False)
class Node:
    """The whole problem, or a subdivision of it."""

    decisions: Decisions
    duals: Floats
    """The best that were priced here, or where to start."""
    floor: float = 0.0
    """A bound for the designs that the decisions leave."""
    excluded: float = math.inf
    """One for those that fixing has ruled out."""
    value: float = -math.inf
    """The Lagrangian bound at `duals`, if they were priced here."""
    origin: Origin | None = None

    @property
    def bound(self) -> float:
        return min(self.floor, self.excluded)

    def child(self, decisions: Decisions, floor: float = 0.0, origin: Origin | None = None) -> Self:
        floor = max(self.floor, floor)
        return replace(self, decisions=decisions, floor=floor, value=-math.inf, origin=origin)

    def free_sites(self, opened: Floats, least: float = FRACTIONAL) -> Ints:
        """Those whose X is further than `least` from whole."""
        return np.flatnonzero((self.decisions.state == FREE) & (np.minimum(opened, 1 - opened) > least))
