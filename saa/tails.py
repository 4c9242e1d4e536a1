"""Rare, dear scenarios. A small sample misses them, and Student's interval then claims too much."""

import math
from typing import Any, NamedTuple

import numpy as np

from netdesign.models.arrays import Floats, Ints

OFTEN = 10
"""A sample that is expected to hold this many of some scenarios shows them well enough."""

FENCE = 3.0
"""Tukey's: a value this many interquartile ranges above the upper quartile is far out."""

COCHRAN = 25
"""Cochran's rule: a mean is near normal from this many observations times the squared skewness."""


class ScenarioCosts(NamedTuple):
    """How a first-stage decision does in every scenario of a problem that lists them all."""

    design: Any
    values: Floats
    probability: Floats
    costs: dict[str, float]
    bound: float
    """No later decisions would make it cheaper than this."""

    @property
    def mean(self) -> float:
        """With what any risk adds."""
        return sum(self.costs.values())

    def rare_and_dear(self, draws: int) -> Ints:
        """The scenarios that are far out, and that so many draws would seldom hold."""
        order = np.argsort(self.values, kind="stable")
        values, below = self.values[order], self.probability[order].cumsum()
        lower, upper = values[below.searchsorted([0.25, 0.75])]
        far = values > upper + FENCE * (upper - lower) + 1e-9 * abs(upper)
        seldom = draws * (1 - below + self.probability[order]) < OFTEN
        return np.sort(order[far & seldom & (self.probability[order] > 0)])


def skew_warning(values: Floats, draws: int) -> str:
    """Whether these observations show that an interval from `draws` of their kind is not to be trusted."""
    deviations = values - values.mean()
    if (spread := deviations.std()) <= 1e-9 * np.abs(values).max():
        return ""
    if (needed := math.ceil(COCHRAN * np.mean((deviations / spread) ** 3) ** 2)) <= draws:
        return ""
    return (
        f"the intervals may be too narrow: a few scenarios lie so far from the rest that an interval needs "
        f"about {needed:,}, and one rests on {draws:,}; raise `scenarios` and `evaluation_scenarios`"
    )


def unseen_warning(draws: int, confidence: float) -> str:
    odds = 1 / (1 - (1 - confidence) ** (1 / draws))
    return (
        f"an interval rests on {draws:,} of the sampler's scenarios, so it may have missed any that are "
        f"rarer than 1 in {odds:,.0f}; if those are dear it is too narrow, and needs larger samples"
    )
