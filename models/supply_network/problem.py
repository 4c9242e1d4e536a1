"""The supply network design problem."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import chain
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from netdesign.models.arrays import check_nonnegative, marked
from netdesign.models.conditions import Conditions
from netdesign.models.cost_functions import CostLike
from netdesign.models.errors import InputError
from netdesign.models.limits import GroupLimits
from netdesign.models.risk import CVaR, risk_from
from netdesign.models.supply_network import breaches, conditions, feasibility, tidying
from netdesign.models.supply_network.building import attributes
from netdesign.models.supply_network.costs import expected_costs, varying_costs
from netdesign.models.supply_network.data import SupplyNetworkData
from netdesign.models.supply_network.design import Shipments, SupplyNetworkDesign
from netdesign.models.supply_network.details import occasional_tables
from netdesign.models.supply_network.evaluation import SupplyNetworkEvaluation
from netdesign.models.supply_network.features import FEATURES
from netdesign.models.supply_network.matching import aligned, ids_of
from netdesign.models.supply_network.network import unlimited
from netdesign.models.supply_network.tables import Rows
from netdesign.models.supply_network.totals import Totals


@dataclass(frozen=True, eq=False, init=False, repr=False)
class SupplyNetworkProblem(SupplyNetworkData):
    """Choose sites, sizes and product lines, and then each scenario's flows, at least expected cost.

    Goods start at sites that have `supply`, move between sites by `transfers`, and reach customers by
    `lanes`. Each table is a data frame or a dict of columns. Keys in brackets and all values may be left out
    or empty. A row with no product, scenario or period holds for all, and a row that names one replaces it
    there. A missing cost is 0, and a missing limit is none.

    Parameters
    ----------
    sites
        `id`; `fixed_cost`, `unit_cost`, `capacity`, `min_throughput`, `group`, `forced_open`,
        `forced_closed`, `existing`, `opening_cost`, `closing_cost`. Throughput is the weight that goes out.
    supply
        `site`, [`product`]; `capacity`, `unit_cost`, `fixed_cost` of what a site makes.
    demand
        `customer`, [`product`], [`scenario`], [`period`]; `mean`, `variance`, `unserved_cost`.
    lanes
        `site`, `customer`, [`product`]; `unit_cost`, `distance`.
    transfers
        `origin`, `destination`, [`product`]; `unit_cost`, `distance`, `capacity`.
    handling
        `site`, `product`; `capacity`, `unit_cost`, `fixed_cost` of what goes out.
    site_sizes
        `site`, `size`; `fixed_cost`, `unit_cost`, `capacity`, `min_throughput`. An open site takes one.
    products
        `id`; `weight`, which is 1 if left out.
    customers
        `id`; `name`, and `latitude` and `longitude` or `x` and `y`, for maps. `sites` may have these too.
    single_sourcing
        True: a customer takes everything from one site. "product": each product from one.
    min_open, max_open
        Limits on the open sites that have no supply; on all, if all have some.
    group_limits
        ``{group: (least, most)}`` open sites; `most` may be None.
    budget
        The most that a period's fixed, opening and closing costs may come to.
    max_mean_distance, coverage, coverage_distance
        The longest mean distance of deliveries, and the least share of demand that is delivered within a
        distance. Both go by weight, in expectation, in each period.
    throughput_cost, variance_cost
        G and H, which a site pays for each product on the mean and the variance that it delivers. Their
        coefficients broadcast to (scenarios, sites).
    probability
        ``{scenario: probability}``; equal if left out.
    discount_rate
        The costs of the period in position t, from 0, are divided by (1 + `discount_rate`)^t.
    risk
        A `CVaR` of the scenarios' costs, each summed over the periods, to be minimised in place of the mean.
    """

    GENERAL_SOLVER: ClassVar[str] = "compact"
    FEATURES: ClassVar[Mapping[str, Callable[[Any], object]]] = FEATURES
    OPT_IN: ClassVar[frozenset[str]] = frozenset({"risk"})

    def __init__(
        self,
        sites: Any,
        supply: Any,
        demand: Any,
        lanes: Any,
        transfers: Any = None,
        *,
        handling: Any = None,
        site_sizes: Any = None,
        products: Any = None,
        customers: Any = None,
        single_sourcing: bool | str = False,
        min_open: int = 0,
        max_open: int | None = None,
        group_limits: GroupLimits | None = None,
        budget: float | None = None,
        max_mean_distance: float | None = None,
        coverage: float = 0.0,
        coverage_distance: float | None = None,
        throughput_cost: CostLike = None,
        variance_cost: CostLike = None,
        probability: Mapping[Any, float] | None = None,
        discount_rate: float = 0.0,
        risk: CVaR | None = None,
    ) -> None:
        # The class is frozen, so attributes go straight into the instance's dictionary.
        vars(self).update(attributes(locals()))

    def changed(self, **changes: Any) -> Self:
        """A copy with some of the constructor's arguments replaced, and all checked again.

        It also takes `forced_open` and `forced_closed`, as a mask, ids or positions, in place of those
        columns of `sites`; `demand_scale`, which multiplies each mean, and each variance by its square; and
        `risk_level` and `risk_weight`.
        """
        changes |= risk_from(changes, self.risk)
        for name in (name for name in ("forced_open", "forced_closed") if name in changes):
            sites = Rows("sites", changes.get("sites", self.sites))
            changes["sites"] = sites.columns | {
                name: marked(name, changes.pop(name), sites.key("id").ids, "site")
            }
        if "demand_scale" in changes:
            check_nonnegative("demand_scale", scale := changes.pop("demand_scale"))
            demand = Rows("demand", changes.get("demand", self.demand)).columns
            factors = {"mean": scale, "variance": scale**2}
            changes["demand"] = demand | {c: demand[c] * factors[c] for c in factors if c in demand}
        twin = super().changed(**changes)
        from_files = (note for note in self.notes if note not in self.table_notes)
        vars(twin).update(notes=tuple(dict.fromkeys((*from_files, *twin.table_notes))))
        return twin

    def design(
        self, open: ArrayLike, size: ArrayLike, deliveries: Shipments, transfers: Shipments
    ) -> SupplyNetworkDesign:
        """A design from positions: (T, J) marks, (T, J) positions in `arrays.sizes` or −1, and the flows.

        Traces of rounding are dropped. A site with no fixed cost and no flow is closed, unless it is forced
        open, or a count, an assigned customer, or an opening or closing cost keeps it open.
        """
        flows = tidying.without_noise(self, deliveries, transfers)
        design = SupplyNetworkDesign(open, size, *flows, **ids_of(self))
        if np.array_equal(needed := tidying.needed_sites(self, design), design.open):
            return design
        return SupplyNetworkDesign(needed, size, design.delivered, design.transferred, **ids_of(self))

    def infeasibility(self) -> str | None:
        return next(feasibility.reasons(self), None)

    def explain_infeasible(self) -> str:
        return feasibility.after_search(self)

    def constraints_in_force(self) -> dict[str, str]:
        return conditions.limits(self)

    def conditions(self) -> Conditions:
        return conditions.conditions(self)

    def more_tables(self) -> list[str]:
        has = {"compliance": self.constraints_in_force(), "risk": self.risk}
        return occasional_tables(self) + [name for name, present in has.items() if present]

    def without_limits(self) -> Self:
        lifted: dict[str, Any] = {
            "min_open": 0,
            "max_open": None,
            "group_limits": {},
            "budget": None,
            "coverage": 0.0,
        }
        return self.altered(
            arrays=unlimited(self.arrays), single_sourcing=False, max_mean_distance=None, **lifted
        )

    def breaches(self, design: Any) -> list[str]:
        return list(breaches.breaches(self, Totals(self.arrays, aligned(self, design))))

    def simple_design(self) -> SupplyNetworkDesign | None:
        """None: under capacities, even a first design takes a search."""
        return None

    def _checked(self, design: Any) -> Totals:
        totals = Totals(self.arrays, aligned(self, design))
        for breach in chain(breaches.faults(self, totals), breaches.breaches(self, totals)):
            raise InputError(breach)
        return totals

    def adopt(self, design: Any) -> SupplyNetworkDesign:
        return self._checked(design).design

    def evaluate(self, design: Any) -> SupplyNetworkEvaluation:
        costs = expected_costs(totals := self._checked(design))
        parts = {name: costs[name] for name in self.cost_parts} | {n: c for n, c in costs.items() if c}
        parts |= self.risk_part(varying_costs(totals)) if self.risk else {}
        return SupplyNetworkEvaluation(parts, self, totals)
