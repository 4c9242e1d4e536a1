"""Giving a table that has addresses the columns lat and lon, and ids if it has none."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from netdesign.files.geocoding.addresses import Match
from netdesign.files.geocoding.columns import address_columns, addresses_of, senders_part
from netdesign.files.geocoding.gazetteer import MissingExtraError
from netdesign.files.geocoding.locating import locate
from netdesign.files.geocoding.messages import Lookup, note_matches, refuse, warn_of_skipped
from netdesign.files.geocoding.names import fold
from netdesign.files.tables.column import Column
from netdesign.files.tables.headers import SPREADS, key
from netdesign.files.tables.layout import listed
from netdesign.files.tables.sheet import Sheet
from netdesign.models.arrays import Bools, Floats
from netdesign.models.errors import InputError

LINE_NUMBERS = ("", "unnamed0", "id", "no", "number", "index", "idx")
"""Headers under which an export may count its lines, and not its customers."""


def _add(sheet: Sheet, name: str, cells: Sequence[str | float]) -> None:
    """A column that the file does not have."""
    first = sheet.columns[0]
    sheet.name(name, Column(name, cells, first.lines, first.grid))


def _identify(sheet: Sheet, columns: dict[str, Column], spelt: list[str], places: list[str]) -> None:
    """Where a row's address is its id, or a customer has orders for several places, each place is one.

    `spelt` is each row's address as it was written, and `places` what that was found to be.
    """
    own, dated = sheet.find("id"), sheet.table == "customers" and sheet.sought("day") is not None
    if own is not None and dated and key(own.header) in LINE_NUMBERS and "id" not in sheet.reading.columns:
        counts_lines = len(set(own.texts)) == len(sheet) >= 2 * len(set(places))
        own = None if counts_lines and not any(map(sheet.sought, SPREADS)) else own
    sheet.by_place = own is None or any(own.header == column.header for column in columns.values())
    if not sheet.by_place and not dated:
        return
    coarse = (
        own is not None and sheet.by_place and "postal_code" in columns and len(set(own.texts)) < len(sheet)
    )
    if own is not None and coarse and own.header != columns["postal_code"].header:
        own = None
    given = spelt if own is None else own.texts
    ids = [name or text for name, text in zip(given, spelt, strict=True)]
    if sheet.by_place and dated:
        spellings = defaultdict(set)
        for name, place in zip(ids, places, strict=True):
            spellings[place].add(name)
        ids = [name if len(spellings[place]) == 1 else place for name, place in zip(ids, places, strict=True)]
    spread = defaultdict(set)
    for name, place in zip(ids, places, strict=True):
        spread[name].add(place)
    if several := [name for name, at in spread.items() if len(at) > 1]:
        ids = [
            name if len(spread[name]) == 1 else place if sheet.by_place else f"{name} ({place})"
            for name, place in zip(ids, places, strict=True)
        ]
        if not sheet.by_place:
            sheet.reading.assumed["customers at several places, one for each"] = listed(several)
    if own is None:
        _add(sheet, "id", ids)
    else:
        sheet.rewrite("id", ids)


def _labels(sheet: Sheet, matches: dict[int, Match]) -> dict[int, str]:
    """Each address's town as the table first writes it, so that St Louis and St. Louis are one."""
    first: dict[str, str] = {}
    labels = {k: first.setdefault(fold(match.label), match.label) for k, match in matches.items()}
    for k, match in matches.items():
        if fold(match.town.label) not in first:
            sheet.reading.spellings.setdefault(match.town.label, labels[k])
    return labels


def _place_names(lookup: Lookup, labels: dict[int, str]) -> list[str]:
    """For each address, a name that those of the same place share and no others."""
    addresses, found, _ = lookup
    names: dict[tuple[str, float, float], str] = {}
    taken = set()
    for k, (address, match) in enumerate(zip(addresses, found, strict=True)):
        if isinstance(match, Match) and (place := (match.code, match.town.lat, match.town.lon)) not in names:
            name = match.code or labels[k]
            names[place] = name if name not in taken else str(address)
            taken.add(names[place])
    return [
        names[match.code, match.town.lat, match.town.lon] if isinstance(match, Match) else str(address)
        for address, match in zip(addresses, found, strict=True)
    ]


def _lacking(sheet: Sheet) -> Bools:
    """The rows for which no row of their id has coordinates."""
    if "lat" not in sheet and "lon" not in sheet:
        return np.ones(len(sheet), np.bool_)
    lat, lon, ids = map(sheet.find, ("lat", "lon", "id"))
    if lat is None or lon is None or ids is None or "" not in lat.cells:
        return np.zeros(len(sheet), np.bool_)
    known = {name for name, *both in zip(ids.texts, lat.cells, lon.cells, strict=True) if both != ["", ""]}
    return np.array([name not in known for name in ids.texts])


def _look_up(sheet: Sheet, columns: dict[str, Column], lacking: Bools) -> Lookup:
    addresses, which = addresses_of(columns, sheet.reading.country or "")
    needed, which_of_those = np.unique(np.array(which)[lacking], return_inverse=True)
    rows = np.full(len(sheet), -1)
    rows[lacking], addresses = which_of_those, [addresses[k] for k in needed]
    try:
        found = locate(addresses, columns["postal_code"].header if "postal_code" in columns else "")
    except MissingExtraError as error:
        lack = "has no columns lat and lon" if lacking.all() else "has rows without lat and lon"
        raise MissingExtraError(f"{sheet.path} {lack}, and {error}") from None
    sheet.reading.heeded.add("country")
    return Lookup(addresses, found, rows)


def _without_missed(
    sheet: Sheet, lookup: Lookup, columns: dict[str, Column], demand: Floats | None
) -> list[int]:
    """The rows that are kept."""
    reading, missed = sheet.reading, lookup.missed()
    if reading.unknown_places == "skip" and not missed.all():
        warn_of_skipped(sheet, lookup, demand)
    else:
        refuse(sheet, columns, lookup, demand)
    if missed.all():
        raise InputError(f"{sheet.path}: no row can be placed")
    kept = np.flatnonzero(~missed).tolist()
    if (ids := sheet.find("id")) is not None:
        reading.skipped[sheet.table] = set(ids.texts) - {ids.texts[row] for row in kept}
    return kept


def placed(sheet: Sheet, demand_of: Callable[[Sheet], Floats | None]) -> Sheet:
    """The table with coordinates, or as it is if it has no addresses. `demand_of` gives each row's."""
    if not (lacking := _lacking(sheet)).any() or not (columns := address_columns(sheet)):
        return sheet
    lookup = _look_up(sheet, columns, lacking)
    note_matches(sheet, lookup)
    if (doubtful := senders_part(sheet, columns)) is not None:
        header = columns[doubtful].header
        sheet.reading.warn(
            f"{sheet.path}: its only address is {header!r}, so the customers were placed there. If that is "
            f"right, say so with --column {sheet.table}.{doubtful}={header!r}"
        )
    given = [sheet.find("lat"), sheet.find("lon")]
    if lookup.missed().any():
        kept = _without_missed(sheet, lookup, columns, demand_of(sheet))
        sheet, lookup = sheet.only(kept), lookup._replace(which=lookup.which[kept])
        columns = {part: column.picked(kept) for part, column in columns.items()}
        given = [column and column.picked(kept) for column in given]
    for part, column in columns.items():
        sheet.name(part, column)
        sheet.cells(part)
    which, east = lookup.which.tolist(), -1 if sheet.reading.longitude == "west" else 1
    matches = {k: match for k, match in enumerate(lookup.found) if isinstance(match, Match)}
    degrees = {k: (match.town.lat, east * match.town.lon) for k, match in matches.items()}
    for axis, (name, own) in enumerate(zip(("lat", "lon"), given, strict=True)):
        if own is None:
            _add(sheet, name, [degrees[k][axis] for k in which])
        else:
            cells = [cell if k < 0 else degrees[k][axis] for k, cell in zip(which, own.cells, strict=True)]
            sheet.name(name, replace(own, cells=cells))
    if lacking.all():
        spelt = [address.postal_code or " ".join(filter(None, address[1:3])) for address in lookup.addresses]
        names = _place_names(lookup, labels := _labels(sheet, matches))
        _identify(sheet, columns, [spelt[k] for k in which], [names[k] for k in which])
        sheet.towns = [(labels[k], matches[k].code) for k in which]
    return sheet
