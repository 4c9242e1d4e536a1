"""Raising the two-echelon Lagrangian bound by the volume algorithm."""

import copy
import math
from typing import NamedTuple

import numpy as np

from netdesign.colgen import volume
from netdesign.colgen.two_echelon.relaxation import Multipliers, PrimalSums, Region, Workspace, relax
from netdesign.engines.compiling.jit import kernel
from netdesign.engines.compiling.records import Records
from netdesign.engines.run import DUAL_ROUNDING
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.operations.two_echelon.network import (
    Network,
    NetworkDesign,
    StockTerms,
)

TUNING = volume.Tuning(1.15, math.ulp(0), 0.6, 5, 0.1, 0.1, 1.0, least_norm=0.0, window=30, windows=1)
"""Every subgradient counts a tenth in the direction. Found by trial on instance M."""

MOST_STEPS = 3000

STOCK_SCALE, ORDER_SCALE = 0.2, 20.0
"""How freely π and θ move, relative to λ. Found by trial on instance M."""


class Ascent(NamedTuple):
    bound: float
    multipliers: Floats
    shares: PrimalSums
    """Recent relaxed solutions, averaged."""
    steps: int


@kernel
def _ascend(
    net: Network,
    region: Region,
    ascent: volume.Ascent,
    goals: tuple[float, float, float],
    at: Multipliers,
    slope: Multipliers,
    work: Workspace,
    sums: PrimalSums,
    halt: Bools,
) -> tuple[float, float, int]:
    """Returns the bound, the total weight in `sums`, and the number of steps. `at` is the ascent's trial."""
    (enough, target, patience), bound, weight, weights, steps = goals, -np.inf, 1.0, 0.0, 0
    while steps < MOST_STEPS and not halt[0]:
        value, size = relax(net, region, at, work, slope, sums, weight), 0.0
        weights, weight, steps = weights + weight, weight / 0.96, steps + 1
        for i in range(ascent.first_bounded):
            size += abs(at.flat[i])
        # Huge multipliers cancel in the value, and leave their rounding behind.
        volume.update(ascent, value - DUAL_ROUNDING * size, slope.flat, target)
        bound = ascent.state[volume.VALUE]
        if bound >= enough or volume.stalled(ascent.state, min(enough, target), patience):
            break
        if not volume.propose(ascent, max(target - bound, 1e-9 * target)):
            break
    return bound, weights, steps


class Lagrangian:
    """The multipliers of one network: where they start, how they are scaled, and their ascent."""

    def __init__(self, net: Network, halt: Bools) -> None:
        self.net, self._halt = net, halt
        terms, product = net.terms, net.product
        fed = terms.setup < np.inf
        # A demand's own scale is its cheapest lane, and its share of a typical centre's costs.
        typical = StockTerms.array(len(terms))
        for name in terms.dtype.names:
            typical[name] = np.where(fed, terms[name], 0).sum(axis=(1, 2)) / fed.sum(axis=(1, 2))
        own = net.cost.min(axis=0) + self._shares(typical.take(product), product)
        self.sizes = np.maximum(own, 1e-3 * (own.sum() / max(len(own), 1) or 1.0))
        self._scale = scale = Multipliers.of(net)
        scale.supply[:], scale.stock[:] = self.sizes, STOCK_SCALE * self.sizes
        floors = np.stack([terms[:, :, 0].floor, terms[:, :, 1:].floor.max(axis=2, initial=0)], axis=2)
        usual = np.bincount(product, net.mean, len(terms))[:, None, None] * terms[:, :, :1].cycle
        np.divide(ORDER_SCALE, floors + usual, out=scale.order, where=floors > 0)
        if len(net.lateness):
            sizes = np.bincount(net.customer, np.abs(net.lateness).mean(axis=0), net.customers)
            np.divide(1, sizes, out=scale.penalty, where=sizes > 0)

    def _shares(self, terms: Records[StockTerms], groups: Ints) -> Floats:
        """Each demand's part of the cost of a centre, with these terms, that holds its group."""
        net = self.net
        mean, variance = (np.bincount(groups, amounts)[groups] for amounts in (net.mean, net.variance))
        by_mean = terms.linear + (terms.setup + np.maximum(terms.cycle * mean, terms.floor)) / mean
        return np.asarray(
            by_mean * net.mean + terms.safety * net.variance / np.sqrt(variance + (variance == 0))
        )

    def start(self, plan: NetworkDesign) -> Floats:
        """Multipliers that share a plan's costs out among its demands."""
        net, product, at = self.net, self.net.product, Multipliers.of(self.net)
        central, where, demands = net.central(plan.opened), plan.where, np.arange(len(plan.where))
        via = plan.via[product, where]
        through = (via | (where == central)) & (central > 0)
        # A source's own terms are all zero.
        regional = where >= net.first_regional
        own = net.terms[product, where * regional, central * via * regional]
        hub = net.terms[product, central * through, 0]
        stocking = self._shares(hub, 2 * product + through)
        at.stock[:] = stocking - (hub.linear + hub.cycle) * net.mean
        at.supply[:] = (
            net.cost[where, demands] + stocking + self._shares(own, product * len(net.fixed) + where)
        )
        return at.flat

    def within(self, allowed: Bools) -> "Lagrangian":
        """The same, with only these lanes."""
        narrowed = copy.copy(self)
        narrowed.net = self.net._replace(cost=np.where(allowed, self.net.cost, np.inf))
        return narrowed

    def ascend(self, region: Region, start: Floats, enough: float, target: float, patience: float) -> Ascent:
        """Ascend until the bound is `enough`, or gains in a window under `patience` of what it lacks.

        `target` is an estimate from above of the best bound, and sets the length of the steps.
        """
        net, at = self.net, Multipliers.of(self.net, start.copy())
        ascent = volume.Ascent.at(at.flat, self._scale.flat, TUNING, 2 * len(net.mean), 1.0)
        sums = PrimalSums(np.zeros(len(net.fixed)), np.zeros(region.modes.shape), np.zeros(net.cost.shape))
        goals, work = (float(enough), float(target), patience), (Multipliers.of(net), Workspace.empty(net))
        bound, weights, steps = _ascend(net, region, ascent, goals, at, *work, sums, self._halt)
        return Ascent(
            max(bound, 0.0), ascent.centre, PrimalSums(*(each / (weights or 1) for each in sums)), steps
        )
