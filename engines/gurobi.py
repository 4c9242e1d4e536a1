"""Gurobi behind the `Program` interface. gurobipy is imported only when it is asked for."""

import weakref
from collections.abc import Collection
from contextlib import closing
from itertools import pairwise
from typing import Any

import numpy as np

from netdesign.engines.program import Observer, Program, Sense, Solution, Sparse
from netdesign.engines.run import Run
from netdesign.models.arrays import Floats, Ints
from netdesign.models.errors import EngineError

SIZE_LIMIT_EXCEEDED = 10010

INFINITE = 1e100

FREE_ROWS = 2000
"""What the licence that comes with gurobipy holds."""

CLEAR = ("OPTIMAL", "TIME_LIMIT", "INTERRUPTED", "NODE_LIMIT")
"""The statuses after which a bound holds. SUBOPTIMAL and NUMERIC say nothing, even about feasibility."""

NOT_FOR_PRODUCTION = (
    "Gurobi ran on the licence that comes with gurobipy, which is not for production use; "
    "backend 'highs' needs none"
)

_size_limited: dict[int, bool] = {}
"""What is known of the licences that this process has met, by the day on which they end."""


class MissingError(EngineError):
    """gurobipy is not installed."""


class OutgrownError(EngineError):
    """The model is larger than the Gurobi licence allows."""


def outgrown(rows: int, columns: int) -> OutgrownError:
    size = f"{columns:,} variables and {rows:,} constraints"
    return OutgrownError(f"Gurobi cannot run: its licence is too small for {size}")


class Environment:
    """Gurobi's, with its models. A model must be disposed of before it, or the licence stays in use."""

    def __init__(self, api: Any, seed: int, unasked: bool = False) -> None:
        self.unasked = unasked
        """Whether the user has not asked for Gurobi, and it has yet to solve. The licence is then named."""
        self._api, self._env = api, api.Env(params={"OutputFlag": 0, "Seed": seed % 2_000_000_000})
        self._disposals: weakref.WeakSet[Any] = weakref.WeakSet()

    def model(self, owner: object) -> Any:
        """A model that lasts as long as both its owner and the environment do."""
        model = self._api.Model(env=self._env)
        self._disposals.add(_Disposal(owner, model.dispose))
        return model

    def size_limited(self) -> bool:
        """Whether the licence is the one that comes with gurobipy. Only a model too large for it tells."""
        with self._api.Model(env=self._env) as model:
            if (licence := model.LicenseExpiration) not in _size_limited:
                model.addVars(FREE_ROWS + 1)
                try:
                    model.optimize()
                    _size_limited[licence] = False
                except self._api.GurobiError as error:
                    _size_limited[licence] = error.errno == SIZE_LIMIT_EXCEEDED
        return _size_limited[licence]

    def close(self) -> None:
        for dispose in list(self._disposals):
            dispose()
        self._env.dispose()


class _Disposal(weakref.finalize):  # type: ignore[type-arg]
    """Unlike its base, it can be weakly referred to."""


def environment(run: Run, unasked: bool = False) -> Environment:
    """Start a silent Gurobi environment that ends with the run, or say why there is none."""
    try:
        import gurobipy
    except ImportError:
        raise MissingError("Gurobi cannot run: gurobipy is not installed (pip install gurobipy)") from None
    try:
        return run.resources.enter_context(closing(Environment(gurobipy, run.seed, unasked)))
    except gurobipy.GurobiError as error:
        raise EngineError(f"Gurobi cannot run: its licence was refused ({error})") from None


def pass_on_licence(notes: Collection[str], run: Run) -> None:
    """Repeat what these notes, such as a subproblem's, say of the licence, unless the run has said it."""
    if NOT_FOR_PRODUCTION in notes and NOT_FOR_PRODUCTION not in run.notes:
        run.note(NOT_FOR_PRODUCTION)


def _finite(bound: float) -> float:
    return bound if abs(bound) < INFINITE else -np.inf


class GurobiProgram:
    def __init__(self, run: Run, env: Environment) -> None:
        import gurobipy

        self._run, self._api, self._env = run, gurobipy, env
        self._model = env.model(self)
        # One thread gives the same path whatever `threads` is.
        self._model.Params.Threads = 1
        self._rows: list[Any] = []
        self._columns: list[Any] = []

    def _pick(self, columns: Ints) -> list[Any]:
        return [self._columns[k] for k in columns.tolist()]

    def tighten(self, tolerance: float) -> None:
        self._model.Params.FeasibilityTol = self._model.Params.IntFeasTol = tolerance

    def prefer_dual_simplex(self) -> None:
        """Gurobi chooses for itself."""

    def skip_presolve(self) -> None:
        self._model.Params.Presolve = 0

    def start_from(self, x: Floats) -> None:
        self._model.setAttr("Start", self._columns, x.tolist())

    def cut_off(self, value: float) -> None:
        self._model.Params.Cutoff = value

    def add_rows(self, senses: list[Sense], rhs: Floats) -> None:
        empty = self._api.LinExpr()
        self._rows += [self._model.addLConstr(empty, s, r) for s, r in zip(senses, rhs.tolist(), strict=True)]

    def add_columns(self, cost: Floats, lower: Floats, upper: Floats, matrix: Sparse) -> None:
        rows, values = [self._rows[r] for r in matrix.rows.tolist()], matrix.values.tolist()
        for k, (start, end) in enumerate(pairwise(matrix.starts.tolist())):
            column = self._api.Column(values[start:end], rows[start:end])
            self._columns.append(self._model.addVar(lower[k], upper[k], cost[k], column=column))

    def add_cuts(self, matrix: Sparse, lower: Floats) -> None:
        for least, (start, end) in zip(lower.tolist(), pairwise(matrix.starts.tolist()), strict=True):
            terms = self._api.LinExpr(matrix.values[start:end].tolist(), self._pick(matrix.rows[start:end]))
            self._rows.append(self._model.addLConstr(terms, ">", least))

    def add_cone(self, top: int, columns: Ints, weights: Floats) -> None:
        terms = self._pick(np.append(columns, top))
        squares = self._api.QuadExpr()
        squares.addTerms([*weights.tolist(), -1.0], terms, terms)
        self._model.addQConstr(squares <= 0)
        # With its default, outer approximation, Gurobi 14.0 proves false bounds on some small networks.
        self._model.Params.MIQCPMethod = 0

    def delete_columns(self, columns: Ints) -> None:
        self._model.update()
        self._model.remove(self._pick(columns))
        self._columns = self._pick(np.delete(np.arange(len(self._columns)), columns))

    def set_costs(self, columns: Ints, cost: Floats) -> None:
        self._model.setAttr("Obj", self._pick(columns), cost.tolist())

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self._model.setAttr("LB", self._pick(columns), lower.tolist())
        self._model.setAttr("UB", self._pick(columns), upper.tolist())

    def solve(self) -> Solution:
        codes, status = self._api.GRB, self._optimize()
        if status not in (codes.OPTIMAL, codes.TIME_LIMIT, codes.INTERRUPTED):
            # Numerical trouble, which a fresh and careful start usually clears.
            self._model.reset()
            self._model.Params.NumericFocus = 3
            status = self._optimize()
        if not self._clear(status) or status != codes.OPTIMAL:
            return Solution()
        return Solution(self._read("X"), self._model.ObjVal, np.array(self._model.getAttr("Pi", self._rows)))

    def solve_integer(
        self, columns: Ints, gap: float, node_limit: int | None = None, observer: Observer | None = None
    ) -> Solution:
        self._model.setAttr("VType", self._pick(columns), ["I"] * len(columns))
        self._model.Params.MIPGap, self._model.Params.NodeLimit = gap, node_limit or np.inf
        if (status := self._optimize(observer)) == self._api.GRB.INF_OR_UNBD:
            # Without these reductions it says which.
            self._model.Params.DualReductions = 0
            status = self._optimize(observer)
        # A heuristic's MIP may well be infeasible.
        infeasible = status in (self._api.GRB.INFEASIBLE, self._api.GRB.CUTOFF)
        trusted, steps = not infeasible and self._clear(status), int(self._model.IterCount)
        bound = _finite(getattr(self._model, "ObjBound", -np.inf)) if trusted else -np.inf
        if not len(columns):
            bound = self._model.ObjVal if status == self._api.GRB.OPTIMAL else -np.inf
        if not self._model.SolCount:
            return Solution(bound=bound, trusted=trusted, infeasible=infeasible, iterations=steps)
        return Solution(self._read("X"), self._model.ObjVal, None, bound, trusted, iterations=steps)

    def _clear(self, status: int) -> bool:
        """Whether a status leaves no doubt about what was found. If it does, the run is told."""
        names = {getattr(self._api.GRB.Status, n): n for n in dir(self._api.GRB.Status) if n.isupper()}
        if not (clear := names.get(status) in CLEAR):
            self._run.distrust("Gurobi", names.get(status, status))
        return clear

    def _read(self, attribute: str) -> Floats:
        return np.array(self._model.getAttr(attribute, self._columns))

    def _optimize(self, observer: Observer | None = None) -> int:
        codes, asks = self._api.GRB, self._api.GRB.Callback

        def poll(model: Any, where: int) -> None:
            if observer is not None and where == asks.MIPSOL:
                observer(Solution(np.array(model.cbGetSolution(self._columns)), model.cbGet(asks.MIPSOL_OBJ)))
            elif observer is not None and where == asks.MIP:
                observer(Solution(bound=_finite(model.cbGet(asks.MIP_OBJBND))))
            if self._run.interrupted:
                model.terminate()

        self._model.Params.TimeLimit = self._run.remaining
        self._run.stats["engine_solves"] += 1
        try:
            self._model.optimize(poll)
        except self._api.GurobiError as error:
            if error.errno != SIZE_LIMIT_EXCEEDED:
                raise EngineError(f"Gurobi failed: {error}") from None
            raise outgrown(len(self._rows), len(self._columns)) from None
        if self._env.unasked and self._env.size_limited():
            pass_on_licence([NOT_FOR_PRODUCTION], self._run)
        self._env.unasked = False
        status: int = self._model.Status
        # Gurobi catches Ctrl-C itself while it solves.
        self._run.interrupted |= status == codes.INTERRUPTED
        return status

    def copy_into(self, other: Program) -> None:
        """Rebuild the linear program in another engine."""
        self._model.update()
        other.add_rows(
            self._model.getAttr("Sense", self._rows), np.array(self._model.getAttr("RHS", self._rows))
        )
        columns = Sparse.of(self._model.getA().tocsc())
        other.add_columns(self._read("Obj"), self._read("LB"), self._read("UB"), columns)
