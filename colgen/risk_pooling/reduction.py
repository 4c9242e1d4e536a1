"""The problem that is left once a bound has fixed sites and lanes."""

from typing import cast

import numpy as np

from netdesign.colgen.risk_pooling.relaxation import Node, PoolingRelaxation
from netdesign.models.arrays import Floats, Ints, frozen
from netdesign.models.cost_functions import Sqrt
from netdesign.models.protocols import CLOSED, FREE, OPEN
from netdesign.models.risk_pooling import RiskPoolingProblem
from netdesign.models.risk_pooling.constraints import throughput_rate
from netdesign.models.risk_pooling.lane_costs import LaneCosts
from netdesign.models.risk_pooling.lane_tables import SparseTable
from netdesign.models.risk_pooling.lane_tables.table import slices


def lanes_left(relaxation: PoolingRelaxation, root: Node, most: float) -> tuple[Ints, Ints] | None:
    """Fix the root's sites. Returns the rows and sites of the lanes that a better design could use.

    With linear costs, a whole row on a lane that costs more than its π adds at least that excess to the bound
    of the site's being open. The answer is None if over `most` are left, or the root is settled.
    """
    relaxation.conclude(root)
    if relaxation.settled(root):
        return None
    network, (P, _, n), state = relaxation.network, relaxation.network.shape, root.decisions.state
    opening = np.maximum(np.where(state == FREE, relaxation.sides[OPEN], -np.inf), root.value)
    room = np.full(len(state), np.inf) if network.data.split else relaxation.limit - opening
    live, paid, found, count = (
        np.flatnonzero(state != CLOSED),
        root.multipliers.assignment.reshape(P, n),
        [],
        0,
    )
    for p, part in ((p, part) for p in range(P) for part in slices(len(live), n)):
        sites = live[part]
        own = network.data.own[sites, None] == np.arange(n)
        excess = network.lanes.from_sites(p, sites) - paid[p]
        if network.tilts:
            np.multiply(excess, root.multipliers.tilt[p], out=excess, where=excess < np.inf)
        k, i = np.nonzero(own | (excess < room[sites, None]))
        found.append((p * n + i, sites[k]))
        if (count := count + len(k)) > most:
            return None
    return (
        (np.concatenate([rows for rows, _ in found]), np.concatenate([each for _, each in found]))
        if count
        else None
    )


def reduced(relaxation: PoolingRelaxation, root: Node, rows: Ints, sites: Ints) -> RiskPoolingProblem:
    """With the root's sites decided, and only these lanes. Their costs take in the linear ones of stock."""
    network, state = relaxation.network, root.decisions.state
    problem, (first, customers) = network.problem, np.divmod(rows, network.shape[2])
    lanes = np.broadcast_arrays(first + np.arange(network.scenarios_each)[:, None], sites, customers)
    keys, costs = np.ravel_multi_index(lanes, problem.shape), problem.lanes.at(*lanes)
    costs += np.broadcast_to(cast(Floats, throughput_rate(problem)), problem.shape[:2])[lanes[0], lanes[1]]
    return problem.altered(
        throughput_cost=Sqrt(0.0),
        variance_cost=Sqrt(0.0),
        lanes=LaneCosts(problem.shape, SparseTable.of(problem.shape, keys.ravel(), costs.ravel())),
        forced_open=frozen(state == OPEN),
        forced_closed=frozen(state == CLOSED),
    )
