"""A table, whose every complaint names the file, the row, the column, the value and the remedy."""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from itertools import islice

import numpy as np

from netdesign.files.tables.column import Column, is_number
from netdesign.files.tables.decimals import values_of
from netdesign.files.tables.grid import Cell, ErrorCell, Uncalculated
from netdesign.files.tables.headers import HEADERS, RANKED, key
from netdesign.files.tables.layout import MOST_LISTED, ends_in_totals, listed
from netdesign.files.tables.matching import search
from netdesign.files.tables.measures import converted
from netdesign.files.tables.numbers import signed_degrees
from netdesign.files.tables.places import Places
from netdesign.files.tables.reading import Reading
from netdesign.files.tables.repeats import remedy_for
from netdesign.files.tables.units import is_thousands, looks_scaled
from netdesign.models.arrays import LARGEST, Bools, Floats, Ints
from netdesign.models.errors import InputError, unknown
from netdesign.models.protocols import counted

FLAGS = dict.fromkeys(("", "false", "no", "n", "0"), False) | dict.fromkeys(
    ("true", "yes", "y", "x", "1"), True
)

NOT_CALCULATED = "that formula was never calculated; open the workbook in a spreadsheet program, and save it"

_WHOLE = re.compile(r"(-?\d+)[.,]0+")


def loose(name: str) -> str:
    """An id without what spreadsheets and typists change: case, runs of spaces, and ".0" after a number."""
    name = found[1] if (found := _WHOLE.fullmatch(name)) else unicodedata.normalize("NFC", name)
    return " ".join(name.casefold().split())


def index_of(ids: Sequence[str], cells: Sequence[str]) -> Ints:
    """Where each cell stands in `ids`, or −1. A cell that is not there may match one id `loose`ly."""
    if len(ids) == len(cells) and list(ids) == list(cells):
        return np.arange(len(ids))
    index = {name: k for k, name in enumerate(ids)}
    if strangers := set(cells) - index.keys():
        alike: dict[str, int] = {}
        for k, name in enumerate(map(loose, ids)):
            alike[name] = -1 if name in alike else k
        index |= {cell: alike.get(loose(cell), -1) for cell in strangers}
    return np.fromiter(map(index.__getitem__, cells), np.int64, len(cells))


class Sheet:
    """Columns, found by our names for them. While `reading` collects faults, a bad cell gets a stand-in."""

    def __init__(self, table: str, columns: list[Column], header_line: int, reading: Reading) -> None:
        self.table, self.columns, self.header_line, self.reading = table, columns, header_line, reading
        self.path = columns[0].grid.name
        self.taken: dict[str, Column] = {}
        """The columns that have been read."""
        self.ranges: dict[str, tuple[float, float]] = {}
        """Of the sound numbers in those that were read as numbers."""
        self.if_unknown = ""
        """A further remedy for an unknown id."""
        self.wanted: set[str] = set()
        """The optional columns that it would have been asked for, and lacks."""
        self.places: Places | None = None
        self.towns: list[tuple[str, str]] | None = None
        """Each row's town and any postal code, if it was placed by its address."""
        self.by_place = False
        """Whether its rows have no other id than their place."""
        self.period = ""
        """If it was a wide history, what its labels named: "date", or a period such as "week"."""
        self.parts: list[Sheet] = []
        """Those that it was joined from."""
        self.keys: Sequence[str] = ("id",)
        """The columns by which they were joined."""
        self.more: list[Sheet] = []
        """Further tables of pairs, which can be joined only once they are long."""
        self.of_costs = False
        """Whether it is a matrix that holds costs unless it says otherwise."""
        self.is_part = False
        """Then a header that the user has named may be in another file."""
        self._found: dict[str, Column | None] = {}
        self._named: dict[str, Column] = {}
        self._faulty = np.zeros(len(self), np.bool_)

    def __len__(self) -> int:
        return len(self.columns[0].cells)

    def __contains__(self, column: str) -> bool:
        return self.find(column) is not None

    @property
    def sound(self) -> bool:
        """Whether no stand-in has been used."""
        return not self._faulty.any()

    @property
    def missed(self) -> list[str]:
        """The columns that were sought in vain."""
        return [name for name, found in self._found.items() if found is None]

    def may_hold(self, column: Column) -> bool:
        """Whether a column of its table is its own. Several sheets may each be a part of one table."""
        return not self.is_part or any(own.origin == column.origin for own in self.columns)

    def find(self, column: str) -> Column | None:
        if column not in self._found:
            self._found[column] = search(self.table, column, self.columns, self.reading, self.is_part)
        return self._found[column]

    def sought(self, column: str) -> Column | None:
        """Like `find`, but a doubt is no fault."""
        try:
            return search(self.table, column, self.columns, self.reading, True)
        except InputError:
            return None

    def name(self, column: str, found: Column) -> None:
        self._found[column] = self._named[column] = found

    def is_named(self, column: str) -> bool:
        """Whether `name` has said which column this is."""
        return column in self._named

    def holds(self, column: str) -> bool:
        """Whether it has a column of numbers. One of words has another meaning, whatever its header."""
        found = self.find(column)
        return found is not None and (not found.wordy or found.header in self.reading.columns.values())

    def offers(self, column: str) -> bool:
        """Like `holds`, for a column that is then read. A header that comes near its name is a fault."""
        if column not in self:
            self.wanted.add(column)
        return self.holds(column)

    def uses(self, name: str, header: str) -> bool:
        """Whether the column "name" or "table.name" has been read from this header."""
        table, _, column = name.rpartition(".")
        return table in ("", self.table) and any(
            column in sheet.taken
            and key("+".join(p.header for p in sheet.taken[column].parts)) == key(header)
            for sheet in (self, *self.parts)
        )

    def either(self, *columns: str) -> str:
        """The first of these names that the table has, or else the first."""
        return next((column for column in columns if column in self), columns[0])

    def take(self, name: str, column: Column) -> None:
        """Count a column as read."""
        self.taken[name] = column
        self.reading.usage.use(column)

    def release(self, name: str) -> None:
        self.reading.usage.used.discard(self.taken.pop(name).origin)

    def _take(self, column: str) -> Column:
        if (found := self.find(column)) is None:
            headers = [c.header for c in self.columns if c.header]
            shown = ", ".join(map(repr, headers[:30])) + ", ..." * (len(headers) > 30)
            guess = next(iter(get_close_matches(column, headers, 1)), "HEADER")
            remedy = f"add it, or name it with --column {self.table}.{column}={guess}"
            remedy += ", or as HEADER+HEADER if several add up" * (column == "demand")
            where = f"{self.path} has no column {column!r}; its columns are {shown}"
            self.reading.complain(InputError(f"{where} (row {self.header_line}); {remedy}"))
            self._faulty[:] = True
            return replace(self.columns[0], header="", cells=("",) * len(self))
        first = column not in self.taken
        self.take(column, found)
        if first and found.grid.markup is not None:
            self._check_markup(column, found)
        guessed = key(found.header) not in map(key, (column, *self.reading.columns.values()))
        if guessed and not found.added and column not in (*RANKED, "lat", "lon", "name"):
            self.reading.assumed[f"{self.table}.{column}"] = found.header
        return self.taken[column]

    def _check_markup(self, column: str, found: Column) -> None:
        markup, where = found.grid.markup, f"{self.table}.{column}"
        assert markup is not None
        if markup.uncalculated:
            marked = np.array([isinstance(cell, Uncalculated) for cell in found.cells])
            self.refuse(marked, column, NOT_CALCULATED)
            self.rewrite(
                column, [1.0 if mark else cell for mark, cell in zip(marked, found.cells, strict=True)]
            )
        if markup.errors and (
            rows := [k for k, c in zip(found.lines, found.cells, strict=True) if isinstance(c, ErrorCell)]
        ):
            self.reading.assumed[f"rows of {where} with an error, read as empty"] = listed(rows)
        if rows := [line for line, position in markup.zeros if position == found.position]:
            self.reading.note(
                f"{found.grid.name}, column {found.header!r}, rows {listed(rows)}: a formula gives 0, "
                "and may never have been calculated; open the workbook and save it to be sure"
            )
        if found.position in markup.hidden_columns:
            self.reading.assumed[f"hidden column read as {where}"] = found.header

    def fault(self, row: int, column: str, rule: str) -> InputError:
        found = self._take(column)
        if not found.lines[row]:
            owner = " and ".join(repr(self.cells(name)[row]) for name in self.keys)
            return InputError(f"{found.grid.name} has no row for {owner}, which needs a {column}")
        cell, nothing = (
            found.texts[row],
            "an error" if isinstance(found.cells[row], ErrorCell) else "an empty cell",
        )
        return InputError(f"{found.place(row)}: found {repr(cell[:60]) if cell else nothing}; {rule}")

    def refuse(self, wrong: Bools, column: str, rule: str | Sequence[str]) -> None:
        """Complain of the rows that are marked. `rule` may be one for each of the first of them."""
        if len(rows := np.flatnonzero(wrong)) and column in self:
            rules = [rule] * MOST_LISTED if isinstance(rule, str) else rule
            faults = [self.fault(row, column, own) for row, own in zip(rows.tolist(), rules, strict=False)]
            if len(rows) > len(faults):
                faults.append(
                    InputError(
                        f"{self.path}, column {column}: {len(rows) - len(faults):,} more rows like these"
                    )
                )
            self.reading.complain(*faults)
            self._faulty |= wrong

    def cells(self, column: str) -> Sequence[str]:
        return self._take(column).texts

    def rewrite(self, column: str, cells: Sequence[Cell]) -> None:
        self.taken[column] = replace(self._take(column), cells=cells)
        self.name(column, self.taken[column])

    def of_columns(self, columns: list[Column], table: str = "") -> "Sheet":
        """Another from the same place, as the same table unless one is named."""
        return Sheet(table or self.table, columns, self.header_line, self.reading)

    def leave_out(self, rows: Bools | Sequence[int], why: str, remedy: str = "") -> None:
        """Enter rows in the record of usage as not used."""
        lines = np.array(self.columns[0].lines)[rows].tolist() if len(rows) else []
        self.reading.usage.leave_out(self.path, lines, why, remedy)

    def only(self, rows: Sequence[int]) -> "Sheet":
        kept = self.of_columns([c.picked(rows) for c in self.columns])
        kept.is_part, kept.parts, kept.period = self.is_part, self.parts, self.period
        kept.keys, kept.more, kept.if_unknown = self.keys, self.more, self.if_unknown
        for name, column in self._named.items():
            kept.name(name, column.picked(rows))
        return kept

    def without_margins(self) -> "Sheet":
        """Leave out rows at either end that are no record: totals, and those with no id and no place."""
        name = self.find("id") if "id" in HEADERS.get(self.table, {}) else None
        place = name and self.find("lat")
        if name and not place and not name.numeric:
            # Two tables that stand side by side may differ in length.
            place = self.sought("demand" if self.table == "customers" else "fixed_cost")
        kept = range(len(self) - ends_in_totals(self.columns))

        def stray(row: int) -> bool:
            return name is not None and place is not None and name.cells[row] == place.cells[row] == ""

        while len(kept) > 1 and (stray(kept[0]) or stray(kept[-1])):
            kept = kept[1:] if stray(kept[0]) else kept[:-1]
        if len(kept) == len(self):
            return self
        margins, lines = [*range(kept.start), *range(kept.stop, len(self))], self.columns[0].lines
        self.reading.assumed[f"rows left out of {self.table}"] = listed([lines[row] for row in margins])
        self.leave_out(margins, "a total, or no id and no place")
        for column in self.columns:
            stated = (
                t for t in (column.texts[row] for row in margins) if is_thousands(t) or not is_number(t)
            )
            column.unit = " ".join([column.unit, *filter(looks_scaled, stated)]).strip()
        return self.only(kept)

    def names(self, column: str) -> list[str]:
        """The distinct texts of a column, in order of first appearance."""
        cells = self.cells(column)
        if "" in (names := dict.fromkeys(cells)):
            self.refuse(np.array([not cell for cell in cells]), column, "every row needs one")
        return list(names)

    def ids(self, column: str) -> list[str]:
        """A column in which each row has a text of its own."""
        names = self.names(column)
        if len(names) == len(self):
            return names
        keys = index_of(names, cells := self.cells(column))
        self.distinct(keys, column, "that id")
        firsts = set(np.unique(keys, return_index=True)[1].tolist())
        self.rewrite(
            column, names := [cell if k in firsts else f"{cell} ({k})" for k, cell in enumerate(cells)]
        )
        return names

    def positions(self, column: str, ids: Sequence[str], kind: str) -> Ints:
        """Where each cell of a column stands in `ids`."""
        found = index_of(ids, cells := self.cells(column))
        if (wrong := found < 0).any():
            bare, rules, named = {name.lstrip("0") for name in ids} - {""}, [], np.zeros(len(self), np.bool_)
            rows: dict[str, list[int]] = {}
            for row in np.flatnonzero(wrong).tolist():
                rows.setdefault(cells[row], []).append(row)
            named[[own[0] for own in rows.values()]] = True
            for cell, own in islice(rows.items(), 1 if self.reading.faults is None else MOST_LISTED):
                rule, others = unknown(kind, cell, ids[:5000]), {self._take(column).lines[k] for k in own}
                zeros = " (a spreadsheet may have dropped leading zeros)" * (cell.lstrip("0") in bare)
                rule += zeros or self.if_unknown
                rules.append(rule + f" (and in {counted(row=len(others) - 1)} more)" * (len(others) > 1))
            self.refuse(named, column, rules)
            self._faulty |= wrong
        return found.clip(min=0)

    def distinct(self, keys: Ints, column: str, what: str, remedy: str = "") -> None:
        """Refuse a row whose key an earlier row has."""
        rows = np.arange(len(keys))
        _, firsts, groups = np.unique(
            np.where(self._faulty, keys.max() + 1 + rows, keys), return_index=True, return_inverse=True
        )
        if (again := firsts[groups] != rows).any():
            own, later = self._take(column), np.flatnonzero(again)[:MOST_LISTED].tolist()
            pairs = list(zip(firsts[groups[later]].tolist(), later, strict=True))
            advice, cause = remedy_for(self.table, self.columns, pairs)
            rules = [
                f"row {own.lines[k]}{f' of {own.file(k)}' * (own.file(k) != own.file(row))} "
                f"already has {what}; {remedy or advice}"
                for k, row in pairs
            ]
            cause |= own.file(pairs[0][0]) != own.file(later[0])
            self.refuse(rows == later[0] if cause else again, column, rules)
            self._faulty |= again

    def numbers(
        self,
        column: str,
        low: float = 0,
        high: float = LARGEST,
        infinite: bool = False,
        blank: float | None = None,
    ) -> Floats:
        """A column within [`low`, `high`]. `infinite` also admits "inf", and `blank` fills empty cells."""
        if (found := self._take(column)).added:
            return self._sum(column, found, low, high, infinite, blank)
        values, doubts = values_of(self._take(column), self.columns, self.reading.decimal, high)
        for wrong, rule in doubts:
            self.refuse(wrong, column, rule)
        values = converted(self.table, column, self._take(column), values, self.reading)
        empty = np.array([cell == "" for cell in self._take(column).cells]) & (blank is not None)
        above = (values > high) & ~(infinite & (values == math.inf))
        rule = "a number belongs here, such as 1234.5" + ", or inf to forbid it" * (
            infinite and column != "capacity"
        )
        self.refuse(np.isnan(values) & ~empty, column, rule)
        hint = "; latitude and longitude may be swapped" * (column == "lat")
        self.refuse(values < low, column, f"it must be at least {low:g}{hint}")
        hint += "; a percentage needs its sign" * (high <= 1)
        self.refuse(above, column, f"it must be at most {high:g}{hint}")
        if (sound := (values >= low) & ~above).any():
            self.ranges[column] = values[sound].min(), values[sound].max()
        values = np.where(~sound, min(max(low, 1), high), values)
        return values if blank is None else np.where(empty, blank, values)

    def _sum(
        self, column: str, found: Column, low: float, high: float, infinite: bool, blank: float | None
    ) -> Floats:
        """A part that is empty counts as nothing, or if it is the first, as any `blank`."""
        filled = np.array([[cell != "" for cell in part.cells] for part in found.parts])
        total, some = np.zeros(len(self)), np.asarray(filled.any(axis=0))
        for k, part in enumerate(found.parts):
            alone = self.of_columns([part, *self.columns])
            alone.name(column, replace(part, added=()))
            total += alone.numbers(column, low, high, infinite, 0.0 if k else blank or 0.0)
            self._faulty |= alone._faulty
        self.reading.assumed.pop(f"{self.table}.{column}", None)
        self.refuse(~some & (blank is None), column, "a number belongs here, such as 1234.5")
        if len(sound := total[~np.isnan(total)]):
            self.ranges[column] = least, most = sound.min(), sound.max()
            parts = " + ".join(repr(part.header) for part in found.parts)
            shown = " to ".join(dict.fromkeys(f"{end:,.10g}" for end in (least, most)))
            self.reading.note(f"{self.path}: {column} is the sum {parts}, which is {shown}")
        return total

    def flags(self, column: str) -> Bools:
        """A column of true and false, where an empty cell is false."""
        cells = [loose(cell) for cell in self.cells(column)]
        self.refuse(np.array([cell not in FLAGS for cell in cells]), column, "write true or false")
        return np.array([FLAGS.get(cell, False) for cell in cells])

    def grid(
        self, axes: Mapping[str, tuple[str, Sequence[str]]], complete: bool
    ) -> tuple[Ints, tuple[int, ...]]:
        """Place each row in an array that has an axis for each kind of id, given as its (column, ids).

        Returns the flat positions and the shape. No two rows may share a place, and if `complete`, no
        place may lack a row.
        """
        shape = tuple(len(ids) for _, ids in axes.values())
        places = np.ravel_multi_index([self.positions(*axis, kind) for kind, axis in axes.items()], shape)
        self.distinct(places, list(axes.values())[-1][0], f"this {' and '.join(axes)}")
        if complete and len(places) < math.prod(shape) and self.sound:
            gaps = np.append(np.sort(places) != np.arange(len(places)), True)
            missing = zip(axes.items(), np.unravel_index(gaps.argmax(), shape), strict=True)
            named = " and ".join(f"{kind} {ids[int(k)]!r}" for (kind, (_, ids)), k in missing)
            self.reading.complain(InputError(f"{self.path} has no row for {named}"))
        return places, shape

    def rows_of(self, axes: Mapping[str, tuple[str, Sequence[str]]]) -> Ints:
        """The row for each place of a complete `grid`."""
        places, shape = self.grid(axes, complete=True)
        rows = np.zeros(shape, np.int64)
        rows.flat[places] = np.arange(len(places))
        return rows

    def coordinates(self, owners: Ints | None = None) -> Floats | None:
        """The columns lat and lon, if present. Rows of one owner must agree, or leave them empty."""
        if "lat" not in self and "lon" not in self:
            return None
        owners = np.arange(len(self)) if owners is None else owners
        places = np.full((owners.max() + 1, 2), np.nan)
        for k, (column, limit, sides) in enumerate((("lat", 90, "NS"), ("lon", 360, "EW"))):
            if (found := self._take(column)).plain is None and column in self:
                self.rewrite(
                    column, [signed_degrees(c, sides) if isinstance(c, str) else c for c in found.cells]
                )
            sound, values = ~self._faulty, self.numbers(column, -limit, limit, blank=np.nan)
            given = np.flatnonzero(~np.isnan(values))
            known, firsts = np.unique(owners[given], return_index=True)
            places[known, k] = values[given[firsts]]
            self.refuse(np.isnan(places[owners, k]), column, "give degrees, north and east positive")
            differs = (np.abs(values - places[owners, k]) > 0) & sound & ~self._faulty
            self.refuse(differs, column, "an earlier row of this id differs")
        places = np.nan_to_num(places) * (1, -1 if self.reading.longitude == "west" else 1)
        rows, ids = np.unique(owners, return_index=True)[1].tolist(), self.cells("id")
        lat = self._take("lat")
        if self.towns is None:
            self.places = Places(lat.grid.name, places, [lat.lines[k] for k in rows], [ids[k] for k in rows])
        return places
