"""One product's window, solved exactly by an active-set method on the network.

A plan is a list of arcs and their flows. The method alternates between the best flows on a forest
and bringing in every arc whose reduced cost is negative. It ends only where the optimality conditions hold.
"""

import math
from typing import NamedTuple

import numpy as np

from netdesign.engines.compiling.jit import inner_kernel
from netdesign.models.arrays import Floats, Ints
from netdesign.operations.lanes.equilibrium import Balance, equilibrate
from netdesign.operations.lanes.forest import Forest, insert, plant
from netdesign.operations.lanes.window import INDEX, Indices, Window

SETBACKS = 2
"""At first, all arcs that would turn negative leave at once. That is fast but may raise the cost. After this
many such setbacks they leave one at a time, and if the cost then stands still, arcs also enter singly."""

EXCHANGES = 16
"""Steps of `exchange`. About one window in a hundred needs more."""

TOLERANCE, LOOSEST = 1e-11, 1e-8
"""Flows and prices count as zero below this share of their scale. It loosens if rounding stalls them."""

FLOW_SHARE, CYCLE_SHARE = 0.01, 1e-4
"""Of the tolerance: for one arc's flow, as many add up; and for a cycle's saving, which is recomputed from
its own costs, and so can be trusted further down than prices can."""

PATIENCE, STEPS_PER_NODE, STAGES = 200, 2, 5
"""The tolerance loosens tenfold after so many steps, and so many more for each node. After this many such
stages `optimise` gives up."""


class Scratch(NamedTuple):
    forest: Forest
    balance: Balance
    net: Floats
    """(h·N) a sender's supply, and a consumer's backlog if it received nothing."""
    amount: Floats
    factor: Floats
    pick: Ints
    change: Floats = np.zeros(0)
    """((h + 1)·A) by arc, for a start from another topology's plan."""

    @classmethod
    def empty(cls, window: Window) -> "Scratch":
        size = window.days * window.nodes + 2
        balance = Balance.empty(size, window.days * window.senders + 1)
        return cls(
            Forest.empty(size),
            balance,
            np.zeros(size),
            np.zeros(size),
            np.zeros(size),
            np.zeros(size, np.int64),
            np.zeros((window.days + 1) * window.links),
        )


@inner_kernel
def repair(window: Window, days: int, work: Scratch, arcs: Indices, flows: Floats, size: int) -> int:
    """Make any plan feasible by scaling what leaves each sender. Returns its new size.

    Arcs with no positive flow are dropped. The lists need room for one more arc for each sender and day.
    """
    net, have, factor, store = work.net, work.amount, work.factor, work.pick
    S, N, A, ground = window.suppliers, window.nodes, window.links, days * window.nodes
    for q in range(days):
        for n in range(window.senders):
            v = q * N + n
            # −2 marks a supplier. For a warehouse this will be the place of its stock in the plan.
            have[v], factor[v], store[v] = net[v], 0.0, -2 if n < S else -1
    kept = 0
    for k in range(size):
        v = window.tail[arcs[k]]
        if flows[k] <= 0 or v >= ground or (store[v] == -2 and net[v] == 0):
            continue
        arcs[kept], flows[kept] = arcs[k], flows[k]
        if window.head[arcs[k]] == v + N:
            store[v] = kept
        else:
            factor[v] += flows[k]
        kept += 1

    for q in range(days):
        for n in range(S):
            v = q * N + n
            if factor[v] == 0 and net[v] > 0:
                arcs[kept], flows[kept], factor[v] = q * A + window.cheapest[n], 1.0, 1.0
                kept += 1
            factor[v] = net[v] / factor[v]
    for k in range(kept):
        if store[window.tail[arcs[k]]] == -2:
            flows[k] *= factor[window.tail[arcs[k]]]
            have[min(window.head[arcs[k]], ground)] += flows[k]
    for q in range(days):
        for n in range(S, window.senders):
            v = q * N + n
            sent, stocked = factor[v], store[v] >= 0 and flows[store[v]] > 0
            emptied = sent > 0 and (sent > have[v] or not stocked)
            factor[v], left = (have[v] / sent, 0.0) if emptied else (1.0, have[v] - sent)
            if store[v] < 0 and left > 0:
                arcs[kept], store[v] = q * A + A - window.senders + n, kept
                kept += 1
            if store[v] >= 0:
                flows[store[v]] = left
                have[min(v + N, ground)] += left
    for k in range(kept):
        v = window.tail[arcs[k]]
        if store[v] != -2 and store[v] != k:
            flows[k] *= factor[v]
    return kept


@inner_kernel
def _targets(work: Scratch, count: int, noise: float, arcs: Indices, flows: Floats) -> tuple[int, bool]:
    """Write out the forest's best flows as a plan. Returns its size, and whether none is negative."""
    size, feasible, target = 0, True, work.balance.target
    for k in range(count):
        v = work.balance.order[k]
        if work.forest.parent[v] >= 0:
            target[v] = 0.0 if abs(target[v]) <= noise else target[v]
            arcs[INDEX(size)], flows[INDEX(size)] = work.forest.arc[v], target[v]
            feasible &= target[v] >= 0
            size += 1
    return size, feasible


@inner_kernel
def _advance(forest: Forest, target: Floats, ground: int) -> None:
    """Move toward the best flows until an arc runs empty, and take that arc out."""
    step = 1.0
    for v in range(ground):
        if forest.parent[v] >= 0 and target[v] < 0:
            step = min(step, forest.flow[v] / (forest.flow[v] - target[v]))
    for v in range(ground):
        if forest.parent[v] >= 0:
            if target[v] < 0 and forest.flow[v] / (forest.flow[v] - target[v]) <= step:
                forest.parent[v] = -1
            forest.flow[v] = max(forest.flow[v] + step * (target[v] - forest.flow[v]), 0.0)


@inner_kernel
def _enter(window: Window, days: int, work: Scratch, tolerance: float, singly: bool) -> bool:
    """Bring in the best arc of each node, where it saves anything. Returns whether one did.

    Empty arcs leave first, and an idle warehouse hangs below its cheapest source. Every arc that enters
    can then really carry flow, so the method cannot circle through changes that move nothing.
    """
    price, best, pick, busy, forest = work.balance.price, work.amount, work.pick, work.factor, work.forest
    N, ground = window.nodes, days * window.nodes
    for v in range(ground):
        forest.parent[v] |= -np.int64(forest.flow[v] <= 0)
        best[v], busy[v] = 0.0, forest.parent[v] >= 0
    # Numbers above zero are ordered as their bits are, and a maximum of integers uses vector instructions.
    bits = 0
    for v in range(ground):
        bits = max(bits, np.float64(abs(price[v])).view(np.int64) * (forest.parent[v] >= 0))
    scale = np.int64(bits).view(np.float64)
    for v in range(ground):
        # A root marks the ground, which counts as busy anyway.
        busy[min(INDEX(forest.parent[v]), INDEX(ground))] = 1.0
    busy[ground] = 1.0
    for q in range(days):
        for v in range(q * N, q * N + window.senders):
            price[v] = price[v] if busy[v] else math.inf
    least = -CYCLE_SHARE * tolerance * scale
    # A warehouse's arcs in all come before its arcs out.
    for arc in range(days * window.links):
        tail, head = window.tail[arc], min(window.head[arc], INDEX(ground))
        reduced = window.cost[arc] + price[tail] - price[head]
        if reduced < least:
            v = head if window.delivers[arc] else tail
            if v == tail and not busy[head]:
                price[head] = window.cost[arc] + price[tail]
                forest.parent[head], forest.arc[head], forest.flow[head] = tail, arc, 0.0
            elif reduced < best[v]:
                best[v], pick[v] = reduced, arc
    changed = False
    for v in range(ground):
        if best[v] < 0:
            worthwhile = best[v] < -tolerance * scale
            if work.balance.tree[v] >= 0:
                changed |= insert(window, forest, ground, pick[v], 0.0, worthwhile)
            elif worthwhile:
                forest.parent[v], forest.arc[v], forest.flow[v] = window.tail[pick[v]], pick[v], 0.0
                changed = True
            if changed and singly:
                break
    return changed


@inner_kernel
def _cost(
    window: Window, days: int, penalty: Floats, work: Scratch, arcs: Indices, flows: Floats, size: int
) -> float:
    total = 0.0
    for k in range(size):
        total += window.cost[arcs[k]] * flows[k]
    for q in range(days):
        for j in range(len(penalty)):
            v = q * window.nodes + window.senders + j
            total += penalty[j] * (work.net[v] - work.balance.delivered[v]) ** 2
    return total


@inner_kernel
def _volume(net: Floats, ground: int) -> float:
    total = 0.0
    for v in range(ground):
        total += abs(net[v])
    return total


@inner_kernel
def exchange(
    window: Window, days: int, penalty: Floats, work: Scratch, arcs: Indices, flows: Floats, size: int
) -> tuple[int, bool]:
    """From a nearby window's best plan, let arcs leave and enter at once, as primal-dual active sets do.

    That takes fewer steps than `optimise`, but may circle. Returns a plan's size, and whether it is best.
    """
    ground, forest, target = days * window.nodes, work.forest, work.balance.target
    volume = _volume(work.net, ground)
    noise = FLOW_SHARE * TOLERANCE * volume
    plant(window, forest, ground, arcs, flows, size)
    for left in range(EXCHANGES, -1, -1):
        count, error = equilibrate(window, forest, days, work.net, penalty, work.balance)
        if error > LOOSEST * volume or left == 0:
            # A large error means goods stranded in a tree with no consumer.
            size = repair(window, days, work, arcs, flows, _targets(work, count, noise, arcs, flows)[0])
            plant(window, forest, ground, arcs, flows, size)
            continue
        negative = 0
        for v in range(ground):
            negative += (forest.parent[v] >= 0) & (target[v] < -noise)
            forest.flow[v] = target[v] if target[v] > noise else 0.0
        if negative == 0:
            size = _targets(work, count, noise, arcs, flows)[0]
        if not _enter(window, days, work, TOLERANCE, False) and negative == 0:
            return (size if error <= noise else repair(window, days, work, arcs, flows, size)), True
    return size, False


@inner_kernel
def optimise(
    window: Window, days: int, penalty: Floats, work: Scratch, arcs: Indices, flows: Floats, size: int
) -> int:
    """Turn any plan into the best one for `work.net`, and return its size; −1 if rounding prevents that."""
    ground = days * window.nodes
    volume = _volume(work.net, ground)
    size = repair(window, days, work, arcs, flows, size)
    plant(window, work.forest, ground, arcs, flows, size)
    patience, tolerance, last, setbacks = PATIENCE + STEPS_PER_NODE * ground, TOLERANCE, math.inf, 0
    for step in range(1, STAGES * patience):
        if step % patience == 0:
            tolerance = min(tolerance * 10, LOOSEST)
        count, error = equilibrate(window, work.forest, days, work.net, penalty, work.balance)
        size, feasible = _targets(work, count, FLOW_SHARE * tolerance * volume, arcs, flows)
        if not feasible and setbacks < SETBACKS:
            size = repair(window, days, work, arcs, flows, size)
            plant(window, work.forest, ground, arcs, flows, size)
            continue
        _advance(work.forest, work.balance.target, ground)
        if feasible:
            cost = _cost(window, days, penalty, work, arcs, flows, size)
            stuck, last = cost >= last, cost
            setbacks += stuck
            if not _enter(window, days, work, tolerance, stuck and setbacks > SETBACKS):
                return repair(window, days, work, arcs, flows, size) if error <= LOOSEST * volume else -1
    return -1
