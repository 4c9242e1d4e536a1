"""The generator and the oracle that the solvers' tests rely on."""

import math

import numpy as np
import pytest

from netdesign import RiskPoolingProblem
from tests.networks import constrained_network, constrained_optimum, optimum, random_network


def test_without_constraints_both_enumerations_agree():
    for seed in range(15):
        problem = random_network(seed, shared_assignment=seed % 3 == 0)
        assert constrained_optimum(problem) == pytest.approx(optimum(problem), rel=1e-12)


@pytest.mark.parametrize(
    ("constraints", "best"),
    [
        ({}, 16),
        ({"capacity": [5, 9]}, 26),
        ({"capacity": [5, 9], "fixed_cost": 1}, 11),
        ({"capacity": [5, 9], "fixed_cost": 1, "single_sourcing": False}, 9),
        ({"capacity": 5, "max_open": 1}, math.inf),
        ({"min_open": 2}, 30),
        ({"site_groups": ["a", "b"], "group_limits": {"a": (0, 0)}}, 26),
        ({"unserved_cost": 2}, 12),
        ({"covers": [[0, 0], [1, 0]], "coverage": 0.5}, 26),
    ],
)
def test_optima_that_can_be_checked_by_eye(constraints, best):
    data = {"fixed_cost": [10, 14], "unit_cost": [[1], [2]], "mean": [3, 3]}
    assert constrained_optimum(RiskPoolingProblem(**data | constraints)) == pytest.approx(best)


def test_counting_and_the_simple_design_never_contradict_the_oracle():
    optima = []
    for seed in range(60):
        problem = constrained_network(seed)
        optima.append(best := constrained_optimum(problem))
        if problem.infeasibility() is not None:
            assert best == math.inf
        elif (design := problem.simple_design()) is not None:
            assert problem.evaluate(design).objective >= best * (1 - 1e-9)
    assert 3 <= np.isinf(optima).sum() <= 18
