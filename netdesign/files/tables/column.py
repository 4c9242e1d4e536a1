"""One column of a table, and how its cells become text and numbers."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import numpy as np

from netdesign.files.tables.grid import Cell, Grid
from netdesign.files.tables.numbers import Readings, readings
from netdesign.files.tables.units import currency_in
from netdesign.files.tables.usage import Origin
from netdesign.files.tables.workbook_xml import reference
from netdesign.models.arrays import Floats
from netdesign.models.output import unguarded

SAMPLE = 200

_NOT_PLAIN = re.compile(r"[^0-9.,eE+\-\n]")


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.0f}" if cell.is_integer() else repr(cell)


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or not all(map(math.isnan, readings(cell)[:2]))


@dataclass(eq=False)
class Column:
    header: str
    cells: Sequence[Cell]
    lines: Sequence[int]
    grid: Grid
    headers: Sequence[str] | None = None
    """Of each cell, where a wide table was made long."""
    unit: str = ""
    """From a row of units, or from the end of the header."""
    margin: str = ""
    """The table's titles and notes."""
    position: int | None = None
    """In the grid."""
    files: Sequence[str] | None = None
    """Of each cell, where the rows come from several."""
    added: tuple["Column", ...] = ()
    """Those whose numbers are added to its own."""
    is_addend: bool = False
    """Whether it was taken as a part of a sum, if only as the one part."""
    scaled_apart: bool = False
    """Whether it states another unit than the first part of its sum, whose scale is then not its own."""

    origin: Origin = ("", None, "")
    """By which the record of usage knows it, and every copy of it."""

    def __post_init__(self) -> None:
        # Opened as another table, a column may make another header of the same rows.
        if not any(self.origin):
            self.origin = self.grid.source, self.position, self.header * (self.position is None)

    @property
    def parts(self) -> tuple["Column", ...]:
        return self, *self.added

    @property
    def letter(self) -> str:
        return reference((1, self.position or 0))[:-1]

    @property
    def label(self) -> str:
        return self.header or self.letter

    def file(self, row: int) -> str:
        return self.grid.name if self.files is None else self.files[row]

    def place(self, row: int) -> str:
        header = self.header if self.headers is None else self.headers[row]
        return f"{self.file(row)}, row {self.lines[row]}, column {header or '1'}"

    @cached_property
    def texts(self) -> Sequence[str]:
        texts = list(map(as_text, self.cells))
        return list(map(unguarded, texts)) if "'" in "".join(texts) else texts

    @cached_property
    def plain(self) -> tuple[Floats, str] | None:
        """The numbers and their mark, quickly, if no cell has more than digits and one kind of mark.

        The mark is "point", "comma", or "" if no text has one. It may yet turn out to part thousands.
        """
        text, cells = "\n".join([cell for cell in self.cells if isinstance(cell, str)]), self.cells
        if _NOT_PLAIN.search(text) or ("." in text and "," in text):
            return None
        if "," in text:
            cells = [cell.replace(",", ".") if isinstance(cell, str) else cell for cell in cells]
        try:
            values = np.array([math.nan if cell == "" else float(cell) for cell in cells])
        except ValueError:
            return None
        return values, "comma" if "," in text else "point" if "." in text else ""

    @cached_property
    def meanings(self) -> dict[Cell, Readings]:
        """Of each distinct cell."""
        return {c: readings(c) if isinstance(c, str) else Readings(c, c) for c in dict.fromkeys(self.cells)}

    @cached_property
    def percentages(self) -> bool:
        return self.plain is None and any(isinstance(cell, str) and "%" in cell for cell in self.meanings)

    @cached_property
    def currency(self) -> str:
        """That its header, its unit or its first cells name."""
        texts = islice((cell for cell in self.cells if cell and isinstance(cell, str)), SAMPLE)
        in_cells = (readings(text).currency for text in texts)
        return currency_in(f"{self.header} ({self.unit})") or next(filter(None, in_cells), "")

    @cached_property
    def numeric(self) -> bool:
        """Whether any cell is a number."""
        return any(map(is_number, dict.fromkeys(self.cells)))

    @cached_property
    def wordy(self) -> bool:
        """Whether it holds words, and nothing that even begins like a number."""
        cells = [cell for cell in dict.fromkeys(self.cells) if cell != ""]
        return bool(cells) and not self.numeric and all(str(cell)[0].isalpha() for cell in cells)

    def repeats(self, other: "Column") -> bool:
        """Whether it says the same, in the same unit."""
        if len({(each.header.casefold(), each.unit, len(each.cells)) for each in (self, other)}) > 1:
            return False
        pairs = zip(self.cells, other.cells, strict=True)
        return all(a == b or self.meanings[a].point == other.meanings[b].point for a, b in pairs)

    def picked(self, rows: Sequence[int]) -> "Column":
        """With these rows, where −1 is an empty one."""
        cells, lines = (*self.cells, ""), (*self.lines, 0)
        headers, files = (own and [own[k] for k in rows] for own in (self.headers, self.files))
        added = tuple(part.picked(rows) for part in self.added)
        return replace(
            self,
            cells=[cells[k] for k in rows],
            lines=[lines[k] for k in rows],
            headers=headers,
            files=files,
            added=added,
        )
