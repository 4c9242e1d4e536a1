"""What is made of a comparison's rows."""

import copy
import json
import math
import shutil
from dataclasses import replace

import pytest

import netdesign
from netdesign import BranchAndPrice, Comparison, InputError, Progress, generate, plot, suite
from netdesign.comparison.entries import ready, solvers_by_name
from netdesign.comparison.fingerprint import fingerprint
from netdesign.comparison.trial import Trial
from netdesign.families import FAMILIES, load
from netdesign.files.output.comparisons import write_comparison
from tests.test_layout import ROOT

HISTORY = (Progress(0.5, "start", 150, None), Progress(3, "done", 100, 100))
ROWS = Comparison(
    [
        Trial("p", "exact", 0, "optimal", 100.0, 100.0, 0.0, 3.0, 200.0, time_limit=15, history=HISTORY),
        Trial("p", "quick", 0, "feasible", 101.0, time=1.0, memory=90.0, time_limit=15),
        Trial("q", "exact", 0, "hung", time=24.0, time_limit=15, note="no answer"),
        Trial("q", "quick", 0, "optimal", 50.0, 50.0, 0.0, 7.0, 80.0, time_limit=15),
    ],
    best_known={"p": 120, "q": 50},
)


def test_the_summary_counts_a_fault_at_the_longest_time():
    assert ROWS.summary() == {
        "solver": ["exact", "quick"],
        "runs": [2, 2],
        "proven": [1, 1],
        "faulty": [1, 0],
        "mean_time": pytest.approx([math.sqrt(4 * 25) - 1, math.sqrt(2 * 8) - 1]),
        "mean_gap_to_best": pytest.approx([0, 0.005]),
        "worst_gap_to_best": pytest.approx([0, 0.01]),
        "peak_memory": [200, 90],
    }
    assert ROWS.summary(shift=10)["mean_time"][1] == pytest.approx(math.sqrt(11 * 17) - 10)


def test_a_profile_compares_only_the_runs_that_succeed():
    assert ROWS.profile() == {"exact": [1, math.inf], "quick": [1, math.inf]}
    assert ROWS.profile(within=0.02) == {"exact": [3, math.inf], "quick": [1, 1]}
    line = plot.profile(ROWS, within=0.02).lines[0]
    assert (line.get_xdata()[:2].tolist(), line.get_ydata().tolist()) == ([1, 3], [0, 0.5, 0.5])


def test_convergence_is_drawn_against_the_best_objective():
    design, bound, quick = plot.convergence(ROWS, "p").lines[:3]
    assert design.get_xydata().tolist() == [[0.5, 50], [3, 0]]
    assert (bound.get_xydata().tolist(), quick.get_xydata().tolist()) == ([[3, 0]], [[1, 1]])


def test_the_best_profit_is_the_highest_and_a_known_one_counts():
    trials = [Trial("p", "s", seed, "feasible", profit, sense=-1) for seed, profit in enumerate([80.0, 90.0])]
    assert Comparison(trials)["gap_to_best"] == pytest.approx([1 / 9, 0])
    assert Comparison(trials, {"p": 100}).where(seed=1)["gap_to_best"] == pytest.approx([0.1])


def test_only_a_bound_on_the_same_objective_can_be_disproved():
    trial = Trial("p", "s", 0, "optimal", 10.0, 10.0)
    found = Comparison([trial, replace(trial, binding=False)], {"p": 9})
    assert (found["status"], found["bound"]) == (["wrong", "optimal"], [None, 10])


def test_markdown_and_latex_hold_every_row_and_escape_names(tmp_path):
    odd = Comparison([replace(trial, solver="a|b_$x^$ & 5%\n") for trial in ROWS])
    lines = odd.to_markdown().splitlines()
    assert [line.replace("\\|", "").count("|") for line in lines] == [13] * 6
    assert [cell.strip() for cell in lines[3].split(" | ")[3:9]] == [
        "feasible",
        "101.00",
        "-",
        "-",
        "1.0000%",
        "1",
    ]
    text = odd.to_latex()
    assert text.count(r"a$|$b\_\$x\textasciicircum{}\$ \& 5\%") == 4
    assert [line.count(" & ") for line in text.splitlines() if line.endswith("\\\\")] == [11] * 5
    assert json.loads(odd.to_json())[2]["objective"] is None
    assert len(netdesign.write_comparison(odd, tmp_path)) == 5


def test_a_folder_of_failures_is_written_too(tmp_path):
    netdesign.write_comparison(ROWS.where(status="hung"), tmp_path)
    assert "no answer" in (tmp_path / "table.csv").read_text()


def test_records_of_format_1_open_and_others_are_refused(tmp_path):
    shutil.copytree(ROOT / "tests/front/format_1/comparison", tmp_path, dirs_exist_ok=True)
    found = netdesign.read_comparison(tmp_path)
    assert found["status"] == ["optimal", "failed"]
    assert found.trials[0].result.objective == found["objective"][0] == 2
    for text, message in (('{"format": 2}', "upgrade"), ("{", "x.json is not a run")):
        (tmp_path / "runs/x.json").write_text(text)
        with pytest.raises(InputError, match=message):
            netdesign.read_comparison(tmp_path)


@pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)
def test_a_fingerprint_follows_the_data_and_not_their_use(family):
    problem, other = (load(family.generator)(**family.tiny, seed=seed) for seed in (0, 1))
    before = fingerprint(problem)
    problem.infeasibility()
    netdesign.solve(problem, time_limit=0)
    assert fingerprint(other) != before == fingerprint(problem)
    assert fingerprint(copy.deepcopy(other)) != before == fingerprint(load(family.generator)(**family.tiny))


def test_a_fingerprint_follows_a_solvers_settings_and_code():
    def made(body, factor=1):
        exec(f"class Mine:\n    def solve(self, problem): return {body}", space := {})
        return space["Mine"](), lambda x: factor * x

    assert fingerprint(made("1")) == fingerprint(made("1"))
    others = made("2"), made("1", 2), BranchAndPrice(), BranchAndPrice(pool=False)
    assert len({fingerprint(each) for each in (made("1"), *others)}) == 5


def test_solvers_are_named_by_what_sets_them_apart():
    given = [None, BranchAndPrice, BranchAndPrice(pool=False), "paper", "paper"]
    names = ["default", "branch-and-price", "branch-and-price(pool=False)", "paper #1", "paper #2"]
    assert list(solvers_by_name(given)) == names


@pytest.mark.parametrize(
    ("name", "size"), [("shu-sun", 45), ("hendriks", 63), ("klibi", 32), ("bolkart", 26)]
)
def test_a_suite_pairs_its_problems_with_solvers_that_fit(name, size):
    whole = suite(name)
    first, build = next(iter(whole.problems.items()))
    assert len(whole.problems) == size
    assert len(ready(first, build(), whole.solvers(first), "highs")) > 1
    assert list(suite(name, first).problems) == [first]
    with pytest.raises(InputError, match="names are like"):
        suite(name, "nothing")


def test_the_suite_holds_the_generators_instances():
    made = suite("shu-sun").problems["80x5-beta0.005-theta10"]()
    assert fingerprint(made) == fingerprint(generate.risk_pooling(80, 5, 0.005, 10))


@pytest.mark.parametrize("sense", [1, -1])
def test_a_profile_within_a_share_times_the_first_design_that_is_so_near(sense):
    def trial(solver, time, *steps, **more):
        history = tuple(Progress(at, "search", 100 + sense * excess, None) for at, excess in steps)
        return Trial("p", solver, 0, "feasible", 100.0, time=time, sense=sense, history=history, **more)

    found = Comparison(
        [
            trial("early", 50.0, (0.5, 9), (1, 0.5), (40, 0)),
            trial("no history", 4.0),
            trial("on a sample", 6.0, (0.1, 0), binding=False),
            trial("boastful", 8.0, (0.1, -20)),
        ]
    )
    assert found.profile(0.01) == {"early": [1], "no history": [4], "on a sample": [6], "boastful": [8]}
    assert found.profile(0)["early"] == [10]


def test_the_work_of_each_run_is_in_every_form_of_the_table():
    def trial(seed, **stats):
        return Trial("p", "cg", seed, "optimal", 1.0, saved_result=json.dumps({"stats": stats}))

    first = trial(0, iterations=8, columns_generated=1234, nodes=3, master_seconds=0.25, pricing_seconds=1.5)
    found = Comparison([first, trial(1, iterations=0, nodes=1), *ROWS.where(solver="quick")])
    assert (found["iterations"], found.frame()["columns"][0]) == ([8, 0, None, None], 1234)
    assert found.summary()["mean_iterations"] == [pytest.approx(2), None]
    header, row = (
        [cell.strip(" \\") for cell in line.split("&")] for line in found.to_latex().split("\n")[2:5:2]
    )
    assert list(zip(header, row, strict=True))[-5:] == [
        ("iterations", "8"),
        ("columns", "1234"),
        ("nodes", "3"),
        ("master time (s)", "0.25"),
        ("pricing time (s)", "1.5"),
    ]
    assert "mean pricing time (s)" in found.to_latex(summary=True)
    assert found.to_csv().splitlines()[1].endswith(",8,1234,3,0.25,1.5,")


def test_a_table_without_the_columns_of_work_is_still_ours(tmp_path):
    (tmp_path / "table.csv").write_text(
        "problem,solver,seed,status,objective,bound,gap,gap_to_best,time,memory,open,note\n"
    )
    write_comparison(ROWS, tmp_path)
    assert "iterations" in (tmp_path / "table.csv").read_text()
