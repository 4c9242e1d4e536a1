"""Columns under constraints. Their rows are those of the relaxation's duals, so they carry amounts."""

import numpy as np

from netdesign.colgen.columns import Batch, Column, Costed
from netdesign.colgen.master import MasterSolution
from netdesign.colgen.risk_pooling.core.node import Usage
from netdesign.colgen.risk_pooling.core.relaxation import Relaxation
from netdesign.models.arrays import Floats, Ints
from netdesign.models.risk_pooling import RiskPoolingDesign
from netdesign.operations.risk_pooling.core import COST, COUNT, MISSED, SUMS


class ColumnSource:
    """A column for each site and scenario if `split`, else for each site. A last site stands for unserved."""

    def __init__(self, relaxation: Relaxation, split: bool) -> None:
        self._relaxation, self._network = relaxation, relaxation.network
        self.blocks_per_site = self._network.shape[0] if split else 1

    def _column(self, site: int, p: int, rows: Ints, shares: Floats, missed: float, loads: Floats) -> Column:
        network, order = self._network, rows.argsort()
        places, amounts = np.append(rows[order], network.rows), np.append(shares[order], -missed)
        if self._relaxation.trials.size > network.rows + 1 and site < network.shape[1]:
            used = np.divide(loads, network.limits.capacity[site], out=0 * loads, where=loads > 0)
            places = np.append(places, network.rows + 1 + site * len(loads) + np.arange(len(loads)))
            amounts = np.append(amounts, -used)
        block = site * self.blocks_per_site + p % self.blocks_per_site
        return Column(site, block, places.astype(np.int32).tobytes(), amounts.tobytes())

    def _groups(self) -> Ints:
        """The scenarios of each of a site's columns."""
        return np.arange(self._network.shape[0]).reshape(self.blocks_per_site, -1)

    def priced(self, sites: Ints) -> Costed:
        """The best sets that the relaxation has just found for these sites."""
        core, prices, limits = (
            self._relaxation.trials.core,
            self._relaxation.trials.prices,
            self._network.limits,
        )
        columns: Costed = {}
        for j in sites.tolist():
            for scenarios in self._groups():
                blocks = j * self._network.shape[0] + scenarios
                base, sizes = core.base[blocks].sum(axis=0), prices.size[blocks]
                if not sizes.any() and not base[COUNT]:
                    continue
                lanes = np.concatenate([prices.picks[core.starts[b] :][: prices.size[b]] for b in blocks])
                shares, rows = np.ones(len(lanes)), core.rows[lanes].astype(np.int64)
                shares[sizes.cumsum()[sizes > 0] - 1] = prices.part[blocks[sizes > 0]]
                cost = base[COST] + (core.costs[lanes] * shares).sum() + prices.stock[blocks].sum()
                missed = base[MISSED] + ((core.missed[lanes] * shares).sum() if len(core.missed) else 0.0)
                loads = base[SUMS::2] + (limits.amounts[rows, 0::2] * shares[:, None]).sum(axis=0)
                own = core.own[blocks][core.own[blocks] >= 0]
                rows, shares = np.append(rows, own), np.append(shares, np.ones(len(own)))
                columns[self._column(j, int(scenarios[0]), rows, shares, missed, loads)] = float(cost)
        return columns

    def unserved(self) -> Costed:
        costs, (_, J, n) = self._relaxation.trials.core.unserved, self._network.shape
        share, one = self._network.limits.share, np.ones(1)
        rows = np.flatnonzero(costs < np.inf).tolist()
        return {self._column(J, r // n, np.array([r]), one, share[r], one): float(costs[r]) for r in rows}

    def of(self, design: RiskPoolingDesign) -> Costed:
        """The columns of a design, for a node that has decided no link."""
        network, (P, J, n), columns = self._network, self._network.shape, Costed()
        problem, links = network.problem, design.links()
        met = (links.scenario < P) & (links.site >= 0)
        p, j, i, share = links.scenario[met], links.site[met], links.customer[met], links.share[met]
        rows, amounts = p * n + i, network.limits.amounts[p * n + i] * share[:, None]
        lanes = network.lanes[p, j, i] * network.arrays.weight[p, i] * share
        missed = (
            network.limits.share[rows] * share * (~network.limits.covers[j, i] if network.covering else 0)
        )
        sums = np.zeros((P, J, amounts.shape[1]))
        np.add.at(sums, (p, j), amounts)
        mean, variance = (sums[:, :, k::2].swapaxes(1, 2).reshape(-1, J) for k in (0, 1))
        stock = problem.probability[:, None] * (
            problem.throughput_cost(mean) + problem.variance_cost(variance)
        )
        stock = stock.reshape(P, -1, J).sum(axis=1) * (not network.linear)
        blocks = j * self.blocks_per_site + p % self.blocks_per_site
        for block in np.unique(blocks).tolist():
            site, k = block // self.blocks_per_site, np.flatnonzero(blocks == block)
            column = self._column(
                site, p[k[0]], rows[k], share[k], missed[k].sum(), amounts[k, 0::2].sum(axis=0)
            )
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
