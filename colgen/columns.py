"""Columns of the set-covering master: what they are, where they come from, and which a node admits."""

from collections.abc import Collection
from itertools import compress
from typing import NamedTuple, TypeAlias

import numpy as np

from netdesign.colgen.restrictions import Restrictions
from netdesign.colgen.site_kernels import Prices
from netdesign.heuristics.risk_pooling.moves import COST, Plan, recount
from netdesign.heuristics.risk_pooling.network import CLOSED, Network
from netdesign.models.arrays import Bools, Floats, Ints


class Column(NamedTuple):
    """A site and whom it serves: in one scenario, or in all if columns are not split."""

    site: int
    block: int
    """The master's row that ties the column to its site's X."""
    rows: bytes
    """The covered rows p·I + i, as int32. Bytes hash quickly, and join into one array."""
    amounts: bytes = b""
    """The entries in those rows, as float64. Either every column has them, or all entries are 1."""
    number: int = 0
    """Tells apart columns that differ only in what the master does not see."""


Costed: TypeAlias = dict[Column, float]
"""Columns and their costs, the site's fixed cost left out."""


class Batch:
    """Some columns, none of them empty, as flat arrays."""

    def __init__(self, columns: Collection[Column]) -> None:
        sites, blocks, rows, amounts, _ = zip(*columns, strict=True) if columns else ((),) * 5
        self.sites, self.blocks = np.array(sites, np.int64), np.array(blocks, np.int64)
        self.rows = np.frombuffer(b"".join(rows), np.int32).astype(np.int64)
        self.amounts = np.frombuffer(b"".join(amounts)) if any(amounts) else np.ones(len(self.rows))
        self.sizes = np.fromiter(map(len, rows), np.int64, len(rows)) // 4
        self.starts = np.append(0, self.sizes.cumsum())

    def total(self, entries: Floats | Bools) -> Floats:
        """Add up, for each column, values that run parallel to `rows`."""
        return np.add.reduceat(entries, self.starts[:-1], dtype=np.float64)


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
        plan = Plan.of(net, np.zeros(self._sites, np.bool_), assignment)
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
