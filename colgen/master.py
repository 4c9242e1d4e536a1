"""The restricted set-covering master."""

from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from netdesign.colgen.columns import Batch, Column, Costed
from netdesign.engines.program import Program, Sense, Sparse
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.protocols import CLOSED, OPEN

ZERO = 1e-7
"""The engines' feasibility tolerance: a smaller weight is none."""

WHOLE = 10 * ZERO
"""A sum of weights this close to 0 or 1 is whole."""

TYPICAL_DUAL = 1e3
"""Costs are rescaled so that the mean dual is this. The engines' absolute tolerances then stand for
the same share of the cost, about 1e-10, in any currency."""

INTEGER_NODES = 200
"""The integer master is a heuristic. It is limited by nodes, as a limit on time would not repeat."""


def fractional(values: Floats) -> Bools:
    """Which values lie between 0 and 1."""
    return (values > WHOLE) & (values < 1 - WHOLE)


@dataclass(frozen=True, eq=False)
class MasterSolution:
    value: float
    open: Floats
    """(J,) X."""
    used: dict[Column, float]
    """The columns of positive weight."""
    duals: Floats
    """Of the covering rows. The integer master has none."""
    block_duals: Floats
    boxed: bool
    """Whether the box on the duals binds. Then the columns do not cover, and `value` is too low."""

    @property
    def integral(self) -> bool:
        """Whether X and Y are whole, so that rounding loses nothing."""
        return not fractional(self.open).any() and not fractional(self.links()[2]).any()

    def links(self) -> tuple[Ints, Ints, Floats]:
        """The (row, site) pairs that the solution uses, and the weight Y of each."""
        batch, sites = Batch(self.used), len(self.open)
        pairs, index = np.unique(batch.rows * sites + batch.sites.repeat(batch.sizes), return_inverse=True)
        weights = np.bincount(index, np.repeat(list(self.used.values()), batch.sizes))
        return pairs // sites, pairs % sites, weights.astype(np.float64)

    def reduced_costs(self, columns: Costed) -> Floats:
        batch = Batch(columns)
        paid = batch.total(self.duals[batch.rows] * batch.amounts) + self.block_duals[batch.blocks]
        return np.fromiter(columns.values(), np.float64, len(columns)) - paid


@dataclass(frozen=True, eq=False)
class Layout:
    """What a master is made of, apart from its columns."""

    demand: Floats
    """The least cover of each row."""
    fixed_cost: Floats
    state: Ints
    exact: Bools
    """(J, blocks per site): whether an open site must pick a column there, having a required customer."""
    most_open: Floats
    """(J,) the upper bound on X."""
    typical_dual: float
    site_entries: Any = None
    """If X has entries in those rows: a SciPy matrix of them, in compressed columns."""
    hard_rows: int = 0
    """So many of the last rows get no box."""
    equal: Bools | None = None
    """The rows that must be met exactly, whose duals have either sign."""
    most_use: float = np.inf
    """More than any column's weight in a solution. With such bounds a basis stays dual feasible through new
    columns and a new box, and the dual simplex method is several times faster than the primal."""


class Master:
    """min Σ f X + Σ cost·z, with every row covered and, for each block of a site, Σ z ≤ X.

    Variables, in order: X; if `boxed`, a shortfall and a surplus for each row, whose prices keep the
    duals in a box; then the columns z.
    """

    def __init__(self, program: Program, layout: Layout, boxed: bool) -> None:
        self._program, self._layout = program, layout
        self._scale = TYPICAL_DUAL / layout.typical_dual
        self.columns: Costed = {}
        self._sites = np.flatnonzero(layout.state != CLOSED)
        rows, sites, per_site = len(layout.demand), len(self._sites), layout.exact.shape[1]

        self._blocks = (self._sites[:, None] * per_site + np.arange(per_site)).ravel()
        self._block_row = np.full(layout.exact.size, -1)
        self._block_row[self._blocks] = rows + np.arange(len(self._blocks))
        equal = np.zeros(rows, np.bool_) if layout.equal is None else layout.equal
        self._least_duals = np.where(equal, -np.inf, 0.0)
        covering: list[Sense] = ["=" if each else ">" for each in equal.tolist()]
        linking: list[Sense] = ["=" if exact else "<" for exact in layout.exact[self._sites].ravel()]
        program.add_rows(covering + linking, np.append(layout.demand, np.zeros(len(linking))))

        ties = Sparse.uniform(self._block_row[self._blocks].reshape(sites, per_site), -1.0)
        if layout.site_entries is not None:
            more = layout.site_entries[:, self._sites]
            places = ties.starts[:-1].repeat(np.diff(more.indptr))
            entries = np.insert(ties.rows, places, more.indices), np.insert(ties.values, places, more.data)
            ties = Sparse(ties.starts + more.indptr, *entries)
        program.add_columns(layout.fixed_cost[self._sites] * self._scale, *self._limits(layout.state), ties)
        rows -= layout.hard_rows
        self._box = sites + np.arange(2 * rows * boxed)
        for sign in (1.0, -1.0) * boxed:
            # They stay at zero until `set_box` prices them.
            zeros = np.zeros(rows)
            program.add_columns(zeros, zeros, zeros, Sparse.uniform(np.arange(rows)[:, None], sign))
        self._first = sites + len(self._box)
        self._box_on = False
        if boxed and layout.most_use < np.inf:
            program.prefer_dual_simplex()

    def _limits(self, state: Ints) -> tuple[Floats, Floats]:
        own = state[self._sites]
        return (own == OPEN) * 1.0, np.where(own == CLOSED, 0.0, self._layout.most_open[self._sites])

    def fix_sites(self, state: Ints) -> None:
        """Apply newly decided sites, and drop the columns of the closed ones."""
        self._program.set_bounds(np.arange(len(self._sites)), *self._limits(state))
        self.remove(state[Batch(self.columns).sites] == CLOSED)

    def add(self, columns: Costed) -> int:
        """Add the columns that are not here yet, and count them."""
        new = {column: cost for column, cost in columns.items() if column not in self.columns}
        if count := len(new):
            batch = Batch(new)
            # Each column's entries, and then a 1 in its block's row.
            starts = batch.starts + np.arange(count + 1)
            rows, entries = self._block_row[batch.blocks].repeat(batch.sizes + 1), np.ones(starts[-1])
            own = np.arange(len(batch.rows)) + np.arange(count).repeat(batch.sizes)
            rows[own], entries[own] = batch.rows, batch.amounts
            matrix = Sparse(starts, rows, entries)
            costs = np.array(list(new.values())) * self._scale
            self._program.add_columns(costs, np.zeros(count), np.full(count, self._layout.most_use), matrix)
            self.columns |= new
        return count

    def remove(self, marked: Bools) -> Costed:
        """Take out the marked columns, and return them."""
        gone = dict(compress(self.columns.items(), marked.tolist()))
        if gone:
            self._program.delete_columns(self._first + np.flatnonzero(marked))
            self.columns = dict(compress(self.columns.items(), (~marked).tolist()))
        return gone

    def set_box(self, lower: Floats, upper: Floats) -> None:
        """Keep the covering rows' duals between these."""
        self._program.set_costs(self._box, np.append(upper, -lower) * self._scale)
        self._switch_box(True)

    def lift_box(self) -> None:
        self._switch_box(False)

    def _switch_box(self, on: bool) -> None:
        if on != self._box_on:
            self._box_on, size = on, len(self._box)
            most = self._layout.most_use * len(self._layout.state)
            self._program.set_bounds(self._box, np.zeros(size), np.full(size, most if on else 0.0))

    def solve(self) -> MasterSolution | None:
        """Solve the LP. None if the run stops first, or the columns cannot cover the rows."""
        found = self._program.solve()
        if found.x is None or found.duals is None:
            return None
        rows = len(self._layout.demand)
        by_block = np.zeros(len(self._block_row))
        by_block[self._blocks] = found.duals[rows:]
        return self._read(found.x, found.value, np.maximum(found.duals[:rows], self._least_duals), by_block)

    def value_with(self, surcharges: Floats) -> float:
        """The LP's value if the columns cost so much more; -inf if it is not solved. The costs go back."""
        changed = np.flatnonzero(surcharges)
        costs = np.fromiter(self.columns.values(), np.float64, len(self.columns))[changed]
        self._program.set_costs(self._first + changed, (costs + surcharges[changed]) * self._scale)
        found = self._program.solve()
        self._program.set_costs(self._first + changed, costs * self._scale)
        return -np.inf if found.x is None else found.value / self._scale

    def solve_integer(
        self, gap: float, node_limit: int = INTEGER_NODES, whole_columns: bool = True
    ) -> MasterSolution | None:
        """The best design found among the columns, if any. Without `whole_columns`, only its X is told."""
        whole = np.arange(self._first + len(self.columns) * whole_columns)
        found = self._program.solve_integer(whole, gap, node_limit)
        return None if found.x is None else self._read(found.x.round(), found.value, *np.empty((2, 0)))

    def _read(self, x: Floats, value: float, duals: Floats, by_block: Floats) -> MasterSolution:
        opened, z = np.zeros(len(self._layout.state)), x[self._first :]
        opened[self._sites] = x[: len(self._sites)].clip(0, 1)
        columns, positive = list(self.columns), (z > ZERO).nonzero()[0]
        used = dict(zip(map(columns.__getitem__, positive.tolist()), z[positive].tolist(), strict=True))
        boxed, scale = bool((x[self._box] > ZERO).any()), self._scale
        return MasterSolution(value / scale, opened, used, duals / scale, by_block / scale, boxed)
