from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from netdesign import RouteModel, Tariff, evaluate, generate, solve
from netdesign.operations.transport import router
from netdesign.operations.transport.sample import NO_SHIPMENTS, Sample
from tests.transport import awkward, day_charge, simple, small_orders


def one_day(problem, demand):
    return Sample.of(problem, demand, ThreadPoolExecutor(1)).router(0)


@pytest.mark.parametrize("seed", range(105))
def test_labelling_matches_enumeration(seed):
    problem, _ = awkward(seed, depots=1, points=7, days=1, money=[1, 1e-4, 1e6][seed // 7 % 3])
    loads = np.random.default_rng(seed).integers(0, 5, 7) * (5.0 if seed % 2 else 9.7)
    found = one_day(problem, loads).label(np.ones(7, bool), 0)
    alone, best = (day_charge(problem, 0, dict(enumerate(loads)), stops) for stops in (1, None))
    assert found.solved
    assert found.saving == pytest.approx(alone - best, abs=1e-9 * alone)
    assert found.work.bound.value >= found.saving - 1e-9 * alone


def busy(seed, orders):
    """Routes that the stops limit, or the loads; roads that may be one-way, missing, or all alike."""
    rng = np.random.default_rng(seed)
    places = rng.uniform(0, 150, (orders + 1, 2))
    miles = np.hypot(*(places[:, None] - places).T) * rng.uniform(1, 1 + seed % 2, (orders + 1, orders + 1))
    miles = 50 * (miles / 50).round() if seed % 5 == 3 else miles
    miles[1:][rng.random((orders, orders + 1)) < 0.2 * (seed % 3 == 2)] = np.inf
    types, stops = 1 + (seed % 4 == 1), rng.choice([4, 9])
    minimum, drop, ltl = rng.choice([0, 300]), rng.choice([0, 30]), rng.choice([60, np.inf])
    tariff = Tariff([100, 55][:types], [2, 1.2][:types], minimum, drop, ltl, 1, 0.04, stops)
    problem = simple(price=np.ones(orders), miles=miles, tariff=tariff)
    return problem, rng.uniform(*(2, 25) if stops == 4 else (10, 45), orders)


@pytest.mark.parametrize("seed", range(30))
def test_labelling_brackets_listing_on_days_with_more_orders_than_a_label_remembers(seed):
    day, serves = one_day(*busy(seed, 18)), np.ones(18, bool)
    (best,), (slack,) = replace(day, labelling=False).route(serves, np.arange(1), NO_SHIPMENTS)
    found = day.label(serves, 0)
    assert slack == 0
    assert 0.98 * best <= found.saving <= best + 1e-6 <= found.work.bound.value + 2e-6
    assert not found.solved or found.saving == pytest.approx(best)


@pytest.mark.parametrize("seed", range(6))
def test_labelled_routes_keep_the_rules_and_cost_what_is_stated(seed):
    problem, loads = busy(seed, 36)
    found = evaluate(problem, [0] * 36, demand=loads / 1.5)
    assert sorted(int(p) for route in found.routes() for p in route.stops) == list(range(36))
    for route in found.routes():
        assert len(route.stops) <= problem.tariff.max_stops
        if route.truck is not None:
            capacity, rate, least, drop = problem.tariff.trucks[route.truck]
            assert sum(route.loads) <= capacity + 1e-6
            assert route.cost == pytest.approx(max(rate * route.miles, least) + drop * (len(route.stops) - 1))
    assert found.objective <= found.bound


def test_threads_do_not_change_a_labelled_evaluation():
    problem = small_orders(days=2, drop_charge=20)
    design = np.where(problem.allowed, np.arange(15)[:, None], 99).argmin(axis=0)
    one, three = (evaluate(problem, design, scenarios=1, threads=threads) for threads in (1, 3))
    assert (one.costs, one.bound) == (three.costs, three.bound)


def test_days_that_can_be_listed_never_reach_labelling(monkeypatch):
    monkeypatch.delattr(router, "label_day")
    problem = generate.location_transport("P2", orders="DS1").changed(days=20)
    assert RouteModel(scenarios=1).solve(problem).status == "optimal"


def test_nor_does_the_default_solvers_mean_day(monkeypatch):
    monkeypatch.delattr(router, "label_day")
    result = solve(generate.location_transport().changed(days=10), evaluation_scenarios=5)
    assert result.estimate.stochastic_value is not None
