"""The period for which each row of a history stands, as far as the table itself says."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from itertools import pairwise

from netdesign.files.tables.dates import MONTHS, month_of, period_of, spellings
from netdesign.files.tables.headers import key
from netdesign.files.tables.histories import YEARS
from netdesign.files.tables.reshaping import respell_days
from netdesign.files.tables.sheet import Sheet, loose

IN_A_YEAR = {
    "day": (200, 366),
    "week": (46, 53),
    "fortnight": (23, 27),
    "four-week period": (13, 13),
    "month": (12, 12),
    "quarter": (4, 4),
    "year": (1, 1),
}

LONG_STEPS = {"fortnight": (14, 14), "four-week period": (28, 28), "quarter": (89, 92), "year": (364, 371)}
"""The days from each label to the next."""

_WHOLE_YEAR = {"week": 52, "month": 12, "quarter": 4}


def spacing(days: Sequence[str]) -> str:
    """The period for which each of these ISO dates stands. Two are too few to show one of the `LONG_STEPS`.

    >>> spacing(["2026-01-31", "2026-02-28"]), spacing(["2026-01-01", "2026-04-01", "2026-07-01"])
    ('month', 'quarter')
    """
    dates = sorted(map(date.fromisoformat, set(days)))
    gaps = [(second - first).days for first, second in pairwise(dates)]
    for period, (least, most) in LONG_STEPS.items():
        if len(gaps) > 1 and least <= min(gaps) and max(gaps) <= most:
            return period
    if gaps and min(gaps) >= 28 and len({day[:7] for day in days}) == len(dates):
        return "month"
    return "week" if gaps and not any(gap % 7 for gap in gaps) else "day"


def _within_year(label: str) -> int | None:
    """The number of a period that is named without its year: 3 for "3", "W03", "Q3" or "March"."""
    text = loose(label).rstrip(".")
    if (digits := text.lstrip("abcdefghijklmnopqrstuvwxyz ")).isdecimal():
        return int(digits) if len(digits) <= 2 and not month_of(text) else None
    return next((k for k, name in enumerate(MONTHS.split(), 1) if text[2:] and name.startswith(text)), None)


def _join_dates(history: Sheet) -> None:
    """Where the year, the month and the day of the month each have a column."""
    columns = {key(column.header): column for column in history.columns}
    if not {"year", "month", "day"} <= columns.keys() or key(history.taken["day"].header) != "day":
        return
    rows = list(zip(columns["year"].texts, columns["month"].texts, history.cells("day"), strict=True))
    dates = {row: spellings("-".join(map(loose, row))).get("dmy", "") for row in set(rows)}
    if all(dates.values()) and len({row[:2] for row in dates}) > 1:
        for name in ("year", "month"):
            history.take(name, columns[name])
        history.rewrite("day", [dates[row] for row in rows])


def _count_through_years(history: Sheet, kind: str) -> bool:
    """Number the periods from the first, if they start again with each of a column of years."""
    column = next((column for column in history.columns if key(column.header) in YEARS), None)
    within = {label: _within_year(label) for label in history.names("day")}
    if column is None or None in within.values() or "day" not in history:
        return False
    rows = [
        (year, within[label] or 0) for year, label in zip(column.texts, history.cells("day"), strict=True)
    ]
    named = defaultdict(set)
    for year, number in rows:
        named[year].add(number)
    years = sorted(named)
    if all(max(named[first]) < min(named[second]) for first, second in pairwise(years)):
        return False
    history.name("year", column)
    history.names("year")
    whole = _WHOLE_YEAR.get(kind) or max(number for _, number in rows)
    before, count = {}, 0
    for year in years:
        before[year], count = count, count + max(whole, *named[year])
    history.rewrite("day", [str(before[year] + number) for year, number in rows])
    return True


def own_period(history: Sheet) -> str | None:
    """Rewrite the days as dates or numbers, and tell the period that they stand for, if they say."""
    history.names("day")
    if header := key(history.taken["day"].header) if "day" in history else "":
        _join_dates(history)
    labels, kind = list(dict.fromkeys(history.cells("day"))), history.period
    worded = not kind and not spellings(labels[0]) and len(kinds := set(map(period_of, labels))) == 1
    if worded := worded and None not in kinds:
        kind = str(kinds.pop())
    if not _count_through_years(history, kind or header) and worded:
        months = {label: month_of(label) for label in labels}
        days = months if all(months.values()) else {label: str(k + 1) for k, label in enumerate(labels)}
        history.rewrite("day", [str(days[cell]) for cell in history.cells("day")])
    respell_days((history, "day"))
    # A column that the user has named as the day is one.
    named = history.reading.columns.keys() & {"day", f"{history.table}.day"}
    if not kind and not named and header in ("week", "month"):
        kind = header
    if kind in ("date", "month") and not (cells := history.cells("day"))[0].isdecimal():
        step = spacing(dates := sorted(history.names("day")))
        if step in LONG_STEPS:
            numbers = {day: str(k + 1) for k, day in enumerate(dates)}
            history.rewrite("day", [numbers[cell] for cell in cells])
        kind = step if step in LONG_STEPS or kind == "date" else kind
    return kind if kind in IN_A_YEAR else None
