"""A location-transportation problem with its demand fixed: the orders of some scenarios."""

import copy
import math
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from netdesign.engines.parallel.threads import Answer, Task, share
from netdesign.models.arrays import Bools, Floats, Ints, as_floats, numbers, shaped
from netdesign.models.errors import InputError, TooLargeError, unknown
from netdesign.models.transport import LocationTransportProblem, Tariff
from netdesign.operations.transport.charges import (
    Rates,
    add_lone_charges,
    split_cheaply,
    split_orders,
)
from netdesign.operations.transport.days import MOST_SETS, Remainders, Shipments, Workspace
from netdesign.operations.transport.router import Memory, Router, is_crowded
from netdesign.operations.transport.routes import RouteSet

ROUTINGS = ("exact", "savings")

MOST_MIXES = 10**6
"""Of truck types for one order, which (29) tries in turn."""

MOST_TRUCKS = 1e8
"""For one order. The rounding that `FIT` allows for would otherwise near a whole truck."""

BATCH = 120
"""Days in one task: enough to outweigh handing it to a thread."""

PROBE = 40
"""The first days, which tell whether a sample is crowded."""

NO_SHIPMENTS = Shipments.empty(0)


def check_routing(name: str) -> None:
    if name not in ROUTINGS:
        raise InputError(unknown("routing", name, ROUTINGS))


def checked_demand(problem: LocationTransportProblem, demand: ArrayLike) -> Floats:
    """Demand as (m, days, P), without a copy. One scenario may come as (days, P)."""
    array = as_floats("demand", demand)
    shape = (len(array) if array.ndim == 3 else 1, problem.days, problem.shape[1])
    if not array.size:
        raise InputError(f"demand has shape {array.shape}; it needs a scenario")
    if not (array.min() >= 0 and array.max() < 1e100):
        numbers("demand", array)
    return shaped("demand", array, shape, "scenarios, days, points")


class Sample:
    """The days of all scenarios in one row, since they are alike and independent once the design is fixed.

    Parameters
    ----------
    day, point, amount : (orders,)
        Sorted by day.
    days
        Of all `scenarios` together. Where a scenario has fewer than the problem, they stand for all.
    workers, stopped
        The threads, and what tells a pass to raise `OutOfTimeError`.
    """

    routing = "exact"
    admitted = RouteSet()
    labelling = True
    """If False, a day that listing does not prove has the savings heuristic's routes, and no bound."""

    def __init__(
        self,
        problem: LocationTransportProblem,
        day: Ints,
        point: Ints,
        amount: Floats,
        scenarios: int,
        days: int,
        workers: Executor,
        stopped: Callable[[], bool],
    ) -> None:
        self.problem, self.workers, self.stopped = problem, workers, stopped
        self.day, self.point, self.amount, self.scenarios, self.days = day, point, amount, scenarios, days
        self.weight = problem.days / days
        """Turns a total over the sample into an expectation for the horizon."""
        self.rates, self.miles = Rates.of(problem.tariff), problem.depot_miles.copy()
        self._check_mixes()
        self._crowded: dict[int, bool] = {}
        self._by_depot: dict[int, Remainders] | None = {} if problem.tariff.mixes_by_cost else None
        self.rest = self.full_trucks(np.zeros(len(amount)))[0] if self._by_depot is None else amount
        """What full trucks leave of each order. Where that depends on the depot, all of it: see `under`."""
        self.partial, self.remainders = self._sorted(self.rest)
        between = problem.miles[problem.shape[0] :, problem.shape[0] :].copy()
        self._memory = Memory(int(np.diff(self.remainders.starts).max()), between)

    def _sorted(self, rest: Floats) -> tuple[Ints, Remainders]:
        """The order that each remainder is left from, and the remainders."""
        partial = np.flatnonzero(rest)
        partial = partial[np.lexsort((rest[partial], self.day[partial]))]
        starts = np.searchsorted(self.day[partial], np.arange(self.days + 1))
        return partial, Remainders(starts, self.point[partial], rest[partial])

    @classmethod
    def of(
        cls,
        problem: LocationTransportProblem,
        demand: ArrayLike,
        workers: Executor,
        stopped: Callable[[], bool] = bool,
    ) -> Self:
        """From (m, days, P) demand."""
        array = checked_demand(problem, demand)
        cells = np.flatnonzero(array > 0)
        day, point = np.divmod(cells, problem.shape[1])
        return cls(
            problem, day, point, array.flat[cells], len(array), len(array) * problem.days, workers, stopped
        )

    def on_days(self, days: Ints, scenarios: int) -> Self:
        """A sample of only these days, which rise, and of which each of `scenarios` has equally many."""
        kept = np.isin(self.day, days)
        orders = np.searchsorted(days, self.day[kept]), self.point[kept], self.amount[kept]
        return type(self)(self.problem, *orders, scenarios, len(days), self.workers, self.stopped)

    def with_tariff(self, tariff: Tariff) -> Self:
        orders = self.day, self.point, self.amount, self.scenarios, self.days
        return type(self)(self.problem.altered(tariff=tariff), *orders, self.workers, self.stopped)

    def changed(self, **changes: Any) -> Self:
        """The same orders with another `routing`, `admitted`, `labelling` or `stopped`."""
        twin = copy.copy(self)
        vars(twin).update(changes)
        return twin

    def under(self, assignment: Ints) -> Self:
        """The same orders, with the rests that they have at the depots of one design."""
        if self._by_depot is None:
            return self
        rest = self.full_trucks(self.miles[assignment[self.point], self.point])[0]
        partial, remainders = self._sorted(rest)
        return self.changed(rest=rest, partial=partial, remainders=remainders, _by_depot=None)

    def remainders_at(self, depot: int) -> Remainders:
        """Right for the points that this depot may serve."""
        if self._by_depot is None:
            return self.remainders
        if depot not in self._by_depot:
            miles = np.where(self.problem.allowed[depot], self.miles[depot], np.inf)
            self._by_depot[depot] = self._sorted(self.full_trucks(miles[self.point])[0])[1]
        return self._by_depot[depot]

    def _check_mixes(self) -> None:
        largest, capacities = self.amount.max(initial=0), self.rates.trucks.capacity
        mixes = math.prod(largest / capacities[:-1] + 1)
        if self.problem.tariff.mixes_by_cost:
            mixes *= min(largest, self.rates.largest) / capacities[-1] + 1
        if mixes > MOST_MIXES or largest / capacities[-1] > MOST_TRUCKS:
            raise TooLargeError(
                f"an order of {largest:g} fills trucks of {', '.join(f'{c:g}' for c in capacities)} in "
                "too many ways; check that orders and capacities are in one unit, or use fewer truck types"
            )

    def scratch_counts(self) -> Ints:
        """What `fill_trucks` counts in."""
        return np.empty((2, len(self.rates.trucks)), np.int64)

    def full_trucks(self, miles: Floats) -> Floats:
        """(2, orders): the rest of each order, and the charge for its full trucks over these miles."""
        if self.problem.tariff.mixes_by_cost:
            return self._cheapest(miles)[:2]
        found = np.empty((2, len(miles)))
        split_orders(self.rates.trucks, self.amount, miles, self.scratch_counts(), found)
        return found

    def _cheapest(self, miles: Floats) -> Floats:
        found = np.empty((3, len(miles)))
        split_cheaply(self.rates, self.amount, miles, self.scratch_counts(), found)
        return found

    def map(self, work: Callable[[Task], Answer], tasks: Iterable[Task]) -> list[Answer]:
        """Do tasks on all threads, and return the answers in order."""

        return share(self.workers, work, tasks, self.stopped, self._memory.halt)

    def batches(self, count: int | None = None) -> list[Ints]:
        """The first `count` days, or all, in tasks."""
        days = np.arange(self.days)[:count]
        return [days[start : start + BATCH] for start in range(0, len(days), BATCH)]

    def workspace(self, sets: int = MOST_SETS) -> Workspace:
        """This thread's own, with room for this many routes."""
        return self._memory.own(Workspace.empty, sets, self.rates.max_stops)

    @property
    def _admitted_rates(self) -> Rates:
        """With no more stops than any admitted route has."""
        if self.admitted.threshold > -np.inf or self.admitted.segments >= self.rates.max_stops:
            return self.rates
        return self.rates._replace(max_stops=self.admitted.segments)

    @property
    def _may_label(self) -> bool:
        return self.labelling and self.admitted.threshold == -np.inf

    @property
    def crowded(self) -> bool:
        """Whether most days are left to labelling."""
        if self.routing != "exact" or not self._may_label:
            return False
        if (stops := self.admitted.segments) not in self._crowded:
            first, allowed = self.on_days(np.arange(min(self.days, PROBE)), 1), self.problem.allowed
            reached = ((first.remainders_at(depot), reach) for depot, reach in enumerate(allowed))
            self._crowded[stops] = is_crowded(reached, len(allowed) * first.days, self._admitted_rates)
        return self._crowded[stops]

    def router(self, depot: int) -> Router:
        rules = self._admitted_rates, self.admitted, self.routing == "exact", self._may_label, self.crowded
        return Router(self.remainders_at(depot), self.miles[depot], *rules, self._memory)

    def route(
        self, depot: int, serves: Bools, days: Ints, shipments: Shipments = NO_SHIPMENTS
    ) -> tuple[Floats, Bools]:
        """What a depot's routes save on each of `days`, and whether that is proven the most."""
        saving, slack = self.router(depot).route(serves, days, shipments)
        return saving, slack == 0

    def route_and_bound(
        self, assignment: Ints, depots: Sequence[int], count: int | None, shipments: Shipments
    ) -> tuple[Floats, Floats]:
        """`Router.route` for some depots on the first `count` days, or on all: (depots, days)."""
        serves = {depot: assignment == depot for depot in depots}
        tasks = [(depot, days) for depot in depots for days in self.batches(count)]
        found = self.map(lambda task: self.router(task[0]).route(serves[task[0]], task[1], shipments), tasks)
        saving, slack = (np.concatenate(parts).reshape(len(depots), -1) for parts in zip(*found, strict=True))
        return saving, slack

    def route_all(
        self, assignment: Ints, depots: Sequence[int], count: int | None = None, shipments: Any = NO_SHIPMENTS
    ) -> tuple[Floats, Bools]:
        """The same, with whether each day is proven."""
        saving, slack = self.route_and_bound(assignment, depots, count, shipments)
        return saving, slack == 0

    @cached_property
    def mean_demand(self) -> Floats:
        """(P,) over the horizon."""
        return np.asarray(self.weight * np.bincount(self.point, self.amount, self.problem.shape[1]))

    @cached_property
    def lone_charges(self) -> Floats:
        """(2, L, P): the expected charges for full trucks and for remainders, were no truck shared."""

        def of_depot(miles: Floats) -> Floats:
            if self.problem.tariff.mixes_by_cost:
                charges = self._cheapest(miles[self.point])[1:]
                return np.array([np.bincount(self.point, each, len(miles)) for each in charges])
            totals = np.zeros((2, len(miles)))
            add_lone_charges(self.rates, miles, self.point, self.amount, self.scratch_counts(), totals)
            return totals

        return self.weight * np.stack(
            self.map(of_depot, np.where(self.problem.allowed, self.miles, np.inf)), 1
        )

    @cached_property
    def lone_loss(self) -> Floats:
        """(L, P): minus the expected profit from a point, were no truck shared. `inf` where not allowed."""
        problem = self.problem
        margin = (problem.price - problem.unit_value[:, None]) * self.mean_demand
        return np.where(problem.allowed, self.lone_charges.sum(axis=0) - margin, np.inf)

    @cached_property
    def days_of(self) -> list[Ints]:
        """For each point, the days on which it has a rest to ship."""
        ranks = np.argsort(self.remainders.point, kind="stable")
        counts = np.bincount(self.remainders.point, minlength=self.problem.shape[1])
        return np.split(self.day[self.partial][ranks], counts.cumsum()[:-1])
