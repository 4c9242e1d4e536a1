"""From a set of open sites to a design."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from netdesign.engines.program import Program
from netdesign.engines.run import Run
from netdesign.heuristics.chance import new_state
from netdesign.heuristics.risk_pooling.constrained import packing as pk
from netdesign.heuristics.risk_pooling.constrained.fractions import best_shares
from netdesign.heuristics.risk_pooling.constrained.transportation import (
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
from netdesign.operations.risk_pooling.core import UNDECIDED
from netdesign.operations.risk_pooling.limits import ConstrainedNetwork

CHOICES = 10
"""The cheapest open sites among which a customer moves."""

MOVES_AT_ONCE = 500_000
"""The deadline is looked at after about this many."""

ELITE = 25
"""The designs that are kept for the integer master."""

T = dict(least=0.03, p0=2, k=8, fall=1.2, rise=1.08, hot=0.3, cold=0.02)


class Assigner:
    """Assigns customers to given sites, and offers the designs to the run."""

    def __init__(
        self, network: ConstrainedNetwork, rng: np.random.Generator, program: Callable[[], Program]
    ) -> None:
        self._network, self._program, self._state = network, program, new_state(rng)
        self.work = 0.0
        self.elite: list[tuple[float, Bools, Ints]] = []
        """The cost, sites and assignment of the best designs that annealing has found."""

    def costs(self, p: int, sites: Ints) -> Floats:
        """(sites + 1, I) each lane's cost in assignment p, and last that of going unserved."""
        network, n = self._network, self._network.shape[2]
        net = network.arrays
        table = net.table[p % len(net.table), sites]
        with np.errstate(invalid="ignore"):
            lanes = net.scale[p, sites, None] * (table + net.shift[p, sites, None]) * net.weight[p]
        costs = np.vstack([np.where(table < np.inf, lanes, np.inf), network.limits.unserved[p * n :][:n]])
        if len(owners := np.flatnonzero(net.own[sites] >= 0)):
            own = net.own[sites[owners]]
            kept, costs[:, own] = costs[owners, own], np.inf
            costs[owners, own] = kept
        self.work += 10 * costs.size + 20_000
        return costs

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
        """Offer the best design, for a network that is `exactly_assigned`. Returns its cost if it was found."""
        network, sites = self._network, np.flatnonzero(opened)
        if not network.limits.split:
            return self._nearest(run, opened)
        if not network.needs_engine:
            return self._transported(run, opened)
        costs = np.array([self.costs(p, sites) for p in range(network.shape[0])])
        self.work += 2e6 + 5e3 * costs.size
        if (found := best_shares(network, sites, costs, self._program())) is None:
            return None
        self._offer_shares(run, opened, found[1], cost := found[0] + network.arrays.fixed[opened].sum())
        return float(cost)

    def _nearest(self, run: Run, opened: Bools) -> float:
        """The best design where nothing ties one customer's choice to another's. Returns its cost."""
        sites, cost, served = np.flatnonzero(opened), self._network.arrays.fixed[opened].sum(), []
        for p in range(self._network.shape[0]):
            costs = self.costs(p, sites)
            served.append(np.append(sites, UNSERVED)[costs.argmin(axis=0)])
            cost += costs.min(axis=0).sum()
        self.offer(run, opened, np.concatenate(served), cost)
        return float(cost)

    def _transported(self, run: Run, opened: Bools) -> float | None:
        """The best design where only capacities tie split demands. Returns its cost, or None if stopped."""
        network, sites, (P, _, n) = self._network, np.flatnonzero(opened), self._network.shape
        cost, parts, ends = network.arrays.fixed[opened].sum(), [], np.append(sites, UNSERVED)
        for p, demand in enumerate(network.demand):
            costs = self.costs(p, sites)
            if np.isinf(costs.min(axis=0)).any():
                return math.inf
            capacity = np.append(network.problem.capacity[p, sites], np.inf)
            plan = Shipments.nearest((costs / np.where(demand > 0, demand, 1)).T.copy(), demand, capacity)
            while (status := relieve(plan, 1 + 20 * MOVES_AT_ONCE // costs.size)) == UNFINISHED:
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
        sweeps: int,
        heat: float = 1.0,
        cover_price: float = 0.0,
    ) -> tuple[float, Ints]:
        """Anneal from `start`, which gives some rows a site. Returns the cost, or inf, and each row's site."""
        network, (P, _, n) = self._network, self._network.shape
        sites, cost = np.flatnonzero(opened), network.arrays.fixed[opened].sum()
        served = start.copy()
        for scenarios in np.arange(P)[:, None] if network.separable else [np.arange(P)]:
            rows = slice(scenarios[0] * n, (scenarios[-1] + 1) * n)
            cost += self._pack(run, sites, scenarios, served[rows], pinned[rows], sweeps, heat, cover_price)
            if cost == math.inf:
                return math.inf, served
        self.offer(run, opened, served, cost)
        if all(abs(cost - known) > 1e-9 * cost for known, _, _ in self.elite):
            self.elite = sorted([*self.elite, (cost, opened, served)], key=lambda each: each[0])[:ELITE]
        return float(cost), served

    def _choices(self, sites: Ints, scenarios: Ints, served: Ints, cover_price: float) -> pk.Choices:
        limits, (P, _, n), m = self._network.limits, self._network.shape, len(sites)
        ends, lists, capacities = np.append(sites, UNSERVED), [], []
        for place, p in enumerate(scenarios.tolist()):
            costs, rows = self.costs(p, sites), slice(p * n, p * n + n)
            capacity = np.vstack([limits.capacity[sites * P + p], np.full(limits.capacity.shape[1], np.inf)])
            costs[(limits.amounts[rows, 0::2] > capacity[:, None]).any(axis=2)] = np.inf
            missed = np.broadcast_to(limits.share[rows], costs.shape).copy()
            if len(limits.covers):
                missed[:-1] *= ~limits.covers[sites]
            # A row's present site, and going unserved, are always among its choices.
            merit = np.where(ends[:, None] == served[place * n :][:n], -1.0, costs + cover_price * missed)
            merit[-1] = -1.0
            merit[np.isinf(costs)] = np.inf
            listed = np.argpartition(merit, min(T["k"], m), axis=0)[: T["k"] + 1]
            listed.sort(axis=0)
            listed = np.take_along_axis(listed, np.take_along_axis(costs, listed, 0).argsort(0, "stable"), 0)
            lists.append(
                [listed + place * (m + 1), *(np.take_along_axis(v, listed, 0) for v in (costs, missed))]
            )
            capacities.append(capacity)
        pool, cost, missed = (np.hstack(each).T.copy() for each in zip(*lists, strict=True))
        amounts = limits.amounts[scenarios[0] * n :][: len(pool)]
        amounts = np.vstack([amounts, np.zeros(amounts.shape[1])])
        return pk.Choices(
            np.isfinite(cost).sum(axis=1),
            pool,
            cost,
            missed,
            amounts,
            np.vstack(capacities),
            T["least"] * float(amounts[:, 0::2].mean()),
        )

    def _curves(self, sites: Ints, scenarios: Ints) -> Floats | None:
        """(pools, S, 2, width). A shorter row is padded with lines that begin beyond any amount."""
        if self._network.linear:
            return None
        g, h = self._network.arrays.g, self._network.arrays.h
        curves = np.full((len(scenarios), len(sites) + 1, g.shape[2], 2, max(g.shape[3], h.shape[3])), np.inf)
        curves[:, -1] = 0.0
        for k, rows in enumerate((g, h)):
            curves[:, :-1, :, k, : rows.shape[3]] = rows[scenarios][:, sites]
        return curves.reshape(-1, *curves.shape[2:])

    def _pack(
        self,
        run: Run,
        sites: Ints,
        scenarios: Ints,
        served: Ints,
        pinned: Ints,
        sweeps: int,
        heat: float,
        cover_price: float,
    ) -> float:
        """Overwrites `served`."""
        choices, curves = self._choices(sites, scenarios, served, cover_price), self._curves(sites, scenarios)
        if not choices.number.all():
            return math.inf
        ends = np.tile(np.append(sites, UNSERVED), len(scenarios))[choices.pool]
        rows, pools = len(served), np.zeros((len(choices.capacity), pk.SUMS + choices.amounts.shape[1]))
        pick = ((ends == served[:, None]) & np.isfinite(choices.cost)).argmax(axis=1)
        regrets = (choices.cost[:, 1:2] - choices.cost[:, :1])[choices.number > 1]
        regret = (
            float(np.median(regrets[regrets > 0]))
            if regrets.any()
            else self._network.ceiling / self._network.rows / 100
        )
        choices.number[pinned != UNDECIDED] = 0
        pools[:, pk.PRICE] = T["p0"] * regret / (choices.amounts[:, 0::2].mean() or 1)
        totals = np.zeros(pk.CHANGED + 1)
        totals[[pk.BEST, pk.ALLOWANCE, pk.CHANGED]] = math.inf, self._network.limits.allowance, 0
        totals[pk.COVER_PRICE] = (cover_price or regret * rows) * self._network.covering
        changed, ring = np.zeros((2, 2, rows), np.int64)
        packing = pk.Packing(pick, pick.copy(), changed, ring, np.zeros(len(pools), np.int64), pools, totals)
        stages = 1 + sweeps * rows // MOVES_AT_ONCE
        heats = regret * np.geomspace(max(T["hot"] * heat, T["cold"]), T["cold"], stages + 1) * (heat > 0)
        tune = np.array([T["fall"], T["rise"]])
        for stage in range(stages):
            if not run.stopped:
                pk.anneal(
                    choices,
                    curves,
                    packing,
                    -(-sweeps // stages),
                    heats[stage],
                    heats[stage + 1],
                    self._state,
                    tune,
                )
        if totals[pk.BEST] == math.inf and not run.stopped:
            pk.anneal(choices, curves, packing, 50, heats[-1], heats[-1], self._state, np.array([0.0, 1.3]))
        self._network.check()
        self.work += sweeps * np.count_nonzero(choices.number) * (80 if curves is None else 150)
        served[:] = ends[np.arange(rows), packing.best if totals[pk.BEST] < math.inf else packing.pick]
        return float(totals[pk.BEST])
