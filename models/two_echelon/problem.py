"""The two-echelon, multi-product network design problem."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from netdesign.models import geography
from netdesign.models.arrays import (
    LARGEST,
    Floats,
    Ints,
    as_floats,
    axis_length,
    check_flag,
    check_positive,
    check_whole,
    frozen,
    identifiers,
    marked,
    numbers,
    position,
    require_memory,
    shaped,
)
from netdesign.models.errors import InputError, unknown
from netdesign.models.two_echelon import coverage, evaluation
from netdesign.models.two_echelon.data import TwoEchelonData
from netdesign.models.two_echelon.design import TwoEchelonDesign
from netdesign.models.two_echelon.freight import (
    PLANE,
    Formula,
    Freight,
    delivery_costs,
    distances,
    transfer_costs,
)

AXES = {
    "mean": "KD",
    "variance": "KD",
    "lines": "KD",
    "fixed_cost": "V",
    "delivery_cost": "KVD",
    "delivery_time": "VD",
    "transfer_cost": "KVV",
    "transfer_time": "VV",
    "handling_cost": "KV",
    "replenishment_lines": "KV",
    "holding_cost": "K",
    "service_level": "K",
    "reorder_interval": "KV",
    "review_period": "V",
    "min_order": "KV",
    "lead_time_target": "KD",
    "lead_time_penalty": "KD",
}
NOUNS = {"K": "products", "V": "locations", "D": "customers"}
MAY_BE_INFINITE = ("delivery_cost", "delivery_time", "transfer_cost", "transfer_time", "lead_time_target")
PENALTIES = ("product", "customer")


def require_room(products: int, locations: int, customers: int) -> None:
    size = 40 * products * locations * max(customers, locations)
    what = f"a table of costs for {products:,} products, {locations:,} locations and {customers:,} customers"
    require_memory(size, what, "merge products into families, or nearby customers")


@dataclass(frozen=True, eq=False, init=False, repr=False)
class TwoEchelonProblem(TwoEchelonData):
    """Choose at most one central centre, any regional ones, and a supplier for each product at each customer.

    A customer is supplied by the product's source or by an open centre. The central centre is fed by the
    sources, and a regional one, product by product, by the source or by the central centre. The annual cost
    is the open centres' fixed costs and the lead-time penalty, and::

        for each demand, from j:      delivery_cost + weeks · lines · handling_cost_j
        for each product at a centre j, fed by u, with weekly mean μ and variance σ²:
            weeks · (μ · transfer_cost_uj + replenishment_lines_j · handling_cost_u)
            + holding_cost · [½ max(reorder_interval_j · μ, min_order_u)
                              + z σ √(transfer_time_uj + review_period_j)]

    Arrays broadcast to the shapes shown, for K products, D customers, and V locations in the order sources,
    central, regional. Times are in weeks. `inf` in a lane's cost or time forbids it.

    Parameters
    ----------
    source : (K,)
        The position of the source that makes each product.
    mean, variance, lines : (K, D)
        Weekly demand, and order lines. A mean of 0 is no demand.
    fixed_cost, review_period : (V,)
    delivery_cost : (K, V, D)
        For a year's demand.
    transfer_cost : (K, V, V)
        For one unit.
    delivery_time, transfer_time : (V, D), (V, V)
    handling_cost, replenishment_lines, reorder_interval, min_order : (K, V)
        The cost of an outbound line; a centre's inbound lines a week and its weeks between orders; and the
        least that may be ordered from the location.
    holding_cost, service_level : (K,)
        For a unit for a year, and the chance of no shortage, from 0.5 up, which gives z.
    lead_time_target, lead_time_penalty : (K, D), or (D,) if `penalty_per` is "customer"
        The penalty is for each week by which the delivery time passes the target: that of each product, or
        the customer's mean over its products, weighted by demand.
    min_regional, max_regional
        Limits on the number of open regional centres.
    forced_open, forced_closed, central_only
        Centres, and the products that customers must get from the central centre: as a boolean mask, ids
        (text) or positions (integers).
    location_ids, product_ids, customer_ids
        Kept as text. Positions if left out.
    coordinates, planar
        (V + D, 2) for maps: latitude and longitude, or x and y if `planar`.
    """

    GENERAL_SOLVER: ClassVar[str] = "centre-search"
    FEATURES: ClassVar[Mapping[str, Callable[[Any], object]]] = {
        "forced sites": lambda p: (p.forced_open | p.forced_closed).any(),
        "number of centres": lambda p: p.min_regional or p.max_regional is not None,
        "central-only products": lambda p: p.central_only.any(),
        "penalty by customer": lambda p: p.penalty_per == "customer",
    }

    def __init__(
        self,
        n_sources: int,
        n_central: int,
        source: ArrayLike,
        mean: ArrayLike,
        variance: ArrayLike,
        lines: ArrayLike,
        fixed_cost: ArrayLike,
        delivery_cost: ArrayLike,
        delivery_time: ArrayLike = 0.0,
        transfer_cost: ArrayLike = 0.0,
        transfer_time: ArrayLike = 0.0,
        handling_cost: ArrayLike = 0.0,
        replenishment_lines: ArrayLike = 0.0,
        holding_cost: ArrayLike = 0.0,
        service_level: ArrayLike = 0.95,
        reorder_interval: ArrayLike = 1.0,
        review_period: ArrayLike = 1.0,
        min_order: ArrayLike = 0.0,
        lead_time_target: ArrayLike = 0.0,
        lead_time_penalty: ArrayLike = 0.0,
        penalty_per: str = "product",
        weeks: float = 52,
        *,
        min_regional: int = 0,
        max_regional: int | None = None,
        forced_open: ArrayLike = False,
        forced_closed: ArrayLike = False,
        central_only: ArrayLike = False,
        location_ids: Iterable[object] | None = None,
        product_ids: Iterable[object] | None = None,
        customer_ids: Iterable[object] | None = None,
        coordinates: ArrayLike | None = None,
        planar: bool = False,
    ) -> None:
        given = {name: as_floats(name, value) for name, value in locals().items() if name in AXES}
        check_whole("n_sources", n_sources, 1)
        check_whole("n_central", n_central, 0)
        check_whole("min_regional", min_regional, 0)
        check_whole("max_regional", min_regional if max_regional is None else max_regional, min_regional)
        check_positive("weeks", weeks)
        check_flag("planar", planar)
        if penalty_per not in PENALTIES:
            raise InputError(unknown("penalty_per", penalty_per, PENALTIES))
        axes = AXES | (
            {"lead_time_target": "D", "lead_time_penalty": "D"} if penalty_per == "customer" else {}
        )
        makers = as_floats("source", source)
        K, V, D = (sizes := _sizes(given | {"source": makers}, axes | {"source": "K"})).values()
        if not K * D or n_sources + n_central > V:
            raise InputError(
                f"the arrays have {K} products, {D} customers and {V} locations; a problem needs a product, "
                f"a customer, and its {n_sources} sources and {n_central} central centres among the locations"
            )
        require_room(K, V, D)
        # The class is frozen, so attributes go straight into the instance's dictionary.
        for name, array in given.items():
            shape, nouns = tuple(sizes[a] for a in axes[name]), ", ".join(NOUNS[a] for a in axes[name])
            vars(self)[name] = shaped(
                name, numbers(name, array, infinite=name in MAY_BE_INFINITE), shape, nouns
            )
        locations = identifiers("location_ids", location_ids, V)
        products = identifiers("product_ids", product_ids, K)
        places = None if coordinates is None else _places("coordinates", coordinates, planar)
        vars(self).update(
            n_sources=int(n_sources),
            n_central=int(n_central),
            source=_makers(shaped("source", makers, (K,), "products,"), products, n_sources),
            penalty_per=penalty_per,
            weeks=float(weeks),
            min_regional=int(min_regional),
            max_regional=None if max_regional is None else int(max_regional),
            forced_open=marked("forced_open", forced_open, locations, "location"),
            forced_closed=marked("forced_closed", forced_closed, locations, "location"),
            central_only=marked("central_only", central_only, products, "product"),
            location_ids=locations,
            product_ids=products,
            customer_ids=identifiers("customer_ids", customer_ids, D),
            coordinates=None if places is None else shaped("coordinates", places, (V + D, 2), "places, 2"),
            planar=bool(planar),
            defaults={},
        )
        self._check_values()
        coverage.check_reach(self)

    def _check_values(self) -> None:
        if (wrong := (self.service_level < 0.5) | (self.service_level >= 1)).any():
            where, k = position("service_level", wrong)
            raise InputError(f"{where} is {self.service_level[k]:g}; it must be at least 0.5 and below 1")
        forced = self.forced_open
        for wrong, fault in (
            (forced & self.forced_closed, "is forced both open and closed"),
            (self.forced_closed & ~self.is_central & ~self.is_regional, "is a source, and cannot be closed"),
            ((forced & self.is_central).cumsum() > 1, "is a second central centre that is forced open"),
        ):
            if wrong.any():
                raise InputError(f"location {self.location_ids[wrong.argmax()]!r} {fault}")

    @classmethod
    def from_coordinates(
        cls,
        n_sources: int,
        n_central: int,
        source: ArrayLike,
        mean: ArrayLike,
        variance: ArrayLike,
        lines: ArrayLike,
        fixed_cost: ArrayLike,
        *,
        location_coordinates: ArrayLike,
        customer_coordinates: ArrayLike,
        weight: ArrayLike,
        transfer_load: float,
        speed: float,
        dispatch_time: ArrayLike = 0.0,
        freight: Formula = Freight(),  # noqa: B008 (frozen)
        distance_unit: str = "miles",
        weeks: float = 52,
        **named: Any,
    ) -> Self:
        """Derive the lanes' costs and times. A lane array among the other arguments replaces the derived one.

        Parameters
        ----------
        weight : (K,)
            Of one unit.
        freight
            The cost of one shipment, from its distance and weight. Each order line is a shipment.
        transfer_load
            The weight of a shipment to a centre.
        speed, dispatch_time
            A lane takes its distance over the speed, plus its origin's time to dispatch, (V,).
        distance_unit
            "miles" or "km" for great circles, or "plane".
        """
        for name, value in (("transfer_load", transfer_load), ("speed", speed), ("weeks", weeks)):
            check_positive(name, value)
        planar = distance_unit == PLANE
        locations = _places("location_coordinates", location_coordinates, planar)
        customers = _places("customer_coordinates", customer_coordinates, planar)
        amounts = {"weight": numbers("weight", weight), "mean": numbers("mean", mean)}
        K = axis_length((np.shape(source), -1), (amounts["weight"].shape, -1), (amounts["mean"].shape, -2))
        require_room(K, V := len(locations), D := len(customers))
        weights = shaped("weight", amounts["weight"], (K,), "products,")
        weekly = weights[:, None] * shaped("mean", amounts["mean"], (K, D), "products, customers")
        orders = shaped("lines", numbers("lines", lines), (K, D), "products, customers")
        wait = shaped("dispatch_time", numbers("dispatch_time", dispatch_time), (V,), "locations,")[:, None]
        out, across = (distances(locations, ends, distance_unit) for ends in (customers, locations))
        lanes = {
            "delivery_cost": weeks * delivery_costs(freight, out, weekly, orders),
            "delivery_time": wait + out / speed,
            "transfer_cost": transfer_costs(freight, across, weights, transfer_load),
            "transfer_time": wait + across / speed,
        }
        named = lanes | named | {"coordinates": np.vstack([locations, customers]), "planar": planar}
        return cls(n_sources, n_central, source, mean, variance, lines, fixed_cost, weeks=weeks, **named)

    @cached_property
    def _simple(self) -> TwoEchelonDesign | str:
        return coverage.any_design(self)

    def infeasibility(self) -> str | None:
        return self._simple if isinstance(self._simple, str) else None

    def simple_design(self) -> TwoEchelonDesign:
        """Open few centres, and serve everyone over the cheapest lane."""
        if isinstance(self._simple, str):
            raise InputError(self._simple)
        return self.adopt(self._simple)

    def adopt(self, design: Any) -> TwoEchelonDesign:
        return evaluation.adopted(self, design)

    def evaluate(self, design: Any) -> "evaluation.TwoEchelonEvaluation":
        return evaluation.costs(self, self.adopt(design))


def _sizes(arrays: dict[str, Floats], axes: dict[str, str]) -> dict[str, int]:
    """The length of each axis, from the first array that has it."""
    uses = [
        (letter, arrays[name].shape, k - len(own))
        for name, own in axes.items()
        for k, letter in enumerate(own)
    ]
    return {axis: axis_length(*((shape, k) for letter, shape, k in uses if letter == axis)) for axis in NOUNS}


def _makers(source: Floats, products: tuple[str, ...], sources: int) -> Ints:
    if (wrong := ~np.isin(source, np.arange(sources))).any():
        k = int(wrong.argmax())
        raise InputError(
            f"product {products[k]!r} has no source: source[{k}] is {source[k]:g}, "
            f"not one of 0 to {sources - 1}"
        )
    return frozen(source.astype(np.int64))


def _places(name: str, given: ArrayLike, planar: bool) -> Floats:
    if not planar:
        return geography.coordinates(name, given)
    places = numbers(name, given, low=-LARGEST)
    return shaped(name, places, (len(np.atleast_2d(places)), 2), "places, 2")
