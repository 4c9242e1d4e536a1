"""The master's columns: from the relaxation's best sets, and from designs."""

from typing import NamedTuple, cast

import numpy as np

from netdesign.colgen.columns import Batch, Column, Costed
from netdesign.colgen.master import MasterSolution
from netdesign.colgen.risk_pooling.relaxation import PoolingRelaxation, Usage
from netdesign.models.arrays import Floats, Ints
from netdesign.models.linear_solution import UsedColumn
from netdesign.models.risk_pooling import RiskPoolingDesign
from netdesign.operations.demand import NO_ROW


class _Sets(NamedTuple):
    """Sets of rows that some blocks serve."""

    blocks: Ints
    costs: Floats
    missed: Floats
    loads: Floats
    """(sets, S)."""
    member_of: Ints
    rows: Ints
    shares: Floats
    """Each row that a set serves, and how much of it."""


class ColumnSource:
    """A column for each site and scenario if `split`, else for each site. A last site stands for unserved."""

    def __init__(self, relaxation: PoolingRelaxation, split: bool) -> None:
        self._relaxation, self._network = relaxation, relaxation.network
        self.blocks_per_site = self._network.shape[0] if split else 1
        self.row_numbers = relaxation.named(cast(Floats, np.arange(len(relaxation.at.flat))))
        """The master's row of each multiplier."""

    def _columns(self, sets: _Sets, joined: bool = True) -> Costed:
        """If `joined`, the sets that fall in one block of the master make one column."""
        (P, J, _), numbers, capacity = self._network.shape, self.row_numbers, self._network.data.capacity
        blocks = sets.blocks // (P // self.blocks_per_site)
        blocks, column = (
            np.unique(blocks, return_inverse=True) if joined else (blocks, np.arange(len(blocks)))
        )
        missed, members = np.bincount(column, sets.missed, len(blocks)), column[sets.member_of]
        # A column must have an entry, if only a zero.
        listed = np.flatnonzero((missed > 0) | (np.bincount(members, minlength=len(blocks)) == 0))
        entries = [
            (members, sets.rows, sets.shares),
            (listed, numbers.coverage.repeat(len(listed)), -missed[listed]),
        ]
        if numbers.capacity.size:
            k, s = np.nonzero((sets.loads > 0) & (sets.blocks < J)[:, None])
            entries.append(
                (
                    column[k],
                    numbers.capacity[sets.blocks[k], s],
                    -sets.loads[k, s] / capacity[sets.blocks[k], s],
                )
            )
        owners, rows, amounts = map(np.concatenate, zip(*entries, strict=True))
        order = np.lexsort((rows, owners))
        rows, amounts, ends = (
            rows[order].astype(np.int32),
            amounts[order],
            np.bincount(owners).cumsum().tolist(),
        )
        return {
            Column(
                block // self.blocks_per_site, block, rows[start:end].tobytes(), amounts[start:end].tobytes()
            ): cost
            for block, start, end, cost in zip(
                blocks.tolist(), [0, *ends], ends, np.bincount(column, sets.costs).tolist(), strict=False
            )
        }

    def priced(self, sites: Ints) -> Costed:
        """The best sets that the relaxation has just found for these sites."""
        data, core, (best, picks, _) = (
            self._network.data,
            self._relaxation.core,
            self._relaxation.subproblems.sets,
        )
        blocks = (sites[:, None] * data.assignments + np.arange(data.assignments)).ravel()
        blocks = blocks[best.count[blocks] + core.required.rows[blocks] > 0]
        sizes, required = best.count[blocks], core.required.take(blocks)
        k, ends = np.arange(len(blocks)).repeat(sizes), sizes.cumsum()
        lanes = picks[np.arange(len(k)) + (core.starts[blocks] - ends + sizes)[k]]
        rows, shares = core.rows[lanes], np.ones(len(k))
        shares[ends[sizes > 0] - 1] = best.last_share[blocks[sizes > 0]]

        def total(by_lane: Floats) -> Floats:
            return np.asarray(np.bincount(k, by_lane * shares, len(blocks)))

        costs = required.cost + total(core.costs[lanes]) + best.stock[blocks]
        missed = required.missed + (total(core.missed[lanes]) if len(core.missed) else 0.0)
        loads = core.required_demand.load[blocks] + np.column_stack([*map(total, data.demand.load[rows].T)])
        own = np.flatnonzero(required.own_row != NO_ROW)
        members = (
            np.append(k, own),
            np.append(rows, required.own_row[own]),
            np.append(shares, np.ones(len(own))),
        )
        return self._columns(_Sets(blocks, costs, missed.astype(float), loads, *members))

    def unserved(self) -> Costed:
        (P, J, n), data, costs = self._network.shape, self._network.data, self._relaxation.core.unserved
        rows = np.flatnonzero(costs < np.inf)
        members = np.arange(len(rows)), rows, np.ones(len(rows))
        sets = _Sets(J * P + rows // n, costs[rows], data.share[rows], data.demand.load[rows], *members)
        return self._columns(sets, joined=False)

    def of(self, design: RiskPoolingDesign) -> Costed:
        """The columns of a design, for a node that has decided no link."""
        network, (P, _, n), links = self._network, self._network.shape, design.links()
        data, met = network.data, (links.scenario < P) & (links.site >= 0)
        p, j, i, shares = links.scenario[met], links.site[met], links.customer[met], links.share[met]
        rows, (blocks, k) = p * n + i, np.unique(j * P + p, return_inverse=True)
        loads, stock = network.pools(rows, j, shares)
        costs = np.bincount(k, network.lanes.at(rows, j) * shares) + stock[blocks]
        missed = np.bincount(k, data.share[rows] * shares * (~data.covers[j, i] if network.covering else 0))
        return self._columns(_Sets(blocks, costs, missed.astype(float), loads[blocks], k, rows, shares))

    def links(self, solution: MasterSolution) -> Usage:
        """The rows and sites of the lanes that a solution uses, and how much."""
        batch, J = Batch(solution.used), self._network.shape[1]
        sites, weights = batch.sites.repeat(batch.sizes), np.repeat(list(solution.used.values()), batch.sizes)
        lanes = (batch.rows < self._network.rows) & (sites < J)
        pairs, index = np.unique((batch.rows * J + sites)[lanes], return_inverse=True)
        return Usage(
            pairs // J, pairs % J, np.bincount(index, (weights * batch.amounts)[lanes]).astype(float)
        )

    def readable(self, solution: MasterSolution) -> tuple[UsedColumn, ...]:
        """A column that serves part of a customer becomes two: one with it, and one without."""
        (P, J, n), columns = self._network.shape, []
        for column, weight in solution.used.items():
            rows, shares = np.frombuffer(column.rows, np.int32), np.frombuffer(column.amounts)
            for p in np.unique(rows[rows < P * n] // n).tolist() if column.site < J else ():
                levels = np.unique(shares[rows // n == p])
                for level, step in zip(levels, np.diff(levels, prepend=0).tolist(), strict=True):
                    customers = rows[(rows // n == p) & (shares >= level)] % n
                    columns.append(UsedColumn(column.site, p, tuple(customers.tolist()), weight * step))
        return tuple(sorted(columns))
