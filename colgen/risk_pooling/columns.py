"""The master's columns: from the relaxation's best sets, and from designs."""

import numpy as np

from netdesign.colgen.columns import Batch, Column, Costed
from netdesign.colgen.master import MasterSolution
from netdesign.colgen.risk_pooling.relaxation import PoolingRelaxation, Usage
from netdesign.models.arrays import Floats, Ints
from netdesign.models.linear_solution import UsedColumn
from netdesign.models.risk_pooling import RiskPoolingDesign
from netdesign.operations.risk_pooling.core import NO_ROW


class ColumnSource:
    """A column for each site and scenario if `split`, else for each site. A last site stands for unserved."""

    def __init__(self, relaxation: PoolingRelaxation, split: bool) -> None:
        self._relaxation, self._network = relaxation, relaxation.network
        self.blocks_per_site = self._network.shape[0] if split else 1
        self.row_numbers = relaxation.named(np.arange(len(relaxation.at.flat), dtype=np.int32))
        """The master's row of each multiplier."""

    def _column(self, site: int, p: int, rows: Ints, shares: Floats, missed: float, loads: Floats) -> Column:
        network, numbers, order = self._network, self.row_numbers, rows.argsort()
        places, amounts = (
            [numbers.assignment[rows[order]], numbers.coverage],
            [shares[order], np.array([-missed])],
        )
        if numbers.capacity.size and site < network.shape[1]:
            places.append(numbers.capacity[site])
            amounts.append(-np.divide(loads, network.data.capacity[site], out=0 * loads, where=loads > 0))
        block = site * self.blocks_per_site + p % self.blocks_per_site
        return Column(site, block, np.concatenate(places).tobytes(), np.concatenate(amounts).tobytes())

    def priced(self, sites: Ints) -> Costed:
        """The best sets that the relaxation has just found for these sites."""
        (data, core, _, _, sets, _), columns = self._relaxation.subproblems, Costed()
        required, best, P = core.required, sets.best, data.assignments
        for j in sites.tolist():
            for blocks in j * P + np.arange(P).reshape(self.blocks_per_site, -1):
                if not (sizes := best.count[blocks]).any() and not required.rows[blocks].any():
                    continue
                lanes = np.concatenate(
                    [sets.picks[core.starts[b] :][:n] for b, n in zip(blocks, sizes, strict=True)]
                )
                shares, rows = np.ones(len(lanes)), core.rows[lanes].astype(np.int64)
                shares[sizes.cumsum()[sizes > 0] - 1] = best.last_share[blocks[sizes > 0]]
                cost = required.cost[blocks].sum() + core.costs[lanes] @ shares + best.stock[blocks].sum()
                missed = required.missed[blocks].sum() + (
                    core.missed[lanes] @ shares if len(core.missed) else 0.0
                )
                loads = core.required_demand.load[blocks].sum(axis=0) + shares @ data.demand.load[rows]
                own = required.own_row[blocks][required.own_row[blocks] != NO_ROW]
                rows, shares = np.append(rows, own), np.append(shares, np.ones(len(own)))
                columns[self._column(j, int(blocks[0]) % P, rows, shares, missed, loads)] = float(cost)
        return columns

    def unserved(self) -> Costed:
        costs, (_, J, n) = self._relaxation.core.unserved, self._network.shape
        share, one = self._network.data.share, np.ones(1)
        rows = np.flatnonzero(costs < np.inf).tolist()
        return {self._column(J, r // n, np.array([r]), one, share[r], one): float(costs[r]) for r in rows}

    def of(self, design: RiskPoolingDesign) -> Costed:
        """The columns of a design, for a node that has decided no link."""
        network, (P, J, n), columns, links = self._network, self._network.shape, Costed(), design.links()
        data, met = network.data, (links.scenario < P) & (links.site >= 0)
        p, j, i, share = links.scenario[met], links.site[met], links.customer[met], links.share[met]
        rows = p * n + i
        loads, variances = (each[rows] * share[:, None] for each in (data.demand.load, data.demand.variance))
        lanes = network.lanes.at(rows, j) * share
        missed = data.share[rows] * share * (~data.covers[j, i] if network.covering else 0)
        pools = np.zeros((2, P, J, network.scenarios_each))
        np.add.at(pools[0], (p, j), loads)
        np.add.at(pools[1], (p, j), variances)
        stock = network.stock_cost(*pools.swapaxes(2, 3).reshape(2, -1, J))
        stock = stock.reshape(P, -1, J).sum(axis=1) * (not network.linear)
        blocks = j * self.blocks_per_site + p % self.blocks_per_site
        for block in np.unique(blocks).tolist():
            site, k = block // self.blocks_per_site, np.flatnonzero(blocks == block)
            column = self._column(site, p[k[0]], rows[k], share[k], missed[k].sum(), loads[k].sum(axis=0))
            columns[column] = float(lanes[k].sum() + stock[np.unique(p[k]), site].sum())
        return columns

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
