"""Pooling's concave costs, bounded from below by their chords between breakpoints.

A *pool* is a node that delivers, and its load L = Σ a·y sums the means or the variances of the rows that it
serves. The chords of a concave f add up to

    f(0)·[it serves anyone] + (the last slope)·L + Σ (the fall in slope at b)·min(L, b)

over the breakpoints b. For whole y, min(L, b) is the least b·δ + Σ a·r with r ≥ y − δ and both in [0, 1]: δ
says that the load is past b. This is the convex envelope of min(L, b), which gives better LP bounds than
binary segments of L do, and δ need not be declared whole.
"""

from typing import Any

import numpy as np

from netdesign.heuristics.supply_network.formulation import Formulation
from netdesign.heuristics.supply_network.formulation_network import sums
from netdesign.heuristics.supply_network.formulation_program import Draft
from netdesign.models.arrays import Floats, Ints
from netdesign.models.cost_functions import CostFunction, PiecewiseLinear
from netdesign.models.supply_network.data import TOLERANCE

FIRST_ROWS, MOST_FIRST_BREAKPOINTS = 20_000, 4
"""Each breakpoint takes a row for each delivery of its pool. The first ones take about this many in all."""

LEAST_RATIO = 1.5
"""Between first breakpoints. At this one, chords miss a square root by 0.5% at most."""

EXACT = 1e-11
"""Chords that miss a cost by less than this share need no breakpoint there."""


class Chords:
    """One cost function, at every pool."""

    def __init__(self, formulation: Formulation, function: CostFunction, amounts: Floats) -> None:
        arrays, deliveries = formulation.problem.arrays, formulation.network.deliveries
        odds = arrays.discount[deliveries.period] * arrays.probability[deliveries.scenario]
        members = np.flatnonzero(odds)[np.argsort(deliveries.tail[odds > 0], kind="stable")]
        _, self._first, self._pool, self._count = np.unique(deliveries.tail[members], True, True, True)
        self._columns, self._amount = (
            formulation.demand.delivery[members],
            amounts.ravel()[deliveries.head[members]],
        )
        leaders = members[self._first]
        self._function, self._shape, self._odds = function, arrays.shape[1:3], odds[leaders]
        self._scenario, self._site = deliveries.scenario[leaders], deliveries.site[leaders]
        limit = formulation.network.passing.ravel()[deliveries.tail[leaders]] * (1 + TOLERANCE)
        self._total = self._largest_loads(deliveries.most[members], limit)
        pools = np.arange(len(leaders))
        self._owner, self._load, self._value = pools[:0], np.empty(0), np.empty(0)
        """The breakpoints, by rising pool and load. Each pool's run from 0 to its total."""
        inner = np.minimum(self._first_loads(), self._total[:, None])
        loads = np.column_stack([np.zeros(len(pools)), inner, self._total])
        self._insert(np.repeat(pools, loads.shape[1]), loads.ravel())

    def _largest_loads(self, mean: Floats, limit: Floats) -> Floats:
        """By a continuous knapsack on each pool's limit."""
        density = np.divide(self._amount, mean, out=np.full(len(mean), np.inf), where=mean > 0)
        order, pool = np.lexsort((-density, self._pool)), self._pool
        # As shares of the limit, so that a large pool does not drown the next in the running sum.
        size = mean[order] / np.where(limit > 0, limit, 1.0)[pool]
        before = np.cumsum(size) - size
        left = 1 - (before - before[self._first][pool])
        taken = np.divide(left, size, out=np.ones(len(size)), where=size > 0).clip(0, 1)
        return sums(pool, self._amount[order] * taken, len(limit))

    def _at(self, pools: Ints) -> CostFunction:
        index: Any = self._scenario[pools], self._site[pools]
        return self._function.row(index, self._shape)

    def _first_loads(self) -> Floats:
        """For each pool: the function's own corners, or loads in even ratios down toward one row's."""
        own, affordable = self._at(np.arange(len(self._total))), FIRST_ROWS // len(self._pool)
        if isinstance(own, PiecewiseLinear) and own.x.shape[1] - 2 <= affordable:
            return own.x[:, 1:-1]
        count = min(affordable, MOST_FIRST_BREAKPOINTS)
        usual = sums(self._pool, self._amount, len(self._total)) / self._count
        rows = np.divide(self._total, usual, out=np.ones(len(usual)), where=usual > 0)
        ratio = np.maximum(rows ** (1 / (count + 0.5)), LEAST_RATIO)
        loads: Floats = self._total[:, None] / ratio[:, None] ** np.arange(1, count + 1)
        smallest = np.minimum.reduceat(np.where(self._amount > 0, self._amount, np.inf), self._first)
        return np.maximum(loads, smallest[:, None])

    def _insert(self, pools: Ints, loads: Floats) -> None:
        value = np.append(self._value, self._odds[pools] * self._at(pools)(loads))
        owner, load = np.append(self._owner, pools), np.append(self._load, loads)
        order = np.lexsort((load, owner))
        order = order[(np.diff(owner[order], prepend=-1) > 0) | (np.diff(load[order], prepend=-1) > 0)]
        self._owner, self._load, self._value = owner[order], load[order], value[order]

    def _slopes(self) -> Floats:
        """Onward from each breakpoint; 0 from a pool's last."""
        inner, slopes = np.flatnonzero(np.diff(self._owner) == 0), np.zeros(len(self._owner))
        slopes[inner] = np.diff(self._value)[inner] / np.diff(self._load)[inner]
        return slopes

    def _loads(self, x: Floats) -> Floats:
        return sums(self._pool, self._amount * x[self._columns].round(), len(self._total))

    def refine(self, x: Floats, tolerance: float) -> bool:
        """Add a solution's loads where the chords miss by over this share. Returns whether there were any."""
        loads, pools = self._loads(x), np.arange(len(self._total))
        passed = sums(self._owner, self._load <= loads[self._owner], len(pools)).astype(np.int64)
        left = np.searchsorted(self._owner, pools) + passed - 1
        chord = self._value[left] + self._slopes()[left] * (loads - self._load[left])
        if (loose := chord < self._odds * self._at(pools)(loads) * (1 - tolerance)).any():
            self._insert(pools[loose], loads[loose])
        return bool(loose.any())

    def add_to(self, draft: Draft, x: Floats | None) -> list[Floats]:
        """Returns the values of the new columns that go with the solution `x`, if there is one."""
        slopes, first = self._slopes(), self._load == 0
        last = np.diff(self._owner, append=len(self._total)) > 0
        final_slope = np.where(first[last], 0.0, slopes[np.flatnonzero(last) - 1])
        draft.charge(self._columns, final_slope[self._pool] * self._amount)

        fall = np.where(first | last, 0.0, np.roll(slopes, 1) - slopes)
        cost = np.where(first, self._value, fall * self._load)
        points = np.flatnonzero(cost > 0)
        scenario, counts = self._scenario[self._owner[points]], self._count[self._owner[points]]
        past = draft.columns(cost[points], scenario=scenario)
        point = np.repeat(np.arange(len(points)), counts)
        member = (
            np.arange(len(point)) - (np.cumsum(counts) - counts - self._first[self._owner[points]])[point]
        )
        # A row that alone is past the breakpoint needs no r, and one with no load no row but for f(0).
        amount, load = self._amount[member], self._load[points][point]
        small = (amount > 0) & (amount < load)
        rest = draft.columns(fall[points][point] * amount, small, scenario=scenario[point])
        rows = draft.rows(small | (amount >= load), "<")
        draft.enter(rows, self._columns[member])
        draft.enter(rows, past[point], -1.0)
        draft.enter(rows, rest, -1.0)
        if x is None:
            return []
        served = x[self._columns[member]].round()
        is_past = sums(point, served * (amount >= load), len(points)) > 0
        is_past |= self._loads(x)[self._owner[points]] > self._load[points]
        return [is_past.astype(float), np.where(is_past[point], 0.0, served)[small]]


def chords_of(formulation: Formulation) -> list[Chords]:
    """For G and for H, where they are concave."""
    arrays, deliveries = formulation.problem.arrays, formulation.network.deliveries
    if not arrays.probability[deliveries.scenario].any():
        return []
    terms = (arrays.throughput_cost, arrays.demand.mean), (arrays.variance_cost, arrays.demand.variance)
    return [Chords(formulation, function, amounts) for function, amounts in terms if function is not None]
