from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from netdesign import (
    InputError,
    LogNormal,
    OrderProcess,
    RouteModel,
    Tariff,
    TooLargeError,
    evaluate,
    generate,
)
from netdesign.bnb import route_model
from netdesign.colgen import benders_cuts
from netdesign.operations.transport import router
from netdesign.operations.transport.days import MOST_ORDERS
from netdesign.operations.transport.route_lists import admit, route_lists
from netdesign.operations.transport.routes import RouteSet
from netdesign.operations.transport.sample import Sample
from tests.transport import awkward, best_profit, depot_profit, simple, small_orders

P1 = replace(generate.location_transport(orders="DS1"), days=20, fixed_cost=[2500, 2000, 3000, 1500])


@pytest.fixture(scope="module")
def workers():
    with ThreadPoolExecutor(2) as pool:
        yield pool


def dense(seed, points=12):
    """Two days on which most points order, and trucks cost much the same wherever they go."""
    rng = np.random.default_rng(seed)
    places = rng.uniform(0, 200, (3 + points, 2))
    return simple(
        fixed_cost=rng.uniform(0, 150, 3),
        price=np.zeros(points),
        miles=np.hypot(*(places[:, None] - places).T),
        orders=OrderProcess(0.7, LogNormal(25, 8)),
        tariff=Tariff(100, 2, 300, 10, np.inf, max_stops=2 + seed % 2),
    )


@pytest.mark.parametrize("method", ["decomposition", "mip"])
@pytest.mark.parametrize("seed", range(42))
def test_m1_matches_enumeration(seed, method):
    problem, demand = awkward(seed, depots=2 + seed % 2, points=5, money=[1, 1e-4, 1e6][seed // 7 % 3])
    result = RouteModel(demand=demand, method=method, backend="highs").solve(problem, gap=0)
    best = pytest.approx(best_profit(problem, demand), abs=1e-8 * sum(map(abs, result.costs.values())))
    assert (result.status, result.objective, result.bound) == ("optimal", best, best)


@pytest.mark.slow
def test_the_decomposition_matches_the_single_mip_where_it_must_branch(backend):
    nodes = 0
    for seed in range(8):
        ours, theirs = (
            RouteModel(scenarios=2, method=method, backend=engine).solve(dense(seed, 10), gap=0)
            for method, engine in (("decomposition", backend), ("mip", "highs"))
        )
        assert (ours.status, ours.objective) == ("optimal", pytest.approx(theirs.objective))
        nodes += ours.stats["nodes"]
    assert nodes > 20


def test_the_decomposition_matches_the_single_mip_on_the_papers_instance():
    ours, theirs = (RouteModel(scenarios=2, method=m).solve(P1, gap=1e-7) for m in ("decomposition", "mip"))
    assert ours.status == theirs.status == "optimal"
    assert ours.objective == pytest.approx(theirs.objective, rel=2e-7)
    assert ours.objective == evaluate(P1, ours, demand=P1.sample(2)).objective


def test_a_node_limit_keeps_a_true_bound_and_a_stalled_tree_hands_over(monkeypatch):
    best = RouteModel(scenarios=2).solve(dense(0), gap=0)
    early = RouteModel(scenarios=2, nodes=2).solve(dense(0), gap=0)
    assert (early.status, early.stats["nodes"]) == ("feasible", 2)
    assert early.bound > best.objective
    monkeypatch.setattr(route_model, "HAND_OVER", 2)
    handed = RouteModel(scenarios=2).solve(dense(0), gap=0)
    assert (handed.status, handed.objective) == ("optimal", pytest.approx(best.objective))
    assert "single MIP took over" in handed.summary()


@pytest.mark.parametrize("kind", ["fractional", "whole"])
@pytest.mark.parametrize("labelled", [False, True])
@pytest.mark.parametrize("seed", range(8))
@pytest.mark.slow
def test_a_cut_holds_for_every_set_of_points(seed, kind, labelled, workers, monkeypatch):
    problem = dense(seed, 12) if seed % 2 else awkward(seed + 30, depots=1, points=12, days=1)[0]
    problem, rng = replace(problem, max_distance=None), np.random.default_rng(seed)
    demand = rng.uniform(1, 45, (1, 1, 12))
    sample, members = Sample.of(problem, demand, workers), rng.random(12) < 0.8
    level = members + 1e-5 if kind == "whole" else rng.random(12)
    with monkeypatch.context() as patch:
        if labelled:
            patch.setattr(router, "CROWDED", -1)
        (cut,) = benders_cuts.Cutter(Sample.of(problem, demand, workers)).cuts({0: level}, kind == "whole")
    loose = benders_cuts.Cutter(sample).loose_cuts()[0]
    for serves in np.array(list(product([False, True], repeat=12))):
        most = min(cut.constant + cut.prices @ serves, loose.prices @ serves)
        assert sample.route(0, serves, np.arange(1))[0][0] <= most + 1e-6
    if kind == "whole":
        points = np.flatnonzero(members)
        saving = depot_profit(problem, demand, 0, points) - depot_profit(problem, demand, 0, points, 1)
        assert cut.constant + cut.prices @ members == pytest.approx(saving, abs=1e-6)


@pytest.mark.parametrize("seed", range(21))
def test_m1_with_cuts_from_labelling_matches_enumeration(seed, monkeypatch):
    monkeypatch.setattr(router, "CROWDED", -1)
    problem, demand = awkward(seed, depots=2, points=5, money=[1, 1e-4, 1e6][seed // 7])
    result = RouteModel(demand=demand, backend="highs").solve(problem, gap=0)
    best = pytest.approx(best_profit(problem, demand), abs=1e-8 * sum(map(abs, result.costs.values())))
    assert (result.status, result.objective, result.bound) == ("optimal", best, best)


def test_many_small_orders_are_proven_though_no_mip_can_list_their_routes():
    problem = small_orders()
    result = RouteModel(scenarios=2).solve(problem, gap=0.02)
    assert result.status == "optimal"
    assert result.objective == evaluate(problem, result, demand=problem.sample(2)).objective
    with pytest.raises(TooLargeError, match="lower segments"):
        RouteModel(demand=2.0, method="mip").solve(dense(1, 160))


def test_a_day_beyond_labelling_gives_a_loose_bound_and_says_so():
    places = np.random.default_rng(0).uniform(0, 200, MOST_ORDERS + 2)
    problem = simple(price=np.ones(MOST_ORDERS + 1), miles=abs(places[:, None] - places))
    result = RouteModel(demand=30.0).solve(problem)
    assert result.bound > result.objective
    assert result.status == "feasible"
    assert "the bound is loose" in result.summary()


@pytest.mark.parametrize("method", ["decomposition", "mip"])
def test_a_bound_for_short_routes_is_not_called_the_bound(method):
    problem = replace(dense(1, 5), tariff=Tariff(100, 2, 300, 10, np.inf))
    demand = np.random.default_rng(0).uniform(10, 40, (2, 1, 5))
    result = RouteModel(demand=demand, segments=2, method=method).solve(problem, gap=0)
    assert (result.status, result.bound) == ("feasible", None)
    assert result.stats["restricted_bound"] == pytest.approx(best_profit(problem, demand, max_stops=2))
    assert (
        result.objective
        == evaluate(problem, result, demand=demand).objective
        > result.stats["restricted_bound"]
    )
    assert "restricted routes" in result.summary()
    assert RouteModel(demand=demand, segments=5, max_routes=10**6).solve(problem).status == "optimal"


def test_max_routes_admits_the_longer_routes_of_least_marginal_cost(workers):
    sample = Sample.of(P1, P1.sample(1), workers)

    def listed(admitted):
        found = list(route_lists(sample, admitted))
        return sum(len(f.point) + len(f.size) for f in found), np.sort(
            np.concatenate([f.marginal for f in found])
        )

    (short, _), (_, every) = listed(RouteSet(2)), listed(RouteSet(2, np.inf))
    count, marginal = listed(admit(sample, 2, short + 25))
    assert count == short + 25
    np.testing.assert_array_equal(marginal, every[: len(marginal)])
    with pytest.raises(InputError, match=f"but {short:,} routes have at most 2 segments"):
        admit(sample, 2, short - 1)


def test_the_marginal_cost_is_the_charge_over_each_leg_times_the_load_that_it_delivers(workers):
    (found,) = route_lists(Sample.of(simple(), [40, 50, 0], workers), RouteSet(1, np.inf))
    assert found.marginal.tolist() == [245 / (100 * 40 + 10 * 50)]


@pytest.mark.parametrize(("periods", "length"), [("weekly", 5), ("monthly", 20)])
def test_m2_scales_one_day_of_each_period_up_to_the_horizon(periods, length):
    alike = np.repeat(P1.sample(2)[:, ::length], length, axis=1)
    sampled, whole = (RouteModel(demand=alike, periods=way).solve(P1, gap=1e-7) for way in (periods, "daily"))
    assert sampled.stats["restricted_objective"] == pytest.approx(whole.objective)
    result = RouteModel(scenarios=2, periods=periods).solve(P1)
    assert (result.status, result.bound) == ("feasible", None)
    assert (
        result.objective
        == evaluate(P1, result, demand=P1.sample(2)).objective
        != result.stats["restricted_objective"]
    )


@pytest.mark.parametrize(
    "settings",
    [
        {"method": "x"},
        {"periods": "yearly"},
        {"segments": 0},
        {"nodes": 5, "method": "mip"},
        {"scenarios": 0},
    ],
)
def test_bad_settings_are_named(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        RouteModel(**settings)
