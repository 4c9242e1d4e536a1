"""SCIP behind the `ConicProgram` interface. pyscipopt is imported only when it is asked for."""

import os
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from itertools import pairwise
from queue import Empty, SimpleQueue
from typing import Any

import numpy as np

from netdesign.engines.parallel.threads import POLL_SECONDS
from netdesign.engines.program import Observer, Sense, Solution, Sparse
from netdesign.engines.run import Run
from netdesign.models.arrays import Floats, Ints
from netdesign.models.errors import EngineError

INFINITE = 1e20

EVENTS = ("PRESOLVEROUND", "LPEVENT", "NODESOLVED", "DUALBOUNDIMPROVED", "BESTSOLFOUND")

CLEAR = ("optimal", "gaplimit", "timelimit", "nodelimit", "userinterrupt")
"""The statuses after which a bound holds."""

PATIENCE = 0.5
"""Seconds that a stopped run waits for SCIP. After that, SCIP is left to wind down by itself."""


@cache
def _jobs(_process: int) -> "SimpleQueue[Callable[[], None]]":
    """For the one thread on which a process runs SCIP, which crashes once it has seen some sixty threads."""
    jobs: SimpleQueue[Callable[[], None]] = SimpleQueue()

    def serve() -> None:
        while True:
            jobs.get()()

    threading.Thread(target=serve, daemon=True).start()
    return jobs


class ScipProgram:
    def __init__(self, run: Run) -> None:
        try:
            import pyscipopt
        except ImportError:
            raise EngineError("SCIP cannot run: pyscipopt is not installed (pip install pyscipopt)") from None
        self._run, self._api, self._halted = run, pyscipopt, False
        self._model = pyscipopt.Model()
        self._model.hideOutput()
        # SCIP's own Ctrl-C handler prints to standard output.
        self._model.setParams({"randomization/randomseedshift": run.seed % 2**30, "misc/catchctrlc": False})
        self._rows: list[Any] = []
        self._columns: list[Any] = []

    def tighten(self, tolerance: float) -> None:
        self._model.setParam("numerics/feastol", tolerance)

    def add_rows(self, senses: list[Sense], rhs: Floats) -> None:
        for sense, value in zip(senses, rhs.tolist(), strict=True):
            sides = (None if sense == "<" else value), (None if sense == ">" else value)
            self._rows.append(self._model.addCons(self._api.ExprCons(self._api.Expr(), *sides)))

    def add_columns(self, cost: Floats, lower: Floats, upper: Floats, matrix: Sparse) -> None:
        entries = list(zip(matrix.rows.tolist(), matrix.values.tolist(), strict=True))
        for k, (start, end) in enumerate(pairwise(matrix.starts.tolist())):
            column = self._model.addVar(lb=lower[k], ub=min(upper[k], INFINITE), obj=cost[k])
            self._columns.append(column)
            for row, value in entries[start:end]:
                self._model.addConsCoeff(self._rows[row], column, value)

    def add_cone(self, top: int, columns: Ints, weights: Floats) -> None:
        x = self._columns
        squares = (w * x[k] * x[k] for k, w in zip(columns.tolist(), weights.tolist(), strict=True))
        self._model.addCons(self._api.quicksum(squares) <= x[top] * x[top])

    def solve_integer(
        self, columns: Ints, gap: float, node_limit: int | None = None, observer: Observer | None = None
    ) -> Solution:
        """SCIP solves on a thread of its own, since it can go a minute without calling Python."""
        model, run = self._model, self._run
        for k in columns.tolist():
            model.chgVarType(self._columns[k], "B" if self._columns[k].getUbOriginal() <= 1 else "I")
        limits = {"time": min(run.remaining, INFINITE), "gap": gap, "nodes": node_limit or -1}
        model.setParams({f"limits/{name}": value for name, value in limits.items()})
        news: SimpleQueue[Solution | str] = SimpleQueue()
        _jobs(os.getpid()).put(partial(self._optimize, news))
        run.stats["engine_solves"] += 1
        best, waited = Solution(), 0.0
        try:
            while waited < PATIENCE:
                if run.stopped:
                    self._interrupt()
                try:
                    found = news.get(timeout=POLL_SECONDS)
                except Empty:
                    waited += POLL_SECONDS * run.stopped
                    continue
                if isinstance(found, str):
                    return self._ending(found, best)
                best = best if found.x is None else found
                # A slow observer must not fall behind, and a later bound is as good.
                if observer is not None and (found.x is not None or news.empty()):
                    observer(found)
            return best
        finally:
            self._interrupt()

    def _interrupt(self) -> None:
        self._halted = True
        # It refuses in some of its stages, and is then asked again at its next event.
        with suppress(Exception):
            self._model.interruptSolve()

    def _optimize(self, news: "SimpleQueue[Solution | str]") -> None:
        """Pass on each better solution and each bound, and at last the status."""
        model, kinds, solving = self._model, self._api.SCIP_EVENTTYPE, True

        def poll(_: Any, event: Any) -> None:
            # SCIP also sends events while the garbage collector frees it, long after the run.
            if solving:
                news.put(
                    self._best() if event.getType() == kinds.BESTSOLFOUND else Solution(bound=self._bound())
                )
                if self._halted:
                    model.interruptSolve()

        try:
            model.attachEventHandlerCallback(poll, [getattr(kinds, name) for name in EVENTS])
            model.optimizeNogil()
            status = model.getStatus()
        except Exception as error:
            status = str(error)
        solving = False
        news.put(status)

    def _ending(self, status: str, best: Solution) -> Solution:
        if status in CLEAR:
            return self._best()
        if status == "infeasible" and best.x is None:
            return Solution(trusted=False, infeasible=True)
        self._run.distrust("SCIP", repr(status))
        return Solution(best.x, best.value, trusted=False)

    def _bound(self) -> float:
        bound: float = self._model.getDualbound()
        return bound if abs(bound) < INFINITE else -np.inf

    def _best(self) -> Solution:
        model = self._model
        if not model.getNSols():
            return Solution(bound=self._bound())
        best = model.getBestSol()
        x = np.array([model.getSolVal(best, column) for column in self._columns])
        return Solution(x, model.getSolObjVal(best), None, self._bound())
