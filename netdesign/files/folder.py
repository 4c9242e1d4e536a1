"""A problem's parameters and tables: from a folder with `problem.toml`, from a workbook, or one by one."""

import inspect
import re
import tomllib
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from netdesign.families import FAMILIES, load
from netdesign.files.catalogue import Catalogue
from netdesign.files.coordinates import (
    DISTANCES,
    REFERENCES,
    REFERRING,
    identify,
    located,
    name_by_words,
    without_skipped,
)
from netdesign.files.tables.grid import Workbook
from netdesign.files.tables.headers import SPREADS
from netdesign.files.tables.histories import daily_orders, lengthened_history
from netdesign.files.tables.parameters import parameter_rows
from netdesign.files.tables.reading import OPTIONS, Reading
from netdesign.files.tables.sheet import Sheet
from netdesign.files.tables.sources import sheet_for, sheet_grid
from netdesign.files.text import read_text
from netdesign.models.arrays import LARGEST, Floats, Ints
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


def _is_amount(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and value >= 0


class History(NamedTuple):
    """Each order's period, customer and amount, and a name for each period."""

    period: Ints
    customer: Ints
    amount: Floats
    names: list[str]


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
        self.path, self.changes = path, dict(changes)
        self.sheets: dict[str, Sheet] = {}
        """Those that have been opened."""
        self.history: History | None = None
        """The orders from which the demand was worked out, if it was."""
        self.places_named: list[str] = []
        """Where the customers' places are the candidates, these are to be among them."""
        self.sizes: dict[str, tuple[str, str]] = {}
        """The site and the size for which an id stands, where sites have sizes."""
        self.names: dict[str, dict[str, str]] = {}
        """By kind of place, the name beside each id, from a reader that finds them itself."""
        self.outline: list[str] = []
        """The network that was understood, where the tables leave room for doubt."""
        self._book = Workbook(path) if path is not None and not path.is_dir() else None
        self._open(tables, faults)
        model = self.settings.pop("model", None) or self._recognised(tables, faults)
        self.model = str(model or self.catalogue.likely_model())
        if self.model not in FAMILIES:
            raise self.fault("model", unknown("model", self.model, FAMILIES))
        if self._lacks_settings() and not FAMILIES[self.model].recogniser:
            raise InputError(
                f"{path} has no {SETTINGS}; it needs one with format = 1 and a model, and "
                "`netdesign init` writes one. Or name the tables, as in --customers FILE --sites FILE"
            )
        self.catalogue.settle(self.model)

    def _lacks_settings(self) -> bool:
        return self.path is not None and self._book is None and not (self.path / SETTINGS).exists()

    def _recognised(self, tables: Mapping[str, Any], faults: list[str] | None) -> str | None:
        """A family that knows its tables by what they say. What was read to find that out is forgotten."""
        for model, family in FAMILIES.items():
            if family.recogniser and (reason := load(family.recogniser)(self)):
                del (faults or [])[:]
                self._open(tables, faults)
                self.defaults["model"] = f"{model}, as {reason}"
                return model
        return None

    def _open(self, tables: Mapping[str, Any], faults: list[str] | None) -> None:
        """Begin the reading, with the parameters and options."""
        self.reading, self._places = Reading(faults=faults), dict[str, str]()
        self.defaults = self.reading.assumed
        """What was taken for the parameters that were left out, and what was assumed of the tables."""
        stored: dict[str, Any] = {}
        if self.path is not None and not self._lacks_settings():
            stored = self._read_toml(self.path / SETTINGS) if self._book is None else self._read_sheet()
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
        self.reading.parameters |= self.settings.keys()
        self.catalogue = Catalogue(self.path, self._book, tables, self.reading)

    def _read_toml(self, file: Path) -> dict[str, Any]:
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
        stored, grid = {}, sheet_grid(self._book, title, self.reading)
        self.reading.usage.opened.add(grid.source)
        for name, value, place in parameter_rows(grid, self.reading):
            self._places[name] = place
            if name in stored:
                raise self.fault(name, f"{name} is given twice; keep one")
            stored[name] = value
        return stored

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
        known = [*known, "demand_factor"]
        for name in [name for name in self.settings if name not in known]:
            self.reading.complain(self.fault(name, unknown("parameter", name, [*known, *OPTIONS])))
            del self.settings[name]

    def number(self, name: str) -> float | None:
        """A parameter that is one number of at least zero, or None if it is not set."""
        value = self.settings.get(name)
        if value is not None and not _is_amount(value):
            self.reading.complain(self.fault(name, f"{name} is {value!r}; it must be a number, at least 0"))
            value = self.settings[name] = 1
        return value

    def demand_factor(self) -> float:
        """What all demand is multiplied by."""
        factor = self.number("demand_factor")
        if factor is not None and not 0 < factor < LARGEST:
            raise self.fault("demand_factor", f"demand_factor is {factor}; it must be above 0, such as 1.2")
        return 1.0 if factor is None else factor

    def fix_count(self, least: str, most: str) -> None:
        """Turn `open_count` into the parameters for the least and the most open sites."""
        if self.settings.get("open_count") in (None, "none"):
            self.settings.pop("open_count", None)
            return
        count, set_now = self.settings.pop("open_count"), "open_count" in self.changes
        if not _is_amount(count) or count % 1 != 0:
            raise self.fault("open_count", f"open_count is {count!r}; it must be a whole number, at least 0")
        # What is set now prevails over what the folder has.
        rivals = [name for name in (least, most) if name in self.settings]
        if clash := [name for name in rivals if (name in self.changes) == set_now]:
            raise self.fault("open_count", f"open_count and {clash[0]} both limit the open sites; keep one")
        if set_now or not rivals:
            self.settings |= dict.fromkeys((least, most), int(count))

    def distance_unit(self) -> str:
        """That is set, or else miles."""
        if (unit := self.settings.get("distance_unit", "miles")) not in ("miles", "km"):
            raise self.fault("distance_unit", unknown("distance_unit", unit, ("miles", "km")))
        return str(unit)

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

    def has(self, name: str) -> bool:
        return self.catalogue.has(name)

    def use_as(self, name: str, other: str) -> None:
        self.catalogue.use_as(name, other)

    def opened(self, name: str) -> Sheet | None:
        """A table as it stands, before it is placed."""
        return None if (sheet := self.catalogue.opened(name)) is None else self._as_history(sheet)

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
        if name in REFERENCES:
            others = (self.opened(other) for other in FAMILIES[self.model].tables if other in REFERRING)
            identify(sheet, list(filter(None, others)))
            sheet = located(sheet, self._needs_coordinates(), self.opened)
            # Without a table of sites, customers may go by their coordinates.
            if name != "customers" or self.model != "risk-pooling" or self.has("sites") or "lat" not in sheet:
                name_by_words(sheet)
        else:
            sheet = without_skipped(sheet)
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
