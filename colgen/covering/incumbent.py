"""Where the designs of a covering search meet its bounds."""

import math
from collections.abc import Mapping

from netdesign.colgen.covering.catalogue import Catalogue
from netdesign.colgen.covering.oracle import NOISE
from netdesign.engines.run import BOUND_EXCESS, Run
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
        most = max(run.problem.ceiling, 0.0 if run.design is None else run.objective)
        self.ceiling: float = most + NOISE * max(most, typical)
        """Nodes above it are closed, so no dearer design could be proven best. A dearer start raises it."""

    def offer(self, times: Mapping[int, float]) -> bool:
        """Offer these patterns, so many times each. Returns whether they meet the demands and limits."""
        design = self._catalogue.design(times)
        try:
            cost = self._run.problem.evaluate(design).objective
        except InputError:
            return False
        if cost <= self.ceiling:
            self._compare(max(self._proved, self._run.bound), cost)
            self._run.offer(design)
        return True

    def check(self, bound: float) -> None:
        """Take in a bound for the whole problem."""
        self._proved = max(self._proved, bound)
        self._compare(bound, self._run.objective)

    def _compare(self, bound: float, cost: float) -> None:
        if bound > cost + (BOUND_EXCESS * cost or NOISE * self._typical) and not self._run.heuristic:
            self._run.withdraw_bounds(CONTRADICTED)
