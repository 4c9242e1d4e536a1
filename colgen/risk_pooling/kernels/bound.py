"""The terms of the bound L = c + Σ r_j X_j, as the shared ascent asks for them."""

import math
from typing import Any

from netdesign.colgen.relaxation.subproblems import EXACT, HEURISTIC, constant_term, price_site, project
from netdesign.colgen.risk_pooling.kernels.arrays import Scratch, Subproblems
from netdesign.colgen.risk_pooling.kernels.blocks import (
    concave_value,
    drifted_bound,
    linear_gain,
    required_value,
    write_gains,
)
from netdesign.colgen.risk_pooling.kernels.rough import rough_value
from netdesign.engines.compiling.dispatch import implements
from netdesign.engines.compiling.jit import inlined_kernel, inner_kernel
from netdesign.models.risk_pooling.design import UNSERVED
from netdesign.operations.risk_pooling import work
from netdesign.pricing.knapsack import KnapsackScratch
from netdesign.pricing.minimum_norm import Terms


@implements(project, Subproblems)
@inner_kernel
def keep_within_core(sub: Subproblems) -> None:
    """No π passes the cost of going unserved, nor that of a lane left out. So no such lane would gain."""
    paid, coverage, core = sub.at.assignment, sub.at.coverage[0], sub.core
    for row in range(len(paid)):
        wanted = math.inf if sub.sums.capped[row] else paid[row]
        paid[row] = min(wanted, core.reach[row], core.unserved[row] + coverage * sub.data.share[row])


@implements(constant_term, Subproblems)
@inner_kernel
def constant(sub: Subproblems) -> float:
    """Σπ, what the rows decided to go unserved cost, and ρ times the share that may go uncovered."""
    paid, coverage, core, unserved = (
        sub.at.assignment,
        sub.at.coverage[0],
        sub.core,
        sub.core.required[UNSERVED],
    )
    total = unserved.cost + coverage * (unserved.missed - sub.data.allowance)
    for row in range(len(paid)):
        total += min(paid[row], core.unserved[row] + coverage * sub.data.share[row]) * core.undecided[row]
    return float(total)


@inlined_kernel
def _block_value(
    sub: Subproblems,
    scratch: Scratch,
    knapsack: KnapsackScratch | None,
    pricer: Any,
    terms: Terms | None,
    block: int,
    accuracy: int,
) -> float:
    """numba leaves out a branch only for an argument that is None, so three of `scratch` come again."""
    if pricer is not None and accuracy == HEURISTIC:
        return rough_value(sub, scratch, knapsack, block)
    write_gains(sub, block, scratch.linear.gain)
    if pricer is None and terms is None:
        return -linear_gain(sub, scratch, knapsack, block, accuracy == EXACT)
    if accuracy == EXACT:
        return concave_value(sub, scratch, knapsack, pricer, terms, block)
    return drifted_bound(sub, block, scratch.linear.gain)


@implements(price_site, Subproblems)
@inner_kernel
def reduced_cost(sub: Subproblems, scratch: Scratch, j: int, accuracy: int) -> float:
    """r_j: the fixed cost, and the value of the site's block in each assignment."""
    P, total = sub.data.assignments, sub.data.fixed[j]
    for block in range(j * P, j * P + P):
        total += required_value(sub, block)
        total += _block_value(sub, scratch, scratch.knapsack, scratch.pricer, scratch.terms, block, accuracy)
    scratch.meter.work += P * work.BLOCK + sub.core.starts[j * P + P] - sub.core.starts[j * P]
    return float(total)
