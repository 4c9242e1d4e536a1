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
from netdesign.models.arrays import Floats, Ints
from netdesign.models.protocols import CLOSED, FREE
from netdesign.operations.risk_pooling.core import UNDECIDED
from netdesign.operations.risk_pooling.limits import ConstrainedNetwork

MOST_LANES = 100_000
"""With more among the sites in play, a node is long enough for Python not to matter."""

TRIALS, LAST_STEP, FALL = 36, 0.01, 2.0
"""At each node: the trials, the last step until it has adjusted itself, and how much longer the first is."""

LEAST_SCALE = 0.3
"""A row's scale is the cost in question there, and this share of the mean."""

STRIDE, CACHE_LINE = 32, 8
"""The numbers that a vector loop reads in a turn, and that a cache line holds."""

DEPTH, SUBTREE_WORK = 64, 3e7
"""What is still open after this much work, or at this depth, returns to the best-first tree."""


def suits(network: ConstrainedNetwork, node: Node) -> bool:
    plain = network.linear and not (network.capacitated or network.covering or network.problem.self_service)
    state = node.decisions.state
    small = np.count_nonzero(state) * network.rows <= MOST_LANES
    return bool(plain and small and (state == FREE).any() and (node.decisions.served == UNDECIDED).all())


def _padded(values: Floats) -> Floats:
    """A copy with further rows that cost nothing, each of whose lines starts where a cache line does."""
    shape = (*values.shape[:-1], -(-values.shape[-1] // STRIDE) * STRIDE)
    room = np.zeros(math.prod(shape) + CACHE_LINE)
    padded = room[-room.ctypes.data // room.itemsize % CACHE_LINE :][: math.prod(shape)].reshape(shape)
    padded[..., : values.shape[-1]] = values
    return padded


def _plain(network: ConstrainedNetwork, sites: Ints, duals: Floats) -> Plain:
    costs = np.hstack([network.costs(p, sites)[:-1] for p in range(network.shape[0])])
    avoidable = (duals - network.cheapest).clip(min=0)
    least = np.full(network.rows, LEAST_SCALE * avoidable.mean() or network.ceiling / costs.size)
    by_row = costs, network.cheapest, network.limits.unserved, least
    return Plain(network.arrays.fixed[sites], *map(_padded, by_row))


def search_subtree(
    node: Node, relaxation: Relaxation, assigner: Assigner, last: float
) -> tuple[list[Node], float]:
    """Returns the nodes that are left, which may be none, and the `last` step as it has been adjusted."""
    network, run, rows = relaxation.network, relaxation.run, relaxation.network.rows
    sites, duals = np.flatnonzero(node.decisions.state != CLOSED), node.duals[:rows]
    plain, duals = _plain(network, sites, duals), _padded(duals)
    stack = Stack.empty(DEPTH, len(sites), len(duals))
    quota, totals = network.quota._replace(group=network.quota.group[sites]), stack.totals
    stack.state[0], stack.duals[0], stack.floor[0] = node.decisions.state[sites], duals, node.floor
    totals[[SIZE, PRUNED, LIMIT, BEST]] = 1, math.inf, relaxation.limit, run.objective * (1 - 1e-12)
    motion = Motion.at(duals, np.empty(len(duals)), TRIALS, FALL * last, last)._replace(trial=duals)
    selection = Selection.empty(quota)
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
        left[-1].duals = np.append(stack.duals[place, :rows], 0.0)
    if not left:
        node.floor = math.inf
    return left, float(motion.state[LAST])
