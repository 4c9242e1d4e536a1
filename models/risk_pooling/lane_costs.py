"""Unit costs by scenario, site and customer, kept without repeating what the scenarios share."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from netdesign.models.arrays import LARGEST, Floats, Ints, compact, numbers, require_memory, shaped

BYTES_PER_LANE = 48
"""Peak memory for each (site, customer) cost while a problem is built, temporaries included."""


def require_room(lanes: int) -> None:
    """Refuse a problem whose table of costs alone would not fit in memory."""
    require_memory(
        BYTES_PER_LANE * lanes,
        f"a table of {lanes:,} site-customer costs",
        "use fewer candidate sites, or merge nearby customers",
    )


def once(array: Floats) -> Floats:
    """Cut the first axis to length one if nothing varies along it."""
    array = array[: len(compact(array))]
    return array[:1].copy() if len(array) > 1 and all((row == array[0]).all() for row in array) else array


def _priced(table: Floats, scale: Floats, shift: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        costs = np.asarray(scale * (table + shift))
    # A forbidden lane stays forbidden when transport has no weight.
    costs[np.isnan(costs)] = np.inf
    return costs


@dataclass(frozen=True, eq=False)
class LaneCosts:
    """u_pji = scale_pj · (table_pji + shift_pj). Index it like the (P, J, I) array that it stands for."""

    shape: tuple[int, int, int]
    table: Floats
    """(P, J, I), or (1, J, I) when the scenarios share it. inf forbids a lane."""
    scale: Floats = field(default_factory=lambda: np.ones((1, 1)))
    shift: Floats = field(default_factory=lambda: np.zeros((1, 1)))
    """(P or 1, J or 1). They are 1 and 0 unless they are all that sets the scenarios apart."""

    @classmethod
    def of(cls, given: Floats, shape: tuple[int, int, int]) -> Self:
        """Check unit costs that broadcast to `shape`."""
        axes = "scenarios, sites, customers"
        require_room(len(compact(shaped("unit_cost", given, shape, axes))) * shape[1] * shape[2])
        table = once(shaped("unit_cost", numbers("unit_cost", given, infinite=True), shape, axes))
        return cls(shape, table)

    @property
    def plain(self) -> bool:
        """Whether `table` holds the unit costs as they are."""
        return bool((self.scale == 1).all() and not self.shift.any())

    def priced(self, scale: Floats, shift: Floats) -> "LaneCosts":
        """Read these plain costs as distances, and apply a scale and a shift that broadcast to (P, J)."""
        scale, shift = (once(np.broadcast_to(each, self.shape[:2])) for each in (scale, shift))
        if (scale == 1).all() and not shift.any():
            return self
        longest = self.table.max(where=self.table < np.inf, initial=0)
        if len(self.table) < max(len(scale), len(shift)) and scale.max() * (longest + shift.max()) <= LARGEST:
            return LaneCosts(self.shape, self.table, scale, shift)
        return self.of(_priced(self.table, scale[..., None], shift[..., None]), self.shape)

    def __getitem__(self, key: Any) -> Floats:
        parts = self.table, self.scale[..., None], self.shift[..., None]
        return _priced(*(np.broadcast_to(part, self.shape)[key] for part in parts))

    def distinct(self) -> Iterator[Floats]:
        """Each scenario's (J, I) costs in turn, or just one table if all share it."""
        return iter(self.table) if self.plain else (self[p] for p in range(self.shape[0]))

    def in_scenarios(self, chosen: Ints) -> "LaneCosts":
        parts = (part[chosen] if len(part) > 1 else part for part in (self.table, self.scale, self.shift))
        return LaneCosts((len(chosen), *self.shape[1:]), *parts)

    def whole(self) -> Floats:
        """The (P, J, I) array, read-only. It takes no room unless the costs are not `plain`."""
        return np.broadcast_to(self.table if self.plain else self[...], self.shape)
