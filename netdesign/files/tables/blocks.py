"""A block of a sheet, such as A3:F60, and sheets on which tables stand side by side."""

import math
import re
from collections.abc import Sequence
from itertools import groupby

from netdesign.files.tables.column import Column
from netdesign.files.tables.grid import Cell, Grid
from netdesign.files.tables.headers import HEADERS, key, names_of
from netdesign.files.tables.reading import Reading
from netdesign.files.tables.workbook_xml import column_number, reference
from netdesign.models.errors import InputError

BLOCK_AT_END = re.compile(r"!(\$?[A-Za-z]{1,3}\$?\d*(?::[$\w]*)?)$")
_BLOCK = re.compile(r"([A-Z]{1,3})([1-9]\d*)?:([A-Z]{1,3})([1-9]\d*)?")

_ADDRESS = ("zip", "zipcode", "postcode", "postalcode", "city", "state")


def cut(grid: Grid, block: str) -> Grid:
    """Empty all cells outside a block, so that those inside keep their rows and columns."""
    if (found := _BLOCK.fullmatch(block := block.upper().replace("$", ""))) is None:
        raise InputError(f"{grid.name}: {block!r} is no block; give two corners, as in A3:F60, or A:F")
    first, last = sorted(map(column_number, (found[1], found[3])))
    top, bottom = sorted((int(found[2] or 1), int(found[4]) if found[4] else math.inf))
    rows: list[list[Cell]] = []
    lines = []
    for line, row in zip(grid.lines, grid.rows, strict=True):
        if top <= line <= bottom and any(cell != "" for cell in row[first : last + 1]):
            rows.append([*[""] * first, *row[first : last + 1]])
            lines.append(line)
    if not rows:
        raise InputError(f"{grid.name} has nothing in {block}")
    merged = [(a, b) for a, b in grid.merged if top <= a[0] <= bottom and first <= a[1] <= last]
    return grid._replace(name=f"{grid.name}!{block}", rows=rows, lines=lines, merged=merged)


def repeated_header(name: str, first: Column, second: Column, columns: Sequence[Column]) -> str:
    """The complaint about a header that stands twice, as it does where two tables touch."""
    ends = [column.letter for column in (first, second)]
    path, ids = first.grid.name.partition("!")[0], names_of("customers", "id") | names_of("sites", "id")
    complaint = f"{first.grid.name}: the columns {ends[0]} and {ends[1]} are both {first.header!r}"
    complaint += f", and could both be {name}; rename one"
    positions = [column.position for column in columns]
    between = range(positions.index(first.position) + 1, positions.index(second.position))
    if starts := [k for k in between if key(columns[k].header) in ids or columns[k].wordy]:
        k = next((k for k in starts if key(columns[k].header) in ids - {*_ADDRESS}), starts[0])
        blocks = [f"'{path}!{own[0].letter}:{own[-1].letter}'" for own in (columns[:k], columns[k:])]
        complaint += f", or if these are two tables, give them as the blocks {' and '.join(blocks)}"
    return complaint


def _last_line(group: Sequence[Column]) -> int:
    lines = group[0].lines
    filled = (k for k in reversed(range(len(lines))) if any(column.cells[k] != "" for column in group))
    return lines[next(filled, 0)]


def _roles(table: str, group: Sequence[Column]) -> set[str]:
    """Our columns that it seems to have."""
    keys = {key(column.header) for column in group}
    found = {name for name in HEADERS.get(table, {}) if keys & names_of(table, name)}
    return found | ({"address"} if keys.intersection(_ADDRESS) else set())


def _is_second_table(table: str, main: Sequence[Column], other: Sequence[Column]) -> bool:
    """Whether a group of columns is a table of its own, and would be mixed up with the main one."""
    ours, theirs = _roles(table, main), _roles(table, other) - {"id"}
    if ours & theirs - {"address"} or key(main[0].header) == key(other[0].header):
        return bool(ours & (theirs | {"id"}))
    if theirs and main[0].texts != other[0].texts and sorted(main[0].texts) == sorted(other[0].texts):
        return other[0].wordy
    if "lat" in ours:
        theirs -= {"address"}
    elif _last_line(main) < _last_line(other):
        return True
    return bool(theirs) and other[0].wordy and _last_line(main) != _last_line(other)


def refuse_side_by_side(table: str, line: int, columns: list[Column], reading: Reading) -> None:
    """An empty column may part two tables, or only the columns of one."""
    runs = groupby(enumerate(columns), lambda pair: (pair[1].position or 0) - pair[0])
    groups = [group for _, run in runs if len(group := [column for _, column in run]) > 1]
    if len(groups) < 2 or any(name.rpartition(".")[0] in ("", table) for name in reading.columns):
        return
    main = max(groups, key=lambda group: len(_roles(table, group)))
    if any(_is_second_table(table, main, group) for group in groups if group is not main):
        blocks = {
            f"{reference((line, g[0].position or 0))}:{reference((_last_line(g), g[-1].position or 0))}": g
            for g in groups
        }
        shown = " and ".join(f"{block} ({g[0].header}, {g[1].header}, ...)" for block, g in blocks.items())
        name, likely = main[0].grid.name.partition("!")[0], next(b for b, g in blocks.items() if g is main)
        raise InputError(
            f"{main[0].grid.name} has tables side by side, in {shown}; "
            f"name the block that holds the {table}, as in '{name}!{likely}'"
        )
