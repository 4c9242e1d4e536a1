import numpy as np
import pytest

from netdesign.colgen.two_echelon.ascent import Lagrangian
from netdesign.colgen.two_echelon.decomposition import COLD, Decomposition, Schedule
from netdesign.colgen.two_echelon.relaxation import Multipliers, Region
from netdesign.operations.two_echelon.network import Network
from tests.echelons import optimum_by_mip, tied, tied_sets

HALT = np.zeros(1, bool)


def whole(net, opened):
    return Region(net.central(opened), opened, opened, 0, 9, np.ones((*net.terms.shape[:2], 3), bool))


def test_any_prices_give_a_valid_bound_and_the_best_come_close():
    shares = []
    for seed in range(60):
        (_, net, sets), rng = tied_sets(seed), np.random.default_rng(seed)
        for opened, cost in sets:
            lagrangian, region = Lagrangian(net, HALT), whole(net, opened)
            loose = lagrangian.ascend(region, Multipliers.of(net).flat, np.inf, 1.01 * cost, 0.01)
            decomposition, fixed = Decomposition(lagrangian, opened, HALT), net.fixed[opened].sum()
            start = decomposition.start(loose.multipliers)
            for prices in (2 * start * rng.random(len(start)), 300 * rng.random(len(start)), start):
                bound = fixed + decomposition.ascend(region, prices, np.inf, cost, COLD).bound
                assert bound <= cost * (1 + 1e-9)
            shares.append(bound / cost if cost else 1)
    assert len(shares) > 300
    assert np.quantile(shares, 0.2) > 0.995


@pytest.mark.parametrize("seed", range(3))
def test_it_closes_most_of_the_gap_that_a_multiplier_on_the_penalty_leaves(seed):
    problem = tied(seed).changed(fixed_cost=0)
    net, optimum, opened = Network.of(problem), optimum_by_mip(problem), np.ones(4, bool)
    lagrangian, region = Lagrangian(net, HALT), whole(net, opened)
    loose = lagrangian.ascend(region, Multipliers.of(net).flat, np.inf, 1.01 * optimum, 0.001)
    decomposition = Decomposition(lagrangian, opened, HALT)
    start, schedule = decomposition.start(loose.multipliers), Schedule(1000, 0.5, 0.002)
    tight = decomposition.ascend(region, start, np.inf, optimum, schedule)
    assert -1e-7 < optimum - tight.bound < (optimum - loose.bound) / 2
