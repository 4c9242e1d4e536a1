"""Results, sweeps and answers share a folder in any order: none is lost, left stale, or half written."""

import csv
import errno
import io
import os
from dataclasses import replace
from itertools import permutations
from pathlib import Path

import pytest

import netdesign
from netdesign import InputError, against, read, read_design, solve, write_result
from netdesign.files.output.ownership import report_kind, with_digest
from netdesign.models.annotations import Annotations
from netdesign.models.output import BYTE_ORDER_MARK, csv_text, guarded, unguarded, write_files
from tests.front.files.output.test_nothing_lost import assert_refused, contents

TOWNS = {"id": ["Zoë", "b", "c"], "lat": [42, 35, 39], "lon": [-88, -90, -119], "demand": [9, 7, 2]}


@pytest.fixture(autouse=True)
def _in_a_folder_and_without_pictures(tmp_path, monkeypatch):
    """Drawing would take most of the time."""
    monkeypatch.chdir(tmp_path)
    Path("c.csv").write_text(csv_text(TOWNS), "utf-8")
    monkeypatch.setattr("netdesign.plot.risk_pooling.pictures", lambda *_: {})
    monkeypatch.setattr("netdesign.report.comparing.panels", lambda _: {})
    monkeypatch.setattr("netdesign.plot.sweeps.side_by_side", lambda _: figure())


def figure():
    from matplotlib.figure import Figure

    return Figure((0.1, 0.1))


def towns(count):
    return read(customers=TOWNS, max_open=count)


WRITERS = {
    "result": lambda n, to, **how: write_result(towns(n), solve(towns(n)), to, **how),
    "sweep": lambda n, to, **how: netdesign.write_sweep(
        towns, netdesign.sweep(towns, range(1, n + 1), name="max_open"), to, **how
    ),
    "what_if": lambda n, to, **how: netdesign.write_answers(
        towns(n), netdesign.why_not(towns(n), "c"), to, **how
    ),
}


def reports(folder):
    return {path.name: report_kind(path.read_bytes()) for path in Path(folder).glob("*.html")}


@pytest.mark.parametrize("order", list(permutations(WRITERS)), ids="-".join)
def test_each_kind_replaces_all_of_its_own_files_and_no_other(order):
    own = {kind: WRITERS[kind](1, "o") for kind in order}
    expected = {"report.html": order[0]} | {f"{kind}.html": kind for kind in order[1:]}
    for kind in order:
        before = contents("o")
        assert WRITERS[kind](2, "o") == own[kind]
        after = contents("o")
        changed = {path for path in before | after if before.get(path) != after.get(path)}
        assert {path for path in own[kind] if path.suffix == ".html"} <= changed <= set(own[kind])
        assert reports("o") == expected


@pytest.mark.parametrize(
    ("kind", "lead"), [("sweep", '<p class="lead">'), ("what_if", '<div class="answer">')]
)
def test_a_report_whose_seal_names_no_kind_is_known_by_its_page(kind, lead):
    """The second release wrote such pages, and could leave one of them under both names."""
    page = with_digest(f'<h1>Old</h1>\n{lead}<nav class="steps" aria-label="Designs"></body></html>\n')
    write_files(dict.fromkeys((Path("o/report.html"), Path(f"o/{kind}.html")), page))
    WRITERS["result"](1, "o")
    assert reports("o") == {"report.html": kind, f"{kind}.html": kind, "result.html": "result"}
    WRITERS[kind](1, "o")
    assert reports("o") == {"report.html": kind, "result.html": "result"}
    assert "<h1>Old" not in Path("o/report.html").read_text("utf-8")


def test_an_infeasible_solve_leaves_a_report_with_the_reason_and_no_earlier_figures(cli):
    answers = WRITERS["what_if"](1, "o")
    WRITERS["result"](1, "o")
    assert cli("solve --customers c.csv --set max_open=1 --set max_distance=10 --out o")[0] == 1
    assert set(contents("o")) == {*answers, Path("o/result.json"), Path("o/result.html")}
    reason = netdesign.read_result("o").notes[-1]
    assert reason[1:20] in Path("o/result.html").read_text("utf-8")
    WRITERS["result"](2, "o")
    assert reason[1:20] not in Path("o/result.html").read_text("utf-8")


def test_the_report_command_takes_no_page_of_other_figures(cli):
    WRITERS["sweep"](1, "o")
    WRITERS["result"](1, "o")
    solve(towns(2)).to_json("o/two.json")
    before = contents("o")
    assert cli("report o")[1] == f"wrote {Path('o/result.html')}\n"
    assert cli("report o/two.json")[1] == f"wrote {Path('o/two.html')}\n"
    assert before.items() <= contents("o").items()
    assert_refused(cli, "report o --out o/report.html", "is the report of a sweep")
    assert_refused(cli, "report o/two.json --out o", "is for the result in")
    with pytest.raises(InputError, match="is the report of a sweep"):
        netdesign.write_report(None, solve(towns(1)), "o/report.html")


def lock(monkeypatch, locked):
    """As Windows does while Excel has a file open: it can be read, but not moved, replaced or removed."""

    def refusing(call):
        def attempt(*paths, **options):
            if locked in map(Path, paths):
                raise PermissionError(errno.EACCES, "Access is denied")
            return call(*paths, **options)

        return attempt

    for name in ("replace", "rename", "unlink"):
        monkeypatch.setattr(os, name, refusing(getattr(os, name)))


def assert_any_lock_changes_nothing(write, monkeypatch):
    before = contents("o")
    assert len(before) > 1
    for path in before:
        with monkeypatch.context() as windows:
            lock(windows, path)
            with pytest.raises(PermissionError, match="if it is open in Excel") as caught:
                write()
        assert (caught.value.filename, contents("o")) == (str(path), before)


@pytest.mark.parametrize("kind", WRITERS)
def test_a_locked_file_leaves_the_earlier_findings_whole(kind, monkeypatch):
    WRITERS[kind](1, "o")
    assert_any_lock_changes_nothing(lambda: WRITERS[kind](2, "o"), monkeypatch)


def test_a_locked_file_leaves_the_earlier_problem_and_tables_whole(monkeypatch):
    netdesign.write(netdesign.generate.lanes(2, 1, 3, 1, 5), "o")
    assert_any_lock_changes_nothing(lambda: netdesign.write(towns(1), "o"), monkeypatch)
    netdesign.write(towns(1), "o")
    netdesign.write(towns(1), "fresh")
    assert sorted(path.name for path in contents("o")) == sorted(path.name for path in contents("fresh"))
    Path("o").rename("problem")
    solve(towns(1)).to_csv("o")
    assert_any_lock_changes_nothing(lambda: solve(towns(2)).to_csv("o"), monkeypatch)


def test_a_file_that_cannot_even_be_read_is_named_as_locked(cli, monkeypatch):
    WRITERS["result"](1, "o")

    def reading(path, read=Path.read_bytes):
        if path.name == "result.xlsx":
            raise PermissionError(errno.EACCES, "Permission denied")
        return read(path)

    monkeypatch.setattr(Path, "read_bytes", reading)
    status, out, err = cli("solve --customers c.csv --set max_open=2 --out o")
    assert (status, out, "result.xlsx: Permission denied (if it is open in Excel" in err) == (2, "", True)


def test_ctrl_c_between_two_files_puts_the_first_back(monkeypatch):
    write_files(files := {Path("o", name): "old" for name in "ab"})

    def interrupted(source, target, move=os.replace):
        if Path(target).name == "b":
            raise KeyboardInterrupt
        move(source, target)

    monkeypatch.setattr(os, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        write_files({Path("o/c"): "new"} | dict.fromkeys(files, "new"))
    assert contents("o") == dict.fromkeys(files, b"old")


def test_a_new_problem_spares_what_is_not_the_old_ones_and_tells_of_its_result(cli):
    netdesign.write(netdesign.generate.lanes(2, 1, 3, 1, 5), "o")
    Path("o/sites.csv").write_text("mine")
    assert_refused(cli, "generate risk-pooling o --force", "sites.csv is in the way")
    WRITERS["result"](1, "p")
    for line in ("init lanes p", "generate risk-pooling p --force --set customers=3"):
        assert "result.json and its report are about an earlier problem" in cli(line)[2]


def test_tables_alone_replace_all_of_an_earlier_results():
    problem = read(customers=TOWNS, max_open=1, max_distance=900, unserved_cost=1e4)
    today = read_design(problem, {"customer": TOWNS["id"], "site": TOWNS["id"]})
    names = {path.stem for path in against(problem, solve(problem), today).to_csv("o")}
    assert {"comparison", "compliance", "distance_bands", "today_breaches", "unserved"} <= names
    assert set(solve(towns(3)).to_csv("o")) == set(contents("o"))


def test_tables_alone_do_not_go_beside_the_report_of_another_result():
    write_result(towns(1), result := solve(towns(1)), "o")
    before = contents("o")
    result.to_csv("o")
    with pytest.raises(InputError, match="holds the report of another result"):
        solve(towns(2)).to_csv("o")
    assert contents("o") == before
    Path("o/map.json").unlink()
    with pytest.warns(UserWarning, match="holds the report of another result"):
        solve(towns(2)).to_csv("o")


AWKWARD = ["x;=1+1;", 'x;"=1', "x\t@A1", "a,b\n=1", "x;+1;-1", "x;'=1", "'=1", "\t=1", "a;b", "'-5", "it's"]


@pytest.mark.parametrize("delimiter", ",;\t")
def test_no_cell_is_a_formula_wherever_a_spreadsheet_splits(delimiter):
    text = csv_text({"first": AWKWARD, "second": AWKWARD})
    cells = [cell for row in csv.reader(io.StringIO(text), delimiter=delimiter) for cell in row]
    assert [cell for cell in cells if cell.startswith(tuple("=+-@"))] == []


def test_guarded_ids_read_back_and_are_known_unguarded_from_an_earlier_release():
    assert [unguarded(guarded(text)) for text in AWKWARD] == AWKWARD
    problem = read(customers=TOWNS | {"id": ["x;=1", "b", "c"]}, max_open=1)
    netdesign.write(problem, "p")
    assert read("p").customer_ids == problem.customer_ids
    write_result(problem, solve(problem), "o")
    table = Path("o/assignments.csv")
    table.write_bytes(table.read_bytes().replace(b"x;'=1", b"x;=1"))
    write_result(more := problem.changed(max_open=2), solve(more), "o")
    assert b"x;'=1" in table.read_bytes()


@pytest.mark.parametrize(
    "line", ["solve --set max_open=1", "sweep --vary max_open=1,2", "what-if --set max_open=1 --open c"]
)
def test_csv_is_marked_for_excel_only_on_request(line, cli):
    for flag in ("--csv-for-excel", ""):
        assert cli(f"{line} --customers c.csv --out o {flag}")[0] == 0
        marked = {path.read_text("utf-8").startswith(BYTE_ORDER_MARK) for path in Path("o").glob("*.csv")}
        assert marked == {bool(flag)}
    assert_refused(cli, f"{line} --customers c.csv --csv-for-excel", "name that folder")


@pytest.mark.parametrize(
    "line",
    [
        "solve PROBLEM --quiet",
        "solve PROBLEM --quiet --json",
        "sweep PROBLEM --vary z=1,2 --quiet --json",
        "what-if PROBLEM --open c --quiet --json",
        "evaluate PROBLEM o --json",
        "report PROBLEM o",
        "check PROBLEM",
    ],
)
def test_every_command_shows_the_problems_warnings(line, cli):
    WRITERS["result"](1, "o")
    Path("c.csv").write_text(csv_text(TOWNS | {"Toll cost": [1, 2, 3]}), "utf-8")
    status, out, err = cli(line.replace("PROBLEM", "--customers c.csv --set max_open=1"))
    shown = (out + err if line.startswith("check") else err).splitlines()
    assert (status, sum("warning" in text.lower() and "Toll cost" in text for text in shown)) == (0, 1)


def test_a_sweep_shows_a_warning_that_only_its_first_value_brings(cli):
    Path("c.csv").write_text(csv_text(TOWNS | {"Toll cost": [1, 2, 3], "Note": list("abc")}), "utf-8")
    err = cli("sweep --customers c.csv --set max_open=1 --vary 'ignore_columns=Note,Toll cost' --quiet")[2]
    assert [text.split(":")[0] for text in err.splitlines() if "'Toll cost'" in text] == ["warning", "note"]


def test_a_report_without_its_problem_shows_the_saved_warnings(cli):
    replace(solve(towns(1)), annotations=Annotations(warnings=("look out",))).to_json("o/result.json")
    assert cli("report o")[2] == "warning: look out\n"


def test_a_comparisons_table_in_a_problems_folder_is_no_unread_input():
    netdesign.write(towns(1), "p")
    write_files({Path("p/table.csv"): "problem,solver\np,paper\n"})
    assert "table.csv" in read("p").annotations.warnings[0]
    Path("p/table.tex").touch()
    assert read("p").annotations.warnings == ()
