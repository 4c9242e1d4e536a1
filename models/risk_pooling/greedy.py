"""A first design for a risk-pooling problem, found without a search."""

import math
from functools import reduce

import numpy as np

from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.errors import InputError
from netdesign.models.risk_pooling import evaluation
from netdesign.models.risk_pooling.counts import Counts
from netdesign.models.risk_pooling.data import RiskPoolingData
from netdesign.models.risk_pooling.design import UNSERVED, RiskPoolingDesign

MOST_LANES = 10_000_000
"""Where each lane must be weighed, only so many are, of sites taken evenly from the list."""


def greedy_design(problem: RiskPoolingData) -> RiskPoolingDesign | None:
    """Without constraints it serves everyone over the cheapest lane. With them it may find nothing."""
    counts, usable = Counts.of(problem), problem.usable_sites()
    offered = _sites(problem, counts, usable)
    for cheaply in (True, False)[: 1 + problem.constrained]:
        if (assignment := _assignment(problem, offered, cheaply)) is None:
            continue
        opened = problem.forced_open.copy()
        opened[assignment[assignment != UNSERVED]] = True
        opened = counts.filled(opened, offered, -problem.fixed_cost, fewest=True)
        owners = np.flatnonzero(opened & (problem.own_customer >= 0))
        assignment[:, problem.own_customer[owners]] = owners
        design = evaluation.aligned(problem, RiskPoolingDesign(opened, assignment))
        try:
            evaluation.check(problem, design)
        except InputError:
            continue
        return design
    return None


def _thinned(problem: RiskPoolingData, sites: Bools) -> Bools:
    own, kept = np.flatnonzero(sites), problem.forced_open & sites
    kept[own[:: math.ceil(len(own) * problem.shape[2] / MOST_LANES) or 1]] = True
    return kept


def _sites(problem: RiskPoolingData, counts: Counts, usable: Bools) -> Bools:
    """As many sites as may open: those that reach whom no other does, then that cover, then the largest."""
    if (counts.totals(usable) <= counts.most).all():
        return usable
    opened, size = problem.forced_open.copy(), problem.capacity.min(axis=0)
    sites = np.flatnonzero(_thinned(problem, usable))
    allowed = np.asarray(problem.allowed_lanes(sites).all(axis=0))
    tasks: list[tuple[Bools, Floats, float]] = [
        (allowed, np.where(problem.must_serve().any(axis=0), 1.0, 0.0), 0.0)
    ]
    if problem.covers is not None and problem.coverage:
        weights = (problem.probability[:, None] * problem.mean).sum(axis=0)
        tasks.append((problem.covers[sites], weights, (1 - problem.coverage) * weights.sum()))
    for reaches, weights, allowance in tasks:
        left = np.where(reaches[opened[sites]].any(axis=0), 0.0, weights)
        gain = np.einsum("ji,i->j", reaches, left)
        while left.sum() > allowance and (addable := counts.addable(opened)[sites]).any():
            opened[sites[k := np.lexsort((size[sites], np.where(addable, gain, -np.inf)))[-1]]] = True
            reached = np.flatnonzero(reaches[k] & (left > 0))
            gain -= np.einsum("ji,i->j", reaches[:, reached], left[reached])
            left[reached] = 0.0
    return counts.filled(opened, usable, size)


def _nearest(problem: RiskPoolingData, offered: Bools) -> Ints | None:
    """Each customer's cheapest choice in each scenario."""
    found = [problem.lanes.nearest(p, offered) for p in range(problem.lanes.distinct_scenarios)]
    sites, costs = map(np.array, zip(*found, strict=True))
    if np.isinf(np.minimum(costs, problem.unserved_cost)).any():
        return None
    return np.where(costs <= problem.unserved_cost, sites, UNSERVED)


def _assignment(problem: RiskPoolingData, offered: Bools, cheaply: bool) -> Ints | None:
    """Choose by cost, or else by what keeps the constraints. Going unserved is like a last site."""
    tied = problem.shared_assignment or (problem.constrained and problem.self_service)
    if cheaply and not tied and np.isinf(problem.capacity).all():
        return _nearest(problem, offered)
    offered = _thinned(problem, offered)
    sites, (P, _, n) = np.append(np.flatnonzero(offered), UNSERVED), problem.shape
    assignment, distinct = np.empty((P, n), np.int64), problem.lanes.distinct_scenarios
    alike = np.isinf(problem.capacity).all() and (problem.unserved_cost == problem.unserved_cost[0]).all()
    for scenarios in [np.arange(P)] if problem.shared_assignment else np.arange(P)[:, None]:
        if scenarios[0] > 0 and distinct == 1 and alike:
            assignment[scenarios] = assignment[0]
            continue
        dearest = reduce(np.maximum, (problem.lanes.block(p, offered) for p in scenarios[:distinct]))
        costs = np.vstack([dearest, problem.unserved_cost[scenarios].max(axis=0)])
        if not cheaply:
            costs = np.where(np.isinf(costs), np.inf, 1.0)
            costs[:-1] -= 0 if problem.covers is None else problem.covers[sites[:-1]]
            costs[-1] += 1
        own = problem.own_customer[sites[:-1]]
        if problem.constrained and len(owners := np.flatnonzero(own >= 0)):
            costs[:, own[owners]] = np.inf
            costs[owners, own[owners]] = 0.0
        room = np.column_stack([problem.capacity[scenarios][:, sites[:-1]], np.full(len(scenarios), np.inf)])
        if (chosen := _packed(costs, problem.mean[scenarios], room, cheaply)) is None:
            return None
        assignment[scenarios] = sites[chosen]
    return assignment


def _packed(costs: Floats, demand: Floats, room: Floats, cheaply: bool) -> Ints | None:
    """Those with no choice go first, and then the largest. Unless `cheaply`, the tightest fit breaks ties."""
    chosen: Ints = costs.argmin(axis=0)
    if np.isinf(costs[chosen, np.arange(len(chosen))]).any():
        return None
    if (evaluation.pooled(np.tile(chosen, (len(demand), 1)), demand, len(costs)) <= room).all():
        return chosen
    for i in np.lexsort((-demand.sum(axis=0), np.isfinite(costs).sum(axis=0) > 1)).tolist():
        left = (room - demand[:, i, None]).min(axis=0)
        fitting = np.where(left >= 0, costs[:, i], np.inf)
        chosen[i] = fitting.argmin() if cheaply else np.lexsort((left, fitting))[0]
        if np.isinf(fitting[chosen[i]]):
            return None
        room[:, chosen[i]] -= demand[:, i]
    return chosen
