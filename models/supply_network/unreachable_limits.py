"""A budget, a mean distance or a coverage that no design of a supply network can keep."""

from collections.abc import Iterator

import numpy as np

from netdesign.models.arrays import Floats
from netdesign.models.protocols import figure
from netdesign.models.supply_network.data import TOLERANCE, SupplyNetworkData
from netdesign.models.supply_network.reach import Reach, exceeds, weighed


def unreachable_limits(problem: SupplyNetworkData, reach: Reach) -> Iterator[str]:
    if problem.budget is not None:
        # Negative fixed costs may cancel others, and leave their rounding.
        rounding = -2 * TOLERANCE * problem.arrays.sizes.fixed_cost.clip(max=0).sum()
        for t in range(len(problem.period_ids)):
            if exceeds(least := _least_commitment(problem, reach, t), problem.budget + rounding):
                yield (
                    f"the budget is {figure(problem.budget)}, but the fixed costs of the sites that are "
                    f"needed{problem.when(t)} come to {figure(least)} at the least"
                )
    if problem.coverage or problem.max_mean_distance is not None:
        yield from _distances(problem, reach)


def _cheapest_room(cost: Floats, room: Floats, need: float) -> float:
    """The least that sites which hold `need` cost, if parts of sites could be had."""
    useful = room > 0
    if not need or not useful.any():
        return 0.0
    cost, room = cost[useful], np.minimum(room[useful], need)
    order = np.argsort(cost / room)
    return float(np.interp(need, np.append(0, room[order].cumsum()), np.append(0, cost[order].cumsum())))


def _least_commitment(problem: SupplyNetworkData, reach: Reach, t: int) -> float:
    """Only in the first period is it known which sites were open before."""
    arrays, sites, forced = problem.arrays, problem.arrays.sites, problem.forced_open
    if_open = np.where(
        reach.usable, reach.fixed_cost + sites.opening_cost * (~sites.existing & (t == 0)), np.inf
    )
    anyway = np.where(forced, if_open, np.minimum(if_open, sites.closing_cost * (sites.existing & (t == 0))))
    extra, need = if_open - anyway, float(weighed(reach.need[t], arrays.weight).sum(axis=-1).max())
    output = np.minimum(reach.room, weighed(reach.output, arrays.weight))
    tiers = [
        _cheapest_room(extra, room, need) for room in (output, np.where(reach.delivering, reach.room, 0.0))
    ]
    for_room = max(tiers) if ((output > 0) & reach.delivering).any() else sum(tiers)
    for_count = np.sort(extra[reach.usable & arrays.counts.counted])[: arrays.counts.min_open].sum()
    wanted = reach.need[t].any(axis=(0, 1))
    lines = np.where(reach.output > 0, arrays.supply.fixed_cost + arrays.handling.fixed_cost, np.inf)
    return float(anyway.sum() + max(for_room, for_count) + lines.min(axis=0)[wanted].sum())


def _distances(problem: SupplyNetworkData, reach: Reach) -> Iterator[str]:
    arrays = problem.arrays
    nearest = reach.over_lanes(np.minimum, np.where(reach.live, arrays.lanes.distance, np.inf), np.inf)
    weights = arrays.demand.mean * arrays.weight * arrays.probability[:, None, None]
    for t, weight in enumerate(weights):
        if problem.coverage and problem.coverage_distance is not None and weight.any():
            share = (
                weight * (np.isfinite(nearest) & (nearest <= problem.coverage_distance))
            ).sum() / weight.sum()
            if exceeds(problem.coverage, share + TOLERANCE):
                yield (
                    f"coverage asks for {problem.coverage:.2%} of the demand within "
                    f"{figure(problem.coverage_distance)}, but all sites together can reach {share:.2%}"
                    f"{problem.when(t)}; lower coverage, or raise coverage_distance"
                )
        if (most := problem.max_mean_distance) is not None:
            # Demand that may go unserved helps only if it is near.
            served = weight * (np.isfinite(nearest) & (reach.must[t] | (nearest < most)))
            mean = (served * np.where(served > 0, nearest, 0.0)).sum() / (served.sum() or 1.0)
            if exceeds(mean, most):
                yield (
                    f"max_mean_distance is {figure(most)}, but even from each customer's nearest site the "
                    f"mean is {figure(mean)}{problem.when(t)}"
                )
