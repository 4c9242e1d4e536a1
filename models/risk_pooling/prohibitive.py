"""What each lane and site of a risk-pooling problem costs at the least."""

import math
from typing import Any

import numpy as np

from netdesign.models.arrays import Bools, Floats, Ints, frozen
from netdesign.models.cost_functions import CostFunction
from netdesign.models.prohibitive import LEAST_SHARE, Criterion, Given


def _least_pool(function: CostFunction, amounts: Floats, sites: int) -> Floats:
    """(P, J) what a site pays at the least, if it serves anyone with a positive amount."""
    smallest = amounts.min(axis=1, where=amounts > 0, initial=amounts.max())
    return np.asarray(function(smallest[:, None] * np.ones(sites)))


class PoolingEntries:
    def __init__(self, problem: Any) -> None:
        self._problem, lanes, chance = problem, problem.lanes, problem.probability[:, None]
        ids = problem.scenario_ids, problem.site_ids, problem.customer_ids
        self._pools = [
            _least_pool(function, amounts, problem.shape[1])
            for function, amounts in (
                (problem.throughput_cost, problem.mean),
                (problem.variance_cost, problem.variance),
            )
        ]
        self.given = [
            lanes.as_given(*ids),
            Given("fixed_cost", problem.fixed_cost, ids[1:2]),
            Given("throughput_cost", self._pools[0], ids[:2]),
            Given("variance_cost", self._pools[1], ids[:2]),
            Given("unserved_cost", problem.unserved_cost, ids[::2], penalty=True),
        ]
        weight, pooled, fixed = chance * problem.mean, chance * sum(self._pools), problem.fixed_cost
        near, far = lanes.cost_range()
        must, lost = np.isinf(problem.unserved_cost), problem.unserved_cost
        transport = (weight * np.minimum(near, lost)).sum()
        self.floor = float(transport + max(fixed.min() * must.any(), fixed[problem.forced_open].sum()))
        self._least_share = 1.0 if problem.single_sourcing else LEAST_SHARE
        self._unserved = weight * np.where(must, 0.0, lost) * self._least_share
        dearest_lane = 0.0 if lanes.computed else (weight * far).max() + pooled.max()
        self.dearest = float(max(dearest_lane * self._least_share, fixed.max(), self._unserved.max()))

    def without(self, criterion: Criterion) -> Any:
        problem = self._problem

        def forbids(p: int, sites: Ints, customers: Ints, given: Floats, unit: Floats) -> Bools:
            least = np.where(unit < np.inf, unit, 0) * problem.mean[p, customers]
            for pool, amounts in zip(self._pools, (problem.mean, problem.variance), strict=True):
                least += pool[p, sites] * (amounts[p, customers] > 0)
            return criterion(given, problem.probability[p] * least * self._least_share)

        closed = criterion(problem.fixed_cost, problem.fixed_cost) & ~problem.forced_open
        return problem.altered(
            lanes=problem.lanes.without(forbids),
            fixed_cost=frozen(np.where(closed, 0.0, problem.fixed_cost)),
            unserved_cost=frozen(
                np.where(criterion(problem.unserved_cost, self._unserved), np.inf, problem.unserved_cost)
            ),
            forced_closed=frozen(problem.forced_closed | closed),
        )

    def some_cost(self, problem: Any) -> float:
        design = problem.simple_design()
        return math.inf if design is None else float(problem.evaluate(design).objective)
