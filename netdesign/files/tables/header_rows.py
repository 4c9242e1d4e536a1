"""Headers of more than one row: groups over their columns, and rows of units."""

import re
from collections.abc import Callable, Sequence
from itertools import zip_longest
from typing import NamedTuple

from netdesign.files.tables.column import as_text, is_number
from netdesign.files.tables.grid import Cell, Grid
from netdesign.files.tables.units import Unit, bracketed, is_thousands, looks_scaled, parse, unbracketed
from netdesign.models.output import unguarded

MOST_ROWS = 3

BODY = 20
"""Rows that are asked whether a column holds numbers."""

_SCALE_OR_YEAR = re.compile(r"1(?:[,. ']?000)+|(?:19|20)\d\d")


class Heading(NamedTuple):
    name: str
    unit: str = ""


def _texts(row: Sequence[Cell], dashes: bool = True) -> list[str]:
    """In a row of units, dashes stand for none."""
    return [unguarded(text) if dashes or text.strip("-–—") else "" for text in map(as_text, row)]


def _is_unit(text: str) -> bool:
    whole = bool(bracketed(text)) and not unbracketed(text).strip()
    # A lone letter, such as N or T, is more often a label.
    return (
        whole or looks_scaled(text) or (parse(text) not in (None, Unit()) and not re.fullmatch(r"\w", text))
    )


def _is_figure(text: str) -> bool:
    return is_number(text) and not is_thousands(text)


def _merged_down(grid: Grid, k: int) -> bool:
    """Whether a cell of row k begins in the row before."""
    return any(top <= grid.lines[k - 1] and grid.lines[k] <= bottom for (top, _), (bottom, _) in grid.merged)


def _goes_on(grid: Grid, k: int) -> bool:
    """Whether row k is no record: it has words where the rows below have numbers, and no name of its own."""
    if _merged_down(grid, k) or not any(_texts(grid.rows[k], dashes=False)):
        return True
    columns = list(zip_longest(*(row[:300] for row in grid.rows[k : k + BODY + 1]), fillvalue=""))
    lead = next((column for column in columns if "" not in column[1:]), ("",))
    above = [as_text(c[0]) for c in columns if c is not lead and 2 * sum(map(is_number, c[1:])) >= len(c)]
    if lead[0] != "":
        return any(map(_is_unit, above)) and not any(map(_is_figure, above))
    return any(above) and all(not _is_figure(text) or _SCALE_OR_YEAR.fullmatch(text) for text in above)


def _stacked(upper: list[Heading], lower: list[str], known: Callable[[str], bool]) -> list[Heading]:
    tops, bottoms = (
        upper + [Heading("")] * (len(lower) - len(upper)),
        lower + [""] * (len(upper) - len(lower)),
    )
    found = []
    # A group's name stands over the first of its columns.
    follows = [k > 0 and bool(bottoms[k] and bottoms[k - 1] and not tops[k].name) for k in range(len(tops))]
    for k, bottom in enumerate(bottoms):
        name, unit = tops[k] = tops[k - follows[k]]
        grouped = any(follows[k : k + 2])
        if not bottom:
            found.append(Heading(name, unit))
        elif name and not grouped and _is_unit(bottom) and bottoms.count(bottom) > 1:
            found.append(Heading(name, f"{unit} {bottom}"))
        elif not name or (known(bottom) and (grouped or not (known(name) or bottom.lower() == "cost"))):
            found.append(
                Heading(bottom, " ".join([unit, *([name] if looks_scaled(name) else bracketed(name))]))
            )
        elif grouped:
            found.append(Heading(f"{name} ({bottom})", unit))
        elif known(f"{name} {bottom}") or not (known(name) or _is_unit(bottom) or is_number(bottom)):
            found.append(Heading(f"{name} {bottom}", unit))
        else:
            found.append(Heading(name, f"{unit} {bottom}"))
    return [Heading(name, unit.strip()) for name, unit in found]


def _under(grid: Grid, k: int, own: list[Heading], known: Callable[[str], bool]) -> list[Heading]:
    """The header in row k, with what the row above adds. That may be a mere title, so it adds little."""
    upper, found = _texts(grid.rows[k - 1]), []
    for (_, first), (_, last) in (span for span in grid.merged if span[0][0] == grid.lines[k - 1]):
        upper[first : last + 1] = upper[first : first + 1] * len(upper[first : last + 1])
    first_named = next((j for j, each in enumerate(own) if each.name), 0)
    start = next(filter(None, upper[: first_named + 1]), "")
    if start and not _merged_down(grid, k) and (len(set(upper) - {""}) == 1 or not known(start)):
        return own
    for (name, unit), top in zip(own, [*upper, *[""] * len(own)], strict=False):
        if not name and (known(top) or _merged_down(grid, k)):
            found.append(Heading(top, unit))
        elif known(top) and not known(name) and _is_unit(name) and upper.count(top) == 1:
            found.append(Heading(top, f"{name} {unit}".strip()))
        elif looks_scaled(top) or (_is_unit(top) and not known(top)):
            found.append(Heading(name, f"{top} {unit}".strip()))
        else:
            stated = [each for each in bracketed(top) if _is_unit(each)]
            found.append(Heading(name, " ".join([*stated, unit]).strip()))
    return found


def headings(grid: Grid, k: int, hits: Callable[[Sequence[Cell]], int]) -> tuple[list[Heading], int]:
    """Those of a header in row k, and the first row below it that is a record."""

    def known(text: str) -> bool:
        return hits([text]) > 0

    found, start = [Heading(text) for text in _texts(grid.rows[k])], k + 1
    while start < min(k + MOST_ROWS, len(grid.rows) - 1) and _goes_on(grid, start):
        found, start = _stacked(found, _texts(grid.rows[start], dashes=False), known), start + 1
    if k and grid.lines[k - 1] == grid.lines[k] - 1:
        found = _under(grid, k, found, known)
    for (top, first), (_, last) in grid.merged:
        for j in range(first + 1, min(last + 1, len(found))) if top == grid.lines[k] else ():
            # One name over several columns of cells: none of them is the column.
            if not found[j].name and any(row[j] != "" for row in grid.rows[start : start + BODY]):
                found[j] = found[first]
    return found, start
