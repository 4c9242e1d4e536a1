"""What a risk-pooling problem holds. Its evaluation reads only this."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any, ClassVar, NamedTuple, cast

import numpy as np

from netdesign.models.arrays import Bools, Floats, Ints, compact
from netdesign.models.bases import BaseProblem
from netdesign.models.cost_functions import CostFunction
from netdesign.models.errors import InputError, unknown
from netdesign.models.geography import arcs
from netdesign.models.protocols import counted
from netdesign.models.protocols import figure as figure
from netdesign.models.risk import CVaR, Scenarios
from netdesign.models.risk_pooling.constraints import CONSTRAINTS, checked
from netdesign.models.risk_pooling.design import RiskPoolingDesign
from netdesign.models.risk_pooling.lane_costs import ALL, Distances, LaneCosts, Selection
from netdesign.models.risk_pooling.lane_tables import LaneTable
from netdesign.models.risk_pooling.lane_tables.table import slices

WHOLE_TOLERANCE, SPLIT_TOLERANCE = 1e-9, 1e-7
"""The share by which a load may pass a capacity, or coverage fall short: the rounding of a sum of whole
demands, and an LP engine's tolerance on fractions."""

AXES: Mapping[str, tuple[str, ...]] = {
    "unit_cost": ("scenario", "site", "customer"),
    **dict.fromkeys(("mean", "variance", "unserved_cost"), ("scenario", "customer")),
    **dict.fromkeys(("throughput_cost", "variance_cost", "capacity"), ("scenario", "site")),
    "covers": ("site", "customer"),
    **dict.fromkeys(("probability", "scenario_ids"), ("scenario",)),
    **dict.fromkeys(("fixed_cost", "forced_open", "forced_closed"), ("site",)),
    **dict.fromkeys(("site_ids", "site_coordinates", "site_groups"), ("site",)),
    **dict.fromkeys(("customer_ids", "customer_coordinates"), ("customer",)),
    **dict.fromkeys(("self_service", "shared_assignment", "single_sourcing"), ()),
    **dict.fromkeys(("min_open", "max_open", "group_limits", "coverage", "risk"), ()),
}
"""The leading axes of each of the constructor's arguments, along which a part of a problem is cut."""


def _bare(name: str) -> list[str]:
    return re.findall(r"\w+", name.casefold())


class Origin(NamedTuple):
    """What `from_parameters` was given. A problem keeps it so that it is written out in the same terms."""

    parameters: dict[str, Any]
    distance: Floats | LaneTable | None


@dataclass(frozen=True, eq=False, init=False, repr=False)
class RiskPoolingData(Scenarios, BaseProblem):
    """See `RiskPoolingProblem`, which builds and checks it."""

    model: ClassVar[str] = RiskPoolingDesign.model

    fixed_cost: Floats
    mean: Floats
    variance: Floats
    probability: Floats
    throughput_cost: CostFunction
    variance_cost: CostFunction
    self_service: bool
    shared_assignment: bool
    forced_open: Bools
    forced_closed: Bools
    site_ids: tuple[str, ...]
    customer_ids: tuple[str, ...]
    scenario_ids: tuple[str, ...]
    site_coordinates: Floats | None
    customer_coordinates: Floats | None
    capacity: Floats
    single_sourcing: bool
    min_open: int
    max_open: int | None
    site_groups: tuple[str | None, ...] | None
    group_limits: dict[str, tuple[int, int | None]]
    unserved_cost: Floats
    covers: Bools | None
    coverage: float
    own_customer: Ints = field(init=False)
    """(J,) the customer that each site must serve when open, or −1."""
    defaults: dict[str, Any] = field(init=False)
    origin: Origin | None = field(init=False)
    prices_unserved: bool = field(init=False)
    """Whether its costs have the part `unserved`. That stays so if a huge one is taken as forbidden."""
    lanes: LaneCosts = field(init=False)
    unit_cost: Floats = cast(Any, property(lambda self: self.lanes.whole()))  # noqa: RUF009
    risk: CVaR | None = field(default=None, metadata={"added_later": True})

    # These two are no fields: they change no cost, and older pickles lack them.
    distances = Distances()
    site_aliases = cast(Mapping[str, str], MappingProxyType({}))
    """Other names for the sites. It has any only if the customers' places are the candidates."""

    @property
    def chances(self) -> Floats:
        return self.probability

    @property
    def ties_scenarios(self) -> bool:
        """Whether they have more in common than the open sites."""
        return self.shared_assignment or self.coverage > 0

    @property
    def distance_unit(self) -> str:
        """Of `lane_distances`: "miles", "km", or empty if a table named none."""
        return self.distances.unit

    @property
    def has_distances(self) -> bool:
        return self.lane_distances(0, 0, 0) is not None

    def lane_distances(self, scenario: Any, site: Any, customer: Any) -> Floats | None:
        """For positions that broadcast, or None if the problem has neither distances nor coordinates."""
        if self.distances.listed:
            return self.distances.at(self.shape, scenario, site, customer)
        if self.site_coordinates is None or self.customer_coordinates is None:
            return None
        _, site, customer = np.broadcast_arrays(scenario, site, customer)
        ends = self.site_coordinates[site], self.customer_coordinates[customer]
        return self.distances.circuity * arcs(*ends, self.distance_unit)

    def site_id(self, name: str) -> str:
        """The site that a name stands for: "memphis" and "Memphis, TN" for "Memphis TN"."""
        if name in self.site_ids or name in self.site_aliases:
            return name if name in self.site_ids else self.site_aliases[name]
        for spelling in (_bare, lambda site: _bare(re.sub(r",? [A-Z]{2}$", "", site))):
            if len(found := [site for site in self.site_ids if spelling(site) == _bare(name)]) == 1:
                return found[0]
        raise InputError(unknown("site", name, self.site_ids))

    @property
    def shape(self) -> tuple[int, int, int]:
        """The numbers of scenarios, sites and customers."""
        return self.lanes.shape

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {name: compact(getattr(self, name)) for name in ("capacity", "unserved_cost")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        P, J, n = shape = state["lanes"].shape
        # The first release pickled problems without constraints.
        vars(self).update(state if "capacity" in state else checked(shape) | state)
        vars(self).update(
            capacity=np.broadcast_to(self.capacity, (P, J)),
            unserved_cost=np.broadcast_to(self.unserved_cost, (P, n)),
        )

    @property
    def constrained(self) -> bool:
        """Whether it has capacities, split or unserved demand, limits on the open sites, or coverage."""
        return any(tell(self) for tell in CONSTRAINTS.values())

    @property
    def tolerance(self) -> float:
        return WHOLE_TOLERANCE if self.single_sourcing else SPLIT_TOLERANCE

    def usable_sites(self) -> Bools:
        """(J,) the sites that can open: not forced closed, and able to reach and hold their own customer."""
        own = self.own_customer
        if (own < 0).all():
            return ~self.forced_closed
        scenarios, sites = np.ogrid[: self.shape[0], : self.shape[1]]
        reach = np.asarray(np.isfinite(self.lanes.at(scenarios, sites, own)).all(axis=0))
        reach &= (self.mean[:, own] <= self.capacity * (1 + self.tolerance)).all(axis=0)
        return ~self.forced_closed & (reach | (own < 0))

    def allowed_lanes(self, sites: Selection = ALL, customers: Selection = ALL) -> Bools:
        """(1 or P, sites, customers). A shared assignment can use only what every scenario allows."""
        allowed = self.lanes.allowed(sites, customers)
        return np.asarray(allowed.all(axis=0, keepdims=True)) if self.shared_assignment else allowed

    def reached(self, sites: Bools) -> Bools:
        """(1 or P, I) whether any of these sites has one of the `allowed_lanes` to a customer."""
        reached = self.lanes.reached(sites)
        if not self.shared_assignment or len(reached) == 1:
            return reached
        own, reached = np.flatnonzero(sites), np.zeros((1, self.shape[2]), np.bool_)
        for part in slices(len(own), self.shape[2]):
            reached |= self.allowed_lanes(own[part]).any(axis=1)
        return reached

    def must_serve(self) -> Bools:
        """(P, I) who may not go unserved."""
        must = np.isinf(self.unserved_cost)
        return np.broadcast_to(must.any(axis=0), must.shape) if self.shared_assignment else must

    def sizes(self) -> str:
        P, J, n = self.shape
        return counted(customer=n, site=J, scenario=P)

    def name_customer(self, scenario: int, customer: int) -> str:
        """A customer, with its scenario where there are several, for messages."""
        where = f" in scenario {self.scenario_ids[scenario]!r}" if len(self.scenario_ids) > 1 else ""
        return f"customer {self.customer_ids[customer]!r}{where}"
