"""The one way in which the default solver reads lanes. No kernel of it sees the table of them all."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netdesign.models.arrays import Floats, Ints
from netdesign.models.risk_pooling.lane_costs import LaneCosts
from netdesign.operations.whole_costs import are_whole

SMALL = 100_000
"""A table of fewer entries is listed whole."""

GENEROSITY = 1.5
"""A new list reaches this much further than was asked, so that it lasts."""

SITES_AT_ONCE = 64
"""A table is checked in slices, so that costs that are not whole show at once."""

ROUNDING = 1 + 1e-12
"""More than two orders of multiplying a lane's factors can differ by."""


class Shortlist(NamedTuple):
    """Some lanes. Site j's are ``starts[t·J + j]:starts[t·J + j + 1]``, by rising customer.

    Assignment p reads table t = p mod `tables`, and pays scale_pj · (entry + shift_pj) · weight_pi.
    """

    tables: int
    starts: Ints
    customers: NDArray[np.uint32]
    entries: Floats
    scale: Floats
    shift: Floats
    weight: Floats


class Lanes:
    """What it costs a site to serve a whole row, or inf where it may not, even with no demand.

    `weight`, (P, I), is each demand times its scenario's weight. Scenarios that share one assignment are
    added up.
    """

    def __init__(self, unit: LaneCosts, weight: Floats, shared_assignment: bool) -> None:
        self.unit, self.weight = _added_up(unit, weight) if shared_assignment else (unit, weight)
        self.weight, self.shape = np.array(self.weight, order="C"), self.unit.shape
        self._table, self._plain = np.ascontiguousarray(self.unit.table), self.unit.plain
        self._scale, self._shift = (np.full(self.shape[:2], v) for v in (self.unit.scale, self.unit.shift))
        self._weightless = not (self.weight.all() and self._scale.all())
        self.alike = len(self._table) == 1
        """Whether all scenarios have the same lanes, up to a scale and a shift."""
        self._known: tuple[Floats, Shortlist] | None = None
        """The last list, and for each table and customer the entry below which it is complete."""

    def _priced(self, entries: Floats, p: Ints | int, sites: Ints, weight: Floats) -> Floats:
        """In place."""
        with np.errstate(invalid="ignore"):
            if not self._plain:
                entries += self._shift[p, sites]
                entries *= self._scale[p, sites]
            entries *= weight
        if self._weightless:
            entries[np.isnan(entries)] = np.inf
        return entries

    def at(self, rows: Ints | int, sites: Ints) -> Floats:
        """The costs of these lanes."""
        p, i = np.divmod(rows, self.shape[2])
        return self._priced(self._table[p % len(self._table), sites, i], p, sites, self.weight[p, i])

    def from_sites(self, p: int, sites: Ints, out: Floats | None = None) -> Floats:
        """(sites, I) the costs in assignment p."""
        # With its default mode, `take` would write to a buffer first.
        entries = self._table[p % len(self._table)].take(sites, axis=0, out=out, mode="clip")
        return self._priced(entries, p, sites[:, None], self.weight[p])

    def extremes(self) -> tuple[Floats, Floats]:
        """(rows,) the cost of the cheapest lane, and a cost above every lane that is allowed."""
        ends = [
            (unit.min(axis=0), unit.max(axis=0, where=unit < np.inf, initial=0))
            for unit in self.unit.distinct()
        ]
        least, most = np.stack(ends, axis=1)
        cheapest = np.where(least < np.inf, np.nan_to_num(least, posinf=0) * self.weight, np.inf)
        return cheapest.ravel(), (most * self.weight).ravel() * ROUNDING

    def are_whole(self) -> bool:
        P, J, _ = self.shape
        slices = np.array_split(np.arange(J), J // SITES_AT_ONCE + 1)
        return all(are_whole(self.from_sites(p, sites)) for p in range(P) for sites in slices)

    def below(self, within: Floats) -> Shortlist:
        """A list that has every lane that costs less than its row's limit, and may have more."""
        # Which list is at hand changes no result, so threads may replace each other's.
        known, (tables, _, n) = self._known, self._table.shape
        if self._table.size < SMALL:
            return self._listed(np.full((tables, n), np.inf)) if known is None else known[1]
        within, (scale, shift) = (
            within.reshape(-1, n),
            (v.min(axis=1)[:, None] for v in (self._scale, self._shift)),
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            needed = np.where(within > 0, within / (self.weight * scale) * ROUNDING - shift, 0.0)
        needed = needed.reshape(-1, tables, n).max(axis=0).clip(min=0)
        if known is not None and (needed <= known[0]).all():
            return known[1]
        radius = GENEROSITY * np.maximum(needed, np.median(needed))
        return self._listed(radius if known is None else np.maximum(radius, known[0]))

    def _listed(self, radius: Floats) -> Shortlist:
        tables, J, n = self._table.shape
        places = np.flatnonzero(self._table < radius[:, None])
        starts = places.searchsorted(np.arange(tables * J + 1) * n)
        customers = (places - np.repeat(np.arange(tables * J) * n, np.diff(starts))).astype(np.uint32)
        entries = self._table.ravel()[places]
        found = Shortlist(tables, starts, customers, entries, self._scale, self._shift, self.weight)
        self._known = radius, found
        return found

    def reuse(self, other: "Lanes") -> None:
        """Start from the list of lanes that differ from these only in their weights, scales and shifts."""
        if other._known is not None:
            radius, found = other._known
            self._known = radius, found._replace(scale=self._scale, shift=self._shift, weight=self.weight)


def _added_up(unit: LaneCosts, weight: Floats) -> tuple[LaneCosts, Floats]:
    if unit.plain and len(unit.table) == 1:
        return unit.in_scenarios(np.arange(1)), weight.sum(axis=0, keepdims=True)
    total = np.zeros(unit.shape[1:])
    for costs, amounts in zip(unit.distinct(), weight, strict=True):
        total += costs * np.where(np.isinf(costs), 1.0, amounts)
    return LaneCosts((1, *unit.shape[1:]), total[None]), np.ones((1, weight.shape[1]))
