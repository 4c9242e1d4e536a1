"""Which of a table's columns goes by one of our names."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from netdesign.files.tables.addends import addends, summed
from netdesign.files.tables.blocks import repeated_header
from netdesign.files.tables.column import Column
from netdesign.files.tables.headers import HEADERS, LAST_RESORTS, OWNERS, RANKED, key, names_of, suffix_of
from netdesign.files.tables.meanings import NO_PRODUCTS, is_product
from netdesign.files.tables.measures import fits
from netdesign.files.tables.reading import Reading
from netdesign.files.tables.units import Unit, looks_scaled, parse, unbracketed
from netdesign.models.errors import InputError, unknown

UNNAMED = ("", "unnamed0")
"""What pandas and R leave above a column of ids."""


def headers_in(chosen: str, columns: Sequence[Column]) -> list[str]:
    """The header that a user has named, or those that a plus sign joins into a sum."""
    whole = "+" not in unbracketed(chosen) or any(key(c.header) == key(chosen) for c in columns)
    return [chosen] if whole else [header.strip() for header in chosen.split("+")]


def _called(header: str, columns: Sequence[Column]) -> list[Column]:
    exact = [column for column in columns if column.header == header]
    return _distinct(exact) or [column for column in columns if key(column.header) == key(header)]


def _distinct(columns: Sequence[Column]) -> list[Column]:
    """Without those that only repeat an earlier one."""
    return [c for k, c in enumerate(columns) if not any(c.repeats(earlier) for earlier in columns[:k])]


def _candidates(table: str, name: str, columns: Sequence[Column], reading: Reading) -> Iterator[list[Column]]:
    """The likeliest first."""
    others = HEADERS.get(table, {}).get(name, "").split()
    if chosen := reading.named(table, name):
        parts = [_called(header, columns) for header in headers_in(chosen, columns)]
        if len(parts) > 1 and all(len(own) == 1 for own in parts):
            yield [summed([own[0] for own in parts])]
        yield max(parts, key=len) * all(parts)
    mapped = (h for own, h in reading.columns.items() if own.rpartition(".")[0] in ("", table))
    elsewhere = {key(header) for each in mapped for header in headers_in(each, columns)}
    free = {column: key(column.header) for column in columns if key(column.header) not in elsewhere}
    if added := addends(table, name, list(free), reading):
        yield [summed(added)]
    for words in [[key(name)], *([[word] for word in others] if name in RANKED else [others])]:
        yield [column for column, spelt in free.items() if spelt in words]
    if name == "id" or (table, name) == ("today", "customer"):
        yield [column for column in columns[:1] if free.get(column) in UNNAMED]
    elif name not in RANKED and len(name) > 1:
        ends = {column: suffix_of(column.header, names_of(table, name)) for column in free}
        yield [
            replace(column, unit=f"{column.unit} {end}".strip(" _"))
            for column, end in ends.items()
            if end and (unit := parse(end)) != Unit() and fits(table, name, unit) and column.numeric
        ]
    for word in LAST_RESORTS.get((table, name), "").split():
        yield [column for column, spelt in free.items() if spelt == word]
    if name in HEADERS.get(table, ()) and name not in RANKED:
        owners, names = OWNERS.get(table, "").split(), names_of(table, name)
        yield [
            column
            for column, spelt in free.items()
            if any(names & {spelt.removeprefix(owner), spelt.removesuffix(owner)} for owner in owners)
        ]


def _doubt(table: str, name: str, found: Sequence[Column], columns: Sequence[Column]) -> str:
    """The complaint about two columns that could both be one of ours."""
    first, second = found[:2]
    if first.grid.name != second.grid.name:
        return (
            f"{name} is given twice: as {first.header!r} in {first.grid.name}, and as {second.header!r} in "
            f"{second.grid.name}. Say in their headers what each is, or leave one out with "
            f'--set ignore_columns="{second.grid.name}:{second.header}"'
        )
    if first.header == second.header:
        return repeated_header(name, first, second, columns)
    choose = f"rename one, or choose with --column {table}.{name}=HEADER"
    dated = any(re.search(r"(?:19|20)\d\d", column.header) for column in found)
    if not dated and (name in ("demand", "amount", "capacity") or name.endswith("cost")):
        choose += f', or add them up with --column {table}.{name}="{"+".join(c.header for c in found)}"'
    if name != "demand" and any(is_product(column.header) for column in found):
        choose = f"{NO_PRODUCTS}; or {choose}"
    both = f"{first.header!r} and {second.header!r}"
    return f"{first.grid.name}: the columns {both} could both be {name}; {choose}"


def search(
    table: str, name: str, columns: Sequence[Column], reading: Reading, lenient: bool
) -> Column | None:
    """Unless `lenient`, a header that the user has named for this table must be there."""
    asked, headers = reading.columns.get(f"{table}.{name}"), [c.header for c in columns]
    for header in headers_in(asked, columns) if asked is not None and not lenient else ():
        if key(header) not in map(key, headers):
            raise InputError(f"{columns[0].grid.name}: for {name}, {unknown('column', header, headers)}")
    found = next(filter(None, _candidates(table, name, columns, reading)), [])
    if len(found) > 1 and name not in RANKED:
        found = [column for column in found if not column.wordy] or found
        found = [column for column in found if not looks_scaled(column.header)] or found
    if len(found) > 1:
        raise InputError(_doubt(table, name, found, columns))
    return found[0] if found else None
