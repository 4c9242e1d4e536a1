"""What a two-echelon problem holds. Its evaluation reads only this."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from netdesign.models.arrays import Bools, Floats, Ints, frozen
from netdesign.models.bases import BaseProblem
from netdesign.models.conditions import Conditions, count_limit, marked_ids
from netdesign.models.protocols import counted
from netdesign.models.two_echelon.design import TwoEchelonDesign


@dataclass(frozen=True, eq=False, init=False, repr=False)
class TwoEchelonData(BaseProblem):
    """See `TwoEchelonProblem`, which builds and checks it."""

    model: ClassVar[str] = TwoEchelonDesign.model

    n_sources: int
    n_central: int
    source: Ints
    mean: Floats
    variance: Floats
    lines: Floats
    fixed_cost: Floats
    delivery_cost: Floats
    delivery_time: Floats
    transfer_cost: Floats
    transfer_time: Floats
    handling_cost: Floats
    replenishment_lines: Floats
    holding_cost: Floats
    service_level: Floats
    reorder_interval: Floats
    review_period: Floats
    min_order: Floats
    lead_time_target: Floats
    lead_time_penalty: Floats
    penalty_per: str
    weeks: float
    min_regional: int
    max_regional: int | None
    forced_open: Bools
    forced_closed: Bools
    central_only: Bools
    location_ids: tuple[str, ...]
    product_ids: tuple[str, ...]
    customer_ids: tuple[str, ...]
    coordinates: Floats | None
    planar: bool
    defaults: dict[str, Any] = field(init=False)

    @property
    def shape(self) -> tuple[int, int, int]:
        """The numbers of products, locations and customers."""
        K, V, D = self.delivery_cost.shape
        return K, V, D

    @property
    def is_regional(self) -> Bools:
        return np.arange(self.shape[1]) >= self.n_sources + self.n_central

    @property
    def is_central(self) -> Bools:
        return (np.arange(self.shape[1]) >= self.n_sources) & ~self.is_regional

    @cached_property
    def demands(self) -> tuple[Ints, Ints]:
        """The product and the customer of each demand, by product."""
        product, customer = np.nonzero(self.mean)
        return frozen(product.copy()), frozen(customer.copy())

    @cached_property
    def z(self) -> Floats:
        """(K,) the safety factors."""
        from statistics import NormalDist

        return np.array([NormalDist().inv_cdf(level) for level in self.service_level])

    def name_demand(self, demand: int | np.intp) -> str:
        product, customer = (axis[demand] for axis in self.demands)
        return f"product {self.product_ids[product]!r} at customer {self.customer_ids[customer]!r}"

    def conditions(self) -> Conditions:
        centres = self.is_central | self.is_regional
        return Conditions(
            marked_ids(self.location_ids, self.forced_open & centres),
            marked_ids(self.location_ids, self.forced_closed),
            count_limit(self.min_regional, self.max_regional, "regional centre"),
        )

    def sizes(self) -> str:
        K, _, D = self.shape
        centres = f"{self.n_central} central and {self.is_regional.sum()} regional centres"
        return f"{counted(customer=D, product=K, source=self.n_sources)}, {centres}"
