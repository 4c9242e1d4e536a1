"""A problem's parameters and tables: from a folder with `problem.toml`, from a workbook, or one by one."""

import inspect
import re
import tomllib
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from netdesign.families import FAMILIES
from netdesign.files.tables.grid import WORKBOOKS, Workbook
from netdesign.files.tables.headers import SPREADS, names_table
from netdesign.files.tables.histories import daily_orders, lengthened_history
from netdesign.files.tables.parameters import parameter_rows
from netdesign.files.tables.reading import OPTIONS, Reading
from netdesign.files.tables.sheet import Sheet
from netdesign.files.tables.sources import open_table, sheet_for, sheet_grid
from netdesign.files.text import read_text
from netdesign.files.whereabouts import DISTANCES, REFERENCES, located, without_skipped
from netdesign.models.arrays import Floats
from netdesign.models.errors import InputError, unknown
from netdesign.models.geography import check_circuity

FOLDER_FORMAT = 1
SETTINGS = "problem.toml"
HISTORIES = {
    ("risk-pooling", "customers"): ("id", "demand"),
    ("risk-pooling", "orders"): ("customer", "amount"),
    ("location-transport", "orders"): ("point", "amount"),
    ("lanes", "supply"): ("node", "amount"),
    ("lanes", "demand"): ("node", "amount"),
}
"""The tables that may be wide, with their columns for whose amount it is and for how much."""

TABLE_FILES = (".csv", ".tsv", *WORKBOOKS)


def table_files(folder: Path, name: str) -> list[Path]:
    """Whatever its letter case, or an optional table would be passed over in silence."""
    files = folder.iterdir() if folder.is_dir() else ()
    return sorted(f for f in files if names_table(f.stem, name) and f.suffix.lower() in TABLE_FILES)


class Folder:
    """An opened problem. `changes` replace parameters, even those in a column, and `tables` replace tables.

    If `faults` is a list, the faults that reading can get past go there.
    """

    def __init__(
        self,
        path: Path | None,
        changes: Mapping[str, Any],
        tables: Mapping[str, Any],
        faults: list[str] | None = None,
    ) -> None:
        self.path, self.changes, self._tables = path, dict(changes), dict(tables)
        self.reading, self._places = Reading(faults=faults), dict[str, str]()
        self.defaults = self.reading.assumed
        """What was taken for the parameters that were left out, and what was assumed of the tables."""
        self.sheets: dict[str, Sheet] = {}
        """Those that have been opened."""
        self.places_named: list[str] = []
        """Where the customers' places are the candidates, these are to be among them."""
        self._book = Workbook(path) if path is not None and not path.is_dir() else None
        stored = (
            {} if path is None else self._read_toml(path / SETTINGS) if path.is_dir() else self._read_sheet()
        )
        if str(found := stored.pop("format", FOLDER_FORMAT)) != str(FOLDER_FORMAT):
            raise self.fault(
                "format", f"it has format {found!r}, and this version reads {FOLDER_FORMAT}; upgrade"
            )
        for name in OPTIONS:
            for given in (stored, self.changes):
                try:
                    if name in given:
                        self.reading.set(name, given[name])
                except InputError as error:
                    raise self.fault(name, str(error)) from None
        self.settings: dict[str, Any] = {n: v for n, v in (stored | self.changes).items() if n not in OPTIONS}
        self.model = str(self.settings.pop("model", None) or self._likely_model())
        if self.model not in FAMILIES:
            raise self.fault("model", unknown("model", self.model, FAMILIES))
        if strange := [name for name in tables if name not in FAMILIES[self.model].tables]:
            raise InputError(f"{self.model}: {unknown('table', strange[0], FAMILIES[self.model].tables)}")

    def _read_toml(self, file: Path) -> dict[str, Any]:
        if not file.exists():
            raise InputError(
                f"{file.parent} has no {SETTINGS}; it needs one with format = 1 and a model, and "
                "`netdesign init` writes one. Or name the tables, as in --customers FILE --sites FILE"
            )
        text = read_text(file, self.changes.get("encoding") and str(self.changes["encoding"]))
        try:
            stored = tomllib.loads(text)
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"{file}: {error}") from None
        for name, example in (("format", FOLDER_FORMAT), ("model", '"risk-pooling"')):
            if name not in stored:
                raise InputError(f"{file} has no {name}; add a line such as {name} = {example}")
        for row, line in enumerate(text.split("\n"), 1):
            if named := re.match(r'\s*"?([\w-]+)"?\s*=', line):
                self._places.setdefault(named[1], f"{file}, row {row}")
        return stored

    def _read_sheet(self) -> dict[str, Any]:
        """A workbook's parameters: a name and a value in each row."""
        if self._book is None or (title := sheet_for("problem", self._book)) is None:
            return {}
        stored = {}
        for name, value, place in parameter_rows(sheet_grid(self._book, title, self.reading), self.reading):
            self._places[name] = place
            if name in stored:
                raise self.fault(name, f"{name} is given twice; keep one")
            stored[name] = value
        return stored

    def _likely_model(self) -> str:
        """By the table that only that family has."""
        return next((m for m, family in FAMILIES.items() if self.has(family.tables[0])), "risk-pooling")

    @property
    def name(self) -> str:
        return "the tables" if self.path is None else str(self.path)

    def fault(self, name: str, complaint: str) -> InputError:
        """An error about a parameter, which says where it came from."""
        if name in self.changes or self.path is None:
            return InputError(complaint)
        file = self.path / SETTINGS if self._book is None else self.path
        return InputError(f"{self._places.get(name, file)}: {complaint}")

    def check_names(self, known: Collection[str]) -> None:
        for name in [name for name in self.settings if name not in known]:
            self.reading.complain(self.fault(name, unknown("parameter", name, [*known, *OPTIONS])))
            del self.settings[name]

    def number(self, name: str) -> float | None:
        """A parameter that is one number of at least zero, or None if it is not set."""
        value = self.settings.get(name)
        if value is not None and (
            isinstance(value, bool) or not isinstance(value, int | float) or not value >= 0
        ):
            self.reading.complain(self.fault(name, f"{name} is {value!r}; it must be a number, at least 0"))
            value = self.settings[name] = 1
        return value

    def circuity(self) -> float | None:
        """The road distance for each unit of great circle, or None if it is not set."""
        try:
            check_circuity(1 if (value := self.settings.get("circuity")) is None else value)
        except InputError as error:
            raise self.fault("circuity", str(error)) from None
        return value

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Put the folder's name before a model's complaint."""
        try:
            yield
        except InputError as error:
            raise type(error)(f"{self.name}: {error}") from None

    def refuse_unused(self, names: Any, reason: str) -> None:
        for name in names:
            if name in self.settings:
                self.reading.complain(self.fault(name, f"{name} has no effect, as {reason}"))

    def setting(self, name: str, default: Any) -> Any:
        if name not in self.settings:
            self.defaults[name] = default
        return self.settings.get(name, default)

    def scalars(self, maker: Callable[..., object], *names: str) -> dict[str, Any]:
        """Numbers among the settings, or else the defaults of a constructor."""
        for name in names:
            self.number(name)
        return {name: self.setting(name, inspect.signature(maker).parameters[name].default) for name in names}

    def column(self, sheet: Sheet, name: str, **limits: Any) -> Floats:
        """A parameter for each row. An empty cell, or no column, takes the folder's setting."""
        fallback = self.number(name)
        if name not in self.changes and (name in sheet if fallback is None else sheet.offers(name)):
            return sheet.numbers(name, blank=fallback, **limits)
        if fallback is None:
            remedy = (
                f"add it, name it with --column {name}=HEADER, or give all rows one with --set {name}=VALUE"
            )
            self.reading.complain(InputError(f"{sheet.path} has no column {name!r}; {remedy}"))
        return np.full(len(sheet), float(1 if fallback is None else fallback))

    def _source(self, name: str) -> Any:
        if name in self._tables or self.path is None:
            return self._tables.get(name)
        if self._book is not None:
            return sheet_for(name, self._book)
        if len(files := table_files(self.path, name)) > 1:
            raise InputError(f"{files[0]} and {files[1]} are both the table {name}; keep one")
        return files[0] if files else None

    def unread_tables(self) -> list[str]:
        """The names of the workbook's other sheets, or of the folder's other tables."""
        read = {column.grid.name for sheet in self.sheets.values() for column in sheet.columns}
        read |= {name.rpartition("!")[0] for name in read}
        if self._book is not None:
            return [sheet for sheet in self._book.sheets if f"{self.path}:{sheet}" not in read]
        read |= {name.rpartition(":")[0] for name in read}
        files = sorted(self.path.iterdir()) if self.path is not None else []
        return [file.name for file in files if file.suffix.lower() in TABLE_FILES and str(file) not in read]

    def has(self, name: str) -> bool:
        return self._source(name) is not None

    def use_as(self, name: str, other: str) -> None:
        """Read the table `name` as the table `other`, and no longer as itself."""
        self._tables |= {other: self._grid_or_source(name), name: None}

    def _grid_or_source(self, name: str) -> Any:
        if (source := self._source(name)) is not None and self._book is not None and name not in self._tables:
            return sheet_grid(self._book, source, self.reading)
        return source

    def opened(self, name: str) -> Sheet | None:
        """A table as it stands, which does not count as read."""
        if name not in FAMILIES[self.model].tables or (source := self._grid_or_source(name)) is None:
            return None
        return self._as_history(open_table(name, source, self.reading))

    def _as_history(self, sheet: Sheet) -> Sheet:
        """A wide history is made long. The customers are one only if nothing else gives the variances."""
        if (columns := HISTORIES.get((self.model, sheet.table))) is None:
            return sheet
        if sheet.table == "customers":
            named = {name.removeprefix("customers.") for name in self.reading.columns} | self.settings.keys()
            given = named & {"demand", *SPREADS} or any(map(sheet.sought, (*SPREADS, "scenario")))
            if given or self.has("orders"):
                return sheet
        long = lengthened_history(
            sheet, *columns, sure=sheet.table != "customers" or "period" in self.settings
        )
        return long if long is sheet or self.model == "risk-pooling" else daily_orders(long)

    def _needs_coordinates(self) -> bool:
        own = FAMILIES[self.model].tables
        given = any(all(name in own and self.has(name) for name in names) for names in DISTANCES)
        return (
            not given
            or self.reading.country is not None
            or "great-circle" in map(str, self.settings.values())
        )

    def optional(self, name: str) -> Sheet | None:
        if (sheet := self.opened(name)) is None:
            return None
        # `check` shows it even if it cannot be placed.
        self.sheets[name] = sheet
        of_places = name in REFERENCES
        sheet = (
            located(sheet, self._needs_coordinates(), self.opened) if of_places else without_skipped(sheet)
        )
        self.sheets[name] = sheet
        return sheet

    def lack(self, name: str) -> str:
        """The complaint about a missing table."""
        option = f"--{name} FILE" if name in ("customers", "sites") else f"--table {name}=FILE"
        kind = f"{name}.csv" if self.path is not None and self._book is None else f"sheet {name!r}"
        lack = f"{self.path} has no {kind}" if self.path else f"the table {name} is missing"
        return f"{lack}; add it, or give it with {option}"

    def sheet(self, name: str) -> Sheet:
        if (found := self.optional(name)) is None:
            raise InputError(self.lack(name))
        return found
