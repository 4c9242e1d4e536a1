"""What a workbook's markup says and its values do not: hidden rows, errors, and formulas with no result."""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from html import unescape

_TAG = rb"<(?:\w+:)?"
_YES = rb"""=["'](?:1|true)["']"""
_CELL = re.compile(_TAG + rb"c( [^>]*[^/>])>(.*?)</(?:\w+:)?c>", re.DOTALL)
_VALUE, _FORMULA = (re.compile(_TAG + name + rb"(?: [^>]*)?(?:/>|>([^<]*))") for name in (b"v", b"f"))

Place = tuple[int, int]
"""A row from 1, and a column from 0."""


@dataclass
class Markup:
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    errors: dict[Place, str] = field(default_factory=dict)
    uncalculated: dict[Place, str] = field(default_factory=dict)
    zeros: list[Place] = field(default_factory=list)
    """Formulas at 0 that may never have been calculated, beside others that were."""


def _attributes(text: bytes) -> dict[str, str]:
    pairs = re.findall(r"""([\w:-]+)=(?:"([^"]*)"|'([^']*)')""", text.decode(errors="replace"))
    return {name.rpartition(":")[2]: unescape(double or single) for name, double, single in pairs}


def _elements(name: bytes, data: bytes) -> Iterator[dict[str, str]]:
    return map(_attributes, re.findall(_TAG + name + rb"( [^>]*)>", data))


def _place(reference: str) -> Place | None:
    if (found := re.fullmatch(r"([A-Z]{1,3})(\d+)", reference)) is None:
        return None
    return int(found[2]), column_number(found[1])


def column_number(letters: str) -> int:
    """From 0, for A."""
    return int(sum((ord(letter) - 64) * 26**k for k, letter in enumerate(letters[::-1]))) - 1


def reference(place: Place) -> str:
    """Such as B7."""
    letters, column = "", place[1] + 1
    while column:
        column, last = divmod(column - 1, 26)
        letters = chr(65 + last) + letters
    return f"{letters}{place[0]}"


def cells_spanned(data: bytes, enough: int) -> int:
    """From A1 to the last row and column of a sheet that hold anything; or any count below `enough`."""
    far = max(re.findall(rb' r="([A-Z]{3})\d', data) or re.findall(rb' r="([A-Z]{2})\d', data) or [b"Z"])
    last = re.match(rb'<row [^>]*?r="(\d+)', data[max(data.rfind(b"<row "), 0) :][:200])
    rows, columns = _place(f"{far.decode()}{last[1].decode() if last else 1}") or (0, 0)
    if rows * (columns + 1) > enough:
        # A cell that has only a format costs nothing.
        filled = re.findall(rb' r="([A-Z]{1,3})(\d+)"(?:[^>]*[^/>])?>(?!</)', data)
        widest = max((letters for letters, _ in filled), key=lambda each: (len(each), each), default=b"A")
        rows, columns = _place(f"{widest.decode()}{max((int(r) for _, r in filled), default=1)}") or (0, 0)
    return rows * (columns + 1)


def _formulas(data: bytes, awaits_calculation: bool, markup: Markup) -> None:
    """A program that writes formulas leaves their results out, or writes 0 and asks for a calculation."""
    zeros, calculated = {}, set()
    for found in _CELL.finditer(data):
        formula = _FORMULA.search(found[2])
        if formula is None and b'"e"' not in found[1]:
            continue
        cell, value = _attributes(found[1]), _VALUE.search(found[2])
        if (place := _place(cell.get("r", ""))) is None:
            continue
        result, text = (
            unescape((m[1] or b"").decode(errors="replace")) if m else "" for m in (value, formula)
        )
        if cell.get("t") == "e":
            markup.errors[place] = result
        elif not result and (cell.get("t") != "str" or value is None):
            markup.uncalculated[place] = f"={text}"
        elif result == "0" and awaits_calculation:
            zeros[place] = f"={text}"
        else:
            calculated.add(place[1])
    markup.uncalculated |= {place: text for place, text in zeros.items() if place[1] not in calculated}
    markup.zeros = [place for place in zeros if place[1] in calculated]


def _of_xlsx(archive: zipfile.ZipFile, sheet: str) -> Markup:
    book, markup = archive.read("xl/workbook.xml"), Markup()
    link = next(each["id"] for each in _elements(b"sheet", book) if each["name"] == sheet)
    links = _elements(b"Relationship", archive.read("xl/_rels/workbook.xml.rels"))
    data = archive.read(posixpath.join("xl", next(e["Target"] for e in links if e["Id"] == link)).lstrip("/"))
    if re.search(b"hidden" + _YES, data):
        hidden = rb"(?= [^>]*hidden" + _YES + b")"
        markup.hidden_rows = {int(row.get("r", 0)) for row in _elements(b"row" + hidden, data)}
        for span in _elements(b"col" + hidden, data):
            markup.hidden_columns.update(range(int(span["min"]) - 1, min(int(span["max"]), 16384)))
    if any(sign in data for sign in (b"<f>", b"<f ", b":f>", b":f ", b't="e"')):
        _formulas(data, re.search(b"fullCalcOnLoad" + _YES, book) is not None, markup)
    return markup


def _of_ods(archive: zipfile.ZipFile, sheet: str) -> Markup:
    markup, line = Markup(), 1
    for table in archive.read("content.xml").split(b"<table:table ")[1:]:
        if _attributes(table[: table.index(b">")]).get("name") == sheet:
            for row in _elements(b"table-row", table.replace(b"<table:table-row>", b"<table:table-row >")):
                times = int(row.get("number-rows-repeated", 1))
                if row.get("visibility", "visible") != "visible":
                    markup.hidden_rows.update(range(line, line + min(times, 100_000)))
                line += times
    return markup


def markup_of(archive: zipfile.ZipFile, sheet: str) -> Markup | None:
    """None if it is in a form that is not read here."""
    with suppress(KeyError, StopIteration, ValueError):
        return (_of_ods if "content.xml" in archive.namelist() else _of_xlsx)(archive, sheet)
    return None
