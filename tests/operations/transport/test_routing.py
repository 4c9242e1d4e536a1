from collections import Counter
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

from netdesign import InputError, LogNormal, LtlRates, OrderProcess, Tariff, TooLargeError, evaluate, generate
from netdesign.operations.transport.days import MOST_ORDERS
from tests.transport import awkward, profit, route_charge, simple


def shipped(problem, demand, **options):
    found = evaluate(problem, np.zeros(len(demand), int), demand=[[demand]], **options)
    return [(route.mode, route.truck, route.stops, route.cost) for route in found.routes()]


def test_a_day_worked_by_hand():
    found = evaluate(simple(), [0, 0, 0], demand=[[[240, 50, 2]]])
    assert [(r.mode, r.stops, r.loads, r.miles, r.cost) for r in found.routes()] == [
        ("full_truck", ("0",), (100,), 100, 200),
        ("full_truck", ("0",), (100,), 100, 200),
        ("ltl", ("2",), (2,), 200, 40),
        ("multi_stop", ("0", "1"), (40, 50), 110, 245),
    ]
    parts = {"revenue": 1460, "goods": -292, "full_truck": -400, "multi_stop": -245, "ltl": -40, "fixed": -50}
    assert found.costs == parts | {"single_stop": 0}
    assert (found.objective, found.inexact_days, found.backup_distance) == (433, 0, None)


def test_full_trucks_carry_all_that_they_can_and_a_rest_takes_the_cheapest_type_that_holds_it():
    problem = simple(tariff=Tariff([100, 60], [2, 1.5], 0, 0, np.inf))
    assert shipped(problem, [130, 0, 0]) == [("full_truck", 1, ("0",), 150)] * 2 + [
        ("single_stop", 1, ("0",), 150)
    ]
    assert shipped(problem, [300, 0, 0]) == [("full_truck", 0, ("0",), 200)] * 3
    assert shipped(problem, [40, 40, 0]) == [("multi_stop", 0, ("0", "1"), 220)]


def test_loads_that_fill_a_truck_but_for_rounding_leave_no_rest():
    problem = simple(tariff=Tariff(0.1, 2, 0, 0, np.inf))
    assert [mode for mode, *_ in shipped(problem, [0.3, 0, 0])] == ["full_truck"] * 3
    problem = simple(tariff=Tariff(0.3, 2, 0, 0, np.inf))
    assert [mode for mode, *_ in shipped(problem, [0.1, 0.2, 0])] == ["multi_stop"]


def test_an_ltl_table_gives_the_rate_of_the_band_and_the_break():
    table = LtlRates([0, 110], [0, 10], [[4, 3], [6, 5]])
    problem = simple(tariff=Tariff(100, 99, 0, 0, 1, ltl_rates=table))
    assert [cost for *_, cost in shipped(problem, [9, 10, 1])] == [6, 36, 50]


@pytest.mark.parametrize("seed", range(105))
def test_routing_matches_enumeration_and_the_heuristic_never_beats_it(seed):
    problem, demand = awkward(seed, points=7, money=[1, 1e-4, 1e6][seed // 7 % 3])
    design = problem.simple_design()
    found, rough = (evaluate(problem, design, demand=demand, routing=way) for way in ("exact", "savings"))
    rounding = 1e-10 * sum(map(abs, found.costs.values()))
    assert found.objective == pytest.approx(profit(problem, demand, design.assignment), abs=rounding)
    assert rough.objective <= found.objective + rounding
    assert not found.inexact_days


def crowded(seed, orders, size):
    rng = np.random.default_rng(seed)
    places = rng.uniform(0, 120, (orders + 1, 2))
    tariff = Tariff(100, 2, rng.choice([0, 400]), 10, np.inf, max_stops=rng.choice([2, 3]))
    problem = simple(price=np.ones(orders), miles=np.hypot(*(places[:, None] - places).T), tariff=tariff)
    return problem, rng.uniform(0.5 * size, 1.5 * size, (1, 1, orders))


def carried(found):
    return -sum(found.costs[mode] for mode in ("single_stop", "multi_stop", "ltl"))


# The last four tie so much that they end in the recursion over subsets.
@pytest.mark.parametrize("seed", [*range(12), 14, 28, 37, 56])
def test_larger_days_match_set_partitioning_in_a_general_solver(seed):
    problem, demand = crowded(seed, 17, 40)
    sets = [s for size in range(problem.tariff.max_stops) for s in combinations(range(17), size + 1)]
    sets = [list(s) for s in sets if demand[0, 0, list(s)].sum() <= 100]
    charges = [route_charge(problem, 0, {p: demand[0, 0, p] for p in s}) for s in sets]
    covers = LinearConstraint([[p in s for s in sets] for p in range(17)], 1, 1)
    best = milp(charges, constraints=covers, integrality=1, options={"mip_rel_gap": 0}).fun
    found = evaluate(problem, [0] * 17, demand=demand)
    assert (carried(found), found.inexact_days) == (pytest.approx(best), 0)
    assert carried(evaluate(problem, [0] * 17, demand=demand, routing="savings")) < 1.25 * best


@pytest.mark.parametrize("routing", ["exact", "savings"])
@pytest.mark.parametrize("seed", range(20))
def test_listed_routes_deliver_every_order_within_the_rules_at_the_cost_stated(seed, routing):
    problem, demand = awkward(seed, points=9, days=1)
    found = evaluate(problem, problem.simple_design(), demand=demand[:1], routing=routing)
    delivered, tariff = Counter(), problem.tariff
    for route in found.routes():
        delivered.update(dict(zip(map(int, route.stops), route.loads, strict=True)))
        assert {problem.depot_ids[found.design.assignment[int(p)]] for p in route.stops} == {route.depot}
        if route.truck is not None:
            capacity, rate, least, drop = tariff.trucks[route.truck]
            assert sum(route.loads) <= capacity + 1e-9
            assert len(route.stops) <= tariff.max_stops
            assert route.cost == pytest.approx(max(rate * route.miles, least) + drop * (len(route.stops) - 1))
    assert [delivered[p] for p in range(9)] == pytest.approx(demand[0, 0])
    assert sum(route.cost for route in found.routes()) == pytest.approx(
        carried(found) - found.costs["full_truck"]
    )


@pytest.mark.parametrize(("orders", "stops"), [(60, 5), (14, 14), (MOST_ORDERS + 1, 2)])
def test_a_day_too_large_to_list_is_routed_with_a_stated_gap(orders, stops):
    problem, demand = crowded(0, orders, 2)
    problem = replace(problem, tariff=replace(problem.tariff, max_stops=stops))
    found, rough = (
        evaluate(problem, [0] * orders, demand=demand, routing=way) for way in ("exact", "savings")
    )
    assert rough.objective - 1e-6 <= found.objective <= found.bound
    assert (rough.inexact_days, rough.depot_days, rough.bound, rough.gap) == (1, 1, None, None)
    assert "1 of 1 depot-days" in rough.caveat
    assert sorted(int(p) for route in found.routes() for p in route.stops) == list(range(orders))
    assert len(found.routes()) < 1.5 * orders / stops + 1
    if orders > MOST_ORDERS:
        assert (found.inexact_days, found.measures()["gap"]) == (1, found.gap)
        assert f"by at most {found.bound - found.objective:,.2f}" in found.caveat
    else:
        assert found.gap < 0.05


def test_semi_deviation_and_backup_distance_follow_their_definitions():
    problem = generate.location_transport()
    demand, design = problem.sample(4), problem.adopt(problem.depot_miles.argmin(axis=0))
    found = evaluate(problem, design, demand=demand)
    profits = np.array([evaluate(problem, design, demand=scenario).objective for scenario in demand])
    assert found.profits == pytest.approx(profits)
    assert found.semi_deviation == pytest.approx(np.maximum(profits.mean() - profits, 0).mean())
    second = np.sort(problem.depot_miles[design.open], axis=0)[1]
    assert found.backup_distance == pytest.approx(np.average(second, weights=demand.sum(axis=(0, 1))))


def test_without_demand_the_sample_is_fresh_and_threads_change_nothing():
    problem = simple(days=300)
    one, three = (evaluate(problem, [0, 0, 0], scenarios=2, threads=threads) for threads in (1, 3))
    assert one.costs == three.costs
    assert one.objective != evaluate(problem, [0, 0, 0], demand=problem.sample(2)).objective
    assert len(evaluate(simple(), [0, 0, 0]).profits) == 100


def test_a_network_that_gets_no_orders_pays_its_fixed_cost():
    found = evaluate(simple(orders=OrderProcess(np.inf, LogNormal(1, 1))), [0, 0, 0])
    assert (found.objective, found.semi_deviation, found.routes()) == (-50, 0, [])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"demand": [[[1, -1, 1]]]}, r"demand\[0, 0, 1\] is -1"),
        ({"demand": [[[1, np.nan, 1]]]}, r"demand\[0, 0, 1\] is nan"),
        ({"demand": np.ones((1, 2, 3))}, "demand has shape"),
        ({"demand": 1, "scenarios": 2}, "not both"),
        ({"routing": "best"}, "unknown routing"),
        ({"senarios": 2}, "did you mean 'scenarios'"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        evaluate(simple(), [0, 0, 0], **options)


def test_an_order_of_endless_trucks_is_refused():
    with pytest.raises(TooLargeError, match="one unit"):
        evaluate(simple(), [0, 0, 0], demand=1e30)
