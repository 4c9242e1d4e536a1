"""Running one problem on one topology after another."""

from dataclasses import dataclass
from functools import cache, partial
from threading import get_ident
from typing import NamedTuple

import numpy as np

from netdesign.engines.backend import Backend
from netdesign.engines.run import Run
from netdesign.engines.threads import Batch
from netdesign.models.arrays import Bools, Floats, Ints, dot, require_memory
from netdesign.models.lanes import LaneProblem
from netdesign.models.protocols import Evaluation
from netdesign.operations.lanes.active_set import Scratch
from netdesign.operations.lanes.matrix import GeneralDays, Matrix, backlogs
from netdesign.operations.lanes.rolling import Goods, Plans, Trace, add_up, carry_out, plan_day, roll
from netdesign.operations.lanes.rounding import RoundedDays
from netdesign.operations.lanes.trucks import TruckDay, trucks_for
from netdesign.operations.lanes.window import INDEX, Layers, Window, renumbered

PARTS = ("transport", "holding", "backlog")

LEAST_PENALTY = 1e-9
"""The method divides by β. Where β is zero, a typical backlog is given this share of its transport cost."""

SHARED_WORK, SLICE_WORK = 5_000, 100_000
"""In window nodes × days: the least that is worth threads, and the most between looks at the clock."""


class Course(NamedTuple):
    """One product's run. The trace has a column for each of `links`: candidates, and then the stocks."""

    links: Ints
    trace: Trace
    moved: Floats
    """The total in each column."""
    backlog_cost: float
    planned: Ints = np.zeros(0, np.int64)
    """Those of `links` that any plan used, if only for a later day. The others change nothing."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """A topology's run.

    Attributes
    ----------
    usage, planned : (candidates,)
        Hendriks et al.'s (6); and whether the run could change if the link were dropped.
    gaps : (T,)
        The relative gap to which each day was solved.
    """

    mask: Bools
    courses: list[Course]
    evaluation: Evaluation
    usage: Floats
    planned: Bools
    gaps: Floats


class Forecast(NamedTuple):
    """A topology's best plan for the first window. `plans` has each product's, on `links` as in `Course`."""

    mask: Bools
    cost: float
    used: Bools
    links: Ints
    plans: list[Plans]


class _Begun(NamedTuple):
    """A linear run under way. `batch` runs the products in `waiting`, for which `courses` has None."""

    mask: Bools
    like: Outcome | None
    courses: list[Course | None]
    waiting: list[int]
    batch: Batch[tuple[Course | None, int]]


class Operator:
    """Simulates topologies of one problem, within a run's deadline and on its threads.

    Parameters
    ----------
    general
        Solve every linear window with PIQP, not only those on which the network method fails.
    backend
        For whole trucks.
    promised : (days, K, W)
        Goods on their way into stock at the start.
    bound_only
        It will be asked only to `foresee`.
    hurry
        Once the run has stopped, rounded days go without a search.
    """

    def __init__(
        self,
        problem: LaneProblem,
        run: Run,
        general: bool = False,
        backend: str = "auto",
        promised: Floats | None = None,
        bound_only: bool = False,
        hurry: bool = False,
    ) -> None:
        self._hurry = hurry
        self.problem, self._run, self._general, self._promised = problem, run, general, promised
        (T, K, S), W, N = problem.supply.shape, problem.counts[1], problem.candidates.nodes
        days, links = min(problem.horizon, T), len(problem.candidates)
        size = (
            16 * (1 if bound_only else T) * K * (links + (6 * days + 1) * N)
            + 8 * (run.threads + 1) * (days * (S + W)) ** 2
            + 48 * days * links
        )
        require_memory(
            size, f"simulating {problem.describe()}", "use a shorter horizon, or fewer days or links"
        )
        self.layers = Layers(problem, days)
        self._goods = [self._product(k) for k in range(K)]
        self._slice = max(SLICE_WORK // (days * N), 1)
        self._shared = run.threads > 1 and T * days * N >= SHARED_WORK and not general
        self._spaces: dict[int, Scratch] = {}
        self._ahead: _Begun | None = None
        values = problem.backlog_cost.mean(axis=1)
        # Urgent goods are split among more links, and threads end closer together if those go first.
        self._slowest_first: list[int] = np.argsort(-values).tolist()
        self._weights = (values / values.max() if values.any() else np.ones(K)) / T
        if problem.whole_trucks and not problem.rounds_trucks and not bound_only:
            # What a topology costs must not depend on the search's seed, or on which engines are installed.
            inner = run.inner(problem)
            inner.seed = 0
            self._backend = Backend("highs" if backend == "auto" else backend, inner)
            run.backend = inner.backend

    def _product(self, k: int) -> Goods:
        problem = self.problem
        supply, demand, penalty = (
            problem.supply[:, k].copy(),
            problem.demand[:, k].copy(),
            problem.backlog_cost[k],
        )
        amount = (supply.sum() + demand.sum()) / len(supply) or 1.0
        least = LEAST_PENALTY * (self.layers.typical_cost / amount or penalty.max() or 1.0)
        return Goods(supply, demand, np.where(penalty > 0, penalty, least))

    def _trace(self, window: Window, k: int, days: int) -> Trace:
        trace = Trace.empty(window, days, window.days + int(self.problem.delay.max(initial=0)))
        trace.backlog[0], trace.arrivals[0] = (
            self.problem.initial_backlog[k],
            self.problem.initial_inventory[k],
        )
        if self._promised is not None:
            trace.arrivals[: len(self._promised)] += self._promised[:, k]
        return trace

    def _scratch(self) -> Scratch:
        """This thread's own."""
        if (thread := get_ident()) not in self._spaces:
            self._spaces[thread] = Scratch.empty(self.layers.window(np.arange(len(self.layers.unit_cost))))
        return self._spaces[thread]

    def operate(
        self,
        mask: Bools,
        like: Outcome | None = None,
        finish: bool = False,
        days: int | None = None,
        then: Bools | None = None,
    ) -> Outcome | None:
        """Run the first `days` days, or all. Returns None if the run stops first, unless told to `finish`.

        `like` is the run of a similar topology. Its plans are where the solver starts, and a product that
        planned nothing on the links that differ is not run again. `then` is the mask that will probably be
        asked for next, with the same `like`: threads go on to it as they fall idle, which changes no result.
        """
        whole = len(self.problem.supply)
        last = whole if days is None else days
        if self.problem.whole_trucks:
            return self._with_trucks(mask, last, finish)
        begun, self._ahead = self._ahead, None
        if begun and (finish or last < whole or begun.like is not like or (begun.mask != mask).any()):
            begun.batch.abandon()
            begun = None
        begun = begun or self._begin(mask, like, last, finish, alone=then is None)
        if then is not None and self._shared:
            self._ahead = self._begin(then, like, whole, finish=False, alone=False)
        for k, (course, solves) in zip(begun.waiting, begun.batch.answers(), strict=True):
            begun.courses[k] = course
            if solves:
                self._run.stats["piqp_solves"] += solves
        done = [course for course in begun.courses if course is not None]
        return self._outcome(mask, done, np.zeros(last)) if len(done) == len(self._goods) else None

    def _begin(self, mask: Bools, like: Outcome | None, last: int, finish: bool, alone: bool) -> _Begun:
        """If the topology is `alone` and has one product to run, that stays on this thread."""
        links = np.append(np.flatnonzero(mask), self.layers.stock)
        window = self.layers.window(links)
        courses: list[Course | None] = [None] * len(self._goods)
        within = np.append(mask, np.ones(len(self.layers.stock), np.bool_))
        if like is not None and not (mask & ~like.mask).any():
            courses = [c if within[c.planned].all() else None for c in like.courses]
        waiting = [k for k in self._slowest_first if courses[k] is None]
        if like is None:
            starts: list[tuple[Plans, Ints] | None] = [None] * len(waiting)
            # No days, so that any compiling happens here, before the threads start.
            idle = self._trace(window, 0, 1)
            roll(window, self._goods[0], idle, self._scratch(), idle.plans, links, 0, 0)
            self._course(0, links, idle)
        else:
            models = [like.courses[k] for k in waiting]
            # Most products last ran on the same links.
            earlier = {id(model.links): model.links for model in models}
            numbers = {key: renumbered(old, links, window.days) for key, old in earlier.items()}
            starts = [(model.trace.plans, numbers[id(model.links)]) for model in models]
        tasks = [
            partial(self._alone, k, links, window, start, last, finish)
            for k, start in zip(waiting, starts, strict=True)
        ]
        shared = self._shared and (len(tasks) > 1 or not alone)
        return _Begun(mask, like, courses, waiting, Batch(self._run.workers if shared else None, tasks))

    def _alone(
        self, k: int, links: Ints, window: Window, start: tuple[Plans, Ints] | None, last: int, finish: bool
    ) -> tuple[Course | None, int]:
        """One product's run, and the number of its days that went to PIQP."""
        goods, trace, work = self._goods[k], self._trace(window, k, last), self._scratch()
        plans, renumber = start or (trace.plans, links[:0])
        general, t, solves = GeneralDays(window, goods, trace, work), 0, 0
        while t < last:
            if self._run.stopped and not finish:
                return None, solves
            end = min(t + self._slice, last)
            if self._general or (t := roll(window, goods, trace, work, plans, renumber, t, end)) < end:
                general.step(t)
                t, solves = t + 1, solves + 1
        return self._course(k, links, trace), solves

    def _course(self, k: int, links: Ints, trace: Trace) -> Course:
        moved, squares = np.zeros(len(links)), np.zeros(trace.backlog.shape[1])
        add_up(trace.shipped, trace.backlog, moved, squares)
        planned = links[trace.planned.reshape(-1, len(links)).any(axis=0)]
        return Course(links, trace, moved, float(squares @ self.problem.backlog_cost[k]), planned)

    def _relaxed(
        self, window: Window, k: int, trace: Trace, t: int, start: tuple[Plans, Ints] | None = None
    ) -> tuple[Floats, Floats, Floats]:
        """Day t's window for one product: its data, and its best flows and its prices at linear costs."""
        goods, work, plans = self._goods[k], self._scratch(), trace.plans
        days = min(window.days, len(goods.supply) - t)
        if not self._general and plan_day(
            window, goods, trace, work, *start or (plans, window.cheapest[:0]), t
        ):
            arcs, flows = plans.arcs[t, : plans.size[t]], plans.flows[t, : plans.size[t]]
            best = np.bincount(arcs, flows, days * window.links).astype(np.float64)
            return work.net.copy(), best, work.balance.price.copy()
        self._run.stats["piqp_solves"] += 1
        matrix, x = GeneralDays(window, goods, trace, work).plan(t)
        return work.net.copy(), x[: matrix.arcs], np.zeros(len(work.net))

    def _with_trucks(self, mask: Bools, last: int, finish: bool) -> Outcome | None:
        links = np.append(np.flatnonzero(mask), self.layers.stock)
        window = self.layers.window(links)
        problem, run, truck_cost = self.problem, self._run, self.layers.truck_cost[mask]
        traces, gaps = [self._trace(window, k, last) for k in range(len(self._goods))], np.zeros(last)
        rounded = cache(partial(RoundedDays, problem, window, np.append(truck_cost, problem.holding_cost)))
        for t in range(last):
            days = min(window.days, len(problem.supply) - t)
            nets, flows, prices = zip(
                *(self._relaxed(window, k, trace, t) for k, trace in enumerate(traces)), strict=True
            )
            if problem.rounds_trucks:
                hurry = run.stopped and self._hurry
                plan, gaps[t] = rounded(days).solve(nets, np.array(flows), np.array(prices), hurry)
            else:
                matrix = Matrix(window, days)
                relaxed = np.array([matrix.completed(x, net) for x, net in zip(flows, nets, strict=True)])
                day = TruckDay(problem, matrix, nets, truck_cost, self._scratch())
                plan, gaps[t] = day.solve(relaxed, self._backend, run)
            if run.stopped and not finish:
                return None
            for x, goods, trace in zip(plan, self._goods, traces, strict=True):
                arcs = np.flatnonzero(x[: days * window.links])
                carry_out(window, goods, trace, t, arcs.astype(INDEX), x[arcs], len(arcs))
            run.report("trucks", f"day {t + 1} of {last} with {len(truck_cost)} links")
        return self._outcome(mask, [self._course(k, links, trace) for k, trace in enumerate(traces)], gaps)

    def _outcome(self, mask: Bools, courses: list[Course], gaps: Floats) -> Outcome:
        layers, count = self.layers, len(mask)
        moved, planned = (
            np.zeros((len(courses), len(layers.unit_cost))),
            np.zeros(len(layers.unit_cost), np.bool_),
        )
        for row, course in zip(moved, courses, strict=True):
            row[course.links] = course.moved
            planned[course.planned] = True
        spent = moved.sum(axis=0) * layers.unit_cost
        transport = spent[:count].sum()
        if self.problem.whole_trucks:
            load = np.sum([course.trace.shipped[:, : mask.sum()] for course in courses], axis=0)
            transport = trucks_for(load, self.problem.truck_capacity).sum(axis=0) @ layers.truck_cost[mask]
            # A day solved to a gap may come out differently when any link goes.
            planned[:count] = mask
        parts = transport, spent[count:].sum(), sum(course.backlog_cost for course in courses)
        evaluation = Evaluation(dict(zip(PARTS, map(float, parts), strict=True)))
        return Outcome(mask, courses, evaluation, dot(self._weights, moved)[:count], planned[:count], gaps)

    def foresee(self, mask: Bools, like: Forecast | None = None) -> Forecast:
        """Plan day 0's whole window with linear costs, starting from the plan for a similar topology."""
        if like is not None and not (mask & ~like.mask).any() and not (like.used & ~mask).any():
            return like._replace(mask=mask)
        links = np.append(np.flatnonzero(mask), self.layers.stock)
        window, cost, moved = self.layers.window(links), 0.0, np.zeros(len(self.layers.unit_cost))
        renumber = links[:0] if like is None else renumbered(like.links, links, window.days)
        traces = [self._trace(window, k, 1) for k in range(len(self._goods))]
        for k, penalty in enumerate(self.problem.backlog_cost):
            net, flows, _ = self._relaxed(window, k, traces[k], 0, like and (like.plans[k], renumber))
            cost += dot(flows, window.cost) + (backlogs(window, window.days, flows, net) ** 2 @ penalty).sum()
            moved[links] += flows.reshape(window.days, -1).sum(axis=0)
        return Forecast(mask, float(cost), moved[: len(mask)] > 0, links, [trace.plans for trace in traces])

    def first_window(self, mask: Bools) -> tuple[float, Bools]:
        """The least cost of day 0's whole window with linear costs, and the links that it uses."""
        found = self.foresee(mask)
        return found.cost, found.used
