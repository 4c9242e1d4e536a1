"""Roads and depots of a location-transportation problem that are meant to be forbidden."""

from typing import Any

import numpy as np

from netdesign.models.arrays import Floats, frozen
from netdesign.models.prohibitive import (
    TAKEN,
    Criterion,
    Given,
    Screened,
    screen,
    typed_from,
    unavoidable,
)

LONGEST_ROAD, LEAP = 1e6, 1e3
"""No road has this many miles, and this many times those of any other."""


class _DepotEntries:
    """All designs have the same revenue, so their costs rank them."""

    def __init__(self, problem: Any, demand: Floats) -> None:
        self._problem, self._demand = problem, demand
        names = "fixed_cost", "unit_value"
        self.given = [Given(name, getattr(problem, name), [problem.depot_ids]) for name in names]
        self._least = problem.fixed_cost[:, None] + problem.unit_value[:, None] * demand
        self.floor = float(self._least.min(axis=0, where=problem.allowed, initial=np.inf).max())
        self.dearest = float(self._least.max())

    def without(self, criterion: Criterion) -> Any:
        problem = self._problem
        allowed = problem.allowed & ~criterion(
            np.maximum(problem.fixed_cost, problem.unit_value)[:, None], self._least
        )
        return problem.altered(
            allowed=frozen(allowed),
            fixed_cost=frozen(problem.fixed_cost * allowed.any(axis=1)),
            unit_value=frozen(problem.unit_value * (allowed & (self._demand > 0)).any(axis=1)),
        )

    def some_cost(self, problem: Any) -> float:
        """With a truck of its own, at the dearest rates, for what is left of each day's order."""
        design, (capacity, rate, minimum, _) = problem.simple_design(), problem.tariff.trucks.T
        miles = problem.depot_miles[design.assignment, np.arange(len(self._demand))]
        freight = (self._demand / capacity.min() + problem.days) @ np.maximum(
            rate.max() * miles, minimum.max()
        )
        goods = problem.unit_value[design.assignment] @ self._demand
        return float(problem.fixed_cost[design.open].sum() + goods + freight)


def _without_endless_roads(problem: Any) -> Screened:
    """Their cost is no guide: a point that has no order in a sample could be given one for nothing."""
    typed = typed_from([problem.miles, np.ones(1)], LONGEST_ROAD, LEAP)
    if typed == np.inf:
        return Screened(problem)
    places, (depots, _) = (*problem.depot_ids, *problem.point_ids), problem.shape
    example, endless = Given("miles", problem.miles, (places, places)).describe(), problem.miles >= typed
    notes = [f"roads of {typed:g} miles or more, such as {example}, were {TAKEN}"]
    if (cut_off := ~(problem.allowed & ~endless[:depots, depots:]).any(axis=0)).any():
        shortest = problem.depot_miles <= LEAP * problem.depot_miles.min(axis=0)
        endless[:depots, depots:] &= ~(cut_off & shortest)
        notes.append(
            unavoidable(example, f"no depot can serve point {problem.point_ids[cut_off.argmax()]!r}")
        )
    miles, allowed = np.where(endless, np.inf, problem.miles), problem.allowed & ~endless[:depots, depots:]
    return Screened(problem.altered(miles=frozen(miles), allowed=frozen(allowed)), tuple(notes), example)


def screened(problem: Any, demand: Floats) -> Screened:
    """`demand` is each point's mean over the horizon, (P,)."""
    roads = _without_endless_roads(problem)
    depots = screen(roads.problem, _DepotEntries(roads.problem, demand))
    return Screened(depots.problem, roads.notes + depots.notes, depots.suspect or roads.suspect)
