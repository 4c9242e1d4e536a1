"""Local search on risk-pooling designs, and the rounding that feeds it."""

from collections.abc import Iterator

import numpy as np

from netdesign.engines.run import Run
from netdesign.heuristics.risk_pooling.paper import moves
from netdesign.heuristics.risk_pooling.paper.moves import COUNT, NONE, WorkingDesign
from netdesign.heuristics.risk_pooling.paper.network import Network
from netdesign.models.arrays import Bools, Ints
from netdesign.models.protocols import CLOSED, FREE, OPEN
from netdesign.models.risk_pooling import RiskPoolingDesign

LEAST_GAIN = 1e-10
"""A move must save this share of the cost, so that rounding errors cannot make the search circle."""

MOST_ROUNDS = 50
"""A backstop for the same purpose: a root magnifies the drift in a sum that should be zero."""

SWAP_CANDIDATES = 3
"""Closed sites tried in place of each open one: those that would serve its customers most cheaply."""

KICK = 3
"""A step of the iterated search closes up to this many sites, and opens up to this many."""

FAILURES_PER_PAUSE = 10
"""For each this many steps without a better design, the iterated search sits out one more turn."""

PROMISING = 0.002
"""Sites are moved only in a design within this share of the best. Moving customers is far cheaper."""


class LocalSearch:
    """Completes partial designs, improves them if `enabled`, and offers them to the run."""

    def __init__(self, network: Network, run: Run, enabled: bool = True) -> None:
        self._network, self._net, self._run, self._enabled = network, network.arrays, run, enabled
        self._rng = np.random.default_rng(run.seed)
        self._by_demand = np.argsort(network.demand.ravel(), kind="stable")
        self._searched: set[bytes] = set()
        self._current: tuple[float, Bools] = (np.inf, run.design.open)
        self._failures = self._pause = 0

    def polish_incumbent(self) -> None:
        """Search from the run's best design."""
        with self._run.timing("heuristic"):
            self._finish(
                WorkingDesign.of(self._net, self._run.design.open, self._run.design.assignment), thorough=True
            )

    def perturb(self) -> None:
        """Take one step of an iterated local search: flip a few sites at random, and search from there."""
        free = np.flatnonzero(self._net.state == FREE)
        self._pause -= 1
        if not self._enabled or not len(free) or self._pause >= 0:
            return
        with self._run.timing("heuristic"):
            best, (cost, opened) = self._run.objective, self._current
            opened = opened.copy()
            for side in (free[opened[free]], free[~opened[free]]):
                opened[self._rng.permutation(side)[: self._rng.integers(1, KICK + 1)]] ^= True
            plan = self._completed(opened, *np.empty((2, 0), np.int64))
            found = self._finish(plan, thorough=True)
            # Taking slightly worse designs lets the walk cross plateaus.
            if found <= cost * (1 + PROMISING):
                self._current = (found, plan.open)
            self._failures = 0 if self._run.objective < best else self._failures + 1
            self._pause = self._failures // FAILURES_PER_PAUSE

    def round(self, opened: Bools, rows: Ints, sites: Ints, thorough: bool = False) -> None:
        """Shu and Sun's rounding of a fractional cover, in which ``sites[k]`` covers ``rows[k]``.

        A row (p·I + i) with one site keeps it. The others, by rising demand, take the site that adds
        least to the cost: one of their own, or any open site if they have none. The sites in `opened`
        are open from the start, and others open as they are taken. If `thorough`, sites are moved
        afterwards however poor the design is.
        """
        with self._run.timing("heuristic"):
            self._finish(self._completed(opened, rows, sites), thorough)

    def _completed(self, opened: Bools, rows: Ints, sites: Ints) -> WorkingDesign:
        net, J = self._net, len(opened)
        rows, sites = np.divmod(np.unique(rows * J + sites), J)
        counts = np.bincount(rows, minlength=net.weight.size)
        sure = counts[rows] == 1
        assignment = np.full(net.weight.size, NONE)
        assignment[rows[sure]] = sites[sure]
        opened = (opened & (net.state != CLOSED)) | (net.state == OPEN)
        opened[sites[sure]] = True
        plan = WorkingDesign.of(net, opened, assignment.reshape(net.weight.shape))
        moves.recount(net, plan)
        moves.complete(net, plan, self._by_demand, np.append(0, counts.cumsum()), sites)
        return plan

    def _finish(self, plan: WorkingDesign, thorough: bool) -> float:
        """Improve a plan, offer it, and return its cost."""
        cost = moves.recount(self._net, plan)
        if self._enabled:
            cost = self._move_customers(plan, cost)
            new = plan.open.tobytes() not in self._searched or cost < self._run.objective * (1 - LEAST_GAIN)
            if thorough or (new and cost < self._run.objective * (1 + PROMISING)):
                cost = self._move_sites(plan, cost)
        self._network.check()
        if cost < self._run.objective:
            self._run.offer(RiskPoolingDesign(plan.open, plan.assignment))
        return cost

    def _move_customers(self, plan: WorkingDesign, cost: float) -> float:
        for _ in range(MOST_ROUNDS):
            if self._run.stopped or moves.reassign_all(self._net, plan) >= -LEAST_GAIN * cost:
                break
        plan.open[(self._net.state == FREE) & ~plan.pools[:, :, COUNT].any(axis=0)] = False
        return moves.recount(self._net, plan)

    def _move_sites(self, plan: WorkingDesign, cost: float) -> float:
        for _ in range(MOST_ROUNDS):
            self._searched.add(plan.open.tobytes())
            improved = False
            for add, drop, scenario in self._site_moves(plan):
                if self._run.stopped:
                    break
                improved |= moves.exchange(self._net, plan, add, drop, scenario, LEAST_GAIN * cost)
            cost = self._move_customers(plan, moves.recount(self._net, plan))
            if not improved:
                break
        return cost

    def _site_moves(self, plan: WorkingDesign) -> Iterator[tuple[int, int, int]]:
        """Yield (add, drop, scenario), each for the plan as the moves before it have left it."""
        free = self._net.state == FREE
        order = self._rng.permutation(np.flatnonzero(free)).tolist()
        for j in order:
            yield (NONE, j, NONE) if plan.open[j] else (j, NONE, NONE)
        costs, weights = np.empty(len(free)), np.empty(plan.assignment.shape[1])
        for j in (j for j in order if plan.open[j]):
            moves.relocation_costs(self._net, plan, j, weights, costs)
            closed = np.flatnonzero(free & ~plan.open)
            for k in closed[np.argsort(costs[closed], kind="stable")[:SWAP_CANDIDATES]].tolist():
                if plan.open[j]:
                    yield k, j, NONE
        # An open site may do better to stand idle in one scenario, or to stop standing idle.
        for j in np.flatnonzero(plan.open).tolist():
            for p in range(len(plan.assignment)):
                yield (NONE, j, p) if plan.pools[p, j, COUNT] > (self._net.own[j] != NONE) else (j, NONE, p)
