"""Splitting demand among given sites by a linear program, where coverage or a shared assignment ties it.

Most customers stay on their cheapest lane. So the program's columns are moves from that lane to another, and
a move is added only once the duals ask for it. That keeps it small, however many lanes there are.
"""

import math

import numpy as np
from scipy.sparse import coo_array

from netdesign.engines.program import Program, Sense, Sparse
from netdesign.heuristics.risk_pooling.splitting import Prices, Split, Splitting
from netdesign.models.arrays import Bools, Floats, Ints

TYPICAL_COST = 1e3
"""Costs are rescaled so that a customer's is about this, whatever the currency."""

ROW_SCALE = 1e3
"""Every row is a share times this, so the engine's tolerance is well within that of the evaluation."""

NONE = 1e-10
"""A smaller share is rounding."""

FEW_LANES = 2000
"""A problem with no more starts with all its moves."""

PENALTY = 10.0
"""At first, passing a limit by all of it costs this many times as much as all customers typically do."""


class _Moves:
    """The program. Its first rows are the limits: the uncovered share, and each capacity. Each has a column
    for the excess over it. A customer gets a row with its first move, by which its moves add up to 1 at most.
    """

    def __init__(self, problem: Splitting, program: Program) -> None:
        self._problem, self._program, capacity = problem, program, problem.capacity
        self._per_unit = np.divide(1, capacity, out=np.zeros(capacity.shape), where=capacity > 0)
        self._cheapest = problem.costs.argmin(axis=1)
        self._limits = self._rows = 1 + capacity.size
        self._row_of = np.full(self._cheapest.shape, -1)
        self._lanes, self._extra_cost = np.empty((3, 0), np.int64), np.empty(0)
        """Of each move: its assignment, site and customer; and what it adds to the cost."""
        self._listed = np.arange(problem.costs.shape[1])[:, None] == self._cheapest[:, None]
        paid = problem.costs[np.isfinite(problem.costs) & (problem.costs > 0)]
        self._scale = self._cost_weight = TYPICAL_COST / float(np.median(paid) if len(paid) else 1)

        rows, entries = self._use(*np.nonzero(self._listed))
        used = np.bincount(rows.ravel(), entries.ravel(), self._limits)
        self._add_rows(np.append(problem.allowance, np.ones(capacity.size)) - used)
        zeros, excess = np.zeros(self._limits), Sparse.uniform(np.arange(self._limits)[:, None], -1.0)
        program.add_columns(zeros, zeros, zeros + np.inf, excess)
        if problem.costs.size <= FEW_LANES:
            self._add(np.isfinite(problem.costs) & ~self._listed)

    def _use(self, p: Ints, k: Ints, i: Ints) -> tuple[Ints, Floats]:
        """For each of these lanes: the limits' rows that it enters, and its share of each."""
        problem, per_unit = self._problem, self._per_unit
        rows = 1 + np.arange(per_unit.size).reshape(per_unit.shape)[p, k]
        missed = np.broadcast_to(problem.missed, problem.costs.shape)[p, k, i]
        return np.column_stack([0 * p, rows]), np.column_stack(
            [missed, problem.demand[p, :, i] * per_unit[p, k]]
        )

    def _add_rows(self, most: Floats) -> None:
        senses: list[Sense] = ["<"] * len(most)
        self._program.add_rows(senses, most * ROW_SCALE)

    def _add(self, marked: Bools) -> None:
        (p, k, i), new = np.nonzero(marked), marked.any(axis=1) & (self._row_of < 0)
        self._row_of[new], self._rows = self._rows + np.arange(new.sum()), self._rows + int(new.sum())
        self._add_rows(np.ones(new.sum()))
        (gained, taken), (left, freed) = self._use(p, k, i), self._use(p, self._cheapest[p, i], i)
        rows = np.column_stack([gained, left, self._row_of[p, i]])
        entries = np.column_stack([taken, -freed, np.ones(len(p))]) * ROW_SCALE
        places = rows.ravel(), np.arange(len(p)).repeat(rows.shape[1])
        matrix = coo_array((entries.ravel(), places), shape=(self._rows, len(p))).tocsc()
        matrix.eliminate_zeros()
        extra = self._problem.costs[p, k, i] - self._problem.costs[p, self._cheapest[p, i], i]
        self._program.add_columns(extra * self._cost_weight, 0 * extra, 0 * extra + np.inf, Sparse.of(matrix))
        self._lanes, self._extra_cost = (
            np.hstack([self._lanes, [p, k, i]]),
            np.append(self._extra_cost, extra),
        )
        self._listed |= marked

    def minimise(self, with_costs: bool, excess_cost: float) -> Prices | None:
        """Add moves until none improves, and return the last duals. None if the engine gives no answer."""
        problem, self._cost_weight = self._problem, self._scale * with_costs
        costs = np.append(np.full(self._limits, excess_cost), self._extra_cost * self._cost_weight)
        self._program.set_costs(np.arange(len(costs)), costs)
        while (found := self._program.solve()).x is not None and found.duals is not None:
            self.excess, self._moved = np.split(found.x.clip(min=0), [self._limits])
            duals = -found.duals[: self._limits].clip(max=0) * ROW_SCALE / self._scale
            prices = Prices(duals[1:].reshape(self._per_unit.shape) * self._per_unit, float(duals[0]))
            charged = problem.charged(prices, with_costs)
            least = charged.min(axis=1, keepdims=True)
            gains = least < charged.min(axis=1, keepdims=True, where=self._listed, initial=np.inf) * (
                1 - NONE
            )
            if not gains.any():
                return prices
            best = np.where(charged == least, problem.costs, np.inf).argmin(axis=1, keepdims=True)
            self._add(gains & (np.arange(charged.shape[1])[:, None] == best))
        return None

    def hold_excess(self) -> None:
        """Allow no more excess than the last solution has."""
        self._program.set_bounds(np.arange(self._limits), np.zeros(self._limits), self.excess)

    def shares(self) -> Floats:
        shares = np.zeros(self._problem.costs.shape)
        shares[tuple(self._lanes)] = np.where(self._moved > NONE, self._moved, 0.0)
        rest = 1 - shares.sum(axis=1, keepdims=True)
        np.put_along_axis(shares, self._cheapest[:, None], np.where(rest > NONE, rest, 0.0), axis=1)
        return np.asarray(shares / shares.sum(axis=1, keepdims=True))


def by_linear_program(problem: Splitting, program: Program) -> Split:
    """A penalty on the excess usually leaves none. If it does, the least excess shows whether any must be."""
    moves = _Moves(problem, program)
    prices = moves.minimise(True, PENALTY * TYPICAL_COST * problem.costs[:, 0].size / ROW_SCALE)
    if prices is not None and moves.excess.any():
        if (prices := moves.minimise(False, 1.0)) is None:
            return Split(-math.inf)
        if problem.refuted_by(prices):
            return Split(math.inf)
        moves.hold_excess()
        prices = moves.minimise(True, 0.0)
    return Split(-math.inf) if prices is None else Split(problem.bounds(prices), moves.shares())
