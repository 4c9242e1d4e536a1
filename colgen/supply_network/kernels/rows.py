"""The relaxed rows: keeping their multipliers valid, and their constant term."""

import math

from netdesign.colgen.relaxation import subproblems
from netdesign.colgen.supply_network.kernels.arrays import Subproblems
from netdesign.colgen.supply_network.kernels.shortlists import money_price, own_price, size_price
from netdesign.engines.compiling.dispatch import implements
from netdesign.engines.compiling.jit import inlined_kernel, inner_kernel
from netdesign.engines.run import DUAL_ROUNDING
from netdesign.models.protocols import FREE, OPEN
from netdesign.operations.supply_network.graph import NONE


@inlined_kernel
def _limit_changes(sub: Subproblems) -> None:
    """Opening and closing cost the most of π·(X − the earlier X), for π from −closing to opening."""
    change, state = sub.at.change, sub.state
    for j in range(len(change)):
        site, money = sub.graph.sites[j], money_price(sub, j)
        if site.earlier == NONE:
            change[j] = 0.0
            continue
        if state[j] != FREE and state[site.earlier] != FREE and state[j] != state[site.earlier]:
            change[j] = math.inf if state[j] == OPEN else -math.inf
        change[j] = min(max(change[j], -money * site.closing_cost), money * site.opening_cost)


@inlined_kernel
def _follow_feeders(sub: Subproblems, p: int) -> None:
    graph, price, row = sub.graph, sub.at.row[p], NONE
    for f, feeder in enumerate(graph.feeders):
        j, k = feeder.origin, feeder.product
        asked = own_price(sub, p, j, k) + graph.weight[k] * size_price(sub, p, graph.sites[j].first_size)
        asked += graph.probability[p] * feeder.cost
        if feeder.row != row or asked < price[row]:
            row = feeder.row
            price[row], sub.plans.feeder[p, row] = asked, f


@implements(subproblems.project, Subproblems)
@inner_kernel
def project(sub: Subproblems) -> None:
    """No limit has a negative price, and no customer pays more than it costs to go without."""
    graph, at = sub.graph, sub.at
    sub.progress.trial += 1
    for m in range(at.row.size + at.change.size, len(at.flat)):
        at.flat[m] = max(at.flat[m], 0.0)
    _limit_changes(sub)
    for p in range(len(at.row)):
        for row in range(graph.demand_rows):
            at.row[p, row] = min(at.row[p, row], graph.rows.unserved_cost[p, row])
        _follow_feeders(sub, p)


@implements(subproblems.constant_term, Subproblems)
@inner_kernel
def constant_term(sub: Subproblems) -> float:
    graph, at, total, turnover = sub.graph, sub.at, sub.graph.constant, 0.0
    for p in range(len(at.row)):
        for row in range(at.row.shape[1]):
            paid = at.row[p, row] * graph.rows.amount[p, row]
            total, turnover = total + paid * (row < graph.demand_rows), turnover + abs(paid)
    for t, period in enumerate(graph.periods):
        allowed = at.budget[t] * period.budget if at.budget.size else 0.0
        required = at.coverage[t] * graph.distances.coverage * period.demand if at.coverage.size else 0.0
        total, turnover = total - allowed + required, turnover + abs(allowed) + required
    return total - DUAL_ROUNDING * turnover
