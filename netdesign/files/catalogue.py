"""Where each of a problem's tables is: given by name, a file of its folder, or a sheet of its workbook."""

import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from netdesign.families import FAMILIES
from netdesign.files.tables.combined import part_of, tables_in, types_of
from netdesign.files.tables.grid import WORKBOOKS, Workbook, source_of
from netdesign.files.tables.headers import CUSTOMER_TABLES, PLACES_OF_SITES, names_table
from netdesign.files.tables.joining import best_match
from netdesign.files.tables.meanings import is_money, spaced
from netdesign.files.tables.reading import Reading
from netdesign.files.tables.sheet import Sheet
from netdesign.files.tables.sources import (
    enter_file,
    enter_sheets,
    named_sheets,
    open_table,
    sheet_grid,
    sheets_for,
)
from netdesign.models.errors import InputError, unknown

TABLES = {name for family in FAMILIES.values() for name in family.tables}
TABLE_FILES = (".csv", ".tsv", *WORKBOOKS)
RESULT_TABLES = {
    *(name for family in FAMILIES.values() for name in family.results),
    *("result", "costs", "comparison", "compliance", "unserved", "today_breaches"),
    *("sweep", "sweep_curve", "sweep_sites", "what_if"),
}
"""Beside a result or a report, these files are no input."""

_OF_LANES = re.compile(
    r"(?:(?:unit|lane|outbound|delivery|shipping|transport\w*|freight|costs?|rates?|distances?|matrix)[ -]?)+"
)


def table_files(folder: Path, name: str) -> list[Path]:
    """Whatever its letter case, or an optional table would be passed over in silence."""
    files = folder.iterdir() if folder.is_dir() else ()
    return sorted(f for f in files if names_table(f.stem, name) and f.suffix.lower() in TABLE_FILES)


def _tables_of(folder: Path) -> list[Path]:
    """Its files that could be tables, by their form or by their name."""
    written = (
        RESULT_TABLES if any((folder / name).exists() for name in ("result.json", "report.html")) else ()
    )
    compared = "table" * (folder / "table.tex").exists()
    return [
        file
        for file in sorted(folder.iterdir())
        if file.suffix.lower() in TABLE_FILES or any(names_table(file.stem, name) for name in TABLES)
        if file.is_file() and file.name[0] not in "~." and file.stem not in (*written, compared)
    ]


class Catalogue:
    """`given` replace the tables of the folder or the `book` at `path`. All enter the reading's usage."""

    def __init__(
        self, path: Path | None, book: Workbook | None, given: Mapping[str, Any], reading: Reading
    ) -> None:
        self._path, self._book, self._given, self._reading = path, book, dict(given), reading
        self._opened: dict[str, Sheet] = {}
        self._model = ""
        if book is not None:
            enter_sheets(book, reading)
        elif path is not None:
            for file in _tables_of(path):
                enter_file(file, reading)

    def everything(self) -> list[tuple[str, Any, bool]]:
        """Each table's title and source, and whether it was given by that name. None is hidden or ignored."""
        given = {name: source for name, source in self._given.items() if source is not None}
        for name in given:
            self._mark_replaced(name)
        own: dict[str, tuple[str, Any]] = {}
        if (book := self._book) is not None:
            shown = (sheet for sheet in book.sheets if sheet not in book.hidden)
            own = {source_of(book.path, sheet): (sheet, partial(book.grid, sheet)) for sheet in shown}
        elif self._path is not None:
            named = [file for name in TABLES for file in table_files(self._path, name)]
            files = {*named, *(f for f in _tables_of(self._path) if f.suffix.lower() in TABLE_FILES)}
            own = {source_of(f): (f.stem, f) for f in sorted(files) if enter_file(f, self._reading)}
        kept = (entry for source, entry in own.items() if source not in self._reading.usage.excused)
        return [*((*entry, False) for entry in kept), *((*entry, True) for entry in given.items())]

    def likely_model(self) -> str:
        """By the table that only that family has."""
        if self._model:
            return self._model
        models = (model for model, family in FAMILIES.items() if self.has(family.tables[0]))
        return "risk-pooling" if self._nodes() else next(models, "risk-pooling")

    def settle(self, model: str) -> None:
        """Refuse a table that a family lacks, and find those that stand in another."""
        if self._model:
            return
        self._model, known = model, FAMILIES[model].tables
        for name in (name for name, source in self._given.items() if source is not None):
            self._mark_replaced(name)
        if model == "risk-pooling":
            self._find_customers()
        if strange := [name for name in self._given if name not in known and self.has(name)]:
            raise InputError(f"{model}: {unknown('table', strange[0], known)}")
        if not FAMILIES[model].recogniser:
            self._share([name for name in (*CUSTOMER_TABLES, *PLACES_OF_SITES, "lanes") if name in known])
        if model == "risk-pooling" and self._path is not None and "lanes" not in self._given:
            self._find_lanes()

    def _find_customers(self) -> None:
        """They may be among the nodes. A table called demand gives them theirs, if they have none."""
        if nodes := self._nodes():
            self.use_as(nodes, "customers")
            if self.has("links") and not self.has("lanes"):
                self.use_as("links", "lanes")
        elif self.has("demand") and not self.has("orders"):
            customers = self.whole("customers")
            if customers is None or customers.sought("demand") is None:
                self._replace("customers", [*self._sources("demand"), *self._sources("customers")])
                self._given["demand"] = None

    def _find_lanes(self) -> None:
        """Other sheets or files that are named for a cost or a distance, and pair sites with customers."""
        usage, own = self._reading.usage, self._sources("lanes")
        barred = [*sheets_for("lanes", self._book), *self._book.hidden] if self._book else []
        titles = {
            path: spaced(name if self._book else Path(name).stem)
            for source, (path, name, _) in usage.unused_tables().items()
            if source not in usage.excused and name not in barred
        }
        found = [path for path, title in titles.items() if _OF_LANES.fullmatch(title) and self._pairs(path)]
        if found and (lanes := self.whole("lanes")) is not None:
            # Only what the lanes lack is added: other costs may be what theirs were worked out from.
            texts = [lanes.path.removeprefix(str(self._path)), *(column.header for column in lanes.columns)]
            priced, measured = any(map(is_money, texts)), lanes.sought("distance") is not None
            found = [path for path in found if is_money(titles[path]) != priced and not (priced and measured)]
        if found:
            self._replace("lanes", [*own, *found])

    def _pairs(self, path: str) -> bool:
        try:
            columns = open_table("lanes", path, Reading(encoding=self._reading.encoding)).columns
        except InputError:
            return False
        cells = [text for c in columns for text in (c.header, *(c.texts if c.wordy else ()))]
        places = map(self.whole, ("customers", "sites"))
        return all(sheet is not None and best_match(sheet.columns, cells, None) for sheet in places)

    def _sources(self, name: str) -> list[Any]:
        return own if isinstance(own := self._source(name), list) else [own] * (own is not None)

    def _replace(self, name: str, sources: list[Any]) -> None:
        self._given[name] = sources
        self._opened.pop(name, None)

    def _nodes(self) -> str | None:
        """The name of the one table of places, where neither of the families that have it is meant."""
        if any(map(self.has, ("supply", "demand", "products", "customers", "sites"))):
            return None
        return next(filter(self.has, ("nodes", "locations")), None)

    def _share(self, names: list[str]) -> None:
        """A sheet that holds several of these tables gives those that nothing else does."""
        if self._book is not None and names and not any(map(self.has, FAMILIES[self._model].tables)):
            sheets = set(enter_sheets(self._book, self._reading)) - set(sheets_for("problem", self._book))
            self._given |= {names[0]: self._book.grid(sheets.pop())} if len(sheets) == 1 else {}
        for name in list(filter(self.has, names)):
            if not all(map(self.has, names)) and (sheet := self.whole(name)) is not None:
                shared = [other for other in tables_in(sheet) if other in names and not self.has(other)]
                self._given |= {other: self._source(name) for other in shared}

    def _mark_replaced(self, name: str) -> None:
        """The folder's or the workbook's own table is replaced by one that is given apart."""
        if self._book is not None:
            sources = [source_of(self._book.path, sheet) for sheet in sheets_for(name, self._book)]
        else:
            sources = list(map(source_of, table_files(self._path, name) if self._path else []))
        self._reading.usage.excused |= dict.fromkeys(sources, f"{name} is given apart")

    def _place(self, name: str) -> Any:
        if name in self._given or self._path is None:
            return self._given.get(name)
        if self._book is not None:
            return named_sheets(name, self._book, self._reading) or None
        files = [file for file in table_files(self._path, name) if enter_file(file, self._reading)]
        if len(files) > 1:
            raise InputError(
                f"{files[0]} and {files[1]} are both the table {name}; make one of them, or leave one out "
                f'with --set ignore_tables="{files[1].name}"'
            )
        return files[0] if files else None

    def _source(self, name: str) -> Any:
        """For `open_table`."""
        if (place := self._place(name)) is not None and self._book is not None and name not in self._given:
            return [sheet_grid(self._book, sheet, self._reading) for sheet in place]
        return place

    def has(self, name: str) -> bool:
        return self._place(name) is not None

    def use_as(self, name: str, other: str) -> None:
        """Read the table `name` as the table `other`, and no longer as itself."""
        self._given |= {other: self._source(name), name: None}

    def whole(self, name: str) -> Sheet | None:
        """A table as it is given. It is opened only once."""
        if name not in self._opened:
            if name not in FAMILIES[self._model].tables or (source := self._source(name)) is None:
                return None
            self._opened[name] = open_table(name, source, self._reading)
        return self._opened[name]

    def _all_served(self, customers: Sheet) -> bool:
        """Whether a lane leads to every row, which is then a customer whatever its kind."""
        if (lanes := self.whole("lanes")) is None or (ids := customers.sought("id")) is None:
            return False
        ends = lanes.sought("customer")
        return set(ids.texts) <= set(ends.texts if ends else (column.header for column in lanes.columns))

    def opened(self, name: str) -> Sheet | None:
        """A table, without what its sheet holds of others."""
        if (sheet := self.whole(name)) is None:
            return None
        others = CUSTOMER_TABLES if name in PLACES_OF_SITES else PLACES_OF_SITES
        wholes = filter(None, map(self.whole, others)) if types_of(sheet) else ()
        shared = any(other.columns[0].grid.source == sheet.columns[0].grid.source for other in wholes)
        if name == "customers" and not shared and types_of(sheet) and self._all_served(sheet):
            return sheet
        return part_of(sheet, shared, self._model == "two-echelon")
