"""How far the chosen sites' plans violate each relaxed row, as a share of its usual amount or its limit."""

import math

from netdesign.colgen.relaxation import subproblems
from netdesign.colgen.supply_network import tuning
from netdesign.colgen.supply_network.kernels.arrays import Subproblems
from netdesign.engines.compiling.dispatch import implements
from netdesign.engines.compiling.jit import inlined_kernel, inner_kernel
from netdesign.models.arrays import Floats, Ints
from netdesign.operations.supply_network.graph import NONE


@inner_kernel
def _add_load(sub: Subproblems, p: int, j: int, k: int, quantity: float) -> None:
    """Count what leaves a site against its limits."""
    graph, slack, z = sub.graph, sub.subgradient, sub.plans.sites[j].taken
    if slack.outflow.size:
        slack.outflow[p, j, k] += quantity / graph.outflows[j, k].capacity
    if slack.capacity.size and graph.sizes[z].capacity > 0:
        slack.capacity[p, z] += graph.weight[k] * quantity / graph.sizes[z].capacity
    if slack.minimum.size and graph.sizes[z].minimum > 0:
        slack.minimum[p, z] -= graph.weight[k] * quantity / graph.sizes[z].minimum


@inner_kernel
def _add_delivery(sub: Subproblems, p: int, j: int, a: int, k: int, quantity: float) -> None:
    """Count it against the limits on distance."""
    limits, t, weight = sub.graph.distances, sub.graph.sites[j].period, quantity * sub.graph.weight[k]
    distance = limits.lanes[sub.graph.arcs.source[a], k]
    sub.sums.excess_distance[p, t] += weight * (distance - limits.mean) if limits.mean < math.inf else 0.0
    sub.sums.covered[p, t] += weight * (distance <= limits.reach)


@inner_kernel
def _clear(values: Floats) -> None:
    for place in range(len(values)):
        values[place] = 0.0


@inlined_kernel
def _add_flows(sub: Subproblems, p: int, j: int) -> None:
    """Take a site's flows from the rows that they serve, and add them up by product in `out`."""
    graph, plans, slack, out = sub.graph, sub.plans, sub.subgradient, sub.sums.out[p]
    first, by_distance = graph.outflows[j, 0].first, graph.distances.lanes.size > 0
    _clear(out)
    for place in range(first, first + plans.picked[p, j]):
        a, quantity = plans.arc[p, place], plans.quantity[p, place]
        row, product = graph.arcs.head[a], graph.arcs.product[a]
        if not plans.handles[j, product]:
            continue
        slack.row[p, row] -= quantity
        idle, plans.last_used[p, a] = sub.progress.trial - plans.last_used[p, a], sub.progress.trial
        faded = plans.usage[p, a] * max(1 - tuning.FADING * idle, 0.0)
        plans.usage[p, a] = faded + tuning.FADING * quantity / graph.rows.amount[p, row]
        bundle = product == len(out)
        for k in range(0 if bundle else product, len(out) if bundle else product + 1):
            part = quantity * graph.contents[p, row, k] if bundle else quantity
            out[k] += part
            if by_distance and row < graph.demand_rows:
                _add_delivery(sub, p, j, a, k, part)
        if row >= graph.demand_rows and graph.arcs.shared[a] != NONE:
            s = graph.arcs.shared[a]
            slack.shared[p, s] += graph.weight[product] * quantity / graph.shared_capacity[s]


@inlined_kernel
def _add_site(sub: Subproblems, p: int, j: int) -> None:
    graph, plans, slack, z = sub.graph, sub.plans, sub.subgradient, sub.plans.sites[j].taken
    _add_flows(sub, p, j)
    for s in range(graph.sites[j].first_shared, graph.sites[j].end_shared):
        slack.shared[p, s] -= 1.0
    if slack.capacity.size:
        slack.capacity[p, z] -= 1.0
    if slack.minimum.size:
        slack.minimum[p, z] += 1.0 if graph.sizes[z].minimum > 0 else -1.0
    for k in range(sub.sums.out.shape[1]):
        outflow, quantity = graph.outflows[j, k], sub.sums.out[p, k]
        if slack.outflow.size:
            slack.outflow[p, j, k] -= 1.0
        if quantity > 0 and outflow.capacity > 0:
            _add_load(sub, p, j, k, quantity)
        if outflow.row == NONE:
            continue
        if plans.feeder[p, outflow.row] != NONE:
            origin = graph.feeders[plans.feeder[p, outflow.row]].origin
            if quantity > 0 and graph.outflows[origin, k].capacity > 0:
                _add_load(sub, p, origin, k, quantity)
            continue
        if plans.supplies[j, k] and sub.at.row[p, outflow.row] > graph.probability[p] * outflow.supply_cost:
            quantity -= min(outflow.supply_capacity, graph.rows.amount[p, outflow.row])
        slack.row[p, outflow.row] += quantity


@inlined_kernel
def _as_shares(sub: Subproblems, p: int) -> None:
    """What all the rows from one level down lack between them also moves all their prices together.

    The bound barely slopes that way, since the knapsack over the sites leaves little capacity to spare, and
    steps for each row alone would take thousands of trials to get anywhere.
    """
    rows = sub.graph.rows
    slack = sub.subgradient.row[p]
    lacking = sub.sums.lacking[p]
    levels = sub.sums.lacking.shape[2]
    for chain in range(len(lacking)):
        _clear(lacking[chain])
    for row in range(len(slack)):
        lacking[rows.chain[row], rows.level[row]] += slack[row]
    for chain in range(len(lacking)):
        own, demand = lacking[chain], sub.sums.demand[p, chain]
        for level in range(levels - 2, 0, -1):
            own[level] += own[level + 1]
        own[0] = 0.0
        for level in range(1, levels):
            share = tuning.TOGETHER * own[level] / demand if demand > 0 else 0.0
            own[level] = own[level - 1] + min(max(share, -tuning.MOST_TOGETHER), tuning.MOST_TOGETHER)
    for row in range(len(slack)):
        usual = rows.usual[p, row]
        slack[row] = slack[row] / usual + lacking[rows.chain[row], rows.level[row]] if usual > 0 else 0.0


@implements(subproblems.add_subgradient, Subproblems)
@inner_kernel
def add_subgradient(sub: Subproblems, p: int, chosen: Ints, weight: float) -> None:
    """Of scenario p."""
    graph, slack = sub.graph, sub.subgradient
    for row in range(slack.row.shape[1]):
        slack.row[p, row] = graph.rows.amount[p, row] * (row < graph.demand_rows)
    for j in range(slack.outflow.shape[1]):
        _clear(slack.outflow[p, j])
    for part in (slack.capacity, slack.minimum, slack.shared, sub.sums.excess_distance, sub.sums.covered):
        _clear(part[p])
    for j in chosen:
        _add_site(sub, p, j)
    _as_shares(sub, p)


@inlined_kernel
def _spending(sub: Subproblems, j: int) -> float:
    """What a site takes from its period's budget."""
    graph, plans, site, total = sub.graph, sub.plans, sub.graph.sites[j], 0.0
    if site.earlier != NONE and sub.chosen[j] != sub.chosen[site.earlier]:
        total += site.opening_cost if sub.chosen[j] else site.closing_cost
    if sub.chosen[j]:
        total += graph.sizes[plans.sites[j].taken].fixed_cost
        for k in range(len(graph.weight)):
            outflow = graph.outflows[j, k]
            total += (
                plans.handles[j, k] * outflow.fixed_cost + plans.supplies[j, k] * outflow.supply_fixed_cost
            )
    return total


@inlined_kernel
def _add_periods(sub: Subproblems) -> None:
    """The rows that hold for all scenarios together."""
    graph, slack, limits = sub.graph, sub.subgradient, sub.graph.distances
    for j in range(len(slack.change)):
        earlier = graph.sites[j].earlier
        slack.change[j] = 0.0 if earlier == NONE else 1.0 * sub.chosen[j] - sub.chosen[earlier]
    for t in range(len(slack.budget)):
        spent = 0.0
        for j in range(len(graph.sites)):
            spent += _spending(sub, j) if graph.sites[j].period == t else 0.0
        budget = graph.periods[t].budget
        slack.budget[t] = (spent - budget) / max(abs(spent), abs(budget)) if spent != budget else 0.0
    for t, period in enumerate(graph.periods):
        excess = covered = 0.0
        for p, probability in enumerate(graph.probability):
            share = probability * limits.counted[p] / period.demand if period.demand > 0 else 0.0
            excess = excess + share * sub.sums.excess_distance[p, t]
            covered = covered + share * sub.sums.covered[p, t]
        if slack.mean_distance.size:
            slack.mean_distance[t] = excess / limits.mean if limits.mean > 0 else 1.0 * (excess > 0)
        if slack.coverage.size:
            slack.coverage[t] = limits.coverage - covered if period.demand > 0 else 0.0


@implements(subproblems.finish_subgradient, Subproblems)
@inner_kernel
def finish_subgradient(sub: Subproblems) -> float:
    _add_periods(sub)
    rows = served = 0.0
    for p in range(len(sub.at.row)):
        for row in range(sub.graph.demand_rows):
            if sub.graph.rows.amount[p, row] > 0:
                rows, served = rows + 1, served + 1 - sub.subgradient.row[p, row]
    return rows / served if served > 0 else 0.0
