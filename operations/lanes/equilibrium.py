"""The best flows on a given forest, signs aside.

Along a tree's arcs prices differ by the arcs' costs, so each tree has one unknown level. A consumer's
backlog between two days on which it is served is proportional to their difference in price, like a
current. The levels therefore solve a small grounded Laplacian system, with a row for each tree.
"""

from typing import NamedTuple

import numpy as np

from netdesign.engines.jit import inner_kernel
from netdesign.models.arrays import Floats, Ints
from netdesign.operations.lanes.forest import Forest
from netdesign.operations.lanes.window import INDEX, Indices, Window


class Balance(NamedTuple):
    # By node.
    order: Indices
    """The nodes of all trees, each after its parent."""
    tree: Ints
    """0 for the ground's, −1 for a consumer that no arc reaches on that day."""
    price: Floats
    target: Floats
    """The flow on the arc to the parent."""
    delivered: Floats
    """For a consumer: all its deliveries up to that day."""
    ease: Floats
    """How much less it would take for each unit by which its price exceeds that of its next delivery."""
    # By tree.
    coupling: Floats
    """Upper triangular, and all zero between calls."""
    reach: Ints
    grounding: Floats
    level: Floats

    @classmethod
    def empty(cls, nodes: int, trees: int) -> "Balance":
        by_node = [np.zeros(nodes, kind) for kind in (INDEX, np.int64, float, float, float, float)]
        by_tree = np.zeros((trees, trees)), np.zeros(trees, np.int64), np.zeros(trees), np.zeros(trees)
        return cls._make((*by_node, *by_tree))


@inner_kernel
def _label(window: Window, forest: Forest, days: int, out: Balance) -> tuple[int, int]:
    """Order the nodes, number the trees, and price each node against its root. Returns both counts."""
    order, tree, price, parent = out.order, out.tree, out.price, forest.parent
    ground = days * window.nodes
    for v in range(ground):
        tree[v] = -1
    order[0], tree[ground], price[ground] = ground, 0, 0.0
    count, trees = 1, 1
    for q in range(days):
        for n in range(window.nodes):
            v = q * window.nodes + n
            if tree[v] >= 0 or (n >= window.senders and parent[v] < 0):
                continue
            # The path waits at the far end of `order`, which has room for every node.
            top = len(order)
            while v >= 0 and tree[v] < 0:
                top -= 1
                order[top], v = v, parent[v]
            for k in range(top, len(order)):
                v = order[k]
                if parent[v] < 0:
                    tree[v], price[v] = trees, 0.0
                    trees += 1
                else:
                    step = window.cost[forest.arc[v]]
                    tree[v] = tree[parent[v]]
                    price[v] = price[parent[v]] + (-step if window.tail[forest.arc[v]] == v else step)
                order[count] = v
                count += 1
    return count, trees


@inner_kernel
def _assemble(window: Window, days: int, net: Floats, penalty: Floats, trees: int, out: Balance) -> None:
    tree, price, level, N = out.tree, out.price, out.level, window.nodes
    for k in range(trees):
        level[k], out.grounding[k], out.reach[k] = 0.0, 0.0, k
    for q in range(days):
        for v in range(q * N, q * N + window.senders):
            level[tree[v]] -= net[v]
    for j in range(len(penalty)):
        later, needs, span = days * N, 0.0, 0
        for q in range(days - 1, -1, -1):
            v = q * N + window.senders + j
            needs, span = needs + net[v], span + 1
            if tree[v] < 0:
                continue
            out.ease[v] = ease = 1 / (2 * penalty[j] * span)
            out.delivered[v] = needs / span - ease * (price[v] - price[later])
            first, second = min(tree[v], tree[later]), max(tree[v], tree[later])
            if first != second:
                level[tree[v]] += out.delivered[v]
                level[tree[later]] -= out.delivered[v]
                if first == 0:
                    out.grounding[second] += ease
                else:
                    out.coupling[first, second] += ease
                    out.reach[first] = max(out.reach[first], second)
            later, needs, span = v, 0.0, 0


@inner_kernel
def _eliminate(trees: int, out: Balance) -> None:
    """Solve for the levels. Each pivot is a sum of couplings, so nothing cancels."""
    coupling, reach, grounding, level = out.coupling, out.reach, out.grounding, out.level
    level[0] = 0.0
    for k in range(1, trees):
        pivot = grounding[k]
        for i in range(k + 1, reach[k] + 1):
            pivot += coupling[k, i]
        for i in range(k + 1, reach[k] + 1):
            if coupling[k, i] > 0:
                share = coupling[k, i] / pivot
                level[i] += share * level[k]
                grounding[i] += share * grounding[k]
                reach[i] = max(reach[i], reach[k])
                for j in range(i + 1, reach[k] + 1):
                    coupling[i, j] += share * coupling[k, j]
        grounding[k] = pivot
    for k in range(trees - 1, 0, -1):
        for i in range(k + 1, reach[k] + 1):
            level[k] += coupling[k, i] * level[i]
            coupling[k, i] = 0.0
        # A tree with no consumer floats, and any level will do.
        level[k] = level[k] / grounding[k] if grounding[k] > 0 else 0.0


@inner_kernel
def equilibrate(
    window: Window, forest: Forest, days: int, net: Floats, penalty: Floats, out: Balance
) -> tuple[int, float]:
    """Fill in `price` and `target`. Returns the length of `order`, and the most that a tree fails to balance.

    `net` holds each sender's supply, and each consumer's backlog if it received nothing.
    """
    count, trees = _label(window, forest, days, out)
    _assemble(window, days, net, penalty, trees, out)
    _eliminate(trees, out)
    tree, price, excess, N = out.tree, out.price, out.target, window.nodes
    for k in range(count):
        v = out.order[k]
        price[v] += out.level[tree[v]]
        excess[v] = net[v]
    for j in range(len(penalty)):
        later = days * N
        for q in range(days - 1, -1, -1):
            v = q * N + window.senders + j
            if tree[v] >= 0:
                out.delivered[v] -= out.ease[v] * (out.level[tree[v]] - out.level[tree[later]])
                excess[v] = -out.delivered[v]
                excess[later] += out.delivered[v]
                later = v
        so_far = 0.0
        for q in range(days):
            v = q * N + window.senders + j
            so_far = out.delivered[v] = out.delivered[v] if tree[v] >= 0 else so_far
        for q in range(days - 1, -1, -1):
            v = q * N + window.senders + j
            if tree[v] < 0:
                price[v] = price[min(v + N, days * N)] + 2 * penalty[j] * (net[v] - out.delivered[v])
    error = 0.0
    for k in range(count - 1, 0, -1):
        v = out.order[k]
        if forest.parent[v] < 0:
            error = max(error, abs(excess[v]))
        else:
            excess[forest.parent[v]] += excess[v]
            excess[v] = excess[v] if window.tail[forest.arc[v]] == v else -excess[v]
    return count, error
