"""The Lagrangian relaxation of the two-echelon problem, for one choice of central centre.

There are four kinds of multiplier:

- λ on "each demand has one supplier";
- π on "the central centre stocks exactly the demands that pass through it";
- θ in [0, 1] for a minimum order, as max(A, B) ≥ (1 − θ) A + θ B;
- ρ in [0, 1] for a customer's penalty, as max(A, 0) ≥ ρ A.

What is left, for each product at each centre and each of its two feeds, is to choose the demands that
minimise a linear cost plus one root. That is pricing by a sort. Any multipliers give a valid bound.
"""

import math
from typing import NamedTuple, cast

import numpy as np

from netdesign.colgen.relaxation.multipliers import like, zeros
from netdesign.colgen.relaxation.site_choice import TOTAL, Choice, SiteLimits, choose_sites
from netdesign.engines.compiling.jit import inner_kernel
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.protocols import CLOSED, FREE, OPEN
from netdesign.operations.two_echelon.network import Network
from netdesign.pricing.curves import ROOT
from netdesign.pricing.pricer import Items, minimize_items
from netdesign.pricing.ratio_sort import SortScratch

DIRECT, VIA, IDLE = range(3)
"""A centre's mode for a product: fed by its source, fed by the central centre, or not stocking it."""

FEW_ITEMS = 200
"""Up to here, n² vectorised comparisons take less time than a merge sort."""

SOURCE = 0
"""Its place."""


class Region(NamedTuple):
    """The designs of one node."""

    central: int
    must_open: Bools
    may_open: Bools
    fewest: int
    most: int
    modes: Bools
    """(products, places, 3): those that are allowed."""


class Multipliers(NamedTuple):
    """Four views of one vector. A subgradient has the same form."""

    flat: Floats
    supply: Floats
    stock: Floats
    order: Floats
    """(products, places, 2), by feed."""
    penalty: Floats

    @classmethod
    def of(cls, net: Network, flat: Floats | None = None) -> "Multipliers":
        demands, (products, places) = len(net.mean), net.terms.shape[:2]
        penalties = net.customers if len(net.lateness) else 0
        at = zeros(cls, supply=demands, stock=demands, order=(products, places, 2), penalty=penalties)
        return at if flat is None else like(at, flat)


class PrimalSums(NamedTuple):
    """Weighted sums of the relaxed solutions."""

    opened: Floats
    modes: Floats
    supplied: Floats
    """(places, demands)."""


class Centres(NamedTuple):
    """The regional centres, as the shared choice of sites sees them. Other places are CLOSED there."""

    state: Ints
    limits: SiteLimits
    choice: Choice


class Workspace(NamedTuple):
    items: Items
    demand: Ints
    """Of each item."""
    scratch: SortScratch
    curves: Floats
    worth: Floats
    """By place: its fixed cost, less what it gains."""
    chosen: Bools
    centres: Centres = cast(Centres, None)

    @classmethod
    def empty(cls, net: Network) -> "Workspace":
        size, places = int(np.diff(net.starts).max()), len(net.fixed)
        sorting = Items.empty(size), np.empty(size, np.int64), SortScratch(np.empty(size))
        limits = SiteLimits.between(0, places, places)
        centres = Centres(np.full(places, CLOSED), limits, Choice.empty(limits))
        return cls(
            *sorting, np.array([[ROOT, 0.0, 0.5]] * 2), np.zeros(places), centres.choice.chosen, centres
        )


@inner_kernel
def _best_prefix(work: Workspace, n: int, safety: float) -> float:
    """`RatioSort` for a few items. Counting each one's rank is vectorised, and mispredicts no branch."""
    (a, b, order, chosen), ratio = work.items, work.scratch.ratio[:n]
    for i in range(n):
        ratio[i] = b[i] / -a[i] if safety else 0.0
    for i in range(n):
        rank, own = 0, ratio[i]
        for other in range(n):
            rank += (ratio[other] < own) | ((ratio[other] == own) & (other < i))
        order[rank] = i
    best, size, linear, variance = 0.0, 0, 0.0, 0.0
    for rank in range(n):
        linear, variance = linear + a[int(order[rank])], variance + b[int(order[rank])]
        value = linear + safety * math.sqrt(variance)
        best, size = min(best, value), rank + 1 if value < best else size
    for rank in range(n):
        chosen[int(order[rank])] = rank < size
    return best


@inner_kernel
def _best_subset(work: Workspace, n: int, safety: float, wanted: float) -> tuple[float, int]:
    """Price the first n items. Returns the value, or `inf` if not below `wanted`, and the items left."""
    a, b, _, _ = work.items
    while n:
        total = chord = 0.0
        for i in range(n):
            total += b[i]
        # The root lies above its chord, and no item adds less to it than the slope at the far end.
        slope, kept = safety / math.sqrt(total) if total > 0 else 0.0, 0
        for i in range(n):
            chord += min(a[i] + slope * b[i], 0.0)
            a[kept], b[kept], work.demand[kept] = a[i], b[i], work.demand[i]
            kept += a[i] + slope / 2 * b[i] < 0
        if chord >= wanted:
            return np.inf, 0
        n, dropped = kept, n - kept
        if not dropped:
            break
    if n <= FEW_ITEMS:
        return _best_prefix(work, n, safety), n
    work.curves[0, 1] = safety
    work.items.c[:n] = 0.0
    return minimize_items(work.scratch, work.items, n, work.curves[0], work.curves[1], 0.0, 0.0), n


@inner_kernel
def _reduced(net: Network, at: Multipliers, j: int, p: int) -> float:
    late = at.penalty[net.customer[p]] * net.lateness[j, p] if len(net.lateness) else 0.0
    return float(net.cost[j, p] + late - at.supply[p])


@inner_kernel
def _price(
    net: Network, central: int, at: Multipliers, k: int, j: int, mode: int, wanted: float, work: Workspace
) -> tuple[float, int]:
    """The best use of a centre for a product, if below `wanted`. For the central one, of its stock."""
    term, hub, theta = net.terms[k, j, central * mode], net.terms[k, central, 0], at.order[k, j, mode]
    setup, n = term.setup + theta * term.floor, 0
    if setup == np.inf or (mode == VIA and (central == 0 or hub.setup == np.inf)):
        return np.inf, 0
    unit = term.linear + (1 - theta) * term.cycle + mode * (hub.linear + hub.cycle)
    for p in range(net.starts[k], net.starts[k + 1]):
        if j == central:
            # Its linear costs are paid along with the demands, wherever those are supplied.
            gain = -at.stock[p] - theta * term.cycle * net.mean[p]
        else:
            gain = _reduced(net, at, j, p) + unit * net.mean[p] + mode * at.stock[p]
        work.items.a[n], work.items.b[n], work.demand[n] = gain, net.variance[p], p
        n += gain < 0
    value, n = _best_subset(work, n, term.safety, wanted - setup)
    return setup + value, n


@inner_kernel
def _supply(
    net: Network, j: int, p: int, through: bool, slope: Multipliers, sums: PrimalSums, weight: float
) -> None:
    slope.supply[p] -= 1
    slope.stock[p] += through
    sums.supplied[j, p] += weight
    if len(net.lateness):
        slope.penalty[net.customer[p]] += net.lateness[j, p]


@inner_kernel
def price_centre(
    net: Network,
    region: Region,
    at: Multipliers,
    j: int,
    work: Workspace,
    slope: Multipliers,
    sums: PrimalSums,
    weight: float,
) -> float:
    """A centre's value over all products. With a positive `weight`, its solution is recorded."""
    total, central = 0.0, region.central
    for k in range(len(net.terms)):
        best, mode, n, last = 0.0 if region.modes[k, j, IDLE] else np.inf, IDLE, 0, IDLE
        for trial in range(1 if j == central else 2):
            if region.modes[k, j, trial]:
                (value, n), last = _price(net, central, at, k, j, trial, best, work), trial
                if value < best:
                    best, mode = value, trial
        total += best
        if weight > 0:
            sums.modes[k, j, mode] += weight
        if weight > 0 and mode != IDLE:
            n = n if last == mode else _price(net, central, at, k, j, mode, np.inf, work)[1]
            term = net.terms[k, j, central * mode]
            slope.order[k, j, mode] = term.floor
            for i in range(n):
                if work.items.chosen[i]:
                    p = work.demand[i]
                    slope.order[k, j, mode] -= term.cycle * net.mean[p]
                    if j == central:
                        slope.stock[p] -= 1
                    else:
                        _supply(net, j, p, mode == VIA, slope, sums, weight)
    return total


@inner_kernel
def _choose_centres(region: Region, first: int, work: Workspace) -> float:
    state, limits, choice = work.centres
    for j in range(first, len(state)):
        state[j] = OPEN if region.must_open[j] else FREE if region.may_open[j] else CLOSED
    limits.least[0, TOTAL], limits.most[0, TOTAL] = region.fewest, region.most
    return choose_sites(choice, limits, state, work.worth, None)


@inner_kernel
def relax(
    net: Network,
    region: Region,
    at: Multipliers,
    work: Workspace,
    slope: Multipliers,
    sums: PrimalSums,
    weight: float,
) -> float:
    """The bound at these multipliers. `slope` gets a subgradient, and `sums` the solution times `weight`."""
    central, first, total = region.central, net.first_regional, net.fixed[region.central]
    slope.flat[:] = 0.0
    slope.supply[:] = 1.0
    for k in range(len(net.terms)):
        hub = net.terms[k, central, 0]
        for p in range(net.starts[k], net.starts[k + 1]):
            total += at.supply[p]
            gain = _reduced(net, at, SOURCE, p)
            if gain < 0:
                total += gain
                _supply(net, SOURCE, p, False, slope, sums, weight)
            gain = _reduced(net, at, central, p) + (hub.linear + hub.cycle) * net.mean[p] + at.stock[p]
            if gain < 0 and central and hub.setup < np.inf:
                total += gain
                _supply(net, central, p, True, slope, sums, weight)
    if central:
        total += price_centre(net, region, at, central, work, slope, sums, weight)
    for j in range(first, len(net.fixed)):
        if region.may_open[j]:
            work.worth[j] = net.fixed[j] + price_centre(
                net, region, at, j, work, slope, sums, weight * region.must_open[j]
            )
    total += _choose_centres(region, first, work)
    for j in range(first, len(net.fixed)):
        if work.chosen[j]:
            sums.opened[j] += weight
            if not region.must_open[j]:
                price_centre(net, region, at, j, work, slope, sums, weight)
    return float(total)
