"""Looking for better designs beside the proof: dives, neighbourhoods of the best design, and long annealing."""

import numpy as np

from netdesign.bnb.risk_pooling.constrained.worker import Worker
from netdesign.bnb.tree import Tree
from netdesign.colgen.risk_pooling.constrained.relaxation import Node
from netdesign.models.arrays import Floats
from netdesign.models.protocols import CLOSED, FREE, OPEN
from netdesign.operations.risk_pooling.core import UNDECIDED, Decisions

T = dict(dive=1.0, lns=2.0, anneal=1.0, sites=3.0, lnswork=3e7, shot=0.1, scold=0.01)


class Improvement:
    """Gives each method a share of the work, and more to those that have succeeded."""

    def __init__(self, worker: Worker, root: Node, opened: Floats) -> None:
        self._worker, self._root, self._opened, self._network, self._rng = (
            worker,
            root,
            opened,
            worker.network,
            worker.rng,
        )
        network = worker.network
        self._methods = {"dive": self._dive}
        if worker.rounding.local_search:
            if network.capacitated or network.covering or not network.linear:
                self._methods["lns"] = self._neighbourhood
            if not network.exactly_assigned:
                self._methods["anneal"] = self._anneal
            if not network.capacitated:
                self._methods["sites"] = self._anneal_sites
        self._spent, self._wins = dict.fromkeys(self._methods, 0.0), dict.fromkeys(self._methods, 0.0)
        self._size, self._search = 5.0, None

    def improve(self, run, work: float) -> None:
        worker, end = self._worker, self._worker.work + work
        self._run = run
        while worker.work < end and not run.stopped and self._root.floor < run.cutoff:
            worker.relaxation.run, worker.relaxation.threads = run, 1
            name = (
                "dive"
                if run.design is None
                else min(self._methods, key=lambda name: self._spent[name] / (T[name] + 1e-9))
            )
            before, start = run.objective, worker.work
            self._methods[name]()
            self._spent[name] += worker.work - start + 1e5
            run.stats[f"{name}_calls"] += 1
            run.stats[f"{name}_wins"] += run.objective < before
            worker.relaxation.spend(1e5)

    def _dive(self) -> None:
        self._worker.rounding.dive(self._root, self._opened)

    def _anneal(self) -> None:
        design, network = self._run.design, self._network
        served = design.assignment[: network.shape[0]].ravel()
        sweeps = int(min(2e6 / network.rows, 20_000) * self._rng.uniform(0.2, 1)) + 20
        sweeps = sweeps if network.capacitated or network.covering else 30
        self._worker.rounding.assigner.anneal(
            self._run,
            design.open,
            served,
            self._root.decisions.served,
            sweeps,
            self._rng.uniform(0.3, 1.5),
            self._root.duals[network.rows],
        )

    def _anneal_sites(self) -> None:
        worker, root, network, run = self._worker, self._root, self._network, self._run
        node = Node(Decisions.none(network), root.duals)
        if self._search is None or network.covering:
            node.duals = root.duals.copy()
            node.duals[: network.rows] += (root.duals[: network.rows] - network.cheapest).clip(min=0) / 4
            node.duals[network.rows] *= self._rng.uniform(0.7, 2)
            worker.relaxation.load(node)
            self._search = worker.rounding.site_search(node)
        opened = run.design.open
        each = (root.duals[: network.rows] - network.cheapest).sum() / max(opened.sum(), 1)
        heat = each * T["shot"] * self._rng.uniform(0.3, 1)
        self._sweeps = min(getattr(self, "_sweeps", 20) * 1.5, 3000)
        found = worker.rounding.relocated(
            self._search,
            opened,
            np.flatnonzero(root.decisions.state),
            int(self._sweeps),
            (heat, min(heat, each * T["scold"])),
        )
        worker.rounding.assign(node, found)

    def _neighbourhood(self) -> None:
        """Free a few neighbouring sites and their customers, keep all else, and search that part."""
        worker, network, run, rng = self._worker, self._network, self._run, self._rng
        design, (P, _, n) = run.design, network.shape
        served, sites = design.assignment[:P].ravel(), np.flatnonzero(design.open)
        if not len(sites):
            return
        p = rng.integers(P)
        costs = worker.rounding.assigner.costs(p, sites)[:-1]
        paid, here = costs.min(axis=0), served[p * n :][:n]
        with np.errstate(invalid="ignore"):
            detours = np.nan_to_num((costs - paid) / network.arrays.weight[p], nan=np.inf, posinf=np.inf)
        region = np.zeros(len(sites), np.bool_)
        region[rng.integers(len(sites))] = True
        for _ in range(min(int(self._size + rng.random()), len(sites)) - 1):
            near = np.sort(detours[:, np.isin(here, sites[region])], axis=1)[:, :3].sum(axis=1) * rng.uniform(
                0.5, 1, len(sites)
            )
            outside = np.flatnonzero(~region)
            region[outside[near[outside].argmin()]] = True
        kept = np.setdiff1d(sites, sites[region])
        state = np.where(
            network.arrays.state == FREE,
            np.where(design.open, FREE, self._root.decisions.state.clip(max=CLOSED)),
            network.arrays.state,
        )
        state[(self._root.decisions.state == OPEN) & (state == CLOSED)] = FREE
        state[kept] = OPEN
        pinned = (
            np.full(len(served), UNDECIDED)
            if network.exactly_assigned
            else np.where(np.isin(served, kept), served, UNDECIDED)
        )
        inner = run.aside(network.problem)
        inner.stats = run.stats
        inner.follow(run)
        inner.gap = min(run.gap, 1e-5)
        tree = Tree(inner, [Node(Decisions(state, pinned, self._root.decisions.banned), self._root.duals)])
        worker.explore(tree, T["lnswork"], proving=False)
        run.follow(inner)
        self._size = min(
            max(self._size * (0.95 if tree.waiting_count and not inner.proven else 1.05), 2), len(sites)
        )
        run.stats["lns_size"] = self._size
