"""The tree of a covering search: at each node the LP, cuts, designs, and a branch."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from netdesign.bnb.covering.branching import Branching
from netdesign.bnb.covering.diving import Diver, Visited, looks_whole
from netdesign.bnb.covering.pairs import RyanFoster
from netdesign.bnb.covering.seams import Seams
from netdesign.bnb.tree import Tree
from netdesign.colgen.covering.node import CoveringNode, Row
from netdesign.colgen.covering.patterns import PatternGeneration
from netdesign.colgen.stabilisation import Smoothing
from netdesign.engines.backend import Backend
from netdesign.engines.run import Run
from netdesign.models.arrays import Floats
from netdesign.models.covering import CoveringProblem
from netdesign.models.covering_seams import BranchingRule, PrimalHeuristic, Separator, Stabilisation
from netdesign.models.errors import InputError

ONE_DIVE, PLAIN_DIVE = ((False, 0),), ((False, 10),)
TRIMMED_DIVES = ((True, 20),) * 6
MIXED_DIVES = (False, 3), *TRIMMED_DIVES
"""For each dive from a node: whether it trims patterns to what is needed, and the dead ends that it may meet.
Where a group gives many patterns, branches achieve little, so dives backtrack and start again. Trimming finds
tighter covers, but needs many patterns to choose from: where pricing returns few, a plain dive goes first."""

PATIENCE = 255
"""Where branching works and a design is known, the integer master waits for so many nodes, as it is slow."""

CUT_ROUNDS = 20
"""The most at one node."""

NO_PAIRS = (
    "branching='ryan-foster' needs demands of 1 with the sense '=' or '<=': a design that meets a demand "
    "twice is on neither side of a pair. Set senses='='"
)


class Settings(NamedTuple):
    """Those of a `CoveringSearch`."""

    backend: str
    stabilisation: bool | str | Stabilisation
    pool: bool
    integer_master: bool
    branching: str | BranchingRule
    node_limit: int | None
    primal_heuristic: PrimalHeuristic | None
    cuts: Separator | None
    check_pricing: bool


class Search:
    def __init__(self, settings: Settings, problem: CoveringProblem, run: Run) -> None:
        self._settings, self._problem, self._run = settings, problem, run
        self._integer_master, chosen = settings.integer_master, settings.stabilisation
        self.generation = generation = PatternGeneration(
            problem,
            run,
            Backend(settings.backend, run),
            (chosen == "box" or Smoothing()) if isinstance(chosen, str) else chosen,
            settings.pool,
            settings.check_pricing,
            to_the_end=settings.node_limit == 1,
        )
        self._diver, self._branching = Diver(generation, run), Branching(generation)
        self._seams = Seams(generation, run)
        self.pairs = (
            RyanFoster(problem, generation.catalogue) if settings.branching == "ryan-foster" else None
        )
        self.tree: Tree[CoveringNode] = Tree(run)
        self._solved = 0
        self.doubted = False
        """Whether a node is unproven through rounding or an engine's doubt, not for want of choices."""
        self._postponed: set[CoveringNode] = set()

    def solve(self) -> None:
        self.generation.warm_start(self.tree.prove)
        self.tree.search(self.generation.root, self._expand, self._settings.node_limit or math.inf)
        if self._run.design is None and self._run.status == "feasible":
            self.generation.cover_greedily()
            self._solve_integer()

    def _expand(self, node: CoveringNode) -> list[CoveringNode]:
        generation, enough = self.generation, self._enough(node)
        weights = self._solve_with_cuts(node, enough)
        if weights is None and node.bound > enough and not generation.settled(node):
            self._postponed.add(node)
            return [node]
        if weights is None or self._diver.offer(weights) or generation.settled(node):
            # The node keeps the bound that it has proved, so one that ends early leaves the run unproven.
            self.doubted |= weights is None and not generation.settled(node)
            return []
        if self._settings.primal_heuristic is not None:
            self._seams.offer(self._settings.primal_heuristic, node, weights)
            if generation.settled(node):
                return []
        totals = generation.catalogue.totals(weights)
        children = self._split(node, weights, totals)
        self._seek_designs(node, weights, None if children else totals)
        if generation.settled(node):
            return []
        if not children and self.pairs is not None and not self.pairs.keys:
            raise InputError(NO_PAIRS)
        return children

    def _solve_with_cuts(self, node: CoveringNode, enough: float) -> dict[int, float] | None:
        generation, separator = self.generation, self._settings.cuts
        weights = generation.solve(node, self.tree.prove, enough)
        self._branching.learn(node)
        if generation.lends:
            # The start's own patterns may name no choices, and so dodge every branch.
            generation.lends = False
            if weights is not None and not generation.catalogue.lent.isdisjoint(weights):
                self._diver.offer(weights)
                weights = generation.solve(node, self.tree.prove, enough)
        for _ in range(CUT_ROUNDS):
            if separator is None or weights is None or generation.settled(node):
                break
            if not self._seams.cut(separator, node, weights):
                break
            weights = generation.solve(node, self.tree.prove, enough)
        return weights

    def _split(self, node: CoveringNode, weights: dict[int, float], totals: Floats) -> list[CoveringNode]:
        """By the user's rule, or on a pair; failing that, on a count or a choice."""
        children = []
        if not isinstance(rule := self._settings.branching, str):
            children = self._seams.split(rule, node, weights)
        elif self.pairs is not None and not self._branching.count_pays(weights, totals):
            children = self.pairs.split(node, weights)
        if children:
            return children
        if looks_whole(weights):
            # They round to no design, so a demand is met by a sliver of a pattern.
            self.generation.cover_greedily()
            key, self.doubted = self._branching.choose_finely(node, totals), True
        else:
            key = self._branching.choose(totals, node)
        return [] if key is None else self._branching.split(node, key, totals[key])

    def _enough(self, node: CoveringNode) -> float:
        """A node whose bound rises past the others' waits, once: a design may prune it before its turn."""
        if node in self._postponed or not (self._problem.whole_costs and self.tree.waiting_count):
            self._postponed.discard(node)
            return math.inf
        return max(node.bound, self._run.bound)

    def _seek_designs(self, node: CoveringNode, weights: dict[int, float], whole: Floats | None) -> None:
        """`whole` holds the totals of the keys, if there is none to branch on."""
        generation, count = self.generation, self._solved
        self._solved += 1
        if whole is not None:
            # Whole totals can often be met by whole patterns, as a whole flow splits into paths.
            keys, first = generation.catalogue.keys, generation.catalogue.first_count
            held = (first + np.flatnonzero(whole[first:].round())).tolist()
            self._diver.dive(node.with_rows(*(Row(keys[k], 1.0, round(whole[k])) for k in held)), weights, 0)
        elif count & (count - 1) == 0:
            # At the root, and then ever more rarely.
            covers = node.arrays(generation.catalogue).covering.any()
            dives = PLAIN_DIVE if not covers else TRIMMED_DIVES if generation.prolific else MIXED_DIVES
            visited: Visited = set()
            for trims, backtracks in ONE_DIVE if generation.distinct else dives:
                self._diver.dive(replace(node, trims=trims), weights, backtracks, visited)
        branching_works = generation.distinct or bool(self.pairs and self.pairs.keys)
        waits = branching_works and whole is None and self._run.design is not None
        if not generation.settled(node) and (not waits or count >= PATIENCE):
            self._solve_integer()

    def _solve_integer(self) -> None:
        if self._integer_master:
            self._integer_master = False
            if (found := self.generation.solve_integer()) is not None:
                self._diver.offer(found)
