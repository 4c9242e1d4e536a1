"""A node's restricted master, and the known patterns that wait outside it."""

from collections.abc import Iterable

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
        matrix, G = catalogue.matrix(), len(node.limits)
        self._most = np.full(len(rows.keys), np.inf)
        self._waiting, self._matrix = waiting, matrix[waiting]
        if node.trims:
            # In a dive, more than is still needed counts for nothing. That shows dead ends far sooner.
            demands, most = rows.covering, np.full(len(catalogue.keys), np.inf)
            most[rows.keys[demands]] = self._most[demands] = rows.least[demands]
            self._matrix.data = np.minimum(self._matrix.data, most[self._matrix.indices])
        self._costs, self._groups = catalogue.costs[waiting], catalogue.groups[waiting]

        groups = catalogue.groups[first]
        members = csc_array((np.ones(len(first)), groups, np.arange(len(first) + 1)), shape=(G, len(first)))
        common = (members @ (matrix[first] == 1)).tocsr()[:, rows.keys]
        sizes = np.bincount(groups, minlength=G).repeat(np.diff(common.indptr))
        common.data = (2 * common.data > sizes) * rows.signs[common.indices]
        common.eliminate_zeros()
        self._common, self._scratch = common, np.zeros(len(catalogue.keys))

        free, exact = np.full(G, FREE), np.ones((G, 1), bool)
        layout = Layout(
            rows.least, np.zeros(G), free, exact, node.limits, typical, common.T, equal=rows.equal
        )
        self.master = Master(program, layout, boxed)
        self.master.add(self.as_columns(first.tolist()))

    def as_columns(self, numbers: Iterable[int]) -> Costed:
        catalogue, rows, common, columns = self._catalogue, self._rows, self._common, {}
        if len(self._scratch) < len(catalogue.keys):
            self._scratch = np.zeros(2 * len(catalogue.keys))
        scratch, groups, costs = self._scratch, catalogue.groups, catalogue.costs
        for number in numbers:
            (keys, amounts), g = catalogue.entries(number), int(groups[number])
            scratch.put(keys, amounts)
            entries, shared = (
                np.minimum(rows.sides(scratch), self._most),
                slice(common.indptr[g], common.indptr[g + 1]),
            )
            scratch.put(keys, 0.0)
            entries[common.indices[shared]] -= common.data[shared]
            # A column may not be empty, so it then holds a zero.
            places = found if len(found := entries.nonzero()[0]) else np.zeros(1, np.int64)
            column = Column(g, g, places.astype(np.int32).tobytes(), entries[places].tobytes(), number)
            columns[column] = float(costs[number])
        return columns

    def entering(self, found: dict[int, float], levels: Floats) -> Costed:
        """Of patterns with these reduced costs, the groups' `levels` left out, those that would gain."""
        limit, groups = levels - self._noise, self._catalogue.groups
        columns = self.as_columns(k for k, reduced in found.items() if reduced < limit[groups[k]])
        return {column: cost for column, cost in columns.items() if column not in self.master.columns}

    def take(self, solution: MasterSolution, tolerance: float | None = None) -> Costed:
        prices = self._rows.prices(solution.duals, self._matrix.shape[1])
        reduced = self._costs - self._matrix @ prices - self.levels(solution)[self._groups]
        best = np.flatnonzero(reduced < -(self._noise if tolerance is None else tolerance))
        best = best[np.argsort(reduced[best], kind="stable")[:DRAWN]]
        self._costs[best] = np.inf
        return self.as_columns(self._waiting[best].tolist())

    def levels(self, solution: MasterSolution) -> Floats:
        """The duals of the groups' limits."""
        duals: Floats = solution.block_duals - self._common @ solution.duals
        return duals
