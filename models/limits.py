"""Checking what several families are given alike: counts of open sites, coverage and probabilities."""

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from netdesign.models.arrays import Floats, check_nonnegative, check_whole
from netdesign.models.errors import InputError, unknown

GroupLimits: TypeAlias = Mapping[Any, tuple[int | None, int | None]]

PROBABILITY_TOLERANCE = 1e-6
"""How far from 1 the probabilities may sum: thirds and ninths typed to seven places pass."""


def label(given: object) -> str | None:
    """An id as text, or None for an empty cell. A column with gaps holds 5.0 for 5."""
    if isinstance(given, float | np.floating):
        return None if math.isnan(given) else str(int(given) if float(given).is_integer() else given)
    return None if given is None else str(given) or None


def _count(name: str, given: Any) -> int:
    """A spreadsheet or a sweep gives 5.0 for 5."""
    whole = isinstance(given, float | np.floating) and float(given).is_integer()
    check_whole(name, count := int(given) if whole else given, 0)
    return int(count)


def count_range(low_name: str, low: Any, high_name: str, high: Any) -> tuple[int, int | None]:
    unlimited = high is None or (isinstance(high, Real) and float(high) == math.inf)
    least, most = _count(low_name, 0 if low is None else low), None if unlimited else _count(high_name, high)
    if most is not None and least > most:
        raise InputError(f"{low_name} is {least}, which is more than {high_name}, {most}")
    return least, most


def checked_group_limits(
    given: GroupLimits, groups: Iterable[str | None]
) -> dict[str, tuple[int, int | None]]:
    """`groups` holds each site's."""
    if not isinstance(given, Mapping):
        raise InputError(f"group_limits is {given!r}; it must map each group to (least, most)")
    known, limits = dict.fromkeys(name for name in groups if name is not None), {}
    for key, pair in given.items():
        if (name := label(key)) is None or name not in known:
            raise InputError(f"group_limits: {unknown('group', str(key), known)}")
        if name in limits:
            raise InputError(f"group_limits holds {name!r} more than once")
        if not isinstance(pair, tuple | list | np.ndarray) or len(pair) != 2:
            raise InputError(f"group_limits[{key!r}] is {pair!r}; it must be (least, most), such as (0, 1)")
        limits[name] = count_range(f"the least of group_limits[{key!r}]", pair[0], "its most", pair[1])
    return limits


def check_coverage(coverage: float) -> None:
    check_nonnegative("coverage", coverage)
    if coverage > 1:
        raise InputError(f"coverage is {coverage}; it is a share between 0 and 1, such as 0.8 for 80%")


def check_probability(probability: Floats) -> None:
    if abs((total := probability.sum()) - 1) > PROBABILITY_TOLERANCE:
        raise InputError(
            f"probability sums to {total:.8g} over the {len(probability)} scenarios; it must sum to 1"
        )
