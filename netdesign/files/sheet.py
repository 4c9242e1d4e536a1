"""A table read from a file, whose every complaint names the file, the row, the column and the value."""

import csv
import io
import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from netdesign.files.text import number, read_text
from netdesign.models.arrays import LARGEST, Bools, Floats, Ints
from netdesign.models.errors import InputError, unknown

FLAGS = {"": False} | dict.fromkeys(("false", "no", "0"), False) | dict.fromkeys(("true", "yes", "1"), True)


class Sheet:
    """The cells of a CSV file as text, by column. Headers are matched whatever their case and spacing."""

    def __init__(self, path: Path) -> None:
        self.path = path
        text = read_text(path)
        delimiter = max(",;\t", key=text.lstrip().partition("\n")[0].count)
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
        rows: list[list[str]] = []
        self._lines: list[int] = []
        try:
            for row in reader:
                if any(cells := [cell.strip() for cell in row]):
                    rows.append(cells)
                    self._lines.append(reader.line_num)
        except csv.Error as error:
            raise InputError(f"{path}, row {reader.line_num}: {error}; check its quotation marks") from None
        if len(rows) < 2:
            raise InputError(f"{path} needs a header and at least one row")
        header = ["_".join(name.lower().split()) for name in rows.pop(0)]
        del self._lines[0]
        if twice := [name for name in header if name and header.count(name) > 1]:
            raise InputError(f"{path} has two columns named {twice[0]!r}")
        width = max(k + 1 for k, name in enumerate(header) if name)
        for row, line in zip(rows, self._lines, strict=True):
            if any(row[len(header) :]):
                raise InputError(
                    f"{path}, row {line} has more cells than the header; quote a cell with {delimiter!r}"
                )
            row += [""] * (width - len(row))
        self._columns = {
            name: cells for name, cells in zip(header, zip(*rows, strict=False), strict=False) if name
        }

    def __len__(self) -> int:
        return len(self._lines)

    def __contains__(self, column: str) -> bool:
        return column in self._columns

    def either(self, *columns: str) -> str:
        """The first of these names that the table has, or else the first."""
        return next((column for column in columns if column in self), columns[0])

    def fault(self, row: int, column: str, rule: str) -> InputError:
        cell = self._columns[column][row]
        found = repr(cell[:60]) if cell else "an empty cell"
        return InputError(f"{self.path}, row {self._lines[row]}, column {column}: found {found}; {rule}")

    def refuse(self, wrong: Bools, column: str, rule: str) -> None:
        """Raise for the first row that is marked, if any."""
        if wrong.any():
            raise self.fault(int(wrong.argmax()), column, rule)

    def cells(self, column: str) -> Sequence[str]:
        if column not in self:
            raise InputError(
                f"{self.path} has no column {column!r}; its columns are {', '.join(self._columns)}"
            )
        return self._columns[column]

    def names(self, column: str) -> list[str]:
        """The distinct texts of a column, in order of first appearance."""
        self.refuse(np.array([not cell for cell in self.cells(column)]), column, "every row needs one")
        return list(dict.fromkeys(self.cells(column)))

    def ids(self, column: str) -> list[str]:
        """A column in which each row has a text of its own."""
        names = self.names(column)
        self.distinct(self.positions(column, names, column), column, "that id")
        return names

    def positions(self, column: str, ids: Sequence[str], kind: str) -> Ints:
        """Where each cell of a column stands in `ids`."""
        index = {name: k for k, name in enumerate(ids)}
        found = np.array([index.get(cell, -1) for cell in self.cells(column)])
        if found[row := int(found.argmin())] < 0:
            raise self.fault(row, column, unknown(kind, self.cells(column)[row], ids))
        return found

    def distinct(self, keys: Ints, column: str, what: str) -> None:
        """Refuse a row whose key an earlier row has."""
        _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
        if (again := firsts[groups] != np.arange(len(keys))).any():
            self.refuse(
                again, column, f"row {self._lines[firsts[groups[again.argmax()]]]} already has {what}"
            )

    def numbers(
        self,
        column: str,
        low: float = 0,
        high: float = LARGEST,
        infinite: bool = False,
        blank: float | None = None,
    ) -> Floats:
        """A column within [`low`, `high`]. `infinite` also admits "inf", and `blank` fills empty cells."""
        cells = self.cells(column)
        values = np.array([number(cell) for cell in cells])
        filled = np.array([bool(cell) or blank is None for cell in cells])
        self.refuse(np.isnan(values) & filled, column, "a number belongs here, written like 1234.5")
        self.refuse(values < low, column, f"it must be at least {low:g}")
        self.refuse(
            (values > high) & ~(infinite & (values == math.inf)), column, f"it must be at most {high:g}"
        )
        return values if blank is None else np.where(filled, values, blank)

    def flags(self, column: str) -> Bools:
        """A column of true and false, where an empty cell is false."""
        cells = [cell.lower() for cell in self.cells(column)]
        self.refuse(np.array([cell not in FLAGS for cell in cells]), column, "write true or false")
        return np.array([FLAGS[cell] for cell in cells])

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
        if complete and len(places) < math.prod(shape):
            gaps = np.append(np.sort(places) != np.arange(len(places)), True)
            missing = zip(axes.items(), np.unravel_index(gaps.argmax(), shape), strict=True)
            named = " and ".join(f"{kind} {ids[int(k)]!r}" for (kind, (_, ids)), k in missing)
            raise InputError(f"{self.path} has no row for {named}")
        return places, shape

    def coordinates(self, owners: Ints | None = None) -> Floats | None:
        """The columns lat and lon, if present. Rows of one owner must agree, or leave them empty."""
        if "lat" not in self and "lon" not in self:
            return None
        owners = np.arange(len(self)) if owners is None else owners
        places = np.full((owners.max() + 1, 2), np.nan)
        for k, (column, limit) in enumerate((("lat", 90), ("lon", 360))):
            values = self.numbers(column, -limit, limit, blank=np.nan)
            given = np.flatnonzero(~np.isnan(values))
            known, firsts = np.unique(owners[given], return_index=True)
            places[known, k] = values[given[firsts]]
            self.refuse(np.isnan(places[owners, k]), column, "give degrees, north and east positive")
            self.refuse(np.abs(values - places[owners, k]) > 0, column, "an earlier row of this id differs")
        return places
