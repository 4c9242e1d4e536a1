"""The volume algorithm on the constrained relaxation, as one kernel that can pause for other threads."""

import math
from typing import Any, NamedTuple

import numpy as np

from netdesign.colgen.risk_pooling.constrained.blocks import Prices, Space, load_share, price_sites
from netdesign.colgen.risk_pooling.constrained.selection import Selection, select
from netdesign.colgen.volume import VALUE, Ascent, propose, update
from netdesign.engines.jit import inner_kernel, kernel
from netdesign.models.arrays import Floats, Ints
from netdesign.models.protocols import CLOSED
from netdesign.operations.risk_pooling.core import COST, MISSED, SUMS, Core
from netdesign.operations.risk_pooling.limits import Limits, Quota
from netdesign.operations.risk_pooling.network import Arrays
from netdesign.pricing.minimum_norm import Terms

WAITING, STEPS_LEFT, LIMIT, TARGET, AMBITION, MASS, LATEST = range(7)
"""Of `Trace.control`: the sites that wait to be priced; the trials to make; the bound at which to stop; the
cost of a design, and the most by which to aim above the bound; the sum of the weights in `usage`; and the
bound of the latest trial."""


class Trace(NamedTuple):
    """What an ascent keeps beside the volume algorithm's own memory."""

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


@kernel
def queue_sites(trace: Trace, selection: Selection) -> None:
    """Have every site priced. Those that were chosen last time are solved without trying a bound."""
    count = 0
    for j in range(len(trace.state)):
        if trace.state[j] != CLOSED:
            trace.waiting[count], count = j, count + 1
            selection.bar[j] = math.inf if selection.chosen[j] else selection.bar[j]
    trace.control[WAITING] = count


@kernel
def advance(limits: Limits, core: Core, ascent: Ascent, trace: Trace, selection: Selection) -> None:
    """Step to the next duals, which stay below the cost of going unserved and of any lane that is not listed."""
    value, trial, rows = ascent.state[VALUE], ascent.trial, len(core.reach)
    propose(ascent, min(trace.control[TARGET] - value, trace.control[AMBITION] + abs(value) / 20))
    for row in range(rows):
        trial[row] = min(trial[row], core.reach[row], core.unserved[row] + trial[rows] * limits.share[row])
    queue_sites(trace, selection)


@kernel
def climb(
    net: Arrays,
    limits: Limits,
    quota: Quota,
    core: Core,
    ascent: Ascent,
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
    """
    control, duals, chosen, end = trace.control, ascent.trial, selection.chosen, space.work[0] + allowance
    while True:
        if control[WAITING] > 0:
            if space.work[0] >= end:
                return False
            sites = trace.waiting[: int(control[WAITING])]
            price_sites(net, limits, core, duals, sites, selection.bar, space, scratch, terms, prices)
        selected, count = select(quota, trace.state, prices.site, selection), 0
        space.work[0] += 15 * len(chosen)
        for j in range(len(chosen) if selected < math.inf else 0):
            if chosen[j] and not prices.solved[j]:
                trace.waiting[count], selection.bar[j], count = j, math.inf, count + 1
        control[WAITING] = count
        if count > 0:
            continue
        rest = _rest(limits, core, duals)
        value = control[LATEST] = rest + selected
        if value > ascent.state[VALUE]:
            for j in range(len(chosen)):
                trace.reduced[j] = prices.site[j]
            trace.reduced[-1] = rest
        if value == math.inf:
            ascent.state[VALUE] = value
            return True
        _subgradient(limits, core, prices, chosen, duals, trace.slack)
        _average(core, prices, chosen, update(ascent, value, trace.slack, control[TARGET]), trace)
        space.work[0] += 12 * len(duals)
        control[STEPS_LEFT] -= 1
        if control[STEPS_LEFT] <= 0 or value >= control[LIMIT]:
            return True
        advance(limits, core, ascent, trace, selection)


def new_trace(sites: int, duals: int, lanes: int) -> Trace:
    state, waiting = np.zeros((2, sites), np.int64)
    floats = (np.zeros(size) for size in (duals, sites + 1, sites, lanes, LATEST + 1))
    return Trace(state, waiting, *floats)
