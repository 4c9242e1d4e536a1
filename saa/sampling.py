"""What sample average approximation needs from a problem family, and which families supply it."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any, ClassVar, Protocol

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
from netdesign.models.errors import InputError
from netdesign.models.result import Result
from netdesign.models.risk_pooling import RiskPoolingDesign, RiskPoolingProblem
from netdesign.models.supply_network import SupplyNetworkProblem
from netdesign.models.transport import DepotDesign, LocationTransportProblem
from netdesign.operations.transport.evaluation import evaluate
from netdesign.saa.listed import Limits as Limits
from netdesign.saa.listed import ListedSampling, by_name
from netdesign.saa.listed import Outcome as Outcome
from netdesign.saa.listed import Sampler as Sampler
from netdesign.saa.recourse import Recourse, among
from netdesign.saa.supply_network.sampling import NetworkSampling
from netdesign.saa.tails import OFTEN

CROWDED = 15
"""On a mean day every point orders a little. With more in a depot's reach, it is left to the heuristic."""

MATTERS = 0.01
"""The share of all demand from which one point's rare orders are warned of."""


class Sampling(Protocol):
    """A two-stage problem. A sample may be anything; `limits` are arguments for a solver's `solve`.

    Against rare scenarios it may also have `in_all_scenarios` and `among`, as `RiskPoolingSampling` has, or
    `rare_orders_note`, as `TransportSampling` has. If a design can suit a sample and not the problem, it has
    `admits` and `guard_against`; and `coupled` is true if a constraint ties a sample's scenarios together.
    It may have `first_design`, to spare the search for one on the whole problem.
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


def _mean_lanes(problem: RiskPoolingProblem) -> Floats:
    """Each lane's mean cost in the scenarios that allow it. Under a shared assignment all must."""
    total, allowed = np.zeros((2, *problem.shape[1:]))
    for p, chance in enumerate(problem.probability):
        known = np.isfinite(costs := problem.lanes.block(p)) | problem.shared_assignment
        total, allowed = total + chance * np.where(known, costs, 0.0), allowed + chance * known
    return np.asarray(np.divide(total, allowed, out=np.full(total.shape, np.inf), where=allowed > 0))


class RiskPoolingSampling(ListedSampling):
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
    _problem: RiskPoolingProblem
    LIMITS = ("capacity", "unserved_cost")
    BY_SCENARIO = ("mean", "variance", "unit_cost", "throughput_cost", "variance_cost", *LIMITS)

    def _constrained(self, problem: RiskPoolingProblem) -> bool:
        """A lane that only some scenarios forbid is such a limit."""
        return problem.constrained or problem.lanes.forbids_by_scenario()

    def _can_overload(self, sample: RiskPoolingProblem) -> bool:
        return "capacities" in sample.features()

    def _recourse(self, design: RiskPoolingDesign, limits: Limits) -> Recourse:
        return Recourse(design, limits)

    def draw(self, count: int, rng: np.random.Generator) -> RiskPoolingProblem:
        problem, given = self._problem, {} if self._sampler is None else self._sampler(count, rng)
        if isinstance(given, RiskPoolingProblem):
            given = {name: getattr(given, name.replace("unit_cost", "lanes")) for name in self.BY_SCENARIO}
            # A problem that was built without them does not lift ours.
            given = {k: v for k, v in given.items() if k not in self.LIMITS or np.isfinite(v).any()}
        given = by_name(given, self.BY_SCENARIO)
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

    def solve_mean(self, solver: Any, sample: RiskPoolingProblem, limits: Limits) -> Any:
        # Concave costs have no mean of their own form, so they are those of the most ordinary scenario.
        sample = among(sample, np.flatnonzero(sample.probability))
        chance, totals = sample.probability, sample.mean.sum(axis=1)
        averages = {
            name: np.average(getattr(sample, name), 0, chance) for name in ("mean", "variance", *self.LIMITS)
        }
        ordinary = np.abs(totals - np.average(totals, None, chance)).argmin(keepdims=True)
        if sample.lanes.distinct_scenarios > 1:
            averages["unit_cost"] = _mean_lanes(sample)
        mean = sample.in_scenarios(ordinary, risk=None, **averages)
        return solver.solve(mean, **limits).design

    def first_stage(self, design: RiskPoolingDesign) -> Hashable:
        if not self._problem.shared_assignment:
            return design.open.tobytes()
        links = design.links()
        return design.open.tobytes(), *(each[links.scenario == 0].tobytes() for each in links[1:])

    def among(self, scenarios: Ints) -> RiskPoolingProblem:
        """The problem, given that one of these scenarios comes."""
        return among(self._problem, scenarios)


SAMPLINGS: dict[str, Callable[[Any, Sampler | None], Sampling]] = {
    LocationTransportProblem.model: TransportSampling,
    RiskPoolingProblem.model: RiskPoolingSampling,
    SupplyNetworkProblem.model: NetworkSampling,
}
"""By family. A class of your own needs only to be a `SampledProblem`."""
