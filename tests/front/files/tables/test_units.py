"""A unit in a header is harmless, or is applied and shown, or stops the run."""

import pytest

from netdesign import InputError, read
from tests.sheets import CUSTOMERS, SITES, pooling, renamed, rows, template, text_file

SCALES = [
    "Thousands", "$000", "'000", "000s", "k€", "T€", "TEUR", "Tsd. €", "Mio", "in Mrd", "$M", "MM", "kUSD",
    "x1000", "1,000", "en milliers", "miles de pesos", "万元", "千円", "тыс. руб.", "lakh", "cents",
    "10^3", "zillions",
]  # fmt: skip
RATES = ["$/sq ft", "per pallet", "€/m²", "$/month", "weekly", "%"]


@pytest.mark.parametrize("unit", SCALES + RATES)
def test_a_unit_that_may_change_the_numbers_stops_the_run_wherever_it_stands(unit, tmp_path):
    header, *body = rows(SITES)
    cell = f'"({unit})"'
    for sites in (
        renamed(SITES, "fixed_cost", f"Fixed cost ({unit})"),
        renamed(SITES, "fixed_cost", f"Rent [{unit}] (est.)"),
        renamed(SITES, "fixed_cost", f"Fixed cost（{unit}）"),
        text_file(tmp_path / "below.csv", [header, ["", "", "", cell], *body]),
        text_file(tmp_path / "bare.csv", [header, ["", "deg", "deg", f'"{unit}"'], *body]),
        text_file(tmp_path / "above.csv", [["", "", "", cell], header, *body]),
    ):
        with pytest.raises(InputError, match=r"--scale sites\.fixed_cost=N"):
            pooling(sites=sites)
        scaled = pooling(sites=sites, scales={"fixed_cost": 1000})
        assert scaled.fixed_cost.tolist() == [900_000, 800_000, 850_000]
        assert scaled.defaults["unit of sites.fixed_cost"] == "times 1000"


@pytest.mark.parametrize("suffix", [" in thousands", " k$", "_tsd", " '000", " per month", " 万元", "K"])
def test_an_optional_column_with_a_suffix_is_not_passed_over(suffix):
    sites = SITES | {f"Holding cost{suffix}": [1, 2, 3]}
    with pytest.raises(InputError, match=r"may be holding_cost in another unit|--scale sites\.holding_cost"):
        pooling(sites=sites)
    assert pooling(sites=sites, ignore_columns=f"Holding cost{suffix}").defaults["holding_cost"] == 1


@pytest.mark.parametrize(
    "header",
    [
        "Fixed cost ($)",
        "Rent (EUR p.a.)",
        "Fixed cost [USD/year]",
        "Fixed cost (2026)",
        "fixed_cost_usd",
        "Rent €",
    ],
)
def test_a_harmless_unit_changes_nothing(header):
    problem = pooling(sites=renamed(SITES, "fixed_cost", header))
    assert (problem.fixed_cost.tolist(), problem.notes) == (SITES["fixed_cost"], ())


def test_a_row_of_harmless_units_is_no_record(tmp_path):
    header, *body = rows(CUSTOMERS)
    for units in (["", "°N", "°E", "pallets/day", "pallets"], ["name", "deg", "deg", "units", "units"]):
        problem = pooling(customers=text_file(tmp_path / "c.csv", [header, units, *body]))
        assert problem.mean[0].tolist() == CUSTOMERS["demand"]


def test_naming_a_column_says_nothing_of_a_scale_unless_that_was_the_only_reason_to_name_it():
    for header in ("Miete in Tsd.", "fixed_cost_k", "kosten_mio", "Fixed cost / 1000"):
        with pytest.raises(InputError, match="speaks of a scale"):
            pooling(sites=renamed(SITES, "fixed_cost", header), columns={"fixed_cost": header})
    rate = pooling(
        sites=renamed(SITES, "fixed_cost", "Rent per sq ft"), columns={"fixed_cost": "Rent per sq ft"}
    )
    assert "was read as it stands" in rate.notes[0]
    problem = pooling(
        sites=renamed(SITES, "fixed_cost", "Rent ($000)"), columns={"fixed_cost": "Rent ($000)"}
    )
    assert problem.fixed_cost.tolist() == SITES["fixed_cost"]
    assert "was read as it stands" in problem.notes[0]


def test_a_title_that_speaks_of_a_scale_is_noted(tmp_path):
    sites = text_file(tmp_path / "s.csv", [["All costs in thousands"], [], *rows(SITES)])
    assert "speaks of a scale" in pooling(sites=sites).notes[0]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("CV (%)", [40, 25, 30, 35]),
        ("CV %", [40, 25, 30, 35]),
        ("cv_pct", [40, 25, 30, 35]),
        ("CV (%)", ["40%", "25%", "30%", "35%"]),
        ("CV (%)", [0.4, 0.25, 0.3, 0.35]),
    ],
)
def test_a_percentage_is_divided_once(header, cells):
    problem = pooling(customers=renamed(CUSTOMERS, "std", header, cells))
    assert problem.variance[0] ** 0.5 == pytest.approx([48, 15, 24, 31.5])


def test_other_percentages():
    scenarios = {"id": ["low", "high"], "Probability (%)": [25, 75], "Service level (%)": [50, 50]}
    problem = pooling(scenarios=scenarios)
    assert (problem.probability.tolist(), problem.variance_cost(1).max()) == ([0.25, 0.75], 0)
    with pytest.raises(InputError, match=r"1\.2 could be 1\.2% or 120%"):
        pooling(customers=renamed(CUSTOMERS, "std", "CV (%)", [0.4, 1.2, 0.3, 0.3]))
    with pytest.raises(InputError, match="holds percentages, but holding_cost"):
        pooling(sites=SITES | {"holding_cost": ["20%"] * 3})
    assert "percentages" in pooling(customers=renamed(CUSTOMERS, "std", "CV")).notes[0]


@pytest.mark.parametrize(
    ("customers", "sites", "settings", "message"),
    [
        ("Demand (pallets/day)", "Lead time (weeks)", {}, "counts in day"),
        ("Annual demand", "lead_time", {"days_per_year": 250}, "days_per_year counts in day"),
        ("Demand (t)", "Holding cost ($/kg)", {}, "counts in tons"),
        ("Demand (€)", "Order cost (USD)", {}, "counts in EUR"),
    ],
)
def test_columns_that_count_in_different_units_are_refused(customers, sites, settings, message):
    with pytest.raises(InputError, match=message):
        pooling(
            customers=renamed(CUSTOMERS, "demand", customers), sites=SITES | {sites: [1, 2, 3]}, **settings
        )


@pytest.mark.parametrize("header", ["Distance (km)", "km", "distance_km", "Distance in kilometres"])
def test_km_never_stand_beside_miles(header, tmp_path):
    lanes, plain = (
        {"site": ["Indy"], "customer": ["Chicago"], header: [160.9344]},
        pooling().unit_cost[0, 0, 1],
    )
    in_miles = pooling(lanes=lanes, unlisted_lanes="great-circle", distance_unit="miles")
    assert in_miles.unit_cost[0, 0, :2] == pytest.approx([100, plain])
    assert in_miles.defaults["unit of lanes.distance"] == "km, converted to miles"
    in_km = pooling(lanes=lanes, unlisted_lanes="great-circle")
    assert in_km.unit_cost[0, 0, :2] == pytest.approx([160.9344, 1.609344 * plain], rel=1e-3)
    folder = template("location-transport", tmp_path)
    long, wide = (
        [["from", "to", header], ["Harrisburg", "Philadelphia"]],
        [[header, "Philadelphia"], ["Harrisburg"]],
    )
    for top, row in (long, wide):
        assert read(folder, miles=text_file(tmp_path / "m", [top, [*row, 160.9344]])).miles[
            0, 2
        ] == pytest.approx(100)


@pytest.mark.parametrize(
    ("family", "file", "old", "new"),
    [
        ("lanes", "supply.csv", "amount", "amount (000s)"),
        ("lanes", "demand.csv", "amount", "amount (per week)"),
        ("lanes", "nodes.csv", "lon", "lon (W)"),
        ("location-transport", "depots.csv", "fixed_cost", "fixed_cost (k$)"),
        ("location-transport", "points.csv", "mean_interval", "mean_interval (weeks)"),
        ("two-echelon", "demand.csv", "mean", "mean (units/year)"),
        ("two-echelon", "locations.csv", "fixed_cost", "fixed_cost (Mio. €)"),
    ],
)
def test_every_family_checks_units(family, file, old, new, tmp_path):
    with pytest.raises(InputError, match=f"{file}, column '{old} "):
        read(template(family, tmp_path, file, old, new))


def test_the_command_line_scales_and_refuses_a_scale_that_nothing_takes(cli, tmp_path):
    folder = template("risk-pooling", tmp_path, "sites.csv", "fixed_cost", "fixed_cost ($000)")
    assert "unit of sites.fixed_cost=times 1000" in " ".join(
        cli(f"check {folder} --scale fixed_cost=1e3")[1].split()
    )
    status, _, err = cli(f"solve {folder} --scale fixed_cost=1 --scale rent=2")
    assert (status, "scales names 'rent'" in err) == (2, True)


def test_neither_a_title_nor_an_odd_first_record_passes_for_units(tmp_path):
    sites = SITES | {"id": ["(new)", "1", "2"], "fixed_cost": [2000, 1000, 5]}
    file = text_file(tmp_path / "s.csv", [["Currency:", "EUR"], *rows(sites)])
    assert pooling(sites=file).fixed_cost.tolist() == sites["fixed_cost"]
