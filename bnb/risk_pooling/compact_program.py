"""The rows and columns of the compact model, and the design that a solution stands for."""

import math
from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from netdesign.bnb.risk_pooling.compact_cuts import Cut
from netdesign.engines.program import ConicProgram, Sense, Sparse
from netdesign.engines.run import Run
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.cost_functions import Power, linear_rate
from netdesign.models.prohibitive import typical
from netdesign.models.risk_pooling import RiskPoolingDesign, RiskPoolingProblem
from netdesign.models.risk_pooling.counts import Counts
from netdesign.models.risk_pooling.design import UNSERVED

CLEARING_UP = 0.2
"""Loading and freeing a model cannot be interrupted, and take about this share of the time to build it."""

ROW_SIZE = 512
"""Rows of demand are brought to about this size, at which an engine's absolute tolerance is a design's."""

DUST = 1e-9
"""A smaller share is an engine's rounding."""

FIRST = np.zeros(1, np.int64)
"""The column of a block that has only one."""

Entries = tuple[Ints | int, Ints, Floats | float]
"""Rows, columns and values that broadcast together."""


class Block(NamedTuple):
    """What some rows or columns stand for."""

    kind: str
    ids: tuple[str, ...] = ()
    demands: Ints | None = None
    """If there is one for each of these."""
    scale: float = 1.0
    """By which a row is multiplied."""

    @property
    def size(self) -> int:
        return 1 if self.demands is None else len(self.demands)


def _coefficients(problem: RiskPoolingProblem, name: str, amounts: Floats) -> tuple[Floats, Floats]:
    """The expected coefficients, each (P, J), of a cost function's linear term and of its root."""
    function = getattr(problem, name)
    if not isinstance(function, Power):
        # A straight line may have been given as any kind of cost function.
        function = Power(cast(Floats, linear_rate(function, amounts)), 1)
    k = np.broadcast_to(function.k, problem.shape[:2]) * problem.probability[:, None]
    return k * (function.exponent == 1), k * (function.exponent == 0.5)


def _row_scale(size: float) -> float:
    """A power of two, so that an engine still sees whole demands as multiples of one unit."""
    return float(2.0 ** np.floor(np.log2(ROW_SIZE / size))) if size else 1.0


def _matrix(entries: Sequence[Entries], count: int) -> Sparse:
    rows, columns, values = map(np.concatenate, zip(*(np.broadcast_arrays(*e) for e in entries), strict=True))
    order = np.flatnonzero(values)[np.argsort(columns[values != 0], kind="stable")]
    return Sparse(np.searchsorted(columns[order], np.arange(count + 1)), rows[order], values[order] * 1.0)


class Formulation:
    """Builds the program a site at a time.

    Its first rows serve the demands: one for each scenario and customer, or with a shared assignment, for
    each customer. Amounts by (P, I) are folded into that shape. After `build`, `rows` and `columns` tell
    what the program is made of, in order.
    """

    def __init__(self, problem: RiskPoolingProblem) -> None:
        self._problem, self._counts = problem, Counts.of(problem)
        P, _, n = problem.shape
        pairs = [
            _coefficients(problem, "throughput_cost", problem.mean),
            _coefficients(problem, "variance_cost", problem.variance),
        ]
        self._linear, self.roots = np.swapaxes(pairs, 0, 1)
        self._amounts = np.array([problem.mean, problem.variance])
        self._weights = problem.probability[:, None] * problem.mean
        self._shape = (1 if problem.shared_assignment else P, n)
        self._limited = problem.capacity < problem.mean.sum(axis=1, keepdims=True)
        self._covering = bool(problem.coverage and self._weights.any())

    def rough_cost(self) -> float:
        """The order of size of a design's cost, for when none is known."""
        problem, p = self._problem, int(self._problem.probability.argmax())
        paid = [
            np.nan_to_num(u, posinf=0) * problem.mean[p]
            for u in (problem.lanes.block(p), problem.unserved_cost[p])
        ]
        totals = self._amounts.sum(axis=2, keepdims=True)
        pooled = (self._linear * totals + self.roots * np.sqrt(totals)).sum(axis=(0, 1))
        transport = problem.shape[2] * (typical(paid[0]) or typical(paid[1]))
        return transport + typical(problem.fixed_cost + pooled) or 1.0

    def _folded(self, amounts: Floats | Bools) -> Floats:
        return np.asarray(amounts.sum(axis=0) if self._problem.shared_assignment else amounts.ravel(), float)

    def _in_scenario(self, p: int, amounts: Floats, demands: Ints) -> Floats:
        """What each of these demands adds to a sum over scenario p."""
        scenario, customer = np.divmod(demands, self._shape[1])
        counted: Floats = amounts[p, customer] * (self._problem.shared_assignment | (scenario == p))
        return counted

    def build(
        self, program: ConicProgram, scale: float, cuts: Sequence[Cut], run: Run, tail_unit: float = 1.0
    ) -> Ints | None:
        """Returns the columns that must be whole, or None if the run stopped first.

        Costs are multiplied by `scale`. The rows and columns of a risk count them in multiples of
        `tail_unit`.
        """
        problem, start = self._problem, run.elapsed
        self._program, self._scale, self._rows, self._columns = program, scale, 0, 0
        self._sites: dict[int, tuple[int, Ints]] = {}
        self.rows: list[Block] = []
        self.columns: list[Block] = []
        self._add_shared_rows(cuts)
        self._add_tail(tail_unit / scale)
        for j in np.flatnonzero(problem.usable_sites()).tolist():
            if run.stopped:
                return None
            self._add_site(j)
            run.reserved = CLEARING_UP * (run.elapsed - start)
        self._add_unserved()
        # Otherwise whole X make the best Y whole, and engines are faster for not being told.
        ties = self.roots.any() or self._limited.any() or self._covering or bool(self._tail_rows)
        binary_y = problem.single_sourcing and ties
        whole = [x + np.arange(1 + len(ys) * binary_y) for x, ys in self._sites.values()]
        return np.concatenate([np.empty(0, np.int64), *whole])

    def _add_rows(self, block: Block, senses: list[Sense], rhs: float) -> Ints:
        self._program.add_rows(senses, np.full(len(senses), rhs, np.float64))
        self.rows.append(block)
        self._rows += len(senses)
        return np.arange(self._rows - len(senses), self._rows)

    def _add_row(self, block: Block, sense: Sense, rhs: float) -> int:
        return int(self._add_rows(block, [sense], rhs)[0])

    def _add_columns(
        self, block: Block, cost: Floats, entries: Sequence[Entries], low: float = 0, high: float = 1
    ) -> int:
        lower, upper = (np.full(len(cost), float(limit)) for limit in (low, high))
        self._program.add_columns(cost * self._scale, lower, upper, _matrix(entries, len(cost)))
        self.columns.append(block)
        self._columns += len(cost)
        return self._columns - len(cost)

    def _scenario(self, p: int) -> tuple[str, ...]:
        ids = self._problem.scenario_ids
        return (ids[p],) * (len(ids) > 1)

    def _add_shared_rows(self, cuts: Sequence[Cut]) -> None:
        problem, counts = self._problem, self._counts
        serving: list[Sense] = ["="] * (self._shape[0] * self._shape[1])
        self._add_rows(Block("demand", (), np.arange(len(serving))), serving, 1.0)
        sizes = counts.totals(np.ones(problem.shape[1], np.bool_))
        groups = [*((group,) for group in problem.group_limits), (), ()]
        self._count_rows = [
            (k, self._add_row(Block("min_open", groups[k]), ">", counts.least[k]))
            for k in np.flatnonzero(counts.least)
        ]
        self._count_rows += [
            (k, self._add_row(Block("max_open", groups[k]), "<", counts.most[k]))
            for k in np.flatnonzero(counts.most < sizes)
        ]
        self._total_rows = []
        for p in np.flatnonzero(self._limited.any(axis=1)).tolist():
            total = problem.mean[p].sum()
            block = Block("total_capacity", self._scenario(p), scale=_row_scale(total))
            self._total_rows.append((p, self._add_row(block, ">", total * block.scale), block.scale))
        # Each of these sums Y, with weights by demand, over the lanes of a (J, I) mask.
        self._lane_rows = [
            (self._add_row(Block("cut"), c.sense, c.limit), self._folded(c.demands), c.lanes) for c in cuts
        ]
        if self._covering and problem.covers is not None:
            block = Block("coverage", scale=_row_scale(self._weights.sum()))
            weights = self._folded(self._weights) * block.scale
            self._lane_rows.append(
                (self._add_row(block, ">", problem.coverage * weights.sum()), weights, problem.covers)
            )

    def _add_tail(self, unit: float) -> None:
        """The tail's edge, and by how much each scenario's cost passes it, in this unit of money."""
        risk, probability = self._problem.averse, self._problem.probability
        self._mean_share, self._tail_rows = 1.0, list[tuple[int, int, float]]()
        if risk is None:
            return
        self._mean_share, most = 1 - risk.weight, risk.most_shares(probability)
        for p in np.flatnonzero(probability).tolist():
            row = self._add_row(Block("tail", self._scenario(p)), ">", 0.0)
            self._tail_rows.append((p, row, -1 / (probability[p] * unit)))
            excess = Block("excess", self._scenario(p))
            self._add_columns(excess, risk.weight * unit * most[[p]], [(row, FIRST, 1.0)], high=np.inf)
        rows, cost = np.array([row for _, row, _ in self._tail_rows]), risk.weight * unit * probability.sum()
        self._add_columns(Block("value_at_risk"), np.array([cost]), [(rows, FIRST, 1.0)], high=np.inf)

    def _open_to(
        self, unit: Floats, barred: Bools, more: Floats | float = 0.0
    ) -> tuple[Ints, Floats, list[Entries]]:
        """The demands that a site, or going unserved, can take; their costs; and their entries in the tail.

        They pay a `unit` cost, and so much `more` in expectation, both by (P, I).
        """
        demands = np.flatnonzero(self._folded(np.isinf(unit) | barred) == 0)
        paid, entries = np.where(np.isinf(unit), 0.0, unit) * self._weights + more, list[Entries]()
        if self._tail_rows:
            p, rows, factors = map(np.array, zip(*self._tail_rows, strict=True))
            place = np.full(paid.shape, -1)
            place.reshape(-1, math.prod(self._shape))[:, demands] = np.arange(len(demands))
            k, i = np.nonzero(place[p] >= 0)
            entries.append((rows[k], place[p[k], i], factors[k] * paid[p[k], i]))
        return demands, self._mean_share * self._folded(paid)[demands], entries

    def _add_site(self, j: int) -> None:
        """Add X, then a Y with its row Y ≤ X for each allowed lane, then a t with its cone for each root."""
        problem, n, room = self._problem, self._shape[1], self._problem.capacity[:, j]
        largest = room * (1 + problem.tolerance) if problem.single_sourcing else np.where(room, np.inf, 0)
        unit = problem.lanes.at(np.arange(len(room))[:, None], j, np.arange(n))
        stock = (self._linear[:, :, j, None] * self._amounts).sum(axis=0)
        demands, cost, in_tail = self._open_to(unit, problem.mean > largest[:, None], stock)
        site, owned = (problem.site_ids[j],), demands % n == problem.own_customer[j]
        links = self._add_rows(Block("link", site, demands), ["=" if own else "<" for own in owned], 0.0)
        x, y = FIRST, np.arange(len(demands))
        of_x: list[Entries] = [(links, x, -1.0)]
        of_x += [
            (row, x, 1.0)
            for k, row in self._count_rows
            if k in (self._counts.group[j], len(self._counts.most) - 1)
        ]
        of_y: list[Entries] = [(demands, y, 1.0), (links, y, 1.0), *in_tail]
        of_y += [
            (row, y, weights[demands] * lanes[j, demands % n]) for row, weights, lanes in self._lane_rows
        ]
        for p, total_row, total_scale in self._total_rows:
            load = self._in_scenario(p, problem.mean, demands)
            of_x.append((total_row, x, min(room[p], load.sum()) * total_scale))
            if load.sum() > room[p]:
                scale = _row_scale(room[p])
                row = self._add_row(Block("capacity", site + self._scenario(p), scale=scale), "<", 0.0)
                of_x.append((row, x, -room[p] * scale))
                of_y.append((row, y, load * scale))
        first = self._add_columns(
            Block("open", site), problem.fixed_cost[[j]], of_x, low=problem.forced_open[j]
        )
        self._add_columns(Block("assign", site, demands), cost, of_y)
        self._sites[j] = first, demands

        for term, p in np.argwhere(self.roots[:, :, j]).tolist():
            amounts = self._in_scenario(p, self._amounts[term], demands)
            if len(members := np.flatnonzero(amounts)):
                # Weights near 1 keep the engine's absolute tolerance small beside t.
                usual = amounts[members].mean()
                cost = self.roots[term, p, [j]] * np.sqrt(usual)
                in_tail = [(0, x, 0.0), *((row, x, k * cost) for s, row, k in self._tail_rows if s == p)]
                top = self._add_columns(Block("root", site), self._mean_share * cost, in_tail, high=np.inf)
                self._program.add_cone(top, first + 1 + members, amounts[members] / usual)

    def _add_unserved(self) -> None:
        problem = self._problem
        demands, cost, in_tail = self._open_to(problem.unserved_cost, problem.must_serve())
        u = np.arange(len(demands))
        entries: list[Entries] = [(demands, u, 1.0), *in_tail]
        entries += [
            (row, u, self._in_scenario(p, problem.mean, demands) * k) for p, row, k in self._total_rows
        ]
        self._unserved = self._add_columns(Block("unserved_share", (), demands), cost, entries), demands

    def design(self, x: Floats) -> RiskPoolingDesign:
        """Rounded, and with no more sites than it uses or must open. It may still break a constraint."""
        problem, (P, n), J = self._problem, self._shape, self._problem.shape[1]
        y, chosen, (first, demands) = np.zeros((J + 1, P * n)), np.zeros(J, np.bool_), self._unserved
        y[UNSERVED, demands] = x[first : first + len(demands)]
        for j, (first, demands) in self._sites.items():
            chosen[j] = x[first] > 0.5
            y[j, demands] = x[first + 1 : first + 1 + len(demands)] * chosen[j]
        owners = np.flatnonzero(chosen & (problem.own_customer >= 0))
        shares: Floats = y.reshape(J + 1, P, n)
        shares[:, :, problem.own_customer[owners]] = 0.0
        shares[owners, :, problem.own_customer[owners]] = 1.0
        if problem.single_sourcing:
            shares = 1.0 * (np.arange(J + 1)[:, None, None] == shares.argmax(axis=0))
        shares = np.where(shares < DUST, 0.0, shares)
        shares = (shares / shares.sum(axis=0).clip(min=DUST))[:UNSERVED]
        needed = problem.forced_open | shares.any(axis=(1, 2))
        opened = self._counts.filled(needed, chosen, -problem.fixed_cost, fewest=True)
        return RiskPoolingDesign(opened, shares=shares.swapaxes(0, 1))
