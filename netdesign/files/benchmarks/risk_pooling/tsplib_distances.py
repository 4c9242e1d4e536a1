"""The distances of TSPLIB's files, from points or from a listed matrix."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from netdesign.models.arrays import Bools, Floats

PI, RADIUS = 3.141592, 6378.388
"""As TSPLIB defines GEO. The radius is in kilometres."""


def _between(points: Floats, norm: Any, plus: float = 0.0) -> Floats:
    """Rounded down, after `plus` is added."""
    from scipy.spatial.distance import cdist

    distance: Floats = cdist(points, points, norm)
    distance += plus
    return np.floor(distance, out=distance)


def _rounded_up(points: Floats, divisor: float = 1.0) -> Floats:
    """The square is divided, so that a whole distance stays whole."""
    from scipy.spatial.distance import cdist

    distance: Floats = cdist(points, points, "sqeuclidean")
    distance /= divisor
    return np.ceil(np.sqrt(distance, out=distance), out=distance)


def _geographical(points: Floats) -> Floats:
    """The points are degrees and minutes, as DDD.MM."""
    degrees = np.trunc(points)
    lat, lon = (PI * (degrees + 5 * (points - degrees) / 3) / 180).T
    distance = np.empty((len(points), len(points)))
    for k, row in enumerate(distance):
        q1, q2, q3 = np.cos(lon[k] - lon), np.cos(lat[k] - lat), np.cos(lat[k] + lat)
        row[:] = np.floor(RADIUS * np.arccos((0.5 * ((1 + q1) * q2 - (1 - q1) * q3)).clip(-1, 1)) + 1)
    return distance


METRICS: dict[str, Callable[[Floats], Floats]] = {
    # Rounded down, as in the p-median literature, and not to the nearest as for tours.
    "EUC_2D": partial(_between, norm="euclidean"),
    "EUC_3D": partial(_between, norm="euclidean", plus=0.5),
    **dict.fromkeys(("MAN_2D", "MAN_3D"), partial(_between, norm="cityblock", plus=0.5)),
    **dict.fromkeys(("MAX_2D", "MAX_3D"), partial(_between, norm="chebyshev", plus=0.5)),
    "CEIL_2D": _rounded_up,
    "ATT": partial(_rounded_up, divisor=10.0),
    "GEO": _geographical,
}

FORMATS = (
    "FULL_MATRIX",
    *(
        f"{half}{diagonal}_{by}"
        for by in ("ROW", "COL")
        for diagonal in ("", "_DIAG")
        for half in ("UPPER", "LOWER")
    ),
)


def listed_entries(form: str, points: int) -> Bools:
    """Those that a format lists, row by row. One half by columns is the other half by rows."""
    if form == "FULL_MATRIX":
        return np.ones((points, points), np.bool_)
    lower = np.tri(points, k=0 if "DIAG" in form else -1, dtype=np.bool_)
    return lower if form.startswith("LOWER") == form.endswith("ROW") else lower.T


def matrix(listed: Bools, weights: Floats) -> Floats:
    """An entry that is not listed mirrors one that is."""
    distance = np.zeros(listed.shape)
    distance[listed] = weights
    return np.where(listed, distance, distance.T)
