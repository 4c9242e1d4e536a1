"""Running each product of a problem by itself, with linear costs, on whichever thread asks."""

from threading import get_ident
from typing import NamedTuple

import numpy as np

from netdesign.engines.run import Run
from netdesign.models.arrays import Floats, Ints
from netdesign.models.lanes import LaneProblem
from netdesign.operations.lanes.active_set import Scratch
from netdesign.operations.lanes.matrix import GeneralDays
from netdesign.operations.lanes.rolling import Goods, Plans, Trajectory, add_up, plan_day, roll
from netdesign.operations.lanes.window import Layers, Window

LEAST_PENALTY = 1e-9
"""The method divides by β. Where β is zero, a typical backlog is given this share of its transport cost."""

SLICE_WORK = 100_000
"""The most window nodes × days between looks at the clock."""

Start = tuple[Plans, Ints] | None
"""Plans on another topology, and the number that each of its arcs has on this one."""


class ProductOutcome(NamedTuple):
    """One product's run. The trajectory has a column for each of `links`: candidates, and then the stocks."""

    links: Ints
    trajectory: Trajectory
    moved: Floats
    """The total in each column."""
    backlog_cost: float


class Products:
    """`general` and `promised` are those of `Operator`."""

    def __init__(
        self, problem: LaneProblem, layers: Layers, run: Run, general: bool, promised: Floats | None
    ) -> None:
        self._problem, self._layers, self._run = problem, layers, run
        self._general, self._promised = general, promised
        self.goods = [self._product(k) for k in range(problem.supply.shape[1])]
        self._slice = max(SLICE_WORK // (layers.days * problem.candidates.nodes), 1)
        self._spaces: dict[int, Scratch] = {}

    def _product(self, k: int) -> Goods:
        problem = self._problem
        supply, demand, penalty = (
            problem.supply[:, k].copy(),
            problem.demand[:, k].copy(),
            problem.backlog_cost[k],
        )
        amount = (supply.sum() + demand.sum()) / len(supply) or 1.0
        least = LEAST_PENALTY * (self._layers.typical_cost / amount or penalty.max() or 1.0)
        return Goods(supply, demand, np.where(penalty > 0, penalty, least))

    def trajectory(self, window: Window, k: int, days: int) -> Trajectory:
        trajectory = Trajectory.empty(window, days, window.days + int(self._problem.delay.max(initial=0)))
        trajectory.backlog[0], trajectory.arrivals[0] = (
            self._problem.initial_backlog[k],
            self._problem.initial_inventory[k],
        )
        if self._promised is not None:
            trajectory.arrivals[: len(self._promised)] += self._promised[:, k]
        return trajectory

    def scratch(self) -> Scratch:
        """This thread's own."""
        if (thread := get_ident()) not in self._spaces:
            self._spaces[thread] = Scratch.empty(self._layers.window(np.arange(len(self._layers.unit_cost))))
        return self._spaces[thread]

    def compile(self, links: Ints, window: Window) -> None:
        """Run no days, so that any compiling happens here, before threads start."""
        idle = self.trajectory(window, 0, 1)
        roll(window, self.goods[0], idle, self.scratch(), idle.plans, links, 0, 0)
        self.outcome(0, links, idle)

    def operate(
        self, k: int, links: Ints, window: Window, start: Start, last: int, finish: bool
    ) -> tuple[ProductOutcome | None, int]:
        """One product's run, and the number of its days that went to PIQP."""
        goods, trajectory, work = self.goods[k], self.trajectory(window, k, last), self.scratch()
        plans, renumber = start or (trajectory.plans, links[:0])
        general, t, solves = GeneralDays(window, goods, trajectory, work), 0, 0
        while t < last:
            if self._run.stopped and not finish:
                return None, solves
            end = min(t + self._slice, last)
            if self._general or (t := roll(window, goods, trajectory, work, plans, renumber, t, end)) < end:
                general.step(t)
                t, solves = t + 1, solves + 1
        return self.outcome(k, links, trajectory), solves

    def outcome(self, k: int, links: Ints, trajectory: Trajectory) -> ProductOutcome:
        moved, squares = np.zeros(len(links)), np.zeros(trajectory.backlog.shape[1])
        add_up(trajectory.shipped, trajectory.backlog, moved, squares)
        return ProductOutcome(links, trajectory, moved, float(squares @ self._problem.backlog_cost[k]))

    def plan(
        self, window: Window, k: int, trajectory: Trajectory, t: int, start: Start = None
    ) -> tuple[Floats, Floats, Floats]:
        """Day t's window for one product: its data, and its best flows and its prices at linear costs."""
        goods, work, plans = self.goods[k], self.scratch(), trajectory.plans
        days = min(window.days, len(goods.supply) - t)
        if not self._general and plan_day(
            window, goods, trajectory, work, *start or (plans, window.cheapest[:0]), t
        ):
            arcs, flows = plans.arcs[t, : plans.size[t]], plans.flows[t, : plans.size[t]]
            best = np.bincount(arcs, flows, days * window.links).astype(np.float64)
            return work.net.copy(), best, work.balance.price.copy()
        self._run.stats["piqp_solves"] += 1
        matrix, x = GeneralDays(window, goods, trajectory, work).plan(t)
        return work.net.copy(), x[: matrix.arcs], np.zeros(len(work.net))
