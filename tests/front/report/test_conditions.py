"""A claim of optimality, or of a bound, names what confines it."""

import re
from dataclasses import replace

import pytest

import netdesign
from netdesign import Result, plot, solve, sweep, what_if_lost, why_not
from netdesign.models.conditions import Conditions
from netdesign.report import page
from netdesign.report.comparing import answers_page, sweep_page
from tests.front.pages import annotated, solved_template, three_sites, top, words
from tests.sheets import CUSTOMERS, TEMPLATES


def claims(html):
    return re.findall(r"No design[^.]* can cost less than \d+(?:\.\d+)?", words(html))


@pytest.mark.parametrize(
    ("named", "scope"),
    [
        ({}, ""),
        ({"forced_open": ["W3"], "forced_closed": ["W1"]}, " with W3 open and W1 closed"),
        ({"max_open": 1}, " with at most 1 site"),
        ({"min_open": 2}, " with at least 2 sites"),
        ({"min_open": 2, "max_open": 2}, " with exactly 2 sites"),
        ({"min_open": 1, "max_open": 2}, " with 1 to 2 sites"),
        (
            {"site_groups": ["east", "east", "west"], "group_limits": {"west": (1, None)}},
            " with at least 1 site in west",
        ),
        ({"coverage": 0.9, "coverage_distance": 2}, " with at least 90% of the demand covered"),
        ({"max_distance": 3}, " with no lane over 3 km"),
        ({"capacity": 40}, " with the constraints that were given"),
    ],
)
def test_a_plain_solve_names_its_conditions_and_so_does_its_saved_result(named, scope):
    result = Result.from_json(solve(problem := three_sites(**named), gap=0).to_json())
    assert result.rows()["bound"] == f"{result.objective:.2f}{scope}"
    assert claims(html := page(result, {})) == [f"No design{scope} can cost less than {result.objective:.2f}"]
    assert f"of the best possible{scope or ' with these candidate sites'}, proven" in top(html)
    assert plot.network(problem, result).get_title().partition("\n")[2] == scope.strip()


def test_what_was_forced_stands_by_the_status_and_a_prohibitive_site_is_not_called_forced():
    result = solve(three_sites(forced_open=["W3"]).changed(fixed_cost=[1e15, 120, 150]))
    assert result.summary().splitlines()[2].split() == ["forced", "W3", "open"]
    assert "Forced: W3 open." in top(page(result, {}))


def test_thinned_candidates_are_named():
    scopes = [
        solve(netdesign.read(customers=CUSTOMERS, max_open=1, **named)).scope
        for named in ({}, {"max_candidates": 2})
    ]
    assert scopes == [f" with at most 1 site, among {some}the customers' 4 places" for some in ("", "2 of ")]


def test_a_what_if_claims_its_bound_only_for_the_forced_design():
    problem = three_sites(max_open=1)
    html = answers_page(problem, [why_not(problem, "W3", gap=0)])
    assert claims(html) == [
        "No design with at most 1 site can cost less than 230.00",
        "No design with W3 open and at most 1 site can cost less than 360.00",
    ]
    assert (
        "Forced: W3 open. Against the best design found with at most 1 site, it adds W3; it drops W2."
        in top(html)
    )
    assert 'data-first="1"' in html


def test_a_question_keeps_the_problems_conditions_but_for_the_one_that_it_lifts():
    problem = three_sites(forced_open=["W1", "W2"], max_distance=4)
    answer = what_if_lost(problem, "W2", keep_others=True)
    assert (
        answer.forced.scope
        == " with W1 open, W2 closed, no other site opened or closed and no lane over 4 km"
    )
    assert "that was lifted" in top(answers_page(problem, [answer]))
    assert answer.rows()["against"] == "the best design found with W1 and W2 open and no lane over 4 km"


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("max_open", [("at most 1 site", 230), ("at most 2 sites", 230)]),
        ("transport_weight", [("transport_weight=1", 230), ("transport_weight=2", 340)]),
    ],
)
def test_each_design_of_a_sweep_names_its_value(name, expected):
    def build(value):
        return three_sites(**{name: value})

    swept = sweep(build, [1, 2], name=name, executor="serial", gap=0)
    by_hand = netdesign.Sweep(name, (1, 2), tuple(solve(build(value), gap=0) for value in (1, 2)))
    for each in (swept, by_hand):
        assert claims(sweep_page(build, each)) == [
            f"No design with {scope} can cost less than {cost}.00" for scope, cost in expected
        ]
    assert swept.results[0].scope == f" with {expected[0][0]}"


def test_a_sweep_says_what_all_its_values_share():
    def build(count):
        return three_sites(max_open=count, forced_closed=["W2"])

    swept = sweep(build, [1, 2], name="max_open", executor="serial")
    assert "means the best for that value of max_open, with W2 closed" in swept.summary()
    assert "Forced: W2 closed." in top(sweep_page(build, swept))


def test_an_infeasible_problem_gets_a_page_with_the_reason(tmp_path):
    problem = annotated(three_sites(max_open=1, capacity=40), "demand was added up")
    netdesign.write_report(problem, result := solve(problem), tmp_path / "page.html")
    said = top((tmp_path / "page.html").read_text("utf-8"))
    assert "No design exists The reason: the largest site holds 40, and the customers need 60" in said
    assert "no design with at most 1 site meets every requirement. Note: demand was added up." in said
    assert result.rows()["design"] == "none exists with at most 1 site"


def test_a_run_without_a_design_takes_no_note_on_the_files_for_its_reason():
    found = solve(annotated(three_sites(max_open=1), "demand was added up"), gap=0)
    result = replace(found, status="time_limit", design=None, objective=None, notes=found.notes[:1])
    assert result.reason == ""
    assert "If there is one with at most 1 site, it costs at least 230.00." in top(page(result, {}))


def test_two_echelons_name_forced_centres_and_their_number():
    problem = netdesign.read(TEMPLATES / "two-echelon").changed(
        forced_open=["Plant", "Newark"], max_regional=1
    )
    assert problem.conditions() == Conditions(("Newark",), (), ("at most 1 regional centre",))


@pytest.mark.slow
def test_depots_name_the_sample():
    _, result = solved_template("location-transport")
    said = words(page(result, {}))
    assert "No design on the scenarios that were solved can earn more than" in said
    assert "expected profit, on the scenarios that were solved" in said
