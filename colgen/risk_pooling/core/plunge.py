"""Depth-first branch-and-bound in one kernel, for problems whose only costs are those of sites and lanes.

Where a node takes microseconds, a call from Python for each would be most of the time.
"""

import math
from typing import NamedTuple

from netdesign.colgen.momentum import TRIAL, TRIALS, VALUE, Motion, step
from netdesign.colgen.risk_pooling.core.selection import Selection, bound_sides, select
from netdesign.engines.jit import inlined_kernel, inner_kernel, kernel
from netdesign.heuristics.risk_pooling.core.interchange import Lists
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.protocols import CLOSED, FREE, OPEN
from netdesign.operations.risk_pooling.limits import Quota

SIZE, PRUNED, NODES, WORK, LIMIT, BEST = range(6)
"""Of `Stack.totals`: the waiting nodes; the least bound of those pruned; the nodes and the work so far; the
bound that prunes; and the cost that a design must beat."""

FLOOR, SITE, MOVED, PARENT = range(4)
"""Of `Stack.facts`: a node's bound, the site that was branched on or −1, how far its X moved, and the
parent's Lagrangian bound."""

FIX_EVERY = 8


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
    facts: Floats
    totals: Floats
    design: Bools
    """The sites of the design that the kernel returned with."""
    gains: Floats
    """(2, 2, J) pseudocosts: the sum of the gains and their number, by side and site."""
    reduced: Floats
    """(3, J) r_j now and at the best duals, and the running average of X."""
    sides: Floats
    slack: Floats
    """(2, rows) the subgradient, and what each row would pay with the chosen sites."""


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
    """The free site with the best product of expected gains, or −1."""
    gains, gap, best, site = stack.gains, stack.totals[LIMIT] - value, -1.0, -1
    for j in range(len(state)):
        if state[j] == FREE:
            score = 1.0
            for side in range(2):
                rate = (gains[0, side, j] + gap / 2) / (gains[1, side, j] + 1)
                gain = max(rate * abs(side - stack.reduced[2, j]), stack.sides[side, j] - value)
                score *= min(max(gain, 1e-3 * gap), gap)
            if score > best:
                best, site = score, j
    return site


@kernel
def plunge(plain: Plain, quota: Quota, stack: Stack, motion: Motion, out: Selection, work: float) -> bool:
    """Search until the stack is empty or full, a node has no free site, or the work is done.

    It returns early, and true, with a `design` that beats BEST.
    """
    totals, opened = stack.totals, stack.reduced[2]
    while 0 < totals[SIZE] < len(stack.state) and totals[WORK] < work:
        top = int(totals[SIZE]) - 1
        state, duals, facts, rest, found = stack.state[top], stack.duals[top], stack.facts[top], 0.0, False
        for row in range(len(duals)):
            motion.trial[row] = motion.mean[row] = duals[row]
            motion.direction[row] = 0.0
            motion.scale[row] = max(duals[row] - plain.cheapest[row], 0.0) + plain.least_scale[row]
        motion.state[VALUE], motion.state[TRIAL] = -math.inf, 0
        for trial in range(int(motion.state[TRIALS]) if facts[FLOOR] < totals[LIMIT] else 0):
            value, its_rest, cost = _trial(plain, quota, stack, state, motion.trial, out)
            better = value < math.inf and cost < totals[BEST]
            for j in range(len(state)):
                opened[j] += (out.chosen[j] - opened[j]) / min(trial + 1, 10)
                stack.reduced[1, j] = (
                    stack.reduced[0, j] if value > motion.state[VALUE] else stack.reduced[1, j]
                )
                stack.design[j] = out.chosen[j] if better else stack.design[j]
            totals[BEST], found = cost if better else totals[BEST], found or better
            rest = its_rest if value > motion.state[VALUE] else rest
            step(motion, value, stack.slack[0])
            if value >= totals[LIMIT]:
                break
            if trial % FIX_EVERY == FIX_EVERY - 1:
                _fix(quota, stack, state, rest, out)
        value, site = motion.state[VALUE], int(facts[SITE])
        if site >= 0 and value > -math.inf:
            stack.gains[0, state[site], site] += max(min(value, totals[LIMIT]) - facts[PARENT], 0.0) / max(
                facts[MOVED], 0.05
            )
            stack.gains[1, state[site], site] += 1
        facts[FLOOR], facts[SITE], totals[NODES] = max(facts[FLOOR], value), -1, totals[NODES] + 1
        if facts[FLOOR] >= totals[LIMIT]:
            totals[PRUNED], totals[SIZE] = min(totals[PRUNED], facts[FLOOR]), top
        elif not found:
            _fix(quota, stack, state, rest, out)
            site = _branch_site(stack, state, value)
            if site < 0:
                return False
            floor = facts[FLOOR]
            for place in range(top + 1, top - 1, -1):
                side = int((opened[site] > 0.2) == (place > top))
                for j in range(len(state)):
                    stack.state[place, j] = state[j]
                for row in range(len(duals)):
                    stack.duals[place, row] = motion.best[row]
                stack.state[place, site], facts = side, stack.facts[place]
                facts[FLOOR], facts[SITE] = max(floor, stack.sides[side, site]), site
                facts[MOVED], facts[PARENT] = abs(side - opened[site]), value
            totals[SIZE] += 1
        if found:
            return True
    return False
