"""The layouts of p-median and covering problems, in which every point is both a customer and a site."""

import numpy as np

from netdesign.files.risk_pooling.instance import Instance
from netdesign.files.risk_pooling.tokens import Tokens
from netdesign.models.arrays import Floats
from netdesign.models.errors import InputError
from netdesign.models.geography import EARTH_RADIUS, great_circle
from netdesign.models.risk_pooling.lane_costs import require_room

COVERING_SPHERE = 6_378_100.0
"""Metres: the radius with which the maximal covering set was solved."""

ROWS_AT_ONCE = 256

POINTS, P = "the number of points", "p, the number of open sites,"


def _euclidean(points: Floats, rounded_down: bool) -> Floats:
    from scipy.spatial.distance import cdist

    require_room(len(points) ** 2)
    distance: Floats = cdist(points, points)
    return np.floor(distance, out=distance) if rounded_down else distance


def pmed(tokens: Tokens) -> Instance:
    """A graph. Of repeated edges the last counts."""
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import dijkstra

    n, count, p = (tokens.count(k, what) for k, what in enumerate((POINTS, "the number of edges", P)))
    rows = tokens.numbers(3, 3 * count, f"{count} edges").reshape(count, 3)
    require_room(n * n)
    for k in range(2):
        tokens.check_column(3, rows, k, np.isin(rows[:, k], np.arange(1, n + 1)), f"a node from 1 to {n}")
    ends = np.sort(rows[::-1, :2].astype(np.int64) - 1, axis=1)
    edges, last = np.unique(ends, axis=0, return_index=True)
    graph = csr_matrix((rows[::-1, 2][last], tuple(edges.T)), (n, n))
    return Instance(dijkstra(graph, directed=False), p=p, distances=True)


def pmedcap(tokens: Tokens) -> Instance:
    n, p = tokens.count(2, POINTS), tokens.count(3, P)
    values = tokens.numbers(4, 1 + 4 * n, f"a capacity and {n} points", signed=True)
    capacity, rows = values[0], values[1:].reshape(n, 4)
    tokens.check_column(4, values[None], 0, values[:1] >= 0, "a capacity of at least 0")
    tokens.check_numbering(5, rows, "point")
    tokens.check_column(5, rows, 3, rows[:, 3] >= 0, "a demand of at least 0")
    return Instance(_euclidean(rows[:, 1:3], True), None, rows[:, 3], np.full(n, capacity), p, distances=True)


def sjc(tokens: Tokens) -> Instance:
    n, p = tokens.count(0, POINTS), tokens.count(1, P)
    rows = tokens.numbers(2, 4 * n, f"{n} points", signed=True).reshape(n, 4)
    for k, what in ((2, "a capacity"), (3, "a demand")):
        tokens.check_column(2, rows, k, rows[:, k] >= 0, f"{what} of at least 0")
    return Instance(_euclidean(rows[:, :2], False), None, rows[:, 3], rows[:, 2], p, distances=True)


def keywords(tokens: Tokens) -> dict[str, str]:
    """The lines `KEY : value` with which a file in TSPLIB's manner begins."""
    found = {}
    for line in filter(None, tokens.lines):
        key, colon, value = " ".join(line).partition(":")
        if not colon:
            break
        found[key.strip().upper()] = value.strip().upper()
    return found


def _sections(tokens: Tokens, metric: str, widths: dict[str, int]) -> list[tuple[int, Floats]]:
    """Where each of these sections begins, and its row for each point. Any other is named as not read."""
    header, words = keywords(tokens), tokens.words
    if not (size := header.get("DIMENSION", "")).isdecimal() or not (n := int(size[:12])):
        raise InputError(f"{tokens.path} needs a line DIMENSION : n, with {POINTS}")
    if (kind := header.get("EDGE_WEIGHT_TYPE", metric)) != metric:
        raise InputError(f"{tokens.path}: EDGE_WEIGHT_TYPE is {kind[:40]}, and only {metric} can be read")
    heads = [
        k for k in dict.fromkeys(tokens.starts) if k < len(words) and words[k].endswith(("_SECTION", "EOF"))
    ]
    spans = {words[k]: (k + 1, end) for k, end in zip(heads, [*heads[1:], len(words)], strict=False)}
    tokens.notes += [f"{tokens.path}: {name} was not read" for name in spans if name not in (*widths, "EOF")]
    sections = []
    for name, width in widths.items():
        if name not in spans:
            raise InputError(f"{tokens.path} has no {name}")
        first, end = spans[name]
        values = tokens.numbers(first, n * width, f"{n} points in {name}", signed=width > 1, end=end)
        sections.append((first, values.reshape(n, width)))
    return sections


def tsplib(tokens: Tokens) -> Instance:
    """Distances are rounded down, as in the p-median literature, and not to the nearest as for tours."""
    [(first, rows)] = _sections(tokens, "EUC_2D", {"NODE_COORD_SECTION": 3})
    tokens.check_numbering(first, rows, "point")
    return Instance(_euclidean(rows[:, 1:], True), distances=True)


def mclp(tokens: Tokens) -> Instance:
    (first, places), (_, demand) = _sections(tokens, "COORD", {"NODE_COORD_SECTION": 2, "DEMAND_SECTION": 1})
    for k, what, limit in ((0, "latitude", 90), (1, "longitude", 360)):
        tokens.check_column(first, places, k, np.abs(places[:, k]) <= limit, f"a {what} in degrees")
    require_room((n := len(places)) ** 2)
    metres = np.empty((n, n))
    for k in range(0, n, ROWS_AT_ONCE):
        metres[k : k + ROWS_AT_ONCE] = great_circle(places[k : k + ROWS_AT_ONCE], places, "km")
    metres *= COVERING_SPHERE / EARTH_RADIUS["km"]
    return Instance(
        metres, None, demand[:, 0], per_unit=True, distances=True, covering=True, coordinates=places
    )
