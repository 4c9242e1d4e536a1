"""Looking for better designs beside the proof: dives, neighbourhoods of the best design, and annealing."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from netdesign.bnb.risk_pooling.core.worker import Worker
from netdesign.bnb.tree import DepthFirst
from netdesign.colgen.risk_pooling.core.node import Node, Usage
from netdesign.engines.run import Run
from netdesign.heuristics.risk_pooling.core.siting import SiteSearch
from netdesign.models.arrays import Floats, Ints
from netdesign.models.protocols import CLOSED, FREE, OPEN
from netdesign.operations.risk_pooling.core import UNDECIDED, Decisions

DIVES, NEIGHBOURHOODS, CUSTOMERS, SITES = 0.5, 2.0, 1.0, 1.0
"""The usual shares of the work."""

REWARD, FORGETTING = 4.0, 0.9
"""A method that always succeeds gets this much more than its usual share; old successes fade at this rate."""

ACCEPTANCE = 0.01, 0.1
"""Annealing over sites starts by taking a loss in a share of its trials between these."""

COVERING = 0.1
"""Where lanes add less than this share to the sites' cost, the task is to reach everyone from few sites."""

NEIGHBOURHOOD_GAP, NEIGHBOURHOOD_WORK = 1e-5, 5e7
"""Many neighbourhoods must each find gains well below the run's gap. Each gets this much work at most, and
their size adjusts itself so that half of them need no more."""


class Improvement:
    """Shares a worker's time among the methods that suit the problem. `opened` is the root's X."""

    def __init__(self, worker: Worker, root: Node, opened: Floats) -> None:
        self._worker, self._root, self._opened = worker, root, opened
        self._network, self._rng = network, _ = worker.network, worker.rng
        self._methods: dict[Callable[[Run, float], None], float] = {self._dive: DIVES}
        if worker.settings.local_search:
            self._methods[self._search_neighbourhood] = NEIGHBOURHOODS
            if not network.exactly_assigned and (network.capacitated or network.covering):
                self._methods[self._anneal_customers] = CUSTOMERS
            if not network.capacitated:
                self._methods[self._anneal_sites] = SITES
        self._spent, self._success = dict.fromkeys(self._methods, 0.0), dict.fromkeys(self._methods, 0.0)
        self._size = 5.0 if network.capacitated else 12.0
        self._sites: SiteSearch | None = None

    def improve(self, run: Run, work: float) -> None:
        worker, end = self._worker, self._worker.work + work
        while worker.work < end and not run.stopped and self._root.floor < run.cutoff:
            worker.serve(run)
            method = self._dive if run.design is None else min(self._spent, key=self._spent.__getitem__)
            before, start = run.objective, worker.work
            method(run, work)
            worker.relaxation.spend(3e5)
            self._success[method] += (1 - FORGETTING) * ((run.objective < before) - self._success[method])
            self._spent[method] += (
                (worker.work - start) / self._methods[method] / (1 + REWARD * self._success[method])
            )

    def _dive(self, run: Run, work: float) -> None:
        self._worker.rounding.dive(self._root, self._opened)

    def _anneal_customers(self, run: Run, work: float) -> None:
        root, network, rng = self._root, self._network, self._rng
        start = run.design.open, run.design.assignment[: network.shape[0]].ravel(), root.decisions.served
        sweeps, heat = 50 + int(work / 80 / network.rows * rng.uniform(0.2, 1)), rng.uniform(0.3, 1.2)
        self._worker.rounding.assigner.anneal(run, *start, root.duals[network.rows], sweeps, heat)

    def _anneal_sites(self, run: Run, work: float) -> None:
        rounding, network, rng, opened = self._worker.rounding, self._network, self._rng, run.design.open
        state = np.where((self._root.decisions.state == CLOSED) & ~opened, CLOSED, network.arrays.state)
        node = Node(replace(self._root.decisions, state=state), self._root.duals.copy())
        node.duals[network.rows] *= rng.uniform(0.7, 2)
        if self._sites is None or network.covering or not network.linear:
            self._sites = rounding.site_search(node, opened)
        avoidable = run.objective - network.cheapest.sum()
        covering = network.linear and avoidable < (1 + COVERING) * network.arrays.fixed[opened].sum()
        with run.timing("heuristic"):
            if covering and rng.random() < 2 / 3:
                found = self._sites.cover(run, rng, opened, work, fewer=rng.random() < 0.5)
            else:
                rate = float(np.exp(rng.uniform(*np.log(ACCEPTANCE))))
                found = self._sites.anneal(run, rng, opened, work, rate)
        rounding.relocate(node, self._sites, found, Usage())

    def _search_neighbourhood(self, run: Run, work: float) -> None:
        """Free a few neighbouring sites and their customers, keep all else, and search that part."""
        worker, network, root = self._worker, self._network, self._root
        served = run.design.assignment[: network.shape[0]].ravel()
        kept = self._far_sites(run.design.open.nonzero()[0], served)
        state = np.where((root.decisions.state == CLOSED) & ~run.design.open, CLOSED, network.arrays.state)
        state[kept] = OPEN
        pinned = np.where(np.isin(served, kept) & (not network.limits.split), served, UNDECIDED)
        node = Node(Decisions(state, pinned, root.decisions.banned), root.duals)
        if worker.relaxation.load(node):
            idle = np.diff(worker.relaxation.trials.core.starts[:: network.shape[0]]) == 0
            node.decisions = node.decisions.with_sites(
                np.flatnonzero(idle & (node.decisions.state == FREE) & ~run.design.open), CLOSED
            )
        inner = run.aside(network.problem)
        inner.stats, inner.gap = run.stats, min(run.gap, NEIGHBOURHOOD_GAP)
        inner.follow(run)
        worker.explore(tree := DepthFirst(inner, [node]), min(NEIGHBOURHOOD_WORK, 3 * work), proving=False)
        run.follow(inner)
        finished = inner.proven or not tree.waiting_count
        self._size = min(max(self._size * (1.05 if finished else 0.95), 2), max(run.design.open.sum(), 2))

    def _far_sites(self, sites: Ints, served: Ints) -> Ints:
        """All but the open sites that could best serve a random customer and those who share its site."""
        network, rng, n = self._network, self._rng, self._network.shape[2]
        p, i = divmod(int(rng.integers(network.rows)), n)
        mates = rng.permutation(np.flatnonzero(served[p * n :][:n] == served[p * n + i]))[:20]
        unit = network.lanes[p, sites[:, None], mates]
        with np.errstate(invalid="ignore"):
            detours = np.nan_to_num(unit - unit.min(axis=0, initial=np.inf), nan=np.inf, posinf=np.inf)
        distance = np.sort(detours, axis=1)[:, :3].sum(axis=1) * rng.uniform(0.5, 1, len(sites))
        return sites[np.lexsort((rng.random(len(sites)), distance))[int(self._size + rng.random()) :]]
