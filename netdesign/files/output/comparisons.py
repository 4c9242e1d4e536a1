"""The tables and plots of a comparison, as files."""

import re
from collections.abc import Sequence
from pathlib import Path

from netdesign.comparison.table import COLUMNS, Comparison
from netdesign.comparison.trial import EFFORT
from netdesign.files.output.ownership import check_targets, is_picture, table_ending_in
from netdesign.models.output import csv_text, write_files
from netdesign.plot import rendered
from netdesign.plot.comparison import figures


def _is_table(data: bytes) -> bool:
    """Earlier releases had no columns after the note."""
    return any(table_ending_in(columns)(data) for columns in (COLUMNS, COLUMNS[: -len(EFFORT)]))


def _is_markdown(data: bytes) -> bool:
    return re.fullmatch(rb"\| solver +\| +runs \|.*\|\n(?:\|.*\|\n|\n)*", data) is not None


def _is_latex(data: bytes) -> bool:
    tabular = rb"\\begin\{tabular\}\{\w+\}\n(?:\\hline\n|.*\\\\\n)*\\end\{tabular\}\n"
    return b"mean gap to best" in data and re.fullmatch(tabular + b"\n" + tabular, data) is not None


def check_comparison_folder(folder: Path, inputs: Sequence[Path] = ()) -> None:
    """Refuse a folder that `write_comparison` could not fill without a loss."""
    known = {"table.csv": _is_table, "table.md": _is_markdown, "table.tex": _is_latex}
    known |= dict.fromkeys(("profile.png", "convergence.png"), is_picture)
    check_targets({folder / name: recognise for name, recognise in known.items()}, inputs)


def write_comparison(comparison: Comparison, folder: str | Path, for_excel: bool = False) -> list[Path]:
    """Write the table as CSV, Markdown and LaTeX, with the summary and the plots. Returns the paths."""
    check_comparison_folder(Path(folder))
    files: dict[Path, str | bytes] = {Path(folder, "table.csv"): csv_text(comparison.table(), for_excel)}
    for suffix, text in (("md", comparison.to_markdown), ("tex", comparison.to_latex)):
        files[Path(folder, f"table.{suffix}")] = f"{text(summary=True)}\n\n{text()}\n"
    files |= {Path(folder, f"{name}.png"): rendered(figure) for name, figure in figures(comparison).items()}
    write_files(files)
    return list(files)
