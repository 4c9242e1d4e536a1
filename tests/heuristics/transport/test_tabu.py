from dataclasses import replace

import numpy as np
import pytest

from netdesign import RouteModel, TabuSearch, evaluate, generate
from tests.transport import awkward, best_profit


def test_it_nearly_always_finds_the_optimum_of_a_small_problem():
    missed = 0
    for seed in range(40):
        problem, demand = awkward(seed, depots=3, points=4)
        result, best = TabuSearch(demand=demand).solve(problem), best_profit(problem, demand)
        assert (result.status, result.bound) == ("feasible", None)
        assert result.objective <= best + 1e-6
        missed += result.objective < best - 1e-6
    assert missed <= 2


@pytest.mark.parametrize("routing", ["exact", "savings"])
@pytest.mark.slow
def test_it_comes_near_the_proven_bound_from_a_poor_start(routing):
    problem = generate.location_transport("P2", "b")
    furthest = np.where(problem.allowed, problem.depot_miles, 0).argmax(axis=0)
    result = TabuSearch(scenarios=2, routing=routing).solve(problem, start=furthest)
    assert result.objective >= RouteModel(scenarios=2).solve(problem).bound * (1 - 1e-3)
    assert result.objective == evaluate(problem, result, demand=problem.sample(2)).objective


def test_it_opens_a_depot_that_the_start_leaves_closed():
    problem = replace(generate.location_transport(), fixed_cost=np.zeros(4), max_distance=None, days=20)
    assert TabuSearch().solve(problem, start=np.zeros(86, int)).design.open.sum() > 1
