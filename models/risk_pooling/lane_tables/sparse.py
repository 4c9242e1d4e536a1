"""A table that stores only the lanes that exist."""

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol, TypeAlias

import numpy as np

from netdesign.models.arrays import LARGEST, Bools, Floats, Ints, as_floats, frozen, numbers
from netdesign.models.errors import InputError
from netdesign.models.risk_pooling.lane_tables.table import ALL, LaneTable, Rates, Selection, positions


@dataclass(frozen=True, eq=False)
class SparseTable(LaneTable):
    sizes: tuple[int, int, int]
    keys: Ints
    """Rising: each lane's place in a flat (T, J, I) array."""
    entries: Floats
    """They are finite."""

    @classmethod
    def of(cls, shape: tuple[int, ...], keys: Ints, entries: Floats) -> "SparseTable":
        """From distinct keys in any order. A shape of two axes is that of one table."""
        order = np.argsort(keys, kind="stable")
        order = order[entries[order] < np.inf]
        T, J, n = (1, *shape)[-3:]
        return cls((T, J, n), frozen(keys[order].astype(np.int64)), frozen(entries[order]))

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.sizes

    def lanes(self) -> tuple[Ints, ...]:
        """The table, the site and the customer of each entry."""
        return np.unravel_index(self.keys, self.shape)

    def where(self, kept: Bools) -> "SparseTable":
        return replace(self, keys=frozen(self.keys[kept]), entries=frozen(self.entries[kept]))

    def at(self, table: Any, site: Any, customer: Any) -> Floats:
        keys = np.asarray(np.ravel_multi_index((table, site, customer), self.shape, "wrap"))
        if not len(self.keys):
            return np.full(keys.shape, np.inf)
        places = np.minimum(self.keys.searchsorted(keys), len(self.keys) - 1)
        return np.where(self.keys[places] == keys, self.entries[places], np.inf)

    def between(self, table: int, sites: Ints, customers: Selection = ALL) -> tuple[Ints, Ints, Floats]:
        """Each lane's position among these sites and among these customers, and its entry."""
        _, J, n = self.shape
        first, last = (self.keys.searchsorted((table * J + sites + k) * n) for k in (0, 1))
        rows = np.arange(len(sites)).repeat(last - first)
        places = np.arange(len(rows)) + (last - (last - first).cumsum())[rows]
        chosen, place = positions(customers, n), np.full(n, -1)
        place[chosen] = np.arange(len(chosen))
        columns = place[self.keys[places] % n]
        return rows[kept := columns >= 0], columns[kept], self.entries[places[kept]]

    def block(self, table: int, sites: Selection = ALL, customers: Selection = ALL) -> Floats:
        rows, columns, entries = self.between(table, own := positions(sites, self.shape[1]), customers)
        block = np.full((len(own), len(positions(customers, self.shape[2]))), np.inf)
        block[rows, columns] = entries
        return block

    def _part(self, tables: Ints, sites: Ints, customers: Selection) -> "SparseTable":
        shape, keys, entries = (len(tables), len(sites), len(positions(customers, self.shape[2]))), [], []
        for place, table in enumerate(tables.tolist()):
            rows, columns, own = self.between(table, sites, customers)
            keys.append((place * shape[1] + rows) * shape[2] + columns)
            entries.append(own)
        return self.of(shape, np.concatenate(keys), np.concatenate(entries))

    def subset(self, sites: Selection, customers: Selection = ALL) -> "SparseTable":
        return self._part(np.arange(len(self)), positions(sites, self.shape[1]), customers)

    def in_tables(self, chosen: Ints) -> "SparseTable":
        return self._part(positions(chosen, len(self)), np.arange(self.shape[1]), ALL)

    def once(self) -> "SparseTable":
        """Only the first table, if all are the same."""
        first = self.in_tables(np.arange(1))
        keys = first.keys + math.prod(self.shape[1:]) * np.arange(len(self))[:, None]
        same = np.array_equal(keys.ravel(), self.keys)
        return first if same and np.array_equal(np.tile(first.entries, len(self)), self.entries) else self

    def within(self, limit: float) -> "SparseTable":
        return self.where(self.entries <= limit)

    def farthest(self) -> Floats:
        (table, _, customer), most = self.lanes(), np.zeros(self.shape[::2])
        np.maximum.at(most.ravel(), table * self.shape[2] + customer, self.entries)
        return most

    def are_whole(self) -> bool:
        return bool((self.entries == self.entries.round()).all())

    def nearest(
        self, table: int, sites: Ints, customers: Selection = ALL, rates: Rates | None = None
    ) -> tuple[Ints, Floats]:
        rows, columns, costs = self.between(table, sites, customers)
        costs = costs if rates is None else rates.of(costs, sites[rows])
        count = len(positions(customers, self.shape[2]))
        best, least = np.zeros(count, np.int64), np.full(count, np.inf)
        np.minimum.at(least, columns, costs)
        # Of equal lanes the first site's is written last.
        cheapest = np.flatnonzero(costs == least[columns])[::-1]
        best[columns[cheapest]] = sites[rows[cheapest]]
        return best, least


class SparseArray(Protocol):
    """One of SciPy's."""

    def tocoo(self, copy: bool = ...) -> Any: ...


SparseLike: TypeAlias = SparseArray | Sequence[SparseArray]


def _is_sparse(given: object) -> bool:
    """No one can hold such an array without having imported SciPy's module, which takes long."""
    return "scipy.sparse" in sys.modules and bool(sys.modules["scipy.sparse"].issparse(given))


def _checked(name: str, given: Any) -> tuple[Ints, Floats]:
    """The keys and the entries. As SciPy has it, entries for the same lane add up, and a stored 0 counts."""
    listed = given.tocoo(copy=True)
    listed.sum_duplicates()
    places = getattr(listed, "coords", None) or (listed.row, listed.col)
    entries = as_floats(name, listed.data)
    for k in np.flatnonzero(~((entries >= 0) & (entries <= LARGEST)) & (entries != np.inf))[:1]:
        numbers(f"{name}{[int(axis[k]) for axis in places]}", entries[k], infinite=True)
    return np.ravel_multi_index(places, given.shape), entries


def as_table(name: str, given: object) -> LaneTable | None:
    """A table of ours, a sparse array, or a list with one for each scenario. None for anything else."""
    if isinstance(given, LaneTable):
        return given
    parts: Any = given if isinstance(given, list | tuple) else [given]
    if not any(map(_is_sparse, parts)):
        return None
    axes = (2,) if parts is given else (2, 3)
    if not all(_is_sparse(part) and part.shape == parts[0].shape and part.ndim in axes for part in parts):
        raise InputError(
            f"{name} must be one sparse array of (sites, customers), or a list of such arrays of one shape, "
            "with one for each scenario"
        )
    size, shape = math.prod(parts[0].shape), (len(parts), *parts[0].shape)[-3:]
    found = [_checked(f"{name}[{p}]" if parts is given else name, part) for p, part in enumerate(parts)]
    keys = np.concatenate([own + p * size for p, (own, _) in enumerate(found)])
    return SparseTable.of(shape, keys, np.concatenate([entries for _, entries in found])).once()
