"""One run of a solver: deadline, interrupt, callback, progress, history, and the best design so far."""

import math
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

from netdesign.engines.compiling import interpreting
from netdesign.engines.compiling.jit import OBSTACLE, cache_folder, on_compile
from netdesign.engines.signals import stopping
from netdesign.engines.trace import Row, Trace
from netdesign.models.cores import cores as cores
from netdesign.models.cost_functions import Concave
from netdesign.models.errors import InputError
from netdesign.models.estimate import Estimate
from netdesign.models.linear_solution import LinearSolution
from netdesign.models.memory import memory_is_short
from netdesign.models.protocols import Evaluation, Problem, Table
from netdesign.models.result import Progress, Status
from netdesign.models.wording import amount

Callback: TypeAlias = Callable[[Progress], object]

SMALLEST_GAP = 1e-9
"""A smaller gap is rounding in sums of floats, so a request for zero is read as this."""

DUAL_ROUNDING = 1e-13
"""A Lagrangian bound adds up the duals and takes most of them away again, so it is lowered by this share of
their sum. Where that sum dwarfs the costs, what is left would otherwise be rounding."""

BOUND_EXCESS = 1e-5
"""A bound may pass the objective by this share through an engine's tolerances. More is a fault."""

HISTORY_STEP = 0.01
"""A new bound enters the history if it closes this share of the gap, so a long search keeps a short one."""

SECONDS_BETWEEN_MEMORY_CHECKS = 0.25

SECONDS_BETWEEN_LINES, FALL_BETWEEN_LINES = 1.0, 3.0
"""A progress line is due after this long, or once the gap has fallen by this factor."""


class Run:
    """The state that a solver's parts share. Use it as a context manager.

    A solver hands designs to `offer` and bounds to `prove`, calls `report` after each step, and
    returns once `stopped` is true. A run always minimises: where a problem has `maximise` set, `objective`,
    `bound` and `cutoff` are the negatives of its own, and only `progress` turns them back.
    """

    def __init__(
        self,
        problem: Problem,
        time_limit: float | None = None,
        gap: float = 1e-4,
        seed: int = 0,
        threads: int | None = None,
        callback: Callback | None = None,
        verbose: bool = False,
    ) -> None:
        self._clock: tuple[float, float | None] = time.perf_counter(), None
        """Its origin, and when it was stopped. One value, so that threads can read it without a lock."""
        self.problem: Any = problem
        self.sign = -1.0 if getattr(problem, "maximise", False) else 1.0
        self.time_limit = math.inf if time_limit is None else float(time_limit)
        self.reserved = 0.0
        """Seconds that clearing up will take. The deadline comes this much sooner."""
        self.gap = max(float(gap), SMALLEST_GAP)
        self.seed = int(seed)
        self.threads = int(threads or cores())
        self.start: Any = None
        self.design: Any = None
        self.costs: dict[str, float] = {}
        self.details: Callable[[], dict[str, Table]] = dict
        self.objective = math.inf
        self.turnover = 0.0
        """The sum of the sizes of the objective's parts, to which its rounding error is in proportion."""
        self.bound = -math.inf
        self.backend: str | None = None
        self.relaxation: LinearSolution | None = None
        self.master: Any = None
        """For `export`: it has a method `program`, which gives the last master as a `NamedProgram`."""
        self.frontier: dict[int, Any] | None = None
        self.estimate: Estimate | None = None
        self.alternatives: tuple[Any, ...] = ()
        self.history: list[Progress] = []
        self.trace = Trace()
        self._rows: Trace | list[Row] | None = self.trace
        """Where `record` puts its rows. A subproblem's are not kept."""
        self.stats: dict[str, Any] = Counter()
        self.notes: list[str] = []
        self.interrupted = False
        self.out_of_memory, self._next_memory_check = False, SECONDS_BETWEEN_MEMORY_CHECKS
        self.cut_short = False
        """Set when the time limit shaped the answer, though the run may end before it."""
        self.unfinished = False
        """Set when something besides the gap remains unproven, such as the rest of a frontier."""
        self.heuristic = False
        """Set by `withdraw_bounds`."""
        self.outermost = True
        self._callback = callback
        self._verbose = verbose
        self._line_time, self._line_gap = 0.0, math.inf
        self._pauses, self._pausing = 0, threading.Lock()
        self._interprets = False
        self._failure: BaseException | None = None
        self._assumed: Callable[[Any, Any], Evaluation] | None = None
        self.resources = ExitStack()

    def __enter__(self) -> "Run":
        self.resources.enter_context(
            on_compile(self._compile_started, partial(self._resume, "compile_seconds"))
        )
        workers = ThreadPoolExecutor(self.threads, initializer=self._prepare_thread)
        self.workers = self.resources.enter_context(workers)
        self.resources.enter_context(stopping(self._interrupt))
        return self

    def __exit__(self, *_: object) -> None:
        self.resources.close()
        if self._failure is not None:
            raise self._failure

    def fail(self, error: BaseException) -> None:
        """Stop, and raise this on leaving the run. For the user's code, where a kernel has called it."""
        self.interrupted = True
        if not isinstance(error, KeyboardInterrupt):
            self._failure = self._failure or error

    def _interrupt(self) -> None:
        self.interrupted = True

    def allow_interpreting(self) -> None:
        """For a tiny problem, before any work: kernels that were never compiled may run as Python."""
        self._interprets = True
        self._prepare_thread()
        self.resources.callback(interpreting.allow, None)

    def _prepare_thread(self) -> None:
        interpreting.allow(self._interpreting if self._interprets else None)

    @contextmanager
    def _interpreting(self) -> Iterator[None]:
        self._pause()
        try:
            yield
        finally:
            self._resume("interpreted_seconds")

    def _pause(self) -> None:
        with self._pausing:
            self._pauses += 1
            if self._pauses == 1:
                self._clock = self._clock[0], time.perf_counter()

    def _resume(self, counted_as: str) -> None:
        with self._pausing:
            # Another thread may have begun to compile before this run did.
            self._pauses, (origin, paused_at) = max(self._pauses - 1, 0), self._clock
            if self._pauses == 0 and paused_at is not None:
                pause = time.perf_counter() - paused_at
                self._clock = origin + pause, None
                self.stats[counted_as] += pause

    def _compile_started(self) -> None:
        self._pause()
        if "compile_seconds" not in self.stats:
            self.stats["compile_seconds"] = 0.0
            again = "on first use only" if cache_folder() else "each run, as no cache folder is writable"
            longer = f", and longer than usual as {OBSTACLE}" if OBSTACLE else ""
            self.say(f"compiling the solver's kernels ({again}); this takes some seconds{longer}")

    @property
    def elapsed(self) -> float:
        """The clock stands while any thread compiles, or a first run would spend its whole limit there."""
        origin, paused_at = self._clock
        return (time.perf_counter() if paused_at is None else paused_at) - origin

    @property
    def remaining(self) -> float:
        """Seconds to the deadline, which may be inf."""
        return max(self.time_limit - self.reserved - self.elapsed, 0.0)

    @property
    def stopped(self) -> bool:
        """Whether the deadline, Ctrl-C, the callback or a lack of memory has ended the run."""
        if (now := self.elapsed) > self._next_memory_check:
            self._next_memory_check = now + SECONDS_BETWEEN_MEMORY_CHECKS
            self.out_of_memory |= memory_is_short()
        return self.interrupted or self.out_of_memory or self.remaining == 0

    @property
    def cutoff(self) -> float:
        """A bound at or above this proves the gap. It errs high by a rounding error, never low."""
        if self.design is None:
            return math.inf
        return self.objective - max(self.gap * abs(self.objective), SMALLEST_GAP * self.turnover) * (1 - 1e-6)

    @property
    def proven(self) -> bool:
        return self.bound >= self.cutoff and not self.unfinished

    @property
    def status(self) -> Status:
        if self.proven and not self.heuristic:
            return "infeasible" if self.design is None else "optimal"
        if self.interrupted:
            return "interrupted"
        return "time_limit" if (self.stopped or self.cut_short) and not self.out_of_memory else "feasible"

    def inner(self, problem: Problem) -> "Run":
        """A run for a subproblem. It shares this run's clock, limits, workers, statistics and callback."""
        return _InnerRun(self, problem)

    def aside(self, problem: Problem) -> "Run":
        """Like `inner`, for another thread: it reports nothing, and keeps statistics of its own."""
        return _InnerRun(self, problem, quiet=True)

    def helper(self) -> "Run":
        """An `aside` that searches some of this run's own nodes, until it is handed to `absorb`."""
        helper = self.aside(self.problem)
        helper.follow(self)
        helper._rows = None if self._rows is None else []
        return helper

    def absorb(self, helper: "Run") -> None:
        """Take over a helper's iterations, design and statistics. Its nodes are numbered after this run's."""
        if self._rows is not None and isinstance(helper._rows, list):
            for row in helper._rows:
                row["node"] += self.stats["nodes"]
                row["bound"], row["objective"] = self.bound, min(row["objective"], self.objective)
                self._rows.append(row)
        self.follow(helper)
        self.stats.update(helper.stats)

    def follow(self, other: "Run") -> None:
        """Take over the design of another run on the same problem, if it is better."""
        if other.objective < self.objective:
            self.design, self.costs, self.objective = other.design, other.costs, other.objective
            self.turnover, self.details = other.turnover, other.details
            self.prove(self.bound)
            self._mend_history()

    def offer(self, design: Any) -> bool:
        """Evaluate a design, and keep it if it is the best so far."""
        design = self.problem.adopt(design)
        found = self.problem.evaluate(design)
        self._check_costs(design, found)
        if self.sign * found.objective >= self.objective:
            return False
        self.hold(design, found)
        self._mend_history()
        return True

    def _mend_history(self) -> None:
        """Through rounding, an earlier bound may lie a hair beyond a new design."""
        for k, entry in enumerate(self.history):
            if entry.bound is not None and self.sign * entry.bound > self.objective:
                self.history[k] = replace(entry, bound=self.sign * self.objective)

    def hold(self, design: Any, found: Evaluation) -> None:
        """Make an evaluated design the run's answer. For a family in which cost is not the only aim."""
        self._check_costs(design, found)
        self.design, self.costs, self.objective = design, found.costs, self.sign * found.objective
        self.turnover, self.details = sum(map(abs, found.costs.values())), found.details
        self.prove(self.bound)

    def prove(self, bound: float) -> None:
        """Record that no design of the whole problem costs less than `bound`."""
        if bound - self.objective > BOUND_EXCESS * self.turnover > 0 and not self.heuristic:
            # Only a Python function's shape has not been checked beforehand.
            unchecked = any(isinstance(v, Concave) for v in getattr(self.problem, "__dict__", {}).values())
            cause = (
                "a cost function is not concave and nondecreasing at every amount"
                if unchecked
                else "it is no proof; if a huge cost stands for 'forbidden', write inf in its place"
            )
            raise InputError(
                f"a bound of {bound:.10g} exceeds a design's cost of {self.objective:.10g}, so {cause}"
            )
        self.bound = min(max(self.bound, float(bound)), self.objective)

    def retract(self, earlier: Progress) -> None:
        """Go back to the bound of an earlier moment, in the history too."""
        self.bound = min(-math.inf if earlier.bound is None else self.sign * earlier.bound, self.objective)
        self.history = [e if e.time < earlier.time else replace(e, bound=earlier.bound) for e in self.history]

    def withdraw_bounds(self, reason: str) -> None:
        """Report no bound, earlier or later, and no proof. They go on steering the search."""
        self.heuristic, self.history = True, [replace(entry, bound=None) for entry in self.history]
        self.note(reason)

    def assume_costs(self, evaluate: Callable[[Any, Any], Evaluation]) -> None:
        """The bounds are about these costs, and the problem has an `evaluate` of the user's."""
        self._assumed = evaluate
        self.note(f"{type(self.problem).__name__} overrides evaluate, but the search reads only the data")

    def _check_costs(self, design: Any, found: Evaluation) -> None:
        if self._assumed is not None and not self.heuristic:
            assumed = self._assumed(self.problem, design).objective
            if not math.isclose(assumed, found.objective, rel_tol=SMALLEST_GAP):
                self.withdraw_bounds("that evaluate gives other costs than the data do, so no bound holds")

    def distrust(self, engine: str, status: object) -> None:
        """Say, once, that an engine gave no clear answer."""
        text = f"{engine} ended a solve with the status {status}, so nothing was concluded from that solve"
        if text not in self.notes:
            self.note(text)

    def progress(self, phase: str) -> Progress:
        objective, bound = (self.sign * v if math.isfinite(v) else None for v in (self.objective, self.bound))
        return Progress(self.elapsed, phase, objective, None if self.heuristic else bound)

    def report(self, phase: str, detail: str = "") -> None:
        """Add to the history if anything moved, print a line if one is due, and ask the callback."""
        now = self.progress(phase)
        last = self.history[-1] if self.history else None
        if last is None or phase == "done" or self._moved_since(last):
            self.history.append(now)
        left = math.inf if now.gap is None else now.gap
        if self._verbose and (phase == "done" or now.time >= self._line_time or left < self._line_gap):
            self._line_time, self._line_gap = now.time + SECONDS_BETWEEN_LINES, left / FALL_BETWEEN_LINES
            gap = "-" if now.gap is None else f"{now.gap:.4%}"
            self.say(
                f"{now.time:7.2f} s  {phase:<9} best {amount(now.objective):>14}  "
                f"bound {amount(now.bound):>14}  gap {gap:>9}  {detail}".rstrip()
            )
        if self._callback is not None and phase != "done" and self._callback(now):
            self.interrupted = True

    def record(
        self,
        node: int | None = None,
        master: float | None = None,
        bound: float | None = None,
        columns: int | None = None,
        phase: str = "columns",
        **more: float | str | None,
    ) -> None:
        """Add an iteration to the trace, after whatever it proved has gone to `prove`.

        `node` is by default the number of nodes expanded so far, so the root is 0. `master` and `bound` are
        that node's, and the row has the latter as `node_bound`. The row's `bound` is the whole problem's.
        """
        if self._rows is not None:
            self._rows.append(
                {
                    "node": self.stats["nodes"] if node is None else node,
                    "iteration": None,
                    "seconds": self.elapsed,
                    "master": master,
                    "bound": self.bound,
                    "columns": columns,
                    "node_bound": bound,
                    "objective": self.objective,
                    "phase": phase,
                    **more,
                }
            )

    def amend_record(self) -> None:
        """Count in the last iteration what has been found and proven since."""
        if self.trace.last is not None:
            self.trace.last.update(seconds=self.elapsed, bound=self.bound, objective=self.objective)

    def _moved_since(self, last: Progress) -> bool:
        if last.objective is None or last.bound is None:
            now = self.progress("")
            return now.bound is not None or now.objective != last.objective
        objective, bound = self.sign * last.objective, self.sign * last.bound
        return self.objective < objective or self.bound - bound > HISTORY_STEP * (objective - bound)

    def note(self, text: str) -> None:
        """Tell the user something, in the result and in the progress lines."""
        self.notes.append(text)
        self.say(text)

    def say(self, line: str) -> None:
        if self._verbose:
            print(line, file=sys.stderr, flush=True)

    @contextmanager
    def timing(self, name: str) -> Iterator[None]:
        """Add the time of a block to ``stats[name + "_seconds"]``."""
        start = self.elapsed
        yield
        self.stats[f"{name}_seconds"] += self.elapsed - start


class _InnerRun(Run):
    """Its own design and bound, and the outer run's everything else."""

    def __init__(self, outer: Run, problem: Problem, quiet: bool = False) -> None:
        super().__init__(problem, outer.time_limit, outer.gap, outer.seed, outer.threads)
        self._outer, self.workers, self._quiet = outer, outer.workers, quiet
        self.stats = Counter() if quiet else outer.stats
        self.resources, self.outermost, self.reserved = outer.resources, False, outer.reserved
        self.notes, self._rows = outer.notes, None

    @property
    def elapsed(self) -> float:
        return self._outer.elapsed

    @property
    def stopped(self) -> bool:
        return self.interrupted or self._outer.stopped

    def fail(self, error: BaseException) -> None:
        self._outer.fail(error)

    def report(self, phase: str, detail: str = "") -> None:
        if not self._quiet:
            self._outer.report(phase, f"subproblem: {detail}")
