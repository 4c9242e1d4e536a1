"""A window as a matrix, for general engines, and the way back from their answers to a plan."""

from typing import Any

import numpy as np

from netdesign.engines.quadratic import QuadraticProgram
from netdesign.models.arrays import Floats
from netdesign.models.errors import RoundingError
from netdesign.models.prohibitive import typical
from netdesign.operations.lanes.active_set import Scratch
from netdesign.operations.lanes.rolling import Goods, Trajectory, carry_out, frame, make_feasible
from netdesign.operations.lanes.window import INDEX, Window

STRAY_FLOW = 1e-8
"""An interior-point method leaves flows of up to this share of the largest where there should be none."""

SCALINGS = 0.5, 1.0, 0.25, 0.75
"""Tried in turn. Where backlog and transport costs differ by many orders, one may fail and another work."""


def backlogs(window: Window, days: int, flows: Floats, net: Floats) -> Floats:
    """(days, D) what follows from a flow on every arc of a window."""
    ground = days * window.nodes
    received = np.bincount(window.head[: len(flows)], flows, ground)[:ground].reshape(days, -1).cumsum(axis=0)
    owed: Floats = net[:ground].reshape(days, -1) - received
    return owed[:, window.senders :]


class Matrix:
    """One product's conservation of goods: `rows` · (flows, backlogs) = `rhs`, with a row for each node."""

    def __init__(self, window: Window, days: int) -> None:
        from scipy.sparse import coo_array

        self.window, self.days, self.arcs = window, days, days * window.links
        ground, arcs = days * window.nodes, np.arange(self.arcs)
        self.consumers = np.arange(ground).reshape(days, -1)[:, window.senders :].ravel()
        owed = self.arcs + np.arange(len(self.consumers))
        # Backlog acts as a flow to a consumer from its own tomorrow.
        tails = np.append(window.tail[arcs], self.consumers + window.nodes)
        heads, columns = np.append(window.head[arcs], self.consumers), np.append(arcs, owed)
        nodes, signs = np.append(tails, heads), np.repeat([1.0, -1.0], len(columns))
        inside = nodes < ground
        entries = signs[inside], (nodes[inside], np.tile(columns, 2)[inside])
        self.rows: Any = coo_array(entries, (ground, len(columns))).tocsc()
        self.cost = np.append(window.cost[arcs], np.zeros(len(owed)))
        self.lower = np.append(np.zeros(self.arcs), np.full(len(owed), -np.inf))

    def squares(self, penalty: Floats) -> Floats:
        return np.append(np.zeros(self.arcs), np.tile(penalty, self.days))

    def rhs(self, net: Floats) -> Floats:
        """From what `frame` wrote."""
        rhs = net[: self.rows.shape[0]].copy()
        rhs[self.consumers] = -np.diff(net[self.consumers].reshape(self.days, -1), axis=0, prepend=0).ravel()
        return rhs

    def feasible(self, x: Floats, work: Scratch) -> Floats:
        """Clear an engine's trickles, and make (flows, backlogs) conserve `work.net` exactly."""
        used = np.flatnonzero(x[: self.arcs] > STRAY_FLOW * x[: self.arcs].max())
        room = (0, self.days * self.window.senders)
        arcs, flows = np.pad(used, room).astype(INDEX), np.pad(x[used], room)
        size = make_feasible(self.window, self.days, work, arcs, flows, len(used))
        return self.completed(np.bincount(arcs[:size], flows[:size], self.arcs), work.net)

    def completed(self, flows: Any, net: Floats) -> Floats:
        """Append the backlogs that follow from the flows."""
        return np.append(flows, backlogs(self.window, self.days, flows, net))

    def carry_out(self, x: Floats, goods: Goods, trajectory: Trajectory, t: int) -> None:
        arcs = np.flatnonzero(x[: self.arcs])
        carry_out(self.window, goods, trajectory, t, arcs.astype(INDEX), x[arcs], len(arcs))


class GeneralDays:
    """One product's days by PIQP. The program is set up once for each length of window."""

    def __init__(self, window: Window, goods: Goods, trajectory: Trajectory, work: Scratch) -> None:
        self._window, self._goods, self._trace, self._work = window, goods, trajectory, work
        self._programs: dict[int, tuple[Matrix, QuadraticProgram, float]] = {}

    def _program(self, matrix: Matrix, amount: float, mix: float) -> QuadraticProgram:
        """Count in units of `amount`, and money between its transport (`mix` 0) and backlog costs (1)."""
        squares, cost = matrix.squares(self._goods.penalty) * amount**2, matrix.cost * amount
        transport = typical(cost) or squares.max()
        money = transport ** (1 - mix) * squares.max() ** mix
        return QuadraticProgram(cost / money, squares / money, matrix.lower, matrix.rows)

    def plan(self, t: int) -> tuple[Matrix, Floats]:
        goods, net = self._goods, self._work.net
        days = frame(self._window, goods, self._trace, t, net)
        if days not in self._programs:
            matrix = Matrix(self._window, days)
            amount = float(max(goods.demand.sum(), goods.supply.sum()) / goods.demand.size) or 1.0
            self._programs[days] = matrix, self._program(matrix, amount, 0.0), amount
        matrix, program, amount = self._programs[days]
        x = program.solve(matrix.rhs(net) / amount)
        for mix in SCALINGS:
            if x is None:
                amount = float(np.abs(matrix.rhs(net)).max()) or 1.0
                x = self._program(matrix, amount, mix).solve(matrix.rhs(net) / amount)
        if x is None:
            raise RoundingError(f"PIQP could not solve day {t}; amounts or costs may span too wide a range")
        return matrix, matrix.feasible(x * amount, self._work)

    def step(self, t: int) -> None:
        matrix, x = self.plan(t)
        matrix.carry_out(x, self._goods, self._trace, t)
