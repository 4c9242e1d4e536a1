"""What is written is valid in its format, and claims no more than was done."""

import json
import math
import warnings
from dataclasses import replace

import numpy as np
import pytest
from matplotlib import font_manager
from python_calamine import CalamineWorkbook

import netdesign
from netdesign import Result, generate, geojson, plot, read, solve
from netdesign.comparison.trial import Trial
from netdesign.plot import fonts
from netdesign.report import page
from tests.networks import triangle
from tests.sheets import SITES, pooling


def strict(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


def test_json_has_no_infinity_and_files_with_one_still_open(tmp_path, cli):
    result = replace(
        solve(triangle()), objective=0.0, bound=-1.0, defaults={"a": math.inf}, stats={"b": np.nan}
    )
    assert strict(result.to_json())["gap"] is None
    assert Result.from_json(result.to_json()).gap == math.inf
    trial = Trial("p", "s", 0, "feasible", 0.0, -1.0, math.inf)
    trial.save(file := tmp_path / "run.json")
    assert (strict(file.read_text())["gap"], Trial.read(file)) == (None, trial)
    file.write_text(file.read_text().replace('"gap": null', '"gap": Infinity'))
    assert Trial.read(file) == trial
    netdesign.write(generate.risk_pooling(5), tmp_path / "p")
    assert strict(cli(f"sweep {tmp_path / 'p'} --vary max_distance=inf --json")[1])["max_distance"] == [None]


@pytest.mark.parametrize(
    ("west", "east", "line"),
    [
        (170, -170, [[[170, 0], [180, 5]], [[-180, 5], [-170, 10]]]),
        (190, 170, [[[-170, 0], [-180, 5]], [[180, 5], [170, 10]]]),
        (180, -170, [[-180, 0], [-170, 10]]),
        (170, -180, [[170, 0], [180, 10]]),
    ],
)
def test_a_line_is_cut_at_the_antimeridian(west, east, line):
    site, customer = (
        {"id": ["s"], "lat": [0], "lon": [west]},
        {"id": ["c"], "lat": [10], "lon": [east], "demand": [1]},
    )
    problem = read(customers=customer, sites=site, fixed_cost=1, cv=0)
    shape = geojson(problem, solve(problem))["features"][-1]["geometry"]
    assert shape == {"type": "Multi" * (np.ndim(line) == 3) + "LineString", "coordinates": line}


@pytest.mark.parametrize("letter", ["x", "😀"])
def test_a_text_too_long_for_a_cell_goes_on_in_the_next(letter, tmp_path):
    result = solve(pooling(sites=SITES | {"id": [name := letter * 70_000, "b", "c"]}, forced_open=[name]))
    with pytest.warns(UserWarning, match="32,767 characters"):
        result.to_xlsx(tmp_path / "r.xlsx")
    header, row, *_ = (
        CalamineWorkbook.from_path(tmp_path / "r.xlsx").get_sheet_by_name("open_sites").to_python()
    )
    pieces = [cell for title, cell in zip(header, row, strict=True) if title.startswith("site")]
    assert "".join(pieces) == name
    assert max(len(piece.encode("utf-16-le")) for piece in pieces) <= 2 * 32_767


def font_of(letters, path):
    from fontTools.fontBuilder import FontBuilder
    from fontTools.pens.ttGlyphPen import TTGlyphPen

    builder, names = FontBuilder(1000, isTTF=True), {ord(letter): f"u{ord(letter):X}" for letter in letters}
    builder.setupGlyphOrder(order := [".notdef", *names.values()])
    builder.setupCharacterMap(names)
    builder.setupGlyf({name: TTGlyphPen(None).glyph() for name in order})
    builder.setupHorizontalMetrics(dict.fromkeys(order, (1000, 0)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": "Stand In", "styleName": "Regular"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(path)
    return str(path)


def test_names_in_other_scripts_get_a_font_or_a_warning(tmp_path, monkeypatch):
    problem = pooling(sites=SITES | {"id": ["北京", "とう", "서울"]}, fixed_cost=0)
    result = solve(problem)
    monkeypatch.setattr(fonts, "_installed", list)
    with pytest.warns(UserWarning, match="no installed font has the letters of '北京'"):
        netdesign.write_report(problem, result, tmp_path / "report.html")
    plot.rendered(figure := plot.network(problem, result).figure)
    assert [text.get_text() for text in figure.texts] == [fonts.FOOTNOTE]

    monkeypatch.setattr(font_manager.fontManager, "ttflist", list(font_manager.fontManager.ttflist))
    monkeypatch.setattr(fonts, "_installed", [font_of("北京とう서울", tmp_path / "f.ttf")].copy)
    with warnings.catch_warnings(action="error"):
        (ax := plot.network(problem, result)).figure.savefig(tmp_path / "map.png")
    assert {text.get_fontfamily()[-1] for text in ax.texts} == {"Stand In"}


def test_the_summary_names_an_engine_only_if_one_ran():
    easy, depots = generate.risk_pooling(10), generate.location_transport().changed(days=20)
    for idle in (
        solve(easy, backend="highs"),
        solve(easy, "saa", scenarios=2, backend="highs"),
        solve(depots, "flow-model", scenarios=1, backend="highs"),
    ):
        assert (idle.backend, idle.engine) == ("highs", None)
        assert "highs" not in idle.rows()["solver"]
    for busy in (
        solve(triangle(), "column-generation", backend="highs"),
        solve(triangle(), "compact", backend="highs"),
    ):
        assert "with highs" in Result.from_json(busy.to_json()).rows()["solver"]


def test_a_bound_on_lanes_is_claimed_for_its_number_of_links_only():
    result = solve(generate.lanes(2, 1, 3, 1, 15, 0), "link-branch-and-bound")
    assert min(point.cost for point in result.frontier.values()) < result.bound
    scope, text = f"with {result.design.links.sum()} links", page(result, {})
    assert result.rows()["bound"].endswith(scope)
    assert f"of the best possible {scope}, proven" in text
    assert f"The designs {scope} cost at least" in text
    assert "No design can" not in text
