"""A node of a covering search: demands and branches as rows."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from netdesign.colgen.covering.catalogue import Catalogue
from netdesign.colgen.master import ZERO
from netdesign.models.arrays import Floats, Ints


class Row(NamedTuple):
    """sign · (the patterns' use of `key`) ≥ least."""

    key: Hashable
    sign: float
    least: float


class RowArrays(NamedTuple):
    """Rows side by side, with the keys by number."""

    keys: Ints
    signs: Floats
    least: Floats

    def prices(self, duals: Floats, size: int) -> Floats:
        """By key, of which there are `size`."""
        return np.bincount(self.keys, self.signs * duals, size).astype(np.float64, copy=False)


@dataclass(eq=False)
class CoveringNode:
    """A node: the demands and the branching decisions as rows, and what is known about them."""

    rows: tuple[Row, ...]
    limits: Floats
    duals: Floats
    """The best so far, or where to start."""
    first: tuple[int, ...] = ()
    """The patterns that its master starts with, by number."""
    spent: float = 0.0
    """The cost of the patterns that a dive has taken out of `rows` and `limits`."""
    bound: float = 0.0
    value: float = 0.0
    """The bound before it was rounded up."""
    taken: tuple[tuple[int, int], ...] = ()
    """The patterns that a dive has taken, and how many times."""
    trims: bool = False
    """Whether a pattern counts for no more than is still needed. The bound is then no proof."""

    def arrays(self, catalogue: Catalogue) -> RowArrays:
        keys, signs, least = zip(*self.rows, strict=True) if self.rows else ((),) * 3
        return RowArrays(catalogue.key_numbers(keys), np.array(signs, float), np.array(least, float))

    def with_rows(self, *rows: Row, dual: float = 0.0) -> Self:
        return replace(self, rows=(*self.rows, *rows), duals=np.append(self.duals, np.full(len(rows), dual)))

    def after_taking(self, times: dict[int, int], catalogue: Catalogue) -> Self:
        """What is left to do. A row that is met for good goes."""
        (keys, signs, before), used = self.arrays(catalogue), catalogue.totals(times)
        least = before - signs * used[keys]
        kept = np.flatnonzero((signs < 0) | (least > ZERO * before.clip(min=0)))
        return replace(
            self,
            rows=tuple(Row(*self.rows[r][:2], float(least[r])) for r in kept.tolist()),
            duals=self.duals[kept],
            limits=self.limits - used[catalogue.first_count : catalogue.first_choice],
            taken=(*self.taken, *times.items()),
            spent=self.spent + sum(n * float(catalogue.costs[k]) for k, n in times.items()),
        )
