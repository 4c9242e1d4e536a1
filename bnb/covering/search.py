"""Branch-and-price for a `CoveringProblem`."""

import math
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import ClassVar

from netdesign.bnb.tree import Tree
from netdesign.colgen.covering.patterns import Count, CoveringNode, PatternGeneration, Row
from netdesign.colgen.master import WHOLE
from netdesign.engines.backend import Backend, check_backend
from netdesign.engines.run import Run
from netdesign.engines.solver import Solver
from netdesign.models.covering import CoveringDesign, CoveringProblem
from netdesign.models.errors import InputError

UNSPLIT = (
    "the search could neither prove a node nor split it; have the patterns name more of their choices, "
    "and the pricing function return its best pattern even at a positive reduced cost"
)


@dataclass(frozen=True, kw_only=True)
class CoveringSearch(Solver):
    """Column generation in a best-first tree, for a problem that brings its own pricing function.

    It branches on how many patterns a group gives, and then on how often a choice is made. A branch is a
    row of the master, so the pricing function sees only another price. Dives supply the designs.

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
        _Search(self, problem, run).solve()
        if run.design is None and run.proven:
            run.note(f"no design meets the demand within the limits and the ceiling of {problem.ceiling:g}")
        elif not (run.proven or run.stopped):
            if run.design is None:
                raise InputError(f"no design was found: {UNSPLIT}")
            run.note(UNSPLIT)


def _fractionality(value: float) -> float:
    return abs(value - round(value))


class _Search:
    def __init__(self, settings: CoveringSearch, problem: CoveringProblem, run: Run) -> None:
        self._settings, self._problem, self._run = settings, problem, run
        backend = Backend(settings.backend, run)
        self._generation = PatternGeneration(problem, run, backend, settings.stabilisation, settings.pool)
        self._tree: Tree[CoveringNode] = Tree(run)

    def solve(self) -> None:
        self._tree.search(self._generation.root, self._expand)

    def _expand(self, node: CoveringNode) -> list[CoveringNode]:
        generation, count = self._generation, self._run.stats["nodes"]
        weights = generation.solve(node, self._tree.prove)
        if weights is None or self._offer(weights) or generation.settled(node):
            return []
        totals = self._totals(weights)
        split = [key for key, total in totals.items() if _fractionality(total) > WHOLE]
        if not split:
            # Whole totals can often be met by whole patterns, as a whole flow splits into paths.
            self._dive(node.with_rows(*(Row(key, 1.0, round(n)) for key, n in totals.items())), weights)
        elif count & (count - 1) == 0:
            # At the root, and then ever more rarely.
            self._dive(node, weights)
        wanted = node is generation.root and self._settings.integer_master and not generation.settled(node)
        if wanted and (found := generation.solve_integer()) is not None:
            self._offer(found)
        if not split or generation.settled(node):
            return []
        key = max(split, key=lambda key: (isinstance(key, Count), _fractionality(totals[key])))
        below = math.floor(totals[key])
        return [node.with_rows(Row(key, -1.0, -below)), node.with_rows(Row(key, 1.0, below + 1))]

    def _totals(self, weights: dict[int, float]) -> dict[Hashable, float]:
        """How often each group is drawn on, and each choice is made."""
        totals: dict[Hashable, float] = defaultdict(float)
        for number, weight in weights.items():
            for key, amount in self._generation.known[number].uses.items():
                if key not in self._problem.demand:
                    totals[key] += weight * amount
        return totals

    def _offer(self, weights: dict[int, float]) -> bool:
        """Offer a solution if it is whole, and say whether it is."""
        if whole := all(_fractionality(weight) <= WHOLE for weight in weights.values()):
            known, groups = self._generation.known, self._generation.groups
            picks = ((groups[known[k].group], known[k].pattern, round(n)) for k, n in weights.items())
            self._run.offer(CoveringDesign(picks))
        return whole

    def _dive(self, node: CoveringNode, weights: dict[int, float] | None) -> None:
        """Take the LP's whole patterns, or else its heaviest, and solve what is left, until it is whole."""
        taken: dict[int, float] = defaultdict(float)
        while weights is not None:
            if self._offer({k: taken[k] + weights.get(k, 0.0) for k in {**taken, **weights}}):
                return
            step = {k: math.floor(weight + WHOLE) for k, weight in weights.items() if weight > 1 - WHOLE}
            for number, times in (step or {max(weights, key=weights.__getitem__): 1}).items():
                node = self._without(node, number, times)
                taken[number] += times
            weights = self._generation.solve(node, lambda _: None)

    def _without(self, node: CoveringNode, number: int, times: int) -> CoveringNode:
        group, pattern, uses = self._generation.known[number]
        limits = node.limits.copy()
        limits[group] -= times
        rows = (r._replace(least=r.least - r.sign * times * uses.get(r.key, 0.0)) for r in node.rows)
        return replace(node, rows=tuple(rows), limits=limits, spent=node.spent + times * pattern.cost)
