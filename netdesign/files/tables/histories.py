"""A history with a column for each period or for each customer, as a row for each amount."""

import re
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from netdesign.files.tables.addends import is_sum
from netdesign.files.tables.column import Column
from netdesign.files.tables.dates import WEEK_OF, month_of, period_of
from netdesign.files.tables.grid import ErrorCell
from netdesign.files.tables.headers import TOTALS, key, names_of
from netdesign.files.tables.sheet import Sheet
from netdesign.files.tables.units import bracketed, looks_scaled, mentioned, parse
from netdesign.files.tables.workbook_xml import reference
from netdesign.models.errors import InputError

_WHEN = ("date", "day", "week", "month", "quarter", "year", "period", "orderdate", "weekof", "weekending")
YEARS = ("year", "yr", "calendaryear", "fiscalyear", "fy")
_OF_CODES = re.compile(r"(?:zip|postal|postcode|plz)(?:code)?[35]?$")
_ZIP = re.compile(r"\d{4,5}(?:-\d{4}|\.0)?")
_SUMS = (*TOTALS, "all", "average", "avg", "mean")

EPOCH, SERIALS = date(1899, 12, 30), range(36_526, 54_789)
"""A spreadsheet counts days from this one, and these are the years 2000 to 2049."""


def _label(header: str, amounts: set[str]) -> tuple[str, str]:
    """A header's period, without a word for demand before or after it; and any unit in brackets."""
    units = [
        each
        for each in bracketed(header)
        if not period_of(each) and (parse(each) or looks_scaled(f"({each})"))
    ]
    for unit in units:
        header = header.replace(unit, "", 1)
    words = re.sub(r"[()\[\]_]", " ", header).split()
    while len(words) > 1 and (key(words[0]) in amounts or key(words[-1]) in amounts):
        del words[0 if key(words[0]) in amounts else -1]
    return " ".join(words).strip("-: "), " ".join(units)


def _days(labels: list[str], kind: str) -> tuple[list[str], str]:
    """Dates where the labels have them, and otherwise numbers; and what they then are."""
    if kind == "date":
        return [WEEK_OF.sub("", label) for label in labels], kind
    if all(months := [month_of(label) or "" for label in labels]):
        return months, kind
    if kind != "period" or not all(map(str.isdecimal, labels)):
        return [str(k + 1) for k in range(len(labels))], kind
    if all(int(label) in SERIALS for label in labels):
        return [(EPOCH + timedelta(int(label))).isoformat() for label in labels], "date"
    return labels, kind


def _long(
    sheet: Sheet, columns: list[Column], values: list[Column], amount: str, kind: str, how: str
) -> Sheet:
    """`columns` have a cell for each of `values`' cells, row by row, and end with the day. Empty is zero."""
    by_row = (cell for row in zip(*(column.cells for column in values), strict=True) for cell in row)
    cells = [cell if cell != "" or isinstance(cell, ErrorCell) else 0.0 for cell in by_row]
    lines = [line for line in values[0].lines for _ in values]
    headers = [column.header for column in values] * len(sheet)
    unit = " ".join(dict.fromkeys(column.unit for column in values)).strip()
    amounts = Column(amount, cells, lines, values[0].grid, headers, unit, values[0].margin)
    long = sheet.of_columns([*columns, amounts])
    sheet.reading.usage.use(*values)
    long.period = kind
    long.name(amount, amounts)
    long.name("day", columns[-1])
    sheet.reading.assumed[f"layout of {sheet.table}"] = (
        f"a column for each {how}, {headers[0]!r} to {headers[-1]!r}"
    )
    return long


def _by_period(sheet: Sheet, amount: str, sure: bool) -> Sheet | None:
    amounts = names_of("customers", "demand") | names_of("orders", "amount") | {"sales", "orders"}
    kinds: dict[str, list[tuple[Column, str]]] = {}
    for column in sheet.columns:
        label, unit = _label(column.header[:100], amounts)
        if (kind := period_of(label)) and not column.wordy:
            kinds.setdefault(kind, []).append((replace(column, unit=f"{column.unit} {unit}".strip()), label))
    # Beside months may stand their quarters and years.
    kind, periods = max(kinds.items(), key=lambda pair: len(pair[1]), default=("", []))
    if len(periods) < 2 or len(periods) == len(sheet.columns):
        return None
    values, rows = [column for column, _ in periods], [row for row in range(len(sheet)) for _ in periods]
    if (stated := sheet.sought(amount)) is not None and not is_sum(stated, values):
        return None
    # Demand (2026) and Demand (2027) are more often forecasts to choose from.
    if (
        not sure
        and key(values[0].header) in names_of(sheet.table, amount)
        and (len(values) < 3 or kind == "year")
    ):
        return None
    if not sure and all(re.fullmatch(r"[pP] ?\d+", label) for _, label in periods):
        sheet.reading.warn(
            f"{sheet.path}: {values[0].header!r} to {values[-1].header!r} are read as the periods of a "
            "history. If they are, say so with --set period=day; if they are products, add them up with "
            f'--column demand="{"+".join(column.header for column in values)}"'
        )
    sheet.reading.usage.use(*[stated] if stated else [])
    spent = {(column.grid.name, column.position) for column in values}
    others = [c for c in sheet.columns if (c.grid.name, c.position) not in spent]
    columns = [column.picked(rows) for column in others]
    days, kind = _days([label for _, label in periods], kind)
    days, headers = days * len(sheet), [column.header for column in values] * len(sheet)
    columns.append(Column("day", days, [sheet.header_line] * len(rows), values[0].grid, headers))
    long = _long(sheet, columns, values, amount, kind, "period")
    long.parts = sheet.parts
    if sheet.parts and (ids := sheet.find("id")) is not None:
        long.name("id", ids.picked(rows))
    return long


def _by_customer(sheet: Sheet, owner: str, amount: str) -> Sheet | None:
    when, *rest = sheet.columns
    years = []
    if key(when.header) in YEARS and rest and key(rest[0].header) in _WHEN:
        years, (when, *rest) = [when], rest
    values = [column for column in rest if key(column.header) not in _SUMS]
    if (
        len(sheet) < 2
        or not values
        or any(column.wordy or _OF_CODES.search(key(column.header)) for column in values)
        or (owner != "id" and sheet.sought(owner))
    ):
        return None
    kind = period_of(when.texts[0])
    if kind is None or (when.texts[0].isdecimal() and key(when.header) not in _WHEN):
        return None
    if nameless := [reference((sheet.header_line, c.position or 0)) for c in values if not c.header]:
        raise InputError(
            f"{sheet.path}, cell {nameless[0]}: a column of amounts needs a header that says whose they are"
        )
    if kind != "date":
        sheet.name("day", when)
        sheet.refuse(
            np.array([period_of(text) is None for text in when.texts]), "day", f"the first row names a {kind}"
        )
    days, kind = _days(list(when.texts), kind)
    kind = mentioned(when.header, "period") or kind if kind == "period" else kind
    ids, rows = [c.header for c in values] * len(sheet), [row for row in range(len(sheet)) for _ in values]
    coded = owner == "id" and 2 * sum(bool(_ZIP.fullmatch(column.header)) for column in values) > len(values)
    columns = [
        Column("zip" if coded else owner, ids, [sheet.header_line] * len(ids), when.grid, ids),
        *(column.picked(rows) for column in years),
        replace(when, header="day", cells=days, headers=[when.header] * len(days)).picked(rows),
    ]
    return _long(sheet, columns, values, amount, kind, "customer" if owner == "id" else owner)


def _has(sheet: Sheet, name: str) -> bool:
    """Whether any column may be this one, even if several may."""
    return (
        any(key(c.header) in names_of(sheet.table, name) for c in sheet.columns)
        or sheet.sought(name) is not None
    )


def lengthened_history(sheet: Sheet, owner: str, amount: str, sure: bool) -> Sheet:
    """With the columns `owner`, day and `amount`, if it is wide. `sure` that it is a history, or not."""
    if sheet.sought("day") and sheet.sought(amount):
        return sheet
    across = None if _has(sheet, amount) or _has(sheet, "lat") else _by_customer(sheet, owner, amount)
    return across or _by_period(sheet, amount, sure) or sheet


def daily_orders(long: Sheet) -> Sheet:
    """For a model that runs day by day, and has no row where nothing was ordered."""
    if long.period not in ("date", "day", "period"):
        raise InputError(f"{long.path} has amounts by {long.period}, and this model needs them by day")
    amounts = long.columns[-1]
    rows = [row for row, cell in enumerate(amounts.cells) if amounts.meanings[cell][:2] != (0, 0)]
    return long.only(rows) if rows else long
