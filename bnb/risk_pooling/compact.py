"""Risk pooling as one mixed-integer conic program, handed to a general solver."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from netdesign.engines.backend import CONIC_BACKENDS, check_backend, solve_conic, solve_watched
from netdesign.engines.program import ConicProgram, Sense, Solution, Sparse
from netdesign.engines.run import Run
from netdesign.engines.solver import Solver
from netdesign.models.arrays import Floats, Ints, require_memory
from netdesign.models.prohibitive import Screened, screen
from netdesign.models.risk_pooling import RiskPoolingDesign, RiskPoolingProblem
from netdesign.models.risk_pooling.prohibitive import PoolingEntries

BYTES_PER_VARIABLE = 4000
"""About what SCIP holds for each Y and its row once it has presolved."""

TYPICAL_COST = 1e3
"""Costs are rescaled so that a customer's share is about this, whatever the currency."""

CLEARING_UP = 0.2
"""Loading and freeing a model cannot be interrupted, and take about this share of the time to build it."""


@dataclass(frozen=True, kw_only=True)
class CompactModel(Solver):
    """The conic formulation, with a Y for every scenario and lane. It is the peer in benchmarks.

    As Y² = Y, each root becomes a variable t with Σ μ Y² ≤ t². Cost functions must be square roots or
    linear. It also solves problems with `shared_assignment`.

    Attributes
    ----------
    backend
        "scip", "gurobi", or "highs" for a problem with no root. "auto" takes Gurobi where its licence
        allows, and otherwise HiGHS if it can, or SCIP.
    """

    name: ClassVar[str] = "compact"
    model: ClassVar[str] = RiskPoolingProblem.model
    handles: ClassVar[frozenset[str] | None] = frozenset(
        {"forced sites", "self-service", "shared assignment"}
    )

    backend: str = "auto"

    def __post_init__(self) -> None:
        check_backend(self.backend, CONIC_BACKENDS)

    def screened(self, problem: RiskPoolingProblem) -> Screened:
        return screen(problem, PoolingEntries(problem))

    def search(self, problem: RiskPoolingProblem, run: Run) -> None:
        require_memory(
            BYTES_PER_VARIABLE * math.prod(problem.shape),
            f"the compact model of {problem.describe()}",
            "use the solver 'branch-and-price'",
        )
        formulation = _Formulation(problem, run)
        solve_conic(self.backend, run, formulation.solve, cones=bool(formulation.roots.any()))


def _coefficients(problem: RiskPoolingProblem, name: str) -> tuple[Floats, Floats]:
    """The expected coefficients, each (P, J), of a cost function's linear term and of its root."""
    function = getattr(problem, name)
    k = np.broadcast_to(function.k, problem.shape[:2]) * problem.probability[:, None]
    return k * (function.exponent == 1), k * (function.exponent == 0.5)


class _Formulation:
    """Builds the program a site at a time, and turns the engine's solutions into designs."""

    def __init__(self, problem: RiskPoolingProblem, run: Run) -> None:
        self._problem, self._run = problem, run
        P, _, n = problem.shape
        pairs = [_coefficients(problem, name) for name in ("throughput_cost", "variance_cost")]
        self._linear, self.roots = np.swapaxes(pairs, 0, 1)
        self._amounts = np.array([problem.mean, problem.variance])
        self._shape = (1 if problem.shared_assignment else P, n)
        self._scale = TYPICAL_COST * n / (run.objective or 1.0)

    def solve(self, program: ConicProgram) -> None:
        problem, run, start = self._problem, self._run, self._run.elapsed
        self._rows, self._columns = self._shape[0] * self._shape[1], 0
        self._sites: list[tuple[int, int, Ints]] = []
        covering: list[Sense] = ["="] * self._rows
        program.add_rows(covering, np.ones(self._rows))
        for j in np.flatnonzero(problem.usable_sites()).tolist():
            if run.stopped:
                return
            self._add_site(program, j)
            run.reserved = CLEARING_UP * (run.elapsed - start)
        # With no root, whole X make the best Y whole, and engines are faster for not being told.
        binary_y = self.roots.any()
        whole = np.concatenate(
            [first + np.arange(1 + len(rows) * binary_y) for _, first, rows in self._sites]
        )
        solve_watched(program, whole, run, self._take)

    def _add_site(self, program: ConicProgram, j: int) -> None:
        """Add X, then a Y with its row Y ≤ X for each allowed lane, then a t with its cone for each root."""
        problem, n = self._problem, self._shape[1]
        unit = problem.lanes[:, j]
        allowed = np.isfinite(unit)
        cost = np.where(allowed, unit, 0.0) * problem.mean * problem.probability[:, None]
        cost += (self._linear[:, :, j, None] * self._amounts).sum(axis=0)
        if problem.shared_assignment:
            allowed, cost = np.isfinite(unit.max(axis=0)), cost.sum(axis=0)
        rows = np.flatnonzero(allowed)
        count, first = len(rows), self._columns
        links = self._rows + np.arange(count)
        senses: list[Sense] = ["=" if own else "<" for own in rows % n == problem.own_customer[j]]
        program.add_rows(senses, np.zeros(count))
        fixed, forced = problem.fixed_cost[[j]] * self._scale, problem.forced_open[[j]].astype(np.float64)
        program.add_columns(fixed, forced, np.ones(1), Sparse.uniform(links[None], -1.0))
        entries = Sparse.uniform(np.column_stack([rows, links]), 1.0)
        program.add_columns(cost.ravel()[rows] * self._scale, np.zeros(count), np.ones(count), entries)
        self._rows, self._columns = self._rows + count, first + 1 + count
        self._sites.append((j, first, rows))

        for term, p in np.argwhere(self.roots[:, :, j]).tolist():
            amounts = self._amounts[term, p, rows % n] * (problem.shared_assignment | (rows // n == p))
            if len(members := np.flatnonzero(amounts)):
                # Weights near 1 keep the engine's absolute tolerance small beside t.
                typical = amounts[members].mean()
                price = np.array([self.roots[term, p, j] * np.sqrt(typical) * self._scale])
                program.add_columns(
                    price, np.zeros(1), np.full(1, np.inf), Sparse.uniform(links[None, :0], 0)
                )
                program.add_cone(self._columns, first + 1 + members, amounts[members] / typical)
                self._columns += 1

    def _take(self, found: Solution) -> None:
        if found.x is not None:
            y = np.zeros((self._problem.shape[1], *self._shape))
            for j, first, rows in self._sites:
                y[j].flat[rows] = found.x[first + 1 : first + 1 + len(rows)]
            assignment = y.argmax(axis=0)
            opened = self._problem.forced_open.copy()
            opened[assignment] = True
            self._run.offer(RiskPoolingDesign(opened, assignment))
        self._run.prove(max(found.bound / self._scale, 0.0))
        self._run.report("engine")
