"""Rockafellar and Uryasev's objective, for either plain MIP."""

import math
from collections import defaultdict


def tail_objective(costs, scenarios, probability, risk, variable, row):
    """Add its variables and rows. Returns the objective, as {variable: coefficient}.

    `costs` are the mean's, by variable, and `scenarios` says whose each is: None for a fixed cost.
    """
    objective, paid = {}, defaultdict(dict)
    for k, (cost, p) in enumerate(list(zip(costs, scenarios, strict=True))):
        objective[k] = cost * (1 if p is None else 1 - risk.weight)
        if p is not None and cost:
            paid[p][k] = -cost / probability[p]
    objective[edge := variable()] = risk.weight
    for p in (p for p, chance in enumerate(probability) if chance):
        terms = paid[p] | {edge: 1}
        if risk.level < 1:
            objective[excess := variable()] = risk.weight * probability[p] / (1 - risk.level)
            terms[excess] = 1
        row(terms, 0, math.inf)
    return objective
