"""Reading today's network from a table of who serves whom."""

import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from netdesign.families import family_of, load
from netdesign.files.review import account
from netdesign.files.tables.layout import UNKNOWN_HIDDEN
from netdesign.files.tables.reading import Reading
from netdesign.files.tables.sheet import Sheet, loose
from netdesign.files.tables.sources import open_table
from netdesign.models.errors import InputError


def read_design(problem: Any, table: Any, **options: Any) -> Any:
    """A design from an assignment table: a file, "FILE:SHEET", or a data frame.

    Its columns are `customer` and `site`, with `scenario` or `product` where the site depends on that; for
    lanes, `from` and `to`. Quantities give the shares of a customer with several sites.
    The sites that it names are open. `options` are those for reading tables.
    It may break capacities, limits on the open sites, and coverage: `against` then says so.
    """
    reading = Reading()
    for name, value in options.items():
        reading.set(name, value)
    design = design_in(problem, sheet := open_table("today", table, reading))
    doubts = list(reading.notes)
    account(reading, {"today": sheet}, problem.model)
    hidden = (f"{name}: {rows}" for name, rows in reading.assumed.items() if name.startswith("hidden"))
    for text in dict.fromkeys((*doubts, *reading.warnings, *hidden)):
        if not text.endswith(UNKNOWN_HIDDEN):
            warnings.warn(text, stacklevel=2)
    return design


def design_in(problem: Any, sheet: Sheet) -> Any:
    for kind, names in problem.annotations.names.items():
        _names_as_ids(sheet, kind, names)
    design = load(f"{family_of(problem).files}.design:read_design")(problem, sheet)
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
