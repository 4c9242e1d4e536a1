"""Every table, column and row is used, or named."""

import pickle

import numpy as np
import pytest

from netdesign import InputError, Result, check, read, read_design, write
from netdesign.cli.options import Inputs
from netdesign.files.problems import read_with_today
from tests.sheets import (
    BUYERS,
    DEPOTS,
    FAMILIES,
    FREIGHT,
    TEMPLATES,
    book,
    priced,
    rows,
    template,
    text_file,
    with_columns,
)

ROOT = TEMPLATES.parents[1]
every_family = pytest.mark.parametrize("family", FAMILIES)


def warnings(problem):
    assert set(problem.annotations.warnings) <= set(problem.notes)
    return " | ".join(problem.annotations.warnings)


@pytest.mark.parametrize(
    "folder",
    [*TEMPLATES.iterdir(), *(ROOT / "examples").glob("*/problem.toml")],
    ids=lambda p: p.parts[-2] + p.stem,
)
def test_what_we_ship_and_what_we_write_give_no_warning(folder, tmp_path):
    write(problem := read(folder, strict=True), tmp_path)
    assert warnings(problem) == warnings(read(tmp_path, strict=True)) == ""


@every_family
@pytest.mark.parametrize(
    ("header", "cell"),
    [("Closing cost", 5), ("Grant", "$5"), ("Zuschlag (EUR)", 5), ("Max staff", 9), ("Fee", "3 a pallet")],
)
def test_an_unused_column_of_money_or_limits_is_a_warning_until_it_is_ignored(family, header, cell, tmp_path):
    with_columns(template(family, tmp_path) / f"{FAMILIES[family][0]}.csv", {header: cell, "Manager": "Kim"})
    problem = read(tmp_path)
    assert f'--set ignore_columns="{header}"' in warnings(problem)
    assert "Manager" not in warnings(problem)
    assert "'Manager'" in problem.notes[-1]
    assert check(tmp_path).warnings == problem.annotations.warnings
    with pytest.raises(InputError, match="strict is set"):
        read(tmp_path, strict=True)
    assert len(check(tmp_path, strict=True).faults) == 1
    assert f"{header!r} of" in read(tmp_path, strict=True, ignore_columns=header).notes[-1]


@every_family
def test_another_file_in_the_folder_is_a_warning_until_it_is_ignored(family, tmp_path):
    text_file(template(family, tmp_path) / "Plants.csv", [["id", "output"], ["Mill", 60]])
    (tmp_path / "~$open in Excel.xlsx").write_text("lock")
    assert "the table 'Plants.csv' was not read" in warnings(read(tmp_path))
    settings = tmp_path / "problem.toml"
    settings.write_text(f"strict = true\n{settings.read_text()}")
    with pytest.raises(InputError, match=r'ignore_tables="Plants\.csv"'):
        read(tmp_path)
    assert "Plants.csv (ignored)" in read(tmp_path, ignore_tables="plants").notes[-1]
    with pytest.raises(InputError, match="no such sheet or file"):
        read(tmp_path, ignore_tables=["plants", "mills"])


def test_a_table_in_a_form_that_a_folder_does_not_take_is_a_warning(tmp_path):
    for name in ("lanes.txt", "README.txt"):
        (template("risk-pooling", tmp_path) / name).write_text("site customer distance")
    assert "the table 'lanes.txt' was not read" in warnings(read(tmp_path))


def test_a_result_in_the_folder_and_a_table_that_is_replaced_are_no_warning(tmp_path):
    for name in ("result.json", "flows.csv", "costs.csv"):
        (template("risk-pooling", tmp_path) / name).write_text("a,b\n1,2\n")
    problem = read(tmp_path, sites={"id": ["a"], "lat": [40], "lon": [-85], "rent": [1]}, strict=True)
    assert problem.notes == (f"not used: {tmp_path / 'sites.csv'} (sites is given apart)",)


def test_a_workbooks_other_sheets_are_named_however_it_is_given(tmp_path):
    sheets = {"Customers": rows(BUYERS), "Sites": rows(DEPOTS), "Lanes": rows(FREIGHT), "Empty": []}
    inbound = [["from", "to", "cost"], ["Mill", "East", 1]]
    file = book(tmp_path / "b.xlsx", **sheets, Inbound=inbound, About=[["Made in May"]])
    for problem in (
        read(file, model="risk-pooling"),
        read(customers=file, sites=f"{file}:Sites", lanes=file),
    ):
        assert (
            "the table 'Inbound' was not read; plants and their supply need --set model=supply-network"
            in warnings(problem)
        )
        assert [name in warnings(problem) for name in ("About", "Empty")] == [False, False]
        assert f"{file}:About (mere text)" in " ".join(problem.notes)


def test_a_list_that_is_named_like_a_limit_is_no_mere_text(tmp_path):
    sheets = {
        "Customers": rows(BUYERS),
        "Sites": rows(DEPOTS),
        "Lanes": rows(FREIGHT),
        "Must open": [["East"]],
    }
    assert "the table 'Must open' was not read" in warnings(read(book(tmp_path / "b.xlsx", **sheets)))


def test_two_sheets_for_one_table_are_never_settled_by_dropping_one(tmp_path):
    miles = [["", *BUYERS["id"]], ["East", 10, 20, 300], ["West", 300, 20, 10]]
    sheets = {"Customers": rows(BUYERS), "Sites": rows(DEPOTS), "Lanes": rows(FREIGHT), "Distances": miles}
    problem = read(book(tmp_path / "b.xlsx", **sheets), max_distance=100, strict=True)
    assert problem.unit_cost[0].tolist() == [[2, 3, np.inf], [np.inf, 4, 1]]
    file = book(tmp_path / "c.xlsx", **sheets, Warehouses=[["id", "rent"], ["Hub", 1]])
    with pytest.raises(InputError, match="'Sites' and 'Warehouses' could both be the table sites"):
        read(file)
    assert read(file, ignore_tables="Warehouses").site_ids == ("East", "West")


def test_files_with_the_same_headers_add_rows(tmp_path):
    header, *body = rows(BUYERS)
    first, second = (
        text_file(tmp_path / f"{k}.csv", [header, *own]) for k, own in enumerate((body[:2], body[2:]))
    )
    assert priced(customers=[first, second]).mean.tolist() == [[5, 7, 11]]
    assert priced(customers=[first, {"Qty": [11], "Store": ["z"]}], strict=True).mean.tolist() == [[5, 7, 11]]
    assert priced(customers=[BUYERS, BUYERS]).mean.tolist() == [[5, 7, 11]]
    text_file(second, [header, body[2], ["x", 99]])
    with pytest.raises(InputError, match=r"1\.csv, row 3.*row 2 of .*0\.csv already has this customer"):
        priced(customers=[first, second])
    lanes = [{name: cells[own] for name, cells in FREIGHT.items()} for own in (slice(4), slice(4, None))]
    assert priced(lanes=lanes, strict=True).unit_cost.tolist() == priced().unit_cost.tolist()


def test_a_column_in_two_files_must_agree():
    more = {"id": ["z", "y", "x"], "demand": [11, 7, 5.0], "std": [1, 2, 3]}
    assert priced(customers=[BUYERS, more], strict=True).variance.tolist() == [[9, 4, 1]]
    with pytest.raises(InputError, match=r"demand is given twice.*table 2 of customers"):
        priced(customers=[BUYERS, more | {"demand": [1, 1, 1]}])
    chosen = priced(
        customers=[BUYERS, more | {"demand": [1, 1, 1]}], ignore_columns="the table of customers:demand"
    )
    assert chosen.mean.tolist() == [[1, 1, 1]]
    with pytest.raises(InputError, match="unit_cost is given twice"):
        priced(lanes=[FREIGHT, FREIGHT | {"unit_cost": [1] * 6}])


def test_rows_that_only_a_later_file_has_are_a_warning_if_they_hold_amounts():
    places = {"id": [*"xyzw"], "lat": [40] * 4, "lon": [-80] * 4}
    assert "row 5 of table 2 of customers" in priced(customers=[BUYERS, places], strict=True).notes[-1]
    lost = priced(customers=[{"id": [*"xyz"]}, {"id": [*"xyzw"], "demand": [1, 2, 3, 4]}])
    assert "1 row left out (row 5)" in warnings(lost)


def test_one_file_as_two_tables_has_one_account():
    both = BUYERS | {"lat": [40] * 3, "lon": [-80] * 3, "Rent": [1] * 3, "Status": ["can open"] * 3}
    (warning,) = read(customers=both, sites=both).annotations.warnings
    assert "the column 'Status' may state a constraint" in warning


def test_a_second_column_of_demand_is_a_warning_unless_one_is_chosen():
    table = BUYERS | {"Qty": [1, 2, 3]}
    assert "'Qty' may also be demand" in warnings(priced(customers=table))
    assert warnings(priced(customers=table, columns={"demand": "demand"})) == ""


@pytest.mark.parametrize(
    ("option", "values"), [("column", ["demand=a", "demand=b"]), ("scale", ["demand=2", "demand=3"])]
)
def test_an_option_for_one_column_is_not_given_twice(option, values):
    with pytest.raises(InputError, match="gives demand twice"):
        Inputs(**{option: values}).split()
    assert Inputs(changes=["ignore_columns=a", "ignore_columns=b"]).split()[0] == {
        "ignore_columns": ["a", "b"]
    }


def test_skipped_lanes_are_a_warning_if_a_pair_is_left_without_one():
    misspelt = FREIGHT | {"site": [*FREIGHT["site"][:-1], "Wset"]}
    assert "1 row left out (row 7): unknown ids: 'Wset'" in warnings(
        priced(lanes=misspelt, unknown_ids="skip")
    )
    more = {name: [*cells, own] for (name, cells), own in zip(FREIGHT.items(), ("Hub", "x", 1), strict=True)}
    assert "row 8 of" in priced(lanes=more, unknown_ids="skip", strict=True).notes[-1]


def test_lanes_from_a_plant_are_named_in_risk_pooling():
    inbound = {"from": ["Mill", "Mill"], "to": ["East", "West"], "unit_cost": [1, 9]}
    assert read(customers=BUYERS, lanes=[FREIGHT, inbound], max_open=1, model="risk-pooling").site_ids == (
        "East",
        "West",
    )
    problem = priced(lanes=[FREIGHT, inbound], model="risk-pooling")
    assert "plants and their supply need --set model=supply-network: 'Mill'" in warnings(problem)
    assert problem.unit_cost.tolist() == priced().unit_cost.tolist()


def test_a_cost_above_the_header_is_a_warning_and_a_title_is_not(tmp_path):
    file = text_file(tmp_path / "s.csv", [["Sites of 2026", ""], *rows(DEPOTS)])
    assert "row 1 of" in priced(sites=file, strict=True).notes[-1]
    text_file(file, [["Freight rate", 0.5], *rows(DEPOTS)])
    assert "above the header" in warnings(priced(sites=file))
    assert warnings(priced(sites=f"{file}!A2:B4")) == ""


def test_the_table_of_today_is_accounted_for_too(tmp_path):
    today = {"customer": [*"xyz"], "site": ["East"] * 3, "Freight paid": [4, 5, 6]}
    named = {"customers": BUYERS, "sites": DEPOTS, "lanes": FREIGHT}
    problem, design = read_with_today(None, named, today)
    assert ("'Freight paid' looks like money" in warnings(problem), design.open_sites) == (True, ["East"])
    assert check(today=today, **named).warnings == problem.annotations.warnings
    with pytest.warns(UserWarning, match="Freight paid"):
        read_design(problem, today)
    file = text_file(template("risk-pooling", tmp_path) / "now.csv", [["customer", "site"]])
    problem = read(tmp_path)
    text_file(file, [["customer", "site"], *([each, problem.site_ids[0]] for each in problem.customer_ids)])
    assert read_with_today(tmp_path, {"strict": True}, file)[0].notes == ()


def test_the_command_line_shows_a_warning_and_strict_stops_it(cli, tmp_path):
    today = {"Site": ["East", "East", "West", "West"], "Customer": [*"xyyz"], "Qty": [5, 3, 1, 11]}
    tables = {"customers": BUYERS, "sites": DEPOTS | {"Toll": [1, 2]}, "lanes": FREIGHT, "today": today}
    file = {name: text_file(tmp_path / f"{name}.csv", rows(table)) for name, table in tables.items()}
    given = " ".join(f"--table {name}={file[name]}" for name in ("customers", "sites", "lanes"))
    status, out, _ = cli(f"solve {given} --today {file['today']} --json --quiet")
    result = Result.from_json(out)
    assert (status, result.objective, "'Toll' looks like money" in result.warnings[0]) == (0, 104, True)
    assert sum(result.comparison["today"].values()) == 70 + 5 * 2 + 7 * 3.25 + 11
    status, out, errors = cli(f"solve {given} --set strict=true")
    assert (status, out, 'ignore_columns="Toll" (strict is set)' in errors) == (2, "", True)


@every_family
def test_names_and_the_currency_survive_copies_pickles_and_folders(family, tmp_path):
    for table in FAMILIES[family]:
        file = (
            template(family, tmp_path) / f"{table}.csv"
            if table == FAMILIES[family][0]
            else tmp_path / f"{table}.csv"
        )
        with_columns(file, {"Name": "Zürich {}"})
    problem = read(tmp_path, currency="VND", strict=True)
    found = problem.annotations
    assert (found.currency, found.distance_unit, set(found.names)) == ("VND", "miles", {"site", "customer"})
    assert all(name == f"Zürich {place}" for own in found.names.values() for place, name in own.items())
    assert problem.changed().annotations == pickle.loads(pickle.dumps(problem)).annotations == found
    write(problem, tmp_path / "copy")
    again = read(tmp_path / "copy", strict=True).annotations
    assert (again.names, again.currency) == (found.names, "VND")


@pytest.mark.parametrize(
    ("header", "cells", "currency"),
    [
        ("Fixed cost (VND)", [30, 40], "VND"),
        ("Rent (€/year)", [30, 40], "€"),
        ("fixed_cost_usd", [30, 40], "USD"),
        ("Fixed cost in NGN", [30, 40], "NGN"),
        ("Rent", ["30 ₫", "40 ₫"], "₫"),
        ("Rent", ["PHP 30", "PHP 40"], "PHP"),
        ("Rent", [30, 40], ""),
    ],
)
def test_the_currency_is_that_of_the_headers_or_cells(header, cells, currency):
    problem = priced(sites={"id": DEPOTS["id"], header: cells}, strict=True)
    assert (problem.fixed_cost.tolist(), problem.annotations.currency) == ([30, 40], currency)


def test_two_currencies_are_not_added_in_silence():
    assert priced(sites=DEPOTS | {"Currency": ["EUR"] * 2}, strict=True).annotations.currency == "EUR"
    assert "several currencies" in warnings(priced(sites=DEPOTS | {"Currency": ["EUR", "PLN"]}))
    mixed = priced(sites=DEPOTS | {"fixed_cost": ["£3", "£4"]}, lanes=FREIGHT | {"unit_cost": ["$1"] * 6})
    assert "is in $, but the costs are counted in £" in warnings(mixed)


def test_demand_that_cannot_be_placed_is_a_warning_with_its_share():
    pytest.importorskip("zipcodes")
    customers = {"id": [*"xyz"], "zip": ["10001", "94103", "00000"], "demand": [2, 1, 1]}
    problem = read(customers=customers, country="US", max_open=1, unknown_places="skip")
    assert (problem.annotations.skipped_demand, "25% of all" in warnings(problem)) == (0.25, True)
