"""The best flows on a given forest, signs aside.

Along a tree's arcs prices differ by the arcs' costs, so each tree has one unknown level. A consumer's
backlog between two days on which it is served is proportional to their difference in price, like a
current. The levels therefore solve a small grounded Laplacian system, with a row for each tree.

Whether a consumer is served on a day is a toss-up to the processor, so the loops over consumers count and
select where they could branch. They index with unsigned numbers for the reason given at `Indices`.
"""

from typing import NamedTuple

import numpy as np

from netdesign.engines.compiling.jit import inner_kernel
from netdesign.models.arrays import Floats, Ints
from netdesign.operations.lanes.forest import Forest
from netdesign.operations.lanes.window import INDEX, Indices, Window


class Balance(NamedTuple):
    # By node.
    order: Indices
    """The nodes of all trees, each after its parent. Consumers with no child come last."""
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
    earlier: Indices = np.zeros(0, INDEX)
    """The first node of each pair of successive deliveries to one consumer that lie in different trees."""
    later: Ints = np.zeros(0, np.int64)
    """By node: for a consumer that is served, the tree of its next delivery."""
    # By consumer: what a pass hands on from each day to the one before.
    needs: Floats = np.zeros(0)
    spans: Floats = np.zeros(0)
    next_price: Floats = np.zeros(0)
    next_tree: Floats = np.zeros(0)

    @classmethod
    def empty(cls, nodes: int, trees: int) -> "Balance":
        by_node = [np.zeros(nodes, kind) for kind in (INDEX, np.int64, float, float, float, float)]
        by_tree = np.zeros((trees, trees)), np.zeros(trees, np.int64), np.zeros(trees), np.zeros(trees)
        return cls._make(
            (*by_node, *by_tree, np.zeros(nodes, INDEX), np.zeros(nodes, np.int64), *np.zeros((4, nodes)))
        )


@inner_kernel
def _label(window: Window, forest: Forest, days: int, out: Balance) -> tuple[int, int]:
    """Order the senders and their ancestors, number the trees, and price those nodes against their roots.

    Returns the numbers of nodes and trees.
    """
    order, tree, price, parent = out.order, out.tree, out.price, forest.parent
    ground = days * window.nodes
    for v in range(ground):
        tree[v], price[v] = -1, 0.0
    order[0], tree[ground], price[ground] = ground, 0, 0.0
    count, trees = 1, 1
    for q in range(days):
        for n in range(window.senders):
            # The path waits at the far end of `order`, which has room for every node.
            v, top = q * window.nodes + n, len(order)
            while v >= 0 and tree[v] < 0:
                top -= 1
                order[INDEX(top)], v = v, parent[v]
            for k in range(top, len(order)):
                node = order[INDEX(k)]
                above, arc = parent[node], forest.arc[node]
                if above < 0:
                    tree[node] = trees
                    trees += 1
                else:
                    tree[node] = tree[above]
                    price[node] = price[above] + window.cost[arc] * (1 - 2 * (window.tail[arc] == node))
                order[INDEX(count)] = node
                count += 1
    return count, trees


@inner_kernel
def _label_leaves(window: Window, forest: Forest, days: int, count: int, out: Balance) -> int:
    """Do the same for the consumers with no child. Returns the new number of nodes."""
    first = count
    for q in range(days):
        for n in range(q * window.nodes + window.senders, (q + 1) * window.nodes):
            out.order[INDEX(count)] = n
            count += (forest.parent[INDEX(n)] >= 0) & (out.tree[INDEX(n)] < 0)
    for k in range(first, count):
        v = out.order[INDEX(k)]
        above = INDEX(forest.parent[v])
        out.tree[v], out.price[v] = out.tree[above], out.price[above] + window.cost[forest.arc[v]]
    return count


@inner_kernel
def _pair(window: Window, days: int, net: Floats, penalty: Floats, out: Balance) -> int:
    """Find each consumer's deliveries at level zero. Returns the number of pairs that couple two trees."""
    N, D = window.nodes, len(penalty)
    needs, spans, prices, trees = out.needs, out.spans, out.next_price, out.next_tree
    for j in range(D):
        needs[j], spans[j], prices[j], trees[j] = 0.0, 0.0, 0.0, 0.0
    pairs = 0
    for q in range(days - 1, -1, -1):
        first = q * N + window.senders
        tree, price, owed, later = out.tree[first:], out.price[first:], net[first:], out.later[first:]
        ease, delivered = out.ease[first:], out.delivered[first:]
        for j in range(D):
            need, span, own, ahead, served = (
                needs[j] + owed[j],
                spans[j] + 1,
                price[j],
                prices[j],
                tree[j] >= 0,
            )
            share, give = 1 / span, 0.5 / penalty[j]
            ease[j], delivered[j] = give * share, share * (need - give * (own - ahead))
            needs[j], spans[j], prices[j] = need * (not served), span * (not served), own if served else ahead
        for j in range(D):
            own, ahead = tree[j], int(trees[j])
            later[j], trees[j] = (ahead if own >= 0 else own), (own if own >= 0 else ahead)
        for j in range(D):
            out.earlier[INDEX(pairs)] = first + j
            pairs += later[j] != tree[j]
    return pairs


@inner_kernel
def _assemble(window: Window, days: int, net: Floats, trees: int, pairs: int, out: Balance) -> None:
    tree, level, N = out.tree, out.level, window.nodes
    for k in range(trees):
        level[k], out.reach[k] = 0.0, k
    for q in range(days):
        for v in range(q * N, q * N + window.senders):
            level[INDEX(tree[INDEX(v)])] -= net[INDEX(v)]
    for k in range(pairs):
        v = out.earlier[k]
        own, other = INDEX(tree[v]), INDEX(out.later[v])
        level[own] += out.delivered[v]
        level[other] -= out.delivered[v]
        first, second = min(own, other), max(own, other)
        out.coupling[first, second] += out.ease[v]
        out.reach[first] = max(out.reach[first], second)
    for k in range(trees):
        out.grounding[k], out.coupling[0, k] = out.coupling[0, k], 0.0


@inner_kernel
def _eliminate(trees: int, out: Balance) -> None:
    """Solve for the levels. Each pivot is a sum of couplings, so nothing cancels."""
    coupling, reach, grounding, level = out.coupling, out.reach, out.grounding, out.level
    level[0] = 0.0
    for k in range(1, trees):
        pivot, row, end = grounding[k], coupling[k], reach[k] + 1
        for i in range(k + 1, end):
            pivot += row[INDEX(i)]
        for i in range(k + 1, end):
            if row[INDEX(i)] > 0:
                share, below = row[INDEX(i)] / pivot, coupling[INDEX(i)]
                level[INDEX(i)] += share * level[k]
                grounding[INDEX(i)] += share * grounding[k]
                reach[INDEX(i)] = max(reach[INDEX(i)], end - 1)
                for j in range(i + 1, end):
                    below[INDEX(j)] += share * row[INDEX(j)]
        grounding[k] = pivot
    for k in range(trees - 1, 0, -1):
        total, row = level[k], coupling[k]
        for i in range(k + 1, reach[k] + 1):
            total += row[INDEX(i)] * level[INDEX(i)]
            row[INDEX(i)] = 0.0
        # A tree with no consumer floats, and any level will do.
        level[k] = total / grounding[k] if grounding[k] > 0 else 0.0


@inner_kernel
def _settle_consumers(window: Window, days: int, net: Floats, penalty: Floats, out: Balance) -> None:
    """Put each day's delivery into `target`, negated, and price the days that have none."""
    N, first = window.nodes, window.senders
    for q in range(days):
        tree, total, excess = (
            out.tree[q * N + first :],
            out.delivered[q * N + first :],
            out.target[q * N + first :],
        )
        before = out.delivered[max(q - 1, 0) * N + first :]
        for j in range(len(penalty)):
            so_far, own = before[j] * (q > 0), total[j]
            total[j] = own if tree[j] >= 0 else so_far
            excess[j] = so_far - total[j]
    for q in range(days - 1, -1, -1):
        tree, total, price = (
            out.tree[q * N + first :],
            out.delivered[q * N + first :],
            out.price[q * N + first :],
        )
        after, needs = out.price[min(q + 1, days - 1) * N + first :], net[q * N + first :]
        for j in range(len(penalty)):
            unserved, own = after[j] * (q < days - 1) + 2 * penalty[j] * (needs[j] - total[j]), price[j]
            price[j] = own if tree[j] >= 0 else unserved


@inner_kernel
def equilibrate(
    window: Window, forest: Forest, days: int, net: Floats, penalty: Floats, out: Balance
) -> tuple[int, float]:
    """Fill in `price` and `target`. Returns the length of `order`, and the most that a tree fails to balance.

    `net` holds each sender's supply, and each consumer's backlog if it received nothing.
    """
    inner, trees = _label(window, forest, days, out)
    count = _label_leaves(window, forest, days, inner, out)
    pairs = _pair(window, days, net, penalty, out)
    _assemble(window, days, net, trees, pairs, out)
    _eliminate(trees, out)
    tree, level, excess = out.tree, out.level, out.target
    for v in range(days * window.nodes):
        out.price[v] += level[INDEX(max(tree[v], 0))]
    for v in range(days * window.nodes + 1):
        excess[v] = net[v]
    for k in range(pairs):
        v = out.earlier[k]
        out.delivered[v] -= out.ease[v] * (level[INDEX(tree[v])] - level[INDEX(out.later[v])])
    _settle_consumers(window, days, net, penalty, out)
    for k in range(inner, count):
        v = out.order[INDEX(k)]
        excess[INDEX(forest.parent[v])] += excess[v]
        excess[v] = -excess[v]
    error = 0.0
    for k in range(inner - 1, 0, -1):
        v = out.order[k]
        if forest.parent[v] < 0:
            error = max(error, abs(excess[v]))
        else:
            excess[forest.parent[v]] += excess[v]
            excess[v] *= 2 * (window.tail[forest.arc[v]] == v) - 1
    return count, error
