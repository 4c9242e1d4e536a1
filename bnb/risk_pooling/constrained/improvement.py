"""Looking for better designs beside the proof: dives, neighbourhoods of the best design, and annealing."""

from collections.abc import Callable

import numpy as np

from netdesign.bnb.risk_pooling.constrained.worker import Worker
from netdesign.bnb.tree import Tree
from netdesign.colgen.risk_pooling.constrained.relaxation import Node
from netdesign.engines.run import Run
from netdesign.heuristics.risk_pooling.constrained.siting import SiteSearch
from netdesign.models.arrays import Floats, Ints
from netdesign.models.protocols import CLOSED, FREE, OPEN
from netdesign.operations.risk_pooling.core import UNDECIDED, Decisions

T = dict(dive=0.5, lns=2.0, anneal=1.0, sites=1.0, lnswork=5e7)

REWARD, FORGETTING = 4.0, 0.9
"""A method that always succeeds gets this much more than its usual share; old successes fade at this rate."""

ACCEPTANCE = 0.01, 0.1
"""Annealing over sites starts by taking a loss in a share of its trials between these, and ends at a tenth."""

NEIGHBOURHOOD_GAP = 1e-5
"""Many neighbourhoods must each find gains well below the run's gap."""


class Improvement:
    """Shares a worker's time among the methods that suit the problem. `opened` is the root's estimate of X."""

    def __init__(self, worker: Worker, root: Node, opened: Floats) -> None:
        self._worker, self._root, self._opened = worker, root, opened
        self._network, self._rng = network, _ = worker.network, worker.rng
        self._methods: dict[Callable[[Run, float], None], float] = {self._dive: T["dive"]}
        if worker.settings.local_search:
            self._methods[self._search_neighbourhood] = T["lns"]
            if not network.exactly_assigned and (network.capacitated or network.covering):
                self._methods[self._anneal_customers] = T["anneal"]
            if not network.capacitated:
                self._methods[self._anneal_sites] = T["sites"]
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
            run.stats[f"{method.__name__[-5:]}_calls"] += 1
            run.stats[f"{method.__name__[-5:]}_wins"] += run.objective < before

    def _dive(self, run: Run, work: float) -> None:
        self._worker.rounding.dive(self._root, self._opened)

    def _anneal_customers(self, run: Run, work: float) -> None:
        root, network, rng = self._root, self._network, self._rng
        served = run.design.assignment[: network.shape[0]].ravel()
        sweeps, price = 50 + int(work / 80 / network.rows * rng.uniform(0.2, 1)), root.duals[network.rows]
        self._worker.rounding.assigner.anneal(
            run, run.design.open, served, root.decisions.served, sweeps, rng.uniform(0.3, 1.2), price
        )

    def _anneal_sites(self, run: Run, work: float) -> None:
        rounding, network, duals = self._worker.rounding, self._network, self._root.duals.copy()
        node = Node(Decisions.none(network), duals)
        if self._sites is None or network.covering or not network.linear:
            duals[network.rows] *= self._rng.uniform(0.7, 2)
            self._worker.relaxation.load(node)
            self._sites = rounding.site_search(node, run.design.open)
        hot = float(np.exp(self._rng.uniform(*np.log(ACCEPTANCE))))
        found = rounding.relocated(
            self._sites, run.design.open, np.flatnonzero(self._root.decisions.state), work, (hot, hot / 10)
        )
        rounding.assign(node, found)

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
            idle = np.diff(worker.relaxation.core.starts[:: network.shape[0]]) == 0
            node.decisions = node.decisions.with_sites(
                np.flatnonzero(idle & (node.decisions.state == FREE) & ~run.design.open), CLOSED
            )
        inner = run.aside(network.problem)
        inner.stats, inner.gap = run.stats, min(run.gap, NEIGHBOURHOOD_GAP)
        inner.follow(run)
        worker.explore(tree := Tree(inner, [node]), min(T["lnswork"], 3 * work), proving=False)
        run.follow(inner)
        finished = inner.proven or not tree.waiting_count
        self._size = min(max(self._size * (1.05 if finished else 0.95), 2), max(run.design.open.sum(), 2))
        run.stats["lns_size"] = self._size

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
