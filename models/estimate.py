"""What samples say about a design. Unlike a bound, none of it is a proof."""

import math
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

SLIGHT_BEND = 1e-6
"""A smaller correction for skewness would be lost in rounding."""


@dataclass(frozen=True)
class Interval:
    """The mean of `count` independent observations, and a Student t interval for their expectation."""

    mean: float
    low: float
    high: float
    count: int

    @classmethod
    def around(cls, observations: ArrayLike, confidence: float) -> Self:
        """A two-sided interval, from two observations or more."""
        from scipy.special import stdtrit

        values = np.asarray(observations, dtype=np.float64)
        mean, count = float(values.mean()), len(values)
        half = float(stdtrit(count - 1, (1 + confidence) / 2) * values.std(ddof=1) / math.sqrt(count))
        return cls(mean, mean - half, mean + half, count)

    @classmethod
    def skewed(cls, observations: ArrayLike, confidence: float) -> Self:
        """Like `around`, for observations of which a few lie far to one side.

        It is Willink's, from "A Confidence Interval and Test for the Mean of an Asymmetric Distribution".
        """
        values, plain = np.asarray(observations, dtype=np.float64), cls.around(observations, confidence)
        if not (deviation := values.std(ddof=1)):
            return plain
        error = deviation / math.sqrt(plain.count)
        bend = float(np.mean(((values - plain.mean) / deviation) ** 3)) / (6 * math.sqrt(plain.count))
        if abs(bend) < SLIGHT_BEND:
            return plain
        quantiles = (np.array([1, -1]) * (plain.high - plain.mean) / error) - bend
        low, high = plain.mean - error * (np.cbrt(1 + 6 * bend * quantiles) - 1) / (2 * bend)
        return cls(plain.mean, float(low), float(high), plain.count)

    def joined(self, other: "Interval") -> Self:
        """Widened to hold the other too."""
        return replace(self, low=min(self.low, other.low), high=max(self.high, other.high))

    @classmethod
    def above_zero(cls, observations: ArrayLike, confidence: float) -> Self:
        """A one-sided interval, for an expectation that cannot be negative."""
        both = cls.around(observations, 2 * confidence - 1)
        return cls(both.mean, 0.0, both.high, both.count)


@dataclass(frozen=True)
class Breach:
    """How a design breaks its constraints on fresh scenarios.

    Attributes
    ----------
    scenarios, overloaded
        How many were tried, and how many of them it cannot serve within its capacities and lanes.
    chance
        An upper confidence limit for the probability of such a scenario.
    mean_excess, worst_excess
        The demand that does not fit, in those scenarios.
    covered
        The largest share of the other scenarios' demand that it covers, if that is less than was asked.
    """

    scenarios: int
    overloaded: int
    chance: float
    mean_excess: float
    worst_excess: float
    covered: float | None = None


@dataclass(frozen=True)
class Estimate:
    """The statistical side of a result.

    Attributes
    ----------
    objective
        The design's expected objective, on scenarios that played no part in choosing it.
    gap
        How much better the true optimum is, in the objective's units. None unless the solver proves bounds.
    stochastic_value
        How much better the design is than the one made for mean demand, on the same fresh scenarios.
    scenarios
        In each of the last replications.
    breach
        None if the design kept its constraints on the fresh scenarios. Otherwise `objective` is about those
        that it can serve, and there is no `gap` or `stochastic_value`.
    """

    objective: Interval
    gap: Interval | None
    stochastic_value: Interval | None
    confidence: float
    scenarios: int
    breach: Breach | None = None

    @property
    def relative_gap(self) -> float | None:
        """The top of the gap's interval, as a share of the objective."""
        if self.gap is None or not self.objective.mean:
            return None
        return self.gap.high / abs(self.objective.mean)

    def to_dict(self) -> dict[str, Any]:
        return {name: v for name, v in asdict(self).items() if name != "breach" or v is not None}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        parts: dict[str, Any] = {
            k: (Breach if k == "breach" else Interval)(**v) if isinstance(v, dict) else v
            for k, v in data.items()
        }
        return cls(**parts)
