"""What every table of lanes answers, and the one that stores them all."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from netdesign.models.arrays import Bools, Floats, Ints, frozen, require_memory

Selection: TypeAlias = Ints | Bools | slice
"""Some sites, or some customers: positions, a mask, or `ALL`."""

ALL = slice(None)

BYTES_PER_LANE, BYTES_PER_COPY = 48, 16
"""Peak memory for each (site, customer) cost while a problem is built, temporaries included; and while a
finished table is only copied."""

AT_ONCE = 250_000
"""A table is read in slices of about so many lanes, so that the temporaries stay in the cache."""


def require_room(lanes: int, bytes_each: int = BYTES_PER_LANE) -> None:
    """Refuse a problem whose table of costs alone would not fit in memory."""
    require_memory(
        bytes_each * lanes,
        f"a table of {lanes:,} site-customer costs",
        "use fewer candidate sites, or merge nearby customers",
    )


def positions(chosen: Selection, count: int) -> Ints:
    return np.arange(count)[chosen]


def slices(sites: int, customers: int) -> Iterator[slice]:
    """Of so many sites, each with few enough lanes to read at once."""
    step = max(AT_ONCE // max(customers, 1), 1)
    return (slice(first, first + step) for first in range(0, sites, step))


def priced(entries: Floats, scale: Floats, shift: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        costs = np.asarray(scale * (entries + shift))
    # A forbidden lane stays forbidden when transport has no weight.
    costs[np.isnan(costs)] = np.inf
    return costs


class Rates(NamedTuple):
    """(J,) twice: a lane costs scale · (entry + shift), by its site."""

    scale: Floats
    shift: Floats

    def of(self, entries: Floats, sites: Ints) -> Floats:
        return priced(entries, self.scale[sites], self.shift[sites])


class LaneTable(ABC):
    """Entries by table, site and customer, of which inf marks a forbidden lane.

    There is one table, or one for each scenario.
    """

    @property
    @abstractmethod
    def shape(self) -> tuple[int, int, int]: ...

    @abstractmethod
    def at(self, table: Any, site: Any, customer: Any) -> Floats:
        """For positions that broadcast."""

    @abstractmethod
    def block(self, table: int, sites: Selection = ALL, customers: Selection = ALL) -> Floats:
        """(sites, customers). It may be a view."""

    @abstractmethod
    def subset(self, sites: Selection, customers: Selection = ALL) -> "LaneTable": ...

    @abstractmethod
    def in_tables(self, chosen: Ints) -> "LaneTable": ...

    @abstractmethod
    def within(self, limit: float) -> "LaneTable":
        """With every larger entry forbidden."""

    @abstractmethod
    def farthest(self) -> Floats:
        """(T, I) no allowed lane to the customer has a larger entry."""

    def are_whole(self) -> bool:
        """Whether every entry is known to be a whole number, without reading a table of them all."""
        return False

    def rows(self, table: int, sites: Ints, out: Floats | None = None) -> Floats:
        """A `block` of all customers that the caller may write to."""
        out = np.empty((len(sites), self.shape[2])) if out is None else out
        for part in slices(*out.shape):
            out[part] = self.block(table, sites[part])
        return out

    def _blocks(
        self, table: int, sites: Ints, customers: Selection, rates: Rates | None
    ) -> Iterator[tuple[Ints, Floats]]:
        for part in slices(len(sites), len(positions(customers, self.shape[2]))):
            entries = self.block(table, own := sites[part], customers)
            yield own, entries if rates is None else rates.of(entries, own[:, None])

    def nearest(
        self, table: int, sites: Ints, customers: Selection = ALL, rates: Rates | None = None
    ) -> tuple[Ints, Floats]:
        """For each customer the cheapest of these sites and its cost, which is inf if none may serve it."""
        count = len(positions(customers, self.shape[2]))
        best, least = np.zeros(count, np.int64), np.full(count, np.inf)
        for own, costs in self._blocks(table, sites, customers, rates):
            better = np.flatnonzero((lowest := costs.min(axis=0)) < least)
            best[better], least[better] = own[costs[:, better].argmin(axis=0)], lowest[better]
        return best, least

    def least(
        self, table: int, sites: Ints, customers: Selection = ALL, rates: Rates | None = None
    ) -> Floats:
        """The costs of `nearest`."""
        return self.nearest(table, sites, customers, rates)[1]

    def whole(self) -> Floats:
        """The (T, J, I) array, read-only."""
        require_room(math.prod(self.shape), BYTES_PER_COPY)
        entries = np.empty(self.shape)
        for table, own in enumerate(entries):
            self.rows(table, np.arange(len(own)), own)
        return frozen(entries)

    def __len__(self) -> int:
        return self.shape[0]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.array(self.whole(), dtype) if copy else np.asarray(self.whole(), dtype)


def cut(entries: Floats, sites: Selection, customers: Selection) -> Floats:
    """These rows and columns, along the last two axes."""
    if isinstance(sites, slice) or isinstance(customers, slice):
        return entries[..., sites, customers]
    rows, columns = np.ix_(sites, customers)
    return entries[..., rows, columns]


@dataclass(frozen=True, eq=False)
class DenseTable(LaneTable):
    entries: Floats
    """(T, J, I)."""

    @property
    def shape(self) -> tuple[int, int, int]:
        T, J, n = self.entries.shape
        return T, J, n

    def at(self, table: Any, site: Any, customer: Any) -> Floats:
        return np.asarray(self.entries[table, site, customer])

    def block(self, table: int, sites: Selection = ALL, customers: Selection = ALL) -> Floats:
        return cut(self.entries[table], sites, customers)

    def rows(self, table: int, sites: Ints, out: Floats | None = None) -> Floats:
        # With its default mode, `take` would write to a buffer first.
        return np.asarray(self.entries[table].take(sites, axis=0, out=out, mode="clip"))

    def subset(self, sites: Selection, customers: Selection = ALL) -> "DenseTable":
        return DenseTable(frozen(np.ascontiguousarray(cut(self.entries, sites, customers))))

    def in_tables(self, chosen: Ints) -> "DenseTable":
        return DenseTable(self.entries[chosen])

    def within(self, limit: float) -> "DenseTable":
        return DenseTable(np.where(self.entries <= limit, self.entries, np.inf))

    def farthest(self) -> Floats:
        most = np.zeros(self.shape[::2])
        for own, entries in zip(most, self.entries, strict=True):
            for part in slices(*entries.shape):
                np.maximum(own, entries[part].max(axis=0, where=entries[part] < np.inf, initial=0), out=own)
        return most

    def least(
        self, table: int, sites: Ints, customers: Selection = ALL, rates: Rates | None = None
    ) -> Floats:
        least = np.full(len(positions(customers, self.shape[2])), np.inf)
        for _, costs in self._blocks(table, sites, customers, rates):
            np.minimum(least, costs.min(axis=0), out=least)
        return least

    def whole(self) -> Floats:
        return self.entries
