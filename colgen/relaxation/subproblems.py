"""The five kernels that a family supplies to the ascent.

At multipliers π its bound is L(π) = c(π) + min Σ_j r_j(π) X_j, over the sets of sites X that may open. Each
kernel takes the family's named tuple of `subproblems`, which holds views of the multipliers on trial and of
the subgradient. A family marks its own with `implements`.
"""

from typing import Any

from netdesign.engines.compiling.dispatch import dispatched
from netdesign.engines.compiling.records import Record
from netdesign.models.arrays import Ints

CHEAP_BOUND, HEURISTIC, EXACT = range(3)
"""What is asked of a pricing: only a bound on r_j; a good solution, whose value is no bound; or both."""


class Meter(Record):
    """Each thread's scratch space has one, as its field `meter`."""

    work: float = 0.0
    """In about nanoseconds. Unlike a clock it repeats."""


@dispatched
def project(subproblems: Any) -> None:
    """Move the multipliers on trial to where the other kernels are valid."""


@dispatched
def price_site(subproblems: Any, scratch: Any, j: int, accuracy: int) -> float:
    """r_j. Unless a CHEAP_BOUND will do, keep the solution. Threads price different sites at once."""
    raise NotImplementedError


@dispatched
def constant_term(subproblems: Any) -> float:
    """c(π)."""
    raise NotImplementedError


@dispatched
def add_subgradient(subproblems: Any, part: int, chosen: Ints, weight: float) -> None:
    """Write one part of the subgradient, from the chosen sites' solutions. Threads write different parts.

    Sums of the solutions times `weight`, over `Trial.mass`, estimate the LP's.
    """


@dispatched
def finish_subgradient(subproblems: Any) -> float:
    """Write what no one part could. Returns the demand over what the chosen sites serve, or 0 if nothing."""
    raise NotImplementedError
