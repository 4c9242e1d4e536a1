"""What a workbook shows its owner, and what it stores, can differ."""

import zipfile

import pytest

from netdesign import InputError, check, read
from tests.sheets import CUSTOMERS, SITES, book, pooling, rows, text_file

TABLES = {"customers": rows(CUSTOMERS), "sites": rows(SITES)}


@pytest.fixture
def opened(tmp_path):
    return lambda dress=lambda *_: None, **tables: read(book(tmp_path / "b.xlsx", dress, **TABLES | tables))


def test_hidden_rows_and_columns_are_read_and_shown(opened):
    def dress(_, sheets):
        sheets["customers"].set_row(2, options={"hidden": True})
        sheets["sites"].set_column("D:D", options={"hidden": True})

    problem = opened(dress)
    assert len(problem.customer_ids) == 4
    assert problem.defaults["hidden rows read in b.xlsx:customers"] == "3"
    assert problem.defaults["hidden column read as sites.fixed_cost"] == "fixed_cost"


def test_a_hidden_sheet_is_named_if_it_is_read_and_yields_to_a_visible_one(opened, tmp_path):
    old, new = ([["site", "customer", "distance"], ["Indy", "Dallas", miles]] for miles in (1, 2))
    problem = opened(lambda _, sheets: sheets["lanes"].hide(), lanes=old)
    assert "hidden sheet 'lanes'" in problem.notes[0]
    problem = opened(lambda _, sheets: sheets["lanes"].very_hidden(), lanes=old, distances=new)
    assert (problem.unit_cost[0, 0, 3], len(problem.notes)) == (2, 1)
    assert "the table 'lanes' was not read" in problem.annotations.warnings[0]
    file = book(
        tmp_path / "s.xlsx", lambda _, sheets: sheets["lists"].hide(), data=rows(SITES), lists=[["a"]]
    )
    assert pooling(sites=file).site_ids == tuple(SITES["id"])


def test_a_merged_cell_holds_for_all_that_it_covers(opened):
    def dress(_, sheets):
        sheets["sites"].merge_range("E2:E3", "yes")
        sheets["lanes"].merge_range("B2:C3", 7)

    lanes = [["", *CUSTOMERS["id"]], ["Indy", "", "", 1, 2], ["Memphis", "", "", 3, 4]]
    problem = opened(dress, sites=rows(SITES | {"forced_closed": [""] * 3}), lanes=lanes)
    assert problem.forced_closed.tolist() == [True, True, False]
    assert problem.unit_cost[0, :2].tolist() == [[7, 7, 1, 2], [7, 7, 3, 4]]
    assert "E2:E3" in problem.defaults.values()


def test_a_merged_title_is_only_a_title(opened):
    problem = opened(lambda _, s: s["sites"].merge_range("A1:D1", "Sites"), sites=[[], *rows(SITES)])
    assert problem.fixed_cost.tolist() == SITES["fixed_cost"]


@pytest.mark.parametrize("parts", [["Jan", "Feb"], [2025, 2026]])
def test_one_name_over_several_columns_is_no_column(parts, opened, tmp_path):
    lines = [["id", "lat", "lon", "Demand", ""], ["", "", "", *parts], *rows(CUSTOMERS)[1:]]
    message = rf"'Demand \({parts[0]}\)' and 'Demand \({parts[1]}\)' could both be demand"
    with pytest.raises(InputError, match=message):
        opened(lambda _, s: s["customers"].merge_range("D1:E1", "Demand"), customers=lines)
    with pytest.raises(InputError, match=message):
        pooling(customers=(file := text_file(tmp_path / "c.csv", lines)), cv=0)
    second = pooling(customers=file, cv=0, columns={"demand": f"Demand ({parts[1]})"})
    assert second.mean[0].tolist() == CUSTOMERS["std"]
    with pytest.raises(InputError, match="could both be demand"):
        opened(lambda _, s: s["customers"].merge_range("D1:E1", "Demand"), customers=lines[:1] + lines[2:])


@pytest.mark.parametrize(
    ("upper", "lower"),
    [
        (["id", "lat", "lon", "Demand", ""], ["", "", "", "Mean", "Std"]),
        (["Customer", "Location", "", "Demand", ""], ["", "Lat", "Lon", "Mean", "Std"]),
        (["Customer", "Lat", "Lon", "Mean", "Standard"], ["", "", "", "demand", "deviation"]),
    ],
)
def test_a_header_of_two_rows_is_read_as_one(upper, lower, opened):
    problem = opened(customers=[upper, lower, *rows(CUSTOMERS)[1:]])
    assert (list(problem.customer_ids), problem.mean[0].tolist()) == (CUSTOMERS["id"], CUSTOMERS["demand"])
    assert problem.variance[0, 0] == 1600


def test_a_groups_scale_holds_for_its_columns(opened):
    lines = [["id", "lat", "lon", "Demand (000s)", ""], ["", "", "", "Mean", "Std"], *rows(CUSTOMERS)[1:]]
    with pytest.raises(InputError, match=r"column 'Mean': 'Demand \(000s\)' is no unit"):
        opened(customers=lines)


def test_a_formula_that_was_never_calculated_is_refused(opened, tmp_path):
    formulas = rows(SITES | {"fixed_cost": ["=900*1.1", "=800*1.1", "=850*1.1"]})
    with pytest.raises(InputError, match=r"row 2, column fixed_cost: found '=900\*1\.1'.*save it"):
        opened(sites=formulas)
    assert len(check(tmp_path / "b.xlsx").faults) == 3
    # Other writers leave the result out.
    with zipfile.ZipFile(tmp_path / "b.xlsx") as old, zipfile.ZipFile(tmp_path / "c.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(
                name, old.read(name).replace(b"</f><v>0</v>", b"</f><v/>").replace(b"fullCalc", b"x")
            )
    with pytest.raises(InputError, match="never calculated"):
        read(tmp_path / "c.xlsx")
    with pytest.raises(InputError, match=r"cell B1: found '=7\*2' for lead_time"):
        opened(parameters=[["lead_time", "=7*2"]])
    with pytest.raises(InputError, match="never calculated"):
        opened(lanes=[["", *CUSTOMERS["id"]], ["Indy", "=1+1", 2, 3, 4]])


def test_formulas_with_results_are_read_and_those_elsewhere_do_no_harm(opened):
    def dress(_, sheets):
        for row, value in enumerate((5, 0, 7), 1):
            sheets["sites"].write_formula(row, 3, f"={value}*1", value=value)

    problem = opened(dress, sites=rows(SITES | {"check": ["=1+1"] * 3}))
    assert problem.fixed_cost.tolist() == [5, 0, 7]
    assert "a formula gives 0" in problem.notes[0]


@pytest.mark.parametrize("header", [[], [["Parameter", "Value", "Last year"]]])
@pytest.mark.parametrize("beside", [[21], []])
def test_an_error_among_the_parameters_is_named(header, beside, opened):
    lines, cell = [*header, ["z", 2, 1], ["lead_time", "", *beside]], f"B{len(header) + 2}"
    with pytest.raises(InputError, match=f"cell {cell}: found #N/A for lead_time"):
        opened(lambda _, s: s["parameters"].write_formula(cell, "=NA()", value="#N/A"), parameters=lines)


def test_a_parameter_is_never_taken_from_another_column(opened):
    with pytest.raises(InputError, match="cell B2: found no value for lead_time"):
        opened(parameters=[["z", 2, 1], ["lead_time", "", 21]])
    problem = opened(parameters=[["Parameter", "Unit", "Value"], ["z", "", 1], ["lead_time", "days", 4]])
    assert problem.variance_cost(1).max() == 2
    with pytest.raises(InputError, match="beside order_cost stands 'thousands'"):
        opened(parameters=[["order_cost", 9, "thousands"]])


def test_an_error_in_a_table_is_empty_and_is_shown(opened):
    def dress(_, sheets):
        sheets["sites"].write_formula("D3", "=NA()", value="#N/A")

    with pytest.raises(InputError, match="row 3, column fixed_cost: found an error"):
        opened(dress)
    problem = opened(dress, parameters=[["fixed_cost", 5]])
    assert problem.fixed_cost.tolist() == [900, 5, 850]
    assert problem.defaults["rows of sites.fixed_cost with an error, read as empty"] == "3"
