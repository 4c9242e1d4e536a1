"""Minimising a linear term plus concave terms over subsets. Knows nothing of networks."""

from netdesign.engines.run import Run
from netdesign.engines.user_code import is_ours, overrides
from netdesign.models.errors import InputError, unknown
from netdesign.pricing.enumeration import Enumeration
from netdesign.pricing.knapsack import KnapsackSearch
from netdesign.pricing.line_sweep import LineSweep
from netdesign.pricing.minimum_norm import MinimumNormPoint
from netdesign.pricing.pricer import Pricer, Subset, scratch_of
from netdesign.pricing.python_pricer import FunctionPricer, PricerLike, PythonPricer, name_of
from netdesign.pricing.ratio_sort import RatioSort
from netdesign.pricing.slope_search import SlopeSearch

__all__ = [
    "Enumeration",
    "KnapsackSearch",
    "LineSweep",
    "MinimumNormPoint",
    "Pricer",
    "PricerLike",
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


def as_pricer(pricer: PricerLike) -> Pricer:
    """Accept a pricer, its name, a function like its `minimize`, or any object that has such a method."""
    if isinstance(pricer, Pricer):
        return pricer
    if isinstance(pricer, type):
        raise InputError(f"pricer is the class {pricer.__name__}; give an instance, {pricer.__name__}()")
    if callable(function := getattr(pricer, "minimize", pricer)):
        return FunctionPricer(function)
    if not isinstance(pricer, str) or pricer not in PRICERS:
        raise InputError(unknown("pricer", pricer, PRICERS))
    return PRICERS[pricer]


def for_kernels(given: PricerLike, run: Run, two_terms: bool) -> Pricer:
    """The pricer as a run's kernels can call it. They do so only where pricing has `two_terms`, G and H."""
    pricer = as_pricer(given)
    in_python = isinstance(pricer, FunctionPricer) or overrides(pricer, "minimize")
    if two_terms:
        return PythonPricer(pricer, run) if in_python else pricer
    unused = (
        f"the pricer {name_of(pricer)} played no part where costs are linear, or several scenarios "
        "share one assignment"
    )
    if (in_python or not is_ours(pricer)) and unused not in run.notes:
        run.note(unused)
    return pricer
