"""Where the columns of risk pooling come from, and which of them a node admits."""

from itertools import compress

import numpy as np

from netdesign.colgen.columns import Batch, Column, Costed
from netdesign.colgen.risk_pooling.paper.restrictions import Restrictions
from netdesign.colgen.risk_pooling.paper.site_kernels import Prices
from netdesign.heuristics.risk_pooling.paper.moves import COST, WorkingDesign, recount
from netdesign.heuristics.risk_pooling.paper.network import Network
from netdesign.models.arrays import Floats, Ints
from netdesign.models.protocols import CLOSED


class ColumnSource:
    """Makes a column for each site and scenario if `split`, and otherwise for each site, as in the paper."""

    def __init__(self, network: Network, split: bool) -> None:
        self._network, self.split = network, split
        self._scenarios, self._sites, self._customers = network.shape
        self.blocks_per_site = self._scenarios if split else 1

    def _group(self, rows: Ints, sites: Ints, costs: Floats) -> Costed:
        """Make columns of rows that come sorted by site and scenario. `costs` is (J, P)."""
        blocks = sites * self._scenarios + rows // self._customers if self.split else sites
        starts = np.flatnonzero(np.diff(blocks, prepend=-1))
        data, ends = rows.astype(np.int32).tobytes(), np.append(starts[1:], len(rows))
        cost = (costs.ravel() if self.split else costs.sum(axis=1))[blocks[starts]]
        fields = (v.tolist() for v in (sites[starts], blocks[starts], 4 * starts, 4 * ends, cost))
        return {Column(j, block, data[s:e]): c for j, block, s, e, c in zip(*fields, strict=False)}

    def _block_sums(self, rows: Ints, sites: Ints, values: Floats) -> Floats:
        blocks = sites * self._scenarios + rows // self._customers
        sums = np.bincount(blocks, values, self._sites * self._scenarios)
        return sums.reshape(self._sites, -1).astype(np.float64)

    def from_prices(self, prices: Prices, duals: Floats, rows: Ints, sites: Ints) -> Costed:
        """The columns of a `SitePricing.cover` that was priced at `duals`."""
        return self._group(rows, sites, prices.block + self._block_sums(rows, sites, duals.ravel()[rows]))

    def from_assignment(self, assignment: Ints) -> Costed:
        """The columns that make up a design."""
        net = self._network.arrays
        plan = WorkingDesign.of(net, np.zeros(self._sites, np.bool_), assignment)
        recount(net, plan)
        self._network.check()
        rows = np.argsort(plan.assignment.ravel(), kind="stable")
        sites, lanes = plan.assignment.ravel()[rows], (plan.unit * net.weight).ravel()[rows]
        return self._group(rows, sites, plan.pools[:, :, COST].T + self._block_sums(rows, sites, lanes))

    def admitted(self, columns: Costed, restrictions: Restrictions) -> Costed:
        """Those columns that break none of a node's decisions."""
        batch = Batch(columns)
        keep = restrictions.state[batch.sites] != CLOSED
        for link in (*restrictions.forced, *restrictions.banned):
            p, j, i = link
            serves = batch.total(batch.rows == p * self._customers + i) > 0
            in_block = batch.blocks == (j * self._scenarios + p if self.split else j)
            keep &= (serves == in_block) if link in restrictions.forced else ~(serves & in_block)
        return dict(compress(columns.items(), keep.tolist()))
