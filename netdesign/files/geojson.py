"""A design as GeoJSON, for mapping programs."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from netdesign.models.arrays import Floats
from netdesign.models.errors import InputError
from netdesign.models.result import Result


class _Places(NamedTuple):
    ids: Sequence[str]
    kinds: Sequence[str]
    coordinates: Floats
    open: Sequence[bool] | None = None

    def positions(self) -> dict[str, list[float]]:
        turned = (
            [lon if abs(lon) <= 180 else (lon + 180) % 360 - 180, lat]
            for lat, lon in self.coordinates.tolist()
        )
        return dict(zip(self.ids, turned, strict=True))


def _layers(problem: Any, design: Any) -> tuple[list[_Places], list[tuple[str, str, str, int, int]]]:
    """The places; and for each table of lines, its two columns of ids and the places that those name."""
    if problem.model == "risk-pooling":
        sites = _Places(problem.site_ids, ["site"], problem.site_coordinates, design.open.tolist())
        customers = _Places(problem.customer_ids, ["customer"], problem.customer_coordinates)
        return [sites, customers], [("flows", "site", "customer", 0, 1)]
    if problem.model == "lanes":
        kinds = [
            k
            for k, n in zip(("supplier", "warehouse", "consumer"), problem.counts, strict=True)
            for _ in range(n)
        ]
        return [_Places(problem.node_ids, kinds, problem.coordinates)], [("chosen_links", "from", "to", 0, 0)]
    first, second = problem.coordinates[: len(design.open)], problem.coordinates[len(design.open) :]
    if problem.model == "location-transport":
        depots = _Places(problem.depot_ids, ["depot"], first, design.open.tolist())
        return [depots, _Places(problem.point_ids, ["point"], second)], [("flows", "depot", "point", 0, 1)]
    level = problem.is_central + 2 * problem.is_regional
    kinds = [("source", "central", "regional")[k] for k in level]
    locations = _Places(problem.location_ids, kinds, first, (design.open | (level == 0)).tolist())
    lines = [("flows", "from", "to", 0, 0), ("suppliers", "supplier", "customer", 0, 1)]
    return [locations, _Places(problem.customer_ids, ["customer"], second)], lines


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


def _points(places: _Places) -> Iterator[dict[str, Any]]:
    for k, (name, position) in enumerate(places.positions().items()):
        state = {} if places.open is None else {"open": places.open[k]}
        yield _feature("Point", position, {"id": name, "kind": places.kinds[k % len(places.kinds)], **state})


def geojson(problem: Any, result: Result) -> dict[str, Any]:
    """A feature collection: a point for each place, and a line for each row of the result's flows."""
    given = [
        getattr(problem, name, 0) for name in ("coordinates", "site_coordinates", "customer_coordinates")
    ]
    if any(each is None for each in given) or getattr(problem, "planar", False):
        raise InputError("GeoJSON needs the latitude and longitude of every place")
    (layers, lines), tables = _layers(problem, problem.adopt(result.design)), result.tables()
    features, positions = [f for places in layers for f in _points(places)], [p.positions() for p in layers]
    for name, origin, destination, first, second in lines:
        table = tables.get(name, {})
        for cells in zip(*table.values(), strict=True):
            row = dict(zip(table, cells, strict=True))
            ends = [positions[first][row[origin]], positions[second][row[destination]]]
            features.append(_feature(*_line(*ends), {"kind": name, **row}))
    return {"type": "FeatureCollection", "features": features}
