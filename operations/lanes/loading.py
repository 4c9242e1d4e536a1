"""The best loads of all products on given trucks, by the alternating direction method of multipliers.

Each node's balance of each product is priced, and its shortfall is penalised by a square. What is left
separates by arc: the products on one arc share its trucks at a common toll. The method needs no
factorisation, and goes on from any earlier state, so trying another set of trucks is cheap.

Nodes and arcs are those of a `Window`. Backlog is a flow to a consumer from its own tomorrow.
"""

import math
from typing import NamedTuple

import numpy as np

from netdesign.engines.jit import inlined_kernel, inner_kernel
from netdesign.models.arrays import Floats
from netdesign.operations.lanes.window import INDEX, Indices

SWEEPS = 8
"""Over the arcs in use, between two looks at the others."""

DAMPING = 0.4
"""The share of its step that a price takes. With so many blocks, the method swings if they take all of it."""


class Day(NamedTuple):
    """One window of all K products. Amounts are in truckloads."""

    suppliers: int
    senders: int
    nodes: int
    links: int
    roads: int
    """The links that run trucks. Stocks follow them."""
    tail: Indices
    head: Indices
    """At most the ground, which is the last node."""
    cost: Floats
    """Of a truck, or of a truckload in stock."""
    supply: Floats
    """(nodes, K) what enters at each node. A consumer's is its demand, negated."""
    penalty: Floats
    """(D, K) β."""
    stiffness: Floats
    """(K,) ρ: a shortfall r costs ρr²/2."""
    money: float
    """What a typical truck costs."""


class Loads(NamedTuple):
    """The method's state. All but `room` have a column for each product, and are parts of `everything`."""

    everything: Floats
    room: Floats
    """By arc: its trucks, or inf where costs are linear."""
    flow: Floats
    backlog: Floats
    """By node."""
    price: Floats
    bid: Floats
    """A node's price plus ρ times its shortfall."""

    @classmethod
    def empty(cls, arcs: int, nodes: int, products: int) -> "Loads":
        everything = np.zeros(arcs + (arcs + 3 * nodes) * products)
        rest = everything[arcs:].reshape(-1, products)
        return cls(everything, everything[:arcs], rest[:arcs], *rest[arcs:].reshape(3, nodes, products))


@inner_kernel
def copy(source: Loads, target: Loads) -> None:
    for k in range(len(source.everything)):
        target.everything[k] = source.everything[k]


@inlined_kernel
def load_on(loads: Loads, arc: int) -> float:
    total = 0.0
    for amount in loads.flow[arc]:
        total += amount
    return total


@inlined_kernel
def toll(wanted: Floats, give: Floats, room: float) -> float:
    """The least θ ≥ 0 at which the loads max(`wanted` − θ · `give`, 0) fit in `room`."""
    theta, before = 0.0, -1
    for _ in range(len(wanted) + 1):
        total, slope, count = 0.0, 0.0, 0
        for k in range(len(wanted)):
            rides = wanted[k] > theta * give[k]
            total, slope, count = total + rides * wanted[k], slope + rides * give[k], count + rides
        if count == before or total <= room:
            break
        theta, before = (total - room) / slope, count
    return theta


@inner_kernel
def _in_use(day: Day, loads: Loads, arcs: Indices) -> int:
    """List the arcs that carry something or soon would. Returns their number."""
    count = 0
    for arc in range(len(day.cost)):
        tail, head, fare = day.tail[arc], day.head[arc], day.cost[arc] * (loads.room[arc] == math.inf)
        used = False
        for k in range(len(day.stiffness)):
            attractive = loads.bid[head, k] - loads.bid[tail, k] > 0.9 * fare
            used |= (loads.flow[arc, k] > 0) | (attractive & (loads.room[arc] > 0))
        arcs[count] = arc
        count += used
    return count


@inner_kernel
def _sweep(day: Day, loads: Loads, arcs: Indices, wanted: Floats, give: Floats) -> None:
    """Set each arc's loads and each backlog to their best, in turn, and then move the prices."""
    flow, bid, rho, ground = loads.flow, loads.bid, day.stiffness, len(loads.bid) - 1
    for arc in arcs:
        tail, head, fare = day.tail[arc], day.head[arc], day.cost[arc] * (loads.room[arc] == math.inf)
        for k in range(len(rho)):
            wanted[k] = flow[arc, k] + (bid[head, k] - bid[tail, k] - fare) * give[k]
        theta = toll(wanted, give, loads.room[arc]) if loads.room[arc] < math.inf else 0.0
        for k in range(len(rho)):
            load = wanted[k] - theta * give[k]
            load = load if load > 0 and loads.room[arc] > 0 else 0.0
            push, flow[arc, k] = rho[k] * (load - flow[arc, k]), load
            bid[tail, k] += push
            bid[head, k] -= push * (head < ground)
    for first in range(ground - day.nodes + day.senders, 0, -day.nodes):
        for j in range(len(day.penalty)):
            v, later = INDEX(first + j), INDEX(min(first + j + day.nodes, ground))
            for k in range(len(rho)):
                slope = 2 * day.penalty[j, k] * loads.backlog[v, k] + bid[later, k] - bid[v, k]
                step = -slope / (2 * (day.penalty[j, k] + rho[k]))
                loads.backlog[v, k] += step
                bid[v, k] -= rho[k] * step
                bid[later, k] += rho[k] * step * (later < ground)
    start = len(loads.everything) - 2 * bid.size
    prices, bids = loads.everything[start:], loads.everything[start + bid.size :]
    for k in range(len(bids)):
        step = DAMPING * (bids[k] - prices[k])
        prices[k] += step
        bids[k] += step


@inner_kernel
def _estimate(day: Day, loads: Loads) -> float:
    """The augmented Lagrangian, which tends to the least cost with these trucks."""
    total, ground = 0.0, len(loads.bid) - 1
    for arc in range(len(day.cost)):
        total += day.cost[arc] * (loads.room[arc] if loads.room[arc] < math.inf else load_on(loads, arc))
    for k in range(len(day.stiffness)):
        squares = 0.0
        for v in range(ground):
            squares += (loads.bid[v, k] - loads.price[v, k]) * (loads.bid[v, k] + loads.price[v, k])
        total += squares / (2 * day.stiffness[k])
        for first in range(day.senders, ground, day.nodes):
            for j in range(len(day.penalty)):
                total += day.penalty[j, k] * loads.backlog[INDEX(first + j), k] ** 2
    return total


@inner_kernel
def reload(day: Day, loads: Loads, rounds: int, cutoff: float, arcs: Indices, spare: Floats) -> float:
    """Go on for so many rounds of sweeps, or until `cutoff` is out of reach. Returns the estimate.

    `arcs` and `spare` (2, K) are scratch.
    """
    for k in range(len(day.stiffness)):
        spare[1, k] = 0.5 / day.stiffness[k]
    value = 0.0
    for done in range(rounds):
        count = _in_use(day, loads, arcs)
        for _ in range(SWEEPS):
            _sweep(day, loads, arcs[:count], spare[0], spare[1])
        value, before = _estimate(day, loads), value
        if done > 0 and value > cutoff + 5 * max(before - value, 0.0):
            break
    return value
