"""A two-echelon problem as the kernels read it.

Its places are 0 for a product's own source, then the central centres, then the regional ones. So a central
centre's place is also the number of the feed through it, and 0 that of the feed from the source.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netdesign.engines.compiling.jit import inner_kernel, kernel
from netdesign.engines.compiling.records import Record, Records, RecordTable
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.two_echelon import TwoEchelonDesign, TwoEchelonProblem
from netdesign.models.two_echelon.coverage import deliverable


class StockTerms(Record):
    """The coefficients of `stock_cost`, for one product at one place by one feed."""

    setup: float = 0.0
    """Of handling the replenishments. `inf` where the feed is forbidden."""
    linear: float = 0.0
    """Of moving a unit of demand."""
    cycle: float = 0.0
    """Of the cycle stock for a unit of demand."""
    floor: float = 0.0
    """Of the cycle stock that the minimum order leaves."""
    safety: float = 0.0
    """Of the safety stock for a unit of standard deviation."""


class Load(Record):
    """The demands for one product that pass through one place: their number, mean and variance."""

    count: float = 0.0
    demand: float = 0.0
    variance: float = 0.0


class Network(NamedTuple):
    starts: Ints
    """Where each product's demands begin."""
    customer: Ints
    mean: Floats
    variance: Floats
    cost: Floats
    """(places, demands): delivery, handling and any penalty by product. `inf` where forbidden."""
    lateness: Floats
    """The same shape, or empty. A customer pays the sum over its demands, if that is positive."""
    terms: RecordTable[StockTerms]
    """(products, places, feeds)."""
    fixed: Floats
    first_regional: int
    customers: int

    @classmethod
    def of(cls, problem: TwoEchelonProblem) -> "Network":
        (k, i), (K, _, D) = problem.demands, problem.shape
        j = locations(problem)[k].T
        able = deliverable(problem)[np.arange(len(k)), j]
        time = np.where(able, problem.delivery_time[j, i], 0)
        cost = (
            problem.delivery_cost[k, j, i] + problem.weeks * problem.lines[k, i] * problem.handling_cost[k, j]
        )
        lateness = np.empty((0, 0))
        if problem.penalty_per == "product":
            cost += problem.lead_time_penalty[k, i] * (time - problem.lead_time_target[k, i]).clip(min=0)
        else:
            target, rate = problem.lead_time_target[i], problem.lead_time_penalty[i]
            rate = np.where(target < np.inf, rate, 0) * problem.mean[k, i] / problem.mean.sum(axis=0)[i]
            lateness = rate * (time - np.where(target < np.inf, target, 0)) if rate.any() else lateness
        return cls(
            np.searchsorted(k, np.arange(K + 1)),
            i.copy(),
            problem.mean[k, i],
            problem.variance[k, i],
            np.ascontiguousarray(np.where(able, cost, np.inf)),
            np.ascontiguousarray(lateness),
            _terms(problem),
            np.append(0.0, problem.fixed_cost[problem.n_sources :]),
            1 + problem.n_central,
            D,
        )

    @property
    def product(self) -> Ints:
        """Of each demand."""
        return np.repeat(np.arange(len(self.terms)), np.diff(self.starts))

    def only(self, product: int) -> "Network":
        """One product's network, with the centres already paid for. Penalties must be by product."""
        own = slice(*self.starts[product : product + 2])
        return self._replace(
            starts=np.array([0, own.stop - own.start]),
            customer=self.customer[own],
            mean=self.mean[own],
            variance=self.variance[own],
            cost=self.cost[:, own].copy(),
            terms=self.terms[product : product + 1],
            fixed=0 * self.fixed,
        )

    def central(self, opened: Bools) -> int:
        """The place of the open central centre, or 0."""
        return int(np.flatnonzero(opened[: self.first_regional])[-1])

    def usable(self, opened: Bools) -> Bools:
        """(places, demands): whether an open place can get the product and ship it."""
        fed, central = self.terms.setup < np.inf, self.central(opened)
        stocked = fed[:, :, 0] | (fed[:, :, central] & fed[:, [central], 0])
        return np.asarray((self.cost < np.inf) & (stocked & opened)[self.product].T)


def locations(problem: TwoEchelonProblem) -> Ints:
    """(K, places): the problem's position of each."""
    centres = np.arange(problem.n_sources, problem.shape[1])
    return np.column_stack([problem.source, np.broadcast_to(centres, (len(problem.source), len(centres)))])


def _terms(problem: TwoEchelonProblem) -> RecordTable[StockTerms]:
    places = locations(problem)
    k, j, u = (
        np.arange(len(places))[:, None, None],
        places[:, :, None],
        places[:, None, : 1 + problem.n_central],
    )
    rate, time = problem.transfer_cost[k, u, j], problem.transfer_time[u, j]
    able = np.isfinite(rate + time) & (problem.is_regional[j] | (u < problem.n_sources))
    rate, time, holding = np.where(able, rate, 0), np.where(able, time, 0), problem.holding_cost[k]
    terms = StockTerms.array(*able.shape)
    lines = problem.weeks * problem.replenishment_lines[k, j] * problem.handling_cost[k, u]
    terms.setup[:] = np.where(able, lines, np.inf)
    terms.linear[:] = problem.weeks * rate
    terms.cycle[:] = holding * problem.reorder_interval[k, j] / 2
    terms.floor[:] = holding * problem.min_order[k, u] / 2
    terms.safety[:] = holding * problem.z[k] * np.sqrt(time + problem.review_period[j])
    terms[:, 0, 0] = StockTerms()
    return terms


@inner_kernel
def stock_cost(term: StockTerms, count: float, mean: float, variance: float) -> float:
    """What it costs to pass `count` demands of a product through a centre."""
    if count < 0.5:
        return 0.0
    cycle = term.linear * mean + max(term.cycle * mean, term.floor)
    return term.setup + cycle + term.safety * math.sqrt(max(variance, 0.0))


@inner_kernel
def add_load(load: Load, count: float, mean: float, variance: float) -> None:
    load.count += count
    load.demand += mean
    load.variance += variance


@kernel
def sum_loads(net: Network, k: int, where: Ints, load: Records[Load]) -> None:
    """Fill `load`, by place, with the demands for product k that each supplies."""
    for j in range(len(load)):
        load[j].count = load[j].demand = load[j].variance = 0.0
    for p in range(net.starts[k], net.starts[k + 1]):
        add_load(load[where[p]], 1.0, net.mean[p], net.variance[p])


@dataclass(frozen=True, eq=False)
class NetworkDesign:
    """A design in a network's terms. Place 0 is always open."""

    cost: float
    opened: Bools
    where: Ints
    """The place that supplies each demand."""
    via: Bools
    """(products, places)."""

    @classmethod
    def of(cls, problem: TwoEchelonProblem, design: TwoEchelonDesign, cost: float) -> "NetworkDesign":
        first, kept = problem.n_sources - 1, design.supplier[problem.demands]
        return cls(
            cost,
            np.append(True, design.open[first + 1 :]),
            (kept - first).clip(min=0),
            design.via_central[:, first:].copy(),
        )

    def design(self, problem: TwoEchelonProblem) -> TwoEchelonDesign:
        supplier, others = np.full(problem.mean.shape, -1), (problem.n_sources - 1, 0)
        supplier[problem.demands] = locations(problem)[problem.demands[0], self.where]
        return TwoEchelonDesign(np.pad(self.opened, others), supplier, np.pad(self.via, ((0, 0), others)))
