"""r_j: the best that an open site can do at the multipliers, over its sizes, product lines and flows."""

import math

from netdesign.colgen.relaxation import subproblems
from netdesign.colgen.supply_network import tuning
from netdesign.colgen.supply_network.kernels.arrays import Scratch, Subproblems
from netdesign.colgen.supply_network.kernels.flows import ship
from netdesign.colgen.supply_network.kernels.shortlists import (
    ALL,
    TOO_LONG,
    TOO_SHORT,
    list_site,
    money_price,
)
from netdesign.engines.compiling.dispatch import implements
from netdesign.engines.compiling.jit import inlined_kernel, inner_kernel
from netdesign.operations.supply_network.graph import NONE


@inner_kernel
def _price_size(sub: Subproblems, scratch: Scratch, j: int, z: int, first_size: bool) -> float:
    size, at, money = sub.graph.sizes[z], sub.at, money_price(sub, j)
    reduced: float = money * size.fixed_cost
    for k in range(len(scratch.earned)):
        scratch.earned[k] = 0.0
    for p in range(len(at.row)):
        ship(sub, scratch, p, j, z, first_size)
        reduced += at.minimum[p, z] * size.minimum if at.minimum.size else 0.0
        reduced -= at.capacity[p, z] * size.capacity if at.capacity.size else 0.0
    for k in range(len(scratch.earned)):
        gain = scratch.earned[k] - money * sub.graph.outflows[j, k].fixed_cost
        sub.plans.handles[j, k], reduced = gain >= 0, reduced - max(gain, 0.0)
    return reduced


@inlined_kernel
def _best_size(sub: Subproblems, scratch: Scratch, j: int) -> float:
    """If it is not the last, it is priced once more, to leave its flows in the plan."""
    plan, site, best = sub.plans.sites[j], sub.graph.sites[j], math.inf
    for turn in range(site.first_size, site.end_size + 1):
        if turn < site.end_size or plan.taken < turn - 1:
            z = turn if turn < site.end_size else plan.taken
            reduced = _price_size(sub, scratch, j, z, turn == site.first_size)
            if reduced < best:
                best, plan.taken = reduced, z
    return best


@inlined_kernel
def _beside_flows(sub: Subproblems, j: int) -> float:
    """What a site gains at any size: from supply beside what comes in, and from the prices of its limits."""
    graph, at, site, total = sub.graph, sub.at, sub.graph.sites[j], 0.0
    for k in range(len(graph.weight) - 1):
        outflow = graph.outflows[j, k]
        gain = -money_price(sub, j) * outflow.supply_fixed_cost
        for p in range(len(at.row)):
            total += at.outflow[p, j, k] * outflow.capacity if at.outflow.size else 0.0
            if outflow.supply_capacity > 0:
                earns = at.row[p, outflow.row] - graph.probability[p] * outflow.supply_cost
                gain += max(earns, 0.0) * min(outflow.supply_capacity, graph.rows.amount[p, outflow.row])
        sub.plans.supplies[j, k], total = gain > 0, total + max(gain, 0.0)
    for s in range(site.first_shared, site.end_shared):
        for p in range(len(at.row)):
            total += at.shared[p, s] * graph.shared_capacity[s]
    if at.change.size:
        total += (0.0 if site.later == NONE else at.change[site.later]) - at.change[j]
    return total


@implements(subproblems.price_site, Subproblems)
@inner_kernel
def price_site(sub: Subproblems, scratch: Scratch, j: int, accuracy: int) -> float:
    """A HEURISTIC pricing trusts the shortlists of earlier trials. Only pooling has a CHEAP_BOUND."""
    plan, heuristic = sub.plans.sites[j], accuracy == subproblems.HEURISTIC
    cheap = accuracy == subproblems.CHEAP_BOUND and scratch.boxes is not None
    if plan.trial == sub.progress.trial:
        return float(plan.reduced)
    slack = tuning.SLACK_SHARE * max(plan.reduced - sub.threshold[j], 0.0) if cheap else 0.0
    scratch.asked.tolerance = math.inf if heuristic else (sub.progress.tolerance + slack) / sub.progress.pools
    if plan.stale or not heuristic:
        list_site(sub, scratch, j, ALL)
    plan.stale, best, missed = False, math.inf, True
    while missed:
        best = _best_size(sub, scratch, j)
        # A bar from too few arcs errs low, so the lists that reach down to it miss none.
        missed = list_site(sub, scratch, j, TOO_SHORT)
    list_site(sub, scratch, j, TOO_LONG)
    plan.trial = NONE if heuristic or slack > 0 else sub.progress.trial
    plan.reduced = best - _beside_flows(sub, j)
    return float(plan.reduced)
