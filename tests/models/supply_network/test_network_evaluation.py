"""The costs of a supply network's design, by hand and against risk pooling, and what is refused."""

import pickle

import numpy as np
import pytest

import netdesign
from netdesign import InputError, PiecewiseLinear, Result, RiskPoolingDesign, RiskPoolingProblem, Sqrt
from netdesign.models.supply_network.design import Shipments
from netdesign.models.supply_network.tables import every_pair
from tests.supply_networks import DELIVERIES, TABLES, TRANSFERS, design, network, solved, table

BASE = {"fixed": 220, "production": 70, "transfers": 75, "deliveries": 55}
HEAVY = {"id": ["bolts", "nuts"], "weight": [2, 4]}
SIZES = table("site size fixed_cost unit_cost", ("west", "large", 7, 0), ("east", "small", -30, 2))
YEARS = {name: column * 2 for name, column in TABLES["demand"].items()} | {"period": [1] * 3 + [2] * 3}
SPARE = table("id fixed_cost", ("plant", 0), ("east", 100), ("west", 120), ("spare", 0))


def rows(found, *columns):
    return list(zip(*(found[name] for name in columns), strict=True))


@pytest.mark.parametrize(
    ("changes", "parts"),
    [
        ({}, {}),
        ({"sites__unit_cost": [1, 0, 10], "products": HEAVY}, {"handling": 80 + 400}),
        ({"supply__fixed_cost": 9}, {"product_lines": 18}),
        (
            {
                "handling": table(
                    "site product unit_cost fixed_cost", ("west", "bolts", 3, 8), ("west", "nuts", 3, 50)
                )
            },
            {"handling": 60, "product_lines": 8},
        ),
        ({"sites__existing": [1, 1, 0], "sites__opening_cost": 6}, {"opening": 6}),
        (
            {"single_sourcing": True, "demand__variance": [4, 9, 16], "variance_cost": Sqrt([0, 1, 10])},
            {"safety_stock": 2 + 3 + 40},
        ),
        (
            {"single_sourcing": True, "throughput_cost": PiecewiseLinear([0, 1], [100, 101])},
            {"working_inventory": 335},
        ),
        (
            {"demand": YEARS, "discount_rate": 1, "sites__opening_cost": 6},
            {name: 1.5 * cost for name, cost in BASE.items()} | {"opening": 18},
        ),
        (
            {
                "demand__mean": [10, 5, 26],
                "demand__unserved_cost": [None, None, 7],
                "probability": {"x": 0.25, "y": 0.75},
            },
            {"unserved": 42},
        ),
    ],
)
def test_each_part_of_the_cost(changes, parts):
    problem = network(**changes)
    assert problem.evaluate(design(problem)).costs == pytest.approx(BASE | parts)


def test_a_size_adds_its_costs_to_its_site():
    problem = network(site_sizes=SIZES)
    found = problem.evaluate(chosen := design(problem, size=[-1, 0, 1]))
    assert found.costs == pytest.approx(BASE | {"fixed": 197, "handling": 30})
    assert chosen.describe() == "3 of 3 sites open: plant; east at size small; west at size large"
    with pytest.raises(InputError, match="site 'east': unknown size 'large'"):
        problem.evaluate(design(problem, size=[-1, 1, 0]))


def test_an_existing_site_pays_to_close_in_the_only_period():
    problem = network(sites=SPARE, sites__existing=1, sites__closing_cost=4)
    assert problem.evaluate(design(problem, opened=[1, 1, 1, 0])).costs == BASE | {"closing": 4}


def test_a_row_with_no_mean_is_assigned_and_its_variance_is_pooled():
    problem = network(
        single_sourcing="product", demand__mean=[10, 0, 20], demand__variance=[0, 9, 0], variance_cost=Sqrt(2)
    )
    flows = [DELIVERIES[0], DELIVERIES[2]], [TRANSFERS[0], TRANSFERS[2]]
    assigned = design(problem, [*flows[0], ("west", "a", "nuts", 0)], flows[1])
    assert problem.evaluate(assigned).costs["safety_stock"] == 6
    with pytest.raises(InputError, match="'a' wants 0 of 'nuts' and gets 0 from no site"):
        problem.evaluate(design(problem, *flows))


LIMITS = [
    (
        {"sites__capacity": [None, 39, None], "products": HEAVY},
        "'east' has a throughput of 40, but its capacity is 39",
    ),
    ({"sites__min_throughput": [0, 16, 0]}, "throughput of 15, but its min_throughput is 16"),
    ({"supply__capacity": 29}, "makes 30 of 'bolts', but its capacity in supply is 29"),
    (
        {"handling": table("site product capacity", ("east", "nuts", 4))},
        "sends 5 of 'nuts', but its capacity in handling is 4",
    ),
    (
        {"transfers__capacity": [39, None], "products": HEAVY},
        "'east' carries 40 in all, but its capacity is 39",
    ),
    (
        {"transfers__product": [None, "bolts"], "transfers__capacity": [None, 19], "products": HEAVY},
        "'west' carries 20 of 'bolts', but its capacity is 19",
    ),
    ({"max_open": 1}, "opens 2 sites without supply, but max_open is 1"),
    (
        {"sites__group": ["g", "g", None], "group_limits": {"g": (0, 1)}},
        "2 sites in group 'g', but its maximum",
    ),
    (
        {"budget": 230, "supply__fixed_cost": 3, "sites__opening_cost": 2},
        "come to 232, but the budget is 230",
    ),
    ({"max_mean_distance": 14, "products": HEAVY}, "mean distance of 15, but max_mean_distance is 14"),
    ({"coverage": 0.6, "coverage_distance": 10, "products": HEAVY}, "50.0000% of the demand within 10"),
    (
        {"single_sourcing": True, "demand__mean": [10, 5, 21], "demand__unserved_cost": 1},
        "wants 21 of 'bolts' and gets 20, but single_sourcing serves a row whole",
    ),
]


@pytest.mark.parametrize(("changes", "message"), LIMITS)
def test_a_limit_that_is_passed_is_refused_or_else_listed(changes, message):
    chosen = design(problem := network(**changes))
    with pytest.raises(InputError, match=message):
        problem.evaluate(chosen)
    assert [message in each for each in problem.breaches(chosen)] == [True]
    assert problem.without_limits().evaluate(chosen).costs["deliveries"] == 55


@pytest.mark.parametrize(
    ("changes", "decision", "message"),
    [
        ({}, {"opened": [1, 0, 1]}, "'east' sends 10 of 'bolts' to customer 'a', but the site is closed"),
        ({}, {"opened": [0, 1, 1]}, "to site 'east', but the first is closed"),
        ({"sites__forced_closed": [0, 0, 1]}, {}, "'west' is forced closed"),
        ({"site_sizes": SIZES}, {}, "'east' has sizes, but the design opens it with none"),
        ({}, {"deliveries": [*DELIVERIES, ("plant", "a", "bolts", 1)]}, "there is no such lane"),
        ({}, {"deliveries": [*DELIVERIES, ("west", "b", "nuts", 1)]}, "there is no such demand"),
        ({}, {"transfers": [*TRANSFERS, ("east", "west", "nuts", 1)]}, "there is no such transfer"),
        ({}, {"deliveries": DELIVERIES[1:]}, "wants 10 of 'bolts' and gets 0, but has no unserved_cost"),
        ({}, {"deliveries": DELIVERIES * 2}, "gets 20, which is more"),
        ({}, {"transfers": TRANSFERS[1:]}, "receives 0 of 'bolts' and sends 10, but it has no supply"),
        ({}, {"transfers": TRANSFERS * 2}, "no goods may stay"),
    ],
)
def test_a_design_that_cannot_run_is_refused_even_without_limits(changes, decision, message):
    problem = network(**changes).without_limits()
    with pytest.raises(InputError, match=message):
        problem.evaluate(design(problem, **decision))


def test_single_sourcing_is_by_customer_or_by_product():
    flows = (
        [(*row[:at], "west" if row[2] == "nuts" else row[at], *row[at + 1 :]) for row in given]
        for at, given in enumerate((DELIVERIES, TRANSFERS))
    )
    chosen = design(problem := network(single_sourcing="product"), *flows)
    assert problem.breaches(chosen) == []
    with pytest.raises(InputError, match=r"'a' is served by 2 sites \('east', 'west'\)"):
        problem.changed(single_sourcing=True).evaluate(chosen)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_rounding_is_forgiven_at_any_scale_and_a_real_miss_is_not(unit):
    problem = network(sites__capacity=[35 * unit] * 3).changed(demand_scale=unit)

    def off_by(share):
        flows = (
            [(*row[:3], row[3] * unit * (1 + share)) for row in each] for each in (DELIVERIES, TRANSFERS)
        )
        return design(problem, *flows)

    for sign in (1, -1):
        assert problem.evaluate(off_by(sign * 5e-7)).costs["deliveries"] == pytest.approx(55 * unit)
        with pytest.raises(InputError):
            problem.evaluate(off_by(sign * 1e-5))


def test_traces_of_rounding_pay_for_no_line():
    problem = network(handling=table("site product fixed_cost", ("west", "nuts", 50)))
    noisy = design(problem, [*DELIVERIES, ("west", "a", "nuts", 1e-12), ("west", "a", "bolts", -1e-9)])
    assert noisy == design(problem)


@pytest.mark.parametrize(
    ("changes", "stays"),
    [
        ({}, [False]),
        ({"sites__opening_cost": 5}, [False]),
        ({"sites__forced_open": [0, 0, 0, 1]}, [True]),
        ({"min_open": 3}, [True]),
        ({"sites__group": list("aaab"), "group_limits": {"b": (1, 1)}}, [True]),
        ({"sites__existing": 1, "sites__closing_cost": 1}, [True]),
        ({"sites__existing": 1, "sites__closing_cost": 1, "demand": YEARS}, [True, True]),
        ({"sites__existing": 1, "sites__opening_cost": 1, "demand": YEARS}, [False, False]),
    ],
)
def test_a_free_site_with_no_flow_is_open_only_if_something_keeps_it_so(changes, stays):
    problem = network(sites=SPARE, **changes)
    assert problem.adopt(design(problem)).open[:, 3].tolist() == stays


def test_a_design_is_matched_by_ids():
    first = network(site_sizes=SIZES)
    backwards = {
        name: {c: v[::-1] for c, v in columns.items()}
        for name, columns in (TABLES | {"sites": SPARE}).items()
    }
    other, chosen = network(site_sizes=SIZES, **backwards), design(first, size=[-1, 0, 1])
    assert other.evaluate(chosen).costs == first.evaluate(chosen).costs
    assert other.adopt(chosen).open_sites == ["west", "east", "plant"]
    with pytest.raises(InputError, match="unknown customer 'b'"):
        network(demand__customer=list("aac"), site_sizes=SIZES).adopt(chosen)
    with pytest.raises(InputError, match="the design names no period, but the problem has 2"):
        network(demand=YEARS, site_sizes=SIZES).adopt(chosen)


@pytest.mark.parametrize("seed", range(10))
def test_with_one_product_and_free_supply_it_costs_what_risk_pooling_does(seed):
    rng, (P, J, n) = np.random.default_rng(seed), (2, 3, 5)
    fixed, unit, lost = rng.uniform(1, 50, J), rng.uniform(0, 9, (J, n)), rng.uniform(0, 20, (P, n))
    mean, variance = rng.integers(0, 4, (2, P, n)) * 5.0
    costs = {
        "throughput_cost": PiecewiseLinear([0, 5, 9], [2, 9, 10]),
        "variance_cost": Sqrt(rng.random((P, J))),
    }
    pooling = RiskPoolingProblem(fixed, unit, mean, variance, [0.3, 0.7], unserved_cost=lost, **costs)
    demand = {"mean": mean.ravel(), "variance": variance.ravel(), "unserved_cost": lost.ravel()}
    problem = netdesign.SupplyNetworkProblem(
        {"id": range(J), "fixed_cost": fixed},
        {"site": range(J)},
        every_pair(scenario=range(P), customer=range(n)) | demand,
        every_pair(site=range(J), customer=range(n)) | {"unit_cost": unit.ravel()},
        single_sourcing=True,
        probability={0: 0.3, 1: 0.7},
        **costs,
    )
    p, i = np.nonzero((assignment := rng.integers(-1, J, (P, n))) >= 0)
    served = Shipments(0 * p, p, assignment[p, i], i, 0 * p, mean[p, i])
    found = problem.evaluate(problem.design([[1] * J], [[-1] * J], served, served.only(p < 0))).costs
    found["transport"] = found.pop("deliveries")
    assert found == pytest.approx(pooling.evaluate(RiskPoolingDesign([1] * J, assignment)).costs)


def test_the_tables_of_a_design():
    problem = network(sites__capacity=[None, 30, None], supply__capacity=40)
    tables = problem.evaluate(design(problem)).details()
    assert rows(tables["production"], "site", "product", "quantity", "cost") == [
        ("plant", "bolts", 30, 60),
        ("plant", "nuts", 5, 10),
    ]
    assert rows(tables["site_loads"], "throughput", "capacity", "use") == [
        (35, None, None),
        (15, 30, 0.5),
        (20, None, None),
    ]
    assert rows(tables["product_loads"], "limit", "use") == [("supply", 0.75), ("supply", 0.125)]
    assert rows(tables["tier_flows"], "leg", "product", "quantity", "cost")[::2] == [
        ("tier 0 to tier 1", "bolts", 30, 70),
        ("tier 1 to customers", "bolts", 30, 50),
    ]
    assert tables["cost_to_serve"]["unit_cost"] == pytest.approx([4, 4, 7])
    assert tables["cost_to_serve"]["full_unit_cost"] == pytest.approx([4 + 100 / 15, 4 + 100 / 15, 13])
    assert tables["compliance"]["design"][0] == "50.0% used at the fullest, east"


def test_costs_are_traced_round_a_circle():
    links = [("plant", "east", 1), ("plant", "west", 3), ("east", "west", 2), ("west", "east", 1)]
    problem = network(transfers=table("origin destination unit_cost", *links))
    found = problem.evaluate(
        design(problem, transfers=[*TRANSFERS, ("east", "west", "bolts", 10), ("west", "east", "bolts", 10)])
    )
    # For bolts, 20 east = 30 + 10 (west + 1), and 30 west = 100 + 10 (east + 2).
    assert found.details()["cost_to_serve"]["unit_cost"] == pytest.approx([4.8 + 1, 4, 5.6 + 2])


def test_a_result_survives_json_and_pickle():
    problem = network(
        demand=YEARS, site_sizes=SIZES, demand__unserved_cost=30, budget=100, sites__name=["", "Boston", ""]
    )
    result = solved(problem)
    for twin in (Result.from_json(result.to_json()), pickle.loads(pickle.dumps(result))):
        assert (twin.design, twin.tables(), twin.summary()) == (
            result.design,
            result.tables(),
            result.summary(),
        )
    assert result.design.open_by_period == {"1": ["plant", "east"], "2": ["plant", "east"]}
    assert result.scope == " with a budget of 100"
    assert result.tables()["transfers"]["destination_name"][0] == "Boston"
    assert sum(result.tables()["period_costs"]["discounted_cost"]) == pytest.approx(result.objective)
