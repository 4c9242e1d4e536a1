"""A first guess at the multipliers with no ascent: a good design's cost, shared out among the customers."""

import numpy as np

from netdesign.models.arrays import Floats, Ints
from netdesign.models.risk_pooling import RiskPoolingDesign
from netdesign.operations.risk_pooling.network import Network


def _shared_out(totals: Floats, groups: Ints, weights: Floats) -> Floats:
    """Split each group's total among its members by weight, or evenly where all weigh nothing."""
    weights = np.where(np.bincount(groups, weights)[groups] > 0, weights, 1.0)
    return np.asarray(totals[groups] * weights / np.bincount(groups, weights)[groups])


def cost_shares(network: Network, design: RiskPoolingDesign) -> Floats:
    """(rows,) for a design that serves each row whole, or not at all.

    A row pays for its lane, for its part of the pool, and for the fixed cost in proportion to what it would
    lose at the next open site.
    """
    (P, _, n), opened = network.shape, np.flatnonzero(design.open)
    paid = network.link_costs(served := design.assignment[:P].ravel())
    if len(rows := np.flatnonzero(served >= 0)):
        nearest = np.hstack([np.sort(network.lanes.from_sites(p, opened), axis=0)[:2] for p in range(P)])
        loss, sites = nearest[-1, rows] - nearest[0, rows], served[rows]
        loss[np.isinf(loss)] = loss[np.isfinite(loss)].max(initial=0)
        stock = network.pools(rows, sites, np.ones(len(rows)))[1]
        paid[rows] += _shared_out(stock, sites * P + rows // n, network.row_size[rows])
        paid[rows] += _shared_out(network.data.fixed, sites, loss)
    return paid
