import json
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest

import netdesign
from netdesign import InputError, generate, read, write
from tests.lanes import random_lanes

FORMAT_1 = Path(__file__).parents[1] / "format_1" / "lanes"
TABLES = {
    "nodes": "id,kind,lat,lon\nshop,Consumer,0,2\nmill,supplier,0,0\nshed,warehouse,0,1\n",
    "supply": "day,node,amount\n2026-02-27,mill,5\n",
    "demand": "day,node,amount\n2026-03-02,shop,3\n2026-02-28,shop,2\n",
}


@pytest.fixture
def folder(tmp_path):
    def make(settings="holding_cost = 1\nbacklog_cost = 2", **tables):
        (tmp_path / "problem.toml").write_text(f'format = 1\nmodel = "lanes"\n{settings}')
        for name, text in (TABLES | tables).items():
            (tmp_path / f"{name}.csv").write_text(text)
        return tmp_path

    return make


@pytest.mark.filterwarnings("ignore::netdesign.BalanceWarning")
def test_any_problem_reads_back_as_it_was_written(tmp_path):
    for problem in [*map(random_lanes, range(80)), generate.lanes(days=4, whole_trucks=True), read(FORMAT_1)]:
        write(problem, tmp_path)
        copy = read(tmp_path)
        for name in (field.name for field in fields(problem) if field.init):
            np.testing.assert_array_equal(getattr(copy, name), getattr(problem, name), name)


def test_a_folder_and_a_result_of_format_1_open_whole():
    problem, result = read(FORMAT_1), netdesign.read_result(FORMAT_1)
    assert netdesign.evaluate(problem, result).costs == pytest.approx(result.costs)
    assert json.loads(result.to_json()).items() >= json.loads((FORMAT_1 / "result.json").read_text()).items()


def test_days_with_no_rows_still_pass_and_nodes_may_come_in_any_order(folder):
    problem = read(folder(), cost_per_truck=10, cost_per_distance=2)
    assert problem.day_ids == ("2026-02-27", "2026-02-28", "2026-03-01", "2026-03-02")
    assert (problem.node_ids, problem.demand.ravel().tolist()) == (("mill", "shed", "shop"), [0, 2, 0, 3])
    assert problem.link_cost[0, 2] == pytest.approx(10 + 2 * 3959 * np.radians(2))
    assert problem.defaults.items() >= {"horizon": 3, "delay": 1, "distance_unit": "miles"}.items()


def test_the_most_particular_value_prevails(folder):
    path = folder(
        products="id,backlog_cost\nnuts,7\n", node_products="node,product,initial_inventory\nshed,nuts,4\n"
    )
    assert (read(path).backlog_cost.item(), read(path).initial_inventory.item()) == (7, 4)
    assert read(path, backlog_cost=9).backlog_cost.item() == 9


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"settings": "holding_cost = 1"}, "problem.toml: consumer 'shop' has no backlog_cost"),
        ({"settings": "horizn = 1"}, "did you mean 'horizon'"),
        ({"nodes": TABLES["nodes"].replace("warehouse", "port")}, "row 4, column kind"),
        (
            {
                "nodes": "id,kind,delay\nshop,consumer,2\nmill,supplier,\n",
                "links": "from,to,cost\nmill,shop,1\n",
            },
            "only a warehouse",
        ),
        (
            {"supply": "day,node,amount\n2026-02-27,shop,5\n"},
            "supply.csv, row 2, column node.*unknown supplier 'shop'",
        ),
        ({"demand": "day,node,amount\n1/3/2026,shop,5\n"}, "demand.csv, row 2, column day.*date_order=dmy"),
        ({"demand": TABLES["demand"].replace("03-02", "02-28")}, "row 3.*row 2 already has"),
        ({"links": "from,to,cost\nshop,mill,1\n"}, "links.csv, row 2.*links run from"),
        ({"links": "from,to,cost\nmill,shop,1\n"}, "warehouse 'shed' cannot be connected"),
    ],
)
def test_a_fault_is_named_with_its_place(folder, changes, message):
    with pytest.raises(InputError, match=message):
        read(folder(**changes))
