"""What the relaxation's kernels share. There are P scenarios, J sites, Z sizes, K products and A arcs."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netdesign.colgen.relaxation.subproblems import Meter
from netdesign.engines.compiling.records import Record, Records, RecordTable
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.operations.supply_network.graph import Graph
from netdesign.pricing.box_search import BoxSearch
from netdesign.pricing.linear_knapsack import Knapsack


class Multipliers(NamedTuple):
    """Those by scenario include its weight. Only the first two may be negative.

    Limits that the problem lacks, or that pricing keeps, have an empty array.
    """

    flat: Floats
    row: Floats
    """(P, rows) what a unit is worth to a customer, or at a site."""
    change: Floats
    """(J,) what it costs to be open in this period and not in the one before."""
    outflow: Floats
    """(P, J, K) of the capacity for one product."""
    capacity: Floats
    minimum: Floats
    """(P, Z) of a size's two limits."""
    shared: Floats
    """(P, ·) of a transfer's capacity for all products."""
    budget: Floats
    mean_distance: Floats
    coverage: Floats
    """By period."""


class Shortlist(Record):
    """The arcs of one outflow, in one scenario, that earned more than `cut` a unit when they were listed."""

    listed: int
    cut: float
    bar: float
    """What an arc had to earn to be used, when the site was last priced."""


class Plan(Record):
    """A site's solution."""

    trial: int = -1
    """The last in which it was priced exactly."""
    reduced: float
    taken: int
    """Its size."""
    stale: bool = True
    """Whether its shortlists are of another node."""


class Plans(NamedTuple):
    sites: Records[Plan]
    picked: Ints
    """(P, J) the number of arcs in use."""
    arc: NDArray[np.int32]
    quantity: Floats
    """(P, A) those arcs and their flows, from the place of each site's first arc on."""
    handles: Bools
    supplies: Bools
    """(J, K + 1) the product lines that are paid for."""
    feeder: Ints
    """(P, rows) the cheapest."""
    last_used: NDArray[np.int32]
    usage: NDArray[np.float32]
    """(P, A) the last trial in which a chosen site used the arc, and its fading mean share until then."""


class Progress(Record):
    trial: int = 0
    """A count that never starts again."""
    tolerance: float = 0.0
    pools: int
    """What the bound on a site's pooling may give away, and the number of searches that share that."""


class Asked(Record):
    """Of the pooled outflow in hand."""

    items: int
    room: float
    tolerance: float
    """inf if no bound is needed."""


class Pooling(NamedTuple):
    g: Floats
    h: Floats
    """(P, J, ·) as `Curves`, times the scenario's weight."""
    amounts: Floats
    """(P, demand rows, terms) what a whole row adds to the arguments of G, and then of H."""
    of_g: int
    guess: Floats
    """(P, J, K + 1, terms) those arguments in the last solution."""


class Sums(NamedTuple):
    """Room for the subgradient to add things up, by scenario."""

    out: Floats
    """(P, K) what leaves one site."""
    lacking: Floats
    demand: Floats
    """(P, chains, levels) what the rows lack, and (P, chains) the demand, which does not change."""
    excess_distance: Floats
    covered: Floats
    """(P, periods) of the deliveries, by weight."""


class Subproblems(NamedTuple):
    graph: Graph
    pooling: Pooling | None
    at: Multipliers
    subgradient: Multipliers
    state: Ints
    chosen: Bools
    threshold: Floats
    """The ascent's."""
    shortlists: RecordTable[Shortlist]
    """(P, J, K + 1)."""
    near: NDArray[np.int32]
    """(P, A) each shortlist's arcs, from the place of its outflow's first arc on."""
    banned: Bools
    """(P, A)."""
    margin: Floats
    """(P,) how far below its bar a shortlist reaches."""
    plans: Plans
    progress: Progress
    sums: Sums


class Scratch(NamedTuple):
    meter: Meter
    linear: Knapsack
    boxes: BoxSearch | None
    asked: Asked
    arc: Ints
    """Of each item in the knapsack."""
    gain: Floats
    """Of each arc in use."""
    own: Floats
    bar: Floats
    earned: Floats
    """(K + 1,) what a unit costs at the site; what it must earn to be used; and the product's gain."""
