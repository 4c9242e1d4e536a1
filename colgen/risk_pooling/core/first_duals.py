"""Where the root's ascent starts. It needs no design."""

import math

import numpy as np

from netdesign.colgen.risk_pooling.core.node import Node
from netdesign.colgen.risk_pooling.core.relaxation import Effort, Relaxation
from netdesign.colgen.risk_pooling.core.settings import PricingSettings
from netdesign.operations.risk_pooling.core import Decisions

MOST_SPREAD = 10.0
"""Along the ray, no row rises faster than this many times the median: a huge cost may stand for "never"."""


FIRST, UNDER_CAPACITIES = Effort(100, 0.12, 0.01), Effort(100, 0.36, 0.01)
"""The first ascent. Under capacities all duals have far to rise together, on a slight slope."""

ON_AVERAGE, AFTER_AVERAGE = 200, Effort(60, 0.03, 0.02)
"""The trials on the mean scenario, and the first ascent from its duals."""

MANY_LANES = 2e5
"""The mean scenario is worth setting up for a problem with more."""


def first_node(relaxation: Relaxation, settings: PricingSettings) -> tuple[Node, Effort]:
    """The whole problem with its first duals, and the ascent that suits them."""
    network, (P, J, n) = relaxation.network, relaxation.network.shape
    node = Node(
        Decisions.none(network), np.zeros(relaxation.trials.size), network.rounded_up(network.cheapest.sum())
    )
    many = P >= 3 and P * J * n >= MANY_LANES and len(network.arrays.table) == 1
    if many and not network.capacitated and _from_mean_scenario(relaxation, settings, node):
        return node, AFTER_AVERAGE
    _search_ray(relaxation, node)
    return node, UNDER_CAPACITIES if network.capacitated else FIRST


def _from_mean_scenario(relaxation: Relaxation, settings: PricingSettings, node: Node) -> bool:
    """It is P times cheaper, and its duals for each unit of demand are near those of all scenarios.

    Returns whether it had any: it may have no design.
    """
    network, (P, J, n) = relaxation.network, relaxation.network.shape
    averaged = network.averaged()
    smaller = Relaxation(averaged, settings, relaxation.run.aside(averaged.problem))
    mean, effort = first_node(smaller, settings)
    smaller.ascend(mean, effort._replace(trials=ON_AVERAGE))
    if mean.floor == math.inf:
        return False
    relaxation.trials.trace.opened[:] = smaller.opened
    # Their tables differ if only one of them has linear costs of stock, which become part of the lanes'.
    if averaged.linear == network.linear:
        network.shortlist = averaged.shortlist
    relaxation.trials.prices.slopes[:] = (
        smaller.trials.prices.slopes[:, None] * network.problem.probability[:, None]
    ).reshape(J * P, 2)
    # The last duals are nearer the optimum than the best, whose bound may just have been lucky.
    weights, duals = network.arrays.weight, smaller.trials.motion.mean
    shares = np.divide(
        weights, weights.sum(axis=0), out=np.full(weights.shape, 1 / P), where=weights.any(axis=0)
    )
    node.duals[:] = np.append(np.minimum((duals[:n] * shares).ravel(), network.limits.unserved), duals[n])
    return True


def _search_ray(relaxation: Relaxation, node: Node) -> None:
    """Find the best duals on one ray from the cheapest lanes, by doubling."""
    network, rows, duals = relaxation.network, relaxation.network.rows, node.duals.copy()
    ray, spread = np.zeros(rows), network.dearest - network.cheapest
    for part in (spread, network.demand.ravel() * network.capacitated):
        if (part > 0).any():
            ray += (part / np.median(part[part > 0])).clip(0, MOST_SPREAD)
    ray += 0.01 if ray.any() else 1.0
    typical = np.median(spread) + np.median(network.arrays.fixed) or network.ceiling / rows
    length, last = typical / (rows + network.shape[1]) / 4, -math.inf
    while not relaxation.settled(node):
        duals[:rows] = np.minimum(network.cheapest + length * ray, network.limits.unserved)
        if not relaxation.load(node, duals, 0.0) or (value := relaxation.price(node, duals, False)) <= last:
            break
        length, last = 2 * length, value
