"""What a user's pricing function is given, and what it returns."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from itertools import repeat
from numbers import Real
from operator import mul
from typing import Any, Protocol, Self, TypeAlias

import numpy as np

from netdesign.models.arrays import LARGEST, Floats, check_nonnegative
from netdesign.models.errors import InputError

Pairs: TypeAlias = tuple[tuple[Any, Any], ...]

PLAIN = frozenset({int, float, np.int64, np.float64})
"""Amounts of these types are checked all at once, which matters as pricing makes many patterns."""


def check_amounts(name: str, amounts: Any) -> None:
    if not isinstance(amounts, dict) and not isinstance(amounts, Mapping):
        raise InputError(f"{name} must map keys to amounts, not be a {type(amounts).__name__}")
    values = amounts.values()
    if PLAIN.issuperset(map(type, values)) and min(values, default=0) >= 0 and sum(values, 0.0) <= LARGEST:
        return
    for key, amount in amounts.items():
        check_nonnegative(f"{name}[{key!r}]", amount)
        check_finite(f"{name}[{key!r}]", amount)


def check_finite(name: str, value: Any) -> None:
    number = type(value) in PLAIN or (isinstance(value, Real) and not isinstance(value, bool))
    if not (number and abs(float(value)) <= LARGEST):
        raise InputError(f"{name} is {value!r}; it must be a finite number")


@dataclass(frozen=True)
class Pattern:
    """A column: its `cost`, of either sign, and what it `uses`, as amounts by key.

    A key of the problem's `demand` counts towards that demand. Any other key is a choice that the pattern
    makes, a whole number of times, and that the search may branch on.
    """

    cost: float
    uses: Mapping[Hashable, float]

    def __post_init__(self) -> None:
        check_finite("a pattern's cost", self.cost)
        check_amounts("a pattern's uses", self.uses)
        uses = {key: float(amount) for key, amount in self.uses.items() if amount}
        vars(self).update(cost=float(self.cost), uses=uses)

    def __hash__(self) -> int:
        return hash((self.cost, frozenset(self.uses.items())))

    def reduced_cost(self, prices: Mapping[Hashable, float]) -> float:
        """The cost less each amount times its key's price. The group's dual is left out."""
        return self.cost - float(sum(map(mul, self.uses.values(), map(prices.get, self.uses, repeat(0.0)))))


def as_list(patterns: Any) -> list[Pattern]:
    """Of one pattern, several or None."""
    if isinstance(patterns, Pattern):
        return [patterns]
    return [] if patterns is None else list(patterns) if isinstance(patterns, Iterable) else [patterns]


@dataclass
class GroupDual:
    """What ``prices.group`` reads. Copies of the prices share it."""

    value: float
    read: bool = False


class Prices(defaultdict[Any, float]):
    """What a pricing function is given: ``prices[key]``, which is 0 for a key that has no price.

    Attributes
    ----------
    array
        The prices of the demands, in the order of the problem's `demand`. It is read-only.
    choices
        By key, the prices of the few choices that have one.
    together, apart
        Pairs of keys. A pattern must use both or neither of a pair in `together`, and may not use both of
        one in `apart`.
    time_left
        Seconds from the start of this call to the run's deadline; inf without one.
    """

    array: Floats
    choices: Mapping[Any, float]
    together: Pairs = ()
    apart: Pairs = ()
    time_left = math.inf
    _group = GroupDual(0.0)

    @classmethod
    def of(cls, demands: Iterable[Hashable], array: Floats, choices: Mapping[Any, float]) -> Self:
        """From the keys of the demands, their prices, and those of the choices."""
        prices = cls(float, zip(demands, array.tolist(), strict=True))
        prices.update(choices)
        prices.array, prices.choices = array.copy(), dict(choices)
        prices.array.flags.writeable = False
        return prices

    @property
    def group(self) -> float:
        """The dual of the group's own row. A pattern improves if its reduced cost is below this."""
        self._group.read = True
        return self._group.value

    def allows(self, keys: Pattern | Iterable[Hashable]) -> bool:
        """Whether a pattern, or one that uses these keys, keeps `together` and `apart`."""
        used = keys.uses if isinstance(keys, Pattern) else set(keys)
        parted = any((a in used) != (b in used) for a, b in self.together)
        return not parted and not any(a in used and b in used for a, b in self.apart)

    def for_call(self, group: GroupDual, time_left: float) -> Self:
        """A copy for one call of a pricing function."""
        twin = self.copy()
        twin._group, twin.time_left = group, time_left
        return twin

    def copy(self) -> Self:
        twin = type(self)(float, self)
        vars(twin).update(vars(self), choices=dict(self.choices))
        return twin

    __copy__ = copy

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (float,), vars(self), None, iter(self.items())


@dataclass(frozen=True)
class Priced:
    """An answer of a pricing function that need not hold its best pattern.

    Attributes
    ----------
    patterns
        One, several or none.
    bound
        No pattern of the group has a reduced cost below this. -inf says nothing, and inf that there is none.
    """

    patterns: Pattern | Iterable[Pattern] | None
    bound: float

    def __post_init__(self) -> None:
        if isinstance(self.bound, bool) or not isinstance(self.bound, Real) or math.isnan(self.bound):
            raise InputError(f"the bound of a Priced is {self.bound!r}; it must be a number, or -inf")


class Pricing(Protocol):
    def __call__(self, group: Any, prices: Prices, /) -> Pattern | Iterable[Pattern] | Priced | None:
        """The group's pattern of least reduced cost, alone or among others; or a `Priced`.

        ``prices[key]`` is 0 for a key that has no price. None says that no reduced cost is below
        ``prices.group``. From a function that did not read that, it says no more than that none is negative.
        """
