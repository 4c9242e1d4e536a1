"""The layouts of p-median and covering problems, in which every point is both a customer and a site."""

import math
from collections.abc import Collection
from itertools import islice
from typing import Any

import numpy as np

from netdesign.files.benchmarks.risk_pooling.instance import Instance
from netdesign.files.benchmarks.risk_pooling.tsplib_distances import FORMATS, METRICS, listed_entries, matrix
from netdesign.files.benchmarks.tokens import Tokens, number
from netdesign.models.arrays import Floats, check_whole
from netdesign.models.errors import InputError
from netdesign.models.geography import EARTH_RADIUS, great_circle
from netdesign.models.protocols import counted
from netdesign.models.risk_pooling.lane_costs import require_room
from netdesign.models.risk_pooling.lane_tables.points import MOST_STORED, PlaneDistances

COVERING_SPHERE = 6_378_100.0
"""Metres: the radius with which the maximal covering set was solved."""

ROWS_AT_ONCE = 256

COORDINATES = "NODE_COORD_SECTION"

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


def holds_instances(tokens: Tokens) -> bool:
    """Whether the lines begin as those of OR-Library's pmedcap1.txt, which counts its instances first."""
    return [len(line) for line in islice(filter(None, tokens.lines), 4)] == [1, 2, 3, 4]


def _instances(tokens: Tokens) -> list[tuple[int, int]]:
    """The first word of each instance in such a file, and the one after its last."""
    spans, end = [], 1
    for k in range(1, (count := tokens.count(0, "the number of instances")) + 1):
        points = tokens.count((first := end) + 2, f"{POINTS} of instance {k} of {count}")
        if number(tokens.words[first]) != k:
            raise tokens.fault(first, f"instance number {k} belongs here")
        spans.append((first, end := first + 5 + 4 * points))
    # Whatever follows the last is a fault of that one.
    return [*spans[:-1], (spans[-1][0], len(tokens.words))]


def pmedcap(tokens: Tokens, instance: Any = None) -> Instance:
    """`instance` counts from 1, among those of a file."""
    spans = _instances(tokens) if holds_instances(tokens) else [(0, len(tokens.words))]
    held = f"{tokens.path} holds {counted(instance=len(spans))}"
    if instance is None and len(spans) > 1:
        raise InputError(f"{held}; choose one from 1 to {len(spans)}, as in --set instance=1")
    check_whole("instance", instance := 1 if instance is None else instance, 1)
    if instance > len(spans):
        raise InputError(f"instance is {instance}, but {held}")
    first, end = spans[int(instance) - 1]
    n, p = tokens.count(first + 2, POINTS), tokens.count(first + 3, P)
    values = tokens.numbers(first + 4, 1 + 4 * n, f"a capacity and {n} points", signed=True, end=end)
    capacity, rows = values[0], values[1:].reshape(n, 4)
    tokens.check_column(first + 4, values[None], 0, values[:1] >= 0, "a capacity of at least 0")
    tokens.check_numbering(first + 5, rows, "point")
    tokens.check_column(first + 5, rows, 3, rows[:, 3] >= 0, "a demand of at least 0")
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


def _dimension(tokens: Tokens) -> int:
    if not (size := keywords(tokens).get("DIMENSION", "")).isdecimal() or not (n := int(size[:12])):
        raise InputError(f"{tokens.path} needs a line DIMENSION : n, with {POINTS}")
    return n


def _choice(tokens: Tokens, keyword: str, choices: Collection[str], default: str = "") -> str:
    if (found := keywords(tokens).get(keyword, default)) not in choices:
        stated = f"{keyword} is {found[:40] or 'not given'}"
        raise InputError(f"{tokens.path}: {stated}, and only {', '.join(choices)} can be read")
    return found


def _sections(tokens: Tokens, shapes: dict[str, tuple[int, ...]]) -> list[tuple[int, Floats]]:
    """Where each of these sections begins, and its numbers. Any other is named as not read."""
    words, points = tokens.words, _dimension(tokens)
    heads = [
        k for k in dict.fromkeys(tokens.starts) if k < len(words) and words[k].endswith(("_SECTION", "EOF"))
    ]
    spans = {words[k]: (k + 1, end) for k, end in zip(heads, [*heads[1:], len(words)], strict=False)}
    tokens.notes += [f"{tokens.path}: {name} was not read" for name in spans if name not in (*shapes, "EOF")]
    sections = []
    for name, shape in shapes.items():
        if name not in spans:
            raise InputError(f"{tokens.path} has no {name}")
        (first, end), signed = spans[name], name == COORDINATES
        values = tokens.numbers(first, math.prod(shape), f"{points} points in {name}", signed, end)
        sections.append((first, values.reshape(shape)))
    return sections


def tsplib(tokens: Tokens) -> Instance:
    n, kind = _dimension(tokens), _choice(tokens, "EDGE_WEIGHT_TYPE", [*METRICS, "EXPLICIT"], "EUC_2D")
    stored = kind != "EUC_2D" or n * n <= MOST_STORED
    require_room(n * n * stored)
    if kind == "EXPLICIT":
        listed = listed_entries(_choice(tokens, "EDGE_WEIGHT_FORMAT", FORMATS), n)
        [(_, weights)] = _sections(tokens, {"EDGE_WEIGHT_SECTION": (int(listed.sum()),)})
        distance = matrix(listed, weights)
    else:
        [(first, rows)] = _sections(tokens, {COORDINATES: (n, 4 if kind.endswith("3D") else 3)})
        tokens.check_numbering(first, rows, "point")
        if not stored:
            return Instance(PlaneDistances(rows[:, 1:], rows[:, 1:], rounded_down=True), distances=True)
        distance = METRICS[kind](rows[:, 1:])
    # A tour never stays at a point, so GEO puts 1 here, and asymmetric files a huge number.
    np.fill_diagonal(distance, 0)
    return Instance(distance, distances=True)


def mclp(tokens: Tokens) -> Instance:
    n = _dimension(tokens)
    _choice(tokens, "EDGE_WEIGHT_TYPE", ["COORD"], "COORD")
    (first, places), (_, demand) = _sections(tokens, {COORDINATES: (n, 2), "DEMAND_SECTION": (n, 1)})
    for k, what, limit in ((0, "latitude", 90), (1, "longitude", 360)):
        tokens.check_column(first, places, k, np.abs(places[:, k]) <= limit, f"a {what} in degrees")
    require_room(n * n)
    metres = np.empty((n, n))
    for k in range(0, n, ROWS_AT_ONCE):
        metres[k : k + ROWS_AT_ONCE] = great_circle(places[k : k + ROWS_AT_ONCE], places, "km")
    metres *= COVERING_SPHERE / EARTH_RADIUS["km"]
    return Instance(
        metres, None, demand[:, 0], per_unit=True, distances=True, covering=True, coordinates=places
    )
