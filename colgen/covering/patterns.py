"""A `CoveringProblem` in the column generation loop: a user's patterns as columns, and branches as rows."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from netdesign.colgen.covering.catalogue import Catalogue
from netdesign.colgen.covering.catalogue import Count as Count
from netdesign.colgen.covering.catalogue import Known as Known
from netdesign.colgen.covering.greedy import cover_greedily
from netdesign.colgen.covering.node import CoveringNode, Row
from netdesign.colgen.covering.oracle import NOISE, Oracle, Pass
from netdesign.colgen.covering.restricted import Restricted
from netdesign.colgen.covering.warm_start import ascend, uniform_price
from netdesign.colgen.generation import POOL_COLUMNS, Priced, generate_columns
from netdesign.colgen.master import MasterSolution
from netdesign.colgen.stabilisation import Box
from netdesign.engines.backend import Backend
from netdesign.engines.run import Run
from netdesign.models.arrays import Floats, Ints
from netdesign.models.covering import CoveringProblem

TUNED, ROUGH, UNBOXED = 0.3, 30.0, 1e5
"""Multiples of the box's usual width: after an ascent, without one, and for no stabilisation.
Even then a box remains, as its edges keep the master feasible."""

DEAREST = 1e9
"""Times the typical price. A dearer pattern enters a master only once pricing asks for it there."""

FEW = 3
"""Where groups give at most this many patterns on average, one pass says enough for a subgradient step."""

DIVING = 10.0
"""Times as wide again in a dive where groups give many patterns: the duals jump at each step."""

CHECKED = 30
"""Before there is a master, so many of the latest patterns are a check on the pricing function."""

FIRST_COLUMNS, INTEGER_COLUMNS = 1, 5
"""For each row: the known patterns that a master starts with, and those of the integer master."""


class PatternGeneration:
    """Solves the LP of one `CoveringNode` after another, and keeps every pattern in its `catalogue`."""

    def __init__(
        self, problem: CoveringProblem, run: Run, backend: Backend, stabilisation: bool, pool: bool
    ) -> None:
        self._problem, self._run, self._backend, self._pooled = problem, run, backend, pool
        run.stats.update(master_solves=0, pricing_passes=0, columns_generated=0, columns_from_pool=0)
        self.catalogue = Catalogue(problem)
        self._oracle = Oracle(problem, self.catalogue, run)
        rows = tuple(Row(key, 1.0, amount) for key, amount in problem.demand.items())
        limits = np.array(list(problem.limits.values()), float)
        self.root = root = CoveringNode(rows, limits, np.zeros(len(rows)))
        self.distinct = bool(limits.mean() <= FEW)
        """Whether the patterns come from many groups, not many from the same."""
        self._stabilised, self._greedy_due = stabilisation, 0.0
        self._width = UNBOXED if not stabilisation else TUNED if self.distinct else ROUGH

        self._oracle.learn_cheapest(root)
        self.typical = uniform_price(root, self._oracle, self.catalogue, problem.ceiling)
        self.ceiling = problem.ceiling + NOISE * max(problem.ceiling, self.typical)
        root.duals += self.typical

    def warm_start(self, prove: Callable[[float], None]) -> None:
        """Improve the root's duals: by the problem's guess, and then by an ascent."""
        self._begin(root := self.root, prove, math.inf)

        def price(duals: Floats) -> Pass | None:
            earlier = range(len(self.catalogue))[-CHECKED:]
            self._record(answers := self._oracle.price(root, duals), duals, earlier)
            self._run.report("ascent")
            return None if self.settled() or answers.bound > self.ceiling else answers

        price(root.duals)
        if guess := self._problem.first_prices:
            price(np.array([guess.get(key, self.typical) for key in self._problem.demand], float))
        if self._stabilised and self.distinct:
            ascend(root, self.catalogue, self.typical, price)

    @property
    def prolific(self) -> bool:
        """Whether the pricing function returns more than a few patterns a call."""
        return self._oracle.most_returned > FEW

    def _begin(self, node: CoveringNode, prove: Callable[[float], None], enough: float) -> None:
        self._node, self._prove, self._enough, self._best = node, prove, enough, -math.inf

    def settled(self, node: CoveringNode | None = None) -> bool:
        """Of the node in hand, if none is given."""
        if node is None and self._node.bound > self._enough:
            return True
        return (node or self._node).bound >= self._run.cutoff or self._run.stopped

    def _rounded(self, value: float) -> float:
        """The least that a design can cost, given a bound."""
        return math.ceil(value - NOISE * max(abs(value), 1.0)) if self._problem.whole_costs else value

    def _record(self, answers: Pass, duals: Floats, earlier: Iterable[int]) -> bool:
        """Keep a bound if it is the node's best, and say whether it is. `earlier` patterns check it first."""
        node, bound = self._node, answers.bound
        if bound > self._best:
            self._oracle.check(node, earlier, self.typical)
        if improved := self._best < bound <= self.ceiling:
            self._best, node.duals = bound, answers.multiple * duals
            node.bound, node.value = max(node.bound, self._rounded(bound)), max(node.value, bound)
            self._prove(node.bound)
        return improved

    def _ranked(self, node: CoveringNode) -> Ints:
        """The patterns that the node may use, by how far each is from its group's best at its duals."""
        catalogue = self.catalogue
        prices = node.arrays(catalogue).prices(node.duals, len(catalogue.keys))
        reduced = catalogue.costs - catalogue.matrix() @ prices
        best = np.zeros(len(node.limits))
        np.minimum.at(best, catalogue.groups, reduced)
        usable = np.flatnonzero(
            (catalogue.costs <= DEAREST * self.typical) & (node.limits[catalogue.groups] > 0)
        )
        return usable[np.argsort((reduced - best[catalogue.groups])[usable], kind="stable")]

    def _restricted(self, node: CoveringNode, first: Ints, waiting: Ints, boxed: bool) -> Restricted:
        return Restricted(self._backend.program(), node, self.catalogue, first, waiting, self.typical, boxed)

    def solve(
        self, node: CoveringNode, prove: Callable[[float], None], enough: float = math.inf
    ) -> dict[int, float] | None:
        """Raise the node's bound to its LP's, or above `enough`.

        Returns the patterns' weights, or None if it is settled or has got that far.
        """
        self._begin(node, prove, enough)
        if self.settled():
            return None
        if not (rows := len(node.rows)):
            return {}
        first, waiting = np.array(node.first, np.int64), np.zeros(0, np.int64)
        if self._pooled:
            ranked, seeds = self._ranked(node), FIRST_COLUMNS * rows
            first, waiting = np.union1d(first, ranked[:seeds]), ranked[seeds : seeds + POOL_COLUMNS * rows]
        first = first[node.limits[self.catalogue.groups[first]] > 0]
        self._pool = pool = self._restricted(node, first, waiting, True)
        demands = node.arrays(self.catalogue).keys < self.catalogue.first_count
        widths = np.where(demands, self._width, max(self._width, ROUGH))
        widths *= DIVING if node.taken and not (self.distinct or node.trims) else 1.0
        box = Box(pool.master, node.duals, widths * self.typical)
        status, solution = generate_columns(self, pool.master, pool, box, self._run)
        if status == "infeasible":
            node.bound = math.inf
            prove(node.bound)
        if solution is not None:
            node.first = tuple(column.number for column in solution.used)
        if status != "converged" or solution is None:
            return None
        self._value = solution.value
        return dict(zip(node.first, solution.used.values(), strict=True))

    @property
    def centre(self) -> Floats:
        return self._node.duals

    def price(self, solution: MasterSolution) -> Priced:
        if not solution.boxed and self._reached(solution):
            return Priced(-math.inf, False, {}, {})
        answers = self._oracle.price(self._node, solution.duals)
        improved = self._record(answers, solution.duals, (column.number for column in solution.used))
        entering = self._pool.entering(answers.found, solution)
        if not entering and self._node.trims and not self.settled():
            # The Lagrangian bound knows nothing of trimming, and might never end this node.
            if (estimate := self._estimate(solution)) > self.ceiling:
                self._node.bound = math.inf
            elif not solution.boxed:
                self._node.bound = max(self._node.bound, estimate)
        return Priced(answers.bound, improved, entering, {})

    def round_and_fix(self, solution: MasterSolution) -> bool:
        """Until there is a design, try for one each time that the known patterns have grown by a fifth."""
        if self._run.design is None and not self.distinct and len(self.catalogue) >= self._greedy_due:
            self._greedy_due = 1.2 * len(self.catalogue)
            cover_greedily(self.root, self.catalogue, self.root.duals + self.typical / 100, self._run)
        return False

    def _reached(self, solution: MasterSolution) -> bool:
        """Whether no column could raise the node's bound."""
        return self._node.bound >= self._estimate(solution)

    def _estimate(self, solution: MasterSolution) -> float:
        return self._rounded(self._node.spent + solution.value * (1 - self._run.gap / 10))

    def converged(self, solution: MasterSolution, added: int) -> bool:
        return not added or self._reached(solution)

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
            best = self._ranked(self.root)[: INTEGER_COLUMNS * len(self.root.rows) + 100]
            found = self._restricted(self.root, best, best[:0], False).master.solve_integer(
                self._run.gap / 10
            )
        return None if found is None else {column.number: weight for column, weight in found.used.items()}
