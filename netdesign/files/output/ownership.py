"""Telling the files that netdesign wrote from a user's own, which are never replaced or removed.

A file is judged by its content, so a folder needs no record of its own, and one that was copied, or that an
earlier release wrote, is judged alike. A file that its user has changed is the user's.
"""

import csv
import hashlib
import io
import json
import re
import zipfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TypeAlias
from xml.etree import ElementTree

from netdesign.models.errors import InputError
from netdesign.models.output import IF_LOCKED, csv_rows, in_the_way

Recogniser: TypeAlias = Callable[[bytes], bool]

PICTURE_DPI = 130

_END = "</body></html>\n"


def is_ours(path: Path, recognise: Recogniser) -> bool:
    try:
        return path.is_file() and recognise(path.read_bytes())
    except PermissionError as error:
        raise InputError(f"cannot read {path}: {error.strerror} ({IF_LOCKED})") from None
    except (
        OSError,
        ValueError,
        LookupError,
        TypeError,
        csv.Error,
        zipfile.BadZipFile,
        ElementTree.ParseError,
    ):
        return False


def ours_among(files: Mapping[Path, Recogniser]) -> list[Path]:
    return [path for path, recognise in files.items() if is_ours(path, recognise)]


def is_among(path: Path, files: Iterable[Path]) -> bool:
    """Under whatever name or link."""
    return path.exists() and any(file.exists() and path.samefile(file) for file in files)


def check_targets(targets: Mapping[Path, Recogniser], inputs: Sequence[Path] = ()) -> None:
    """Refuse a target that is an input, or that holds anything but what netdesign wrote there."""
    for path in targets:
        if is_among(path, inputs):
            raise InputError(f"{path} is an input, and would be overwritten; write somewhere else")
    for path, recognise in targets.items():
        if path.exists() and not is_ours(path, lambda data: not data or recognise(data)):  # noqa: B023
            raise in_the_way(path)


def is_picture(data: bytes) -> bool:
    """By its maker and its unusual resolution. An image editor changes the first."""
    resolution = b"pHYs" + round(PICTURE_DPI / 0.0254).to_bytes(4) * 2
    return b"tEXtSoftware\0Matplotlib" in data[:200] and resolution in data[:200] and data[-8:-4] == b"IEND"


def with_digest(page: str, kind: str = "") -> str:
    """An HTML page with a digest at its end, by which an edit shows. It replaces any digest that is there."""
    page = "".join(page.rpartition(_END)[:2])
    words = filter(None, ("netdesign", kind, hashlib.sha256(page.encode()).hexdigest()[:16]))
    return f"{page}<!-- {' '.join(words)} -->\n"


def report_kind(data: bytes) -> str | None:
    """What an unchanged report is about: "result", "sweep" or "what_if". None for any other page."""
    page, end, digest = (text := data.decode(errors="replace")).rpartition(_END)
    if not digest:
        # The first release wrote no digest.
        return "result" if end and "\n<title>Network design: " in page[:500] else None
    kind = "".join(digest.split()[2:-2])
    if text != with_digest(text, kind):
        return None
    # The second named no kind in it.
    if not kind and '<nav class="steps" aria-label="Designs"' in page:
        return "what_if" if '</h1>\n<div class="answer">' in page else "sweep"
    return kind or "result"


def is_report(data: bytes) -> bool:
    return report_kind(data) is not None


def is_features(data: bytes) -> bool:
    """Any other program lays GeoJSON out differently."""
    found = json.loads(data)
    ours = all("kind" in feature["properties"] for feature in found["features"])
    return ours and bool(found["features"]) and json.dumps(found) + "\n" == data.decode()


def workbook_of(tables: Iterable[str]) -> Recogniser:
    """With just these sheets, and never saved by a spreadsheet program, which would sign it."""

    def recognise(data: bytes) -> bool:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            book, core, program = (
                ElementTree.fromstring(archive.read(f"{name}.xml"))
                for name in ("xl/workbook", "docProps/core", "docProps/app")
            )
        # A long table goes on in sheets with a number after its name.
        sheets = [re.sub(r" \d+$", "", sheet.attrib["name"]) for sheet in book.iterfind(".//{*}sheet")]
        unsigned = core.findtext("{*}lastModifiedBy") == "" and program.findtext("{*}AppVersion") == "12.0000"
        return unsigned and set(sheets) == set(tables) and data[-22:-18] == b"PK\x05\x06"

    return recognise


def table_ending_in(headers: Sequence[str], leading: int = 0) -> Recogniser:
    """A CSV file with these columns after `leading` others, and no line of another shape."""

    def recognise(data: bytes) -> bool:
        header, *rows = csv_rows(data)
        return header[leading:] == list(headers) and all(len(row) == len(header) for row in rows)

    return recognise
