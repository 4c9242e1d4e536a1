"""Dual ascent on the constrained relaxation, as one kernel that can pause for other threads."""

import math
from typing import Any, NamedTuple

import numpy as np

from netdesign.colgen.momentum import TRIAL, TRIALS, VALUE, Motion, step
from netdesign.colgen.risk_pooling.constrained.blocks import Prices, Space, load_share, price_sites
from netdesign.colgen.risk_pooling.constrained.selection import Selection, select
from netdesign.engines.jit import inner_kernel, kernel
from netdesign.models.arrays import Floats, Ints
from netdesign.models.protocols import CLOSED
from netdesign.operations.risk_pooling.core import COST, MISSED, SUMS, Core
from netdesign.operations.risk_pooling.limits import Limits, Quota
from netdesign.operations.risk_pooling.network import Arrays
from netdesign.pricing.minimum_norm import Terms

WAITING, STEPS_LEFT, LIMIT, ROUGH, EVERY, CAUTION, SOFT, MASS = range(8)
"""Of `Trace.control`: the number of sites that wait to be priced; the trials to make; the bound at which to
stop; and the sum of the weights in `usage`."""

MEMORY = 4.0
"""The estimates of X and Y average over about this part of an ascent's trials."""


class Trace(NamedTuple):
    """What an ascent keeps beside its `Motion`."""

    state: Ints
    """(J,) FREE, CLOSED or OPEN, with what fixing has decided."""
    waiting: Ints
    slack: Floats
    """The latest subgradient."""
    reduced: Floats
    """(J + 1,) r_j at the best duals, and then the rest of the bound there."""
    opened: Floats
    """(J,) the running average of X."""
    usage: Floats
    """By lane, that of Y, times MASS."""
    control: Floats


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
    limits: Limits, core: Core, prices: Prices, chosen: Any, duals: Floats, slack: Floats
) -> None:
    rows, P, S = len(core.reach), len(prices.size) // len(chosen), limits.capacity.shape[1]
    for row in range(len(slack)):
        slack[row] = core.undecided[row] if row < rows else 0.0
    missed = core.base[-1, MISSED] - limits.allowance
    for j in range(len(chosen)):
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
    for row in range(rows):
        if slack[row] > 0 and duals[row] >= core.unserved[row] + duals[rows] * limits.share[row]:
            missed, slack[row] = missed + slack[row] * limits.share[row], 0.0
    slack[rows] = missed if len(core.missed) else 0.0
    for row in range(len(slack)):
        slack[row] = slack[row] if duals[row] > 0 else max(slack[row], 0.0)


@inner_kernel
def _average(core: Core, prices: Prices, chosen: Any, weight: float, trace: Trace) -> None:
    """Rather than shrink every lane's past, it gives the present an ever larger weight."""
    P, mass = len(prices.size) // len(chosen), trace.control[MASS]
    added = 1.0 if mass == 0 else mass * min(weight / (1 - weight), 1e3)
    trace.control[MASS] += added
    for j in range(len(chosen)):
        trace.opened[j] += weight * (chosen[j] - trace.opened[j])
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
) -> None:
    """Begin a trial. Its duals stay below the cost of going unserved, and of any lane that is not listed."""
    rows, count = len(core.reach), 0
    rough = trace.control[ROUGH] = (trace.control[STEPS_LEFT] - 1) % trace.control[EVERY] > 0
    for row in range(rows):
        duals[row] = min(duals[row], core.reach[row], core.unserved[row] + duals[rows] * limits.share[row])
    for j in range(len(trace.state)):
        pace, age = prices.pace[j, 0], prices.pace[j, 1]
        far = (
            not selection.chosen[j]
            and prices.site[j] - selection.bar[j] > trace.control[CAUTION] * pace * age
        )
        if rough and far and age < 10:
            prices.pace[j, 1], prices.solved[j] = age + 1, False
        elif trace.state[j] != CLOSED:
            trace.waiting[count], count = j, count + 1
            # What was chosen last time is solved without trying a bound first.
            selection.bar[j] = math.inf if selection.chosen[j] else selection.bar[j]
    trace.control[WAITING] = count


@kernel
def climb(
    net: Arrays,
    limits: Limits,
    quota: Quota,
    fewer: Quota,
    core: Core,
    motion: Motion,
    trace: Trace,
    selection: Selection,
    prices: Prices,
    space: Space,
    scratch: Any,
    terms: Terms | None,
    allowance: float,
) -> bool:
    """Make the trials that are left, or until the bound reaches its limit. Returns whether it has.

    It pauses when sites wait and `allowance`, a count of work, is spent. The caller may then price them.
    WAITING is −1 between trials.
    """
    control, duals, chosen, end = trace.control, motion.trial, selection.chosen, space.work[0] + allowance
    while control[STEPS_LEFT] > 0 and motion.state[VALUE] < control[LIMIT]:
        if control[WAITING] < 0:
            _queue(limits, core, duals, trace, selection, prices)
            usual = 0.0
            for j in range(len(chosen)):
                usual += trace.opened[j]
            fewer.most[-1] = min(int(control[SOFT] * usual) + 2, quota.most[-1])
        if control[WAITING] > 0:
            if space.work[0] >= end:
                return False
            sites = trace.waiting[: int(control[WAITING])]
            price_sites(
                net,
                limits,
                core,
                duals,
                sites,
                selection.bar,
                control[ROUGH] > 0,
                space,
                scratch,
                terms,
                prices,
            )
        selected, count = math.inf, 0
        if control[ROUGH]:
            selected = select(fewer, trace.state, prices.site, selection)
        if selected == math.inf:
            selected = select(quota, trace.state, prices.site, selection)
        space.work[0] += 15 * len(chosen)
        for j in range(len(chosen) if selected < math.inf else 0):
            if chosen[j] and not prices.solved[j]:
                trace.waiting[count], selection.bar[j], count = j, math.inf, count + 1
        control[WAITING] = count
        if count > 0:
            continue
        rest = _rest(limits, core, duals)
        value = -math.inf if control[ROUGH] and selected < math.inf else rest + selected
        if value > motion.state[VALUE]:
            for j in range(len(chosen)):
                trace.reduced[j] = prices.site[j]
            trace.reduced[-1] = rest
        if selected < math.inf:
            if (
                not control[ROUGH]
                and motion.state[TRIALS] > 1
                and selection.count[-1] > fewer.most[-1] >= quota.least[-1]
            ):
                select(fewer, trace.state, prices.site, selection)
            for j in range(len(chosen)):
                chosen[j] &= prices.solved[j]
            _subgradient(limits, core, prices, chosen, duals, trace.slack)
            weight = max(1 / (motion.state[TRIAL] + 1), MEMORY / max(motion.state[TRIALS], 10 * MEMORY))
            _average(core, prices, chosen, weight, trace)
        step(motion, value, trace.slack)
        space.work[0] += 8 * len(duals)
        control[WAITING], control[STEPS_LEFT] = -1, control[STEPS_LEFT] - 1
    return True


def new_trace(sites: int, duals: int) -> Trace:
    state, waiting = np.zeros((2, sites), np.int64)
    return Trace(state, waiting, *(np.zeros(size) for size in (duals, sites + 1, sites, 0, MASS + 1)))
