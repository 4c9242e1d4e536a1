"""What the tables of a supply network mean, and which are refused."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from netdesign import InputError, PiecewiseLinear, Power, Sqrt, SupplyNetworkProblem, TooLargeError, generate
from netdesign.comparison.fingerprint import fingerprint
from tests.supply_networks import TABLES, design, network, table

INF = np.inf
BOTH_WAYS = table("origin destination", ("plant", "east"), ("east", "west"), ("west", "east"))


def test_a_row_that_names_a_product_replaces_the_whole_general_row():
    arrays = network(
        supply=table("site product capacity unit_cost", ("plant", "nuts", 7, None), ("plant", None, 50, 2)),
        lanes=table(
            "site customer product unit_cost",
            ("east", "a", "", 1),
            ("east", "a", "nuts", 9),
            ("west", "b", "bolts", None),
        ),
        transfers=table(
            "origin destination product unit_cost capacity",
            *[
                ("plant", "east", np.nan, 1, 30),
                ("plant", "east", "nuts", 6, 4),
                ("plant", "west", "bolts", 3, 8),
            ],
        ),
    ).arrays
    assert (arrays.supply.capacity[0].tolist(), arrays.supply.unit_cost[0].tolist()) == ([50, 7], [2, 0])
    assert not arrays.supply.capacity[1:].any()
    assert arrays.lanes.unit_cost.tolist() == [[1, 9], [0, INF]]
    assert arrays.transfers.unit_cost.tolist() == [[1, 6], [3, INF]]
    assert arrays.transfers.capacity.tolist() == [[INF, 4], [8, INF]]
    assert arrays.transfers.shared_capacity.tolist() == [30, INF]


def test_demand_holds_for_all_until_a_row_names_more():
    rows = [
        ("a", None, None, 1, 9),
        ("a", "high", None, 2, None),
        ("a", "high", 2, 3, None),
        ("b", "low", 1, 4, None),
    ]
    demand = network(demand=table("customer scenario period mean unserved_cost", *rows)).arrays.demand
    assert demand.mean[..., 0].tolist() == [[[2, 0], [1, 4]], [[3, 0], [1, 0]]]
    assert demand.listed[..., 1, 0].tolist() == [[False, True], [False, False]]
    assert demand.unserved_cost[0, :, 0, 0].tolist() == [INF, 9]


def test_rows_that_both_hold_must_agree_or_be_replaced():
    rows = [("a", "high", None, 2), ("a", None, 2030, 3)]
    with pytest.raises(InputError, match="both hold for period '2030', scenario 'high', customer 'a'"):
        network(demand=table("customer scenario period mean", *rows))
    settled = network(demand=table("customer scenario period mean", *rows, ("a", "high", 2030, 4)))
    assert settled.arrays.demand.mean.item() == 4


@pytest.mark.parametrize(
    ("periods", "ids"),
    [
        ([10, 9.0], ("9", "10")),
        (["10", "9"], ("9", "10")),
        ([date(2031, 1, 1), date(2030, 6, 1)], ("2030-06-01", "2031-01-01")),
        (pd.to_datetime(["2031-01-01", "2030-06-01"]), ("2030-06-01", "2031-01-01")),
        (["2030-10", "2030-9"], ("2030-9", "2030-10")),
        (["summer", "autumn"], ("summer", "autumn")),
    ],
)
def test_periods_go_by_value_or_as_first_listed(periods, ids):
    problem = network(demand=pd.DataFrame({"customer": "a", "period": periods, "mean": 0}))
    assert problem.period_ids == ids
    assert design(problem, [], []).open_by_period[periods[0]] == ["east", "west"]


def test_data_frames_of_any_dtype_give_the_problem_that_dicts_do():
    frames = {name: pd.DataFrame(columns).convert_dtypes() for name, columns in TABLES.items()}
    frames["sites"], frames["lanes"] = (
        frames["sites"].set_index("id"),
        frames["lanes"].astype({"site": "category"}),
    )
    assert fingerprint(SupplyNetworkProblem(**frames)) == fingerprint(network())


def test_a_number_is_the_same_id_in_every_column():
    problem = SupplyNetworkProblem(
        {"id": [1]}, {"site": [1.0]}, {"customer": [1]}, {"site": ["1"], "customer": np.array([1])}
    )
    assert (problem.site_ids, len(problem.arrays.lanes.site)) == (("1",), 1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sites__capcity": [1, 2, 3]}, "sites: unknown column 'capcity'; did you mean 'capacity'"),
        ({"sites__capacity": [1, 2]}, "same number of rows, but id has 3, fixed_cost has 3, capacity has 2"),
        (
            {"sites__capacity": [1, -2, 3]},
            r"sites, row 1 \(id 'east'\): capacity is -2; it must be at least 0",
        ),
        ({"sites__fixed_cost": [1, INF, 3]}, "fixed_cost is inf; it must be finite"),
        ({"sites__fixed_cost": [1, "dear", 3]}, "row 1 .*fixed_cost is 'dear'; it must be a number"),
        ({"sites__existing": [1, 2, None]}, "existing is '2'; it must be true or false"),
        ({"sites__forced_open": True, "sites__forced_closed": [0, 1, 0]}, "'east'.*both open and closed"),
        ({"sites__id": ["plant", "east", "east"]}, "row 2 .*repeats row 1"),
        ({"sites__latitude": [1, 2, 3]}, "needs both latitude and longitude"),
        ({"sites__latitude": 100, "sites__longitude": 5}, "beyond 90"),
        ({"sites": [1, 2]}, "sites must be a data frame or a dict of columns"),
        ({"sites": {"id": []}}, "sites has no rows"),
        ({"supply": None}, "supply is None"),
        ({"supply": {"capacity": [5]}}, "supply needs the column 'site'"),
        ({"supply__site": ["plnt"]}, "unknown site 'plnt'; did you mean 'plant'"),
        ({"demand__customer": ["a", None, "b"]}, "row 1 .*customer is empty"),
        ({"demand__product": "bolts"}, "repeats row 0"),
        ({"lanes__product": "bolt"}, "unknown product 'bolt'.*4 rows are like this"),
        ({"lanes__unit_cost": -1}, "unit_cost is -1"),
        ({"transfers__destination": ["plant", "west"]}, "from one site to another"),
        ({"site_sizes": table("site size unit_cost", ("east", "s", -1))}, "unit_cost is -1"),
        (
            {"transfers": BOTH_WAYS, "sites__min_throughput": [0, 5, 0]},
            "circle through site 'east' and 'west'",
        ),
        (
            {"transfers": BOTH_WAYS, "site_sizes": table("site size min_throughput", ("west", "s", 1))},
            "has a size with",
        ),
        ({"variance_cost": Sqrt(1)}, "a variance_cost needs single sourcing"),
        ({"throughput_cost": Sqrt(1)}, "not linear needs single sourcing"),
        ({"throughput_cost": PiecewiseLinear([0, 1], [1, 2])}, "not linear needs single sourcing"),
        ({"variance_cost": Sqrt([1, 2]), "single_sourcing": True}, "does not fit"),
        ({"single_sourcing": "yes"}, "true, false or 'product'"),
        ({"max_mean_distance": 5, "lanes__distance": [1, None, 1, 1]}, "row 1 .*no distance, which max_mean"),
        ({"coverage": 0.5, "coverage_distance": 5, "lanes__distance": None}, "no distance, which coverage"),
        ({"coverage": 0.5}, "needs coverage_distance"),
        ({"coverage": 80, "coverage_distance": 5}, "a share between 0 and 1"),
        ({"budget": -1}, "budget is -1"),
        ({"discount_rate": -0.1}, "discount_rate is -0.1"),
        ({"min_open": 3, "max_open": 2}, "more than max_open"),
        ({"group_limits": {"x": (0, 1)}}, "needs the column 'group'"),
        ({"group_limits": {"x": (0, 1)}, "sites__group": "y"}, "unknown group 'x'"),
        ({"demand__scenario": ["s", "s", "t"], "probability": {"s": 1}}, "probability has no scenario 't'"),
        ({"probability": {"s": 0.5, "t": 0.4}}, "sums to 0.9"),
        ({"probability": [0.5, 0.5]}, "must map each scenario"),
    ],
)
def test_bad_input_is_refused_with_its_place_and_cause(changes, message):
    with pytest.raises(InputError, match=message):
        network(**changes)


def test_circles_are_allowed_where_no_product_can_meet_a_minimum_by_them():
    assert "circles" in network(transfers=BOTH_WAYS, sites__min_throughput=[5, 0, 0]).features()
    apart = network(transfers=BOTH_WAYS | {"product": [None, "bolts", "nuts"]}, sites__min_throughput=5)
    assert "circles" not in apart.features()
    assert apart.tiers.tolist() == [0, 1, 2]


def test_a_linear_throughput_cost_needs_no_single_sourcing():
    arrays = network(throughput_cost=Power([0, 2, 3], 1)).arrays
    assert (arrays.delivery_rate.tolist(), arrays.throughput_cost) == ([[0, 2, 3]], None)


def test_counts_are_of_sites_with_no_supply_or_else_of_all():
    assert network().arrays.counts.counted.tolist() == [False, True, True]
    assert network(supply={"site": ["plant", "east", "west"]}).arrays.counts.counted.all()


@pytest.mark.parametrize(
    ("changes", "note"),
    [
        ({"lanes__customer": ["a", "b", "a", "c"]}, "lanes go to customer 'c' with no demand"),
        ({"products": {"id": ["bolts", "nuts", "pins"]}}, "no demand for product 'pins'"),
        ({"products": {"id": ["bolts"], "weight": [2]}}, "no row for product 'nuts'"),
        ({"transfers": table("origin destination", ("plant", "east"))}, "no goods can reach site 'west'"),
        ({"sites__x": [1, 2, None], "sites__y": [1, 2, None]}, "no coordinates for site 'west'"),
        ({"discount_rate": 0.1}, "no effect with one period"),
    ],
)
def test_what_has_no_effect_is_noted_for_as_long_as_it_is_there(changes, note):
    [found] = (problem := network(**changes)).notes
    assert note in found
    assert problem.changed(**TABLES, products=None, discount_rate=0).notes == ()


def test_changed_forces_sites_and_scales_demand():
    problem = network(demand__variance=4, sites__forced_closed=[0, 1, 0])
    twin = problem.changed(forced_open=["east"], forced_closed=False, demand_scale=3)
    assert (twin.forced_open.tolist(), twin.forced_closed.any()) == ([False, True, False], False)
    assert (twin.arrays.demand.mean.sum(), twin.arrays.demand.variance.max()) == (105, 36)
    assert twin.conditions().opened == ("east",)


def test_a_fingerprint_follows_every_value_and_survives_copying():
    problem = generate.supply_network(2, 3, 4, 2, pooling=True)
    same = {fingerprint(each) for each in (problem, problem.changed())}
    changes = [
        {},
        {"budget": 9},
        {"lanes__distance": 1},
        {"sites__existing": 1},
        {"demand__customer": list("bba")},
    ]
    assert (len(same), len({fingerprint(network(**each)) for each in changes})) == (1, len(changes))


def test_the_regional_instances_follow_their_definition():
    problem = generate.supply_network(10, 20, 300, 4, seed=1)
    arrays, wanted = problem.arrays, problem.arrays.demand.mean[0, 0]
    assert (arrays.shape, np.bincount(problem.tiers).tolist()) == ((1, 1, 30, 300, 4), [10, 20])
    assert (arrays.supply.capacity > 0).sum(axis=0).tolist() == [3] * 4
    assert arrays.supply.capacity.max(axis=0) == pytest.approx(0.6 * wanted.sum(axis=0))
    assert (wanted > 0).mean() == pytest.approx(0.6, abs=0.05)
    assert arrays.sites.capacity[10:] / wanted.sum() * 8 == pytest.approx(np.ones(20), abs=0.4)
    assert arrays.sites.fixed_cost / wanted.sum() == pytest.approx([0] * 10 + [0.15] * 20, abs=0.03)
    length = np.hypot(*(problem.site_coordinates[10] - problem.customer_coordinates[0]))
    assert arrays.lanes.unit_cost[0] == pytest.approx([0.03 * length] * 4)
    assert (problem.geographic, problem.notes) == (False, ())


def test_what_cannot_fit_in_memory_is_refused_at_once():
    keys = dict.fromkeys(("customer", "product", "scenario", "period"), range(2000))
    with pytest.raises(TooLargeError, match="2,000 periods × 2,000 scenarios"):
        network(demand=keys)
    with pytest.raises(TooLargeError):
        generate.supply_network(10, 10**6, 10**7, 10)
