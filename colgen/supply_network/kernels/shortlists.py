"""What a unit earns on an arc, and the shortlists that spare pricing the arcs that earn too little."""

import math

from netdesign.colgen.supply_network import tuning
from netdesign.colgen.supply_network.kernels.arrays import Scratch, Subproblems
from netdesign.engines.compiling.jit import inlined_kernel, inner_kernel
from netdesign.models.protocols import CLOSED
from netdesign.operations.supply_network.graph import NONE

ALL, TOO_SHORT, TOO_LONG = range(3)
"""Shortlists. One is too short if its bar has fallen below its cut: pricing may have missed an arc."""


@inner_kernel
def own_price(sub: Subproblems, p: int, j: int, k: int) -> float:
    """What a unit of a product costs as it leaves a site, before the costs of the site's size."""
    outflow = sub.graph.outflows[j, k]
    price: float = sub.graph.probability[p] * outflow.unit_cost
    if outflow.row != NONE:
        price += sub.at.row[p, outflow.row]
    if sub.at.outflow.size:
        price += sub.at.outflow[p, j, k]
    return price


@inner_kernel
def size_price(sub: Subproblems, p: int, z: int) -> float:
    """What a size adds to a unit of weight."""
    price: float = sub.graph.probability[p] * sub.graph.sizes[z].unit_cost
    if sub.at.capacity.size:
        price += sub.at.capacity[p, z]
    if sub.at.minimum.size:
        price -= sub.at.minimum[p, z]
    return price


@inner_kernel
def distance_price(sub: Subproblems, p: int, j: int, lane: int, k: int) -> float:
    """What the limits on distance add to a unit on a lane, or take off, before its scenario's weight."""
    limits, at, t, price = sub.graph.distances, sub.at, sub.graph.sites[j].period, 0.0
    if at.mean_distance.size:
        price += at.mean_distance[t] * (limits.lanes[lane, k] - limits.mean)
    if at.coverage.size and limits.lanes[lane, k] <= limits.reach:
        price -= at.coverage[t]
    return price * float(sub.graph.weight[k] * sub.graph.distances.counted[p])


@inlined_kernel
def money_price(sub: Subproblems, j: int) -> float:
    """What a unit of fixed cost counts, with the price of the budget."""
    return 1.0 + (sub.at.budget[sub.graph.sites[j].period] if sub.at.budget.size else 0.0)


@inner_kernel
def set_own_prices(sub: Subproblems, scratch: Scratch, p: int, j: int) -> None:
    for k in range(len(scratch.own) - 1):
        scratch.own[k] = own_price(sub, p, j, k)


@inner_kernel
def bundle_cost(sub: Subproblems, scratch: Scratch, p: int, j: int, a: int) -> float:
    """Of a unit, with the own prices of the products in it."""
    graph, total = sub.graph, 0.0
    row, lane, weight = graph.arcs.head[a], graph.arcs.source[a], graph.probability[p]
    for k in range(graph.contents.shape[2]):
        if graph.contents[p, row, k] > 0:
            if graph.lane_cost[lane, k] == math.inf:
                return math.inf
            carried = graph.lane_cost[lane, k] + graph.delivery_rate[p, j]
            carried += distance_price(sub, p, j, lane, k) if graph.distances.lanes.size else 0.0
            total += graph.contents[p, row, k] * (weight * carried + scratch.own[k])
    return total


@inlined_kernel
def is_closed(sub: Subproblems, row: int) -> bool:
    return bool(row >= sub.graph.demand_rows and sub.state[sub.graph.rows.site[row]] == CLOSED)


@inner_kernel
def list_arcs(sub: Subproblems, scratch: Scratch, p: int, j: int, k: int) -> None:
    """Make an outflow's shortlist from all its arcs. It passes over costs that only lower what one earns."""
    graph, outflow, shortlist = sub.graph, sub.graph.outflows[j, k], sub.shortlists[p, j, k]
    head, cost, near, worth = graph.arcs.head, graph.arcs.cost, sub.near[p], sub.at.row[p]
    cut, weight, end = shortlist.bar - sub.margin[p], graph.probability[p], outflow.first
    bundles = k == len(scratch.own) - 1
    by_distance = graph.distances.lanes.size > 0 and not bundles
    if bundles:
        set_own_prices(sub, scratch, p, j)
    for a in range(outflow.first, outflow.end):
        row = head[a]
        earns = worth[row] - (bundle_cost(sub, scratch, p, j, a) if bundles else weight * cost[a])
        if by_distance and row < graph.demand_rows:
            earns -= weight * distance_price(sub, p, j, graph.arcs.source[a], k)
        if earns > cut and graph.rows.amount[p, row] > 0 and not (sub.banned[p, a] or is_closed(sub, row)):
            near[end], end = a, end + 1
    shortlist.listed, shortlist.cut = end - outflow.first, cut
    scratch.meter.work += tuning.LISTING_WORK * (outflow.end - outflow.first) * (1 + bundles * k)


@inner_kernel
def list_site(sub: Subproblems, scratch: Scratch, j: int, which: int) -> bool:
    """Make some of a site's shortlists again. Returns whether there were any such."""
    found = False
    for p in range(len(sub.near)):
        for k in range(len(scratch.own)):
            outflow = sub.graph.outflows[j, k]
            reach = sub.shortlists[p, j, k].bar - sub.shortlists[p, j, k].cut
            due = reach < 0 if which == TOO_SHORT else reach > tuning.LONGEST_REACH * sub.margin[p]
            if outflow.end > outflow.first and (due or which == ALL):
                list_arcs(sub, scratch, p, j, k)
                found = True
    return found
