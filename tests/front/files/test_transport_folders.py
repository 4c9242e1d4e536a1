import json
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pytest

import netdesign
from netdesign import Empirical, InputError, OrderProcess, generate, read, write
from tests.transport import awkward, simple

FORMAT_1 = Path(__file__).parents[1] / "format_1" / "transport"
TARIFF = "capacity = 100\nrate_per_mile = 2\nminimum_charge = 50\ndrop_charge = 10\nltl_minimum = inf\n"
TABLES = {
    "depots": "id,lat,lon,fixed_cost,unit_value\nAyr,0,0,100,1\n",
    "points": "id,lat,lon,price,mean_interval,size_mean,size_std\nAyr,0,0,5,2,30,5\n007,0,1,5,4,20,0\n",
}
PLACES = "id,lat,lon,price\nAyr,0,0,5\n007,0,1,5\n"


@pytest.fixture
def folder(tmp_path):
    def make(settings=TARIFF, **tables):
        (tmp_path / "problem.toml").write_text(f'format = 1\nmodel = "location-transport"\n{settings}')
        for name, text in (TABLES | tables).items():
            (tmp_path / f"{name}.csv").write_text(text)
        return tmp_path

    return make


def test_any_problem_reads_back_as_it_was_written(tmp_path):
    seen = OrderProcess([1, np.inf, 2], Empirical([[3, 0, 1], [0], [7.5]]))
    others = [simple(orders=seen, max_distance=None, postal_codes=["007", "", "1"]), read(FORMAT_1)]
    generated = generate.location_transport()
    for problem in [*(awkward(seed)[0] for seed in range(40)), *others, generated, replace(generated)]:
        write(problem, tmp_path)
        np.testing.assert_equal(asdict(read(tmp_path)) | {"defaults": {}}, asdict(problem) | {"defaults": {}})


def test_a_folder_and_a_result_of_format_1_open_whole():
    problem, result = read(FORMAT_1), netdesign.read_result(FORMAT_1)
    assert problem.tariff.trucks.tolist() == [[100, 2, 50, 10], [40, 1.2, 30, 10]]
    assert problem.tariff.ltl_rates.rate.tolist() == [[3, 2], [5, 4]]
    assert problem.orders.daily_mean.tolist() == pytest.approx([16, 3, 5])
    assert problem.depot_miles[0].tolist() == [0, 80, pytest.approx(1.3 * 3959 * np.radians(2))]
    assert problem.adopt(result.design) == result.design
    assert json.loads(result.to_json()).items() >= json.loads((FORMAT_1 / "result.json").read_text()).items()


def test_defaults_are_recorded_and_a_change_replaces_a_column(folder):
    problem = read(folder(), price=7)
    assert problem.price.tolist() == [7, 7]
    assert (
        problem.defaults.items()
        >= {"days": 240, "max_distance": 400, "circuity": 1.2, "max_stops": 5}.items()
    )


@pytest.mark.parametrize(("first", "last", "days"), [("3", "12", 10), ("2026-03-06", "2026-03-09", 2)])
def test_a_history_covers_the_span_of_numbered_days_or_else_the_days_named(folder, first, last, days):
    path = folder(points=PLACES, orders=f"day,point,amount\n{first},007,10\n{last},007,30\n")
    assert (read(path).defaults["history_days"], read(path).orders.daily_mean.tolist()) == (
        days,
        [0, 40 / days],
    )
    fitted = read(path, history_days=50, size_distribution="lognormal").orders
    assert (fitted.mean_interval[1], fitted.size.std[1]) == (25, pytest.approx(200**0.5))


def test_a_pair_listed_once_holds_both_ways_and_a_shared_id_is_one_place(folder):
    path = folder(miles="from,to,miles\nAyr,007,90\n")
    assert read(path).miles.tolist() == [[0, 0, 90], [0, 0, 90], [90, 90, 0]]
    path = folder(miles="from,from_kind,to,miles\nAyr,depot,007,90\n")
    assert read(path, unlisted_miles="forbidden").miles[1, 2] == np.inf
    assert read(path).miles[1, 2] == pytest.approx(1.2 * 3959 * np.radians(1))
    assert read(path).defaults["unlisted_miles"] == "great-circle"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"settings": "capacity = 9"}, "problem.toml: the tariff has no rate_per_mile"),
        ({"settings": TARIFF + "max_stop = 2"}, "did you mean 'max_stops'"),
        ({"settings": TARIFF + "days = 2.5"}, "days is 2.5"),
        ({"settings": TARIFF + "history_days = 9"}, "history_days has no effect"),
        ({"depots": "id,lat,lon,fixed_cost\nA,0,0,1\n"}, "depots.csv has no column 'unit_value'"),
        ({"depots": "id,fixed_cost,unit_value\nA,0,0\n"}, "depots.csv needs the columns lat and lon"),
        ({"points": PLACES}, "order sizes need exactly one of"),
        ({"orders": "day,point,amount\n1,007,5\n"}, "order sizes need exactly one of"),
        ({"points": PLACES, "orders": "day,point,amount\n1,7,5\n"}, "row 2, column point: found '7'"),
        ({"points": TABLES["points"].replace(",4,", ",0,")}, "row 3, column mean_interval"),
        ({"miles": "from,to,miles\nAyr,007,9\nAyr,007,8\n"}, "row 2 already has this pair"),
        ({"miles": "from,to,miles\nAyr,Oban,9\n"}, "unknown depot or point 'Oban'"),
        ({"miles": "from,from_kind,to,miles\n007,depot,Ayr,9\n"}, "row 2, column from_kind"),
        ({"trucks": "capacity\n50\n0\n"}, "trucks.csv, row 3, column capacity"),
        ({"ltl_rates": "miles,load,rate\n0,0,1\n9,5,1\n"}, "no row for miles 0 and load 5"),
        ({"ltl_rates": "miles,load,rate\n5,0,1\n"}, "ltl_rates.csv: the LTL table's miles"),
    ],
)
def test_a_fault_names_its_place(folder, changes, message):
    with pytest.raises(InputError, match=message):
        read(folder(**changes))


def test_the_map_shows_the_estimate_and_needs_coordinates():
    problem, result = read(FORMAT_1), netdesign.read_result(FORMAT_1)
    assert "95% confidence" in netdesign.plot.network(problem, result).get_title()
    assert netdesign.plot.network(problem, [0, 0, 0]).get_title() == "1 of 2 depots open"
    with pytest.raises(InputError, match="needs the coordinates"):
        netdesign.plot.network(simple(), [0, 0, 0])
