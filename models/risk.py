"""Weighing the bad scenarios: the conditional value at risk, mixed with the mean."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from netdesign.models.arrays import Floats
from netdesign.models.errors import InputError
from netdesign.models.protocols import Table

ROUNDING = 1e-12
"""A running sum of probabilities that falls short of a level by this much has reached it."""

FIGURES = ("mean_cost", "value_at_risk", "cvar")
"""What a result tells of its scenarios' costs, beside the level and the weight."""


@dataclass(frozen=True)
class CVaR:
    """Minimise (1 − weight) · the mean cost + weight · the mean cost of the worst 1 − level of probability.

    That *tail* takes a scenario on its edge in part. See Rockafellar and Uryasev, "Conditional Value-at-Risk
    for General Loss Distributions". The methods take each scenario's cost and probability.

    Attributes
    ----------
    level
        From 0, at which the tail is everything, to 1, the worst scenario that has a positive probability.
    weight
        From 0 for the mean alone to 1 for the tail alone.

    >>> CVaR(level=0.5, weight=1).of(np.array([10.0, 20.0, 60.0]), np.array([0.5, 0.25, 0.25]))
    40.0
    """

    level: float = 0.9
    weight: float = 1.0

    def __post_init__(self) -> None:
        for name, example in (("level", "0.9 for the worst tenth"), ("weight", "0.5")):
            value = getattr(self, name)
            if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= 1:
                raise InputError(f"risk_{name} is {value!r}; it must lie between 0 and 1, such as {example}")
            vars(self)[name] = float(value)

    def most_shares(self, probability: Floats) -> Floats:
        """The most of the tail that each scenario can make up."""
        total = probability.sum()
        if self.level == 1:
            return np.where(probability > 0, total, 0.0)
        return np.asarray(np.minimum(probability / (1 - self.level), total))

    def tail(self, costs: Floats, probability: Floats) -> Floats:
        """Each scenario's share of the tail. Among equal costs the first ones fill it."""
        order, shares = np.argsort(-costs, kind="stable"), np.zeros(len(costs))
        most = self.most_shares(probability)[order]
        left = probability.sum() - (most.cumsum() - most)
        shares[order] = np.where(left > ROUNDING, np.minimum(left, most), 0.0)
        return shares

    def weights(self, costs: Floats, probability: Floats) -> Floats:
        """What each scenario counts for in the objective."""
        return (1 - self.weight) * probability + self.weight * self.tail(costs, probability)

    def premium(self, costs: Floats, probability: Floats) -> float:
        """What the objective adds to the mean."""
        excess = ((self.tail(costs, probability) - probability) * costs).sum()
        return self.weight * max(float(excess), 0.0) * bool(self.level)

    def of(self, costs: Floats, probability: Floats) -> float:
        """The objective."""
        return float((probability * costs).sum()) + self.premium(costs, probability)

    def value_at_risk(self, costs: Floats, probability: Floats) -> float:
        """The least cost that is not passed with a probability of at least `level`."""
        possible = np.flatnonzero(probability)
        order = possible[costs[possible].argsort(kind="stable")]
        below = probability[order].cumsum() / probability.sum()
        edge = -1 if self.level == 1 else below.searchsorted(self.level - ROUNDING)
        return float(costs[order[edge]])

    def figures(self, costs: Floats, probability: Floats) -> dict[str, float]:
        """The `FIGURES`."""
        mean, tail = (float((each * costs).sum()) for each in (probability, self.tail(costs, probability)))
        return dict(zip(FIGURES, (mean, self.value_at_risk(costs, probability), tail), strict=True))


def checked_risk(given: object) -> CVaR | None:
    if given is not None and not isinstance(given, CVaR):
        raise InputError(f"risk is {given!r}; it must be None, or such as CVaR(level=0.9, weight=0.5)")
    return given


def risk_from(named: dict[str, Any], present: CVaR | None = None) -> dict[str, CVaR]:
    """Take `risk_level` and `risk_weight` out of some settings, and give the argument that they stand for.

    The one that is left out stays as in the `present` risk, or else has its default.
    """
    given = {name: named.pop(f"risk_{name}") for name in ("level", "weight") if f"risk_{name}" in named}
    if given and named.get("risk") is not None:
        raise InputError(f"risk and risk_{next(iter(given))} say the same thing; give one of them")
    return {"risk": CVaR(**vars(present or CVaR()) | given)} if given else {}


class Scenarios:
    """What the problems that list their scenarios have in common."""

    risk: CVaR | None

    @property
    def chances(self) -> Floats:
        """(P,) each scenario's probability."""
        raise NotImplementedError

    @property
    def averse(self) -> CVaR | None:
        """Its `risk`, unless that comes to the mean whatever the costs."""
        risk = self.risk
        return risk if risk and risk.level and risk.weight and np.count_nonzero(self.chances) > 1 else None

    def risk_part(self, varying: Floats) -> dict[str, float]:
        """The cost part `risk`, if it has one, from each scenario's costs without the fixed ones."""
        return {} if self.risk is None else {"risk": self.risk.premium(varying, self.chances)}

    def risk_tables(self, by_scenario: Table) -> dict[str, Table]:
        """The table `scenario_costs`, and under a `risk` each one's share of the tail, and the figures."""
        if (risk := self.risk) is None:
            return {"scenario_costs": by_scenario}
        costs = np.array(by_scenario["cost"])
        figures = vars(risk) | risk.figures(costs, self.chances)
        return {
            "scenario_costs": by_scenario | {"tail_share": risk.tail(costs, self.chances).tolist()},
            "risk": {"measure": list(figures), "value": list(figures.values())},
        }
