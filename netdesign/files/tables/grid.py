"""Rows of cells, from delimited or aligned text, a workbook's sheet, or a data frame."""

import csv
import datetime
import io
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import islice, pairwise, zip_longest
from numbers import Integral, Real
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from netdesign.files.tables.reading import Reading
from netdesign.files.tables.workbook_xml import Markup, Place, cells_spanned, markup_of
from netdesign.files.text import MOST_BYTES, check_size, read_text
from netdesign.models.errors import InputError, TooLargeError, unknown
from netdesign.models.memory import collector_paused

Cell: TypeAlias = str | float
"""A float is a number that its source stored as one."""

MOST_CELLS, MOST_COLUMNS, MOST_UNPACKED = 200_000_000, 50_000, 2_000_000_000
HEAD = 50
"""The header is sought among this many rows."""

DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
FRAME, SHEET = "a data frame", "a workbook's sheet"
WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")


class Grid(NamedTuple):
    name: str
    """For messages."""
    rows: list[list[Cell]]
    """Those that are not blank."""
    lines: list[int]
    form: str
    """How it was stored, in words."""
    decimal: str | None
    """The convention to assume when the cells do not tell."""
    merged: Sequence[tuple[Place, Place]] = ()
    """The first and the last cell of each merged range."""
    markup: Markup | None = None
    source: str = ""
    """The same for one file, sheet or frame, by whatever name and however often it is opened."""

    @property
    def title(self) -> str:
        """The sheet's name, or the file's without its suffix."""
        name = self.name.partition("!")[0]
        return name.rpartition(":")[2] if self.form == SHEET else Path(name).stem * (self.form != FRAME)


class Uncalculated(str):
    """A formula that has no result."""


class ErrorCell(str):
    """A cell with an error, such as #N/A. It is empty."""


def _gathered(
    name: str, rows: Iterable[tuple[int, list[Any]]], form: str, decimal: str | None, source: str
) -> Grid:
    grid, width = Grid(name, [], [], form, decimal, source=source), 0
    with collector_paused():
        for line, row in rows:
            if row.count("") < len(row):
                grid.rows.append(row)
                grid.lines.append(line)
                width = max(width, len(row))
                if width > MOST_COLUMNS or width * len(grid.rows) > MOST_CELLS:
                    raise _too_large(name)
    return grid


def source_of(path: Path, sheet: str = "") -> str:
    return f"{path.resolve()}:{sheet}"


def _too_large(name: str) -> TooLargeError:
    return TooLargeError(f"{name} is beyond the limits of {MOST_COLUMNS:,} columns and {MOST_CELLS:,} cells")


def columns_of(rows: list[list[Cell]]) -> list[Sequence[Cell]]:
    with collector_paused():
        return list(zip_longest(*rows, fillvalue=""))


def _split(name: str, text: str, delimiter: str, strict: bool) -> Iterator[tuple[int, list[Any]]]:
    reader, line = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict), 1
    try:
        for row in reader:
            yield line, list(map(str.strip, row))
            line = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise InputError(f"{name}, row {line}: {error}; check its quotation marks") from None


def _aligned(text: str) -> Iterator[tuple[int, list[Any]]]:
    """Columns that spaces line up. They part where no row below the first has any text."""
    lines = [(k, line.rstrip()) for k, line in enumerate(text.expandtabs().split("\n"), 1) if line.strip()]
    inked = set[int]().union(*({m.start() for m in re.finditer(r"\S", line)} for _, line in lines[1:]))
    header, cuts = lines[0][1].ljust(max(inked, default=0) + 2), [0]

    def merit(k: int) -> tuple[bool, ...]:
        """Of a place to cut the header, whose words may reach over the gap and even touch."""
        return (
            header[k - 1 : k + 1] == "  ",
            header[k - 1].islower() and header[k].isupper(),
            header[k] == " ",
        )

    for end, start in pairwise(sorted(inked)):
        if start - end > 2:
            cuts.append(max(range(end + 1, start + 1), key=merit))
    for k, line in lines:
        yield k, [line[a:b].strip() for a, b in pairwise([*cuts, None])]


@contextmanager
def _long_cells() -> Iterator[None]:
    before = csv.field_size_limit(MOST_BYTES)
    try:
        yield
    finally:
        csv.field_size_limit(before)


@_long_cells()
def from_text(path: Path, reading: Reading, hits: Callable[[Sequence[Cell]], int]) -> Grid:
    """`hits` counts the known headers in a row. The delimiter that shows most of them is taken."""
    text, name = read_text(path, reading.encoding, reading.assumed), str(path)
    head = text[:2_000_000]

    def merit(delimiter: str) -> tuple[int, int]:
        rows = list(islice((row for _, row in _split(name, head, delimiter, False) if any(row)), HEAD))
        widths = sorted(map(len, rows)) or [0]
        usual = widths[len(widths) // 2]
        return max(map(hits, rows), default=0), usual if usual in map(len, rows[:5]) and usual == widths[
            -1
        ] else usual > 1

    delimiter = max(DELIMITERS, key=merit)
    if declared := re.match(r'"?sep=(.)"?\n', text):
        delimiter, text = declared[1], text[declared.end() - 1 :]
    elif merit(delimiter)[0] < 2 and head.strip() and hits(next(_aligned(head[:100_000]))[1]) >= 2:
        return _gathered(name, _aligned(text), "aligned with spaces", None, source_of(path))
    form = f"separated by {DELIMITERS.get(delimiter, repr(delimiter))}"
    rows = _split(name, text, delimiter, True)
    return _gathered(name, rows, form, "point" if delimiter == "," else None, source_of(path))


def _cell(value: Any) -> Cell:
    """A typed value as a cell. An integer becomes text, since a float would round a long id."""
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, float):
        return "" if value != value else float(value)
    if isinstance(value, datetime.date):
        return "" if value != value else value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, Real) and not isinstance(value, Integral):
        return _cell(float(str(value)))
    return "" if value is None or type(value).__name__ == "NAType" else str(value)


def from_frame(name: str, frame: Any) -> Grid:
    """From a pandas frame, whose index counts if it has a name or holds text, or from columns by name."""
    if not isinstance(frame, Mapping):
        named = any(frame.index.names) or frame.index.dtype.kind not in "iu"
        frame = frame.rename_axis(frame.index.name or "id") if named and frame.index.nlevels == 1 else frame
        frame = frame.reset_index(allow_duplicates=True) if named else frame
    headers, columns = zip(*frame.items(), strict=True) if len(frame.keys()) else ((), ())
    if not all(hasattr(column, "__len__") and len(column) == len(columns[0]) for column in columns):
        raise InputError(f"{name}: its columns must be lists of one length")
    rows = ([_cell(value) for value in row] for row in (headers, *zip(*columns, strict=True)))
    grid = _gathered(name, enumerate(rows, 1), FRAME, "point", "")
    return grid._replace(source=str(hash(tuple(map(tuple, grid.rows)))))


class Workbook:
    def __init__(self, path: Path) -> None:
        from python_calamine import CalamineWorkbook, SheetVisibleEnum

        self.path = path
        check_size(path)
        with self._unreadable():
            self._check_unpacked()
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(path.read_bytes()))
        self.hidden = {s.name for s in self._book.sheets_metadata if s.visible != SheetVisibleEnum.Visible}
        self.sheets: list[str] = sorted(self._book.sheet_names, key=self.hidden.__contains__)
        """The hidden ones last."""

    @contextmanager
    def _unreadable(self) -> Iterator[None]:
        try:
            yield
        except (InputError, KeyboardInterrupt, MemoryError):
            raise
        except BaseException as error:
            # A damaged file can make the library panic, and that is no Exception.
            raise InputError(
                f"{self.path} is no workbook that can be read ({error}); save it again as xlsx"
            ) from None

    def _check_unpacked(self) -> None:
        """A small file can unpack to gigabytes, or name one far cell, which costs all the cells before it."""
        if not zipfile.is_zipfile(self.path):
            return
        with zipfile.ZipFile(self.path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED:
                raise TooLargeError(
                    f"{self.path} unpacks to more than {MOST_UNPACKED / 1e9:g} GB; save it as CSV"
                )
            for member in archive.namelist():
                data = archive.read(member) if member.startswith("xl/worksheets/") else b""
                if cells_spanned(data, MOST_CELLS) > MOST_CELLS:
                    raise _too_large(str(self.path))

    def grid(self, sheet: str) -> Grid:
        spelt = {name.casefold(): name for name in self.sheets} | {name: name for name in self.sheets}
        if (name := spelt.get(sheet) or spelt.get(sheet.casefold())) is None:
            raise InputError(f"{self.path}: {unknown('sheet', sheet, self.sheets)}")
        with self._unreadable():
            found, markup = self._book.get_sheet_by_name(name), self._markup(name)
            with collector_paused():
                rows = [[_cell(value) for value in row] for row in found.to_python(skip_empty_area=False)]
            merged = [((a + 1, b), (c + 1, d)) for (a, b), (c, d) in found.merged_cell_ranges or ()]
        marks: dict[Place, str] = {}
        if markup is not None:
            marks = {place: ErrorCell() for place in markup.errors}
            marks |= {place: Uncalculated(text) for place, text in markup.uncalculated.items()}
        width = max(map(len, rows[:1]), default=0)
        width = max([width, *(column + 1 for _, column in marks)])
        for (line, column), mark in marks.items():
            rows += ([] for _ in range(line - len(rows)))
            rows[line - 1] += [""] * (width - len(rows[line - 1]))
            rows[line - 1][column] = mark
        grid = _gathered(
            f"{self.path}:{name}",
            enumerate(rows, 1),
            SHEET,
            "point",
            source_of(self.path, name),
        )
        return grid._replace(merged=merged, markup=markup)

    def width(self, sheet: str) -> int:
        """The cells in its fullest row."""
        with self._unreadable():
            rows = self._book.get_sheet_by_name(sheet).to_python(nrows=HEAD)
        return max((len(row) - row.count("") for row in rows), default=0)

    def _markup(self, sheet: str) -> Markup | None:
        if not zipfile.is_zipfile(self.path):
            return None
        with zipfile.ZipFile(self.path) as archive:
            return markup_of(archive, sheet)


def is_workbook(path: Path) -> bool:
    """By its first bytes: programs also save plain text under the name of a workbook."""
    try:
        with path.open("rb") as file:
            return file.read(4) in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
    except OSError:
        return False
