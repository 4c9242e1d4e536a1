"""The scenarios' weights as multipliers, under a risk.

A scenario counts t times its probability, and CVaR allows any t within limits whose mean is 1. All of a
scenario's terms in the bound are multiplied by its t, its π among them. So no block's pricing depends on t,
and a scenario that counts for nothing still learns what it would cost.
"""

import math

import numpy as np

from netdesign.colgen.risk_pooling.kernels.arrays import Subproblems
from netdesign.engines.compiling.jit import inlined_kernel, inner_kernel
from netdesign.models.arrays import Ints

HALVINGS, ROUGH_HALVINGS = 50, 16
"""Of an interval: to a float's precision, and to what a direction needs."""


@inlined_kernel
def tilt_of(sub: Subproblems, p: int) -> float:
    return float(sub.at.tilt[p]) if len(sub.tail) else 1.0


@inlined_kernel
def coverage_price(sub: Subproblems, p: int) -> float:
    """Coverage goes by probability, so ρ is not to be multiplied by t. Under coverage no t is 0."""
    return float(sub.at.coverage[0] / tilt_of(sub, p)) if sub.at.coverage[0] > 0 else 0.0


@inlined_kernel
def paid_by_rows(sub: Subproblems, p: int) -> float:
    """Σπ over an assignment's undecided rows, each of which goes unserved if that is cheaper."""
    core, paid, coverage, total = sub.core, sub.at.assignment, coverage_price(sub, p), 0.0
    for k in range(sub.data.customers):
        row = np.uint64(p * sub.data.customers + k)
        total += min(paid[row], core.unserved[row] + coverage * sub.data.share[row]) * core.undecided[row]
    return total


@inlined_kernel
def _lowered(sub: Subproblems, p: int, shift: float) -> float:
    scenario = sub.tail[p]
    moved = sub.at.tilt[p] - shift * (scenario.most - scenario.least)
    return float(min(max(moved, scenario.least), scenario.most))


@inner_kernel
def project_tilts(sub: Subproblems) -> None:
    """Lower or raise all by one share of their ranges, until their mean is 1. It errs low, which is safe."""
    low, high = 0.0, 0.0
    for p, scenario in enumerate(sub.tail):
        if scenario.most > scenario.least:
            place = (sub.at.tilt[p] - scenario.least) / (scenario.most - scenario.least)
            low, high = min(low, place - 1), max(high, place)
    for _ in range(HALVINGS if len(sub.tail) else 0):
        shift, excess = (low + high) / 2, 0.0
        for p, scenario in enumerate(sub.tail):
            excess += scenario.probability * (_lowered(sub, p, shift) - 1)
        low, high = (shift, high) if excess > 0 else (low, shift)
    for p in range(len(sub.tail)):
        sub.at.tilt[p] = _lowered(sub, p, high)


@inner_kernel
def estimate_cost(sub: Subproblems, p: int, chosen: Ints) -> None:
    """The bound's slope in the scenario's weight, once its `Service` is added up."""
    scenario = sub.tail[p]
    total = scenario.forgone + paid_by_rows(sub, p) - coverage_price(sub, p) * sub.sums.service[p].missed
    for j in chosen:
        total += sub.sets.best[j * sub.data.assignments + p].value
    scenario.cost = total / scenario.probability if scenario.probability > 0 else 0.0


@inner_kernel
def write_tilt_subgradient(sub: Subproblems) -> None:
    """How far each cost lies above the tail's edge, over the mean distance from there."""
    low, high = math.inf, -math.inf
    for scenario in sub.tail:
        if scenario.probability > 0:
            low, high = min(low, scenario.cost), max(high, scenario.cost)
    for _ in range(ROUGH_HALVINGS):
        edge, above = (low + high) / 2, 0.0
        for scenario in sub.tail:
            above += scenario.probability * (scenario.cost > edge)
        low, high = (edge, high) if above > 1 - sub.level else (low, edge)
    spread = 0.0
    for scenario in sub.tail:
        spread += scenario.probability * abs(scenario.cost - high)
    for p, scenario in enumerate(sub.tail):
        sub.subgradient.tilt[p] = (scenario.cost - high) / spread if spread > 0 else 0.0
