"""Calling a user's branching rule, primal heuristic and separator, and checking what they return."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from netdesign.colgen.covering.node import CoveringNode, Row, RowArrays
from netdesign.colgen.covering.patterns import PatternGeneration
from netdesign.colgen.master import WHOLE
from netdesign.engines.parallel.watchdog import watchdog_of
from netdesign.engines.run import Run
from netdesign.models.arrays import Bools
from netdesign.models.covering_seams import (
    Branch,
    BranchingRule,
    Constraint,
    NodeSolution,
    PrimalHeuristic,
    Separator,
)
from netdesign.models.errors import InputError

VIOLATED = 1e-4
"""A cut whose largest coefficient is 1 must be broken by this much to be worth a row."""


def check_methods(name: str, given: Any, *methods: str, besides: str = "None") -> None:
    if isinstance(given, type) or not all(callable(getattr(given, method, None)) for method in methods):
        wanted = " and ".join(f"{method}()" for method in methods)
        raise InputError(f"{name} is {given!r}; it must be {besides} or an object with {wanted}")


class Seams:
    """Each method takes a node and its LP's weights. A call that outlasts the run ends it."""

    def __init__(self, generation: PatternGeneration, run: Run) -> None:
        self._generation, self._catalogue, self._run = generation, generation.catalogue, run

    def _call(
        self, name: str, method: Callable[..., Any], node: CoveringNode, weights: dict[int, float]
    ) -> Any:
        known, groups = map(self._catalogue.__getitem__, weights), self._catalogue.group_names
        picks = tuple((groups[k.group], k.pattern, w) for k, w in zip(known, weights.values(), strict=True))
        bound = -math.inf if self._run.heuristic else node.bound
        solution = NodeSolution(self._run.problem, picks, bound, node.depth, node.together, node.apart)

        def listed() -> Any:
            return list(answer) if isinstance(answer := method(solution), Iterable) else answer

        with self._run.timing(name):
            return watchdog_of(self._run).call(listed)

    def _rows(self, constraints: Iterable[Constraint]) -> list[Row]:
        return [Row.of_constraint(each, self._catalogue) for each in constraints]

    def _broken(self, rows: list[Row], weights: dict[int, float], by: float) -> Bools:
        arrays = RowArrays(tuple(rows), self._catalogue)
        return arrays.missed(self._catalogue.totals(weights)) > by

    def offer(self, heuristic: PrimalHeuristic, node: CoveringNode, weights: dict[int, float]) -> None:
        if (design := self._call("primal_heuristic", heuristic.design, node, weights)) is not None:
            try:
                design = self._run.problem.adopt(design)
            except InputError as error:
                raise InputError(f"the primal heuristic: {error}; return None in its place") from None
            self._generation.incumbent.offer_design(design)

    def cut(self, separator: Separator, node: CoveringNode, weights: dict[int, float]) -> bool:
        """Add to the node the cuts that its solution breaks, and say whether there are any."""
        rows = self._rows(_all_of(Constraint, self._call("separation", separator.separate, node, weights)))
        rows = [
            row for row, broken in zip(rows, self._broken(rows, weights, VIOLATED), strict=True) if broken
        ]
        node.rows, node.duals = (*node.rows, *rows), np.append(node.duals, np.zeros(len(rows)))
        self._run.stats["cuts"] += len(rows)
        return bool(rows)

    def split(self, rule: BranchingRule, node: CoveringNode, weights: dict[int, float]) -> list[CoveringNode]:
        children = []
        for branch in _all_of(Branch, self._call("branching", rule.branch, node, weights)):
            rows = self._rows(branch.constraints)
            child = node.child(*rows, together=tuple(branch.together), apart=tuple(branch.apart))
            allowed = child.allowed(self._catalogue)[list(weights)].all()
            if allowed and not self._broken(rows, weights, WHOLE / 2).any():
                raise InputError(f"the node's solution keeps {branch}, so the search would never end")
            children.append(child)
        return children


def _all_of(kind: type, answer: Any) -> list[Any]:
    given = [] if answer is None else answer if isinstance(answer, list) else [answer]
    for each in given:
        if not isinstance(each, kind):
            raise InputError(f"got {each!r} in place of a {kind.__name__}")
    return given
