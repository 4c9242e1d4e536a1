"""Writing files so that a failure never leaves half of one, or destroys the one before."""

import csv
import io
import json
import os
import re
import uuid
import warnings
from collections.abc import Iterable, Mapping, Sequence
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


def write_files(contents: Mapping[Path, str | bytes], replacing: Iterable[Path] = ()) -> None:
    """Write every file beside its target, and move them into place only once all are complete.

    Then those of `replacing` that were not written are removed, being left from an earlier version.
    An `OSError` names the target.
    """
    staged = {path: path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.tmp") for path in contents}
    try:
        for path, content in contents.items():
            _stage(staged[path], content)
        for path, temporary in staged.items():
            temporary.replace(path)
        for path in set(replacing) - set(contents):
            path.unlink(missing_ok=True)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None
    finally:
        for temporary in staged.values():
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
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return (
        f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell) else cell
    )


def unguarded(text: str) -> str:
    return text[1:] if text[:1] == "'" and guarded(text[1:]) == text else text


def csv_text(table: "Table") -> str:
    """A table as CSV, with `guarded` text. Floats keep every digit."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(guarded, table))
    writer.writerows(zip(*(map(guarded, column) for column in table.values()), strict=True))
    return text.getvalue()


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
