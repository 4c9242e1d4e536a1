"""What a unit costs to carry a distance: a rate for each leg, with a minimum charge or by distance band."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from netdesign.files.supply_network import columns
from netdesign.files.supply_network.network import Band, Network, Place, Scope
from netdesign.files.supply_network.pairs import TYPES, end_columns
from netdesign.files.supply_network.survey import Table
from netdesign.files.supply_network.tiers import INBOUND, NOUN, SOURCES, Leg, leg_in, meant_by, plain, tier_of
from netdesign.files.tables.column import Column
from netdesign.files.tables.headers import key
from netdesign.files.tables.meanings import is_money
from netdesign.files.tables.numbers import readings
from netdesign.files.tables.sheet import Sheet
from netdesign.files.tables.units import mentioned
from netdesign.models.arrays import Floats

PARTS = ("least_charge", "distance_rate", "flat_charge")
"""A unit costs the flat charge plus the rate times the distance, or the least charge if that is more."""

_ANYONE = re.compile(rf"(?:all|any|every)? ?(?:{NOUN.pattern}|locations|nodes)?")
_BAND = re.compile(
    r"(?:[\d,.]+ *(?:-|–|to)|<=?|≤|up to|under) *(\d[\d,.]*)\D*|"
    r"(?:>=?|≥|over|above) *\d.*|[\d,.]+ *(?:\+|or more).*"
)
_BY_LOAD = re.compile(r"\bper (?:\w+ )?(truck|truckload|load|shipment|trip|container|order)\b")
_BY_UNIT = re.compile(r"\b(?:unit|pallet|case|kg|ton|tonne|lb|cwt)s?\b")


def part_named(text: str) -> str:
    """Which of the `PARTS` a header or a parameter is, or nothing.

    >>> part_named("Outbound rate"), part_named("Cost per unit"), part_named("inbound_minimum")
    ('distance_rate', 'flat_charge', 'least_charge')
    """
    words = plain(text).replace("last mile", "")
    if not is_money(f"{text} {words}") and not re.search(r"\bmin(?:imum)?$", words):
        return ""
    if re.search(r"\bmin(?:imum)?\b", words):
        return "least_charge"
    if mentioned(words, "distance") or re.search(r"per (?:unit )?(?:of )?distance", words):
        return "distance_rate"
    flat = re.search(r"\b(?:base|flat|fixed|per)\b", words) or not re.search(r"\brates?\b", words)
    return "flat_charge" if flat else "distance_rate"


def per_load(text: str) -> str:
    """The kind of load that a charge is for, if it names one."""
    return found[1] if (found := _BY_LOAD.search(plain(text))) else ""


def unit_charges(
    net: Network, sheet: Sheet, name: str, column: Column, title: str = ""
) -> tuple[Floats, bool]:
    """A column of money, for a unit and not for a truck; and whether that is a unit of weight."""
    with net.weighing(column, title) as ratio:
        values = columns.numbers(sheet, name)
    said = f"{column.header} {column.unit} {title}"
    by_load = per_load(said) or (name != "unit_cost" and not _BY_UNIT.search(plain(said)))
    if by_load and (load := columns.find(sheet, "load")) is not None:
        ratio = net.per_weight(load.header)
        values = values / columns.numbers(sheet, "load", least=1e-9)
    elif by_load and (usual := net.load()):
        values = values / usual
    elif kind := per_load(said):
        net.reading.warn(
            f"{sheet.path}: {column.header!r} is for each {kind}, but is paid for each unit. Add a column "
            f"'Units per {kind}', or --set units_per_load=N, which may be 1"
        )
    return values * (ratio or 1), bool(ratio)


def _band_end(text: str) -> float | None:
    """The longest distance of a label such as "100-250" or "500+"."""
    found = _BAND.fullmatch(text.casefold())
    return None if found is None else readings(found[1]).point if found[1] else math.inf


def _tier_ends(sheet: Sheet) -> list[Column]:
    both = zip(end_columns(sheet), end_columns(sheet, TYPES), strict=True)
    return [column for ids, types in both if (column := ids or types) and not column.numeric]


def is_rates(net: Network, sheet: Sheet) -> bool:
    """Whether it has charges for whole legs or for bands of distance, and names no two places in a row."""
    headers = [column.header for column in sheet.columns]
    if not any(part_named(header) or any(leg_in(header)) or _band_end(header) for header in headers):
        return False
    ids = list(filter(None, end_columns(sheet)))
    if len(ids) == 2 and all(net.matches(text for column in ids for text in column.texts).values()):
        return False
    if len(ends := _tier_ends(sheet)) == 2:
        cells = net.matches(text for column in ends for text in column.texts if text)
        general = (cell for cell, own in cells.items() if not own and _ANYONE.fullmatch(plain(cell)))
        return any(meant_by(tier_of(cell), net.tiers()) for cell in general)
    texts = [*headers, *(text for column in sheet.columns if not column.numeric for text in column.texts)]
    numbered = [c for c in sheet.columns if c.numeric and NOUN.fullmatch(plain(c.header).removesuffix(" id"))]
    return (
        not any(net.matches(texts).values()) and len(numbered) < 2 and any(c.numeric for c in sheet.columns)
    )


def _legs(net: Network, table: Table) -> Sequence[tuple[str | Place, str | Place]]:
    """Of each row: by two columns of tiers or places, by one of legs, or by the title."""
    sheet = table.sheet
    if len(ends := _tier_ends(sheet)) == 2:
        sides = []
        for name, column, which in zip(Leg._fields, ends, (0, -1), strict=True):
            sheet.name(name, column)
            found = net.matches(cells := sheet.cells(name))
            strange = [not found[cell] and not _ANYONE.fullmatch(plain(cell)) for cell in cells]
            sheet.refuse(np.array(strange), name, "name a tier or a place")
            sides.append([found[cell][which] if found[cell] else tier_of(cell) for cell in cells])
        return list(zip(*sides, strict=True))
    for column in (
        c
        for c in sheet.columns
        if key(c.header) == "leg" or (c.wordy and any(any(leg_in(t)) for t in c.texts))
    ):
        sheet.name("leg", column)
        strange = [not any(leg_in(text)) and not _ANYONE.fullmatch(plain(text)) for text in column.texts]
        sheet.refuse(np.array(strange), "leg", "name a leg, such as inbound, outbound, direct or plant to DC")
        return list(map(leg_in, sheet.cells("leg")))
    return [table.leg] * len(sheet)


def _bands(sheet: Sheet) -> tuple[list[float], list[float]]:
    """The shortest and the longest distance of each row, with NaN where it does not say."""
    for column in columns.unread(sheet):
        ends = [_band_end(text) if text else math.inf for text in column.texts]
        if None not in ends and any(column.texts):
            unit = mentioned(f"{column.header} {column.texts[0]}", "distance")
            sheet.name("band_end", replace(column, header="band", cells=list(filter(None, ends)), unit=unit))
    start, end = (
        columns.numbers(sheet, name).tolist() if columns.find(sheet, name) else [math.nan] * len(sheet)
        for name in ("band_start", "band_end")
    )
    return start, end


def _add(
    net: Network, own: Sheet, part: str, scopes: Sequence[Scope], bands: tuple[list[float], list[float]]
) -> None:
    """The charges in the first column. A band that has no end reaches to the start of the next."""
    (starts, ends), rows = bands, defaultdict(list)
    own.name(part, columns.with_unit(own.columns[0]))
    values, by_weight = unit_charges(net, own, part, own.columns[0])
    priced = set(compress(scopes, ~np.isnan(values)))
    for row in (row for row, scope in enumerate(scopes) if scope in priced):
        rows[scopes[row]].append(row)
    if part != "least_charge":
        gaps = np.isnan(values) & np.array([scope in priced for scope in scopes])
        own.refuse(gaps, part, "the leg's other bands have one; write it, or 0, or delete the row")
    values = np.nan_to_num(values)
    for scope, row in ((each, row) for each in rows for row in rows[each]):
        later = [math.nextafter(starts[k], 0) for k in rows[scope] if starts[k] > starts[row]]
        end = min(later, default=math.inf) if math.isnan(ends[row]) else ends[row]
        if any(band.end == end for band in net.rates.setdefault(scope, [])):
            own.refuse(np.arange(len(own)) == row, part, "this leg already has such a charge; keep one")
        net.rates[scope].append(Band(end, float(values[row]), by_weight))


def read_rates(net: Network, table: Table) -> None:
    """The legs and the bands may each run down or across."""
    sheet = table.sheet
    columns.name_product(sheet)
    products, legs, bands = net.product_column(sheet, new=False), _legs(net, table), _bands(sheet)
    loads = [column for column in sheet.columns if columns.is_spelt(column.header, "load")]
    usual = part_named(f"rate {sheet.columns[0].margin} {table.title}".replace("min", ""))
    for column in (column for column in columns.unread(sheet) if column.numeric and column not in loads):
        leg, own_bands = leg_in(column.header), bands
        if (end := _band_end(column.header)) is not None:
            unit = mentioned(column.header, "distance")
            column = replace(
                column, header=f"{usual} per {unit}".removesuffix(" per ") if usual == PARTS[1] else usual
            )
            part, own_bands = usual, (bands[0], [end] * len(sheet))
        elif not (part := part_named(f"{column.header} {column.unit}") or usual * any(leg)):
            continue
        scopes = [Scope(part, *(leg if any(leg) else legs[row]), products[row]) for row in range(len(sheet))]
        _add(net, columns.part(sheet, [column, *loads]), part, scopes, own_bands)
        sheet.take(f"{part} {len(sheet.taken)}" if part in sheet.taken else part, column)
    net.show(table, sheet)


def read_site_rates(net: Network, sheet: Sheet, places: Sequence[Place]) -> None:
    """A column of a table of sites may give the rate for each mile out of each, or into it."""
    for column in columns.unread(sheet):
        if (
            column.numeric
            and part_named(column.header) == "distance_rate"
            and mentioned(column.header, "distance")
        ):
            scopes = []
            for place in places:
                inbound = leg_in(column.header) == INBOUND and place.tier not in SOURCES
                onward = leg_in(column.header).destination or (
                    "site" if place.tier in SOURCES else "customer"
                )
                scopes.append(
                    Scope(PARTS[1], "source", place, "") if inbound else Scope(PARTS[1], place, onward, "")
                )
            blank = [math.nan] * len(sheet)
            _add(net, columns.part(sheet, [column]), PARTS[1], scopes, (blank, blank))
            sheet.take(column.header, column)


def _covers(net: Network, end: str | Place, places: Sequence[Place]) -> list[bool]:
    if isinstance(end, Place):
        return [place is end for place in places]
    tiers = meant_by(end, net.tiers())
    return [place.tier in tiers for place in places]


def charges(
    net: Network, origins: Sequence[Place], ends: Sequence[Place], distance: Floats, product: str
) -> dict[str, Floats]:
    """Each of the `PARTS` for these lanes: NaN where none is given, and inf beyond the last band."""
    found = {part: np.full(len(origins), np.nan) for part in PARTS}
    for scope in sorted((scope for scope in net.rates if scope.product in ("", product)), key=Scope.detail):
        own = np.logical_and(_covers(net, scope.origin, origins), _covers(net, scope.destination, ends))
        net.charged |= {scope} if own.any() else set()
        bands = sorted(net.rates[scope])
        values = [band.charge * (net.weight(product) if band.by_weight else 1) for band in bands]
        which = np.searchsorted([band.end for band in bands], np.nan_to_num(distance[own]))
        found[scope.part][own] = np.array([*values, math.inf])[which]
    return found
