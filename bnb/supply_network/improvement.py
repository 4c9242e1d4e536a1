"""Looking for better designs beside the proof: dives, neighbourhoods of the best design, and exchanges."""

from collections.abc import Callable
from functools import partial

import numpy as np

from netdesign.bnb.improvement import Portfolio
from netdesign.bnb.supply_network import tuning
from netdesign.bnb.supply_network.exchanges import Exchanges
from netdesign.bnb.supply_network.worker import Worker
from netdesign.bnb.tree import DepthFirst
from netdesign.colgen.relaxation.root import dive
from netdesign.colgen.supply_network.decisions import Decisions
from netdesign.colgen.supply_network.relaxation import Node
from netdesign.colgen.supply_network.root import Root
from netdesign.engines.run import Run
from netdesign.models.arrays import Ints
from netdesign.models.protocols import CLOSED, FREE, OPEN

Method = Callable[[Run], None]


class Improvement:
    """Shares a worker's time among the methods."""

    def __init__(self, worker: Worker, root: Root) -> None:
        self._worker, self._root, self._size = worker, root, tuning.FIRST_SIZE
        exchanges = Exchanges(worker.relaxation, worker.rounding, worker.rng, root)
        shares: dict[Method, float] = {
            exchanges.step: tuning.EXCHANGES,
            self._dive: tuning.DIVES,
            self._search_neighbourhood: tuning.NEIGHBOURHOODS,
        }
        self._portfolio = Portfolio(shares, lambda: worker.work)

    def improve(self, run: Run, work: float) -> None:
        worker, end = self._worker, self._worker.work + work
        while worker.work < end and not run.stopped and self._root.node.floor < run.cutoff:
            method = self._dive if run.design is None else self._portfolio.due()
            self._portfolio.attempt(method, run, partial(self._call, method, run))

    def _call(self, method: Method, run: Run) -> None:
        relaxation = self._worker.relaxation
        relaxation.run, relaxation.work = run, relaxation.work + tuning.NODE_WORK
        method(run)

    def _dive(self, run: Run) -> None:
        worker, (root, opened, _) = self._worker, self._root
        run.stats["dives"] += 1
        if (node := dive(worker.relaxation, root, opened, worker.rng, tuning.DIVE)) is not None:
            worker.rounding.round(node, worker.relaxation.opened)

    def _neighbourhood(self, run: Run) -> Ints:
        """The best design's sites, but for a few on which it and the root disagree, mostly of one block."""
        network = self._worker.relaxation.network
        rng = self._worker.rng
        decided = self._root.node.decisions.state
        best, free = network.open_in(run.design), decided == FREE
        state = np.where(free, np.where(best, OPEN, CLOSED), decided)
        doubt = (np.abs(self._root.opened - best) + tuning.BLUR) * rng.exponential(size=len(best))
        if free.any():
            doubt[network.block != rng.choice(network.block[free])] *= tuning.ELSEWHERE
        for sites, count in ((best & free, self._size), (~best & free, tuning.NEWCOMERS * self._size)):
            state[np.flatnonzero(sites)[np.argsort(-doubt[sites])][: int(count + rng.random())]] = FREE
        return state

    def _search_neighbourhood(self, run: Run) -> None:
        worker, root, inner = self._worker, self._root.node, run.aside(run.problem)
        run.stats["neighbourhoods"] += 1
        inner.stats, end = run.stats, run.stats["nodes"] + tuning.NEIGHBOURHOOD_NODES
        inner.gap = min(run.gap, tuning.NEIGHBOURHOOD_GAP)
        inner.follow(run)
        tree = DepthFirst(inner, [Node(Decisions(self._neighbourhood(run)), root.multipliers, root.floor)])
        worker.proving = False
        tree.resume(lambda node: worker.expand(node, inner), lambda: run.stats["nodes"] < end)
        worker.proving = True
        run.follow(inner)
        self._size *= 1 + (-tuning.RESIZING if tree.waiting_count else tuning.RESIZING)
        self._size = max(min(self._size, len(self._root.opened)), tuning.LEAST_SIZE)
