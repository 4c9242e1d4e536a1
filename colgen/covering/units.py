"""A unit for each demand, so that the engines' absolute tolerances mean the same in grams and in tonnes."""

from collections.abc import Hashable

import numpy as np

from netdesign.colgen.covering.caller import Caller
from netdesign.models.arrays import Floats
from netdesign.models.covering import CoveringProblem, Pattern, Prices

ORDINARY = 1.0, 1024.0
"""Demands in this range keep the user's unit."""


def _first_answer(problem: CoveringProblem, caller: Caller, group: Hashable, prices: Prices) -> list[Pattern]:
    answers = (caller.ask(each, group, prices).patterns for each in (*problem.heuristics, problem.price))
    return next(filter(None, answers), [])


def demand_units(problem: CoveringProblem, caller: Caller) -> Floats:
    """Powers of two, which divide without rounding: about the most that a pattern can usefully give.

    Patterns are seen by asking each group once, at prices that make every demand worth the ceiling.
    """
    demand = np.array(list(problem.demand.values()), float)
    wanted = demand > 0
    if ((demand >= ORDINARY[0]) & (demand <= ORDINARY[1]))[wanted].all():
        return np.ones(len(demand))
    demand[~wanted] = 1.0
    prices = Prices.of(problem.demand, wanted * (abs(problem.ceiling) or 1.0) / demand, {})
    most = dict.fromkeys(problem.demand, 0.0)
    answers = (_first_answer(problem, caller, group, prices) for group, n in problem.limits.items() if n)
    for pattern in (each for answer in answers for each in answer):
        for key in pattern.uses.keys() & most.keys():
            most[key] = max(most[key], pattern.uses[key])
    shares = (np.array(list(most.values())) / demand).clip(max=1) * wanted
    shares[shares == 0] = np.median(shares[shares > 0]) if shares.any() else 1.0
    units: Floats = np.exp2(np.floor(np.log2(shares * demand)))
    return units
