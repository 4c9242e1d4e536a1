"""The commands that solve problems, and judge and show designs."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import netdesign
from netdesign.cli.options import FAILURE, Bands, Inputs, Json, Search, Where, band_values, last_path, warn_of
from netdesign.cli.saving import ForExcel, check_for_excel, deliver, print_reasons, print_warnings
from netdesign.engines.signals import stopping
from netdesign.families import FAMILIES, Family, load
from netdesign.models.errors import InputError
from netdesign.models.output import check_writable, json_text, write_files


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
    bands: Bands = None,
    for_excel: ForExcel = False,
) -> None:
    """Find a design and prove how good it is. Ctrl-C or SIGTERM returns the best so far."""
    check_for_excel(for_excel, out)
    named, settings = inputs.with_settings()
    problem, current = load("files.problems:read_with_today")(inputs.path, named, today)
    read = inputs.files(today)
    if out is not None:
        load("files.output.results:check_result_folder")(problem, out, current is not None, read)
    first = None if current is None or problem.breaches(current) else current
    first = first if start is None else netdesign.read_result(start)
    solver, distances = search.configured(problem, settings), band_values(bands, problem)
    if (executor := where.executor()) is not None:
        if not hasattr(solver, "executor"):
            raise InputError(
                f"--processes and --scheduler are for the samples of 'saa', not for {solver.name!r}"
            )
        solver = replace(solver, executor=executor)
    print_warnings(told := problem.annotations.warnings)
    result = solver.solve(problem, start=first, **search.of_run())
    with stopping():
        print_warnings(warning for warning in result.warnings if warning not in told)
        if distances is not None:
            result = netdesign.with_bands(problem, result, distances)
        if current is not None and result.design is not None:
            result = netdesign.against(problem, result, current)
        deliver(
            result.to_json() if as_json else result.summary(),
            out,
            lambda folder: search.print_written(
                netdesign.write_result(problem, result, folder, read, for_excel), folder
            ),
            "result.json",
            result.to_json,
        )
    if result.design is None:
        if as_json:
            print_reasons({result.status: ". ".join(result.notes)})
        raise typer.Exit(FAILURE)


def evaluate(
    inputs: Inputs,
    design: Annotated[
        str | None,
        Argument(metavar="DESIGN", help="A result.json or its folder, or a table of who serves whom."),
    ] = None,
    as_json: Json = False,
    bands: Bands = None,
) -> None:
    """Check a design against a problem, and recompute its costs."""
    from netdesign.models.result_tables import RESULT
    from netdesign.models.wording import (
        compliance_lines,
        cost_rows,
        labelled,
        left_out,
        measure_rows,
        service_of,
        service_rows,
    )

    source = last_path(inputs, design, "the design: a result, or a table of who serves whom")
    named, options = inputs.split({"scenarios", "seed", "routing"})
    if inputs.path is None and not named:
        raise InputError("name the problem, and then the design")
    in_tables = not Path(source, RESULT).exists() and Path(source, "deliveries.csv").exists()
    saved = (Path(source).is_dir() and not in_tables) or source.lower().endswith(".json")
    problem, current = load("files.problems:read_with_today")(inputs.path, named, None if saved else source)
    warn_of(problem)
    if (chosen := netdesign.read_result(source).design if saved else current) is None:
        raise InputError(f"{source} holds no design")
    for note in chosen.notes:
        print_reasons({"note": note})
    found = netdesign.evaluate(problem, chosen, **options)
    measures = found.measures()
    given = problem.annotations
    rows = {
        "problem": problem.describe(),
        "left out": left_out(given),
        "design": chosen.named(given).describe(),
    }
    rows |= cost_rows(found.costs, given.currency) | measure_rows(
        {name: value for name, value in measures.items() if name not in load("models.risk:FIGURES")}, given
    )
    details = found.details()
    if (distances := band_values(bands, problem)) is not None:
        details |= {"distance_bands": table} if (table := found.distance_bands(distances)) else {}
    if problem.constraints_in_force():
        rows = {label: text for label, text in rows.items() if label.replace(" ", "_") not in measures}
        rows["constraints"] = compliance_lines(details["compliance"])
    whole = {"objective": found.objective, "costs": found.costs} | measures | service_of(details)
    whole |= {name: details[name] for name in ("distance_bands",) if name in details}
    print(json_text(whole) if as_json else labelled(rows | service_rows(details, given.currency)))


def report(
    inputs: Inputs,
    result: Annotated[str | None, Argument(metavar="RESULT", help="A result.json, or its folder.")] = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="report.html beside the result if left out.")
    ] = None,
) -> None:
    """Write one HTML page about a saved result. Without its problem, the map is the one beside the result."""
    from netdesign.files.output.ownership import check_targets, is_report
    from netdesign.files.output.results import drawings, saved_drawings, saved_report_path
    from netdesign.models.result_tables import RESULT
    from netdesign.report import page

    source, named = Path(last_path(inputs, result, "a result.json, or its folder")), inputs.split()[0]
    saved, folder = netdesign.read_result(source), source if source.is_dir() else source.parent
    target, warnings = saved_report_path(source, saved, out), list(saved.warnings)
    if inputs.path is not None or named:
        problem = netdesign.read(inputs.path, **named)
        warnings += problem.annotations.warnings
        images, map_data = drawings(problem, saved)
    else:
        beside = source.is_dir() or source.name == RESULT
        images, map_data = saved_drawings(folder) if beside else ({}, None)
    check_writable(target.parent)
    check_targets({target: is_report}, inputs.files(str(source)))
    print_warnings(dict.fromkeys(warnings))
    write_files({target: page(saved, images, map_data)})
    print(f"wrote {target}")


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
            rows[f"  {name}"] = f"{about}. Settings: {' '.join(values)}\n{solver.cite()}"
        print(labelled(rows), _features(family), sep="\n\n", end="\n\n")
    print("engines")
    print(labelled({f"  {name}": state for name, state in engine_states().items()}))
