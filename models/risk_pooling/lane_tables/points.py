"""A table that stores only the places, and works out each distance when it is asked for."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from netdesign.models.arrays import Floats, Ints, check_flag, frozen, numbers
from netdesign.models.errors import InputError
from netdesign.models.geography import earth_radius, great_circle, on_unit_sphere
from netdesign.models.risk_pooling.lane_tables.table import (
    ALL,
    LaneTable,
    Rates,
    Selection,
    positions,
    priced,
    slices,
)

MOST_STORED = 1_000_000
"""Distances between places are stored if there are no more than these."""

FEW_SITES, WIDER = 16, 4
"""So few sites are all tried for each customer. Among more, a k-d tree finds this many times more of the
nearest each time, until no farther one can be cheaper."""

SLACK = 1e-9
"""A limit on distances is widened by this share, which is far more than their rounding."""

FARTHEST_COORDINATE = 1e40


@dataclass(frozen=True, eq=False)
class PointTable(LaneTable):
    """An entry never falls as the straight line between its two points grows."""

    sites: Floats
    customers: Floats
    """(J, 3) and (I, 3)."""
    sphere: float = 0.0
    """If not 0, the points lie on the unit sphere, and an entry is their arc on one of this radius."""
    rounded_down: bool = False
    limit: float = math.inf
    """Longer lanes are forbidden."""

    @property
    def shape(self) -> tuple[int, int, int]:
        return 1, len(self.sites), len(self.customers)

    def lengths(self, squares: Floats) -> Floats:
        """Turn the squares of straight lines into entries, in place."""
        entries = np.sqrt(squares, out=squares)
        if self.sphere:
            np.minimum(np.multiply(entries, 0.5, out=entries), 1.0, out=entries)
            np.multiply(np.arcsin(entries, out=entries), 2 * self.sphere, out=entries)
        if self.rounded_down:
            np.floor(entries, out=entries)
        if self.limit < math.inf:
            entries[entries > self.limit] = np.inf
        return entries

    def squares_below(self, entries: Floats) -> Floats:
        """Every allowed lane with a smaller entry has a square of at most this."""
        lines = (np.minimum(entries, self.limit) + self.rounded_down) * (1 + SLACK)
        if self.sphere:
            lines = 2 * np.sin(np.minimum(lines / (2 * self.sphere), np.pi / 2)) * (1 + SLACK)
        return np.asarray(lines**2)

    def at(self, table: Any, site: Any, customer: Any) -> Floats:
        squares = np.zeros(np.broadcast(table, site, customer).shape)
        for ours, theirs in zip(self.sites.T, self.customers.T, strict=True):
            squares += np.square(ours[site] - theirs[customer])
        return self.lengths(squares)

    def block(self, table: int, sites: Selection = ALL, customers: Selection = ALL) -> Floats:
        from scipy.spatial.distance import cdist

        return self.lengths(cdist(self.sites[sites], self.customers[customers], "sqeuclidean"))

    def subset(self, sites: Selection, customers: Selection = ALL) -> "PointTable":
        ends = self.sites[sites], self.customers[customers]
        return PointTable(*ends, self.sphere, self.rounded_down, self.limit)

    def in_tables(self, chosen: Ints) -> "PointTable":
        return self

    def within(self, limit: float) -> "PointTable":
        return PointTable(self.sites, self.customers, self.sphere, self.rounded_down, min(self.limit, limit))

    def farthest(self) -> Floats:
        """That of the farthest corner of the box around the sites."""
        sides = (np.abs(self.customers - corner) for corner in (self.sites.min(0), self.sites.max(0)))
        squares = np.square(np.maximum(*sides)).sum(axis=1) * (1 + SLACK)
        return np.minimum(self.lengths(squares), self.limit)[None]

    def are_whole(self) -> bool:
        return self.rounded_down

    def nearest(
        self, table: int, sites: Ints, customers: Selection = ALL, rates: Rates | None = None
    ) -> tuple[Ints, Floats]:
        if len(sites) <= FEW_SITES:
            return super().nearest(table, sites, customers, rates)
        from scipy.spatial import KDTree

        tree, chosen, count = KDTree(self.sites[sites]), positions(customers, self.shape[2]), 1
        rates = rates or Rates(np.ones(self.shape[1]), np.zeros(self.shape[1]))
        best, (least, beyond) = np.zeros(len(chosen), np.int64), np.zeros((2, len(chosen)))
        doubtful = np.arange(len(chosen))
        while len(doubtful):
            for own in (doubtful[part] for part in slices(len(doubtful), count)):
                near = sites[tree.query(self.customers[chosen[own]], count)[1].reshape(len(own), count)]
                costs = rates.of(entries := self.at(0, near, chosen[own, None]), near)
                best[own], least[own] = near[np.arange(len(own)), costs.argmin(axis=1)], costs.min(axis=1)
                beyond[own] = priced(entries[:, -1], *(each[sites].min() for each in rates))
            doubtful = doubtful[(beyond[doubtful] < least[doubtful]) & (count < len(sites))]
            count = min(WIDER * count, len(sites))
        return best, least


def on_globe(sites: Floats, customers: Floats, unit: str, circuity: float) -> Floats | PointTable:
    """Great circles times `circuity`, from latitudes and longitudes. They are stored if they are few."""
    if len(sites) * len(customers) <= MOST_STORED:
        return great_circle(sites, customers, unit) * circuity
    return PointTable(on_unit_sphere(sites), on_unit_sphere(customers), earth_radius(unit) * circuity)


def _in_space(name: str, given: ArrayLike) -> Floats:
    points = numbers(name, given, low=-FARTHEST_COORDINATE, high=FARTHEST_COORDINATE)
    if points.ndim != 2 or points.shape[1] != 2:
        raise InputError(f"{name} has shape {points.shape}; it needs one (x, y) row for each place")
    return frozen(np.column_stack([points, np.zeros(len(points))]))


class PlaneDistances(PointTable):
    """The straight lines between points of a plane, as a problem's `unit_cost` or `distance`.

    Only the points are stored, so there may be tens of thousands of each kind.

    Parameters
    ----------
    sites, customers : (J, 2), (I, 2)
        x and y.
    rounded_down
        To whole numbers, as in the p-median literature.
    """

    def __init__(self, sites: ArrayLike, customers: ArrayLike, rounded_down: bool = False) -> None:
        check_flag("rounded_down", rounded_down)
        super().__init__(_in_space("sites", sites), _in_space("customers", customers), 0.0, rounded_down)
