"""The design that an engine's solution stands for, cleaned of what its tolerances let through."""

import numpy as np

from netdesign.heuristics.supply_network.formulation import Formulation
from netdesign.heuristics.supply_network.formulation_network import Arcs, sums
from netdesign.heuristics.supply_network.formulation_program import ABSENT
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.supply_network.design import NO_SIZE, Shipments, SupplyNetworkDesign

DUST = 1e-10
"""A smaller share of what reaches a customer or a node is an engine's rounding."""


def design_of(formulation: Formulation, x: Floats) -> SupplyNetworkDesign:
    """Nothing passes a closed gate, and demands and balances are exact. It may still break a limit."""
    arrays, net, sites = formulation.problem.arrays, formulation.network, formulation.sites
    # The last value is what a column that is absent reads.
    x = np.append(x.clip(0, 1), 0.0)
    opened, passable = x[sites.open] > 0.5, x[formulation.gate].ravel() > 0.5
    size = np.full(opened.shape, NO_SIZE)
    period, chosen = np.nonzero(x[sites.size] > 0.5)
    size[period, arrays.sizes.site[chosen]] = chosen

    shares = _shares(formulation, x, passable)
    delivered = shares * arrays.demand.mean.ravel()[net.deliveries.head]
    moved = x[formulation.transfer] * net.transfers.most * passable[net.transfers.tail]
    made = x[formulation.supply] * net.made * (x[formulation.supply_gate] > 0.5)
    moved = _balanced(net.transfers, moved, made.ravel(), sums(net.deliveries.tail, delivered, made.size))
    return formulation.problem.design(
        opened,
        size,
        _shipments(net.deliveries, arrays.lanes.customer, delivered, shares > 0),
        _shipments(net.transfers, arrays.transfers.destination, moved, moved > 0),
    )


def _shipments(arcs: Arcs, destinations: Ints, quantity: Floats, used: Bools) -> Shipments:
    kept = arcs.only(used)
    return Shipments(
        kept.period, kept.scenario, kept.site, destinations[kept.row], kept.product, quantity[used]
    )


def _shares(formulation: Formulation, x: Floats, passable: Bools) -> Floats:
    """Of its row of demand, for each delivery."""
    deliveries, demand = formulation.network.deliveries, formulation.demand
    if formulation.problem.single_sourcing:
        return x[demand.delivery].round()
    shares = x[demand.delivery] * demand.share * passable[deliveries.tail]
    shares[shares < DUST] = 0.0
    served = sums(deliveries.head, shares, demand.unserved.size)
    short = (demand.unserved != ABSENT).ravel() & (x[demand.unserved].ravel() >= DUST) & (served < 1)
    return shares / np.where(short | (served == 0), 1.0, served)[deliveries.head]


def _balanced(transfers: Arcs, moved: Floats, made: Floats, delivered: Floats) -> Floats:
    """From the customers upward, each node draws just what it sends, in the proportions of its sources."""
    size, used = (
        len(made),
        np.flatnonzero(moved > DUST * (made + sums(transfers.head, moved, len(made)))[transfers.head]),
    )
    tail, head, flow = transfers.tail[used], transfers.head[used], moved[used]
    sent, pending = delivered.copy(), np.ones(len(used), np.bool_)
    while pending.any():
        ready = pending & (np.bincount(tail[pending], minlength=size)[head] == 0)
        if not ready.any():
            circle = _circle(tail, head, pending)
            flow[circle] -= flow[circle].min()
            pending &= flow > 0
            continue
        drawn = made + sums(head[ready], flow[ready], size)
        flow[ready] *= sent[head[ready]] / drawn[head[ready]]
        sent += sums(tail[ready], flow[ready], size)
        pending &= ~ready
    balanced = np.zeros(len(moved))
    balanced[used] = flow
    return balanced


def _circle(tail: Ints, head: Ints, among: Bools) -> list[int]:
    """Among arcs that each lead on to another. Where it is free, an engine may send goods round."""
    onward = dict(zip(tail[among].tolist(), np.flatnonzero(among).tolist(), strict=True))
    arc, path = int(among.argmax()), []
    while arc not in path:
        path.append(arc)
        arc = onward[int(head[arc])]
    return path[path.index(arc) :]
