"""Writing files so that a failure never leaves half of one, or destroys the one before."""

import csv
import io
import re
import tempfile
import uuid
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from netdesign.models.errors import InputError

# The command line imports this before it shows its help, which must not wait for NumPy.
if TYPE_CHECKING:
    from netdesign.models.protocols import Table

_FORMULA, _NUMBER = re.compile(r"'*[=+\-@\t\r]"), re.compile(r"[-+]\d+(\.\d+)?", re.ASCII)
XLSX_ROWS = 1_048_575


def check_writable(folder: Path) -> None:
    """Fail before a long solve rather than after it."""
    try:
        tempfile.TemporaryFile(
            dir=next(p for p in (folder, *folder.absolute().parents) if p.exists())
        ).close()
    except OSError as error:
        raise InputError(f"cannot write into {folder}: {error.strerror}") from None


def write_files(contents: Mapping[Path, str | bytes], replacing: Iterable[Path] = ()) -> None:
    """Write every file beside its target, and move them into place only once all are complete.

    Then those of `replacing` that were not written are removed, being left from an earlier version.
    """
    staged = {path: path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.tmp") for path in contents}
    try:
        for path, content in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            staged[path].write_bytes(content.encode() if isinstance(content, str) else content)
        for path, temporary in staged.items():
            temporary.replace(path)
        for path in set(replacing) - set(contents):
            path.unlink(missing_ok=True)
    finally:
        for temporary in staged.values():
            if temporary.exists():
                temporary.unlink()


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


def xlsx_bytes(tables: Mapping[str, "Table"]) -> bytes:
    """A workbook with a sheet for each table, and more for one that is too long. Text is never a formula."""
    from xlsxwriter import Workbook

    data, literal = io.BytesIO(), dict.fromkeys(("strings_to_formulas", "strings_to_urls"), False)
    with Workbook(data, literal | {"in_memory": True, "nan_inf_to_errors": True}) as book:
        bold = book.add_format({"bold": True})
        for name, table in tables.items():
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
