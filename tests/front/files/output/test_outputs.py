"""What comes back: tables, GeoJSON, the report, and what-if. Users' text stays text in all of them."""

import csv
import html
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from python_calamine import CalamineWorkbook

import netdesign
from netdesign import (
    InputError,
    Sqrt,
    against,
    evaluate,
    generate,
    plot,
    read,
    read_design,
    solve,
    sweep,
    write_result,
)
from netdesign.families import FAMILIES
from tests.networks import triangle

TEMPLATES = Path(netdesign.__file__).parent / "templates"
NAMES = ["<script>document.title='run'</script>", "=1+1", "$x^$", "[red]", "\x1b[2Jgone", "@SUM(A1)"]


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    """A problem with awkward names, its result, and the folder of that."""
    places = {"id": NAMES, "lat": 30 + 2 * np.arange(6), "lon": [-100, -90, -80] * 2, "demand": [9] * 6}
    problem, folder = (
        read(customers=places, sites=places, fixed_cost=1, cv=0.5),
        tmp_path_factory.mktemp("out"),
    )
    today = read_design(problem, {"customer": NAMES, "site": [NAMES[1]] * 6})
    write_result(problem, result := against(problem, solve(problem), today), folder)
    return problem, result, folder


@pytest.fixture(scope="module", params=FAMILIES)
def solved(request):
    return (problem := read(TEMPLATES / request.param)), solve(problem)


def test_csv_cells_are_no_formulas_and_read_back_as_they_were(hostile):
    problem, result, folder = hostile
    with (folder / "open_sites.csv").open() as file:
        assert [row["site"] for row in csv.DictReader(file)] == [
            f"'{n}" if n[0] in "=@" else n for n in NAMES
        ]
    assert read_design(problem, folder / "assignments.csv") == result.design


def test_xlsx_cells_are_text(hostile):
    rows = CalamineWorkbook.from_path(hostile[2] / "result.xlsx").get_sheet_by_name("open_sites").to_python()
    assert [row[0] for row in rows[1:5]] == NAMES[:4]


def test_the_terminal_and_a_notebook_get_text(hostile):
    summary, notebook = hostile[1].summary(), hostile[1]._repr_html_()
    assert all(name in summary for name in (*NAMES[1:4], r"\x1b[2Jgone"))
    assert "\x1b" not in summary + notebook
    assert "<script" not in notebook
    assert NAMES[0] in html.unescape(notebook)


def test_a_plot_reads_no_name_as_mathematics(hostile):
    labels = plot.network(*hostile[:2]).texts
    assert "$x^$" in [label.get_text() for label in labels]
    assert not any(label.get_parse_math() for label in labels)


def test_every_family_writes_everything_and_the_result_starts_another_run(solved, tmp_path):
    problem, result = solved
    assert {
        "result.json",
        "result.xlsx",
        "deliveries.csv" if problem.model == "supply-network" else "flows.csv",
        "costs.csv",
        "map.png",
        "network.geojson",
        "report.html",
    } <= {path.name for path in write_result(problem, result, tmp_path)}
    again = netdesign.read_result(tmp_path)
    assert (
        again.tables().keys()
        == again.frames().keys()
        == set(CalamineWorkbook.from_path(tmp_path / "result.xlsx").sheet_names[1:])
    )
    shared = again.tables().keys() & set(FAMILIES[problem.model].tables)
    assert shared == ({"transfers"} if problem.model == "supply-network" else set())
    assert (again.versions["numpy"], again.settings["seed"]) == (np.__version__, 0)
    assert solve(problem, start=again).objective == pytest.approx(result.objective)
    assert not re.search(r'(src|href)="(?!data:)', (tmp_path / "report.html").read_text())


def test_geojson_has_every_place_with_longitude_first_and_lines_between_them(solved):
    features = netdesign.geojson(*solved)["features"]
    points = [f["geometry"]["coordinates"] for f in features if f["geometry"]["type"] == "Point"]
    ends = [
        end for f in features if f["geometry"]["type"] == "LineString" for end in f["geometry"]["coordinates"]
    ]
    assert all(-125 < lon < -70 and 30 < lat < 45 for lon, lat in points)
    assert ends
    assert all(end in points for end in ends)


def test_without_coordinates_there_is_a_report_but_no_map(tmp_path):
    written = {path.name for path in write_result(triangle(), solve(triangle()), tmp_path)}
    assert "report.html" in written
    assert not written & {"map.png", "network.geojson"}


def test_risk_pooling_tables_add_up_to_the_costs():
    problem = generate.risk_pooling(12, 3)
    result = solve(problem)
    frames, chance = result.frames(), dict(zip(problem.scenario_ids, problem.probability, strict=True))
    assert frames["flows"].transport_cost.sum() == pytest.approx(result.costs["transport"])
    assert frames["stocks"].safety_stock_cost @ frames["stocks"].scenario.map(chance) == pytest.approx(
        result.costs["safety_stock"]
    )
    assert frames["open_sites"].demand.sum() == pytest.approx(problem.probability @ problem.mean.sum(axis=1))


def test_a_results_own_table_serves_as_todays_network(solved):
    problem, result = solved
    tables = result.tables()
    names = "assignments", "suppliers", "chosen_links", "deliveries"
    today = read_design(problem, next(tables[name] for name in names if name in tables))
    compared = against(problem, result, today).comparison
    assert compared["today"] == pytest.approx(compared["design"])


def test_the_saving_is_todays_cost_less_the_designs(hostile):
    problem, result, _ = hostile
    today = evaluate(problem, netdesign.RiskPoolingDesign(np.arange(6) == 1, [1] * 6)).objective
    assert f"saves {today - result.objective:,.2f}" in result.summary()
    with pytest.raises(InputError, match="has no row for customer '=1"):
        read_design(problem, {"customer": NAMES[:1], "site": NAMES[:1]})


def test_a_sweep_starts_the_other_runs_from_the_first_design_where_that_still_fits():
    def build(beta):
        problem = generate.risk_pooling(15, 1, beta)
        return replace(problem, forced_closed=[0]) if beta == 0.02 else problem

    swept = sweep(build, [0.001, 0.001, 0.5, 0.02], name="beta")
    assert [r.objective for r in swept.results] == pytest.approx(
        [solve(build(b)).objective for b in swept.values], rel=2e-4
    )
    assert swept.results[1].history[0].objective == swept.results[0].objective
    assert swept.table()["open"][2] == 15
    assert plot.sweep(swept).lines[0].get_xdata().tolist() == [0.001, 0.001, 0.02, 0.5]


def test_charts_draw_the_results_own_figures_on_the_axes_given(hostile):
    result = hostile[1]
    ax = plot.bounds(result)
    assert [line.get_ydata()[-1] for line in ax.lines] == [result.objective, result.bound]
    ax.clear()
    assert plot.costs(result, ax) is ax
    assert [bar.get_width() for bar in ax.patches] == [
        *result.comparison["today"].values(),
        *result.costs.values(),
    ]
    problem = read(TEMPLATES / "location-transport")
    found = {name: evaluate(problem, [depot] * 4, scenarios=5) for depot, name in enumerate(["$x^$", "b"])}
    ax = plot.profit_and_risk(found)
    assert [dots.get_offsets()[0].tolist() for dots in ax.collections] == [
        [e.semi_deviation, e.objective] for e in found.values()
    ]
    assert plot.rendered(ax.figure)


@pytest.mark.parametrize("seed", range(5))
def test_the_pricing_line_parts_the_best_set_from_the_rest(seed):
    rng = np.random.default_rng(seed)
    ax = plot.pricing(rng.uniform(-10, 2, 60), *rng.uniform(1, 100, (2, 60)), Sqrt(2), Sqrt(2))
    (x0, y0), (x1, y1) = ax.lines[0].get_xydata()
    inside, outside = (
        (x1 - x0) * (y - y0) - (y1 - y0) * (x - x0) for x, y in (d.get_offsets().T for d in ax.collections)
    )
    assert inside.min() > 0 > outside.max()
