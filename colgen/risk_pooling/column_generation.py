"""Column generation as a solver of its own."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from netdesign.colgen.master import MasterSolution
from netdesign.colgen.risk_pooling.core.root import column_generation
from netdesign.colgen.risk_pooling.generation import Generation, MasterSolver
from netdesign.colgen.risk_pooling.lagrangian import Relaxation
from netdesign.engines.backend import Backend
from netdesign.engines.run import Run
from netdesign.models.arrays import Floats
from netdesign.models.linear_solution import LinearSolution, UsedColumn
from netdesign.models.risk_pooling import RiskPoolingProblem

PAPER: dict[str, Any] = {
    "pricer": "line-sweep",
    "fix_open": False,
    "local_search": False,
    "dual_warm_start": False,
    "stabilisation": False,
    "split_columns": False,
}


@dataclass(frozen=True, kw_only=True)
class ColumnGeneration(MasterSolver):
    """Solve the set-covering LP by column generation, then the integer master. It does not branch.

    The method is Shu and Sun's, "Designing the Distribution Network for an Integrated Supply Chain",
    with a dual warm start and stabilisation added. Where the LP bound falls short of the gap asked
    for, the status is "feasible". `Result.relaxation` holds the LP solution and the duals. The
    settings are those of `MasterSolver`.
    """

    name: ClassVar[str] = "column-generation"

    @classmethod
    def paper(cls, **settings: Any) -> Self:
        """The method as published. It is for comparison: it may not converge even at 40 customers."""
        return cls(**PAPER | settings)

    def search(self, problem: RiskPoolingProblem, run: Run) -> None:
        if problem.constrained:
            column_generation(self, problem, run)
            return
        backend = Backend(self.backend, run)
        relaxation = Relaxation(problem, self, run, run.prove, keep_optimum=True)
        generation, root = Generation(relaxation, self, backend), relaxation.root
        if self.dual_warm_start:
            relaxation.ascend(root)
        solution = generation.solve(root, enough=lambda _: False)
        if solution is not None and solution.boxed:
            solution = generation.unboxed(root)
        if solution is None:
            return
        converged = root.value >= solution.value * (1 - run.gap)
        run.relaxation = _readable(solution, root.duals, converged)
        if self.integer_master and not relaxation.settled(root):
            generation.solve_integer(root, solution)


def _readable(solution: MasterSolution, duals: Floats, converged: bool) -> LinearSolution:
    columns = []
    for column, weight in solution.used.items():
        scenarios, customers = np.divmod(np.sort(np.frombuffer(column.rows, np.int32)), duals.shape[1])
        for p in np.unique(scenarios).tolist():
            columns.append(UsedColumn(column.site, p, tuple(customers[scenarios == p].tolist()), weight))
    return LinearSolution(solution.value, bool(converged), solution.open, duals, tuple(sorted(columns)))
