"""Warnings, skipped demand, names and units reach every place where a result is read."""

import json
from dataclasses import replace

import pytest
from python_calamine import CalamineWorkbook

import netdesign
from netdesign import solve, sweep, why_not
from netdesign.families import FAMILIES
from netdesign.models.wording import amount, rounded
from netdesign.report import page
from netdesign.report.comparing import answers_page, sweep_page
from netdesign.report.scenes import OTHER_DATA, scene_of
from netdesign.studies.what_if import answers_summary
from tests.front.pages import NAMES, WARNED, annotated, solved_template, three_sites, top, words
from tests.sheets import CUSTOMERS, SITES, pooling, renamed, rows, text_file


def studies(**given):
    """A result, a sweep and an answer, and the page of each."""

    def build(count):
        return annotated(three_sites(max_open=count), "the sheet 'Notes' was not read", **given)

    result, swept = solve(build(1)), sweep(build, [1, 2], name="max_open", executor="serial")
    answer = why_not(build(1), "W1")
    return (result, swept, answer), (
        page(result, {}),
        sweep_page(build, swept),
        answers_page(build(1), [answer]),
    )


def test_a_warning_stands_in_every_summary_and_at_the_top_of_every_report(tmp_path):
    found, pages = studies(warnings=(WARNED,))
    for each in found:
        assert f"WARNING {WARNED}" in " ".join(each.summary().split())
        assert f"WARNING {WARNED}" in words(each._repr_html_())
    assert answers_summary([found[2]] * 2).count("WARNING") == 1
    for html in pages:
        assert top(html).count(f"Warning: {WARNED}.") == words(html).count(WARNED) == 1
        assert "Note: the sheet 'Notes' was not read." in top(html)
        assert "Lagrangian" not in top(html)
    found[0].to_xlsx(tmp_path / "result.xlsx")
    lines = CalamineWorkbook.from_path(tmp_path / "result.xlsx").get_sheet_by_index(0).to_python()
    assert lines[2:4] == [["status", "optimal"], ["WARNING", WARNED]]
    assert "optimal with 1 warning" in repr(found[0])


def test_a_column_that_was_not_read_is_named_at_the_top():
    result = solve(pooling(customers=CUSTOMERS | {"Colour": list("rgbw")}))
    # An earlier release named it among the defaults only.
    assert [top(page(each, {})).count("Colour") for each in (result, replace(result, notes=()))] == [1, 1]


def test_skipped_demand_is_told_first_and_counts_in_the_bands():
    (result, swept, _), pages = studies(skipped_demand=0.6)
    assert result.rows()["left out"] == "60% of the demand"
    assert result.rows()["bound"].endswith("leaving out 60% of the demand")
    assert max(result.tables()["distance_bands"]["share"]) == pytest.approx(0.4 * 50 / 60)
    assert swept.curve()["within_1"] == pytest.approx([0.4 * 30 / 60] * 2)
    assert all("Warning: 60% of the demand is left out." in top(html) for html in pages)


def test_names_stand_beside_ids(tmp_path):
    (result, swept, answer), pages = studies(names=NAMES)
    assert result.rows()["design"] == "1 of 3 sites open: W2 (Łódź)"
    assert "in every design  W2 (Łódź)" in swept.summary()
    assert (answer.rows()["question"], answer.rows()["closes"]) == (
        "Why not W1 (München depot)?",
        "W2 (Łódź)",
    )
    assert (answer.changes(), swept.always_open, result.design.open_sites) == (
        (["W1"], ["W2"]),
        ["W2"],
        ["W2"],
    )
    assert all("W2 (Łódź)" in words(html) and "W2 3" not in words(html) for html in pages)

    problem = annotated(three_sites(max_open=1), names=NAMES)
    netdesign.write_result(problem, result, tmp_path)
    lines = (tmp_path / "open_sites.csv").read_text("utf-8").splitlines()
    assert lines == ["site,site_name,fixed_cost,customers,demand", "W2,Łódź,120.0,3,60.0"]
    assert result.tables()["assignments"]["customer_name"] == ["Münster", "", "Århus"]
    assert netdesign.read_design(problem, tmp_path / "assignments.csv") == result.design
    features = json.loads((tmp_path / "network.geojson").read_text("utf-8"))["features"]
    assert [each["properties"].get("name") for each in features[1:4]] == ["Łódź", None, "Münster"]
    assert why_not(problem, "münchen depot").question.sites == ("W1",)


def test_the_commands_show_the_names_and_the_currency_of_the_files(cli, tmp_path):
    sites = renamed(SITES, "fixed_cost", "Fixed cost (EUR)") | {
        "name": ["Nord", "Mitte", "Süd"],
        "capacity": [400] * 3,
    }
    files = (
        text_file(tmp_path / f"{name}.csv", rows(table)) for name, table in (("c", CUSTOMERS), ("s", sites))
    )
    given, out = "--customers {} --sites {}".format(*files), tmp_path / "out"
    again = f"sweep {given} --vary open_count=1..2 --processes 1 --out {out}"
    for line in (
        f"solve {given} --out {out}",
        f"evaluate {given} {out}",
        f"what-if {given} --close Nord",
        again,
        again,
    ):
        status, said, _ = cli(line)
        assert (status, "Indy (Nord)" in said, " EUR" in said) == (0, True, True)
    assert "Indy,Nord," in (out / "sweep_sites.csv").read_text("utf-8")
    assert "Open 2 sites exactly 2 sites required" in words((out / "sweep.html").read_text("utf-8"))
    assert cli(f"report {out} --out {tmp_path / 'page.html'}")[0] == 0
    assert "fixed cost (EUR) Indy (Nord)" in words((tmp_path / "page.html").read_text("utf-8"))


def test_a_table_gets_no_column_of_names_that_it_lacks():
    result = solve(annotated(three_sites(), names={"site": {"W3": "unused", "W2": "W2"}}))
    assert result.tables() == result.tables_by_id()


def test_the_currency_stands_with_every_cost():
    assert [amount(-1234.5, "$"), amount(1234.5, "VND"), rounded(12.34, "R$")] == [
        "-$1,234.50",
        "1,234.50 VND",
        "R$12.3",
    ]
    (result, swept, answer), pages = studies(currency="$")
    assert (result.rows()["objective"], result.rows()["bound"][:7]) == ("$230.00", "$230.00")
    assert result.rows()["not money"] == "no transport rate was given, so a unit of demand costs $1 a km"
    assert "$230.00  optimal" in swept.summary()
    assert "costs $40 more" in answer.verdict()
    for html in pages:
        assert all(
            text in words(html) for text in ("$230 expected cost", "fixed cost ($)", "less than $230.")
        )


@pytest.mark.parametrize("named", [{}, {"days_per_year": 250}, {"days_per_year": 0.5}, {"inbound_cost": 3}])
def test_costs_without_a_rate_are_never_passed_off_as_money(named):
    assert "not money" in top(page(solve(pooling(**named)), {}))
    assert "not money" not in page(solve(pooling(transport_weight=1, **named)), {})
    lanes = {"site": ["Indy"] * 4, "customer": CUSTOMERS["id"], "unit_cost": [900, 800, 700, 2000]}
    assert "not money" not in page(solve(pooling(lanes=lanes, **named)), {})


@pytest.mark.parametrize("named", [{"distance_unit": "km"}, {"distance_unit": "km", "circuity": 1.3}])
def test_a_saved_result_keeps_its_distances_when_the_problem_is_read_without_its_options(named):
    result = solve(problem := pooling(**named))
    own, again = scene_of(problem, result), scene_of(pooling(), result)
    assert (again.unit, again.remark) == ("km", "")
    assert again.distance == pytest.approx(own.distance)


def test_a_map_from_other_data_says_so_and_invents_no_distance():
    scene = scene_of(pooling(customers=CUSTOMERS | {"demand": [1, 2, 3, 4]}), solve(pooling()))
    assert (scene.remark, scene.distance) == (OTHER_DATA, None)


def test_unserved_demand_is_sorted_and_never_rounded_to_nothing():
    result = solve(three_sites([0.00004, 2000, 3], unserved_cost=0.5))
    assert "unserved cost b 2,000 1,000 c 3 1.5 a 0.00004 0.00002" in words(page(result, {}))


@pytest.mark.slow
@pytest.mark.parametrize("family", list(FAMILIES)[1:])
def test_every_family_shows_them(family, tmp_path):
    sites = ("Hub", "Harrisburg", "Syracuse", "Columbus", "Newark", "Atlanta", "Plant")
    names = {
        "site": dict.fromkeys(sites, "Nord"),
        "customer": dict.fromkeys(("East", "Albany", "Boston"), "Süd"),
    }
    given = {"warnings": (WARNED,), "names": names, "currency": "EUR", "distance_unit": "km"}
    problem, result = solved_template(family, **given)
    netdesign.write_result(problem, result, tmp_path)
    html, tables = (tmp_path / "report.html").read_text("utf-8"), result.tables().values()
    assert all(text in top(html) for text in (WARNED, f"{rounded(result.objective)} EUR"))
    for text in (result.summary(), words(html)):
        assert "(Nord)" in text
        assert "miles" not in text.partition("defaults")[0]
    named = {
        name for table in tables for header in table if header.endswith("_name") for name in table[header]
    }
    assert named - {""} == {"Nord", "Süd"}


@pytest.mark.slow
def test_depots_count_in_km_and_their_bands_count_what_was_skipped():
    _, result = solved_template("location-transport")
    other = replace(result, annotations=replace(result.annotations, distance_unit="km", skipped_demand=0.9))
    miles = result.tables()["flows"]["miles"]
    assert other.tables()["flows"]["km"] == pytest.approx([1.609344 * each for each in miles])
    bands = words(page(other, {})).partition("share of all demand")[2].partition("Costs")[0]
    assert 0 < max(float(word[:-1]) for word in bands.split() if word.endswith("%")) <= 10


@pytest.mark.slow
def test_lanes_give_each_links_volume_and_draw_it_to_scale():
    problem, result = solved_template("lanes")
    flows = result.frames()["flows"].groupby(["from", "to"]).amount.sum().sort_values(ascending=False)
    said = words(page(result, {}))
    assert f"link volume {' → '.join(flows.index[0])} {rounded(flows.iloc[0])}" in said
    assert f"{rounded(flows.drop('Hub', level='to').sum())} units delivered" in said
    drawn = netdesign.plot.network(problem, result).collections[3:]
    widths = sorted(
        (w for each in drawn if hasattr(each, "get_segments") for w in each.get_linewidths()), reverse=True
    )
    assert widths[: len(flows)] == pytest.approx(list(widths[0] * flows / flows.iloc[0]))
