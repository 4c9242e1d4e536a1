"""Sample average approximation."""

from dataclasses import dataclass
from typing import Any, ClassVar

from netdesign.engines.run import Run
from netdesign.models.errors import InputError
from netdesign.models.supply_network import SupplyNetworkProblem
from netdesign.models.wording import listed
from netdesign.saa import risk as estimates
from netdesign.saa.own_problem import METHODS, OwnProblem
from netdesign.saa.sampling import SAMPLINGS
from netdesign.saa.settings import SamplingSettings
from netdesign.saa.study import Study


@dataclass(frozen=True, eq=False)
class SampleAverageApproximation(SamplingSettings):
    """Solve independent samples, keep the design that does best on fresh scenarios, and say how sure that is.

    `objective` and `costs` are the winner's on yet other scenarios, so they are unbiased. `result.estimate`
    holds the confidence intervals. Those are no proof, so `bound` is None. The run's `gap` is each sample's.
    Under a `risk` the objective errs a little low, which the intervals allow for. It also takes a
    `SampledProblem` of your own.

    Attributes
    ----------
    solver
        Any solver of the problem's family, or its name. The family's exact one if left out.
    sampler
        ``sampler(count, rng)`` draws scenarios in place of the problem's own distribution.
    scenarios, replications
        The size and the number of the samples. As many again, all new, bound the winner's gap. If left
        out, the size is 6 in location-transportation and 30 in the other families; under a risk, enough for
        ten in the tail.
    evaluation_scenarios
        For comparing the candidates, and as many others for the winner's estimate. If left out, 100; under
        a risk, enough for 100 in the tail.
    target_gap, max_scenarios
        The samples double in size until the gap is at most this share of the objective, or up to this size.
    stochastic_value
        Also design for mean demand, and estimate how much worse that is.
    backend
        Passed on to the solver.
    executor
        Where the samples are solved; see `netdesign.compare`. It does not change the result.
    """

    name: ClassVar[str] = "saa"
    handles: ClassVar[frozenset[str] | None] = frozenset(
        {
            "forced sites",
            "self-service",
            "shared assignment",
            "any concave cost",
            "several truck types",
            "LTL rate table",
            "capacities",
            "split demand",
            "a number of sites",
            "site groups",
            "unserved demand",
            "coverage",
            *(name for name in SupplyNetworkProblem.FEATURES if name != "mean distance"),
        }
    )

    def check_problem(self, problem: Any) -> None:
        if getattr(problem, "model", None) in SAMPLINGS or isinstance(problem, OwnProblem):
            return
        lacking = listed([name for name in METHODS if not callable(getattr(problem, name, None))])
        raise InputError(
            f"{self.name} solves {listed(list(SAMPLINGS))} problems, not {type(problem).__name__}. A class "
            f"of your own must be a SampledProblem, and that one lacks the methods {lacking}"
        )

    def check_features(self, problem: Any) -> None:
        if hasattr(problem, "features"):
            super().check_features(problem)
        if (risk := self.risk_of(problem)) is None:
            return
        if risk.level == 1:
            raise InputError(
                f"{self.name} does not handle risk_level=1, as no sample shows the worst scenario"
            )
        if getattr(problem, "coverage", 0):
            raise InputError(
                f"{self.name} does not handle risk with coverage, for which no interval holds; use the "
                f"solver {problem.GENERAL_SOLVER!r}"
            )

    def _taken(self, problem: Any) -> Any:
        ours = getattr(problem, "model", None) in SAMPLINGS
        return problem if ours or not all(hasattr(problem, name) for name in METHODS) else OwnProblem(problem)

    def begin(self, problem: Any, run: Run) -> None:
        """The first design needs the samples, so it comes in `search`."""

    def search(self, problem: Any, run: Run) -> None:
        study = Study(self, problem, run)
        if not study.begin():
            return
        least = estimates.enough_for(risk, estimates.IN_TAIL) if (risk := self.risk_of(problem)) else 1
        size = self.scenarios or max(study.sampling.scenarios, least)
        while True:
            bounded = study.replicate(size)
            winner, value = study.select(size)
            gap = study.gap(winner, size) if bounded else None
            if self.target_gap is None or (gap is None and not study.overloaded):
                break
            if gap is not None and gap.high <= self.target_gap * abs(value):
                break
            if size >= self.max_scenarios or run.stopped:
                run.note(f"the target gap was not reached with samples of {size} scenarios")
                break
            size = min(2 * size, self.max_scenarios)
        study.conclude(winner, gap, size)
