"""A comparison's folder: a record of each run, and the tables and plots made of them."""

from pathlib import Path

from netdesign.comparison.table import Comparison
from netdesign.comparison.trial import Trial
from netdesign.models.errors import InputError
from netdesign.models.output import write_files

RUNS = "runs"


def read_comparison(folder: str | Path) -> Comparison:
    """Every run that is recorded in a folder. Of those with the same names and seed, the latest counts."""
    trials = sorted(map(Trial.read, Path(folder, RUNS).glob("*.json")), key=lambda trial: trial.finished)
    if not trials:
        raise InputError(f"{folder} holds no runs of a comparison")
    return Comparison({(trial.problem, trial.solver, trial.seed): trial for trial in trials}.values())


def write_comparison(comparison: Comparison, folder: str | Path) -> list[Path]:
    """Write the table as CSV, Markdown and LaTeX, with the summary and the plots. Returns the paths."""
    from netdesign.plot import rendered
    from netdesign.plot.comparison import figures

    files: dict[Path, str | bytes] = {Path(folder, "table.csv"): comparison.to_csv()}
    for suffix, text in (("md", comparison.to_markdown), ("tex", comparison.to_latex)):
        files[Path(folder, f"table.{suffix}")] = f"{text(summary=True)}\n\n{text()}\n"
    files |= {Path(folder, f"{name}.png"): rendered(figure) for name, figure in figures(comparison).items()}
    write_files(files)
    return list(files)
