"""The options that settle how tables are read, and what was assumed or found wrong along the way."""

import codecs
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from netdesign.files.geocoding.names import country_code
from netdesign.models.arrays import check_positive
from netdesign.models.errors import InputError, unknown

CHOICES = {
    "decimal": ("point", "comma"),
    "date_order": ("dmy", "mdy"),
    "longitude": ("east", "west"),
    "unknown_ids": ("refuse", "skip"),
    "unknown_places": ("refuse", "skip"),
}
OPTIONS = (*CHOICES, "country", "encoding", "columns", "scales", "ignore_columns")


def _by_column(option: str, value: Any, what: str) -> dict[str, Any]:
    """By "column" or "table.column". TOML nests the latter."""
    if not isinstance(value, Mapping):
        raise InputError(f"{option} is {value!r}; it must give {what} for each column's name")
    found: dict[str, Any] = {}
    for key, own in value.items():
        found |= {f"{key}.{inner}": v for inner, v in own.items()} if isinstance(own, Mapping) else {key: own}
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
    """Those of `scales` and `ignore_columns` that a table had, and "country" once it was used."""
    units: dict[str, tuple[str, str]] = field(default_factory=dict)
    """By dimension: the unit that the model or an earlier column has, and which of them that is."""
    notes: list[str] = field(default_factory=list)
    """Warnings. They become the problem's notes."""
    country: str | None = None
    unknown_places: str = "refuse"
    skipped: dict[str, set[str]] = field(default_factory=dict)
    """By table, the ids that could not be placed."""
    loose: dict[str, list[str]] = field(default_factory=dict)
    """Every address that was matched loosely, by its table and how."""

    def set(self, name: str, value: Any) -> None:
        if name == "columns":
            self.columns |= {key: str(header) for key, header in _by_column(name, value, "a header").items()}
            return
        if name == "scales":
            for key, factor in _by_column(name, value, "a number").items():
                check_positive(f"the scale of {key}", factor)
                self.scales[key] = float(factor)
            return
        if name == "ignore_columns":
            self.ignore_columns += map(str, value if isinstance(value, list | tuple | set) else [value])
            return
        if name == "country":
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

    def note(self, text: str) -> None:
        self.notes += [text] * (text not in self.notes)

    def complain(self, *faults: InputError) -> None:
        if self.faults is None:
            raise faults[0]
        self.faults += [str(fault) for fault in faults if str(fault) not in self.faults]
