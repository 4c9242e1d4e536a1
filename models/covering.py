"""Covering problems of your own: so many patterns that only a pricing function knows them."""

import math
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

from netdesign.models.arrays import check_flag, check_nonnegative, check_whole
from netdesign.models.bases import BaseDesign, BaseProblem
from netdesign.models.covering_pricing import Pattern as Pattern
from netdesign.models.covering_pricing import Prices as Prices
from netdesign.models.covering_pricing import Pricing as Pricing
from netdesign.models.covering_pricing import as_list, check_amounts, check_finite
from netdesign.models.errors import InputError
from netdesign.models.keys import as_read, read_key, saved_key
from netdesign.models.protocols import Evaluation, Table, counted

SHORTFALL = 1e-6
"""The share of a demand that a design may miss through rounding. Whole amounts are not rounded."""

EXACT_FLOATS = 2**53
"""Below this, floats add whole numbers without rounding."""

SENSES = ">=", "=", "<="


def check_sense(name: str, sense: Any) -> None:
    if not isinstance(sense, str) or sense not in SENSES:
        raise InputError(f"{name} is {sense!r}; it must be '>=', '=' or '<='")


def _check_known(name: str, given: Any, known: Mapping[Hashable, Any], place: str) -> None:
    if not isinstance(given, Mapping):
        raise InputError(f"{name} must map keys of {place} to values, not be a {type(given).__name__}")
    if strangers := [key for key in given if key not in known]:
        raise InputError(f"{name} has {strangers[0]!r}, which is not in {place}")


def _later(default: Any) -> Any:
    return field(default=default, kw_only=True, metadata={"added_later": True})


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
        By key: what the patterns must use in all; at least that, unless `senses` says otherwise.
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
    senses
        By key of `demand`, or one for all: ">=", "=" or "<=". A key that is left out has ">=".
    least
        By group: the fewest patterns that must be taken from it.
    heuristics
        Functions like `price`. They are tried in order, and `price` only once none finds a pattern that
        improves. They prove nothing.
    tolerance
        `price` may pass over patterns that improve by less than this. The bound allows for it.
    first_patterns
        By group: patterns to start from. They must be among those that `price` chooses from.
    """

    model: ClassVar[str] = CoveringDesign.model

    demand: Mapping[Hashable, float]
    limits: Mapping[Hashable, int]
    price: Pricing
    ceiling: float
    whole_costs: bool = False
    first_prices: Mapping[Hashable, float] | None = None
    exact: bool = _later(True)
    senses: Mapping[Hashable, str] | str = _later(">=")
    least: Mapping[Hashable, int] | None = _later(None)
    heuristics: Sequence[Pricing] = _later(())
    tolerance: float = _later(0.0)
    first_patterns: Mapping[Hashable, Sequence[Pattern]] | None = _later(None)

    def __post_init__(self) -> None:
        check_amounts("demand", self.demand)
        check_amounts("limits", self.limits)
        for group, limit in self.limits.items():
            check_whole(f"limits[{group!r}]", limit, 0)
        if not (self.demand and self.limits):
            raise InputError("a covering problem needs a key in demand and a group in limits")
        check_finite("ceiling", self.ceiling)
        check_flag("whole_costs", self.whole_costs)
        self._check_rows()
        self._check_pricing()
        self._check_guesses()
        vars(self).update({name: dict(v) for name, v in vars(self).items() if isinstance(v, Mapping)})

    def _check_rows(self) -> None:
        if isinstance(self.senses, str):
            check_sense("senses", self.senses)
        else:
            _check_known("senses", self.senses, self.demand, "demand")
            for key, sense in self.senses.items():
                check_sense(f"senses[{key!r}]", sense)
        if self.least is not None:
            _check_known("least", self.least, self.limits, "limits")
            for group, least in self.least.items():
                check_whole(f"least[{group!r}]", least, 0)

    def _check_pricing(self) -> None:
        if not isinstance(self.heuristics, Iterable):
            raise InputError(f"heuristics is {self.heuristics!r}; it must be a list of functions like price")
        vars(self).update(heuristics=tuple(self.heuristics))
        named = {"price": self.price} | {f"heuristics[{k}]": each for k, each in enumerate(self.heuristics)}
        for name, function in named.items():
            if not callable(function):
                raise InputError(f"{name} is {function!r}; it must be a function of a group and the prices")
        check_flag("exact", self.exact)
        check_nonnegative("tolerance", self.tolerance)
        check_finite("tolerance", self.tolerance)

    def _check_guesses(self) -> None:
        if self.first_prices is not None:
            _check_known("first_prices", self.first_prices, self.demand, "demand")
            for key, price in self.first_prices.items():
                check_finite(name := f"first_prices[{key!r}]", price)
                if self.sense(key) == ">=":
                    check_nonnegative(name, price)
                elif self.sense(key) == "<=" and price > 0:
                    raise InputError(f"{name} is {price!r}; the price of a '<=' demand is at most 0")
        if self.first_patterns is not None:
            _check_known("first_patterns", self.first_patterns, self.limits, "limits")
            listed = {group: as_list(given) for group, given in self.first_patterns.items()}
            for group, patterns in listed.items():
                for pattern in patterns:
                    self.check_pattern(group, pattern)
            vars(self).update(first_patterns=listed)

    def sense(self, key: Hashable) -> str:
        """That of a key of `demand`."""
        return self.senses if isinstance(self.senses, str) else self.senses.get(key, ">=")

    @property
    def defaults(self) -> dict[str, Any]:
        return {}

    @cached_property
    def _keys_as_read(self) -> dict[Hashable, Hashable]:
        """Its own keys and groups, by what a saved design has in their place where that differs."""
        return {read: key for key in (*self.demand, *self.limits) if (read := as_read(key)) != key}

    def sizes(self) -> str:
        return counted(demand=len(self.demand), group=len(self.limits))

    def infeasibility(self) -> str | None:
        """Apart from a `least` above its limit, only the search can tell."""
        for group, least in (self.least or {}).items():
            if least > self.limits[group]:
                return f"group {group!r} must give {least} patterns, but its limit is {self.limits[group]}"
        return None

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
        for group, pattern, times in adopted.picks:
            self.check_pattern(group, pattern)
            taken[group] += times
            if taken[group] > (limit := self.limits.get(group, 0)):
                raise InputError(f"the design takes more than the {limit} patterns that group {group!r} has")
        for group, least in (self.least or {}).items():
            if taken[group] < least:
                raise InputError(
                    f"the design takes {taken[group]} of group {group!r}, whose least is {least}"
                )
        for key, used in self.unequal(adopted).items():
            if (sense := self.sense(key)) != (">=" if used > self.demand[key] else "<="):
                wanted = {">=": "", "=": "exactly ", "<=": "at most "}[sense] + f"{self.demand[key]:.15g}"
                raise InputError(f"the design has {used:.15g} of {key!r}, whose demand is {wanted}")
        return adopted

    def unequal(self, design: CoveringDesign) -> dict[Hashable, float]:
        """By key: what a design uses, where that is more or less than the demand."""
        used, rounded = dict.fromkeys(self.demand, 0.0), set()
        for _, pattern, times in design.picks:
            for key in pattern.uses.keys() & used.keys():
                used[key] += times * pattern.uses[key]
                if pattern.uses[key] % 1:
                    rounded.add(key)

        def differs(key: Hashable, wanted: float) -> bool:
            whole = key not in rounded and wanted % 1 == 0 and wanted < EXACT_FLOATS
            return abs(used[key] - wanted) > (0 if whole else SHORTFALL * wanted)

        return {key: used[key] for key, wanted in self.demand.items() if differs(key, wanted)}

    def evaluate(self, design: Any) -> Evaluation:
        """Checks demands and limits. A pattern's own cost and validity are the pricing function's word."""
        return Evaluation({"patterns": math.fsum(n * p.cost for _, p, n in self.adopt(design).picks)})
