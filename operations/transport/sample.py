"""A location-transportation problem with its demand fixed: the orders of some scenarios."""

import copy
import math
import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from netdesign.engines.threads import Answer, Task, share
from netdesign.models.arrays import Bools, Floats, Ints, as_floats, numbers, shaped
from netdesign.models.errors import InputError, TooLargeError, unknown
from netdesign.models.transport import LocationTransportProblem
from netdesign.operations.transport.charges import CAPACITY, Rates, add_lone_charges, split_orders
from netdesign.operations.transport.days import MOST_SETS, Remainders, Shipments, Workspace, route_days
from netdesign.operations.transport.routes import RouteSet

ROUTINGS = ("exact", "savings")

MOST_MIXES = 10**6
"""Of truck types for one order, which (29) tries in turn."""

BATCH = 120
"""Days in one task: enough to outweigh handing it to a thread."""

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
        self._between = problem.miles[problem.shape[0] :, problem.shape[0] :].copy()
        self._local, self._halt = threading.local(), np.zeros(1, np.bool_)
        self._check_mixes()
        self.rest = self.full_trucks(np.zeros(len(amount)))[0]
        partial = np.flatnonzero(self.rest)
        self.partial = partial[np.lexsort((self.rest[partial], day[partial]))]
        """The order that each of `remainders` is left from."""
        starts = np.searchsorted(day[self.partial], np.arange(days + 1))
        self.remainders = Remainders(starts, point[self.partial], self.rest[self.partial])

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

    def changed(self, **changes: Any) -> Self:
        """The same orders with another `routing`, `admitted` or `stopped`."""
        twin = copy.copy(self)
        vars(twin).update(changes)
        return twin

    def _check_mixes(self) -> None:
        largest, capacities = self.amount.max(initial=0), self.rates.trucks[:, CAPACITY]
        if math.prod(largest / capacities[:-1] + 1) > MOST_MIXES or largest / capacities[-1] > 1e8:
            raise TooLargeError(
                f"an order of {largest:g} fills trucks of {', '.join(f'{c:g}' for c in capacities)} in "
                "too many ways; check that orders and capacities are in one unit, or use fewer truck types"
            )

    def scratch_counts(self) -> Ints:
        """What `fill_trucks` counts in."""
        return np.empty((2, len(self.rates.trucks)), np.int64)

    def full_trucks(self, miles: Floats) -> Floats:
        """(2, orders): the rest of each order, and the charge for its full trucks over these miles."""
        found = np.empty((2, len(miles)))
        split_orders(self.rates.trucks, self.amount, miles, self.scratch_counts(), found)
        return found

    def map(self, work: Callable[[Task], Answer], tasks: Iterable[Task]) -> list[Answer]:
        """Do tasks on all threads, and return the answers in order."""

        return share(self.workers, work, tasks, self.stopped, self._halt)

    def batches(self, count: int | None = None) -> list[Ints]:
        """The first `count` days, or all, in tasks."""
        days = np.arange(self.days)[:count]
        return [days[start : start + BATCH] for start in range(0, len(days), BATCH)]

    def workspace(self, sets: int = MOST_SETS) -> Workspace:
        """This thread's own, with room for this many routes."""
        spaces: dict[int, Workspace] = vars(self._local)  # type: ignore[assignment]
        if sets not in spaces:
            orders = int(np.diff(self.remainders.starts).max())
            spaces[sets] = Workspace.empty(orders, sets, self.rates.max_stops, self._between, self._halt)
        return spaces[sets]

    def route(
        self, depot: int, serves: Bools, days: Ints, shipments: Shipments = NO_SHIPMENTS
    ) -> tuple[Floats, Bools]:
        """What a depot's routes save on each of `days`, and whether that is proven the most."""
        saving, proven = np.empty(len(days)), np.empty(len(days), np.bool_)
        rules = self.rates, self.admitted, self.routing == "exact"
        route_days(
            self.remainders,
            days,
            serves,
            self.miles[depot],
            *rules,
            self.workspace(),
            saving,
            proven,
            shipments,
        )
        return saving, proven

    def route_all(
        self, assignment: Ints, depots: Sequence[int], count: int | None = None, shipments: Any = NO_SHIPMENTS
    ) -> tuple[Floats, Bools]:
        """`route` for some depots on the first `count` days, or on all: (depots, days)."""
        serves = {depot: assignment == depot for depot in depots}
        tasks = [(depot, days) for depot in depots for days in self.batches(count)]
        found = self.map(lambda task: self.route(task[0], serves[task[0]], task[1], shipments), tasks)
        saving, proven = (
            np.concatenate(parts).reshape(len(depots), -1) for parts in zip(*found, strict=True)
        )
        return saving, proven

    @cached_property
    def mean_demand(self) -> Floats:
        """(P,) over the horizon."""
        return np.asarray(self.weight * np.bincount(self.point, self.amount, self.problem.shape[1]))

    @cached_property
    def lone_charges(self) -> Floats:
        """(2, L, P): the expected charges for full trucks and for remainders, were no truck shared."""

        def of_depot(miles: Floats) -> Floats:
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
