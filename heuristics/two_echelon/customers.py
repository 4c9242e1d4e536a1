"""Local search on the suppliers of a fixed set of centres, a customer at a time.

Under a penalty by customer, one demand can come late only if others of that customer come sooner, which no
search within a product finds. A customer's demands share no stock, so its best suppliers are a knapsack.
"""

from typing import NamedTuple

import numpy as np

from netdesign.engines.compiling.jit import inner_kernel, kernel
from netdesign.engines.compiling.records import RecordTable
from netdesign.heuristics.two_echelon.suppliers import GAIN, MOST_PASSES, add_demand, cost_change
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.operations.two_echelon.feeds import SORT, Feeds, feed
from netdesign.operations.two_echelon.knapsack import Customers, choose_suppliers
from netdesign.operations.two_echelon.network import Load, Network, NetworkDesign, add_load, sum_loads

TOLERANCE = 1e-5
"""A knapsack is solved to this share of its cost. Among hundreds of demands, exactness takes far longer."""


class _State(NamedTuple):
    central: int
    where: Ints
    via: Bools
    load: RecordTable[Load]
    """(products, places). The central centre's includes what it feeds."""
    feeds: Feeds


@inner_kernel
def _settle(net: Network, s: _State) -> float:
    """Choose the feeds and fill the loads. Returns the cost of all stocks."""
    total = 0.0
    for k in range(len(net.terms)):
        load, via = s.load[k], s.via[k]
        sum_loads(net, k, s.where, load)
        total += feed(net.terms[k], s.central, net.first_regional, load, via, s.feeds, SORT)
        for j in range(net.first_regional, len(via)):
            if via[j]:
                add_load(load[s.central], load[j].count, load[j].demand, load[j].variance)
    return total


@inner_kernel
def _load(net: Network, s: _State, k: int, p: int, sign: float) -> None:
    j = s.where[p]
    add_demand(s.load[k, j], sign, net.mean[p], net.variance[p])
    if s.via[k, j]:
        add_demand(s.load[k, s.central], sign, net.mean[p], net.variance[p])


@inner_kernel
def _offer(net: Network, s: _State, k: int, p: int, places: Ints, cost: Floats) -> None:
    """Fill in what the demand would add at each place. One that lacks the product gets its cheaper feed."""
    mean, variance, central = net.mean[p], net.variance[p], s.central
    hub = (
        cost_change(net.terms[k, central, 0], s.load[k, central], 1.0, mean, variance) if central else np.inf
    )
    for option in range(len(places)):
        j, stocking = places[option], 0.0
        if j >= net.first_regional:
            load = s.load[k, j]
            if load.count < 0.5:
                direct = cost_change(net.terms[k, j, 0], load, 1.0, mean, variance)
                s.via[k, j] = hub + cost_change(net.terms[k, j, central], load, 1.0, mean, variance) < direct
            stocking = cost_change(net.terms[k, j, central * s.via[k, j]], load, 1.0, mean, variance)
        cost[option] = net.cost[j, p] + stocking + (hub if j > 0 and (j == central or s.via[k, j]) else 0.0)


@inner_kernel
def _resupply(net: Network, customers: Customers, s: _State, i: int) -> tuple[float, bool]:
    """Give a customer its best suppliers. Returns its lanes' cost with its penalty, and whether it gained."""
    places, knapsack, demands = (
        customers.places,
        customers.knapsack,
        customers.demands[customers.starts[i] : customers.starts[i + 1]],
    )
    before = late_before = after = late_after = 0.0
    for n, p in enumerate(demands):
        _load(net, s, customers.product[p], p, -1.0)
        _offer(net, s, customers.product[p], p, places, knapsack.cost[n])
        for option, j in enumerate(places):
            knapsack.lateness[n, option] = net.lateness[j, p]
            if j == s.where[p]:
                before, late_before = before + knapsack.cost[n, option], late_before + net.lateness[j, p]
    choose_suppliers(knapsack, len(demands), TOLERANCE * before)
    for n in range(len(demands)):
        after, late_after = (
            after + knapsack.cost[n, knapsack.choice[n]],
            late_after + knapsack.lateness[n, knapsack.choice[n]],
        )
    gained = after + max(late_after, 0.0) < (before + max(late_before, 0.0)) * (1 - GAIN)
    total = max(late_after if gained else late_before, 0.0)
    for n, p in enumerate(demands):
        s.where[p] = places[knapsack.choice[n]] if gained else s.where[p]
        _load(net, s, customers.product[p], p, 1.0)
        total += net.cost[s.where[p], p]
    return total, gained


@kernel
def _descend(net: Network, customers: Customers, s: _State, halt: Bools) -> float:
    """Returns the cost without the fixed ones."""
    stocks, lanes = _settle(net, s), np.inf
    for _ in range(MOST_PASSES if stocks < np.inf else 0):
        lanes, moved = 0.0, False
        for i in range(net.customers):
            cost, gained = _resupply(net, customers, s, i)
            lanes, moved = lanes + cost, moved or gained
        stocks = _settle(net, s)
        if halt[0] or not moved:
            break
    return stocks + lanes


def improve_customers(net: Network, opened: Bools, where: Ints, halt: Bools) -> NetworkDesign:
    """A plan in which no customer can gain alone, from suppliers that are open and can get the product."""
    where, via = where.copy(), np.zeros(net.terms.shape[:2], np.bool_)
    state = _State(net.central(opened), where, via, Load.array(*via.shape), Feeds.empty(len(opened)))
    cost = _descend(net, Customers.of(net, opened), state, halt)
    return NetworkDesign(net.fixed[opened].sum() + cost, opened, where, via)
