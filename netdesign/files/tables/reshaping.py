"""Tables that say the same in another shape: wide matrices, pairs listed once, other spellings of days."""

from collections.abc import Mapping, Sequence

import numpy as np

from netdesign.files.tables.column import Column
from netdesign.files.tables.dates import spellings
from netdesign.files.tables.grid import Failed
from netdesign.files.tables.headers import key, names_of
from netdesign.files.tables.sheet import Sheet, index_of
from netdesign.files.tables.units import bracketed, looks_scaled, mentioned, parse
from netdesign.models.arrays import Floats
from netdesign.models.errors import InputError


def lengthened(sheet: Sheet, ends: Mapping[str, Sequence[str]], value: str) -> Sheet:
    """A table of pairs, as a row for each. `ends` gives the column and the ids of origins and destinations.

    A wide table has ids of one kind down its first column and of the other across, and an empty cell is no
    pair. If both ways fit, origins run down. Pairs with an unknown id go if the reading says so.
    """
    (origin, origins), (destination, destinations) = ends.items()
    if len(sheet.columns) > 1 and not (origin in sheet and destination in sheet):
        down, *rest = sheet.columns
        across = [column.header for column in rest]

        def fit(rows: Sequence[str], columns: Sequence[str]) -> float:
            return float((index_of(rows, down.texts) >= 0).mean() * (index_of(columns, across) >= 0).mean())

        if max(fit(origins, destinations), fit(destinations, origins)) > 0:
            names = list(ends)[:: 1 if fit(origins, destinations) >= fit(destinations, origins) else -1]
            sheet.reading.assumed[f"layout of {sheet.table}"] = f"{names[0]} down, {names[1]} across"
            sheet = _melted(sheet, names[0], names[1], value)
    if sheet.reading.unknown_ids == "skip":
        everyone = [*origins, *destinations]
        known = [index_of(list(dict.fromkeys(everyone)), sheet.cells(end)) >= 0 for end in ends]
        if (kept := known[0] & known[1]).any():
            return sheet.only(np.flatnonzero(kept).tolist())
    sheet.if_unknown = " (--set unknown_ids=skip leaves such rows out)"
    return sheet


def unit_of_matrix(sheet: Sheet) -> str:
    """From a row of units, or from the corner, which mostly names only the rows."""
    corner = sheet.columns[0].header
    of_values = key(corner) in names_of("lanes", "distance") | names_of("lanes", "unit_cost")
    stated = [each for each in bracketed(corner) if of_values or parse(each) or looks_scaled(f"({each})")]
    stated = stated or [corner] * looks_scaled(corner)
    units = stated or [mentioned(corner, "distance")]
    return " ".join(dict.fromkeys([*units, *(column.unit for column in sheet.columns)])).strip()


def _melted(sheet: Sheet, row_name: str, column_name: str, value: str) -> Sheet:
    down, *rest = sheet.columns
    places = [(row, column) for column in rest for row, cell in enumerate(column.cells) if cell != ""]
    if failed := [c.place(k) for c in rest for k, cell in enumerate(c.cells) if isinstance(cell, Failed)]:
        sheet.reading.note(
            f"{failed[0]}{f' and {len(failed) - 1:,} more' * (len(failed) > 1)}: an error, read as no pair"
        )
    if not places:
        raise InputError(f"{sheet.path} has no number in it")
    lines, headers = [down.lines[row] for row, _ in places], [column.header for _, column in places]
    cells = [column.cells[row] for row, column in places]
    columns = [
        Column(
            row_name, [down.texts[row] for row, _ in places], lines, down.grid, [down.header] * len(lines)
        ),
        Column(column_name, headers, [sheet.header_line] * len(lines), down.grid, headers),
        Column(value, cells, lines, down.grid, headers, unit_of_matrix(sheet), down.margin),
    ]
    return Sheet(sheet.table, columns, sheet.header_line, sheet.reading)


def both_ways(sheet: Sheet, ends: Mapping[str, Sequence[str]], value: str, always: bool) -> Floats | None:
    """(origins, destinations) from a table that lists each pair once, with NaN where it has none.

    Unless `always`, a table counts as one only if that makes it complete, and it is not so as it stands.
    """
    origins, destinations = ends.values()
    everyone = list(dict.fromkeys([*origins, *destinations]))
    first, second = (index_of(everyone, sheet.cells(end)) for end in ends)
    rows, columns = (np.full(len(everyone) + 1, -1) for _ in ends)
    rows[index_of(everyone, origins)], columns[index_of(everyone, destinations)] = (
        range(len(origins)),
        range(len(destinations)),
    )
    listed = np.full((len(origins), len(destinations)), -1)
    for a, b in ((second, first), (first, second)):
        usable = np.flatnonzero((rows[a] >= 0) & (columns[b] >= 0))
        listed[rows[a[usable]], columns[b[usable]]] = usable
    same = np.array(origins)[:, None] == np.array(destinations)
    pairs = np.minimum(first, second) * len(everyone) + np.maximum(first, second)
    whole = ((listed >= 0) | same).all() and len(np.unique(pairs)) == len(pairs) and len(usable) < listed.size
    if not always and not (whole and same.any()):
        return None
    for end in ends:
        sheet.positions(end, everyone, "id")
    sheet.distinct(first * len(everyone) + second, list(ends)[1], "this pair")
    return np.where(listed >= 0, sheet.numbers(value, infinite=True)[listed], np.where(same, 0.0, np.nan))


def respell_days(*places: tuple[Sheet, str], required: bool = True, ordered: bool = True) -> None:
    """Rewrite these columns of days as ISO dates or plain numbers. Together they settle the order.

    Unless `required`, columns that hold anything else stay as they are. Unless `ordered`, days are only
    to be told apart, so either order will do.
    """
    meanings = {cell: spellings(cell) for sheet, column in places for cell in sheet.names(column)}
    if not required and not all(meanings.values()):
        return
    stated = places[0][0].reading.date_order
    orders = (
        [stated] if stated else [o for o in ("dmy", "mdy") if all(o in m for m in meanings.values() if m)]
    )
    order = orders[0] if orders else "dmy"
    days = {cell: meaning.get(order, "") for cell, meaning in meanings.items()}
    numbered = next(iter(days.values())).isdecimal()
    for sheet, column in places:
        cells = sheet.cells(column)
        wrong = {cell for cell, day in days.items() if not day or day.isdecimal() != numbered}
        rule = "write all days as 1, 2, 3, or all as dates like 2026-01-31, or list them in days.csv"
        sheet.refuse(np.array([cell in wrong for cell in cells]), column, rule)
        doubtful = (k for k, cell in enumerate(cells) if len(set(meanings[cell].values())) > 1)
        if ordered and len(orders) > 1 and (row := next(doubtful, None)) is not None:
            reason = " or ".join(meanings[cells[row]].values())
            remedy = "settle it with --set date_order=dmy or date_order=mdy"
            sheet.refuse(np.arange(len(cells)) == row, column, f"that could be {reason}; {remedy}")
        usual = next((day for cell, day in days.items() if cell not in wrong), "0")
        sheet.rewrite(column, [usual if cell in wrong else days[cell] for cell in cells])
