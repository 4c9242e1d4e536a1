"""What the interactive map shows of a supply network: all of it, or one period, product or scenario."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from netdesign.models.arrays import Bools, Floats
from netdesign.models.result import Result
from netdesign.models.risk_pooling.design import Links
from netdesign.models.supply_network import SupplyNetworkProblem
from netdesign.models.supply_network.design import NO_SIZE, Shipments
from netdesign.models.supply_network.kinds import site_kinds
from netdesign.models.supply_network.totals import Totals, add_up
from netdesign.models.supply_network.tracing import delivered_costs
from netdesign.models.wording import in_unit, listed, percent, unit_of
from netdesign.report.markup import MOST_ROWS
from netdesign.report.scenes import OTHER_DATA, Scene, Trunk, View
from netdesign.report.supply_network.sections import SupplySections, about_flows


class Case(NamedTuple):
    """A position along the axis "period", "product" or "scenario"."""

    axis: str
    position: int


def _cases(problem: SupplyNetworkProblem) -> list[Case]:
    sizes = {axis: len(getattr(problem, f"{axis}_ids")) for axis in ("period", "product", "scenario")}
    return [Case(axis, k) for axis, size in sizes.items() if size > 1 for k in range(size)]


class _Flows:
    """In a case, or with None in all of them: over all periods and products, and in expectation."""

    def __init__(self, problem: SupplyNetworkProblem, totals: Totals, currency: str) -> None:
        self._problem, self._totals, self._currency = problem, totals, currency
        (_, _, self._sites, self._customers, _), out = problem.arrays.shape, totals.design.delivered
        self._unit_cost = sum(cost for part, cost in delivered_costs(totals).items() if part != "fixed")
        self.lanes, self._lane = np.unique(
            out.origin * self._customers + out.destination, return_inverse=True
        )

    def _factors(self, case: Case | None) -> dict[str, Floats]:
        T, _, _, _, K = self._problem.arrays.shape
        factors = {"period": np.ones(T), "scenario": self._problem.arrays.probability, "product": np.ones(K)}
        if case is not None:
            factors[case.axis] = 1.0 * (np.arange(len(factors[case.axis])) == case.position)
        return factors

    def _units(self, moved: Shipments, case: Case | None) -> Floats:
        factors = [factor[getattr(moved, axis)] for axis, factor in self._factors(case).items()]
        return np.asarray(moved.quantity * np.prod(factors, axis=0))

    def demand(self, case: Case | None) -> Floats:
        return np.asarray(
            np.einsum("tpik,t,p,k->i", self._problem.arrays.demand.mean, *self._factors(case).values())
        )

    def delivered(self, case: Case | None) -> Floats:
        """On each of the `lanes`."""
        return add_up(self.lanes.shape, (self._lane,), self._units(self._totals.design.delivered, case))

    def distances(self) -> Floats | None:
        """Of each lane. None unless all have one, which is the same for all products."""
        lengths = np.zeros(len(self.lanes))
        lengths[self._lane] = self._totals.distance
        return lengths if np.array_equal(lengths[self._lane], self._totals.distance) else None

    def trunks(self, case: Case | None) -> list[Trunk]:
        moved = self._totals.design.transferred
        pairs, pair = np.unique(moved.origin * self._sites + moved.destination, return_inverse=True)
        flows = add_up(pairs.shape, (pair,), self._units(moved, case))
        return [
            (*divmod(int(key), self._sites), float(flow))
            for key, flow in zip(pairs, flows, strict=True)
            if flow
        ]

    def _site_figures(self, case: Case | None, opened: Bools) -> dict[str, list[str]]:
        problem, totals, (t, p, _) = (
            self._problem,
            self._totals,
            (f > 0 for f in self._factors(case).values()),
        )
        design, sites, load = totals.design, np.flatnonzero(opened), totals.throughput[t][:, p]
        capacity = totals.capacity[t][:, None]
        use = np.divide(load, capacity, out=np.zeros(load.shape), where=capacity > 0).max(axis=(0, 1))
        limited = (np.isfinite(capacity[:, 0]) & design.open[t]).sum(axis=0) > 0
        heading = "capacity used" + " by all products" * (case is not None and case.axis == "product")
        figures = {
            heading + ", at most" * (load[..., 0].size > 1): [
                percent(use[j]) * int(limited[j]) for j in sites
            ]
        }
        figures["size"] = [
            listed([problem.size_ids[z] for z in dict.fromkeys(design.size[t, j].tolist()) if z != NO_SIZE])
            for j in sites
        ]
        figures["open in"] = [
            ""
            if design.open[:, j].all()
            else listed(np.compress(design.open[:, j], problem.period_ids).tolist())
            for j in sites
        ]
        return figures

    def view(self, case: Case | None) -> View:
        design, opened = self._totals.design, self._totals.design.ever_open
        units, where = self._units(design.delivered, case), (design.delivered.destination,)
        served, cost = (add_up((self._customers,), where, each) for each in (units, units * self._unit_cost))
        unit_cost = np.divide(cost, served, out=np.full(len(cost), np.nan), where=served > 0)
        now = design.open[case.position] if case is not None and case.axis == "period" else opened
        return View(
            "" if case is None else case.axis,
            np.flatnonzero(opened & ~now).tolist(),
            self._site_figures(case, opened),
            {in_unit("unit cost before fixed costs", self._currency): unit_cost},
        )


def _parts(
    problem: SupplyNetworkProblem, result: Result, cases: list[Case], most: int
) -> Callable[[int], dict[str, str]]:
    split = cache(SupplySections(result, most).findings.split)

    def parts(k: int) -> dict[str, str]:
        if not cases or (case := cases[k]).axis == "scenario":
            return {}
        return about_flows(split(case.axis)(getattr(problem, f"{case.axis}_ids")[case.position]))

    return parts


def scene(problem: SupplyNetworkProblem, result: Result, most: int = MOST_ROWS) -> Scene | None:
    if problem.site_coordinates is None or problem.customer_coordinates is None:
        return None
    found, naming, cases = problem.evaluate(result.design), result.annotations, _cases(problem)
    flows, every = _Flows(problem, found.totals, naming.currency), list[Case | None](cases) or [None]
    demand, delivered = (
        np.array([flows.demand(c) for c in every]),
        np.array([flows.delivered(c) for c in every]),
    )
    (case, lane), distances = np.nonzero(delivered), flows.distances()
    site, customer = np.divmod(flows.lanes[lane], len(problem.customer_ids))
    # The cases of any one axis add up to the whole.
    axes = np.array([each.axis for each in cases] or [""])
    weights = problem.arrays.probability if axes[0] == "scenario" else 1.0 * (axes == axes[0])
    single, agrees = (
        len(set(axes)) == 1,
        np.isclose(found.objective, result.objective or 0.0, rtol=1e-6, atol=0),
    )
    sizes = demand.sum(axis=1)
    return Scene(
        naming.labels("site", problem.site_ids) + naming.labels("customer", problem.customer_ids),
        site_kinds(problem.tiers.tolist()) + ["customer"] * len(problem.customer_ids),
        np.vstack([problem.site_coordinates, problem.customer_coordinates]),
        found.totals.design.ever_open,
        Links(case, site, customer, delivered[case, lane] / demand[case, customer]),
        demand,
        weights=weights,
        cases=[naming.labels(axis, [getattr(problem, f"{axis}_ids")[k]])[0] for axis, k in cases],
        case_noun=str(axes[0]) if single else "view",
        ranking=sizes + sizes.max() * (2 * (axes == "period") + (axes == "product")),
        ranked="largest" if single else "main",
        distance=None if distances is None else distances[lane],
        unit=unit_of(result.details) or problem.distance_unit,
        trunks=flows.trunks(None),
        planar=not problem.geographic,
        case_trunks=[flows.trunks(each) for each in cases],
        flow_noun="units shipped",
        parts=_parts(problem, result, cases, most) if agrees else None,
        remark="" if agrees else OTHER_DATA,
        views=lambda k: flows.view(None if k is None else cases[k]),
    )
