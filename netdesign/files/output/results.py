"""A result's folder: the result as JSON, its tables, its pictures, and the report."""

import warnings
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from netdesign.families import FAMILIES, PICTURES, family_of, load
from netdesign.files.output import ownership
from netdesign.files.output.geojson import geojson
from netdesign.files.output.ownership import Recogniser, check_targets
from netdesign.files.output.report_names import check_no_other_kind, earlier_reports, report_path
from netdesign.files.text import read_text
from netdesign.models.errors import InputError
from netdesign.models.output import check_writable, csv_text, holds_table, json_text, write_files
from netdesign.models.result import Result
from netdesign.models.result_tables import MAP_DATA, RESULT, WORKBOOK

FEATURES = "network.geojson"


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
    return pictures(problem, result), load("report.map_data:map_data")([scene])


def saved_drawings(folder: Path) -> tuple[dict[str, bytes], str | None]:
    """The `drawings` that `write_result` left in a folder."""
    images = {name: file.read_bytes() for name in PICTURES if (file := folder / f"{name}.png").exists()}
    sound = ownership.is_ours(folder / MAP_DATA, _is_map_data)
    return images, (folder / MAP_DATA).read_text("utf-8") if sound else None


def _is_map_data(data: bytes) -> bool:
    return bool(load("report.map_data:is_map_data")(data))


def _names(model: str, tables: Iterable[str]) -> list[str]:
    """Of all that a result with these tables may write, but for its report."""
    images = FAMILIES[model].pictures if model in FAMILIES else ()
    always = RESULT, WORKBOOK, FEATURES, MAP_DATA
    return [*always, *(f"{name}.csv" for name in tables), *(f"{name}.png" for name in images)]


def _earlier(folder: Path) -> dict[str, Recogniser]:
    """How to know each file of the result that a folder holds."""
    known: dict[str, Recogniser] = {FEATURES: ownership.is_features, MAP_DATA: _is_map_data}
    with suppress(InputError):
        result = read_result(folder / RESULT)
        tables = result.tables()
        known |= {name: ownership.is_picture for name in _names(result.model, ()) if name.endswith(".png")}
        known |= {f"{name}.csv": partial(holds_table, table=table) for name, table in tables.items()}
        known |= {RESULT: bool, WORKBOOK: ownership.workbook_of(["summary", *tables])}
    return known


def _check(folder: Path, names: Iterable[str], known: dict[str, Recogniser], inputs: Sequence[Path]) -> None:
    targets = {folder / name: known.get(name, lambda _: False) for name in names}
    check_targets(targets | {report_path(folder, "result"): ownership.is_report}, inputs)


def _check_apart(model: str, folder: Path, inputs: Sequence[Path]) -> None:
    """A result's table that has the name of an input would be read as one the next time."""
    family = FAMILIES.get(model)
    holds_problem = ownership.is_among(folder, inputs) and not (folder / RESULT).exists()
    for name in set(family.results) & set(family.tables) if family and holds_problem else ():
        raise InputError(
            f"{folder} holds the problem, and the result's {name}.csv would be taken for a part of that; "
            f"write somewhere else, such as {folder / 'result'}"
        )


def check_result_folder(problem: Any, folder: Path, compared: bool, inputs: Sequence[Path]) -> None:
    """Refuse, before solving, a folder that `write_result` could not fill without a loss."""
    check_writable(folder)
    _check_apart(problem.model, folder, inputs)
    tables = [*family_of(problem).results, *problem.more_tables(), "costs"]
    tables += ["comparison", *["today_breaches"] * bool(problem.constraints_in_force())] * compared
    _check(folder, _names(problem.model, tables), _earlier(folder), inputs)


def write_result(
    problem: Any, result: Result, folder: str | Path, inputs: Sequence[Path] = (), for_excel: bool = False
) -> list[Path]:
    """Write what `netdesign solve --out` does, in place of an earlier result. Returns the paths.

    It refuses to replace any of `inputs`, or a file that netdesign did not write. `for_excel` gives the CSV
    files the byte-order mark that Excel needs for accents.
    """
    folder, tables = Path(folder), result.tables()
    _check_apart(result.model, folder, inputs)
    files = {RESULT: result.to_json() + "\n"}
    files |= {f"{name}.csv": csv_text(table, for_excel) for name, table in tables.items()}
    earlier = _earlier(folder)
    same = {f"{name}.csv": partial(holds_table, table=table) for name, table in tables.items()}
    _check(folder, files if result.design is None else _names(result.model, tables), same | earlier, inputs)
    report = report_path(folder, "result")
    stale = ownership.ours_among({folder / name: recognise for name, recognise in earlier.items()})
    stale += earlier_reports(folder, "result")
    # The result goes first, so that no trouble with a picture can cost a long solve.
    write_files(
        {folder / name: text for name, text in files.items()},
        [path for path in stale if not ownership.is_among(path, inputs)],
    )
    if result.design is None:
        write_files({report: load("report:page")(result, {})})
        return [folder / RESULT, report]
    images, map_data = drawings(problem, result)
    more: dict[str, str | bytes] = {f"{name}.png": image for name, image in images.items()}
    with suppress(InputError):
        more[FEATURES] = json_text(geojson(problem, result)) + "\n"
    if map_data is not None:
        more[MAP_DATA] = map_data
    more[report.name] = load("report:page")(result, images, map_data)
    write_files({folder / name: content for name, content in more.items()})
    result.to_xlsx(folder / WORKBOOK)
    return [folder / name for name in (*files, WORKBOOK, *more)]


def _holds_another(folder: Path, result: Result) -> bool:
    with suppress(InputError):
        return read_result(folder / RESULT).to_json() != result.to_json()
    return False


def saved_report_path(source: Path, result: Result, out: Path | None) -> Path:
    """Where `netdesign report` writes: never over a report of other figures, while those lie beside it."""
    if out is None:
        folder = source if source.is_dir() else source.parent
        out = source.with_suffix(".html") if _holds_another(folder, result) else folder
    target = report_path(out, "result") if out.is_dir() or not out.suffix else out
    check_no_other_kind(target, "result")
    if _holds_another(target.parent, result) and target == report_path(target.parent, "result"):
        raise InputError(
            f"{target} is for the result in {target.parent / RESULT}; name another file with --out"
        )
    return target
