"""A first guess at the multipliers with no ascent: a good design's cost, shared out among the customers."""

import numpy as np

from netdesign.models.arrays import Floats, Ints
from netdesign.models.risk_pooling import RiskPoolingDesign
from netdesign.operations.risk_pooling.network import SECANT, Network

HALVINGS = 40


def _levelled(paid: Floats, size: Floats, sites: Ints, totals: Floats) -> Floats:
    """Raise the rows that pay least for a unit to one level at each site, until they have paid its total."""
    count = len(totals)
    size = np.where(np.bincount(sites, size)[sites] > 0, size, 1.0)
    sizes = np.bincount(sites, size, count)
    low, high = np.zeros(count), (totals + np.bincount(sites, paid, count)) / np.where(sizes > 0, sizes, 1)
    for _ in range(HALVINGS):
        level = (low + high) / 2
        enough = np.bincount(sites, (level[sites] * size - paid).clip(min=0), count) >= totals
        low, high = np.where(enough, low, level), np.where(enough, level, high)
    return np.asarray(np.maximum(paid, low[sites] * size))


def cost_shares(network: Network, design: RiskPoolingDesign) -> Floats:
    """(rows,) for a design that serves each row whole, or not at all.

    A row pays for its lane and for what it adds to its pool at the margin. The near ones pay the rest of the
    site's costs: a far one that paid an even share would be worth taking for any site beside it.
    """
    P, J, n = network.shape
    paid = network.link_costs(served := design.assignment[:P].ravel())
    if len(rows := np.flatnonzero(served >= 0)):
        sites, whole, size = served[rows], np.ones(len(rows)), network.row_size[rows]
        stock, less = (network.pools(rows, sites, share * whole)[1] for share in (1, SECANT[0]))
        blocks, marginal = sites * P + rows // n, (stock - less) / (1 - SECANT[0])
        loads = np.bincount(blocks, size)[blocks]
        own = marginal[blocks] * size / np.where(loads > 0, loads, 1)
        rest = network.data.fixed + stock.reshape(J, P).sum(axis=1) - np.bincount(sites, own, J)
        paid[rows] = own + _levelled(paid[rows], network.lanes.weight.ravel()[rows], sites, rest)
    return paid
