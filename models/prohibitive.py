"""Huge costs that stand for "forbidden".

Beside a cost of 1e15 the others drown in rounding and in the engines' tolerances, and a bound is no proof.
So solvers work on a copy of the problem in which such entries are forbidden outright.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from netdesign.models.arrays import Bools, Floats, Ints, compact
from netdesign.models.errors import InputError, RoundingError

DEARER = 1000.0
"""An entry is removed if it alone costs this many times a known design. Ordinary data are far from that,
and engines can bear it."""

HUGE, LEAP = 1e8, 1e4
"""A value looks typed to forbid if it is at least this, and this many times any that is not."""

BEYOND_CURRENCIES = 1e14
"""Below this, costs of one kind that are all huge may just be in dong or rupiah."""

LEAST_SHARE = 1e-6
"""Split demand may use a little of a dear lane. What is prohibitive even at this share could carry no
more than a billionth of a customer's demand in any optimum, which is rounding."""

TAKEN = "taken as forbidden"

Criterion: TypeAlias = Callable[[Floats, Floats], Bools]
"""Marks entries, from their values as given and from the least that a design pays if it uses them."""


class Given(NamedTuple):
    """An array of a problem, with the ids along each of its axes."""

    name: str
    values: Floats
    axes: Sequence[Sequence[str]]
    penalty: bool = False
    """Whether it prices breaking a rule, so that one huge value for all its entries may mean "never"."""
    places: Ints | None = None
    """If the values are only some entries of such an array: where each stands when it is flattened."""

    @property
    def largest(self) -> float:
        return largest(self.values)

    def describe(self) -> str:
        """Its largest entry."""
        values = compact(self.values)
        place, shape = np.argmax(values == self.largest), values.shape
        if self.places is not None:
            place, shape = self.places[place], tuple(len(ids) or 1 for ids in self.axes)
        index = np.unravel_index(place, shape)
        ids = ", ".join(repr(ids[int(k)]) for ids, k in zip(self.axes, index, strict=True) if len(ids))
        return f"{self.name}[{ids}] = {self.largest:g}"


class Screened(NamedTuple):
    problem: Any
    notes: tuple[str, ...] = ()
    suspect: str = ""
    """A huge entry, which may be to blame if the arithmetic fails."""
    ceiling: float = np.inf
    """What a design may cost that was ruled out on an estimate. No bound above this is a proof."""

    @contextmanager
    def blamed(self) -> Iterator[None]:
        try:
            yield
        except RoundingError as error:
            if not self.suspect:
                raise
            raise InputError(
                f"{self.suspect} is too far from the other values to compute with ({error}); "
                "write inf for a lane that is forbidden, or use a smaller value"
            ) from None


class Entries(Protocol):
    """The costs of a problem in which none is negative."""

    given: list[Given]
    floor: float
    """The limits that are tried start above this. It may be what every design costs at the least."""
    dearest: float
    """No one entry makes a design pay more."""

    def without(self, criterion: Criterion) -> Any:
        """The problem with these entries forbidden. It may be infeasible, or raise `InputError`."""

    def some_cost(self, problem: Any) -> float:
        """At least what a design of such a problem costs; inf if none is known."""


def largest(values: Floats, below: float = np.inf) -> float:
    values = compact(values)
    return float(values.max(where=values < below, initial=0))


def typed_from(arrays: Iterable[Floats], huge: float = HUGE, leap: float = LEAP) -> float:
    """The least value that looks typed to forbid, or inf."""
    arrays = [compact(array) for array in arrays]
    high = np.unique(np.concatenate([array[(array >= huge) & (array < np.inf)] for array in arrays]))
    if not len(high):
        return np.inf
    below = np.append(max(largest(array, huge) for array in arrays) or high[0], high[:-1])
    return float(high.min(where=high >= leap * below, initial=np.inf))


def _meant_to_forbid(given: Sequence[Given]) -> float:
    """The least value that stands out among its own kind, or that is of a kind that dwarfs all others."""
    least = min(typed_from([each.values]) for each in given)
    for each in given:
        others = max(other.largest for other in given if other is not each)
        if each.largest >= max(HUGE if each.penalty else BEYOND_CURRENCIES, LEAP * others):
            least = min(least, typed_from([each.values, np.array([others])]))
    return least


def typical(costs: Floats) -> float:
    """The median of the positive costs that do not look typed to forbid, or 0."""
    ordinary = costs[(costs > 0) & (costs < typed_from([costs]))]
    return float(np.median(ordinary)) if len(ordinary) else 0.0


def _restricted(entries: Entries, criterion: Criterion) -> tuple[Any, str | None]:
    try:
        return (problem := entries.without(criterion)), problem.infeasibility()
    except InputError as error:
        return None, str(error)


def _above(limit: float) -> Criterion:
    return lambda _, least: least > limit


def _limits(entries: Entries) -> Iterator[float]:
    """Rising, for as long as a design within one could show an entry to be prohibitive."""
    positive = (float(g.values.min(where=g.values > 0, initial=np.inf)) for g in entries.given)
    limit = entries.floor or min(positive)
    while DEARER * limit < entries.dearest:
        yield (limit := 10 * limit)


def unavoidable(example: str, reason: str) -> str:
    return (
        f"values such as {example} look meant to forbid, but with inf in their place {reason}; "
        "so they count as they stand, and the gap is a share of a total that they may swamp"
    )


def screen(problem: Any, entries: Entries) -> Screened:
    """Forbid what costs far more than a known design. No optimum uses that, so every bound still holds."""
    notes, worst = [], max(entries.given, key=lambda each: each.largest)
    typed = typed_from(each.values for each in entries.given) if worst.largest >= HUGE else np.inf
    for limit in _limits(entries):
        cheap, reason = _restricted(entries, _above(limit))
        if reason is None:
            # Beside a design that is free, all else would seem prohibitive.
            known = entries.some_cost(cheap) or max(largest(each.values, typed) for each in entries.given)
            if DEARER * known < entries.dearest:
                problem = entries.without(_above(DEARER * known))
                notes.append(
                    f"what alone costs over {DEARER:,.0f} times a whole design was {TAKEN}; "
                    f"the largest value is {worst.describe()}"
                )
            if known < np.inf:
                break
    if typed == np.inf:
        return Screened(problem, tuple(notes))
    meant = _meant_to_forbid(entries.given)
    if meant < np.inf and (reason := _restricted(entries, lambda given, _: given >= meant)[1]) is not None:
        notes.append(unavoidable(worst.describe(), reason))
    return Screened(problem, tuple(notes), worst.describe())
