"""Opening a table, wherever it is."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from netdesign.files.tables.blocks import BLOCK_AT_END, cut, refuse_side_by_side
from netdesign.files.tables.column import Column, as_text
from netdesign.files.tables.grid import Cell, Grid, Workbook, from_frame, from_text, is_workbook
from netdesign.files.tables.headers import TABLE_NAMES, key, known, names_table
from netdesign.files.tables.layout import lay_out
from netdesign.files.tables.reading import Reading
from netdesign.files.tables.sheet import Sheet, index_of
from netdesign.models.errors import InputError


def sheet_for(table: str, book: Workbook) -> str | None:
    """The sheet that is named for a table, a visible one if there is any."""
    names = key(table), *TABLE_NAMES.get(table, "").split()
    found = [sheet for name in names for sheet in book.sheets if names_table(sheet, name)]
    return min(found, key=book.hidden.__contains__, default=None)


def sheet_grid(book: Workbook, sheet: str, reading: Reading) -> Grid:
    """Of a sheet that was picked for its name or its content, and so may be one that its owner cannot see."""
    if sheet in book.hidden:
        reading.note(
            f"the hidden sheet {sheet!r} of {book.path} was read; rename it if it is not meant to count"
        )
    return book.grid(sheet)


def file_of(source: str) -> Path:
    """The file in "FILE", "FILE:SHEET" or "FILE:SHEET!A3:F60"."""
    return _parts(source)[0]


def _parts(source: str) -> tuple[Path, str | None, str | None]:
    """The file, the sheet and the block of cells."""
    block = BLOCK_AT_END.search(source)
    for text, cells in [(source, None), *([(source[: block.start()], block[1])] if block else [])]:
        if Path(text).exists():
            return Path(text), None, cells
        if Path((parts := text.rpartition(":"))[0]).is_file() and (cells or not block):
            sheet = parts[2]
            return (
                Path(parts[0]),
                sheet[1:-1].replace("''", "'") if sheet[:1] + sheet[-1:] == "''" else sheet,
                cells,
            )
    return Path(source), None, None


def _grid(table: str, source: Any, reading: Reading, hits: Callable[[Sequence[Cell]], int]) -> Grid:
    if isinstance(source, Grid):
        return source
    if isinstance(source, Mapping) or hasattr(source, "reset_index"):
        return from_frame(f"the table of {table}", source)
    if not isinstance(source, str | PathLike):
        raise InputError(f"{table} is {type(source).__name__}; give a file, FILE:SHEET, or a data frame")
    path, sheet, block = _parts(str(source))
    grid = _whole_grid(table, path, sheet, reading, hits)
    return grid if block is None else cut(grid, block)


def _whole_grid(
    table: str, path: Path, sheet: str | None, reading: Reading, hits: Callable[[Sequence[Cell]], int]
) -> Grid:
    if not is_workbook(path):
        if sheet is not None:
            raise InputError(f"{path} is no workbook, so it has no sheet {sheet!r}")
        return from_text(path, reading, hits)
    book = Workbook(path)
    if sheet:
        return book.grid(sheet)
    if (sheet := sheet_for(table, book)) is not None:
        return sheet_grid(book, sheet, reading)
    shown = (book.grid(name) for name in book.sheets if name not in book.hidden)
    unseen = (sheet_grid(book, name, reading) for name in book.sheets if name in book.hidden)
    if len(filled := [grid for grid in shown if grid.rows] or [grid for grid in unseen if grid.rows]) != 1:
        raise InputError(
            f"{path} has the sheets {', '.join(book.sheets)}; name that of the {table} as {path}:SHEET"
        )
    return filled[0]


def _is_cell(value: object) -> bool:
    return isinstance(value, str) or not isinstance(value, Iterable)


def open_table(table: str, source: Any, reading: Reading) -> Sheet:
    """From a file, "FILE:SHEET", a data frame, columns by name or records; or several, joined by id."""
    sources = source if isinstance(source, list) else [source]
    if (
        source is sources
        and sources
        and all(isinstance(row, Mapping) and all(map(_is_cell, row.values())) for row in sources)
    ):
        headers = dict.fromkeys(header for row in sources for header in row)
        sources = [{header: [row.get(header) for row in sources] for header in headers}]
    parts = [_opened(table, each, reading, len(sources) > 1) for each in sources]
    return _joined(parts) if parts[1:] else parts[0]


def _opened(table: str, source: Any, reading: Reading, is_part: bool) -> Sheet:
    words = known(table) | set(map(key, reading.columns.values()))

    def hits(row: Sequence[Cell]) -> int:
        return len(words.intersection(key(as_text(cell)[:200]) for cell in row[:300]))

    line, columns = lay_out(_grid(table, source, reading, hits), reading, hits)
    refuse_side_by_side(table, line, columns, reading)
    for name in reading.ignore_columns:
        kept = [column for column in columns if column.header.casefold() != name.casefold()]
        if 0 < len(kept) < len(columns):
            columns = kept
            reading.heeded.add(name)
    sheet = Sheet(table, columns, line, reading)
    sheet.is_part = is_part
    return sheet.without_margins()


def _name_ids(sheet: Sheet, ids: Sequence[str]) -> None:
    """Where no header gives a file's ids away, its cells do: a column that has the other file's."""

    def matches(column: Column) -> float:
        return float((index_of(column.texts, ids) >= 0).mean())

    usual = sheet.find("id")
    if (usual is None or not matches(usual)) and matches(best := max(sheet.columns, key=matches)) > 0.5:
        sheet.name("id", best)
        sheet.reading.assumed[f"id in {Path(sheet.path).name}"] = best.header


def _joined(sheets: list[Sheet]) -> Sheet:
    """The rows of the first, with the other columns of the rest."""
    first, columns = sheets[0], list(sheets[0].columns)
    if "id" not in first and "id" in sheets[1]:
        _name_ids(first, sheets[1].cells("id"))
    for other in sheets[1:]:
        _name_ids(other, first.cells("id"))
        rows, have = index_of(other.ids("id"), first.cells("id")).tolist(), {key(c.header) for c in columns}
        columns += [
            c.picked(rows) for c in other.columns if c is not other.find("id") and key(c.header) not in have
        ]
    joined = Sheet(first.table, columns, first.header_line, first.reading)
    joined.parts = sheets
    if (ids := first.find("id")) is not None:
        joined.name("id", ids)
    return joined
