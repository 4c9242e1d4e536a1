"""Splitting a problem whose customers lie in separate clusters, so that each gets a tree of its own.

One tree over all clusters would hold the product of their nodes. With `max_open` priced, and a lane to
another cluster treated as going unserved at that lane's cost, the clusters' optima add up to a bound.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from netdesign.bnb.risk_pooling import tuning
from netdesign.colgen.risk_pooling.relaxation import Node, PoolingRelaxation
from netdesign.models.arrays import Floats, Ints
from netdesign.models.protocols import CLOSED, OPEN
from netdesign.models.risk_pooling import RiskPoolingProblem


class Regions(NamedTuple):
    constant: float = 0.0
    problems: tuple[RiskPoolingProblem, ...] = ()
    sites: tuple[Ints, ...] = ()
    """Where each problem's sites stand in the whole."""


def regions(relaxation: PoolingRelaxation, root: Node, opened: Floats) -> Regions:
    """There are none if the problem hangs together. `opened` is the root's estimate of X."""
    network, (P, J, n) = relaxation.network, relaxation.network.shape
    if network.covering or not relaxation.load(root) or relaxation.price(root, root.multipliers) == -np.inf:
        return Regions()
    core, paid = relaxation.core, root.multipliers.assignment
    rows = core.rows[: core.starts[-1]]
    tying = np.flatnonzero(core.costs[: len(rows)] < (paid + tuning.TIE * (paid - network.cheapest))[rows])
    ends = (core.starts.searchsorted(tying, "right") - 1) // P, J + rows[tying] % n
    count, cluster = connected_components(coo_array((np.ones(len(tying)), ends), (J + n, J + n)), False)
    doubt = np.bincount(cluster[:J], np.minimum(opened, 1 - opened), count)
    if doubt.max() >= tuning.LARGEST_SHARE * doubt.sum():
        return Regions()
    kept = min(tuning.MOST_REGIONS, np.count_nonzero(doubt > tuning.LEAST_REGION))
    cluster[~np.isin(cluster, np.argsort(-doubt, kind="stable")[:kept])] = count
    state, price = root.decisions.state, _site_price(relaxation, root)
    constant, problems, places = -price * network.counts.most[-1], [], []
    for label in np.unique(cluster):
        sites = np.flatnonzero((cluster[:J] == label) & (state != CLOSED))
        customers = np.flatnonzero(cluster[J:] == label)
        if len(sites) and len(customers):
            problems.append(_region(network.problem, state, sites, customers, price))
            places.append(sites)
        else:
            constant += network.cheapest.reshape(P, n)[:, customers].sum()
    return Regions(float(constant), tuple(problems), tuple(places))


def _site_price(relaxation: PoolingRelaxation, root: Node) -> float:
    """The multiplier of `max_open`. A whole one keeps whole costs whole."""
    reduced = np.sort(relaxation.ascent.sites.reduced[root.decisions.state != CLOSED])
    most = relaxation.network.counts.most[-1]
    price = max(-float(reduced[max(most - 1, 0) : most + 1].mean()), 0.0) if most < len(reduced) else 0.0
    whole = relaxation.network.whole_costs and abs(round(price) - price) < tuning.WHOLE_PRICE * price
    return float(round(price)) if whole else price


def _region(
    problem: RiskPoolingProblem, state: Ints, sites: Ints, customers: Ints, price: float
) -> RiskPoolingProblem:
    """Leaving out `self_service`, `min_open` and the groups can only lower the bound."""
    outside = np.setdiff1d(np.flatnonzero(state != CLOSED), sites)
    return problem.subproblem(
        sites,
        customers,
        fixed_cost=problem.fixed_cost[sites] + price,
        forced_open=state[sites] == OPEN,
        unserved_cost=np.minimum(
            problem.unserved_cost[:, customers], problem.lanes.cheapest(outside, customers)
        ),
        self_service=False,
        min_open=0,
        max_open=None,
        group_limits=None,
    )
