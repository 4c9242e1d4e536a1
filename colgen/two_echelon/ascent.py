"""Raising the two-echelon Lagrangian bound by the volume algorithm."""

import copy
import math
from typing import NamedTuple

import numpy as np

from netdesign.colgen.relaxation import volume
from netdesign.colgen.relaxation.fixing import Fixing, fix_sites
from netdesign.colgen.relaxation.multipliers import like
from netdesign.colgen.relaxation.site_choice import choose_sites
from netdesign.colgen.two_echelon.relaxation import Multipliers, PrimalSums, Region, Workspace, relax
from netdesign.engines.compiling.jit import kernel
from netdesign.engines.compiling.records import Record, Records
from netdesign.engines.run import DUAL_ROUNDING, SMALLEST_GAP
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.operations.two_echelon.network import Network, NetworkDesign, StockTerms

TUNING = volume.Tuning(
    longer=1.15,
    least_agreement=math.ulp(0),
    shorter=0.6,
    misses=5,
    first_weight=0.1,
    least_weight=0.1,
    weight_range=1.0,
    least_norm=0.0,
    window=30,
    windows=1,
)
"""Every subgradient counts a tenth in the direction. Found by trial on instance M."""

MOST_STEPS, FADING = 3000, 0.96
"""In the average of the relaxed solutions, each counts this share of the next."""

STOCK_SCALE, ORDER_SCALE, LEAST_SIZE = 0.2, 20.0, 1e-3
"""How freely π and θ move, relative to λ; found by trial on instance M. No λ moves by less than this share
of the mean."""


class Ascent(NamedTuple):
    bound: float
    multipliers: Floats
    shares: PrimalSums
    """Recent relaxed solutions, averaged."""
    steps: int
    state: Ints = np.empty(0, np.int64)
    excluded: float = math.inf
    """What fixing leaves of the regional centres, and a bound on the designs that it ruled out."""


class _Goals(Record):
    enough: float
    target: float
    patience: float
    steps: int = 0
    mass: float = 0.0
    """The steps so far, and the total weight of their solutions."""


class _Trials(NamedTuple):
    memory: volume.Memory
    at: Multipliers
    """The names of its trial."""
    slope: Multipliers
    work: Workspace
    sums: PrimalSums
    best_worth: Floats


@kernel
def _ascend(
    net: Network, region: Region, trials: _Trials, goals: _Goals, fixing: Fixing, halt: Bools
) -> None:
    (memory, at, slope, work, sums, best_worth), weight = trials, 1.0
    while goals.steps < MOST_STEPS and not halt[0]:
        bound = relax(net, region, at, work, slope, sums, weight)
        goals.steps, goals.mass, weight = goals.steps + 1, goals.mass + weight, weight / FADING
        # Huge multipliers cancel in the bound, and leave their rounding behind.
        for i in range(memory.first_bounded):
            bound -= DUAL_ROUNDING * abs(at.flat[i])
        for j in range(len(best_worth) if bound > memory.state.bound else 0):
            best_worth[j] = work.worth[j]
        volume.update(memory, bound, slope.flat, goals.target)
        best = memory.state.bound
        if best >= goals.enough or volume.stalled(memory, min(goals.enough, goals.target), goals.patience):
            break
        if not volume.propose(memory, max(goals.target - best, SMALLEST_GAP * goals.target)):
            break
    state, limits, choice = work.centres
    if -math.inf < memory.state.bound < goals.enough:
        fixing.constant = memory.state.bound - choose_sites(choice, limits, state, best_worth, None)
        fix_sites(choice, limits, state, best_worth, None, fixing)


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
        self.sizes = np.maximum(own, LEAST_SIZE * (own.sum() / max(len(own), 1) or 1.0))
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
        net, (at, slope) = self.net, (like(self._scale, start.copy()) for _ in range(2))
        memory = volume.Memory.at(at.flat, self._scale.flat, TUNING, at.supply.size + at.stock.size, 1.0)
        sums = PrimalSums(np.zeros(len(net.fixed)), np.zeros(region.modes.shape), np.zeros(net.cost.shape))
        trials = _Trials(memory, at, slope, Workspace.empty(net), sums, np.zeros(len(net.fixed)))
        goals, fixing = _Goals(enough=enough, target=target, patience=patience), Fixing(limit=enough)
        _ascend(net, region, trials, goals, fixing, self._halt)
        bound = max(float(memory.state.bound), float(fixing.excluded) if fixing.emptied else 0.0)
        shares = PrimalSums(*(each / (goals.mass or 1) for each in sums))
        return Ascent(
            bound, memory.centre, shares, int(goals.steps), trials.work.centres.state, float(fixing.excluded)
        )
