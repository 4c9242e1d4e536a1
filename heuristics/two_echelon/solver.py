"""What the two-echelon solvers share: the list of the best sets of centres."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from sortedcontainers import SortedList

from netdesign.engines.parallel.threads import Answer, OutOfTimeError, Task, share
from netdesign.engines.run import Run
from netdesign.engines.solver import Solver
from netdesign.models.arrays import Bools, check_whole
from netdesign.models.prohibitive import Screened, screen
from netdesign.models.two_echelon import Alternative, TwoEchelonProblem
from netdesign.models.two_echelon.prohibitive import EchelonEntries
from netdesign.operations.two_echelon.network import Network, NetworkDesign

SHORT_WORK = 50_000
"""Lanes. An ascent over fewer ends within a fraction of a second."""


class Shortlist:
    """A run's network, its limits on centres by place, and the best plan for each of its best sets."""

    def __init__(self, problem: TwoEchelonProblem, run: Run, length: int) -> None:
        self.problem, self.run, self.net, self.length = problem, run, Network.of(problem), length
        self.must_open = np.append(True, problem.forced_open[problem.n_sources :])
        self.may_open = np.append(True, ~problem.forced_closed[problem.n_sources :])
        self.fewest = problem.min_regional
        self.most = len(self.may_open) if problem.max_regional is None else problem.max_regional
        self.halt = np.zeros(1, np.bool_)
        self.plans = SortedList(key=lambda plan: plan.cost)
        self.add(NetworkDesign.of(problem, run.design, run.objective))

    def map(self, work: Callable[[Task], Answer], tasks: Iterable[Task]) -> list[Answer]:
        return share(self.run.workers, work, tasks, lambda: self.run.stopped, self.halt)

    def call(self, work: Callable[[], Answer], size: int) -> Answer:
        """Do one piece of work. If its `size` is large, in a thread, so that the run can stop it."""
        return work() if size < SHORT_WORK else self.map(lambda _: work(), [None])[0]

    def admits(self, opened: Bools) -> bool:
        centrals, regionals = (part.sum() for part in np.split(opened[1:], [self.net.first_regional - 1]))
        forced = (opened >= self.must_open).all() and (opened <= self.may_open).all()
        return bool(forced and centrals <= 1 and self.fewest <= regionals <= self.most)

    @property
    def last_cost(self) -> float:
        """What a new set must beat to be listed."""
        return float(self.plans[-1].cost) if len(self.plans) == self.length else math.inf

    def find(self, opened: Bools) -> NetworkDesign | None:
        return next((plan for plan in self.plans if (plan.opened == opened).all()), None)

    def add(self, plan: NetworkDesign) -> None:
        rival = self.find(plan.opened)
        if plan.cost < (self.last_cost if rival is None else rival.cost):
            self.plans.discard(rival or plan)
            self.plans.add(plan)
            del self.plans[self.length :]
            if plan.cost < self.run.objective:
                self.run.offer(plan.design(self.problem))

    def alternatives(self) -> tuple[Alternative, ...]:
        """The run's design and then the others, all costed by `evaluate`."""
        found = (self.problem.evaluate(plan.design(self.problem)) for plan in self.plans)
        others = [
            Alternative(e.design, e.costs) for e in found if (e.design.open != self.run.design.open).any()
        ]
        others.sort(key=lambda alternative: alternative.objective)
        return (Alternative(self.run.design, self.run.costs), *others)[: self.length]


@dataclass(frozen=True, kw_only=True)
class EchelonSolver(Solver):
    """A solver that also lists the best distinct sets of centres.

    Attributes
    ----------
    alternatives
        How many, the best included.
    """

    model: ClassVar[str] = TwoEchelonProblem.model
    handles: ClassVar[frozenset[str] | None] = frozenset(
        {"forced sites", "number of centres", "central-only products", "penalty by customer"}
    )

    alternatives: int = 10

    def __post_init__(self) -> None:
        super().__post_init__()
        check_whole("alternatives", self.alternatives, 1)

    def screened(self, problem: TwoEchelonProblem) -> Screened:
        return screen(problem, EchelonEntries(problem))

    def search(self, problem: TwoEchelonProblem, run: Run) -> None:
        shortlist = Shortlist(problem, run, self.alternatives)
        try:
            with suppress(OutOfTimeError):
                self.improve(shortlist, run)
        finally:
            run.alternatives = shortlist.alternatives()

    @abstractmethod
    def improve(self, shortlist: Shortlist, run: Run) -> None:
        """Add plans to the shortlist. It may end by `OutOfTimeError`."""
