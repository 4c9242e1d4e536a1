"""What a supply network holds. `SupplyNetworkProblem` builds and checks it."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from netdesign.models.arrays import Bools, Floats, Ints, compact
from netdesign.models.bases import BaseProblem
from netdesign.models.cost_functions import CostFunction
from netdesign.models.protocols import counted
from netdesign.models.risk import CVaR, Scenarios
from netdesign.models.supply_network.arrays import Arrays
from netdesign.models.supply_network.design import SupplyNetworkDesign
from netdesign.models.supply_network.tables import Columns

TOLERANCE = 1e-6
"""A limit may be passed, or a demand missed, by this share: an LP engine's rounding."""

IN_ARRAYS = {"restated": True}
"""Marks a table, whose meaning the arrays and the ids hold. A fingerprint reads only those."""


@dataclass(frozen=True, eq=False, init=False, repr=False)
class SupplyNetworkData(Scenarios, BaseProblem):
    model: ClassVar[str] = SupplyNetworkDesign.model

    sites: Columns = field(metadata=IN_ARRAYS)
    supply: Columns = field(metadata=IN_ARRAYS)
    demand: Columns = field(metadata=IN_ARRAYS)
    lanes: Columns = field(metadata=IN_ARRAYS)
    transfers: Columns | None = field(metadata=IN_ARRAYS)
    handling: Columns | None = field(metadata=IN_ARRAYS)
    site_sizes: Columns | None = field(metadata=IN_ARRAYS)
    products: Columns | None = field(metadata=IN_ARRAYS)
    customers: Columns | None = field(metadata=IN_ARRAYS)
    single_sourcing: bool | str
    min_open: int
    max_open: int | None
    group_limits: dict[str, tuple[int, int | None]]
    budget: float | None
    max_mean_distance: float | None
    coverage: float
    coverage_distance: float | None
    throughput_cost: CostFunction | None
    variance_cost: CostFunction | None
    probability: dict[str, float] | None
    discount_rate: float

    arrays: Arrays = field(init=False)
    site_ids: tuple[str, ...] = field(init=False)
    customer_ids: tuple[str, ...] = field(init=False)
    product_ids: tuple[str, ...] = field(init=False)
    scenario_ids: tuple[str, ...] = field(init=False)
    period_ids: tuple[str, ...] = field(init=False)
    """The one product, scenario or period of a problem that names none has an empty id."""
    size_ids: tuple[str, ...] = field(init=False)
    """Parallel to `arrays.sizes`."""
    tiers: Ints = field(init=False)
    """(J,) 0 for a site with supply, and otherwise the fewest transfers from one."""
    site_coordinates: Floats | None = field(init=False)
    customer_coordinates: Floats | None = field(init=False)
    geographic: bool = field(init=False)
    """Whether the coordinates are latitude and longitude, and not x and y."""
    cost_parts: tuple[str, ...] = field(init=False)
    """Those that its evaluations have. They stay if a huge cost is taken as forbidden."""
    table_notes: tuple[str, ...] = field(init=False)
    """Those of `notes` that come from the tables as they are now, and not from any files."""
    defaults: dict[str, Any] = field(init=False)
    risk: CVaR | None = field(default=None, metadata={"added_later": True})

    @property
    def chances(self) -> Floats:
        return self.arrays.probability

    @property
    def ties_scenarios(self) -> bool:
        """Whether they have more in common than the sites, sizes and lines."""
        return self.coverage > 0 or self.max_mean_distance is not None

    @property
    def forced_open(self) -> Bools:
        return self.arrays.sites.forced_open

    @property
    def forced_closed(self) -> Bools:
        return self.arrays.sites.forced_closed

    @property
    def distance_unit(self) -> str:
        """ "miles" or "km", if its files say."""
        return self.annotations.distance_unit

    def lane_distances(self, scenario: Any, site: Any, customer: Any) -> Floats | None:
        """As in risk pooling, though no scenario changes them: the least over the products, or else nan.

        None if no lane has a distance.
        """
        lanes, table = self.arrays.lanes, np.full(self.arrays.shape[2:4], np.nan)
        table[lanes.site, lanes.customer] = np.fmin.reduce(lanes.distance, axis=1)
        return None if np.isnan(table).all() else np.asarray(table[site, customer])

    @property
    def has_distances(self) -> bool:
        """Whether any lane to a customer has one."""
        return bool(np.isfinite(compact(self.arrays.lanes.distance)).any())

    def sizes(self) -> str:
        T, P, J, customers, K = self.arrays.shape
        several = {noun: count for noun, count in (("scenario", P), ("period", T)) if count > 1}
        plants = int((self.tiers == 0).sum())
        return (
            f"{counted(site=J)} ({plants:,} with supply), {counted(customer=customers, product=K, **several)}"
        )

    def of_product(self, k: Any) -> str:
        """Such as " of 'bolts'", for messages. Empty if no product is named."""
        return f" of {self.product_ids[k]!r}" * bool(self.product_ids[k])

    def when(self, t: Any, p: Any = None) -> str:
        """Such as " in period '2030', scenario 'high'", for messages. It names only what varies."""
        axes = ("period", self.period_ids, t), ("scenario", self.scenario_ids, p)
        named = [f"{noun} {ids[k]!r}" for noun, ids, k in axes if k is not None and len(ids) > 1]
        return f" in {', '.join(named)}" * bool(named)
