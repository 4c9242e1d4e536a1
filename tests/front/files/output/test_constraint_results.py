"""Results under constraints: their files, pictures and report, today's network, and the command line."""

import json
from dataclasses import dataclass, replace

import pytest

import netdesign
from netdesign import InputError, RiskPoolingDesign, against, read_design, read_result, write_result
from netdesign.engines.solver import Solver
from tests.sheets import CUSTOMERS, SITES, pooling, rows, text_file
from tests.test_layout import ROOT

SPLIT = RiskPoolingDesign([1, 1, 0], shares=[[1, 0.5, 0, 0], [0, 0.5, 0.25, 0], [0, 0, 0, 0]])
LOOSE = {"single_sourcing": False, "inventory_weight": 0, "unserved_cost": 900, "coverage_distance": 300}


@dataclass(frozen=True)
class Keep(Solver):
    """Returns its start, or no design."""

    name, model = "keep", "risk-pooling"
    handles = frozenset(netdesign.RiskPoolingProblem.FEATURES)

    def begin(self, problem, run):
        if run.start is not None:
            run.offer(run.start)

    def search(self, problem, run):
        run.prove(12.0)


@pytest.fixture
def tables(tmp_path):
    sites = SITES | {"capacity": [200, 190, 100]}
    files = (text_file(tmp_path / f"{n}.csv", rows(t)) for n, t in (("c", CUSTOMERS), ("s", sites)))
    return "--customers {} --sites {}".format(*files)


@pytest.mark.parametrize("design", [SPLIT, RiskPoolingDesign([0, 0, 0], [-1] * 4)], ids=["split", "nothing"])
def test_split_and_unserved_demand_survive_every_file(design, tmp_path):
    problem = pooling(sites=SITES | {"capacity": [150, "", 9]}, max_open=2, **LOOSE)
    result = Keep().solve(problem, start=design)
    written = {path.name for path in write_result(problem, result, tmp_path)}
    assert {"unserved.csv", "service.csv", "compliance.csv", "map.png", "result.xlsx"} <= written
    back = read_result(tmp_path)
    assert (back.design, back.summary()) == (result.design, result.summary())
    for table in ("assignments.csv", "result.xlsx:assignments"):
        assert read_design(problem, tmp_path / table) == result.design
    features = json.loads((tmp_path / "network.geojson").read_text())["features"]
    lost = [each["properties"]["unserved_share"] for each in features[3:7]]
    assert lost == ([0, 0, 0.75, 1] if design is SPLIT else [1] * 4)
    page = (tmp_path / "report.html").read_text()
    assert "<h2>Unserved demand</h2>" in page
    assert ("42.9% unserved" in page and "load against its capacity" in page) == (design is SPLIT)
    labels = [text.get_text() for text in netdesign.plot.network(problem, result).get_legend().get_texts()]
    assert ("unserved" in labels, "partly unserved" in labels) == (True, design is SPLIT)

    write_result(problem, replace(result, design=None), tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {"result.json", "report.html"}


def test_shares_in_a_table_must_sum_to_one():
    table = {"customer": [*CUSTOMERS["id"], "Dallas"], "site": ["Indy"] * 4 + ["Waco"], "share": [1] * 5}
    with pytest.raises(InputError, match="shares must sum to 1"):
        read_design(pooling(**LOOSE), table)


def test_a_run_that_found_no_design_says_so_everywhere(tmp_path):
    problem = pooling(capacity=200)
    result = replace(Keep().solve(problem), status="time_limit")
    assert (result.rows()["design"], result.rows()["bound"]) == ("none found", "12")
    write_result(problem, result, tmp_path)
    netdesign.write_report(problem, read_result(tmp_path), tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert all(text in page for text in ("No design was found", "The time limit ended", "at least 12"))
    for draw in (netdesign.geojson, netdesign.plot.network):
        with pytest.raises(InputError, match="holds no design"):
            draw(problem, result)


def test_a_network_that_breaks_constraints_is_costed_as_it_runs_and_says_so():
    problem, free = pooling(capacity=200, min_open=2), pooling()
    today = read_design(problem, {"customer": CUSTOMERS["id"], "site": ["Indy"] * 4})
    result = against(problem, Keep().solve(problem, start=RiskPoolingDesign([1, 1, 0], [0, 0, 1, 1])), today)
    assert result.comparison["today"] == netdesign.evaluate(free, today).costs
    assert result.rows()["but today"].splitlines() == [
        "the network opens 1 site, but min_open is 2",
        "site 'Indy' serves 350, but its capacity is 200",
    ]
    assert against(problem, result, result).today_breaches == []


def test_the_command_line_compares_with_an_overloaded_network_and_will_not_evaluate_it(cli, tables, tmp_path):
    today = text_file(tmp_path / "t.csv", rows({"customer": CUSTOMERS["id"], "site": ["Indy"] * 4}))
    status, out, _ = cli(f"solve {tables} --today {today} --out {tmp_path / 'out'} --quiet")
    assert (status, "serves 350, but its capacity is 200" in out) == (0, True)
    assert "network breaks the constraints" in (tmp_path / "out/report.html").read_text()
    assert "used at the fullest" in cli(f"evaluate {tables} {tmp_path / 'out'}")[1]
    status, _, err = cli(f"evaluate {tables} {today}")
    assert (status, "its capacity is 200" in err) == (2, True)


def test_a_users_table_is_not_written_over_by_one_that_constraints_add(cli, tables, tmp_path):
    text_file(tmp_path / "unserved.csv", [["mine"], [1]])
    status, out, err = cli(f"solve {tables} --set unserved_cost=5 --out {tmp_path}")
    assert (status, out, "unserved.csv" in err) == (2, "", True)


def test_why_a_problem_is_infeasible_reaches_the_command_line(cli, tables):
    reason = "the largest site holds 200, and the customers need 350"
    for command, expected, stream in (("solve", 1, 1), ("solve --json", 1, 2), ("check", 2, 2)):
        ended = cli(f"{command} {tables} --set max_open=1")
        assert (ended[0], reason in " ".join(ended[stream].split())) == (expected, True)
    assert "open sites: at most 1" in ended[1]


def test_a_sweep_passes_over_infeasible_values_and_starts(cli, tables, tmp_path):
    status, out, _ = cli(
        f"sweep {tables} --vary max_open=3,1,2 --out {tmp_path / 'out'} --processes 1 --quiet"
    )
    assert (status, "infeasible  the largest site holds 200" in out) == (0, True)
    lines = (tmp_path / "out/sweep.csv").read_text().splitlines()[1:]
    assert [line.split(",")[1] for line in lines] == ["optimal", "infeasible", "optimal"]
    assert cli(f"sweep {tables} --vary capacity=10,20 --processes 1 --quiet")[0] == 1


@pytest.mark.slow
def test_the_shipped_example_is_proven_and_its_constraints_bind():
    folder = ROOT / "examples/capacities"
    best, *loose = (
        netdesign.solve(netdesign.read(folder, **named))
        for named in ({"max_open": 5}, {}, {"max_open": 5, "capacity": "none"})
    )
    assert (best.status, len(best.design.open_sites)) == ("optimal", 5)
    assert all(each.objective < 0.999 * best.objective for each in loose)
