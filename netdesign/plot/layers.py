"""The layout of a flow diagram: sites in columns, customers in the last, and ribbons as wide as their flows.

Lengths are in pixels, from the top. The report draws it as SVG, and `plot.network` on axes.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import NamedTuple, TypeAlias

from matplotlib.colors import to_hex

from netdesign.models.protocols import counted
from netdesign.plot.catchments import PALETTE

Flows: TypeAlias = Mapping[tuple[str, str], float]
"""By origin and destination."""

MOST_BOXES = 30
"""In a column. The smallest sites beyond share a box, and customers are grouped by their main site."""

FULL_HEIGHT, LINE, GAP = 340.0, 14.0, 5.0
"""Of the fullest column's boxes together; of a label; and between two boxes."""

CUSTOMER, OTHERS, UNSERVED = "#4a5563", "#8b949f", "#b03000"


@dataclass(eq=False)
class Box:
    """A site, customers, or with no label the room for what passes a column by."""

    label: str
    kind: str
    column: int
    colour: str = OTHERS
    flow: float = 0.0
    top: float = 0.0
    height: float = 0.0

    @property
    def middle(self) -> float:
        return self.top + self.height / 2


@dataclass
class Ribbon:
    """`boxes` are its origin, the room that it has in each column between, and its destination."""

    boxes: list[Box]
    flow: float
    height: float = 0.0
    tops: list[float] = field(default_factory=list)
    """At each of the boxes."""


class Diagram(NamedTuple):
    headings: list[str]
    boxes: list[Box]
    ribbons: list[Ribbon]
    returns: list[Ribbon]
    """Transfers that close a circle, and so cannot run from left to right."""
    height: float


def _columns(kinds: Mapping[str, str], transfers: Flows) -> dict[str, int]:
    """Each site stands right of all that feed it. A circle is cut at its smallest flow."""
    feeders: dict[str, list[str]] = {site: [] for site in kinds}
    for origin, destination in transfers:
        feeders[destination].append(origin)
    while True:
        try:
            order = list(TopologicalSorter(feeders).static_order())
            break
        except CycleError as circle:
            origin, destination = min(pairwise(circle.args[1]), key=transfers.__getitem__)
            feeders[destination].remove(origin)
    column: dict[str, int] = {}
    for site in order:
        column[site] = max((column[feeder] + 1 for feeder in feeders[site]), default=0)
    return column


def _site_boxes(kinds: Mapping[str, str], transfers: Flows, deliveries: Flows) -> dict[str, Box]:
    shipped: dict[str, float] = defaultdict(float)
    for (origin, _), flow in (*transfers.items(), *deliveries.items()):
        shipped[origin] += flow
    moving = {site: kinds[site] for site in sorted(shipped, key=lambda site: -shipped[site])}
    column, boxes, colour = _columns(moving, transfers), dict[str, Box](), 0
    for number in sorted(set(column.values())):
        sites = [site for site in moving if column[site] == number]
        rest = sites[MOST_BOXES - 1 :] if len(sites) > MOST_BOXES else []
        for site in sites[: len(sites) - len(rest)]:
            boxes[site] = Box(site, kinds[site], number, to_hex(tuple(PALETTE[colour % len(PALETTE)])))
            colour += 1
        if rest:
            boxes |= dict.fromkeys(rest, Box(f"{len(rest):,} smaller ones", kinds[rest[0]], number))
    return boxes


def _customer_boxes(sites: Mapping[str, Box], deliveries: Flows, column: int) -> dict[str, Box]:
    main = {customer: sites[site] for site, customer in sorted(deliveries, key=deliveries.__getitem__)}
    if len(main) <= MOST_BOXES:
        return {customer: Box(customer, "customer", column, CUSTOMER) for customer in main}
    groups: dict[Box, list[str]] = defaultdict(list)
    for customer, site in main.items():
        groups[site].append(customer)
    boxes: dict[str, Box] = {}
    for own in groups.values():
        label = counted(customer=len(own)) if own[1:] else own[0]
        boxes |= dict.fromkeys(own, Box(label, "customer", column, CUSTOMER))
    return boxes


def _ribbons(totals: Mapping[tuple[Box, Box], float]) -> list[Ribbon]:
    """All that one origin sends past a column shares one box there. Boxes get their flows."""
    passes: dict[tuple[Box, int], Box] = {}
    ribbons, arriving, leaving = [], defaultdict[Box, float](float), defaultdict[Box, float](float)
    for (origin, destination), flow in totals.items():
        between = range(origin.column + 1, destination.column)
        path = [origin, *(passes.setdefault((origin, k), Box("", "", k)) for k in between), destination]
        ribbons.append(Ribbon(path, flow))
        for start, end in pairwise(path):
            leaving[start] += flow
            arriving[end] += flow
    for box in (*leaving, *arriving):
        box.flow = max(leaving[box], arriving[box])
    return ribbons


def _stack(columns: list[list[Box]]) -> float:
    """Each column is centred. Returns the height of the tallest."""
    rooms = [[max(box.height, LINE * bool(box.label)) + GAP for box in column] for column in columns]
    whole = max(map(sum, rooms))
    for column, own in zip(columns, rooms, strict=True):
        top = (whole - sum(own)) / 2
        for box, room in zip(column, own, strict=True):
            box.top, top = top + (room - box.height) / 2, top + room
    return whole


def _untangle(columns: list[list[Box]], ribbons: list[Ribbon]) -> None:
    """Sort each column by the mean place of its neighbours, from the left, the right and the left again."""
    for direction in (1, -1, 1):
        for column in columns[::direction][1:]:
            _stack(columns)
            moment, flow = defaultdict[Box, float](float), defaultdict[Box, float](float)
            for ribbon in ribbons:
                for neighbour, box in pairwise(ribbon.boxes[::direction]):
                    moment[box] += ribbon.flow * neighbour.middle
                    flow[box] += ribbon.flow
            places = {box: moment[box] / flow[box] if flow[box] else box.middle for box in column}
            column.sort(key=places.__getitem__)


def _attach(ribbons: list[Ribbon]) -> None:
    """Ribbons leave a box, and reach one, in the order of their other ends."""
    left, reached = defaultdict[Box, float](float), defaultdict[Box, float](float)
    for ribbon in sorted(ribbons, key=lambda each: [box.middle for box in each.boxes[1:]]):
        for box in ribbon.boxes[:-1]:
            ribbon.tops.append(box.top + left[box])
            left[box] += ribbon.height
    for ribbon in sorted(ribbons, key=lambda each: each.boxes[-2].middle):
        ribbon.tops.append((last := ribbon.boxes[-1]).top + reached[last])
        reached[last] += ribbon.height


def diagram(
    kinds: Mapping[str, str], transfers: Flows, deliveries: Flows, unserved: float = 0.0
) -> Diagram | None:
    """None if nothing moves. `kinds` says what each site is, such as "plant". Every flow is above 0."""
    if not deliveries:
        return None
    sites = _site_boxes(kinds, transfers, deliveries)
    last = max(box.column for box in sites.values()) + 1
    customers, totals = _customer_boxes(sites, deliveries, last), defaultdict[tuple[Box, Box], float](float)
    for flows, ends in ((transfers, sites), (deliveries, customers)):
        for (origin, destination), flow in flows.items():
            totals[sites[origin], ends[destination]] += flow
    every = _ribbons(totals)
    ribbons = [each for each in every if each.boxes[0].column < each.boxes[-1].column]
    returns = [each for each in every if each.boxes[0].column >= each.boxes[-1].column]
    boxes = list(dict.fromkeys([*sites.values(), *(box for each in every for box in each.boxes)]))
    columns = [[box for box in boxes if box.column == number] for number in range(last + 1)]
    short = [Box("unserved", "", last, UNSERVED, unserved)] * (unserved > 0)
    scale = FULL_HEIGHT / max(sum(box.flow for box in column) for column in (*columns, columns[-1] + short))
    for part in list[Box | Ribbon]((*boxes, *short, *ribbons)):
        part.height = scale * part.flow
    _untangle(columns, ribbons)
    columns[-1] += short
    height = _stack(columns)
    _attach(ribbons)
    headings = [" and ".join(sorted({f"{box.kind}s" for box in each if box.kind})) for each in columns]
    return Diagram(headings, [box for box in (*boxes, *short) if box.label], ribbons, returns, height)


def outline(ribbon: Ribbon, step: float, width: float, thinnest: float = 0.6) -> list[tuple[float, float]]:
    """A start, and then three points for each cubic curve around a ribbon.

    Column k begins at k times `step`, and its boxes have this `width`.
    """
    upper = [
        (step * box.column + side, top)
        for box, top in zip(ribbon.boxes, ribbon.tops, strict=True)
        for side in (0, width)
    ][1:-1]
    corners = [*upper, *((x, y + max(ribbon.height, thinnest)) for x, y in upper[::-1])]
    points = corners[:1]
    for (x0, y0), (x1, y1) in pairwise(corners):
        points += [((x0 + x1) / 2, y0), ((x0 + x1) / 2, y1), (x1, y1)]
    return points
