"""A first guess at the duals: a good design's cost, shared out among the customers."""

import numpy as np

from netdesign.heuristics.risk_pooling.paper.moves import COST, WorkingDesign, recount
from netdesign.heuristics.risk_pooling.paper.network import Network
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.risk_pooling import RiskPoolingDesign


def _share(totals: Floats, groups: Ints, weights: Floats) -> Floats:
    """Split each group's total among its members by weight, or evenly where all weigh nothing."""
    weights = np.where(np.bincount(groups.ravel(), weights.ravel())[groups] > 0, weights, 1.0)
    shares: Floats = totals[groups] * (weights / np.bincount(groups.ravel(), weights.ravel())[groups])
    return shares


def _margins(unit: Floats, opened: Bools) -> tuple[Floats, Floats]:
    """For each customer: how much dearer its second open lane is than its first, and its cheapest lane."""
    nearest = np.sort(unit[opened], axis=0)
    return nearest[min(1, len(nearest) - 1)] - nearest[0], unit.min(axis=0)


def cost_shares(network: Network, design: RiskPoolingDesign) -> tuple[Floats, Floats]:
    """Return duals, (P, I), and a scale for steps in each: larger where more of the cost is in question.

    A customer pays for its lane, for its part of the pool, and for the fixed cost in proportion to
    what it would lose at the next open site.
    """
    net, (P, J, _) = network.arrays, network.shape
    plan = WorkingDesign.of(net, design.open, design.assignment)
    recount(net, plan)
    served = plan.assignment
    step_up, cheapest = np.stack([_margins(unit, design.open) for unit in network.lanes.distinct()], axis=1)
    loss = np.where(np.isinf(step_up), step_up[np.isfinite(step_up)].max(initial=0), step_up) * net.weight
    pooled = _share(plan.pools[:, :, COST].ravel(), served + J * np.arange(P)[:, None], network.demand)
    duals = plan.unit * net.weight + pooled + _share(net.fixed, served, loss)
    avoidable = duals - cheapest * net.weight
    return duals, (avoidable / avoidable.mean() if avoidable.any() else np.ones(duals.shape)) + 0.1
