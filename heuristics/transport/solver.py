"""What the location-transportation solvers share: the sample of demand on which they work."""

from abc import abstractmethod
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, ClassVar

from numpy.typing import ArrayLike

from netdesign.engines.parallel.threads import OutOfTimeError
from netdesign.engines.run import Run
from netdesign.engines.solver import Solver
from netdesign.models.arrays import check_whole
from netdesign.models.errors import InputError
from netdesign.models.prohibitive import Screened
from netdesign.models.protocols import counted
from netdesign.models.transport import DepotDesign, LocationTransportProblem
from netdesign.models.transport.prohibitive import screened
from netdesign.operations.transport.evaluation import (
    COMPARED_DAYS,
    DepotEvaluation,
    advice_on_full_trucks,
    could_mix_cheaper,
    operate,
)
from netdesign.operations.transport.sample import Sample, checked_demand

SCENARIOS = 6
"""The paper found this many enough."""

LAST_EVALUATION = 1.5
"""A search stops this many times an evaluation's length before the deadline, to evaluate its last design."""

GRACE = 0.5
"""Seconds. An evaluation that outlasts the time limit by this much is dropped, with its design."""


class Sampled:
    """A problem on one sample of demand, as a run takes it. Only `overdue` cuts an evaluation short."""

    model: ClassVar[str] = LocationTransportProblem.model
    maximise: ClassVar[bool] = True

    def __init__(self, sample: Sample, overdue: Callable[[], bool] = bool) -> None:
        self.sample, self.defaults, self.overdue = sample, sample.problem.defaults, overdue
        self.seen: dict[DepotDesign, tuple[int, str]] = {}
        """The inexact days and the caveat of each design that was evaluated."""

    def describe(self) -> str:
        return f"{self.sample.problem.describe()}, {counted(scenario=self.sample.scenarios)}"

    def infeasibility(self) -> str | None:
        return self.sample.problem.infeasibility()

    def adopt(self, design: Any) -> DepotDesign:
        return self.sample.problem.adopt(design)

    def evaluate(self, design: DepotDesign) -> DepotEvaluation:
        found = operate(self.sample.changed(stopped=self.overdue), design)
        self.seen[design] = found.inexact_days, found.caveat
        return found


def offer(run: Run, assignment: Any) -> bool:
    """Offer a design to a run on a `Sampled` problem, unless it has been offered before."""
    design = run.problem.adopt(assignment)
    return design not in run.problem.seen and run.offer(design)


def answer(run: Run, assignment: Any) -> None:
    """End with a model's own design, even if the plain first one does better, unless it was cut short.

    A warm start is still never made worse.
    """
    design = run.problem.adopt(assignment)
    if run.start is not None or run.stopped:
        offer(run, design)
    elif design != run.design:
        run.hold(design, run.problem.evaluate(design))


@dataclass(frozen=True, kw_only=True, eq=False)
class DepotSolver(Solver):
    """A solver whose objective is the design's profit on one sample, as `evaluate` gives it.

    That overstates what the design will earn, since the sample chose it: see `SampleAverageApproximation`.

    Attributes
    ----------
    demand : (m, days, P)
        The sample.
    scenarios
        Without `demand`, the sample is ``problem.sample(scenarios, seed)``. It has 6 if left out.
    """

    model: ClassVar[str] = LocationTransportProblem.model
    handles: ClassVar[frozenset[str] | None] = frozenset(
        {"several truck types", "LTL rate table", "the cheapest mix of full trucks"}
    )
    labelling: ClassVar[bool] = True
    """False spares compiling it where a rough objective will do."""

    demand: ArrayLike | None = field(default=None, repr=False)
    scenarios: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_whole("scenarios", 1 if self.scenarios is None else self.scenarios, 1)
        if self.demand is not None and self.scenarios is not None:
            raise InputError("give demand or scenarios, not both")

    def screened(self, problem: LocationTransportProblem) -> Screened:
        daily = problem.orders.daily_mean
        if self.demand is not None:
            daily = checked_demand(problem, self.demand).mean(axis=(0, 1))
        return screened(problem, problem.days * daily)

    def begin(self, problem: LocationTransportProblem, run: Run) -> None:
        given = problem.sample(self.scenarios or SCENARIOS, run.seed) if self.demand is None else self.demand
        sample = Sample.of(problem, given, run.workers, lambda: run.stopped).changed(labelling=self.labelling)
        run.problem, started = Sampled(sample), run.elapsed
        offer(run, problem.simple_design() if run.start is None else run.start)
        # A design with fewer depots has larger days, and may take far longer than the first.
        run.problem.overdue = lambda: run.elapsed > run.time_limit + GRACE
        for_advice = 2 * could_mix_cheaper(problem) * min(COMPARED_DAYS / sample.days, 1)
        run.reserved = (LAST_EVALUATION + for_advice) * (run.elapsed - started)

    def search(self, problem: LocationTransportProblem, run: Run) -> None:
        with suppress(OutOfTimeError):
            self.improve(run.problem.sample, run)
        run.stats["inexact_days"], caveat = run.problem.seen[run.design]
        if caveat:
            run.note(caveat)
        with suppress(OutOfTimeError):
            if advice := advice_on_full_trucks(
                run.problem.sample.changed(stopped=run.problem.overdue), run.design
            ):
                run.note(advice)

    @abstractmethod
    def improve(self, sample: Sample, run: Run) -> None:
        """Search on the sample. It may end by `OutOfTimeError`."""
