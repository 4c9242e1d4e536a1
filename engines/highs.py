"""HiGHS behind the `Program` interface."""

import threading
from typing import Any

import highspy
import numpy as np

from netdesign.engines.long_calls import left_on_stop
from netdesign.engines.parallel.forking import highs_solving
from netdesign.engines.parallel.threads import OutOfTimeError
from netdesign.engines.program import Observer, Sense, Solution, Sparse
from netdesign.engines.run import Run
from netdesign.models.arrays import Floats, Ints
from netdesign.models.errors import EngineError, RoundingError

_STATUS = highspy.HighsModelStatus
CLEAR = (_STATUS.kOptimal, _STATUS.kTimeLimit, _STATUS.kInterrupt, _STATUS.kSolutionLimit)
"""The statuses after which a bound holds."""

PRIMAL_SIMPLEX, DUAL_SIMPLEX, DEVEX = 4, 1, 1

MANY_ENTRIES = 20_000
"""With more, presolve and the setup of a MIP can go on for seconds without a callback."""


def _ok(status: Any, doing: str) -> None:
    """HiGHS reports errors by return code."""
    if status == highspy.HighsStatus.kError:
        # It refuses a matrix entry of 1e15 or more.
        raise (RoundingError if doing.startswith("add") else EngineError)(f"HiGHS failed to {doing}")


def _finite(bound: float) -> float:
    return bound if np.isfinite(bound) else -np.inf


def _standing(search: Any) -> Solution:
    return Solution(bound=_finite(search.mip_dual_bound), nodes=search.mip_node_count)


class HighsProgram:
    def __init__(self, run: Run) -> None:
        self._run, self._dual = run, False
        self._left, self._observing = False, threading.Lock()
        """Whether the run has gone on without waiting for a solve, which must then tell it nothing."""
        self._start: Floats | None = None
        self._highs = highspy.Highs()
        self._set(output_flag=False, parallel="off", threads=1, random_seed=run.seed % 2**31)

        def poll(event: Any) -> None:
            # Python handles Ctrl-C only while it runs Python code, such as this.
            event.interrupt(run.stopped)

        self._highs.cbSimplexInterrupt.subscribe(poll)
        self._highs.cbIpmInterrupt.subscribe(poll)
        self._highs.cbMipInterrupt.subscribe(poll)

    def _set(self, **options: object) -> None:
        for name, value in options.items():
            _ok(self._highs.setOptionValue(name, value), f"set {name}")

    def tighten(self, tolerance: float) -> None:
        self._set(mip_feasibility_tolerance=tolerance, primal_feasibility_tolerance=tolerance)

    def prefer_dual_simplex(self) -> None:
        # Steepest edge would work its weights out anew after each change.
        self._dual = True
        self._set(simplex_dual_edge_weight_strategy=DEVEX)

    def skip_presolve(self) -> None:
        self._set(presolve="off")

    def start_from(self, x: Floats) -> None:
        self._start = x

    def cut_off(self, value: float) -> None:
        self._set(objective_bound=value)

    def add_rows(self, senses: list[Sense], rhs: Floats) -> None:
        kinds, none = np.array(senses), np.zeros(len(rhs), np.int32)
        lower, upper = np.where(kinds == "<", -np.inf, rhs), np.where(kinds == ">", np.inf, rhs)
        _ok(self._highs.addRows(len(rhs), lower, upper, 0, none, none, rhs), "add rows")

    def add_columns(self, cost: Floats, lower: Floats, upper: Floats, matrix: Sparse) -> None:
        entries = len(matrix.rows), matrix.starts[:-1].astype(np.int32), matrix.rows.astype(np.int32)
        _ok(self._highs.addCols(len(cost), cost, lower, upper, *entries, matrix.values), "add columns")

    def add_cuts(self, matrix: Sparse, lower: Floats) -> None:
        entries = len(matrix.rows), matrix.starts[:-1].astype(np.int32), matrix.rows.astype(np.int32)
        upper = np.full(len(lower), np.inf)
        _ok(self._highs.addRows(len(lower), lower, upper, *entries, matrix.values), "add cuts")
        self._dual = True

    def delete_columns(self, columns: Ints) -> None:
        _ok(self._highs.deleteCols(len(columns), columns.astype(np.int32)), "delete columns")

    def set_costs(self, columns: Ints, cost: Floats) -> None:
        _ok(self._highs.changeColsCost(len(columns), columns.astype(np.int32), cost), "change costs")

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        _ok(self._highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper), "set bounds")

    def solve(self) -> Solution:
        # New columns and new costs leave the basis primal feasible, and cuts do not.
        warm = self._highs.getBasis().valid and not self._dual
        # The LP time limit counts all solves.
        self._set(time_limit=self._highs.getRunTime() + self._run.remaining)
        self._set(simplex_strategy=PRIMAL_SIMPLEX if warm else DUAL_SIMPLEX)
        if (status := self._solve()) not in CLEAR:
            # Numerical trouble, which a fresh start usually clears.
            self._highs.clearSolver()
            self._set(simplex_strategy=DUAL_SIMPLEX)
            status = self._solve()
        if not self._clear(status) or status != _STATUS.kOptimal:
            return Solution()
        found = self._highs.getSolution()
        return Solution(np.array(found.col_value), self._highs.getObjectiveValue(), np.array(found.row_dual))

    def solve_interior(self) -> Solution:
        """Solve the LP by an interior point method, to its tolerances or nearly. It leaves no basis."""
        self._set(time_limit=self._run.remaining, solver="ipm", run_crossover="off", presolve="off")
        self._solve()
        found = self._highs.getSolution()
        if self._run.stopped or not (found.value_valid and found.dual_valid):
            return Solution()
        x, duals = np.array(found.col_value), np.array(found.row_dual)
        return Solution(x, self._highs.getObjectiveValue(), duals) if np.isfinite(duals).all() else Solution()

    def solve_integer(
        self, columns: Ints, gap: float, node_limit: int | None = None, observer: Observer | None = None
    ) -> Solution:
        if observer is not None:
            self._highs.cbMipInterrupt.subscribe(lambda e: self._observe(observer, _standing(e.data_out)))
            self._highs.cbMipImprovingSolution.subscribe(
                lambda e: self._observe(
                    observer, Solution(np.array(e.data_out.mip_solution), e.data_out.objective_function_value)
                )
            )
        kinds = np.full(len(columns), highspy.HighsVarType.kInteger.value, np.uint8)
        _ok(self._highs.changeColsIntegrality(len(columns), columns.astype(np.int32), kinds), "set types")
        self._set(time_limit=self._run.remaining, simplex_strategy=DUAL_SIMPLEX)
        self._set(mip_rel_gap=gap, mip_abs_gap=0.0, mip_max_nodes=node_limit or 2**31 - 1)
        if self._start is not None:
            # Any change to the model would discard it.
            start = highspy.HighsSolution()
            start.col_value = self._start
            _ok(self._highs.setSolution(start), "take a start")
        status, info = self._solve(), self._highs.getInfo()
        # A heuristic's MIP may well be infeasible.
        trusted = status != _STATUS.kInfeasible and self._clear(status)
        bound = _finite(info.mip_dual_bound) if info.valid and trusted else -np.inf
        if not len(columns):
            bound = info.objective_function_value if status == _STATUS.kOptimal else -np.inf
        steps = max(info.simplex_iteration_count, 0)
        if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
            infeasible = status == _STATUS.kInfeasible
            return Solution(bound=bound, trusted=trusted, infeasible=infeasible, iterations=steps)
        x = np.array(self._highs.getSolution().col_value)
        return Solution(x, info.objective_function_value, None, bound, trusted, iterations=steps)

    def _solve(self) -> Any:
        self._run.stats["engine_solves"] += 1
        if self._highs.getNumNz() < MANY_ENTRIES:
            return self._optimise()
        try:
            return left_on_stop(self._optimise, lambda: self._run.stopped)
        except (OutOfTimeError, KeyboardInterrupt):
            with self._observing:
                self._left = True
            raise

    def _optimise(self) -> Any:
        with highs_solving():
            self._highs.run()
        if (status := self._highs.getModelStatus()) == _STATUS.kMemoryLimit:
            raise MemoryError
        return status

    def _observe(self, observer: Observer, found: Solution) -> None:
        with self._observing:
            if not self._left:
                observer(found)

    def _clear(self, status: Any) -> bool:
        """Whether a status leaves no doubt about what was found. If it does, the run is told."""
        if status not in CLEAR:
            self._run.distrust("HiGHS", repr(self._highs.modelStatusToString(status)))
        return status in CLEAR
