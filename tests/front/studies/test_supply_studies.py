"""Sweeps and what-if questions on supply networks."""

import json

import pytest

import netdesign
from netdesign import InputError, plot, solve, sweep, what_if_lost, why_not
from tests.front.pages import words
from tests.front.supply import growing, hardware


def test_a_sweep_of_the_count_speaks_of_warehouses_and_leaves_the_plants_out(tmp_path):
    def build(count):
        return hardware(placed=False, max_open=count)

    swept = sweep(build, range(4), name="max_open")
    assert swept.table()["objective"] == pytest.approx([None, 590, 500, 500])
    assert swept.counted() == ("warehouse", [None, 1, 2, 2])
    assert swept.always_open == ["Gary", "Waco"]
    assert plot.sweep(swept).get_xlabel() == "warehouses, at most"
    page = netdesign.write_sweep(build, swept, tmp_path)[-1].read_text()
    assert "How many warehouses, and where?" in words(page)
    assert "From 1 warehouse to 2 warehouses, the cost goes from 590 to 500" in words(page)
    assert page.count("<svg") == 3


def test_a_budget_and_growing_demand_are_swept():
    by_budget = sweep(lambda most: hardware(budget=most), [200, 150, 90], name="budget", bands=[250])
    assert by_budget.table()["objective"] == pytest.approx([500, 590, None])
    assert by_budget.curve()["within_250"] == [1, 0, None]
    grown = sweep(lambda factor: hardware().changed(demand_scale=factor), [0.1, 3], name="demand")
    assert grown.results[0].design.open_sites == ["Gary", "West"]
    assert "150" in grown.reasons()[1]


def test_bands_need_distances():
    lanes = {name: column for name, column in hardware().lanes.items() if name != "distance"}
    with pytest.raises(InputError, match="bands of distance need"):
        sweep(lambda _: hardware(lanes=lanes), [1], bands=[250])


def test_why_not_a_warehouse_and_what_if_a_plant_is_lost(tmp_path):
    problem = hardware()
    base = solve(problem)
    answers = [
        why_not(problem, "Mid", start=base),
        why_not(problem, "Mid", keep_others=True),
        what_if_lost(problem, "Gary"),
        what_if_lost(problem, "Mid"),
    ]
    assert [each.extra_cost for each in answers] == pytest.approx([90, 150, None, 0])
    assert answers[0].changes() == (["Mid"], ["West", "East"])
    assert "No design exists without Gary" in answers[2].verdict()
    assert "nuts" in answers[2].verdict()
    assert "already does without Mid" in answers[3].verdict()
    page = words(netdesign.write_answers(problem, answers, tmp_path)[-1].read_text())
    assert "it adds Mid; it drops West and East" in page


def test_a_site_that_is_open_in_only_some_periods_is_forced_in_all(tmp_path):
    problem = growing()
    answer = why_not(problem, "East", keep_others=True)
    assert "East" not in answer.base.design.open_by_period[2030]
    assert all("East" in sites for sites in answer.forced.design.open_by_period.values())
    assert answer.extra_cost > 0
    assert "forced open in every period; the periods of Waco" in answer.rows()["note"]
    assert (
        "the same sites, in other periods"
        in netdesign.write_answers(problem, answer, tmp_path)[-1].read_text()
    )
    assert what_if_lost(problem, "East").extra_cost > 0


def test_the_command_line_compares_with_today_evaluates_sweeps_and_asks(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    netdesign.write(hardware(placed=False), "problem")
    (tmp_path / "today.csv").write_text("DC\nWest\n")
    status, out, _ = cli("solve problem --today today.csv --out out")
    assert status == 0
    assert "saves 140.00 (21.9%)" in out
    said = words((tmp_path / "out/report.html").read_text())
    assert "chosen at least cost" in said
    assert "has a throughput of 80, but its capacity is 55" in said
    for design in ("out", "out/result.xlsx", "out/deliveries.csv"):
        _, out, err = cli(f"evaluate problem {design} --json")
        assert json.loads(out)["objective"] == pytest.approx(500)
        assert ("least cost" in err) == design.endswith(".csv")
    assert "its capacity is 55" in cli("evaluate problem today.csv")[2]
    assert "transfers.csv would be taken for a part of that" in cli("solve problem --out problem")[2]
    assert "saves 0.00" in cli("solve problem --today out --out out")[1]
    exactly = json.loads(cli("sweep problem --vary open_count=1..3 --json")[1])
    assert exactly["objective"] == pytest.approx([590, 500, 650])
    assert json.loads(cli("what-if problem --close West --json")[1])["extra_cost"] == pytest.approx([90])
