"""A supply network's costs and limits among a table's columns, which may be one for each product or size."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from netdesign.files.supply_network.tiers import NOUN, plain
from netdesign.files.tables.column import Column
from netdesign.files.tables.grid import Cell
from netdesign.files.tables.headers import key, names_of
from netdesign.files.tables.sheet import Sheet
from netdesign.files.tables.units import bracketed, parse, unbracketed
from netdesign.files.tables.unlimited import with_unlimited
from netdesign.models.arrays import Floats

_VOLUME = "(?:throughput|volume|flow|load|production|output|quantity|qty|supply|units|level)"
_CARRIAGE = "(?:(?:freight|transport|transportation|shipping|delivery|haul|linehaul|variable|unit) )*"
_PATTERNS = {
    "opening_cost": "(?:opening|open|start ?up|fixed startup) costs?|cost to open",
    "closing_cost": "(?:closing|closure|close|shut ?down|exit) costs?|cost to close",
    "min_throughput": f"min(?:imum)?(?: {_VOLUME}| capacity)?|from(?: {_VOLUME})?|{_VOLUME} (?:from|min\\w*)|"
    "lower (?:bound|limit)",
    "supply": "(?:max(?:imum)? |available |net )?supply(?: (?:capacity|limit|available|quantity))?|"
    "availab(?:le|ility)(?: quantity| qty)?|output",
    "capacity": f"(?:max(?:imum)? )?(?:(?:{_VOLUME}|lane|arc|route) )?(?:capacity|cap|limit)|"
    f"(?:max(?:imum)?|(?:up )?to)(?: {_VOLUME})?|{_VOLUME} (?:to|max\\w*)|upper (?:bound|limit)",
    "unit_cost": "(?:(?:unit|variable|var|production|purchase|handling|supply|operating) )+"
    "(?:costs?|price|rate)|price",
    "fixed_cost": "(?:fixed|line|set ?up)(?: (?:operating|line|set ?up|production|handling))* costs?",
    "distance": "(?:transport|road|lane|driving) (?:distance|miles|km)|mileage",
    "distance_rate": f"{_CARRIAGE}(?:rates?|tariff|costs?|charge|price|freight)",
    "flat_charge": f"(?:base|flat|fixed) {_CARRIAGE}(?:rate|charge|cost|fee)|"
    f"{_CARRIAGE}(?:costs?|charge|price|rate)",
    "least_charge": f"min(?:imum)?(?: {_CARRIAGE}(?:charge|cost|fee|rate|freight|price))?",
    "load": "(?:truck|vehicle|load|shipment|container) (?:capacity|size|load)|payload|"
    "(?:units|pallets|cases|tons|tonnes|kg) per (?:truck|truckload|load|shipment|container)",
    "band_start": "(?:from|min(?:imum)?|over|above|lower)(?: distance)?|distance (?:from|min\\w*)",
    "band_end": "(?:(?:up )?to|max(?:imum)?|under|upper)(?: distance)?|distance (?:(?:up )?to|max\\w*)",
    "weight": "(?:unit )?(?:weight|volume|cube|space|size)(?: factor)?|"
    "(?:pallets|kg|lbs?|tons|m3) per (?:unit|case)",
    "demand_factor": "(?:demand )?(?:factor|multiplier|scale|index)",
    "x": "x(?: coord\\w*)?|easting",
    "y": "y(?: coord\\w*)?|northing",
}
"""Headers that only this family knows, without their unit and without whose they are."""

_WHOSE = re.compile(rf"{NOUN.pattern}|\b(?:annual|yearly|monthly|weekly|daily|total|product|avg|average)\b")
_NOTHING = frozenset(("-", "--", "–", "—", "n/a", "na", "#n/a", "x", "m", "no", "null", "nan"))
GOODS = names_of("customers", "product") | {"productfamily", "goods", "produkt", "artikel"}
_NO_AMOUNT = re.compile(r"zip|post|plz|phone|popul|priority|rank|^(?:x|y|id|no|number|code|unnamed|0|)$")
_ANY_UNIT = ("weight", "load", "demand_factor", "x", "y")


def _unit_after(header: str, name: str) -> str | None:
    """What follows, if a header is one of ours with nothing after it but a unit.

    >>> _unit_after("Plant min volume per year", "min_throughput"), _unit_after("Min order", "capacity")
    ('per year', None)
    """
    text = " ".join(_WHOSE.sub(" ", plain(unbracketed(header))).split())
    ends = [found.end() for found in re.finditer(r"\w\b", text)]
    for end in ends[::-1] if name in _PATTERNS else ():
        rest = text[end:].strip()
        if re.fullmatch(_PATTERNS[name], text[:end]) and (unit := parse(rest)) is not None:
            # A minimum order is no minimum in orders.
            return None if any(dimension == "event" for dimension, _ in unit.of) else rest
    return None


def is_spelt(header: str, name: str) -> bool:
    return _unit_after(header, name) is not None


def amounts(column: Column | None, rows: int) -> Floats:
    """Leniently, and with 0 for anything else. They only tell what kind of place a row is."""
    if column is None:
        return np.zeros(rows)
    return np.asarray(np.nan_to_num([np.fmax(*column.meanings[cell][:2]) for cell in column.cells]), float)


def with_unit(column: Column) -> Column:
    """What its header says after "per" is then checked as its unit."""
    per = re.search(r"\bper\b.*", plain(unbracketed(column.header)))
    return replace(column, unit=f"{column.unit} {per[0]}".strip()) if per else column


def unread(sheet: Sheet) -> list[Column]:
    taken = {part.origin for column in sheet.taken.values() for part in column.parts}
    return [column for column in sheet.columns if column.origin not in taken]


def part(sheet: Sheet, columns: Sequence[Column], table: str = "") -> Sheet:
    """Some of its columns. A header that the user has named may be in another table."""
    own = sheet.of_columns(list(columns), table)
    own.is_part = True
    return own


def _search(sheet: Sheet, name: str) -> Column | None:
    """Among those that are still unread."""
    if not (free := unread(sheet)):
        return None
    own, named = part(sheet, free), sheet.reading.named
    usual = "handling_cost" if (sheet.table, name) == ("sites", "unit_cost") else name
    for each in (name, usual):
        column = own.sought(each) if named(sheet.table, each) else None
        if column is not None and key(column.header) in map(key, named(sheet.table, each).split("+")):
            sheet.take(each, column)
            return column
    mapped = set(map(key, sheet.reading.columns.values()))
    found = [
        replace(column, unit=f"{column.unit} {rest}".strip())
        for column in free
        if key(column.header) not in mapped and (rest := _unit_after(column.header, name)) is not None
    ]
    if name in ("unit_cost", "fixed_cost", "capacity", "distance", "unserved_cost") or not found:
        return own.find(usual) or next(iter(found), None)
    return found[0]


def without_dashes(cells: Sequence[Cell]) -> Sequence[Cell]:
    marks = {cell for cell in set(cells) if isinstance(cell, str) and cell.casefold() in _NOTHING}
    return ["" if cell in marks else cell for cell in cells] if marks else cells


def find(sheet: Sheet, name: str) -> Column | None:
    """A column of numbers, which then goes by this name. A dash in it is an empty cell."""
    if (column := sheet.find(name) if sheet.is_named(name) else _search(sheet, name)) is None:
        return None
    sheet.name(name, column)
    if column.plain is not None:
        return column
    sheet.name(name, replace(column, cells=without_dashes(column.cells)))
    return sheet.find(name) if with_unlimited(sheet, name) else None


def numbers(sheet: Sheet, name: str, least: float = 0) -> Floats:
    """Of a column that `find` has found, with NaN for an empty cell."""
    if name in _ANY_UNIT and (column := sheet.find(name)) is not None:
        sheet.name(name, replace(column, header=name, unit="", headers=[column.header] * len(sheet)))
    infinite = (
        name in ("capacity", "supply", "unserved_cost", "distance", "band_end") or sheet.table == "lanes"
    )
    return sheet.numbers(name, least, infinite=infinite, blank=float("nan"))


def name_product(sheet: Sheet, loosely: bool = False) -> None:
    """Only `loosely` is a category or a brand a product."""
    column = sheet.find("product") if sheet.is_named("product") else None
    column = column or part(sheet, sheet.columns, "customers" if loosely else "rates").sought("product")
    if column is None:
        column = next((c for c in sheet.columns if key(c.header) in GOODS and not c.numeric), None)
    if column is not None:
        sheet.name("product", column)


def is_id(header: str) -> bool:
    """Whether numbers under it only name or place a row."""
    return _NO_AMOUNT.search(plain(header).rpartition(" ")[2]) is not None


def _without(header: str, label: str) -> str | None:
    """A header less the label that it has: in brackets, at its start or at its end."""
    if key(header) == key(label) and key(label):
        return " ".join(f"({text})" for text in bracketed(header) if text not in bracketed(label))
    if not (words := plain(label).split()):
        return None
    own = r"[\W_]*".join(map(re.escape, words))
    for pattern in (
        rf"[(\[（【] *{own} *[)\]）】]",
        rf"^{own}(?![^\W_])[_:\- ]*",
        rf"[_:\- ]+(?:(?:of|for) )?{own}(?= *(?:[(\[].*)?$)",
    ):
        rest, count = re.subn(pattern, " ", header, count=1, flags=re.IGNORECASE)
        if count:
            return " ".join(rest.split())
    return None


def by_label(sheet: Sheet, labels: Iterable[str], bare: str) -> dict[str, Sheet]:
    """For each label that headers have, those columns without it. One that says no more holds `bare`."""
    found: dict[str, list[Column]] = {}
    labels = sorted(labels, key=len, reverse=True)
    for column in (c for c in unread(sheet) if not c.wordy or not any(without_dashes(c.cells))):
        spelling = key(column.header) + key(" ".join(bracketed(column.header)))
        for label in (label for label in labels if key(label) in spelling):
            if (rest := _without(column.header, label)) is not None:
                header = rest if unbracketed(rest).strip() else f"{bare} {rest}".strip()
                own = replace(column, header=header, headers=[column.header] * len(sheet))
                found.setdefault(label, []).append(own)
                break
    return {label: part(sheet, columns) for label, columns in found.items()}
