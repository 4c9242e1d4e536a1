"""Where the designs of a covering search meet its bounds."""

import math
from collections.abc import Mapping

from netdesign.colgen.covering.caller import NOISE
from netdesign.colgen.covering.catalogue import Catalogue
from netdesign.engines.run import BOUND_EXCESS, SMALLEST_GAP, Run
from netdesign.models.covering import CoveringDesign
from netdesign.models.errors import InputError

CONTRADICTED = (
    "a design costs less than the pricing function's answers allow, so it is not exact and nothing is "
    "proven; with exact=False the search does not stop at such a bound"
)


class Incumbent:
    """Passes on the designs that are within the `ceiling`, and withdraws bounds that one contradicts."""

    def __init__(self, catalogue: Catalogue, typical: float, run: Run) -> None:
        self._catalogue, self._typical, self._run = catalogue, typical, run
        self._proved = -math.inf
        most = max(run.problem.ceiling, -math.inf if run.design is None else run.objective)
        self.ceiling: float = most + NOISE * max(abs(most), typical)
        """Nodes above it are closed, so no dearer design could be proven best. A dearer start raises it."""

    def offer(self, times: Mapping[int, float]) -> bool:
        """Offer these patterns, so many times each. Returns whether they meet the demands and limits."""
        return self.offer_design(self._catalogue.design(times))

    def offer_design(self, design: CoveringDesign) -> bool:
        try:
            cost = self._run.problem.evaluate(design).objective
        except InputError:
            return False
        if cost <= self.ceiling:
            self._compare(max(self._proved, self._run.bound), cost)
            self._run.offer(design)
        return True

    def is_noise(self, value: float) -> bool:
        """Whether it is nothing beside a price, and beside every known cost."""
        if abs(value) > SMALLEST_GAP * self._typical:
            return False
        costs = abs(self._catalogue.costs)
        return bool(abs(value) <= SMALLEST_GAP * costs[costs > 0].min(initial=math.inf))

    def check(self, bound: float) -> None:
        """Take in a bound for the whole problem."""
        self._proved = max(self._proved, bound)
        self._compare(bound, self._run.objective)

    def _compare(self, bound: float, cost: float) -> None:
        if bound > cost + (BOUND_EXCESS * abs(cost) or NOISE * self._typical) and not self._run.heuristic:
            self._run.withdraw_bounds(CONTRADICTED)
