"""The words that people write where there is no limit."""

import math
from dataclasses import replace

from netdesign.files.tables.headers import key
from netdesign.files.tables.sheet import Sheet

WORDS = frozenset(
    ("unlimited", "nolimit", "none", "inf", "infinite", "infinity", "unbounded", "uncapacitated", "uncapped")
)


def is_unlimited(value: object) -> bool:
    return isinstance(value, str) and value[:1].isalpha() and key(value[:100]) in WORDS


def with_unlimited(sheet: Sheet, name: str) -> bool:
    """Like `Sheet.offers`, for a column in which such a word is then read as infinity."""
    if (column := sheet.find(name)) is not None and any(map(is_unlimited, set(column.cells))):
        sheet.name(name, replace(column, cells=[math.inf if is_unlimited(c) else c for c in column.cells]))
    return sheet.offers(name)
