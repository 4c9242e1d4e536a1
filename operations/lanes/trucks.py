"""A day with whole trucks: a mixed-integer quadratic program over all products, by outer approximation.

Tangents bound each backlog's square from below, so a MIP gives a bound and a set of trucks. The quadratic
program for those trucks gives a true cost, and new tangents where they matter.
"""

from collections.abc import Sequence

import numpy as np

from netdesign.engines.backend import Backend
from netdesign.engines.program import Sense, Solution, Sparse
from netdesign.engines.quadratic import QuadraticProgram
from netdesign.engines.run import SMALLEST_GAP, Run
from netdesign.models.arrays import Floats
from netdesign.models.lanes import LaneProblem
from netdesign.models.prohibitive import typical
from netdesign.operations.lanes.active_set import Scratch
from netdesign.operations.lanes.matrix import Matrix

LOAD_TOLERANCE = 1e-6
"""A load may pass a whole number of trucks by this much of one: the engines' tolerance."""

OFFSETS = np.array([1 / 8, 1 / 2, 2])
"""First tangents lie this far to each side of the linear model's backlog, in units of the backlog that
costs as much as a truck."""

ROUNDS = 8
"""MIPs for one day, at most. They also end when one uses up its nodes."""


def trucks_for(load: Floats, capacity: float) -> Floats:
    return np.ceil(load / capacity - LOAD_TOLERANCE) + 0.0


class TruckDay:
    """One window. A plan is (K, flows and backlogs), in the columns of `matrix`.

    Parameters
    ----------
    nets
        What `frame` wrote for each product.
    truck_cost
        Of each link of the topology.
    """

    def __init__(
        self, problem: LaneProblem, matrix: Matrix, nets: Sequence[Floats], truck_cost: Floats, work: Scratch
    ) -> None:
        from scipy import sparse

        self._problem, self._matrix, self._nets, self._work = problem, matrix, nets, work
        K, links = len(nets), matrix.window.links
        self._roads = np.arange(matrix.arcs).reshape(-1, links)[:, : len(truck_cost)].ravel()
        self._truck_cost = np.tile(truck_cost, matrix.days)
        holding = np.tile(np.append(np.zeros(len(truck_cost)), problem.holding_cost), matrix.days)
        self._cost = np.tile(np.append(holding, np.zeros(len(matrix.consumers))), (K, 1))
        self._squares = np.array([matrix.squares(penalty) for penalty in problem.backlog_cost])
        self._rows = sparse.block_diag([matrix.rows] * K, "csc")
        self._loads = sparse.hstack(
            [sparse.eye_array(self._cost.shape[1], format="csr")[self._roads]] * K, "csc"
        )
        self._rhs = np.concatenate([matrix.rhs(net) for net in nets])
        # Engines see amounts in trucks, and costs in those of a typical truck.
        self._unit = problem.truck_capacity
        self._money = typical(truck_cost) or 1.0

    def _value(self, plan: Floats, whole: bool = True) -> float:
        load = plan[:, self._roads].sum(axis=0)
        trucks = trucks_for(load, self._unit) if whole else load / self._unit
        return float(self._truck_cost @ trucks + (plan * (self._cost + self._squares * plan)).sum())

    def solve(self, relaxed: Floats, backend: Backend, run: Run) -> tuple[Floats, float]:
        """Improve on the best plan for linear costs. Returns a plan and its proven relative gap."""
        best, cost, bound = relaxed, self._value(relaxed), self._value(relaxed, whole=False)
        wanted = max(self._problem.day_gap, SMALLEST_GAP)
        backlog, penalty = (v[:, self._matrix.arcs :].ravel() for v in (relaxed, self._squares))
        reach = np.sqrt(self._money / np.where(penalty > 0, penalty, np.inf))
        points = np.outer(reach, np.concatenate([-OFFSETS[::-1], [0], OFFSETS]))
        for _ in range(ROUNDS):
            if cost - bound <= wanted * cost or run.stopped:
                break
            found = self._approximate(backlog, penalty, points, backend, wanted / 2)
            bound = max(bound, found.bound * self._money)
            if found.x is None:
                break
            rough, trucks = self._read(found.x)
            plans = [self._tidy(rough), *([] if run.stopped else self._polished(trucks))]
            best = min([best, *plans], key=self._value)
            cost = self._value(best)
            if found.value - found.bound > wanted * abs(found.value):
                break
            seen = (plan[:, self._matrix.arcs :].ravel() - backlog for plan in plans)
            points = np.sort(np.column_stack([points, *seen]))
        return best, max(1 - bound / cost, 0.0) if cost > 0 else 0.0

    def _approximate(
        self, backlog: Floats, penalty: Floats, points: Floats, backend: Backend, gap: float
    ) -> Solution:
        """Solve the MIP in which each square is the highest of its tangents at `backlog` + `points`.

        Its columns are the flows, steps up and down along each tangent, the trucks, and a constant.
        """
        from scipy import sparse

        unit, money = self._unit, self._money
        is_flow = np.isfinite(np.tile(self._matrix.lower, len(self._nets)))
        both = sparse.vstack([self._rows, self._loads], "csc")
        corners = np.pad(
            (points[:, 1:] + points[:, :-1]) / 2,
            ((0, 0), (1, 1)),
            constant_values=((0, 0), (-np.inf, np.inf)),
        )
        slopes = 2 * penalty[:, None] * (backlog[:, None] + points)
        ups, downs = np.diff(corners.clip(min=0)), np.diff(corners.clip(max=0))
        (up, _), (down, _) = np.nonzero(ups), np.nonzero(downs)
        squares, roads = both[:, ~is_flow], len(self._roads)
        trucks = -sparse.eye_array(both.shape[0], format="csc")[:, -roads:]
        matrix = sparse.hstack(
            [both[:, is_flow], squares[:, up], -squares[:, down], trucks, trucks[:, :1] * 0], "csc"
        )
        matrix.eliminate_zeros()
        linear = np.concatenate([self._cost.ravel()[is_flow], slopes[ups > 0], -slopes[downs > 0]]) * unit
        cost = np.concatenate([linear, self._truck_cost, [penalty @ backlog**2]]) / money
        upper = np.concatenate(
            [np.full(is_flow.sum(), np.inf), ups[ups > 0], downs[downs > 0], np.full(roads + 1, np.inf)]
        )
        lower, upper = np.zeros(len(cost)), upper / unit
        lower[-1] = upper[-1] = 1.0

        program = backend.program()
        equal: list[Sense] = ["="] * len(self._rhs)
        at_most: list[Sense] = ["<"] * roads
        program.add_rows(equal + at_most, (np.append(self._rhs, np.zeros(roads)) - squares @ backlog) / unit)
        program.add_columns(cost, lower, upper, Sparse(matrix.indptr, matrix.indices, matrix.data))
        whole = np.arange(len(cost) - roads - 1, len(cost) - 1)
        return program.solve_integer(whole, gap, self._problem.day_nodes)

    def _read(self, x: Floats) -> tuple[Floats, Floats]:
        """A MIP solution's flows, and its trucks."""
        flows = x[: len(self._nets) * self._matrix.arcs].reshape(len(self._nets), -1) * self._unit
        return flows, x[-1 - len(self._roads) : -1].round()

    def _tidy(self, flows: Floats) -> Floats:
        plan = []
        for net, x in zip(self._nets, flows, strict=True):
            self._work.net[:] = net
            plan.append(self._matrix.feasible(x, self._work))
        return np.array(plan)

    def _polished(self, trucks: Floats) -> list[Floats]:
        """The best plan that these trucks can carry, if PIQP finds it."""
        used = np.ones(self._cost.shape, np.bool_)
        used[:, self._roads[trucks == 0]] = False
        columns, lower = np.flatnonzero(used), np.broadcast_to(self._matrix.lower, used.shape)[used]
        costs = self._cost[used] * self._unit / self._money, self._squares[used] * self._unit**2 / self._money
        limits = self._loads[:, columns].tocsr()[trucks > 0], trucks[trucks > 0]
        program = QuadraticProgram(*costs, lower, self._rows[:, columns], *limits)
        if (x := program.solve(self._rhs / self._unit)) is None:
            return []
        plan = np.zeros(used.shape)
        plan[used] = x * self._unit
        return [self._tidy(plan)]
