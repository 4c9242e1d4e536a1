"""What a workbook's XML says and its values do not: hidden rows, errors, and formulas with no result.

expat reads it. Calling Python for each cell of a large sheet would take longer than reading the values, so a
search of the bytes first tells which sheets, and which stretches of them, can hold anything of interest.
"""

import posixpath
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from typing import Any, TypeAlias
from xml.parsers import expat

CHUNK_BYTES = 8192
"""Some dozens of rows: few enough to pass over most of a sheet that has a formula here and there."""

LAST_COLUMN, MOST_REPEATED_ROWS = 16384, 100_000
"""A sheet's unused end may be hidden as one span, which is cut to these."""

_YES = ("1", "true")
_HIDDEN = tuple(f"hidden={quote}{yes}".encode() for quote in "\"'" for yes in _YES)
_FORMULA_OR_ERROR = (b"<f>", b"<f ", b":f>", b":f ", b't="e"')
_CONTROL_CHARACTERS = bytes(set(range(32)) - set(b"\t\n\r"))
"""XML forbids them, and yet some programs write them into a cell's text."""

Attributes: TypeAlias = dict[str, str]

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


@cache
def _local(name: str) -> str:
    """Without the prefix of its namespace."""
    return name.rpartition(":")[2]


def _refuse_doctype(*_: object) -> None:
    raise ValueError("its XML declares a document type")


def _parser() -> Any:
    parser = expat.ParserCreate()
    # No workbook has one, and its entities could expand far beyond the size that was checked.
    parser.StartDoctypeDeclHandler = _refuse_doctype
    return parser


def _chunks(data: bytes) -> Iterator[bytes]:
    """Each ends with a row, so that no cell is cut in two."""
    start = 0
    while start < len(data):
        found = data.find(b"row>", start + CHUNK_BYTES)
        end = len(data) if found < 0 else found + len(b"row>")
        yield data[start:end].translate(None, _CONTROL_CHARACTERS)
        start = end


def _visit(data: bytes, on_element: Callable[[str, Attributes], None]) -> None:
    parser = _parser()
    parser.StartElementHandler = on_element
    for chunk in _chunks(data):
        parser.Parse(chunk)


def _elements(data: bytes, name: str) -> list[Attributes]:
    """The attributes of each element of this name, all without prefixes."""
    found = []

    def on_element(tag: str, attributes: Attributes) -> None:
        if _local(tag) == name:
            found.append({_local(key): value for key, value in attributes.items()})

    _visit(data, on_element)
    return found


def _cells_at_most(data: bytes) -> int:
    """A bound on `cells_spanned` without parsing: from the widest reference in the text, and the last."""
    letters = re.findall(rb' r="([A-Z]{3})\d', data) or re.findall(rb' r="([A-Z]{2})\d', data) or [b"Z"]
    start = data.rfind(b' r="', 0, data.rfind(b"sheetData"))
    last = re.compile(rb' r="[A-Z]*(\d+)').match(data, max(start, 0))
    return (int(last[1]) if last else 1) * (column_number(max(letters).decode()) + 1)


def cells_spanned(data: bytes, enough: int) -> int:
    """From A1 to the last row and column of a sheet that hold anything; or any count up to `enough`."""
    if (bound := _cells_at_most(data)) <= enough:
        return bound
    cell, rows, columns = "", 1, 1

    def on_element(tag: str, attributes: Attributes) -> None:
        nonlocal cell, rows, columns
        if (name := _local(tag)) == "c":
            cell = attributes.get("r", "")
        # A cell that has only a format costs nothing.
        elif name in ("v", "f", "is") and (place := _place(cell)) is not None:
            rows, columns = max(rows, place[0]), max(columns, place[1] + 1)

    _visit(data, on_element)
    return rows * columns


class _SheetReader:
    """Of an xlsx file. A program that writes formulas leaves their results out, or writes 0 and asks for a
    calculation: then the workbook `awaits_calculation`."""

    def __init__(self, awaits_calculation: bool) -> None:
        self._awaits_calculation, self._markup, self._parser = awaits_calculation, Markup(), _parser()
        self._cell: Attributes = {}
        self._texts: dict[str, list[str]] = {}
        """Of the cell's formula `f` and value `v`, once it has shown a formula or an error."""
        self._zeros: dict[Place, str] = {}
        self._calculated_columns: set[int] = set()

    def read(self, data: bytes) -> Markup:
        hidden = _HIDDEN if b"hidden=" in data else ()
        last = {sign: at for sign in (*_FORMULA_OR_ERROR, *hidden) if (at := data.rfind(sign)) >= 0}
        if last:
            # Nothing is to be found after the row that holds the last sign.
            end = data.find(b"row>", max(last.values()))
            for chunk in _chunks(data if end < 0 else data[: end + len(b"row>")]):
                signs = {sign for sign in last if sign in chunk}
                handler = self._start if signs.intersection(_FORMULA_OR_ERROR) else self._note_hidden
                self._parser.StartElementHandler = handler if signs else None
                self._parser.Parse(chunk)
        markup, calculated = self._markup, self._calculated_columns
        markup.uncalculated |= {place: f for place, f in self._zeros.items() if place[1] not in calculated}
        markup.zeros = [place for place in self._zeros if place[1] in calculated]
        return markup

    def _start(self, tag: str, attributes: Attributes) -> None:
        if (name := _local(tag)) == "c":
            self._cell = attributes
        elif name == "v":
            if self._texts or self._cell.get("t") == "e":
                self._keep_text(name)
        elif name == "f":
            self._keep_text(name)
        else:
            self._note_hidden(tag, attributes)

    def _note_hidden(self, tag: str, attributes: Attributes) -> None:
        if "hidden" not in attributes or attributes["hidden"] not in _YES:
            return
        if (name := _local(tag)) == "row":
            self._markup.hidden_rows.add(int(attributes.get("r", 0)))
        elif name == "col":
            first, last = int(attributes["min"]), min(int(attributes["max"]), LAST_COLUMN)
            self._markup.hidden_columns.update(range(first - 1, last))

    def _keep_text(self, name: str) -> None:
        pieces = self._texts[name] = []
        self._parser.CharacterDataHandler, self._parser.EndElementHandler = pieces.append, self._end

    def _end(self, tag: str) -> None:
        self._parser.CharacterDataHandler = None
        if (name := _local(tag)) in ("f", "v"):
            return
        # Outside a cell, an `f` belongs to a validation or a conditional format.
        if name == "c" and (place := _place(self._cell.get("r", ""))) is not None:
            self._judge(place)
        self._texts, self._parser.EndElementHandler = {}, None

    def _judge(self, place: Place) -> None:
        kind, texts = self._cell.get("t"), self._texts
        result, formula = "".join(texts.get("v", ())), "=" + "".join(texts.get("f", ()))
        if kind == "e":
            self._markup.errors[place] = result
        elif not result and (kind != "str" or "v" not in texts):
            self._markup.uncalculated[place] = formula
        elif result == "0" and self._awaits_calculation:
            self._zeros[place] = formula
        else:
            self._calculated_columns.add(place[1])


def _of_xlsx(archive: zipfile.ZipFile, sheet: str) -> Markup:
    book = archive.read("xl/workbook.xml")
    link = next(each["id"] for each in _elements(book, "sheet") if each["name"] == sheet)
    links = _elements(archive.read("xl/_rels/workbook.xml.rels"), "Relationship")
    data = archive.read(posixpath.join("xl", next(e["Target"] for e in links if e["Id"] == link)).lstrip("/"))
    return _SheetReader(any(each.get("fullCalcOnLoad") in _YES for each in _elements(book, "calcPr"))).read(
        data
    )


def _of_ods(archive: zipfile.ZipFile, sheet: str) -> Markup:
    markup, table, line = Markup(), "", 1

    def on_element(tag: str, attributes: Attributes) -> None:
        nonlocal table, line
        if tag == "table:table":
            table, line = attributes.get("table:name", ""), 1
        elif tag == "table:table-row" and table == sheet:
            times = int(attributes.get("table:number-rows-repeated", 1))
            if attributes.get("table:visibility", "visible") != "visible":
                markup.hidden_rows.update(range(line, line + min(times, MOST_REPEATED_ROWS)))
            line += times

    if b"table:visibility" in (data := archive.read("content.xml")):
        _visit(data, on_element)
    return markup


def markup_of(archive: zipfile.ZipFile, sheet: str) -> Markup | None:
    """None if it is in a form that is not read here."""
    with suppress(KeyError, StopIteration, ValueError, expat.ExpatError):
        return (_of_ods if "content.xml" in archive.namelist() else _of_xlsx)(archive, sheet)
    return None
