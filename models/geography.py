"""Distances on the globe."""

from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from netdesign.models.arrays import Floats, numbers
from netdesign.models.errors import InputError, unknown

EARTH_RADIUS = {"miles": 3959.0, "km": 6371.0}
KM_PER_MILE = 1.609344
MOST_CIRCUITY = 10

AT_ONCE = 100_000
"""Distances that are worked out together, so that the temporaries stay small."""


def coordinates(name: str, given: ArrayLike) -> Floats:
    """Check (n, 2) latitudes and longitudes in degrees, north and east positive."""
    array = numbers(name, given, low=-360, high=360)
    if array.ndim != 2 or array.shape[1] != 2:
        raise InputError(f"{name} has shape {array.shape}; it needs one (latitude, longitude) row a place")
    if (wrong := np.flatnonzero(np.abs(array[:, 0]) > 90)).size:
        raise InputError(
            f"{name}[{wrong[0]}] has latitude {array[wrong[0], 0]:g}, beyond 90; latitude comes first"
        )
    return array


def on_unit_sphere(places: Floats) -> Floats:
    """(n, 3) points, whose straight distances are in the order of their great circles."""
    lat, lon = np.radians(places).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def earth_radius(unit: str) -> float:
    if not isinstance(unit, str) or unit not in EARTH_RADIUS:
        raise InputError(unknown("distance_unit", unit, EARTH_RADIUS))
    return EARTH_RADIUS[unit]


def arcs(origins: Floats, destinations: Floats, unit: str = "miles") -> Floats:
    """Great circles between (..., 2) places that broadcast."""
    (lat0, lon0), (lat1, lon1) = (np.moveaxis(np.radians(each), -1, 0) for each in (origins, destinations))
    haversine = np.sin((lat1 - lat0) / 2) ** 2 + np.cos(lat0) * np.cos(lat1) * np.sin((lon1 - lon0) / 2) ** 2
    distance: Floats = 2 * earth_radius(unit) * np.arcsin(np.sqrt(np.minimum(haversine, 1.0)))
    return distance


def great_circle(origins: Floats, destinations: Floats, unit: str = "miles") -> Floats:
    """Distances, (m, n), from (m, 2) origins to (n, 2) destinations."""
    origins, distance = np.asarray(origins), np.empty((len(origins), len(destinations)))
    step = max(AT_ONCE // max(len(destinations), 1), 1)
    for k in range(0, max(len(origins), 1), step):
        distance[k : k + step] = arcs(origins[k : k + step, None], destinations, unit)
    return distance


def check_circuity(circuity: float) -> None:
    if isinstance(circuity, bool) or not isinstance(circuity, Real) or not 1 <= circuity <= MOST_CIRCUITY:
        raise InputError(
            f"circuity is {circuity!r}; it is the road distance over the great circle, "
            f"from 1 to {MOST_CIRCUITY}, such as 1.2"
        )
