"""The decomposition's search: the root, and then the parallel tree search."""

from dataclasses import replace
from functools import partial

from netdesign.bnb.branching import Pseudocosts
from netdesign.bnb.parallel import WORKERS, ParallelSearch
from netdesign.bnb.supply_network import tuning
from netdesign.bnb.supply_network.improvement import Improvement
from netdesign.bnb.supply_network.worker import Worker
from netdesign.bnb.tree import Tree
from netdesign.colgen.supply_network.engine import Engine
from netdesign.colgen.supply_network.relaxation import Node
from netdesign.colgen.supply_network.relaxed_network import RelaxedNetwork
from netdesign.colgen.supply_network.root import solve_root
from netdesign.engines.backend import Backend
from netdesign.engines.run import Run


class Search(ParallelSearch[Node, Worker]):
    def __init__(self, relaxed: RelaxedNetwork, run: Run, backend: Backend) -> None:
        self._engine = Engine(relaxed.network, backend)
        new_worker = partial(Worker, relaxed, self._engine, run)
        super().__init__(Tree(run), new_worker, self._improve_with)
        self._improvements: dict[Worker, Improvement] = {}
        self._attempts = 0

    def begin(self) -> None:
        first = self.workers[0]
        root = solve_root(first.relaxation, first.rounding)
        self.run.stats["root_bound"] = min(root.node.bound, self.run.objective)
        first.relaxation.opened = root.opened
        self.tree.settle(root.node, first.divide(root.node))
        # A copy, since the node itself stays in the tree if it has no free site.
        self._root = root._replace(node=replace(root.node))
        self.run.report("root")

    def _improve_with(self, worker: Worker, run: Run, work: float) -> None:
        if worker not in self._improvements:
            self._improvements[worker] = Improvement(worker, self._root)
        self._improvements[worker].improve(run, work)

    def improving_share(self) -> float:
        """Where the tree has closed next to nothing of the gap, only better designs can narrow it."""
        run, root = self.run, self._root.node.bound
        stalled = self.long and run.bound - root < tuning.STALLED * (run.objective - root)
        return tuning.STALLED_SHARE if stalled and run.design is not None else super().improving_share()

    def room_for_workers(self) -> int:
        """More would only split what the searches for designs have learnt."""
        return WORKERS

    def before_round(self) -> None:
        Pseudocosts.pool([worker.branching.pseudocosts for worker in self.workers])

    def after_round(self) -> None:
        """Give the engine what the root has left open, once the search has cost what that would.

        It branches on sizes, lines and customers too, and is quicker to prove that there is no design.
        """
        run, root, growth = self.run, self._root.node, tuning.NODE_GROWTH**self._attempts
        suits = (
            run.design is None
            or run.problem.averse
            or not self.workers[0].relaxation.network.only_sites_are_whole
        )
        work = self._engine.guess_work(root.decisions.state) * (1 if suits else tuning.RELUCTANCE)
        if not self.finished and self.spent > max(work, tuning.LEAST_WAIT) * growth:
            found = self._engine.solve(run, root.decisions.state, None, tuning.FIRST_NODES * growth)
            run.prove(min(found.bound, root.excluded, run.objective))
            self._attempts += 1
