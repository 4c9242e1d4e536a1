"""Splitting demand among given sites by a linear program, where coverage or a shared assignment ties it."""

import math

import numpy as np
from scipy.sparse import coo_array

from netdesign.engines.program import Program, Sense, Sparse
from netdesign.models.arrays import Floats, Ints
from netdesign.operations.risk_pooling.limits import ConstrainedNetwork

TYPICAL_COST = 1e3
"""Costs are rescaled so that a customer's is about this, whatever the currency."""

ROW_SCALE = 1e3
"""Every row is a share times this, so the engine's tolerance is well within that of the evaluation."""

NONE = 1e-10
"""A smaller share is rounding."""


def best_shares(
    network: ConstrainedNetwork, sites: Ints, costs: Floats, program: Program
) -> tuple[float, Floats] | None:
    """The least cost, or inf, and the design's splits. None if the engine gives no answer.

    `costs` is (P, sites + 1, I), with going unserved last.
    """
    limits, (P, _, n), m = network.limits, network.shape, len(sites)
    p, k, i = np.nonzero(np.isfinite(costs))
    rows, met, S = p * n + i, np.flatnonzero(k < m), limits.capacity.shape[1]
    capacity = network.problem.capacity.reshape(P, S, -1)[:, :, sites].swapaxes(1, 2)
    unit = np.where(np.isfinite(capacity) & (capacity > 0), capacity, limits.amounts[:, 0::2].max() or 1)
    covered = np.zeros(len(rows), np.bool_)
    covered[met] = limits.covers[sites[k[met]], i[met]] if network.covering else True
    loads = limits.amounts[rows[met], 0::2] / unit[p[met], k[met]] * np.isfinite(capacity[p[met], k[met]])
    entries = np.concatenate([np.ones(len(rows)), limits.share[rows] * ~covered, loads.ravel()])
    load_rows = P * n + 1 + (p[met] * m + k[met])[:, None] * S + np.arange(S)
    places = np.concatenate([rows, np.full(len(rows), P * n), load_rows.ravel()])
    columns = np.concatenate([np.tile(np.arange(len(rows)), 2), met.repeat(S)])
    bounds = np.concatenate([np.ones(P * n), [1 - network.problem.coverage], (capacity > 0).ravel()])
    matrix = coo_array((entries * ROW_SCALE, (places, columns)), shape=(len(bounds), len(rows))).tocsc()
    matrix.eliminate_zeros()
    equal: list[Sense] = ["="] * (P * n)
    at_most: list[Sense] = ["<"] * (len(bounds) - P * n)
    program.add_rows(equal + at_most, bounds * ROW_SCALE)
    zeros, ones = np.zeros(len(rows)), np.ones(P * n)
    program.add_columns(zeros, zeros, zeros + 1, Sparse.of(matrix))

    # An engine's "infeasible" is not trusted, so a first phase finds the least that must be left out.
    program.add_columns(ones, 0 * ones, ones, Sparse.uniform(np.arange(P * n)[:, None], ROW_SCALE))
    if (found := program.solve()).x is None:
        return None
    if found.value > 10 * NONE:
        return math.inf, np.empty((0, 4))
    cost = costs[p, k, i]
    program.set_bounds(len(rows) + np.arange(P * n), 0 * ones, 0 * ones)
    program.set_costs(
        np.arange(len(rows)), cost * TYPICAL_COST / (np.median(cost[cost > 0]) if cost.any() else 1)
    )
    if (x := program.solve().x) is None:
        return None
    shares = np.where(x[: len(rows)] > NONE, x[: len(rows)], 0.0)
    shares /= np.bincount(rows, shares)[rows]
    used = met[shares[met] > 0]
    splits = np.column_stack([p[used], sites[k[used]], i[used], shares[used]])
    return float((cost * shares).sum()), splits
