"""The span of a history. One mistyped year, or months counted as numbers, would stretch it many times."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from datetime import date
from itertools import pairwise
from statistics import median_low
from typing import NamedTuple

import numpy as np

from netdesign.files.tables.dates import ordinal
from netdesign.files.tables.sheet import Sheet
from netdesign.models.arrays import Bools
from netdesign.models.errors import InputError

LONG_GAP, USUAL_GAPS, ENDLESS_GAP = 180, 10, 3650
"""A few days lie astray beyond a gap of this many, and of this many times the usual one. Any number do
beyond the last."""

_CODES = {
    r"(?:19|20)\d\d(?:0[1-9]|[1-4]\d|5[0-3])": 100,
    r"\d\d(?:0[1-9]|[1-4]\d|5[0-3])|\d\d(?:0[1-9]|1[0-2])[0-3]\d": 100,
    r"(?:19|20)\d\d[0-3]\d\d": 1000,
    r"(?:19|20)\d\d[1-4]": 10,
}
"""A year with a month or week, in full and in short; with a day of the year; with a quarter. Each with the
step at which its last part starts again."""


DAYS = {"week": 7, "month": 30}


class Coded(NamedTuple):
    period: str
    every: list[str]
    """From the first that is named to the last."""


def _outliers(rows: Counter[int]) -> set[int]:
    days = sorted(rows)
    gaps = [b - a for a, b in pairwise(days)]
    long = min(max(LONG_GAP, USUAL_GAPS * median_low(gaps or [0])), ENDLESS_GAP)
    groups = np.split(days, [k + 1 for k, gap in enumerate(gaps) if gap > long])
    main = max(groups, key=lambda group: (len(group), sum(rows[day] for day in group.tolist())))
    few = max(2, len(main) // 10)
    return {
        day
        for group in groups
        if group is not main
        and (len(group) <= few or max(group[0] - main[-1], main[0] - group[-1]) > ENDLESS_GAP)
        for day in group.tolist()
    }


def stray_days(sheets: Sequence[Sheet], coded: Coded | None = None) -> Iterator[tuple[Sheet, Bools, str]]:
    """For each table that has any: its rows whose day lies far from the rest, and where the rest lie."""
    named = Counter(cell for sheet in sheets for cell in sheet.cells("day"))
    when = {day: DAYS[coded.period] * coded.every.index(day) if coded else ordinal(day) for day in named}
    strays = _outliers(Counter({when[day]: count for day, count in named.items()}))
    if wrong := {day for day in named if when[day] in strays}:
        rest = sorted(named.keys() - wrong, key=ordinal)
        for sheet in sheets:
            if (marked := np.array([cell in wrong for cell in sheet.cells("day")])).any():
                yield sheet, marked, f"the other days run from {rest[0]} to {rest[-1]}"


def refuse_stray_days(sheets: Sequence[Sheet], remedy: str, coded: Coded | None = None) -> None:
    for sheet, marked, rest in list(stray_days(sheets, coded)):
        sheet.refuse(marked, "day", f"{rest}; mend it, or if it is right, {remedy}")
        usual = sheet.cells("day")[int(marked.argmin())]
        sheet.rewrite(
            "day", [usual if far else day for far, day in zip(marked, sheet.cells("day"), strict=True)]
        )


def _code(days: Collection[str]) -> int | None:
    """Which of `_CODES` the numbers follow, if they pass the end of its year or month."""
    for k, (pattern, step) in enumerate(_CODES.items()):
        if all(re.fullmatch(pattern, day) for day in days) and len({int(day) // step for day in days}) > 1:
            return k
    return None


def refuse_coded(sheet: Sheet, days: Collection[str], remedy: str) -> None:
    if _code(days) is not None:
        raise InputError(
            f"{sheet.path}: the days {min(days)} to {max(days)} look like years joined to months, weeks "
            f"or days, which cannot be counted like numbers; write dates, or {remedy}"
        )


def coded_periods(days: Collection[str], period: str | None = None) -> Coded | None:
    """For numbers such as 202511 that pass a year's end."""
    if _code(days) != 0:
        return None
    last_part = max(int(day) % 100 for day in days)
    weekly = last_part > 12 or period == "week"
    years, first, last = range(int(min(days)[:4]), int(max(days)[:4]) + 1), min(days), max(days)
    counts = {year: date(year, 12, 28).isocalendar().week if weekly else 12 for year in years}
    every = {f"{year}{k:02}" for year in years for k in range(1, counts[year] + 1)} | set(days)
    return Coded("week" if weekly else "month", sorted(code for code in every if first <= code <= last))
