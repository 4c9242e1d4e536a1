"""Estimating a CVaR from samples.

For any *edge* e, each scenario's cost c has a *term* (1 − weight)·c + weight·(e + max(c − e, 0) / (1 −
level)). Its expectation is at least the objective, and equal to it where e is the value at risk (Rockafellar
and Uryasev). So an edge from another sample gives independent terms whose mean errs high, and a sample's own
edge gives its own CVaR, which errs low.
"""

import math

import numpy as np

from netdesign.models.arrays import Floats
from netdesign.models.estimate import Interval
from netdesign.models.risk import CVaR

IN_TAIL, IN_TAIL_TO_ESTIMATE = 10, 50
"""A sample should have so many scenarios in its tail: for a design to be made on it, and for an interval to
hold."""


def _alike(values: Floats) -> Floats:
    return np.full(len(values), 1 / len(values))


def objective(risk: CVaR | None, values: Floats) -> float:
    """A sample's own."""
    return float(values.mean()) if risk is None else risk.of(values, _alike(values))


def edge_of(risk: CVaR | None, values: Floats) -> float | None:
    return None if risk is None or not len(values) else risk.value_at_risk(values, _alike(values))


def terms(risk: CVaR | None, values: Floats, edge: float | None = None) -> Floats:
    """At the sample's own edge, unless one is given. Without a risk they are the values."""
    if risk is None or not np.isfinite(values).all():
        return values
    edge = risk.value_at_risk(values, _alike(values)) if edge is None else edge
    tail = edge + (values - edge).clip(min=0) / (1 - risk.level)
    return np.asarray((1 - risk.weight) * values + risk.weight * tail)


def most_tilt(risk: CVaR | None, probability: Floats) -> float:
    """The most that a scenario counts, as a multiple of its probability."""
    if risk is None:
        return 1.0
    shares = risk.most_shares(probability)[probability > 0] / probability[probability > 0]
    return 1 - risk.weight + risk.weight * float(shares.max())


def enough_for(risk: CVaR | None, in_tail: int) -> int:
    """The size of a sample that has so many scenarios in its tail. Without a risk, the tail is all."""
    return in_tail if risk is None else math.ceil(round(in_tail / (1 - risk.level), 6))


def interval(risk: CVaR | None, values: Floats, edge: float | None, confidence: float) -> Interval:
    """Around the sample's own objective. It holds the intervals of the terms that err low, and high."""
    found = Interval.around(terms(risk, values), confidence)
    for each in () if risk is None else (None, edge):
        found = found.joined(Interval.skewed(terms(risk, values, each), confidence))
    return found


def thin_tail_warning(risk: CVaR | None, draws: int) -> str:
    if risk is None or draws >= (enough := enough_for(risk, IN_TAIL_TO_ESTIMATE)):
        return ""
    return (
        f"the intervals may be too narrow: {draws:,} scenarios hold few of the worst {1 - risk.level:.3%}; "
        f"raise `evaluation_scenarios` to {enough:,} or more"
    ).replace(".000%", "%")
