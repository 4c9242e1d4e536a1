"""Every pattern that pricing has returned, as the rows of one sparse matrix."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, chain
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from netdesign.colgen.covering.store import (
    EMPTY,
    Store,
    add_patterns,
    add_totals,
    enter_all,
    fill_reduced_costs,
)
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.covering import CoveringDesign, CoveringProblem, Pattern

UNTRIMMED = np.zeros(0)


@dataclass(frozen=True)
class Count:
    """The key that every pattern of a group uses once."""

    group: Hashable


class Known(NamedTuple):
    """A pattern that pricing has returned."""

    group: int
    pattern: Pattern
    uses: dict[Hashable, float]
    """The pattern's, and its `Count`."""


class Entries(NamedTuple):
    """Those of some patterns, one after another. None is without any, as each uses its `Count`."""

    starts: Ints
    owners: Ints
    """Positions among those patterns."""
    keys: Ints
    amounts: Floats


class _Numbering(dict[Hashable, int]):
    """Gives a new key the next number."""

    def __init__(self) -> None:
        self.in_order: list[Hashable] = []

    def __missing__(self, key: Hashable) -> int:
        self[key] = len(self.in_order)
        self.in_order.append(key)
        return self[key]


class Catalogue:
    """Patterns, groups and keys go by number. The keys are the demands, the counts, and then the choices.

    It holds the amounts of the demands in their `units`. Patterns come and go in the user's.
    """

    def __init__(self, problem: CoveringProblem, units: Floats | None = None) -> None:
        self.units = np.ones(len(problem.demand)) if units is None else units
        self._units_or_one = np.append(self.units, 1.0)
        self._rescaled = bool((self.units != 1).any())
        self.group_names, self._key_numbers = list(problem.limits), _Numbering()
        self.keys = self._key_numbers.in_order
        self.first_count = len(problem.demand)
        self.first_choice = len(self.key_numbers([*problem.demand, *map(Count, problem.limits)]))
        self.store, self._size = Store.empty(), 0
        """A pattern's entries are in the order of their keys."""
        self._table = np.full(1, EMPTY)
        """A hash table of the patterns, at most half full."""
        self._matrix: Any = csr_array((0, 0))
        self.lent: set[int] = set()
        """The start's patterns, until a pricing function returns them. It need not know them."""

    def __len__(self) -> int:
        return self._size

    @property
    def costs(self) -> Floats:
        return self.store.costs[: self._size]

    @property
    def groups(self) -> Ints:
        return self.store.groups[: self._size]

    def key_numbers(self, keys: Iterable[Hashable]) -> Ints:
        return np.fromiter(map(self._key_numbers.__getitem__, keys), np.int64)

    def units_of(self, keys: Any) -> Floats:
        units: Floats = self._units_or_one.take(keys, mode="clip")
        return units

    def padded(self, prices: Floats) -> Floats:
        """With zeros for the keys that have come since."""
        missing = len(self.keys) - len(prices)
        return np.concatenate([prices, np.zeros(missing)]) if missing else prices

    def take_in(
        self, patterns: Mapping[Hashable, Iterable[Pattern]], start: CoveringDesign | None
    ) -> tuple[int, ...]:
        """Before any other: the user's first patterns, by group, and those of a design."""
        groups = {name: g for g, name in enumerate(self.group_names)}
        given = {self.number(groups[name], each) for name, own in patterns.items() for each in own}
        picks = () if start is None else start.picks
        self.lent = {self.number(groups[name], pattern) for name, pattern, _ in picks} - given
        return tuple(range(len(self)))

    def number(self, group: int, pattern: Pattern) -> int:
        """A pattern that is new is added."""
        return int(self.numbers([group], [pattern])[0])

    def numbers(self, groups: Sequence[int], patterns: Sequence[Pattern]) -> Ints:
        """The same for several, each with its group."""
        uses = [pattern.uses for pattern in patterns]
        starts = [0, *accumulate(map(len, uses))]
        keys = np.fromiter(map(self._key_numbers.__getitem__, chain(*uses)), np.int32, starts[-1])
        amounts = np.fromiter(chain(*[each.values() for each in uses]), float, starts[-1])
        if self._rescaled:
            amounts /= self.units_of(keys)
        costs = np.array([pattern.cost for pattern in patterns], float)
        given = Store(costs, np.array(groups, np.int64), np.array(starts, np.int64), keys, amounts)
        self._make_room(len(uses), starts[-1] + len(uses))
        numbers = np.empty(len(uses), np.int64)
        self._size = add_patterns(self.store, self._table, self._size, given, self.first_count, numbers)
        return numbers

    def _make_room(self, patterns: int, entries: int) -> None:
        size = self._size + patterns
        self.store = self.store.with_room(size, self.store.starts.item(self._size) + entries)
        if 2 * size > len(self._table):
            self._table = np.full(8 * size, EMPTY)
            enter_all(self.store, self._table, self._size)

    def entries(self, number: int) -> tuple[Any, Floats]:
        """The keys that a pattern uses, its `Count` among them, and the amounts."""
        start, end = self.store.starts[number : number + 2].tolist()
        return self.store.keys[start:end], self.store.amounts[start:end]

    def entries_of(self, numbers: Ints) -> Entries:
        begins = self.store.starts[numbers]
        sizes = self.store.starts[numbers + 1] - begins
        starts, owners = sizes.cumsum() - sizes, np.arange(len(numbers)).repeat(sizes)
        at = np.arange(len(owners)) + (begins - starts)[owners]
        return Entries(starts, owners, self.store.keys[at].astype(np.int64), self.store.amounts[at])

    def reduced(self, numbers: Ints, prices: Floats, most: Floats = UNTRIMMED) -> Floats:
        """The reduced costs at these prices by key. An amount counts for no more than its key's `most`."""
        reduced = np.empty(len(numbers))
        fill_reduced_costs(self.store, numbers, prices, most, reduced)
        return reduced

    def reduced_costs(self, numbers: Iterable[int], prices: Floats) -> dict[int, float]:
        """The same by number."""
        some = np.fromiter(numbers, np.int64)
        return dict(zip(some.tolist(), self.reduced(some, prices).tolist(), strict=True))

    def matrix(self) -> Any:
        """(patterns, keys)"""
        if self._matrix.shape != (shape := (len(self), len(self.keys))):
            starts = self.store.starts[: len(self) + 1]
            entries = self.store.amounts[: starts[-1]], self.store.keys[: starts[-1]]
            self._matrix = csr_array((*entries, starts), shape)
        return self._matrix

    def membership(self, keys: Ints) -> Bools:
        """(keys, patterns) which use which."""
        distinct, order = np.unique(keys, return_inverse=True)
        slots, starts = np.full(len(self.keys), len(distinct)), self.store.starts[: len(self) + 1]
        slots[distinct] = np.arange(len(distinct))
        used = np.zeros((len(distinct) + 1, len(self)), np.bool_)
        owners = np.arange(len(self)).repeat(starts[1:] - starts[:-1])
        used[slots.take(self.store.keys[: starts[-1]]), owners] = True
        return used[order]

    def totals(self, weights: Mapping[int, float]) -> Floats:
        """(keys,) what these patterns use, each times its weight."""
        totals = np.zeros(len(self.keys))
        add_totals(self.store, np.fromiter(weights, np.int64), np.fromiter(weights.values(), float), totals)
        return totals

    def __getitem__(self, number: int) -> Known:
        keys, amounts = self.entries(number)
        amounts = amounts * self.units_of(keys)
        uses = {self.keys[key]: n for key, n in zip(keys.tolist(), amounts.tolist(), strict=True)}
        own = {key: n for key, n in uses.items() if not isinstance(key, Count)}
        return Known(int(self.groups[number]), Pattern(self.costs[number], own), uses)

    def design(self, times: Mapping[int, float]) -> CoveringDesign:
        picks = ((self[number], round(n)) for number, n in times.items())
        return CoveringDesign((self.group_names[known.group], known.pattern, n) for known, n in picks)
