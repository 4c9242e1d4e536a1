"""No file of a user's is replaced or removed, and no design is lost to a signal or a failed write."""

import errno
import io
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import pytest

import netdesign
from netdesign import InputError, read, read_result, solve, write_result
from netdesign.families import FAMILIES
from tests.networks import tangled
from tests.sheets import template
from tests.test_layout import ROOT

posix = pytest.mark.skipif(sys.platform == "win32", reason="sends signals")


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.fixture
def run(tmp_path, monkeypatch, cli):
    """Runs a command in a folder that holds the problem `p`."""
    monkeypatch.chdir(tmp_path)
    template("risk-pooling", tmp_path / "p")
    return cli


def assert_refused(run, line, message):
    before, (status, out, err) = contents("."), run(line)
    assert (status, out, contents(".")) == (2, "", before)
    assert (len(err.splitlines()), message in err) == (1, True), err


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.slow
def test_a_result_replaces_its_own_files_and_none_that_a_user_wrote_or_changed(family, run):
    template(family, Path("q"))
    assert run("solve q --out o --quiet")[0] == 0
    own = contents("o")
    for path, data in own.items():
        for theirs in (b"my own\n", data + b"my own\n"):
            path.write_bytes(theirs)
            assert_refused(run, "solve q --out o", f"{path} is in the way")
        path.write_bytes(data)
    Path("o/notes.csv").write_text("mine")
    assert (
        run("solve p --out o --start o --quiet" if family == "risk-pooling" else "solve p --out o --quiet")[0]
        == 0
    )
    assert {path.stem for path in Path("o").iterdir()} == {
        *("result", "report", "map", "network", "costs", "notes"),
        *FAMILIES["risk-pooling"].results,
    }


def test_an_edit_inside_the_report_or_the_workbook_makes_it_the_users(run):
    run("solve p --out o")
    page, workbook = Path("o/report.html").read_bytes(), Path("o/result.xlsx").read_bytes()
    Path("o/report.html").write_bytes(page.replace(b"<h2>Costs", b"<h2>Our costs"))
    assert_refused(run, "solve p --out o", "report.html is in the way")
    assert_refused(run, "report o", "report.html is in the way")
    Path("o/report.html").write_bytes(page)
    with zipfile.ZipFile(io.BytesIO(workbook)) as old, zipfile.ZipFile("o/result.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"<cp:lastModifiedBy>", b"<cp:lastModifiedBy>me"))
    assert_refused(run, "solve p --out o", "result.xlsx is in the way")


def test_a_file_that_only_another_family_writes_is_left_alone(run):
    Path("p/frontier.png").write_text("mine")
    assert [run("solve p --out p")[0] for _ in range(2)] == [0, 0]
    assert Path("p/frontier.png").read_text() == "mine"


def test_a_folder_that_the_first_release_wrote_is_written_again(run):
    shutil.copytree(ROOT / "tests/front/format_1/result_folder", "o")
    assert run("solve p --out o")[0] == 0
    assert (read_result("o").model, Path("o/chosen_links.csv").exists()) == ("risk-pooling", False)
    assert not Path("o/frontier.png").exists()


def test_an_input_is_never_a_target_even_if_netdesign_wrote_it(run):
    run("solve p --out o")
    Path("link.csv").symlink_to("o/assignments.csv")
    for today in ("o/assignments.csv", "link.csv", "o/result.xlsx:assignments"):
        assert_refused(run, f"solve p --today {today} --out o", "is an input")
    assert_refused(run, "report p o --out p/sites.csv", "in the way")
    assert_refused(run, "report o --out o/result.json", "in the way")


@pytest.mark.parametrize("line", ["sweep p --vary z=1,2", "compare p"])
@pytest.mark.slow
def test_sweeps_and_comparisons_keep_the_same_rule(line, run):
    line += " --out o --quiet"
    assert [run(line)[0] for _ in range(2)] == [0, 0]
    for path in (path for path in Path("o").iterdir() if path.is_file()):
        data = path.read_bytes()
        path.write_bytes(data + b"my own\n")
        assert_refused(run, line, f"{path} is in the way")
        path.write_bytes(data)


def test_python_keeps_it_too(tmp_path):
    result = solve(problem := read(template("risk-pooling", tmp_path)))
    result.to_csv(tmp_path)
    write_result(problem, result, tmp_path)
    (tmp_path / "costs.csv").write_text("mine")
    for write in (result.to_csv, lambda folder: write_result(problem, result, folder)):
        with pytest.raises(InputError, match=r"costs\.csv is in the way"):
            write(tmp_path)


@pytest.mark.parametrize("anywhere", [True, False])
@pytest.mark.parametrize(
    ("command", "name"), [("solve p", "result.json"), ("sweep p --vary z=1,2", "sweep.csv")]
)
def test_a_full_disk_is_named_and_the_findings_are_kept(command, name, anywhere, run, monkeypatch, tmp_path):
    def full(path, content, write=Path.write_bytes):
        if not anywhere or path.parent.name == "o":
            raise OSError(errno.ENOSPC, "No space left on device")
        write(path, content)

    monkeypatch.setattr(Path, "write_bytes", full)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    status, out, err = run(f"{command} --out o --quiet")
    assert (status, "optimal" in out, contents("o")) == (1, True, {})
    assert err.startswith(f"error: cannot write {Path('o', name)}: No space left on device; ")
    kept = Path(err.split(" is saved as ")[1].strip()).read_text() if anywhere else out
    assert ('"assignment": [[' if name == "result.json" else "z,status,objective") in kept


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_result_that_cannot_be_printed_is_saved(tmp_path):
    command = [sys.executable, "-m", "netdesign", "solve", template("risk-pooling", tmp_path), "--quiet"]
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(
            command, stdout=full, stderr=-1, text=True, env=os.environ | {"TMPDIR": str(tmp_path)}
        )
    found = re.fullmatch("error: cannot write standard output: .* is saved as (.*)\n", done.stderr)
    assert (done.returncode, read_result(found[1]).status) == (1, "optimal")


@posix
@pytest.mark.slow
def test_sigterm_ends_the_command_with_its_design_and_files(tmp_path):
    netdesign.write(tangled(100, 2), tmp_path)
    command = [sys.executable, "-m", "netdesign", "solve", tmp_path, "--json", "--out", tmp_path / "o"]
    with subprocess.Popen([*command, "--time-limit", "120"], stdout=-1, stderr=-1, text=True) as process:
        next(line for line in process.stderr if "ascent" in line)
        process.terminate()
        printed = json.loads(process.stdout.readline())
        process.terminate()
        process.communicate()
    assert (process.returncode, printed["status"]) == (0, "interrupted")
    assert (read_result(tmp_path / "o").objective, (tmp_path / "o/result.xlsx").exists()) == (
        printed["objective"],
        True,
    )


@posix
@pytest.mark.slow
def test_sigterm_returns_the_design_to_a_program_and_then_still_ends_it():
    code = """
import signal, time, netdesign
from netdesign.engines import signals
signals.GRACE_SECONDS = 3
problem = netdesign.generate.risk_pooling(8)
netdesign.solve(problem)
print(netdesign.solve(problem, callback=lambda _: signal.raise_signal(signal.SIGTERM)).status, flush=True)
time.sleep(100)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (-signal.SIGTERM, "interrupted\n")
