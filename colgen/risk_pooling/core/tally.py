"""Adding up the sets of a trial's chosen sites: its subgradient, and the running averages of X and Y."""

import numpy as np

from netdesign.colgen.risk_pooling.core.blocks import Prices, load_share
from netdesign.colgen.risk_pooling.core.trace import (
    CHOSEN,
    ENOUGH,
    MASS,
    SERVED,
    UNCOVERED,
    WANTED,
    WEIGHT,
    Trace,
)
from netdesign.engines.compiling.jit import inner_kernel, summing_kernel
from netdesign.models.arrays import Bools, Floats
from netdesign.operations.risk_pooling.core import MISSED, SUMS, Core
from netdesign.operations.risk_pooling.limits import Limits


@inner_kernel
def begin_tally(core: Core, prices: Prices, chosen: Bools, weight: float, trace: Trace) -> None:
    """Rather than shrink every lane's past, it gives the present an ever larger weight."""
    control, count = trace.control, 0
    if control[MASS] > 1e200:
        for lane in range(core.starts[-1]):
            trace.usage[lane] /= control[MASS]
        control[MASS] = 1.0
    control[WEIGHT] = 1.0 if control[MASS] == 0 else control[MASS] * min(weight / (1 - weight), 1e3)
    control[MASS] += control[WEIGHT]
    for j in range(len(chosen)):
        chosen[j] &= prices.solved[j]
        trace.opened[j] += weight * (chosen[j] - trace.opened[j])
        trace.waiting[count], count = j, count + chosen[j]
    control[CHOSEN] = count
    for row in range(len(core.reach), len(trace.slack)):
        trace.slack[row] = 0.0


@summing_kernel
def _project(limits: Limits, core: Core, duals: Floats, first: int, n: int, trace: Trace) -> None:
    """Let these rows go unserved where that pays, and keep their duals from falling below zero."""
    price, covering, slack, capped = duals[len(core.reach)], len(core.missed) > 0, trace.slack, trace.capped
    wanted = served = missed = 0.0
    for k in range(n):
        row = np.uint64(first + k)
        left, share = slack[row], limits.share[row]
        wanted, served = wanted + core.undecided[row], served + core.undecided[row] - left
        unserved = (left > 0) & (duals[row] >= core.unserved[row] + price * share)
        capped[row], missed = unserved & covering, missed + left * share * unserved
        slack[row] = 0.0 if unserved | ((left < 0) & (duals[row] <= 0)) else left
    totals = trace.totals[first // n]
    totals[WANTED], totals[SERVED], totals[UNCOVERED] = wanted, served, missed


@inner_kernel
def tally(limits: Limits, core: Core, prices: Prices, duals: Floats, p: int, trace: Trace) -> None:
    """The part of assignment p, which no other touches."""
    rows, P, S = len(core.reach), len(trace.totals), limits.capacity.shape[1]
    slack, usage, weight, n, missed = trace.slack, trace.usage, trace.control[WEIGHT], rows // P, 0.0
    for row in range(p * n, p * n + n):
        slack[row] = core.undecided[row]
    for j in trace.waiting[: int(trace.control[CHOSEN])]:
        block = j * P + p
        picks, missed = (
            prices.picks[core.starts[block] :][: prices.size[block]],
            missed + core.base[block, MISSED],
        )
        if not trace.used[block]:
            trace.used[block] = True
            for lane in range(core.starts[block], core.starts[block + 1]):
                usage[lane] = 0.0
        if core.own[block] >= 0:
            slack[core.own[block]] -= 1
        for k in range(len(picks)):
            share = 1.0 if k < len(picks) - 1 else prices.part[block]
            slack[core.rows[picks[k]]] -= share
            usage[picks[k]] += weight
            missed += share * core.missed[picks[k]] if len(core.missed) else 0.0
        for s in range(S if len(slack) > rows + 1 else 0):
            load, place = core.base[block, SUMS + 2 * s], rows + 1 + block * S + s
            for pick in picks:
                load += limits.amounts[core.rows[pick], 2 * s]
            excess = load_share(limits, block, s, load) - 1
            slack[place] = excess if duals[place] > 0 else max(excess, 0.0)
    _project(limits, core, duals, p * n, n, trace)
    trace.totals[p, UNCOVERED] += missed


@inner_kernel
def end_tally(limits: Limits, core: Core, duals: Floats, trace: Trace) -> None:
    rows, wanted, served, missed = len(core.reach), 0.0, 0.0, core.base[-1, MISSED] - limits.allowance
    for p in range(len(trace.totals)):
        wanted, served = wanted + trace.totals[p, WANTED], served + trace.totals[p, SERVED]
        missed += trace.totals[p, UNCOVERED]
    if len(core.missed):
        trace.slack[rows] = missed if duals[rows] > 0 else max(missed, 0.0)
    trace.control[ENOUGH] = trace.control[CHOSEN] * wanted / served if served > 0 else 0.0
