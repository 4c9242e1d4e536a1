"""The flow-based design models M3 and M4 of Klibi, Martel and Guitouni."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from netdesign.bnb.risk_pooling.branch_and_price import BranchAndPrice
from netdesign.engines.backend import check_backend
from netdesign.engines.gurobi import pass_on_licence
from netdesign.engines.run import Run
from netdesign.heuristics.transport.solver import DepotSolver, answer
from netdesign.models.arrays import Bools, Floats, Ints, check_whole
from netdesign.models.errors import InputError, unknown
from netdesign.models.risk_pooling import RiskPoolingProblem
from netdesign.models.transport import DepotDesign, LocationTransportProblem
from netdesign.models.transport.zones import Zones, by_clustering, by_postal_prefix
from netdesign.operations.transport.evaluation import operate
from netdesign.operations.transport.flow_costs import fit_lines
from netdesign.operations.transport.sample import Sample

LINES = {"simulated": ("full_truck", "rest"), "status-quo": ("all",)}
"""The lines that each regression adds up, by their shares."""

FITTED_SCENARIOS = 3


@dataclass(frozen=True, kw_only=True, eq=False)
class FlowModel(DepotSolver):
    """Location and allocation at expected demand, with a cost per unit that is a line in the miles.

    By default this is the paper's M3-S; with `regression="status-quo"` M3, and with `zones` M4-S. It proves
    nothing about the routed profit. ``stats["lines"]`` holds the regressions, and ``stats["flow_objective"]``
    the profit that the model expects. The settings are those of `DepotSolver`, and:

    Attributes
    ----------
    regression
        "simulated": one line for full trucks and one for the rest, from random designs on three scenarios.
        "status-quo": one line for all shipments, from one design on one scenario.
    status_quo
        That design; giving it selects its regression. If left out, each point has its nearest depot.
    designs
        The number of random designs.
    zones
        "postal" merges the points that share the first `prefix` characters of their postal code. A number
        clusters them into that many zones.
    """

    name: ClassVar[str] = "flow-model"

    backend: str = "auto"
    regression: str = "simulated"
    status_quo: Any = None
    designs: int = 5
    zones: str | int | None = None
    prefix: int = 3

    def __post_init__(self) -> None:
        super().__post_init__()
        check_backend(self.backend)
        if self.regression not in tuple(LINES):
            raise InputError(unknown("regression", self.regression, LINES))
        if self.status_quo is not None:
            vars(self).update(regression="status-quo")
        check_whole("designs", self.designs, 1)
        check_whole("prefix", self.prefix, 1)
        if isinstance(self.zones, str) and self.zones != "postal":
            raise InputError(f"zones is {self.zones!r}; it must be 'postal' or a number of zones")
        check_whole("zones", 1 if self.zones in (None, "postal") else self.zones, 1)

    def improve(self, sample: Sample, run: Run) -> None:
        problem, zones = sample.problem, self._zones(sample.problem)
        scenarios = min(sample.scenarios, FITTED_SCENARIOS if self.regression == "simulated" else 1)
        history = sample.on_days(np.arange(scenarios * problem.days), scenarios)
        lines = fit_lines((operate(history, d) for d in self._observed(problem, run.seed)), zones)
        run.stats["lines"] = {name: line._asdict() for name, line in lines.items()}
        run.stats["zones"] = zones.miles.shape[1]
        run.report("fit")

        used = [lines[name] for name in LINES[self.regression]]
        unit_cost = problem.unit_value[:, None] + sum(
            x.share * (x.intercept + x.slope * zones.miles) for x in used
        )
        expected = problem.days * problem.orders.daily_mean
        cost = np.where(zones.allowed, unit_cost * np.bincount(zones.of_point, expected), np.inf)
        depots, total = self._locate(problem.fixed_cost, cost, run)
        run.stats["flow_objective"] = float(problem.price @ expected - total)
        answer(run, depots[zones.of_point])

    def _zones(self, problem: LocationTransportProblem) -> Zones:
        if self.zones == "postal":
            return Zones.of(problem, by_postal_prefix(problem, self.prefix))
        return Zones.of(problem, by_clustering(problem, int(self.zones or problem.shape[1])))

    def _observed(self, problem: LocationTransportProblem, seed: int) -> Iterator[DepotDesign]:
        """The designs whose shipments the lines are fitted to."""
        miles = np.where(problem.allowed, problem.depot_miles, np.inf)

        def nearest(opened: Bools) -> DepotDesign:
            """A point that no open depot may serve opens its nearest."""
            near = np.where(opened[:, None], miles, np.inf)
            return problem.adopt(
                np.where(near.min(axis=0) < np.inf, near.argmin(axis=0), miles.argmin(axis=0))
            )

        if self.status_quo is not None:
            yield problem.adopt(getattr(self.status_quo, "design", self.status_quo))
        elif self.regression == "status-quo":
            yield nearest(np.ones(len(miles), np.bool_))
        else:
            rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(1,)))
            yield from (nearest(rng.random(len(miles)) < 0.6) for _ in range(self.designs))

    def _locate(self, fixed_cost: Floats, cost: Floats, run: Run) -> tuple[Ints, float]:
        """Uncapacitated facility location, which is risk pooling without its concave terms."""
        least = cost.min(axis=0)
        location = RiskPoolingProblem(fixed_cost, cost - least, np.ones(len(least)))
        solver, inner = BranchAndPrice(backend=self.backend), run.inner(location)
        inner.stats, inner.notes = Counter(), []
        solver.begin(location, inner)
        solver.search(location, inner)
        pass_on_licence(inner.notes, run)
        run.backend, run.stats["engine_solves"] = inner.backend, inner.stats["engine_solves"]
        return inner.design.assignment[0], inner.objective + least.sum()
