"""Branching on pairs of keys: Ryan and Foster, "An Integer Programming Approach to Scheduling"."""

import numpy as np

from netdesign.colgen.covering.catalogue import Catalogue
from netdesign.colgen.covering.node import CoveringNode
from netdesign.colgen.master import WHOLE
from netdesign.models.covering import CoveringProblem
from netdesign.models.errors import InputError

LEAST_PRICE = 0.01
"""The share of the highest price that every key counts for in the choice of a pair."""


class RyanFoster:
    """In one child a pattern uses both keys or neither, and in the other none uses both.

    That loses no design if each key is in one pattern at most: its demand is 1, under "=" or "<=".
    """

    def __init__(self, problem: CoveringProblem, catalogue: Catalogue) -> None:
        self._catalogue = catalogue
        self.keys = [key for key, n in problem.demand.items() if n == 1 and problem.sense(key) != ">="]
        self._numbers = catalogue.key_numbers(self.keys)

    def split(self, node: CoveringNode, weights: dict[int, float]) -> list[CoveringNode]:
        """On a pair that is evenly together and apart; there are no children if no pair is both.

        Keys of high prices go first. Those make the bound, and a branch on others seldom moves it.
        """
        if len(self.keys) < 2 or not weights:
            return []
        entries = self._catalogue.entries_of(np.array(list(weights)))
        amounts, first = (
            np.zeros((len(weights), self._catalogue.first_count + 1)),
            self._catalogue.first_count,
        )
        amounts[entries.owners, np.minimum(entries.keys, first)] = entries.amounts
        amounts = amounts[:, self._numbers] * self._catalogue.units[self._numbers]
        if len(parts := np.argwhere(amounts % 1)):
            raise InputError(
                f"a pattern uses {amounts[tuple(parts[0])]:g} of {self.keys[parts[0, 1]]!r}, but branching "
                "on pairs needs whole amounts of every demand of 1"
            )
        used = (amounts > 0).astype(float)
        together = used.T @ (used * np.array(list(weights.values()))[:, None])
        alone = together.diagonal()[:, None] - together
        even = np.triu(np.minimum(together, np.maximum(alone, alone.T)), 1)
        if even.max() <= WHOLE:
            return []
        prices = abs(
            node.arrays(self._catalogue).prices(node.duals, len(self._catalogue.keys))[self._numbers]
        )
        prices = prices / (prices.max() or 1.0) + LEAST_PRICE
        scores = np.sqrt(even * (even > WHOLE)) * prices * prices[:, None]
        a, b = np.unravel_index(scores.argmax(), scores.shape)
        pair = ((self.keys[a], self.keys[b]),)
        return [node.child(apart=pair), node.child(together=pair)]
