"""A node of a search over sites, with what is known about it."""

import math
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple, Protocol, Self, TypeVar

import numpy as np

from netdesign.colgen.relaxation import tuning
from netdesign.colgen.relaxation.multipliers import Multipliers
from netdesign.models.arrays import Floats, Ints
from netdesign.models.protocols import FREE


class SiteDecisions(Protocol):
    """What marks out a node. A family may decide more than sites."""

    @property
    def state(self) -> Ints:
        """(J,) FREE, CLOSED or OPEN."""

    def with_sites(self, sites: Ints | int, value: Ints | int) -> Self: ...


@dataclass(frozen=True, eq=False)
class SitesOnly:
    state: Ints

    def with_sites(self, sites: Ints | int, value: Ints | int) -> Self:
        state = self.state.copy()
        state[sites] = value
        return replace(self, state=state)


Decisions = TypeVar("Decisions", bound=SiteDecisions)


class Origin(NamedTuple):
    """The branching that made a node."""

    site: int
    side: int
    moved: float
    """How far that is from the parent's X."""
    value: float
    """The parent's."""


@dataclass(eq=False)
class Node(Generic[Decisions, Multipliers]):
    """The whole problem, or a part of it. Its decisions and multipliers are replaced, never changed."""

    decisions: Decisions
    multipliers: Multipliers
    """The best that were priced here, or where to start."""
    floor: float = 0.0
    """A bound for the designs that the decisions leave."""
    excluded: float = math.inf
    """One for those that fixing has ruled out."""
    value: float = -math.inf
    """The Lagrangian bound at `multipliers`, if they were priced here."""
    origin: Origin | None = None

    @property
    def bound(self) -> float:
        return min(self.floor, self.excluded)

    def child(self, decisions: Decisions, floor: float = -math.inf, origin: Origin | None = None) -> Self:
        floor = max(self.floor, floor)
        return replace(self, decisions=decisions, floor=floor, value=-math.inf, origin=origin)

    def free_sites(self) -> Ints:
        return np.flatnonzero(self.decisions.state == FREE)

    def fractional_sites(self, opened: Floats) -> Ints:
        """The free sites whose X is not nearly whole."""
        return np.flatnonzero(
            (self.decisions.state == FREE) & (np.minimum(opened, 1 - opened) > tuning.FRACTIONAL)
        )
