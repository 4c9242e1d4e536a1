"""A `CoveringProblem` in the column generation loop: a user's patterns as columns, and branches as rows."""

import math
from collections.abc import Callable

import numpy as np

from netdesign.colgen.covering.bounds import NodeBounds
from netdesign.colgen.covering.caller import NOISE, Caller
from netdesign.colgen.covering.catalogue import Catalogue
from netdesign.colgen.covering.catalogue import Count as Count
from netdesign.colgen.covering.catalogue import Known as Known
from netdesign.colgen.covering.greedy import cover_greedily
from netdesign.colgen.covering.incumbent import Incumbent
from netdesign.colgen.covering.node import CoveringNode
from netdesign.colgen.covering.node import Row as Row
from netdesign.colgen.covering.node_lp import DEAREST, NodeLP, Shared
from netdesign.colgen.covering.oracle import Oracle, Pass
from netdesign.colgen.covering.restricted import Restricted
from netdesign.colgen.covering.units import demand_units
from netdesign.colgen.covering.warm_start import ascend, uniform_price
from netdesign.colgen.generation import POOL_COLUMNS, generate_columns
from netdesign.colgen.stabilisation import Box
from netdesign.engines.backend import Backend
from netdesign.engines.run import Run
from netdesign.models.arrays import Floats, Ints
from netdesign.models.covering import CoveringProblem
from netdesign.models.covering_seams import Stabilisation

TUNED, ROUGH, LOOSE, UNBOXED = 0.3, 30.0, 300.0, 1e5
"""Multiples of the box's usual width: after an ascent, without one, beside another stabilisation, and for
none. Even then a box remains, as its edges keep the master feasible."""

FEW = 3
"""Where groups give at most this many patterns on average, one pass says enough for a subgradient step."""

DIVING = 10.0
"""Times as wide again in a dive where groups give many patterns: the duals jump at each step."""

CHECKED = 30
"""Before there is a master, so many of the latest patterns are a check on the pricing function."""

FIRST_COLUMNS, INTEGER_COLUMNS = 1, 5
"""For each row: the known patterns that a master starts with, and those of the integer master."""


class PatternGeneration:
    """Solves the LP of one `CoveringNode` after another, and keeps every pattern in its `catalogue`.

    `stabilisation` is True for the box. With `to_the_end`, an LP is not left once it is within the run's gap.
    """

    def __init__(
        self,
        problem: CoveringProblem,
        run: Run,
        backend: Backend,
        stabilisation: bool | Stabilisation,
        pool: bool,
        check_pricing: bool = False,
        to_the_end: bool = False,
    ) -> None:
        self._problem, self._run, self._backend, self._pooled = problem, run, backend, pool
        run.stats.update(master_solves=0, pricing_passes=0, columns_generated=0, columns_from_pool=0)
        self.caller = Caller(problem, run)
        self.catalogue = Catalogue(problem, demand_units(problem, self.caller))
        self._oracle = oracle = Oracle(problem, self.catalogue, self.caller, run)
        self.root = root = CoveringNode.root(problem, self.catalogue.units)
        self.distinct = bool(root.limits.mean() <= FEW)
        """Whether the patterns come from many groups, not many from the same."""
        self._stabilised, self._greedy_due = bool(stabilisation), 0.0
        boxed = TUNED if self.distinct else ROUGH
        self._width = boxed if stabilisation is True else LOOSE if stabilisation else UNBOXED
        self.lends = True
        """Whether masters may use the patterns that only the start is known to have."""
        root.first = self.catalogue.take_in(problem.first_patterns or {}, run.start)

        self._at_zero = oracle.learn_cheapest(root)
        self.typical = oracle.typical = uniform_price(root, oracle, self.catalogue, problem.ceiling)
        self.incumbent = Incumbent(self.catalogue, self.typical, run)
        self.ceiling = self.incumbent.ceiling
        self._shared = Shared(
            run=run,
            catalogue=self.catalogue,
            caller=self.caller,
            oracle=oracle,
            ceiling=self.ceiling,
            precision=0.0 if to_the_end else run.gap / 10,
            stabilisation=None if isinstance(stabilisation, bool) else stabilisation,
            checks_all=check_pricing,
            wants_complements=lambda: not (self.distinct or self.prolific),
            seek_design=self._seek_design,
        )

    def warm_start(self, prove: Callable[[float], None]) -> None:
        """Improve the root's duals: by the problem's guess, and then by an ascent."""
        root, run, oracle, rows = self.root, self._run, self._oracle, self.root.arrays(self.catalogue)
        bounds = self._bounds(root, prove)

        def price(duals: Floats) -> Pass | None:
            earlier, answers = range(len(self.catalogue))[-CHECKED:], oracle.price(root, duals)
            if answers.bound > -math.inf and self._shared.checks_all:
                oracle.check_all(root, answers)
            elif answers.bound > bounds.proved:
                oracle.check(root, answers, earlier)
            bounds.record(answers, duals)
            run.report("ascent")
            return None if bounds.settled() or answers.estimate > self.ceiling else answers

        if (first := self._at_zero.bound) > -math.inf:
            oracle.check(root, self._at_zero, root.first)
            bounds.raise_to(math.inf if first > self.ceiling else first)
        root.duals = uniform = np.where(rows.demands & (rows.signs > 0), self.typical, 0.0)
        price(uniform)
        if guess := self._problem.first_prices:
            units = dict(zip(self._problem.demand, self.catalogue.units.tolist(), strict=True))
            duals = [
                row.sign * guess[row.key] * units[row.key] if row.key in guess else dual
                for row, dual in zip(root.rows, uniform, strict=True)
            ]
            most = DEAREST * self.typical
            price(np.clip(duals, np.maximum(rows.least_duals, -most), most))
        if self._stabilised and self.distinct:
            ascend(root, self.catalogue, self.typical, price)

    @property
    def prolific(self) -> bool:
        """Whether the pricing function returns more than a few patterns a call."""
        return self.caller.most_returned > FEW

    def settled(self, node: CoveringNode) -> bool:
        return node.bound >= self._run.cutoff or self._run.stopped

    def _bounds(
        self, node: CoveringNode, prove: Callable[[float], None], enough: float = math.inf
    ) -> NodeBounds:
        def checked(bound: float) -> None:
            self.incumbent.check(bound)
            prove(bound)

        return NodeBounds(node, self.incumbent, self._run, checked if node is self.root else prove, enough)

    def _ranked(self, node: CoveringNode) -> tuple[Ints, Ints]:
        """The patterns that the node may use: those of `first`, and all, the best at its duals first."""
        catalogue, allowed = self.catalogue, node.allowed(self.catalogue)
        allowed[list(() if self.lends else catalogue.lent)] = False
        first = np.array(node.first, np.int64)
        prices = node.arrays(catalogue).prices(node.duals, len(catalogue.keys))
        usable = np.flatnonzero(allowed & (abs(catalogue.costs) <= DEAREST * self.typical))
        reduced, groups = catalogue.reduced(usable, prices), catalogue.groups[usable]
        best = np.zeros(len(node.limits))
        np.minimum.at(best, groups, reduced)
        return first[allowed[first]], usable[np.argsort(reduced - best[groups], kind="stable")]

    def _restricted(self, node: CoveringNode, first: Ints, waiting: Ints, boxed: bool) -> Restricted:
        return Restricted(self._backend.program(), node, self.catalogue, first, waiting, self.typical, boxed)

    def solve(
        self, node: CoveringNode, prove: Callable[[float], None], enough: float = math.inf
    ) -> dict[int, float] | None:
        """Raise the node's bound to its LP's, or above `enough`.

        Returns the patterns' weights, or None if it is settled or has got that far.
        """
        if (bounds := self._bounds(node, prove, enough)).settled():
            return None
        (first, ranked), rows = self._ranked(node), len(node.rows)
        seeds, waiting = (FIRST_COLUMNS * rows, POOL_COLUMNS * rows) if self._pooled else (0, 0)
        first = np.union1d(first, ranked[:seeds])
        self._pool = pool = self._restricted(node, first, ranked[seeds : seeds + waiting], True)
        widths = np.where(node.arrays(self.catalogue).demands, self._width, max(self._width, ROUGH))
        widths *= DIVING if node.taken and not (self.distinct or node.trims) else 1.0
        box = Box(pool.master, node.duals, widths * self.typical)
        lp = NodeLP(bounds, pool, self._shared)
        status, solution = generate_columns(lp, pool.master, pool, box, self._run, traced=not node.taken)
        if solution is not None:
            node.first = tuple(column.number for column in solution.used)
        if status != "converged" or solution is None:
            return None
        self._value = solution.value
        return dict(zip(node.first, solution.used.values(), strict=True))

    def _seek_design(self) -> None:
        """Until there is a design, try for one each time that the known patterns have grown by a fifth."""
        if self._run.design is None and not self.distinct and len(self.catalogue) >= self._greedy_due:
            self._greedy_due = 1.2 * len(self.catalogue)
            self.cover_greedily()

    def cover_greedily(self) -> None:
        worth = self.root.duals.clip(min=0) + self.typical / 100
        cover_greedily(self.root, self.catalogue, worth, self._run, self.incumbent)

    def probe(self, keys: Ints) -> Floats:
        """(2, keys) estimates of what forbidding each key, and forcing it, would add to the last LP's value.

        They come from the master's columns alone, with a high price in place of the branch's row.
        """
        master, price = self._pool.master, self.typical
        uses = self.catalogue.matrix()[[column.number for column in master.columns]][:, keys].toarray().T
        with self._run.timing("probing"):
            down = [master.value_with(price * each) for each in uses]
            up = [master.value_with(-price * each) + price for each in uses]
        gains: Floats = (np.array([down, up]) - self._value).clip(min=NOISE * price)
        return gains

    def solve_integer(self) -> dict[int, float] | None:
        """Look for a design among the patterns that are best at the root's duals."""
        with self._run.timing("integer_master"):
            best = self._ranked(self.root)[1][: INTEGER_COLUMNS * len(self.root.rows) + 100]
            found = self._restricted(self.root, best, best[:0], False).master.solve_integer(
                self._run.gap / 10
            )
        return None if found is None else {column.number: weight for column, weight in found.used.items()}
