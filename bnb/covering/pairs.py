"""Branching on pairs of keys: Ryan and Foster, "An Integer Programming Approach to Scheduling"."""

import numpy as np

from netdesign.colgen.covering.catalogue import Catalogue
from netdesign.colgen.covering.node import CoveringNode
from netdesign.colgen.master import WHOLE
from netdesign.models.covering import CoveringProblem
from netdesign.models.errors import InputError


class RyanFoster:
    """In one child a pattern uses both keys or neither, and in the other none uses both.

    That loses no design if each key is in one pattern at most: its demand is 1, under "=" or "<=".
    """

    def __init__(self, problem: CoveringProblem, catalogue: Catalogue) -> None:
        self._catalogue = catalogue
        self.keys = [key for key, n in problem.demand.items() if n == 1 and problem.sense(key) != ">="]
        self._numbers = catalogue.key_numbers(self.keys)

    def split(self, node: CoveringNode, weights: dict[int, float]) -> list[CoveringNode]:
        """On the pair that is most evenly together and apart. There are no children if no pair is both."""
        if len(self.keys) < 2 or not weights:
            return []
        amounts = np.array([self._catalogue.totals({k: 1.0})[self._numbers] for k in weights])
        amounts *= self._catalogue.units[self._numbers]
        if len(parts := np.argwhere(amounts % 1)):
            raise InputError(
                f"a pattern uses {amounts[tuple(parts[0])]:g} of {self.keys[parts[0, 1]]!r}, but branching "
                "on pairs needs whole amounts of every demand of 1"
            )
        used = (amounts > 0).astype(float)
        together = used.T @ (used * np.array(list(weights.values()))[:, None])
        alone = together.diagonal()[:, None] - together
        scores = np.triu(np.minimum(together, np.maximum(alone, alone.T)), 1)
        a, b = np.unravel_index(scores.argmax(), scores.shape)
        if scores[a, b] <= WHOLE:
            return []
        pair = ((self.keys[a], self.keys[b]),)
        return [node.child(apart=pair), node.child(together=pair)]
