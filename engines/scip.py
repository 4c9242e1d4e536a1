"""SCIP behind the `ConicProgram` interface. pyscipopt is imported only when it is asked for."""

from itertools import pairwise
from typing import Any

import numpy as np

from netdesign.engines.program import Observer, Sense, Solution, Sparse
from netdesign.engines.run import Run
from netdesign.models.arrays import Floats, Ints
from netdesign.models.errors import EngineError

INFINITE = 1e20


class ScipProgram:
    def __init__(self, run: Run) -> None:
        try:
            import pyscipopt
        except ImportError:
            raise EngineError("SCIP cannot run: pyscipopt is not installed (pip install pyscipopt)") from None
        self._run, self._api = run, pyscipopt
        self._model = pyscipopt.Model()
        self._model.hideOutput()
        # SCIP's own Ctrl-C handler prints to standard output.
        self._model.setParams({"randomization/randomseedshift": run.seed % 2**30, "misc/catchctrlc": False})
        self._rows: list[Any] = []
        self._columns: list[Any] = []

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
        model, kinds, solving = self._model, self._api.SCIP_EVENTTYPE, True
        for k in columns.tolist():
            model.chgVarType(self._columns[k], "B" if self._columns[k].getUbOriginal() <= 1 else "I")

        def poll(_: Any, event: Any) -> None:
            # SCIP also sends events while the garbage collector frees it, long after the run.
            if not solving:
                return
            if observer is not None:
                observer(
                    self._best() if event.getType() == kinds.BESTSOLFOUND else Solution(bound=self._bound())
                )
            if self._run.stopped:
                model.interruptSolve()

        steps = [
            kinds.PRESOLVEROUND,
            kinds.LPEVENT,
            kinds.NODESOLVED,
            kinds.DUALBOUNDIMPROVED,
            kinds.BESTSOLFOUND,
        ]
        model.attachEventHandlerCallback(poll, steps)
        limits = {"time": min(self._run.remaining, INFINITE), "gap": gap, "nodes": node_limit or -1}
        model.setParams({f"limits/{name}": value for name, value in limits.items()})
        try:
            model.optimize()
        finally:
            solving = False
        return self._best()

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
