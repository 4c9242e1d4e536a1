"""Minimising a linear term plus concave terms over subsets. Knows nothing of networks."""

from netdesign.models.errors import InputError, unknown
from netdesign.pricing.enumeration import Enumeration
from netdesign.pricing.knapsack import KnapsackSearch
from netdesign.pricing.line_sweep import LineSweep
from netdesign.pricing.minimum_norm import MinimumNormPoint
from netdesign.pricing.pricer import Pricer, Subset
from netdesign.pricing.ratio_sort import RatioSort
from netdesign.pricing.slope_search import SlopeSearch

__all__ = [
    "Enumeration",
    "KnapsackSearch",
    "LineSweep",
    "MinimumNormPoint",
    "Pricer",
    "RatioSort",
    "SlopeSearch",
    "Subset",
    "as_pricer",
]

PRICERS: dict[str, Pricer] = {
    "slope-search": SlopeSearch(),
    "line-sweep": LineSweep(),
    "ratio-sort": RatioSort(),
    "enumeration": Enumeration(),
}


def as_pricer(pricer: Pricer | str) -> Pricer:
    """Accept a pricer or its name."""
    if isinstance(pricer, Pricer):
        return pricer
    if not isinstance(pricer, str) or pricer not in PRICERS:
        raise InputError(unknown("pricer", pricer, PRICERS))
    return PRICERS[pricer]
