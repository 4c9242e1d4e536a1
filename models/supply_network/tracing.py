"""What a unit costs to deliver, with the costs upstream traced along the flows.

Goods mix at a site: every unit of a product that leaves it carries the same share of what came in.
"""

import numpy as np

from netdesign.models.arrays import Floats
from netdesign.models.supply_network.costs import site_costs
from netdesign.models.supply_network.totals import Totals, add_up

LEAK = 1e-12
"""Goods that only go round have no cost a unit. Losing this share at each site keeps the system regular."""


def _ratio(amount: Floats, base: Floats) -> Floats:
    amount, base = np.broadcast_arrays(amount, base)
    return np.asarray(np.divide(amount, base, out=np.zeros(base.shape), where=base > 0))


def _fixed_shares(totals: Totals) -> Floats:
    """(T, P, J, K) whose expectation is the fixed costs: a site's by weight, and a line's by its product."""
    arrays = totals.arrays

    def expected(amounts: Floats) -> Floats:
        return np.asarray(np.einsum("tp...,p->t...", amounts, arrays.probability)[:, None])

    of_site = _ratio(totals.commitments["fixed"][:, None], expected(totals.throughput))
    shares = of_site[..., None] * arrays.weight * totals.sent
    for lines, amounts in ((arrays.supply, totals.made), (arrays.handling, totals.sent)):
        shares += _ratio(lines.fixed_cost, expected(amounts)) * amounts
    return shares


def _carried(totals: Totals, added: Floats) -> Floats:
    """(parts, T, P, J, K) what a unit has cost when it leaves a site, from the totals that arise at each."""
    from scipy.sparse import csc_array, diags_array
    from scipy.sparse.linalg import splu

    moved, volume = totals.design.transferred, np.maximum(totals.sent, totals.received)
    moved, carried = moved.only(moved.quantity > 0), np.zeros(added.shape)
    if count := int((active := volume > 0).sum()):
        node = active.cumsum().reshape(active.shape) - 1
        start, end = (node[moved.period, moved.scenario, site, moved.product] for site in moved[2:4])
        inflow = csc_array((moved.quantity, (end, start)), (count, count))
        system = csc_array(diags_array(volume[active] * (1 + LEAK * bool(len(start)))) - inflow)
        carried[:, active] = splu(system).solve(added[:, active].T).T
    return carried


def delivered_costs(totals: Totals) -> dict[str, Floats]:
    """By part, what a unit of each delivery has cost, undiscounted. `fixed` is its share of fixed costs."""
    at_sites, out, moved = site_costs(totals), totals.design.delivered, totals.design.transferred
    arrivals = moved.period, moved.scenario, moved.destination, moved.product
    added = {
        "production": at_sites["production"],
        "transfers": add_up(totals.sent.shape, arrivals, moved.quantity * totals.transfer_cost),
        "handling": at_sites["handling"],
        "fixed": _fixed_shares(totals),
    }
    source = out.period, out.scenario, out.origin, out.product
    traced = dict(zip(added, _carried(totals, np.array([*added.values()]))[(..., *source)], strict=True))
    inventory = _ratio(at_sites["working_inventory"] + at_sites["safety_stock"], totals.delivered)
    return traced | {"deliveries": totals.lane_cost, "inventory": inventory[source]}
