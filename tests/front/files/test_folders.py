import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import netdesign
from netdesign import Concave, InputError, RiskPoolingProblem, generate, read, write
from tests.networks import random_network, subset_costs, triangle

FORMAT_1 = Path(__file__).parents[1] / "format_1" / "risk_pooling"
SITES = "id,lat,lon,fixed_cost\nA,40,-80,100\n007,41,-90,120\n"
CUSTOMERS = "id,lat,lon,demand,variance\nx,40,-81,10,4\nNA,42,-90,20,9\n"


@pytest.fixture
def folder(tmp_path):
    """Makes the smallest folder, with more settings and with tables added or replaced."""

    def make(settings="", **tables):
        (tmp_path / "problem.toml").write_text(f'format = 1\nmodel = "risk-pooling"\n{settings}')
        for name, text in ({"sites": SITES, "customers": CUSTOMERS} | tables).items():
            (tmp_path / f"{name}.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
        return tmp_path

    return make


def assert_same(one, other):
    for name in ("fixed_cost", "unit_cost", "mean", "variance", "probability", "own_customer", "forced_open"):
        np.testing.assert_array_equal(getattr(one, name), getattr(other, name))
    for name in (
        "forced_closed",
        "site_ids",
        "customer_ids",
        "scenario_ids",
        "site_coordinates",
        "shared_assignment",
    ):
        np.testing.assert_array_equal(getattr(one, name), getattr(other, name))
    np.testing.assert_array_equal(subset_costs(one), subset_costs(other))


@pytest.mark.slow
def test_any_problem_reads_back_as_it_was_written(tmp_path):
    problems = [random_network(seed, shared_assignment=seed % 5 == 0) for seed in range(120)]
    problems = [p for p in problems if not {Concave} & {type(p.throughput_cost), type(p.variance_cost)}]
    odd = RiskPoolingProblem(
        [1, 2], np.inf, [1, 2], site_ids=['a "b", c;d;e;f', "é\nf"], scenario_ids=["only"]
    )
    for problem in [*problems, odd, generate.risk_pooling(6, 3), read(FORMAT_1), triangle()]:
        write(problem, tmp_path)
        assert_same(read(tmp_path), problem)


def test_a_generated_problem_is_written_in_the_papers_terms(tmp_path):
    write(generate.risk_pooling(5, 2, beta=0.25), tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {
        "problem.toml",
        "customers.csv",
        "sites.csv",
        "scenarios.csv",
    }
    assert "transport_weight = 0.25\n" in (tmp_path / "problem.toml").read_text()


def test_a_folder_and_a_result_of_format_1_open_whole():
    problem, result = read(FORMAT_1), netdesign.read_result(FORMAT_1)
    assert netdesign.evaluate(problem, result).costs == pytest.approx(result.costs)
    assert netdesign.solve(problem, gap=0).design == result.design
    assert json.loads(result.to_json()).items() >= json.loads((FORMAT_1 / "result.json").read_text()).items()


def test_the_smallest_folder_shows_its_defaults_and_keeps_ids_as_text(folder):
    result = netdesign.solve(read(folder()))
    assert (result.design.site_ids, result.design.customer_ids) == (("A", "007"), ("x", "NA"))
    assert "service_level=0.975" in result.summary()
    assert "distance_unit=miles" in result.summary()


def test_a_column_overrides_the_setting_and_a_change_overrides_both(folder):
    path = folder("lead_time = 4\nz = 1", sites="id,lat,lon,fixed_cost,lead_time\nA,0,0,1,9\nB,0,0,1,\n")
    assert read(path).variance_cost(1).ravel().tolist() == [3, 2]
    assert read(path, lead_time=25).variance_cost(1).item() == 5
    assert read(path, service_level=0.5).variance_cost(1).max() == 0


def test_scenarios_are_equally_likely_without_their_table(folder):
    problem = read(folder(customers="scenario,id,lat,lon,demand,variance\nlow,x,1,2,3,0\nhigh,x,,,5,0\n"))
    assert (problem.scenario_ids, problem.mean.tolist()) == (("low", "high"), [[3], [5]])
    assert problem.defaults["probability"] == "equal"


def test_unlisted_lanes_are_forbidden_unless_they_are_to_be_measured(folder):
    measured = read(folder()).unit_cost[0].copy()
    path = folder(lanes="site,customer,distance\nA,x,7\n007,x,inf\n")
    assert read(path).unit_cost[0].tolist() == [[7, np.inf], [np.inf, np.inf]]
    assert read(path).defaults["unlisted_lanes"] == "forbidden"
    measured[:, 0] = 7, np.inf
    assert (read(path, unlisted_lanes="great-circle").unit_cost[0] == measured).all()


def test_a_maximum_distance_limits_lanes_that_have_costs(folder):
    path = folder("max_distance = 100", lanes="site,customer,unit_cost\nA,x,700\nA,NA,1\n")
    assert read(path).unit_cost[0, 0].tolist() == [700, np.inf]


@pytest.mark.parametrize(
    "sites",
    [
        SITES.encode("utf-8-sig"),
        SITES.encode("utf-16"),
        SITES.replace("\n", "\r\n\r\n"),
        SITES.replace(",", ";"),
        SITES.replace(",", "\t"),
        SITES.replace(",", " , ").replace("fixed_cost", "Fixed Cost"),
        SITES.replace("\n", ",,\n"),
    ],
)
def test_common_ways_of_saving_a_table_read_the_same(folder, sites):
    assert_same(read(folder()), read(folder(sites=sites)))


@pytest.mark.parametrize(
    ("settings", "tables", "message"),
    [
        ("", {"sites": SITES.replace("120", "12o")}, r"sites.csv, row 3, column fixed_cost: found '12o'"),
        ("", {"sites": SITES.replace("120", "-1")}, "row 3, column fixed_cost.*at least 0"),
        ("", {"sites": SITES.replace("120", "1,200")}, "row 3 has more cells"),
        ("", {"sites": SITES.replace("41", "91")}, "row 3, column lat.*at most 90"),
        ("", {"sites": SITES.replace("41", "")}, "row 3, column lat: found an empty cell"),
        ("", {"sites": SITES.replace("007", "A")}, "row 3, column id.*row 2 already has"),
        ("", {"sites": SITES.replace("A", '"A')}, "quotation marks"),
        ("", {"sites": "id,fixed_cost\nA,1\n"}, "sites.csv needs the columns lat and lon"),
        ("", {"sites": "id,fixed_cost\n"}, "at least one row"),
        ("", {"sites": SITES.replace("A", "Łódź").encode("cp1250")}, "line 2: this is not UTF-8"),
        (
            "strict = true",
            {"customers": CUSTOMERS.replace("variance", "forecast error")},
            "'forecast error' may give the variance",
        ),
        ("", {"customers": CUSTOMERS.replace("NA,42,-90", "x,40,-81")}, "row 2 already has this customer"),
        (
            "",
            {"customers": "scenario,id,demand,variance\na,x,1,1\nb,y,1,1\n"},
            "no row for scenario 'a' and customer 'y'",
        ),
        (
            "",
            {"scenarios": "id,probability\na,0.5\nb,0.6\n"},
            "scenarios.csv, rows 2 to 3: column probability sums to 1.1",
        ),
        ("", {"lanes": "site,customer,distance\n7,x,1\n"}, "lanes.csv, row 2, column site.*unknown site '7'"),
        ("", {"variance_curve": "x,y\n1,1\n2,5\n"}, "variance_curve.csv: variance_cost.*not concave"),
        ("leadtime = 2", {}, "problem.toml, row 3: unknown parameter 'leadtime'; did you mean 'lead_time'"),
        ('lead_time = "2"', {}, "problem.toml, row 3: lead_time is '2'; it must be a number"),
        ("service_level = 95", {}, "service_level is 95"),
        ("lead_time 2", {}, "problem.toml: .*line 3"),
        ('forced_open = ["B"]', {}, "unknown site 'B'"),
    ],
)
def test_a_fault_is_named_with_its_place(folder, settings, tables, message):
    with pytest.raises(InputError, match=message):
        read(folder(settings, **tables))


def test_a_later_format_is_refused(tmp_path):
    (tmp_path / "problem.toml").write_text('format = 99\nmodel = "risk-pooling"')
    with pytest.raises(InputError, match=r"format 99.*upgrade"):
        read(tmp_path)


def test_a_failed_write_leaves_the_old_problem_whole(tmp_path, monkeypatch):
    shutil.copytree(FORMAT_1, tmp_path, dirs_exist_ok=True)
    before, save = {path: path.read_bytes() for path in tmp_path.iterdir()}, Path.write_bytes

    def fill_up(path, content):
        if "toml" in path.name:
            raise OSError("disk full")
        save(path, content)

    monkeypatch.setattr(Path, "write_bytes", fill_up)
    with pytest.raises(OSError, match="disk full"):
        write(triangle(), tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_tables_that_belong_to_no_problem_are_not_overwritten(tmp_path):
    (tmp_path / "customers.csv").write_text("mine")
    with pytest.raises(InputError, match="in the way"):
        write(triangle(), tmp_path)


def test_a_python_function_cannot_be_written(tmp_path):
    with pytest.raises(InputError, match="throughput_cost is a Python function"):
        write(RiskPoolingProblem(1, 1, 1, throughput_cost=np.sqrt), tmp_path)
