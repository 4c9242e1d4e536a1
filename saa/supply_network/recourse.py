"""The second stage of a supply network: the flows through a design's sites, sizes and lines."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from netdesign.bnb.supply_network.automatic import NetworkSolver
from netdesign.models.arrays import Floats, Ints
from netdesign.models.result import Result
from netdesign.models.supply_network import SupplyNetworkDesign, SupplyNetworkProblem
from netdesign.models.supply_network.costs import period_costs
from netdesign.models.supply_network.data import TOLERANCE
from netdesign.models.supply_network.design import Shipments
from netdesign.models.supply_network.scenarios import distinct, in_scenarios
from netdesign.saa.listed import EXCESS_GAP, Failure, Limits, SecondStage
from netdesign.saa.supply_network.first_stage import FirstStage
from netdesign.saa.tails import ScenarioCosts

SOLVER = NetworkSolver(backend="highs")

FLOWS_AT_ONCE = 10_000
"""Small linear programs are solved together, up to this many flows, since a solve has a cost of its own."""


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


def _spread(moved: Shipments, t: int, sets: Ints, which: Ints) -> list[Shipments]:
    """A batch's shipments, for each scenario that is alike to one of its own. Those are the `sets`."""
    parts = []
    for own, alike in enumerate(sets):
        mine, scenarios = moved.only(moved.scenario == own), np.flatnonzero(which == alike)
        copies = Shipments._make(np.tile(column, len(scenarios)) for column in mine)
        parts.append(copies._replace(period=copies.period + t, scenario=scenarios.repeat(len(mine.scenario))))
    return parts


def _joined(parts: Sequence[Shipments]) -> Shipments:
    return Shipments._make(map(np.concatenate, zip(*parts, strict=True)))


class NetworkRecourse(SecondStage):
    """Periods are solved apart, and so are scenarios unless coverage ties them. Those alike are solved once.

    A sample pays for every line of the first stage. `whole` is the problem itself, which is costed as
    `evaluate` does.
    """

    def __init__(self, whole: SupplyNetworkProblem, design: SupplyNetworkDesign, limits: Limits) -> None:
        super().__init__(limits)
        self._whole, self._stage = whole, FirstStage.of(whole, design)

    def _batches(self, problem: SupplyNetworkProblem, count: int) -> list[Ints]:
        arrays = problem.arrays
        flows = (len(arrays.lanes.site) + len(arrays.transfers.origin) + 1) * len(arrays.weight)
        size = count if problem.coverage else 1 if problem.single_sourcing else max(FLOWS_AT_ONCE // flows, 1)
        return np.split(np.arange(count), range(size, count, size))

    def _solve(self, problem: SupplyNetworkProblem, steps: int, **options: Any) -> Result:
        """One of so many steps that are left. If that is too little for a design, it may take the rest."""
        found = self._timed(SOLVER, problem, 1 / steps, **options)
        if found.design is None and found.status == "time_limit":
            watch: Callable[[Any], object] = self._limits["callback"]
            options["callback"] = lambda progress: watch(progress) or progress.objective is not None
            found = self._timed(SOLVER, problem, 1.0, **options)
        return found

    def served(self, problem: SupplyNetworkProblem, start: Any = None) -> ScenarioCosts | None:
        arrays, stage, (first, which) = problem.arrays, self._stage, distinct(problem)
        chance, batches = (
            np.bincount(which, arrays.probability).astype(np.float64),
            self._batches(problem, len(first)),
        )
        steps = [(t, sets) for t in range(len(arrays.discount)) for sets in batches]
        deliveries, transfers, doubt = [], [], 0.0
        for done, (t, sets) in enumerate(steps):
            # With equal weights, a scenario of probability 0 is also served at least cost.
            part = in_scenarios(problem, first[sets], chance if problem.coverage else None)
            if (found := self._solve(stage.operations(part, t), len(steps) - done)).design is None:
                return None
            deliveries += _spread(found.design.delivered, t, sets, which)
            transfers += _spread(found.design.transferred, t, sets, which)
            weight = 1.0 if problem.coverage else len(sets) * chance[sets].max()
            doubt += arrays.discount[t] * weight * ((found.objective or 0.0) - (found.bound or 0.0))
        evaluation = problem.evaluate(
            problem.design(stage.open, stage.size, _joined(deliveries), _joined(transfers))
        )
        costs = evaluation.costs
        if problem is not self._whole:
            costs = costs | {name: cost for name, cost in stage.costs.items() if name in costs}
        varying = np.sum([*period_costs(evaluation.totals)[1].values()], axis=(0, 1))
        values = varying + sum(cost for name, cost in costs.items() if name in stage.costs)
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
