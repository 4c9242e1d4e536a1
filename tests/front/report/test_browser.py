"""The report in a real browser, driven by mouse, touch and keyboard."""

import re
from dataclasses import replace

import numpy as np
import pytest

import netdesign
from netdesign import RiskPoolingDesign, RiskPoolingProblem, read, solve, write_report
from netdesign.families import FAMILIES
from netdesign.report import map_data
from netdesign.report.scenes import scene_of
from tests.front.files.output.test_constraint_results import Keep
from tests.test_layout import ROOT

expect = pytest.importorskip("playwright.sync_api").expect

WEST, EAST = "</script><img src=x onerror=document.title=1>", "{map_data} & <b>East</b>"


def two_sites(**named):
    """In a storm the western site cannot reach the customer between the two."""
    distance = np.array([[[10, 300, 900], [900, 500, 20]]] * 2, float)
    distance[1, 0, 1] = np.inf
    return RiskPoolingProblem.from_parameters(
        1,
        [[30, 20, 10], [30, 40, 10]],
        0,
        distance=distance,
        site_ids=[WEST, EAST],
        customer_ids=["Denver", "<i>Wichita</i>", "Atlanta"],
        scenario_ids=["calm", "<u>storm</u>"],
        site_coordinates=[[41, -106], [33, -83]],
        customer_coordinates=[[39.7, -105], [37.7, -97.3], [33.7, -84.4]],
        **named,
    )


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    write_report(two_sites(), solve(two_sites()), path := tmp_path_factory.mktemp("page") / "report.html")
    return path


def centre(page, selector=".sites button", k=0):
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    box = page.locator(selector).nth(k).bounding_box()
    return np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2])


def spread(page):
    return np.hypot(*(centre(page) - centre(page, k=1)))


def painted(page):
    return page.evaluate("document.querySelector('canvas').toDataURL()")


def test_the_mouse_reads_chooses_pans_and_zooms(visit, report):
    page = visit(report)
    whole = spread(page)
    page.get_by_label("Zoom out").click()
    tip, start, apart, plain = page.locator(".tip"), centre(page), spread(page), painted(page)
    assert apart < 0.7 * whole
    page.mouse.move(*start)
    expect(tip).to_have_text(f"{WEST}sitecustomers2demand40 (57.1%)mean distance82.5")
    page.mouse.click(*start)
    expect(page.locator(".status")).to_contain_text(f"The catchment of {WEST}: customers 2")
    assert painted(page) != plain

    page.mouse.down()
    page.mouse.move(*(np.add(start, (60, 25))), steps=3)
    page.mouse.up()
    assert (moved := centre(page)) == pytest.approx(np.add(start, (60, 25)), abs=1)
    expect(page.locator(".sites button").first).to_have_attribute("aria-pressed", "true")
    page.keyboard.down("Control")
    page.mouse.wheel(0, -25)
    assert spread(page) > 1.2 * apart
    assert centre(page) == pytest.approx(moved, abs=2)
    page.get_by_label("Back to the first view").click()
    assert spread(page) == pytest.approx(whole)


def test_a_scenario_changes_who_serves_and_names_stay_text(visit, report):
    page = visit(report)
    for scenario, told in (
        ("expected, over all", f"demand3066.7% from{EAST}, 50033.3% from{WEST}, 300"),
        ("calm", f"demand20served from{WEST}, 300"),
        ("<u>storm</u>", f"demand40served from{EAST}, 500"),
    ):
        page.select_option("select", label=scenario)
        page.fill("input", "wichita")
        spot = centre(page, ".ring")
        page.fill("input", "")
        expect(page.locator(".tip")).to_be_hidden()
        page.mouse.move(*spot + 2, steps=2)
        expect(page.locator(".tip")).to_have_text(f"<i>Wichita</i>customer{told}")
    assert page.title().startswith("Network design")
    assert page.locator("img[src=x], u, td b").count() == 0


def test_the_keyboard_does_it_all(visit, report):
    page = visit(report)
    start, apart, tip = centre(page), spread(page), page.locator(".tip")
    page.focus(".frame")
    page.keyboard.press("ArrowLeft")
    assert centre(page) == pytest.approx(np.add(start, (60, 0)), abs=1)
    page.keyboard.press("-")
    assert spread(page) == pytest.approx(apart / 1.5, rel=0.01)
    for _ in range(5):
        page.keyboard.press("+")
    page.wait_for_selector(".frame.zoomed")
    for _ in range(5):
        page.keyboard.press("Tab")
    expect(tip).to_contain_text(EAST)
    page.keyboard.press("Enter")
    expect(page.locator(".status")).to_contain_text(f"The catchment of {EAST}")
    for key, name in (("n", "Wichita"), ("n", "Atlanta"), ("p", "Wichita")):
        page.keyboard.press(key)
        expect(tip).to_contain_text(name)
    page.keyboard.press("Escape")
    page.keyboard.press("0")
    expect(page.locator(".status")).to_be_empty()
    assert centre(page) == pytest.approx(start, abs=1)


def test_a_phone_taps_and_pinches_and_nothing_overflows(visit, report):
    page = visit(report, 360, has_touch=True, is_mobile=True)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.touchscreen.tap(*centre(page))
    expect(page.locator(".status")).to_contain_text("The catchment")
    (x, y), apart, session = centre(page, ".frame"), spread(page), page.context.new_cdp_session(page)
    for kind, reach in (("Start", 90), ("Move", 75), ("Move", 60), ("End", 0)):
        fingers = [{"x": x + side * reach, "y": y} for side in (-1, 1) if reach]
        session.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": fingers})
    assert spread(page) == pytest.approx(apart / 1.5, rel=0.1)


@pytest.mark.slow
def test_print_has_the_map_without_controls_and_no_script_leaves_a_picture(visit, report):
    page = visit(report)
    printed = page.pdf()
    page.emulate_media(media="print")
    assert [page.locator(part).is_visible() for part in ("canvas", ".zoom", "select")] == [True, False, False]
    page.add_style_tag(content="canvas { visibility: hidden }")
    assert len(printed) > len(page.pdf()) + 10_000
    still = visit(report, java_script_enabled=False)
    assert [still.locator(part).is_visible() for part in (".still img", "canvas")] == [True, False]


@pytest.mark.slow
def test_lake_superior_is_water(visit, tmp_path):
    shores = [[46.2, -87.5], [49.2, -87.5]]
    problem = RiskPoolingProblem.from_parameters(
        0, [1, 1], 0, site_coordinates=shores, customer_coordinates=shores
    )
    write_report(problem, solve(problem), tmp_path / "page.html")
    red, _, blue, _ = visit(tmp_path / "page.html").evaluate(
        """() => { const canvas = document.querySelector("canvas");
        return [...canvas.getContext("2d").getImageData(canvas.width / 2, canvas.height / 2, 1, 1).data] }"""
    )
    assert blue > red + 10


@pytest.mark.slow
def test_the_reader_steps_through_a_sweep(visit, tmp_path):
    def build(count):
        return two_sites(max_open=count)

    netdesign.write_sweep(
        build, netdesign.sweep(build, range(3), name="max_open", executor="serial"), tmp_path
    )
    page = visit(tmp_path / "report.html")
    heading, sites = page.locator("h3:visible"), page.locator(".sites button")
    expect(heading).to_contain_text("Open 1 site")
    page.get_by_label("Next design").click()
    expect(sites).to_have_count(2)
    expect(page.locator(".remark:visible")).to_contain_text(f"adds {WEST}")
    page.keyboard.press("Home")
    expect(heading).to_contain_text("No design exists")
    expect(page.locator(".map")).to_be_hidden()
    page.locator(".overview tbody tr").nth(1).click()
    expect(sites).to_have_count(1)
    expect(page.get_by_text(f"In every design: {EAST}.")).to_be_visible()


@pytest.mark.slow
@pytest.mark.parametrize("family", [*FAMILIES, "planar"])
def test_every_family_has_the_map(visit, family, tmp_path):
    problem = read(ROOT / "netdesign/templates" / family.replace("planar", "two-echelon"))
    problem = replace(problem, planar=True) if family == "planar" else problem
    write_report(problem, solve(problem), tmp_path / "page.html")
    page = visit(tmp_path / "page.html")
    page.mouse.move(*centre(page))
    expect(page.locator(".tip")).to_contain_text(re.compile(r"\d%\)"))


@pytest.mark.slow
def test_ten_thousand_customers_take_under_five_megabytes(visit, tmp_path):
    rng, scenarios, n = np.random.default_rng(0), 9, 10_000
    places = rng.uniform((28, -122), (48, -70), (n, 2))
    problem = RiskPoolingProblem.from_parameters(
        1,
        rng.lognormal(3, 1, (scenarios, n)),
        0,
        site_coordinates=places[:20],
        customer_coordinates=places,
        customer_ids=[f"Customer {rng.bytes(8).hex()}" for _ in range(n)],
    )
    design = RiskPoolingDesign(np.ones(20), rng.integers(0, 2, (scenarios, n)) + rng.integers(0, 19, n))
    write_report(problem, Keep().solve(problem, start=design), path := tmp_path / "page.html")
    assert path.stat().st_size < 5e6
    page = visit(path)
    expect(page.locator("option")).to_have_count(scenarios + 1)
    expect(page.locator(".status")).to_contain_text("2,000 largest")
    page.fill("input", problem.customer_ids[-1])
    expect(page.locator(".tip")).to_contain_text(problem.customer_ids[-1])


@pytest.mark.slow
def test_scenarios_that_do_not_fit_give_way_to_the_costliest_and_the_map_says_so(
    visit, tmp_path, monkeypatch
):
    problem = netdesign.generate.risk_pooling(20, 40).changed(
        site_coordinates=(places := np.random.default_rng(0).uniform(40, 41, (20, 2))),
        customer_coordinates=places,
    )
    result = Keep().solve(problem, start=problem.simple_design())
    monkeypatch.setattr(map_data, "MOST_BYTES", len(map_data.map_data([scene_of(problem, result)])) - 1000)
    write_report(problem, result, tmp_path / "page.html")
    page, costs = visit(tmp_path / "page.html"), result.frames()["scenario_costs"]
    offered = page.locator("option").all_text_contents()[1:]
    assert set(offered) == set(costs.nlargest(len(offered), "cost").scenario)
    expect(page.locator(".status")).to_have_text(
        f"The {len(offered)} costliest of the 40 scenarios can be chosen."
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("places", "demand"),
    [([[10, 10], [10, 10]], 1), ([[-18, 178], [-14, -172]], 1e-9), ([[89.9, 0], [60, 100]], 0)],
    ids=["one place", "across the date line", "no demand, at the pole"],
)
def test_odd_networks_lie_within_the_frame(visit, places, demand, tmp_path):
    problem = RiskPoolingProblem.from_parameters(
        0, [demand] * 2, 0, site_coordinates=places, customer_coordinates=places, forced_open=[0, 1]
    )
    write_report(problem, solve(problem), tmp_path / "page.html")
    page = visit(tmp_path / "page.html")
    page.mouse.move(*centre(page))
    expect(page.locator(".tip")).to_contain_text("customers")
    expect(page.locator(".status")).to_be_empty()
