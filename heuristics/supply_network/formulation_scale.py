"""The unit of money that an engine works in."""

import math

import numpy as np

from netdesign.heuristics.supply_network.formulation import Formulation
from netdesign.heuristics.supply_network.formulation_program import ABSENT
from netdesign.models.arrays import Floats
from netdesign.models.prohibitive import typical

TYPICAL_COST = 1e3
"""Costs are rescaled so that the share of a row of demand is about this, whatever the currency."""

DWARFED = 1e-3
"""A design that costs less than this share of what the scale was chosen for nears the engine's tolerance."""

CEILING = 1e4
"""No column is given a cost above this many designs', which would drown the rest. Bounds still hold."""

MOST_CHANGES = 6


class CostScale:
    """A `turnover` is the sum of the sizes of a design's cost parts, and 0 if no design is known.

    Attributes
    ----------
    expected
        The order of size of a design's cost.
    """

    def __init__(self, formulation: Formulation, cost: Floats, turnover: float) -> None:
        demand, cost = formulation.demand, np.abs(cost)
        cheapest = np.where(demand.unserved == ABSENT, np.inf, cost[demand.unserved]).ravel()
        np.minimum.at(cheapest, formulation.network.deliveries.head, cost[demand.delivery] / demand.share)
        cheapest = cheapest[cheapest < np.inf]
        serving = np.append(demand.delivery, demand.unserved[demand.unserved != ABSENT])
        rough = float(cheapest.sum()) + typical(np.delete(cost, serving)) or typical(cost) or 1.0
        self.expected, self._demands = min(rough, turnover or math.inf), max(len(cheapest), 1)
        self._ceiling, self._changes = CEILING, 0

    @property
    def factor(self) -> float:
        return TYPICAL_COST * self._demands / self.expected

    def applied(self, cost: Floats) -> Floats:
        return np.minimum(cost, self._ceiling * self.expected) * self.factor

    def dwarfs(self, turnover: float) -> bool:
        return 0 < turnover < DWARFED * self.expected

    def mend(self, cost: Floats, x: Floats | None, turnover: float) -> bool:
        """Change if designs cost far less than expected, or `x` pays the ceiling. Returns whether it did."""
        capped = x is not None and bool(x[: len(cost)][cost > self._ceiling * self.expected].any())
        if self._changes == MOST_CHANGES or not (capped or self.dwarfs(turnover)):
            return False
        if not self.dwarfs(turnover) and turnover < CEILING * self.expected:
            self._ceiling *= CEILING
        self.expected, self._changes = turnover or self.expected, self._changes + 1
        return True
