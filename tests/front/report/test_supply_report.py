"""The report, the plots and the files of a supply network's result."""

import json
from itertools import pairwise

import numpy as np
import pytest

import netdesign
from netdesign import InputError, SupplyNetworkProblem, plot, solve
from netdesign.plot.layers import MOST_BOXES, diagram
from netdesign.report import page
from tests.front.pages import top, words
from tests.front.supply import everything, growing, hardware
from tests.supply_networks import table


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    netdesign.write_result(growing(), solve(growing()), path := tmp_path_factory.mktemp("result"))
    return path


def test_the_report_gives_flows_loads_and_the_cost_to_deliver():
    said = words(page(solve(hardware()), {}))
    for expected in (
        "Open 2 plants and 2 warehouses 500 total cost 6.25 a unit with fixed costs",
        "plants to warehouses 80 80 1 – warehouses to customers 80 100 1.25 125",
        "bolts 60 60 nuts 20 20",
        "Gary plant 70 – – 100.0% 0 0",
        "West warehouse 50 55 90.9% – 2 100",
        "Gary bolts makes 50 50 100.0%",
        "Gary bolts (50) and nuts (20)",
        # Nuts cost 2 to make, 1 to move and 1 to deliver, and bear 100 / 50 and 100 / 30 of fixed costs.
        "nuts 20 4 2 1 1 6.67",
    ):
        assert expected in said
    for absent in ("period", "scenario", "Unserved demand goes", "Opening and closing"):
        assert absent not in said.partition("Details")[0]


def test_the_report_says_who_opens_and_closes_when(folder):
    said = words((folder / "report.html").read_text())
    assert "over 2 periods" in top(said)
    assert "2030 opens Gary and West 7 2030 closes Mid 0 2031 opens Waco and East 7" in said
    assert "East warehouse closed 30 (54.5%)" in said


def test_sizes_lines_and_unserved_demand_are_shown_and_a_saved_result_gives_the_same_page():
    result = solve(everything(1, placed=False), gap=0.05)
    said = words(html := page(result, {}))
    site, size = next(
        pair for pair in zip(*map(result.details["open_sites"].get, ("site", "size")), strict=True) if pair[1]
    )
    assert f"{site} tier 2 warehouse {size} " in said
    assert "The product lines that are run at a fixed cost" in said
    assert f"unserved at {len(set(result.details['unserved']['customer']))} customer" in said
    assert page(netdesign.Result.from_json(result.to_json()), {}) == html


def test_an_infeasible_problem_has_a_page_with_the_reason(tmp_path):
    problem = hardware().changed(demand_scale=3)
    files = netdesign.write_result(problem, result := solve(problem), tmp_path)
    assert "No design exists" in (said := words(files[-1].read_text()))
    assert result.reason.rstrip(".") in said


def test_a_design_that_moves_nothing_has_a_whole_folder(tmp_path):
    problem = hardware(demand=hardware().demand | {"unserved_cost": 0.5})
    netdesign.write_result(problem, result := solve(problem), tmp_path)
    assert "Open no site" in (said := words((tmp_path / "report.html").read_text()))
    assert "Nothing moves" in said
    assert plot.network(hardware(False, demand=problem.demand), result).texts[0].get_text() == "nothing moves"


def test_names_stay_text_in_the_diagram_and_the_tables():
    odd = "<b>&_$x$"
    problem = SupplyNetworkProblem(
        {"id": [odd]},
        {"site": [odd]},
        table("customer product period mean", (odd, odd, odd, 1), (odd, "k", "later", 2)),
        {"site": [odd], "customer": [odd], "unit_cost": [1]},
    )
    html = page(result := solve(problem), {})
    assert odd not in html
    assert "<b>& $x$" not in words(html)
    assert "Open 1 site" in words(html)
    assert plot.rendered(plot.network(problem, result).figure)


def test_the_folder_has_every_table_and_geojson(folder):
    result = netdesign.read_result(folder)
    assert {f"{name}.csv" for name in result.tables()} | {"map.png", "result.xlsx"} < {
        f.name for f in folder.iterdir()
    }
    features = json.loads((folder / "network.geojson").read_text())["features"]
    east = next(each for each in features if each["properties"].get("id") == "East")
    assert east["geometry"]["coordinates"] == [-76.9, 40.3]
    assert east["properties"] == {
        "id": "East",
        "kind": "warehouse",
        "open": True,
        "tier": 1,
        "periods": ["2031"],
    }
    for kind in ("transfers", "deliveries"):
        lines = [each["properties"] for each in features if each["properties"]["kind"] == kind]
        assert sum(line["quantity"] for line in lines) == pytest.approx(88)


def test_the_charts_show_each_sites_fullest_period_and_product(folder):
    def bars(ax):
        loads = [round(bar.get_width(), 6) for bar in ax.containers[1]]
        return dict(zip((label.get_text() for label in ax.get_yticklabels()), loads, strict=True))

    result = netdesign.read_result(folder)
    assert bars(plot.loads(result)) == {
        "West": 50,
        "East": 30,
        "Gary: supply of bolts": 50,
        "Waco: supply of bolts": 10,
    }
    assert [label.get_text() for label in plot.costs(result).get_yticklabels()] == list(result.costs)
    assert plot.bounds(result).lines[0].get_ydata()[-1] == result.objective
    unlimited = hardware(sites=hardware().sites | {"capacity": [None] * 5})
    with pytest.raises(InputError, match="no open site with a load"):
        plot.loads(solve(unlimited.changed(supply={"site": ["Gary"]})))


@pytest.mark.parametrize("seed", range(6))
def test_a_diagram_loses_no_flow_and_nothing_in_it_overlaps(seed):
    rng = np.random.default_rng(seed)
    sites, customers = [f"s{j}" for j in range(rng.choice([3, 90]))], range(rng.choice([1, 200]))
    transfers = {
        tuple(rng.choice(sites, 2, replace=False)): rng.uniform(1, 9) for _ in sites[: len(sites) // 2 + 2]
    }
    deliveries = {(site, f"c{rng.choice(customers)}"): rng.uniform(1, 9) for site in sites}
    drawn = diagram(dict.fromkeys(sites, "site"), transfers, deliveries, unserved=3)
    assert sum(each.flow for each in drawn.ribbons + drawn.returns) == pytest.approx(
        sum(transfers.values()) + sum(deliveries.values())
    )
    for column in range(len(drawn.headings)):
        boxes = sorted((box for box in drawn.boxes if box.column == column), key=lambda box: box.top)
        assert sum(box.kind == "site" for box in boxes) <= MOST_BOXES
        assert all(above.top + above.height < below.top for above, below in pairwise(boxes))
        assert boxes[-1].top + boxes[-1].height <= drawn.height
    for ribbon in drawn.ribbons:
        for box, start in zip(ribbon.boxes, ribbon.tops, strict=True):
            assert box.top - 1e-9 <= start <= box.top + box.height - ribbon.height + 1e-9


def test_the_map_switches_between_periods_and_products(visit, folder):
    expect = pytest.importorskip("playwright.sync_api").expect
    shown = visit(folder / "report.html")
    flows, sites = shown.locator('[data-part="Flows"]'), shown.locator(".sites button")
    expect(sites).to_have_count(4)
    shown.locator("select").select_option(label="period 2030")
    expect(sites).to_have_count(2)
    expect(shown.locator(".status")).to_have_text("In period 2030.")
    expect(flows.locator("svg")).to_contain_text("West: 8")
    shown.locator("select").select_option(label="product nuts")
    expect(flows.locator("h2")).to_have_text("Flows for product nuts")
    expect(shown.locator('[data-part="Sites"] h2')).to_have_text("Sites over all products")
    shown.get_by_role("searchbox").fill("a")
    expect(shown.locator(".tip")).to_contain_text("demand11served fromWest, 100unit cost before fixed costs4")
