"""Numbers as people write them: with a decimal point or comma, grouped digits, a currency or a percent."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from netdesign.files.tables.currencies import CODES, SIGNS

_CODE = "|".join(CODES)
_CURRENCY = (
    rf"(?:[A-Z]{{0,2}}\$|[{SIGNS}]|USD|EUR|GBP|CHF|CAD|AUD|JPY|CNY|INR|SEK|NOK|DKK|PLN|kr\.?|zł|Kč|Rp|Rs\.?|đ|"
    # MAD4 is more likely an id than four dirhams.
    rf"(?:{_CODE})(?!\d))"
)
_DRESS = re.compile(
    rf"(?P<sign>[-+]?) ?(?P<before>{_CURRENCY})? ?(?P<inner>[-+]?)(?P<digits>[\d.,][\d.,' ]*?)"
    rf"(?P<power>[eE][-+]?\d{{1,4}})? ?(?:(?P<after>{_CURRENCY})|(?P<percent>%))?",
    re.ASCII,
)
_SPACES_AND_SIGNS = str.maketrans(dict.fromkeys("\u00a0\u202f\u2009", " ") | {"−": "-", "–": "-", "’": "'"})
_DEGREES = re.compile(r"([NSEW]?) ?([^°NSEW]+?) ?°? ?([NSEW]?)")
LONGEST = 400


def _form(group: str, mark: str) -> re.Pattern[str]:
    # Groups are of three digits, or as in India of two before the last three.
    whole = rf"\d*|[1-9]\d{{0,2}}(?P<gap>[{group}' ])(?:(?:\d{{3}}(?P=gap))*|(?:\d\d(?P=gap))*)\d{{3}}"
    return re.compile(rf"(?P<whole>{whole})(?:[{mark}](?P<fraction>\d*))?", re.ASCII)


_FORMS = _form(",", "."), _form(".", ",")


class Readings(NamedTuple):
    """What a text means with a decimal point and with a decimal comma. NaN where it means nothing."""

    point: float
    comma: float
    currency: str = ""


NO_NUMBER = Readings(math.nan, math.nan)


def readings(text: str) -> Readings:
    """
    >>> readings("$1,234"), readings("12,5 %").comma
    (Readings(point=1234.0, comma=1.234, currency='$'), 0.125)
    """
    text = text.translate(_SPACES_AND_SIGNS).strip()
    if text.lower() in ("inf", "+inf", "infinity", "∞"):
        return Readings(math.inf, math.inf)
    if text[:1] + text[-1:] == "()":
        text = f"-{text[1:-1].strip()}"
    found = _DRESS.fullmatch(text) if len(text) <= LONGEST else None
    if found is None or (found["sign"] and found["inner"]) or (found["before"] and found["after"]):
        return NO_NUMBER
    values, power = [], int((found["power"] or "e0")[1:]) - 2 * bool(found["percent"])
    for form in _FORMS:
        parts = form.fullmatch(found["digits"])
        whole, fraction = (
            re.sub(r"\D", "", parts[name] or "") if parts else "" for name in ("whole", "fraction")
        )
        spelt = f"{found['sign']}{found['inner']}0{whole}.{fraction}0e{power}"
        values.append(float(spelt) if whole or fraction else math.nan)
    return Readings(values[0], values[1], found["before"] or found["after"] or "")


def signed_degrees(text: str, hemispheres: str) -> str:
    """Turn "74.0° W" into "-74.0". `hemispheres` is "NS" or "EW"; any other text stays as it is."""
    found = _DEGREES.fullmatch(text.upper()) if len(text) <= LONGEST else None
    if found is None or (side := found[1] + found[3]) not in ("", *hemispheres):
        return text
    signed = "-" * (side == hemispheres[1]) + found[2]
    return text if all(map(math.isnan, readings(signed)[:2])) or (side and found[2][0] in "+-−") else signed


def evidence(found: Iterable[Readings]) -> set[str]:
    """The conventions that some of these texts cannot do without."""
    return {
        "comma" if math.isnan(each.point) else "point"
        for each in found
        if math.isnan(each.point) != math.isnan(each.comma)
    }
