"""Splitting demand among given sites by a linear program, where coverage or a shared assignment ties it."""

import math

import numpy as np
from scipy.sparse import coo_array

from netdesign.engines.program import Program, Sense, Sparse
from netdesign.heuristics.risk_pooling.core.splitting import Prices, Split, Splitting
from netdesign.models.arrays import Floats

TYPICAL_COST = 1e3
"""Costs are rescaled so that a customer's is about this, whatever the currency."""

ROW_SCALE = 1e3
"""Every row is a share times this, so the engine's tolerance is well within that of the evaluation."""

NONE = 1e-10
"""A smaller share is rounding."""


def by_linear_program(problem: Splitting, program: Program) -> Split:
    """Its rows serve each demand, then limit the uncovered share, and then fill each capacity."""
    (P, _, n), capacity = problem.costs.shape, problem.capacity
    p, k, i = lanes = np.nonzero(np.isfinite(problem.costs))
    demands, count = P * n, len(p)
    per_unit = np.divide(1, capacity, out=np.zeros(capacity.shape), where=capacity > 0)
    load_rows = demands + 1 + np.arange(capacity.size).reshape(capacity.shape)
    rows = np.column_stack([p * n + i, np.full(count, demands), load_rows[p, k]])
    missed = np.broadcast_to(problem.missed, problem.costs.shape)[lanes]
    entries = np.column_stack([np.ones(count), missed, problem.demand[p, :, i] * per_unit[p, k]])
    limits = np.concatenate([np.ones(demands), [problem.allowance], np.ones(capacity.size)])
    places = rows.ravel(), np.arange(count).repeat(rows.shape[1])
    matrix = coo_array((entries.ravel() * ROW_SCALE, places), shape=(len(limits), count)).tocsc()
    matrix.eliminate_zeros()
    equal: list[Sense] = ["="] * demands
    at_most: list[Sense] = ["<"] * (len(limits) - demands)
    program.add_rows(equal + at_most, limits * ROW_SCALE)
    program.add_columns(np.zeros(count), np.zeros(count), np.full(count, np.inf), Sparse.of(matrix))

    def prices(duals: Floats, scale: float) -> Prices:
        own = -duals[demands:].clip(max=0) * ROW_SCALE / scale
        return Prices(own[1:].reshape(capacity.shape) * per_unit, float(own[0]))

    # A first phase lets each limit be passed at a price. If one must be, its duals prove that.
    excess = Sparse.uniform(np.arange(demands, len(limits))[:, None], -1.0)
    zeros = np.zeros(len(at_most))
    program.add_columns(zeros + 1, zeros, zeros + np.inf, excess)
    if (found := program.solve()).x is None or found.duals is None:
        return Split(-math.inf)
    if problem.refuted_by(prices(found.duals, 1.0)):
        return Split(math.inf)
    cost = problem.costs[lanes]
    scale = TYPICAL_COST / float(np.median(cost[cost > 0]) if cost.any() else 1)
    program.set_bounds(count + np.arange(len(zeros)), zeros, found.x[count:].clip(min=0))
    program.set_costs(np.arange(count + len(zeros)), np.append(cost * scale, zeros))
    if (found := program.solve()).x is None or found.duals is None:
        return Split(-math.inf)
    shares = np.zeros(problem.costs.shape)
    shares[lanes] = np.where(found.x[:count] > NONE, found.x[:count], 0.0)
    return Split(problem.bound(prices(found.duals, scale)), shares / shares.sum(axis=1, keepdims=True))
