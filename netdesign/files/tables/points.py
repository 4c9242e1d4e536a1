"""Latitude and longitude in one cell."""

import re
from dataclasses import replace

import numpy as np

from netdesign.files.tables.column import Column, is_number
from netdesign.files.tables.headers import key
from netdesign.files.tables.numbers import signed_degrees
from netdesign.files.tables.sheet import Sheet

_LAT, _LON = "lat(?:itude)?", "(?:lon|lng|long|longitude)"
_HEADER = re.compile(
    rf"{_LAT}(?:and)?{_LON}|{_LON}(?:and)?{_LAT}|(?:geo|gps)?(?:coord(?:inate)?s?|location|position|point)|"
    r"gps|geo|geocode|geom(?:etry)?|wkt|koordinaten"
)
_WKT = re.compile(r"(?:SRID=4326;)?POINT ?\( ?(\S+) (\S+) ?\)", re.IGNORECASE)
_SEXAGESIMAL = re.compile(r"(\d+) ?[°º] ?([\d.]+) ?['′’] ?(?:([\d.]+) ?(?:\"|″|”|''))?")
_CUTS = (r" ?[;|/] ?", r", ", r",", r"(?<=[NSEW]) ?(?=\d)", r"(?<=[\d°]) (?=[NSEW] ?\d)", r" +")
"""Decimal commas leave only some ways to part the two, so those are tried first."""


def _decimal(found: re.Match[str]) -> str:
    try:
        return repr(float(found[1]) + float(found[2]) / 60 + float(found[3] or 0) / 3600)
    except ValueError:
        return found[0]


def split_point(text: str, longitude_first: bool = False) -> tuple[str, str] | None:
    """The latitude and the longitude, as text.

    >>> split_point("(40.7, -74.0)"), split_point("POINT (-74 40.7)"), split_point("74°30'W 40°N")
    (('40.7', '-74.0'), ('40.7', '-74'), ('40', '-74.5'))
    """
    if found := _WKT.fullmatch(text):
        return found[2], found[1]
    text = _SEXAGESIMAL.sub(_decimal, text[:200].strip("()[] ").upper())
    for cut in _CUTS:
        if len(parts := [part.strip() for part in re.split(cut, text)]) == 2:
            lettered = re.search(r"[NSEW]$|^[NSEW]", parts[0])
            first, second = parts[::-1] if (lettered[0] in "EW" if lettered else longitude_first) else parts
            pair = signed_degrees(first, "NS"), signed_degrees(second, "EW")
            # 40,7 is one number, and so is 1 234.
            if all(map(is_number, pair)) and not is_number(text):
                return pair
    return None


def _pairs(column: Column) -> dict[str, tuple[str, str] | None]:
    longitude_first = re.search(rf"\b{_LON}\W*{_LAT}|\bx\W*y\b", column.header.casefold().replace("_", " "))
    return {text: split_point(text, bool(longitude_first)) for text in set(column.texts) - {""}}


def _is_precise(pair: tuple[str, str] | None) -> bool:
    """Whether it is in degrees with a fraction, unlike a place on a grid or a shelf."""
    try:
        lat, lon = (float(text.replace(",", ".")) for text in pair or ())
    except ValueError:
        return False
    return abs(lat) <= 90 and abs(lon) <= 180 and not (lat.is_integer() and lon.is_integer())


def split_points(sheet: Sheet, needed: bool) -> None:
    """Give a table the columns lat and lon, if one holds both. Unless `needed`, only if all plainly do."""
    named = sheet.find("coordinates")
    for column in [named] if named else (c for c in sheet.columns if _HEADER.fullmatch(key(c.header))):
        pairs = _pairs(column)
        sound = sum(map(bool if needed or named else _is_precise, pairs.values()))
        if sound and (2 * sound >= len(pairs) if needed else sound == len(pairs) and all(column.texts)):
            rule = "write latitude and longitude, as in 40.7, -74.0"
            sheet.name("coordinates", column)
            sheet.refuse(
                np.array([bool(text) and not pairs[text] for text in column.texts]), "coordinates", rule
            )
            for k, name in enumerate(("lat", "lon")):
                cells = [text and (pairs[text] or "00")[k] for text in sheet.cells("coordinates")]
                sheet.name(
                    name, replace(column, header=name, cells=cells, headers=[column.header] * len(cells))
                )
            return
