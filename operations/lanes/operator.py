"""Running one problem on one topology after another."""

from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from netdesign.engines.backend import Backend
from netdesign.engines.parallel.threads import Batch
from netdesign.engines.run import Run
from netdesign.models.arrays import Bools, Floats, Ints, dot, require_memory
from netdesign.models.lanes import LaneProblem
from netdesign.models.protocols import Evaluation
from netdesign.operations.lanes.matrix import Matrix, backlogs
from netdesign.operations.lanes.products import ProductOutcome, Products, Start
from netdesign.operations.lanes.rolling import Plans, carry_out
from netdesign.operations.lanes.rounding import RoundedDays
from netdesign.operations.lanes.trucks import TruckDay, trucks_for
from netdesign.operations.lanes.window import INDEX, Layers, Window, renumbered

PARTS = ("transport", "holding", "backlog")

SHARED_WORK = 5_000
"""The fewest window nodes × days that are worth threads."""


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
    products: list[ProductOutcome]
    evaluation: Evaluation
    usage: Floats
    planned: Bools
    gaps: Floats


class Forecast(NamedTuple):
    """A topology's best plan for the first window. `plans` has each product's, on `links`."""

    mask: Bools
    cost: float
    used: Bools
    links: Ints
    plans: list[Plans]


class _Begun(NamedTuple):
    """A linear run under way. `batch` runs the products in `waiting`, for which `products` has None."""

    mask: Bools
    like: Outcome | None
    products: list[ProductOutcome | None]
    waiting: list[int]
    batch: Batch[tuple[ProductOutcome | None, int]]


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
        self.problem, self._run = problem, run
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
        self._products = Products(problem, self.layers, run, general, promised)
        self._shared = run.threads > 1 and T * days * N >= SHARED_WORK and not general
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
        for k, (product, solves) in zip(begun.waiting, begun.batch.answers(), strict=True):
            begun.products[k] = product
            if solves:
                self._run.stats["piqp_solves"] += solves
        done = [product for product in begun.products if product is not None]
        return self._outcome(mask, done, np.zeros(last)) if len(done) == len(self._products.goods) else None

    def _window(self, mask: Bools) -> tuple[Ints, Window]:
        links = np.append(np.flatnonzero(mask), self.layers.stock)
        return links, self.layers.window(links)

    def _begin(self, mask: Bools, like: Outcome | None, last: int, finish: bool, alone: bool) -> _Begun:
        """If the topology is `alone` and has one product to run, that stays on this thread."""
        links, window = self._window(mask)
        products: list[ProductOutcome | None] = [None] * len(self._products.goods)
        within = np.append(mask, np.ones(len(self.layers.stock), np.bool_))
        if like is not None and not (mask & ~like.mask).any():
            products = [c if within[c.links[c.trajectory.planned]].all() else None for c in like.products]
        waiting = [k for k in self._slowest_first if products[k] is None]
        if like is None:
            starts: list[Start] = [None] * len(waiting)
            self._products.compile(links, window)
        else:
            models = [like.products[k] for k in waiting]
            # Most products last ran on the same links.
            earlier = {id(model.links): model.links for model in models}
            numbers = {key: renumbered(old, links, window.days) for key, old in earlier.items()}
            starts = [(model.trajectory.plans, numbers[id(model.links)]) for model in models]
        tasks = [
            partial(self._products.operate, k, links, window, start, last, finish)
            for k, start in zip(waiting, starts, strict=True)
        ]
        shared = self._shared and (len(tasks) > 1 or not alone)
        return _Begun(mask, like, products, waiting, Batch(self._run.workers if shared else None, tasks))

    def _with_trucks(self, mask: Bools, last: int, finish: bool) -> Outcome | None:
        links, window = self._window(mask)
        problem, run, truck_cost = self.problem, self._run, self.layers.truck_cost[mask]
        trajectories, gaps = (
            [self._products.trajectory(window, k, last) for k in range(len(self._products.goods))],
            np.zeros(last),
        )
        rounded = cache(partial(RoundedDays, problem, window, np.append(truck_cost, problem.holding_cost)))
        for t in range(last):
            days = min(window.days, len(problem.supply) - t)
            nets, flows, prices = zip(
                *(self._products.plan(window, k, trajectory, t) for k, trajectory in enumerate(trajectories)),
                strict=True,
            )
            if problem.rounds_trucks:
                hurry = run.stopped and self._hurry
                plan, gaps[t] = rounded(days).solve(nets, np.array(flows), np.array(prices), hurry)
            else:
                matrix = Matrix(window, days)
                relaxed = np.array([matrix.completed(x, net) for x, net in zip(flows, nets, strict=True)])
                day = TruckDay(problem, matrix, nets, truck_cost, self._products.scratch())
                plan, gaps[t] = day.solve(relaxed, self._backend, run)
            if run.stopped and not finish:
                return None
            for x, goods, trajectory in zip(plan, self._products.goods, trajectories, strict=True):
                arcs = np.flatnonzero(x[: days * window.links])
                carry_out(window, goods, trajectory, t, arcs.astype(INDEX), x[arcs], len(arcs))
            run.report("trucks", f"day {t + 1} of {last} with {len(truck_cost)} links")
        return self._outcome(
            mask,
            [self._products.outcome(k, links, trajectory) for k, trajectory in enumerate(trajectories)],
            gaps,
        )

    def _outcome(self, mask: Bools, products: list[ProductOutcome], gaps: Floats) -> Outcome:
        layers, count = self.layers, len(mask)
        moved, planned = (
            np.zeros((len(products), len(layers.unit_cost))),
            np.zeros(len(layers.unit_cost), np.bool_),
        )
        for row, product in zip(moved, products, strict=True):
            row[product.links] = product.moved
            planned[product.links[product.trajectory.planned]] = True
        spent = moved.sum(axis=0) * layers.unit_cost
        transport = spent[:count].sum()
        if self.problem.whole_trucks:
            load = np.sum([product.trajectory.shipped[:, : mask.sum()] for product in products], axis=0)
            transport = trucks_for(load, self.problem.truck_capacity).sum(axis=0) @ layers.truck_cost[mask]
            # A day solved to a gap may come out differently when any link goes.
            planned[:count] = mask
        parts = transport, spent[count:].sum(), sum(product.backlog_cost for product in products)
        evaluation = Evaluation(dict(zip(PARTS, map(float, parts), strict=True)))
        return Outcome(mask, products, evaluation, dot(self._weights, moved)[:count], planned[:count], gaps)

    def foresee(self, mask: Bools, like: Forecast | None = None) -> Forecast:
        """Plan day 0's whole window with linear costs, starting from the plan for a similar topology."""
        if like is not None and not (mask & ~like.mask).any() and not (like.used & ~mask).any():
            return like._replace(mask=mask)
        links, window = self._window(mask)
        cost, moved = 0.0, np.zeros(len(self.layers.unit_cost))
        renumber = links[:0] if like is None else renumbered(like.links, links, window.days)
        trajectories = [self._products.trajectory(window, k, 1) for k in range(len(self._products.goods))]
        for k, penalty in enumerate(self.problem.backlog_cost):
            net, flows, _ = self._products.plan(
                window, k, trajectories[k], 0, like and (like.plans[k], renumber)
            )
            cost += dot(flows, window.cost) + (backlogs(window, window.days, flows, net) ** 2 @ penalty).sum()
            moved[links] += flows.reshape(window.days, -1).sum(axis=0)
        return Forecast(
            mask,
            float(cost),
            moved[: len(mask)] > 0,
            links,
            [trajectory.plans for trajectory in trajectories],
        )

    def first_window(self, mask: Bools) -> tuple[float, Bools]:
        """The least cost of day 0's whole window with linear costs, and the links that it uses."""
        found = self.foresee(mask)
        return found.cost, found.used
