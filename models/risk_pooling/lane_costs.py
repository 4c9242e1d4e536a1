"""The unit costs and the distances of lanes, by scenario, site and customer.

How they are stored is known here and in `operations/risk_pooling`, which hands them to the kernels. All other
code asks through the methods of `LaneCosts`, and through `problem.lane_distances`.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from netdesign.models.arrays import (
    LARGEST,
    Bools,
    Floats,
    Ints,
    compact,
    frozen,
    numbers,
    require_memory,
    shaped,
)
from netdesign.models.prohibitive import Given

Selection: TypeAlias = Ints | Bools | slice
"""Some sites, or some customers: positions, a mask, or `ALL`."""

ALL = slice(None)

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


def _block(table: Floats, sites: Selection, customers: Selection) -> Floats:
    """These rows and columns, along the last two axes."""
    if isinstance(sites, slice) or isinstance(customers, slice):
        return table[..., sites, customers]
    rows, columns = np.ix_(sites, customers)
    return table[..., rows, columns]


@dataclass(frozen=True, eq=False)
class LaneCosts:
    """The cost u_pji of a unit from site j to customer i in scenario p. It is inf on a forbidden lane.

    Read it with `at`, `block`, `cheapest` and `allowed`, and ask for no more lanes than you need. An answer
    for all scenarios has one row only if they share it. Answers may be views, so do not write to them.

    It is stored as u_pji = scale_pj · (table_pji + shift_pj), so that what scenarios share is kept once.
    Those three, `plain`, `distinct`, `whole` and indexing expose that storage.
    """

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

    # Reading

    @property
    def distinct_scenarios(self) -> int:
        """1 if all scenarios share their costs, and else P."""
        return len(self.table) if self.plain else self.shape[0]

    def at(self, scenario: Ints | int, site: Ints | int, customer: Ints | int) -> Floats:
        """The costs of given lanes, by positions that broadcast."""
        return self[scenario, site, customer]

    def block(self, scenario: int, sites: Selection = ALL, customers: Selection = ALL) -> Floats:
        """(sites, customers) the costs in one scenario."""
        entries = _block(self.table[scenario % len(self.table)], sites, customers)
        if self.plain:
            return entries
        factors = (np.broadcast_to(each, self.shape[:2]) for each in (self.scale, self.shift))
        return _priced(entries, *(each[scenario, sites][:, None] for each in factors))

    def cheapest(self, sites: Selection = ALL, customers: Selection = ALL) -> Floats:
        """(1 or P, customers) the cost of each customer's cheapest lane from these sites, or inf."""
        blocks = (self.block(p, sites, customers) for p in range(self.distinct_scenarios))
        return np.array([block.min(axis=0, initial=np.inf) for block in blocks])

    def allowed(self, sites: Selection = ALL, customers: Selection = ALL) -> Bools:
        """(1 or P, sites, customers) the lanes that are not forbidden."""
        return np.isfinite(_block(self.table, sites, customers))

    # Deriving other costs

    def priced(self, scale: Floats, shift: Floats) -> "LaneCosts":
        """Read these plain costs as distances, and apply a scale and a shift that broadcast to (P, J)."""
        scale, shift = (once(np.broadcast_to(each, self.shape[:2])) for each in (scale, shift))
        if (scale == 1).all() and not shift.any():
            return self
        longest = self.table.max(where=self.table < np.inf, initial=0)
        if len(self.table) < max(len(scale), len(shift)) and scale.max() * (longest + shift.max()) <= LARGEST:
            return LaneCosts(self.shape, self.table, scale, shift)
        return self.of(_priced(self.table, scale[..., None], shift[..., None]), self.shape)

    def plus(self, by_site: Floats) -> "LaneCosts":
        """With an amount that broadcasts to (P, J) added to each of a site's lanes."""
        return self.of(compact(self.whole()) + by_site[..., None], self.shape)

    def broadcast(self, shape: tuple[int, int, int]) -> "LaneCosts":
        """Repeated along any axis of length one."""
        return self.of(compact(self.whole()), shape)

    def in_scenarios(self, chosen: Ints) -> "LaneCosts":
        parts = (part[chosen] if len(part) > 1 else part for part in (self.table, self.scale, self.shift))
        return LaneCosts((len(chosen), *self.shape[1:]), *parts)

    def subset(self, sites: Ints, customers: Ints) -> "LaneCosts":
        table = frozen(np.ascontiguousarray(_block(self.table, sites, customers)))
        factors = (each[:, sites] if each.shape[1] > 1 else each for each in (self.scale, self.shift))
        return LaneCosts((self.shape[0], len(sites), len(customers)), table, *factors)

    # Screening for huge values that stand for "forbidden"

    def as_given(self, scenarios: Sequence[str], sites: Sequence[str], customers: Sequence[str]) -> Given:
        """The values that the user wrote, with these ids: costs, or the distances that they come from."""
        axes = scenarios if len(self.table) > 1 else (), sites, customers
        return Given("unit_cost" if self.plain else "distance", self.table, axes)

    def cost_range(self) -> tuple[Floats, Floats]:
        """(1 or P, I) twice: limits below and above a customer's allowed lanes, or inf below for none."""
        near, far = self.table.min(axis=1), self.table.max(axis=1, where=self.table < np.inf, initial=0)
        return _priced(near, self.scale.min(), self.shift.min()), self.scale.max() * (far + self.shift.max())

    def without(self, forbids: Callable[[int, Floats, Floats], Bools]) -> "LaneCosts":
        """Forbid what a function marks, from a scenario, its (J, I) values `as_given`, and their costs."""
        marks = [forbids(p, self.table[p % len(self.table)], self.block(p)) for p in range(self.shape[0])]
        if all((each == marks[0]).all() for each in marks):
            del marks[1:]
        require_room(len(marks) * marks[0].size)
        return LaneCosts(self.shape, frozen(np.where(marks, np.inf, self.table)), self.scale, self.shift)

    # The storage

    @property
    def plain(self) -> bool:
        """Whether `table` holds the unit costs as they are."""
        return bool((self.scale == 1).all() and not self.shift.any())

    def __getitem__(self, key: Any) -> Floats:
        parts = self.table, self.scale[..., None], self.shift[..., None]
        return _priced(*(np.broadcast_to(part, self.shape)[key] for part in parts))

    def distinct(self) -> Iterator[Floats]:
        """Each scenario's (J, I) costs in turn, or just one table if all share it."""
        return iter(self.table) if self.plain else (self[p] for p in range(self.shape[0]))

    def whole(self) -> Floats:
        """The (P, J, I) array, read-only. It takes no room unless the costs are not `plain`."""
        return np.broadcast_to(self.table if self.plain else self[...], self.shape)


class Distances(NamedTuple):
    """How far customers are from sites: by a table, or else by great circles times `circuity`."""

    unit: str = "miles"
    """Empty if a table named none."""
    circuity: float = 1.0
    table: Floats | None = None
    """It broadcasts to (P, J, I)."""
    priced: bool = True
    """False if a table gave the lanes' costs apart from them."""

    @property
    def listed(self) -> bool:
        """Whether a table gives them."""
        return self.table is not None

    @property
    def by_scenario(self) -> bool:
        return self.table is not None and self.table.ndim == 3 and len(self.table) > 1

    def at(self, shape: tuple[int, int, int], scenario: Any, site: Any, customer: Any) -> Floats:
        """Those that are `listed`, for positions that broadcast in a problem of this shape."""
        assert self.table is not None
        return np.asarray(np.broadcast_to(self.table, shape)[scenario, site, customer])

    def subset(self, sites: Selection, customers: Selection = ALL) -> "Distances":
        if self.table is None:
            return self
        table = np.atleast_2d(self.table)
        # An axis of length one stands for all.
        rows, columns = (
            own if n > 1 else ALL for own, n in zip((sites, customers), table.shape[-2:], strict=True)
        )
        return self._replace(table=_block(table, rows, columns))
