"""The options that settle how tables are read, and what was assumed or found wrong along the way."""

import codecs
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from netdesign.files.geocoding.names import country_code
from netdesign.files.tables.units import same_currency
from netdesign.files.tables.usage import Usage, is_named
from netdesign.models.arrays import check_flag, check_positive
from netdesign.models.errors import InputError, unknown

CHOICES = {
    "decimal": ("point", "comma"),
    "date_order": ("dmy", "mdy"),
    "longitude": ("east", "west"),
    "unknown_ids": ("refuse", "skip"),
    "unknown_places": ("refuse", "skip"),
}
NAMING = ("ignore_columns", "ignore_tables")
OPTIONS = (*CHOICES, "country", "encoding", "columns", "scales", *NAMING, "only_rows", "strict", "currency")


def _by_column(option: str, value: Any, what: str) -> dict[str, Any]:
    """By "column" or "table.column". TOML nests the latter."""
    if not isinstance(value, Mapping):
        raise InputError(f"{option} is {value!r}; it must give {what} for each column's name")
    found: dict[str, Any] = {}
    for key, own in value.items():
        found |= {f"{key}.{inner}": v for inner, v in own.items()} if isinstance(own, Mapping) else {key: own}
    return found


def _listed(value: Any) -> list[str]:
    return [*map(str, value if isinstance(value, list | tuple | set) else [value])]


def _choices(value: Any) -> dict[str, list[str]]:
    """By header, from {"Year": 2026} or from ["Year:2026"]."""
    if isinstance(value, Mapping):
        return {str(header): _listed(cells) for header, cells in value.items()}
    found: dict[str, list[str]] = {}
    for header, _, cell in (text.partition(":") for text in _listed(value)):
        if not cell:
            raise InputError(f"only_rows has {header!r}; give a header and a value, as in Year:2026")
        found.setdefault(header.strip(), []).append(cell.strip())
    return found


@dataclass
class Reading:
    decimal: str | None = None
    date_order: str | None = None
    longitude: str = "east"
    unknown_ids: str = "refuse"
    encoding: str | None = None
    columns: dict[str, str] = field(default_factory=dict)
    """The header of each column that the user has named, by "column" or "table.column"."""
    assumed: dict[str, Any] = field(default_factory=dict)
    """Defaults and guesses. They are shown with the result."""
    faults: list[str] | None = None
    """If this is a list, a fault that reading can get past goes here, and is not raised."""
    scales: dict[str, float] = field(default_factory=dict)
    """What the user has said to multiply a column by, named as in `columns`."""
    ignore_columns: list[str] = field(default_factory=list)
    heeded: set[str] = field(default_factory=set)
    """The names in the options that a table had, and "country" once it was used."""
    units: dict[str, tuple[str, str]] = field(default_factory=dict)
    """By dimension: the unit that the model or an earlier column has, and which of them that is."""
    notes: list[str] = field(default_factory=list)
    """They become the problem's."""
    country: str | None = None
    unknown_places: str = "refuse"
    skipped: dict[str, set[str]] = field(default_factory=dict)
    """By table, the ids that could not be placed."""
    loose: dict[str, list[str]] = field(default_factory=dict)
    """Every address that was matched loosely, by its table and how."""
    ignore_tables: list[str] = field(default_factory=list)
    only_rows: dict[str, list[str]] = field(default_factory=dict)
    """By header, the cells of the rows that are read."""
    strict: bool = False
    currency: str = ""
    parameters: set[str] = field(default_factory=set)
    """The names of those that are set."""
    beside: dict[str, str] = field(default_factory=dict)
    """By parameter, the unit that a workbook has beside its value."""
    usage: Usage = field(default_factory=Usage)
    warnings: list[str] = field(default_factory=list)
    """The notes which mean that the answer may be to another question."""
    skipped_demand: float = 0.0
    """The share that could not be placed."""
    plain_distance: str = ""
    """The unit of distances that name none, where it is not the model's."""
    spellings: dict[str, str] = field(default_factory=dict)
    """The tables' own names for towns, by the gazetteer's."""

    def set(self, name: str, value: Any) -> None:
        if name == "columns":
            self.columns |= {key: str(header) for key, header in _by_column(name, value, "a header").items()}
            return
        if name == "scales":
            for key, factor in _by_column(name, value, "a number").items():
                check_positive(f"the scale of {key}", factor)
                self.scales[key] = float(factor)
            return
        if name in NAMING:
            getattr(self, name).extend(_listed(value))
            return
        if name == "only_rows":
            self.only_rows |= _choices(value)
            return
        if name == "strict":
            check_flag(name, value)
        elif name == "currency":
            if not isinstance(value, str):
                raise InputError(f"currency is {value!r}; give a code or a sign, such as EUR or $")
        elif name == "country":
            if (value := country_code(given := str(value))) is None:
                raise InputError(f"unknown country {given!r}; give its two letters, such as US or DE")
        elif name == "encoding":
            try:
                "".encode(codecs.lookup(value := str(value)).name)
            except (LookupError, ValueError):
                raise InputError(f"unknown encoding {value!r}; give one such as cp1252 or utf-8") from None
        elif (value := {".": "point", ",": "comma"}.get(str(value), value)) not in CHOICES[name]:
            raise InputError(unknown(name, value, CHOICES[name]))
        setattr(self, name, value)

    def count_in(self, source: str = "the model", **units: str) -> None:
        """State units by dimension, with which the headers must agree."""
        self.units |= {dimension.replace("_", " "): (unit, source) for dimension, unit in units.items()}

    def named(self, table: str, column: str) -> str:
        """The header that the user has given for a column, or nothing."""
        return self.columns.get(f"{table}.{column}") or self.columns.get(column, "")

    def ignores(self, option: str, *spellings: str) -> bool:
        """Whether one of the options in `NAMING` has any of these."""
        found = [name for name in getattr(self, option) if is_named(name, *spellings)]
        self.heeded.update(found)
        return bool(found)

    def pay_in(self, currency: str, where: str) -> None:
        """Take the first currency that an amount of money names, and warn of any other."""
        self.currency = self.currency or currency
        if currency and not same_currency(currency, self.currency):
            self.warn(
                f"{where} is in {currency}, but the costs are counted in {self.currency}, and nothing was "
                "converted. Write all in one currency, or give the rate with --scale TABLE.NAME=N"
            )

    def warn(self, text: str) -> None:
        self.note(text)
        self.warnings += [text] * (text not in self.warnings)

    def note(self, text: str) -> None:
        self.notes += [text] * (text not in self.notes)

    def complain(self, *faults: InputError) -> None:
        if self.faults is None:
            raise faults[0]
        self.faults += [fault for fault in dict.fromkeys(map(str, faults)) if fault not in self.faults]
