"""The links-against-cost frontier that every lane solver fills in, and the settings that they share."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from netdesign.engines.backend import check_backend
from netdesign.engines.run import Run
from netdesign.engines.solver import Solver
from netdesign.models.arrays import Bools, Floats, check_nonnegative, check_whole
from netdesign.models.errors import InputError
from netdesign.models.lanes import FrontierPoint, LaneProblem
from netdesign.models.lanes.prohibitive import screened
from netdesign.models.lanes.series import resample
from netdesign.models.prohibitive import Screened
from netdesign.models.protocols import Evaluation
from netdesign.operations.lanes.operator import Operator, Outcome
from netdesign.operations.lanes.simulation import recorded, shortfall, unsolved_days

SAME_COST = 1e-9
"""Two runs of one topology from different starts agree to this share."""


@dataclass(frozen=True, kw_only=True)
class LaneSolver(Solver):
    """The settings of every lane solver. A subclass writes `explore`.

    Attributes
    ----------
    factor
        F: the design is the smallest on the frontier that costs at most this times the full network.
    series
        Judge each topology on this many series: the problem's own, and others drawn by `resample`. A
        frontier's cost is then the mean ratio to the full network, times that network's own cost.
    backend
        For whole trucks by MIP: "highs", which "auto" also means here, or "gurobi".
    """

    model: ClassVar[str] = LaneProblem.model
    handles: ClassVar[frozenset[str] | None] = frozenset({"whole trucks"})

    factor: float = 1.01
    series: int = 1
    backend: str = "auto"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_nonnegative("factor", self.factor)
        if not 1 <= self.factor < math.inf:
            raise InputError(f"factor is {self.factor}; it must be at least 1, such as 1.01 for 1% more")
        check_whole("series", self.series, 1)
        check_backend(self.backend)

    def screened(self, problem: LaneProblem) -> Screened:
        return screened(problem)

    def begin(self, problem: LaneProblem, run: Run) -> None:
        """The first design is the full network, which `Frontier` runs."""

    def search(self, problem: LaneProblem, run: Run) -> None:
        frontier = Frontier(problem, self, run)
        try:
            self.explore(frontier, run)
        finally:
            frontier.publish()

    @abstractmethod
    def explore(self, frontier: "Frontier", run: Run) -> None:
        """Have the frontier evaluate topologies until there is nothing left to try, or the run stops."""


class Trial(NamedTuple):
    """A topology, with its run on each series."""

    mask: Bools
    cost: float
    outcomes: list[Outcome]

    @property
    def usage(self) -> Floats:
        return np.asarray(np.mean([outcome.usage for outcome in self.outcomes], axis=0))

    @property
    def planned(self) -> Bools:
        return np.asarray(np.any([outcome.planned for outcome in self.outcomes], axis=0))


class Entry(NamedTuple):
    cost: float
    mask: Bools
    own: Evaluation
    """On the problem's own series, as are the daily `gaps`."""
    gaps: Floats


class Frontier:
    """Evaluates topologies, keeps the `best` for each number of links, and gives the run the chosen one."""

    def __init__(self, problem: LaneProblem, settings: LaneSolver, run: Run) -> None:
        self.problem, self.candidates, self._run = problem, problem.candidates, run
        seeds = np.random.SeedSequence(run.seed).generate_state(settings.series - 1).tolist()
        self.problems = [problem, *(resample(problem, seed) for seed in seeds)]
        self._operators = [Operator(each, run, backend=settings.backend) for each in self.problems]
        self.best: dict[int, Entry] = {}
        self._chosen = math.inf
        run.stats.update(simulations=0, unsolved_days=0)
        if problem.day_method == "rounding" and not problem.whole_trucks:
            run.note("day_method 'rounding' has no effect, as whole_trucks is not set")

        everything, began = np.ones(len(self.candidates), np.bool_), run.elapsed
        outcomes = [self._whole(everything)]
        run.reserved = 0.0 if problem.whole_trucks else run.elapsed - began
        others = (operator.operate(everything) for operator in self._operators[1:])
        outcomes += [outcome for outcome in others if outcome is not None]
        costs = np.array([outcome.evaluation.objective for outcome in outcomes])
        self.weights = np.where(costs > 0, costs[0] / np.where(costs > 0, costs, 1), 1.0) / len(costs)
        self.limit = settings.factor * costs[0] * (1 + SAME_COST)
        self.full = self._record(everything, outcomes)
        if run.start is not None:
            self.evaluate(self.candidates.mask(run.start.links), finish=True)

    def _whole(self, mask: Bools) -> Outcome:
        """The run that `simulate` would make."""
        outcome = self._operators[0].operate(mask, finish=True)
        assert outcome is not None
        return outcome

    def evaluate(
        self, mask: Bools, like: Trial | None = None, finish: bool = False, then: Bools | None = None
    ) -> Trial | None:
        """Run an admissible topology, starting from a similar one. None if the run stops first.

        `then` is the topology that will probably be next, from the same start. Idle threads begin it.
        """
        outcomes = []
        for k, operator in enumerate(self._operators[: len(self.weights)]):
            if self._run.stopped and not finish:
                return None
            if (outcome := operator.operate(mask, like and like.outcomes[k], finish, then=then)) is None:
                return None
            outcomes.append(outcome)
        return self._record(mask, outcomes)

    def _record(self, mask: Bools, outcomes: list[Outcome]) -> Trial:
        run, count = self._run, int(mask.sum())
        cost = float(self.weights @ [outcome.evaluation.objective for outcome in outcomes])
        run.stats["simulations"] += 1
        run.stats["unsolved_days"] += sum(len(unsolved_days(self.problem, o.gaps)) for o in outcomes)
        if cost < self.cost_at(count) * (1 - SAME_COST):
            self.best[count] = Entry(cost, mask, outcomes[0].evaluation, outcomes[0].gaps)
            if count <= self._chosen and (cost <= self.limit or len(self.best) == 1):
                self._chosen = count
                run.hold(self.problem.adopt(self.candidates.matrix(mask)), outcomes[0].evaluation)
                run.details = lambda: recorded(self.problem, outcomes[0]).details()
        run.report("links", f"{self._chosen} links; trying {count}")
        return Trial(mask, cost, outcomes)

    def cost_at(self, count: int) -> float:
        return self.best[count].cost if count in self.best else math.inf

    @property
    def chosen(self) -> int:
        """The fewest links that are within the factor."""
        return int(self._chosen)

    def publish(self) -> None:
        """Hand the run its frontier, and say how the design stands on it."""
        run, links, entry = self._run, self.candidates, self.best[self.chosen]
        if not self.problem.whole_trucks and self.chosen < len(links):
            # Warm starts round differently, and the objective is to be the very number that `evaluate` gives.
            own = recorded(self.problem, self._whole(entry.mask))
            run.hold(run.design, own)
            if len(self.weights) == 1:
                self.best[self.chosen] = entry = entry._replace(cost=own.objective)
        ends = np.column_stack([links.origin, links.destination])
        run.frontier = {
            n: FrontierPoint(e.cost, ends[e.mask], links.nodes) for n, e in sorted(self.best.items())
        }
        ratio = entry.cost / self.full.cost if self.full.cost else 1.0
        run.stats.update(cost_ratio=ratio, link_ratio=self.chosen / links.fewest)
        run.notes.append(
            f"{self.chosen} of {len(links)} links cost {ratio:.4f} times the full network; "
            f"the smallest admissible network has {links.fewest}"
        )
        if text := shortfall(self.problem, entry.gaps):
            run.notes.append(f"For this design, {text}")
        elif run.stats["unsolved_days"]:
            run.notes.append(
                f"For other topologies, {run.stats['unsolved_days']} days were not solved to day_gap"
            )


def flipped(mask: Bools, link: int) -> Bools:
    """A copy of a topology with one link added or dropped."""
    changed = mask.copy()
    changed[link] ^= True
    return changed
