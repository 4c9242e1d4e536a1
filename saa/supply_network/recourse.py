"""The second stage of a supply network: the flows through a design's sites, sizes and lines."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from netdesign.bnb.supply_network.automatic import NetworkSolver
from netdesign.bnb.supply_network.second_stage import least_cost_flows
from netdesign.models.arrays import Floats, Ints
from netdesign.models.result import Result
from netdesign.models.supply_network import SupplyNetworkDesign, SupplyNetworkProblem
from netdesign.models.supply_network.costs import varying_costs
from netdesign.models.supply_network.data import TOLERANCE
from netdesign.models.supply_network.first_stage import FirstStage
from netdesign.models.supply_network.scenarios import distinct, in_scenarios
from netdesign.saa.listed import EXCESS_GAP, Failure, Limits, SecondStage
from netdesign.saa.risk import most_tilt
from netdesign.saa.tails import ScenarioCosts

SOLVER = NetworkSolver(backend="highs")


def among(problem: SupplyNetworkProblem, scenarios: Ints) -> SupplyNetworkProblem:
    """The problem, given that one of these scenarios comes."""
    chance = problem.arrays.probability[scenarios]
    return in_scenarios(problem, scenarios, chance / chance.sum() if chance.any() else None)


def _priced(problem: SupplyNetworkProblem, lane: Any, unserved: Floats) -> SupplyNetworkProblem:
    """The same choices, with only these costs for a unit."""
    arrays = problem.arrays

    def at(part: Any, cost: Any = 0.0) -> Any:
        return part._replace(unit_cost=np.where(np.isfinite(part.unit_cost), cost, math.inf))

    free = {name: at(getattr(arrays, name)) for name in ("sites", "supply", "handling", "transfers")}
    priced = arrays._replace(
        lanes=at(arrays.lanes, lane),
        demand=arrays.demand._replace(unserved_cost=unserved),
        delivery_rate=np.zeros(arrays.delivery_rate.shape),
        throughput_cost=None,
        variance_cost=None,
        **free,
    )
    return problem.altered(arrays=priced)


class NetworkRecourse(SecondStage):
    """A sample pays for every line of the first stage. The `whole` problem is costed as by `evaluate`."""

    def __init__(self, whole: SupplyNetworkProblem, design: SupplyNetworkDesign, limits: Limits) -> None:
        super().__init__(limits)
        self._whole, self._stage = whole, FirstStage.of(whole, design)

    def _solve(self, problem: SupplyNetworkProblem, steps: int, **options: Any) -> Result:
        """One of so many steps that are left. If that is too little for a design, it may take the rest."""
        found = self._timed(SOLVER, problem, 1 / steps, **options)
        if found.design is None and found.status == "time_limit":
            watch: Callable[[Any], object] = self._limits["callback"]
            options["callback"] = lambda progress: watch(progress) or progress.objective is not None
            found = self._timed(SOLVER, problem, 1.0, **options)
        return found

    def served(self, problem: SupplyNetworkProblem, start: Any = None) -> ScenarioCosts | None:
        def solve(operations: SupplyNetworkProblem, steps: int) -> tuple[Any, float]:
            found = self._solve(operations, steps)
            return found.design, (found.objective or 0.0) - (found.bound or 0.0)

        arrays, stage = problem.arrays, self._stage
        if (flows := least_cost_flows(problem, stage, solve)) is None:
            return None
        evaluation, doubt = problem.evaluate(flows[0]), flows[1]
        costs = evaluation.costs
        if problem is not self._whole:
            costs = costs | {name: cost for name, cost in stage.costs.items() if name in costs}
        values = varying_costs(evaluation.totals) + sum(
            cost for name, cost in costs.items() if name in stage.costs
        )
        if not problem.ties_scenarios:
            doubt *= most_tilt(problem.averse, arrays.probability)
        elif len(problem.period_ids) > 1:
            # Each period was solved for its mean.
            doubt += costs.get("risk", 0.0)
        return ScenarioCosts(
            evaluation.totals.design, values, arrays.probability, costs, sum(costs.values()) - doubt
        )

    def failure(self, problem: SupplyNetworkProblem) -> Failure:
        """Capacities and minimums a scenario at a time, and then coverage."""
        excess, undecided = self._shortages(problem.altered(coverage=0.0))
        if not len(fitting := np.flatnonzero(np.isnan(excess))):
            return Failure(excess, None, None, undecided)
        rest, covered = among(problem, fitting), None
        if problem.coverage and (widest := self._widest(rest)) < problem.coverage - TOLERANCE:
            rest, covered = rest.altered(coverage=max(widest - TOLERANCE, 0.0)), widest
        return Failure(excess, self.served(rest), covered, undecided)

    def _shortages(self, problem: SupplyNetworkProblem) -> tuple[Floats, int]:
        """By scenario, the least weight that must be served and is not. 0 if only a minimum is missed."""
        (first, which), T = distinct(problem), len(problem.period_ids)
        excess, undecided = np.full(len(first), np.nan), np.zeros(len(first), np.bool_)
        for done, (s, t) in enumerate(np.ndindex(len(first), T)):
            one, steps = (
                self._stage.operations(in_scenarios(problem, first[s : s + 1]), t),
                len(first) * T - done + 1,
            )
            must, weight = np.isinf(one.arrays.demand.unserved_cost), one.arrays.weight
            found = self._solve(_priced(one, 0.0, np.where(must, math.inf, 0.0)), steps)
            if found.design is None:
                undecided[s] |= found.status != "infeasible"
                sites = one.arrays.sites._replace(min_throughput=np.zeros(len(one.site_ids)))
                lenient = _priced(one.altered(arrays=one.arrays._replace(sites=sites)), 0.0, must * weight)
                least = self._solve(lenient, steps, gap=EXCESS_GAP).objective
                wanted = float((one.arrays.demand.mean * must * weight).sum())
                excess[s] = np.nan_to_num(excess[s]) + (wanted if least is None else least)
        return excess[which], int(undecided[which].sum())

    def _widest(self, problem: SupplyNetworkProblem) -> float:
        """The most that can be covered, in the period where that is least."""
        arrays, within, shares = problem.arrays, problem.coverage_distance or 0.0, []
        for t in range(len(arrays.discount)):
            one = self._stage.operations(problem, t).altered(coverage=0.0)
            unserved = np.where(np.isinf(one.arrays.demand.unserved_cost), math.inf, arrays.weight)
            one = _priced(one, (arrays.lanes.distance > within) * arrays.weight, unserved)
            design = self._solve(one, 2 * (len(arrays.discount) - t)).design
            shares.append(0.0 if design is None else float(one.evaluate(design).totals.covered(within)[0]))
        return min(shares)
