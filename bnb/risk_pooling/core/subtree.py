"""Handing a node of a plain facility location problem to the compiled depth-first search."""

import math

import numpy as np

from netdesign.colgen.momentum import LAST, Motion
from netdesign.colgen.risk_pooling.core.node import Node
from netdesign.colgen.risk_pooling.core.plunge import (
    BEST,
    LIMIT,
    NODES,
    PRUNED,
    SIZE,
    WORK,
    Plain,
    Stack,
    plunge,
)
from netdesign.colgen.risk_pooling.core.relaxation import Relaxation
from netdesign.colgen.risk_pooling.core.selection import Selection
from netdesign.heuristics.risk_pooling.core.assignment import Assigner
from netdesign.heuristics.risk_pooling.core.interchange import Lists
from netdesign.models.arrays import Floats, Ints
from netdesign.models.protocols import CLOSED, FREE
from netdesign.operations.risk_pooling.core import UNDECIDED
from netdesign.operations.risk_pooling.limits import ConstrainedNetwork

MOST_LANES = 100_000
"""With more among the sites in play, a node is long enough for Python not to matter."""

TRIALS, LAST_STEP, FALL = 36, 0.01, 6.0
"""At each node: the trials, the last step until it has adjusted itself, and how much longer the first is."""

REACH, LEAST_SCALE = 1.0, 0.3
"""A lane is listed up to this share of its row's scale beyond the dual. That scale is the cost in question
there, and this share of the mean."""

DEPTH, SUBTREE_WORK = 64, 3e7
"""What is still open after this much work, or at this depth, returns to the best-first tree."""


def suits(network: ConstrainedNetwork, node: Node) -> bool:
    plain = network.linear and not (network.capacitated or network.covering or network.problem.self_service)
    state = node.decisions.state
    small = np.count_nonzero(state) * network.rows <= MOST_LANES
    return bool(plain and small and (state == FREE).any() and (node.decisions.served == UNDECIDED).all())


def _plain(network: ConstrainedNetwork, sites: Ints, duals: Floats) -> Plain:
    costs = np.hstack([network.costs(p, sites)[:-1] for p in range(network.shape[0])])
    avoidable, unserved = (duals - network.cheapest).clip(min=0), network.limits.unserved
    least = np.full(network.rows, LEAST_SCALE * avoidable.mean() or network.ceiling / costs.size)
    listed = costs < np.maximum(duals, network.cheapest) + REACH * (avoidable + least)
    most = np.minimum(costs.min(axis=0, where=~listed, initial=np.inf), unserved)
    lanes = Lists(
        np.append(0, listed.sum(axis=1).cumsum()), listed.nonzero()[1].astype(np.uint32), costs[listed]
    )
    return Plain(network.arrays.fixed[sites], lanes, network.cheapest, most, unserved, least)


def search_subtree(
    node: Node, relaxation: Relaxation, assigner: Assigner, last: float
) -> tuple[list[Node], float]:
    """Returns the nodes that are left, which may be none, and the `last` step as it has been adjusted."""
    network, run, rows = relaxation.network, relaxation.run, relaxation.network.rows
    sites, duals = np.flatnonzero(node.decisions.state != CLOSED), node.duals[:rows]
    plain, stack = _plain(network, sites, duals), Stack.empty(DEPTH, len(sites), rows)
    quota, totals = network.quota._replace(group=network.quota.group[sites]), stack.totals
    stack.state[0], stack.duals[0], stack.floor[0] = node.decisions.state[sites], duals, node.floor
    totals[[SIZE, PRUNED, LIMIT, BEST]] = 1, math.inf, relaxation.limit, run.objective * (1 - 1e-12)
    motion, selection = Motion.at(duals, np.empty(rows), TRIALS, FALL * last, last), Selection.empty(quota)
    while plunge(plain, quota, stack, motion, selection, SUBTREE_WORK):
        assigner.exactly(run, np.isin(np.arange(network.shape[1]), sites[stack.design]))
        totals[[LIMIT, BEST]] = relaxation.limit, min(totals[BEST], run.objective) * (1 - 1e-12)
    relaxation.spend(totals[WORK] + 10 * len(sites) * rows)
    run.stats["nodes"] += int(totals[NODES])
    node.excluded, left = min(node.excluded, network.rounded_up(totals[PRUNED])), []
    for place in range(int(totals[SIZE])):
        left.append(
            node.child(
                node.decisions.with_sites(sites, stack.state[place]), network.rounded_up(stack.floor[place])
            )
        )
        left[-1].duals = np.append(stack.duals[place], 0.0)
    if not left:
        node.floor = math.inf
    return left, float(motion.state[LAST])
