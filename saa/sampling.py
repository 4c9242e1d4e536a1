"""What sample average approximation needs from a problem family, and how two families supply it."""

import math
from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple, Protocol, TypeAlias

import numpy as np

from netdesign.bnb.risk_pooling.branch_and_price import BranchAndPrice
from netdesign.bnb.risk_pooling.compact import CompactModel
from netdesign.bnb.transport.flow_model import FlowModel
from netdesign.bnb.transport.route_model import RouteModel
from netdesign.colgen.risk_pooling.column_generation import ColumnGeneration
from netdesign.colgen.risk_pooling.lagrangian import LagrangianRelaxation
from netdesign.heuristics.transport.solver import SCENARIOS
from netdesign.heuristics.transport.tabu import TabuSearch
from netdesign.models.arrays import Floats, Ints
from netdesign.models.errors import InputError, unknown
from netdesign.models.protocols import Table
from netdesign.models.result import Result
from netdesign.models.risk_pooling import RiskPoolingDesign, RiskPoolingProblem
from netdesign.models.transport import DepotDesign, LocationTransportProblem
from netdesign.models.wording import amount
from netdesign.operations.transport.evaluation import evaluate
from netdesign.saa.recourse import Recourse, among
from netdesign.saa.tails import OFTEN, ScenarioCosts

Sampler: TypeAlias = Callable[[int, np.random.Generator], Any]
Limits: TypeAlias = dict[str, Any]

CROWDED = 15
"""On a mean day every point orders a little. With more in a depot's reach, it is left to the heuristic."""

GUARDS = 3
"""So many of the scenarios that a design overloads most are added to the samples at a time."""

MATTERS = 0.01
"""The share of all demand from which one point's rare orders are warned of."""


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

    def rank(self, sign: float) -> tuple[int, float, float]:
        """Less is better: first to serve more scenarios, then to reach the coverage, and then the mean."""
        mean = sign * float(self.fitting.mean()) if len(self.fitting) else math.inf
        return -len(self.fitting), -1.0 if self.covered is None else -self.covered, mean


class Sampling(Protocol):
    """A two-stage problem. A sample may be anything; `limits` are arguments for a solver's `solve`.

    Against rare scenarios it may also have `in_all_scenarios` and `among`, as `RiskPoolingSampling` has, or
    `rare_orders_note`, as `TransportSampling` has. If a design can suit a sample and not the problem, it has
    `admits` and `guard_against`; and `coupled` is true if a constraint ties a sample's scenarios together.
    """

    solvers: ClassVar[tuple[Any, ...]]
    """Those that can be asked for by name. The first is the default."""
    scenarios: ClassVar[int]
    """In a sample, unless the user says."""

    def draw(self, count: int, rng: np.random.Generator) -> Any:
        """Independent, equally likely scenarios."""

    def solve(self, solver: Any, sample: Any, start: Any, limits: Limits) -> Result:
        """Optimise the average over a sample. `start` is a design from another sample, or None."""

    def solve_mean(self, solver: Any, sample: Any, limits: Limits) -> Any:
        """The design for the mean scenario."""

    def first_stage(self, design: Any) -> Hashable:
        """What a design decides before demand is known."""

    def outcome(self, design: Any, sample: Any, limits: Limits) -> Outcome:
        """Keep a design's first stage, and decide the rest anew in each scenario."""

    def presented(self, design: Any, limits: Limits) -> Any:
        """A design with the same first stage, as the whole problem takes it."""


class _RoughTabuSearch(TabuSearch):
    """For the mean day, which is crowded in any problem, and of which only the design is used."""

    labelling: ClassVar[bool] = False


class TransportSampling:
    """Depots and assignments come first, and routes after. A sampler gives (count, days, P) demand."""

    solvers: ClassVar[tuple[Any, ...]] = (RouteModel(nodes=100), TabuSearch(), FlowModel())
    scenarios: ClassVar[int] = SCENARIOS

    def __init__(self, problem: LocationTransportProblem, sampler: Sampler | None) -> None:
        self._problem, self._sampler = problem, sampler or problem.sample

    def draw(self, count: int, rng: np.random.Generator) -> Any:
        demand, shape = self._sampler(count, rng), (count, self._problem.days, self._problem.shape[1])
        if np.shape(demand) != shape:
            raise InputError(
                f"the sampler gave shape {np.shape(demand)}, not (scenarios, days, points) = {shape}"
            )
        return demand

    def solve(self, solver: Any, sample: Any, start: Any, limits: Limits) -> Result:
        if not hasattr(solver, "demand"):
            raise InputError(f"{type(solver).__name__} has no setting `demand`, by which to give it a sample")
        changes = {"demand": sample} | ({"scenarios": None} if hasattr(solver, "scenarios") else {})
        result: Result = replace(solver, **changes).solve(self._problem, start=start, **limits)
        return result

    def solve_mean(self, solver: Any, sample: Any, limits: Limits) -> Any:
        # All days are then alike, so one stands for all.
        problem = self._problem
        day = problem.changed(days=1, fixed_cost=problem.fixed_cost / problem.days)
        mean = problem.orders.daily_mean if self._sampler == problem.sample else np.mean(sample, axis=(0, 1))
        exact = replace(self.solvers[0], demand=mean, backend="highs")
        crowded = problem.allowed.sum(axis=1).max() > CROWDED
        solver = _RoughTabuSearch(demand=mean, routing="savings", finalists=1) if crowded else exact
        return solver.solve(day, **limits).design

    def first_stage(self, design: DepotDesign) -> Hashable:
        return design

    def outcome(self, design: Any, sample: Any, limits: Limits) -> Outcome:
        found = evaluate(self._problem, design, demand=sample, threads=limits["threads"])
        return Outcome(found.profits, found.costs, found.caveat, found.details)

    def presented(self, design: Any, limits: Limits) -> Any:
        return self._problem.adopt(design)

    def rare_orders_note(self, draws: int) -> str:
        """Name a point that matters, and whose orders so many scenarios would seldom hold."""
        problem, daily = self._problem, self._problem.orders.daily_mean
        rare = (draws * problem.days / problem.orders.mean_interval < OFTEN) & (daily > MATTERS * daily.sum())
        if not rare.any():
            return ""
        return (
            f"the intervals may be too narrow: {draws:,} scenarios hold few of the large, rare orders "
            f"of point {problem.point_ids[rare.argmax()]!r}; raise `scenarios` and `evaluation_scenarios`"
        )


class RiskPoolingSampling:
    """Sites come first, and assignments after, unless those are shared.

    A sample is drawn from the problem's own scenarios by their probabilities. A sampler then replaces
    `mean`, or (`mean`, `variance`), or any of the constructor's arguments by name; or it gives a problem.
    """

    solvers: ClassVar[tuple[Any, ...]] = (
        BranchAndPrice(),
        ColumnGeneration(),
        LagrangianRelaxation(),
        CompactModel(),
    )
    scenarios: ClassVar[int] = 30
    LIMITS = ("capacity", "unserved_cost")
    BY_SCENARIO = ("mean", "variance", "unit_cost", "throughput_cost", "variance_cost", *LIMITS)

    def __init__(self, problem: RiskPoolingProblem, sampler: Sampler | None) -> None:
        self._problem, self._sampler = problem, sampler
        self._counted: dict[Hashable, ScenarioCosts] = {}
        self.coupled = problem.coverage > 0
        self._guards: list[int] = []
        self._coverage = problem.coverage
        self._refused: set[Hashable] = set()

    def draw(self, count: int, rng: np.random.Generator) -> RiskPoolingProblem:
        problem, given = self._problem, {} if self._sampler is None else self._sampler(count, rng)
        if isinstance(given, RiskPoolingProblem):
            given = {name: getattr(given, name.replace("unit_cost", "lanes")) for name in self.BY_SCENARIO}
            # A problem that was built without them does not lift ours.
            given = {k: v for k, v in given.items() if k not in self.LIMITS or np.isfinite(v).any()}
        elif not isinstance(given, Mapping):
            given = dict(zip(self.BY_SCENARIO, given if isinstance(given, tuple) else (given,), strict=False))
        if strange := [name for name in given if name not in self.BY_SCENARIO]:
            raise InputError(f"the sampler gave an {unknown('array', strange[0], self.BY_SCENARIO)}")
        drawn = rng.choice(len(problem.probability), count, p=problem.probability / problem.probability.sum())
        try:
            sample = problem.in_scenarios(drawn, **given)
        except InputError as error:
            raise InputError(f"the sampler, asked for {count} scenarios: {error}") from None
        if not sample.constrained and (reason := sample.infeasibility()) is not None:
            raise InputError(f"in a drawn sample, {reason}")
        return sample

    def solve(self, solver: Any, sample: RiskPoolingProblem, start: Any, limits: Limits) -> Result:
        result: Result = solver.solve(self._guarded(sample), **limits)
        return result

    def _guarded(self, sample: RiskPoolingProblem) -> RiskPoolingProblem:
        """Add the guards with no probability. They cost nothing, and every true design fits them."""
        problem, guards, count = self._problem, np.array(self._guards, np.int64), sample.shape[0]
        if self._coverage > problem.coverage:
            sample = sample.changed(coverage=self._coverage)
        if not len(guards):
            return sample
        rows: dict[str, Any] = {
            k: np.vstack([getattr(sample, k), getattr(problem, k)[guards]]) for k in ("mean", *self.LIMITS)
        }
        # A guard has the costs of the first scenario, unless that would allow it other lanes than its own.
        if (problem.lanes.in_scenarios(guards).allowed() != sample.lanes.allowed()[0]).any():
            rows["unit_cost"] = [
                *map(sample.lanes.block, range(count)),
                *map(problem.lanes.block, self._guards),
            ]
        chance = np.append(sample.probability, np.zeros(len(guards)))
        return sample.in_scenarios(np.append(np.arange(count), 0 * guards), probability=chance, **rows)

    def admits(self, design: Any, limits: Limits) -> bool:
        """Whether a first stage can keep the constraints in the problem's own scenarios."""
        if not self._problem.constrained or (key := self.first_stage(design)) in self._counted:
            return True
        if key not in self._refused and self.in_all_scenarios(design, limits) is None:
            self._refused.add(key)
        return key not in self._refused

    def guard_against(self, design: Any, limits: Limits) -> str:
        """Make later samples rule out a design that is not admitted. Says how, or nothing if it cannot."""
        problem, done = self._problem, []
        excess, _, covered, _ = Recourse(design, limits).failure(problem)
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

    def solve_mean(self, solver: Any, sample: RiskPoolingProblem, limits: Limits) -> Any:
        # Concave costs have no mean of their own form, so they are those of the most ordinary scenario.
        totals = sample.mean.sum(axis=1)
        mean = sample.in_scenarios(
            np.abs(totals - totals.mean()).argmin(keepdims=True),
            mean=sample.mean.mean(axis=0),
            variance=sample.variance.mean(axis=0),
            unit_cost=sum(sample.lanes.block(p) / len(totals) for p in range(len(totals))),
            **{name: getattr(sample, name).mean(axis=0) for name in self.LIMITS},
        )
        return solver.solve(mean, **limits).design

    def first_stage(self, design: RiskPoolingDesign) -> Hashable:
        if not self._problem.shared_assignment:
            return design.open.tobytes()
        links = design.links()
        return design.open.tobytes(), *(each[links.scenario == 0].tobytes() for each in links[1:])

    def outcome(self, design: Any, sample: RiskPoolingProblem, limits: Limits) -> Outcome:
        recourse, values = Recourse(design, limits), np.full(sample.shape[0], np.inf)
        if (found := recourse.served(sample)) is not None:
            limited = "capacities" in sample.features()
            return Outcome(
                found.values, found.costs, excess=np.full(len(values), np.nan) if limited else None
            )
        if not sample.constrained:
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
            return self._problem.adopt(design) if self._problem.constrained else None
        return None

    def in_all_scenarios(self, design: Any, limits: Limits) -> ScenarioCosts | None:
        """On all the problem's own scenarios. None if it cannot serve them."""
        known = self._counted.get(key := self.first_stage(design))
        if known is None or known.bound < known.mean * (1 - 1.01 * limits["gap"]):
            found = Recourse(design, limits).served(self._problem, self._own(design))
            if found is not None and (known is None or found.mean <= known.mean):
                self._counted[key] = found
        return self._counted.get(key)

    def among(self, scenarios: Ints) -> RiskPoolingProblem:
        """The problem, given that one of these scenarios comes."""
        return among(self._problem, scenarios)

    def presented(self, design: Any, limits: Limits) -> Any:
        if (found := self.in_all_scenarios(design, limits)) is None:
            raise InputError("the sites that serve the samples cannot serve the problem's own scenarios")
        return found.design


SAMPLINGS: dict[str, Callable[[Any, Sampler | None], Sampling]] = {
    LocationTransportProblem.model: TransportSampling,
    RiskPoolingProblem.model: RiskPoolingSampling,
}
"""By family. Add to it for a family of your own."""
