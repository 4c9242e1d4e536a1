"""The paper's RouteGen: the routes of every depot and day of a sample, and how many of them to admit."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from netdesign.models.arrays import Floats, Ints
from netdesign.models.errors import InputError, TooLargeError
from netdesign.operations.transport.days import MOST_ORDERS, SETS_IN_REACH, day_routes
from netdesign.operations.transport.routes import RouteSet
from netdesign.operations.transport.sample import Sample


class RouteList(NamedTuple):
    """A depot's remainders on some days, and its routes with several stops."""

    depot: int
    point: Ints
    direct: Floats
    members: Ints
    """Positions among the remainders: route after route."""
    size: Ints
    saving: Floats
    marginal: Floats


def _route_list(sample: Sample, admitted: RouteSet, depot: int, days: Ints) -> RouteList:
    work, parts, before = sample.workspace(SETS_IN_REACH), [], 0
    reach, (day, _, routes, *_) = sample.problem.allowed[depot], work
    remainders = sample.remainders_at(depot)
    for t in days.tolist():
        n, count = day_routes(remainders, t, reach, sample.miles[depot], sample.rates, admitted, work)
        if count < 0:
            raise TooLargeError(
                f"on one day depot {sample.problem.depot_ids[depot]!r} has {n} orders in reach, with too "
                f"many routes to list (the limits are {MOST_ORDERS} orders and {SETS_IN_REACH:,} sets that "
                "fit a truck); lower segments and leave max_routes out, or use the decomposition"
            )
        listed = np.arange(routes.members.shape[1]) < routes.size[:count, None]
        members = before + routes.members[:count][listed]
        parts.append(
            [
                part.copy()
                for part in (day.point[:n], day.direct[:n], members, *(r[:count] for r in routes[1:]))
            ]
        )
        before += n
        if work.halt[0]:
            break
    return RouteList(depot, *map(np.concatenate, zip(*parts, strict=True)))


def route_lists(sample: Sample, admitted: RouteSet) -> Iterator[RouteList]:
    """All routes that are admitted and not dominated, some days at a time."""
    depots = range(sample.problem.shape[0])
    for days in sample.batches():
        yield from sample.map(lambda depot: _route_list(sample, admitted, depot, days), depots)  # noqa: B023


def admit(sample: Sample, segments: int | None, most: int | None) -> RouteSet:
    """All routes of at most `segments` stops, and then those of least marginal cost, up to `most` in all.

    The count takes in the routes with one stop. Routes that tie for the last place are all left out.
    """
    if most is None:
        whole = segments is None or segments >= sample.rates.max_stops
        return RouteSet() if whole else RouteSet(int(segments or 0))
    segments, short, least = int(segments or 1), 0, np.empty(0)
    for found in route_lists(sample, RouteSet(segments, np.inf)):
        long = found.marginal > -np.inf
        short, least = short + len(found.point) + int((~long).sum()), np.append(least, found.marginal[long])
        if len(least) > 2 * most:
            least = np.partition(least, most)[: most + 1]
    if short > most:
        raise InputError(f"max_routes is {most:,}, but {short:,} routes have at most {segments} segments")
    return RouteSet() if len(least) <= most - short else RouteSet(segments, np.sort(least)[most - short])
