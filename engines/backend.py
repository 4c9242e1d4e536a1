"""Choosing an engine, and moving from Gurobi to another in the middle of a run."""

import threading
from collections.abc import Callable
from typing import Any, cast

import numpy as np

from netdesign.engines import gurobi
from netdesign.engines.gurobi import GurobiProgram, OutgrownError
from netdesign.engines.program import ConicProgram, IntegerProgram, Observer, Program, Solution
from netdesign.engines.run import Run
from netdesign.engines.scip import ScipProgram
from netdesign.models.arrays import Ints
from netdesign.models.errors import EngineError, InputError, unknown

BACKENDS = ("auto", "gurobi", "highs")
CONIC_BACKENDS = (*BACKENDS, "scip")

MARGIN = 0.9
"""An engine is asked for this share of the gap: its objective is exact only to its tolerances."""


def check_backend(name: str, choices: tuple[str, ...] = BACKENDS) -> None:
    if name not in choices:
        raise InputError(unknown("backend", name, choices))


def _gurobi_environment(choice: str, run: Run, other: str) -> Any:
    """An environment if `choice` allows Gurobi and it starts. If not, None, unless it was demanded."""
    if choice in ("auto", "gurobi"):
        try:
            return gurobi.environment(run, unasked=choice == "auto")
        except EngineError as error:
            _give_up_gurobi(choice, run, error, other)
    return None


def _give_up_gurobi(choice: str, run: Run, error: EngineError, other: str) -> None:
    if choice == "gurobi":
        raise EngineError(f"{error}; use backend {other.lower()!r} or 'auto'") from None
    if not isinstance(error, gurobi.MissingError):
        run.note(f"{error}; moved to {other}")


def solve_conic(choice: str, run: Run, solve: Callable[[ConicProgram], None], cones: bool) -> None:
    """Have `solve` build and solve a program, and do so again in another engine if Gurobi is outgrown."""
    if cones and choice == "highs":
        raise InputError("HiGHS has no cones, which square roots need here; use backend 'scip' or 'gurobi'")
    run.stats.setdefault("engine_solves", 0)
    other = "SCIP" if cones or choice == "scip" else "HiGHS"
    if (env := _gurobi_environment(choice, run, other)) is not None:
        run.backend = "gurobi"
        try:
            return solve(GurobiProgram(run, env))
        except OutgrownError as error:
            _give_up_gurobi(choice, run, error, other)
    run.backend = other.lower()
    return solve(ScipProgram(run) if other == "SCIP" else cast(ConicProgram, _highs(run)))


def solve_watched(
    program: IntegerProgram,
    whole: Ints,
    run: Run,
    take: Observer,
    gap: float | None = None,
    node_limit: int | None = None,
) -> Solution:
    """Solve a MIP to this gap or the run's, and pass each solution and bound to `take`, which may raise.

    Returns the last of them.
    """
    failures: list[BaseException] = []

    def observe(found: Solution) -> None:
        # An exception cannot cross the engine, so it stops the run and waits.
        try:
            take(found)
        except BaseException as error:
            failures.append(error)
            run.interrupted = True

    before = run.progress("engine")
    found = program.solve_integer(whole, MARGIN * (gap or run.gap), node_limit, observer=observe)
    if failures:
        raise failures[0]
    if not found.trusted:
        run.retract(before)
    take(found)
    return found


def engine_states() -> dict[str, str]:
    """Whether each engine can run here, found by trying it."""
    states = {"highs": "ready"}
    with Run(cast(Any, None)) as run:
        for name, attempt in (("gurobi", _beyond_free_licence), ("scip", ScipProgram)):
            try:
                attempt(run)
                states[name] = "ready"
            except OutgrownError:
                states[name] = "ready, with a size-limited licence; 'auto' moves on when a model outgrows it"
            except EngineError as error:
                states[name] = str(error)
    return states


def _beyond_free_licence(run: Run) -> None:
    program = GurobiProgram(run, gurobi.environment(run))
    program.add_rows(["="] * (gurobi.FREE_ROWS + 1), np.zeros(gurobi.FREE_ROWS + 1))
    program.solve()


def _highs(run: Run) -> Program:
    from netdesign.engines.highs import HighsProgram

    return HighsProgram(run)


class Backend:
    """Makes the programs of one run, and keeps `run.backend` true.

    "auto" takes Gurobi if it starts, and HiGHS otherwise or once the licence is outgrown.
    """

    def __init__(self, choice: str, run: Run) -> None:
        self._choice, self._run, self._env = choice, run, _gurobi_environment(choice, run, "HiGHS")
        run.backend = "highs" if self._env is None else "gurobi"
        run.stats.setdefault("engine_solves", 0)
        self._environments, self._choosing = {threading.get_ident(): self._env}, threading.Lock()
        """By thread, as Gurobi's are not to be shared."""

    def program_for(self, rows: int, columns: int) -> Program:
        """A new, empty program that will have this size. Any thread may ask.

        The size alone decides the engine, so the order in which threads ask does not.
        """
        if self._env is None:
            return _highs(self._run)
        with self._choosing:
            if (thread := threading.get_ident()) not in self._environments:
                self._environments[thread] = gurobi.environment(self._run, unasked=self._choice == "auto")
            env = self._environments[thread]
            if max(rows, columns) > gurobi.FREE_ROWS and env.size_limited():
                return self._leave_gurobi(gurobi.outgrown(rows, columns))
        return cast(Program, _Movable(GurobiProgram(self._run, env), self._leave_gurobi))

    def program(self) -> Program:
        """A new, empty program."""
        if self._run.backend == "gurobi":
            return cast(Program, _Movable(GurobiProgram(self._run, self._env), self._leave_gurobi))
        return _highs(self._run)

    def _leave_gurobi(self, error: OutgrownError) -> Program:
        if self._run.backend == "gurobi":
            _give_up_gurobi(self._choice, self._run, error, "HiGHS")
            self._run.backend = "highs"
        return self.program()


class _Movable:
    """A Gurobi program that carries on in another engine. The licence objects only when it is solved."""

    def __init__(self, program: GurobiProgram, replacement: Callable[[OutgrownError], Program]) -> None:
        self._program: Any = program
        self._replacement = replacement

    def __getattr__(self, name: str) -> Any:
        return getattr(self._program, name)

    def solve(self) -> Solution:
        return self._attempt(lambda program: program.solve())

    def solve_integer(self, *arguments: Any, **named: Any) -> Solution:
        return self._attempt(lambda program: program.solve_integer(*arguments, **named))

    def _attempt(self, solve: Callable[[Program], Solution]) -> Solution:
        try:
            return solve(self._program)
        except OutgrownError as error:
            outgrown, self._program = self._program, self._replacement(error)
            outgrown.copy_into(self._program)
            return solve(self._program)
