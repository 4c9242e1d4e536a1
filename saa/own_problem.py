"""Sample average approximation for a problem class of the user's own."""

import pickle
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

import numpy as np
from numpy.typing import ArrayLike

from netdesign.engines.run import BOUND_EXCESS, Run
from netdesign.engines.solver import Solver
from netdesign.models.errors import InputError
from netdesign.models.protocols import Evaluation
from netdesign.models.result import Result
from netdesign.models.risk import CVaR, checked_risk
from netdesign.saa.listed import Limits, Outcome, Sampler
from netdesign.saa.risk import objective

METHODS = ("draw", "solve_sample", "costs")


class SampledProblem(Protocol):
    """All that `SampleAverageApproximation` needs of a class of your own. It minimises.

    A sample and a design may be anything that pickles. Two more things are optional: an attribute `risk`, a
    `CVaR` that `solve_sample` minimises in place of the mean; and a method `solve_mean(sample)`, which gives
    the design for the sample's mean scenario, for the value of the stochastic solution.
    """

    def draw(self, count: int, rng: np.random.Generator) -> Any:
        """Independent, equally likely scenarios."""

    def solve_sample(self, sample: Any, time_limit: float | None, gap: float) -> tuple[Any, float | None]:
        """The best design for a sample, and a bound on any design's objective there, or None for none."""

    def costs(self, design: Any, sample: Any) -> ArrayLike:
        """What a design costs in each scenario, with all that can be decided later decided at its best."""


class OwnProblem:
    """A `SampledProblem`, as a run sees one."""

    model: ClassVar[str] = "sampled"

    def __init__(self, given: Any) -> None:
        self.given, self.defaults = given, dict[str, Any]()
        self.risk = risk = checked_risk(getattr(given, "risk", None))
        self.averse: CVaR | None = risk if risk and risk.level and risk.weight else None

    def describe(self) -> str:
        return str(self.given.describe()) if hasattr(self.given, "describe") else type(self.given).__name__

    def infeasibility(self) -> None:
        return None

    def adopt(self, design: Any) -> Any:
        return design


@dataclass(frozen=True)
class _OwnSolver(Solver):
    """Hands a sample to the user's `solve_sample`."""

    name: ClassVar[str] = "solve_sample"
    model: ClassVar[str] = OwnProblem.model
    sample: Any = None

    def begin(self, problem: OwnProblem, run: Run) -> None:
        pass

    def search(self, problem: OwnProblem, run: Run) -> None:
        seconds = None if run.remaining == np.inf else run.remaining
        answer = problem.given.solve_sample(self.sample, seconds, run.gap)
        if not isinstance(answer, tuple) or len(answer) != 2:
            raise InputError(
                f"solve_sample gave {answer!r}; it must give a design and a bound, or None for that"
            )
        design, bound = answer
        if design is not None:
            costs = _costs(problem, design, self.sample)
            cost = objective(problem.averse, costs)
            if bound is not None and bound > cost + BOUND_EXCESS * abs(cost):
                raise InputError(
                    f"solve_sample gave a bound of {bound:.10g} and a design that costs {cost:.10g}"
                )
            run.hold(design, Evaluation({"cost": cost}))
        if bound is not None:
            run.prove(min(bound, run.objective))


def _costs(problem: OwnProblem, design: Any, sample: Any) -> Any:
    values = np.asarray(problem.given.costs(design, sample), float)
    if values.ndim != 1 or not len(values) or np.isnan(values).any():
        raise InputError(
            f"costs gave an array of shape {values.shape}; it must give a number for each scenario"
        )
    return values


class OwnSampling:
    """The `Sampling` of an `OwnProblem`."""

    solvers: ClassVar[tuple[Any, ...]] = (_OwnSolver(),)
    scenarios: ClassVar[int] = 30

    def __init__(self, problem: OwnProblem, sampler: Sampler | None) -> None:
        self._problem, self.draw = problem, sampler or problem.given.draw
        self.has_mean = hasattr(problem.given, "solve_mean")

    def solve(self, solver: Any, sample: Any, start: Any, limits: Limits) -> Result:
        if not isinstance(solver, _OwnSolver):
            raise InputError(f"{self._problem.describe()} solves its own samples, so leave out `solver`")
        return _OwnSolver(sample).solve(self._problem, **limits)

    def solve_mean(self, solver: Any, sample: Any, limits: Limits) -> Any:
        return self._problem.given.solve_mean(sample)

    def first_stage(self, design: Any) -> Hashable:
        return pickle.dumps(design)

    def outcome(self, design: Any, sample: Any, limits: Limits) -> Outcome:
        values = _costs(self._problem, design, sample)
        return Outcome(values, {"cost": float(values.mean())})

    def presented(self, design: Any, limits: Limits) -> Any:
        return design
