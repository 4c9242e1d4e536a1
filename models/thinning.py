"""Choosing a few of many places, so that demand lies near one of them."""

import heapq

import numpy as np

from netdesign.models.arrays import Floats, Ints
from netdesign.models.geography import arcs, great_circle, on_unit_sphere

EVEN_SHARE = 0.05
"""This share of the weight is spread evenly, so that places with no demand are not lost."""

MEDIAN_STEPS, FINALISTS = 6, 8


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


def representatives(places: Floats, demand: Floats, count: int) -> Ints:
    """The positions of `count` of the (n, 2) places, in order.

    The cluster with the most demand-weighted distance to its median is halved until there are `count`,
    and each gives its median. So they lie close together where demand is dense, and reach everywhere.
    """
    if count >= len(places):
        return np.arange(len(places))
    points, weight = on_unit_sphere(places), demand / (demand.sum() or 1) + EVEN_SHARE / len(places)

    def cluster(members: Ints) -> tuple[float, int, int, Ints]:
        median, cost = _median(points[members], weight[members])
        return -cost, -len(members), int(members[median]), members

    clusters = [cluster(np.arange(len(places)))]
    while len(clusters) < count:
        members = heapq.heappop(clusters)[-1]
        for half in _halves(points[members], weight[members]):
            heapq.heappush(clusters, cluster(members[half]))
    return np.sort([median for _, _, median, _ in clusters])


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
