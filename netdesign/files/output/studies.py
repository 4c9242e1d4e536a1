"""The folders of a sweep, and of answers to what-if questions: their tables, and one report."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from netdesign.families import load
from netdesign.files.output.ownership import (
    Recogniser,
    check_targets,
    is_picture,
    is_report,
    table_ending_in,
    with_digest,
)
from netdesign.files.output.report_names import ANSWERS, SWEEP, earlier_reports, report_path
from netdesign.models.output import check_writable, csv_rows, csv_text, write_files
from netdesign.models.protocols import Table
from netdesign.studies.sweeps import Sweep
from netdesign.studies.what_if import Answer, answer_table


def _is_curve(data: bytes) -> bool:
    header = next(csv_rows(data))
    return header[1:2] + header[3:5] == ["open", "bound", "change"] and table_ending_in(header)(data)


def _is_usage(data: bytes) -> bool:
    leading = 1 + ("site_name" in next(csv_rows(data)))
    return table_ending_in(("designs", "in_every_design", "values"), leading)(data)


REGRETS = "regrets.csv"
SWEEP_FILES: dict[str, Recogniser] = {
    SWEEP: table_ending_in(("status", "objective", "gap", "open", "design"), leading=1),
    "sweep_curve.csv": _is_curve,
    "sweep_sites.csv": _is_usage,
    "sweep.png": is_picture,
}
ANSWER_FILES: dict[str, Recogniser] = {ANSWERS: table_ending_in(list(answer_table([])))}


def _checked_report(folder: Path, kind: str, files: Mapping[str, Recogniser], inputs: Sequence[Path]) -> Path:
    """Where the report goes, once it is sure that nothing is lost. That of other findings there stays."""
    check_writable(folder)
    report = report_path(folder, kind)
    check_targets({folder / name: known for name, known in files.items()} | {report: is_report}, inputs)
    return report


def check_sweep_folder(folder: Path, inputs: Sequence[Path]) -> None:
    _checked_report(folder, "sweep", SWEEP_FILES, inputs)


def check_answers_folder(folder: Path, inputs: Sequence[Path]) -> None:
    _checked_report(folder, "what_if", ANSWER_FILES, inputs)


def check_regrets_folder(folder: Path, inputs: Sequence[Path]) -> None:
    check_writable(folder)
    check_targets(
        {folder / REGRETS: table_ending_in(("regret", "regret_high", "own_sites"), leading=4)}, inputs
    )


def write_regrets(found: Any, folder: Path, for_excel: bool = False) -> list[Path]:
    """Write the table of a `Foresight`."""
    check_regrets_folder(folder, ())
    write_files({folder / REGRETS: csv_text(found.regrets, for_excel)})
    return [folder / REGRETS]


def write_sweep(
    build: Callable[[Any], Any], swept: Sweep, folder: str | Path, for_excel: bool = False
) -> list[Path]:
    """Write what `netdesign sweep --out` does. `build` is that of the sweep. Returns the paths."""
    folder, usage, always = Path(folder), swept.usage(), set(swept.always_open)
    report = _checked_report(folder, "sweep", SWEEP_FILES, ())
    sites: Table = {
        "link" if swept.results[0].model == "lanes" else "site": list(usage),
        "designs": [len(positions) for positions in usage.values()],
        "in_every_design": [name in always for name in usage],
        "values": ["; ".join(str(swept.values[k]) for k in positions) for positions in usage.values()],
    }
    sites = swept.results[0].annotations.with_names(sites)
    *tables, picture = (folder / name for name in SWEEP_FILES)
    # The tables go first, so that no trouble with a picture can cost a long sweep.
    texts = (csv_text(table, for_excel) for table in (swept.table(), swept.curve(), sites))
    write_files(dict(zip(tables, texts, strict=True)), [picture, *earlier_reports(folder, "sweep")])
    image = load("plot:rendered")(load("plot.sweeps:side_by_side")(swept))
    write_files(
        {picture: image, report: with_digest(load("report.comparing:sweep_page")(build, swept), "sweep")}
    )
    return [*tables, picture, report]


def write_answers(
    problem: Any, answers: Answer | Sequence[Answer], folder: str | Path, for_excel: bool = False
) -> list[Path]:
    """Write what `netdesign what-if --out` does, for answers about one problem. Returns the paths."""
    folder, answers = Path(folder), [answers] if isinstance(answers, Answer) else answers
    report = _checked_report(folder, "what_if", ANSWER_FILES, ())
    write_files(
        {folder / ANSWERS: csv_text(answer_table(answers), for_excel)}, earlier_reports(folder, "what_if")
    )
    write_files({report: with_digest(load("report.comparing:answers_page")(problem, answers), "what_if")})
    return [folder / ANSWERS, report]
