"""A day with whole trucks, by rounding the linear plan and searching from there. It proves little."""

import math
from collections.abc import Sequence

import numpy as np

from netdesign.engines.compiling.jit import inner_kernel, kernel
from netdesign.models.arrays import Floats
from netdesign.models.lanes import LaneProblem
from netdesign.models.prohibitive import typical
from netdesign.operations.lanes.loading import Day, Loads, load_on
from netdesign.operations.lanes.truck_search import Effort, Search, choose_trucks
from netdesign.operations.lanes.trucks import LOAD_TOLERANCE
from netdesign.operations.lanes.window import INDEX, Window

RHO, STIFFNESS = 2.0, 0.7
"""ρ is so many trucks' cost, times this power of how far a product's usual β exceeds that."""


class RoundedDays:
    """The windows of `days` days on one topology. A plan is (K, arcs) flows.

    Parameters
    ----------
    cost
        Of a truck on each link, and then of a unit in each stock.
    """

    def __init__(self, problem: LaneProblem, window: Window, cost: Floats, days: int) -> None:
        self._unit = problem.truck_capacity
        arcs, ground, roads = days * window.links, days * window.nodes, window.links - problem.counts[1]
        is_road = np.tile(np.arange(window.links) < roads, days)
        penalty = problem.backlog_cost.T.copy() * self._unit**2
        money = typical(cost[:roads]) or typical(cost * self._unit) or typical(penalty) or 1.0
        # In a plain mean one urgent consumer would slow down the loads of all the others.
        usual = np.cbrt(penalty).mean(axis=0) ** 3
        rho = RHO * money * np.maximum(usual / money, 1) ** STIFFNESS
        bend = np.vstack([np.tile(rho, (window.senders, 1)), 2 * penalty])
        tail, head = window.tail[:arcs], np.minimum(window.head[:arcs], ground).astype(INDEX)
        place, when = window.head[:arcs] % INDEX(window.nodes), tail // INDEX(window.nodes)
        felt = np.where(place >= window.senders, days - when, head < ground)
        self._day = day = Day(
            *window[:4],
            days,
            roads,
            tail,
            head,
            place,
            when,
            np.tile(cost, days) * np.where(is_road, 1.0, self._unit),
            np.zeros((ground + 1, len(rho))),
            bend,
            1 / (rho + bend[place] * felt[:, None]),
            float(money),
        )
        self._loads, self._work = Loads.empty(arcs, *day.supply.shape), Search.empty(day)
        self._effort = Effort.of(day, len(problem.candidates))

    def solve(
        self, nets: Sequence[Floats], flows: Floats, prices: Floats, hurry: bool
    ) -> tuple[Floats, float]:
        """From each product's data, linear plan and prices: a plan, and its gap to the linear cost."""
        day, loads, unit, ground = self._day, self._loads, self._unit, len(self._day.supply) - 1
        day.supply[:-1] = np.array(nets).T[:ground] / unit
        loads.price[:-1] = prices.T[:ground] * unit
        plan = np.ascontiguousarray(flows.T) / unit
        cost, bound = _round_day(
            day, loads, self._work, Effort(0, 1) if hurry else self._effort, plan, np.zeros_like(day.supply)
        )
        return plan.T * unit, max(1 - bound / cost, 0.0) if cost > 0 else 0.0


@inner_kernel
def _cost(day: Day, plan: Floats, whole_days: int, backlog: Floats) -> float:
    """Of a plan that conserves goods, with whole trucks on the first so many days. It fills in `backlog`."""
    total, ground = 0.0, len(backlog) - 1
    for v in range(ground):
        for k in range(plan.shape[1]):
            backlog[v, k] = -day.supply[v, k]
    for arc in range(len(plan)):
        load = 0.0
        for k in range(plan.shape[1]):
            load += plan[arc, k]
            backlog[day.head[arc], k] -= plan[arc, k]
        whole = arc < whole_days * day.links and arc % day.links < day.roads
        total += day.cost[arc] * (np.ceil(load - LOAD_TOLERANCE) if whole else load)
    for first in range(day.senders, ground, day.nodes):
        for j in range(day.nodes - day.senders):
            for k in range(plan.shape[1]):
                if first > day.nodes:
                    backlog[first + j, k] += backlog[first + j - day.nodes, k]
                total += 0.5 * day.bend[day.senders + j, k] * backlog[first + j, k] ** 2
    return total


@inner_kernel
def _begin(day: Day, loads: Loads, linear: Floats, backlog: Floats) -> float:
    """Start the method at the linear plan. Returns that plan's linear cost.

    `day.supply` comes as `frame` wrote it, and `loads.price` with inf at an idle sender.
    """
    ground, price = len(loads.price) - 1, loads.price
    for k in range(linear.shape[1]):
        for v in range(ground - 1, -1, -1):
            if v % day.nodes >= day.senders:
                day.supply[v, k] = (day.supply[v - day.nodes, k] if v >= day.nodes else 0.0) - day.supply[
                    v, k
                ]
            loads.bid[v, k] = -math.inf if price[v, k] == math.inf else price[v, k]
        # An idle sender's price is what a unit would fetch there.
        for arc in range(len(linear) - 1, -1, -1):
            tail, loads.room[arc], loads.flow[arc, k] = day.tail[arc], math.inf, linear[arc, k]
            if price[tail, k] == math.inf:
                loads.bid[tail, k] = max(loads.bid[tail, k], loads.bid[day.head[arc], k] - day.cost[arc])
        for v in range(ground):
            price[v, k] = loads.bid[v, k]
    cost = _cost(day, linear, 0, backlog)
    for v in range(ground - 1, -1, -1):
        for k in range(linear.shape[1] if v % day.nodes >= day.senders else 0):
            loads.bid[v, k] = (
                day.bend[v % day.nodes, k] * backlog[v, k] + loads.bid[min(v + day.nodes, ground), k]
            )
    return cost


@inner_kernel
def _unload(day: Day, loads: Loads, first: int, supplier: int) -> None:
    """Move what exceeds a supplier's trucks to those with space. That day's arcs begin at `first`."""
    for arc in range(first, first + day.roads):
        for other in range(first, first + day.roads if day.tail[arc] == supplier else first):
            if day.tail[other] == supplier:
                load = load_on(loads, arc)
                moved = min(load - loads.room[arc], loads.room[other] - load_on(loads, other))
                for k in range(loads.flow.shape[1] if moved > 0 else 0):
                    part = loads.flow[arc, k] * moved / load
                    loads.flow[arc, k] -= part
                    loads.flow[other, k] += part


@inner_kernel
def _conserve(day: Day, loads: Loads, linear: Floats, has: Floats) -> None:
    """The method leaves the senders slightly out of balance. Mend that without adding a truck."""
    flow, products = loads.flow, linear.shape[1]
    for v in range(len(has)):
        for k in range(products):
            has[v, k] = day.supply[v, k]
    for q in range(len(linear) // day.links):
        first = q * day.links
        for n in range(day.senders):
            v, stock = q * day.nodes + n, first + day.roads + n - day.suppliers
            for k in range(products):
                sent = 0.0
                for arc in range(first, first + day.roads):
                    sent += flow[arc, k] * (day.tail[arc] == v)
                scaled = n < day.suppliers or sent > has[v, k]
                for arc in range(first, first + day.roads if scaled else first):
                    if day.tail[arc] == v:
                        # A supply too small for the method to notice goes as in the linear plan.
                        flow[arc, k] = flow[arc, k] * has[v, k] / sent if sent > 0 else linear[arc, k]
                if n >= day.suppliers:
                    flow[stock, k] = max(has[v, k] - sent, 0.0)
            if n < day.suppliers:
                _unload(day, loads, first, v)
            for arc in range(first, first + day.links):
                for k in range(products if day.tail[arc] == v else 0):
                    has[day.head[arc], k] += flow[arc, k]


@kernel
def _round_day(
    day: Day, loads: Loads, work: Search, effort: Effort, plan: Floats, spare: Floats
) -> tuple[float, float]:
    """Replace the linear `plan` if the search beats it. Returns the cost with whole trucks, and a bound."""
    bound = _begin(day, loads, plan, spare)
    choose_trucks(day, loads, work, effort)
    _conserve(day, loads, plan, spare)
    if _cost(day, loads.flow, effort.whole_days, spare) < _cost(day, plan, effort.whole_days, spare):
        for arc in range(len(plan)):
            for k in range(plan.shape[1]):
                plan[arc, k] = loads.flow[arc, k]
    return _cost(day, plan, len(plan), spare), bound
