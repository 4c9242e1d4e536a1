"""A two-echelon problem as the kernels read it.

Its places are 0 for a product's own source, then the central centres, then the regional ones. So a central
centre's place is also the number of the feed through it, and 0 that of the feed from the source.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netdesign.engines.compiling.jit import inner_kernel
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.two_echelon import TwoEchelonDesign, TwoEchelonProblem
from netdesign.models.two_echelon.coverage import deliverable

SETUP, LINEAR, CYCLE, FLOOR, SAFETY = range(5)
COUNT, MEAN, VARIANCE = range(3)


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
    terms: Floats
    """(products, places, feeds, 5), for `stock_cost`. `SETUP` is `inf` where the feed is forbidden."""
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
        fed, central = self.terms[..., SETUP] < np.inf, self.central(opened)
        stocked = fed[:, :, 0] | (fed[:, :, central] & fed[:, [central], 0])
        return np.asarray((self.cost < np.inf) & (stocked & opened)[self.product].T)


def locations(problem: TwoEchelonProblem) -> Ints:
    """(K, places): the problem's position of each."""
    centres = np.arange(problem.n_sources, problem.shape[1])
    return np.column_stack([problem.source, np.broadcast_to(centres, (len(problem.source), len(centres)))])


def _terms(problem: TwoEchelonProblem) -> Floats:
    places = locations(problem)
    k, j, u = (
        np.arange(len(places))[:, None, None],
        places[:, :, None],
        places[:, None, : 1 + problem.n_central],
    )
    rate, time = problem.transfer_cost[k, u, j], problem.transfer_time[u, j]
    able = np.isfinite(rate + time) & (problem.is_regional[j] | (u < problem.n_sources))
    rate, time, holding = np.where(able, rate, 0), np.where(able, time, 0), problem.holding_cost[k]
    terms = np.empty((*able.shape, 5))
    lines = problem.weeks * problem.replenishment_lines[k, j] * problem.handling_cost[k, u]
    terms[..., SETUP] = np.where(able, lines, np.inf)
    terms[..., LINEAR] = problem.weeks * rate
    terms[..., CYCLE] = holding * problem.reorder_interval[k, j] / 2
    terms[..., FLOOR] = holding * problem.min_order[k, u] / 2
    terms[..., SAFETY] = holding * problem.z[k] * np.sqrt(time + problem.review_period[j])
    terms[:, 0, 0] = 0
    return terms


@inner_kernel
def stock_cost(term: Floats, count: float, mean: float, variance: float) -> float:
    """What it costs to pass `count` demands of a product through a centre."""
    if count < 0.5:
        return 0.0
    cycle: float = term[LINEAR] * mean + max(term[CYCLE] * mean, term[FLOOR])
    safety: float = term[SAFETY] * math.sqrt(max(variance, 0.0))
    return float(term[SETUP]) + cycle + safety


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
