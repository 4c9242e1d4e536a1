"""Splitting a problem whose customers lie in separate clusters, so that each gets a tree of its own.

One tree over all clusters would hold the product of their nodes. With `max_open` priced, and a lane to
another cluster treated as going unserved at that lane's cost, the clusters' optima add up to a bound.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from netdesign.colgen.risk_pooling.core.node import Node
from netdesign.colgen.risk_pooling.core.relaxation import Relaxation
from netdesign.models.arrays import Floats, Ints
from netdesign.models.protocols import CLOSED, OPEN
from netdesign.models.risk_pooling import RiskPoolingProblem
from netdesign.operations.risk_pooling.limits import ConstrainedNetwork

TIE = 0.2
"""A lane joins two clusters if it costs less than its dual and this share of the cost in question."""

MOST_REGIONS = 32
"""The others are searched as one."""

LARGEST_SHARE = 0.6
"""Splitting is not worth it if one cluster holds more of the fractional sites than this."""


class Regions(NamedTuple):
    constant: float
    problems: list[RiskPoolingProblem]
    sites: list[Ints]
    """Where each problem's sites stand in the whole."""


def regions(relaxation: Relaxation, root: Node, opened: Floats) -> Regions | None:
    """None if the problem hangs together. `opened` is the root's estimate of X."""
    network, (P, J, n) = relaxation.network, relaxation.network.shape
    if network.covering or not relaxation.load(root) or relaxation.price(root, root.duals) == -np.inf:
        return None
    core, duals = relaxation.trials.core, root.duals[: network.rows]
    rows = core.rows[: core.starts[-1]]
    tying = np.flatnonzero(core.costs[: len(rows)] < (duals + TIE * (duals - network.cheapest))[rows])
    ends = (core.starts.searchsorted(tying, "right") - 1) // P, J + rows[tying] % n
    count, cluster = connected_components(coo_array((np.ones(len(tying)), ends), (J + n, J + n)), False)
    doubt = np.bincount(cluster[:J], np.minimum(opened, 1 - opened), count)
    if doubt.max() >= LARGEST_SHARE * doubt.sum():
        return None
    apart = np.argsort(-doubt, kind="stable")[: min(MOST_REGIONS, np.count_nonzero(doubt > 0.2))]
    cluster[~np.isin(cluster, apart)] = count
    state, price = root.decisions.state, _site_price(relaxation, root)
    constant, problems, places = -price * network.counts.most[-1], [], []
    for label in np.unique(cluster):
        sites, customers = (
            np.flatnonzero((cluster[:J] == label) & (state != CLOSED)),
            np.flatnonzero(cluster[J:] == label),
        )
        if len(sites) and len(customers):
            problems.append(_region(network, state, sites, customers, price))
            places.append(sites)
        else:
            constant += network.cheapest.reshape(P, n)[:, customers].sum()
    return Regions(float(constant), problems, places)


def _site_price(relaxation: Relaxation, root: Node) -> float:
    """The multiplier of `max_open`. A whole one keeps whole costs whole."""
    network, reduced = (
        relaxation.network,
        np.sort(relaxation.trials.prices.site[root.decisions.state != CLOSED]),
    )
    most = network.counts.most[-1]
    price = max(-float(reduced[max(most - 1, 0) : most + 1].mean()), 0.0) if most < len(reduced) else 0.0
    return float(round(price)) if network.whole_costs and abs(round(price) - price) < 0.02 * price else price


def _region(
    network: ConstrainedNetwork, state: Ints, sites: Ints, customers: Ints, price: float
) -> RiskPoolingProblem:
    """Leaving out `self_service`, `min_open` and the groups can only lower the bound."""
    problem, outside = network.problem, state != CLOSED
    outside[sites] = False
    inside, beyond = [], []
    for unit in problem.lanes.distinct():
        inside.append(unit[np.ix_(sites, customers)])
        beyond.append(unit[np.ix_(outside, customers)].min(axis=0, initial=np.inf))
    theirs: Any = slice(None), sites
    return RiskPoolingProblem(
        problem.fixed_cost[sites] + price,
        np.array(inside),
        problem.mean[:, customers],
        problem.variance[:, customers],
        problem.probability,
        problem.throughput_cost.row(theirs, problem.shape[:2]),
        problem.variance_cost.row(theirs, problem.shape[:2]),
        shared_assignment=problem.shared_assignment,
        forced_open=state[sites] == OPEN,
        capacity=problem.capacity[:, sites],
        single_sourcing=problem.single_sourcing,
        unserved_cost=np.minimum(problem.unserved_cost[:, customers], beyond),
    )
