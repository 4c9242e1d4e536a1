"""Choosing between Gurobi and HiGHS, and moving from one to the other in the middle of a run."""

from collections.abc import Callable
from typing import Any, cast

from netdesign.engines import gurobi
from netdesign.engines.gurobi import GurobiProgram, OutgrownError
from netdesign.engines.program import Program, Solution
from netdesign.engines.run import Run
from netdesign.models.errors import EngineError, InputError, unknown

BACKENDS = ("auto", "gurobi", "highs")


def check_backend(name: str, choices: tuple[str, ...] = BACKENDS) -> None:
    if name not in choices:
        raise InputError(unknown("backend", name, choices))


class Backend:
    """Makes the programs of one run, and keeps `run.backend` true.

    "auto" takes Gurobi if it starts, and HiGHS otherwise or once the licence is outgrown.
    """

    def __init__(self, choice: str, run: Run) -> None:
        self._choice, self._run, self._env = choice, run, None
        if choice != "highs":
            try:
                self._env = gurobi.environment(run)
            except EngineError as error:
                if choice == "gurobi":
                    raise EngineError(f"{error}; use backend 'highs' or 'auto'") from None
                if "not installed" not in str(error):
                    run.note(f"{error}; using HiGHS")
        run.backend = "highs" if self._env is None else "gurobi"

    def program(self) -> Program:
        """A new, empty program."""
        if self._run.backend == "gurobi":
            return cast(Program, _Movable(GurobiProgram(self._run, self._env), self._leave_gurobi))
        from netdesign.engines.highs import HighsProgram

        return HighsProgram(self._run)

    def _leave_gurobi(self, error: OutgrownError) -> Program:
        if self._choice == "gurobi":
            raise EngineError(f"{error}; use backend 'highs' or 'auto'") from None
        if self._run.backend == "gurobi":
            self._run.backend = "highs"
            self._run.note(f"{error}; moved to HiGHS")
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
