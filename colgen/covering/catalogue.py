"""Every pattern that pricing has returned, as the rows of one sparse matrix."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from hashlib import blake2b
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


class _Numbering(dict[Hashable, int]):
    """Gives a new key the next number."""

    def __init__(self) -> None:
        self.in_order: list[Hashable] = []

    def __missing__(self, key: Hashable) -> int:
        self[key] = len(self.in_order)
        self.in_order.append(key)
        return self[key]


def _with_room(array: Any, size: int) -> Any:
    return array if size <= len(array) else np.concatenate([array, np.zeros(size, array.dtype)])


class Catalogue:
    """Patterns, groups and keys go by number. The keys are the demands, the counts, and then the choices.

    It holds the amounts of the demands in their `units`. Patterns come and go in the user's.
    """

    def __init__(self, problem: CoveringProblem, units: Floats | None = None) -> None:
        self.units = np.ones(len(problem.demand)) if units is None else units
        self._units_or_one = np.append(self.units, 1.0)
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

    def units_of(self, keys: Ints) -> Floats:
        return self._units_or_one.take(keys, mode="clip")

    def padded(self, prices: Floats) -> Floats:
        """With zeros for the keys that have come since."""
        return np.append(prices, np.zeros(len(self.keys) - len(prices)))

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
        keys = np.array(
            [self.first_count + group, *map(self._key_numbers.__getitem__, pattern.uses)], np.int32
        )
        order = keys.argsort()
        keys, amounts = keys[order], np.array([1.0, *pattern.uses.values()])[order]
        amounts /= self.units_of(keys)
        digest = blake2b(keys.tobytes() + amounts.tobytes() + pattern.cost.hex().encode(), digest_size=16)
        new = len(self)
        if (number := self._numbers.setdefault(digest.digest(), new)) == new:
            start = int(self._starts[new])
            end = start + len(keys)
            self._costs, self._groups = _with_room(self._costs, new + 1), _with_room(self._groups, new + 1)
            self._used, self._amounts = _with_room(self._used, end), _with_room(self._amounts, end)
            self._starts = _with_room(self._starts, new + 2)
            self._costs[new], self._groups[new], self._starts[new + 1] = pattern.cost, group, end
            self._used[start:end], self._amounts[start:end] = keys, amounts
        return number

    def entries(self, number: int) -> tuple[Any, Floats]:
        """The keys that a pattern uses, its `Count` among them, and the amounts."""
        start, end = self._starts[number : number + 2].tolist()
        return self._used[start:end], self._amounts[start:end]

    def reduced_cost(self, number: int, prices: Floats) -> float:
        keys, amounts = self.entries(number)
        return float(self._costs[number] - amounts @ prices.take(keys))

    def matrix(self) -> Any:
        """(patterns, keys)"""
        if self._matrix.shape != (shape := (len(self), len(self.keys))):
            starts = self._starts[: len(self) + 1]
            self._matrix = csr_array((self._amounts[: starts[-1]], self._used[: starts[-1]], starts), shape)
        return self._matrix

    def membership(self, keys: Ints) -> Bools:
        """(keys, patterns) which use which."""
        used: Bools = self.matrix()[:, keys].astype(np.bool_).toarray().T
        return used

    def totals(self, weights: Mapping[int, float]) -> Floats:
        """(keys,) what these patterns use, each times its weight."""
        totals = np.zeros(len(self.keys))
        for number, weight in weights.items():
            keys, amounts = self.entries(number)
            totals[keys] += weight * amounts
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
