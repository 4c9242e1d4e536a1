"""The risk-pooling network design problem."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from netdesign.models.arrays import (
    Floats,
    Ints,
    as_floats,
    axis_length,
    check_flag,
    check_nonnegative,
    frozen,
    identifiers,
    marked,
    numbers,
    shaped,
)
from netdesign.models.conditions import Conditions
from netdesign.models.cost_functions import CostLike, Power, site_cost
from netdesign.models.errors import InputError
from netdesign.models.geography import check_circuity, coordinates
from netdesign.models.limits import check_probability
from netdesign.models.protocols import Evaluation, counted
from netdesign.models.risk import CVaR, checked_risk, risk_from
from netdesign.models.risk_pooling import compliance, constraints, evaluation, feasibility, parameters
from netdesign.models.risk_pooling.conditions import conditions
from netdesign.models.risk_pooling.constraints import CONSTRAINTS, GroupLimits
from netdesign.models.risk_pooling.data import AXES, Origin, RiskPoolingData
from netdesign.models.risk_pooling.design import RiskPoolingDesign
from netdesign.models.risk_pooling.greedy import greedy_design
from netdesign.models.risk_pooling.lane_costs import ALL, Distances, LaneCosts, once
from netdesign.models.risk_pooling.lane_tables import LaneTable, SparseLike, as_table, on_globe

LIMITS = {"forced_open", "forced_closed", "min_open", "max_open", "capacity", "group_limits", "coverage"}
"""A copy that differs only in these was built from the same parameters."""

UNSERVED_NOTE = (
    "unserved_cost is paid once for each unit of mean demand, and is not multiplied by days_per_year as "
    "transport is; if yours is the cost of one lost unit, give it times days_per_year"
)


def _not_worth_serving(problem: RiskPoolingData) -> list[str]:
    """A note for one who wants the most demand within a distance, and still pays for each mile."""
    cheapest = problem.lanes.cheapest()
    dropped = (problem.unserved_cost < cheapest) & (cheapest < np.inf) & (problem.mean > 0)
    count = int(dropped.any(axis=0).sum())
    return [
        f"for {counted(customer=count)} within reach, unserved_cost is less than even the cheapest lane "
        "costs, so no site would serve them. For maximal covering, set transport_weight=0"
    ] * bool(count)


def _unit_costs(given: Any) -> LaneCosts | LaneTable | Floats:
    if isinstance(given, LaneCosts):
        return given
    return as_table("unit_cost", given) or as_floats("unit_cost", given)


def _by_road(options: Mapping[str, Any], unit: str, circuity: float | None) -> Floats | LaneTable:
    names = ("site_coordinates", "customer_coordinates")
    if any(options.get(name) is None for name in names):
        raise InputError("give distance, or both site_coordinates and customer_coordinates")
    sites, customers = (coordinates(name, options[name]) for name in names)
    check_circuity(circuity := 1.0 if circuity is None else circuity)
    return on_globe(sites, customers, unit, circuity)


def _needs_square_roots(problem: RiskPoolingData) -> str:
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
        f. With `min_open` or `max_open`, None stands for 0.
    unit_cost : (P, J, I)
        u, per unit of mean demand. `inf` forbids a lane. What the scenarios share is stored once.
        In a `scipy.sparse` array, or a list with one for each scenario, the lanes that are not stored are
        forbidden. It stays sparse. `PlaneDistances` stores no lane at all.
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
    capacity : (P, J)
        The most mean demand that a site may serve. Unlimited if left out, or `inf`.
    single_sourcing
        False lets several sites share a customer. H must then be zero, and G zero or linear.
    min_open, max_open
        Limits on the number of open sites, forced ones included.
    site_groups : (J,)
        Each site's group, kept as text, or None.
    group_limits
        ``{group: (least, most)}`` open sites; `most` may be None.
    unserved_cost : (P, I)
        For each unit of mean demand that no site serves. If left out, or `inf`, a customer must be served.
    covers : (J, I) bool
    coverage
        At least this share of the expected demand is served by a site that `covers` its customer.
    risk
        A `CVaR` of the scenarios' costs, to be minimised in place of their mean.
    """

    GENERAL_SOLVER: ClassVar[str] = "branch-and-price"
    FEATURES: ClassVar[Mapping[str, Callable[[Any], object]]] = {
        "forced sites": lambda p: (p.forced_open | p.forced_closed).any(),
        "self-service": lambda p: p.self_service,
        "shared assignment": lambda p: p.shared_assignment,
        "any concave cost": _needs_square_roots,
        **CONSTRAINTS,
        "risk": lambda p: p.averse,
    }
    OPT_IN: ClassVar[frozenset[str]] = frozenset({*CONSTRAINTS, "risk"})

    def __init__(
        self,
        fixed_cost: ArrayLike | None,
        unit_cost: ArrayLike | LaneCosts | LaneTable | SparseLike,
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
        capacity: ArrayLike | None = None,
        single_sourcing: bool = True,
        min_open: int = 0,
        max_open: int | None = None,
        site_groups: Iterable[object] | None = None,
        group_limits: GroupLimits | None = None,
        unserved_cost: ArrayLike | None = None,
        covers: ArrayLike | None = None,
        coverage: float = 0.0,
        risk: CVaR | None = None,
    ) -> None:
        defaults: dict[str, Any] = {}
        if fixed_cost is None and (min_open or max_open is not None):
            fixed_cost = defaults["fixed_cost"] = 0.0
        check_flag("self_service", self_service)
        check_flag("shared_assignment", shared_assignment)
        f = numbers("fixed_cost", cast(ArrayLike, fixed_cost))
        mu, var = numbers("mean", mean), numbers("variance", variance)
        u = _unit_costs(unit_cost)
        chance = numbers("probability", 1.0 if probability is None else probability)
        G, H = getattr(throughput_cost, "shape", ()), getattr(variance_cost, "shape", ())
        room, lost = (
            () if given is None else as_floats(name, given).shape
            for name, given in (("capacity", capacity), ("unserved_cost", unserved_cost))
        )
        by_scenario = ((shape, -2) for shape in (G, H, room, lost))
        P = axis_length((chance.shape, -1), (mu.shape, -2), (var.shape, -2), (u.shape, -3), *by_scenario)
        J = axis_length((f.shape, -1), (u.shape, -2), (G, -1), (H, -1), (room, -1))
        n = axis_length((mu.shape, -1), (var.shape, -1), (u.shape, -1), (lost, -1))
        if not P * J * n:
            raise InputError(f"a problem needs a scenario, a site and a customer; it has {P}, {J} and {n}")
        if isinstance(u, LaneCosts) and u.shape != (P, J, n):
            u = u.broadcast((P, J, n))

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
            defaults=defaults,
            origin=None,
            risk=checked_risk(risk),
        )
        limits = min_open, max_open, site_groups, group_limits, unserved_cost, covers, coverage
        vars(self).update(constraints.checked((P, J, n), capacity, single_sourcing, *limits))
        defaults |= {"probability": "equal"} if probability is None and P > 1 else {}
        defaults |= {"group_limits": "none"} if site_groups is not None and not group_limits else {}
        check_probability(self.probability)
        vars(self).update(
            throughput_cost=site_cost("throughput_cost", throughput_cost, self.mean, (P, J)),
            variance_cost=site_cost("variance_cost", variance_cost, self.variance, (P, J)),
            forced_open=marked("forced_open", forced_open, self.site_ids, "site"),
            forced_closed=marked("forced_closed", forced_closed, self.site_ids, "site"),
            site_coordinates=self._coordinates("site", site_coordinates, J),
            customer_coordinates=self._coordinates("customer", customer_coordinates, n),
            own_customer=frozen(self._own_customers(by_id=site_ids is not None and customer_ids is not None)),
        )
        if (both := self.forced_open & self.forced_closed).any():
            raise InputError(f"site {self.site_ids[both.argmax()]!r} is forced both open and closed")
        constraints.check_split(self)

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
        fixed_cost: ArrayLike | None,
        mean: ArrayLike,
        variance: ArrayLike,
        *,
        distance: ArrayLike | LaneTable | SparseLike | None = None,
        distance_unit: str | None = None,
        max_distance: float | None = None,
        coverage_distance: float | None = None,
        circuity: float | None = None,
        **named: Any,
    ) -> Self:
        """Build the location and inventory model of Shu and Sun's equation (6) from its cost parameters.

        Parameters
        ----------
        distance : (P, J, I)
            d, in any form that `unit_cost` takes. If left out, great-circle distances between
            `site_coordinates` and `customer_coordinates`. Where those are many, none is stored.
        distance_unit
            "miles" (the default) or "km", for great-circle distances.
        max_distance
            Longer lanes are forbidden.
        coverage_distance
            In place of `covers`: a site covers the customers within this distance.
        circuity
            Road distance for each unit of great circle, 1 by default. The two limits are on road distance.
        **named
            The constructor's other arguments, and these, each broadcast to (P, J): `transport_weight` β,
            `inventory_weight` θ, `holding_cost` h, `service_level` or `z`, `lead_time` L, `order_cost` F,
            `shipment_cost` g, `inbound_cost` a, `handling_cost` v and `days_per_year` χ. Then
            u = χ(β(d + a) + v), G = √(2θhχ(F + βg))·√μ and H = θhz√L·√σ², unless `throughput_cost`
            or `variance_cost` is given.
        """
        named |= risk_from(named)
        own = {f.name for f in fields(cls) if f.init} - {"fixed_cost", "unit_cost", *parameters.FEEDS}
        options = {name: value for name, value in named.items() if name in own}
        functions = {name: named.pop(name) for name in parameters.FEEDS if name in named}
        given = parameters.checked({name: v for name, v in named.items() if name not in own}, functions)
        defaults = parameters.left_out(given, functions)
        d: Floats | LaneTable
        if distance is not None:
            if circuity is not None:
                raise InputError("circuity has no effect with distance given; leave one of them out")
            d = as_table("distance", distance) or numbers("distance", cast(Any, distance), infinite=True)
            table = once(d) if isinstance(d, np.ndarray) and d.ndim == 3 else d
        else:
            d, table = _by_road(options, distance_unit or "miles", circuity), None
            defaults |= {} if distance_unit else {"distance_unit": "miles"}
        if coverage_distance is not None:
            options["covers"] = constraints.within(d, coverage_distance, options.get("covers"))
        if max_distance is not None:
            check_nonnegative("max_distance", max_distance)
            d = d.within(max_distance) if isinstance(d, LaneTable) else np.where(d <= max_distance, d, np.inf)

        plain = cls(fixed_cost, d, mean, variance, **options)
        del d
        costs = parameters.coefficients(given, plain.lanes) | functions
        problem = cls(fixed_cost, mean=mean, variance=variance, **costs, **options)
        lengths = {"distance_unit": distance_unit, "max_distance": max_distance}
        lengths |= {"coverage_distance": coverage_distance, "circuity": circuity}
        recorded = given | {name: value for name, value in lengths.items() if value is not None}
        recorded |= {name: getattr(problem, name) for name in functions}
        vars(problem).update(defaults=problem.defaults | defaults, origin=Origin(recorded, table))
        unit = distance_unit or "miles" * (table is None)
        vars(problem).update(distances=Distances(unit, float(circuity or 1), table))
        if problem.prices_unserved:
            notes = [UNSERVED_NOTE] * bool(np.any(given.get("days_per_year", 1) != 1))
            notes += _not_worth_serving(problem) if max_distance is not None else []
            vars(problem).update(notes=tuple(notes))
        return problem

    def changed(self, **changes: Any) -> Self:
        """A copy with some of the constructor's arguments replaced, or `risk_level` or `risk_weight`."""
        changes |= risk_from(changes, self.risk)
        copy = super().changed(**{"unit_cost": self.lanes} | changes)
        if copy.site_ids == self.site_ids and self.site_aliases:
            vars(copy).update(site_aliases=self.site_aliases)
        if copy.shape[1:] == self.shape[1:] and not (self.distances.by_scenario and "unit_cost" in changes):
            vars(copy).update(distances=self.distances)
        # Any other copy stays as the first release made it, by which a comparison finds its records.
        later = copy.constrained or self.site_aliases or "risk" in changes or self.risk
        if changes.keys() <= {*LIMITS, "risk"} and later:
            kept = {name: value for name, value in self.defaults.items() if name not in changes}
            vars(copy).update(origin=self.origin, defaults=kept | copy.defaults)
        return copy

    def in_scenarios(self, chosen: Ints, **changes: Any) -> Self:
        """The problem with these scenarios, all equally likely, and with any other arguments replaced."""
        alike = {"probability": np.full(len(chosen), 1 / len(chosen)), "scenario_ids": None}
        return self._part({"scenario": chosen}, alike | changes)

    def subproblem(self, sites: Ints, customers: Ints, **changes: Any) -> Self:
        """The problem with the sites and customers at these positions, and with any arguments replaced.

        Limits on the open sites and on coverage stay as they are, but for the upper limit of a group that has
        no site left. Under `self_service`, a site whose customer is left out need serve no one.
        """
        sites, customers = np.asarray(sites, np.int64), np.asarray(customers, np.int64)
        place = np.full(self.shape[2] + 1, -1)
        place[customers] = np.arange(len(customers))
        own = place[self.own_customer[sites]]
        left = {self.site_groups[j] for j in sites} if self.site_groups else set()
        kept = {
            "group_limits": {
                name: pair for name, pair in self.group_limits.items() if name in left or pair[0]
            },
            "self_service": bool((own >= 0).any()),
        }
        part = self._part({"site": sites, "customer": customers}, kept | changes)
        if "self_service" not in changes and (part.own_customer != own).any():
            raise InputError(
                "self_service would pair other sites and customers; give a site its customer's id"
            )
        return part.altered(distances=self.distances.subset(sites, customers))

    def _part(self, chosen: Mapping[str, Ints], changes: dict[str, Any]) -> Self:
        """Keep the `chosen` positions along some `AXES`, in every argument that `changes` does not give."""
        names = (each.name for each in fields(RiskPoolingData) if each.init and each.name not in changes)
        cut = {name: self._cut(name, chosen) for name in names if chosen.keys() & AXES[name]}
        return self.changed(**cut | changes)

    def _cut(self, name: str, chosen: Mapping[str, Ints]) -> Any:
        if name == "unit_cost":
            lanes = self.lanes.in_scenarios(chosen["scenario"]) if "scenario" in chosen else self.lanes
            return lanes.subset(chosen["site"], chosen["customer"]) if "site" in chosen else lanes
        value, index = getattr(self, name), tuple(chosen.get(axis, ALL) for axis in AXES[name])
        if value is None:
            return None
        if isinstance(value, tuple):
            return [value[k] for k in chosen[AXES[name][0]]]
        if not isinstance(value, np.ndarray):
            return value.row(index, self.shape[:2])
        for axis, positions in enumerate(index):
            value = value[(*[ALL] * axis, positions)]
        return value

    def infeasibility(self) -> str | None:
        return next(feasibility.reasons(self), None)

    def explain_infeasible(self) -> str:
        return feasibility.after_search(self)

    def simple_design(self) -> RiskPoolingDesign | None:
        """Serve everyone over the cheapest lane that has room. Under constraints that may give no design."""
        return greedy_design(self)

    def constraints_in_force(self) -> dict[str, str]:
        return compliance.limits(self)

    def conditions(self) -> Conditions:
        return conditions(self)

    def more_tables(self) -> list[str]:
        has = {"unserved": self.prices_unserved, "compliance": self.constraints_in_force(), "risk": self.risk}
        return [name for name, present in has.items() if present]

    def without_limits(self) -> Self:
        unlimited = constraints.checked(self.shape)
        lifted = ("capacity", "min_open", "max_open", "group_limits", "coverage")
        return self.altered(single_sourcing=False, **{name: unlimited[name] for name in lifted})

    def breaches(self, design: Any) -> list[str]:
        own = evaluation.aligned(self, design)
        links = own.links()
        split = np.unique(links.customer[links.share < 1]).tolist() if self.single_sourcing else []
        return list(evaluation.breaches(self, own)) + [
            f"customer {self.customer_ids[i]!r} is served by several sites, against single_sourcing"
            for i in split
        ]

    def adopt(self, design: Any) -> RiskPoolingDesign:
        adopted = evaluation.aligned(self, design)
        evaluation.check(self, adopted)
        return adopted

    def evaluate(self, design: Any) -> Evaluation:
        return evaluation.costs(self, self.adopt(design))
