"""Writing files so that a failure never leaves half of one, or destroys the one before."""

import csv
import io
import uuid
from collections.abc import Iterable, Mapping
from pathlib import Path

from netdesign.models.protocols import Table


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


def csv_text(table: Table) -> str:
    """A table as CSV. Floats keep every digit."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(table)
    writer.writerows(zip(*table.values(), strict=True))
    return text.getvalue()
