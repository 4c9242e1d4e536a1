"""One table from several files: more rows, more columns by id, or more values for pairs."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from netdesign.files.tables.column import Column
from netdesign.files.tables.headers import HEADERS, key, names_of
from netdesign.files.tables.measures import RATES
from netdesign.files.tables.sheet import Sheet, index_of, loose
from netdesign.files.tables.units import bracketed


def best_match(columns: Sequence[Column], ids: Sequence[str], usual: Column | None) -> Column | None:
    """The column that has most of these ids, if it has over half and the `usual` one has far fewer."""
    ids = list(dict.fromkeys(ids))

    def share(column: Column) -> float:
        own = list(dict.fromkeys(column.texts))
        return float((index_of(own, ids) >= 0).sum() / min(len(own), len(ids)))

    if not ids or (least := 0.0 if usual is None else 2 * share(usual)) >= 1:
        return None
    best = max(columns, key=lambda column: (share(column), len(set(column.texts))))
    return best if share(best) > max(least, 0.5) else None


def _name_ids(sheet: Sheet, ids: Sequence[str]) -> None:
    """Where no header gives a file's ids away, its cells do: a column that has the other file's."""
    if (best := best_match(sheet.columns, ids, sheet.find("id"))) is not None:
        sheet.name("id", best)
        sheet.reading.assumed[f"id in {Path(sheet.path).name}"] = best.header


def _heading(table: str, column: Column) -> tuple[str, ...]:
    """What it holds and in which unit, whatever it is called."""
    spelt = key(column.header)
    name = next((name for name in HEADERS.get(table, ()) if spelt in names_of(table, name)), spelt)
    return name, column.unit, *bracketed(column.header.casefold()), *filter(spelt.startswith, RATES)


def _goes_on(first: Sheet, other: Sheet) -> bool:
    """Whether a file has more rows of an earlier one: under its headers, or like ones and new ids."""
    ours, theirs = (sorted(_heading(sheet.table, c) for c in sheet.columns) for sheet in (first, other))
    if ours != theirs or {c.header for c in first.columns} == {c.header for c in other.columns}:
        return ours == theirs
    ids, more = first.sought("id"), other.sought("id")
    apart = ids is None or more is None or bool((index_of(ids.texts, more.texts) < 0).all())
    return apart and len(set(ours)) == len(ours)


def _stacked(columns: Sequence[Column]) -> Column:
    """The cells of each below those of the one before."""
    return replace(
        columns[0],
        cells=[cell for column in columns for cell in column.cells],
        lines=[line for column in columns for line in column.lines],
        files=[column.file(row) for column in columns for row in range(len(column.cells))],
        headers=None
        if all(column.headers is None for column in columns)
        else [h for column in columns for h in column.headers or [column.header] * len(column.cells)],
    )


def _with_more_rows(first: Sheet, other: Sheet) -> Sheet:
    theirs = sorted(other.columns, key=lambda column: (_heading(other.table, column), column.header))
    ours = sorted(first.columns, key=lambda column: (_heading(first.table, column), column.header))
    pairs = sorted(zip(ours, theirs, strict=True), key=lambda pair: first.columns.index(pair[0]))
    first.reading.usage.use(*other.columns)
    if all(column.repeats(same) for column, same in pairs):
        return first
    first.reading.note(f"the rows of {other.path} are read after those of {first.path}")
    return first.of_columns(list(map(_stacked, pairs)))


def _with_more_columns(first: Sheet, other: Sheet) -> Sheet:
    """A column that both have and that differs is kept twice, and is refused if it is asked for."""
    if "id" not in first and "id" in other:
        _name_ids(first, other.cells("id"))
    _name_ids(other, first.cells("id"))
    rows, usage = index_of(other.ids("id"), first.cells("id")), first.reading.usage
    shared, columns = np.flatnonzero(rows >= 0).tolist(), list(first.columns)
    for column in (c for c in other.columns if c.origin != other.taken["id"].origin):
        own = column.picked(rows.tolist())
        same = (replace(c, header=own.header) for c in first.columns if key(c.header) == key(own.header))
        if any(ours.picked(shared).repeats(own.picked(shared)) for ours in same):
            usage.use(column)
        else:
            columns.append(own)
    places = {found.origin for name in ("lat", "lon") if (found := other.sought(name)) is not None}
    amounts = any(c.numeric and c.origin not in places for c in columns[len(first.columns) :])
    extra = np.setdiff1d(np.arange(len(other)), rows).tolist()
    other.leave_out(
        extra,
        f"{first.path} has no such id, as {', '.join(repr(other.cells('id')[row]) for row in extra[:3])}",
        f"Add them to {first.path}, which gives the rows, or delete them" * amounts,
    )
    joined = first.of_columns(columns)
    joined.parts = [*(first.parts or [first]), other]
    if (ids := first.find("id")) is not None:
        joined.name("id", ids)
    return joined


def joined(sheets: Sequence[Sheet]) -> Sheet:
    """A file with the headers of an earlier one adds rows to it. Any other adds columns, by id."""
    wholes: list[Sheet] = []
    for sheet in sheets:
        if (k := next((k for k, whole in enumerate(wholes) if _goes_on(whole, sheet)), None)) is None:
            wholes.append(sheet)
        else:
            wholes[k] = _with_more_rows(wholes[k], sheet)
    first, *others = wholes
    for other in others:
        first.is_part = other.is_part = True
        first = _with_more_columns(first, other)
    return first


def joined_pairs(sheets: Sequence[Sheet], keys: Sequence[str]) -> Sheet:
    """Long tables as one, with a row for each of the `keys` that any has.

    Columns of one header become one, unless they differ for a pair. Then both are kept, as above.
    """
    places: dict[tuple[str, ...], int] = {}
    rows = []
    for sheet in sheets:
        named = zip(*(map(loose, sheet.cells(name)) for name in keys), strict=True)
        rows.append(own := np.array([places.setdefault(pair, len(places)) for pair in named]))
        sheet.distinct(own, keys[-1], "this pair")

    def merged(parts: Sequence[tuple[Column, np.ndarray]]) -> Column:
        at, picks = np.concatenate([own for _, own in parts]), np.full(len(places), -1)
        picks[at[::-1]] = np.arange(len(at))[::-1]
        return _stacked([column for column, _ in parts]).picked(picks.tolist())

    def agree(first: tuple[Column, np.ndarray], second: tuple[Column, np.ndarray]) -> bool:
        _, ours, theirs = np.intersect1d(first[1], second[1], return_indices=True)
        return first[0].picked(ours.tolist()).repeats(second[0].picked(theirs.tolist()))

    groups: list[list[tuple[Column, np.ndarray]]] = []
    for sheet, own in zip(sheets, rows, strict=True):
        ends = {sheet.taken[name].origin for name in keys}
        for part in ((column, own) for column in sheet.columns if column.origin not in ends):
            if group := next((g for g in groups if all(agree(each, part) for each in g)), None):
                sheet.reading.usage.use(part[0])
                group.append(part)
            else:
                groups.append([part])
    named_ends = [
        merged([(s.taken[name], own) for s, own in zip(sheets, rows, strict=True)]) for name in keys
    ]
    first = sheets[0]
    whole = first.of_columns([*named_ends, *map(merged, groups)])
    whole.parts, whole.keys = list(sheets), keys
    for name, column in zip(keys, named_ends, strict=True):
        whole.name(name, column)
    return whole
