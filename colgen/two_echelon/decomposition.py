"""A tighter bound for one set of centres under a penalty by customer, by Lagrangian decomposition.

A multiplier on the penalty lets a customer take just the fraction of a demand from a slow supplier that its
target has room for. Here each customer chooses whole suppliers, as a knapsack, and pays each centre a price
for the stock of each demand. A centre chooses the demands that are worth their prices, by the same sort as in
`relaxation`. Any prices give a valid bound, and the ascent seeks those at which the two sides agree.
"""

import copy
from typing import NamedTuple

import numpy as np

from netdesign.colgen.relaxation.momentum import Momentum, step
from netdesign.colgen.relaxation.multipliers import like, zeros
from netdesign.colgen.two_echelon.ascent import Ascent, Lagrangian
from netdesign.colgen.two_echelon.relaxation import (
    DIRECT,
    VIA,
    Multipliers,
    PrimalSums,
    Region,
    Workspace,
    price_centre,
)
from netdesign.engines.compiling.jit import inner_kernel, kernel
from netdesign.engines.run import DUAL_ROUNDING
from netdesign.models.arrays import Bools, Floats
from netdesign.operations.two_echelon.knapsack import Customers, Knapsack, choose_suppliers
from netdesign.operations.two_echelon.network import Network


class Schedule(NamedTuple):
    trials: int
    first_step: float
    last_step: float


COLD, WARM = Schedule(200, 0.15, 0.004), Schedule(100, 0.06, 0.004)
"""From the multipliers of `relaxation`, and from a parent's prices. Found by trial on instance M."""

ORDER_SCALE, LEAST_SHARED = 2.0, 1e-3
"""How freely θ moves. A price moves by no less than this share of its demand's scale."""

RECENCY = 3
"""A solution counts as this power of its trial's number, as the early ones are at poor prices."""

SLACK = 0.02
"""The knapsacks together may lose this share of the distance from a bound that is enough to the target."""


class Prices(NamedTuple):
    """Two views of one vector. A subgradient has the same form."""

    flat: Floats
    stock: Floats
    """(open centres, demands). The central centre's leaves out the transfer to it."""
    order: Floats
    """(products, open centres, 2): θ, by feed."""

    @classmethod
    def of(cls, net: Network, centres: int) -> "Prices":
        return zeros(cls, stock=(centres, len(net.mean)), order=(len(net.terms), centres, 2))


class _Centres(NamedTuple):
    """The centres' side, in the terms of `relaxation`: a lane costs minus its price, and λ is zero."""

    net: Network
    at: Multipliers
    slope: Multipliers
    work: Workspace
    sums: PrimalSums


@inner_kernel
def _price_centres(
    side: _Centres, region: Region, customers: Customers, at: Prices, slope: Prices, weight: float
) -> float:
    """The centres' value. `slope.stock` gets minus what they stock."""
    net, central, places, total = side.net, region.central, customers.places[1:], 0.0
    side.slope.flat[:] = 0.0
    for p in range(len(net.mean) if central else 0):
        side.at.stock[p] = at.stock[0, p] - net.terms[customers.product[p], central, 0].cycle * net.mean[p]
    for c, j in enumerate(places):
        for p in range(len(net.mean)):
            net.cost[j, p], side.sums.supplied[j, p] = -at.stock[c, p], 0.0
        for k in range(len(net.terms)):
            for mode in range(2):
                side.at.order[k, j, mode] = at.order[k, c, mode] = min(at.order[k, c, mode], 1.0)
        total += price_centre(net, region, side.at, j, side.work, side.slope, side.sums, weight)
        for p in range(len(net.mean)):
            slope.stock[c, p] = -1.0 if side.sums.supplied[j, p] else 0.0
        for k in range(len(net.terms)):
            for mode in range(2):
                floor = net.terms[k, j, central * mode].floor
                slope.order[k, c, mode] = max(side.slope.order[k, j, mode] / floor, -1.0) if floor else 0.0
    for p in range(len(net.mean) if central else 0):
        slope.stock[0, p] = side.slope.stock[p]
    return total


@inner_kernel
def _price_customers(
    net: Network,
    customers: Customers,
    at: Prices,
    slope: Prices,
    supplied: Floats,
    weight: float,
    slack: float,
) -> float:
    """The customers' value. `slope.stock` gains what they ask for, and `supplied` that times `weight`."""
    places, knapsack, total = customers.places, customers.knapsack, 0.0
    for i in range(net.customers):
        demands = customers.demands[customers.starts[i] : customers.starts[i + 1]]
        for n, p in enumerate(demands):
            for option, j in enumerate(places):
                knapsack.cost[n, option] = net.cost[j, p] + (at.stock[option - 1, p] if option else 0.0)
                knapsack.lateness[n, option] = net.lateness[j, p]
        total += choose_suppliers(knapsack, len(demands), slack)
        for n, p in enumerate(demands):
            supplied[places[knapsack.choice[n]], p] += weight
            if knapsack.choice[n]:
                slope.stock[knapsack.choice[n] - 1, p] += 1
    return total


class _Trials(NamedTuple):
    momentum: Momentum
    at: Prices
    """The names of its trial."""
    slope: Prices
    side: _Centres
    customers: Customers
    supplied: Floats


@kernel
def _ascend(net: Network, region: Region, trials: _Trials, enough: float, slack: float, halt: Bools) -> float:
    """Returns the total weight of the solutions."""
    (momentum, at, slope, side, customers, supplied), schedule, mass = trials, trials.momentum.schedule, 0.0
    while schedule.made < schedule.trials and schedule.bound < enough and not halt[0]:
        weight = (schedule.made + 1.0) ** RECENCY
        bound = _price_centres(side, region, customers, at, slope, weight)
        bound += _price_customers(net, customers, at, slope, supplied, weight, slack)
        for price in at.flat:
            bound -= DUAL_ROUNDING * price
        step(momentum, bound, slope.flat)
        mass += weight
    return mass


class Decomposition:
    """The prices of one set of centres: where they start, how they are scaled, and their ascent."""

    def __init__(self, lagrangian: Lagrangian, opened: Bools, halt: Bools) -> None:
        self._halt, net = halt, lagrangian.net
        self._customers, central = Customers.of(net, opened), net.central(opened)
        self._centres, product = self._customers.places[1:], self._customers.product
        self._lagrangian, cost = lagrangian, np.where(net.usable(opened), net.cost, np.inf)
        cost[central] += net.terms[product, central, 0].linear * net.mean
        self._net, self._scale = net._replace(cost=cost), Prices.of(net, len(self._centres))
        # Prices are in doubt by about the costs that the demands of a centre share.
        terms = net.terms[:, self._centres]
        setup, floor, safety = (
            np.where(terms.setup < np.inf, each, 0).max(axis=2)
            for each in (terms.setup, terms.floor, terms.safety)
        )
        deviation = np.sqrt(np.bincount(product, net.variance, len(terms)) / max(len(self._centres), 1))
        shared = (setup + floor + safety * deviation[:, None]).sum()
        self._scale.stock[:] = lagrangian.sizes * max(shared / lagrangian.sizes.sum(), LEAST_SHARED)
        self._scale.order[:] = ORDER_SCALE

    def start(self, multipliers: Floats) -> Floats:
        """The prices that these multipliers of `relaxation` imply, and at least the linear costs."""
        net, centres, product = self._lagrangian.net, self._centres, self._customers.product
        old, at = Multipliers.of(net, multipliers), Prices.of(net, len(centres))
        terms = net.terms[product, centres[:, None]]
        unit = np.where(terms.setup < np.inf, terms.linear + terms.cycle, np.inf)
        implied = old.supply - net.cost[centres] - old.penalty[net.customer] * net.lateness[centres]
        linear = unit[..., 0] * net.mean
        if len(centres) and (central := centres[0]) < net.first_regional:
            passing = (terms[0, :, 0].linear + terms[0, :, 0].cycle) * net.mean + old.stock
            linear = np.minimum(linear, unit[..., central] * net.mean + passing)
            implied[0] = linear[0] = passing - terms[0, :, 0].linear * net.mean
        at.stock[:] = np.maximum(implied, np.where(linear < np.inf, linear, 0)).clip(min=0)
        at.order[:] = old.order[:, centres]
        return at.flat

    def within(self, allowed: Bools) -> "Decomposition":
        """The same, with only these lanes."""
        narrowed = copy.copy(self)
        narrowed._net = self._net._replace(cost=np.where(allowed, self._net.cost, np.inf))
        return narrowed

    def ascend(
        self, region: Region, start: Floats, enough: float, target: float, schedule: Schedule
    ) -> Ascent:
        """Ascend to the end of the schedule, or until the bound is `enough`. `target` is a plan's cost."""
        net, centres = self._net, len(self._centres)
        regional = np.arange(len(net.fixed)) >= net.first_regional
        stocked = region.modes[..., DIRECT] | (region.modes[..., VIA] & regional)
        net = net._replace(
            cost=np.ascontiguousarray(np.where(stocked[self._customers.product].T, net.cost, np.inf))
        )
        bare = net._replace(cost=np.empty_like(net.cost), lateness=np.empty((0, 0)))
        taken = PrimalSums(np.zeros(len(net.fixed)), np.zeros(region.modes.shape), np.zeros(net.cost.shape))
        side = _Centres(bare, Multipliers.of(bare), Multipliers.of(bare), Workspace.empty(net), taken)
        momentum, customers = Momentum.empty(self._scale.flat), self._customers
        momentum.restart(start, *schedule)
        # Several threads may ascend at once.
        customers = customers._replace(knapsack=Knapsack.empty(*customers.knapsack.cost.shape))
        prices = like(self._scale, momentum.trial), Prices.of(net, centres)
        trials = _Trials(momentum, *prices, side, customers, np.zeros(net.cost.shape))
        slack = SLACK * max(target - enough, 0.0) / net.customers
        mass = _ascend(net, region, trials, float(enough), slack, self._halt) or 1.0
        shares = PrimalSums(region.must_open.astype(np.float64), taken.modes / mass, trials.supplied / mass)
        return Ascent(
            max(float(momentum.schedule.bound), 0.0), momentum.best, shares, int(momentum.schedule.made)
        )
