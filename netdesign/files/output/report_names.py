"""Which file of a folder holds which report.

A result, a sweep and what-if answers may share a folder. The first to come has report.html, and keeps it;
each of the others has a page named for its kind.
"""

from pathlib import Path

from netdesign.files.output.ownership import Recogniser, is_ours, ours_among, report_kind
from netdesign.models.errors import InputError
from netdesign.models.result_tables import REPORT, RESULT

SWEEP, ANSWERS = "sweep.csv", "what_if.csv"

KINDS = {"result": RESULT, "sweep": SWEEP, "what_if": ANSWERS}
"""Each with the file of its figures."""


def report_of(kind: str) -> Recogniser:
    return lambda data: report_kind(data) == kind


def _kind_in(path: Path) -> str | None:
    return next((kind for kind in KINDS if is_ours(path, report_of(kind))), None)


def report_path(folder: Path, kind: str) -> Path:
    if (holder := _kind_in(folder / REPORT)) is not None:
        taken = holder != kind
    elif kind == "result":
        taken = (folder / REPORT).exists() and (folder / f"{kind}.html").exists()
    else:
        taken = any((folder / file).exists() for other, file in KINDS.items() if other != kind)
    path = folder / (f"{kind}.html" if taken else REPORT)
    check_no_other_kind(path, kind)
    return path


def check_no_other_kind(path: Path, kind: str) -> None:
    if (holder := _kind_in(path)) not in (None, kind):
        raise InputError(f"{path} is the report of a {str(holder).replace('_', '-')}; write somewhere else")


def earlier_reports(folder: Path, kind: str) -> list[Path]:
    """Those that new figures of this kind would leave stale."""
    return ours_among(dict.fromkeys((folder / REPORT, folder / f"{kind}.html"), report_of(kind)))


def outdated_findings(folder: Path) -> list[str]:
    """Warnings for a folder that has been given a new problem. Findings are of another kind, and are kept."""
    found = (folder / file for file in KINDS.values())
    return [f"{path} and its report are about an earlier problem" for path in found if path.exists()]
