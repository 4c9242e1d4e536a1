"""Days as people write them."""

import re
from datetime import date

MONTHS = "january february march april may june july august september october november december"

_TIME = re.compile(
    r"[T ,]+\d\d?:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[ap]m)? ?(?:z|utc|[-+]\d\d:?\d\d)?$", re.IGNORECASE
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]* ", re.IGNORECASE)
_PARTS = re.compile(
    r"(\d{1,4}|[a-z]+)(?:st|nd|rd|th)?([-/., ]+)(\d{1,2}|[a-z]+)(?:st|nd|rd|th)?[-/., ]+(\d{1,4})", re.ASCII
)
_YEAR = r"(?:fy)?(?:(?:19|20)\d\d|'?\d\d)"
_MONTH = "|".join(f"{name[:3]}(?:{name[3:]})?" for name in MONTHS.split()) + "|sept"
_LABELS = {
    "month": rf"{_MONTH}|m(?:onth)? ?\d\d?",
    "week": r"(?:w|wk|week|cw|kw) ?\d{1,3}",
    "quarter": r"q[1-4]",
    "day": r"(?:d|day) ?\d{1,4}",
    "period": r"(?:p|t|period) ?\d{1,4}",
}
WEEK_OF = re.compile(r"^(?:week (?:of|ending)|w/[ce]) ", re.IGNORECASE)


def _iso(year: str, month: str, day: str) -> str | None:
    if not month.isdecimal():
        named = [k for k, name in enumerate(MONTHS.split(), 1) if len(month) >= 3 and name.startswith(month)]
        month = str(named[0]) if named else "0"
    century = 0 if len(year) == 4 else 2000 if year < "70" else 1900
    try:
        return date(century + int(year), int(month), int(day)).isoformat() if len(year) in (2, 4) else None
    except ValueError:
        return None


def spellings(text: str) -> dict[str, str]:
    """What a text means if days come before months ("dmy") and if after ("mdy"), as an ISO date or a number.

    >>> spellings("3/4/2026"), spellings("Mar 4, 2026")["dmy"], spellings("25.12.26 08:00")["mdy"]
    ({'dmy': '2026-04-03', 'mdy': '2026-03-04'}, '2026-03-04', '2026-12-25')
    """
    text = _WEEKDAY.sub("", _TIME.sub("", text[:100])).lower()
    if whole := re.fullmatch(r"(\d{1,8})(?:[.,]0+)?", text, re.ASCII):
        digits = whole[1]
        dmy = mdy = _iso(digits[:4], digits[4:6], digits[6:]) if len(digits) == 8 else str(int(digits))
    elif parts := _PARTS.fullmatch(text):
        first, gap, second, third = parts.groups()
        dmy, mdy = _iso(third, second, first), _iso(third, first, second)
        if len(first) == 4 and first.isdecimal():
            dmy = mdy = _iso(first, second, third)
        elif first.isalpha() or second.isalpha() or gap.strip() == ".":
            # No country puts the month first between full stops.
            dmy = mdy = mdy if first.isalpha() else dmy
    else:
        return {}
    return {order: day for order, day in (("dmy", dmy), ("mdy", mdy)) if day}


def ordinal(day: str) -> int:
    """The position in time of a day that `spellings` gave."""
    return int(day) if day.isdecimal() else date.fromisoformat(day).toordinal()


def month_of(label: str) -> str | None:
    """The first day of a month that is named with its year.

    >>> month_of("Mar-26"), month_of("2026-03"), month_of("3/2026"), month_of("March")
    ('2026-03-01', '2026-03-01', '2026-03-01', None)
    """
    text = label[:50].casefold()
    if found := re.fullmatch(rf"((?:19|20)\d\d)[-/. m]+(\d\d?|{_MONTH})", text):
        year, month = found.groups()
    elif found := re.fullmatch(rf"({_MONTH})[-/. ']*(\d\d|\d{{4}})|(\d\d?)[-/]((?:19|20)\d\d)", text):
        month, year = filter(None, found.groups())
    else:
        return None
    return spellings(f"1 {month} {year}").get("dmy")


def period_of(label: str) -> str | None:
    """What a label names: "date", or a kind of period, such as "week" for 2026-W07."""
    text = label[:50].casefold().replace("_", " ")
    if month_of(text):
        return "month"
    for kind, pattern in _LABELS.items():
        if re.fullmatch(rf"(?:{_YEAR}[-/ ]?)?(?:{pattern})\.?(?:[-/ ,]+{_YEAR})?", text):
            return kind
    if re.fullmatch(r"(?:fy ?)?(?:19|20)\d\d|fy ?\d\d", text):
        return "year"
    days = spellings(WEEK_OF.sub("", text)).values()
    return next(("period" if day.isdecimal() else "date" for day in days), None)
