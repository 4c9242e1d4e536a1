"""A risk-pooling problem's constraints as the plain arrays that kernels read."""

import math
from typing import NamedTuple

import numpy as np

from netdesign.models.arrays import Bools, Floats, Ints, compact, dot, frozen
from netdesign.models.cost_functions import Sqrt
from netdesign.models.risk_pooling import RiskPoolingProblem
from netdesign.models.risk_pooling.constraints import throughput_rate
from netdesign.models.risk_pooling.counts import Counts
from netdesign.models.risk_pooling.data import WHOLE_TOLERANCE
from netdesign.models.risk_pooling.lane_costs import LaneCosts
from netdesign.operations.risk_pooling.network import Network
from netdesign.operations.risk_pooling.shortlist import Shortlist

WHOLE_COST = 1e-11
"""A cost within this share of a whole number is one: a whole cost was divided by a demand, and multiplied."""


class Limits(NamedTuple):
    """A row is a customer in one assignment, p·I + i, and a block a site in one, j·P + p. See `Arrays`."""

    amounts: Floats
    """(rows, 2S) those of `Arrays`."""
    capacity: Floats
    """(blocks, S) with half the tolerance of `evaluate`, so that no order of adding up can pass that."""
    unserved: Floats
    """(rows,) the expected cost of going unserved."""
    covers: Bools
    """(J, I), or empty without coverage."""
    share: Floats
    """(rows,) of the expected demand; zeros without coverage."""
    allowance: float
    """The share that may go uncovered."""
    split: bool


class Quota(NamedTuple):
    """Which sets of sites may open: those of `Counts`, and whose `size` adds up to what they `need`."""

    group: Ints
    least: Ints
    most: Ints
    size: Floats
    need: float


class ConstrainedNetwork(Network):
    """A `Network` with its `limits` and `quota`. Linear costs of stock become part of the lanes'."""

    def __init__(self, problem: RiskPoolingProblem) -> None:
        rate = throughput_rate(problem)
        self.linear = rate is not None
        super().__init__(problem if rate is None else _without_stock(problem, rate), sort=False)
        self.problem, (A, J, n) = problem, self.shape
        self.rows, self.counts = A * n, Counts.of(problem)
        weights, must = problem.probability[:, None] * problem.mean, problem.must_serve()
        unserved = np.where(must, np.inf, weights * np.where(must, 0.0, problem.unserved_cost))
        capacity = problem.capacity * (1 + WHOLE_TOLERANCE / 2)
        # A site that could hold everyone has no capacity to speak of.
        capacity = np.where(capacity >= problem.mean.sum(axis=1, keepdims=True), np.inf, capacity)
        self.capacitated = bool(np.isfinite(capacity).any())
        self.covering = bool(problem.coverage > 0 and weights.any())
        covers = (
            problem.covers if self.covering and problem.covers is not None else np.zeros((0, 0), np.bool_)
        )
        self.limits = Limits(
            amounts=self.arrays.amounts.reshape(self.rows, -1),
            capacity=capacity.T.reshape(J * A, -1).copy(),
            unserved=unserved.reshape(A, -1, n).sum(axis=1).ravel(),
            covers=frozen(np.array(covers, order="C")),
            share=weights.reshape(A, -1, n).sum(axis=1).ravel() * self.covering / (weights.sum() or 1),
            allowance=1 - problem.coverage + WHOLE_TOLERANCE / 2,
            split=not problem.single_sourcing and (self.capacitated or self.covering),
        )
        needs = (problem.mean * must).sum(axis=1)
        sizes = np.minimum(capacity, needs[:, None])
        p = (needs / np.maximum(sizes.sum(axis=1), np.finfo(float).tiny)).argmax()
        self.quota = Quota(*self.counts, sizes[p], float(needs[p]) * (1 - 1e-12) * self.capacitated)
        self.separable = A > 1 and not self.covering
        """Whether several assignments have only the open sites in common."""
        self.exactly_assigned = self.limits.split or (self.linear and not self.capacitated)
        """Whether the best assignment to given sites takes no search."""
        self.needs_engine = self.limits.split and (self.covering or self.limits.capacity.shape[1] > 1)
        """Whether that takes an LP, as more than one row of capacities ties the shares."""
        self.shortlist: Shortlist | None = None
        self._scenarios: dict[int, ConstrainedNetwork] = {}
        self._measure_costs()

    def scenario(self, p: int) -> "ConstrainedNetwork":
        """One of a `separable` network's scenarios, with its sites paid for and chosen elsewhere."""
        if p not in self._scenarios:
            free = {
                "fixed_cost": np.zeros(self.shape[1]),
                "min_open": 0,
                "max_open": None,
                "group_limits": None,
            }
            problem = self.problem.in_scenarios(np.array([p]), coverage=0.0, **free)
            self._scenarios[p] = ConstrainedNetwork(problem)
        return self._scenarios[p]

    def _measure_costs(self) -> None:
        net, problem, J = self.arrays, self.problem, self.shape[1]
        whole = self.linear and not self.limits.split
        whole = whole and _whole(net.fixed) and _whole(self.limits.unserved)
        cheapest, dearest = np.empty((2, *net.weight.shape))
        for p, weight in enumerate(net.weight):
            unit = self.lanes.table[p % len(self.lanes.table)] if self.lanes.plain else self.lanes[p]
            if p == 0 or not self.lanes.plain or len(self.lanes.table) > 1:
                least, most = unit.min(axis=0), unit.max(axis=0, where=unit < np.inf, initial=0)
            cheapest[p] = np.where(least < np.inf, np.nan_to_num(least, posinf=0) * weight, np.inf)
            dearest[p] = most * weight
            for part in np.array_split(unit, J // 64 + 1) if whole else ():
                whole = whole and _whole(np.nan_to_num(part, posinf=0) * weight)
        self.whole_costs = whole
        """Whether some optimum costs a whole number, as does the best design with any set of sites."""
        unserved = self.limits.unserved
        self.cheapest: Floats = np.nan_to_num(np.minimum(cheapest.ravel(), unserved), posinf=0)
        """(rows,) the least that each can cost."""
        pools = ((problem.throughput_cost, problem.mean), (problem.variance_cost, problem.variance))
        stock = sum(f(amounts.sum(axis=1, keepdims=True) * np.ones(J)) for f, amounts in pools)
        self.dearest_lane: Floats = dearest.ravel() * (1 + 1e-12)
        self.dearest: Floats = np.maximum(self.dearest_lane, np.nan_to_num(unserved, posinf=0))
        total = net.fixed.sum() + self.dearest.sum() + (problem.probability[:, None] * stock).sum()
        self.ceiling = float(total) * (1 + 1e-6) or 1.0
        """Every design costs less."""

    def averaged(self) -> "ConstrainedNetwork":
        """One scenario with the expected demand. In all else it is like the likeliest."""
        problem, likeliest = self.problem, np.array([self.problem.probability.argmax()])
        mean, variance = (dot(problem.probability, each) for each in (problem.mean, problem.variance))
        return ConstrainedNetwork(problem.in_scenarios(likeliest, mean=mean, variance=variance))

    def costs(self, p: int, sites: Ints) -> Floats:
        """(sites + 1, I) the lanes' costs in assignment p with these sites open, and last going unserved."""
        net, n = self.arrays, self.shape[2]
        table, costs = net.table[p % len(net.table), sites], np.empty((len(sites) + 1, n))
        with np.errstate(invalid="ignore"):
            costs[:-1] = net.scale[p, sites, None] * (table + net.shift[p, sites, None]) * net.weight[p]
        costs[:-1][table == np.inf], costs[-1] = np.inf, self.limits.unserved[p * n :][:n]
        if len(owners := np.flatnonzero(net.own[sites] >= 0)):
            own = net.own[sites[owners]]
            kept, costs[:, own] = costs[owners, own], np.inf
            costs[owners, own] = kept
        return costs

    def rounded_up(self, bound: float) -> float:
        """The most that a bound proves."""
        if bound >= self.ceiling:
            return math.inf
        return max(bound, math.ceil(bound - self.slop(bound))) if self.whole_costs and bound > 0 else bound

    @staticmethod
    def slop(cost: float) -> float:
        """More than a total of whole costs can be off by."""
        return 100 * WHOLE_COST * cost + 1e-9


def _whole(costs: Floats) -> bool:
    finite = costs[costs < np.inf]
    return bool((np.abs(finite - finite.round()) <= WHOLE_COST * finite).all())


def _without_stock(problem: RiskPoolingProblem, rate: Floats) -> RiskPoolingProblem:
    lanes = problem.lanes
    if rate.any():
        lanes = LaneCosts.of(compact(lanes.whole()) + rate[..., None], lanes.shape)
    return problem.altered(lanes=lanes, throughput_cost=Sqrt(0.0), variance_cost=Sqrt(0.0))
