import json
from pathlib import Path

import numpy as np
import pytest

import netdesign
from netdesign import InputError, evaluate, generate, read, write
from netdesign.operations.two_echelon.network import Network
from tests.echelons import awkward

FORMAT_1 = Path(__file__).parents[1] / "format_1" / "two_echelon"
SETTINGS = "speed = 5\ntransfer_load = 100\nweight = 1\n"
TABLES = {
    "locations": "id,kind,x,y,fixed_cost\nspoke,Regional,0,4,10\nplant,source,0,0,\n",
    "products": "id,source\nnuts,plant\n007,plant\n",
    "customers": "id,x,y\nshop,3,4\n",
    "demand": "product,customer,mean,variance,lines\n007,shop,8,4,2\n",
}


@pytest.fixture
def folder(tmp_path):
    def make(settings=SETTINGS, **tables):
        (tmp_path / "problem.toml").write_text(f'format = 1\nmodel = "two-echelon"\n{settings}')
        for name, text in (TABLES | tables).items():
            (tmp_path / f"{name}.csv").write_text(text)
        return tmp_path

    return make


@pytest.mark.slow
def test_any_problem_reads_back_with_all_that_the_model_reads(tmp_path):
    for problem in [*map(awkward, range(70)), generate.two_echelon(), read(FORMAT_1)]:
        write(problem, tmp_path)
        copy = read(tmp_path)
        for name in (
            "min_regional",
            "max_regional",
            "forced_open",
            "forced_closed",
            "central_only",
            "mean",
            "location_ids",
            "coordinates",
            "planar",
            "penalty_per",
        ):
            np.testing.assert_equal(getattr(copy, name), getattr(problem, name), name)
        np.testing.assert_equal(tuple(Network.of(copy)), tuple(Network.of(problem)))


def test_a_folder_and_a_result_of_format_1_open_whole():
    problem, result = read(FORMAT_1), netdesign.read_result(FORMAT_1)
    assert [evaluate(problem, each).objective for each in result.alternatives] == pytest.approx(
        [each.objective for each in result.alternatives]
    )
    assert json.loads(result.to_json()).items() >= json.loads((FORMAT_1 / "result.json").read_text()).items()


def test_locations_may_come_in_any_order_and_missing_demand_is_none(folder):
    problem = read(folder())
    assert (problem.location_ids, problem.mean.tolist()) == (("plant", "spoke"), [[0], [8]])
    assert problem.delivery_cost[1, :, 0].tolist() == [52 * 2 * (5 * 2 + 1), 52 * 2 * (3 * 2 + 1)]
    assert problem.defaults.items() >= {"service_level": 0.95, "freight_exponent": 0.5, "weeks": 52}.items()


def test_the_most_particular_value_prevails_and_a_change_replaces_them_all(folder):
    products, pairs = (
        "id,source,min_order\nnuts,plant,7\n007,plant,\n",
        "product,location,min_order\nnuts,spoke,9\n",
    )
    path = folder(SETTINGS + "min_order = 3", products=products, location_products=pairs)
    assert read(path).min_order.tolist() == [[7, 9], [3, 3]]
    assert (read(path, min_order=1).min_order == 1).all()


def test_a_table_of_lanes_replaces_the_formula_and_forbids_the_rest(folder):
    problem = read(folder(deliveries="location,customer,cost,time\nspoke,shop,12,0.5\n"))
    assert (problem.delivery_cost[1, :, 0].tolist(), problem.delivery_time[1, 0]) == ([np.inf, 12], 0.5)
    assert problem.transfer_time[0, 1] == 0.8


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"products": "id,source\n007,spoke\n"}, "row 2, column source: .*product '007' has no source"),
        ({"products": "id,source\n007,\n"}, "product '007' has no source"),
        ({"products": "id,source,service_level\n007,plant,95\n"}, "row 2, column service_level"),
        (
            {"deliveries": "location,customer,cost,time\nspoke,shop,inf,0\n"},
            "nothing can reach product '007' at customer 'shop'",
        ),
        (
            {"deliveries": "product,location,customer,cost,time\n007,spoke,shop,1,1\nnuts,spoke,shop,1,2\n"},
            "row 3, column time",
        ),
        (
            {"demand": "product,customer,mean,variance,lines\n007,shop,8,,2\n"},
            "product '007' at customer 'shop' has no variance",
        ),
        ({"demand": TABLES["demand"] + "007,shop,1,1,1\n"}, "row 2 already has this product and customer"),
        ({"demand": TABLES["demand"].replace("007", "7")}, "unknown product '7'"),
        (
            {"locations": "id,kind,x,y\nplant,source,0,0\nspoke,regional,1,1\n"},
            "location 'spoke' has no fixed_cost",
        ),
        ({"locations": TABLES["locations"].replace("Regional", "depot")}, "row 2, column kind"),
        ({"customers": "id,x,y,holding_cost\nshop,3,4,1\n"}, "holding_cost varies by product alone"),
        ({"customers": "id\nshop\n"}, "both need lat and lon, or x and y"),
        ({"settings": "weight = 1"}, "need speed"),
        ({"settings": SETTINGS + "min_orders = 1"}, "did you mean 'min_order'"),
        ({"settings": SETTINGS + 'forced_open = ["hub"]'}, "unknown location 'hub'"),
    ],
)
def test_a_fault_names_its_place(folder, changes, message):
    with pytest.raises(InputError, match=message):
        read(folder(**changes))


def test_the_map_is_drawn_on_a_plane_or_on_the_globe(folder):
    for problem in (read(folder()), read(FORMAT_1)):
        assert (
            "regional centres open" in netdesign.plot.network(problem, netdesign.solve(problem)).get_title()
        )
    with pytest.raises(InputError, match="needs the coordinates"):
        netdesign.plot.network(awkward(0), None)
