"""Parameters that the readers add: an exact count, a factor on demand, and km for depots."""

import numpy as np
import pytest

from netdesign import InputError, read, solve, write
from tests.sheets import CUSTOMERS, TEMPLATES, pooling, priced, renamed, template

KM = 1.609344


def test_open_count_opens_exactly_so_many():
    found = [solve(priced(open_count=count, fixed_cost=500)).objective for count in (1, 2)]
    assert found == [500 + 5 * 5 + 7 * 4 + 11, 1000 + 5 * 2 + 7 * 3 + 11]
    problem = read(TEMPLATES / "two-echelon", open_count=2)
    assert (problem.min_regional, problem.max_regional) == (2, 2)
    for bad in ({"open_count": 1.5}, {"open_count": 1, "max_open": 2}):
        with pytest.raises(InputError, match="open_count"):
            priced(**bad)


def test_open_count_prevails_over_a_folders_limits(tmp_path):
    template("risk-pooling", tmp_path, "problem.toml", "# max_open = inf", "max_open = 1")
    assert (read(tmp_path, open_count=2).min_open, read(tmp_path, open_count=2).max_open) == (2, 2)


def test_demand_factor_keeps_each_coefficient_of_variation():
    plain, grown = pooling(), pooling(demand_factor=1.5)
    assert (grown.mean.tolist(), grown.variance.tolist()) == (
        (1.5 * plain.mean).tolist(),
        (2.25 * plain.variance).tolist(),
    )
    poisson = pooling(customers=renamed(CUSTOMERS, "std", "note"), variance="poisson", demand_factor=2)
    assert poisson.variance.tolist() == poisson.mean.tolist() == (2 * plain.mean).tolist()
    with pytest.raises(InputError, match="above 0"):
        pooling(demand_factor=0)


@pytest.mark.parametrize(
    ("family", "factors"),
    [
        ("lanes", {"demand": 2, "supply": 2}),
        ("two-echelon", {"mean": 2, "variance": 4, "lines": 1}),
    ],
)
def test_demand_factor_in_the_other_families(family, factors):
    plain, grown = (read(TEMPLATES / family, demand_factor=factor) for factor in (1, 2))
    for name, factor in factors.items():
        assert getattr(grown, name) == pytest.approx(factor * getattr(plain, name))


def test_demand_factor_makes_orders_larger_and_tabled_deliveries_dearer(tmp_path):
    plain, grown = (read(TEMPLATES / "location-transport", demand_factor=factor) for factor in (1, 2))
    assert grown.sample(1) == pytest.approx(2 * plain.sample(1))
    write(read(TEMPLATES / "two-echelon"), tmp_path)
    assert read(tmp_path, demand_factor=2).delivery_cost == pytest.approx(2 * read(tmp_path).delivery_cost)


def test_depots_take_km(tmp_path):
    folder = TEMPLATES / "location-transport"
    depot, point = read(folder).depot_ids[0], read(folder).point_ids[0]
    roads = {"from": [depot], "to": [point], "distance": [10 * KM]}
    problem = read(
        folder, distance_unit="km", max_distance=100 * KM, rate_per_km=2, ltl_per_km=1, miles=roads
    )
    write(problem, tmp_path)
    for each in (problem, read(tmp_path, strict=True)):
        found = each.max_distance, each.tariff.rate_per_mile, each.tariff.ltl_per_mile, each.depot_miles[0, 0]
        assert np.allclose(found, (100, 2 * KM, KM, 10))
        assert each.annotations.distance_unit == "km"
    trucks = {"capacity": [400], "Rate per km": [3]}
    assert read(folder, trucks=trucks, strict=True).tariff.rate_per_mile == pytest.approx(3 * KM)


def test_maximal_covering_makes_miles_free():
    lanes = {"site": ["East", "West"], "x": [0, 80], "y": [70, 10], "z": [90, 20]}
    named = {
        "sites": {"id": ["East", "West"]},
        "lanes": lanes,
        "max_open": 1,
        "max_distance": 40,
        "unserved_cost": 1,
    }
    assert "set transport_weight=0" in priced(**named).notes[0]
    result = solve(priced(**named, transport_weight=0))
    assert (result.design.open_sites, result.objective) == (["West"], 5)
