"""A node's restricted master, and the known patterns that wait outside it."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.sparse import csc_array

from netdesign.colgen.columns import Column, Costed
from netdesign.colgen.covering.catalogue import Catalogue
from netdesign.colgen.covering.node import CoveringNode
from netdesign.colgen.master import Layout, Master, MasterSolution
from netdesign.colgen.pool import Pool
from netdesign.engines.program import Program
from netdesign.engines.run import SMALLEST_GAP
from netdesign.models.arrays import Floats, Ints
from netdesign.models.protocols import FREE

DRAWN = 30
"""The most patterns that enter from the pool at once."""

AT_ONCE = 256
"""The most patterns whose entries are held as one dense table."""


class Restricted(Pool):
    """The `master` over the patterns `first`, and a pool of those that are `waiting`.

    Good patterns of one group are mostly alike. What most of them use goes into the column of the group's
    count, and a pattern's column holds only how it differs. The LP is the same, and far sparser.
    """

    def __init__(
        self,
        program: Program,
        node: CoveringNode,
        catalogue: Catalogue,
        first: Ints,
        waiting: Ints,
        typical: float,
        boxed: bool,
    ) -> None:
        super().__init__(len(waiting))
        self._catalogue, self._noise = catalogue, SMALLEST_GAP * typical
        self._rows = rows = node.arrays(catalogue)
        self._most = np.where(rows.covering, rows.least, np.inf) if node.trims else None
        self._waiting, self._entries = waiting, catalogue.entries_of(waiting)
        self._costs, self._groups = catalogue.costs[waiting], catalogue.groups[waiting]
        if node.trims:
            # In a dive, more than is still needed counts for nothing. That shows dead ends far sooner.
            most = np.full(len(catalogue.keys), np.inf)
            most[rows.keys[rows.covering]] = rows.least[rows.covering]
            np.minimum(self._entries.amounts, most[self._entries.keys], out=self._entries.amounts)

        G, groups = len(node.limits), catalogue.groups[first]
        users = np.zeros((G, len(rows.keys)), np.int32)
        for at in range(0, len(first), AT_ONCE):
            owners, places = (abs(self._table(first[at : at + AT_ONCE])) == 1).nonzero()
            np.add.at(users, (groups[at + owners], places), 1)
        common = (2 * users > np.bincount(groups, minlength=G)[:, None]) & rows.plain & ~rows.counts
        self._common = common * rows.signs.astype(np.int8)
        """(groups, rows)"""
        self._shared = csc_array(self._common.T, dtype=float) if common.any() else None
        self._by_group = None if self._shared is None else self._shared.T

        free, exact = np.full(G, FREE), np.ones((G, 1), bool)
        layout = Layout(
            rows.least, np.zeros(G), free, exact, node.limits, typical, self._shared, equal=rows.equal
        )
        self.master = Master(program, layout, boxed)
        self.master.add(self.as_columns(first.tolist()))

    def _table(self, numbers: Ints) -> Floats:
        """(patterns, rows)"""
        table = self._rows.table(self._catalogue.entries_of(numbers))
        return table if self._most is None else np.minimum(table, self._most)

    def as_columns(self, numbers: Sequence[int]) -> Costed:
        columns = {}
        for at in range(0, len(numbers), AT_ONCE):
            some = np.array(numbers[at : at + AT_ONCE])
            table, groups = self._table(some), self._catalogue.groups[some]
            if self._shared is not None:
                table -= self._common[groups]
            filled = table != 0
            # A column may not be empty, so it then holds a zero.
            filled[:, 0] |= ~filled.any(axis=1)
            places, amounts = filled.nonzero()[1].astype(np.int32).tobytes(), table[filled].tobytes()
            spans = pairwise([0, *filled.sum(axis=1).cumsum().tolist()])
            own = groups.tolist(), some.tolist(), self._catalogue.costs[some].tolist()
            for (a, b), g, number, cost in zip(spans, *own, strict=True):
                columns[Column(g, g, places[4 * a : 4 * b], amounts[8 * a : 8 * b], number)] = cost
        return columns

    def entering(self, found: dict[int, float], levels: Floats) -> Costed:
        """Of patterns with these reduced costs, the groups' `levels` left out, those that would gain."""
        limit, groups = levels - self._noise, self._catalogue.groups
        columns = self.as_columns([k for k, reduced in found.items() if reduced < limit[groups[k]]])
        return {column: cost for column, cost in columns.items() if column not in self.master.columns}

    def take(self, solution: MasterSolution, tolerance: float | None = None) -> Costed:
        if not len(self._waiting):
            return {}
        paid = self._entries.worth(self._rows.prices(solution.duals, len(self._catalogue.keys)))
        reduced = self._costs - paid - self.levels(solution)[self._groups]
        best = (reduced < -(self._noise if tolerance is None else tolerance)).nonzero()[0]
        best = best[reduced[best].argsort(kind="stable")[:DRAWN]]
        self._costs[best] = np.inf
        return self.as_columns(self._waiting[best].tolist())

    def levels(self, solution: MasterSolution) -> Floats:
        """The duals of the groups' limits."""
        if self._by_group is None:
            return solution.block_duals
        duals: Floats = solution.block_duals - self._by_group @ solution.duals
        return duals
