"""The best loads of all products on given trucks, by the alternating direction method of multipliers.

Each sender's balance of each product is priced, and its shortfall is penalised by a square. The arcs are then
set to their best in turn: the products on one arc share its trucks at a common toll. The method needs no
factorisation, and goes on from any earlier state, so trying another set of trucks is cheap.

Nodes and arcs are those of a `Window`. A place is a node on whichever day.
"""

import math
from typing import NamedTuple

import numpy as np

from netdesign.engines.compiling.jit import inlined_kernel, inner_kernel
from netdesign.models.arrays import Floats
from netdesign.operations.lanes.window import INDEX, Indices, signed

SWEEPS, ROUNDS = 8, 20
"""Over the arcs in use, between two looks at the others; and the most such looks."""

CONVERGED = 1e-4
"""The estimate has settled once a round changes it by less than this share of a typical truck's cost."""

NEARLY_PAYS = 0.9
"""An empty arc stays in use if its bids differ by this share of its cost, since prices are still moving."""

DAMPING = 0.4
"""The share of its step that a price takes. With so many blocks, the method swings if they take all of it."""


class Day(NamedTuple):
    """One window of all K products. Amounts are in truckloads."""

    suppliers: int
    senders: int
    nodes: int
    links: int
    days: int
    roads: int
    """The links that run trucks. Stocks follow them."""
    tail: Indices
    head: Indices
    """At most the ground, which is the last node."""
    place: Indices
    """Of the head."""
    when: Indices
    """The tail's day."""
    cost: Floats
    """Of a truck, or of a truckload in stock."""
    supply: Floats
    """(nodes, K) what enters at each node. A consumer's is its demand, negated."""
    bend: Floats
    """(places, K) ρ for a sender, whose shortfall r costs ρr²/2, and 2β for a consumer."""
    give: Floats
    """(arcs, K) the load that an arc gains for each unit by which its head outbids its tail."""
    money: float
    """What a typical truck costs."""


class Loads(NamedTuple):
    """The method's state. All but `room` have a column for each product, and are parts of `everything`."""

    everything: Floats
    room: Floats
    """By arc: its trucks, or inf where costs are linear."""
    flow: Floats
    price: Floats
    """By node; only a sender's is read."""
    bid: Floats
    """What one more unit at a node would save. For a sender that is its price plus ρ times its shortfall."""

    @classmethod
    def empty(cls, arcs: int, nodes: int, products: int) -> "Loads":
        everything = np.zeros(arcs + (arcs + 2 * nodes) * products)
        rest = everything[arcs:].reshape(-1, products)
        return cls(everything, everything[:arcs], rest[:arcs], *rest[arcs:].reshape(2, nodes, products))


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
def _toll(wanted: Floats, give: Floats, room: float) -> float:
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


@inlined_kernel
def _put(day: Day, loads: Loads, arc: int, wanted: Floats) -> float:
    """Give an arc these loads. Returns what that adds to the `estimate`."""
    flow, give, tail, head = (
        loads.flow[arc],
        day.give[arc],
        loads.bid[day.tail[arc]],
        loads.bid[day.head[arc]],
    )
    place, q, rho, bend = day.place[arc], signed(day.when[arc]), day.bend[0], day.bend[day.place[arc]]
    fare, change = day.cost[arc] * (loads.room[arc] == math.inf), 0.0
    for k in range(len(flow)):
        step = wanted[k] - flow[k]
        if step != 0:
            change += step * (0.5 * step / give[k] + fare + tail[k] - head[k])
            flow[k] = wanted[k]
            tail[k] += rho[k] * step
            if place >= day.senders:
                # A delivery lessens the backlog on all later days, and so the worth of an earlier one too.
                for s in range(day.days):
                    loads.bid[INDEX(s * day.nodes + place), k] -= bend[k] * step * (day.days - max(s, q))
            elif day.head[arc] < len(loads.bid) - 1:
                head[k] -= rho[k] * step
    return change


@inner_kernel
def settle(day: Day, loads: Loads, arcs: Indices, wanted: Floats) -> float:
    """Set each arc's loads to their best, in turn. Returns what that adds to the `estimate`."""
    change = 0.0
    for arc in arcs:
        flow, give, tail, head = (
            loads.flow[arc],
            day.give[arc],
            loads.bid[day.tail[arc]],
            loads.bid[day.head[arc]],
        )
        room, total = loads.room[arc], 0.0
        fare = day.cost[arc] * (room == math.inf) if room > 0 else math.inf
        for k in range(len(flow)):
            load = flow[k] + (head[k] - tail[k] - fare) * give[k]
            wanted[k] = load if load > 0 else 0.0
            total += wanted[k]
        if total > room:
            theta = _toll(wanted, give, room)
            for k in range(len(flow)):
                load = wanted[k] - theta * give[k]
                wanted[k] = load if load > 0 else 0.0
        change += _put(day, loads, arc, wanted)
    return change


@inner_kernel
def in_use(day: Day, loads: Loads, arcs: Indices) -> int:
    """List the arcs that carry something or soon might. Returns their number."""
    count = 0
    for arc in range(len(day.cost)):
        used = loads.room[arc] > 0
        if loads.room[arc] == math.inf:
            tail, head, used = day.tail[arc], day.head[arc], False
            for k in range(loads.flow.shape[1]):
                used |= (loads.flow[arc, k] > 0) | (
                    loads.bid[head, k] - loads.bid[tail, k] > NEARLY_PAYS * day.cost[arc]
                )
        arcs[count] = arc
        count += used
    return count


@inner_kernel
def sweep(day: Day, loads: Loads, arcs: Indices, wanted: Floats) -> None:
    """`settle`, and then move the prices."""
    settle(day, loads, arcs, wanted)
    width, start = day.senders * len(wanted), len(loads.everything) - 2 * loads.bid.size
    for q in range(day.days):
        prices = loads.everything[start + q * day.nodes * len(wanted) :]
        bids = prices[loads.bid.size :]
        for k in range(width):
            step = DAMPING * (bids[k] - prices[k])
            prices[k] += step
            bids[k] += step


@inner_kernel
def estimate(day: Day, loads: Loads) -> float:
    """The augmented Lagrangian, which tends to the least cost with these trucks."""
    total, bid, ground = 0.0, loads.bid, len(loads.bid) - 1
    for arc in range(len(day.cost)):
        total += day.cost[arc] * (loads.room[arc] if loads.room[arc] < math.inf else load_on(loads, arc))
    for place in range(day.nodes):
        for k in range(bid.shape[1]):
            squares = 0.0
            for q in range(day.days):
                v = INDEX(q * day.nodes + place)
                if place < day.senders:
                    squares += (bid[v, k] - loads.price[v, k]) * (bid[v, k] + loads.price[v, k])
                else:
                    squares += (bid[v, k] - bid[min(q * day.nodes + day.nodes + place, ground), k]) ** 2
            total += 0.5 * squares / day.bend[place, k] if day.bend[place, k] > 0 else 0.0
    return total


@inner_kernel
def reload(day: Day, loads: Loads, cutoff: float, arcs: Indices, wanted: Floats) -> float:
    """Sweep until the `estimate` stands still or passes `cutoff`, and return it.

    `arcs` and `wanted` (K,) are scratch.
    """
    value = math.inf
    for _ in range(ROUNDS):
        count = in_use(day, loads, arcs)
        for _ in range(SWEEPS):
            sweep(day, loads, arcs[:count], wanted)
        value, before = estimate(day, loads), value
        if value > cutoff or abs(value - before) < CONVERGED * day.money:
            break
    return value
