"""Which count or choice to branch on: pseudocosts pick candidates, and strong branching picks among them."""

import math
from weakref import WeakKeyDictionary

import numpy as np

from netdesign.colgen.covering.node import CoveringNode, Row
from netdesign.colgen.covering.patterns import PatternGeneration
from netdesign.colgen.master import WHOLE
from netdesign.models.arrays import Floats, Ints

DOWN, UP = range(2)

PROBED = 8
"""The candidates whose two branches are tried on the restricted master."""

REPEATS = 3
"""A key that a node's branches have bounded so many times waits for the others."""

FINE = 1e-11
"""A total that is further than this from a whole number is not so through rounding alone."""


class Branching:
    def __init__(self, generation: PatternGeneration) -> None:
        self._catalogue, self._typical = generation.catalogue, generation.typical
        self._generation, self._distinct = generation, generation.distinct
        self._gains: tuple[dict[int, list[float]], ...] = {}, {}
        """For each direction, by key: what branches have added to the bound for each unit moved."""
        self._origins: WeakKeyDictionary[CoveringNode, tuple[int, int, float, float]] = WeakKeyDictionary()

    def choose(
        self, totals: Floats, node: CoveringNode | None = None, tolerance: float = WHOLE
    ) -> int | None:
        """A key whose total is not whole, if there is one. The groups' counts go first."""
        keys = np.flatnonzero(abs(totals - totals.round()) > tolerance)
        keys = keys[keys >= self._catalogue.first_count]
        if not len(keys):
            return None
        if node is not None:
            # Where a pattern is free, the LP can dodge a branch on its count by taking one more, for ever.
            tried = np.bincount(node.arrays(self._catalogue).keys, minlength=len(totals))[keys] // REPEATS
            keys = keys[tried == tried.min()]
        # A function that ignores its group's dual cannot prove a branch that asks for more patterns.
        if (first := (keys < self._catalogue.first_choice) != self._generation.caller.ignores_group).any():
            keys = keys[first]
        share = totals[keys] % 1
        scores = self._expected(DOWN, keys) * share * self._expected(UP, keys) * (1 - share)
        keys = keys[np.argsort(-scores, kind="stable")[:PROBED]]
        if self._distinct and len(keys) > 1 and (totals[keys] < 1).all():
            return int(keys[np.argmax(self._generation.probe(keys).prod(axis=0))])
        return int(keys[0])

    def count_pays(self, weights: dict[int, float], totals: Floats) -> bool:
        """Whether to branch on a count before a pair. Where patterns cost the same, that only rounds."""
        catalogue = self._catalogue
        counts = totals[catalogue.first_count : catalogue.first_choice]
        if self._generation.caller.ignores_group or not (abs(counts - counts.round()) > WHOLE).any():
            return False
        return bool(np.ptp(catalogue.costs[list(weights)]) > 0)

    def choose_finely(self, node: CoveringNode, totals: Floats) -> int | None:
        """Where totals that look whole make no design. A total that passes a branch is of no use."""
        rows, within = node.arrays(self._catalogue), totals.copy()
        passed = rows.keys[rows.missed(totals) > 0]
        within[passed] = totals[passed].round()
        return self.choose(within, node, FINE)

    def _expected(self, direction: int, keys: Ints) -> Floats:
        """The mean gain of each key. That of all keys counts as one more observation."""
        gains = self._gains[direction]
        usual = sum(map(sum, gains.values())) / (sum(map(len, gains.values())) or 1) or 1.0
        seen = (gains.get(key, ()) for key in keys.tolist())
        return np.array([(usual + sum(each)) / (1 + len(each)) for each in seen])

    def split(self, node: CoveringNode, key: int, total: float) -> list[CoveringNode]:
        below = math.floor(total)
        # A row that forbids a key, or forces one that can be used only once, loses nothing by a high dual.
        dual = self._typical if below == 0 and key >= self._catalogue.first_choice else 0.0
        down = node.child(Row(self._catalogue.keys[key], -1.0, -below), dual=dual)
        up = node.child(Row(self._catalogue.keys[key], 1.0, below + 1), dual=dual * self._distinct)
        self._origins[down] = DOWN, key, total - below, node.value
        self._origins[up] = UP, key, below + 1 - total, node.value
        return [down, up]

    def learn(self, node: CoveringNode) -> None:
        """Take in what a child's first solve has gained."""
        if (origin := self._origins.pop(node, None)) is not None and math.isfinite(origin[-1]):
            direction, key, moved, before = origin
            self._gains[direction].setdefault(key, []).append((node.value - before) / moved)
