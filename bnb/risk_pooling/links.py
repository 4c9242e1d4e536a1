"""Splitting a node on whether a site serves a customer."""

import math

import numpy as np

from netdesign.bnb.risk_pooling import tuning
from netdesign.colgen.risk_pooling.relaxation import Node, PoolingRelaxation, Usage
from netdesign.models.protocols import CLOSED
from netdesign.models.risk_pooling.design import UNSERVED


def split_on_link(relaxation: PoolingRelaxation, node: Node, usage: Usage) -> list[Node]:
    """On the link with most at stake. What is left of a row's shares goes unserved."""
    network, decisions, undecided = relaxation.network, node.decisions, node.decisions.undecided
    rows, sites, shares = (
        each[undecided[usage.rows] & (decisions.state[usage.sites] != CLOSED)] for each in usage
    )
    optional = np.flatnonzero(np.isfinite(relaxation.core.unserved))
    shares = np.append(shares, 1 - np.bincount(rows, shares, len(undecided))[optional])
    rows, sites = np.append(rows, optional), np.append(sites, np.full(len(optional), UNSERVED))
    if not len(rows):
        row = int(undecided.argmax())
        sites = np.setdiff1d(np.flatnonzero(decisions.state != CLOSED), decisions.banned_sites(row))
        sites = sites[np.isfinite(network.lanes.at(row, sites))]
        rows, shares = np.full(len(sites), row), np.zeros(len(sites))
    if not len(rows):
        node.floor = math.inf
        return []
    stakes = (np.minimum(shares, 1 - shares).clip(min=0) + tuning.LEAST_DOUBT) * relaxation.scale.assignment[
        rows
    ]
    if network.tilts:
        stakes *= node.multipliers.tilt[rows // network.shape[2]] + tuning.LEAST_DOUBT
    # A scenario that weighs nothing needs only to be feasible, and comes last.
    k = np.lexsort((stakes, network.lanes.weight.sum(axis=1)[rows // network.shape[2]] > 0))[-1]
    relaxation.run.stats["link_branches"] += 1
    link = int(rows[k]), int(sites[k])
    return [node.child(decisions.without_link(*link)), node.child(decisions.with_link(*link))]
