"""Best-first branch-and-bound over any kind of node."""

import math
from collections.abc import Callable, Sequence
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
    """Keeps the open nodes, and from them the run's bound. Solutions go straight to the run."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._open = SortedList()
        self._order = count()
        self._closed = math.inf

    def prove(self, bound: float) -> None:
        """Pass on a bound for the node in hand, as far as the other nodes allow."""
        self._run.prove(
            min(bound, self._closed, self._open[0][0] if self._open else math.inf, self._run.objective)
        )

    def search(self, root: Node, expand: Callable[[Node], Sequence[Node]]) -> None:
        """Expand the node of least bound until the gap is proven, no node is left, or the run stops.

        `expand` may raise its node's bound. It returns children that together hold every solution of
        the node that could matter, or none: then the node's bound is final, and counts in the run's.
        """
        run = self._run
        run.stats.setdefault("nodes", 0)
        self._add(root)
        while self._open and not run.proven and not run.stopped:
            node = self._open.pop(0)[-1]
            children = expand(node)
            run.stats["nodes"] += 1
            if not children:
                self._closed = min(self._closed, node.bound)
            for child in children:
                self._add(child)
            self.prove(math.inf)
            run.report("branch", f"node {run.stats['nodes']}, {len(self._open)} open")

    def _add(self, node: Node) -> None:
        if node.bound >= self._run.cutoff:
            self._closed = min(self._closed, node.bound)
        else:
            # Among equal bounds the newest goes first, which dives.
            self._open.add((node.bound, -next(self._order), node))
