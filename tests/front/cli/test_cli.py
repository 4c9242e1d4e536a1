import csv
import json
import signal
import subprocess
import sys

import pytest

import netdesign
from netdesign.families import FAMILIES
from tests.networks import tangled


@pytest.fixture
def run(tmp_path, monkeypatch, cli):
    """Runs a command in a folder that holds the problem `p`."""
    monkeypatch.chdir(tmp_path)
    assert cli("generate risk-pooling p --set customers=9 --set scenarios=2 --seed 3")[0] == 0
    return cli


def test_json_is_alone_on_standard_output(run):
    status, out, err = run("solve p --json --backend highs")
    result = json.loads(out)
    expected = netdesign.solve(netdesign.generate.risk_pooling(9, 2, seed=3), backend="highs")
    assert (status, result["status"], result["objective"]) == (0, "optimal", expected.objective)
    assert {"bound", "gap", "design", "costs", "runtime", "backend", "history", "stats"} <= set(result)
    assert "gap" in err


def test_out_holds_the_result_its_tables_and_a_map(run, tmp_path):
    status, out, err = run("solve p --out a/b --quiet")
    result = netdesign.read_result(tmp_path / "a/b")
    assert (status, out, err) == (0, result.summary() + "\n", "")
    with (tmp_path / "a/b/assignments.csv").open() as file:
        assert [int(row["site"]) for row in csv.DictReader(file)] == result.design.assignment.ravel().tolist()
    assert (tmp_path / "a/b/map.png").read_bytes().startswith(b"\x89PNG")
    assert json.loads(run("evaluate p a/b --json")[1])["costs"] == result.costs
    assert json.loads(run("solve p --start a/b --time-limit 0 --json")[1])["objective"] == result.objective


def test_set_reaches_the_problem_and_the_solver(run):
    line = (
        "solve p --solver lagrangian --set forced_open=0,8 --set transport_weight=0 --set local_search=false"
    )
    result = json.loads(run(f"{line} --backend highs --json")[1])
    assert (result["costs"]["transport"], result["settings"]["local_search"]) == (0, False)
    assert result["design"]["open"][::8] == [True, True]


def test_an_infeasible_problem_exits_with_1_and_leaves_no_stale_tables(run, tmp_path):
    run("solve p --out out")
    status, out, _ = run("solve p --set max_distance=1 --set forced_closed=4 --out out")
    assert status == 1
    assert "no site can serve customer '4'" in out
    assert {path.name for path in (tmp_path / "out").iterdir()} == {"result.json", "report.html"}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve nowhere", "nowhere does not exist"),
        ("solve .", "has no problem.toml"),
        ("solve p --solver lagrange", "did you mean 'lagrangian'"),
        ("solve p --backend cplex", "unknown backend"),
        ("solve p --solver compact --set pool=false", "unknown setting 'pool'"),
        ("solve p --set lead_tme=2", "did you mean 'lead_time'"),
        ("solve p --set lead_time", "NAME=VALUE"),
        ("solve p --set lead_time=soon", "must be a number"),
        ("solve p --set columns=3", "columns is 3"),
        ("solve p --set path=q", "unknown parameter"),
        ("evaluate p", "and then the design"),
        ("solve p --gap -1", "gap is -1"),
        ("solve p --out p/sites.csv", "cannot write into"),
        ("report p/sites.csv", "not a result"),
        ("generate risk-pooling p", "--force"),
        ("generate risk-pooling q --set customer=3", "did you mean 'customers'"),
        ("generate pooling q", "unknown family"),
    ],
)
def test_bad_input_is_one_message_and_status_2(run, line, message):
    status, out, err = run(line)
    assert (status, out, len(err.splitlines())) == (2, "", 1)
    assert message in err


def test_solvers_and_version(run):
    assert "branch-and-price" in run("solvers")[1]
    assert run("--version")[1] == f"netdesign {netdesign.__version__}\n"


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
@pytest.mark.slow
def test_ctrl_c_prints_the_best_design_and_exits_with_0(tmp_path):
    netdesign.write(tangled(100, 2), tmp_path)
    command = [sys.executable, "-m", "netdesign", "solve", tmp_path, "--json", "--time-limit", "120"]

    def listen():
        # A shell starts background jobs with Ctrl-C ignored.
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen(command, stdout=-1, stderr=-1, text=True, preexec_fn=listen) as process:
        next(line for line in process.stderr if "ascent" in line)
        process.send_signal(signal.SIGINT)
        out, _ = process.communicate()
    assert (process.returncode, json.loads(out)["status"]) == (0, "interrupted")


@pytest.mark.filterwarnings("always::netdesign.BalanceWarning")
def test_lanes_from_generating_to_evaluating(run, tmp_path):
    run("generate lanes q --set consumers=4 --set days=8 --set products=2")
    status, out, _ = run("solve q --out o --backend highs --set factor=1.05 --set horizon=2 --json")
    assert status == 0
    assert {path.stem for path in (tmp_path / "o").iterdir()} == {
        "result",
        "chosen_links",
        "costs",
        "frontier",
        "flows",
        "stocks",
        "network",
        "report",
        "map",
    }
    assert (
        json.loads(run("evaluate q o --set horizon=2 --json")[1])["objective"] == json.loads(out)["objective"]
    )
    with (tmp_path / "q/supply.csv").open("r+") as file:
        file.truncate(file.read().rstrip().rindex("\n"))
    assert run("solve q --quiet")[2].startswith("warning: total supply differs")


@pytest.mark.parametrize("family", FAMILIES)
def test_a_template_passes_its_check_and_is_never_overwritten(run, family):
    assert run(f"init {family} t")[0] == 0
    status, out, _ = run("check t")
    assert (status, out.splitlines()[-1]) == (0, "no faults found")
    assert "is in the way" in run(f"init {family} t")[2]


def test_two_tables_need_no_folder_and_check_lists_their_faults(run, tmp_path):
    (tmp_path / "c.csv").write_text("Name;Latitude;Lng;Pallets\nx;40,5;-80;7\ny;95;-81;?\n")
    (tmp_path / "today.csv").write_text("Shop,DC\nx,0\ny,0\n")
    tables = "--customers c.csv --sites p/sites.csv --column demand=Pallets --set cv=30%"
    status, out, err = run(f"check {tables}")
    assert (status, len(err.splitlines())) == (2, 2)
    assert "lat (from 'Latitude'): 40.5 to 40.5" in out
    (tmp_path / "c.csv").write_text("Name;Latitude;Lng;Pallets\nx;40,5;-80;7\ny;41;-81;2\n")
    tables += " --column today.customer=Shop"
    result = json.loads(run(f"solve {tables} --today today.csv --json")[1])
    assert json.loads(run(f"evaluate {tables} today.csv --json")[1])["costs"] == result["comparison"]["today"]


def test_report_works_with_the_problem_and_without_it(run, tmp_path):
    run("solve p --out o")
    page = (tmp_path / "o/report.html").read_text()
    for line in ("report o --out a.html", "report p o/result.json --out a.html"):
        assert run(line)[0] == 0
        assert (tmp_path / "a.html").read_text() == page


def test_sweep_varies_a_parameter(run, tmp_path):
    table = json.loads(run("sweep p --vary transport_weight=0.0001,1 --out s --json")[1])
    assert (table["transport_weight"], table["open"]) == ([0.0001, 1], [1, 9])
    assert {path.name for path in (tmp_path / "s").iterdir()} == {
        *("sweep.csv", "sweep_curve.csv", "sweep_sites.csv", "sweep.png", "report.html")
    }
    assert run("sweep p --vary lead_time=1,soon")[:2] == (2, "")
