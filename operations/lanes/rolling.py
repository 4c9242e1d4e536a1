"""One product's days in turn: frame the window, plan it, and carry out its first day."""

from typing import NamedTuple

import numpy as np

from netdesign.engines.compiling.jit import inner_kernel, kernel
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.operations.lanes.active_set import Scratch, exchange, optimise, repair
from netdesign.operations.lanes.window import INDEX, Indices, Window

SAME_STATE = 1e-13
"""Two runs have come to the same day if its stocks and backlogs differ by this share of their sizes."""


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
    states: Floats = np.zeros((0, 0))
    """(T, D + h·W) what the day began with: the backlog, and the goods that were to reach each stock."""
    prices: Floats = np.zeros((0, 0))
    """Those of its `Trajectory`."""


class Trajectory(NamedTuple):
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
    def empty(cls, window: Window, days: int, ahead: int) -> "Trajectory":
        # A forest, the last day of it once more, and what `repair` adds.
        room = (days, window.days * (window.nodes + 2 * window.senders) + 2 * window.nodes)
        W, D = window.senders - window.suppliers, window.nodes - window.senders
        states, prices = np.empty((days, D + window.days * W)), np.zeros((days, window.nodes))
        return cls(
            np.zeros((days, window.links)),
            np.zeros((days + 1, D)),
            np.zeros((days + ahead, W)),
            prices,
            np.zeros(window.links, np.bool_),
            Plans(np.empty(room, INDEX), np.empty(room), np.zeros(days, np.int64), states, prices),
        )


@kernel
def frame(window: Window, goods: Goods, trajectory: Trajectory, t: int, net: Floats) -> int:
    """Write the data of day t's window into `net`, and return its length in days."""
    days, S, N = min(window.days, len(goods.supply) - t), window.suppliers, window.nodes
    for q in range(days):
        own, supply, arrivals = net[q * N :], goods.supply[t + q], trajectory.arrivals[t + q]
        for n in range(S):
            own[n] = supply[n]
        for w in range(len(arrivals)):
            own[S + w] = arrivals[w]
        owed, demand = net[q * N + window.senders :], goods.demand[t + q]
        before = net[(q - 1) * N + window.senders :] if q else trajectory.backlog[t]
        for j in range(len(demand)):
            owed[j] = demand[j] + before[j]
    return days


@kernel
def carry_out(
    window: Window, goods: Goods, trajectory: Trajectory, t: int, arcs: Indices, flows: Floats, size: int
) -> None:
    """Ship the first day of a feasible plan."""
    for j in range(goods.demand.shape[1]):
        trajectory.backlog[t + 1, j] = trajectory.backlog[t, j] + goods.demand[t, j]
    for k in range(size):
        link = arcs[k]
        if flows[k] > 0:
            trajectory.planned[INDEX(link) % INDEX(window.links)] = True
        if link < window.links:
            trajectory.shipped[t, link] += flows[k]
            head = window.head[link]
            if window.senders <= head < window.nodes:
                trajectory.backlog[t + 1, head - window.senders] -= flows[k]
            elif head >= window.nodes:
                trajectory.arrivals[t + head // window.nodes, head % window.nodes - window.suppliers] += (
                    flows[k]
                )


@kernel
def make_feasible(window: Window, days: int, work: Scratch, arcs: Indices, flows: Floats, size: int) -> int:
    """`repair`, for a plan that an engine found to within its tolerances."""
    return repair(window, days, work, arcs, flows, size)


@inner_kernel
def _start_from_model(
    window: Window, plans: Plans, model: Plans, renumber: Ints, t: int, change: Floats
) -> int:
    """Copy the model's plan for day t. Returns its size.

    What set yesterday's plan apart from the model's mostly holds today too, so the copy gains the arcs that
    only ours had, and loses those that only the model's had.
    """
    A, arcs, flows, size = window.links, plans.arcs[t], plans.flows[t], 0
    for arc in range((window.days + 1) * A):
        change[arc] = 0.0
    before = max(t - 1, 0)
    ours, amounts, count = plans.arcs[before], plans.flows[before], plans.size[before] * (t > 0)
    for k in range(count):
        change[ours[k]] = 1.0
    theirs = model.arcs[before]
    for k in range(model.size[before] * (t > 0)):
        arc = renumber[theirs[k]]
        if arc >= 0:
            change[INDEX(arc)] -= 1.0
    theirs, loads, moved_up = model.arcs[t], model.flows[t], change[A:]
    for k in range(model.size[t]):
        arc = renumber[theirs[k]]
        if arc >= 0 and moved_up[arc] >= 0:
            arcs[INDEX(size)], flows[INDEX(size)], moved_up[arc] = arc, loads[k], 0.0
            size += 1
    for k in range(count):
        if change[ours[k]] > 0 and ours[k] >= A and size < len(arcs):
            arcs[size], flows[size] = ours[k] - A, amounts[k]
            size += 1
    return size


@kernel
def plan_day(
    window: Window, goods: Goods, trajectory: Trajectory, work: Scratch, model: Plans, renumber: Ints, t: int
) -> bool:
    """Put day t's best plan into the trajectory. Returns whether the method found it.

    It starts from the same day's plan in `model`, whose arcs `renumber` translates, with −1 for one that
    has gone. If `renumber` is empty, it starts from the day before.
    """
    plans = trajectory.plans
    days, arcs, flows, size = frame(window, goods, trajectory, t, work.net), plans.arcs[t], plans.flows[t], 0
    solved = False
    if len(renumber):
        size = _start_from_model(window, plans, model, renumber, t, work.change)
        size, solved = exchange(window, days, goods.penalty, work, arcs, flows, size)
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
    if not solved:
        size = optimise(window, days, goods.penalty, work, arcs, flows, size)
    plans.size[t] = max(size, 0)
    for n in range(window.nodes):
        trajectory.prices[t, n] = work.balance.price[n]
    return size >= 0


@inner_kernel
def _note_state(window: Window, trajectory: Trajectory, t: int) -> None:
    state, owed = trajectory.plans.states[t], trajectory.backlog[t]
    D, W = len(owed), window.senders - window.suppliers
    for j in range(D):
        state[j] = owed[j]
    for q in range(window.days):
        for w in range(W):
            state[D + q * W + w] = trajectory.arrivals[t + q, w]


@inner_kernel
def _repeat_day(plans: Plans, model: Plans, renumber: Ints, t: int) -> bool:
    """Take the model's plan if its day began alike and it used no link that has gone. Returns whether so."""
    apart, size = 0.0, 0.0
    for k in range(plans.states.shape[1]):
        apart += abs(plans.states[t, k] - model.states[t, k])
        size += abs(plans.states[t, k])
    # A day that PIQP solved has no plan.
    if apart > SAME_STATE * size or model.size[t] == 0:
        return False
    for k in range(model.size[t]):
        arc = renumber[model.arcs[t, k]]
        if arc < 0:
            return False
        plans.arcs[t, k], plans.flows[t, k] = arc, model.flows[t, k]
    plans.size[t] = model.size[t]
    for n in range(plans.prices.shape[1]):
        plans.prices[t, n] = model.prices[t, n]
    return True


@kernel
def roll(
    window: Window,
    goods: Goods,
    trajectory: Trajectory,
    work: Scratch,
    model: Plans,
    renumber: Ints,
    first: int,
    last: int,
) -> int:
    """Plan and carry out the days from `first` up to `last`. Returns the first that failed, or `last`."""
    shared = 0
    for arc in renumber:
        shared += arc >= 0
    no_new_link = shared == len(window.cost)
    for t in range(first, last):
        _note_state(window, trajectory, t)
        repeated = no_new_link and _repeat_day(trajectory.plans, model, renumber, t)
        if not repeated and not plan_day(window, goods, trajectory, work, model, renumber, t):
            return t
        carry_out(
            window,
            goods,
            trajectory,
            t,
            trajectory.plans.arcs[t],
            trajectory.plans.flows[t],
            trajectory.plans.size[t],
        )
    return last


@kernel
def add_up(shipped: Floats, backlog: Floats, moved: Floats, squares: Floats) -> None:
    """Add a trajectory's shipments to `moved`, and the squares of its backlogs to `squares`."""
    for t in range(len(shipped)):
        for link in range(len(moved)):
            moved[link] += shipped[t, link]
        for j in range(len(squares)):
            squares[j] += backlog[t + 1, j] ** 2
