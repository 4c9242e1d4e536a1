"""Tables that say the same in another shape: wide matrices, pairs listed once, other spellings of days."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TypeAlias

import numpy as np

from netdesign.files.tables.addends import cost_in
from netdesign.files.tables.column import Column
from netdesign.files.tables.dates import spellings
from netdesign.files.tables.grid import ErrorCell
from netdesign.files.tables.headers import TOTALS, key, known, names_of
from netdesign.files.tables.joining import best_match, joined_pairs
from netdesign.files.tables.layout import listed
from netdesign.files.tables.meanings import INBOUND_COST, NO_PLANTS, is_limit, is_money, spaced
from netdesign.files.tables.sheet import Sheet, index_of
from netdesign.files.tables.units import bracketed, currency_in, looks_scaled, mentioned, parse, unbracketed
from netdesign.models.arrays import Floats
from netdesign.models.errors import InputError

UNLABELLED = "distances"
"""What the cells of a matrix are taken to be if nothing says."""

ASKED = 3
"""The columns of a matrix that are asked for its unit."""

Ends: TypeAlias = Mapping[str, Sequence[str]]
"""The column and the ids of the origins, and those of the destinations."""


def lengthened(sheet: Sheet, ends: Ends, value: str) -> Sheet:
    """A table of pairs, as a row for each, and joined with any that were given after it.

    A wide table has ids of one kind down its first column and of the other across, and an empty cell is no
    pair. If both ways fit, origins run down. Pairs with an unknown id go if the reading says so.
    """
    parts = [_long(part, ends, value) for part in (sheet, *sheet.more)]
    if len(parts) > 1:
        by_scenario = ["scenario" in part for part in parts]
        if any(by_scenario) != all(by_scenario):
            lacking = parts[by_scenario.index(False)].path
            raise InputError(f"{lacking} has no column 'scenario', unlike the other {sheet.table}; add it")
        parts = [joined_pairs(parts, [*["scenario"] * all(by_scenario), *ends])]
    return _without_unknown_pairs(parts[0], ends)


def _long(sheet: Sheet, ends: Ends, value: str) -> Sheet:
    (origin, origins), (destination, destinations) = ends.items()
    if len(sheet.columns) < 2 or (origin in sheet and destination in sheet):
        return _with_ends(sheet, ends)
    everyone = [*origins, *destinations]
    # Before the ids may stand a column of row numbers.
    known_ids = [(index_of(everyone, column.texts) >= 0).any() for column in sheet.columns[:2]]
    down, *rest = sheet.columns[known_ids == [False, True] and not sheet.columns[1].numeric :]
    # Beside the matrix may stand what else is known of its rows, such as their capacities.
    places = zip(rest, index_of(everyone, [column.header for column in rest]), strict=True)
    rest = [column for column, place in places if place >= 0 or not describes(column.header)] or rest
    across = [column.header for column in rest]

    def fit(rows: Sequence[str], columns: Sequence[str]) -> float:
        return float((index_of(rows, down.texts) >= 0).mean() * (index_of(columns, across) >= 0).mean())

    if not max(fit(origins, destinations), fit(destinations, origins)) > 0:
        return _with_ends(sheet, ends)
    names = list(ends)[:: 1 if fit(origins, destinations) >= fit(destinations, origins) else -1]
    sheet.reading.assumed[f"layout of {sheet.table}"] = f"{names[0]} down, {names[1]} across"
    matrix = sheet.of_columns([down, *rest])
    matrix.of_costs, matrix.is_part = sheet.of_costs, sheet.is_part
    return melted(matrix, names[0], names[1], header_of_matrix(matrix, value))


def describes(header: str) -> bool:
    return (
        key(header) in {*known("sites"), *known("customers"), *TOTALS}
        or is_money(header)
        or is_limit(header, of_sites=True)
    )


def _with_ends(sheet: Sheet, ends: Ends) -> Sheet:
    """Where no header gives the ends of a long table away, or only a wrong one, their cells do."""
    for (end, ids), other in zip(ends.items(), list(ends)[::-1], strict=True):
        usual, theirs = sheet.sought(end), sheet.sought(other)
        free = [c for c in sheet.columns if c is not theirs and (not c.numeric or not is_money(c.header))]
        if free and not sheet.reading.named(sheet.table, end) and (best := best_match(free, ids, usual)):
            sheet.name(end, best)
            sheet.reading.assumed[f"{sheet.table}.{end}"] = best.header
    return sheet


def _without_unknown_pairs(sheet: Sheet, ends: Ends) -> Sheet:
    """Leave out the lanes that lead into a site, and if the reading says so, all pairs with an unknown id."""
    (origin, origins), (destination, destinations) = ends.items()
    if origin not in sheet or destination not in sheet:
        return sheet
    everyone, usage = list(dict.fromkeys([*origins, *destinations])), sheet.reading.usage
    first, second = (index_of(everyone, sheet.cells(end)) for end in ends)
    buyers = np.isin(np.arange(len(everyone) + 1), index_of(everyone, destinations))
    inbound = (first < 0) & (second >= 0) & ~buyers[second] & (sheet.table == "lanes")
    skipped = ((first < 0) | (second < 0)) & ~inbound
    if (kept := ~inbound & ~skipped).all() or not kept.any():
        return sheet
    # A row can have been meant for a pair of the problem only if that pair has none.
    wanting = np.zeros(len(everyone) + 1, np.bool_)
    pairs = np.unique(np.sort([first[kept], second[kept]], axis=0), axis=1)
    partners = np.bincount(pairs[:, pairs[0] != pairs[1]].ravel(), minlength=len(everyone))
    for ids, others in ((origins, destinations), (destinations, origins)):
        own = index_of(everyone, ids)
        wanting[own] |= partners[own] < len(others) - np.isin(own, index_of(everyone, others))
    wanting[-1] = wanting.any()
    doubtful = skipped & wanting[np.maximum(first, second)]
    if sheet.reading.unknown_ids != "skip":
        sheet.if_unknown = " (--set unknown_ids=skip leaves such rows out)" * (not doubtful.any())
        kept, skipped[:], doubtful[:] = ~inbound, False, False
    for rows, why, remedy in (
        (inbound, f"they lead into sites, and {NO_PLANTS}", f"{INBOUND_COST}, and delete these rows"),
        (doubtful, "unknown ids", "If an id is misspelt, mend it; if not, delete its rows"),
        (skipped & ~doubtful, "unknown ids", ""),
    ):
        lines: dict[str, list[int]] = defaultdict(list)
        strangers: dict[str, dict[str, None]] = defaultdict(dict)
        for row in np.flatnonzero(rows).tolist():
            column = sheet.taken[origin if first[row] < 0 else destination]
            lines[column.file(row)].append(column.lines[row])
            strangers[column.file(row)][repr(column.texts[row])] = None
        for path in lines:
            usage.leave_out(path, lines[path], f"{why}: {listed(list(strangers[path]))}", remedy)
    return sheet.only(np.flatnonzero(kept).tolist())


def header_of_matrix(sheet: Sheet, value: str) -> str:
    """What its cells are. Its corner says, or else a currency in them, its name, or a title."""
    (down, *rest), name = sheet.columns, Path(sheet.path.partition("!")[0].rpartition(":")[2]).stem
    if value not in ("distance", "miles"):
        return value
    signs = next(filter(None, (column.currency or column.unit for column in rest[:ASKED])), "")
    label = "cost" * sheet.of_costs
    for text in (down.header, signs, name, down.margin):
        far = mentioned(spaced(text).replace("last mile", ""), "distance") or re.search(
            r"\bdist(?:ance)?s?\b", spaced(text)
        )
        # A cost for each mile is money, but a title or a name with both words says nothing.
        if is_money(text) != bool(far) or (far and is_money(text) and text is down.header):
            label = text * is_money(text)
            break
    else:
        if not label and value == "distance":
            sheet.reading.assumed[f"cells of {sheet.path}"] = UNLABELLED
    if not label:
        return "distance"
    if value == "miles":
        raise InputError(f"{sheet.path} says {label!r}, but the table miles must hold distances")
    sheet.reading.assumed[f"cells of {sheet.path}"] = "costs"
    # Freight and tolls keep their names, by which they add up.
    cost = cost_in(label)
    return unbracketed(label).strip() if cost and cost.items and sheet.is_part else "unit_cost"


def unit_of_matrix(sheet: Sheet) -> str:
    """From a row of units, or from the corner, which mostly names only the rows."""
    corner = sheet.columns[0].header
    of_values = key(corner) in names_of("lanes", "distance") | names_of("lanes", "unit_cost")
    stated = [each for each in bracketed(corner) if of_values or parse(each) or looks_scaled(f"({each})")]
    stated = stated or [corner] * looks_scaled(corner)
    units = stated or [mentioned(corner, "distance")]
    if is_money(corner):
        per = re.search(r"(?:\bper\b|/).*", unbracketed(spaced(corner)))
        units = [*(stated or [currency_in(corner)]), *([per[0]] if per and parse(per[0]) else [])]
    return " ".join(dict.fromkeys([*units, *(column.unit for column in sheet.columns)])).strip()


def melted(sheet: Sheet, row_name: str, column_name: str, value: str) -> Sheet:
    down, *rest = sheet.columns
    places = [(row, column) for column in rest for row, cell in enumerate(column.cells) if cell != ""]
    if failed := [c.place(k) for c in rest for k, cell in enumerate(c.cells) if isinstance(cell, ErrorCell)]:
        sheet.reading.note(
            f"{failed[0]}{f' and {len(failed) - 1:,} more' * (len(failed) > 1)}: an error, read as no pair"
        )
    if not places:
        raise InputError(f"{sheet.path} has no number in it")
    sheet.reading.usage.use(*sheet.columns)
    lines, headers = [down.lines[row] for row, _ in places], [column.header for _, column in places]
    cells = [column.cells[row] for row, column in places]
    columns = [
        Column(
            row_name, [down.texts[row] for row, _ in places], lines, down.grid, [down.header] * len(lines)
        ),
        Column(column_name, headers, [sheet.header_line] * len(lines), down.grid, headers),
        Column(value, cells, lines, down.grid, headers, unit_of_matrix(sheet), down.margin),
    ]
    sheet.reading.usage.enter(sheet.table, columns[-1:])
    return sheet.of_columns(columns)


def both_ways(sheet: Sheet, ends: Ends, value: str, always: bool) -> Floats | None:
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
    given = np.full((len(origins), len(destinations)), -1)
    for a, b in ((second, first), (first, second)):
        usable = np.flatnonzero((rows[a] >= 0) & (columns[b] >= 0))
        given[rows[a[usable]], columns[b[usable]]] = usable
    same = np.array(origins)[:, None] == np.array(destinations)
    pairs = np.minimum(first, second) * len(everyone) + np.maximum(first, second)
    whole = ((given >= 0) | same).all() and len(np.unique(pairs)) == len(pairs) and len(usable) < given.size
    if not always and not (whole and same.any()):
        return None
    for end in ends:
        sheet.positions(end, everyone, "id")
    sheet.distinct(first * len(everyone) + second, list(ends)[1], "this pair")
    return np.where(given >= 0, sheet.numbers(value, infinite=True)[given], np.where(same, 0.0, np.nan))


def products_added(sheet: Sheet) -> list[str] | None:
    """Those of a table of demand, if it has several, for a model that has one."""
    if (column := sheet.sought("product")) is None or len(names := list(dict.fromkeys(column.texts))) < 2:
        return None
    sheet.take("product", column)
    sheet.reading.note(
        f"{sheet.path}: demand is added up over the {len(names):,} values of {column.header!r}, as if they "
        "were one product in one unit"
    )
    return names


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
