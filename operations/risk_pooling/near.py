"""Finding the entries of a table that lie below a limit for each customer, in whatever way it is stored."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from netdesign.engines.compiling.jit import inner_kernel, kernel
from netdesign.models.arrays import Floats, Ints, require_memory
from netdesign.models.risk_pooling.lane_tables import LaneTable, PointTable, SparseTable
from netdesign.models.risk_pooling.lane_tables.table import slices

Spread: TypeAlias = Callable[[Callable[[slice], object], list[slice]], None]
"""Does some work on each of these parts, on any threads that are idle."""

NEIGHBOURS = 32
"""So many sites that lie together share one look at all the customers."""

PAIRS_AT_ONCE = 10_000_000
"""A thread takes on the sites of about so many pairs at a time."""

BYTES_PER_LANE, SMALL = 12, 1e7
"""A list of fewer bytes is not worth the time that it takes to look up the limits on memory."""


class Near(NamedTuple):
    """Some sites' lanes, one site after another and by rising customer."""

    counts: Ints
    customers: NDArray[np.uint32]
    entries: Floats


def near_lanes(table: LaneTable, t: int, sites: Ints, radius: Floats, spread: Spread) -> Near:
    """Every lane of table t whose entry is below its customer's radius, and maybe a few more."""
    if isinstance(table, PointTable):
        return _measured(table, sites, radius, spread)
    if isinstance(table, SparseTable):
        rows, customers, entries = table.between(t, sites)
        kept = entries < radius[customers]
        counts = np.bincount(rows[kept], minlength=len(sites))
        return Near(counts, customers[kept].astype(np.uint32), entries[kept])
    n, parts = len(radius), [Near(np.zeros(0, np.int64), np.zeros(0, np.uint32), np.zeros(0))]
    for part in slices(len(sites), n):
        places = np.flatnonzero((block := table.block(t, sites[part])) < radius)
        firsts = np.arange(len(block) + 1) * n
        counts = np.diff(places.searchsorted(firsts))
        customers = places - firsts[:-1].repeat(counts)
        parts.append(Near(counts, customers.astype(np.uint32), block.ravel()[places]))
    return joined(parts)


def joined(parts: list[Near]) -> Near:
    return parts[0] if len(parts) == 1 else Near(*map(np.concatenate, zip(*parts, strict=True)))


class _Customers(NamedTuple):
    """Their positions among all, their coordinates, and for each the largest square of a line that counts."""

    numbers: NDArray[np.uint32]
    x: Floats
    y: Floats
    z: Floats
    most: Floats

    @classmethod
    def empty(cls, count: int) -> "_Customers":
        return cls(np.empty(count, np.uint32), *np.empty((4, count)))


@inner_kernel
def _around(points: Floats, group: Ints, everyone: _Customers, some: _Customers) -> int:
    """Copy those who are near the box around a group of sites, in order. Returns their number."""
    low_x = low_y = low_z = math.inf
    high_x = high_y = high_z = -math.inf
    for k in group:
        low_x, low_y, low_z = min(low_x, points[k, 0]), min(low_y, points[k, 1]), min(low_z, points[k, 2])
        high_x, high_y, high_z = (
            max(high_x, points[k, 0]),
            max(high_y, points[k, 1]),
            max(high_z, points[k, 2]),
        )
    count = 0
    for i in range(len(everyone.x)):
        x, y, z = everyone.x[i], everyone.y[i], everyone.z[i]
        across, along, up = (
            max(low_x - x, x - high_x, 0.0),
            max(low_y - y, y - high_y, 0.0),
            max(low_z - z, z - high_z, 0.0),
        )
        if across**2 + along**2 + up**2 <= everyone.most[i]:
            some.numbers[count], some.most[count] = everyone.numbers[i], everyone.most[i]
            some.x[count], some.y[count], some.z[count], count = x, y, z, count + 1
    return count


@kernel
def _measure(
    points: Floats, order: Ints, everyone: _Customers, some: _Customers, near: Near, starts: Ints
) -> None:
    """For the sites in `order`: count their lanes or, given `starts`, write them with their squares."""
    x, y, z, most = some.x, some.y, some.z, some.most
    for first in range(0, len(order), NEIGHBOURS):
        group = order[first : first + NEIGHBOURS]
        count = _around(points, group, everyone, some)
        for k in group:
            a, b, c, found = points[k, 0], points[k, 1], points[k, 2], 0
            if not len(starts):
                for i in range(count):
                    found += (a - x[i]) ** 2 + (b - y[i]) ** 2 + (c - z[i]) ** 2 <= most[i]
                near.counts[k] = found
                continue
            # Each is written, and only a near one stepped over: a branch would often be mispredicted.
            place, end = np.uint64(starts[k]), np.uint64(starts[k + 1])
            for i in range(count):
                if place == end:
                    break
                square = (a - x[i]) ** 2 + (b - y[i]) ** 2 + (c - z[i]) ** 2
                near.customers[place], near.entries[place] = some.numbers[i], square
                place += np.uint64(square <= most[i])


def _measured(table: PointTable, sites: Ints, radius: Floats, spread: Spread) -> Near:
    from scipy.spatial import KDTree

    points, n = table.sites[sites], len(radius)
    most = np.where(radius > 0, table.squares_below(radius), -1.0)
    x, y, z = np.array(table.customers.T, order="C")
    everyone = _Customers(np.arange(n, dtype=np.uint32), x, y, z, most)
    # In a k-d tree's order, sites that follow each other mostly lie together.
    order = KDTree(points, NEIGHBOURS).indices.astype(np.int64)
    step = NEIGHBOURS * (PAIRS_AT_ONCE // (NEIGHBOURS * n) + 1)
    parts = [slice(first, first + step) for first in range(0, len(sites), step)]

    def measure(near: Near, starts: Ints) -> None:
        spread(lambda part: _measure(points, order[part], everyone, _Customers.empty(n), near, starts), parts)

    counts = np.zeros(len(sites), np.int64)
    measure(Near(counts, np.empty(0, np.uint32), np.empty(0)), np.empty(0, np.int64))
    if (size := BYTES_PER_LANE * (lanes := int(counts.sum()))) > SMALL:
        require_memory(size, f"a list of {lanes:,} lanes", "use fewer sites, or give a max_distance")
    measure(near := Near(counts, np.empty(lanes, np.uint32), np.empty(lanes)), np.append(0, counts.cumsum()))
    spread(lambda part: table.lengths(near.entries[part]), list(slices(lanes, 1)))
    return near
