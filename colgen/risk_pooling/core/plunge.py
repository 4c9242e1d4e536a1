"""Depth-first branch-and-bound in one kernel, for problems whose only costs are those of sites and lanes.

Where a node takes microseconds, a call from Python for each would be most of the time.
"""

import math
from typing import NamedTuple

import numpy as np

from netdesign.colgen.momentum import FIRST, LAST, TRIAL, TRIALS, VALUE, Motion, step
from netdesign.colgen.risk_pooling.core.selection import Selection, bound_sides, select
from netdesign.engines.jit import inlined_kernel, inner_kernel, kernel
from netdesign.heuristics.risk_pooling.core.interchange import Lists
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.protocols import CLOSED, FREE, OPEN
from netdesign.operations.risk_pooling.limits import Quota

SIZE, PRUNED, NODES, WORK, LIMIT, BEST = range(6)
"""Of `Stack.totals`: the waiting nodes; the least bound of those pruned; the nodes and the work so far; the
bound that prunes; and the cost that a design must beat."""

NOISE, ADJUSTMENT = 0.03, 1.05
"""Steps shrink by this factor if an ascent's last zigzag loses more than this share of the gap, else grow."""

FIX_EVERY, MEMORY, LIKELY = 8, 10, 0.2
"""Sites are fixed after so many trials. X is an average over about so many, and above this it opens first."""


class Plain(NamedTuple):
    """A facility location problem on the sites that are still in play."""

    fixed: Floats
    lanes: Lists
    cheapest: Floats
    most: Floats
    """(rows,) the least cost of going unserved, or of a lane that is not listed. No dual passes it."""
    unserved: Floats
    least_scale: Floats


class Stack(NamedTuple):
    state: Ints
    duals: Floats
    floor: Floats
    totals: Floats
    design: Bools
    """The sites of the design that the kernel returned with."""
    reduced: Floats
    """(3, J) r_j now and at the best duals, and the running average of X."""
    sides: Floats
    slack: Floats
    """(2, rows) the subgradient, and what each row would pay with the chosen sites."""

    @classmethod
    def empty(cls, depth: int, sites: int, rows: int) -> "Stack":
        nodes = np.zeros((depth, sites), np.int64), np.zeros((depth, rows)), np.zeros(depth)
        room = np.zeros((3, sites)), np.zeros((2, sites)), np.zeros((2, rows))
        return cls(*nodes, np.zeros(BEST + 1), np.zeros(sites, np.bool_), *room)


@inlined_kernel
def _trial(
    plain: Plain, quota: Quota, stack: Stack, state: Ints, duals: Floats, out: Selection
) -> tuple[float, float, float]:
    """Returns the bound, its part that belongs to no site, and the cost of opening the chosen sites."""
    (starts, rows, costs), reduced, slack, paid = (
        plain.lanes,
        stack.reduced[0],
        stack.slack[0],
        stack.slack[1],
    )
    rest, cost, work = 0.0, 0.0, 4 * len(duals) + 4 * len(state)
    for row in range(len(duals)):
        duals[row] = min(duals[row], plain.most[row])
        rest, slack[row], paid[row] = rest + duals[row], 1.0, plain.unserved[row]
    for j in range(len(state)):
        if state[j] != CLOSED:
            total, its, its_costs = plain.fixed[j], rows[starts[j] : starts[j + 1]], costs[starts[j] :]
            for k in range(len(its)):
                total += min(its_costs[k] - duals[its[k]], 0.0)
            reduced[j], work = total, work + 6 + len(its) // 2
    value = rest + select(quota, state, reduced, out, None)
    for j in range(len(state)):
        if out.chosen[j]:
            cost, its, its_costs = cost + plain.fixed[j], rows[starts[j] : starts[j + 1]], costs[starts[j] :]
            for k in range(len(its)):
                slack[its[k]] -= its_costs[k] < duals[its[k]]
                paid[its[k]] = min(paid[its[k]], its_costs[k])
            work += len(its)
    for row in range(len(duals)):
        cost += paid[row]
        stuck = duals[row] >= plain.most[row] if slack[row] > 0 else duals[row] == 0
        slack[row] = 0.0 if stuck else slack[row]
    stack.totals[WORK] += work
    return value, rest, cost


@inner_kernel
def _fix(quota: Quota, stack: Stack, state: Ints, rest: float, out: Selection) -> None:
    """Decide the sites whose other side would be pruned."""
    sides, totals = stack.sides, stack.totals
    bound_sides(quota, state, stack.reduced[1], out, None, totals[LIMIT], rest < -math.inf, sides)
    for j in range(len(state)):
        if state[j] == FREE:
            sides[CLOSED, j], sides[OPEN, j] = sides[CLOSED, j] + rest, sides[OPEN, j] + rest
            if max(sides[CLOSED, j], sides[OPEN, j]) >= totals[LIMIT]:
                totals[PRUNED] = min(totals[PRUNED], max(sides[CLOSED, j], sides[OPEN, j]))
                state[j] = CLOSED if sides[OPEN, j] >= totals[LIMIT] else OPEN


@inner_kernel
def _branch_site(stack: Stack, state: Ints, value: float) -> int:
    """The free site with the best product of expected gains, or −1. Pseudocosts did no better here."""
    gap, best, site = stack.totals[LIMIT] - value, -1.0, -1
    for j in range(len(state)):
        if state[j] == FREE:
            score = 1.0
            for side in range(2):
                gain = max(abs(side - stack.reduced[2, j]) / 2, (stack.sides[side, j] - value) / gap)
                score *= min(max(gain, 1e-3), 1.0)
            if score > best:
                best, site = score, j
    return site


@inner_kernel
def _ascend(plain: Plain, quota: Quota, stack: Stack, top: int, motion: Motion, out: Selection) -> bool:
    """Raise the top node's bound, and fix its sites on the way. Returns whether it met a better design."""
    totals, state, duals, (now, best, opened) = (
        stack.totals,
        stack.state[top],
        stack.duals[top],
        (stack.reduced[0], stack.reduced[1], stack.reduced[2]),
    )
    for row in range(len(duals)):
        motion.trial[row] = motion.mean[row] = duals[row]
        motion.direction[row] = 0.0
        motion.scale[row] = max(duals[row] - plain.cheapest[row], 0.0) + plain.least_scale[row]
    motion.state[VALUE], motion.state[TRIAL], rest, found = -math.inf, 0, 0.0, False
    for trial in range(1, int(motion.state[TRIALS]) + 1):
        value, its_rest, cost = _trial(plain, quota, stack, state, motion.trial, out)
        cheaper, higher = value < math.inf and cost < totals[BEST], value > motion.state[VALUE]
        for j in range(len(state)):
            opened[j] += (out.chosen[j] - opened[j]) / min(trial, MEMORY)
            best[j] = now[j] if higher else best[j]
            stack.design[j] = out.chosen[j] if cheaper else stack.design[j]
        totals[BEST], found, rest = (
            cost if cheaper else totals[BEST],
            found or cheaper,
            its_rest if higher else rest,
        )
        if trial == motion.state[TRIALS] - 1:
            noisy = motion.state[VALUE] - value > NOISE * (totals[LIMIT] - motion.state[VALUE])
            last = min(max(motion.state[LAST] * (1 / ADJUSTMENT if noisy else ADJUSTMENT), 1e-4), 0.1)
            motion.state[FIRST], motion.state[LAST] = motion.state[FIRST] * last / motion.state[LAST], last
        step(motion, value, stack.slack[0])
        if value >= totals[LIMIT]:
            break
        if trial % FIX_EVERY == 0 or trial == motion.state[TRIALS]:
            _fix(quota, stack, state, rest, out)
    stack.floor[top] = max(stack.floor[top], motion.state[VALUE])
    totals[NODES] += 1
    return found


@kernel
def plunge(plain: Plain, quota: Quota, stack: Stack, motion: Motion, out: Selection, work: float) -> bool:
    """Search until the stack is empty or full, a node has no free site, or the work is done.

    It returns early, and true, with a `design` that beats BEST.
    """
    totals, floor = stack.totals, stack.floor
    while 0 < totals[SIZE] < len(floor) and totals[WORK] < work:
        top = int(totals[SIZE]) - 1
        if floor[top] < totals[LIMIT] and _ascend(plain, quota, stack, top, motion, out):
            return True
        if floor[top] >= totals[LIMIT]:
            totals[PRUNED], totals[SIZE] = min(totals[PRUNED], floor[top]), top
            continue
        site = _branch_site(stack, stack.state[top], motion.state[VALUE])
        if site < 0:
            break
        for place in range(top + 1, top - 1, -1):
            side = int((stack.reduced[2, site] > LIKELY) == (place > top))
            for j in range(stack.state.shape[1]):
                stack.state[place, j] = stack.state[top, j]
            for row in range(len(motion.best)):
                stack.duals[place, row] = motion.best[row]
            stack.state[place, site], floor[place] = side, max(floor[top], stack.sides[side, site])
        totals[SIZE] += 1
    return False
