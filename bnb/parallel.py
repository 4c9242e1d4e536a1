"""A tree search in rounds, in which workers share out the open nodes and look for better designs.

What each worker does in a round depends on counts of work alone, and they trade results only between rounds.
So a run repeats on any number of threads. Work is counted in about nanoseconds.
"""

import math
import operator
from collections.abc import Callable, Sequence
from functools import partial
from typing import Generic, Protocol, TypeAlias, TypeVar

from netdesign.bnb.tree import DepthFirst, Node, Part, Tree
from netdesign.engines.run import Run

WORKERS, MOST_WORKERS = 4, 16
"""Each of the first few may keep several threads busy on one node. A long search takes on more."""

LONG_SEARCH = 1e9
"""The work from which a search is long."""

ROUND_SHARE, SHORTEST_ROUND, LONGEST_ROUND = 0.1, 5e6, 2e8
"""A round adds this share to all the work so far, with each worker's part between these limits."""

MOST_IMPROVING, LEAST_IMPROVING = 0.5, 0.125
"""The share of the workers that look for designs. It falls for as long as they find none."""

NODES_EACH, NODES_TO_JOIN = 100, 4
"""The open nodes that a worker gets in a round, at most, and those that there must be for each worker."""


Task: TypeAlias = Callable[[], None]
Execute: TypeAlias = Callable[[list[Task]], object]


class Worker(Protocol[Node]):
    """It shares nothing that changes with the others."""

    @property
    def work(self) -> float:
        """All that it has done."""

    def expand(self, node: Node, run: Run) -> Sequence[Node]:
        """As `Tree.search` asks. Designs and counts go to this run."""


Own = TypeVar("Own", bound=Worker)  # type: ignore[type-arg]


def in_turn(tasks: list[Task]) -> None:
    for task in tasks:
        task()


def explore(worker: Worker[Node], tree: Tree[Node], work: float) -> None:
    """Have a worker expand a tree's nodes for about this much work."""
    run, end = tree.run, worker.work + work

    def expand(node: Node) -> Sequence[Node]:
        number, trials = run.stats["nodes"], run.stats["pricing_passes"]
        children = worker.expand(node, run)
        run.record(number, bound=node.bound, phase="node", trials=run.stats["pricing_passes"] - trials)
        return children

    tree.resume(expand, lambda: worker.work < end)


class ParallelSearch(Generic[Node, Own]):
    """Searches a `tree` that holds its first nodes. A family may override the last six methods.

    `new_worker` gets a worker's number. `improve` has a worker seek designs for a run, for about so much
    work. `execute` does a round's tasks, which otherwise go to the run's threads.
    """

    def __init__(
        self,
        tree: Tree[Node],
        new_worker: Callable[[int], Own],
        improve: Callable[[Own, Run, float], None] | None = None,
        workers: int = WORKERS,
        execute: Execute | None = None,
    ) -> None:
        self.tree, self.run, self._new_worker, self._improve = tree, tree.run, new_worker, improve
        self.workers, self._fewest = [new_worker(0)], workers
        self._execute = execute or (in_turn if min(workers, self.run.threads) == 1 else self._on_threads)
        self.spent = self._found_at = self._credit = 0.0
        """The work of all rounds, and when the last better design came."""

    @property
    def finished(self) -> bool:
        return not self.tree.waiting_count or self.run.proven or self.run.stopped

    @property
    def long(self) -> bool:
        return self.spent > LONG_SEARCH

    def solve(self, wanted: Callable[[], bool] = lambda: True) -> None:
        while not self.finished and wanted():
            self.play_round()

    def play_round(self, work: float | None = None) -> None:
        """Each worker gets this much work, and a run of its own."""
        if not self.spent:
            self.spent = self._found_at = max(self.workers[0].work, 1.0)
        self._add_workers()
        self.before_round()
        run, workers, before = self.run, self.workers, self.run.objective
        work = work or min(max(ROUND_SHARE * self.spent / len(workers), SHORTEST_ROUND), LONGEST_ROUND)
        runs = [run.helper() for _ in workers]
        tasks = self.other_tasks(work) + self._improving(runs, work)
        parts = self._deal(runs[: min(len(workers) - len(tasks), self.tree.waiting_count)])
        tasks += [partial(explore, worker, part, work) for worker, part in zip(workers, parts, strict=False)]
        try:
            self._execute(tasks)
        finally:
            for each in runs:
                run.absorb(each)
        self.tree.merge(parts)
        self.after_round()
        run.amend_record()
        self.spent += work * len(workers)
        self._found_at = self.spent if run.objective < before else self._found_at
        run.report("branch", f"node {run.stats['nodes']}, {self.tree.waiting_count} open")

    def _on_threads(self, tasks: list[Task]) -> None:
        list(self.run.workers.map(operator.call, tasks))

    def _add_workers(self) -> None:
        """The last workers, which have learnt how to improve the design, stay last."""
        wanted = self._fewest
        if wanted > 1 and self.long:
            wanted = max(
                wanted, min(MOST_WORKERS, self.room_for_workers(), self.tree.waiting_count // NODES_TO_JOIN)
            )
        for number in range(len(self.workers), wanted):
            self.workers.insert(1, self._new_worker(number))
        self.run.stats["workers"] = len(self.workers)

    def _improving(self, runs: list[Run], work: float) -> list[Task]:
        if self._improve is None:
            return []
        self._credit += len(runs) * self.improving_share()
        count, self._credit = int(self._credit), self._credit % 1
        return [partial(self._improve, self.workers[-k], runs[-k], work) for k in range(1, count + 1)]

    def _deal(self, runs: list[Run]) -> list[Part[Node]]:
        nodes = self.tree.take(NODES_EACH * len(runs))
        parts = [Part(run, nodes[k :: len(runs)]) for k, run in enumerate(runs)]
        if len(runs) > 1 and self.wants_depth():
            parts[0] = DepthFirst(runs[0], reversed(nodes[:: len(runs)]))
        return parts

    def improving_share(self) -> float:
        """Of the workers, those that look for designs."""
        return max(MOST_IMPROVING * math.sqrt(self._found_at / self.spent), LEAST_IMPROVING)

    def room_for_workers(self) -> int:
        """The most that memory allows."""
        return MOST_WORKERS

    def wants_depth(self) -> bool:
        """Whether one worker should search depth first."""
        return False

    def before_round(self) -> None:
        pass

    def other_tasks(self, work: float) -> list[Task]:
        """Each takes a worker's place in this round. There may be as many as half the workers."""
        return []

    def after_round(self) -> None:
        pass
