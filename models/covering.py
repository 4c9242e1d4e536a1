"""Covering problems of your own: so many patterns that only a pricing function knows them."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Protocol, Self

import numpy as np

from netdesign.models.arrays import LARGEST, Floats, check_flag, check_nonnegative, check_whole
from netdesign.models.bases import BaseDesign, BaseProblem
from netdesign.models.errors import InputError
from netdesign.models.keys import as_read, read_key, saved_key
from netdesign.models.protocols import Evaluation, Table, counted

SHORTFALL = 1e-6
"""The share of a demand that a design may miss through rounding. Whole amounts are not rounded."""

EXACT_FLOATS = 2**53
"""Below this, floats add whole numbers without rounding."""

PLAIN = frozenset({int, float, np.int64, np.float64})
"""Amounts of these types are checked all at once, which matters as pricing makes many patterns."""


def _check_amounts(name: str, amounts: Any) -> None:
    if not isinstance(amounts, Mapping):
        raise InputError(f"{name} must map keys to amounts, not be a {type(amounts).__name__}")
    values = amounts.values()
    if PLAIN.issuperset(map(type, values)) and min(values, default=0) >= 0 and sum(values, 0.0) <= LARGEST:
        return
    for key, amount in amounts.items():
        _check_finite(f"{name}[{key!r}]", amount)


def _check_finite(name: str, value: Any) -> None:
    check_nonnegative(name, value)
    if value > LARGEST:
        raise InputError(f"{name} is {value!r}; it must be finite")


@dataclass(frozen=True)
class Pattern:
    """A column: its `cost`, and what it `uses`, as amounts by key.

    A key of the problem's `demand` counts towards that demand. Any other key is a choice that the pattern
    makes, a whole number of times, and that the search may branch on.
    """

    cost: float
    uses: Mapping[Hashable, float]

    def __post_init__(self) -> None:
        _check_finite("a pattern's cost", self.cost)
        _check_amounts("a pattern's uses", self.uses)
        uses = {key: float(amount) for key, amount in self.uses.items() if amount}
        vars(self).update(cost=float(self.cost), uses=uses)

    def __hash__(self) -> int:
        return hash((self.cost, frozenset(self.uses.items())))

    def reduced_cost(self, prices: Mapping[Hashable, float]) -> float:
        return self.cost - sum(amount * prices.get(key, 0.0) for key, amount in self.uses.items())


class Prices(defaultdict[Any, float]):
    """What a pricing function is given: ``prices[key]``, which is 0 for a key that has no price.

    Attributes
    ----------
    array
        The prices of the demands, in the order of the problem's `demand`. It is read-only.
    choices
        By key, the prices of the few choices that have one.
    """

    array: Floats
    choices: Mapping[Any, float]

    @classmethod
    def of(cls, demands: Iterable[Hashable], array: Floats, choices: Mapping[Any, float]) -> Self:
        """From the keys of the demands, their prices, and those of the choices."""
        prices = cls(float, zip(demands, array.tolist(), strict=True))
        prices.update(choices)
        prices.array, prices.choices = array.copy(), dict(choices)
        prices.array.flags.writeable = False
        return prices

    def copy(self) -> Self:
        twin = type(self)(float, self)
        twin.array, twin.choices = self.array, dict(self.choices)
        return twin

    __copy__ = copy

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (float,), vars(self), None, iter(self.items())


class Pricing(Protocol):
    def __call__(self, group: Any, prices: Prices, /) -> Pattern | Iterable[Pattern] | None:
        """The group's pattern of least reduced cost, alone or among others.

        ``prices[key]`` is 0 for a key that has no price. That of a choice may have either sign. None says
        only that no reduced cost is negative, which may not prove a branch that demands more of the group.
        """


class Pick(NamedTuple):
    group: Hashable
    pattern: Pattern
    times: int


@dataclass(frozen=True, eq=False, init=False, repr=False)
class CoveringDesign(BaseDesign):
    """The `picks`: each a group, one of its patterns, and how many times that is taken."""

    model: ClassVar[str] = "covering"

    picks: tuple[Pick, ...]

    def __init__(self, picks: Iterable[tuple[Any, Any, int]]) -> None:
        totals: Counter[tuple[Hashable, Pattern]] = Counter()
        for group, pattern, times in picks:
            check_whole("the number of times that a pattern is taken", times, 0)
            if not isinstance(pattern, Pattern):
                pattern = Pattern(pattern["cost"], {read_key(key): amount for key, amount in pattern["uses"]})
            totals[read_key(group), pattern] += int(times)
        vars(self).update(picks=tuple(Pick(*pair, times) for pair, times in totals.items() if times))

    def describe(self) -> str:
        return f"{counted(pattern=len(self.picks))}, {sum(pick.times for pick in self.picks):,} taken in all"

    def tables(self) -> dict[str, Table]:
        return {
            "patterns": {
                "group": [str(pick.group) for pick in self.picks],
                "times": [pick.times for pick in self.picks],
                "cost": [pick.pattern.cost for pick in self.picks],
                "uses": ["; ".join(f"{k}: {v:g}" for k, v in p.pattern.uses.items()) for p in self.picks],
            }
        }

    def to_dict(self) -> dict[str, Any]:
        def saved(pattern: Pattern) -> dict[str, Any]:
            return {"cost": pattern.cost, "uses": [(saved_key(key), n) for key, n in pattern.uses.items()]}

        return {"picks": [(saved_key(group), saved(pattern), n) for group, pattern, n in self.picks]}

    def with_keys(self, new: Callable[[Hashable], Hashable]) -> Self:
        """With another key in the place of each key and group."""
        return type(self)(
            (new(group), Pattern(pattern.cost, {new(key): n for key, n in pattern.uses.items()}), times)
            for group, pattern, times in self.picks
        )

    def __eq__(self, other: object) -> bool:
        """A design is equal to itself as it is read back."""
        return isinstance(other, CoveringDesign) and (
            self.picks == other.picks or self.with_keys(as_read).picks == other.with_keys(as_read).picks
        )

    def __hash__(self) -> int:
        return hash(tuple((pattern.cost, times) for _, pattern, times in self.picks))


@dataclass(frozen=True, eq=False, repr=False)
class CoveringProblem(BaseProblem):
    """Take patterns, each a whole number of times, so that every demand is met at least cost.

    Attributes
    ----------
    demand
        By key: the least that the patterns must use in all.
    limits
        By group: the most patterns that may be taken from it. A site has 1; rolls of one width have many.
    price
        The `Pricing` function.
    ceiling
        No design worth having costs more. A bound above it shows that there is none.
    whole_costs
        Every pattern's cost is a whole number, so bounds may be rounded up.
    first_prices
        By key of `demand`: a guess at its price, where the search starts. A poor one costs only time.
    exact
        Whether `price` always finds a best pattern, which every bound rests on. If not, the search finds
        designs and proves nothing.
    """

    model: ClassVar[str] = CoveringDesign.model

    demand: Mapping[Hashable, float]
    limits: Mapping[Hashable, int]
    price: Pricing
    ceiling: float
    whole_costs: bool = False
    first_prices: Mapping[Hashable, float] | None = None
    exact: bool = field(default=True, kw_only=True, metadata={"added_later": True})

    def __post_init__(self) -> None:
        _check_amounts("demand", self.demand)
        _check_amounts("limits", self.limits)
        for group, limit in self.limits.items():
            check_whole(f"limits[{group!r}]", limit, 0)
        if not (self.demand and self.limits):
            raise InputError("a covering problem needs a key in demand and a group in limits")
        if not callable(self.price):
            raise InputError(f"price is {self.price!r}; it must be a function of a group and the prices")
        _check_finite("ceiling", self.ceiling)
        check_flag("whole_costs", self.whole_costs)
        check_flag("exact", self.exact)
        vars(self).update(demand=dict(self.demand), limits=dict(self.limits))
        if self.first_prices is not None:
            _check_amounts("first_prices", self.first_prices)
            if strangers := [key for key in self.first_prices if key not in self.demand]:
                raise InputError(f"first_prices has {strangers[0]!r}, which is not in demand")
            vars(self).update(first_prices=dict(self.first_prices))

    @property
    def defaults(self) -> dict[str, Any]:
        return {}

    @cached_property
    def _keys_as_read(self) -> dict[Hashable, Hashable]:
        """Its own keys and groups, by what a saved design has in their place where that differs."""
        return {read: key for key in (*self.demand, *self.limits) if (read := as_read(key)) != key}

    def sizes(self) -> str:
        return counted(demand=len(self.demand), group=len(self.limits))

    def infeasibility(self) -> None:
        """Only the search can tell."""

    def check_pattern(self, group: Hashable, pattern: Any) -> None:
        """Refuse what would make a bound or a branch wrong."""
        if not isinstance(pattern, Pattern):
            raise InputError(f"group {group!r} has {pattern!r} in place of a Pattern")
        if self.whole_costs and pattern.cost % 1:
            raise InputError(f"a pattern of group {group!r} costs {pattern.cost}, but whole_costs is set")
        if all(map(float.is_integer, pattern.uses.values())):
            return
        for key, amount in pattern.uses.items():
            if amount % 1 and key not in self.demand:
                raise InputError(
                    f"a pattern of group {group!r} uses {amount} of {key!r}, which is not in demand; "
                    "a choice is made a whole number of times"
                )

    def adopt(self, design: Any) -> CoveringDesign:
        if not isinstance(design, CoveringDesign):
            raise InputError(f"expected a CoveringDesign, not {type(design).__name__}")
        own = self._keys_as_read
        adopted = design.with_keys(lambda key: own.get(key, key)) if own else design
        taken: Counter[Hashable] = Counter()
        used, rounded = dict.fromkeys(self.demand, 0.0), set()
        for group, pattern, times in adopted.picks:
            self.check_pattern(group, pattern)
            taken[group] += times
            if taken[group] > (limit := self.limits.get(group, 0)):
                raise InputError(f"the design takes more than the {limit} patterns that group {group!r} has")
            for key in pattern.uses.keys() & used.keys():
                used[key] += times * pattern.uses[key]
                if pattern.uses[key] % 1:
                    rounded.add(key)
        for key, wanted in self.demand.items():
            whole = key not in rounded and wanted % 1 == 0 and wanted < EXACT_FLOATS
            if used[key] < wanted * (1 if whole else 1 - SHORTFALL):
                raise InputError(f"the design has {used[key]:.15g} of {key!r}, whose demand is {wanted:.15g}")
        return adopted

    def evaluate(self, design: Any) -> Evaluation:
        """Checks demands and limits. A pattern's own cost and validity are the pricing function's word."""
        return Evaluation({"patterns": math.fsum(n * p.cost for _, p, n in self.adopt(design).picks)})
