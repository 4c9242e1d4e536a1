"""A problem class of a user's own, whose true objective is known: how much to buy before demand comes."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import ndtri

from netdesign import CVaR

EARLY, LATE = 1.0, 4.0
"""The price of a unit before demand is known, and after."""


@cache
def _quantiles(spread):
    return 100 * np.exp(spread * ndtri((np.arange(20_000) + 0.5) / 20_000))


@dataclass(frozen=True)
class Newsvendor:
    """Demand is lognormal. A design is the amount that is bought early."""

    risk: CVaR | None = None
    spread: float = 0.25

    def draw(self, count, rng):
        return 100 * rng.lognormal(0, self.spread, count)

    def costs(self, design, sample):
        return EARLY * design + LATE * np.maximum(sample - design, 0)

    def solve_sample(self, sample, time_limit, gap):
        """Costs rise with demand, so the weights go by its rank. Buy until the rest weighs EARLY / LATE."""
        demand, weights = np.sort(sample)[::-1], self._weights(len(sample))
        design = demand[np.searchsorted(weights.cumsum(), EARLY / LATE)]
        return design, float(weights @ self.costs(design, demand))

    def solve_mean(self, sample):
        return float(_quantiles(self.spread).mean())

    def _weights(self, count):
        """From the largest demand down."""
        level, weight = (0, 0) if self.risk is None else (self.risk.level, self.risk.weight)
        in_tail = np.clip((1 - level) * count - np.arange(count), 0, 1)
        return (1 - weight) / count + weight * in_tail / in_tail.sum()

    def objective(self, design):
        """By quadrature."""
        demand = _quantiles(self.spread)[::-1]
        return float((self._weights(len(demand)) * self.costs(design, demand)).sum())

    def optimum(self):
        return self.solve_sample(_quantiles(self.spread), None, 0)[1]
