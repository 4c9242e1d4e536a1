"""Every pattern that pricing has returned, as the rows of one sparse matrix."""

from array import array
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from hashlib import blake2b
from struct import pack
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.covering import CoveringDesign, CoveringProblem, Pattern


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

    def worth(self, prices: Floats) -> Floats:
        """Of each pattern, at these prices by key."""
        return np.add.reduceat(self.amounts * prices[self.keys], self.starts)


class _Numbering(dict[Hashable, int]):
    """Gives a new key the next number."""

    def __init__(self) -> None:
        self.in_order: list[Hashable] = []

    def __missing__(self, key: Hashable) -> int:
        self[key] = len(self.in_order)
        self.in_order.append(key)
        return self[key]


def _with_room(held: Any, size: int) -> Any:
    return held if size <= len(held) else np.concatenate([held, np.zeros(size, held.dtype)])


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
        self._numbers: dict[bytes, int] = {}
        self._costs, self._groups, self._starts = np.zeros(0), np.zeros(0, np.int64), np.zeros(1, np.int32)
        self._used, self._amounts = np.zeros(0, np.int32), np.zeros(0)
        self._matrix: Any = csr_array((0, 0))
        self.lent: set[int] = set()
        """The start's patterns, until a pricing function returns them. It need not know them."""

    def __len__(self) -> int:
        return len(self._numbers)

    @property
    def costs(self) -> Floats:
        return self._costs[: len(self)]

    @property
    def groups(self) -> Ints:
        return self._groups[: len(self)]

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
        return self.numbers(group, [pattern])[0]

    def numbers(self, group: int, patterns: Iterable[Pattern]) -> list[int]:
        """The same for several, in plain Python, which is quicker for so few entries than arrays are."""
        known, first, count = self._numbers, len(self), (self.first_count + group, 1.0)
        numbers, costs, ends, used, amounts = [], [], [], array("i"), array("d")
        for pattern in patterns:
            uses = pattern.uses
            entries = [count, *zip(map(self._key_numbers.__getitem__, uses), uses.values(), strict=True)]
            keys, own = zip(*sorted(entries), strict=True)
            text = pack(f"={len(keys)}i{len(keys) + 1}d", *keys, *own, pattern.cost)
            new = len(known)
            numbers.append(known.setdefault(blake2b(text, digest_size=16).digest(), new))
            if numbers[-1] == new:
                used.extend(keys)
                amounts.extend(own)
                costs.append(pattern.cost)
                ends.append(len(used))
        if costs:
            last, start = len(known), int(self._starts[first])
            end = start + len(used)
            self._costs, self._groups = _with_room(self._costs, last), _with_room(self._groups, last)
            self._used, self._amounts = _with_room(self._used, end), _with_room(self._amounts, end)
            self._starts = _with_room(self._starts, last + 1)
            self._costs[first:last], self._groups[first:last] = costs, group
            self._starts[first + 1 : last + 1] = [start + each for each in ends]
            self._used[start:end], self._amounts[start:end] = used, amounts
            if self._rescaled:
                self._amounts[start:end] /= self.units_of(self._used[start:end])
        return numbers

    def entries(self, number: int) -> tuple[Any, Floats]:
        """The keys that a pattern uses, its `Count` among them, and the amounts."""
        start, end = self._starts[number : number + 2].tolist()
        return self._used[start:end], self._amounts[start:end]

    def entries_of(self, numbers: Ints) -> Entries:
        begins = self._starts[numbers]
        sizes = self._starts[numbers + 1] - begins
        starts, owners = sizes.cumsum() - sizes, np.arange(len(numbers)).repeat(sizes)
        at = np.arange(len(owners)) + (begins - starts)[owners]
        return Entries(starts, owners, self._used[at].astype(np.int64), self._amounts[at])

    def reduced_costs(self, numbers: Iterable[int], prices: Floats) -> dict[int, float]:
        if not len(some := np.fromiter(numbers, np.int64)):
            return {}
        reduced = self._costs[some] - self.entries_of(some).worth(self.padded(prices))
        return dict(zip(some.tolist(), reduced.tolist(), strict=True))

    def matrix(self) -> Any:
        """(patterns, keys)"""
        if self._matrix.shape != (shape := (len(self), len(self.keys))):
            starts = self._starts[: len(self) + 1]
            self._matrix = csr_array((self._amounts[: starts[-1]], self._used[: starts[-1]], starts), shape)
        return self._matrix

    def membership(self, keys: Ints) -> Bools:
        """(keys, patterns) which use which."""
        distinct, order = np.unique(keys, return_inverse=True)
        slots, starts = np.full(len(self.keys), len(distinct)), self._starts[: len(self) + 1]
        slots[distinct] = np.arange(len(distinct))
        used = np.zeros((len(distinct) + 1, len(self)), np.bool_)
        used[slots.take(self._used[: starts[-1]]), np.arange(len(self)).repeat(starts[1:] - starts[:-1])] = (
            True
        )
        return used[order]

    def totals(self, weights: Mapping[int, float]) -> Floats:
        """(keys,) what these patterns use, each times its weight."""
        entries = self.entries_of(np.fromiter(weights, np.int64, len(weights)))
        amounts = entries.amounts * np.fromiter(weights.values(), float, len(weights))[entries.owners]
        return np.bincount(entries.keys, amounts, len(self.keys)).astype(np.float64, copy=False)

    def __getitem__(self, number: int) -> Known:
        keys, amounts = self.entries(number)
        amounts = amounts * self.units_of(keys)
        uses = {self.keys[key]: n for key, n in zip(keys.tolist(), amounts.tolist(), strict=True)}
        own = {key: n for key, n in uses.items() if not isinstance(key, Count)}
        return Known(int(self.groups[number]), Pattern(self.costs[number], own), uses)

    def design(self, times: Mapping[int, float]) -> CoveringDesign:
        picks = ((self[number], round(n)) for number, n in times.items())
        return CoveringDesign((self.group_names[known.group], known.pattern, n) for known, n in picks)
