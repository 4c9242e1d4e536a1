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
    read,
)
from netdesign.engines.highs import HighsProgram
from netdesign.engines.program import Solution
from tests.networks import constrained_network, constrained_optimum, optimum, random_network, triangle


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


@pytest.fixture(params=["highs", "scip", "gurobi"])
def engine(request):
    if request.param == "gurobi":
        request.getfixturevalue("gurobi")
    pytest.importorskip({"highs": "highspy", "scip": "pyscipopt", "gurobi": "gurobipy"}[request.param])
    return request.param


def check_constrained(engine, seeds):
    linear = {"throughput_cost": None, "variance_cost": None} if engine == "highs" else {}
    for seed in seeds:
        problem = constrained_network(seed, roots_only=True, **linear)
        result, best = CompactModel(backend=engine).solve(problem, gap=1e-5), constrained_optimum(problem)
        assert result.status == ("infeasible" if best == np.inf else "optimal"), seed
        assert best == np.inf or result.bound * (1 - 1e-6) <= best <= result.objective * (1 + 1e-6), seed


def test_constrained_networks_match_enumeration(engine):
    check_constrained(engine, range(20))


@pytest.mark.slow
def test_many_more_do(engine):
    check_constrained(engine, range(20, 150))


def test_a_packing_that_counting_allows_is_proven_infeasible(engine):
    result = CompactModel(backend=engine).solve(RiskPoolingProblem([1, 1], 1, [2, 2, 2], capacity=3))
    assert (result.status, result.design) == ("infeasible", None)
    assert "the search proved" in result.notes[0]


@pytest.mark.parametrize("single", [True, False])
@pytest.mark.parametrize("excess", [2e-8, 3e-7, 9e-7])
def test_a_miss_within_the_engines_tolerance_is_neither_taken_nor_fatal(engine, single, excess):
    data = {"unit_cost": [[0], [1]], "mean": [1, 2, 3, 4], "single_sourcing": single}
    full = RiskPoolingProblem([1, 50], **data, capacity=[10 / (1 + excess), 20])
    short = full.changed(capacity=None, covers=[[0, 1, 1, 1], [1, 0, 0, 0]], coverage=0.9 + excess)
    for problem in (full, short):
        result = CompactModel(backend=engine).solve(problem)
        assert result.status == "optimal"
        if excess > problem.tolerance:
            assert result.objective == pytest.approx(constrained_optimum(problem), rel=1e-4)


def test_an_engine_that_denies_a_known_design_is_not_believed(monkeypatch):
    monkeypatch.setattr(
        HighsProgram, "solve_integer", lambda *_, **__: Solution(trusted=False, infeasible=True)
    )
    result = CompactModel(backend="highs").solve(triangle())
    assert result.status == "feasible"
    assert "nothing was concluded" in result.notes[0]


def test_a_doubtful_status_does_not_prove_infeasibility(monkeypatch):
    from highspy import HighsModelStatus

    monkeypatch.setattr(HighsProgram, "_solve", lambda _: HighsModelStatus.kUnboundedOrInfeasible)
    result = CompactModel(backend="highs").solve(RiskPoolingProblem([1, 1], 1, [2, 2, 2], capacity=3))
    assert (result.status != "infeasible", result.design) == (True, None)


@pytest.mark.parametrize(
    ("file", "options", "best"),
    [
        ("holmberg/p1", {}, 8848),
        ("orlib_cap/cap41.txt", {"capacities": "split"}, 1040444.375),
        ("pmed/pmed1.txt", {}, 5819),
        pytest.param("pmedcap/pmedcap01.txt", {}, 713, marks=pytest.mark.slow),
        pytest.param("diaz_fernandez/p1", {"layout": "diaz-fernandez"}, 2014, marks=pytest.mark.slow),
    ],
)
def test_public_files_reach_their_published_values(data, file, options, best):
    result = CompactModel(backend="highs").solve(read(data / "sets" / file, **options), gap=1e-6)
    assert (result.status, result.objective) == ("optimal", pytest.approx(best, rel=1e-6))
