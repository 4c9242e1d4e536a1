"""The location-transportation problem."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from netdesign.models import geography
from netdesign.models.arrays import (
    Bools,
    Floats,
    as_floats,
    axis_length,
    check_nonnegative,
    check_whole,
    frozen,
    identifiers,
    matched_ids,
    numbers,
    require_memory,
    shaped,
)
from netdesign.models.bases import BaseProblem
from netdesign.models.errors import InputError
from netdesign.models.protocols import counted
from netdesign.models.transport.design import DepotDesign
from netdesign.models.transport.orders import OrderProcess
from netdesign.models.transport.tariff import Tariff

Seed: TypeAlias = int | np.random.SeedSequence | np.random.Generator

CIRCUITY = 1.2
"""Road miles for each great-circle mile, where no table gives them."""


def require_room(places: int) -> None:
    require_memory(40 * places**2, f"a table of miles among {places:,} places", "merge nearby points")


@dataclass(frozen=True, eq=False, init=False, repr=False)
class LocationTransportProblem(BaseProblem):
    """Open depots and give each ship-to point to one, for the greatest expected profit over `days` days::

        E Σ_days [Σ_p (u_p − v_l(p)) d_p − what the carriers charge] − Σ_open A_l

    Each day a depot ships every order: in full trucks first, and the remainders by the cheapest mix of truck
    routes and LTL. Arrays broadcast to the shapes shown, for L depots and P points.

    Parameters
    ----------
    fixed_cost, unit_value : (L,)
        A, for the whole horizon, and v, the cost of a unit of goods at the depot.
    price : (P,)
        u.
    miles : (L + P, L + P)
        From the place of the row to that of the column, depots first. `inf` forbids a leg.
    max_distance
        From a point's depot, or None. A point with fewer than two depots in reach may use its two nearest.
    depot_ids, point_ids
        Kept as text. Positions if left out.
    coordinates : (L + P, 2)
        Latitude and longitude in degrees, for maps.
    postal_codes : (P,)
        Text, for zones.
    """

    model: ClassVar[str] = DepotDesign.model
    maximise: ClassVar[bool] = True

    fixed_cost: Floats
    unit_value: Floats
    price: Floats
    miles: Floats
    days: int
    max_distance: float | None
    orders: OrderProcess
    tariff: Tariff
    depot_ids: tuple[str, ...]
    point_ids: tuple[str, ...]
    coordinates: Floats | None
    postal_codes: tuple[str, ...] | None
    allowed: Bools = field(init=False)
    """(L, P) whether the depot may serve the point."""
    circuity: float | None = field(init=False)
    """The factor on great circles that gave `miles`, or None if they came as a table."""
    defaults: dict[str, Any] = field(init=False)

    GENERAL_SOLVER: ClassVar[str] = "route-model"
    FEATURES: ClassVar[Mapping[str, Callable[[Any], object]]] = {
        "several truck types": lambda p: len(p.tariff.trucks) > 1,
        "LTL rate table": lambda p: p.tariff.ltl_rates is not None,
        "the cheapest mix of full trucks": lambda p: p.tariff.mixes_by_cost,
    }

    def __init__(
        self,
        fixed_cost: ArrayLike,
        unit_value: ArrayLike,
        price: ArrayLike,
        miles: ArrayLike,
        days: int = 240,
        max_distance: float | None = 400,
        *,
        orders: OrderProcess,
        tariff: Tariff,
        depot_ids: Iterable[object] | None = None,
        point_ids: Iterable[object] | None = None,
        coordinates: ArrayLike | None = None,
        postal_codes: Iterable[object] | None = None,
    ) -> None:
        check_whole("days", days, 1)
        check_nonnegative("max_distance", 0 if max_distance is None else max_distance)
        for name, given, kind in (("orders", orders, OrderProcess), ("tariff", tariff, Tariff)):
            if not isinstance(given, kind):
                raise InputError(f"{name} is {given!r}; it must be a netdesign.{kind.__name__}")
        fixed, value = numbers("fixed_cost", fixed_cost), numbers("unit_value", unit_value)
        prices, table = numbers("price", price), as_floats("miles", miles)
        depots, points = (None if ids is None else tuple(ids) for ids in (depot_ids, point_ids))
        named = [() if ids is None else (len(ids),) for ids in (depots, points)]
        L, P = _counts(
            axis_length((fixed.shape, -1), (value.shape, -1), (named[0], -1)),
            axis_length((prices.shape, -1), (orders.mean_interval.shape, -1), (named[1], -1)),
            table.shape[-1] if table.size > 1 else None,
            depots_known=bool(fixed.ndim or value.ndim or depots),
        )
        require_room(L + P)
        table = shaped("miles", table, (L + P, L + P), "depots and points, depots and points")
        places = None if coordinates is None else geography.coordinates("coordinates", coordinates)
        codes = None if postal_codes is None else tuple(map(str, postal_codes))
        if codes is not None and len(codes) != P:
            raise InputError(f"postal_codes has {len(codes)} entries, but there are {P} points")
        # The class is frozen, so attributes go straight into the instance's dictionary.
        vars(self).update(
            fixed_cost=shaped("fixed_cost", fixed, (L,), "depots,"),
            unit_value=shaped("unit_value", value, (L,), "depots,"),
            price=shaped("price", prices, (P,), "points,"),
            miles=numbers("miles", table, infinite=True),
            days=int(days),
            max_distance=None if max_distance in (None, np.inf) else float(max_distance or 0),
            orders=OrderProcess(shaped("mean_interval", orders.mean_interval, (P,), "points,"), orders.size),
            tariff=tariff,
            depot_ids=identifiers("depot_ids", depots, L),
            point_ids=identifiers("point_ids", points, P),
            coordinates=None if places is None else shaped("coordinates", places, (L + P, 2), "places, 2"),
            postal_codes=codes,
            circuity=None,
            defaults={},
        )
        vars(self).update(allowed=frozen(self._in_reach()))

    @classmethod
    def from_coordinates(
        cls,
        depot_coordinates: ArrayLike,
        point_coordinates: ArrayLike,
        fixed_cost: ArrayLike,
        *,
        circuity: float = CIRCUITY,
        **named: Any,
    ) -> Self:
        """Take miles as great circles times `circuity`. The other arguments are the constructor's."""
        check_nonnegative("circuity", circuity)
        depots = geography.coordinates("depot_coordinates", depot_coordinates)
        places = np.vstack([depots, geography.coordinates("point_coordinates", point_coordinates)])
        require_room(len(places))
        fixed = shaped("fixed_cost", numbers("fixed_cost", fixed_cost), (len(depots),), "depots,")
        miles = numbers("circuity", circuity) * geography.great_circle(places, places)
        problem = cls(fixed, miles=miles, coordinates=places, **named)
        vars(problem).update(circuity=float(circuity))
        return problem

    def _in_reach(self) -> Bools:
        miles = self.depot_miles
        near = miles <= (np.inf if self.max_distance is None else self.max_distance)
        np.put_along_axis(near, miles.argsort(axis=0, kind="stable")[:2], True, axis=0)
        return near & np.isfinite(miles)

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of depots and points."""
        return len(self.fixed_cost), len(self.price)

    @property
    def depot_miles(self) -> Floats:
        """(L, P) from each depot to each point."""
        return self.miles[: self.shape[0], self.shape[0] :]

    def sample(self, m: int, seed: Seed = 0) -> Floats:
        """Draw `m` scenarios of daily demand, (m, days, P). A larger sample begins with the smaller one."""
        check_whole("m", m, 1)
        if not isinstance(seed, np.random.SeedSequence | np.random.Generator):
            check_whole("seed", seed, 0)
        shape = (int(m), self.days, self.shape[1])
        size = self.days * (10.0 * m * shape[2] + 80 * (1 / self.orders.mean_interval).sum())
        require_memory(size, f"a sample of {m:,} scenarios of {self.days:,} days", "use fewer scenarios")
        rng, demand = np.random.default_rng(seed), np.empty(shape)
        for scenario in demand:
            scenario[:] = self.orders.draw(self.days, rng)
        return demand

    def sizes(self) -> str:
        return counted(depot=self.shape[0], point=self.shape[1], day=self.days)

    def infeasibility(self) -> str | None:
        if not len(cut_off := np.flatnonzero(~self.allowed.any(axis=0))):
            return None
        others = f" (nor {len(cut_off) - 1} more)" if len(cut_off) > 1 else ""
        return (
            f"no depot can serve point {self.point_ids[cut_off[0]]!r}{others}: every road to it is forbidden"
        )

    def simple_design(self) -> DepotDesign:
        """Serve each point from where its goods would come cheapest, in full trucks."""
        capacity, rate = self.tariff.trucks.T[:2]
        landed = self.unit_value[:, None] + (rate / capacity).min() * np.where(
            self.allowed, self.depot_miles, 0
        )
        return self.adopt(np.where(self.allowed, landed, np.inf).argmin(axis=0))

    def adopt(self, design: Any) -> DepotDesign:
        """Accept a design, or a (P,) array of depot positions."""
        if not isinstance(design, DepotDesign):
            design = DepotDesign(getattr(design, "assignment", design))
        depots, theirs = self.shape[0], design.depot_ids
        if len(theirs) < depots and theirs == identifiers("", None, len(theirs)):
            # A design without ids does not know of the closed depots at the end.
            theirs = identifiers("", None, depots)
        served = design.assignment[matched_ids("point", design.point_ids, self.point_ids)]
        served = np.argsort(matched_ids("depot", theirs, self.depot_ids))[served]
        if (wrong := ~self.allowed[served, np.arange(len(served))]).any():
            point = int(wrong.argmax())
            miles = self.depot_miles[served[point], point]
            in_km = self.annotations.distance_unit == "km"
            far = f"{miles * geography.KM_PER_MILE:.6g} km" if in_km else f"{miles:.6g} miles"
            why = "over a forbidden road" if miles == np.inf else f"{far} away, beyond max_distance"
            raise InputError(
                f"point {self.point_ids[point]!r} is served by depot {self.depot_ids[served[point]]!r}, {why}"
            )
        return DepotDesign(served, depot_ids=self.depot_ids, point_ids=self.point_ids)


def _counts(depots: int, points: int, places: int | None, depots_known: bool) -> tuple[int, int]:
    """The numbers of depots and points. One that only plain numbers describe follows from the miles."""
    if places is not None and points == 1 and depots_known:
        points = places - depots
    elif places is not None and not depots_known:
        depots = places - points
    if min(depots, points) < 1:
        raise InputError(
            f"a problem needs a depot and a point, and miles among them all; it has {depots} and {points}"
        )
    return depots, points
