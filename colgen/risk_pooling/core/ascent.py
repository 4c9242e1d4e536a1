"""Dual ascent on the relaxation, as one kernel that several threads can share."""

import math
from typing import Any, NamedTuple

import numpy as np

from netdesign.colgen.momentum import TRIAL, TRIALS, VALUE, Motion, step
from netdesign.colgen.risk_pooling.core.blocks import STALE, Prices, Space, load_share, price_sites
from netdesign.colgen.risk_pooling.core.selection import Selection, select
from netdesign.engines.jit import inner_kernel, kernel
from netdesign.engines.tickets import closed, finished, hand_in, new_tickets, post, take
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.protocols import CLOSED
from netdesign.operations.risk_pooling.core import COST, MISSED, SUMS, Core
from netdesign.operations.risk_pooling.limits import Limits, Quota
from netdesign.operations.risk_pooling.network import Arrays
from netdesign.pricing.knapsack import KnapsackScratch
from netdesign.pricing.linear_knapsack import Sack
from netdesign.pricing.minimum_norm import Terms

BEGUN, STEPS_LEFT, LIMIT, ROUGH, EVERY, ENOUGH, MASS = range(7)
"""Of `Trace.control`: whether a trial is under way; the trials to make; the bound at which to stop; whether
this trial is rough; one in how many is not; the number of sites like the last chosen that would serve
everyone once; and the weight of `usage`.

A rough trial gives a direction but no bound. It passes over sites that are far from being chosen, and takes
good sets for the best.
"""

CAUTION = 1.5
"""A site is far if it would not be chosen after moving at this many times its recent pace."""

HEADROOM = 1.1
"""A direction comes from at most this many times enough sites, and two more. Otherwise a slight
rise in the duals opens hundreds of similar sites at once, and the subgradient says nothing."""

MEMORY = 4.0
"""The estimates of X and Y average over about this part of an ascent's trials."""


class Trace(NamedTuple):
    """What an ascent keeps beside its `Motion`."""

    state: Ints
    """(J,) FREE, CLOSED or OPEN, with what fixing has decided."""
    waiting: Ints
    tickets: Ints
    """The sites to price, and who has taken which."""
    capped: Bools
    """Under coverage, the rows that went unserved in the last trial. Their duals follow its price."""
    slack: Floats
    """The latest subgradient."""
    reduced: Floats
    """(J + 1,) r_j at the best duals, and then the rest of the bound there."""
    opened: Floats
    """(J,) the running average of X."""
    usage: Floats
    """By lane, that of Y, times MASS."""
    used: Bools
    """(J,) the sites that were chosen since the lanes were listed. The others' `usage` means nothing."""
    control: Floats

    @classmethod
    def empty(cls, sites: int, duals: int) -> "Trace":
        state, waiting = np.zeros((2, sites), np.int64)
        slack, reduced, opened, usage, control = map(np.zeros, (duals, sites + 1, sites, 0, MASS + 1))
        capped, used = np.zeros(duals, np.bool_), np.zeros(sites, np.bool_)
        return cls(state, waiting, new_tickets(), capped, slack, reduced, opened, usage, used, control)


@inner_kernel
def _rest(limits: Limits, core: Core, duals: Floats) -> float:
    """The terms of the bound that belong to no site."""
    price = duals[len(core.reach)]
    total = core.base[-1, COST] + price * (core.base[-1, MISSED] - limits.allowance)
    for row in range(len(core.reach)):
        total += min(duals[row], core.unserved[row] + price * limits.share[row]) * core.undecided[row]
    return float(total)


@inner_kernel
def _subgradient(
    limits: Limits, core: Core, prices: Prices, chosen: Bools, duals: Floats, trace: Trace
) -> float:
    """Returns how many sites like the chosen ones would serve the undecided rows once."""
    rows, P, S = len(core.reach), len(prices.size) // len(chosen), limits.capacity.shape[1]
    slack = trace.slack
    for row in range(len(slack)):
        slack[row] = core.undecided[row] if row < rows else 0.0
    missed, count = core.base[-1, MISSED] - limits.allowance, 0
    for j in range(len(chosen)):
        count += chosen[j]
        for block in range(j * P, j * P + P * chosen[j]):
            picks = prices.picks[core.starts[block] :][: prices.size[block]]
            missed += core.base[block, MISSED]
            if core.own[block] >= 0:
                slack[core.own[block]] -= 1
            for k in range(len(picks)):
                share = 1.0 if k < len(picks) - 1 else prices.part[block]
                slack[core.rows[picks[k]]] -= share
                missed += share * core.missed[picks[k]] if len(core.missed) else 0.0
            for s in range(S if len(slack) > rows + 1 else 0):
                load = core.base[block, SUMS + 2 * s]
                for lane in picks:
                    load += limits.amounts[core.rows[lane], 2 * s]
                slack[rows + 1 + block * S + s] = load_share(limits, block, s, load) - 1
    wanted = served = 0.0
    for row in range(rows):
        wanted, served = wanted + core.undecided[row], served + core.undecided[row] - slack[row]
        unserved = slack[row] > 0 and duals[row] >= core.unserved[row] + duals[rows] * limits.share[row]
        trace.capped[row] = unserved and len(core.missed) > 0
        if unserved:
            missed, slack[row] = missed + slack[row] * limits.share[row], 0.0
    slack[rows] = missed if len(core.missed) else 0.0
    for row in range(len(slack)):
        slack[row] = slack[row] if duals[row] > 0 else max(slack[row], 0.0)
    return count * wanted / served if served > 0 else 0.0


@inner_kernel
def _average(core: Core, prices: Prices, chosen: Bools, weight: float, trace: Trace) -> None:
    """Rather than shrink every lane's past, it gives the present an ever larger weight."""
    P, mass = len(prices.size) // len(chosen), trace.control[MASS]
    added = 1.0 if mass == 0 else mass * min(weight / (1 - weight), 1e3)
    trace.control[MASS] += added
    for j in range(len(chosen)):
        trace.opened[j] += weight * (chosen[j] - trace.opened[j])
        if chosen[j] and not trace.used[j]:
            trace.used[j] = True
            for lane in range(core.starts[j * P], core.starts[j * P + P]):
                trace.usage[lane] = 0.0
        for block in range(j * P, j * P + P * chosen[j]):
            for lane in prices.picks[core.starts[block] :][: prices.size[block]]:
                trace.usage[lane] += added
    if mass > 1e200:
        trace.control[MASS] /= mass
        for lane in range(core.starts[-1]):
            trace.usage[lane] /= mass


@inner_kernel
def _queue(
    limits: Limits, core: Core, duals: Floats, trace: Trace, selection: Selection, prices: Prices
) -> int:
    """Begin a trial, and return the most sites that its direction should come from.

    Its duals stay below the cost of going unserved, and of any lane that is not listed.
    """
    rows, count, usual, chosen, bar = len(core.reach), 0, 0.0, selection.chosen, selection.bar
    rough = (trace.control[STEPS_LEFT] - 1) % trace.control[EVERY] > 0
    for row in range(rows):
        wanted = math.inf if trace.capped[row] else duals[row]
        duals[row] = min(wanted, core.reach[row], core.unserved[row] + duals[rows] * limits.share[row])
    for j in range(len(chosen)):
        pace, age, usual = prices.pace[j, 0], prices.pace[j, 1], usual + trace.opened[j]
        if rough and age < STALE and not chosen[j] and prices.site[j] - bar[j] > CAUTION * pace * age:
            prices.pace[j, 1], prices.solved[j] = age + 1, False
        elif trace.state[j] != CLOSED:
            # What was chosen last time is solved without trying a bound first.
            trace.waiting[count], bar[j], count = j, math.inf if chosen[j] else bar[j], count + 1
    trace.control[BEGUN], trace.control[ROUGH] = 1, rough
    post(trace.tickets, count)
    return int(min(HEADROOM * max(usual, trace.control[ENOUGH]), len(chosen))) + 2


@inner_kernel
def _queue_chosen(trace: Trace, selection: Selection, prices: Prices) -> int:
    """Have the sites solved that were chosen on a mere bound."""
    count = 0
    for j in range(len(selection.chosen)):
        if selection.chosen[j] and not prices.solved[j]:
            trace.waiting[count], selection.bar[j], count = j, math.inf, count + 1
    post(trace.tickets, count)
    return count


@kernel
def climb(
    limits: Limits,
    quota: Quota,
    fewer: Quota,
    core: Core,
    motion: Motion,
    trace: Trace,
    selection: Selection,
    sack: Sack | None,
    prices: Prices,
    net: Arrays,
    space: Space,
    knapsack: KnapsackScratch | None,
    scratch: Any,
    terms: Terms | None,
    leads: bool,
    allowance: float,
) -> bool:
    """Make the trials that are left, or until the bound reaches its limit. Returns whether it has.

    It pauses once `allowance`, a count of work, is spent. A thread that does not lead only helps to price,
    until the tickets are closed. `fewer` is a copy of `quota` for it to change.
    """
    control, duals, chosen, end = trace.control, motion.trial, selection.chosen, space.work[0] + allowance
    while space.work[0] < end and not closed(trace.tickets):
        first, count = take(trace.tickets)
        if count > 0:
            sites, rough = trace.waiting[first : first + count], control[ROUGH] > 0
            price_sites(
                net, limits, core, duals, sites, selection.bar, rough, space, knapsack, scratch, terms, prices
            )
            hand_in(trace.tickets, count)
        if not leads or not finished(trace.tickets):
            continue
        if not control[BEGUN]:
            if control[STEPS_LEFT] == 0 or motion.state[VALUE] >= control[LIMIT]:
                return True
            fewer.most[-1] = min(_queue(limits, core, duals, trace, selection, prices), quota.most[-1])
            continue

        rough = control[ROUGH] > 0
        selected = select(fewer, trace.state, prices.site, selection, sack) if rough else math.inf
        if selected == math.inf:
            selected = select(quota, trace.state, prices.site, selection, sack)
        space.work[0] += 15 * len(chosen)
        if selected < math.inf and _queue_chosen(trace, selection, prices) > 0:
            continue

        rest = _rest(limits, core, duals)
        value = -math.inf if rough and selected < math.inf else rest + selected
        if value > motion.state[VALUE]:
            for j in range(len(chosen)):
                trace.reduced[j] = prices.site[j]
            trace.reduced[-1] = rest
        if selected < math.inf:
            if (
                motion.state[TRIALS] > 1
                and not rough
                and selection.tally[-1] > fewer.most[-1] >= quota.least[-1]
            ):
                select(fewer, trace.state, prices.site, selection, sack)
            for j in range(len(chosen)):
                chosen[j] &= prices.solved[j]
            control[ENOUGH] = _subgradient(limits, core, prices, chosen, duals, trace)
            weight = max(1 / (motion.state[TRIAL] + 1), MEMORY / max(motion.state[TRIALS], 10 * MEMORY))
            _average(core, prices, chosen, weight, trace)
        step(motion, value, trace.slack)
        space.work[0] += 8 * len(duals)
        control[BEGUN], control[STEPS_LEFT] = 0, control[STEPS_LEFT] - 1
    return False
