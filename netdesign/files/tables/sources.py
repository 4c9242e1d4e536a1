"""Opening a table, wherever it is."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from netdesign.files.tables.blocks import BLOCK_AT_END, cut, refuse_side_by_side
from netdesign.files.tables.column import as_text
from netdesign.files.tables.grid import (
    FRAME,
    Cell,
    Grid,
    Workbook,
    from_frame,
    from_text,
    is_workbook,
    source_of,
)
from netdesign.files.tables.headers import TABLE_NAMES, key, known, names_table
from netdesign.files.tables.joining import joined
from netdesign.files.tables.layout import lay_out
from netdesign.files.tables.reading import Reading
from netdesign.files.tables.sheet import Sheet, index_of
from netdesign.files.tables.usage import Given, is_named
from netdesign.models.errors import InputError, unknown

PAIRS = ("lanes", "covers", "links", "miles")
"""The tables that may be a matrix."""


def sheets_for(table: str, book: Workbook) -> list[str]:
    """The sheets that are named for a table, the visible ones if there are any."""
    names = key(table), *TABLE_NAMES.get(table, "").split()
    found = [sheet for name in names for sheet in book.sheets if names_table(sheet, name)]
    return [sheet for sheet in found if sheet not in book.hidden] or found


def sheet_for(table: str, book: Workbook) -> str | None:
    return next(iter(sheets_for(table, book)), None)


def enter_file(file: Path, reading: Reading) -> bool:
    """Record a folder's file as given, and tell whether it counts. A workbook is known by its sheets."""
    reading.usage.tables.setdefault(
        source_of(file), Given(str(file), file.name, lambda: 2 * bool(file.stat().st_size))
    )
    if ignored := reading.ignores("ignore_tables", file.name, file.stem, str(file)):
        reading.usage.excused[source_of(file)] = "ignored"
    return not ignored


def enter_sheets(book: Workbook, reading: Reading) -> list[str]:
    """Record a workbook's sheets as given, and return those that are not to be ignored."""
    kept = []
    reading.usage.opened.add(source_of(book.path))
    for sheet in book.sheets:
        source, path = source_of(book.path, sheet), f"{book.path}:{sheet}"
        reading.usage.tables.setdefault(source, Given(path, sheet, partial(book.width, sheet)))
        if reading.ignores("ignore_tables", sheet, path, f"{book.path.name}:{sheet}"):
            reading.usage.excused[source] = "ignored"
        else:
            kept.append(sheet)
    return kept


def named_sheets(table: str, book: Workbook, reading: Reading) -> list[str]:
    """Those that are read as a table. Only pairs can come from several without a guess."""
    kept = enter_sheets(book, reading)
    found = [sheet for sheet in sheets_for(table, book) if sheet in kept]
    if len(found) > 1 and table not in PAIRS:
        raise InputError(
            f"{book.path}: the sheets {found[0]!r} and {found[1]!r} could both be the table {table}; to "
            f'join them, give each with --table {table}="{book.path}:SHEET", or leave one out with '
            "--set ignore_tables=SHEET"
        )
    return found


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
    if isinstance(source := source() if isinstance(source, partial) else source, Grid):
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
    # Today's network may be one sheet of any workbook, such as a result's.
    kept = [] if sheet and table == "today" else enter_sheets(book, reading)
    if sheet:
        return book.grid(sheet)
    if len(named := named_sheets(table, book, reading)) == 1:
        return sheet_grid(book, named[0], reading)
    shown = (book.grid(name) for name in kept if name not in book.hidden)
    unseen = (sheet_grid(book, name, reading) for name in kept if name in book.hidden)
    if len(filled := [grid for grid in shown if grid.rows] or [grid for grid in unseen if grid.rows]) != 1:
        raise InputError(
            f"{path} has the sheets {', '.join(book.sheets)}; name that of the {table} as {path}:SHEET"
        )
    return filled[0]


def _is_cell(value: object) -> bool:
    return isinstance(value, str) or not isinstance(value, Iterable)


def _hits(table: str, reading: Reading) -> Callable[[Sequence[Cell]], int]:
    """Counts the cells of a row that are headers of a table."""
    words = known(table) | set(map(key, reading.columns.values()))
    return lambda row: len(words.intersection(key(as_text(cell)[:200]) for cell in row[:300]))


def grids_of(table: str, source: Any, reading: Reading, like: str = "") -> list[Grid]:
    """From a file, "FILE:SHEET", a data frame, columns by name or records; or from several.

    Text is parted into cells where that gives most headers of the table, or of one that it is `like`.
    """
    sources = source if isinstance(source, list) else [source]
    if (
        source is sources
        and sources
        and all(isinstance(row, Mapping) and all(map(_is_cell, row.values())) for row in sources)
    ):
        headers = dict.fromkeys(header for row in sources for header in row)
        sources = [{header: [row.get(header) for row in sources] for header in headers}]
    grids = (_grid(table, each, reading, _hits(like or table, reading)) for each in sources)
    return [
        grid._replace(name=f"table {k + 1} of {table}") if k and grid.form == FRAME else grid
        for k, grid in enumerate(grids)
    ]


def open_table(table: str, source: Any, reading: Reading) -> Sheet:
    """From any source of `grids_of`. Several are joined."""
    grids = grids_of(table, source, reading)
    first, *others = parts = [_opened(table, grid, reading, len(grids) > 1) for grid in grids]
    if table not in PAIRS:
        return joined(parts)
    first.more = others
    return first


def _chosen_rows(sheet: Sheet) -> Sheet:
    """Those that the option `only_rows` keeps."""
    for header, cells in sheet.reading.only_rows.items():
        for column in (column for column in sheet.columns if is_named(header, column.header)):
            kept = index_of(list(dict.fromkeys(cells)), column.texts) >= 0
            if not kept.any():
                raise InputError(
                    f"{sheet.path}: only_rows: {unknown(header, cells[0], dict.fromkeys(column.texts))}"
                )
            sheet.reading.heeded.add(header)
            sheet.reading.usage.use(column)
            sheet.leave_out(~kept, f"{column.header!r} is not {' or '.join(cells)}")
            sheet = sheet.only(np.flatnonzero(kept).tolist())
            break
    return sheet


def _opened(table: str, grid: Grid, reading: Reading, is_part: bool) -> Sheet:
    line, columns = lay_out(grid, reading, _hits(table, reading))
    refuse_side_by_side(table, line, columns, reading)
    reading.usage.enter(table, columns)
    files = (grid.name, Path(grid.name).name)
    ignored = [
        c for c in columns if reading.ignores("ignore_columns", c.label, *(f"{f}:{c.label}" for f in files))
    ]
    reading.usage.excused |= {column.origin: "ignored" for column in ignored}
    sheet = Sheet(table, [c for c in columns if c not in ignored] or columns, line, reading)
    sheet.is_part = is_part
    return _chosen_rows(sheet.without_margins())
