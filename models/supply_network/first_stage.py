"""What a design of a supply network decides before demand is known, and the problem that this leaves."""

from typing import Any, NamedTuple, Self

import numpy as np

from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.supply_network import SupplyNetworkDesign, SupplyNetworkProblem
from netdesign.models.supply_network.arrays import Arrays, Demand, Lines, Sites, Sizes
from netdesign.models.supply_network.breaches import open_counts
from netdesign.models.supply_network.matching import aligned
from netdesign.models.supply_network.network import unlimited
from netdesign.models.supply_network.scenarios import in_scenarios
from netdesign.models.supply_network.totals import Totals


def _with_free_sites(arrays: Arrays, opened: Bools) -> Bools:
    """A design closes a free site that its own scenarios do not need. Others may, and it costs nothing."""
    sites, counts, opened = arrays.sites, arrays.counts, opened.copy()
    free = (
        sites.fixed_cost + sites.opening_cost + sites.closing_cost + sites.min_throughput == 0
    ) & ~sites.forced_closed
    free[arrays.sizes.site] = False
    for t, j in np.argwhere(free & ~opened):
        opened[t, j] = True
        opened[t, j] = (open_counts(counts, opened[t]) <= np.append(counts.most, counts.max_open)).all()
    return opened


class FirstStage(NamedTuple):
    open: Bools
    size: Ints
    """(T, J) each."""
    supply: Bools
    handling: Bools
    """(T, J, K) each: the lines that were paid for, or are free."""
    costs: dict[str, float]
    """Discounted, by part."""

    @classmethod
    def of(cls, problem: SupplyNetworkProblem, design: SupplyNetworkDesign) -> Self:
        """The design may be for any scenarios of the problem."""
        alike = in_scenarios(problem, np.zeros(len(design.scenario_ids), np.int64))
        design = aligned(alike.altered(scenario_ids=design.scenario_ids), design)
        arrays, totals = problem.arrays, Totals(alike.arrays, design)
        return cls(
            _with_free_sites(arrays, design.open),
            design.size,
            totals.made.any(axis=1) | (arrays.supply.fixed_cost == 0),
            totals.sent.any(axis=1) | (arrays.handling.fixed_cost == 0),
            {name: float(part.sum(axis=1) @ arrays.discount) for name, part in totals.commitments.items()},
        )

    def operations(self, problem: SupplyNetworkProblem, t: int) -> SupplyNetworkProblem:
        """One period's choice of flows, with no fixed costs and no discount. Only its arrays say so."""
        arrays, opened = problem.arrays, self.open[t]
        sites, nothing = arrays.sites, np.zeros(len(opened))

        def of_size(values: Floats, without: float) -> Floats:
            return np.asarray(np.append(values, without)[self.size[t]])

        def lines(given: Lines, kept: Bools) -> Lines:
            return Lines(np.where(kept, given.capacity, 0.0), given.unit_cost, np.zeros(kept.shape))

        fixed = Sites(
            fixed_cost=nothing,
            unit_cost=sites.unit_cost + of_size(arrays.sizes.unit_cost, 0),
            capacity=np.minimum(sites.capacity, of_size(arrays.sizes.capacity, np.inf)),
            min_throughput=np.maximum(sites.min_throughput, of_size(arrays.sizes.min_throughput, 0)),
            forced_open=opened,
            forced_closed=~opened,
            existing=opened,
            opening_cost=nothing,
            closing_cost=nothing,
        )
        period = arrays._replace(
            sites=fixed,
            supply=lines(arrays.supply, self.supply[t]),
            handling=lines(arrays.handling, self.handling[t]),
            sizes=Sizes._make(column[:0] for column in arrays.sizes),
            demand=Demand._make(part[t : t + 1] for part in arrays.demand),
            counts=unlimited(arrays).counts,
            discount=np.ones(1),
        )
        settled: dict[str, Any] = {
            "min_open": 0,
            "max_open": None,
            "group_limits": {},
            "budget": None,
            "risk": problem.risk if problem.ties_scenarios and len(problem.period_ids) == 1 else None,
            "size_ids": (),
        }
        return problem.altered(arrays=period, period_ids=problem.period_ids[t : t + 1], **settled)
