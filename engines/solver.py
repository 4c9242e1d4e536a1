"""The frame that every solver class stands in."""

import math
from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import dataclass, fields
from typing import Any, ClassVar

from netdesign.engines.evidence import stats_of, trace_of
from netdesign.engines.parallel.threads import OutOfTimeError
from netdesign.engines.run import Callback, Run
from netdesign.engines.user_code import is_ours, our_method, overrides
from netdesign.models.arrays import check_flag, check_nonnegative, check_whole
from netdesign.models.bases import BaseProblem
from netdesign.models.errors import InputError, TooLargeError
from netdesign.models.papers import papers_of
from netdesign.models.prohibitive import Screened, unavoidable
from netdesign.models.protocols import Problem
from netdesign.models.result import Result
from netdesign.models.version import library_versions

NO_MEMORY = "the search needs more memory than this process may use"
NOT_FOUND = "the run ended before it found a design that keeps every constraint, or proved that there is none"


def check_limits(time_limit: float | None, gap: float, seed: int, threads: int | None) -> None:
    check_nonnegative("time_limit", 0 if time_limit is None else time_limit)
    check_nonnegative("gap", gap)
    if gap > 1:
        raise InputError(f"gap is {gap}; it is a share between 0 and 1, such as 0.01 for 1%")
    check_whole("seed", seed, 0)
    check_whole("threads", 1 if threads is None else threads, 1)


def _adopted(problem: Problem, start: Any) -> Any:
    try:
        return None if start is None else problem.adopt(start)
    except InputError as error:
        raise InputError(f"start: {error}") from None


def _recorded(setting: Any) -> Any:
    """A setting as a result keeps it."""
    if isinstance(setting, int | float | str | None):
        return setting
    if getattr(setting, "ndim", 0):
        return f"an array of shape {setting.shape}"
    return getattr(setting, "__qualname__", None) or repr(setting)


@dataclass(frozen=True)
class Solver(ABC):
    """A frozen dataclass of an algorithm's settings. A subclass writes `search`."""

    name: ClassVar[str]
    model: ClassVar[str]
    """The problem family that it solves."""
    handles: ClassVar[frozenset[str] | None] = None
    """Which of that family's `FEATURES` it can take. None stands for all but those in `OPT_IN`."""

    def __post_init__(self) -> None:
        for setting in fields(self):
            if setting.type is bool:
                check_flag(setting.name, getattr(self, setting.name))

    @classmethod
    def cite(cls) -> str:
        """The papers of its model and its method, by author and title, one a line.

        A solver of your own cites what the one that it extends does, unless it overrides this.
        """
        shipped = (base for base in cls.__mro__ if is_ours(base) and "name" in vars(base))
        base: Any = next(shipped, None)
        return "\n".join(papers_of(getattr(base, "model", None), base.name)) if base else ""

    def check_problem(self, problem: Any) -> None:
        """Refuse a problem of another family."""
        if getattr(problem, "model", None) != self.model:
            raise InputError(f"{self.name} solves {self.model} problems, not {type(problem).__name__}")

    def check_features(self, problem: Any) -> None:
        """Refuse a problem that it would not solve as it is posed."""
        if self.handles is None:
            opt_in = getattr(problem, "OPT_IN", ())
            for feature in (name for name in (problem.features() if opt_in else ()) if name in opt_in):
                raise InputError(
                    f"{self.name} does not say that it handles {feature}; list {feature!r} in its "
                    f"`handles`, or use the solver {problem.GENERAL_SOLVER!r}"
                )
            return
        for feature, instead in problem.features().items():
            if feature not in self.handles:
                raise InputError(
                    f"{self.name} does not handle {feature}{instead and f', and needs {instead}'}; "
                    f"use the solver {problem.GENERAL_SOLVER!r}"
                )

    def screened(self, problem: Any) -> Screened:
        """The problem that `begin` and `search` get. Ours first forbid what is prohibitively dear."""
        return Screened(problem)

    def begin(self, problem: Any, run: Run) -> None:
        """Give the run a design, however little time it has, unless constraints make that a search."""
        if run.start is not None:
            run.offer(run.start)
        if (design := problem.simple_design()) is not None:
            run.offer(design)

    @abstractmethod
    def search(self, problem: Any, run: Run) -> None:
        """Improve `run`, which holds what `begin` found, until the gap is proven or it is stopped."""

    def solve(
        self,
        problem: Problem,
        time_limit: float | None = None,
        gap: float = 1e-4,
        seed: int = 0,
        threads: int | None = None,
        start: Any = None,
        callback: Callback | None = None,
        verbose: bool = False,
    ) -> Result:
        """Solve a problem.

        Parameters
        ----------
        time_limit
            Seconds. Compiling, on first use, does not count.
        gap
            Stop once |objective − bound| / |objective| is at most this.
        seed
            The same seed gives the same result on any number of threads, unless the clock ends the run.
        threads
            All cores if None.
        start
            A design or a result to start from. The answer is never worse.
        callback
            Called with a `Progress` after each step. A true return value stops the run.
        verbose
            Print progress to standard error.
        """
        self.check_problem(problem := self._taken(problem))
        self.check_features(problem)
        check_limits(time_limit, gap, seed, threads)
        if callback is not None and not callable(callback):
            raise InputError(f"callback is {callback!r}; it must be a function of one argument")

        with Run(problem, time_limit, gap, seed, threads, callback, verbose) as run:
            run.say(f"{self.name} on {problem.describe()}")
            for note in getattr(problem, "notes", ()):
                run.note(note)
            if (reason := problem.infeasibility()) is not None:
                run.notes.append(reason)
                run.prove(math.inf)
            else:
                run.start = _adopted(problem, start.design if isinstance(start, Result) else start)
                self._work_screened(problem, run)
            return self._result(run, problem)

    def _taken(self, problem: Any) -> Any:
        """What is solved, for a solver that wraps some objects as problems."""
        return problem

    def _work_screened(self, problem: Any, run: Run) -> None:
        """If every design needs what was taken as forbidden, work again on the problem as it was given."""
        screened, start, notes, before = self.screened(problem), run.start, len(run.notes), run.progress("")
        self._work(screened, run)
        if run.bound > screened.ceiling:
            run.retract(before)
            del run.notes[notes:]
            run.start = start if run.design is None else problem.adopt(run.design)
            run.design, run.objective = None, math.inf
            note = unavoidable(screened.suspect, "no design is cheaper")
            self._work(Screened(problem, (note,), screened.suspect), run)

    def _work(self, screened: Screened, run: Run) -> None:
        problem = run.problem = screened.problem
        for note in screened.notes:
            run.note(note)
        if is_ours(self.search) and overrides(problem, "evaluate"):
            run.assume_costs(our_method(problem, "evaluate"))
        try:
            run.start = _adopted(problem, run.start)
        except InputError:
            run.start = None
            run.note("the start uses what was taken as forbidden, so it was passed over")
        try:
            with screened.blamed(), suppress(OutOfTimeError):
                self.begin(problem, run)
                run.report("start")
                self.search(problem, run)
        except KeyboardInterrupt:
            if run.design is None:
                raise
            run.interrupted = True
        except MemoryError:
            run.out_of_memory = True
        except TooLargeError as error:
            # A refusal that comes at once stands. A later one must not cost what the search has found.
            if run.design is None or len(run.history) < 2:
                raise
            run.note(f"the search ended early: {error}")
        if run.out_of_memory and not run.proven:
            if run.design is None:
                raise TooLargeError(f"{problem.describe()}: {NO_MEMORY}, before any design was found")
            run.note(f"{NO_MEMORY}, so this is the best design that was found until then")
        # An explanation may take some work, for which a run that has used its time has none.
        explain = getattr(type(problem), "explain_infeasible", BaseProblem.explain_infeasible)
        explains = isinstance(problem, BaseProblem) and explain is not BaseProblem.explain_infeasible
        if run.design is None and explains and (why := explain(problem) if run.proven else NOT_FOUND):
            run.note(why)

    def _result(self, run: Run, given: Problem) -> Result:
        """The run's own problem may be a sample of the `given` one, or have more sites closed."""
        status, end = run.status, run.progress("done")
        run.report("done")
        own = {setting.name: _recorded(getattr(self, setting.name)) for setting in fields(self)}
        limit = run.time_limit if math.isfinite(run.time_limit) else None
        return Result(
            status=status,
            objective=end.objective,
            bound=end.bound,
            design=run.design,
            costs=run.costs,
            runtime=run.elapsed,
            backend=run.backend,
            history=tuple(run.history),
            trace=trace_of(run),
            stats=stats_of(run),
            notes=tuple(run.notes),
            model=run.problem.model,
            problem=run.problem.describe(),
            solver=self.name,
            settings=own | {"time_limit": limit, "gap": run.gap, "seed": run.seed, "threads": run.threads},
            defaults=dict(run.problem.defaults),
            relaxation=run.relaxation,
            master=run.master,
            frontier=run.frontier,
            estimate=run.estimate,
            alternatives=run.alternatives,
            details=run.details(),
            versions=dict(library_versions()),
            annotations=getattr(given, "annotations", BaseProblem.annotations),
            conditions=given.conditions() if isinstance(given, BaseProblem) else Result.conditions,
            run_notes=tuple(note for note in run.notes if note not in getattr(given, "notes", ())),
        )
