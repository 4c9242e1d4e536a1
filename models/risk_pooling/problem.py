"""The risk-pooling network design problem."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, fields
from functools import reduce
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from netdesign.models.arrays import (
    Bools,
    Floats,
    Ints,
    as_floats,
    axis_length,
    check_flag,
    check_nonnegative,
    compact,
    frozen,
    identifiers,
    marked,
    numbers,
    shaped,
)
from netdesign.models.cost_functions import CostFunction, CostLike, Power, cost_function
from netdesign.models.errors import InputError
from netdesign.models.geography import coordinates, great_circle
from netdesign.models.protocols import Evaluation
from netdesign.models.risk_pooling import evaluation, parameters
from netdesign.models.risk_pooling.data import Origin, RiskPoolingData
from netdesign.models.risk_pooling.design import RiskPoolingDesign
from netdesign.models.risk_pooling.lane_costs import LaneCosts, once, require_room

PROBABILITY_TOLERANCE = 1e-6
"""How far from 1 the probabilities may sum: thirds and ninths typed to seven places pass."""


def _beyond_roots(problem: RiskPoolingData) -> str:
    for name in ("throughput_cost", "variance_cost"):
        f = getattr(problem, name)
        if not isinstance(f, Power) or (~np.isin(f.exponent, (0.5, 1)) & (f.k > 0)).any():
            return f"a {name} that is Sqrt or linear"
    return ""


@dataclass(frozen=True, eq=False, init=False, repr=False)
class RiskPoolingProblem(RiskPoolingData):
    """Open sites, then in each scenario serve each customer from one open site, at least expected cost::

        Σ_j f_j X_j + Σ_p P_p Σ_j [Σ_i u_pji μ_pi Y_pji + G_pj(Σ_i μ_pi Y_pji) + H_pj(Σ_i σ²_pi Y_pji)]

    A site that serves no one in a scenario pays neither G nor H there. Arrays broadcast to the shapes
    shown, for P scenarios, J sites and I customers, and none may be negative.

    Parameters
    ----------
    fixed_cost : (J,)
        f.
    unit_cost : (P, J, I)
        u, per unit of mean demand. `inf` forbids a lane. What the scenarios share is stored once.
    mean, variance : (P, I)
        μ and σ² of demand.
    probability : (P,)
        Equal if left out.
    throughput_cost, variance_cost
        G and H, with coefficients that broadcast to (P, J).
    self_service
        An open site serves its own customer in every scenario. That is the customer with the same
        id or, if no ids match, at the same position.
    shared_assignment
        One assignment for all scenarios.
    forced_open, forced_closed
        Sites, as a boolean mask, ids (text) or positions (integers).
    site_ids, customer_ids, scenario_ids
        Kept as text. Positions if left out.
    site_coordinates, customer_coordinates : (J, 2), (I, 2)
        Latitude and longitude in degrees, for maps.
    """

    GENERAL_SOLVER: ClassVar[str] = "branch-and-price"
    FEATURES: ClassVar[Mapping[str, Callable[[Any], object]]] = {
        "forced sites": lambda p: (p.forced_open | p.forced_closed).any(),
        "self-service": lambda p: p.self_service,
        "shared assignment": lambda p: p.shared_assignment,
        "any concave cost": _beyond_roots,
    }

    def __init__(
        self,
        fixed_cost: ArrayLike,
        unit_cost: ArrayLike | LaneCosts,
        mean: ArrayLike,
        variance: ArrayLike = 0.0,
        probability: ArrayLike | None = None,
        throughput_cost: CostLike = None,
        variance_cost: CostLike = None,
        self_service: bool = False,
        shared_assignment: bool = False,
        *,
        forced_open: ArrayLike = False,
        forced_closed: ArrayLike = False,
        site_ids: Iterable[object] | None = None,
        customer_ids: Iterable[object] | None = None,
        scenario_ids: Iterable[object] | None = None,
        site_coordinates: ArrayLike | None = None,
        customer_coordinates: ArrayLike | None = None,
    ) -> None:
        check_flag("self_service", self_service)
        check_flag("shared_assignment", shared_assignment)
        f, mu, var = numbers("fixed_cost", fixed_cost), numbers("mean", mean), numbers("variance", variance)
        u = unit_cost if isinstance(unit_cost, LaneCosts) else as_floats("unit_cost", unit_cost)
        chance = numbers("probability", 1.0 if probability is None else probability)
        G, H = getattr(throughput_cost, "shape", ()), getattr(variance_cost, "shape", ())
        P = axis_length((chance.shape, -1), (mu.shape, -2), (var.shape, -2), (u.shape, -3), (G, -2), (H, -2))
        J = axis_length((f.shape, -1), (u.shape, -2), (G, -1), (H, -1))
        n = axis_length((mu.shape, -1), (var.shape, -1), (u.shape, -1))
        if not P * J * n:
            raise InputError(f"a problem needs a scenario, a site and a customer; it has {P}, {J} and {n}")
        if isinstance(u, LaneCosts) and u.shape != (P, J, n):
            u = compact(u.whole())

        # The class is frozen, so attributes go straight into the instance's dictionary.
        vars(self).update(
            fixed_cost=shaped("fixed_cost", f, (J,), "sites,"),
            lanes=u if isinstance(u, LaneCosts) else LaneCosts.of(u, (P, J, n)),
            mean=shaped("mean", mu, (P, n), "scenarios, customers"),
            variance=shaped("variance", var, (P, n), "scenarios, customers"),
            probability=shaped(
                "probability", chance / P if probability is None else chance, (P,), "scenarios,"
            ),
            self_service=bool(self_service),
            shared_assignment=bool(shared_assignment),
            site_ids=identifiers("site_ids", site_ids, J),
            customer_ids=identifiers("customer_ids", customer_ids, n),
            scenario_ids=identifiers("scenario_ids", scenario_ids, P),
            defaults={"probability": "equal"} if probability is None and P > 1 else {},
            origin=None,
        )
        if abs((total := self.probability.sum()) - 1) > PROBABILITY_TOLERANCE:
            raise InputError(f"probability sums to {total:.8g} over the {P} scenarios; it must sum to 1")
        vars(self).update(
            throughput_cost=self._cost_function("throughput_cost", throughput_cost, self.mean),
            variance_cost=self._cost_function("variance_cost", variance_cost, self.variance),
            forced_open=marked("forced_open", forced_open, self.site_ids, "site"),
            forced_closed=marked("forced_closed", forced_closed, self.site_ids, "site"),
            site_coordinates=self._coordinates("site", site_coordinates, J),
            customer_coordinates=self._coordinates("customer", customer_coordinates, n),
            own_customer=frozen(self._own_customers(by_id=site_ids is not None and customer_ids is not None)),
        )
        if (both := self.forced_open & self.forced_closed).any():
            raise InputError(f"site {self.site_ids[both.argmax()]!r} is forced both open and closed")

    def _cost_function(self, name: str, given: CostLike, amounts: Floats) -> CostFunction:
        function = cost_function(name, given, amounts)
        at_zero = function(np.zeros(function.shape))
        if shaped(name, np.asarray(at_zero), self.shape[:2], "scenarios, sites").min() < 0:
            raise InputError(f"{name} is {at_zero.min():g} at zero; a cost must be at least 0")
        return function

    @staticmethod
    def _coordinates(kind: str, given: ArrayLike | None, count: int) -> Floats | None:
        name = f"{kind}_coordinates"
        return None if given is None else shaped(name, coordinates(name, given), (count, 2), f"{kind}s, 2")

    def _own_customers(self, by_id: bool) -> Ints:
        _, J, n = self.shape
        if not self.self_service:
            return np.full(J, -1)
        index = {name: i for i, name in enumerate(self.customer_ids)}
        if by_id and any(name in index for name in self.site_ids):
            return np.array([index.get(name, -1) for name in self.site_ids])
        if n != J:
            raise InputError(
                f"self_service cannot tell which of the {n} customers belongs to each of the {J} sites; "
                "give a site the same id as its customer"
            )
        return np.arange(J)

    @classmethod
    def from_parameters(
        cls,
        fixed_cost: ArrayLike,
        mean: ArrayLike,
        variance: ArrayLike,
        *,
        distance: ArrayLike | None = None,
        distance_unit: str | None = None,
        max_distance: float | None = None,
        **named: Any,
    ) -> Self:
        """Build the location and inventory model of Shu and Sun's equation (6) from its cost parameters.

        Parameters
        ----------
        distance : (P, J, I)
            d. If left out, great-circle distances between `site_coordinates` and `customer_coordinates`.
        distance_unit
            "miles" (the default) or "km", for great-circle distances.
        max_distance
            Longer lanes are forbidden.
        **named
            The constructor's other arguments, and these, each broadcast to (P, J): `transport_weight` β,
            `inventory_weight` θ, `holding_cost` h, `service_level` or `z`, `lead_time` L, `order_cost` F,
            `shipment_cost` g, `inbound_cost` a and `days_per_year` χ. Then u = χβ(d + a),
            G = √(2θhχ(F + βg))·√μ and H = θhz√L·√σ², unless `throughput_cost` or `variance_cost` is given.
        """
        own = {f.name for f in fields(cls) if f.init and not f.name.endswith("_cost")}
        options = {name: value for name, value in named.items() if name in own}
        functions = {name: named.pop(name) for name in parameters.FEEDS if name in named}
        given = parameters.checked({name: v for name, v in named.items() if name not in own}, functions)
        defaults = parameters.left_out(given, functions)
        if distance is not None:
            d = numbers("distance", distance, infinite=True)
            table = once(d) if d.ndim == 3 else d
        else:
            names = ("site_coordinates", "customer_coordinates")
            if any(options.get(name) is None for name in names):
                raise InputError("give distance, or both site_coordinates and customer_coordinates")
            sites, customers = (coordinates(name, options[name]) for name in names)
            require_room(len(sites) * len(customers))
            d, table = great_circle(sites, customers, distance_unit or "miles"), None
            defaults |= {} if distance_unit else {"distance_unit": "miles"}
        if max_distance is not None:
            check_nonnegative("max_distance", max_distance)
            d = np.where(d <= max_distance, d, np.inf)

        plain = cls(fixed_cost, d, mean, variance, **options)
        costs = parameters.coefficients(given, plain.lanes) | functions
        problem = cls(fixed_cost, mean=mean, variance=variance, **costs, **options)
        lengths = {"distance_unit": distance_unit, "max_distance": max_distance}
        recorded = given | {name: value for name, value in lengths.items() if value is not None}
        recorded |= {name: getattr(problem, name) for name in functions}
        vars(problem).update(defaults=problem.defaults | defaults, origin=Origin(recorded, table))
        return problem

    def changed(self, **changes: Any) -> Self:
        return super().changed(**{"unit_cost": self.lanes} | changes)

    def in_scenarios(self, chosen: Ints, **changes: Any) -> Self:
        """The problem with these scenarios, all equally likely, and with any other arguments replaced."""
        kept = {
            "unit_cost": self.lanes.in_scenarios(chosen),
            "mean": self.mean[chosen],
            "variance": self.variance[chosen],
            "probability": np.full(len(chosen), 1 / len(chosen)),
            "throughput_cost": self.throughput_cost.row(chosen, self.shape[:2]),
            "variance_cost": self.variance_cost.row(chosen, self.shape[:2]),
            "scenario_ids": None,
        }
        return self.changed(**kept | changes)

    def usable_sites(self) -> Bools:
        """(J,) the sites that can open: not forced closed, and able to reach their own customer."""
        sites, own = np.arange(self.shape[1]), self.own_customer
        reach = np.asarray(np.isfinite(self.lanes.table[:, sites, own]).all(axis=0))
        return ~self.forced_closed & (reach | (own < 0))

    def _usable_lanes(self) -> Iterator[Floats]:
        """(J, I) costs for each scenario, or for all at once. A shared assignment sees a lane's dearest."""
        usable, tables = self.usable_sites()[:, None], self.lanes.distinct()
        for table in [reduce(np.maximum, tables)] if self.shared_assignment else tables:
            yield np.where(usable, table, np.inf)

    def infeasibility(self) -> str | None:
        if (stuck := self.forced_open & ~self.usable_sites()).any():
            site = self.site_ids[stuck.argmax()]
            return (
                f"site {site!r} is forced open with self_service, but the lane to its customer is forbidden"
            )
        unreached = np.isinf([table.min(axis=0) for table in self._usable_lanes()])
        if not unreached.any():
            return None
        p, i = np.argwhere(unreached)[0]
        who = self.name_customer(p, i) if len(unreached) > 1 else f"customer {self.customer_ids[i]!r}"
        others = unreached.any(axis=0).sum() - 1
        return (
            f"no site can serve {who}{f' (nor {others} more)' if others else ''}: "
            "every lane to it is forbidden, beyond max_distance, or from a site that cannot open"
        )

    def simple_design(self) -> RiskPoolingDesign:
        """Serve everyone over the cheapest lane."""
        cheapest = [table.argmin(axis=0) for table in self._usable_lanes()]
        assignment = np.broadcast_to(cheapest, self.mean.shape).copy()
        opened = self.forced_open.copy()
        opened[assignment] = True
        owners = np.flatnonzero(opened & (self.own_customer >= 0))
        assignment[:, self.own_customer[owners]] = owners
        return self.adopt(RiskPoolingDesign(opened, assignment))

    def adopt(self, design: Any) -> RiskPoolingDesign:
        adopted = evaluation.aligned(self, design)
        evaluation.check(self, adopted)
        return adopted

    def evaluate(self, design: Any) -> Evaluation:
        return evaluation.costs(self, self.adopt(design))
