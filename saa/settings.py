"""The settings of sample average approximation."""

from dataclasses import dataclass
from typing import Any

from netdesign.engines.backend import CONIC_BACKENDS, check_backend
from netdesign.engines.parallel.executors import check_executor
from netdesign.engines.solver import Solver
from netdesign.models.arrays import check_nonnegative, check_whole
from netdesign.models.errors import InputError
from netdesign.models.risk import CVaR
from netdesign.saa.sampling import Sampler


@dataclass(frozen=True, eq=False)
class SamplingSettings(Solver):
    """See `SampleAverageApproximation`."""

    solver: Any = None
    sampler: Sampler | None = None
    scenarios: int | None = None
    replications: int = 5
    evaluation_scenarios: int | None = None
    confidence: float = 0.95
    target_gap: float | None = None
    max_scenarios: int = 200
    stochastic_value: bool = True
    backend: str | None = None
    executor: Any = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_whole("replications", self.replications, 2)
        check_whole("max_scenarios", self.max_scenarios, 1)
        if self.evaluation_scenarios is not None:
            check_whole("evaluation_scenarios", self.evaluation_scenarios, 2)
        check_whole("scenarios", 1 if self.scenarios is None else self.scenarios, 1)
        check_nonnegative("target_gap", 0 if self.target_gap is None else self.target_gap)
        check_nonnegative("confidence", self.confidence)
        check_backend("auto" if self.backend is None else self.backend, CONIC_BACKENDS)
        check_executor(self.executor)
        if not 0.5 < self.confidence < 1:
            raise InputError(f"confidence is {self.confidence}; it must lie between 0.5 and 1, such as 0.95")
        if self.sampler is not None and not callable(self.sampler):
            raise InputError(f"sampler is {self.sampler!r}; it must be a function of a count and a generator")

    def risk_of(self, problem: Any) -> CVaR | None:
        """With a sampler, even a problem of one scenario has a tail."""
        risk = getattr(problem, "risk", None) if self.sampler else getattr(problem, "averse", None)
        return risk if isinstance(risk, CVaR) and risk.level and risk.weight else None
