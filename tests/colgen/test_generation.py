"""The shared loop and the volume algorithm, on a problem of no family: an LP whose columns are listed."""

import numpy as np
import pytest
from scipy.optimize import linprog

from netdesign.colgen.columns import Column
from netdesign.colgen.generation import Priced, generate_columns
from netdesign.colgen.master import Layout, Master
from netdesign.colgen.pool import Pool
from netdesign.colgen.relaxation.volume import Volume
from netdesign.colgen.stabilisation import Box
from netdesign.engines.backend import Backend
from netdesign.engines.run import Run
from netdesign.models.protocols import FREE

MOST = 2


class Listed:
    """Cover each row once with at most `MOST` columns."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        self.matrix, self.costs = rng.random((6, 12)) < rng.uniform(0.05, 0.4), rng.uniform(1, 3, 12)
        self.matrix[rng.integers(6, size=12), range(12)] = True
        self.centre, self.ceiling, self.best = np.zeros(6), MOST * self.costs.max(), -np.inf
        rows = np.vstack([-1.0 * self.matrix, np.ones(12)])
        self.optimum = linprog(self.costs, rows, [-1] * 6 + [MOST]).fun

    def lagrangian(self, duals):
        """The bound, the best column, and how often the relaxation takes it."""
        reduced = self.costs - duals @ self.matrix
        return duals.sum() + MOST * min(reduced.min(), 0), reduced.argmin(), MOST * (reduced.min() < 0)

    def price(self, solution):
        bound, k, _ = self.lagrangian(solution.duals)
        if improved := bound > self.best:
            self.best, self.centre = bound, solution.duals
        column = Column(0, 0, np.flatnonzero(self.matrix[:, k]).astype(np.int32).tobytes(), number=k)
        return Priced(bound, improved, {column: self.costs[k]}, {})

    def round_and_fix(self, solution):
        return False

    def converged(self, solution, added):
        return not added

    def settled(self):
        return False


def test_from_no_column_and_no_incumbent_it_solves_the_lp_or_proves_it_infeasible(backend):
    statuses = []
    for node in map(Listed, range(40)):
        with Run(None) as run:
            layout = Layout(
                np.ones(6), np.zeros(1), np.full(1, FREE), np.zeros((1, 1), bool), np.full(1, MOST), 1
            )
            master = Master(Backend(backend, run).program(), layout, boxed=True)
            status, solution = generate_columns(
                node, master, Pool(9), Box(master, node.centre, np.ones(6)), run
            )
        assert status == ("infeasible" if node.optimum is None else "converged")
        assert node.optimum is None or (solution.value, node.best) == pytest.approx((node.optimum,) * 2)
        statuses.append(status)
    assert min(map(statuses.count, ("infeasible", "converged"))) >= 8


def test_the_volume_algorithm_comes_near_the_lp_bound_from_below():
    for node in (each for each in map(Listed, range(20)) if each.optimum is not None):

        def priced(duals, node=node):
            bound, k, times = node.lagrangian(duals)
            return bound, 1.0 - times * node.matrix[:, k], times * np.eye(12)[k]

        volume, bounds = Volume(np.zeros(6), np.ones(6), *priced(np.zeros(6))), []
        while not volume.stalled(node.ceiling, 0.001) or volume.shorten():
            bounds.append((found := priced(volume.propose(node.ceiling)))[0])
            volume.update(*found, node.ceiling)
        assert 0.95 * node.optimum <= max(bounds) <= node.optimum * (1 + 1e-9)
