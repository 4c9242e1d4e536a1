"""What the open sites of a node ask for their goods, at its multipliers."""

import math

import numpy as np

from netdesign.colgen.supply_network.relaxation import NetworkRelaxation, Node
from netdesign.heuristics.supply_network.assignment import Offers
from netdesign.models.arrays import Floats, Ints
from netdesign.models.protocols import OPEN
from netdesign.operations.supply_network.graph import NONE


def offers(relaxation: NetworkRelaxation, leaf: Node, p: int, used: Ints) -> Offers:
    """In scenario p. The sites have the sizes of the last trial, and the product lines of the `used` arcs."""
    network, graph, at = relaxation.network, relaxation.network.graph, leaf.multipliers
    sites, weight, limits = np.flatnonzero(leaf.decisions.state == OPEN), graph.weight[:-1], graph.distances
    outflows, sizes = graph.outflows[sites, :-1], relaxation.subproblems.plans.sites.taken[sites]
    price = (
        outflows.unit_cost
        + graph.delivery_rate[p, sites, None]
        + np.outer(graph.sizes.unit_cost[sizes], weight)
    )
    price *= graph.probability[p]
    price[outflows.row != NONE] += at.row[p, outflows.row[outflows.row != NONE]]
    price += at.outflow[p, sites] if at.outflow.size else 0.0
    price -= np.outer(at.minimum[p, sizes], weight) if at.minimum.size else 0.0
    first, end = np.searchsorted(np.sort(used), [outflows.first, outflows.end])
    price[((outflows.fixed_cost > 0) & (first == end)) | ~network.limits.present[network.order[sites]]] = (
        math.inf
    )

    def by_distance(j: int, lanes: Ints) -> Floats | float:
        t, added = graph.sites[j].period, 0.0
        if at.mean_distance.size:
            added += at.mean_distance[t] * weight * (limits.lanes[lanes] - limits.mean)
        if at.coverage.size:
            added -= at.coverage[t] * weight * (limits.lanes[lanes] <= limits.reach)
        return added * float(limits.counted[p])

    return Offers(sites, price, graph.sizes.capacity[sizes], by_distance)
