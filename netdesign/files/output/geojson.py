"""A design as GeoJSON, for mapping programs."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

from netdesign.families import family_of, load
from netdesign.models.arrays import Floats
from netdesign.models.errors import InputError
from netdesign.models.protocols import Table
from netdesign.models.result import Result


class Layer(NamedTuple):
    ids: Sequence[str]
    kinds: Sequence[str]
    coordinates: Floats | None
    open: Sequence[bool] | None = None
    more: Table | None = None
    """Further properties of each place."""

    def positions(self) -> dict[str, list[float]]:
        if self.coordinates is None:
            raise InputError("GeoJSON needs the latitude and longitude of every place")
        turned = (
            [lon if abs(lon) <= 180 else (lon + 180) % 360 - 180, lat]
            for lat, lon in self.coordinates.tolist()
        )
        return dict(zip(self.ids, turned, strict=True))


Layers: TypeAlias = tuple[list[Layer], list[tuple[str, str, str, int, int]]]
"""The places; and for each table of lines, its name, its two columns of ids, and their layers."""


def _feature(shape: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
    return {
        "type": "Feature",
        "geometry": {"type": shape, "coordinates": coordinates},
        "properties": properties,
    }


def _line(start: list[float], end: list[float]) -> tuple[str, Any]:
    """The shape and the coordinates of the short way round, cut at the antimeridian as RFC 7946 asks."""
    (x0, y0), (x1, y1) = start, end
    if abs(x1 - x0) <= 180:
        return "LineString", [start, end]
    edge = math.copysign(180.0, x0)
    if x0 == edge or x1 == -edge:
        return "LineString", [[-edge, y0], end] if x0 == edge else [start, [edge, y1]]
    crossing = y0 + (y1 - y0) * (edge - x0) / (x1 + 2 * edge - x0)
    return "MultiLineString", [[start, [edge, crossing]], [[-edge, crossing], end]]


def _points(places: Layer, names: Sequence[str]) -> Iterator[dict[str, Any]]:
    for k, (name, position) in enumerate(places.positions().items()):
        state: dict[str, Any] = {"name": names[k]} if names[k] else {}
        state |= {} if places.open is None else {"open": places.open[k]}
        state |= {name: column[k] for name, column in (places.more or {}).items()}
        yield _feature("Point", position, {"id": name, "kind": places.kinds[k % len(places.kinds)], **state})


def geojson(problem: Any, result: Result) -> dict[str, Any]:
    """A feature collection: a point for each place, and a line for each row of the result's flows."""
    if result.design is None:
        raise InputError("the result holds no design")
    layers, lines = load(f"{family_of(problem).files}.design:layers")(problem, problem.adopt(result.design))
    tables, positions = result.tables(), [places.positions() for places in layers]
    features = [
        feature
        for k, places in enumerate(layers)
        for feature in _points(places, result.naming.names_of("customer" if k else "site", places.ids))
    ]
    for name, origin, destination, first, second in lines:
        table = tables.get(name, {})
        for cells in zip(*table.values(), strict=True):
            row = dict(zip(table, cells, strict=True))
            ends = [positions[first][row[origin]], positions[second][row[destination]]]
            features.append(_feature(*_line(*ends), {"kind": name, **row}))
    return {"type": "FeatureCollection", "features": features}
