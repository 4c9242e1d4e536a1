from dataclasses import dataclass, fields

import numpy as np
import pytest

import netdesign
from bench.instances import square
from netdesign import BranchAndPrice, CompactModel, InputError, RiskPoolingProblem, Solver, Sqrt
from netdesign.bnb import parallel
from netdesign.bnb.risk_pooling import tuning, worker
from netdesign.colgen.relaxation import tuning as ascent_tuning
from netdesign.colgen.risk_pooling import tuning as relaxation_tuning
from netdesign.colgen.risk_pooling.relaxation import Node, Usage, zero_multipliers
from netdesign.models.protocols import OPEN
from netdesign.operations.risk_pooling.decisions import Decisions
from netdesign.operations.risk_pooling.network import Network
from tests.networks import constrained_network, constrained_optimum

SWITCHES = [field.name for field in fields(BranchAndPrice) if field.type is bool]
HIGHS = BranchAndPrice(backend="highs")


def assert_solved(result, problem):
    best = constrained_optimum(problem)
    if best == np.inf:
        assert (result.status, result.design, bool(result.notes)) == ("infeasible", None, True)
    else:
        assert (result.status, result.objective) == ("optimal", pytest.approx(best, rel=2e-7, abs=0))
        assert result.bound <= best * (1 + 1e-8)


@pytest.mark.parametrize("first", [0, 50, 100])
def test_every_mix_of_constraints_matches_enumeration(backend, first):
    for problem in map(constrained_network, range(first, first + 50)):
        assert_solved(BranchAndPrice(backend=backend).solve(problem, gap=1e-7), problem)


@pytest.mark.slow
def test_any_mix_of_techniques_is_exact(backend):
    rng = np.random.default_rng(0)
    for problem in map(constrained_network, range(150, 250)):
        settings = {name: bool(rng.integers(2)) for name in SWITCHES}
        assert_solved(BranchAndPrice(backend=backend, **settings).solve(problem, gap=1e-7), problem)


def test_duals_from_the_mean_scenario_lead_to_the_same_optimum(monkeypatch):
    monkeypatch.setattr(relaxation_tuning, "MANY_LANES", 0)
    for seed in range(40):
        problem = constrained_network(seed, capacity=None)
        if problem.shape[0] == 3:
            assert_solved(HIGHS.solve(problem, gap=1e-7), problem)


def plain(seed, n=30, sites=12, **options):
    rng = np.random.default_rng(seed)
    places = rng.random((n, 2))
    miles = np.hypot(*(places[:, None] - places[:sites]).T)
    demand = rng.integers(5, 35, (options.pop("scenarios", 1), n))
    capacity = rng.uniform(0.1, 0.35, sites) * demand.sum(axis=1).max()
    given = {"capacity": capacity.round(), "covers": miles < 0.25} | options
    return RiskPoolingProblem(rng.uniform(20, 60, sites), miles, demand, **given)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"single_sourcing": False, "scenarios": 2},
        {"max_open": 4, "unserved_cost": 0.8},
        {"capacity": None, "max_open": 5, "coverage": 0.8, "scenarios": 2},
        {"scenarios": 2, "site_groups": np.arange(12) % 3, "group_limits": {0: (3, 4), 1: (0, 1)}},
        {"scenarios": 2, "shared_assignment": True},
    ],
    ids=str,
)
@pytest.mark.slow
def test_networks_beyond_enumeration_match_the_plain_mip(options):
    for seed in range(2):
        problem = plain(seed, **options)
        ours, peer = HIGHS.solve(problem), CompactModel(backend="highs").solve(problem)
        assert (ours.status, ours.objective) == (peer.status, pytest.approx(peer.objective, rel=1e-4))
        assert ours.design is None or ours.bound <= peer.objective * (1 + 1e-9)


def test_customers_who_fit_in_total_but_not_whole_are_proven_infeasible():
    problem = RiskPoolingProblem([1, 1], 1, [6, 6, 6], capacity=10)
    result = HIGHS.solve(problem)
    assert (problem.infeasibility(), result.status) == (None, "infeasible")
    assert "20 at most, for a demand of 18" in result.notes[-1]
    assert "unserved_cost" in result.notes[-1]
    assert HIGHS.solve(problem.changed(unserved_cost=5)).objective == 2 + 12 + 30
    assert HIGHS.solve(problem.changed(single_sourcing=False)).objective == pytest.approx(2 + 18)


def test_a_run_that_ends_before_any_design_says_so():
    problem = RiskPoolingProblem([1, 1], 1, [6, 6, 6], capacity=10)
    assert (stopped := HIGHS.solve(problem, 0)).design is None
    assert (stopped.status, "ended before it found a design" in stopped.notes[-1]) == ("time_limit", True)


def test_opening_nothing_is_a_design():
    result = HIGHS.solve(RiskPoolingProblem([50, 60], 1, [4, 6], [1, 1], None, Sqrt(1), unserved_cost=2))
    assert (result.objective, result.design.assignment.tolist(), result.design.open_sites) == (
        20,
        [[-1, -1]],
        [],
    )


@pytest.mark.parametrize("split", [False, True])
def test_a_huge_cost_of_going_unserved_changes_nothing(split):
    problem = plain(0, 16, 8, single_sourcing=not split)
    strict, loose = (HIGHS.solve(problem.changed(unserved_cost=cost), gap=1e-7) for cost in (np.inf, 1e15))
    assert (loose.status, loose.objective) == ("optimal", pytest.approx(strict.objective, rel=2e-7))
    assert loose.costs["unserved"] == 0


def test_a_tree_on_several_workers_repeats_on_any_number_of_threads(monkeypatch):
    monkeypatch.setattr(ascent_tuning, "SHARED", 1)
    monkeypatch.setattr(ascent_tuning, "WAKING", 1)
    monkeypatch.setattr(parallel, "LONG_SEARCH", 0)
    one, three = (HIGHS.solve(square(24, 2, room=5), gap=1e-3, threads=threads) for threads in (1, 3))
    assert (one.status, one.design, one.bound) == ("optimal", three.design, three.bound)
    assert one.stats["nodes"] == three.stats["nodes"] > 1
    assert "integer_master_seconds" in one.stats


@pytest.mark.parametrize("most", [None, 14])
def test_separate_clusters_are_proven_one_by_one(monkeypatch, most):
    # Each triangle needs two of its three sites, and its LP one and a half.
    lanes = np.kron(np.eye(8), 1 - np.eye(3))
    problem = RiskPoolingProblem(1.01, np.where(lanes, 0, np.inf), 1, unserved_cost=1.7, max_open=most)
    monkeypatch.setattr(parallel, "LONG_SEARCH", 0)
    result = HIGHS.solve(problem)
    assert (result.status, result.objective) == (
        "optimal",
        pytest.approx(14 * 1.01 + 3.4 if most else 16 * 1.01),
    )
    assert result.stats["regions"] == 8


def test_a_solver_of_ones_own_must_declare_the_constraints():
    @dataclass(frozen=True)
    class Idle(Solver):
        name, model = "idle", "risk-pooling"

        def search(self, problem, run):
            run.prove(0)

    assert Idle().solve(plain(0, capacity=None)).status == "feasible"
    with pytest.raises(InputError, match="idle does not say that it handles capacities; list 'capacities'"):
        Idle().solve(plain(0))


@pytest.mark.parametrize(
    ("name", "pattern"),
    [
        ("holmberg", "p[1-4]?"),
        ("diaz-fernandez", "p[147]"),
        ("orlib-cap", "cap[0-9]*"),
        ("pmed", "pmed?"),
        ("pmedcap", "pmedcap0[135]*"),
    ],
)
@pytest.mark.slow
def test_quick_public_files_reach_their_published_values(data, name, pattern):
    suite = netdesign.suite(name, pattern, data=data)
    assert suite.problems
    for label, build in suite.problems.items():
        result, best = HIGHS.solve(build(), gap=1e-6), suite.best_known.get(label)
        assert result.status == ("infeasible" if best is None else "optimal"), label
        assert best is None or result.objective == pytest.approx(best, rel=2e-6), label


@pytest.mark.parametrize("fixing", [True, False])
def test_the_compiled_depth_first_search_matches_enumeration(monkeypatch, fixing):
    monkeypatch.setattr(tuning, "FIRST_NODES", 0)
    monkeypatch.setattr(tuning, "DEPTH", 4)
    deep = 0
    for seed in range(40):
        rng, J, n = np.random.default_rng(seed), 12, 30
        costs = np.where(rng.random((J, n)) < 0.3, rng.uniform(0, 4, (J, n)).round(seed % 2 * 3), 40)
        most, lost = rng.choice([3, 5, J]), rng.choice([np.inf, 9])
        problem = RiskPoolingProblem(np.full(J, 20), costs, 1, max_open=most, unserved_cost=lost)
        sets = (np.arange(2**J)[:, None] >> np.arange(J) & 1).astype(bool)
        sets = sets[sets.sum(axis=1) <= most]
        paid = np.where(sets[:, :, None], costs, np.inf).min(axis=1).clip(max=lost).sum(axis=1)
        # With no heuristic, only the tree can find the optimum.
        bare = {"rounding": False, "local_search": False, "fix_closed": fixing, "fix_open": fixing}
        result = BranchAndPrice(backend="highs", **bare).solve(problem, gap=0)
        assert (result.status, result.objective) == (
            "optimal",
            pytest.approx((paid + 20 * sets.sum(axis=1)).min()),
        )
        deep += result.stats["nodes"] > 3
    assert deep > 10


def test_a_leaf_that_breaks_a_count_is_closed():
    problem = RiskPoolingProblem([1, 1, 1], 1, [2, 2], capacity=3, max_open=2, single_sourcing=False)
    network = Network(problem)
    node = Node(Decisions.none(network).with_sites(np.arange(3), OPEN), zero_multipliers(network))
    with netdesign.Run(problem) as run:
        assert worker.Worker(network, HIGHS, run, None, 0)._leaf(node, Usage()) == []
    assert node.bound == np.inf


def test_coverage_gets_its_price_where_customers_may_go_unserved():
    problem = plain(3, 24, 5, scenarios=2, capacity=None, unserved_cost=0.1, coverage=0.4)
    bound = netdesign.LagrangianRelaxation().solve(problem.changed(forced_open=True)).bound
    assert bound >= 0.995 * CompactModel(backend="highs").solve(problem.changed(forced_open=True)).objective
