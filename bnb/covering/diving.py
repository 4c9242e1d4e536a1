"""Designs by diving with limited discrepancy: take a pattern of the LP, and solve what is left."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import chain, filterfalse, islice
from typing import TypeAlias

import numpy as np

from netdesign.colgen.covering.node import CoveringNode
from netdesign.colgen.covering.patterns import PatternGeneration
from netdesign.colgen.master import WHOLE
from netdesign.engines.run import Run

TRIES = 3
"""The steps that are tried from one LP."""

DISCREPANCIES = 3
"""How often a dive may pass over the best step on its way down."""

HALVED = 8
"""A step of so many patterns that is a dead end is tried again with half of them."""

USED_UP = 100.0
"""Times the typical price: the first penalty on a demand that has no room left."""

Visited: TypeAlias = set[tuple[bool, frozenset[tuple[int, int]]]]
"""What dives from one node have taken, at each of their steps, and whether they trimmed."""


def looks_whole(weights: dict[int, float]) -> bool:
    return all(abs(weight - round(weight)) <= WHOLE for weight in weights.values())


class Diver:
    def __init__(self, generation: PatternGeneration, run: Run) -> None:
        self._generation, self._catalogue, self._run = generation, generation.catalogue, run

    def offer(self, weights: dict[int, float], taken: tuple[tuple[int, int], ...] = ()) -> bool:
        """Offer a solution if it is whole, and say whether that made a design."""
        if not looks_whole(weights):
            return False
        times = defaultdict(float, weights)
        for number, n in taken:
            times[number] += n
        return self._generation.incumbent.offer(times)

    def dive(
        self, node: CoveringNode, weights: dict[int, float], backtracks: int, visited: Visited | None = None
    ) -> None:
        """Depth first, until it has met so many dead ends and one more.

        No step leads to what has been `visited`, in whatever order, so each further dive starts another way.
        """
        passed: set[int] = set()
        visited = set() if visited is None else visited
        stack = [(node, self._steps(node, weights, passed, visited), 0, passed)]
        while stack and backtracks >= 0 and not self._generation.settled(node):
            parent, steps, discrepancies, passed = stack.pop()
            if self._generation.settled(parent) or (step := next(steps, None)) is None:
                continue
            child = parent.after_taking(step, self._catalogue, USED_UP * self._generation.typical)
            found = self._generation.solve(child, lambda _: None)
            self._run.stats["dive_steps"] += 1
            ended = found is None or self.offer(found, child.taken)
            ended = ended or self._generation.settled(child)
            if ended and len(step) >= HALVED:
                steps = chain([dict(islice(step.items(), len(step) // 2))], steps)
            if discrepancies < DISCREPANCIES or ended:
                stack.append((parent, steps, discrepancies + (not ended), passed))
            if found is None or ended:
                backtracks -= 1
            else:
                inherited = passed.copy()
                stack.append((child, self._steps(child, found, inherited, visited), discrepancies, inherited))

    def _steps(
        self, node: CoveringNode, weights: dict[int, float], passed: set[int], visited: Visited
    ) -> Iterator[dict[int, int]]:
        """The LP's whole patterns together, and then single ones, which join those `passed`.

        Of these, the heaviest fraction goes first. A whole one would leave the rest of the solution as it is,
        and so lead back to where the first step did.
        """
        taken: Counter[int] = Counter()
        for number, n in node.taken:
            taken[number] += n

        def visit(step: dict[int, int]) -> bool:
            """Whether it is the first time."""
            before = len(visited)
            visited.add((node.trims, frozenset((taken + Counter(step)).items())))
            return len(visited) > before

        whole = {k: math.floor(w + WHOLE) for k, w in weights.items() if w > 1 - WHOLE}
        if whole and visit(whole):
            yield whole
        needed = np.full(len(self._catalogue.keys), np.inf)
        rows = node.arrays(self._catalogue)
        needed[rows.keys[rows.demands]] = abs(rows.least[rows.demands])

        def fits(number: int) -> bool:
            keys, amounts = self._catalogue.entries(number)
            return bool((amounts <= needed[keys]).all())

        def promising() -> Iterator[int]:
            """Those that give no more than is needed, and then the others."""
            order = sorted(weights.keys() - passed, key=lambda k: (k in whole, -weights[k], k))
            yield from filter(fits, order)
            yield from filterfalse(fits, order)

        for number in islice((k for k in promising() if visit({k: 1})), TRIES):
            yield {number: 1}
            passed.add(number)
