"""Handing a node of a plain facility location problem to the compiled depth-first search."""

import math

import numpy as np

from netdesign.colgen.momentum import Motion
from netdesign.colgen.risk_pooling.core.node import Node
from netdesign.colgen.risk_pooling.core.plunge import (
    BEST,
    FLOOR,
    LIMIT,
    NODES,
    PRUNED,
    SITE,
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

TRIALS, FINENESS, LAST_STEPS, FALL = 32, 0.6, (1e-3, 0.03), 6.0
"""At each node: the trials; the last step, as a share of the gap over the cost in question, and its limits;
and how much longer the first is."""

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
    node: Node, relaxation: Relaxation, assigner: Assigner, known: Floats, learnt: Floats
) -> list[Node]:
    """Returns the nodes that are left, which may be none. It adds to the pseudocosts that are `learnt`."""
    network, run, rows = relaxation.network, relaxation.run, relaxation.network.rows
    sites, duals = np.flatnonzero(node.decisions.state != CLOSED), node.duals[:rows]
    plain, m = _plain(network, sites, duals), len(sites)
    quota = network.quota._replace(group=network.quota.group[sites], size=network.quota.size[sites])
    gains, totals = np.ascontiguousarray((known + learnt)[:, :, sites]), np.zeros(BEST + 1)
    waiting = np.zeros((DEPTH, m), np.int64), np.zeros((DEPTH, rows)), np.zeros((DEPTH, 4))
    room = np.zeros((3, m)), np.zeros((2, m)), np.zeros((2, rows))
    stack = Stack(*waiting, totals, np.zeros(m, np.bool_), gains.copy(), *room)
    stack.state[0], stack.duals[0], stack.facts[0, [FLOOR, SITE]] = (
        node.decisions.state[sites],
        duals,
        (node.floor, -1),
    )
    totals[[SIZE, PRUNED, LIMIT, BEST]] = 1, math.inf, relaxation.limit, run.objective * (1 - 1e-12)
    doubt = (relaxation.limit - node.floor) / (
        (duals - network.cheapest).clip(min=0) + plain.least_scale
    ).sum()
    last = float(np.clip(FINENESS * doubt, *LAST_STEPS))
    given = Motion.at(duals, np.empty(rows), TRIALS, FALL * last, last), Selection.empty(quota), SUBTREE_WORK
    while plunge(plain, quota, stack, *given):
        assigner.exactly(run, np.isin(np.arange(network.shape[1]), sites[stack.design]))
        totals[[LIMIT, BEST]] = relaxation.limit, min(totals[BEST], run.objective) * (1 - 1e-12)
    learnt[:, :, sites] += stack.gains - gains
    relaxation.spend(totals[WORK] + 10 * m * rows)
    run.stats["nodes"] += int(totals[NODES])
    node.excluded, left = min(node.excluded, network.rounded_up(totals[PRUNED])), []
    for place in range(int(totals[SIZE])):
        floor = network.rounded_up(stack.facts[place, FLOOR])
        left.append(node.child(node.decisions.with_sites(sites, stack.state[place]), floor))
        left[-1].duals = np.append(stack.duals[place], 0.0)
    if not left:
        node.floor = math.inf
    return left
