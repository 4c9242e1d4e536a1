"""A risk-pooling problem as the default solver reads it.

There are P assignments, each of which holds for S scenarios: one for each scenario, or under
`shared_assignment` one for all. A *row* is a customer in one assignment, p·I + i, and a *block* is a site in
one, j·P + p. Every cost is already multiplied by its scenario's weight.
"""

from typing import Any, NamedTuple

import numpy as np

from netdesign.engines.compiling.records import Records
from netdesign.models.arrays import Bools, Floats, Ints, dot, frozen
from netdesign.models.cost_functions import Sqrt
from netdesign.models.protocols import CLOSED, FREE, OPEN
from netdesign.models.risk_pooling import RiskPoolingProblem
from netdesign.models.risk_pooling.constraints import throughput_rate
from netdesign.models.risk_pooling.counts import Counts
from netdesign.models.risk_pooling.data import WHOLE_TOLERANCE
from netdesign.models.risk_pooling.design import UNSERVED
from netdesign.operations.demand import Demand
from netdesign.operations.risk_pooling.lanes import Lanes, stored_if_small
from netdesign.operations.risk_pooling.loads import fullest_loads
from netdesign.operations.whole_costs import are_whole
from netdesign.pricing.curves import Curves

NO_CUSTOMER = -1

LEEWAY = WHOLE_TOLERANCE / 2
"""A limit may be passed by half the tolerance of `evaluate`, so that no order of adding up can pass that."""

SUM_ROUNDING, HEADROOM = 1e-12, 1e-6
"""The shares by which the total demand is lowered, and the ceiling on costs raised, against rounding."""

SECANT = 0.9, 1.1
"""The slope of G or H at an amount is taken between these multiples of it."""


class Data(NamedTuple):
    """What kernels read of a network."""

    assignments: int
    customers: int
    fixed: Floats
    demand: Records[Demand]
    """(rows, S)."""
    g: Floats
    h: Floats
    """(blocks, S) rows of `Curves`."""
    capacity: Floats
    """(blocks, S)."""
    split: bool
    """Whether a row may be served in parts."""
    unserved: Floats
    """(rows,) the cost of going unserved."""
    own: Ints
    """(J,) the customer that an open site must serve, or NO_CUSTOMER."""
    own_cost: Floats
    """(blocks,) the cost of that lane."""
    covers: Bools
    """(J, I), or empty without coverage."""
    share: Floats
    """(rows,) of the expected demand; zeros without coverage."""
    allowance: float
    """The share that may go uncovered."""


class Network:
    """The `data`, the `lanes`, and what the searches need to know about them.

    `weight` says what each scenario's costs count for: its probability, unless given. Bounds hold for any
    weights of zero or more. Linear costs of stock become part of the lanes'.
    """

    def __init__(self, problem: RiskPoolingProblem, weight: Floats | None = None) -> None:
        if (unit := stored_if_small(problem.lanes)) is not problem.lanes:
            problem = problem.altered(lanes=unit)
        self.problem, self.weight = problem, problem.probability if weight is None else weight
        rate = throughput_rate(problem)
        self.linear = rate is not None
        if rate is not None and rate.any():
            unit = unit.plus(rate)
        self.lanes = Lanes(unit, self.weight[:, None] * problem.mean, problem.shared_assignment)
        self.shape = P, _, n = self.lanes.shape
        """The numbers of assignments, sites and customers."""
        self.rows, self.scenarios_each, self.counts = P * n, problem.shape[0] // P, Counts.of(problem)
        self.state = np.where(problem.usable_sites(), np.where(problem.forced_open, OPEN, FREE), CLOSED)
        """(J,) what the problem itself decides about each site."""

        functions = (Sqrt(0.0),) * 2 if self.linear else (problem.throughput_cost, problem.variance_cost)
        self._curves = [Curves(f, problem.shape[:2], self.weight[:, None]) for f in functions]
        self.calls_python = any(each.calls_python for each in self._curves)
        capacity = problem.capacity * (1 + LEEWAY)
        # A site that could hold everyone has no capacity to speak of.
        capacity = np.where(capacity >= problem.mean.sum(axis=1, keepdims=True), np.inf, capacity)
        self.capacitated = bool(np.isfinite(capacity).any())
        self.covering = bool(problem.coverage > 0 and (problem.probability[:, None] * problem.mean).any())
        self.data = self._data(capacity)
        self.row_size: Floats = self.data.demand.load.sum(axis=1)

        self.separable = P > 1 and not self.covering
        """Whether several assignments have only the open sites in common."""
        self.exactly_assigned = self.data.split or (self.linear and not self.capacitated)
        """Whether the best assignment to given sites takes no search."""
        self.needs_engine = self.data.split and (self.covering or self.scenarios_each > 1)
        """Whether that takes an LP, as more than one row of capacities ties the shares."""
        self.risk = problem.averse
        self.tilts = self.risk is not None and P > 1
        """Whether the relaxation shifts weight among the assignments. A shared one has only `weight`."""
        self.tied_by_risk = self.risk is not None and not self.separable
        """Whether what is best by `weight` for given sites may not be best under the risk."""
        self._scenarios: dict[int, Network] = {}
        self._measure_need(capacity)
        self._measure_costs()

    def _by_row(self, by_scenario: Floats) -> Floats:
        return by_scenario.reshape(self.shape[0], -1, self.shape[2]).swapaxes(1, 2).reshape(self.rows, -1)

    def _by_block(self, by_scenario: Floats) -> Floats:
        return by_scenario.swapaxes(0, 1).reshape(-1, self.scenarios_each, *by_scenario.shape[2:]).copy()

    def _data(self, capacity: Floats) -> Data:
        """numba compiles anew for each mix of layout and writability, so these never vary."""
        problem, (P, J, n), demand = self.problem, self.shape, Demand.array(self.rows, self.scenarios_each)
        demand.load[:], demand.variance[:] = self._by_row(problem.mean), self._by_row(problem.variance)
        must, expected = problem.must_serve(), problem.probability[:, None] * problem.mean
        unserved = self.weight[:, None] * problem.mean * np.where(must, 0.0, problem.unserved_cost)
        own_rows = problem.own_customer.clip(min=0)[:, None] + n * np.arange(P)
        covers: Any = problem.covers if self.covering else np.zeros((0, 0), np.bool_)
        return Data(
            assignments=P,
            customers=n,
            fixed=problem.fixed_cost.copy(),
            demand=demand,
            g=self._by_block(self._curves[0].rows),
            h=self._by_block(self._curves[1].rows),
            capacity=self._by_block(capacity),
            split=not problem.single_sourcing and (self.capacitated or self.covering),
            unserved=self._by_row(np.where(must, np.inf, unserved)).sum(axis=1),
            own=problem.own_customer.copy(),
            own_cost=self.lanes.at(own_rows.ravel(), np.arange(J).repeat(P)),
            covers=frozen(np.array(covers, order="C")),
            share=self._by_row(expected).sum(axis=1) * self.covering / (expected.sum() or 1),
            allowance=1 - problem.coverage + LEEWAY,
        )

    def _measure_need(self, capacity: Floats) -> None:
        """In the tightest scenario, the open sites' `size` must add up to the `need`."""
        needs = (self.problem.mean * self.problem.must_serve()).sum(axis=1)
        sizes = np.minimum(capacity, needs[:, None])
        p = (needs / np.maximum(sizes.sum(axis=1), np.finfo(float).tiny)).argmax()
        self.size, self.need = sizes[p], float(needs[p]) * (1 - SUM_ROUNDING) * self.capacitated
        if self.need and not self.data.split:
            self.size = fullest_loads(self.size, self.problem.mean[p, self.problem.must_serve()[p]])

    def _measure_costs(self) -> None:
        problem, data, (cheapest, self.dearest_lane) = self.problem, self.data, self.lanes.extremes()
        whole = self.linear and not data.split and are_whole(data.fixed) and are_whole(data.unserved)
        self.whole_costs = whole and self.risk is None and self.lanes.are_whole()
        """Whether some optimum costs a whole number, as does the best design with any set of sites."""
        self.cheapest: Floats = np.nan_to_num(np.minimum(cheapest, data.unserved), posinf=0)
        self.dearest: Floats = np.maximum(self.dearest_lane, np.nan_to_num(data.unserved, posinf=0))
        """(rows,) the least and the most that each can cost."""
        everyone = (
            v.sum(axis=1, keepdims=True) * np.ones(self.shape[1]) for v in (problem.mean, problem.variance)
        )
        stock = self._stock_cost(*everyone).reshape(self.shape[0], -1)
        total = data.fixed.sum() + self.objective(self.dearest) + self.objective(stock)
        self.ceiling = float(total) * (1 + HEADROOM) or 1.0
        """Every design costs less."""

    def objective(self, weighted: Floats) -> float:
        """What some weighted costs come to. They are in the order of the assignments, as many for each."""
        if self.risk is None or not self.tilts:
            return float(weighted.sum())
        if (totals := weighted.reshape(self.shape[0], -1).sum(axis=1)).max() == np.inf:
            return np.inf
        costs = np.divide(totals, self.weight, out=np.zeros(len(totals)), where=self.weight > 0)
        return self.risk.of(costs, self.weight)

    def cost_of(self, opened: Bools, served: Ints) -> float:
        """The `objective` of a design that serves each row whole, or not at all."""
        (P, J, _), rows = self.shape, np.flatnonzero(served > UNSERVED)
        stock = self.pools(rows, served[rows], np.ones(len(rows)))[1].reshape(J, P).sum(axis=0)
        paid = self.link_costs(served).reshape(P, -1).sum(axis=1)
        return float(self.data.fixed[opened].sum()) + self.objective(paid + stock)

    def check(self) -> None:
        """Raise what a Python cost function raised inside a kernel. Call it before trusting one."""
        for curves in self._curves:
            curves.check()

    def _stock_cost(self, load: Floats, variance: Floats) -> Floats:
        """G + H by scenario and site."""
        throughput, safety = self.problem.throughput_cost(load), self.problem.variance_cost(variance)
        return self.weight[:, None] * (throughput + safety)

    def pools(self, rows: Ints, sites: Ints, shares: Floats) -> tuple[Floats, Floats]:
        """If these sites serve such shares of these rows: the loads, (blocks, S), and each block's G + H."""
        (P, J, n), demand = self.shape, self.data.demand
        blocks = sites * P + rows // n
        load, variance = (
            np.array([np.bincount(blocks, amounts * shares, J * P) for amounts in each[rows].T], float).T
            for each in (demand.load, demand.variance)
        )
        stock = self._stock_cost(load.reshape(J, -1).T, variance.reshape(J, -1).T) * (not self.linear)
        return load, self._by_block(stock).sum(axis=1)

    def costs(self, p: int, sites: Ints) -> Floats:
        """(sites + 1, I) the lanes' costs in assignment p with these sites open, and last going unserved."""
        n, own = self.shape[2], self.data.own[sites]
        costs = np.empty((len(sites) + 1, n))
        self.lanes.from_sites(p, sites, costs[:-1])
        costs[-1] = self.data.unserved[p * n :][:n]
        if len(owners := np.flatnonzero(own != NO_CUSTOMER)):
            kept, costs[:, own[owners]] = costs[owners, own[owners]], np.inf
            costs[owners, own[owners]] = kept
        return costs

    def nearest(self, sites: Ints) -> tuple[Ints, Floats]:
        """(rows,) each one's cheapest choice with these sites open, which may be UNSERVED, and its cost."""
        (served, costs), (P, _, n) = self.lanes.nearest(sites), self.shape
        served, costs = (
            np.where(costs <= self.data.unserved, served, UNSERVED),
            np.minimum(costs, self.data.unserved),
        )
        if len(owners := sites[self.data.own[sites] != NO_CUSTOMER]):
            rows = self.data.own[owners, None] + n * np.arange(P)
            served[rows], costs[rows] = owners[:, None], self.data.own_cost.reshape(-1, P)[owners]
        return served, costs

    def link_costs(self, served: Ints) -> Floats:
        """(rows,) what each pays at its site, or else for going unserved."""
        costs = self.data.unserved.copy()
        if len(rows := np.flatnonzero(served > UNSERVED)):
            costs[rows] = self.lanes.at(rows, served[rows])
        return costs

    def scenario(self, p: int) -> "Network":
        """One of a `separable` network's scenarios, with its sites paid for and chosen elsewhere."""
        if p not in self._scenarios:
            free: Any = {
                "fixed_cost": np.zeros(self.shape[1]),
                "min_open": 0,
                "max_open": None,
                "group_limits": None,
            }
            self._scenarios[p] = Network(self.problem.in_scenarios(np.array([p]), coverage=0.0, **free))
        return self._scenarios[p]

    def averaged(self) -> "Network":
        """One scenario with the weighted demand. In all else it is like the weightiest."""
        problem, first = self.problem, np.array([self.weight.argmax()])
        mean, variance = (dot(self.weight, each) for each in (problem.mean, problem.variance))
        return Network(problem.in_scenarios(first, mean=mean, variance=variance))
