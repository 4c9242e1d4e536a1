"""The constraints that Shu and Sun's model does not have: checking them as they are given."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from netdesign.models.arrays import (
    Bools,
    Floats,
    check_flag,
    check_nonnegative,
    compact,
    frozen,
    numbers,
    shaped,
    whole_numbers,
)
from netdesign.models.cost_functions import linear_rate as linear_rate
from netdesign.models.errors import InputError
from netdesign.models.limits import GroupLimits as GroupLimits
from netdesign.models.limits import check_coverage, checked_group_limits, count_range, label
from netdesign.models.risk_pooling.lane_costs import LaneCosts
from netdesign.models.risk_pooling.lane_tables import LaneTable

CONSTRAINTS: Mapping[str, Callable[[Any], object]] = {
    "capacities": lambda p: np.isfinite(compact(p.capacity)).any(),
    "split demand": lambda p: not p.single_sourcing,
    "a number of sites": lambda p: p.min_open > 0 or p.max_open is not None,
    "site groups": lambda p: bool(p.group_limits),
    "unserved demand": lambda p: np.isfinite(compact(p.unserved_cost)).any(),
    "coverage": lambda p: p.coverage > 0,
}
"""As features of a problem."""


def checked(
    shape: tuple[int, int, int],
    capacity: ArrayLike | None = None,
    single_sourcing: bool = True,
    min_open: int = 0,
    max_open: int | None = None,
    site_groups: Iterable[object] | None = None,
    group_limits: GroupLimits | None = None,
    unserved_cost: ArrayLike | None = None,
    covers: ArrayLike | None = None,
    coverage: float = 0.0,
) -> dict[str, Any]:
    """The arguments as a problem keeps them."""
    P, J, n = shape
    check_flag("single_sourcing", single_sourcing)
    least, most = count_range("min_open", min_open, "max_open", max_open)
    check_coverage(coverage)
    if coverage and covers is None:
        raise InputError("coverage needs coverage_distance, or covers, to say which sites cover a customer")
    groups = _groups(site_groups, J)
    if isinstance(group_limits, Mapping) and group_limits and groups is None:
        raise InputError("group_limits needs site_groups, to say which sites are in each group")
    unserved = _unlimited("unserved_cost", unserved_cost, (P, n), "scenarios, customers")
    return {
        "capacity": _unlimited("capacity", capacity, (P, J), "scenarios, sites"),
        "single_sourcing": bool(single_sourcing),
        "min_open": least,
        "max_open": most,
        "site_groups": groups,
        "group_limits": checked_group_limits(group_limits or {}, groups or ()),
        "unserved_cost": unserved,
        "prices_unserved": bool(np.isfinite(compact(unserved)).any()),
        "covers": None if covers is None else _covers(covers, (J, n)),
        "coverage": float(coverage),
    }


def _unlimited(name: str, given: ArrayLike | None, shape: tuple[int, int], axes: str) -> Floats:
    return shaped(name, numbers(name, math.inf if given is None else given, infinite=True), shape, axes)


def _covers(given: ArrayLike, shape: tuple[int, int]) -> Bools:
    is_mask = getattr(given, "dtype", None) == np.bool_
    marks = np.array(given if is_mask else whole_numbers("covers", given, 1), np.bool_)
    return shaped("covers", frozen(marks), shape, "sites, customers")


def within(distance: Floats | LaneTable, limit: float, covers: object = None) -> Bools:
    """`covers` from a `coverage_distance`."""
    check_nonnegative("coverage_distance", limit)
    if covers is not None:
        raise InputError("coverage_distance and covers say the same thing; give one of them")
    if isinstance(distance, LaneTable) and len(distance) == 1:
        return np.asarray(LaneCosts(distance.shape, distance.within(limit)).allowed()[0])
    distance = np.asarray(distance)
    near = np.array(distance <= limit, ndmin=3)
    # A lane that a scenario forbids serves no one there, so it may as well cover.
    marks: Bools = np.asarray(near.any(axis=0))
    if (marks & ~near & np.isfinite(distance)).any():
        raise InputError(
            "a lane is within coverage_distance in some scenarios only; give covers, which holds for all"
        )
    return marks


def _groups(given: Iterable[object] | None, sites: int) -> tuple[str | None, ...] | None:
    if given is None:
        return None
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise InputError("site_groups must list a group for each site in turn, or None for a site in none")
    if len(groups := tuple(map(label, given))) != sites:
        raise InputError(f"site_groups has {len(groups)} entries, but there are {sites} sites")
    return groups


def throughput_rate(problem: Any) -> Floats | None:
    """G's slopes if G is linear and H is zero, so that every cost belongs to a lane or a site. Else None."""
    safety = linear_rate(problem.variance_cost, problem.variance)
    return None if safety is None or safety.any() else linear_rate(problem.throughput_cost, problem.mean)


def check_split(problem: Any) -> None:
    if not problem.single_sourcing and throughput_rate(problem) is None:
        raise InputError(
            "single_sourcing=False needs a variance_cost of zero, and a throughput_cost that is zero or "
            "linear: the variance of a split demand depends on how its orders are split. Keep single "
            "sourcing, or leave out the costs of inventory, as inventory_weight=0 does"
        )
