"""What a unit costs to carry a distance: a rate for each leg, with a minimum charge or by distance band."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from netdesign.files.supply_network import columns
from netdesign.files.supply_network.freight import end_column
from netdesign.files.supply_network.network import Network, Place
from netdesign.files.supply_network.places import name_product
from netdesign.files.supply_network.survey import Table
from netdesign.files.supply_network.tiers import NOUN, Leg, leg_in, meant_by, plain, tier_of
from netdesign.files.tables.column import Column
from netdesign.files.tables.meanings import is_money
from netdesign.files.tables.numbers import readings
from netdesign.files.tables.sheet import Sheet
from netdesign.files.tables.units import mentioned
from netdesign.models.arrays import Floats

PARTS = ("least_charge", "distance_rate", "flat_charge")
"""A unit costs the flat charge plus the rate times the distance, or the least charge if that is more."""

_ANYONE = re.compile(rf"(?:all|any|every)? ?(?:{NOUN.pattern}|locations|nodes)?")
_LEG_WORDS = re.compile(
    rf"{NOUN.pattern}|\b(?:inbound|outbound|direct|transfer|primary|secondary|last mile)\b"
)
_BAND = re.compile(
    r"(?:(\d[\d,.]*) *(?:-|–|to) *|(<=?|≤|up to|under) *|(>=?|≥|over|above) *)?(\d[\d,.]*) *(\+|or more)?\D*"
)
_BY_LOAD = re.compile(r"\bper (?:\w+ )?(truck|truckload|load|shipment|trip|container|order)\b")


class Scope(NamedTuple):
    """What a charge is for. An end of its leg may also be one place."""

    part: str
    origin: str | Place
    destination: str | Place
    product: str

    def detail(self) -> int:
        """The more a charge names, the more it prevails."""
        ends = (4 if isinstance(e, Place) else bool(e) + (e not in ("", "source", "site")) for e in self[1:3])
        return sum(ends) + 10 * bool(self.product)


class Band(NamedTuple):
    end: float
    """The longest distance that it is for."""
    charge: float
    by_weight: bool


Rates = dict[Scope, list[Band]]


def part_named(text: str, usual: str = "") -> str:
    """Which of the `PARTS` a header or a parameter is, or nothing."""
    words = plain(text)
    if not is_money(f"{text} {words}") and not re.search(r"\bmin(?:imum)?$", words):
        return ""
    if re.search(r"\bmin(?:imum)?\b", words):
        return "least_charge"
    if mentioned(words, "distance") or "per distance" in words:
        return "distance_rate"
    flat = (
        re.search(r"\b(?:base|flat|fixed)\b", words)
        or " per " in words
        or not re.search(r"\brates?\b", words)
    )
    return "flat_charge" if flat else usual or "distance_rate"


def _ends(sheet: Sheet) -> list[Column]:
    """Those whose cells name a tier, or all, where a table of lanes would name a place."""
    ends = [end_column(sheet, side, "id|type|tier|echelon|name") for side in (0, 1)]
    return [column for column in ends if column is not None and not column.numeric]


def is_rates(net: Network, sheet: Sheet) -> bool:
    """Whether it has charges for whole legs or for bands of distance."""
    if not any(part_named(column.header) or any(leg_in(column.header)) for column in sheet.columns):
        return False
    ids = [column for side in (0, 1) if (column := end_column(sheet, side))]
    if len(ids) == 2 and all(net.matches(text for column in ids for text in column.texts).values()):
        return False
    if len(ends := _ends(sheet)) == 2:
        cells = net.matches(text for column in ends for text in column.texts)
        general = (cell for cell, own in cells.items() if not own and _ANYONE.fullmatch(plain(cell)))
        return any(meant_by(tier_of(cell), net.tiers()) for cell in general if cell)
    cells = net.matches(text for c in sheet.columns for text in (c.header, *(() if c.numeric else c.texts)))
    ids = [c for c in sheet.columns if c.numeric and tier_of(c.header) and _ANYONE.fullmatch(plain(c.header))]
    return not any(cells.values()) and len(ids) < 2 and any(column.numeric for column in sheet.columns)


def _legs(net: Network, table: Table) -> list[tuple[str | Place, str | Place]]:
    sheet = table.sheet
    if len(ends := _ends(sheet)) == 2:
        sides = []
        for name, column in zip(Leg._fields, ends, strict=True):
            sheet.name(name, column)
            found = net.matches(cells := sheet.cells(name))
            general = {cell for cell in found if _ANYONE.fullmatch(plain(cell))}
            sheet.refuse(
                np.array([not found[c] and c not in general for c in cells]), name, "name a tier or a place"
            )
            last = 0 if name == "origin" else -1
            sides.append([found[cell][last] if found[cell] else tier_of(cell) for cell in cells])
        return list(zip(*sides, strict=True))
    if (
        told := next((c for c in sheet.columns if c.wordy and any(any(leg_in(t)) for t in c.texts)), None)
    ) is None:
        return [table.leg] * len(sheet)
    sheet.name("leg", told)
    legs = [leg_in(text) for text in sheet.cells("leg")]
    wrong = [
        not any(leg) and not _ANYONE.fullmatch(plain(text))
        for leg, text in zip(legs, told.texts, strict=True)
    ]
    sheet.refuse(np.array(wrong), "leg", "name a leg, such as inbound, outbound, direct or plant to DC")
    return list(legs)


def _band_ends(sheet: Sheet) -> tuple[list[float], list[float]]:
    """The shortest and the longest distance of each row, with NaN where it does not say."""
    for column in columns.unread(sheet):
        found = [_BAND.fullmatch(text.casefold()) for text in column.texts if text]
        if found and all(found) and any(each and any(each.group(1, 2, 3, 5)) for each in found):
            spans = [_BAND.fullmatch(text.casefold()) for text in column.texts]
            ends = [math.inf if not s or s[3] or s[5] else readings(s[4]).point for s in spans]
            sheet.name(
                "band_end", Column(column.header, ends, column.lines, column.grid, origin=column.origin)
            )
            break
    start, end = (
        columns.numbers(sheet, name).tolist() if columns.find(sheet, name) else [math.nan] * len(sheet)
        for name in ("band_start", "band_end")
    )
    return start, end


def _load(net: Network, sheet: Sheet) -> tuple[Floats | None, float]:
    """How much a truck carries, and `per_weight` of that."""
    if (column := columns.find(sheet, "load")) is None:
        return None, 0.0
    sheet.name("load", Column("load", column.cells, column.lines, column.grid, origin=column.origin))
    return sheet.numbers("load", low=1e-9), net.per_weight(column.header)


def per_load(text: str) -> str:
    """The kind of load that a charge is for, if it is not for a unit."""
    return found[1] if (found := _BY_LOAD.search(plain(text))) else ""


def _charges(net: Network, sheet: Sheet) -> Iterator[tuple[Column, str, Floats, bool]]:
    """Each column of money, which of the `PARTS` it is, its values for a unit, and whether that is of weight."""
    load, load_ratio = _load(net, sheet)
    usual = part_named(f"rate {sheet.columns[0].margin} {sheet.columns[0].grid.title}".replace("min", ""))
    for column in (column for column in columns.unread(sheet) if column.numeric):
        said = f"{column.header} {column.unit}".strip()
        if not (part := part_named(said) or usual * any(leg_in(column.header))):
            continue
        own = columns.part(sheet, [column])
        own.name(part, columns.with_unit(column))
        with net.weighing(column) as ratio:
            values = columns.numbers(own, part)
        sheet.take(f"{part} {column.header}", column)
        in_units = ratio or re.search(r"\b(?:unit|pallet|case|kg|ton|tonne|lb|cwt)s?\b", plain(said))
        if load is not None and not in_units:
            values, ratio = values / load, load_ratio
        elif kind := per_load(said):
            net.reading.warn(
                f"{sheet.path}: {column.header!r} is for each {kind}, but is paid for each unit. Add a column "
                f"'Units per {kind}'"
            )
        yield column, part, values * (ratio or 1), bool(ratio)


def read_rates(net: Network, table: Table, rates: Rates) -> None:
    sheet = table.sheet
    name_product(sheet)
    products, legs = net.product_column(sheet, new=False), _legs(net, table)
    starts, ends = _band_ends(sheet)
    told = sheet.taken.get("leg")
    for column, part, values, by_weight in _charges(net, sheet):
        rows: dict[Scope, list[int]] = defaultdict(list)
        own = leg_in(column.header) if _LEG_WORDS.search(plain(column.header)) else Leg()
        for row in np.flatnonzero(~np.isnan(values)).tolist():
            # A list of names and values says in each name what it is.
            said = part_named(told.texts[row]) if told and re.search("(?i)min|per|/", told.texts[row]) else ""
            rows[Scope(said or part, *(own if any(own) else legs[row]), products[row])].append(row)
        for scope, band_rows in rows.items():
            for row in band_rows:
                later = min((starts[k] for k in band_rows if starts[k] > starts[row]), default=math.inf)
                end = (
                    ends[row]
                    if ends[row] == ends[row]
                    else math.nextafter(later, 0)
                    if later < math.inf
                    else later
                )
                if any(band.end == end for band in rates.setdefault(scope, [])):
                    sheet.name(part, column)
                    sheet.refuse(
                        np.arange(len(sheet)) == row, part, "this leg already has such a charge; keep one"
                    )
                rates[scope].append(Band(end, float(values[row]), by_weight))
    net.show(table, sheet)


def _covers(net: Network, end: str | Place, places: Sequence[Place]) -> list[bool]:
    if isinstance(end, Place):
        return [place is end for place in places]
    tiers = meant_by(end, net.tiers())
    return [place.tier in tiers for place in places]


def charges(
    net: Network,
    rates: Rates,
    origins: Sequence[Place],
    ends: Sequence[Place],
    distance: Floats,
    product: str,
) -> dict[str, Floats]:
    """Each of the `PARTS` for these lanes: NaN where none is given, and inf beyond the last band."""
    found = {part: np.full(len(origins), np.nan) for part in PARTS}
    for scope in sorted((scope for scope in rates if scope.product in ("", product)), key=Scope.detail):
        own = np.logical_and(_covers(net, scope.origin, origins), _covers(net, scope.destination, ends))
        net.charged |= {scope} if own.any() else set()
        bands = sorted(rates[scope])
        values = [band.charge * (net.weight(product) if band.by_weight else 1) for band in bands]
        which = np.searchsorted([band.end for band in bands], np.nan_to_num(distance[own]))
        found[scope.part][own] = np.array([*values, math.inf])[which]
    return found
