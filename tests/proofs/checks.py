"""What every cross-check asks of a result."""

import math
from typing import NamedTuple

import numpy as np

GAP, SECONDS = 1e-7, 5.0
"""Of each run. One that the clock ends must still have a true bound."""

TOLERANCE = 1e-6
"""As a share of the optimum: the gap, and an engine's tolerance in the independent answer."""

UNITS = (1, 10, 10, 100, 3, 1e4, 0.137, 1e-6)
CURRENCIES = (1, 1, 10, 100, 1e6, 1e-4, 1e-9)
"""Amounts and money are divided by one of each, which turns whole numbers into decimals that floats lack."""


class Check(NamedTuple):
    result: object
    optimum: float
    """By an independent method: a cost, or the negative of a profit. inf if there is no design."""
    size: float
    """Of an ordinary cost, beside which a far smaller one is rounding."""
    complete: bool = True
    """Whether the solver searches until it has a proof."""
    sign: int = 1

    def fault(self):
        """What the result claims that is not so, or None."""
        result, best = self.result, self.optimum
        slack = TOLERANCE * max(abs(best), self.size) if best < math.inf else 0.0
        cost = math.inf if result.objective is None else self.sign * result.objective
        bounds = [self.sign * each.bound for each in (result, *result.history) if each.bound is not None]
        if result.status == "infeasible" and best < math.inf:
            return f"infeasible, but {best!r} can be had"
        if cost < best - slack:
            return f"a design at {cost!r}, below the optimum {best!r}"
        if max(bounds, default=-math.inf) > best + slack:
            return f"a bound of {max(bounds)!r}, above the optimum {best!r}"
        if result.status == "optimal" and cost > best + slack:
            return f"optimal at {cost!r}, above the optimum {best!r}"
        if self.complete and result.status == "feasible":
            return f"ended unproven between {result.bound!r} and {cost!r}; the optimum is {best!r}"
        return None


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def with_zeros(rng, values, chance=0.25):
    """In that share of the problems, about a third of the values are zero."""
    return np.where(rng.random(np.shape(values)) < (rng.random() < chance) / 3, 0.0, values)
