"""A cost that no sensible design reaches, so that a bound from there up proves that there is none."""

import numpy as np

from netdesign.models.arrays import Floats
from netdesign.models.supply_network.arrays import Arrays

HEADROOM = 1e-3


def _finite(costs: Floats) -> Floats:
    return np.where(costs < np.inf, costs, 0.0)


def ceiling(arrays: Arrays) -> float:
    """Everything is paid for, and each unit passes every site once, on the dearest ways. It is never 0."""
    (T, P, J, customers, K), sites, sizes, demand = arrays.shape, arrays.sites, arrays.sizes, arrays.demand
    fixed = (sites.fixed_cost + sites.opening_cost + sites.closing_cost).sum() + sizes.fixed_cost.clip(
        min=0
    ).sum()
    fixed += arrays.supply.fixed_cost.sum() + arrays.handling.fixed_cost.sum()
    leaving, unit = np.zeros((J, K)), np.zeros((customers, K))
    np.maximum.at(leaving, arrays.transfers.origin, _finite(arrays.transfers.unit_cost))
    np.maximum.at(unit, arrays.lanes.customer, _finite(arrays.lanes.unit_cost))
    unit += (leaving + arrays.supply.unit_cost + arrays.handling.unit_cost).sum(
        axis=0
    ) + arrays.delivery_rate.max()
    unit += (sites.unit_cost.sum() + sizes.unit_cost.sum()) * arrays.weight
    running = (demand.mean * np.maximum(unit, _finite(demand.unserved_cost))).sum(axis=(2, 3))
    for function, amounts in ((arrays.throughput_cost, demand.mean), (arrays.variance_cost, demand.variance)):
        if function is not None:
            for t, k in np.ndindex(T, K):
                running[t] += (
                    function(np.outer(amounts[t, :, :, k].sum(axis=1), np.ones(J))).reshape(P, J).sum(axis=1)
                )
    return float(arrays.discount @ (fixed + running @ arrays.probability)) * (1 + HEADROOM) or 1.0
