"""A huge cost that stands for "forbidden" gives what inf gives, from every solver, and no bound passes it."""

from importlib.util import find_spec

import numpy as np
import pytest

import netdesign
from examples.site_capacities import with_capacities
from netdesign import InputError, RiskPoolingProblem, Sqrt, evaluate, generate, simulate, solve
from tests import echelons, transport
from tests.lanes import random_lanes
from tests.networks import optimum, random_network

SEEDS = range(12)
HUGE = (1e9, 1e11, 1e13, 1e15, 1e18, 999_999_999)


def huge(seed):
    return HUGE[seed % len(HUGE)]


def typed(values, seed):
    return np.where(np.isinf(values), huge(seed), values)


def with_gaps(values, rng, share=0.3):
    return np.where(rng.random(np.shape(values)) < share, np.inf, values)


def assert_encloses(result, best, exact, seed, sense=1):
    slack = 1e-6 * max(abs(best), sum(map(abs, result.costs.values())) * (sense < 0))
    assert sense * (result.objective - best) >= -slack, seed
    assert result.bound is None or sense * (result.bound - best) <= slack, seed
    if exact:
        assert (result.status, result.objective) == ("optimal", pytest.approx(best, abs=3 * slack)), seed


def pooling(seed):
    """A problem with forbidden lanes and sites, and the same with huge costs in their place."""
    rng = np.random.default_rng(seed)
    P, J, n = rng.integers((1, 3, 3), (3, 6, 6))
    lanes = with_gaps(rng.uniform(0, 9, (P, J, n)[seed % 2 :]), rng, 0.3 * (seed % 5 > 0))
    lanes[..., 0, :] = rng.uniform(5, 30, n)
    closed, k = (rng.random(J) < 0.3) & (np.arange(J) > 0), rng.uniform(1, 3, J)
    fixed, demand = rng.uniform(2, 9, J), rng.uniform(0.5, 3, (2, P, n))
    named = {"variance_cost": Sqrt(2), "shared_assignment": seed % 7 == 3}
    barred = RiskPoolingProblem(fixed, lanes, *demand, throughput_cost=Sqrt(k), forced_closed=closed, **named)
    dear = k if seed % 4 == 1 else fixed
    dear[closed] = huge(seed)
    return barred, RiskPoolingProblem(fixed, typed(lanes, seed), *demand, throughput_cost=Sqrt(k), **named)


POOLING = {
    "branch-and-price": (netdesign.BranchAndPrice, {}),
    "cold": (netdesign.BranchAndPrice, {"dual_warm_start": False, "local_search": False}),
    "column-generation": (netdesign.ColumnGeneration, {}),
    "paper": (netdesign.ColumnGeneration.paper, {}),
    "compact": (netdesign.CompactModel, {}),
}


@pytest.mark.parametrize("name", POOLING)
@pytest.mark.slow
def test_risk_pooling(name, backend):
    if name == "compact" and backend == "highs":
        backend = "scip" if find_spec("pyscipopt") else pytest.skip("pyscipopt is not installed")
    solver = POOLING[name][0](backend=backend, **POOLING[name][1])
    for seed in SEEDS:
        barred, dear = pooling(seed)
        result = solver.solve(dear, gap=1e-6)
        assert_encloses(result, optimum(barred), name not in ("column-generation", "paper"), seed)
        assert evaluate(barred, result).objective == evaluate(dear, result).objective == result.objective


def test_risk_pooling_without_an_engine_and_by_samples():
    for seed in SEEDS:
        barred, dear = pooling(seed)
        assert_encloses(solve(dear, "lagrangian"), optimum(barred), False, seed)
    barred, dear = pooling(3)
    sampled = solve(dear, "saa", scenarios=4, evaluation_scenarios=8)
    assert sampled.objective == solve(barred, "saa", scenarios=4, evaluation_scenarios=8).objective
    assert "taken as forbidden" in sampled.notes[0]


@pytest.mark.parametrize("name", POOLING)
@pytest.mark.slow
def test_huge_costs_count_as_they_stand_where_they_are_free_or_unavoidable(name, backend):
    if name == "compact" and backend == "highs":
        backend = "scip" if find_spec("pyscipopt") else pytest.skip("pyscipopt is not installed")
    for seed in SEEDS:
        problem, rng = random_network(seed, roots_only=True), np.random.default_rng(seed)
        dear = problem.changed(unit_cost=typed(with_gaps(problem.unit_cost, rng, 0.5), seed))
        if dear.infeasibility() is None:
            result = POOLING[name][0](backend=backend, **POOLING[name][1]).solve(dear, gap=1e-6)
            assert_encloses(result, optimum(dear), name not in ("column-generation", "paper"), seed)


def test_a_cost_that_no_design_avoids_is_named():
    problem = RiskPoolingProblem([1, 1], [[1, 1e15], [2, 1e15]], 1, customer_ids=["Ayr", "Oban"])
    [note] = [note for note in solve(problem).notes if "inf" in note]
    assert "unit_cost['0', 'Oban'] = 1e+15" in note
    assert "no site can serve customer 'Oban'" in note


def test_a_start_that_pays_a_huge_cost_is_passed_over():
    problem = RiskPoolingProblem([1, 1], [[1, 1e15], [2, 3]], 1)
    result = solve(problem, start=netdesign.RiskPoolingDesign([1, 0], [0, 0]))
    assert (result.objective, "passed over" in result.summary()) == (6, True)


def test_a_pricing_function_of_ones_own(backend):
    for seed in SEEDS[::2]:
        barred, dear = (each.changed(shared_assignment=False) for each in pooling(seed))
        result = solve(with_capacities(dear, np.inf), backend=backend, gap=1e-6)
        assert_encloses(result, optimum(barred), True, seed)


@pytest.mark.parametrize(
    "name",
    [
        "delivery_cost",
        "transfer_cost",
        "fixed_cost",
        "delivery_time",
        "transfer_time",
        "handling_cost",
        "min_order",
        "lead_time_penalty",
    ],
)
@pytest.mark.slow
def test_two_echelons(name):
    for seed in SEEDS:
        problem, rng = echelons.awkward(seed), np.random.default_rng(seed)
        dear = problem.changed(**{name: typed(with_gaps(getattr(problem, name), rng), seed)})
        if costs := echelons.cost_of_every_set(dear):
            result = solve(dear, gap=1e-6)
            assert_encloses(result, min(costs.values()), True, seed)
            assert evaluate(dear, result).objective == result.objective
            found = solve(dear, "genetic", generations=10, elitism_from=2)
            assert_encloses(found, min(costs.values()), False, seed)


def depots(seed, name):
    (problem, demand), rng = transport.awkward(seed, depots=3, points=5), np.random.default_rng(seed)
    miles = with_gaps(problem.miles, rng, 0.3 * (name == "miles"))
    miles[0] = np.nan_to_num(problem.miles[0], posinf=150)
    problem = problem.changed(miles=miles, max_distance=None)
    if name == "miles":
        return problem, problem.changed(miles=typed(miles, seed)), demand
    dear = problem.changed(
        **{name: np.where(np.arange(3) == 1 + seed % 2, huge(seed), getattr(problem, name))}
    )
    return dear, dear, demand


@pytest.mark.parametrize("name", ["miles", "fixed_cost", "unit_value"])
@pytest.mark.parametrize("method", ["decomposition", "mip"])
@pytest.mark.slow
def test_location_transport(name, method, backend):
    for seed in SEEDS:
        barred, dear, demand = depots(seed, name)
        result = netdesign.RouteModel(demand=demand, method=method, backend=backend).solve(dear, gap=1e-7)
        assert_encloses(result, transport.best_profit(barred, demand), True, seed, sense=-1)
        assert evaluate(dear, result, demand=demand).objective == pytest.approx(result.objective)


@pytest.mark.parametrize("name", ["drop_charge", "minimum_charge", "ltl_minimum", "ltl_base"])
@pytest.mark.parametrize("method", ["decomposition", "mip"])
@pytest.mark.slow
def test_a_tariff_that_rules_a_way_of_shipping_out(name, method, backend):
    for seed in SEEDS:
        problem, demand = transport.awkward(seed, depots=3, points=5)
        dear = problem.changed(tariff=netdesign.Tariff(**vars(problem.tariff) | {name: huge(seed)}))
        if dear.infeasibility() is None:
            result = netdesign.RouteModel(demand=demand, method=method, backend=backend).solve(dear, gap=1e-7)
            assert_encloses(result, transport.best_profit(dear, demand), True, seed, sense=-1)


@pytest.mark.parametrize("solver", ["tabu", "flow-model", "saa"])
@pytest.mark.slow
def test_the_depot_heuristics(solver):
    settings = {"scenarios": 2} | ({"replications": 2, "evaluation_scenarios": 4} if solver == "saa" else {})
    for seed in SEEDS[::2]:
        barred, dear, _ = depots(seed, "miles")
        assert solve(dear, solver, **settings).costs == pytest.approx(solve(barred, solver, **settings).costs)


def lanes(seed, **options):
    problem, rng = generate.lanes(2, 1, 2, 2, 5, seed).changed(**options), np.random.default_rng(seed)
    while True:
        try:
            barred = problem.changed(link_cost=with_gaps(problem.link_cost, rng, 0.4))
        except InputError:
            continue
        return barred, barred.changed(link_cost=typed(barred.link_cost, seed))


@pytest.mark.parametrize("solver", ["link-search", "link-dropping", "link-adding", "link-branch-and-bound"])
def test_lanes(solver):
    for seed in SEEDS:
        barred, dear = lanes(seed)
        expected, result = solve(barred, solver), solve(dear, solver)
        assert (result.design, result.objective, result.bound) == (
            expected.design,
            expected.objective,
            expected.bound,
        ), seed
        assert evaluate(dear, result).objective == result.objective


@pytest.mark.parametrize("options", [{"method": "network"}, {"method": "piqp"}, {"whole_trucks": True}])
@pytest.mark.slow
def test_a_simulation(options):
    for seed in SEEDS[:6]:
        barred, dear = lanes(seed, whole_trucks="whole_trucks" in options)
        method = options.get("method", "network")
        assert simulate(dear, method=method).cost == simulate(barred, method=method).cost


@pytest.mark.parametrize("name", ["link_cost", "holding_cost", "backlog_cost"])
def test_lanes_that_cannot_do_without_a_huge_cost_are_solved_truly_or_refused_by_name(name):
    for seed in SEEDS:
        problem, rng = random_lanes(seed), np.random.default_rng(seed)
        dear = problem.changed(**{name: typed(with_gaps(getattr(problem, name), rng, 0.6), seed)})
        if len(dear.candidates) > 9:
            continue
        try:
            result = solve(dear, "link-branch-and-bound")
        except InputError as error:
            refusal = str(error)
        else:
            refusal = f"{name}[ inf"
            assert result.bound <= result.objective == evaluate(dear, result).objective
        assert f"{name}[" in refusal, seed
        assert " inf" in refusal
