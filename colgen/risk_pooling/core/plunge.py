"""Depth-first branch-and-bound in one kernel, for problems whose only costs are those of sites and lanes.

Where a node takes microseconds, a call from Python for each would be most of the time.
"""

import math
from typing import NamedTuple

import numpy as np

from netdesign.colgen.momentum import FIRST, LAST, TRIAL, TRIALS, VALUE, Motion, step
from netdesign.colgen.risk_pooling.core.selection import Selection, bound_sides, select
from netdesign.engines.compiling.jit import inner_kernel, kernel, summing_kernel
from netdesign.engines.run import DUAL_ROUNDING
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.protocols import CLOSED, FREE, OPEN
from netdesign.operations.risk_pooling.limits import Quota

SIZE, PRUNED, NODES, WORK, LIMIT, BEST = range(6)
"""Of `Stack.totals`: the waiting nodes; the least bound of those pruned; the nodes and the work so far; the
bound that prunes; and the cost that a design must beat."""

NOISE, ADJUSTMENT = 0.008, 1.05
"""Steps shrink by this factor if an ascent's last zigzag loses more than this share of the gap, else grow."""

FIX_EVERY, MEMORY, LIKELY = 8, 16, 0.2
"""Sites are fixed after so many trials. X is an average over about so many, and above this it opens first."""


class Plain(NamedTuple):
    """A facility location problem on the sites that are still in play."""

    fixed: Floats
    costs: Floats
    """(sites, rows) every lane. Vector instructions read a whole row sooner than a list of its cheap part."""
    cheapest: Floats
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


@summing_kernel
def _saving(costs: Floats, duals: Floats) -> float:
    total = 0.0
    for row in range(len(duals)):
        total += max(duals[row] - costs[row], 0.0)
    return total


@summing_kernel
def _sum(values: Floats) -> float:
    total = 0.0
    for k in range(len(values)):
        total += values[k]
    return total


@inner_kernel
def _trial(
    plain: Plain, quota: Quota, stack: Stack, state: Ints, duals: Floats, out: Selection
) -> tuple[float, float, float]:
    """Returns the bound, its part that belongs to no site, and the cost of opening the chosen sites."""
    reduced, slack, paid, rows = stack.reduced[0], stack.slack[0], stack.slack[1], len(duals)
    for row in range(rows):
        duals[row] = min(duals[row], plain.unserved[row])
        slack[row], paid[row] = 1.0, plain.unserved[row]
    rest, cost, read = (1 - DUAL_ROUNDING) * _sum(duals), 0.0, 0
    for j in range(len(state)):
        if state[j] != CLOSED:
            reduced[j], read = plain.fixed[j] - _saving(plain.costs[j], duals), read + 1
    value = rest + select(quota, state, reduced, out, None)
    for j in range(len(state)):
        if out.chosen[j]:
            cost, costs, read = cost + plain.fixed[j], plain.costs[j], read + 3
            for row in range(rows):
                slack[row] -= costs[row] < duals[row]
                paid[row] = min(paid[row], costs[row])
    for row in range(rows):
        stuck = (duals[row] >= plain.unserved[row]) & (slack[row] > 0) | (duals[row] == 0) & (slack[row] < 0)
        slack[row] = 0.0 if stuck else slack[row]
    stack.totals[WORK] += 2 * rows + 6 * len(state) + read * (6 + rows // 12)
    return value, rest, cost + _sum(paid)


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
    """Search until the stack is empty or full, or the work is done.

    It returns early, and true, with a `design` that beats BEST.
    """
    totals, floor = stack.totals, stack.floor
    while 0 < totals[SIZE] < len(floor) and totals[WORK] < work:
        top = int(totals[SIZE]) - 1
        if floor[top] < totals[LIMIT] and _ascend(plain, quota, stack, top, motion, out):
            return True
        pruned = floor[top] >= totals[LIMIT]
        site = -1 if pruned else _branch_site(stack, stack.state[top], motion.state[VALUE])
        if site < 0 and not pruned:
            # Every site is decided, so that one more trial gives the node's exact cost.
            value, _, cost = _trial(plain, quota, stack, stack.state[top], motion.trial, out)
            floor[top] = cost if value < math.inf else value
            if floor[top] < totals[BEST]:
                totals[BEST] = cost
                for j in range(len(out.chosen)):
                    stack.design[j] = out.chosen[j]
                return True
        if site < 0:
            totals[PRUNED], totals[SIZE] = min(totals[PRUNED], floor[top]), top
            continue
        for place in range(top + 1, top - 1, -1):
            side = int((stack.reduced[2, site] > LIKELY) == (place > top))
            for j in range(stack.state.shape[1]):
                stack.state[place, j] = stack.state[top, j]
            for row in range(len(motion.best)):
                stack.duals[place, row] = motion.best[row]
            stack.state[place, site], floor[place] = side, max(floor[top], stack.sides[side, site])
        totals[SIZE] += 1
    return False
