"""The unit costs and the distances of lanes, by scenario, site and customer.

How they are stored is known here, in `lane_tables`, and in `operations/risk_pooling`, which hands them to the
kernels. All other code asks through the methods of `LaneCosts`, and through `problem.lane_distances`.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from netdesign.models.arrays import LARGEST, Bools, Floats, Ints, compact, frozen, numbers, shaped
from netdesign.models.prohibitive import Given
from netdesign.models.risk_pooling.lane_tables import DenseTable, LaneTable, PointTable, SparseTable
from netdesign.models.risk_pooling.lane_tables.table import ALL as ALL
from netdesign.models.risk_pooling.lane_tables.table import (
    BYTES_PER_COPY,
    Rates,
    cut,
    positions,
    priced,
    slices,
)
from netdesign.models.risk_pooling.lane_tables.table import Selection as Selection
from netdesign.models.risk_pooling.lane_tables.table import require_room as require_room

Forbids: TypeAlias = Callable[[int, Ints, Ints, Floats, Floats], Bools]
"""Marks lanes, from a scenario, and sites and customers that broadcast with their entries and their costs."""


def once(array: Floats) -> Floats:
    """Cut the first axis to length one if nothing varies along it."""
    array = array[: len(compact(array))]
    return array[:1].copy() if len(array) > 1 and all((row == array[0]).all() for row in array) else array


def _held(table: LaneTable) -> Floats | LaneTable:
    return table.entries if isinstance(table, DenseTable) else table


@dataclass(frozen=True, eq=False)
class LaneCosts:
    """The cost u_pji of a unit from site j to customer i in scenario p. It is inf on a forbidden lane.

    Read it with `at`, `block`, `nearest`, `cheapest`, `reached`, `allowed` and `listed`, and ask for no more
    lanes than you need: they may not be stored. An answer for all scenarios has one row only if they share
    it. Answers may be views, so do not write to them.

    It is stored as u_pji = scale_pj · (table_pji + shift_pj), so that what scenarios share is kept once.
    Those three, `store`, `plain`, `distinct`, `whole` and indexing expose that storage.
    """

    shape: tuple[int, int, int]
    table: Floats | LaneTable
    """(P, J, I), or (1, J, I) when the scenarios share it. It is an array if it stores every lane."""
    scale: Floats = field(default_factory=lambda: np.ones((1, 1)))
    shift: Floats = field(default_factory=lambda: np.zeros((1, 1)))
    """(P or 1, J or 1). Beside an array they are 1 and 0, unless only they set the scenarios apart."""

    @classmethod
    def of(cls, given: Floats | LaneTable, shape: tuple[int, int, int]) -> Self:
        """Check unit costs that broadcast to `shape`."""
        if isinstance(given, LaneTable):
            if given.shape in (shape, (1, *shape[1:])):
                return cls(shape, _held(given))
            given = given.whole()
        axes = "scenarios, sites, customers"
        tables = len(compact(shaped("unit_cost", given, shape, axes)))
        require_room(tables * shape[1] * shape[2], BYTES_PER_COPY)
        table = once(shaped("unit_cost", numbers("unit_cost", given, infinite=True), shape, axes))
        return cls(shape, table)

    # Reading

    @property
    def distinct_scenarios(self) -> int:
        """1 if all scenarios share their costs, and else P."""
        return max(len(self.table), len(self.scale), len(self.shift))

    def at(self, scenario: Ints | int, site: Ints | int, customer: Ints | int) -> Floats:
        """The costs of given lanes, by positions that broadcast."""
        entries = self.store.at(scenario % len(self.table), site, customer)
        return priced(entries, *(each[scenario, site] for each in self._factors()))

    def block(self, scenario: int, sites: Selection = ALL, customers: Selection = ALL) -> Floats:
        """(sites, customers) the costs in one scenario."""
        entries, rates = self.store.block(scenario % len(self.table), sites, customers), self._rates(scenario)
        return entries if rates is None else rates.of(entries, positions(sites, self.shape[1])[:, None])

    def nearest(self, scenario: int, sites: Selection = ALL) -> tuple[Ints, Floats]:
        """(I,) each customer's cheapest among these sites, and the cost from there, which may be inf."""
        own = positions(sites, self.shape[1])
        return self.store.nearest(scenario % len(self.table), own, ALL, self._rates(scenario))

    def cheapest(self, sites: Selection = ALL, customers: Selection = ALL) -> Floats:
        """(1 or P, customers) the cost of each customer's cheapest lane from these sites, or inf."""
        own, scenarios = positions(sites, self.shape[1]), range(self.distinct_scenarios)
        return np.array(
            [self.store.least(p % len(self.table), own, customers, self._rates(p)) for p in scenarios]
        )

    def reached(self, sites: Selection = ALL) -> Bools:
        """(1 or P, I) whether any of these sites has a lane to a customer."""
        own = positions(sites, self.shape[1])
        return np.array([self.store.least(t, own) < np.inf for t in range(len(self.table))])

    def allowed(self, sites: Selection = ALL, customers: Selection = ALL) -> Bools:
        """(1 or P, sites, customers) the lanes that are not forbidden."""
        if isinstance(self.table, np.ndarray):
            return np.isfinite(cut(self.table, sites, customers))
        own, count = positions(sites, self.shape[1]), len(positions(customers, self.shape[2]))
        require_room(len(self.table) * len(own) * count, bytes_each=1)
        marks = np.empty((len(self.table), len(own), count), np.bool_)
        for t, each in enumerate(marks):
            for part in slices(len(own), count):
                each[part] = self.table.block(t, own[part], customers) < np.inf
        return marks

    def forbids_by_scenario(self) -> bool:
        """Whether some lane exists in one scenario and not in another."""
        return len(self.table) > 1 and bool(((marks := self.allowed()) != marks[0]).any())

    def listed(self) -> tuple[Ints, ...]:
        """The scenario, site and customer of each allowed lane: of the first scenario, if all are alike."""
        if isinstance(self.table, SparseTable):
            table, site, customer = self.table.lanes()
        else:
            require_room(math.prod(self.store.shape))
            table, site, customer = np.nonzero(self.allowed())
        copies = self.distinct_scenarios // len(self.table)
        return (np.arange(copies)[:, None] + table).ravel(), np.tile(site, copies), np.tile(customer, copies)

    def _factors(self) -> Iterator[Floats]:
        return (np.broadcast_to(each, self.shape[:2]) for each in (self.scale, self.shift))

    def _rates(self, scenario: int) -> Rates | None:
        return None if self.plain else Rates(*(each[scenario] for each in self._factors()))

    # Deriving other costs

    def priced(self, scale: Floats, shift: Floats) -> "LaneCosts":
        """Read these plain costs as distances, and apply a scale and a shift that broadcast to (P, J)."""
        scale, shift = (once(np.broadcast_to(each, self.shape[:2])) for each in (scale, shift))
        if (scale == 1).all() and not shift.any():
            return self
        saves_room = not self.dense or len(self.table) < max(len(scale), len(shift))
        if saves_room and scale.max() * (self.store.farthest().max() + shift.max()) <= LARGEST:
            return LaneCosts(self.shape, self.table, scale, shift)
        return self.of(priced(self.store.whole(), scale[..., None], shift[..., None]), self.shape)

    def plus(self, by_site: Floats) -> "LaneCosts":
        """With an amount that broadcasts to (P, J) added to each of a site's lanes."""
        if not self.dense and self.scale.all():
            return LaneCosts(self.shape, self.table).priced(self.scale, self.shift + by_site / self.scale)
        return self.of(compact(self.whole()) + by_site[..., None], self.shape)

    def broadcast(self, shape: tuple[int, int, int]) -> "LaneCosts":
        """Repeated along any axis of length one."""
        if not self.dense and self.shape == (1, *shape[1:]):
            return replace(self, shape=shape)
        return self.of(compact(self.whole()), shape)

    def in_scenarios(self, chosen: Ints) -> "LaneCosts":
        table = _held(self.store.in_tables(chosen)) if len(self.table) > 1 else self.table
        factors = (each[chosen] if len(each) > 1 else each for each in (self.scale, self.shift))
        return LaneCosts((len(chosen), *self.shape[1:]), table, *factors)

    def subset(self, sites: Ints, customers: Ints) -> "LaneCosts":
        table = _held(self.store.subset(sites, customers))
        factors = (each[:, sites] if each.shape[1] > 1 else each for each in (self.scale, self.shift))
        return LaneCosts((self.shape[0], len(sites), len(customers)), table, *factors)

    def stored(self) -> "LaneCosts":
        """The same costs, with every lane stored in an array whose rows can be read at speed."""
        if isinstance(self.table, np.ndarray) and self.table.flags.c_contiguous:
            return self
        return replace(self, table=frozen(np.ascontiguousarray(self.store.whole())))

    # Screening for huge values that stand for "forbidden"

    def as_given(self, scenarios: Sequence[str], sites: Sequence[str], customers: Sequence[str]) -> Given:
        """The values that the user wrote, with these ids: costs, or the distances that they come from."""
        axes = scenarios if len(self.table) > 1 else (), sites, customers
        name, table = "unit_cost" if self.plain else "distance", self.table
        if isinstance(table, SparseTable) and len(table.keys):
            return Given(name, table.entries, axes, places=table.keys)
        return Given(name, table if isinstance(table, np.ndarray) else np.zeros((1, 1, 1)), axes)

    def cost_range(self) -> tuple[Floats, Floats]:
        """(1 or P, I) twice: limits below and above a customer's allowed lanes, or inf below for none."""
        near, far = (
            LaneCosts(self.shape, self.table).cheapest(),
            self.store.farthest(),
        )
        return priced(near, self.scale.min(), self.shift.min()), self.scale.max() * (far + self.shift.max())

    @property
    def computed(self) -> bool:
        """Whether the entries come from places, so that no one has typed them. All such lanes stay."""
        return isinstance(self.table, PointTable)

    def without(self, forbids: Forbids) -> "LaneCosts":
        """Forbid what a function marks. The entries that it gets are the values `as_given`."""
        if isinstance(self.table, SparseTable):
            return replace(self, table=self._sparse_without(self.table, forbids))
        if not isinstance(self.table, np.ndarray):
            return self
        (P, J, n), marks = self.shape, np.empty(self.shape, np.bool_)
        for p, part in ((p, part) for p in range(P) for part in slices(J, n)):
            given, sites = self.store.block(p % len(self.table), part), np.arange(J)[part, None]
            marks[p, part] = forbids(p, sites, np.arange(n), given, self.block(p, part))
        marks = marks[:1] if all((each == marks[0]).all() for each in marks[1:]) else marks
        require_room(marks.size, BYTES_PER_COPY)
        return replace(self, table=frozen(np.where(marks, np.inf, self.table)))

    def _sparse_without(self, table: SparseTable, forbids: Forbids) -> SparseTable:
        (P, J, n), keys, entries = self.shape, [], []
        for p in range(P):
            sites, customers, given = table.between(p % len(table), np.arange(J))
            kept = ~forbids(p, sites, customers, given, self.at(p, sites, customers))
            keys.append(((p * J + sites) * n + customers)[kept])
            entries.append(given[kept])
        return SparseTable.of(self.shape, np.concatenate(keys), np.concatenate(entries)).once()

    # The storage

    @property
    def dense(self) -> bool:
        """Whether every lane is stored."""
        return isinstance(self.table, np.ndarray)

    @property
    def store(self) -> LaneTable:
        return DenseTable(self.table) if isinstance(self.table, np.ndarray) else self.table

    @property
    def plain(self) -> bool:
        """Whether `table` holds the unit costs as they are."""
        return bool((self.scale == 1).all() and not self.shift.any())

    def __getitem__(self, key: Any) -> Floats:
        parts = self.store.whole(), self.scale[..., None], self.shift[..., None]
        return priced(*(np.broadcast_to(part, self.shape)[key] for part in parts))

    def distinct(self) -> Iterator[Floats]:
        """Each scenario's (J, I) costs in turn, or just one table if all share it."""
        return map(self.stored().block, range(self.distinct_scenarios))

    def whole(self) -> Floats:
        """The (P, J, I) array, read-only. It takes no room if the costs are `dense` and `plain`."""
        entries = self.store.whole()
        costs = entries if self.plain else priced(entries, self.scale[..., None], self.shift[..., None])
        return np.broadcast_to(costs, self.shape)


class Distances(NamedTuple):
    """How far customers are from sites: by a table, or else by great circles times `circuity`."""

    unit: str = "miles"
    """Empty if a table named none."""
    circuity: float = 1.0
    table: Floats | LaneTable | None = None
    """It broadcasts to (P, J, I)."""
    priced: bool = True
    """False if a table gave the lanes' costs apart from them."""

    @property
    def listed(self) -> bool:
        """Whether a table gives them."""
        return self.table is not None

    @property
    def by_scenario(self) -> bool:
        return self.table is not None and len(self.table.shape) == 3 and len(self.table) > 1

    def at(self, shape: tuple[int, int, int], scenario: Any, site: Any, customer: Any) -> Floats:
        """Those that are `listed`, for positions that broadcast in a problem of this shape."""
        assert self.table is not None
        if isinstance(self.table, LaneTable):
            return self.table.at(scenario % len(self.table), site, customer)
        return np.asarray(np.broadcast_to(self.table, shape)[scenario, site, customer])

    def in_scenarios(self, chosen: Ints) -> "Distances":
        if self.table is None or not self.by_scenario:
            return self
        table = self.table.in_tables(chosen) if isinstance(self.table, LaneTable) else self.table[chosen]
        return self._replace(table=table)

    def subset(self, sites: Selection, customers: Selection = ALL) -> "Distances":
        if self.table is None:
            return self
        if isinstance(self.table, LaneTable):
            return self._replace(table=self.table.subset(sites, customers))
        table = np.atleast_2d(self.table)
        # An axis of length one stands for all.
        rows, columns = (
            own if n > 1 else ALL for own, n in zip((sites, customers), table.shape[-2:], strict=True)
        )
        return self._replace(table=cut(table, rows, columns))
