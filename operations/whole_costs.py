"""Where every design costs a whole number, a bound proves the next one up."""

import math

import numpy as np

from netdesign.models.arrays import Floats

WHOLE_COST = 1e-11
"""A cost within this share of a whole number is one: a whole cost was divided by a demand, and multiplied."""

TOTAL_SHARE, TOTAL_ERROR = 100 * WHOLE_COST, 1e-9
"""A total of such costs is off by less than this share of it, and this much more."""


def are_whole(costs: Floats) -> bool:
    finite = costs[costs < np.inf]
    return bool((np.abs(finite - finite.round()) <= WHOLE_COST * finite).all())


def rounded_up(bound: float) -> float:
    return max(bound, float(math.ceil(bound - TOTAL_SHARE * bound - TOTAL_ERROR))) if bound > 0 else bound


def least_proving(cutoff: float) -> float:
    """A bound from which `rounded_up` reaches the cutoff."""
    return min(cutoff, math.ceil(cutoff) - 1 + 2 * (TOTAL_SHARE * cutoff + TOTAL_ERROR))
