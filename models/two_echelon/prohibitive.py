"""What each lane and centre of a two-echelon problem costs at the least."""

from typing import Any

import numpy as np

from netdesign.models.arrays import Floats
from netdesign.models.prohibitive import Criterion, Given, largest
from netdesign.models.two_echelon.coverage import deliverable

SUSPECTS = {
    "delivery_cost": "KVD",
    "transfer_cost": "KVV",
    "fixed_cost": "V",
    "delivery_time": "VD",
    "transfer_time": "VV",
    "handling_cost": "KV",
    "min_order": "KV",
    "holding_cost": "K",
    "lead_time_penalty": "KD",
}


def _deliveries(problem: Any) -> Floats:
    """(demands, V) with the handling and the penalty. inf where there is no lane."""
    (k, i), able = problem.demands, deliverable(problem)
    time = np.where(able, problem.delivery_time.T[i], 0)
    own = (k, i) if problem.penalty_per == "product" else i
    if problem.penalty_per == "customer":
        # The customer's other products come as soon as they can.
        share = problem.mean[k, i] / problem.mean.sum(axis=0)[i]
        soonest = share * time.min(axis=1, where=able, initial=time.max(initial=0))
        time = share[:, None] * time + (np.bincount(i, soonest)[i] - soonest)[:, None]
    late = (time * (1 - 1e-12) - problem.lead_time_target[own][:, None]).clip(min=0)
    handling = problem.weeks * problem.lines[k, i, None] * problem.handling_cost[k]
    cost = problem.delivery_cost[k, :, i] + handling + problem.lead_time_penalty[own][:, None] * late
    return np.where(able, cost, np.inf)


def _transfers(problem: Any) -> Floats:
    """(K, V, V) for a product's smallest demand, with the stock that it needs."""
    wanted, able = problem.mean > 0, np.isfinite(problem.transfer_cost + problem.transfer_time)
    mean, variance = (
        amounts.min(axis=1, where=wanted, initial=amounts.max())[:, None, None]
        for amounts in (problem.mean, problem.variance)
    )
    rate, time = (np.where(able, each, 0) for each in (problem.transfer_cost, problem.transfer_time))
    lines = problem.replenishment_lines[:, None] * problem.handling_cost[:, :, None]
    cycle = np.maximum(problem.reorder_interval[:, None] * mean, problem.min_order[:, :, None]) / 2
    safety = problem.z[:, None, None] * np.sqrt(variance * (time + problem.review_period))
    cost = problem.weeks * (mean * rate + lines) + problem.holding_cost[:, None, None] * (cycle + safety)
    level = problem.is_central + 2 * problem.is_regional
    return np.where(able & (level[:, None] < level), cost, np.inf)


class EchelonEntries:
    def __init__(self, problem: Any) -> None:
        self._problem, self._deliveries, self._transfers = problem, _deliveries(problem), _transfers(problem)
        self._fixed = problem.fixed_cost * (problem.is_central | problem.is_regional)
        ids = {"K": problem.product_ids, "V": problem.location_ids, "D": problem.customer_ids}
        self.given = [
            Given(name, values, [ids[axis] for axis in axes[-values.ndim :]])
            for name, axes in SUSPECTS.items()
            for values in [getattr(problem, name)]
        ]
        self.floor = float(self._deliveries.min(axis=1).sum() + self._fixed[problem.forced_open].sum())
        self.dearest = max(map(largest, (self._deliveries, self._transfers, self._fixed)))

    def without(self, criterion: Criterion) -> Any:
        problem, (k, i) = self._problem, self._problem.demands
        delivery = problem.delivery_cost.copy()
        delivery[k, :, i] = np.where(
            criterion(delivery[k, :, i], self._deliveries), np.inf, delivery[k, :, i]
        )
        closed = criterion(self._fixed, self._fixed) & ~problem.forced_open
        restricted = problem.changed(
            delivery_cost=delivery,
            transfer_cost=np.where(
                criterion(problem.transfer_cost, self._transfers), np.inf, problem.transfer_cost
            ),
            fixed_cost=np.where(closed, 0.0, problem.fixed_cost),
            forced_closed=problem.forced_closed | closed,
        )
        return restricted.altered(defaults=problem.defaults)

    def some_cost(self, problem: Any) -> float:
        return float(problem.evaluate(problem.simple_design()).objective)
