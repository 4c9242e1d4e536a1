"""Reading capacities, counts, the cost of unserved demand, and coverage."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from netdesign.files.folder import Folder
from netdesign.files.settings import setting_value
from netdesign.files.tables.reshaping import lengthened
from netdesign.files.tables.sheet import Sheet
from netdesign.files.tables.units import mentioned
from netdesign.files.tables.unlimited import is_unlimited, with_unlimited
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.errors import InputError

COUNTS = ("min_open", "max_open")
NUMBERS = ("capacity", "unserved_cost", *COUNTS, "coverage", "coverage_distance")
CONSTRAINTS = (*NUMBERS, "single_sourcing", "site_groups", "group_limits")

Ids: TypeAlias = Mapping[str, Sequence[str]]
Spread: TypeAlias = tuple[Sheet, Ints]
"""A table, with the rows that fill an array from it."""


def number(folder: Folder, name: str) -> float | None:
    """A parameter that may also be written "80%", or "none" to lift it."""
    if isinstance(text := folder.settings.get(name), str):
        folder.settings[name] = None if is_unlimited(text) else setting_value(name, text)
    return folder.number(name)


def one_holder(name: str, holders: list[Spread]) -> Spread | None:
    if len(holders) > 1:
        raise InputError(f"{name} is a column of {holders[0][0].path} and {holders[1][0].path}; keep one")
    return holders[0] if holders else None


def _holder(folder: Folder, name: str, tables: list[Spread]) -> Spread | None:
    free = [] if name in folder.changes else tables
    return one_holder(name, [(sheet, rows) for sheet, rows in free if with_unlimited(sheet, name)])


def capacity(folder: Folder, tables: list[Spread]) -> Floats | float | None:
    """An empty cell takes the parameter, and without that has no limit."""
    value = number(folder, "capacity")
    if (holder := _holder(folder, "capacity", tables)) is None:
        return value
    sheet, rows = holder
    values = sheet.numbers("capacity", infinite=True, blank=math.inf if value is None else value)
    header = sheet.taken["capacity"].header
    period, source = folder.reading.units.get("period", ("", ""))
    demand = folder.sheets["customers"].taken.get("demand")
    if source == f"the column {header!r}" and not (demand and mentioned(demand.header, "period") == period):
        folder.reading.note(
            f"{sheet.path}, column {header!r} is for one {period}, and demand was taken to be so too; "
            f"if it is not, convert with --scale {sheet.table}.capacity=N"
        )
    return values[rows]


def unserved_cost(folder: Folder, customers: Sheet, scenarios: list[Spread], ids: Ids) -> Any:
    """An empty cell takes the parameter, and without that its customer must be served."""
    name, value = "unserved_cost", number(folder, "unserved_cost")
    if (holder := _holder(folder, name, [(customers, np.arange(len(customers))), *scenarios])) is None:
        return value
    (sheet, rows), rest = holder, math.inf if value is None else value
    if sheet is not customers:
        return sheet.numbers(name, infinite=True, blank=rest)[rows]
    values = sheet.numbers(name, infinite=True, blank=math.nan)
    by_scenario = "scenario" in sheet
    table = np.full((len(ids["scenario"]) if by_scenario else 1, len(ids["customer"])), rest, float)
    places = sheet.positions("id", ids["customer"], "customer")
    if by_scenario:
        places += table.shape[1] * sheet.positions("scenario", ids["scenario"], "scenario")
    # An order history has many rows for one customer.
    given = np.flatnonzero(~np.isnan(values))
    known, firsts = np.unique(places[given], return_index=True)
    table.flat[known] = values[given[firsts]]
    differs = ~np.isnan(values) & (values != table.ravel()[places])
    sheet.refuse(differs, name, "an earlier row of this id differs")
    return table


def covers(folder: Folder, ids: Ids) -> Bools | None:
    """From a table of the pairs that cover, or from a column of the lanes once they have been read."""
    ends = {kind: ids[kind] for kind in ("site", "customer")}
    sheet, lanes = folder.optional("covers"), folder.sheets.get("lanes")
    if lanes is not None and "covers" in lanes:
        if sheet is not None:
            raise InputError(f"{sheet.path} and the column covers of {lanes.path} say the same; keep one")
        sheet = lanes
    elif sheet is None:
        return None
    else:
        sheet = folder.sheets["covers"] = lengthened(sheet, ends, "covers")
    pairs = tuple(sheet.positions(kind, names, kind) for kind, names in ends.items())
    marks = sheet.flags("covers") if "covers" in sheet else np.ones(len(sheet), np.bool_)
    table = np.zeros([len(names) for names in ends.values()], np.bool_)
    table[pairs[0][marks], pairs[1][marks]] = True
    sheet.refuse(table[pairs] & ~marks, "covers", "another row says that this site covers this customer")
    return table
