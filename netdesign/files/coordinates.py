"""Where the rows of a table of places are: by two columns, by one that holds both, or by their address."""

from collections.abc import Callable, Sequence

import numpy as np

from netdesign.files.geocoding.placing import placed
from netdesign.files.tables.column import Column
from netdesign.files.tables.decimals import values_of
from netdesign.files.tables.headers import key, names_of
from netdesign.files.tables.joining import best_match
from netdesign.files.tables.points import split_points
from netdesign.files.tables.sheet import Sheet, index_of
from netdesign.files.tables.sources import PAIRS
from netdesign.models.arrays import LARGEST, Floats

REFERENCES = {
    "customers": ("customer",),
    "sites": ("site",),
    "nodes": ("node", "from", "to"),
    "points": ("point", "from", "to"),
    "depots": ("from", "to"),
    "locations": ("location", "from", "to"),
}
"""The tables of places, each with the columns by which other tables name its rows."""

REFERRING = ("lanes", "orders", "links", "miles", "supply", "demand", "deliveries", "transfers")
"""The tables by whose cells the column of ids can be told."""

DISTANCES = (("lanes",), ("links",), ("miles",), ("deliveries", "transfers"))
"""With all the tables of one of these, a problem needs no coordinates."""


def _amounts(sheet: Sheet) -> Floats | None:
    """Leniently: they only tell how much is at stake."""
    for column in filter(None, map(sheet.sought, ("demand", "amount", "mean", "size_mean"))):
        parts = [values_of(part, sheet.columns, sheet.reading.decimal, LARGEST)[0] for part in column.parts]
        return np.asarray(np.nan_to_num(parts, posinf=0).clip(min=0).sum(axis=0))
    return None


def _demand(sheet: Sheet, other: Callable[[str], Sheet | None]) -> Floats | None:
    """Of each row, from its own table or from that of the orders."""
    if sheet.table not in ("customers", "points", "nodes"):
        return None
    if (orders := other("orders") or other("demand")) is None:
        return _amounts(sheet)
    ids, owners, amounts = sheet.sought("id"), orders.sought(REFERENCES[sheet.table][0]), _amounts(orders)
    if ids is None or owners is None or amounts is None:
        return None
    return np.bincount(index_of(ids.texts, owners.texts) + 1, amounts, len(sheet) + 1)[1:].astype(float)


def identify(sheet: Sheet, others: Sequence[Sheet]) -> None:
    """Take for the id the column whose cells the other tables use, if the usual one is not it."""
    ends, named = REFERENCES[sheet.table], list[str]()
    for other in others:
        columns = list(filter(None, map(other.sought, ends)))
        if other.table in PAIRS and not columns:
            named += [*other.columns[0].texts, *(column.header for column in other.columns[1:])]
        named += [text for column in columns for text in dict.fromkeys(column.texts)]
    amounts = {h for name in ("demand", "fixed_cost", "lat", "lon") for h in names_of(sheet.table, name)}
    free = [column for column in sheet.columns if key(column.header) not in amounts]
    if (
        free
        and not sheet.reading.named(sheet.table, "id")
        and (best := best_match(free, named, sheet.sought("id")))
    ):
        sheet.name("id", best)
        sheet.reading.assumed[f"{sheet.table}.id"] = best.label


def located(sheet: Sheet, needed: bool, other: Callable[[str], Sheet | None]) -> Sheet:
    """Addresses are looked up only if coordinates are `needed`. `other` opens the problem's other tables."""
    if "lat" not in sheet and "lon" not in sheet:
        split_points(sheet, needed)
    if not needed or (sheet.sought("x") and sheet.sought("y")):
        return sheet
    return placed(sheet, lambda own: _demand(own, other))


def name_by_words(sheet: Sheet) -> None:
    """A table in which no header gives the ids away has them in its one column of distinct words."""
    if "id" not in sheet:
        found = [c for c in sheet.columns if not c.numeric and len(set(c.texts) - {""}) == len(sheet) > 1]
        if len(found) == 1:
            sheet.name("id", found[0])
            sheet.reading.assumed[f"{sheet.table}.id"] = found[0].label


def name_by_coordinates(sheet: Sheet) -> None:
    """For a table that has nothing else to tell its rows apart."""
    if (lat := sheet.find("lat")) is not None and (lon := sheet.find("lon")) is not None:
        ids = [f"{north} {east}" for north, east in zip(lat.texts, lon.texts, strict=True)]
        sheet.name("id", Column("id", ids, lat.lines, lat.grid))
        sheet.by_place = True


def without_skipped(sheet: Sheet) -> Sheet:
    """Leave out the rows that name a place which was skipped."""
    gone = np.zeros(len(sheet), np.bool_)
    for table, ids in sheet.reading.skipped.items():
        for column in filter(None, map(sheet.sought, REFERENCES[table])):
            gone |= index_of(sorted(ids), column.texts) >= 0
    if gone.all() or not gone.any():
        return sheet
    sheet.leave_out(gone, "their places were skipped")
    return sheet.only(np.flatnonzero(~gone).tolist())
