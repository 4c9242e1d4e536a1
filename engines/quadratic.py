"""Convex quadratic programs that are solved for one right-hand side after another.

PIQP solves them. It has no wheels for some systems, and there HiGHS does, which is slower.
"""

from typing import Any, NamedTuple

import numpy as np

from netdesign.engines.parallel.forking import highs_solving
from netdesign.models.arrays import Floats

ACCURACY = 1e-10
ACCEPTED = 1e-6
"""An answer is refused if its rows or its duality gap are off by more than this share."""

STEPS = 20
"""For each row and column. HiGHS's active-set method needs far fewer, unless it cycles."""


class _Data(NamedTuple):
    cost: Floats
    hessian: Any
    lower: Floats
    equal: Any
    at_most: Any
    limits: Floats | None


class _Piqp:
    def __init__(self, data: _Data) -> None:
        import piqp

        self._solver = piqp.SparseSolver()
        settings = self._solver.settings
        settings.eps_abs = settings.eps_rel = ACCURACY
        settings.eps_duality_gap_abs = settings.eps_duality_gap_rel = ACCURACY
        # Its test for infeasibility sometimes fires on these programs, which are all feasible.
        settings.infeasibility_threshold = 1e9
        rows = {} if data.at_most is None else {"G": data.at_most, "h_u": data.limits}
        rhs = np.zeros(data.equal.shape[0])
        self._solver.setup(data.hessian, data.cost, data.equal, rhs, x_l=data.lower, **rows)

    def solve(self, rhs: Floats) -> Floats | None:
        self._solver.update(b=rhs)
        self._solver.solve()
        info = self._solver.result.info
        feasible = info.primal_res <= ACCEPTED * (1 + np.abs(rhs).max())
        gap = max(info.duality_gap / (1 + abs(info.primal_obj)), min(info.dual_res, info.dual_res_rel))
        sound = feasible and gap <= ACCEPTED and np.isfinite(info.primal_res + info.dual_res)
        return np.array(self._solver.result.x) if sound else None


class _Highs:
    def __init__(self, data: _Data) -> None:
        import highspy

        self._highs = highs = highspy.Highs()
        count, self._optimal = len(data.cost), highspy.HighsModelStatus.kOptimal
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 1)
        highs.setOptionValue("qp_regularization_value", ACCURACY)
        highs.addVars(count, data.lower, np.full(count, np.inf))
        highs.changeColsCost(count, np.arange(count, dtype=np.int32), data.cost)
        for matrix, upper in ((data.equal, np.zeros(data.equal.shape[0])), (data.at_most, data.limits)):
            if matrix is not None:
                rows, lower = matrix.tocsr(), np.full(matrix.shape[0], -np.inf)
                highs.addRows(len(lower), lower, upper, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
        square, form = data.hessian, int(highspy.HessianFormat.kTriangular)
        highs.passHessian(count, square.nnz, form, square.indptr, square.indices, square.data)
        highs.setOptionValue("qp_iteration_limit", STEPS * (count + highs.getNumRow()))

    def solve(self, rhs: Floats) -> Floats | None:
        # HiGHS gives up on a right-hand side that is just over its tolerance.
        for row, value in enumerate(np.where(np.abs(rhs) < ACCEPTED, 0.0, rhs).tolist()):
            self._highs.changeRowBounds(row, value, value)
        with highs_solving():
            self._highs.run()
        solved = self._highs.getModelStatus() == self._optimal
        return np.array(self._highs.getSolution().col_value) if solved else None


class QuadraticProgram:
    """min cost·x + Σ squares·x², with `equal` x = rhs, `at_most` x ≤ `limits`, and x ≥ `lower`.

    The matrices are sparse. Scale the data so that x and the costs are near 1.
    """

    def __init__(
        self,
        cost: Floats,
        squares: Floats,
        lower: Floats,
        equal: Any,
        at_most: Any = None,
        limits: Floats | None = None,
    ) -> None:
        from scipy.sparse import csc_matrix, diags

        self._equal, rows = csc_matrix(equal), None if at_most is None else csc_matrix(at_most)
        data = _Data(cost, csc_matrix(diags(2 * squares)), lower, self._equal, rows, limits)
        try:
            self._engine: _Piqp | _Highs = _Piqp(data)
        except ImportError:
            self._engine = _Highs(data)

    def solve(self, rhs: Floats) -> Floats | None:
        """The minimiser, or None if the engine finds none that passes the checks."""
        if (x := self._engine.solve(rhs)) is None or not np.isfinite(x).all():
            return None
        return x if np.abs(self._equal @ x - rhs).max() <= ACCEPTED * (1 + np.abs(rhs).max()) else None
