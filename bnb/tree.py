"""Branch-and-bound over any kind of node."""

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import count
from typing import Generic, Protocol, TypeVar

from sortedcontainers import SortedList

from netdesign.engines.run import Run


class Bounded(Protocol):
    @property
    def bound(self) -> float:
        """No solution in the node costs less."""


Node = TypeVar("Node", bound=Bounded)


class Tree(Generic[Node]):
    """Keeps the open nodes, and from them the run's bound. Solutions go straight to the run.

    It seeks one solution of least cost, best bound first. A search with another aim overrides `priority`,
    `prunable` and `prove`.
    """

    def __init__(self, run: Run, nodes: Iterable[Node] = ()) -> None:
        self.run = self._run = run
        self._open = SortedList()
        self._order = count()
        self._closed = math.inf
        for node in nodes:
            self._add(node)

    def priority(self, node: Node) -> float:
        """The least goes first. Among equals the newest does, which dives."""
        return node.bound

    def prunable(self, node: Node) -> bool:
        """Whether the node holds nothing that could matter."""
        return node.bound >= self._run.cutoff

    def prove(self, bound: float) -> None:
        """Pass on a bound for the node in hand, as far as the other nodes allow."""
        self._run.prove(min(bound, self.bound, self._run.objective))

    @property
    def bound(self) -> float:
        """For all nodes but one that is in hand."""
        return min(self._closed, self._open[0][0] if self._open else math.inf)

    @property
    def waiting(self) -> list[Node]:
        """The nodes that a stopped search has left open."""
        return [entry[-1] for entry in self._open]

    @property
    def waiting_count(self) -> int:
        return len(self._open)

    def search(self, root: Node, expand: Callable[[Node], Sequence[Node]], limit: float = math.inf) -> None:
        """Expand nodes until the gap is proven, none is left, the run has had `limit`, or it stops.

        `expand` may raise its node's bound. It returns children that together hold every solution of
        the node that could matter, or none: then the node's bound is final, and counts in the run's.
        """
        self._run.stats.setdefault("nodes", 0)
        self._add(root)
        if not self._open:
            self.prove(math.inf)
        self.resume(expand, lambda: self._run.stats["nodes"] < limit)

    def resume(self, expand: Callable[[Node], Sequence[Node]], wanted: Callable[[], bool]) -> None:
        """Go on with the search, for as long as that is `wanted`."""
        run = self._run
        while self._open and not run.proven and not run.stopped and wanted():
            node = self._open.pop(0)[-1]
            self.settle(node, expand(node))
            run.report("branch", f"node {run.stats['nodes']}, {len(self._open)} open")

    def settle(self, node: Node, children: Sequence[Node]) -> None:
        """Put its children in the place of a node that has been expanded."""
        self._run.stats["nodes"] += 1
        if not children:
            self.exclude(node.bound)
        for child in children:
            self._add(child)
        self.prove(math.inf)
        self.keep_root_bound()

    def keep_root_bound(self) -> None:
        """It is what stands proven once the first node has been expanded."""
        if self._run.outermost:
            self._run.stats.setdefault("root_bound", self._run.bound)

    def exclude(self, bound: float) -> None:
        """Count in the run's bound some solutions that are in no open node."""
        self._closed = min(self._closed, bound)

    def take(self, most: int) -> list[Node]:
        """Hand out the first nodes, for other trees to search. Until `merge`, this one must prove nothing."""
        return [self._open.pop(0)[-1] for _ in range(min(most, len(self._open)))]

    def merge(self, others: Iterable["Tree[Node]"]) -> None:
        """Take back what those trees have left open, and the bounds of what they have closed."""
        for other in others:
            self.exclude(other._closed)
            for node in reversed(other.waiting):
                self._add(node)
        self.prove(math.inf)

    def _add(self, node: Node) -> None:
        if self.prunable(node):
            self.exclude(node.bound)
        else:
            self._open.add((self.priority(node), -next(self._order), node))


class Part(Tree[Node]):
    """Some of the nodes of a search. A design may lie outside them, so it proves nothing until merged."""

    def prove(self, bound: float) -> None:
        pass


class DepthFirst(Part[Node]):
    """It takes the newest node first, which reaches solutions sooner."""

    def priority(self, node: Node) -> float:
        return 0.0
