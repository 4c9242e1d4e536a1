"""Sampling from a problem that lists its scenarios: what the families with such problems share."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from netdesign.engines.solver import Solver
from netdesign.models.arrays import Floats
from netdesign.models.errors import InputError, unknown
from netdesign.models.protocols import Table
from netdesign.models.result import Result
from netdesign.models.risk import CVaR
from netdesign.models.wording import amount
from netdesign.saa.risk import objective
from netdesign.saa.tails import ScenarioCosts

Sampler: TypeAlias = Callable[[int, np.random.Generator], Any]
Limits: TypeAlias = dict[str, Any]

GUARDS = 3
"""So many of the scenarios that a design overloads most are added to the samples at a time."""

EXCESS_GAP = 0.01
"""How much a design falls short by is worked out to within this share."""


class Failure(NamedTuple):
    """Why a first stage has no second."""

    excess: Floats
    """By scenario, the demand for which there is no room. NaN where all fits."""
    rest: ScenarioCosts | None
    """How it does in the scenarios that fit, given that one of them comes."""
    covered: float | None = None
    """The most of their demand that it covers, if that is too little."""
    undecided: int = 0
    """Scenarios that count as not fitting only because time ran out."""


class Outcome(NamedTuple):
    """How a first-stage decision does on a sample."""

    values: Floats
    """The objective in each scenario. Infinite if one cannot be served."""
    costs: dict[str, float]
    """The mean of each part."""
    caveat: str = ""
    details: Callable[[], dict[str, Table]] | None = None
    """The sample's tables. Without them, the result has those of the problem's own `evaluate`."""
    excess: Floats | None = None
    """Where constraints can be broken: by scenario, the demand that does not fit, or NaN if all does."""
    covered: float | None = None
    """The share of demand that it covers at best, if that is too little."""

    @property
    def fitting(self) -> Floats:
        """The `values` of the scenarios that are served. `costs` are about these."""
        return self.values[np.isfinite(self.values)]

    @property
    def sound(self) -> bool:
        return len(self.fitting) == len(self.values) and self.covered is None

    def rank(self, sign: float, risk: CVaR | None = None) -> tuple[int, float, float]:
        """Less is better: first to serve more scenarios, then to reach the coverage, then the objective."""
        mean = sign * objective(risk, self.fitting) if len(self.fitting) else math.inf
        return -len(self.fitting), -1.0 if self.covered is None else -self.covered, mean


class SecondStage(ABC):
    """Serves scenarios with what a design has decided. All its solves share one time limit."""

    def __init__(self, limits: Limits) -> None:
        self._limits, self._begun, self._compiling = limits, time.perf_counter(), 0.0

    def _timed(self, solver: Solver, problem: Any, share: float, **options: Any) -> Result:
        """Solve within a share of the time that is left."""
        limits = self._limits | options
        if (seconds := limits["time_limit"]) is not None:
            spent = time.perf_counter() - self._begun - self._compiling
            limits["time_limit"] = share * max(seconds - spent, 0.0)
        found = solver.solve(problem, **limits)
        self._compiling += found.stats.get("compile_seconds", 0.0)
        return found

    @abstractmethod
    def served(self, problem: Any, start: Any = None) -> ScenarioCosts | None:
        """The best that is found for all the scenarios, or None if they cannot be served."""

    @abstractmethod
    def failure(self, problem: Any) -> Failure:
        """For a problem that is not `served`."""


def by_name(given: Any, names: Sequence[str]) -> Mapping[str, Any]:
    """What a sampler gave: the first of these arrays, a tuple of the first few, or any of them by name."""
    if not isinstance(given, Mapping):
        return dict(zip(names, given if isinstance(given, tuple) else (given,), strict=False))
    if strange := [name for name in given if name not in names]:
        raise InputError(f"the sampler gave an {unknown('array', strange[0], names)}")
    return given


class ListedSampling(ABC):
    """It keeps designs to the problem's own scenarios, and can cost them on all of those."""

    def __init__(self, problem: Any, sampler: Sampler | None) -> None:
        self._problem, self._sampler = problem, sampler
        self._counted: dict[Hashable, ScenarioCosts] = {}
        self.coupled = problem.coverage > 0
        self._guards: list[int] = []
        self._coverage = problem.coverage
        self._refused: set[Hashable] = set()

    @abstractmethod
    def _constrained(self, problem: Any) -> bool:
        """Whether a first stage that serves some scenarios can fail in others through a limit."""

    @abstractmethod
    def _can_overload(self, sample: Any) -> bool: ...

    @abstractmethod
    def _recourse(self, design: Any, limits: Limits) -> SecondStage: ...

    @abstractmethod
    def first_stage(self, design: Any) -> Hashable: ...

    def admits(self, design: Any, limits: Limits) -> bool:
        """Whether a first stage can keep the constraints in the problem's own scenarios."""
        if not self._constrained(self._problem) or (key := self.first_stage(design)) in self._counted:
            return True
        if key not in self._refused and self.in_all_scenarios(design, limits) is None:
            self._refused.add(key)
        return key not in self._refused

    def guard_against(self, design: Any, limits: Limits) -> str:
        """Make later samples rule out a design that is not admitted. Says how, or nothing if it cannot."""
        problem, done = self._problem, []
        excess, _, covered, _ = self._recourse(design, limits).failure(problem)
        worst = [p for p in np.argsort(-excess).tolist() if excess[p] >= 0 and p not in self._guards][:GUARDS]
        if worst:
            self._guards += worst
            done.append(
                f"overloaded its sites in {(excess >= 0).sum():,} of the problem's own scenarios, by up to "
                f"{amount(np.nanmax(excess))}, so later samples had to fit "
                f"{', '.join(repr(problem.scenario_ids[p]) for p in worst)} too"
            )
        if covered is not None and self._coverage < 1:
            self._coverage = min(self._coverage + 2 * (problem.coverage - covered), 1.0)
            done.append(
                f"covered only {covered:.2%} in the problem's own scenarios, so later samples had to cover "
                f"{self._coverage:.2%}"
            )
        return "; it ".join(done)

    def outcome(self, design: Any, sample: Any, limits: Limits) -> Outcome:
        recourse, values = self._recourse(design, limits), np.full(len(sample.scenario_ids), np.inf)
        if (found := recourse.served(sample)) is not None:
            limited = self._can_overload(sample)
            return Outcome(
                found.values, found.costs, excess=np.full(len(values), np.nan) if limited else None
            )
        if not self._constrained(sample):
            return Outcome(values, {})
        excess, rest, covered, undecided = recourse.failure(sample)
        if rest is not None:
            values[np.isnan(excess)] = rest.values
        caveat = (
            f"{undecided:,} fresh scenarios count as overloaded because time ran out before they were fitted"
        )
        return Outcome(values, rest.costs if rest else {}, caveat * bool(undecided), None, excess, covered)

    def _own(self, design: Any) -> Any:
        """The design as a start for the problem's own scenarios, if it is one, where few others may be."""
        with suppress(InputError):
            return self._problem.adopt(design) if self._constrained(self._problem) else None
        return None

    def in_all_scenarios(self, design: Any, limits: Limits) -> ScenarioCosts | None:
        """On all the problem's own scenarios. None if it cannot serve them."""
        known = self._counted.get(key := self.first_stage(design))
        if known is None or known.bound < known.mean * (1 - 1.01 * limits["gap"]):
            found = self._recourse(design, limits).served(self._problem, self._own(design))
            if found is not None and (known is None or found.mean <= known.mean):
                self._counted[key] = found
        return self._counted.get(key)

    def presented(self, design: Any, limits: Limits) -> Any:
        if (found := self.in_all_scenarios(design, limits)) is None:
            raise InputError("the sites that serve the samples cannot serve the problem's own scenarios")
        return found.design
