"""The one way in which the default solver reads lanes. No kernel of it sees the table of them all."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.risk_pooling.lane_costs import LaneCosts, require_room
from netdesign.operations.risk_pooling.near import Spread, joined, near_lanes
from netdesign.operations.whole_costs import are_whole

SMALL = 100_000
"""A table of fewer entries is listed whole."""

LARGE = 10_000_000
"""A problem with more pairs of a site and a customer is large. Any other has its table stored for the run."""

GENEROSITY, THRIFT, LONG = 1.5, 1.1, 3e6
"""A new list reaches this much further than was asked, so that it lasts; or this much, if it would otherwise
hold more than so many lanes of a large problem."""

SITES_AT_ONCE = 64
"""A table is checked in slices, so that costs that are not whole show at once. The length of a list is
estimated from as many sites."""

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


class Extent(NamedTuple):
    """The lanes of some `sites`, (J,), whose entries are below a `radius` for each table and customer."""

    sites: Bools
    radius: Floats

    def holds(self, other: "Extent") -> bool:
        return bool((other.radius <= self.radius).all() and (other.sites <= self.sites).all())

    def joined(self, other: "Extent") -> "Extent":
        return Extent(self.sites | other.sites, np.maximum(self.radius, other.radius))


def stored_if_small(unit: LaneCosts) -> LaneCosts:
    return unit.stored() if math.prod(unit.store.shape) <= LARGE else unit


class Lanes:
    """What it costs a site to serve a whole row, or inf where it may not, even with no demand.

    `weight`, (P, I), is each demand times its scenario's weight. Scenarios that share one assignment are
    added up.
    """

    def __init__(self, unit: LaneCosts, weight: Floats, shared_assignment: bool) -> None:
        self.unit, self.weight = _added_up(unit, weight) if shared_assignment else (unit, weight)
        self.weight, self.shape = np.array(self.weight, order="C"), self.unit.shape
        self._table, self._plain = self.unit.store, self.unit.plain
        self._scale, self._shift = (np.full(self.shape[:2], v) for v in (self.unit.scale, self.unit.shift))
        self._weightless = not (self.weight.all() and self._scale.all())
        self.alike = len(self._table) == 1
        """Whether all scenarios have the same lanes, up to a scale and a shift."""
        self.large = math.prod(self.shape[1:]) > LARGE
        self._known: tuple[Extent, Shortlist] | None = None
        """The last list, and what it is sure to hold."""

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
        return self._priced(self._table.at(p % len(self._table), sites, i), p, sites, self.weight[p, i])

    def from_sites(self, p: int, sites: Ints, out: Floats | None = None) -> Floats:
        """(sites, I) the costs in assignment p."""
        entries = self._table.rows(p % len(self._table), sites, out)
        return self._priced(entries, p, sites[:, None], self.weight[p])

    def _weighted(self, unit: Floats, weight: Floats) -> Floats:
        return np.where(unit < np.inf, np.nan_to_num(unit, posinf=0) * weight, np.inf)

    def nearest(self, sites: Ints) -> tuple[Ints, Floats]:
        """(rows,) the cheapest of these sites, and the cost of that lane, which may be inf."""
        found = [self.unit.nearest(p, sites) for p in range(self.unit.distinct_scenarios)]
        best, least = map(np.array, zip(*found, strict=True))
        return np.broadcast_to(best, self.weight.shape).ravel(), self._weighted(least, self.weight).ravel()

    def extremes(self) -> tuple[Floats, Floats]:
        """(rows,) the cost of the cheapest lane, and a cost above every lane that is allowed."""
        scale, shift = (each.max(axis=1)[:, None] for each in (self._scale, self._shift))
        most = scale * (self._table.farthest() + shift) * self.weight * ROUNDING
        return self._weighted(self.unit.cheapest(), self.weight).ravel(), most.ravel()

    def are_whole(self) -> bool:
        if not self.unit.dense:
            return self._table.are_whole() and all(map(are_whole, (self.weight, self._scale, self._shift)))
        P, J, _ = self.shape
        slices = np.array_split(np.arange(J), J // SITES_AT_ONCE + 1)
        return all(are_whole(self.from_sites(p, sites)) for p in range(P) for sites in slices)

    def _extent(self, within: Floats, sites: Bools) -> Extent:
        tables, _, n = self._table.shape
        scale, shift = (v.min(axis=1)[:, None] for v in (self._scale, self._shift))
        within = within.reshape(-1, n)
        with np.errstate(divide="ignore", invalid="ignore"):
            needed = np.where(within > 0, within / (self.weight * scale) * ROUNDING - shift, 0.0)
        return Extent(sites, needed.reshape(-1, tables, n).max(axis=0).clip(min=0))

    def _length(self, extent: Extent) -> float:
        """An estimate."""
        sites = np.flatnonzero(extent.sites)
        sample = sites[:: len(sites) // SITES_AT_ONCE + 1]
        found = sum(
            np.count_nonzero(self._table.block(t, sample) < own) for t, own in enumerate(extent.radius)
        )
        return float(found * len(sites) / max(len(sample), 1))

    def count_below(self, within: Floats, sites: Bools) -> float:
        """About how many of these sites' lanes cost less than their row's limit."""
        return self._length(self._extent(within, sites)) * self.shape[0] / len(self._table)

    def below(self, within: Floats, sites: Bools, spread: Spread, lasting: bool = True) -> Shortlist:
        """A list that has each lane of these sites that costs less than its row's limit, and may have more.

        Unless it is to be `lasting`, that of a large problem has hardly any more, and is not kept.
        """
        # Which list is at hand changes no result, so threads may replace each other's.
        known, (tables, J, n) = self._known, self._table.shape
        if tables * J * n < SMALL and known is not None:
            return known[1]
        if tables * J * n < SMALL:
            extent = Extent(np.ones(J, np.bool_), np.full((tables, n), np.inf))
        else:
            extent = self._extent(within, sites | (not self.large))
            if known is not None and known[0].holds(extent):
                return known[1]
            if self.large and not lasting:
                return self._listed(extent, spread)
            extent = self._widened(extent, extent if known is None else known[0])
        # A long list is let go before the next is made.
        self._known = known = None
        self._known = extent, (found := self._listed(extent, spread))
        return found

    def _widened(self, needed: Extent, last: Extent) -> Extent:
        """The widest extent that does not make the list long."""
        sites, radius = needed
        generous = Extent(sites, GENEROSITY * np.maximum(radius, np.median(radius))).joined(last)
        if not self.large:
            return generous
        thrifty = Extent(sites, THRIFT * radius)
        room = max(LONG, GENEROSITY * self._length(thrifty))
        return next(
            (each for each in (generous, thrifty.joined(last)) if self._length(each) <= room), thrifty
        )

    def _listed(self, extent: Extent, spread: Spread) -> Shortlist:
        (tables, J, _), sites = self._table.shape, np.flatnonzero(extent.sites)
        near = joined([near_lanes(self._table, t, sites, own, spread) for t, own in enumerate(extent.radius)])
        counts = np.zeros((tables, J), np.int64)
        counts[:, sites] = near.counts.reshape(tables, len(sites))
        starts = np.append(0, counts.cumsum())
        return Shortlist(tables, starts, near.customers, near.entries, self._scale, self._shift, self.weight)

    def reuse(self, other: "Lanes") -> None:
        """Start from the list of lanes that differ from these only in their weights, scales and shifts."""
        if other._known is not None:
            extent, found = other._known
            self._known = extent, found._replace(scale=self._scale, shift=self._shift, weight=self.weight)


def _added_up(unit: LaneCosts, weight: Floats) -> tuple[LaneCosts, Floats]:
    if unit.distinct_scenarios == 1:
        return unit.in_scenarios(np.arange(1)), weight.sum(axis=0, keepdims=True)
    require_room(math.prod(unit.shape[1:]))
    total = np.zeros(unit.shape[1:])
    for p, amounts in enumerate(weight):
        total += (costs := unit.block(p)) * np.where(np.isinf(costs), 1.0, amounts)
    return LaneCosts((1, *unit.shape[1:]), total[None]), np.ones((1, weight.shape[1]))
