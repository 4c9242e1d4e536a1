"""A decision for the location-transportation model."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from netdesign.models.arrays import Bools, Ints, frozen, identifiers, whole_numbers
from netdesign.models.bases import BaseDesign
from netdesign.models.errors import InputError
from netdesign.models.protocols import Table, counted

MOST_DEPOTS = 10**6


@dataclass(frozen=True, eq=False, init=False, repr=False)
class DepotDesign(BaseDesign):
    """The depot that serves each ship-to point. A depot is open if it serves one.

    Parameters
    ----------
    assignment : (P,) int
        Positions of depots.
    depot_ids, point_ids : optional
        A problem matches a design to itself by these where they are given, and otherwise by position.
    """

    model: ClassVar[str] = "location-transport"

    assignment: Ints
    depot_ids: tuple[str, ...]
    point_ids: tuple[str, ...]

    def __init__(
        self,
        assignment: ArrayLike,
        *,
        depot_ids: Iterable[object] | None = None,
        point_ids: Iterable[object] | None = None,
    ) -> None:
        named = None if depot_ids is None else tuple(depot_ids)
        highest = MOST_DEPOTS if named is None else len(named) - 1
        served = np.atleast_1d(whole_numbers("assignment", assignment, highest))
        if served.ndim != 1 or not len(served):
            raise InputError(f"assignment has shape {served.shape}; it must be (points,)")
        vars(self).update(
            assignment=frozen(served),
            depot_ids=identifiers("depot_ids", named, served.max() + 1 if named is None else len(named)),
            point_ids=identifiers("point_ids", point_ids, len(served)),
        )

    @property
    def open(self) -> Bools:
        """(L,)."""
        return np.isin(np.arange(len(self.depot_ids)), self.assignment)

    @property
    def open_depots(self) -> list[str]:
        """The ids of the open depots."""
        return [self.depot_ids[depot] for depot in np.flatnonzero(self.open)]

    def _counts(self) -> list[int]:
        return [int(count) for count in np.bincount(self.assignment) if count]

    def describe(self) -> str:
        served = zip(self.open_depots, self._counts(), strict=True)
        listed = "; ".join(f"{name} ({counted(point=count)})" for name, count in served)
        return f"{self.open.sum()} of {len(self.depot_ids)} depots open: {listed}"

    def tables(self) -> dict[str, Table]:
        return {
            "open_depots": {"depot": self.open_depots, "points": self._counts()},
            "assignments": {"point": self.point_ids, "depot": [self.depot_ids[k] for k in self.assignment]},
        }
