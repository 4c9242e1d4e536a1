"""Minimising a linear term plus concave terms over subsets. Knows nothing of networks."""

from netdesign.engines.run import Run
from netdesign.engines.user_code import is_ours, overrides
from netdesign.models.errors import InputError, unknown
from netdesign.pricing.enumeration import Enumeration
from netdesign.pricing.knapsack import KnapsackSearch
from netdesign.pricing.line_sweep import LineSweep
from netdesign.pricing.minimum_norm import MinimumNormPoint
from netdesign.pricing.pricer import Pricer, Subset, scratch_of
from netdesign.pricing.python_pricer import PythonPricer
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
    "for_kernels",
    "scratch_of",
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


def for_kernels(given: Pricer | str, run: Run, two_terms: bool) -> Pricer:
    """The pricer as a run's kernels can call it. They do so only where pricing has `two_terms`, G and H."""
    in_python = overrides(pricer := as_pricer(given), "minimize")
    if two_terms:
        return PythonPricer(pricer, run) if in_python else pricer
    unused = (
        f"the pricer {type(pricer).__name__} played no part where costs are linear, or several scenarios "
        "share one assignment"
    )
    if (in_python or not is_ours(pricer)) and unused not in run.notes:
        run.note(unused)
    return pricer
