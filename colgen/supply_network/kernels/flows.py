"""The best flows out of one site in one scenario: a knapsack for each product, and one for all together."""

import math

from netdesign.colgen.supply_network import tuning
from netdesign.colgen.supply_network.kernels.arrays import Pooling, Scratch, Subproblems
from netdesign.colgen.supply_network.kernels.shortlists import (
    bundle_cost,
    distance_price,
    is_closed,
    set_own_prices,
    size_price,
)
from netdesign.engines.compiling.jit import inlined_kernel, inner_kernel
from netdesign.models.supply_network.data import TOLERANCE
from netdesign.operations.supply_network.graph import NONE
from netdesign.pricing.box_search import BoxSearch, bound_gain, climb
from netdesign.pricing.linear_knapsack import solve_either, solve_fractional


@inlined_kernel
def _offer(sub: Subproblems, scratch: Scratch, p: int, j: int, k: int, price: float) -> int:
    """Make an item of each arc on a shortlist that earns more than `price`. Returns their number."""
    graph, arcs, linear, count = sub.graph, sub.graph.arcs, scratch.linear, 0
    first, listed = graph.outflows[j, k].first, sub.shortlists[p, j, k].listed
    weight, rate, bundles = graph.probability[p], graph.delivery_rate[p, j], k == len(scratch.own) - 1
    for place in range(first, first + listed):
        a = sub.near[p, place]
        row = arcs.head[a]
        gain, amount = sub.at.row[p, row] - price, graph.rows.amount[p, row]
        if bundles:
            gain -= bundle_cost(sub, scratch, p, j, a)
        elif row < graph.demand_rows:
            gain -= weight * (arcs.cost[a] + rate)
            gain -= (
                weight * distance_price(sub, p, j, arcs.source[a], k) if graph.distances.lanes.size else 0.0
            )
        else:
            toll = 0.0 if arcs.shared[a] == NONE else graph.weight[k] * sub.at.shared[p, arcs.shared[a]]
            gain = 0.0 if is_closed(sub, row) else gain - weight * arcs.cost[a] - toll
            amount = min(amount, arcs.capacity[a])
        linear.gain[count], linear.weight[count], scratch.arc[count] = gain * amount, amount, a
        count += gain > 0
    scratch.meter.work += tuning.OUTFLOW_WORK + tuning.ITEM_WORK * listed
    return count


@inner_kernel
def _pool(
    sub: Subproblems,
    pooling: Pooling | None,
    scratch: Scratch,
    boxes: BoxSearch | None,
    p: int,
    j: int,
    k: int,
) -> float:
    """Choose among the items at their concave costs. Returns the gain, or a bound on it if asked."""
    if pooling is None or boxes is None:
        return 0.0
    state, linear, guess, asked = boxes.state, scratch.linear, pooling.guess[p, j, k], scratch.asked
    state.items, state.room, state.whole = asked.items, asked.room, sub.graph.outflows[j, k].whole
    state.terms, state.of_g, state.knapsacks = len(guess), pooling.of_g, 0
    for i in range(state.items):
        row = sub.graph.arcs.head[scratch.arc[i]]
        boxes.gain[i], boxes.weight[i] = linear.gain[i], linear.weight[i]
        for t in range(len(guess)):
            boxes.amounts[i, t] = pooling.amounts[p, row, t] if row < sub.graph.demand_rows else 0.0
    g, h = pooling.g[p, j], pooling.h[p, j]
    gain = climb(boxes, g, h, guess, tuning.TANGENTS)
    if asked.tolerance < math.inf:
        gain = bound_gain(boxes, g, h, asked.tolerance)
    for t in range(len(guess) if state.best > 0 else 0):
        guess[t] = boxes.best_sums[t]
    for i in range(state.items):
        linear.share[i] = boxes.share[i]
    scratch.meter.work += state.knapsacks * (tuning.BOX_WORK + state.items * (tuning.ITEM_WORK + len(guess)))
    return gain


@inlined_kernel
def _share_capacity(sub: Subproblems, scratch: Scratch, p: int, j: int, room: float) -> tuple[float, float]:
    """One more knapsack, over what each product's own has kept. Returns the gain, and the price of room.

    The products' limits lie inside the site's, so this greedy order is exact.
    """
    graph = sub.graph
    linear = scratch.linear
    first = sub.graph.outflows[j, 0].first
    count = sub.plans.picked[p, j]
    arc, quantity, kept = sub.plans.arc[p, first:], sub.plans.quantity[p, first:], 0
    for i in range(count):
        linear.gain[i] = scratch.gain[i]
        linear.weight[i] = graph.weight[graph.arcs.product[arc[i]]] * quantity[i]
    gain, price = solve_fractional(linear, count, room)
    for i in range(count):
        arc[kept], quantity[kept] = arc[i], quantity[i] * linear.share[i]
        kept += linear.share[i] > 0
    sub.plans.picked[p, j] = kept
    scratch.meter.work += tuning.ITEM_WORK * count
    return gain, price


@inner_kernel
def ship(sub: Subproblems, scratch: Scratch, p: int, j: int, z: int, first_size: bool) -> None:
    """Choose the flows at size z. Their gains are added to `earned`, all in its last place if `joint`.

    The shortlists keep the lowest bar of any size since the first.
    """
    graph, linear, size, joint = sub.graph, scratch.linear, sub.graph.sizes[z], sub.graph.sites[j].joint
    first, picked, charge = graph.outflows[j, 0].first, 0, size_price(sub, p, z)
    arc, quantity = sub.plans.arc[p, first:], sub.plans.quantity[p, first:]
    set_own_prices(sub, scratch, p, j)
    for k in range(len(scratch.own)):
        outflow, weight, scratch.bar[k] = graph.outflows[j, k], graph.weight[k], 0.0
        if outflow.end == outflow.first:
            continue
        count = _offer(sub, scratch, p, j, k, scratch.own[k] + weight * charge)
        room = outflow.capacity if weight * outflow.capacity <= size.capacity else size.capacity / weight
        room *= 1 + TOLERANCE * outflow.whole
        if scratch.boxes is not None and graph.arcs.head[outflow.first] < graph.demand_rows:
            scratch.asked.items, scratch.asked.room = count, room
            gain = _pool(sub, sub.pooling, scratch, scratch.boxes, p, j, k)
        else:
            gain, scratch.bar[k] = solve_either(linear, count, room, outflow.whole)
        scratch.earned[k] += 0.0 if joint else gain
        for i in range(count):
            share = linear.share[i]
            arc[picked], quantity[picked] = scratch.arc[i], share * linear.weight[i]
            scratch.gain[picked], picked = share * linear.gain[i], picked + (share > 0)
    sub.plans.picked[p, j], price = picked, 0.0
    if joint:
        gain, price = _share_capacity(sub, scratch, p, j, size.capacity)
        scratch.earned[-1] += gain
    for k in range(len(scratch.own)):
        bar = scratch.own[k] + graph.weight[k] * charge + max(scratch.bar[k], graph.weight[k] * price)
        shortlist = sub.shortlists[p, j, k]
        shortlist.bar = bar if first_size else min(shortlist.bar, bar)
