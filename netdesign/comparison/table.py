"""The outcome of a comparison: its table, and the figures that sum it up."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import Any

from netdesign.comparison.layouts import latex, markdown
from netdesign.comparison.trial import AGREEMENT, EFFORT, FAULTS, Trial
from netdesign.models.arrays import check_nonnegative, check_positive
from netdesign.models.errors import InputError, unknown
from netdesign.models.output import csv_text, json_text, write_files
from netdesign.models.protocols import Table
from netdesign.models.wording import amount

PROVEN = ("optimal", "infeasible")

COLUMNS = (
    "problem",
    "solver",
    "seed",
    "status",
    "objective",
    "bound",
    "gap",
    "gap_to_best",
    "time",
    "memory",
    "open",
    "note",
    *EFFORT,
)


def shifted_geometric_mean(values: Iterable[float], shift: float) -> float:
    """exp(mean(log(v + shift))) − shift. The shift keeps tiny values from counting for too much.

    >>> round(shifted_geometric_mean([0, 8], shift=1), 9)
    2.0
    """
    return shift * math.expm1(fmean(math.log1p(value / shift) for value in values))


def shortfall(value: float, best: float, sense: int) -> float:
    """How much worse than `best` a value is, as a share of that."""
    return (
        sense * (value - best) / abs(best)
        if best
        else math.copysign(math.inf, sense * value)
        if value
        else 0.0
    )


class Comparison:
    """One row for each problem, solver and seed. ``comparison["time"]`` is a column.

    Attributes
    ----------
    trials
        The rows, each a `Trial`.
    best
        By problem: the best objective that any run reached, or that was known beforehand.
    complete
        False if Ctrl-C ended the comparison early.
    """

    def __init__(
        self, trials: Iterable[Trial], best_known: Mapping[str, float] | None = None, complete: bool = True
    ) -> None:
        listed, self.complete = list(trials), complete
        self.best: dict[str, float] = {}
        for trial in listed:
            for value in (trial.objective, (best_known or {}).get(trial.problem)):
                if value is not None and trial.sense * (value - self.best.get(trial.problem, value)) <= 0:
                    self.best[trial.problem] = value
        self.trials = tuple(map(self._checked, listed))

    def _checked(self, trial: Trial) -> Trial:
        """One solver's design can disprove another's bound."""
        best = self.best.get(trial.problem)
        if best is None or trial.status in FAULTS:
            return trial
        if trial.status == "infeasible":
            return replace(
                trial, status="wrong", note=f"it is called infeasible, but a design has {amount(best)}"
            )
        if (
            trial.binding
            and trial.bound is not None
            and shortfall(trial.bound, best, trial.sense) > AGREEMENT
        ):
            note = f"its bound of {trial.bound:.10g} is beaten by a design at {best:.10g}"
            history = tuple(replace(step, bound=None) for step in trial.history)
            return replace(trial, status="wrong", note=note, bound=None, gap=None, history=history)
        return trial

    def gap_to_best(self, trial: Trial) -> float | None:
        if trial.objective is None:
            return None
        return abs(shortfall(trial.objective, self.best[trial.problem], trial.sense))

    def __len__(self) -> int:
        return len(self.trials)

    def __iter__(self) -> Iterator[Trial]:
        return iter(self.trials)

    def __getitem__(self, column: str) -> list[Any]:
        if column not in COLUMNS:
            raise InputError(unknown("column", column, COLUMNS))
        if column in EFFORT:
            return [trial.effort[column] for trial in self.trials]
        return [self.gap_to_best(t) if column == "gap_to_best" else getattr(t, column) for t in self.trials]

    def __repr__(self) -> str:
        return markdown(self.summary())

    def where(self, **wanted: Any) -> "Comparison":
        """The rows with these values, such as ``solver="paper"``. The best objectives stay those of all."""
        columns = {name: self[name] for name in wanted}
        kept = (t for k, t in enumerate(self.trials) if all(columns[n][k] == v for n, v in wanted.items()))
        return Comparison(kept, self.best, self.complete)

    def names(self, column: str) -> list[Any]:
        """A column's distinct values, in order."""
        return list(dict.fromkeys(self[column]))

    def table(self) -> Table:
        return {column: self[column] for column in COLUMNS}

    def frame(self) -> Any:
        """`table` as a pandas frame."""
        from pandas import DataFrame

        return DataFrame(self.table())

    def summary(self, shift: float = 1.0) -> Table:
        """A row for each solver. `mean_time` is the geometric mean, shifted by `shift` seconds.

        A run that is faulty counts there with the time limit, or the problem's longest time if that is more.
        The means of iterations and so on are of the same kind, over the runs that tell them, and are there if
        any does.
        """
        check_positive("shift", shift)
        longest: dict[str, float] = {}
        for trial in self.trials:
            longest[trial.problem] = max(
                longest.get(trial.problem, 0), trial.time or 0, trial.time_limit or 0
            )
        rows = []
        for solver in self.names("solver"):
            own = self.where(solver=solver)
            times = [longest[t.problem] if t.status in FAULTS else t.time or 0.0 for t in own]
            gaps, peaks = ([v for v in own[name] if v is not None] for name in ("gap_to_best", "memory"))
            counts = (sum(status in kind for status in own["status"]) for kind in (PROVEN, FAULTS))
            spread = (fmean(gaps), max(gaps)) if gaps else (None, None)
            mean = shifted_geometric_mean(times, shift)
            rows.append((solver, len(own), *counts, mean, *spread, max(peaks, default=None)))
        names = "solver runs proven faulty mean_time mean_gap_to_best worst_gap_to_best peak_memory"
        table: Table = {name: [row[k] for row in rows] for k, name in enumerate(names.split())}
        return table | {f"mean_{column}": self._means(column, shift) for column in self._told()}

    def _told(self) -> list[str]:
        """The columns of `EFFORT` that some run has a value for."""
        return [column for column in EFFORT if any(value is not None for value in self[column])]

    def _means(self, column: str, shift: float) -> list[float | None]:
        values = (self.where(solver=solver)[column] for solver in self.names("solver"))
        given = ([value for value in own if value is not None and value >= 0] for own in values)
        return [shifted_geometric_mean(own, shift) if own else None for own in given]

    def _shown(self) -> Table:
        """For reading: without the columns of `EFFORT` that are empty, and with the notes last."""
        first = [column for column in COLUMNS if column not in (*EFFORT, "note")]
        return {column: self[column] for column in (*first, *self._told(), "note")}

    def profile(self, within: float | None = None) -> dict[str, Sequence[float]]:
        """Dolan and Moré's performance ratios: by solver, its time over the fastest, in rising order.

        A run counts as a success if it proves its answer, or with `within`, if its `gap_to_best` is at most
        that; its time is then that at which it first came so near. Otherwise its ratio is inf. There is one
        ratio for each problem and seed.
        """
        check_nonnegative("within", 0 if within is None else within)
        cases: dict[tuple[str, int], dict[str, float]] = {}
        for trial in self.trials:
            gap, times = self.gap_to_best(trial), cases.setdefault((trial.problem, trial.seed), {})
            near = within is not None and gap is not None and gap <= within and trial.status not in FAULTS
            if near or trial.status == "infeasible" or (within is None and trial.status == "optimal"):
                seconds = self._time_within(trial, within or 0.0) if near else trial.time
                times[trial.solver] = max(seconds or 0.0, 1e-9)
        return {
            solver: sorted(t[solver] / min(t.values()) if solver in t else math.inf for t in cases.values())
            for solver in self.names("solver")
        }

    def _time_within(self, trial: Trial, within: float) -> float | None:
        """By the run's history, if that is about the objective that was checked. Otherwise its whole time."""
        best, final, sense = self.best[trial.problem], trial.objective or 0.0, trial.sense
        for step in trial.history if trial.binding else ():
            if step.objective is not None and (
                abs(shortfall(step.objective, final, sense)) <= AGREEMENT
                or 0 <= shortfall(step.objective, best, sense) <= within
            ):
                return min(step.time, trial.time or step.time)
        return trial.time

    def to_markdown(self, summary: bool = False) -> str:
        return markdown(self.summary() if summary else self._shown())

    def to_latex(self, summary: bool = False) -> str:
        return latex(self.summary() if summary else self._shown())

    def to_csv(self, path: str | Path | None = None) -> str:
        """Return the table with every digit, and write it to `path` if one is given."""
        text = csv_text(self.table())
        write_files({} if path is None else {Path(path): text})
        return text

    def to_json(self) -> str:
        """The table, as a list of rows. An infinite gap is null."""
        rows = zip(*(self[name] for name in COLUMNS), strict=True)
        return json_text([dict(zip(COLUMNS, row, strict=True)) for row in rows])
