"""`tests/proofs` checks it on tiny networks in every mix. On these its heuristics matter."""

import pytest

import netdesign
from bench.instances import DATA
from bench.networks import KINDS, regional
from netdesign import CompactNetwork, InputError, NetworkDecomposition, NetworkSolver, generate
from netdesign.bnb import parallel
from netdesign.bnb.supply_network import tuning
from netdesign.colgen.relaxation import tuning as shared

HIGHS = NetworkDecomposition(backend="highs")


@pytest.mark.parametrize("kind", KINDS)
def test_its_own_bound_and_design_enclose_the_compact_models(kind, monkeypatch):
    monkeypatch.setattr(tuning, "LEAST_WAIT", float("inf"))
    problem, gap = regional((3, 12, 20, 2), kind, seed=1), 0.02 if "by product" in kind else 3e-3
    ours, theirs = (
        each.solve(problem, gap=gap, threads=1) for each in (HIGHS, CompactNetwork(backend="highs"))
    )
    assert ours.status == theirs.status
    if ours.design is not None:
        assert max(ours.bound, theirs.bound) <= min(ours.objective, theirs.objective) * (1 + 1e-7)


def test_pooling_is_proven_by_branching_on_lanes():
    problem = generate.supply_network(2, 5, 10, 2, pooling=True)
    result = HIGHS.solve(problem, gap=1e-5, threads=1)
    assert (result.status, result.stats["lane_branches"] > 0) == ("optimal", True)
    assert result.objective == pytest.approx(
        CompactNetwork(backend="highs").solve(problem).objective, rel=1e-4
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "kinds", [("three periods",), ("a budget",), ("sourcing by product", "five scenarios")]
)
def test_a_large_pooled_network_gets_a_design_and_a_close_bound(kinds):
    result = netdesign.solve(regional((4, 20, 120, 4), "pooling", *kinds), gap=0.02, backend="highs")
    assert (result.solver, result.status) == ("decomposition", "optimal")


@pytest.mark.parametrize("kinds", [(), ("single sourcing",)])
def test_threads_change_nothing(kinds, monkeypatch):
    for module, name in ((shared, "SHARED"), (shared, "WAKING"), (parallel, "SHORTEST_ROUND")):
        monkeypatch.setattr(module, name, 1)
    one, three = (HIGHS.solve(regional((3, 15, 60, 3), *kinds), threads=n) for n in (1, 3))
    assert one.stats["nodes"] > 1
    assert (one.design, one.bound, one.stats["nodes"]) == (three.design, three.bound, three.stats["nodes"])


@pytest.mark.parametrize(
    ("shape", "pooling", "picked"),
    [
        ((3, 12, 25, 2), False, "compact"),
        ((2, 3, 4, 1), True, "compact"),
        ((3, 12, 25, 2), True, "decomposition"),
        ((5, 40, 300, 5), False, "decomposition"),
    ],
)
def test_the_default_picks_by_size_and_says_which(shape, pooling, picked):
    result = netdesign.solve(generate.supply_network(*shape, pooling=pooling), gap=0.05, backend="highs")
    assert (result.solver, result.status, result.settings["backend"]) == (picked, "optimal", "highs")


def test_the_default_refuses_another_family():
    with pytest.raises(InputError, match="auto solves supply-network problems"):
        NetworkSolver().solve(generate.risk_pooling(5))


@pytest.mark.skipif(DATA is None, reason="NETDESIGN_DATA is not set")
@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "only", "gap"),
    [("two_stage", "PSC1-C*-50*", 0.006), ("two_stage_products", "PSC1-C[123]-50-5*", 0.01)],
)
def test_no_bound_passes_a_best_known_value(name, only, gap):
    suite = netdesign.suite(name, only)
    for key, build in suite.problems.items():
        result = HIGHS.solve(build(), gap=gap)
        assert (result.status, result.bound <= suite.best_known[key]) == ("optimal", True)
        if "C1-50-5" in key:
            # That one is proven.
            assert result.objective >= suite.best_known[key] * (1 - 1e-9)
