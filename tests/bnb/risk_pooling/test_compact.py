import sys

import numpy as np
import pytest

from netdesign import (
    BranchAndPrice,
    CompactModel,
    EngineError,
    InputError,
    Power,
    RiskPoolingProblem,
    generate,
)
from tests.networks import optimum, random_network, triangle


@pytest.fixture(params=["scip", "gurobi"])
def conic(request):
    if request.param == "gurobi":
        request.getfixturevalue("gurobi")
    else:
        pytest.importorskip("pyscipopt")
    return request.param


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.slow
def test_random_networks_match_enumeration(conic, shared):
    # On the last four, Gurobi's default method for cones proves a false bound.
    for seed in [*range(25), 41, 568, 933, 1155]:
        problem = random_network(seed, roots_only=True, shared_assignment=shared)
        result, best = CompactModel(backend=conic).solve(problem, seed=seed), optimum(problem)
        assert result.status == ("infeasible" if best == np.inf else "optimal")
        assert best == np.inf or result.bound * (1 - 1e-6) <= best <= result.objective * (1 + 1e-12)


def test_it_agrees_with_branch_and_price_beyond_enumeration():
    pytest.importorskip("pyscipopt")
    problem = generate.risk_pooling(14, 2, seed=3)
    ours, peer = (
        BranchAndPrice().solve(problem, gap=1e-6),
        CompactModel(backend="scip").solve(problem, gap=1e-6),
    )
    assert ours.objective == pytest.approx(peer.objective, rel=2e-6)


def test_highs_solves_a_problem_with_no_root():
    result = CompactModel(backend="highs").solve(triangle())
    assert (result.status, result.objective, result.backend) == ("optimal", 2, "highs")


def test_highs_refuses_roots():
    with pytest.raises(InputError, match="HiGHS has no cones"):
        CompactModel(backend="highs").solve(triangle(pooling=1))


def test_other_cost_functions_are_refused():
    with pytest.raises(InputError, match="variance_cost that is Sqrt or linear"):
        CompactModel().solve(RiskPoolingProblem([1, 2], 1, [1, 1], 1, variance_cost=Power(1, 0.3)))


@pytest.mark.slow
def test_auto_moves_to_scip_when_gurobi_is_outgrown(small_licence):
    pytest.importorskip("pyscipopt")
    result = CompactModel().solve(generate.risk_pooling(16, 1))
    assert (result.status, result.backend) == ("optimal", "scip")
    assert "moved to SCIP" in result.notes[0]


def test_a_missing_scip_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyscipopt", None)
    with pytest.raises(EngineError, match="pip install pyscipopt"):
        CompactModel(backend="scip").solve(triangle())
