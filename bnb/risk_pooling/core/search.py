"""The whole search: the root, and then rounds in which workers share out the tree and improve the design.

What each worker does in a round depends on counts of work alone, and they trade results only between rounds.
So a run repeats on any number of threads.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from netdesign.bnb.risk_pooling.core.branching import pool_pseudocosts
from netdesign.bnb.risk_pooling.core.improvement import Improvement
from netdesign.bnb.risk_pooling.core.regions import regions
from netdesign.bnb.risk_pooling.core.worker import Settings, Worker
from netdesign.bnb.tree import DepthFirst, Part, Tree
from netdesign.colgen.risk_pooling.core.node import Usage
from netdesign.colgen.risk_pooling.core.relaxation import Effort
from netdesign.colgen.risk_pooling.core.root import solve_root
from netdesign.engines.program import Program
from netdesign.engines.run import Run
from netdesign.operations.risk_pooling.limits import ConstrainedNetwork

WORKERS, MOST_WORKERS, MOST_LANES = 4, 16, 4e6
"""Each of the first few can keep several threads busy on one node. A long search with many open nodes takes
on more, for as long as they list no more than so many lanes together."""

SHORTEST_ROUND, LONGEST_ROUND = 5e6, 2e8
"""A worker's work in one round, in about nanoseconds. Between these, a round adds a tenth to all work."""

MOST_IMPROVING, LEAST_IMPROVING = 0.5, 0.125
"""The share of the workers that look for designs. It falls for as long as they find none."""

NODES_EACH, NODES_TO_JOIN = 100, 4
"""The open nodes that a worker gets in a round, at most, and those that there must be for each worker."""

LONG_SEARCH = 1e9
"""After this much work it tries the integer master, again whenever the work has tripled, and regions."""

THOROUGH = Effort(4000, 0.3, 1e-3)


class Search:
    """With one worker it is the search of a region, which the search of the whole drives."""

    def __init__(
        self,
        settings: Settings,
        network: ConstrainedNetwork,
        run: Run,
        program: Callable[[], Program],
        workers: int = WORKERS,
    ) -> None:
        self._settings, self._network, self.run, self._program = settings, network, run, program
        self._workers, self._fewest = [Worker(network, settings, run, program, 0)], workers
        self._tree: Tree[Any] = Tree(run)
        run.stats.update(
            dict.fromkeys(("master_solves", "columns_generated", "columns_from_pool", "columns_purged"), 0)
        )
        self._improvements: list[Improvement] = []
        self._regions: list[Search] | None = None if workers > 1 else []
        self._spent = self._found_at = self._credit = self._constant = 0.0
        self._next_master = (
            LONG_SEARCH
            if settings.integer_master and workers > 1 and not network.exactly_assigned
            else math.inf
        )
        # An engine serves one thread.
        by_ascent = settings.dual_warm_start and settings.early_branching
        self._threaded = run.threads > 1 and workers > 1 and by_ascent and not network.needs_engine

    @property
    def finished(self) -> bool:
        return bool(self._improvements) and (
            not self._tree.waiting_count or self.run.proven or self.run.stopped
        )

    def solve(self) -> None:
        while not self.finished:
            self.advance()

    def advance(self, work: float | None = None) -> None:
        """Solve the root, or play a round."""
        if not self._improvements:
            self._begin()
            return
        self._add_workers()
        if self._spent > LONG_SEARCH and self._regions is None:
            self._find_regions()
        if self._spent > self._next_master:
            self._next_master, worker = 3 * self._spent, self._workers[0]
            worker.serve(self.run)
            designs = [design for each in self._workers for design in each.rounding.assigner.elite]
            worker.generation.recombine(self._root, designs)
        self._round(work or min(max(self._spent / 10 / len(self._workers), SHORTEST_ROUND), LONGEST_ROUND))
        self.run.report("branch", f"node {self.run.stats['nodes']}, {self._tree.waiting_count} open")

    def _begin(self) -> None:
        first = self._workers[0]
        self._root = solve_root(
            first.relaxation, first.rounding, self._settings, self._settings.dual_warm_start
        )
        self._opened = first.relaxation.opened
        self._tree.settle(self._root, first.divide(self._root))
        # It gets a copy, since the root itself stays in the tree if its scenarios are solved apart.
        self._improvements = [Improvement(first, replace(self._root), self._opened)]
        self._spent = self._found_at = first.work
        self.run.report("root")

    def _add_workers(self) -> None:
        """The last workers, which have learnt how to improve the design, stay last."""
        lanes = max(len(worker.relaxation.trials.core.rows) for worker in self._workers)
        wanted = min(MOST_WORKERS, int(MOST_LANES // lanes), self._tree.waiting_count // NODES_TO_JOIN)
        growing = self._fewest > 1 and self._spent > LONG_SEARCH
        for number in range(len(self._workers), max(self._fewest, wanted * growing)):
            worker = Worker(self._network, self._settings, self.run, self._program, number)
            worker.branching.shared = self._workers[0].branching.shared
            self._workers.insert(1, worker)
            self._improvements.insert(1, Improvement(worker, replace(self._root), self._opened))
        self.run.stats["workers"] = len(self._workers)

    def _find_regions(self) -> None:
        """The price of a site, and the lanes that tie clusters, need far better duals than a tree does."""
        relaxation, root = self._workers[0].relaxation, replace(self._root, value=-math.inf)
        self._workers[0].serve(self.run)
        trials = int(min(self._spent / max(relaxation.trials.work_by_trial, 1), THOROUGH.trials))
        if not regions(relaxation, root, self._opened) or trials < THOROUGH.trials / 10:
            self._regions = []
            return
        relaxation.ascend(root, THOROUGH._replace(trials=trials))
        self._root, self._opened = root, relaxation.opened
        self.run.prove(min(root.bound, self.run.objective))
        found = None if relaxation.settled(root) else regions(relaxation, root, self._opened)
        self._constant, problems, self._places = found or (0.0, [], [])
        self._regions = [
            Search(self._settings, ConstrainedNetwork(each), self.run.aside(each), self._program, 1)
            for each in problems
        ]
        self.run.stats["regions"] = len(problems)
        for region in self._regions:
            region.run.gap /= 10

    def _round(self, work: float) -> None:
        run, workers, before = self.run, self._workers, self.run.objective
        self._credit += len(workers) * max(
            MOST_IMPROVING * math.sqrt(self._found_at / self._spent), LEAST_IMPROVING
        )
        improving, self._credit = int(self._credit), self._credit % 1
        unsolved = [region for region in self._regions or () if not region.finished]
        unsolved.sort(key=lambda region: region.run.bound - region.run.objective)
        del unsolved[len(workers) // 2 :]
        proving = min(len(workers) - improving - len(unsolved), self._tree.waiting_count)
        runs = [run.aside(run.problem) for _ in workers]
        for each in runs:
            each.follow(run)
        nodes = self._tree.take(NODES_EACH * proving)
        trees = [Part(runs[k], nodes[k::proving]) for k in range(proving)]
        if proving > 1 and run.stats["link_branches"] > run.stats["site_branches"]:
            trees[0] = DepthFirst(runs[0], reversed(nodes[::proving]))
        tasks = [partial(self._improvements[-k].improve, runs[-k], work) for k in range(1, improving + 1)]
        tasks += [partial(region.advance, work) for region in unsolved]
        tasks += [partial(workers[k].explore, trees[k], work) for k in range(proving)]
        list((run.workers.map if self._threaded else map)(lambda task: task(), tasks))

        for each in runs:
            run.follow(each)
            run.stats.update(each.stats)
        self._tree.merge(trees)
        pool_pseudocosts([worker.branching for worker in workers])
        if unsolved and self._regions:
            self._join(self._regions)
        self._spent += work * len(workers)
        self._found_at = self._spent if run.objective < before else self._found_at

    def _join(self, regions: list["Search"]) -> None:
        """Add up the regions' bounds, and round their sites into a design."""
        run, worker, opened = self.run, self._workers[0], np.zeros(len(self._opened))
        total = self._network.rounded_up(self._constant + sum(max(region.run.bound, 0) for region in regions))
        run.prove(min(total, self._root.excluded, run.objective))
        for region, sites in zip(regions, self._places, strict=True):
            opened[sites] = self._opened[sites] if region.run.design is None else region.run.design.open
        worker.serve(run)
        worker.rounding.round(self._root, opened, Usage(), thorough=True)
