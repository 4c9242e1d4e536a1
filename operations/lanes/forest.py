"""The arcs that may carry flow, kept free of cycles as in the network simplex method."""

import math
from typing import NamedTuple

import numpy as np

from netdesign.engines.compiling.jit import inner_kernel
from netdesign.models.arrays import Floats, Ints
from netdesign.operations.lanes.window import INDEX, Indices, Window, signed

CYCLE_ROUNDING = 1e-13
"""A cycle saves nothing unless it saves this share of the costs along it."""


class Forest(NamedTuple):
    """For each node: its parent or −1, and the arc to it with its flow. The ground is always a root."""

    parent: Ints
    arc: Indices
    flow: Floats
    mark: Ints

    @classmethod
    def empty(cls, nodes: int) -> "Forest":
        return cls(
            np.empty(nodes, np.int64), np.empty(nodes, INDEX), np.empty(nodes), np.empty(nodes, np.int64)
        )


@inner_kernel
def _hang(forest: Forest, node: int, above: int, arc: int, flow: float) -> None:
    """Make a node the root of its tree, and hang that tree below `above`."""
    while node >= 0:
        parent, next_arc, next_flow = forest.parent[node], signed(forest.arc[node]), forest.flow[node]
        forest.parent[node], forest.arc[node], forest.flow[node] = above, arc, flow
        above, node, arc, flow = node, parent, next_arc, next_flow


@inner_kernel
def insert(window: Window, forest: Forest, ground: int, arc: int, flow: float, may_join: bool) -> bool:
    """Bring in an arc. If it closes a cycle, push flow round the cheaper way until some arc is empty.

    Returns whether anything changed. An empty arc joins two trees only if `may_join`.
    """
    parent, tails = forest.parent, window.tail
    tail, head = signed(tails[arc]), min(window.head[arc], ground)
    # The slot past the ground counts the searches, so that marks need no clearing.
    forest.mark[ground + 1] += 1
    stamp, root = forest.mark[ground + 1], tail
    forest.mark[root] = stamp
    while parent[root] >= 0:
        root = parent[root]
        forest.mark[root] = stamp
    apex = head
    while forest.mark[apex] != stamp and parent[apex] >= 0:
        apex = parent[apex]
    if forest.mark[apex] != stamp:
        if may_join:
            _hang(forest, head if root == ground else tail, tail if root == ground else head, arc, flow)
        return may_join

    # Forward is along the new arc, up from its head to the apex, and down to its tail.
    total, size = window.cost[arc], abs(window.cost[arc])
    room, block, end = math.inf, -1, head
    back_room, back_block, back_end = flow, -1, head
    for start in (head, tail):
        v = start
        while v != apex:
            along = (tails[forest.arc[v]] == v) == (start == head)
            total += window.cost[forest.arc[v]] if along else -window.cost[forest.arc[v]]
            size += abs(window.cost[forest.arc[v]])
            if along and forest.flow[v] < back_room:
                back_room, back_block, back_end = forest.flow[v], v, start
            elif not along and forest.flow[v] < room:
                room, block, end = forest.flow[v], v, start
            v = parent[v]
    if total >= -CYCLE_ROUNDING * size:
        if flow == 0:
            return False
        room, block, end = -back_room, back_block, back_end
    for start in (head, tail):
        v = start
        while v != apex:
            forest.flow[v] += room if (tails[forest.arc[v]] == v) == (start == head) else -room
            v = parent[v]
    if block >= 0:
        parent[block] = -1
        _hang(forest, end, head + tail - end, arc, flow + room)
    return True


@inner_kernel
def plant(window: Window, forest: Forest, ground: int, arcs: Indices, flows: Floats, size: int) -> None:
    """Build the forest from a feasible plan. It is quickest if the arcs come from the roots outward."""
    for v in range(ground + 1):
        forest.parent[v], forest.mark[v] = -1, 0
    forest.mark[ground] = forest.mark[ground + 1] = 1
    for k in range(size):
        tail, head = window.tail[arcs[k]], min(window.head[arcs[k]], ground)
        if forest.mark[tail] and forest.mark[head]:
            insert(window, forest, ground, signed(arcs[k]), flows[k], size > 0)
        else:
            leaf = tail if forest.mark[head] else head
            forest.parent[leaf], forest.arc[leaf], forest.flow[leaf] = head + tail - leaf, arcs[k], flows[k]
            forest.mark[tail] = forest.mark[head] = 1
