"""Sweeps over ranges, and the extra cost of forcing a site open or closed."""

import csv
import itertools
import json
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import netdesign
from netdesign import InputError, RiskPoolingProblem, generate, sweep, what_if_lost, why_not
from netdesign.cli.ranges import varied
from tests.sheets import pooling
from tests.test_layout import ROOT


@pytest.fixture
def run(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    netdesign.write(pooling(), "p")
    return cli


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1..4", [1, 2, 3, 4]),
        ("3 .. 1, 7", [3, 2, 1, 7]),
        ("2..2", [2]),
        ("1..10:4", [1, 5, 9]),
        ("0.1..0.3:0.1", [0.1, 0.2, 0.3]),
        ("-1..1", [-1, 0, 1]),
        ("1e3..3e3:1e3", [1000, 2000, 3000]),
        ("98%..100%", [0.98, 0.99, 1]),
        ("none,inf,../a.csv", ["none", np.inf, "../a.csv"]),
    ],
)
def test_ranges(text, values):
    assert varied("x", text) == values


@pytest.mark.parametrize(
    "text", ["1..", "..5", "1...5", "1..x", "0.1..0.5", "1..5:0", "1..5:-1", "1..5%", "1..1e9", "1..2..3"]
)
def test_a_bad_range_is_refused_by_name(text):
    with pytest.raises(InputError, match="--vary x="):
        varied("x", text)


def line(seed):
    """Sites and customers on a line, and the cost of every set of sites."""
    rng = np.random.default_rng(seed)
    distance = np.abs(rng.integers(0, 12, (5, 1)) - rng.integers(0, 12, 7)).astype(float)
    fixed, mean = rng.integers(0, 15, 5) * 10.0 ** (seed % 3), rng.integers(0, 5, 7) * 10.0 ** (seed % 3)
    sets = [list(each) for count in range(1, 6) for each in itertools.combinations(range(5), count)]
    costs = {frozenset(each): fixed[each].sum() + distance[each].min(axis=0) @ mean for each in sets}
    return RiskPoolingProblem.from_parameters(fixed, mean, 0, distance=distance, site_ids="abcde"), costs


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("gap", [0, 0.3])
def test_the_interval_holds_the_extra_cost_that_enumeration_finds(seed, gap):
    problem, costs = line(seed)
    for (j, name), ask in itertools.product(enumerate("abcde"), (why_not, what_if_lost)):
        answer = ask(problem, name, gap=gap)
        extra = min(c for sites, c in costs.items() if (j in sites) == (ask is why_not)) - min(costs.values())
        assert 0 <= answer.low <= extra + 1e-6 <= answer.high + 2e-6
        assert (name in answer.forced.design.open_sites) == (ask is why_not)
        assert gap or answer.extra_cost == pytest.approx(extra, abs=1e-6)


def test_the_interval_takes_each_bound_against_the_other_design():
    answer = why_not(RiskPoolingProblem([5, 9], [[1, 2], [2, 2]], [1, 1]), "1")
    loose = replace(answer, base=replace(answer.base, bound=7.0), forced=replace(answer.forced, bound=10.0))
    assert (loose.extra_cost, loose.low, loose.high) == (5, 2, 6)
    assert "between 2 and 6" in pickle.loads(pickle.dumps(loose)).summary()
    assert replace(loose, base=replace(answer.base, bound=None)).proof() == "the extra cost is at least 2"
    stopped = replace(loose, forced=replace(loose.forced, status="time_limit", design=None, objective=None))
    assert (stopped.infeasible, stopped.low, stopped.high) == (False, 2, None)
    assert "nor proven impossible" in stopped.verdict()


def test_the_other_sites_can_be_kept_and_several_forced_together():
    problem, costs = line(0)
    best = netdesign.solve(problem, gap=0).design
    opened = np.flatnonzero(best.open).tolist()
    kept = what_if_lost(problem, best.open_sites[0], keep_others=True, gap=0)
    assert kept.forced.objective == costs[frozenset(opened[1:])]
    both = what_if_lost(problem, ["a", "b"], gap=0)
    assert both.forced.objective == min(cost for sites, cost in costs.items() if not sites & {0, 1})


def test_a_site_that_the_problem_forces_open_can_be_lost_at_a_gain():
    problem = RiskPoolingProblem([5, 9], [[1, 2], [2, 2]], [1, 1], forced_open=[1])
    answer = what_if_lost(problem, "1", gap=0)
    assert (answer.low, answer.high) == pytest.approx((-5, -5))
    assert "that was lifted" in answer.summary()


def test_infeasibility_is_said_plainly(run):
    status, out, _ = run("what-if p --close Indy --set capacity=150 --out o --quiet")
    assert (status, "No design exists without Indy: " in out) == (0, True)
    assert "No design exists without Indy" in Path("o/report.html").read_text()
    status, out, _ = run("what-if p --open Indy --set capacity=1 --out o --quiet")
    assert (status, "the problem as given has no design" in out) == (1, True)


@pytest.mark.slow
def test_two_echelons_are_asked_too_and_other_families_refuse():
    problem = netdesign.read(ROOT / "netdesign/templates/two-echelon")
    name = problem.location_ids[-1]
    extras = [ask(problem, name) for ask in (why_not, what_if_lost)]
    assert [name in each.forced.design.open_centres for each in extras] == [True, False]
    assert min(each.extra_cost for each in extras) == 0
    with pytest.raises(InputError, match="not in lanes"):
        why_not(generate.lanes(2, 1, 2, 1, 4), "0")


def test_the_command_answers_each_question_and_refuses_an_unknown_site(run):
    table = json.loads(run("what-if p --open indy+Waco --close Waco --json --quiet")[1])
    assert (table["site"], table["forced"]) == (["Indy; Waco", "Waco"], ["open", "closed"])
    assert table["extra_cost"][1] == pytest.approx(what_if_lost(pooling(), "Waco").extra_cost)
    for line, words in (("--open Wacko", "did you mean 'Waco'"), ("", "name a site")):
        status, out, err = run(f"what-if p {line}")
        assert (status, out, words in err) == (2, "", True)


@pytest.mark.parametrize("seed", range(4))
def test_a_sweep_gives_the_curve_and_the_sites_that_stay(seed):
    problem, costs = line(seed)
    swept = sweep(lambda n: problem.changed(max_open=n), range(1, 5), name="max_open", bands=[2], gap=0)
    best = [min(cost for sites, cost in costs.items() if len(sites) <= n) for n in range(1, 5)]
    curve, designs = swept.curve(), [set(result.design.open_sites) for result in swept.results]
    assert curve["cost"] == pytest.approx(best)
    assert curve["change"][1:] == pytest.approx(np.diff(best) / best[:-1])
    assert curve["within_2"] == [result.details["distance_bands"]["share"][0] for result in swept.results]
    assert set(swept.always_open) == set.intersection(*designs)
    assert list(swept.table()) == ["max_open", "status", "objective", "gap", "open", "design"]


@pytest.mark.slow
def test_a_range_of_counts_is_each_count_solved_alone_and_spares_a_results_report(run):
    run("solve p --out o --quiet")
    before = Path("o/report.html").read_bytes()
    status, out, _ = run("sweep p --vary max_open=1..3 --set distance_unit=km --out o --processes 1 --quiet")
    assert (status, "mean km" in out, "in every design" in out) == (0, True, True)
    rows = list(csv.DictReader(Path("o/sweep_curve.csv").read_text().splitlines()))
    alone = [netdesign.solve(pooling(max_open=n, distance_unit="km")) for n in (1, 2, 3)]
    assert [float(row["mean_distance"]) for row in rows] == pytest.approx(
        [result.service["mean_distance"] for result in alone]
    )
    assert Path("o/report.html").read_bytes() == before
    assert "How many sites" in Path("o/sweep.html").read_text()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "vary"),
    [("lanes", "horizon=1..2"), ("location-transport", "days=5,6"), ("two-echelon", "weeks=50,52")],
)
def test_every_family_has_a_sweeps_report(run, family, vary):
    assert run(f"sweep {ROOT}/netdesign/templates/{family} --vary {vary} --out o --processes 1")[0] == 0
    assert '"netdesign_map"' in Path("o/report.html").read_text()


def test_to_lose_a_town_is_to_lose_all_its_candidates():
    customers = {
        "id": ["west", "middle", "east", "far"],
        "city": ["Dallas", "Dallas", "Dallas", "Tyler"],
        "state": ["TX"] * 4,
        "lat": [32.8] * 4,
        "lon": [-96.9, -96.8, -96.7, -95.3],
        "demand": [5, 4, 3, 1],
    }
    problem = netdesign.read(customers=customers, max_open=1)
    lost = what_if_lost(problem, "Dallas")
    assert lost.changes() == (["Tyler TX"], ["Dallas TX middle"])
    assert "closed too: 2 candidates" in lost.summary()
    assert what_if_lost(problem, "Dallas TX middle").changes()[0] == ["Dallas TX"]
    assert "has Dallas TX middle" in why_not(problem, "Dallas").summary()


def test_a_report_says_that_its_costs_are_those_of_one_period(tmp_path):
    history = {"id": ["a", "b"], "lat": [40, 41], "lon": [-80, -90], "Jan": [1, 2], "Feb": [3, 4]}
    for named in ({}, {"days_per_year": 12}):
        problem = netdesign.read(customers=history, max_open=1, **named)
        netdesign.write_report(problem, netdesign.solve(problem), tmp_path / "report.html")
        assert ("that of one month" in (tmp_path / "report.html").read_text()) == (not named)
