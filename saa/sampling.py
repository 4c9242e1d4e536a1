"""What sample average approximation needs from a problem family, and how two families supply it."""

from collections.abc import Callable, Hashable, Mapping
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
from netdesign.models.risk_pooling.evaluation import scenario_costs
from netdesign.models.transport import DepotDesign, LocationTransportProblem
from netdesign.operations.transport.evaluation import evaluate
from netdesign.saa.tails import OFTEN, Census

Sampler: TypeAlias = Callable[[int, np.random.Generator], Any]
Limits: TypeAlias = dict[str, Any]

CROWDED = 15
"""On a mean day every point orders a little. With more in a depot's reach, it is left to the heuristic."""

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


class Sampling(Protocol):
    """A two-stage problem. A sample may be anything; `limits` are arguments for a solver's `solve`.

    Against rare scenarios it may also have `census` and `among`, as `RiskPoolingSampling` has, or `rarities`,
    as `TransportSampling` has.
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
        solver = TabuSearch(demand=mean, routing="savings", finalists=1) if crowded else exact
        return solver.solve(day, **limits).design

    def first_stage(self, design: DepotDesign) -> Hashable:
        return design

    def outcome(self, design: Any, sample: Any, limits: Limits) -> Outcome:
        found = evaluate(self._problem, design, demand=sample, threads=limits["threads"])
        return Outcome(found.profits, found.costs, found.caveat, found.details)

    def presented(self, design: Any, limits: Limits) -> Any:
        return self._problem.adopt(design)

    def rarities(self, draws: int) -> str:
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
    BY_SCENARIO = ("mean", "variance", "unit_cost", "throughput_cost", "variance_cost")

    def __init__(self, problem: RiskPoolingProblem, sampler: Sampler | None) -> None:
        self._problem, self._sampler = problem, sampler
        self._counted: dict[Hashable, Census] = {}

    def draw(self, count: int, rng: np.random.Generator) -> RiskPoolingProblem:
        problem, given = self._problem, {} if self._sampler is None else self._sampler(count, rng)
        if isinstance(given, RiskPoolingProblem):
            given = {name: getattr(given, name.replace("unit_cost", "lanes")) for name in self.BY_SCENARIO}
        elif not isinstance(given, Mapping):
            given = dict(zip(self.BY_SCENARIO, given if isinstance(given, tuple) else (given,), strict=False))
        if strange := [name for name in given if name not in self.BY_SCENARIO]:
            raise InputError(f"the sampler gave an {unknown('array', strange[0], self.BY_SCENARIO)}")
        drawn = rng.choice(len(problem.probability), count, p=problem.probability / problem.probability.sum())
        try:
            sample = problem.in_scenarios(drawn, **given)
        except InputError as error:
            raise InputError(f"the sampler, asked for {count} scenarios: {error}") from None
        if (reason := sample.infeasibility()) is not None:
            raise InputError(f"in a drawn sample, {reason}")
        return sample

    def solve(self, solver: Any, sample: RiskPoolingProblem, start: Any, limits: Limits) -> Result:
        result: Result = solver.solve(sample, **limits)
        return result

    def solve_mean(self, solver: Any, sample: RiskPoolingProblem, limits: Limits) -> Any:
        # Concave costs have no mean of their own form, so they are those of the most ordinary scenario.
        totals = sample.mean.sum(axis=1)
        mean = sample.in_scenarios(
            np.abs(totals - totals.mean()).argmin(keepdims=True),
            mean=sample.mean.mean(axis=0),
            variance=sample.variance.mean(axis=0),
            unit_cost=sum(sample.lanes[p] / len(totals) for p in range(len(totals))),
        )
        return solver.solve(mean, **limits).design

    def first_stage(self, design: RiskPoolingDesign) -> Hashable:
        return design.open.tobytes(), self._problem.shared_assignment and design.assignment[0].tobytes()

    def _recourse(
        self, design: Any, problem: RiskPoolingProblem, limits: Limits
    ) -> tuple[RiskPoolingDesign | None, float]:
        """The best assignments that are found, and the most that others could save, as a share."""
        if problem.shared_assignment:
            served = problem.lanes[:, design.assignment[0], np.arange(problem.shape[2])]
            kept = RiskPoolingDesign(design.open, design.assignment[0])
            return problem.adopt(kept) if np.isfinite(served).all() else None, 0.0
        forced = problem.changed(forced_open=design.open, forced_closed=~design.open)
        found = BranchAndPrice(backend="highs").solve(forced, **limits)
        return found.design, 1.0 if found.gap is None else found.gap

    def _census(self, design: Any, problem: RiskPoolingProblem, limits: Limits) -> Census | None:
        served, gap = self._recourse(design, problem, limits)
        if served is None:
            return None
        parts, found = scenario_costs(problem, served), problem.evaluate(served)
        values = found.costs["fixed"] + np.sum(list(parts.values()), axis=0)
        return Census(served, values, problem.probability, found.costs, found.objective * (1 - gap))

    def outcome(self, design: Any, sample: RiskPoolingProblem, limits: Limits) -> Outcome:
        if (found := self._census(design, sample, limits)) is None:
            return Outcome(np.full(len(sample.probability), np.inf), {})
        return Outcome(found.values, found.costs)

    def census(self, design: Any, limits: Limits) -> Census | None:
        """On all the problem's own scenarios. None if it cannot serve them."""
        known = self._counted.get(key := self.first_stage(design))
        if known is None or known.bound < known.mean * (1 - 1.01 * limits["gap"]):
            found = self._census(design, self._problem, limits)
            if found is not None and (known is None or found.mean <= known.mean):
                self._counted[key] = found
        return self._counted.get(key)

    def among(self, scenarios: Ints) -> RiskPoolingProblem:
        """The problem, given that one of these scenarios comes."""
        chance = self._problem.probability[scenarios]
        return self._problem.in_scenarios(scenarios, probability=chance / chance.sum())

    def presented(self, design: Any, limits: Limits) -> Any:
        if (found := self.census(design, limits)) is None:
            raise InputError("the sites that serve the samples cannot serve the problem's own scenarios")
        return found.design


SAMPLINGS: dict[str, Callable[[Any, Sampler | None], Sampling]] = {
    LocationTransportProblem.model: TransportSampling,
    RiskPoolingProblem.model: RiskPoolingSampling,
}
"""By family. Add to it for a family of your own."""
