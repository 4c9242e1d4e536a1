"""Raising the two-echelon Lagrangian bound by the volume algorithm."""

import copy
from typing import NamedTuple

import numpy as np

from netdesign.colgen.echelon_relaxation import Multipliers, Region, Room, Tallies, relax
from netdesign.engines.jit import inner_kernel, kernel
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.operations.two_echelon.network import CYCLE, FLOOR, LINEAR, SAFETY, SETUP, Network, Plan

WINDOW = 30
"""Steps between looks at the progress."""

MOST_STEPS = 3000

STOCK_SCALE, ORDER_SCALE = 0.2, 20.0
"""How freely π and θ move, relative to λ. Found by trial on instance M."""

MEMORY = 0.9
"""Of the direction, from step to step."""

ROUNDING = 1e-14
"""Of a bound, as a share of the multipliers that are summed in it."""


class Ascent(NamedTuple):
    bound: float
    multipliers: Floats
    shares: Tallies
    """Recent relaxed solutions, averaged."""
    steps: int


@inner_kernel
def _step(best: Floats, direction: Floats, scale: Floats, boxed: int, rise: float, trial: Floats) -> bool:
    """Go from `best` as far as would gain `rise`. Entries from `boxed` on stay in [0, 1]."""
    norm = 0.0
    for i in range(len(best)):
        blocked = i >= boxed and (best[i] <= 0 if direction[i] < 0 else best[i] >= 1)
        trial[i] = 0.0 if blocked else scale[i] * direction[i]
        norm += trial[i] * direction[i]
    length = rise / norm
    for i in range(len(best)):
        trial[i] = best[i] + length * trial[i]
    for i in range(boxed, len(best)):
        trial[i] = min(max(trial[i], 0.0), 1.0)
    return 0 < length < np.inf


@kernel
def _ascend(
    net: Network,
    region: Region,
    best: Floats,
    scale: Floats,
    goals: tuple[float, float, float],
    at: Multipliers,
    slope: Multipliers,
    direction: Floats,
    room: Room,
    sums: Tallies,
    halt: Bools,
) -> tuple[float, float, int]:
    """Returns the bound, the total weight in `sums`, and the number of steps. `at` starts as `best`."""
    (enough, target, patience), bound, earlier = goals, -np.inf, -np.inf
    length, failures, weight, weights, steps = 0.1, 0, 1.0, 0.0, 0
    while steps < MOST_STEPS and not halt[0]:
        value = relax(net, region, at, room, slope, sums, weight)
        weights, weight, steps, agreement = weights + weight, weight / 0.96, steps + 1, 0.0
        size = 0.0
        for i in range(len(best)):
            size += abs(at.flat[i]) * (i < 2 * len(net.mean))
            agreement += direction[i] * slope.flat[i] * scale[i]
            direction[i] += (slope.flat[i] - direction[i]) * (1 - MEMORY if steps > 1 else 1.0)
        # Huge multipliers cancel in the value, and leave their rounding behind.
        value -= ROUNDING * size
        if value > bound:
            bound, failures = value, 0
            length = min(length * 1.15, 2.0) if agreement > 0 else length
            for i in range(len(best)):
                best[i] = at.flat[i]
        else:
            failures += 1
            length *= 0.6 if failures % 5 == 0 else 1.0
        if steps % WINDOW == 0:
            if bound - earlier < patience * (min(enough, target) - bound):
                break
            earlier = bound
        rise = length * max(target - bound, 1e-9 * target)
        if bound >= enough or not _step(best, direction, scale, 2 * len(net.mean), rise, at.flat):
            break
    return bound, weights, steps


class Ladder:
    """The multipliers of one network: where they start, how they are scaled, and their ascent."""

    def __init__(self, net: Network, halt: Bools) -> None:
        self.net, self._halt = net, halt
        terms, product = net.terms, net.product
        fed = terms[..., SETUP] < np.inf
        # A demand's own scale is its cheapest lane, and its share of a typical centre's costs.
        typical = np.where(fed[..., None], terms, 0).sum(axis=(1, 2)) / fed.sum(axis=(1, 2))[:, None]
        own = net.cost.min(axis=0) + self._shares(typical[product], product)
        self.sizes = np.maximum(own, 1e-3 * (own.sum() / max(len(own), 1) or 1.0))
        self._scale = scale = Multipliers.of(net)
        scale.supply[:], scale.stock[:] = self.sizes, STOCK_SCALE * self.sizes
        floors = np.stack([terms[:, :, 0, FLOOR], terms[:, :, 1:, FLOOR].max(axis=2, initial=0)], axis=2)
        usual = np.bincount(product, net.mean, len(terms))[:, None, None] * terms[:, :, :1, CYCLE]
        np.divide(ORDER_SCALE, floors + usual, out=scale.order, where=floors > 0)
        if len(net.lateness):
            sizes = np.bincount(net.customer, np.abs(net.lateness).mean(axis=0), net.customers)
            np.divide(1, sizes, out=scale.penalty, where=sizes > 0)

    def _shares(self, terms: Floats, groups: Ints) -> Floats:
        """Each demand's part of the cost of a centre, with these terms, that holds its group."""
        net = self.net
        mean, variance = (np.bincount(groups, amounts)[groups] for amounts in (net.mean, net.variance))
        by_mean = (
            terms[:, LINEAR] + (terms[:, SETUP] + np.maximum(terms[:, CYCLE] * mean, terms[:, FLOOR])) / mean
        )
        return np.asarray(
            by_mean * net.mean + terms[:, SAFETY] * net.variance / np.sqrt(variance + (variance == 0))
        )

    def start(self, plan: Plan) -> Floats:
        """Multipliers that share a plan's costs out among its demands."""
        net, product, at = self.net, self.net.product, Multipliers.of(self.net)
        central, where, demands = net.central(plan.opened), plan.where, np.arange(len(plan.where))
        via = plan.via[product, where]
        through = (via | (where == central)) & (central > 0)
        own = np.where((where >= net.first_regional)[:, None], net.terms[product, where, central * via], 0)
        hub = np.where(through[:, None], net.terms[product, central, 0], 0)
        stocking = self._shares(hub, 2 * product + through)
        at.stock[:] = stocking - (hub[:, LINEAR] + hub[:, CYCLE]) * net.mean
        at.supply[:] = (
            net.cost[where, demands] + stocking + self._shares(own, product * len(net.fixed) + where)
        )
        return at.flat

    def within(self, allowed: Bools) -> "Ladder":
        """The same, with only these lanes."""
        narrowed = copy.copy(self)
        narrowed.net = self.net._replace(cost=np.where(allowed, self.net.cost, np.inf))
        return narrowed

    def ascend(self, region: Region, start: Floats, enough: float, target: float, patience: float) -> Ascent:
        """Climb until the bound is `enough`, or gains in a `WINDOW` under `patience` of what it lacks.

        `target` is an estimate from above of the best bound, and sets the length of the steps.
        """
        net, best = self.net, start.copy()
        sums = Tallies(np.zeros(len(net.fixed)), np.zeros(region.stances.shape), np.zeros(net.cost.shape))
        work = Multipliers.of(net, best.copy()), Multipliers.of(net), np.zeros(len(best)), Room.empty(net)
        goals = float(enough), float(target), patience
        bound, weights, steps = _ascend(net, region, best, self._scale.flat, goals, *work, sums, self._halt)
        return Ascent(max(bound, 0.0), best, Tallies(*(part / (weights or 1) for part in sums)), steps)
