"""Finding the table in a grid: its header among the titles above, and its end among the notes below."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from netdesign.files.tables.column import Column, as_text, is_number
from netdesign.files.tables.grid import HEAD, Cell, Grid, columns_of
from netdesign.files.tables.header_rows import headings
from netdesign.files.tables.headers import TOTALS, key
from netdesign.files.tables.meanings import is_limit, is_money
from netdesign.files.tables.reading import Reading
from netdesign.files.tables.workbook_xml import reference
from netdesign.models.errors import InputError

MOST_LISTED = 20
"""Rows with the same fault that are listed one by one."""

UNKNOWN_HIDDEN = "any that it has"

_NO_AMOUNT = re.compile(r"unlimited|no limit|none|inf|n/?a|tbd", re.IGNORECASE)


def _filled(row: Sequence[Cell]) -> int:
    return len(row) - row.count("")


def _header_row(grid: Grid, hits: Callable[[Sequence[Cell]], int]) -> int:
    """The row with most known headers, or else the first that is nearly as full as any."""
    head = grid.rows[:HEAD]
    counts, fullest = [hits(row) for row in head], max(map(_filled, head))
    if max(counts) >= 2:
        return counts.index(max(counts))
    return next(
        k
        for k, row in enumerate(head)
        if _filled(row) > (fullest - 1) / 2 + (fullest == 2) / 2 or _filled(row) == fullest
    )


def _end(grid: Grid, start: int, headers: int) -> int:
    """Lone cells at the bottom are notes if a blank row or a hash sets them apart."""
    rows, end, lone = grid.rows, len(grid.rows), len(grid.rows)
    while lone - 1 > start and _filled(rows[lone - 1]) == 1 < headers:
        lone -= 1
        if grid.lines[lone] > grid.lines[lone - 1] + 1 or str(rows[lone][0]).startswith("#"):
            end = lone
    return end


def ends_in_totals(columns: Sequence[Column]) -> bool:
    """Whether the last row is called a total, as a customer might be, and also holds a column's sum."""
    if len(columns[0].cells) < 3 or not any(key(as_text(c.cells[-1])) in TOTALS for c in columns):
        return False
    for column in columns:
        values = np.nan_to_num([column.meanings[cell][:2] for cell in column.cells], posinf=0)
        if (np.isclose(values[:-1].sum(axis=0), values[-1], rtol=1e-4, atol=0) & (values[-1] != 0)).any():
            return True
    return False


def _unmerge(grid: Grid, start: int, end: int, reading: Reading) -> None:
    """A merged cell among the records holds for every row and column that it covers."""
    filled = []
    for (top, first), (bottom, last) in grid.merged:
        rows = grid.rows[
            max(bisect_left(grid.lines, top), start) : min(bisect_right(grid.lines, bottom), end)
        ]
        # A lone cell across the table is a caption.
        if top >= grid.lines[start] and rows and _filled(rows[0]) > 1 and _filled(rows[0][first : first + 1]):
            for row in rows:
                row[first : last + 1] = [rows[0][first]] * len(row[first : last + 1])
            filled.append(f"{reference((top, first))}:{reference((bottom, last))}")
    if filled:
        reading.assumed[f"merged cells in {Path(grid.name).name}, each read for all it covers"] = listed(
            filled
        )


def _show_hidden_rows(grid: Grid, lines: list[int], reading: Reading) -> None:
    if grid.markup is not None and (hidden := [line for line in lines if line in grid.markup.hidden_rows]):
        reading.assumed[f"hidden rows read in {Path(grid.name).name}"] = listed(hidden)
    elif grid.markup is None and grid.form.startswith("a workbook"):
        reading.assumed[f"hidden rows read in {Path(grid.name).name}"] = UNKNOWN_HIDDEN


def _leave_out_titles(grid: Grid, at: int, width: int, reading: Reading) -> None:
    """Above the header in row `at` may also stand a cost or a limit, with its number beside it."""
    texts = [" ".join(map(as_text, row)) for row in grid.rows[:at] if any(map(is_number, row))]
    block = f"A{grid.lines[at]}:{reference((grid.lines[-1], width - 1))}"
    remedy = (
        f"Give what they say with --set, and name the table's block: '{grid.name.partition('!')[0]}!{block}'"
    )
    matters = any(is_money(text) or is_limit(text) for text in texts)
    reading.usage.leave_out(grid.name, grid.lines[:at], "above the header", remedy * matters)


def _refuse_stacked(grid: Grid, at: int, start: int, end: int) -> None:
    """Below a blank row, words that stand between two rows of numbers are the header of another table."""
    for k in (k for k in range(start + 1, end - 1) if grid.lines[k] > grid.lines[k - 1] + 1):
        cells = zip(*grid.rows[k - 1 : k + 2], strict=False)
        between = [own for above, own, below in cells if is_number(above) and is_number(below)]
        if between and all(str(own)[:1].isalpha() and not _NO_AMOUNT.fullmatch(str(own)) for own in between):
            name, last = grid.name.partition("!")[0], max(map(len, grid.rows)) - 1
            blocks = [
                f"'{name}!A{grid.lines[top]}:{reference((grid.lines[bottom - 1], last))}'"
                for top, bottom in ((at, k), (k, end))
            ]
            raise InputError(
                f"{grid.name}: another table begins in row {grid.lines[k]}; give each as a block, such as "
                f"{' and '.join(blocks)}"
            )


def listed(things: Sequence[object]) -> str:
    more = f" and {len(things) - MOST_LISTED:,} more" * (len(things) > MOST_LISTED)
    return ", ".join(map(str, things[:MOST_LISTED])) + more


def lay_out(grid: Grid, reading: Reading, hits: Callable[[Sequence[Cell]], int]) -> tuple[int, list[Column]]:
    """The line of the header, and the columns below it that have a header or a cell."""
    at = _header_row(grid, hits) if grid.rows else 0
    if at + 1 >= len(grid.rows):
        raise InputError(f"{grid.name} needs a header and at least one row")
    header, start = headings(grid, at, hits)
    end = _end(grid, start, _filled([name for name, _ in header]))
    if start > at + 1:
        reading.assumed[f"header of {Path(grid.name).name}"] = (
            f"rows {grid.lines[at]} to {grid.lines[start - 1]}"
        )
    _refuse_stacked(grid, at, start, end)
    _unmerge(grid, start, end, reading)
    _show_hidden_rows(grid, grid.lines[start:end], reading)
    if end < len(grid.rows):
        reading.assumed[f"notes in {Path(grid.name).name}"] = f"rows from {grid.lines[end]} on"
    reading.usage.leave_out(grid.name, grid.lines[end:], "notes")
    _leave_out_titles(grid, at, len(header), reading)
    rows, lines = grid.rows[start:end], grid.lines[start:end]
    if grid.form.startswith("separated"):
        # An unquoted separator inside a cell would shift all the cells after it.
        named = max((k + 1 for k, (name, _) in enumerate(header) if name), default=0)
        width = len(header) if len(set(map(len, rows))) == 1 else named
        for row, line in zip(rows, lines, strict=True):
            if len(row) > width and _filled(row[width:]):
                remedy = "put quotation marks round a cell that holds the separator"
                reading.complain(
                    InputError(f"{grid.name}, row {line} has more cells than the header; {remedy}")
                )
    cells = columns_of(rows)
    cells += [("",) * len(rows)] * (len(header) - len(cells))
    others = (*grid.rows[:at], *grid.rows[end : end + HEAD])
    margin = " ".join(cell[:100] for row in others for cell in row if isinstance(cell, str) and cell)
    columns = [
        Column(name, own, lines, grid, unit=unit, margin=margin, position=k)
        for k, ((name, unit), own) in enumerate(zip(header, cells, strict=False))
    ]
    return grid.lines[at], [c for c in columns if c.header or _filled(c.cells)]
