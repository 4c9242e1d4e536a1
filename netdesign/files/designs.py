"""Reading today's network from a table of who serves whom."""

import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import product
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from netdesign.families import family_of, load
from netdesign.files.review import account
from netdesign.files.tables.grid import Workbook, is_workbook
from netdesign.files.tables.headers import names_table
from netdesign.files.tables.layout import UNKNOWN_HIDDEN
from netdesign.files.tables.reading import Reading
from netdesign.files.tables.sheet import Sheet, loose
from netdesign.files.tables.sources import enter_sheets, open_table
from netdesign.models.errors import InputError


def read_design(problem: Any, table: Any, **options: Any) -> Any:
    """A design from an assignment table: a file, "FILE:SHEET", or a data frame.

    Its columns are `customer` and `site`, with `scenario` or `product` where the site depends on that; for
    lanes, `from` and `to`. Quantities give the shares of a customer with several sites.
    The sites that it names are open. `options` are those for reading tables.
    It may break capacities, limits on the open sites, and coverage: `against` then says so.

    For a supply network it may also be a list of the open sites, or shipments from `origin` to `destination`;
    or several such tables, as a list, a folder or a workbook. What they leave out is chosen at least cost,
    and the design's `notes` say so.
    """
    reading = Reading()
    for name, value in options.items():
        reading.set(name, value)
    sheets = open_today(problem, table, reading)
    design = design_in(problem, *sheets.values())
    doubts = list(reading.notes)
    account(reading, sheets, problem.model)
    hidden = (f"{name}: {rows}" for name, rows in reading.assumed.items() if name.startswith("hidden"))
    for text in dict.fromkeys((*doubts, *reading.warnings, *hidden)):
        if not text.endswith(UNKNOWN_HIDDEN):
            warnings.warn(text, stacklevel=2)
    return design


def _sources(given: Any, names: Sequence[str], reading: Reading) -> list[Any]:
    """A folder or a workbook gives its tables of these names, but for those that have no rows."""
    if isinstance(given, list):
        is_records = all(isinstance(row, Mapping) and not any(map(np.ndim, row.values())) for row in given)
        return [given] if is_records else given
    if not isinstance(given, str | PathLike):
        return [given]
    if (path := Path(given)).is_dir():
        files = [file for name in names if (file := path / f"{name}.csv").is_file()]
        if not files:
            raise InputError(f"{path} has none of {', '.join(f'{name}.csv' for name in names)}")
        return [file for file in files if len(file.read_bytes().strip().splitlines()) > 1] or files
    if not (path.is_file() and is_workbook(path)):
        return [given]
    book = Workbook(path)
    named = [sheet for sheet in book.sheets if any(names_table(sheet, name) for name in names)]
    if named and book.sheets[0] != "summary":
        # The other sheets of a result say nothing more about its design, but a user's may.
        enter_sheets(book, reading)
    return [grid for grid in map(book.grid, named) if len(grid.rows) > 1] or [given]


def open_today(problem: Any, given: Any, reading: Reading) -> dict[str, Sheet]:
    """The table of today's network, or for some families several, each by a name of its own."""
    names = family_of(problem).design_tables
    sources = _sources(given, names, reading) if names else [given]
    return {
        "today" + f" ({k + 1})" * bool(k): open_table("today", each, reading)
        for k, each in enumerate(sources)
    }


def design_in(problem: Any, sheet: Sheet, *more: Sheet) -> Any:
    for each, (kind, names) in product((sheet, *more), problem.annotations.names.items()):
        _names_as_ids(each, kind, names)
    design = load(f"{family_of(problem).files}.design:read_design")(problem, sheet, *more)
    try:
        return problem.without_limits().adopt(design)
    except InputError as error:
        raise InputError(f"{sheet.path}: {error}") from None


def _names_as_ids(sheet: Sheet, column: str, names: Mapping[str, str]) -> None:
    """A place may go by its name, if no other has that name or id."""
    if sheet.sought(column) is not None:
        counts = Counter([*names, *names.values()])
        ids = {name: place for place, name in names.items() if counts[name] == 1}
        sheet.rewrite(column, [ids.get(cell, cell) for cell in sheet.cells(column)])


def one_site_each(sheet: Sheet, keys: Sequence[str]) -> Sheet:
    """A row for each of the `keys`, for a model that splits no demand. A table of shipments repeats them."""
    rows = shipped_rows(sheet)
    named = list(zip(*map(sheet.cells, keys), strict=True))
    firsts = {named[row]: row for row in rows[::-1]}
    sites, split = sheet.cells("site"), np.zeros(len(sheet), np.bool_)
    split[rows] = [loose(sites[row]) != loose(sites[firsts[named[row]]]) for row in rows]
    rule = "another row gives this customer another site, and this model splits no demand; name its main site"
    sheet.refuse(split, "site", rule)
    return sheet.only(sorted(firsts.values()))


def shipped_rows(sheet: Sheet) -> list[int]:
    """Those whose quantity, if there is one, is not zero; and those of a customer that has no other."""
    if not (found := sheet.sought("amount")) or not found.numeric:
        return list(range(len(sheet)))
    sheet.name("amount", found)
    some, customers = sheet.numbers("amount", blank=0) > 0, sheet.cells("customer")
    supplied = {customer for customer, shipped in zip(customers, some, strict=True) if shipped}
    return [row for row, customer in enumerate(customers) if some[row] or customer not in supplied]
