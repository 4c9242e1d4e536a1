"""Choosing a few of many places, so that demand lies near one of them."""

import heapq

import numpy as np

from netdesign.models.arrays import Floats, Ints
from netdesign.models.geography import arcs, great_circle, on_unit_sphere

EVEN_SHARE = 0.05
"""This share of the weight is spread evenly, so that places with no demand are not lost."""

MEDIAN_STEPS, FINALISTS = 6, 8

FEW_SITES, COARSE, STARTS, SETTLING_STEPS = 10, 200, 10, 25
"""Designs of up to so many sites are sought among so many clusters, from so many starts."""

SMOOTHING = 1e-3
"""Of the earth's radius. Without it, Weiszfeld's iteration would never leave the point that it starts on."""


def _lengths(vectors: Floats) -> Floats:
    return np.asarray(np.sqrt(np.einsum("...k,...k->...", vectors, vectors)))


def _median(points: Floats, weight: Floats) -> tuple[int, float]:
    """A point with nearly the least weighted distance to the others, and that distance.

    It is the heaviest, or one near the end of a few steps of Weiszfeld's iteration.
    """
    pull = weight
    for _ in range(MEDIAN_STEPS):
        away = _lengths(points - np.average(points, axis=0, weights=pull))
        pull = weight / (away + 1e-9)
    finalists = np.append(np.argsort(away, kind="stable")[:FINALISTS], weight.argmax())
    costs = (_lengths(points[finalists, None] - points) * weight).sum(axis=1)
    return int(finalists[costs.argmin()]), float(costs.min())


def _halves(points: Floats, weight: Floats) -> tuple[Ints, Ints]:
    """Cut at the centre of gravity, across the axis on which the weight is most spread."""
    offsets = points - np.average(points, axis=0, weights=weight)
    along = offsets[:, np.average(offsets**2, axis=0, weights=weight).argmax()]
    order = np.argsort(along, kind="stable")
    cut = min(max(int((along <= 0).sum()), 1), len(order) - 1)
    return order[:cut], order[cut:]


def _clusters(points: Floats, weight: Floats, count: int) -> tuple[Ints, Floats]:
    """Their medians and weights. The one with most weighted distance to its median is halved each time."""

    def cluster(members: Ints) -> tuple[float, int, int, Ints]:
        median, cost = _median(points[members], weight[members])
        return -cost, -len(members), int(members[median]), members

    heap = [cluster(np.arange(len(points)))]
    while len(heap) < count:
        members = heapq.heappop(heap)[-1]
        for half in _halves(points[members], weight[members]):
            heapq.heappush(heap, cluster(members[half]))
    return np.array([each[2] for each in heap]), np.array([weight[each[3]].sum() for each in heap])


def _interchanged(costs: Floats, sites: list[int]) -> tuple[float, list[int]]:
    """Teitz and Bart's search: each site in turn moves to the best place, until none does."""
    best, before = np.inf, None
    while best != before:
        before = best
        for k in range(len(sites)):
            others = costs[sites[:k] + sites[k + 1 :]].min(axis=0, initial=np.inf)
            if (totals := np.minimum(others, costs).sum(axis=1)).min() < best:
                best, sites[k] = float(totals.min()), int(totals.argmin())
    return best, sites


def _settled(points: Floats, weight: Floats, sites: Floats) -> list[int]:
    """Cooper's alternation: each site steps towards the median of those nearest to it, then onto a point."""
    for _ in range(SETTLING_STEPS):
        squares = (sites**2).sum(axis=1) - 2 * np.einsum("ik,jk->ij", points, sites)
        nearest = squares.argmin(axis=1)
        pull = weight / (_lengths(points - sites[nearest]) + SMOOTHING)
        sums = np.column_stack([np.bincount(nearest, pull * axis, len(sites)) for axis in points.T])
        sites = sums / np.bincount(nearest, pull, len(sites)).clip(min=1e-300)[:, None]
    groups = [np.flatnonzero(nearest == site) for site in np.unique(nearest)]
    return [int(own[_median(points[own], weight[own])[0]]) for own in groups]


def _of_good_designs(points: Floats, weight: Floats) -> set[int]:
    """The sites of a good p-median design for each small p: found among clusters, and settled among all."""
    medians, weights = _clusters(points, weight, COARSE)
    costs, rng = _lengths(points[medians, None] - points[medians]) * weights, np.random.default_rng(0)
    found: set[int] = set()
    for count in range(1, FEW_SITES + 1):
        _, best = min(_interchanged(costs, rng.permutation(COARSE)[:count].tolist()) for _ in range(STARTS))
        found.update(_settled(points, weight, points[medians[best]]))
    return found


def representatives(places: Floats, demand: Floats, count: int) -> Ints:
    """The positions of at most `count` of the (n, 2) places, in order.

    Most are the medians of clusters, so they lie close together where demand is dense, and reach everywhere.
    If there is room, the rest are where a few sites would best stand.
    """
    if count >= len(places):
        return np.arange(len(places))
    points, weight = on_unit_sphere(places), demand / (demand.sum() or 1) + EVEN_SHARE / len(places)
    # The even share would draw these away from the demand.
    likely = (
        _of_good_designs(points, demand + 1e-9 * weight * (demand.sum() or 1)) if count >= COARSE else set()
    )
    return np.array(sorted(likely.union(_clusters(points, weight, count - len(likely))[0].tolist())))


def within_reach(places: Floats, demand: Floats, chosen: Ints, reach: float, unit: str) -> Ints:
    """`chosen`, and further places until every one is within `reach` of some, the heaviest first."""
    from scipy.spatial import KDTree

    points = on_unit_sphere(places)
    found, far = chosen.tolist(), np.arange(len(places))
    nearest = chosen[KDTree(points[chosen]).query(points)[1]]
    far = far[arcs(places, places[nearest], unit) > reach]
    while len(far):
        found.append(added := far[demand[far].argmax()])
        far = far[(great_circle(places[[added]], places[far], unit)[0] > reach) & (far != added)]
    return np.sort(found)
