"""What only some supply networks have. A solver names those that it handles."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from netdesign.models.arrays import Floats, compact
from netdesign.models.supply_network.graph import circles


def _limited(*limits: Floats) -> bool:
    return any(np.isfinite(compact(each)).any() for each in limits)


def _by_product(problem: Any) -> bool:
    supply = problem.arrays.supply.capacity
    return _limited(supply[supply > 0], problem.arrays.handling.capacity)


FEATURES: Mapping[str, Callable[[Any], object]] = {
    "forced sites": lambda p: (p.forced_open | p.forced_closed).any(),
    "transfers": lambda p: len(p.arrays.transfers.origin),
    "circles": lambda p: next(circles(p.arrays.transfers, len(p.site_ids)), None),
    "products": lambda p: len(p.product_ids) > 1,
    "product lines": lambda p: p.arrays.supply.fixed_cost.any() or p.arrays.handling.fixed_cost.any(),
    "capacities": lambda p: _limited(p.arrays.sites.capacity, p.arrays.sizes.capacity),
    "capacities by product": _by_product,
    "transfer capacities": lambda p: _limited(
        p.arrays.transfers.capacity, p.arrays.transfers.shared_capacity
    ),
    "sizes": lambda p: len(p.size_ids),
    "minimum throughput": lambda p: (
        p.arrays.sites.min_throughput.any() or p.arrays.sizes.min_throughput.any()
    ),
    "single sourcing": lambda p: bool(p.single_sourcing),
    "a number of sites": lambda p: p.min_open > 0 or p.max_open is not None,
    "site groups": lambda p: bool(p.group_limits),
    "unserved demand": lambda p: _limited(p.arrays.demand.unserved_cost),
    "scenarios": lambda p: len(p.scenario_ids) > 1,
    "periods": lambda p: len(p.period_ids) > 1,
    "opening and closing costs": lambda p: (
        p.arrays.sites.opening_cost.any() or p.arrays.sites.closing_cost.any()
    ),
    "a budget": lambda p: p.budget is not None,
    "mean distance": lambda p: p.max_mean_distance is not None,
    "coverage": lambda p: p.coverage > 0,
    "pooling": lambda p: p.arrays.throughput_cost is not None or p.arrays.variance_cost is not None,
    "risk": lambda p: p.averse,
}
