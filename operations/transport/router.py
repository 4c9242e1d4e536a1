"""Choosing, for each day of a depot, between listing its routes and labelling."""

import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np

from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.operations.transport.charges import Rates
from netdesign.operations.transport.day_columns import Columns, label_day, price_loosely
from netdesign.operations.transport.days import (
    MOST_SETS,
    SETS_IN_REACH,
    Remainders,
    Shipments,
    Workspace,
    record,
    route_days,
)
from netdesign.operations.transport.packing import CLOSED
from netdesign.operations.transport.routes import DEEPEST, RouteSet, Subsets, count_sets

CROWDED, FEW_SETS = 40_000, 2**DEEPEST
"""Where a depot's day averages over `CROWDED` sets of orders in reach that fit a truck, labelling is needed
anyway. It then takes every day with more than `FEW_SETS`, from where it is the quicker."""

Space = TypeVar("Space")


def is_crowded(reached: Iterable[tuple[Remainders, Bools]], depot_days: int, rates: Rates) -> bool:
    """From each depot's remainders, and the points in its reach."""
    sets = Subsets.empty()
    days = (
        load[start:end][reach[point[start:end]]]
        for (starts, point, load), reach in reached
        for start, end in pairwise(starts.tolist())
    )
    counts = (count_sets(day, len(day), rates.largest, rates.max_stops, SETS_IN_REACH, sets) for day in days)
    return any(total > CROWDED * depot_days for total in accumulate(counts))


class Memory:
    """Each thread's workspaces, for days of at most so many orders."""

    def __init__(self, orders: int, between: Floats) -> None:
        self._orders, self._between, self._local = orders, between, threading.local()
        self.halt = np.zeros(1, np.bool_)

    def own(self, make: Callable[..., Space], *sizes: int) -> Space:
        spaces: dict[Any, Space] = vars(self._local)
        if (make, sizes) not in spaces:
            spaces[make, sizes] = make(self._orders, *sizes, self._between, self.halt)
        return spaces[make, sizes]


class Labelled(NamedTuple):
    """The answers of `label_day`. They hold until the thread's next."""

    work: Columns
    orders: int
    saving: float
    solved: bool


@dataclass(frozen=True)
class Router:
    """One depot's remainders and miles, and how to route them."""

    remainders: Remainders
    miles: Floats
    rates: Rates
    admitted: RouteSet
    exactly: bool
    labelling: bool
    crowded: bool
    memory: Memory

    def label(self, serves: Bools, t: int, level: Floats | None = None) -> Labelled:
        """Route a day by labelling, or with (P,) levels of the points only bound it."""
        work, whole = self.memory.own(Columns.empty, self.rates.max_stops), level is None
        level = np.ones(len(serves)) if level is None else level
        # A read-only mask would have all of it compiled a second time.
        found = label_day(self.remainders, t, serves.copy(), self.miles, self.rates, level, whole, work)
        return Labelled(work, *found)

    def loose_prices(self, serves: Bools, days: Ints) -> Floats:
        """(P,): a quick bound on what each point can add to the saving of these days."""
        work, prices = self.memory.own(Columns.empty, self.rates.max_stops), np.zeros(len(serves))
        rules = serves.copy(), self.miles, self.rates
        for t in days.tolist():
            n = price_loosely(self.remainders, t, *rules, work.day, work.nearest, work.dual)
            prices[work.day.point[:n]] += work.dual[:n]
        return prices

    def _list(self, serves: Bools, days: Ints, sets: int, shipments: Shipments) -> tuple[Floats, Bools]:
        saving, proven = np.empty(len(days)), np.empty(len(days), np.bool_)
        work = self.memory.own(Workspace.empty, sets, self.rates.max_stops)
        rules = self.rates, self.admitted, self.exactly
        route_days(self.remainders, days, serves, self.miles, *rules, work, saving, proven, shipments)
        return saving, proven

    def route(self, serves: Bools, days: Ints, shipments: Shipments) -> tuple[Floats, Floats]:
        """What routes save on each of `days`, and at most how much more others could: 0 if proven, or inf."""
        # A route's marginal cost is known only to listing, which must then take every day.
        sets = SETS_IN_REACH if self.admitted.threshold > -np.inf else FEW_SETS if self.crowded else MOST_SETS
        saving, proven = self._list(serves, days, sets, shipments)
        slack = np.where(proven, 0.0, np.inf)
        for d in np.flatnonzero(~proven).tolist() if self.exactly and self.labelling else ():
            if self.memory.halt[0]:
                break
            found = self.label(serves, int(days[d]))
            if self.crowded and not found.solved:
                (saving[d],), (proven[d],) = self._list(serves, days[d : d + 1], MOST_SETS, shipments)
            if found.saving > saving[d] and len(shipments.lead):
                record(found.work.day, found.work.plan, found.orders, self.rates, shipments)
            saving[d], bound = max(saving[d], found.saving), found.work.bound.value
            slack[d] = 0.0 if proven[d] or found.solved or bound <= saving[d] * CLOSED else bound - saving[d]
        return saving, slack
