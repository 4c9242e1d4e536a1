"""The tree on a problem of another kind: the cheapest items that fill a knapsack."""

import itertools
from dataclasses import dataclass

import numpy as np
import pytest

from netdesign.bnb.tree import Tree
from netdesign.engines.run import Run
from netdesign.models.protocols import Evaluation


@dataclass
class Filling:
    cost: np.ndarray
    size: np.ndarray

    def adopt(self, design):
        return design

    def evaluate(self, design):
        return Evaluation({"items": self.cost[: len(design)] @ design})


@dataclass
class Node:
    taken: tuple
    bound: float


@pytest.mark.parametrize("gap", [0, 0.3])
@pytest.mark.parametrize("seed", range(5))
def test_the_search_ends_with_a_true_bound_within_the_gap(seed, gap):
    problem = Filling(*np.random.default_rng(seed).uniform(1, 9, (2, 9)))
    choices = np.array(list(itertools.product((0, 1), repeat=9)))
    best = (choices @ problem.cost)[choices @ problem.size >= 20].min()

    def expand(node):
        k = len(node.taken)
        if problem.size[:k] @ node.taken >= 20:
            run.offer(node.taken)
        elif k == 9:
            node.bound = np.inf
        else:
            return [Node((*node.taken, take), node.bound + take * problem.cost[k]) for take in (0, 1)]
        return []

    with Run(problem, gap=gap) as run:
        run.offer((1,) * 9)
        Tree(run).search(Node((), 0.0), expand)
    assert run.status == "optimal"
    assert run.bound - 1e-9 <= best <= run.objective + 1e-9
    assert run.objective * (1 - gap) <= best + 1e-6
