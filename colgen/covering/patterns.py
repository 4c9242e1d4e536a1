"""A `CoveringProblem` in the column generation loop: a user's patterns as columns, and branches as rows."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from netdesign.colgen.covering.catalogue import Catalogue
from netdesign.colgen.covering.catalogue import Count as Count
from netdesign.colgen.covering.catalogue import Known as Known
from netdesign.colgen.covering.greedy import cover_greedily
from netdesign.colgen.covering.incumbent import Incumbent
from netdesign.colgen.covering.node import CoveringNode, Row
from netdesign.colgen.covering.oracle import NOISE, Caller, Oracle, Pass
from netdesign.colgen.covering.restricted import Restricted
from netdesign.colgen.covering.units import demand_units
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

FAR = 1e4
"""Times the typical price. Duals that press beyond it are tried as a proof that a node has no design."""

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
        self.catalogue = Catalogue(problem, units := demand_units(problem, Caller(problem, run).ask))
        self._oracle = Oracle(problem, self.catalogue, run)
        demands = zip(problem.demand.items(), units.tolist(), strict=True)
        rows = tuple(Row(key, 1.0, amount / unit) for (key, amount), unit in demands if amount)
        limits = np.array(list(problem.limits.values()), float)
        self.root = root = CoveringNode(rows, limits, np.zeros(len(rows)))
        self.distinct = bool(limits.mean() <= FEW)
        """Whether the patterns come from many groups, not many from the same."""
        self._stabilised, self._greedy_due = stabilisation, 0.0
        self._width = UNBOXED if not stabilisation else TUNED if self.distinct else ROUGH

        self._oracle.learn_cheapest(root)
        self.typical = uniform_price(root, self._oracle, self.catalogue, problem.ceiling)
        self.incumbent = Incumbent(self.catalogue, self.typical, run)
        self.ceiling = self.incumbent.ceiling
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
            units = dict(zip(self._problem.demand, self.catalogue.units.tolist(), strict=True))
            duals = [guess[key] * units[key] if key in guess else self.typical for key, *_ in root.rows]
            price(np.minimum(duals, DEAREST * self.typical))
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
        """The least that a design can cost, given a bound. Noise never takes a whole unit off it."""
        noise = min(NOISE * max(abs(value), 1.0), 0.5)
        return math.ceil(value - noise) if self._problem.whole_costs else value

    def _record(self, answers: Pass, duals: Floats, earlier: Iterable[int]) -> bool:
        """Keep a bound if it is the node's best, and say whether it is. `earlier` patterns check it first."""
        node, bound = self._node, answers.bound
        if bound > self._best and self._problem.exact:
            self._oracle.check(node, earlier, self.typical)
            self._raise(math.inf if bound > self.ceiling else bound)
        if improved := self._best < bound <= self.ceiling:
            self._best, node.duals = bound, answers.multiple * duals
        return improved

    def _raise(self, bound: float) -> None:
        node = self._node
        if bound < math.inf:
            node.value, bound = max(node.value, bound), self._rounded(bound)
        node.bound = max(node.bound, bound)
        if node is self.root:
            self.incumbent.check(node.bound)
        self._prove(node.bound)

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
        answers, used = self._oracle.price(self._node, solution.duals), [c.number for c in solution.used]
        improved = self._record(answers, solution.duals, used)
        if not (entering := self._pool.entering(answers.found, solution)) and not self.settled():
            self._without_columns(solution, answers.bound, used)
        return Priced(answers.bound if self._problem.exact else -math.inf, improved, entering, {})

    def _without_columns(self, solution: MasterSolution, bound: float, used: list[int]) -> None:
        """Draw what follows when pricing has no pattern that the master wants."""
        reach = solution.duals.max() / self.typical if solution.boxed else 0.0
        if self._node.trims or not self._problem.exact:
            # No Lagrangian bound would end such a node, so the master's value does. That is no proof.
            # A heuristic may overlook a demand until its price is far above the others.
            estimate, pressed = self._estimate(solution), self._problem.exact or not 0 < reach <= FAR
            if (estimate > self.ceiling and pressed) or reach > DEAREST:
                self._raise(math.inf)
            elif not solution.boxed:
                self._raise(estimate)
        elif reach > FAR and bound > NOISE * reach * self.typical:
            # A bound holds at any duals, and a high ceiling needs higher ones than an engine can bear.
            duals = solution.duals * (4 * self.ceiling / bound)
            if (answers := self._oracle.price(self._node, duals)).bound > self.ceiling:
                self._record(answers, duals, used)

    def round_and_fix(self, solution: MasterSolution) -> bool:
        """Until there is a design, try for one each time that the known patterns have grown by a fifth."""
        if self._run.design is None and not self.distinct and len(self.catalogue) >= self._greedy_due:
            self._greedy_due = 1.2 * len(self.catalogue)
            self.cover_greedily()
        return False

    def cover_greedily(self) -> None:
        worth = self.root.duals + self.typical / 100
        cover_greedily(self.root, self.catalogue, worth, self._run, self.incumbent)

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
