"""Designs by diving with limited discrepancy: take a pattern of the LP, and solve what is left."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from netdesign.colgen.covering.node import CoveringNode
from netdesign.colgen.covering.patterns import PatternGeneration
from netdesign.colgen.master import WHOLE
from netdesign.engines.run import Run

TRIES = 3
"""The steps that are tried from one LP."""

DISCREPANCIES = 3
"""How often a dive may pass over the best step on its way down."""

USED_UP = 100.0
"""Times the typical price: the first penalty on a demand that has no room left."""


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

    def dive(self, node: CoveringNode, weights: dict[int, float], backtracks: int) -> None:
        """Depth first, until it has met so many dead ends and one more."""
        passed: set[int] = set()
        stack = [(node, self._steps(node, weights, passed), 0, passed)]
        while stack and backtracks >= 0 and not self._generation.settled(node):
            parent, steps, discrepancies, passed = stack.pop()
            if self._generation.settled(parent) or (step := next(steps, None)) is None:
                continue
            child = parent.after_taking(step, self._catalogue, USED_UP * self._generation.typical)
            found = self._generation.solve(child, lambda _: None)
            self._run.stats["dive_steps"] += 1
            ended = found is None or self.offer(found, child.taken)
            ended = ended or self._generation.settled(child)
            if discrepancies < DISCREPANCIES or ended:
                stack.append((parent, steps, discrepancies + (not ended), passed))
            if found is None or ended:
                backtracks -= 1
            else:
                inherited = passed.copy()
                stack.append((child, self._steps(child, found, inherited), discrepancies, inherited))

    def _steps(
        self, node: CoveringNode, weights: dict[int, float], passed: set[int]
    ) -> Iterator[dict[int, int]]:
        """The LP's whole patterns together, and then its heaviest one by one, which join those `passed`."""
        if whole := {k: math.floor(w + WHOLE) for k, w in weights.items() if w > 1 - WHOLE}:
            yield whole
        needed = np.full(len(self._catalogue.keys), np.inf)
        rows = node.arrays(self._catalogue)
        needed[rows.keys[rows.demands]] = abs(rows.least[rows.demands])

        def promise(number: int) -> tuple[bool, float]:
            keys, amounts = self._catalogue.entries(number)
            return bool((amounts <= needed[keys]).all()), weights[number]

        for number in sorted((k for k in weights if k not in passed), key=promise, reverse=True)[:TRIES]:
            yield {number: 1}
            passed.add(number)
