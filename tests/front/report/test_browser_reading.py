"""What a reader does with a report: switch the case, search, read it on a phone, and print it."""

import numpy as np
import pytest

import netdesign
from netdesign import RiskPoolingProblem, solve, write_report
from netdesign.models.wording import rounded
from tests.front.pages import NAMES, WARNED, annotated, solved_template, three_sites
from tests.sheets import TEMPLATES

expect = pytest.importorskip("playwright.sync_api").expect


def stormy(**named):
    problem = three_sites(
        [[10, 20, 30], [50, 0.004, 30]],
        scenario_ids=["calm", "<u>storm</u>"],
        unserved_cost=[[99, 99, 99], [99, 0, 99]],
        forced_open=["W1", "W2"],
        **named,
    )
    return annotated(problem, names=NAMES, warnings=(WARNED,), currency="VND")


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    write_report(stormy(), solve(stormy(), gap=0), path := tmp_path_factory.mktemp("page") / "report.html")
    return path


def part(page, title):
    return page.locator(f'[data-part="{title}"]:visible')


def rows(page, title):
    return [row.split() for row in part(page, title).locator("tbody tr").all_inner_texts()]


def in_window(page, selector):
    box, window = page.locator(selector).bounding_box(), page.viewport_size
    corners = np.array([[box["x"], box["y"]], [box["x"] + box["width"], box["y"] + box["height"]]]).round()
    return (corners >= 0).all() and (corners <= [window["width"], window["height"]]).all()


def test_the_figures_and_tables_follow_the_scenario(visit, report):
    page = visit(report)
    before = page.locator("main").inner_text()
    page.select_option("select", label="<u>storm</u>")
    expect(part(page, "figures")).to_contain_text("300 VNDcost in scenario <u>storm</u>")
    expect(part(page, "Sites").locator("h2")).to_have_text("Sites in scenario <u>storm</u>")
    assert rows(page, "Sites")[0] == ["W1", "(München", "depot)", "1", "50", "62.5%", "1", "1", "100"]
    assert [row[:2] for row in rows(page, "Costs")[:2]] == [["fixed", "220.00"], ["transport", "80.00"]]
    assert rows(page, "Unserved demand") == [["b", "0.004", "0"]]
    expect(part(page, "How sure is it?").locator("h2")).to_have_text("How sure is it? over all scenarios")
    assert page.locator("u").count() == 0
    page.select_option("select", label="calm")
    expect(part(page, "Unserved demand")).to_contain_text("All demand is served.")
    assert rows(page, "Service")[-1][-2:] == ["60", "100.0%"]
    page.select_option("select", index=0)
    expect(page.locator("main")).to_have_text(before, use_inner_text=True)


def test_search_ignores_accents_steps_through_matches_and_shows_each(visit, report):
    page, found = visit(report, 360), []
    page.set_viewport_size({"width": 360, "height": 380})
    tip, count = page.locator(".tip b"), page.locator("output")
    for typed, name in (("LODZ", "W2 (Łódź)"), ("muenchen", "W1 (München depot)"), ("Aarhus", "c (Århus)")):
        page.evaluate("scrollTo(0, 0)")
        page.fill("input", typed)
        expect(tip).to_have_text(name)
        assert in_window(page, ".tip")
    page.fill("input", "mun")
    for step in (lambda: page.press("input", "Enter"), page.get_by_label("Next match").click, None):
        found.append((count.inner_text(), tip.inner_text()))
        assert in_window(page, ".tip")
        step and step()
    assert found == [("1 of 2", "W1 (München depot)"), ("2 of 2", "a (Münster)"), found[0]]
    page.press("input", "Shift+Enter")
    expect(count).to_have_text("2 of 2")
    page.fill("input", "Paris")
    expect(count).to_have_text("no match")
    expect(tip).to_be_hidden()


def test_a_label_leaves_the_customers_beside_its_site_in_sight(visit, tmp_path):
    around = [[45 + north, 5 + east] for north in (-0.3, 0, 0.3) for east in np.linspace(-0.9, 0.9, 7)]
    problem = RiskPoolingProblem.from_parameters(
        1,
        np.ones(23),
        0,
        site_ids=["A rather long name"],
        site_coordinates=[[45, 5]],
        customer_coordinates=[*around, [40, -3], [50, 13]],
    )
    write_report(problem, solve(problem), tmp_path / "page.html")
    page = visit(tmp_path / "page.html")
    count = """() => { const canvas = document.querySelector("canvas"), counts = [0, 0];
        const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
        copy.drawImage(canvas, 0, 0);
        const { data } = copy.getImageData(0, 0, canvas.width, canvas.height);
        for (let k = 0; k < data.length; k += 4) {
          counts[0] += data[k] < 65 && data[k + 2] > 170;
          counts[1] += data[k + 2] < 80;
        }
        return counts }"""
    dots, ink = page.evaluate(count)
    page.get_by_text("Hide names").click()
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    all_dots, less_ink = page.evaluate(count)
    assert ink > less_ink + 100
    assert dots >= 0.98 * all_dots > 500


def test_on_a_phone_numbers_stay_whole_and_rows_keep_their_names(visit, tmp_path):
    problem = stormy(capacity=100).changed(fixed_cost=1e12)
    write_report(problem, solve(problem), tmp_path / "page.html")
    page = visit(tmp_path / "page.html", 320, has_touch=True, is_mobile=True)
    broken = page.evaluate(
        r"""() => { const walker = document.createTreeWalker(document.querySelector("main"), 4), broken = [];
        while (walker.nextNode())
          for (const found of walker.currentNode.data.matchAll(/\d[\d,.]+\d/g)) {
            const range = new Range();
            range.setStart(walker.currentNode, found.index);
            range.setEnd(walker.currentNode, found.index + found[0].length);
            if (range.getClientRects().length > 1) broken.push(found[0]);
          }
        return broken }"""
    )
    assert (broken, page.evaluate("document.documentElement.scrollWidth")) == ([], 320)
    cells = part(page, "Sites").locator("tbody tr").first.locator("td")
    name, last = cells.first.bounding_box()["x"], cells.last.bounding_box()["x"]
    part(page, "Sites").locator(".scroll").evaluate("table => table.scrollLeft = 9999")
    assert cells.last.bounding_box()["x"] < last - 100
    assert cells.first.bounding_box()["x"] == pytest.approx(name, abs=1)


def test_a_printed_what_if_has_the_warning_what_was_forced_and_what_changed(visit, tmp_path):
    netdesign.write_answers(problem := stormy(), netdesign.what_if_lost(problem, "W2", gap=0), tmp_path)
    page = visit(tmp_path / "report.html")
    page.select_option("select", label="calm")
    page.emulate_media(media="print")
    printed = page.locator("main").inner_text()
    for text in (WARNED, "Forced: W1 (München depot) open; W2 (Łódź) closed.", "it drops W2 (Łódź)"):
        assert text in printed.partition("Cost and service")[0]
    assert "No design with W1 (München depot) open and W2 (Łódź) closed can cost less" in printed
    assert "270 VND\ncost in scenario calm" in printed
    page.emulate_media(media="screen")
    page.get_by_label("Previous design").click()
    expect(part(page, "figures")).to_contain_text("300 VNDcost in scenario calm")


def popup(page, name):
    page.fill("input", name)
    return dict(zip(*(page.locator(f".tip {tag}").all_inner_texts() for tag in ("dt", "dd")), strict=True))


@pytest.mark.slow
def test_a_product_has_only_its_own_supply_lines_and_a_plant_what_it_ships(visit, tmp_path):
    problem = netdesign.read(TEMPLATES / "two-echelon").changed(central_only=[True, False])
    write_report(problem, result := solve(problem), tmp_path / "page.html")
    page, flows = visit(tmp_path / "page.html"), result.frames()["flows"]
    assert popup(page, "Plant")["weekly flow"] == rounded(problem.mean.sum())
    for k, product in enumerate(problem.product_ids):
        own = flows[flows["product"] == product]
        page.select_option("select", label=product)
        assert popup(page, "Plant ")["weekly flow"] == rounded(problem.mean[k].sum())
        page.fill("input", "")
        expect(page.locator(".legend")).to_contain_text(f"up to {rounded(own.weekly_flow.max())}")
        assert [row[0] for row in rows(page, "Centres")] == list(own["to"])
        assert popup(page, own["to"].iloc[0])["weekly flow"] == rows(page, "Centres")[0][4]


@pytest.mark.slow
def test_a_depots_popup_agrees_with_its_row(visit, tmp_path):
    write_report(*solved_template("location-transport", distance_unit="km"), tmp_path / "page.html")
    page = visit(tmp_path / "page.html")
    name, points, demand, share, distance = rows(page, "Depots")[0]
    expected = {"ship-to points": points, "demand": f"{demand} ({share})", "mean distance": f"{distance} km"}
    assert popup(page, name) == expected
