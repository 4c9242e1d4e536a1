"""The cheapest way to bring a unit to each row, as if nothing had a capacity."""

import numpy as np

from netdesign.models.arrays import Floats
from netdesign.operations.supply_network.network import Network


def cheapest(network: Network, spread: bool) -> Floats:
    """(P, rows) times each scenario's weight; 0 where there is no way.

    With `spread`, a unit also pays its share of the fixed cost of each site on its way, were that site full.
    """
    arrays, graph, layout, links = network.arrays, network.graph, network.layout, network.limits.links
    sizes, lanes = graph.sizes, arrays.lanes
    shares = spread * sizes.fixed_cost.clip(min=0) / np.where(sizes.capacity > 0, sizes.capacity, np.inf)
    by_weight = np.minimum.reduceat(sizes.unit_cost + shares, graph.sites.first_size)[network.place]
    passing = arrays.handling.unit_cost + by_weight[:, None] * arrays.weight
    arriving = np.where(
        network.limits.present & (arrays.supply.capacity > 0), arrays.supply.unit_cost, np.inf
    )
    while True:
        before, offered = arriving.copy(), (arriving + passing)[links.origin, links.product] + links.cost
        np.minimum.at(arriving, (links.destination, links.product), offered)
        if (arriving == before).all():
            break
    delivered = np.full(arrays.demand.mean.shape[2:], np.inf)
    np.minimum.at(delivered, lanes.customer, (arriving + passing)[lanes.site] + lanes.unit_cost)
    delivered[np.isinf(delivered)] = 0.0
    costs, rows = np.empty(graph.rows.amount.shape), graph.demand_rows
    if layout.bundled:
        costs[:, :rows] = (graph.contents * delivered[layout.customer]).sum(axis=2)
    else:
        costs[:, :rows] = delivered[layout.customer, layout.product]
    costs[:, rows:] = arriving[network.limits.fed]
    costs *= graph.probability[:, None]
    np.minimum(costs[:, :rows], graph.rows.unserved_cost, out=costs[:, :rows])
    return costs
