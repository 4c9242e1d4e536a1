"""Running every solver on every problem with every seed."""

import math
import sys
import time
import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import product
from pathlib import Path
from types import ModuleType
from typing import Any

from netdesign.comparison import entries, sources
from netdesign.comparison.fingerprint import Fingerprint, fingerprint
from netdesign.comparison.measuring import Job, measure
from netdesign.comparison.records import RUNS
from netdesign.comparison.table import Comparison
from netdesign.comparison.trial import FAULTS, Trial
from netdesign.engines.parallel.executors import Tasks
from netdesign.engines.parallel.pickling import imported_anew, pack
from netdesign.engines.solver import check_limits
from netdesign.models.arrays import LARGEST, check_positive, numbers
from netdesign.models.cores import cores
from netdesign.models.errors import InputError, unknown
from netdesign.models.output import check_writable
from netdesign.models.version import VERSION
from netdesign.models.wording import amount, printable

LATE, GRACE_SECONDS = 1.25, 5.0
"""A run has hung once it has taken this many times its limit, and this much more."""


def compare(
    problems: Any,
    solvers: Any = None,
    seeds: int | Iterable[int] = 1,
    time_limit: float | None = None,
    *,
    gap: float = 1e-4,
    threads: int | None = None,
    backend: str | None = None,
    executor: Any = None,
    out: str | Path | None = None,
    retry: bool = False,
    kill_after: float | None = None,
    best_known: Mapping[str, float] | None = None,
    verbose: bool = False,
) -> Comparison:
    """Run solvers on problems, each run in a worker process, and judge their designs from the data.

    Ctrl-C returns the rows so far.

    Parameters
    ----------
    problems
        Problems, paths, or functions that make a problem, in a list or by name; or a `suite` or its name.
    solvers
        Names, classes or instances, in a list or by name. A class of your own needs only `solve`. If left
        out: the suite's, or the family's default.
    seeds
        A list, or how many. They go to the solvers.
    time_limit, gap, threads
        For each run. By default runs take turns with all cores; with fewer `threads`, several run at once.
    backend
        For every solver that has one.
    executor
        A number of local processes, "processes" for one on each core, "serial", a Dask client or its
        scheduler's address, or a `concurrent.futures.Executor`. On those, a run has one thread by default.
    out
        A folder in which each run is recorded as it ends. A run that is already there is not made again,
        unless its data or your code have changed.
    retry
        Repeat recorded runs that failed or hung.
    kill_after
        Seconds after which a run counts as hung. A little above the time limit if left out.
    best_known
        Objectives by problem name, for `gap_to_best`. They add to those that a suite brings.
    """
    suite = entries.as_suite(problems)
    named = dict(suite.problems) if suite else entries.problems_by_name(problems)
    common = entries.solvers_by_name(solvers)
    plan = {name: suite.solvers(name) if suite and solvers is None else common for name in named}
    time_limit = suite.time_limit if suite and time_limit is None else time_limit
    check_limits(time_limit, gap, 0, threads)
    check_positive("kill_after", 1 if kill_after is None else kill_after)
    known = {
        name: float(numbers(f"best_known[{name!r}]", v, low=-LARGEST))
        for name, v in {**(suite.best_known if suite else {}), **(best_known or {})}.items()
    }
    if strange := [name for name in known if name not in named]:
        raise InputError(f"best_known: {unknown('problem', strange[0], named)}")
    for name, problem in named.items():
        if not callable(problem):
            pack(measure, entries.ready(name, problem, plan[name], backend))
    if out is not None:
        check_writable(Path(out))

    if executor in (None, "serial"):
        executor = 1 if executor or threads is None else max(cores() // threads, 1)
    limit = None if time_limit in (None, math.inf) else float(time_limit or 0)
    records = _Records(out, retry, entries.seed_list(seeds), sum(map(len, plan.values())), verbose)
    patience = kill_after or (math.inf if limit is None else LATE * limit + GRACE_SECONDS)

    def jobs(tasks: Tasks) -> Iterator[tuple[Job]]:
        for name, given in named.items():
            try:
                problem = given() if callable(given) else given
            except (InputError, MemoryError) as error:
                if suite is None:
                    raise
                for label, seed in product(plan[name], records.seeds):
                    records.skip(Trial(name, label, seed, "failed", note=str(error) or "out of memory"))
                continue
            sense, mark = -1 if getattr(problem, "maximise", False) else 1, Fingerprint(problem)
            for label, solver in entries.ready(name, problem, plan[name], backend).items():
                marks = mark, Fingerprint(solver)
                watched, values = out is not None and any(m.has_user_code for m in marks), _imported(marks)
                for seed in records.seeds:
                    blank = Trial(name, label, seed, "", sense=sense, time_limit=limit, gap_asked=float(gap))
                    if records.due(
                        blank, [VERSION, name, label, seed, limit, float(gap), threads, mark.digest, solver]
                    ):
                        running = threads or tasks.threads, patience, tasks.owner
                        yield (Job(blank, problem, solver, *running, watched, values),)

    try:
        with Tasks(executor, supervising=True) as tasks:
            for position, trial in tasks.finished(measure, jobs(tasks), records.total):
                records.enter(position, trial)
    except KeyboardInterrupt:
        pass
    return Comparison(records.trials(), known, complete=len(records.trials()) == records.total)


def _imported(marks: Iterable[Fingerprint]) -> dict[tuple[str, str], str]:
    """The fingerprints of the data that the user's code reads from modules which a worker imports."""
    return {
        place: fingerprint(value)
        for mark in marks
        for place, value in mark.globals_read.items()
        if imported_anew(place[0]) and not (callable(value) or isinstance(value, ModuleType))
    }


class _Records:
    """Which runs are done, in the order in which they were asked for, and where each is recorded."""

    def __init__(
        self, out: str | Path | None, retry: bool, seeds: list[int], pairs: int, verbose: bool
    ) -> None:
        self._folder, self._retry, self._verbose = out and Path(out, RUNS), retry, verbose
        self.seeds, self.total = seeds, pairs * len(seeds)
        self._rows: list[Trial | None] = []
        self._due: list[tuple[int, Path | None]] = []

    def due(self, blank: Trial, identity: list[Any]) -> bool:
        """Take the run from its record if there is one. Otherwise it is the next to be made."""
        path = self._folder / f"{fingerprint(identity)}.json" if self._folder else None
        trial = Trial.read(path) if path and path.exists() else None
        retried = trial is not None and self._retry and trial.status in ("failed", "hung")
        if trial is None or retried or not sources.unchanged(trial.sources):
            self._due.append((len(self._rows), path))
            self._rows.append(None)
            return True
        self._rows.append(trial)
        self._say(trial, "recorded before")
        return False

    def skip(self, trial: Trial) -> None:
        """A row for a run that could not be made. It is not recorded, so the next call tries again."""
        self._rows.append(trial)
        self._say(trial, trial.note)

    def enter(self, position: int, trial: Trial) -> None:
        row, path = self._due[position]
        self._rows[row] = trial = replace(trial, finished=time.time(), sources=sources.present(trial.sources))
        if path is not None:
            try:
                trial.save(path)
            except OSError as error:
                warnings.warn(
                    f"cannot write {path}: {error.strerror}; the run is in the table only", stacklevel=3
                )
        self._say(trial, trial.note if trial.status in FAULTS else f"{trial.time:.3g} s")

    def trials(self) -> list[Trial]:
        return [trial for trial in self._rows if trial is not None]

    def _say(self, trial: Trial, remark: str) -> None:
        if self._verbose:
            run = f"{len(self.trials())}/{self.total}  {trial.problem}, {trial.solver}, seed {trial.seed}"
            line = f"{run}: {trial.status}, {amount(trial.objective)}, {remark}"
            print(printable(line), file=sys.stderr, flush=True)
