"""What each lane and site of a risk-pooling problem costs at the least."""

import math
from typing import Any

import numpy as np

from netdesign.models.arrays import Floats, frozen
from netdesign.models.cost_functions import CostFunction
from netdesign.models.prohibitive import Criterion, Given, altered
from netdesign.models.risk_pooling.lane_costs import LaneCosts, require_room

LEAST_SHARE = 1e-6
"""Split demand may use a little of a dear lane. What is prohibitive even at this share could carry no
more than a billionth of a customer's demand in any optimum, which is rounding."""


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
            Given(
                "unit_cost" if lanes.plain else "distance",
                lanes.table,
                (ids[0] * (len(lanes.table) > 1), *ids[1:]),
            ),
            Given("fixed_cost", problem.fixed_cost, ids[1:2]),
            Given("throughput_cost", self._pools[0], ids[:2]),
            Given("variance_cost", self._pools[1], ids[:2]),
            Given("unserved_cost", problem.unserved_cost, ids[::2], penalty=True),
        ]
        weight, pooled, fixed = chance * problem.mean, chance * sum(self._pools), problem.fixed_cost
        near, far = lanes.table.min(axis=1), lanes.table.max(axis=1, where=lanes.table < np.inf, initial=0)
        must, lost = np.isinf(problem.unserved_cost), problem.unserved_cost
        nearest = np.where(
            near < np.inf, lanes.scale.min() * (np.nan_to_num(near, posinf=0) + lanes.shift.min()), lost
        )
        transport = (weight * np.minimum(nearest, lost)).sum()
        self.floor = float(transport + max(fixed.min() * must.any(), fixed[problem.forced_open].sum()))
        self._least_share = 1.0 if problem.single_sourcing else LEAST_SHARE
        self._unserved = weight * np.where(must, 0.0, lost) * self._least_share
        dearest_lane = (weight * lanes.scale.max() * (far + lanes.shift.max())).max() + pooled.max()
        self.dearest = float(max(dearest_lane * self._least_share, fixed.max(), self._unserved.max()))

    def without(self, bar: Criterion) -> Any:
        problem, lanes, marks = self._problem, self._problem.lanes, []
        for p, chance in enumerate(problem.probability):
            unit, mean = lanes[p], problem.mean[p]
            least = np.where(unit < np.inf, unit, 0) * mean
            for pool, amounts in zip(self._pools, (mean, problem.variance[p]), strict=True):
                least += np.outer(pool[p], amounts > 0)
            marks.append(bar(lanes.table[p % len(lanes.table)], chance * least * self._least_share))
        if all((each == marks[0]).all() for each in marks):
            del marks[1:]
        require_room(len(marks) * marks[0].size)
        table = frozen(np.where(marks, np.inf, lanes.table))
        closed = bar(problem.fixed_cost, problem.fixed_cost) & ~problem.forced_open
        return altered(
            problem,
            lanes=LaneCosts(lanes.shape, table, lanes.scale, lanes.shift),
            fixed_cost=frozen(np.where(closed, 0.0, problem.fixed_cost)),
            unserved_cost=frozen(
                np.where(bar(problem.unserved_cost, self._unserved), np.inf, problem.unserved_cost)
            ),
            forced_closed=frozen(problem.forced_closed | closed),
        )

    def some_cost(self, problem: Any) -> float:
        design = problem.simple_design()
        return math.inf if design is None else float(problem.evaluate(design).objective)
