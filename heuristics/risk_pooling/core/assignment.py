"""From a set of open sites to a design."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from netdesign.engines.chance import new_state
from netdesign.engines.program import Program
from netdesign.engines.run import Run
from netdesign.heuristics.risk_pooling.core.covering import cheapest_cover
from netdesign.heuristics.risk_pooling.core.fractions import best_shares
from netdesign.heuristics.risk_pooling.core.packer import Packer
from netdesign.heuristics.risk_pooling.core.transportation import (
    SOLVED,
    UNFINISHED,
    Shipments,
    relieve,
)
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.errors import InputError
from netdesign.models.protocols import FREE
from netdesign.models.risk_pooling import RiskPoolingDesign
from netdesign.models.risk_pooling.design import UNSERVED
from netdesign.operations.risk_pooling.limits import ConstrainedNetwork

LANES_AT_ONCE = 10_000_000
"""The deadline is looked at after about this many have been read."""

ELITE = 25
"""The designs that are kept for the integer master."""


class Assigner:
    """Assigns customers to given sites, and offers the designs to the run."""

    def __init__(
        self, network: ConstrainedNetwork, rng: np.random.Generator, program: Callable[[], Program]
    ) -> None:
        self._network, self._program, self._state = network, program, new_state(rng)
        self.work = 0.0
        self.elite: list[tuple[float, Bools, Ints]] = []
        """The cost, sites and assignment of the best designs that annealing has found."""

    def _costs(self, p: int, sites: Ints) -> Floats:
        self.work += 8 * len(sites) * self._network.shape[2] + 2e4
        return self._network.costs(p, sites)

    def offer(self, run: Run, opened: Bools, served: Ints, cost: float, splits: Floats | None = None) -> None:
        """Give the run a design that seems to cost this, less the sites that it can do without."""
        network = self._network
        net, used = network.arrays, np.zeros(len(opened) + 1, np.bool_)
        used[served] = True
        if splits is not None:
            used[splits[:, 1].astype(np.int64)] = True
        needed = opened & (used[:-1] | (net.state != FREE))
        if (needed != opened).any():
            needed = network.counts.filled(needed, opened, -net.fixed, fewest=True)
        if cost - net.fixed[opened & ~needed].sum() < run.objective * (1 - 1e-12):
            # The evaluation has the last word on what rounding left at the edge of a limit.
            with suppress(InputError):
                run.offer(RiskPoolingDesign(needed, served.reshape(net.weight.shape), splits=splits))

    def take(self, run: Run, opened: Bools, served: Ints) -> float:
        """Offer a design whose undecided rows go unserved. Returns its cost, or inf if it breaks a limit."""
        self.work += 3e5
        try:
            design = RiskPoolingDesign(
                opened, served.clip(min=UNSERVED).reshape(self._network.arrays.weight.shape)
            )
            cost = self._network.problem.evaluate(design).objective
        except InputError:
            return math.inf
        self.offer(run, opened, design.assignment.ravel(), cost)
        return cost

    def exactly(self, run: Run, opened: Bools) -> float | None:
        """Offer the best design of an `exactly_assigned` network. Returns a bound on its cost, if any."""
        network, sites = self._network, np.flatnonzero(opened)
        if not network.limits.split:
            return self._covered(run, opened) if network.covering else self._nearest(run, opened)
        if not network.needs_engine:
            return self._transported(run, opened)
        costs = np.array([self._costs(p, sites) for p in range(network.shape[0])])
        self.work += 2e6 + 5e3 * costs.size
        if (found := best_shares(network, sites, costs, self._program())) is None:
            return None
        self._offer_shares(run, opened, found[1], cost := found[0] + network.arrays.fixed[opened].sum())
        return float(cost)

    def _nearest(self, run: Run, opened: Bools) -> float:
        """The best design where nothing ties one customer's choice to another's. Returns its cost."""
        sites, cost, served = np.flatnonzero(opened), self._network.arrays.fixed[opened].sum(), []
        for p in range(self._network.shape[0]):
            costs = self._costs(p, sites)
            served.append(np.append(sites, UNSERVED)[costs.argmin(axis=0)])
            cost += costs.min(axis=0).sum()
        self.offer(run, opened, np.concatenate(served), cost)
        return float(cost)

    def _covered(self, run: Run, opened: Bools) -> float:
        network, sites = self._network, np.flatnonzero(opened)
        costs, fixed = (
            np.hstack([self._costs(p, sites) for p in range(network.shape[0])]),
            network.arrays.fixed[opened].sum(),
        )
        choice, cost, bound = cheapest_cover(network, sites, costs, run)
        self.work += 2e5 + 10 * costs.size
        self.offer(run, opened, np.append(sites, UNSERVED)[choice], fixed + cost)
        return float(fixed + bound)

    def _transported(self, run: Run, opened: Bools) -> float | None:
        """The best design where only capacities tie split demands. Returns its cost, or None if stopped."""
        network, sites = self._network, np.flatnonzero(opened)
        cost, parts, ends = network.arrays.fixed[opened].sum(), [], np.append(sites, UNSERVED)
        for p, demand in enumerate(network.demand):
            costs = self._costs(p, sites)
            if np.isinf(costs.min(axis=0)).any():
                return math.inf
            capacity = np.append(network.problem.capacity[p, sites], np.inf)
            plan = Shipments.nearest((costs / np.where(demand > 0, demand, 1)).T.copy(), demand, capacity)
            while (status := relieve(plan, 1 + LANES_AT_ONCE // costs.size)) == UNFINISHED:
                if run.stopped:
                    return None
            self.work += 100 * costs.size
            if status != SOLVED:
                return math.inf
            shares = plan.flow / np.where(demand > 0, demand, 1)
            shares[costs.argmin(axis=0)[demand == 0], demand == 0] = 1
            k, i = np.nonzero(shares)
            cost += (costs[k, i] * shares[k, i]).sum()
            parts.append(np.column_stack([np.full(len(k), p), ends[k], i, shares[k, i]])[k < len(sites)])
        self._offer_shares(run, opened, np.concatenate(parts), cost)
        return float(cost)

    def _offer_shares(self, run: Run, opened: Bools, splits: Floats, cost: float) -> None:
        self.offer(run, opened, np.full(self._network.rows, UNSERVED), cost, splits)

    def anneal(
        self,
        run: Run,
        opened: Bools,
        start: Ints,
        pinned: Ints,
        cover_price: float,
        sweeps: int,
        heat: float = 1.0,
    ) -> tuple[float, Ints]:
        """Anneal from `start`, in which `pinned` rows stay. Returns the cost, or inf, and each row's site."""
        network, (P, _, n) = self._network, self._network.shape
        sites, cost, served = np.flatnonzero(opened), network.arrays.fixed[opened].sum(), start.copy()
        # Scenarios that must each find their way to feasibility do so one at a time.
        for scenarios in (
            np.arange(P)[:, None] if network.separable and network.capacitated else [np.arange(P)]
        ):
            rows = slice(scenarios[0] * n, (scenarios[-1] + 1) * n)
            packer = Packer(network, sites, scenarios, served[rows], cover_price)
            cost += packer.anneal(run, pinned[rows], sweeps, heat, self._state)
            self.work += packer.work
            if cost == math.inf:
                return math.inf, served
        self.offer(run, opened, served, cost)
        if all(abs(cost - known) > 1e-9 * cost for known, _, _ in self.elite):
            self.elite = sorted([*self.elite, (cost, opened, served)], key=lambda each: each[0])[:ELITE]
        return float(cost), served
