"""A node's restricted master, and the known patterns that wait outside it."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.sparse import csc_array

from netdesign.colgen.columns import Column, Costed
from netdesign.colgen.covering.catalogue import Catalogue
from netdesign.colgen.covering.node import CoveringNode, Terms
from netdesign.colgen.covering.store import Store
from netdesign.colgen.master import Layout, Master, MasterSolution
from netdesign.colgen.pool import Pool
from netdesign.engines.compiling.jit import kernel
from netdesign.engines.program import Program, Sparse
from netdesign.engines.run import SMALLEST_GAP
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.protocols import FREE

DRAWN = 30
"""The most patterns that enter from the pool at once."""

AT_ONCE = 256
"""The most patterns whose columns are made at once, with room for an entry in every row."""


@kernel
def _fill_columns(
    store: Store, numbers: Ints, terms: Terms, most: Floats, common: Any, uses: Floats, columns: Sparse
) -> None:
    """Each row's left side, up to its `most`, less what is `common` in the pattern's group.

    `uses` is zero before and after, and has a place for the key of every term.
    """
    size = columns.starts[0] = 0
    for k in range(len(numbers)):
        start, end = store.starts[numbers[k]], store.starts[numbers[k] + 1]
        for at in range(start, end):
            if store.keys[at] < len(uses):
                uses[store.keys[at]] = store.amounts[at]
        term = 0
        for row in range(len(most)):
            side = 0.0
            while term < len(terms.rows) and terms.rows[term] == row:
                side += terms.coefficients[term] * uses[terms.keys[term]]
                term += 1
            side = min(side, most[row]) - common[store.groups[numbers[k]], row]
            if side != 0:
                columns.rows[size], columns.values[size] = row, side
                size += 1
        if size == columns.starts[k]:
            # A column may not be empty, so it then holds a zero.
            columns.rows[size], columns.values[size] = 0, 0.0
            size += 1
        columns.starts[k + 1] = size
        for at in range(start, end):
            if store.keys[at] < len(uses):
                uses[store.keys[at]] = 0.0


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
        self._waiting, self._uses = waiting, np.zeros(len(catalogue.keys))
        # In a dive, more than is still needed counts for nothing. That shows dead ends far sooner.
        self._needed = node.needed(catalogue)
        self._most = np.where(rows.covering & node.trims, rows.least, np.inf)

        G = len(node.limits)
        self._common = np.zeros((G, len(rows.keys)), np.int8)
        """(groups, rows)"""
        self._common += self._mostly_used(first) * rows.signs.astype(np.int8)
        groups, places = self._common.nonzero()
        self._shared = groups, places, rows.signs[places]
        starts, shape = groups.searchsorted(np.arange(G + 1)), (len(rows.keys), G)
        shared = csc_array((rows.signs[places], places, starts), shape) if len(places) else None

        free, exact = np.full(G, FREE), np.ones((G, 1), bool)
        layout = Layout(rows.least, np.zeros(G), free, exact, node.limits, typical, shared, equal=rows.equal)
        self.master = Master(program, layout, boxed)
        self.master.add(self.as_columns(first.tolist()))

    def _mostly_used(self, numbers: Ints) -> Bools:
        """(groups, rows) where most of a group's patterns among these have an entry of 1 or -1."""
        groups, users = self._catalogue.groups[numbers], np.zeros(self._common.shape, np.intp)
        for at in range(0, len(numbers), AT_ONCE):
            starts, places, amounts = self._columns(numbers[at : at + AT_ONCE])
            owners, ones = groups[at : at + AT_ONCE].repeat(starts[1:] - starts[:-1]), abs(amounts) == 1
            np.add.at(users.ravel(), (owners * users.shape[1] + places)[ones], 1)
        sizes = np.bincount(groups, minlength=len(users))
        return (2 * users > sizes[:, None]) & self._rows.plain & ~self._rows.counts

    def _columns(self, numbers: Ints) -> Sparse:
        room, store = len(numbers) * len(self._most), self._catalogue.store
        places: Any = np.empty(room, np.int32)
        starts, _, amounts = columns = Sparse(np.empty(len(numbers) + 1, np.int64), places, np.empty(room))
        _fill_columns(store, numbers, self._rows.terms, self._most, self._common, self._uses, columns)
        return Sparse(starts, places[: starts[-1]], amounts[: starts[-1]])

    def as_columns(self, numbers: Sequence[int]) -> Costed:
        columns, store = {}, self._catalogue.store
        for at in range(0, len(numbers), AT_ONCE):
            some = np.array(numbers[at : at + AT_ONCE], np.int64)
            matrix = self._columns(some)
            places, amounts = matrix.rows.tobytes(), matrix.values.tobytes()
            own = store.groups[some].tolist(), some.tolist(), store.costs[some].tolist()
            for (a, b), g, number, cost in zip(pairwise(matrix.starts.tolist()), *own, strict=True):
                columns[Column(g, g, places[4 * a : 4 * b], amounts[8 * a : 8 * b], number)] = cost
        return columns

    def entering(self, found: dict[int, float], levels: Floats) -> Costed:
        """Of patterns with these reduced costs, the groups' `levels` left out, those that would gain."""
        level, group, held = levels.item, self._catalogue.store.groups.item, self.master.columns
        gaining = [k for k, reduced in found.items() if reduced < level(group(k)) - self._noise]
        return {column: cost for column, cost in self.as_columns(gaining).items() if column not in held}

    def take(self, solution: MasterSolution, tolerance: float | None = None) -> Costed:
        if not len(waiting := self._waiting):
            return {}
        reduced = self._catalogue.reduced(waiting, self._rows.prices(solution.duals, 0), self._needed)
        reduced -= self.levels(solution)[self._catalogue.store.groups[waiting]]
        best = (reduced < -(self._noise if tolerance is None else tolerance)).nonzero()[0]
        if not len(best):
            return {}
        best = best[reduced[best].argsort(kind="stable")[:DRAWN]]
        self._waiting = np.delete(waiting, best)
        return self.as_columns(waiting[best].tolist())

    def levels(self, solution: MasterSolution) -> Floats:
        """The duals of the groups' limits."""
        groups, places, signs = self._shared
        if not len(groups):
            return solution.block_duals
        return solution.block_duals - np.bincount(groups, signs * solution.duals[places], len(self._common))
