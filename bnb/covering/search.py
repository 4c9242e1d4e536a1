"""Branch-and-price for a `CoveringProblem`."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from netdesign.bnb.covering.branching import Branching
from netdesign.bnb.covering.diving import Diver, looks_whole
from netdesign.bnb.tree import Tree
from netdesign.colgen.covering.node import CoveringNode, Row
from netdesign.colgen.covering.patterns import PatternGeneration
from netdesign.engines.backend import Backend, check_backend
from netdesign.engines.run import Run
from netdesign.engines.solver import NOT_FOUND, Solver
from netdesign.models.arrays import Floats
from netdesign.models.covering import CoveringProblem
from netdesign.models.errors import InputError

UNSPLIT = (
    "the search could neither prove a node nor split it; have the patterns name more of their choices, "
    "and the pricing function return its best pattern even at a positive reduced cost"
)

DOUBTED = "a node is left unproven, as its LP could not be solved to the precision that the data need"

HEURISTIC = "the pricing function is declared a heuristic, so nothing is proven"

BACKTRACKS, TRIMMED_BACKTRACKS = 10, 100
"""The dead ends that a dive may meet where a group gives many patterns, as branches achieve little there.
A dive that trims patterns to what is needed finds tighter designs, but needs many patterns to choose from.
Where pricing returns few a call, a plain dive goes first."""

PATIENCE = 255
"""Where branching works and a design is known, the integer master waits for so many nodes, as it is slow."""


@dataclass(frozen=True, kw_only=True)
class CoveringSearch(Solver):
    """Column generation in a best-first tree, for a problem that brings its own pricing function.

    It branches on how many patterns a group gives, and then on how often a choice is made. A branch is a
    row of the master, so the pricing function sees only another price. Subgradient steps give the first
    duals, and dives that backtrack supply the designs.

    Attributes
    ----------
    backend, stabilisation, pool, integer_master
        As in `MasterSolver`.
    """

    name: ClassVar[str] = "covering-search"
    model: ClassVar[str] = CoveringProblem.model

    backend: str = "auto"
    stabilisation: bool = True
    pool: bool = True
    integer_master: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        check_backend(self.backend)

    def begin(self, problem: CoveringProblem, run: Run) -> None:
        """No design is known beforehand, unless one is given."""
        if run.start is not None:
            run.offer(run.start)

    def search(self, problem: CoveringProblem, run: Run) -> None:
        if not problem.exact:
            run.withdraw_bounds(HEURISTIC)
        (search := _Search(self, problem, run)).solve()
        if run.proven and not run.heuristic:
            if run.design is None:
                run.note(
                    f"no design meets the demand within the limits and the ceiling of {problem.ceiling:g}"
                )
        elif not (run.stopped or run.heuristic):
            if run.design is None and not search.doubted:
                raise InputError(f"no design was found: {UNSPLIT}")
            run.note(DOUBTED if search.doubted else UNSPLIT)
        if run.design is None and run.status != "infeasible":
            run.note(NOT_FOUND)


class _Search:
    def __init__(self, settings: CoveringSearch, problem: CoveringProblem, run: Run) -> None:
        self._problem, self._run, self._integer_master = problem, run, settings.integer_master
        backend = Backend(settings.backend, run)
        self._generation = PatternGeneration(problem, run, backend, settings.stabilisation, settings.pool)
        self._diver, self._branching = Diver(self._generation, run), Branching(self._generation)
        self._tree: Tree[CoveringNode] = Tree(run)
        self._solved = 0
        self.doubted = False
        """Whether a node is unproven through rounding or an engine's doubt, not for want of choices."""
        self._postponed: set[CoveringNode] = set()

    def solve(self) -> None:
        self._generation.warm_start(self._tree.prove)
        self._tree.search(self._generation.root, self._expand)
        if self._run.design is None and self._run.status == "feasible":
            self._generation.cover_greedily()
            self._solve_integer()

    def _expand(self, node: CoveringNode) -> list[CoveringNode]:
        generation, enough = self._generation, self._enough(node)
        weights = generation.solve(node, self._tree.prove, enough)
        self._branching.learn(node)
        if weights is None and node.bound > enough and not generation.settled(node):
            self._postponed.add(node)
            return [node]
        if weights is None or self._diver.offer(weights) or generation.settled(node):
            # The node keeps the bound that it has proved, so one that ends early leaves the run unproven.
            self.doubted |= weights is None and not generation.settled(node)
            return []
        totals = generation.catalogue.totals(weights)
        if looks_whole(weights):
            # They round to no design, so a demand is met by a sliver of a pattern.
            generation.cover_greedily()
            key, self.doubted = self._branching.choose_finely(node, totals), True
        else:
            key = self._branching.choose(totals, node)
        self._seek_designs(node, weights, totals if key is None else None)
        return (
            [] if key is None or generation.settled(node) else self._branching.split(node, key, totals[key])
        )

    def _enough(self, node: CoveringNode) -> float:
        """A node whose bound rises past the others' waits, once: a design may prune it before its turn."""
        if node in self._postponed or not (self._problem.whole_costs and self._tree.waiting_count):
            self._postponed.discard(node)
            return math.inf
        return max(node.bound, self._run.bound)

    def _seek_designs(self, node: CoveringNode, weights: dict[int, float], whole: Floats | None) -> None:
        """`whole` holds the totals of the keys, if there is none to branch on."""
        generation, count = self._generation, self._solved
        self._solved += 1
        if whole is not None:
            # Whole totals can often be met by whole patterns, as a whole flow splits into paths.
            keys, first = generation.catalogue.keys, generation.catalogue.first_count
            held = (first + np.flatnonzero(whole[first:].round())).tolist()
            self._diver.dive(node.with_rows(*(Row(keys[k], 1.0, round(whole[k])) for k in held)), weights, 0)
        elif count & (count - 1) == 0:
            # At the root, and then ever more rarely.
            if generation.distinct or not generation.prolific:
                self._diver.dive(node, weights, 0 if generation.distinct else BACKTRACKS)
            if not generation.distinct:
                self._diver.dive(replace(node, trims=True), weights, TRIMMED_BACKTRACKS)
        waits = generation.distinct and whole is None and self._run.design is not None
        if not generation.settled(node) and (not waits or count >= PATIENCE):
            self._solve_integer()

    def _solve_integer(self) -> None:
        if self._integer_master:
            self._integer_master = False
            if (found := self._generation.solve_integer()) is not None:
                self._diver.offer(found)
