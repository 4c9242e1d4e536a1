"""A `CoveringProblem` in the column generation loop: a user's patterns as columns, and branches as rows."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, replace
from itertools import compress
from typing import NamedTuple, Self

import numpy as np

from netdesign.colgen.columns import Column, Costed
from netdesign.colgen.generation import Priced, generate_columns, new_pool
from netdesign.colgen.master import Layout, Master, MasterSolution
from netdesign.colgen.stabilisation import Box
from netdesign.engines.backend import Backend
from netdesign.engines.run import SMALLEST_GAP, Run
from netdesign.models.arrays import Floats
from netdesign.models.covering import CoveringProblem, Pattern
from netdesign.models.errors import InputError
from netdesign.models.protocols import FREE

ROUGH, UNBOXED = 30.0, 1e5
"""Multiples of the box's usual width: for duals that no ascent has tuned, and for no stabilisation.
Even then a box remains, as its edges keep the master feasible."""

HALVINGS = 100
"""Enough for a ceiling that is 1e30 times too high."""

DEAREST = 1e9
"""Times the typical price. A dearer pattern enters a master only once pricing asks for it there."""

NOISE = 1e-7
"""Relative error allowed for in a user's reduced costs, and in a bound before it is rounded up."""


@dataclass(frozen=True)
class Count:
    """The key that every pattern of a group uses once."""

    group: Hashable


class Row(NamedTuple):
    """sign · (the patterns' use of `key`) ≥ least."""

    key: Hashable
    sign: float
    least: float


@dataclass(eq=False)
class CoveringNode:
    """A node: the demands and the branching decisions as rows, and what is known about them."""

    rows: tuple[Row, ...]
    limits: Floats
    duals: Floats
    """The best so far, or where to start."""
    first: tuple[int, ...] = ()
    """The patterns that its master starts with, by number."""
    spent: float = 0.0
    """The cost of the patterns that a dive has taken out of `rows` and `limits`."""
    bound: float = 0.0

    def with_rows(self, *rows: Row) -> Self:
        return replace(self, rows=(*self.rows, *rows), duals=np.append(self.duals, np.zeros(len(rows))))


class Known(NamedTuple):
    """A pattern that pricing has returned."""

    group: int
    pattern: Pattern
    uses: dict[Hashable, float]
    """The pattern's, and its `Count`."""


class PatternGeneration:
    """Solves the LP of one `CoveringNode` after another, and keeps every pattern in `known`."""

    def __init__(
        self, problem: CoveringProblem, run: Run, backend: Backend, stabilisation: bool, pool: bool
    ) -> None:
        self._problem, self._run, self._backend, self._keep_spare = problem, run, backend, pool
        self._width = ROUGH if stabilisation else UNBOXED
        self.groups = list(problem.limits)
        self.known: list[Known] = []
        self._numbers: dict[tuple[int, Pattern], int] = {}
        self._spare: dict[int, None] = {}
        run.stats.update(master_solves=0, pricing_passes=0, columns_generated=0, columns_from_pool=0)
        rows = tuple(Row(key, 1.0, amount) for key, amount in problem.demand.items())
        self.root = CoveringNode(rows, np.array(list(problem.limits.values()), float), np.zeros(len(rows)))
        self._typical = self._first_dual()
        self.ceiling = problem.ceiling + NOISE * max(problem.ceiling, self._typical)
        self.root.duals += self._typical
        self.root.first = self._affordable()

    def _first_dual(self) -> float:
        """One price for all demands: the ceiling shared out, and halved while that raises the bound."""
        price = self._problem.ceiling / (sum(self._problem.demand.values()) or 1.0) or 1.0
        best = -math.inf
        for _ in range(HALVINGS):
            if (value := self._price(self.root, np.full(len(self.root.rows), price), ())[0]) <= best:
                break
            best, price = value, price / 2
        return 2 * price if best > 0 else max((each.pattern.cost for each in self.known), default=0) or 1.0

    def _affordable(self) -> tuple[int, ...]:
        return tuple(k for k, each in enumerate(self.known) if each.pattern.cost <= DEAREST * self._typical)

    def settled(self, node: CoveringNode | None = None) -> bool:
        """Of the node in hand, if none is given."""
        return (node or self._node).bound >= self._run.cutoff or self._run.stopped

    def _rounded(self, value: float) -> float:
        """The least that a design can cost, given a bound."""
        return math.ceil(value - NOISE * max(abs(value), 1.0)) if self._problem.whole_costs else value

    def _number(self, group: int, pattern: Pattern) -> int:
        if (group, pattern) not in self._numbers:
            self._numbers[group, pattern] = len(self.known)
            self.known.append(Known(group, pattern, {**pattern.uses, Count(self.groups[group]): 1.0}))
        return self._numbers[group, pattern]

    def _price(self, node: CoveringNode, duals: Floats, used: Iterable[Column]) -> tuple[float, list[int]]:
        """The Lagrangian bound, and the patterns found. Those in use are a check on the pricing function."""
        prices: dict[Hashable, float] = defaultdict(float)
        for row, dual in zip(node.rows, duals.tolist(), strict=True):
            prices[row.key] += row.sign * dual
        found: list[int] = []
        bound, least = node.spent + float(duals @ [row.least for row in node.rows]), {}
        for g in np.flatnonzero(node.limits).tolist():
            if self._run.stopped:
                return -math.inf, found
            patterns, each = self._ask(self.groups[g], prices), prices.get(Count(self.groups[g]), 0.0)
            found += [self._number(g, pattern) for pattern in patterns]
            least[g] = min((pattern.reduced_cost(prices) for pattern in patterns), default=0.0)
            bound += node.limits[g] * min(least[g] - each, 0.0)
        for g, pattern, _ in (self.known[column.number] for column in used):
            lower = pattern.reduced_cost(prices)
            if lower < least.get(g, lower) - NOISE * (self._typical + pattern.cost + abs(lower)):
                raise InputError(
                    f"the pricing function is not exact: in group {self.groups[g]!r} it missed its own "
                    f"{pattern}, at a reduced cost of {lower:.8g}. It must count the price of every key"
                )
        self._run.stats["pricing_passes"] += 1
        return bound, found

    def _ask(self, group: Hashable, prices: dict[Hashable, float]) -> list[Pattern]:
        with self._run.timing("pricing"):
            answer = self._problem.price(group, prices.copy())
            patterns = [] if answer is None else list(answer) if isinstance(answer, Iterable) else [answer]
        for pattern in patterns:
            self._problem.check_pattern(group, pattern)
        return patterns

    def _columns(self, node: CoveringNode, numbers: Iterable[int]) -> Costed:
        places: dict[Hashable, list[int]] = defaultdict(list)
        for k, row in enumerate(node.rows):
            places[row.key].append(k)
        columns = {}
        for number in numbers:
            group, pattern, uses = self.known[number]
            entries = {k: node.rows[k].sign * n for key, n in uses.items() for k in places.get(key, ())}
            if entries:
                rows, amounts = np.array(list(entries), np.int32), np.array(list(entries.values()))
                columns[Column(group, group, rows.tobytes(), amounts.tobytes(), number)] = pattern.cost
        return columns

    def _master(self, node: CoveringNode, numbers: Iterable[int], boxed: bool) -> Master:
        least, G = np.array([row.least for row in node.rows]), len(self.groups)
        layout = Layout(
            least, np.zeros(G), np.full(G, FREE), np.zeros((G, 1), bool), node.limits, self._typical
        )
        master = Master(self._backend.program(), layout, boxed)
        master.add(self._columns(node, numbers))
        return master

    def solve(self, node: CoveringNode, prove: Callable[[float], None]) -> dict[int, float] | None:
        """Raise the node's bound to its LP's. Returns the patterns' weights, or None if it is settled."""
        self._node, self._prove, self._best = node, prove, -math.inf
        if self.settled():
            return None
        master, rows = self._master(node, node.first, True), len(node.rows)
        pool = new_pool(rows, self._typical, relieves=False)
        pool.add(self._columns(node, self._spare))
        box = Box(master, node.duals, np.full(rows, self._width * self._typical))
        status, solution = generate_columns(self, master, pool, box, self._run)
        if status == "infeasible":
            node.bound = math.inf
            prove(node.bound)
        if status != "converged" or solution is None:
            return None
        if self._keep_spare:
            self._spare = dict.fromkeys(column.number for column in pool.columns | master.columns)
        node.first = tuple(column.number for column in solution.used)
        return dict(zip(node.first, solution.used.values(), strict=True))

    @property
    def centre(self) -> Floats:
        return self._node.duals

    def price(self, solution: MasterSolution) -> Priced:
        value, found = self._price(node := self._node, solution.duals, solution.used)
        columns = self._columns(node, found)
        useful = solution.reduced_costs(columns) < -SMALLEST_GAP * self._typical
        if improved := self._best < value <= self.ceiling:
            self._best, node.duals, node.bound = value, solution.duals, max(node.bound, self._rounded(value))
            self._prove(node.bound)
        return Priced(value, improved, dict(compress(columns.items(), useful.tolist())), {})

    def round_and_fix(self, solution: MasterSolution) -> bool:
        """Designs come from the search's dives."""
        return False

    def converged(self, solution: MasterSolution, added: int) -> bool:
        reached = self._rounded(self._node.spent + solution.value * (1 - self._run.gap / 10))
        return not added or self._node.bound >= reached

    def solve_integer(self) -> dict[int, float] | None:
        """Look for a design among all known patterns."""
        with self._run.timing("integer_master"):
            master = self._master(self.root, self._affordable(), False)
            found = master.solve_integer(self._run.gap / 10)
        return None if found is None else {column.number: weight for column, weight in found.used.items()}
