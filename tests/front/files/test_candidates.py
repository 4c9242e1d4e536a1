"""With no table of sites, the customers' places are the candidates."""

import pickle
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from netdesign import InputError, RiskPoolingProblem, read, read_design, solve, write
from netdesign.files.problems import read_with_places
from netdesign.models.geography import great_circle
from netdesign.models.representatives import representatives, within_reach

SALES = {"ZIP": ["38103", "38118", "60601", "89501", "02108"], "Qty": [1, 5, 9, 2, 7]}


def scattered(count, seed=0):
    rng = np.random.default_rng(seed)
    return rng.uniform((30, -120), (48, -75), (count, 2)), rng.integers(0, 9, count).astype(float)


def table_of(places, demand):
    names = ["".join(chr(97 + int(digit)) for digit in str(k)) for k in range(len(demand))]
    return {"id": names, "lat": places[:, 0], "lon": places[:, 1], "demand": demand}


def test_the_best_places_are_those_of_an_enumeration():
    places, demand = scattered(12)
    result = solve(read(customers=table_of(places, demand), max_open=3, circuity=1.2), gap=0, threads=1)
    miles = 1.2 * great_circle(places, places)
    best = min(miles[list(chosen)].min(axis=0) @ demand for chosen in combinations(range(12), 3))
    assert result.objective == pytest.approx(best)
    assert "the proof holds for those candidates" in result.notes[0]


def test_sites_are_named_by_their_town_and_what_is_assumed_is_listed():
    problem = read(customers=SALES, max_open=2)
    assert problem.site_ids == ("Memphis TN 38103", "Memphis TN", "Chicago IL", "Reno NV", "Boston MA")
    assert {"fixed_cost": 0, "variance": "none", "circuity": 1}.items() <= problem.defaults.items()
    assert [problem.site_id(name) for name in ("memphis", "Memphis, TN", "38118")] == ["Memphis TN"] * 3
    bare = {"lat": [35.15, 20], "lon": [-90.05, -40], "demand": [1, 1]}
    assert read(customers=bare, max_open=1).site_ids == ("Memphis TN", "20 -40")


def test_a_count_or_a_cost_is_needed():
    with pytest.raises(InputError, match=r"--sites FILE.*--set max_open=N"):
        read(customers=SALES)
    assert read(customers=SALES, fixed_cost=7).fixed_cost.tolist() == [7] * 5


def test_named_places_are_candidates_whatever_is_thinned():
    named = {"customers": SALES, "max_open": 3, "max_candidates": 1}
    problem = read(**named, forced_open=["Reno"], add_sites=["Tulsa", "OK", "38103", "Denver CO"])
    assert problem.site_ids == ("Memphis TN", "Chicago IL", "Reno NV", "Tulsa OK", "Denver CO")
    assert problem.forced_open.tolist() == [False, False, True, False, False]
    assert problem.site_coordinates[3] == pytest.approx([36.15, -95.99], abs=0.1)
    today = {"customer": SALES["ZIP"], "site": ["Dallas, TX"] * 3 + ["reno"] * 2}
    problem = read_with_places(None, named, today=today)
    assert read_design(problem, today).open_sites == ["Reno NV", "Dallas TX"]
    with pytest.raises(InputError, match="add_sites '00000'"):
        read(**named, add_sites="00000")


def test_closing_a_town_closes_all_its_places():
    closed = read(customers=SALES, max_open=2, forced_closed="Memphis TN").forced_closed
    assert closed.tolist() == [True, True, False, False, False]


@pytest.mark.parametrize("seed", range(5))
def test_thinning_keeps_a_near_best_design_at_any_scale_of_demand(seed):
    places, demand = scattered(200, seed)
    chosen = representatives(places, demand, 50)
    assert len(set(chosen)) == 50
    assert np.array_equal(chosen, representatives(places, demand * 2.0**30, 50))
    miles = great_circle(places, places)

    def best_pair(sites):
        return (np.minimum(miles[sites, None], miles[sites]) @ demand).min()

    assert best_pair(chosen) <= 1.03 * best_pair(np.arange(200))
    assert miles[within_reach(places, demand, chosen, 90, "miles")].min(axis=0).max() <= 90


def test_thinning_keeps_the_best_single_site_and_nearly_the_best_pair():
    places, demand = scattered(600)
    chosen, miles = representatives(places, demand, 200), great_circle(places, places)
    assert len(chosen) <= 200
    assert (miles @ demand).argmin() in chosen
    pairs = np.array([np.minimum(row, miles) @ demand for row in miles])
    assert pairs[np.ix_(chosen, chosen)].min() <= 1.001 * pairs.min()


def test_thinning_keeps_a_heavy_place_and_copes_with_no_demand():
    places, demand = scattered(100)
    assert 17 in representatives(places, demand + 1e4 * (np.arange(100) == 17), 3)
    assert len(set(representatives(places, 0 * demand, 99))) == 99


def test_thinning_leaves_no_customer_beyond_max_distance():
    table = table_of(*scattered(60))
    problem = read(customers=table, fixed_cost=1, max_candidates=2, max_distance=300, circuity=1.3)
    assert problem.infeasibility() is None
    assert problem.shape[1] < 60


def test_lanes_say_which_sites_there_are():
    customers = {"id": ["a", "b"], "demand": [1, 2]}
    problem = read(customers=customers, lanes={"": ["a", "b"], "P": [1, 2], "Q": [3, 4]}, max_open=1)
    assert (problem.site_ids, problem.unit_cost[0].tolist()) == (("P", "Q"), [[1, 2], [3, 4]])
    problem = read(customers=customers, lanes={"from": ["a"], "to": ["b"], "km": [5]}, max_open=1)
    assert (problem.site_ids, problem.distance_unit) == (("a", "b"), "km")


PLACES = table_of(*scattered(3))
PAIRS = {"site": [*"aabb"], "customer": [*"abbc"]}


@pytest.mark.parametrize(
    ("named", "expected", "unit"),
    [
        (
            {"circuity": 1.5, "distance_unit": "km"},
            1.5 * great_circle(*[scattered(3)[0]] * 2, "km")[0, 1],
            "km",
        ),
        ({"lanes": PAIRS | {"Distance (km)": [1, 2, 3, 4]}}, 2, "km"),
        ({"lanes": PAIRS | {"distance": [1, 2, 3, 4], "cost": [9] * 4}}, 2, ""),
        (
            {"lanes": PAIRS | {"cost": [9] * 4}, "circuity": 2},
            2 * great_circle(*[scattered(3)[0]] * 2)[0, 1],
            "miles",
        ),
    ],
)
def test_distances_outlast_changes_pickles_and_folders(named, expected, unit, tmp_path):
    problem = read(customers=PLACES, sites=PLACES, cv=0, fixed_cost=1, transport_weight=3, **named)
    copies = [
        problem,
        problem.changed(max_open=1),
        problem.changed(mean=2.0),
        pickle.loads(pickle.dumps(problem)),
    ]
    for copy in copies:
        write(copy, tmp_path)
        for each in (copy, read(tmp_path)):
            assert (each.lane_distances(0, 0, 1), each.distance_unit) == (pytest.approx(expected), unit)
            assert np.array_equal(each.unit_cost, problem.unit_cost)


def test_circuity_is_checked_and_limits_are_on_road_distance():
    ends = {"site_coordinates": [[0, 0]], "customer_coordinates": [[0, 1]], "max_distance": 80}
    assert np.isfinite(RiskPoolingProblem.from_parameters(1, 1, 0, **ends).unit_cost).all()
    assert np.isinf(RiskPoolingProblem.from_parameters(1, 1, 0, circuity=1.2, **ends).unit_cost).all()
    with pytest.raises(InputError, match=r"circuity is 0\.2"):
        read(customers=PLACES, max_open=1, circuity=0.2)
    with pytest.raises(InputError, match="circuity has no effect"):
        read(customers=PLACES, max_open=1, circuity=1.2, lanes=PAIRS | {"miles": [1] * 4})


def test_the_sales_example_agrees_with_pandas():
    file = Path(__file__).parents[3] / "examples/sales/orders.csv"
    problem, lines = read(customers=file, max_open=5), pd.read_csv(file, dtype={"ZIP Code": str})
    daily = lines.pivot_table("Quantity", "Order Date", "ZIP Code", "sum", fill_value=0)[
        list(problem.customer_ids)
    ]
    assert daily.shape == (365, 1000)
    assert problem.mean[0] == pytest.approx(daily.mean().to_numpy())
    assert problem.variance[0] == pytest.approx(daily.var().to_numpy())
    assert len(problem.notes) == 1
