"""The values of `--vary` and `--bands`: a list, in which any entry may be a range."""

import re
from decimal import Decimal
from typing import Any

from netdesign.files.settings import setting_value
from netdesign.models.errors import InputError

MOST_VALUES = 1000
"""In one range. More is surely a slip in its step."""

_NUMBER = r"\s*([-+]?(?:\d+(?:\.\d+)?|\.\d+)(?:e[-+]?\d{1,3})?)\s*(%?)\s*"
_RANGE = re.compile(rf"{_NUMBER}\.\.(?!\.){_NUMBER}(?::{_NUMBER})?", re.ASCII | re.IGNORECASE)
_MEANT_AS_RANGE = re.compile(r"[-+\d.%\s]*\.\.[^/\\]*")


def _expanded(text: str) -> list[str]:
    """Decimals keep 0.1..0.3:0.1 from ending at 0.30000000000000004."""
    if (found := _RANGE.fullmatch(text)) is None:
        if _MEANT_AS_RANGE.fullmatch(text):
            raise InputError("write a range as FIRST..LAST or FIRST..LAST:STEP, such as 1..10 or 0..1:0.25")
        return [text]
    numbers, signs = found.groups()[::2], {sign for sign in found.groups()[1::2] if sign is not None}
    if len(signs) > 1:
        raise InputError("write % after every number of the range, or after none")
    first, last, step = (Decimal(number or 1) for number in numbers)
    if numbers[2] is None and any(end != end.to_integral_value() for end in (first, last)):
        raise InputError("a range of fractions needs a step, such as 0.1..0.5:0.1")
    if not step or (step < 0 and first < last):
        raise InputError("its step never reaches the last value")
    if abs(last - first) >= MOST_VALUES * abs(step):
        raise InputError(f"that is over {MOST_VALUES:,} values; give a larger step, as FIRST..LAST:STEP")
    step, sign = step.copy_sign(last - first), signs.pop()
    return [f"{first + k * step:f}{sign}" for k in range(int((last - first) / step) + 1)]


def varied(name: str, listed: str, flag: str = "") -> list[Any]:
    """A range includes both ends, if its step meets the last.

    >>> varied("max_open", "1..3,10..20:5"), varied("coverage", "90%..80%:5%")
    ([1, 2, 3, 10, 15, 20], [0.9, 0.85, 0.8])
    """
    texts = []
    for entry in map(str.strip, listed.split(",")):
        try:
            texts += _expanded(entry)
        except InputError as error:
            raise InputError(f"{flag or f'--vary {name}='}{entry}: {error}") from None
    return [setting_value(name, text) for text in texts]
