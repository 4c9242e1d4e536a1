"""A supply network's tables as checked arrays, by position. Solvers read nothing else.

There are T periods, P scenarios, J sites, I customers and K products. A missing cost is 0, a missing upper
limit inf, and a missing distance nan. An array may be a read-only view that repeats along an axis.
"""

from typing import NamedTuple

from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.cost_functions import CostFunction


class Sites(NamedTuple):
    """(J,) each."""

    fixed_cost: Floats
    unit_cost: Floats
    capacity: Floats
    min_throughput: Floats
    forced_open: Bools
    forced_closed: Bools
    existing: Bools
    opening_cost: Floats
    closing_cost: Floats


class Lines(NamedTuple):
    """(J, K) each: what a site makes of a product, or what goes out of it."""

    capacity: Floats
    """For supply, 0 where the site has none."""
    unit_cost: Floats
    fixed_cost: Floats


class Sizes(NamedTuple):
    """(Z,) each, by rising site."""

    site: Ints
    fixed_cost: Floats
    unit_cost: Floats
    capacity: Floats
    min_throughput: Floats


class Demand(NamedTuple):
    """(T, P, I, K) each."""

    listed: Bools
    """Whether there is such a row. Under single sourcing one with a mean of 0 is still assigned."""
    mean: Floats
    variance: Floats
    unserved_cost: Floats
    """inf where it must be served."""


class Lanes(NamedTuple):
    """L pairs of a site and a customer, each once, by rising site and then customer."""

    site: Ints
    customer: Ints
    unit_cost: Floats
    """(L, K) inf for a product that may not use the lane."""
    distance: Floats
    """(L, K)."""


class Transfers(NamedTuple):
    """A pairs of sites, each once, by rising origin and then destination."""

    origin: Ints
    destination: Ints
    unit_cost: Floats
    """(A, K) inf for a product that may not use it."""
    distance: Floats
    capacity: Floats
    """(A, K) in the product's own units."""
    shared_capacity: Floats
    """(A,) for all products together, by weight."""


class Counts(NamedTuple):
    """Limits on the open sites, in each period. An upper limit that is missing is J."""

    counted: Bools
    """(J,) the sites that `min_open` and `max_open` count."""
    min_open: int
    max_open: int
    group: Ints
    """(J,) a position in `least` and `most`, or −1 for a site in no group that has limits."""
    least: Ints
    most: Ints


class Arrays(NamedTuple):
    sites: Sites
    supply: Lines
    handling: Lines
    sizes: Sizes
    demand: Demand
    lanes: Lanes
    transfers: Transfers
    counts: Counts
    weight: Floats
    """(K,)."""
    probability: Floats
    discount: Floats
    """(P,), and (T,) the factor on each period's costs."""
    delivery_rate: Floats
    """(P, J) what a linear G adds to each unit that a site delivers."""
    throughput_cost: CostFunction | None
    variance_cost: CostFunction | None
    """G if it is not linear, and H if it is not zero. Their coefficients broadcast to (P, J)."""

    @property
    def shape(self) -> tuple[int, int, int, int, int]:
        """T, P, J, I and K."""
        T, P, customers, K = self.demand.mean.shape
        return T, P, len(self.sites.fixed_cost), customers, K
