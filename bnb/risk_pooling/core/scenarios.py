"""Once every site is decided the scenarios are independent, and each gets a tree of its own.

One tree over all of them would hold the product of their nodes, where separate trees hold the sum.
"""

import math
from typing import Any

import numpy as np

from netdesign.bnb.tree import Tree
from netdesign.colgen.risk_pooling.core.node import Node
from netdesign.engines.run import Run
from netdesign.models.arrays import Ints
from netdesign.models.protocols import OPEN
from netdesign.operations.risk_pooling.core import Decisions
from netdesign.operations.risk_pooling.limits import ConstrainedNetwork


class Apart:
    """It stands in the tree for a node with no free site, and returns there after each stretch of work."""

    def __init__(self, node: Node, network: ConstrainedNetwork, run: Run) -> None:
        self.node, n = node, network.shape[2]
        self._chances: list[float] = network.problem.probability.tolist()
        self.opened = node.decisions.state == OPEN
        self._fixed = float(network.arrays.fixed[self.opened].sum())
        self.trees: list[Tree[Any]] = []
        for p, chance in enumerate(self._chances):
            rows = slice(p * n, p * n + n)
            decisions = Decisions(node.decisions.state, node.decisions.served[rows], node.decisions.banned)
            root = Node(decisions, np.append(node.duals[rows] / (chance or 1), 0.0))
            self.trees.append(Tree(run.aside(network.scenario(p).problem), [root]))
            self.trees[p].prove(math.inf)

    @property
    def bound(self) -> float:
        return self.node.bound

    def most_doubtful(self) -> int | None:
        """The scenario to work on. One that has no chance needs only to be feasible."""
        doubts = {
            p: math.inf if tree.run.design is None else chance * (tree.run.objective - tree.run.bound)
            for p, (tree, chance) in enumerate(zip(self.trees, self._chances, strict=True))
            if tree.waiting_count and not tree.run.proven and (chance or tree.run.design is None)
        }
        return max(doubts, key=doubts.__getitem__, default=None)

    def _total(self, values: list[float]) -> float:
        if math.inf in values:
            return math.inf
        return self._fixed + sum(chance * value for chance, value in zip(self._chances, values, strict=True))

    def update(self) -> tuple[Ints, float] | None:
        """Raise the node's bound. Returns the best assignments and their cost, once all have one."""
        runs = [tree.run for tree in self.trees]
        self.node.floor = max(self.node.floor, self._total([run.bound for run in runs]))
        if (cost := self._total([run.objective for run in runs])) == math.inf:
            return None
        return np.concatenate([run.design.assignment[0] for run in runs]), cost
