"""Columns of the set-covering master."""

from collections.abc import Collection
from typing import NamedTuple, TypeAlias

import numpy as np

from netdesign.models.arrays import Bools, Floats


class Column(NamedTuple):
    """A site, or a group of patterns, and the rows that it covers."""

    site: int
    block: int
    """The master's row that ties the column to its site's X."""
    rows: bytes
    """As int32. Bytes hash quickly, and join into one array."""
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
        self.starts = np.zeros(len(rows) + 1, np.int64)
        self.sizes.cumsum(out=self.starts[1:])

    def total(self, entries: Floats | Bools) -> Floats:
        """Add up, for each column, values that run parallel to `rows`."""
        return np.add.reduceat(entries, self.starts[:-1], dtype=np.float64)
