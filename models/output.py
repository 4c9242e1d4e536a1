"""Writing files so that a failure never leaves half of one, or destroys the one before."""

import csv
import io
import json
import os
import re
import shutil
import uuid
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Any

from netdesign.models.errors import InputError

# The command line imports this before it shows its help, which must not wait for NumPy.
if TYPE_CHECKING:
    from netdesign.models.protocols import Table

_FORMULA, _NUMBER = re.compile(r"'*[=+\-@\t\r]"), re.compile(r"[-+]\d+(\.\d+)?", re.ASCII)
_INNER_FORMULA = re.compile(r"""([;\t\n\r])(?=['"]*[=+\-@])""")
"""Where a spreadsheet that splits at semicolons or tabs, and so misses the quotes, would begin a formula."""

_INNER_GUARD = re.compile(r"""([;\t\n\r])'(?=['"]*[=+\-@])""")

BYTE_ORDER_MARK = "\ufeff"
"""Without it, Excel on Windows takes UTF-8 for the local code page."""

IF_LOCKED = "if it is open in Excel or another program, close it"

XLSX_ROWS = 1_048_575

XLSX_CHARACTERS = 32_767
"""In one cell. One beyond the basic plane, such as an emoji, counts twice."""


def _probe(folder: Path) -> None:
    """Make and remove one file in the folder, or in the nearest one above it that exists.

    `tempfile` will not do: on Windows it takes a refusal for a name in use, and tries two billion more.
    """
    existing = next((path for path in (folder, *folder.absolute().parents) if path.exists()), folder)
    probe = existing / f".{uuid.uuid4().hex[:8]}.tmp"
    probe.touch(exist_ok=False)
    # A virus scanner may hold a new file for a moment.
    with suppress(OSError):
        probe.unlink()


def can_write(folder: Path) -> bool:
    """Whether files can be made in the folder, or the folder itself if it is not there yet."""
    try:
        _probe(folder)
    except OSError:
        return False
    return True


def check_writable(folder: Path) -> None:
    """Fail before a long solve rather than after it."""
    try:
        _probe(folder)
    except OSError as error:
        raise InputError(f"cannot write into {folder}: {error.strerror}") from None


def in_the_way(path: Path) -> InputError:
    return InputError(
        f"{path} is in the way: netdesign did not write it, or it was changed since; "
        "move it, or write somewhere else"
    )


def _stage(temporary: Path, content: str | bytes) -> None:
    temporary.parent.mkdir(parents=True, exist_ok=True)
    temporary.write_bytes(content.encode() if isinstance(content, str) else content)
    # Some file systems report a full disk only now.
    with temporary.open("r+b") as file:
        os.fsync(file)


def _beside(path: Path) -> Path:
    return path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.tmp")


def _undo(changed: Iterable[Path], copies: dict[Path, Path]) -> None:
    """Put back what was there. A copy that cannot go back is taken out of `copies`, so that it is kept."""
    for path in changed:
        with suppress(OSError):
            if path in copies:
                copies.pop(path).replace(path)
            else:
                path.unlink()


def write_files(contents: Mapping[Path, str | bytes], replacing: Iterable[Path] = ()) -> None:
    """Write all the files, and remove those of `replacing` that are not among them; or else change nothing.

    Each is written beside its target and then moved into place. If one cannot be, as when Excel has it open
    on Windows, those before it are put back. An `OSError` names the target.
    """
    staged = {path: _beside(path) for path in contents}
    targets = [*contents, *sorted(path for path in set(replacing) - set(contents) if os.path.lexists(path))]
    # The last is never put back.
    copies = {path: _beside(path) for path in targets[:-1] if os.path.lexists(path)}
    changed: list[Path] = []
    try:
        for path, content in contents.items():
            _stage(staged[path], content)
        for path, copy in copies.items():
            shutil.copy2(path, copy, follow_symlinks=False)
        for path in targets:
            if path in staged:
                staged[path].replace(path)
            else:
                path.unlink(missing_ok=True)
            changed.append(path)
    except OSError as error:
        advice = f" ({IF_LOCKED})" * (isinstance(error, PermissionError) and os.path.lexists(path))
        raise OSError(error.errno, f"{error.strerror or error}{advice}", str(path)) from None
    finally:
        if changed != targets:
            _undo(changed, copies)
        for temporary in (*staged.values(), *copies.values()):
            with suppress(OSError):
                temporary.unlink()


def json_text(data: Any) -> str:
    """Standard JSON, which has no infinity and no NaN. Those become null."""
    dump = partial(json.dumps, default=lambda scalar: scalar.item())
    try:
        return dump(data, allow_nan=False)
    except ValueError:
        return dump(json.loads(dump(data), parse_constant=lambda _: None))


def guarded(cell: object) -> object:
    """Put an apostrophe before any part of a text that a spreadsheet would run as a formula.

    >>> guarded("=1+1"), guarded("x;=1+1"), guarded("-5")
    ("'=1+1", "x;'=1+1", '-5')
    """
    if not isinstance(cell, str):
        return cell
    text = _INNER_FORMULA.sub(r"\1'", cell) if _INNER_FORMULA.search(cell) else cell
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def unguarded(text: str) -> str:
    if "'" not in text:
        return text
    leading = text[0] == "'" and _FORMULA.match(text) and not _NUMBER.fullmatch(text[1:])
    return _INNER_GUARD.sub(r"\1", text[1:] if leading else text)


def csv_text(table: "Table", for_excel: bool = False) -> str:
    """A table as CSV, with `guarded` text. Floats keep every digit. `for_excel` adds a byte-order mark."""
    text = io.StringIO()
    text.write(BYTE_ORDER_MARK * for_excel)
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(guarded, table))
    writer.writerows(zip(*(map(guarded, column) for column in table.values()), strict=True))
    return text.getvalue()


def csv_rows(data: bytes) -> Iterator[list[str]]:
    """The cells of what `csv_text` wrote, as they were before it guarded them."""
    rows = csv.reader(io.StringIO(data.decode("utf-8-sig"), newline=""))
    return (list(map(unguarded, row)) for row in rows)


def holds_table(data: bytes, table: "Table") -> bool:
    """Whether `csv_text` wrote this of the table, in any release, for Excel or not."""
    ours = csv_text(table).encode()
    with suppress(ValueError, csv.Error):
        return data.removeprefix(BYTE_ORDER_MARK.encode()) == ours or [*csv_rows(data)] == [*csv_rows(ours)]
    return False


def _pieces(cell: Any) -> list[Any]:
    if not isinstance(cell, str) or not cell:
        return [cell]
    size = XLSX_CHARACTERS // (1 if max(cell) <= "\uffff" else 2)
    return [cell[start : start + size] for start in range(0, len(cell), size)]


def _continued(name: str, table: "Table") -> "Table":
    """The table, with further columns for the rest of any text that is too long for a cell."""
    more: dict[str, Sequence[Any]] = {}
    for header, column in table.items():
        if any(isinstance(cell, str) and 2 * len(cell) > XLSX_CHARACTERS for cell in column):
            first, *rest = zip_longest(*map(_pieces, column), fillvalue="")
            more |= {header: first} | {f"{header} (part {k})": part for k, part in enumerate(rest, 2)}
            if rest:
                warnings.warn(
                    f"sheet {name}, column {header}: a text passes the {XLSX_CHARACTERS:,} characters "
                    f"that a cell holds, and goes on in the column '{header} (part 2)'",
                    stacklevel=4,
                )
    return table | more


def xlsx_bytes(tables: Mapping[str, "Table"]) -> bytes:
    """A workbook with a sheet for each table, and more for one that is too long. Text is never a formula."""
    from xlsxwriter import Workbook

    data, literal = io.BytesIO(), dict.fromkeys(("strings_to_formulas", "strings_to_urls"), False)
    with Workbook(data, literal | {"in_memory": True, "nan_inf_to_errors": True}) as book:
        bold = book.add_format({"bold": True})
        for name, given in tables.items():
            table = _continued(name, given)
            for part, start in enumerate(range(0, max(*map(len, table.values()), 1), XLSX_ROWS)):
                sheet = book.add_worksheet(f"{name} {part + 1}" if part else name)
                sheet.freeze_panes(1, 0)
                for k, (header, column) in enumerate(table.items()):
                    sheet.write_string(0, k, header, bold)
                    sheet.set_column(
                        k, k, 2 + min(max(len(str(cell)) for cell in [header, *column[:200]]), 40)
                    )
                    for row, cell in enumerate(column[start : start + XLSX_ROWS], 1):
                        (sheet.write_string if isinstance(cell, str) else sheet.write)(row, k, cell)
    return data.getvalue()
