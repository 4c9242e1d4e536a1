"""Samples of a supply network's scenarios."""

from collections.abc import Hashable
from typing import Any, ClassVar

import numpy as np

from netdesign.bnb.supply_network.automatic import NetworkSolver
from netdesign.bnb.supply_network.compact import CompactNetwork
from netdesign.bnb.supply_network.decomposition import NetworkDecomposition
from netdesign.models.arrays import Ints
from netdesign.models.errors import InputError
from netdesign.models.result import Result
from netdesign.models.supply_network import SupplyNetworkDesign, SupplyNetworkProblem
from netdesign.models.supply_network.demand import VALUES
from netdesign.models.supply_network.first_stage import FirstStage
from netdesign.models.supply_network.scenarios import distinct, in_scenarios
from netdesign.saa.listed import GUARDS, Limits, ListedSampling, by_name
from netdesign.saa.supply_network.recourse import NetworkRecourse, among

LIMITING = {"capacities", "capacities by product", "transfer capacities", "minimum throughput"}
"""The features through which more or less demand can fail to fit."""


class NetworkSampling(ListedSampling):
    """Sites, sizes and product lines come first, and flows after.

    A sample is drawn from the problem's own scenarios by their probabilities. A sampler then replaces
    `mean`, or (`mean`, `variance`), or any of these and `unserved_cost` by name.
    """

    solvers: ClassVar[tuple[Any, ...]] = (NetworkSolver(), CompactNetwork(), NetworkDecomposition())
    scenarios: ClassVar[int] = 30

    def _constrained(self, problem: SupplyNetworkProblem) -> bool:
        """Even with no limit, a scenario may want a product that no open site has a line for."""
        return True

    def _can_overload(self, sample: SupplyNetworkProblem) -> bool:
        return not LIMITING.isdisjoint(sample.features())

    def _recourse(self, design: SupplyNetworkDesign, limits: Limits) -> NetworkRecourse:
        return NetworkRecourse(self._problem, design, limits)

    def first_stage(self, design: SupplyNetworkDesign) -> Hashable:
        stage = FirstStage.of(self._problem, design)
        return tuple(each.tobytes() for each in (stage.open, stage.size, stage.supply, stage.handling))

    def first_design(self, solver: Any, until_one: Limits, limits: Limits) -> SupplyNetworkDesign | None:
        """One for the scenarios with the most and the least demand, if it also serves the others."""
        arrays = self._problem.arrays
        order = (arrays.demand.mean * arrays.weight).sum(axis=(0, 2, 3)).argsort(kind="stable")
        if len(order) <= GUARDS + 1:
            return None
        extremes = in_scenarios(self._problem, np.append(order[0], order[-GUARDS:]))
        first = solver.solve(extremes, **limits | until_one)
        if first.design is None:
            return None
        left = limits["time_limit"] and max(limits["time_limit"] - first.runtime, 0.0)
        found = self.in_all_scenarios(first.design, limits | {"gap": 1.0, "time_limit": left})
        return None if found is None else found.design

    def draw(self, count: int, rng: np.random.Generator) -> SupplyNetworkProblem:
        given = by_name({} if self._sampler is None else self._sampler(count, rng), VALUES)
        chance = self._problem.arrays.probability
        drawn = rng.choice(len(chance), count, p=chance / chance.sum())
        try:
            return in_scenarios(self._problem, drawn, None, None, (), **given)
        except InputError as error:
            raise InputError(f"the sampler, asked for {count} scenarios: {error}") from None

    def solve(self, solver: Any, sample: SupplyNetworkProblem, start: Any, limits: Limits) -> Result:
        """Scenarios that are alike become one. The guards have no probability, so they cost nothing."""
        (first, which), guards = distinct(sample), np.array(self._guards, np.int64)
        drawn, own = sample.arrays.demand, self._problem.arrays.demand
        stacked = {
            name: np.hstack([getattr(drawn, name)[:, first], getattr(own, name)[:, guards]])
            for name in drawn._fields
        }
        chance = np.append(np.bincount(which, sample.arrays.probability), np.zeros(len(guards))).astype(
            np.float64
        )
        listed, values = stacked.pop("listed"), {name: part.swapaxes(0, 1) for name, part in stacked.items()}
        guarded = in_scenarios(sample, np.append(first, 0 * guards), chance, listed, (), **values)
        result: Result = solver.solve(guarded.altered(coverage=self._coverage), **limits)
        return result

    def solve_mean(self, solver: Any, sample: SupplyNetworkProblem, limits: Limits) -> Any:
        # Concave costs have no mean of their own form, so they are those of the most ordinary scenario.
        demand, chance = sample.arrays.demand, sample.arrays.probability
        totals, listed = demand.mean.sum(axis=(0, 2, 3)), demand.listed * chance[:, None, None]
        rows = listed.sum(axis=1)
        unserved = (np.where(listed > 0, demand.unserved_cost, 0.0) * listed).sum(axis=1)
        mean = in_scenarios(
            sample,
            np.array(
                [np.where(chance > 0, np.abs(totals - np.average(totals, None, chance)), np.inf).argmin()]
            ),
            mean=np.average(demand.mean, 1, chance)[None],
            variance=np.average(demand.variance, 1, chance)[None],
            unserved_cost=np.divide(unserved, rows, out=np.full(rows.shape, np.inf), where=rows > 0)[None],
        )
        return solver.solve(mean.altered(risk=None), **limits).design

    def among(self, scenarios: Ints) -> SupplyNetworkProblem:
        """The problem, given that one of these scenarios comes."""
        return among(self._problem, scenarios)
