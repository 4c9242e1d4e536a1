"""A result's folder: the result as JSON, its tables, and its pictures."""

from contextlib import suppress
from pathlib import Path

from netdesign.families import PICTURES
from netdesign.files.text import read_text
from netdesign.models.errors import InputError
from netdesign.models.output import csv_text, write_files
from netdesign.models.result import Result

RESULT = "result.json"


def read_result(path: str | Path) -> Result:
    """Read what `Result.to_json` wrote, from its file or from a folder that `solve --out` filled."""
    path = Path(path, RESULT) if Path(path).is_dir() else Path(path)
    text = read_text(path)
    try:
        return Result.from_json(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def write_result(result: Result, folder: Path) -> list[Path]:
    """Write the result and its tables in place of an earlier result's files, its pictures included."""
    earlier = []
    with suppress(InputError):
        earlier = [folder / f"{name}.csv" for name in read_result(folder).tables()]
        earlier += [folder / f"{name}.png" for name in PICTURES]
    files = {folder / RESULT: result.to_json() + "\n"}
    files |= {folder / f"{name}.csv": csv_text(table) for name, table in result.tables().items()}
    write_files(files, replacing=earlier)
    return list(files)
