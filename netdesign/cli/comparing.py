"""The command that compares solvers."""

import pkgutil
import sys
from collections.abc import Mapping
from contextlib import suppress
from hashlib import sha256
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import netdesign
from netdesign.cli.options import FAILURE, Inputs, Json, Limits, Texts, Where, repeated, values, warn_of
from netdesign.cli.saving import ForExcel, check_for_excel, deliver
from netdesign.engines.signals import stopping
from netdesign.families import load
from netdesign.models.errors import InputError, unknown

FORMS = ("markdown", "latex", "csv")


def _own_class(name: str) -> Any:
    """A class from FILE.py:CLASS, or from MODULE:CLASS."""
    place, _, inner = name.rpartition(":")
    try:
        if not place.endswith(".py"):
            sys.path.append(str(Path.cwd()))
            return pkgutil.resolve_name(name)
        # Its neighbours can be imported, as if it were run as a script.
        sys.path.append(str(Path(place).resolve().parent))
        # The name is the same in every process, since a fingerprint meets it in a logger.
        if (key := f"_solvers_{sha256(bytes(Path(place).resolve())).hexdigest()[:16]}") not in sys.modules:
            spec = spec_from_file_location(key, place)
            assert spec is not None
            assert spec.loader is not None
            sys.modules[key] = module_from_spec(spec)
            spec.loader.exec_module(sys.modules[key])
    except Exception as error:
        raise InputError(f"--solver {name}: {type(error).__name__}: {error}") from None
    if inner not in (names := vars(sys.modules[key])):
        classes = [each for each, value in names.items() if hasattr(value, "solve")]
        raise InputError(f"--solver {name}: {unknown('class', inner, classes)}")
    return names[inner]


def _first(problems: Mapping[str, Any]) -> Any:
    """The first that can be made. Some of a suite's may be too large."""
    *others, last = problems.values()
    for given in others:
        with suppress(InputError):
            return given() if callable(given) else given
    return last() if callable(last) else last


def _solvers(given: list[str], problems: Mapping[str, Any]) -> dict[str, Any]:
    """By name. A NAME=VALUE in a list is a setting of the solver before it."""
    from netdesign.api import configured

    groups: list[list[str]] = []
    for word in (word.strip() for text in given for word in text.split(",")):
        if "=" in word and groups:
            groups[-1].append(word)
        else:
            groups.append([word])
    solvers = {}
    for name, *settings in groups:
        solver = _own_class(name) if ":" in name else name
        label = ",".join([name.rpartition(":")[2], *settings])
        if label in solvers:
            raise InputError(f"--solver: {label} is named twice")
        solvers[label] = configured(_first(problems), solver, values(settings)) if settings else solver
    return solvers


def _seeds(text: str) -> int | list[int]:
    try:
        return [int(part) for part in text.split(",") if part] if "," in text else int(text)
    except ValueError:
        raise InputError(f"--seeds {text}: give how many, or a list such as 3,7") from None


def compare(
    limits: Limits,
    where: Where,
    paths: Annotated[
        list[Path] | None, Argument(metavar="PATH", help="The problems, as for `solve`.")
    ] = None,
    suite: Annotated[
        str | None,
        Option(metavar="NAME", help="shu-sun, hendriks, klibi, bolkart, or a public set such as holmberg."),
    ] = None,
    only: Annotated[
        str, Option(metavar="PATTERN", help="Those of the suite's problems, such as '40x3-*'.")
    ] = "*",
    solver: Annotated[
        Texts, repeated("--solver", "NAME[,SETTING=VALUE]...", "A solver's name, or yours as FILE.py:CLASS.")
    ] = None,
    changes: Annotated[Texts, repeated("--set", "NAME=VALUE", "A parameter of every problem named.")] = None,
    seeds: Annotated[str, Option(metavar="N|A,B,...", help="How many seeds, or which.")] = "1",
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Record each run, resume from those there, and write plots.")
    ] = None,
    retry: Annotated[bool, Option("--retry", help="Repeat recorded runs that failed or hung.")] = False,
    kill_after: Annotated[float | None, Option(metavar="S", help="When a run counts as hung.")] = None,
    form: Annotated[str, Option("--format", metavar="|".join(FORMS), help="Of the table.")] = FORMS[0],
    as_json: Json = False,
    for_excel: ForExcel = False,
) -> None:
    """Run solvers on problems, and check and tabulate the answers."""
    check_for_excel(for_excel, out)
    if form not in FORMS:
        raise InputError(unknown("format", form, FORMS))
    if bool(paths) == bool(suite) or (changes if suite else only != "*"):
        raise InputError(
            "name either problems, which --set can change, or a --suite, which --only can narrow"
        )
    named = Inputs(changes=changes).split()[0]
    problems: Any = {str(path): netdesign.read(path, **named) for path in paths or ()}
    problems = netdesign.suite(suite, only) if suite else problems
    warn_of(*([problems] if suite else problems.values()))
    if out is not None:
        load("files.output.comparisons:check_comparison_folder")(out, paths or [])
    found = netdesign.compare(
        problems,
        _solvers(solver, problems.problems if suite else problems) if solver else None,
        _seeds(seeds),
        backend=limits.backend,
        executor=where.executor(),
        out=out,
        retry=retry,
        kill_after=kill_after,
        **limits.of_run(),
    )
    text = found.to_latex if form == "latex" else found.to_markdown
    table = found.to_csv().rstrip()
    shown = found.to_json() if as_json else table if form == "csv" else f"{text()}\n\n{text(summary=True)}"

    def write(folder: Path) -> None:
        limits.print_written(netdesign.write_comparison(found, folder, for_excel), folder)

    with stopping():
        deliver(shown, out if len(found) else None, write, "table.csv", lambda: table)
    if not found.complete:
        again = "; the same command goes on from here" if out else ""
        print(f"interrupted after {len(found)} runs{again}", file=sys.stderr)
    if not found.complete or all(run.objective is None and run.status != "infeasible" for run in found):
        raise typer.Exit(FAILURE)
