"""The record of each run in a comparison's folder."""

from pathlib import Path

from netdesign.comparison.table import Comparison
from netdesign.comparison.trial import Trial
from netdesign.models.errors import InputError

RUNS = "runs"


def read_comparison(folder: str | Path) -> Comparison:
    """Every run that is recorded in a folder. Of those with the same names and seed, the latest counts."""
    trials = sorted(map(Trial.read, Path(folder, RUNS).glob("*.json")), key=lambda trial: trial.finished)
    if not trials:
        raise InputError(f"{folder} holds no runs of a comparison")
    return Comparison({(trial.problem, trial.solver, trial.seed): trial for trial in trials}.values())
