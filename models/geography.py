"""Distances on the globe."""

import numpy as np
from numpy.typing import ArrayLike

from netdesign.models.arrays import Floats, numbers
from netdesign.models.errors import InputError, unknown

EARTH_RADIUS = {"miles": 3959.0, "km": 6371.0}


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


def great_circle(origins: Floats, destinations: Floats, unit: str = "miles") -> Floats:
    """Distances, (m, n), from (m, 2) origins to (n, 2) destinations."""
    if not isinstance(unit, str) or unit not in EARTH_RADIUS:
        raise InputError(unknown("distance_unit", unit, EARTH_RADIUS))
    (lat0, lon0), (lat1, lon1) = np.radians(origins).T[..., None], np.radians(destinations).T
    haversine = np.sin((lat1 - lat0) / 2) ** 2 + np.cos(lat0) * np.cos(lat1) * np.sin((lon1 - lon0) / 2) ** 2
    distance: Floats = 2 * EARTH_RADIUS[unit] * np.arcsin(np.sqrt(np.minimum(haversine, 1.0)))
    return distance
