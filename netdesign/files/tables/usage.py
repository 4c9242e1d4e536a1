"""The account of every table, column and row that was given, and of which were used."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

Origin: TypeAlias = tuple[str, int | None, str]
"""A column's source, and position or else header. A file that is several tables has one account."""


class Given(NamedTuple):
    """A file of a folder, or a sheet of a workbook."""

    path: str
    name: str
    """By which it is ignored."""
    width: Callable[[], int]
    """The cells in its fullest row: 0 if it is empty, and 1 if it is mere text."""


class LeftOut(NamedTuple):
    path: str
    lines: tuple[int, ...]
    why: str
    remedy: str
    """Only for rows that may change the answer."""


def is_named(name: str, *spellings: str) -> bool:
    """Whatever its case. A list on the command line is cut at commas, so a name may go without its own."""
    own, *others = (re.sub(r"[\s,]+", " ", text.casefold()).strip() for text in (name, *spellings))
    return own in others


@dataclass
class Usage:
    """Readers enter what they open and what they use. `review` names the rest."""

    tables: dict[str, Given] = field(default_factory=dict)
    """By source."""
    opened: set[str] = field(default_factory=set)
    """The sources that were read, whose columns then answer for them."""
    columns: dict[Origin, tuple[list[str], Any]] = field(default_factory=dict)
    """Each `Column`, after the tables as which it was opened."""
    used: set[Origin] = field(default_factory=set)
    excused: dict[str | Origin, str] = field(default_factory=dict)
    """Why a table or a column need not be used: the user has ignored or replaced it."""
    rows: dict[LeftOut, None] = field(default_factory=dict)

    def enter(self, table: str, columns: Iterable[Any]) -> None:
        for column in columns:
            self.opened.add(column.origin[0])
            tables, _ = self.columns.setdefault(column.origin, ([], column))
            tables += [table] * (table not in tables)

    def use(self, *columns: Any) -> None:
        self.used.update(part.origin for column in columns for part in column.parts)

    def leave_out(self, path: str, lines: Sequence[int], why: str, remedy: str = "") -> None:
        if len(lines):
            self.rows[LeftOut(path, tuple(sorted(set(lines))), why, remedy)] = None

    def unused_tables(self) -> dict[str, Given]:
        return {source: given for source, given in self.tables.items() if source not in self.opened}

    def unused_columns(self) -> list[tuple[list[str], Any]]:
        return [entry for origin, entry in self.columns.items() if origin not in self.used]
