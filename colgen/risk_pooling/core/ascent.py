"""Dual ascent on the relaxation, as one kernel that several threads can share."""

import math
from typing import Any

from netdesign.colgen.momentum import TRIAL, TRIALS, VALUE, Motion, step
from netdesign.colgen.risk_pooling.core.blocks import STALE, Prices, Space, price_sites
from netdesign.colgen.risk_pooling.core.selection import Selection, select
from netdesign.colgen.risk_pooling.core.tally import begin_tally, end_tally, tally
from netdesign.colgen.risk_pooling.core.trace import (
    BOUND,
    ENOUGH,
    EVERY,
    IDLE,
    LIMIT,
    PRICING,
    ROUGH,
    STAGE,
    STEPS_LEFT,
    TALLYING,
    Trace,
)
from netdesign.engines.compiling.jit import inner_kernel, kernel
from netdesign.engines.compiling.task_queue import closed, finished, hand_in, idle, post, take
from netdesign.engines.run import DUAL_ROUNDING
from netdesign.models.arrays import Floats
from netdesign.models.protocols import CLOSED
from netdesign.operations.risk_pooling.core import COST, MISSED, Core
from netdesign.operations.risk_pooling.limits import Limits, Quota
from netdesign.operations.risk_pooling.network import Arrays
from netdesign.pricing.knapsack import KnapsackScratch
from netdesign.pricing.linear_knapsack import Sack
from netdesign.pricing.minimum_norm import Terms

CAUTION = 1.5
"""A site is far if it would not be chosen after moving at this many times its recent pace."""

HEADROOM = 1.1
"""A direction comes from at most this many times enough sites, and two more. Otherwise a slight
rise in the duals opens hundreds of similar sites at once, and the subgradient says nothing."""

MEMORY = 4.0
"""The estimates of X and Y average over about this part of an ascent's trials."""


@inner_kernel
def _rest(limits: Limits, core: Core, duals: Floats) -> float:
    """The terms of the bound that belong to no site."""
    price = duals[len(core.reach)]
    total = core.base[-1, COST] + price * (core.base[-1, MISSED] - limits.allowance)
    for row in range(len(core.reach)):
        total += min(duals[row], core.unserved[row] + price * limits.share[row]) * core.undecided[row]
    for dual in duals:
        total -= DUAL_ROUNDING * dual
    return float(total)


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
    trace.control[STAGE], trace.control[ROUGH] = PRICING, rough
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


@inner_kernel
def _choose(
    limits: Limits,
    quota: Quota,
    fewer: Quota,
    core: Core,
    motion: Motion,
    trace: Trace,
    selection: Selection,
    sack: Sack | None,
    prices: Prices,
) -> None:
    """Once the sites are priced: choose among them, and ask for a tally, or first for more pricing."""
    control, rough = trace.control, trace.control[ROUGH] > 0
    selected = select(fewer, trace.state, prices.site, selection, sack) if rough else math.inf
    if selected == math.inf:
        selected = select(quota, trace.state, prices.site, selection, sack)
    if selected < math.inf and _queue_chosen(trace, selection, prices) > 0:
        return
    control[STAGE], control[BOUND] = TALLYING, -math.inf
    if not rough or selected == math.inf:
        rest = _rest(limits, core, motion.trial)
        control[BOUND] = rest + selected
        if control[BOUND] > motion.state[VALUE]:
            for j in range(len(prices.site)):
                trace.reduced[j] = prices.site[j]
            trace.reduced[-1] = rest
    if selected < math.inf:
        if motion.state[TRIALS] > 1 and not rough and selection.tally[-1] > fewer.most[-1] >= quota.least[-1]:
            select(fewer, trace.state, prices.site, selection, sack)
        weight = max(1 / (motion.state[TRIAL] + 1), MEMORY / max(motion.state[TRIALS], 10 * MEMORY))
        begin_tally(core, prices, selection.chosen, weight, trace)
        post(trace.tickets, len(trace.totals))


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

    It pauses once `allowance`, a count of work, is spent. A thread that does not lead only takes tasks,
    until the tickets are closed. `fewer` is a copy of `quota` for it to change.
    """
    control, duals, end, spins = trace.control, motion.trial, space.work[0] + allowance, 0
    while space.work[0] < end and not closed(trace.tickets):
        first, count = take(trace.tickets)
        if count > 0:
            if control[STAGE] == PRICING:
                sites, rough, bar = trace.waiting[first : first + count], control[ROUGH] > 0, selection.bar
                price_sites(
                    net, limits, core, duals, sites, bar, rough, space, knapsack, scratch, terms, prices
                )
            else:
                for p in range(first, first + count):
                    tally(limits, core, prices, duals, p, trace)
            hand_in(trace.tickets, count)
        if not leads or not finished(trace.tickets):
            spins = 0 if count > 0 else idle(spins)
            continue
        if control[STAGE] == PRICING:
            _choose(limits, quota, fewer, core, motion, trace, selection, sack, prices)
            space.work[0] += 15 * len(trace.state)
        elif control[STAGE] == TALLYING:
            end_tally(limits, core, duals, trace)
            step(motion, control[BOUND], trace.slack)
            space.work[0] += 8 * len(duals)
            control[STAGE], control[STEPS_LEFT] = IDLE, control[STEPS_LEFT] - 1
        elif control[STEPS_LEFT] == 0 or motion.state[VALUE] >= control[LIMIT]:
            return True
        else:
            fewer.most[-1] = min(_queue(limits, core, duals, trace, selection, prices), quota.most[-1])
    return False
