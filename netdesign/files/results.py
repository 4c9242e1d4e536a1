"""A result's folder: the result as JSON, its tables, its pictures, and the report."""

import warnings
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from netdesign.families import FAMILIES, PICTURES, family_of, load
from netdesign.files import ownership
from netdesign.files.geojson import geojson
from netdesign.files.ownership import Recogniser, check_targets
from netdesign.files.text import read_text
from netdesign.models.errors import InputError
from netdesign.models.output import check_writable, csv_text, json_text, write_files
from netdesign.models.result import Result

RESULT, WORKBOOK, FEATURES, REPORT = "result.json", "result.xlsx", "network.geojson", "report.html"

ATLAS = "map.json"
"""What the report's map draws, so that the report can be written again without the problem."""


def read_result(path: str | Path) -> Result:
    """Read what `Result.to_json` wrote, from its file or from a folder that `solve --out` filled."""
    path = Path(path, RESULT) if Path(path).is_dir() else Path(path)
    text = read_text(path)
    try:
        return Result.from_json(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def pictures(problem: Any, result: Result) -> dict[str, bytes]:
    """The PNG images of a result that need its problem, by name."""
    figures = {} if result.design is None else load(f"{family_of(problem).plots}:pictures")(problem, result)
    for figure in figures.values():
        if illegible := load("plot.fonts:make_all_legible")(figure):
            warnings.warn(illegible, stacklevel=3)
    return {name: load("plot:rendered")(figure) for name, figure in figures.items()}


def drawings(problem: Any, result: Result) -> tuple[dict[str, bytes], str | None]:
    """Those `pictures`, and the data of the interactive map if the problem has coordinates."""
    scene = load("report.scenes:scene_of")(problem, result)
    return pictures(problem, result), load("report.atlas:atlas")([scene])


def saved_drawings(folder: Path) -> tuple[dict[str, bytes], str | None]:
    """The `drawings` that `write_result` left in a folder."""
    images = {name: file.read_bytes() for name in PICTURES if (file := folder / f"{name}.png").exists()}
    sound = ownership.is_ours(folder / ATLAS, _is_atlas)
    return images, (folder / ATLAS).read_text("utf-8") if sound else None


def _is_atlas(data: bytes) -> bool:
    return bool(load("report.atlas:is_atlas")(data))


def _names(model: str, tables: Iterable[str]) -> list[str]:
    """Of all that a result with these tables may write."""
    images = FAMILIES[model].pictures if model in FAMILIES else ()
    always = RESULT, WORKBOOK, FEATURES, REPORT, ATLAS
    return [*always, *(f"{name}.csv" for name in tables), *(f"{name}.png" for name in images)]


def _earlier(folder: Path) -> dict[str, Recogniser]:
    """How to know each file of the result that a folder holds."""
    known: dict[str, Recogniser] = {
        FEATURES: ownership.is_features,
        REPORT: ownership.is_report,
        ATLAS: _is_atlas,
    }
    with suppress(InputError):
        result = read_result(folder / RESULT)
        tables = result.tables()
        known |= {name: ownership.is_picture for name in _names(result.model, ()) if name.endswith(".png")}
        known |= {f"{name}.csv": csv_text(table).encode().__eq__ for name, table in tables.items()}
        known |= {RESULT: bool, WORKBOOK: ownership.workbook_of(["summary", *tables])}
    return known


def _check(folder: Path, names: Iterable[str], known: dict[str, Recogniser], inputs: Sequence[Path]) -> None:
    check_targets({folder / name: known.get(name, lambda _: False) for name in names}, inputs)


def check_result_folder(problem: Any, folder: Path, compared: bool, inputs: Sequence[Path]) -> None:
    """Refuse, before solving, a folder that `write_result` could not fill without a loss."""
    check_writable(folder)
    tables = [*family_of(problem).results, *problem.more_tables(), "costs"]
    tables += ["comparison", *["today_breaches"] * bool(problem.constraints_in_force())] * compared
    _check(folder, _names(problem.model, tables), _earlier(folder), inputs)


def write_result(problem: Any, result: Result, folder: str | Path, inputs: Sequence[Path] = ()) -> list[Path]:
    """Write what `netdesign solve --out` does, in place of an earlier result. Returns the paths.

    It refuses to replace any of `inputs`, or a file that netdesign did not write.
    """
    folder, tables = Path(folder), result.tables()
    # The result goes first, so that no trouble with a picture can cost a long solve.
    files = {RESULT: result.to_json() + "\n"} | {f"{name}.csv": csv_text(t) for name, t in tables.items()}
    earlier = _earlier(folder)
    known = {name: text.encode().__eq__ for name, text in files.items()} | earlier
    _check(folder, files if result.design is None else _names(result.model, tables), known, inputs)
    stale = [
        folder / name for name, recognise in earlier.items() if ownership.is_ours(folder / name, recognise)
    ]
    write_files(
        {folder / name: text for name, text in files.items()},
        [path for path in stale if not ownership.is_among(path, inputs)],
    )
    if result.design is None:
        return [folder / RESULT]
    images, atlas = drawings(problem, result)
    more: dict[str, str | bytes] = {f"{name}.png": image for name, image in images.items()}
    with suppress(InputError):
        more[FEATURES] = json_text(geojson(problem, result)) + "\n"
    if atlas is not None:
        more[ATLAS] = atlas
    more[REPORT] = load("report:page")(result, images, atlas)
    write_files({folder / name: content for name, content in more.items()})
    result.to_xlsx(folder / WORKBOOK)
    return [folder / name for name in (*files, WORKBOOK, *more)]
