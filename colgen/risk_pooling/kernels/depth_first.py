"""Depth-first branch-and-bound in one kernel, for problems whose only costs are those of sites and lanes.

Where a node takes microseconds, a call from Python for each would be most of the time. The bound is that of
the default relaxation, where r_j = f_j − Σ_i max(π_i − c_ji, 0).
"""

import math
from typing import NamedTuple

import numpy as np

from netdesign.colgen.relaxation.fixing import Fixing, fix_sites
from netdesign.colgen.relaxation.momentum import Momentum, step
from netdesign.colgen.relaxation.site_choice import Choice, SiteLimits, choose_sites
from netdesign.engines.compiling.jit import inner_kernel, kernel, summing_kernel
from netdesign.engines.compiling.records import Record
from netdesign.engines.run import DUAL_ROUNDING
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.protocols import CLOSED, FREE, OPEN
from netdesign.operations.risk_pooling import work

NOISE, ADJUSTMENT, LAST_STEPS = 0.008, 1.05, (1e-4, 0.1)
"""Steps shrink by this factor if an ascent's last zigzag loses more than this share of the gap, and else
grow, for as long as the last one stays within these limits."""

FIX_EVERY, MEMORY, LIKELY = 8, 16, 0.2
"""Sites are fixed after so many trials. X is an average over about so many, and above this it opens first."""

LEAST_GAIN = 1e-3
"""In choosing a site to branch on, a side counts as closing at least this share of the gap."""

NO_SITE = -1


class Dense(NamedTuple):
    """A facility location problem on the sites that are still in play."""

    fixed: Floats
    costs: Floats
    """(sites, rows) every lane. Vector instructions read a whole row sooner than a list of its cheap part."""
    cheapest: Floats
    unserved: Floats
    least_scale: Floats
    limits: SiteLimits


class Status(Record):
    waiting: int
    best: float
    """The cost that a design must beat."""
    work_left: float
    nodes: int = 0


class Stack(NamedTuple):
    """The nodes that wait, with the last on top."""

    state: Ints
    multipliers: Floats
    floor: Floats
    status: Status
    fixing: Fixing
    """Its `limit` prunes nodes too, and `excluded` is the least bound of all that was pruned."""
    design: Bools
    """The sites of the design that the kernel returned with."""


class Room(NamedTuple):
    momentum: Momentum
    choice: Choice
    reduced: Floats
    best_reduced: Floats
    opened: Floats
    subgradient: Floats
    paid: Floats
    """What each row would pay with the chosen sites."""

    @classmethod
    def around(cls, momentum: Momentum, limits: SiteLimits) -> "Room":
        by_site, by_row = np.zeros((3, len(limits.group))), np.zeros((2, len(momentum.trial)))
        return cls(momentum, Choice.empty(limits), *by_site, *by_row)


@summing_kernel
def _saving(costs: Floats, multipliers: Floats) -> float:
    total = 0.0
    for row in range(len(multipliers)):
        total += max(multipliers[row] - costs[row], 0.0)
    return total


@summing_kernel
def _sum(values: Floats) -> float:
    total = 0.0
    for k in range(len(values)):
        total += values[k]
    return total


@inner_kernel
def price(dense: Dense, room: Room, state: Ints, status: Status) -> tuple[float, float, float]:
    """At the multipliers on trial: the bound, its constant term, and the cost of opening the chosen sites."""
    at, slack, paid, rows = room.momentum.trial, room.subgradient, room.paid, len(room.paid)
    for row in range(rows):
        at[row] = min(at[row], dense.unserved[row])
        slack[row], paid[row] = 1.0, dense.unserved[row]
    constant, cost, reads = (1 - DUAL_ROUNDING) * _sum(at), 0.0, 0
    for j in range(len(state)):
        if state[j] != CLOSED:
            room.reduced[j], reads = dense.fixed[j] - _saving(dense.costs[j], at), reads + 1
    bound = constant + choose_sites(room.choice, dense.limits, state, room.reduced, None)
    for j in range(len(state)):
        if room.choice.chosen[j]:
            cost, costs, reads = cost + dense.fixed[j], dense.costs[j], reads + work.DENSE_CHOSEN
            for row in range(rows):
                slack[row] -= costs[row] < at[row]
                paid[row] = min(paid[row], costs[row])
    for row in range(rows):
        stuck = (at[row] >= dense.unserved[row]) & (slack[row] > 0) | (at[row] == 0) & (slack[row] < 0)
        slack[row] = 0.0 if stuck else slack[row]
    status.work_left -= work.DENSE_ROW * rows + work.DENSE_SITE * len(state)
    status.work_left -= reads * (work.DENSE_READ + rows // work.DENSE_LANES)
    return bound, constant, cost + _sum(paid)


@inner_kernel
def _ascend(dense: Dense, stack: Stack, room: Room, top: int) -> bool:
    """Raise the top node's bound, and fix its sites on the way. Returns whether it met a better design."""
    state, start, status, fixing = stack.state[top], stack.multipliers[top], stack.status, stack.fixing
    momentum, schedule, chosen = room.momentum, room.momentum.schedule, room.choice.chosen
    for row in range(len(start)):
        momentum.trial[row] = momentum.mean[row] = start[row]
        momentum.direction[row] = 0.0
        momentum.scale[row] = max(start[row] - dense.cheapest[row], 0.0) + dense.least_scale[row]
    schedule.bound, schedule.made, found = -math.inf, 0, False
    for trial in range(1, schedule.trials + 1):
        bound, constant, cost = price(dense, room, state, status)
        cheaper, higher = bound < math.inf and cost < status.best, bound > schedule.bound
        for j in range(len(state)):
            room.opened[j] += (chosen[j] - room.opened[j]) / min(trial, MEMORY)
            room.best_reduced[j] = room.reduced[j] if higher else room.best_reduced[j]
            stack.design[j] = chosen[j] if cheaper else stack.design[j]
        status.best, found = cost if cheaper else status.best, found or cheaper
        fixing.constant = constant if higher else fixing.constant
        if trial == schedule.trials - 1:
            noisy = schedule.bound - bound > NOISE * (fixing.limit - schedule.bound)
            last = schedule.last_step * (1 / ADJUSTMENT if noisy else ADJUSTMENT)
            last = min(max(last, LAST_STEPS[0]), LAST_STEPS[1])
            schedule.first_step, schedule.last_step = schedule.first_step * last / schedule.last_step, last
        step(momentum, bound, room.subgradient)
        if bound >= fixing.limit:
            break
        if trial % FIX_EVERY == 0 or trial == schedule.trials:
            fix_sites(room.choice, dense.limits, state, room.best_reduced, None, fixing)
    stack.floor[top] = max(stack.floor[top], schedule.bound)
    status.nodes += 1
    return found


@inner_kernel
def _branching_site(room: Room, state: Ints, limit: float) -> int:
    """The free site with the best product of expected gains, or NO_SITE. Pseudocosts did no better here."""
    bound, best, site = room.momentum.schedule.bound, -1.0, NO_SITE
    for j in range(len(state)):
        if state[j] == FREE:
            score = 1.0
            for side in (CLOSED, OPEN):
                gain = max(
                    abs(side - room.opened[j]) / 2, (room.choice.sides[side, j] - bound) / (limit - bound)
                )
                score *= min(max(gain, LEAST_GAIN), 1.0)
            if score > best:
                best, site = score, j
    return site


@inner_kernel
def _branch(stack: Stack, room: Room, top: int, site: int) -> None:
    """Put two children in the top node's place, the likelier last."""
    for place in range(top + 1, top - 1, -1):
        side = OPEN if (room.opened[site] > LIKELY) == (place > top) else CLOSED
        for j in range(stack.state.shape[1]):
            stack.state[place, j] = stack.state[top, j]
        for row in range(len(room.paid)):
            stack.multipliers[place, row] = room.momentum.best[row]
        stack.state[place, site], stack.floor[place] = (
            side,
            max(stack.floor[top], room.choice.sides[side, site]),
        )
    stack.status.waiting += 1


@kernel
def search_depth_first(dense: Dense, stack: Stack, room: Room) -> bool:
    """Search until the stack is empty or full, or no work is left. With a `design` it returns true."""
    status, floor, fixing = stack.status, stack.floor, stack.fixing
    while 0 < status.waiting < len(floor) and status.work_left > 0:
        top = status.waiting - 1
        if floor[top] < fixing.limit and _ascend(dense, stack, room, top):
            return True
        if floor[top] < fixing.limit:
            site = _branching_site(room, stack.state[top], fixing.limit)
            if site != NO_SITE:
                _branch(stack, room, top, site)
                continue
            # Every site is decided, so that one more trial gives the node's exact cost.
            bound, _, cost = price(dense, room, stack.state[top], status)
            floor[top] = cost if bound < math.inf else bound
            if floor[top] < status.best:
                status.best = cost
                for j in range(len(stack.design)):
                    stack.design[j] = room.choice.chosen[j]
                return True
        fixing.excluded, status.waiting = min(fixing.excluded, floor[top]), top
    return False
