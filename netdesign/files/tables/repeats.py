"""Why a table has two rows for one thing, and what to do about it without losing either."""

import re
from collections.abc import Sequence

from netdesign.files.tables.column import Column
from netdesign.files.tables.headers import key, known, names_of
from netdesign.files.tables.meanings import NO_PRODUCTS, is_product

MOST_VALUES = 8


def is_period(column: Column) -> bool:
    """Whether it tells years, shorter periods or versions of a plan apart."""
    pattern = r"(?:fiscal|calendar|forecast|plan|planning)?(?:year|yr|fy|quarter|month|week|period|version)"
    return re.fullmatch(pattern, key(column.header)) is not None


def remedy_for(table: str, columns: Sequence[Column], pairs: Sequence[tuple[int, int]]) -> tuple[str, bool]:
    """For these pairs of rows: the advice, and whether it names one cause of them all."""
    differ = [c for c in columns if any(c.texts[first] != c.texts[second] for first, second in pairs)]
    if not differ:
        return "the two are alike, so keep one", False
    ours = known(table) - names_of(table, "product")
    causes = [
        column
        for column in differ
        if all(column.texts[first] != column.texts[second] for first, second in pairs)
        and (is_period(column) or is_product(column.header) or not column.numeric)
        and column.headers is None
        and key(column.header) not in ours
    ]
    if not causes:
        return f"they differ in {differ[0].label!r}, so make one row of them, or tell them apart", False
    cause = min(causes, key=lambda column: not is_period(column))
    values = list(dict.fromkeys(cause.texts))
    shown = ", ".join(values[:MOST_VALUES]) + ", ..." * (len(values) > MOST_VALUES)
    advice = f'choose one with --set only_rows="{cause.label}:{values[0]}"'
    if table == "customers" and not is_period(cause):
        advice = f'add up their demand with --column product="{cause.label}", or {advice}'
    elif is_product(cause.header):
        advice = f"{NO_PRODUCTS}; or give one row for all products, or {advice}"
    elif not is_period(cause):
        advice = "the model has one value for both, so make one row of them"
    return f"they differ in {cause.label!r} ({shown}); {advice}", True
