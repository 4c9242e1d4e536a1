"""Once every site is decided the scenarios are independent, and each gets a tree of its own.

One tree over all of them would hold the product of their nodes, where separate trees hold the sum.
"""

import math
from typing import Any

import numpy as np

from netdesign.bnb.tree import Tree
from netdesign.colgen.risk_pooling.relaxation import Node, zero_multipliers
from netdesign.engines.run import Run
from netdesign.models.arrays import Ints, dot
from netdesign.models.protocols import OPEN
from netdesign.operations.risk_pooling.decisions import Decisions
from netdesign.operations.risk_pooling.network import Network


class ScenarioTrees:
    """It stands in the tree for a node with no free site, and returns there after each stretch of work."""

    def __init__(self, node: Node, network: Network, run: Run) -> None:
        self.node, n = node, network.shape[2]
        self._risk, self._probability = network.risk, network.weight
        self.opened = node.decisions.state == OPEN
        self._fixed = float(network.data.fixed[self.opened].sum())
        self.trees: list[Tree[Any]] = []
        for p, weight in enumerate(self._probability.tolist()):
            rows = slice(p * n, p * n + n)
            decisions = Decisions(node.decisions.state, node.decisions.served[rows], node.decisions.banned)
            root = Node(decisions, zero_multipliers(network.scenario(p)))
            root.multipliers.assignment[:] = node.multipliers.assignment[rows] / (weight or 1)
            self.trees.append(Tree(run.aside(network.scenario(p).problem), [root]))
            self.trees[p].prove(math.inf)

    @property
    def bound(self) -> float:
        return self.node.bound

    def most_doubtful(self) -> int | None:
        """The scenario to work on. One that weighs nothing needs only to be feasible."""
        weights, costs = self._probability, np.array([tree.run.objective for tree in self.trees])
        if self._risk is not None and costs.max() < math.inf:
            # At these weights the bounds differ from the costs by no less than the node's bound does.
            weights = self._risk.weights(costs, weights)
        doubts = {
            p: math.inf if tree.run.design is None else weight * (tree.run.objective - tree.run.bound)
            for p, (tree, weight) in enumerate(zip(self.trees, weights.tolist(), strict=True))
            if tree.waiting_count and not tree.run.proven and (weight or tree.run.design is None)
        }
        return max(doubts, key=doubts.__getitem__, default=None)

    def _total(self, values: list[float]) -> float:
        if math.inf in values:
            return math.inf
        costs = np.array(values).clip(min=0)
        total = (
            dot(self._probability, costs) if self._risk is None else self._risk.of(costs, self._probability)
        )
        return self._fixed + float(total)

    def update(self) -> tuple[Ints, float] | None:
        """Raise the node's bound. Returns the best assignments and their cost, once all have one."""
        runs = [tree.run for tree in self.trees]
        self.node.floor = max(self.node.floor, self._total([run.bound for run in runs]))
        if (cost := self._total([run.objective for run in runs])) == math.inf:
            return None
        return np.concatenate([run.design.assignment[0] for run in runs]), cost
