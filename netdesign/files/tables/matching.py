"""Which of a table's columns goes by one of our names."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from netdesign.files.tables.column import Column
from netdesign.files.tables.headers import HEADERS, LAST_RESORTS, RANKED, key, names_of, suffix_of
from netdesign.files.tables.measures import fits
from netdesign.files.tables.reading import Reading
from netdesign.files.tables.units import Unit, looks_scaled, parse
from netdesign.models.errors import InputError, unknown

UNNAMED = ("", "unnamed0")
"""What pandas and R leave above a column of ids."""


def _candidates(table: str, name: str, columns: Sequence[Column], reading: Reading) -> Iterator[list[Column]]:
    """The likeliest first."""
    mapped, others = reading.columns, HEADERS.get(table, {}).get(name, "").split()
    if chosen := mapped.get(f"{table}.{name}") or mapped.get(name):
        yield [c for c in columns if c.header == chosen][:1]
        yield [c for c in columns if key(c.header) == key(chosen)]
    elsewhere = {key(h) for own, h in mapped.items() if own.rpartition(".")[0] in ("", table)}
    free = {column: key(column.header) for column in columns if key(column.header) not in elsewhere}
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


def search(
    table: str, name: str, columns: Sequence[Column], reading: Reading, lenient: bool
) -> Column | None:
    """Unless `lenient`, a header that the user has named for this table must be there."""
    asked, headers, path = (
        reading.columns.get(f"{table}.{name}"),
        [c.header for c in columns],
        columns[0].grid.name,
    )
    if asked is not None and not lenient and key(asked) not in map(key, headers):
        raise InputError(f"{path}: for {name}, {unknown('column', asked, headers)}")
    found = next(filter(None, _candidates(table, name, columns, reading)), [])
    if len(found) > 1 and name not in RANKED:
        found = [column for column in found if not column.wordy] or found
        found = [column for column in found if not looks_scaled(column.header)] or found
    if len(found) > 1:
        raise InputError(
            f"{path}: the columns {found[0].header!r} and {found[1].header!r} could both be "
            f"{name}; rename one, or choose with --column {table}.{name}=HEADER"
        )
    return found[0] if found else None
