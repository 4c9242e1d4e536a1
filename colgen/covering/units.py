"""A unit for each demand, so that the engines' absolute tolerances mean the same in grams and in tonnes."""

from collections.abc import Callable, Hashable, Iterable

import numpy as np

from netdesign.models.arrays import Floats
from netdesign.models.covering import CoveringProblem, Pattern, Prices

ORDINARY = 1.0, 1024.0
"""Demands in this range keep the user's unit."""


def demand_units(problem: CoveringProblem, ask: Callable[[Hashable, Prices], Iterable[Pattern]]) -> Floats:
    """Powers of two, which divide without rounding: about the most that a pattern can usefully give.

    Patterns are seen by asking each group once, at prices that make every demand worth the ceiling.
    """
    demand = np.array(list(problem.demand.values()), float)
    wanted = demand > 0
    if ((demand >= ORDINARY[0]) & (demand <= ORDINARY[1]))[wanted].all():
        return np.ones(len(demand))
    demand[~wanted] = 1.0
    prices = Prices.of(problem.demand, wanted * (problem.ceiling or 1.0) / demand, {})
    most = dict.fromkeys(problem.demand, 0.0)
    for pattern in (each for group, limit in problem.limits.items() if limit for each in ask(group, prices)):
        for key in pattern.uses.keys() & most.keys():
            most[key] = max(most[key], pattern.uses[key])
    shares = (np.array(list(most.values())) / demand).clip(max=1) * wanted
    shares[shares == 0] = np.median(shares[shares > 0]) if shares.any() else 1.0
    units: Floats = np.exp2(np.floor(np.log2(shares * demand)))
    return units
