"""Patterns as flat arrays, and the kernels that add to them and read them.

An iteration touches few entries, so that a chain of NumPy calls would cost far more than its arithmetic.
"""

from typing import Any, NamedTuple, Self

import numpy as np

from netdesign.engines.compiling.jit import inner_kernel, kernel
from netdesign.models.arrays import Floats, Ints

EMPTY = -1

MIXER = 0x2545F4914F6CDD1D
"""An odd number without a pattern in its bits. A product with it spreads a change over the higher ones."""


class Store(NamedTuple):
    """Patterns by number, one after another. The arrays may have room for more."""

    costs: Floats
    groups: Ints
    starts: Ints
    """Where each pattern's entries begin, and where the last one's end."""
    keys: Any
    """As int32."""
    amounts: Floats

    @classmethod
    def empty(cls) -> Self:
        return cls(
            np.zeros(0), np.zeros(0, np.int64), np.zeros(1, np.int64), np.zeros(0, np.int32), np.zeros(0)
        )

    def with_room(self, patterns: int, entries: int) -> Self:
        """For so many in all. An array that is too short grows by that much."""
        costs, groups, starts, keys, amounts = self
        if patterns > len(costs):
            costs, groups, starts = (_longer(held, patterns) for held in (costs, groups, starts))
        if entries > len(keys):
            keys, amounts = _longer(keys, entries), _longer(amounts, entries)
        return type(self)(costs, groups, starts, keys, amounts)


def _longer(held: Any, more: int) -> Any:
    return np.concatenate([held, np.zeros(more, held.dtype)])


@inner_kernel
def _sort_entries(store: Store, start: int, end: int) -> None:
    """By key, with Shell's method."""
    keys, amounts, gap = store.keys, store.amounts, end - start
    while gap > 1:
        gap = gap // 3 + 1
        for entry in range(start + gap, end):
            key, amount, at = keys[entry], amounts[entry], entry
            while at - gap >= start and keys[at - gap] > key:
                keys[at], amounts[at] = keys[at - gap], amounts[at - gap]
                at -= gap
            keys[at], amounts[at] = key, amount


@inner_kernel
def _same(store: Store, one: int, other: int) -> bool:
    start, end = store.starts[one], store.starts[one + 1]
    shift = store.starts[other] - start
    if store.costs[one] != store.costs[other] or store.starts[other + 1] != end + shift:
        return False
    for at in range(start, end):
        if store.keys[at] != store.keys[at + shift] or store.amounts[at] != store.amounts[at + shift]:
            return False
    return True


@inner_kernel
def _enter(store: Store, table: Ints, number: int) -> int:
    """The pattern in the hash `table` that equals this one, which is entered if there is none."""
    code = np.float64(store.costs[number] + 0.0).view(np.int64)
    for at in range(store.starts[number], store.starts[number + 1]):
        code = (code ^ (code >> 32) ^ store.keys[at]) * MIXER + np.float64(store.amounts[at]).view(np.int64)
    slot = ((code ^ (code >> 32)) * MIXER >> 24) % len(table)
    while table[slot] != EMPTY:
        if _same(store, number, table[slot]):
            return int(table[slot])
        slot = (slot + 1) % len(table)
    table[slot] = number
    return number


@kernel
def enter_all(store: Store, table: Ints, size: int) -> None:
    """Fill an empty hash table with the first `size` patterns."""
    for number in range(size):
        _enter(store, table, number)


@kernel
def add_patterns(store: Store, table: Ints, size: int, given: Store, first_count: int, numbers: Ints) -> int:
    """Number the `given` patterns, and add the new ones after the first `size`. Returns the new size.

    Each gains an entry for its group's count. The store and the hash `table` must have room for all.
    """
    for k in range(len(numbers)):
        start = end = store.starts[size]
        for at in range(given.starts[k], given.starts[k + 1]):
            store.keys[end], store.amounts[end] = given.keys[at], given.amounts[at]
            end += 1
        store.keys[end], store.amounts[end] = first_count + given.groups[k], 1.0
        store.costs[size], store.groups[size] = given.costs[k], given.groups[k]
        store.starts[size + 1] = end + 1
        _sort_entries(store, start, end + 1)
        numbers[k] = _enter(store, table, size)
        size += numbers[k] == size
    return size


@kernel
def fill_reduced_costs(store: Store, numbers: Ints, prices: Floats, most: Floats, reduced: Floats) -> None:
    """An amount counts for no more than its key's `most`. Later keys have no price, or no most."""
    for k in range(len(numbers)):
        number, worth = numbers[k], 0.0
        for at in range(store.starts[number], store.starts[number + 1]):
            key, amount = store.keys[at], store.amounts[at]
            if key < len(prices):
                worth += prices[key] * (min(amount, most[key]) if key < len(most) else amount)
        reduced[k] = store.costs[number] - worth


@kernel
def add_totals(store: Store, numbers: Ints, weights: Floats, totals: Floats) -> None:
    for k in range(len(numbers)):
        for at in range(store.starts[numbers[k]], store.starts[numbers[k] + 1]):
            totals[store.keys[at]] += weights[k] * store.amounts[at]
