"""A supply network as kernels read it: rows that have a price, and each site's arcs to them.

A *row* is a customer's demand for a product, or the balance of a product at a site. The former come first.
Where a customer takes everything from one site, its whole demand is one row, a *bundle*, counted by weight.
Each period has its own copy of every site and row, with its costs discounted.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netdesign.engines.compiling.records import Record, Records, RecordTable
from netdesign.models.arrays import Floats, Ints

NONE = -1


class Site(Record):
    first_size: int
    end_size: int
    first_shared: int
    end_shared: int
    """Its sizes, and the shared capacities of the transfers that leave it."""
    joint: bool
    """Whether its products compete for its capacity in one knapsack. If not, that capacity has a price."""
    period: int
    earlier: int
    later: int
    """The same site in the periods before and after, or NONE."""
    opening_cost: float
    closing_cost: float
    """Paid if it differs from the earlier one."""


class Period(Record):
    budget: float
    """Discounted like the costs that it limits, and less any `constant`."""
    demand: float
    """Its expected weight."""


class Size(Record):
    """One way to open a site, with the site's own costs and limits counted in. Each site has at least one."""

    fixed_cost: float
    unit_cost: float
    capacity: float
    minimum: float


class Outflow(Record):
    """What leaves a site, of one product or as bundles. Where nothing comes in, it includes the supply."""

    first: int
    end: int
    """Its arcs."""
    whole: bool
    """Whether pricing takes each of them whole or not at all."""
    unit_cost: float
    capacity: float
    fixed_cost: float
    row: int = NONE
    """Its balance, if goods come in."""
    supply_cost: float
    supply_capacity: float
    supply_fixed_cost: float
    """What the site makes beside those."""


class Feeder(Record):
    """A transfer with no limit, from a source that is always open.

    A balance that has only these needs no multiplier: its goods cost what the cheapest feeder asks.
    """

    row: int
    origin: int
    product: int
    cost: float


class Arcs(NamedTuple):
    """A lane or a transfer for one product: by site, then by product, and lanes first."""

    head: NDArray[np.int32]
    """The row that it serves."""
    cost: Floats
    capacity: Floats
    shared: NDArray[np.int32]
    """The capacity that it shares with other products, or NONE."""
    product: NDArray[np.int32]
    """K for a bundle."""
    source: NDArray[np.int32]
    """Its place in the problem's lanes or transfers."""


class Rows(NamedTuple):
    amount: Floats
    """(P, R) the demand, or the most that could come in."""
    usual: Floats
    """(P, R) the amount that a violation of the row is measured against."""
    unserved_cost: Floats
    """(P, demand rows) of a unit, times the scenario's weight."""
    site: Ints
    """(R,) NONE for demand."""
    chain: Ints
    level: Ints
    """(R,) the rows of one product in one period form a chain. Demand has a level after all sites'."""


class Distances(NamedTuple):
    lanes: Floats
    """(L, K), or empty if neither limit is set."""
    mean: float
    coverage: float
    reach: float
    """The most that a unit travels on average, or inf; and the least share delivered within reach."""
    counted: Floats
    """(P,) both go by probability, which is this many times the weight of a scenario's costs."""


class Graph(NamedTuple):
    """With P scenarios, J sites, K products and R rows."""

    sites: Records[Site]
    sizes: Records[Size]
    outflows: RecordTable[Outflow]
    """(J, K + 1)."""
    arcs: Arcs
    feeders: Records[Feeder]
    """By rising row."""
    periods: Records[Period]
    rows: Rows
    demand_rows: int
    shared_capacity: Floats
    contents: Floats
    lane_cost: Floats
    """With bundles: (P, demand rows, K) the products in a unit of each, and (L, K) their freight."""
    distances: Distances
    weight: Floats
    """(K + 1,)."""
    probability: Floats
    delivery_rate: Floats
    """(P, J)."""
    constant: float
    """The closing costs of the existing sites. Keeping one open in the first period earns its own back."""
