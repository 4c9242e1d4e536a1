"""The commands that solve problems, and judge and show designs."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import netdesign
from netdesign.cli.options import FAILURE, Inputs, Json, Search, Where, pairs, warn_of
from netdesign.cli.saving import deliver
from netdesign.engines.signals import stopping
from netdesign.families import FAMILIES, PICTURES, Family, load
from netdesign.files.settings import setting_value
from netdesign.models.errors import InputError
from netdesign.models.output import check_writable, csv_text, json_text, write_files


def _today(problem: Any, table: str, named: dict[str, Any]) -> Any:
    """Today's network, read with the options that the problem was."""
    from netdesign.files.tables.reading import OPTIONS

    return netdesign.read_design(problem, table, **{name: named[name] for name in OPTIONS if name in named})


def _last_path(inputs: Inputs, given: str | None, what: str) -> str:
    """The last argument. Where it is the only one, Typer has taken it for the problem's."""
    if given is None:
        given, inputs.path = inputs.path and str(inputs.path), None  # type: ignore[assignment]
    if given is None:
        raise InputError(f"name {what}")
    return given


def solve(
    inputs: Inputs,
    search: Search,
    where: Where,
    start: Annotated[Path | None, Option(metavar="RESULT", help="An earlier result to start from.")] = None,
    today: Annotated[
        str | None, Option(metavar="FILE[:SHEET]", help="Who serves whom today, to show the saving.")
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Write the report, the result, its tables and maps.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Find a design and prove how good it is. Ctrl-C or SIGTERM returns the best so far."""
    named, settings = inputs.with_settings()
    problem = netdesign.read(inputs.path, **named)
    current = None if today is None else _today(problem, today, named)
    read = inputs.files(today)
    if out is not None:
        load("files.results:check_result_folder")(problem, out, current is not None, read)
    first = None if current is None or problem.breaches(current) else current
    first = first if start is None else netdesign.read_result(start)
    solver = search.configured(problem, settings)
    if (executor := where.executor()) is not None:
        if not hasattr(solver, "executor"):
            raise InputError(
                f"--processes and --scheduler are for the samples of 'saa', not for {solver.name!r}"
            )
        solver = replace(solver, executor=executor)
    result = solver.solve(problem, start=first, **search.of_run())
    with stopping():
        if current is not None and result.design is not None:
            result = netdesign.against(problem, result, current)
        deliver(
            result.to_json() if as_json else result.summary(),
            out,
            lambda folder: search.tell_written(netdesign.write_result(problem, result, folder, read), folder),
            "result.json",
            result.to_json,
        )
    if result.design is None:
        if as_json:
            _tell_why({result.status: ". ".join(result.notes)})
        raise typer.Exit(FAILURE)


def _tell_why(reasons: dict[str, str]) -> None:
    """Why there is no design, where standard output is for a program."""
    for label, reason in reasons.items():
        if reason:
            print(load("models.wording:printable")(f"{label}: {reason}"), file=sys.stderr)


def evaluate(
    inputs: Inputs,
    design: Annotated[
        str | None,
        Argument(metavar="DESIGN", help="A result.json or its folder, or a table of who serves whom."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Check a design against a problem, and recompute its costs."""
    from netdesign.models.wording import amount, compliance_lines, cost_rows, labelled

    source = _last_path(inputs, design, "the design: a result, or a table of who serves whom")
    named, options = inputs.split({"scenarios", "seed", "routing"})
    if inputs.path is None and not named:
        raise InputError("name the problem, and then the design")
    problem = netdesign.read(inputs.path, **named)
    warn_of(problem)
    saved = Path(source).is_dir() or source.lower().endswith(".json")
    if (chosen := netdesign.read_result(source).design if saved else _today(problem, source, named)) is None:
        raise InputError(f"{source} holds no design")
    found = netdesign.evaluate(problem, chosen, **options)
    measures = found.measures()
    rows = {"problem": problem.describe(), "design": chosen.describe(), **cost_rows(found.costs)}
    rows |= {
        name.replace("_", " "): f"{v:,}" if isinstance(v, int) else amount(v) for name, v in measures.items()
    }
    if problem.constraints_in_force():
        rows = {label: text for label, text in rows.items() if label.replace(" ", "_") not in measures}
        rows["constraints"] = compliance_lines(found.details()["compliance"])
    print(
        json_text({"objective": found.objective, "costs": found.costs} | measures)
        if as_json
        else labelled(rows)
    )


def report(
    inputs: Inputs,
    result: Annotated[str | None, Argument(metavar="RESULT", help="A result.json, or its folder.")] = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="report.html beside the result if left out.")
    ] = None,
) -> None:
    """Write one HTML page about a saved result. Without its problem, the map is the one beside the result."""
    from netdesign.files.ownership import check_targets, is_report
    from netdesign.files.results import REPORT, pictures
    from netdesign.report import page

    source, named = Path(_last_path(inputs, result, "a result.json, or its folder")), inputs.split()[0]
    saved, folder = netdesign.read_result(source), source if source.is_dir() else source.parent
    if inputs.path is not None or named:
        images = pictures(netdesign.read(inputs.path, **named), saved)
    else:
        files = (
            folder / f"{name}.png" for name in PICTURES if source.is_dir() or source.name == "result.json"
        )
        images = {file.stem: file.read_bytes() for file in files if file.exists()}
    target = folder / REPORT if out is None else out / REPORT if out.is_dir() or not out.suffix else out
    check_writable(target.parent)
    check_targets({target: is_report}, inputs.files(str(source)))
    write_files({target: page(saved, images)})
    print(f"wrote {target}")


def sweep(
    inputs: Inputs,
    search: Search,
    where: Where,
    vary: Annotated[str, Option(metavar="NAME=A,B,...", help="The parameter, and its values.")],
    out: Annotated[Path | None, Option(metavar="DIR", help="Write sweep.csv and sweep.png.")] = None,
    as_json: Json = False,
) -> None:
    """Solve for several values of a parameter. The later ones start from the first's design, if it fits."""
    from netdesign.models.wording import amount, labelled

    (named, settings), [(name, listed)] = inputs.with_settings(), pairs("--vary", [vary])
    chosen = [setting_value(name, text.strip()) for text in listed.split(",")]

    def build(value: Any) -> Any:
        return netdesign.read(inputs.path, **named | {name: value})

    # Every value is read once beforehand, so that a bad last one does not cost the runs before it.
    solver = [search.configured(problem := build(value), settings) for value in chosen][-1]
    warn_of(problem)
    if out is not None:
        _check_sweep_folder(out, inputs.files())
    swept = netdesign.sweep(build, chosen, solver, name, where.executor(), **search.of_run())
    table, width = swept.table(), max(len(amount(result.objective)) for result in swept.results)
    reasons = {f"{name}={value}": why for value, why in zip(swept.values, swept.reasons(), strict=True)}
    rows = {
        (label := f"{name}={value}"): f"{amount(objective):>{width}}  {status}  {design or reasons[label]}"
        for value, status, objective, _, _, design in zip(*table.values(), strict=True)
    }

    def write(folder: Path) -> None:
        image = netdesign.plot.rendered(netdesign.plot.sweep(swept).figure)  # type: ignore[arg-type]
        _check_sweep_folder(folder, [])
        write_files({folder / "sweep.csv": csv_text(table), folder / "sweep.png": image})

    with stopping():
        shown = json_text(table) if as_json else labelled(rows)
        deliver(shown, out, write, "sweep.csv", csv_text(table).rstrip)
    if as_json:
        _tell_why(reasons)
    if all(result.design is None for result in swept.results):
        raise typer.Exit(FAILURE)


def _check_sweep_folder(folder: Path, inputs: list[Path]) -> None:
    from netdesign.files.ownership import check_targets, is_picture, table_ending_in

    check_writable(folder)
    is_table = table_ending_in(("status", "objective", "gap", "open", "design"), leading=1)
    check_targets({folder / "sweep.csv": is_table, folder / "sweep.png": is_picture}, inputs)


def _features(family: Family) -> str:
    """A row for each feature that a problem may have, and a column for each solver."""
    handled = {name: load(maker)().handles for name, (maker, _) in family.solvers.items()}
    rows = [["handles", *handled]]
    rows += [
        [f, *("yes" if f in each else "no" for each in handled.values())]
        for f in load(family.problem).FEATURES
    ]
    widths = [max(map(len, column)) + 2 for column in zip(*rows, strict=True)]
    return "\n".join("  " + "".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def solvers() -> None:
    """List the solvers, their settings, the features that each handles, and the engines."""
    from netdesign.api import settings_of
    from netdesign.engines.backend import engine_states
    from netdesign.models.wording import labelled

    for model, family in FAMILIES.items():
        print(f"{model} (the first is the default)")
        rows = {}
        for name, (maker, about) in family.solvers.items():
            solver = load(maker)()
            values = (f"{key}={str(getattr(solver, key)).lower()}" for key in settings_of(solver))
            rows[f"  {name}"] = f"{about}. Settings: {' '.join(values)}"
        print(labelled(rows), _features(family), sep="\n\n", end="\n\n")
    print("engines")
    print(labelled({f"  {name}": state for name, state in engine_states().items()}))
