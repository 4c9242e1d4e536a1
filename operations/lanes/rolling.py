"""One product's days in turn: frame the window, plan it, and carry out its first day."""

from typing import NamedTuple

import numpy as np

from netdesign.engines.jit import kernel
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.operations.lanes.active_set import Scratch, optimise, repair
from netdesign.operations.lanes.window import INDEX, Indices, Window


class Goods(NamedTuple):
    """One product's data."""

    supply: Floats
    demand: Floats
    penalty: Floats
    """(D,) β, above zero."""


class Plans(NamedTuple):
    """Day t's plan for its whole window is the first ``size[t]`` of ``arcs[t]`` and ``flows[t]``."""

    arcs: Indices
    flows: Floats
    size: Ints


class Trace(NamedTuple):
    """What has happened to one product."""

    shipped: Floats
    """(T, A) on each link, and then the stock of each warehouse."""
    backlog: Floats
    """(T + 1, D), starting with the initial one."""
    arrivals: Floats
    """(T + ahead, W) what reaches each warehouse's stock on each day, yesterday's included."""
    prices: Floats
    """(T, N) what one more unit at each node would have saved in that day's window; inf at an idle sender."""
    planned: Bools
    """(A,) whether any plan used the link, if only for a later day. The others change nothing."""
    plans: Plans

    @classmethod
    def empty(cls, window: Window, days: int, ahead: int) -> "Trace":
        # A forest, the last day of it once more, and what `repair` adds.
        room = (days, window.days * (window.nodes + 2 * window.senders) + 2 * window.nodes)
        return cls(
            np.zeros((days, window.links)),
            np.zeros((days + 1, window.nodes - window.senders)),
            np.zeros((days + ahead, window.senders - window.suppliers)),
            np.zeros((days, window.nodes)),
            np.zeros(window.links, np.bool_),
            Plans(np.empty(room, INDEX), np.empty(room), np.zeros(days, np.int64)),
        )


@kernel
def frame(window: Window, goods: Goods, trace: Trace, t: int, net: Floats) -> int:
    """Write the data of day t's window into `net`, and return its length in days."""
    days, S, N = min(window.days, len(goods.supply) - t), window.suppliers, window.nodes
    for q in range(days):
        for n in range(window.senders):
            net[q * N + n] = goods.supply[t + q, n] if n < S else trace.arrivals[t + q, n - S]
        for j in range(N - window.senders):
            v = q * N + window.senders + j
            net[v] = goods.demand[t + q, j] + (net[v - N] if q else trace.backlog[t, j])
    return days


@kernel
def carry_out(
    window: Window, goods: Goods, trace: Trace, t: int, arcs: Indices, flows: Floats, size: int
) -> None:
    """Ship the first day of a feasible plan."""
    for j in range(goods.demand.shape[1]):
        trace.backlog[t + 1, j] = trace.backlog[t, j] + goods.demand[t, j]
    for k in range(size):
        link = arcs[k]
        if link < window.links:
            trace.shipped[t, link] += flows[k]
            head = window.head[link]
            if window.senders <= head < window.nodes:
                trace.backlog[t + 1, head - window.senders] -= flows[k]
            elif head >= window.nodes:
                trace.arrivals[t + head // window.nodes, head % window.nodes - window.suppliers] += flows[k]
        while link >= window.links:
            link -= window.links
        trace.planned[link] |= flows[k] > 0


@kernel
def make_feasible(window: Window, days: int, work: Scratch, arcs: Indices, flows: Floats, size: int) -> int:
    """`repair`, for a plan that an engine found to within its tolerances."""
    return repair(window, days, work, arcs, flows, size)


@kernel
def plan_day(
    window: Window, goods: Goods, trace: Trace, work: Scratch, model: Plans, renumber: Ints, t: int
) -> bool:
    """Put day t's best plan into the trace. Returns whether the method found it.

    It starts from the same day's plan in `model`, whose arcs `renumber` translates, with −1 for one that
    has gone. If `renumber` is empty, it starts from the day before.
    """
    plans = trace.plans
    days, arcs, flows, size = frame(window, goods, trace, t, work.net), plans.arcs[t], plans.flows[t], 0
    if len(renumber):
        for k in range(model.size[t]):
            arc = renumber[model.arcs[t, k]]
            arcs[size], flows[size] = arc, model.flows[t, k]
            size += arc >= 0
    elif t > 0:
        for k in range(plans.size[t - 1]):
            arc = plans.arcs[t - 1, k]
            # Every day of the window moves up by one, and the new last day repeats the old one.
            if arc >= window.links:
                arcs[size], flows[size] = arc - window.links, plans.flows[t - 1, k]
                size += 1
            if arc >= (window.days - 1) * window.links:
                arcs[size], flows[size] = arc, plans.flows[t - 1, k]
                size += 1
    size = optimise(window, days, goods.penalty, work, arcs, flows, size)
    plans.size[t] = max(size, 0)
    for n in range(window.nodes):
        trace.prices[t, n] = work.balance.price[n]
    return size >= 0


@kernel
def roll(
    window: Window,
    goods: Goods,
    trace: Trace,
    work: Scratch,
    model: Plans,
    renumber: Ints,
    first: int,
    last: int,
) -> int:
    """Plan and carry out the days from `first` up to `last`. Returns the first that failed, or `last`."""
    for t in range(first, last):
        if not plan_day(window, goods, trace, work, model, renumber, t):
            return t
        carry_out(window, goods, trace, t, trace.plans.arcs[t], trace.plans.flows[t], trace.plans.size[t])
    return last
