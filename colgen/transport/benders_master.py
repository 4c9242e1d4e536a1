"""The Benders master: location and allocation, with each depot's saving from routes held down by cuts."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from netdesign.colgen.transport.benders_cuts import Cut
from netdesign.engines.program import Program, Sense, Sparse
from netdesign.models.arrays import Bools, Floats
from netdesign.operations.transport.sample import Sample

BREACH = 1e-7
"""In the master's unit. An engine would not notice a cut that is broken by less."""


class Allocation(NamedTuple):
    """A solution of the master."""

    loss: float
    x: Floats
    """The depots' variables, and then the links'."""
    open: Floats
    share: Floats
    """(L, P)."""
    saving: Floats


def location_rows(allowed: Bools) -> tuple[sparse.csc_array, list[Sense], Floats]:
    """The paper's (7) and (8), over the depots' variables and then those of the allowed links."""
    (L, P), (depots, points) = allowed.shape, np.nonzero(allowed)
    links, ones = np.arange(len(depots)), np.ones(len(depots))
    rows, columns = (
        np.concatenate([points, P + links, P + links]),
        np.concatenate([L + links, L + links, depots]),
    )
    matrix = sparse.csc_array(
        (np.concatenate([ones, ones, -ones]), (rows, columns)), (P + len(links), L + len(links))
    )
    senses: list[Sense] = ["=" if row < P else "<" for row in range(matrix.shape[0])]
    return matrix, senses, np.append(np.ones(P), 0 * ones)


class BendersMaster:
    """Minimises the loss. Money is in `unit`s, and a point's loss counts from that at its best depot."""

    def __init__(self, sample: Sample, program: Program, unit: float) -> None:
        self._program, self._unit, self._allowed = program, unit, sample.problem.allowed
        least, depots = sample.lone_loss.min(axis=0), len(self._allowed)
        self._offset = float(least.sum())
        matrix, senses, rhs = location_rows(self._allowed)
        self.size = matrix.shape[1]
        self._column = depots - 1 + self._allowed.cumsum().reshape(self._allowed.shape)
        self._fixed: dict[int, float] = {}
        costs = np.append(sample.problem.fixed_cost, (sample.lone_loss - least)[self._allowed]) / unit
        program.add_rows(senses, rhs)
        program.add_columns(costs, np.zeros(self.size), np.ones(self.size), Sparse.of(matrix))
        nothing = Sparse.uniform(np.empty((depots, 0), np.int64), 0)
        program.add_columns(-np.ones(depots), np.zeros(depots), np.full(depots, np.inf), nothing)
        # Routes cannot save more than all that the remainders would cost alone.
        self.add([Cut(depot, 0.0, sample.lone_charges[1, depot], 0) for depot in range(depots)])

    def add(self, cuts: list[Cut], at: Allocation | None = None) -> int:
        """Add the cuts that a solution breaks, or all, and return their number."""
        added = 0
        for cut in cuts:
            if at is not None:
                allows = cut.constant * at.open[cut.depot] + cut.prices @ at.share[cut.depot]
                if at.saving[cut.depot] - allows <= BREACH * self._unit:
                    continue
            points = np.flatnonzero(cut.prices)
            columns = np.append([self.size + cut.depot, cut.depot], self._column[cut.depot, points])
            values = np.append([-self._unit, cut.constant], cut.prices[points]) / self._unit
            self._program.add_cuts(Sparse(np.array([0, len(columns)]), columns, values), np.zeros(1))
            added += 1
        return added

    def fix(self, values: dict[int, float]) -> None:
        """Fix these entries of x, and free all others."""
        changed = np.array(sorted(self._fixed.keys() | values.keys()), np.int64)
        lower, upper = (np.array([values.get(k, free) for k in changed.tolist()]) for free in (0.0, 1.0))
        self._program.set_bounds(changed, lower, upper)
        self._fixed = values

    def solve(self) -> Allocation | None:
        """None if the run has stopped, or the engine has failed."""
        found = self._program.solve()
        if found.x is None:
            return None
        x, share = found.x[: self.size].clip(0, 1), np.zeros(self._allowed.shape)
        share[self._allowed] = x[len(share) :]
        loss = self._offset + self._unit * found.value
        return Allocation(loss, x, x[: len(share)], share, self._unit * found.x[self.size :])
