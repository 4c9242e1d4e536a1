"""PIQP, for convex quadratic programs that are solved for one right-hand side after another."""

from typing import Any

import numpy as np

from netdesign.models.arrays import Floats

ACCURACY = 1e-10
ACCEPTED = 1e-6
"""An answer is refused if its rows or its duality gap are off by more than this share."""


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
        import piqp
        from scipy.sparse import csc_matrix, diags

        self._solver, self._equal = piqp.SparseSolver(), csc_matrix(equal)
        settings = self._solver.settings
        settings.eps_abs = settings.eps_rel = settings.eps_duality_gap_abs = settings.eps_duality_gap_rel = (
            ACCURACY
        )
        # Its test for infeasibility sometimes fires on these programs, which are all feasible.
        settings.infeasibility_threshold = 1e9
        rows = {} if at_most is None else {"G": csc_matrix(at_most), "h_u": limits}
        hessian = csc_matrix(diags(2 * squares))
        self._solver.setup(hessian, cost, self._equal, np.zeros(equal.shape[0]), x_l=lower, **rows)

    def solve(self, rhs: Floats) -> Floats | None:
        """The minimiser, or None if PIQP finds none that passes the checks."""
        self._solver.update(b=rhs)
        self._solver.solve()
        info, x = self._solver.result.info, np.array(self._solver.result.x)
        size = 1 + np.abs(rhs).max()
        feasible = max(np.abs(self._equal @ x - rhs).max(), info.primal_res) <= ACCEPTED * size
        optimal = (
            max(info.duality_gap / (1 + abs(info.primal_obj)), min(info.dual_res, info.dual_res_rel))
            <= ACCEPTED
        )
        return x if feasible and optimal and np.isfinite(info.primal_res + info.dual_res + x.sum()) else None
