from dataclasses import fields

import numpy as np
import pytest

import netdesign
from bench.instances import DASKIN_OPTIMA, daskin, published_optima
from netdesign import BranchAndPrice, RiskPoolingProblem, Sqrt, generate
from tests.networks import lp_optimum, optimum, random_network, triangle

SWITCHES = [field.name for field in fields(BranchAndPrice) if field.type is bool]


def assert_solved(result, problem):
    best = optimum(problem)
    if best == np.inf:
        assert (result.status, result.design, result.objective) == ("infeasible", None, None)
    else:
        assert result.status == "optimal"
        assert result.objective == pytest.approx(best, rel=1e-8, abs=0)
        assert result.bound <= best * (1 + 1e-9)


def test_random_networks_match_enumeration(backend):
    fractional = 0
    for seed in range(150):
        problem = random_network(seed)
        result = BranchAndPrice(backend=backend).solve(problem, gap=0)
        assert_solved(result, problem)
        fractional += result.stats.get("nodes", 0) > 1 and lp_optimum(problem) < result.bound * (1 - 1e-6)
    assert fractional >= 5


@pytest.mark.slow
def test_any_mix_of_techniques_is_exact(backend, some):
    rng = np.random.default_rng(0)
    for seed in some([*range(150, 270), 606]):
        settings = {name: bool(rng.integers(2)) for name in SWITCHES}
        pricer = str(rng.choice(["slope-search", "line-sweep", "enumeration"]))
        problem = random_network(seed)
        assert_solved(
            BranchAndPrice(backend=backend, pricer=pricer, **settings).solve(problem, gap=0), problem
        )


def test_a_fractional_site_is_branched_on():
    result = BranchAndPrice(backend="highs").solve(triangle(fixed_cost=1.25))
    assert (result.status, result.objective) == ("optimal", 2.5)
    assert result.stats["site_branches"] > 0


def test_whole_costs_round_a_fractional_bound_up():
    result = BranchAndPrice(backend="highs").solve(triangle())
    assert (result.status, result.bound, result.stats["nodes"]) == ("optimal", 2, 1)


@pytest.mark.parametrize("scenarios", [1, 3])
def test_links_are_branched_on_when_whole_sites_leave_a_fractional_assignment(scenarios):
    problem = netdesign.RiskPoolingProblem(**triangle_with_open_sites(scenarios))
    result = BranchAndPrice(backend="highs").solve(problem, gap=0)
    assert lp_optimum(problem) == pytest.approx(1.5 * np.sqrt(2))
    assert (result.status, result.objective) == ("optimal", pytest.approx(1 + np.sqrt(2)))
    assert result.stats["link_branches"] > 0


def triangle_with_open_sites(scenarios):
    base = triangle(scenarios)
    given = {"fixed_cost": 0, "unit_cost": base.unit_cost, "mean": base.mean}
    return given | {"throughput_cost": Sqrt(1), "forced_open": True}


def test_a_scenario_that_cannot_happen_does_not_hold_up_the_proof():
    problem = RiskPoolingProblem(**triangle_with_open_sites(3), probability=[0.5, 0, 0.5])
    assert_solved(BranchAndPrice(backend="highs", dual_warm_start=False).solve(problem, gap=0), problem)


@pytest.mark.parametrize("factor", [1e-9, 1e-2, 1e9])
def test_rescaling_costs_keeps_the_design(factor):
    p = generate.risk_pooling(25, 2, seed=4)
    functions = Sqrt(p.throughput_cost.k * factor), Sqrt(p.variance_cost.k * factor)
    scaled = RiskPoolingProblem(
        p.fixed_cost * factor, p.unit_cost * factor, p.mean, p.variance, p.probability, *functions, True
    )
    plain, other = (BranchAndPrice(backend="highs").solve(q, gap=1e-7) for q in (p, scaled))
    assert other.design == plain.design
    assert other.objective == pytest.approx(plain.objective * factor)


def test_one_customer_takes_the_cheapest_site():
    result = netdesign.solve(RiskPoolingProblem([5, 1, 9], [[1], [4], [0]], [2], [4], variance_cost=Sqrt(1)))
    assert (result.objective, result.design.open.tolist()) == (9, [True, False, False])


def test_a_problem_that_costs_nothing_has_no_gap():
    result = netdesign.solve(RiskPoolingProblem(np.zeros(3), np.zeros((3, 4)), 1))
    assert (result.status, result.objective, result.gap) == ("optimal", 0, 0)


@pytest.mark.parametrize(("beta", "theta"), DASKIN_OPTIMA)
def test_daskins_cities_reach_the_reference_optimum(data, beta, theta):
    result = BranchAndPrice(backend="highs").solve(daskin(beta, theta), gap=1e-7)
    assert result.status == "optimal"
    assert (round(result.objective, 2), result.design.open.sum()) == DASKIN_OPTIMA[beta, theta]


@pytest.mark.slow
def test_public_facility_location_files_reach_their_optima(data):
    for name, best in published_optima().items():
        hard = "GapA" in name or "gs250" in name
        result = BranchAndPrice(backend="highs").solve(
            netdesign.read(data / name), 2 if hard else None, gap=1e-7
        )
        assert result.bound <= best * (1 + 1e-7) <= result.objective * (1 + 2e-7), name
        assert hard or (result.status, result.objective) == ("optimal", pytest.approx(best, rel=2e-7)), name


@pytest.mark.slow
def test_a_shared_assignment_matches_enumeration(backend, some):
    rng, dearer = np.random.default_rng(1), 0
    for seed in (seeds := some(range(200))):
        settings = {name: bool(rng.integers(2)) for name in SWITCHES if seed % 2}
        problem = random_network(seed, shared_assignment=True)
        assert_solved(result := BranchAndPrice(backend=backend, **settings).solve(problem, gap=0), problem)
        dearer += result.design is not None and result.objective > 1.001 * optimum(random_network(seed))
    assert dearer > len(seeds) / 10


def test_links_are_branched_on_under_a_shared_assignment():
    problem = RiskPoolingProblem(**triangle_with_open_sites(3), shared_assignment=True)
    result = BranchAndPrice(backend="highs").solve(problem, gap=0)
    assert_solved(result, problem)
    assert result.stats["link_branches"] > 0


def test_repeating_one_scenario_changes_nothing_for_a_shared_assignment():
    one = generate.risk_pooling(50, 1, theta=10, seed=2)
    many = one.in_scenarios(np.zeros(6, int), shared_assignment=True)
    found = [BranchAndPrice(backend="highs").solve(problem, gap=1e-8) for problem in (one, many)]
    assert found[1].status == "optimal"
    assert found[1].objective == pytest.approx(found[0].objective, rel=2e-8)


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.slow
def test_rates_that_vary_over_shared_distances_match_enumeration(shared):
    for seed in range(80):
        base, rng = random_network(seed, roots_only=True), np.random.default_rng(seed)
        rates = rng.choice([0, 0.5, 1, 3], (2, *base.shape[:2]))
        problem = RiskPoolingProblem.from_parameters(
            base.fixed_cost,
            base.mean,
            base.variance,
            distance=np.repeat(base.unit_cost[:1], base.shape[0], axis=0),
            transport_weight=rates[0] + seed % 2,
            inbound_cost=rates[1] * base.fixed_cost.max(),
            variance_cost=base.variance_cost,
            self_service=base.self_service,
            shared_assignment=shared,
        )
        assert len(problem.lanes.table) == len(problem.changed(fixed_cost=1).lanes.table) == 1
        assert_solved(BranchAndPrice(backend="highs").solve(problem, gap=0), problem)
