"""The commands that ask what if: of a parameter, and of a site."""

import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

import netdesign
from netdesign.cli.options import (
    FAILURE,
    Bands,
    Inputs,
    Json,
    Search,
    Texts,
    Where,
    band_values,
    pairs,
    repeated,
    warn_of,
)
from netdesign.cli.ranges import varied
from netdesign.cli.saving import ForExcel, check_for_excel, deliver, print_reasons, print_warnings
from netdesign.engines.signals import stopping
from netdesign.families import family_of, load
from netdesign.models.errors import InputError
from netdesign.models.output import csv_text, json_text


def _builder(
    path: Path | None, named: dict[str, Any], name: str, values: Sequence[Any]
) -> Callable[[Any], Any]:
    """What makes the problem for each value. For a number of sites, or risk, the files are read once."""

    def read(value: Any) -> Any:
        return netdesign.read(path, **named | {name: value})

    if name in ("risk_level", "risk_weight"):
        first = read(values[0])
        return lambda value: first.altered(**load("models.risk:risk_from")({name: value}, first.risk))
    if name != "max_open" or not all(type(value) is int and value > 0 for value in values):
        return read
    whole = read(max(values))
    return lambda value: whole.changed(max_open=value)


def sweep(
    inputs: Inputs,
    search: Search,
    where: Where,
    vary: Annotated[
        str, Option(metavar="NAME=A,B,...", help="The parameter, and its values or ranges: 1..10, 0..1:0.25.")
    ],
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="Write a report that steps through the designs, and its tables."),
    ] = None,
    as_json: Json = False,
    bands: Bands = None,
    for_excel: ForExcel = False,
) -> None:
    """Solve for several values of a parameter, and compare the designs' cost, service and sites."""
    from netdesign.files.output.studies import check_sweep_folder

    check_for_excel(for_excel, out)
    (named, settings), [(name, listed)] = inputs.with_settings(), pairs("--vary", [vary])
    build = _builder(inputs.path, named, name, chosen := varied(name, listed))
    # Every value is read once beforehand, so that a bad last one does not cost the runs before it.
    warnings: dict[str, None] = {}
    for value in chosen:
        solver = search.configured(problem := build(value), settings)
        warnings |= dict.fromkeys(problem.annotations.warnings)
    print_warnings(warning for warning in warnings if warning not in problem.notes)
    warn_of(problem)
    if out is not None:
        check_sweep_folder(out, inputs.files())
    swept = netdesign.sweep(
        build, chosen, solver, name, where.executor(), band_values(bands, problem), **search.of_run()
    )
    with stopping():
        deliver(
            json_text(swept.table() | swept.curve()) if as_json else swept.summary(),
            out,
            lambda folder: search.print_written(
                netdesign.write_sweep(build, swept, folder, for_excel), folder
            ),
            "sweep.csv",
            csv_text(swept.table()).rstrip,
        )
    if as_json:
        print_reasons(dict(zip(swept.labels(), swept.reasons(), strict=True)))
    if all(result.design is None for result in swept.results):
        raise typer.Exit(FAILURE)


def what_if(
    inputs: Inputs,
    search: Search,
    opened: Annotated[Texts, repeated("--open", "SITE", "Why not this site? A+B forces both.")] = None,
    closed: Annotated[Texts, repeated("--close", "SITE", "What if we lose this one?")] = None,
    keep_others: Annotated[
        bool, Option("--keep-others", help="Let no other site open or close in answer.")
    ] = False,
    start: Annotated[Path | None, Option(metavar="RESULT", help="An earlier result to start from.")] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Write a report that steps through the answers, and a table.")
    ] = None,
    as_json: Json = False,
    bands: Bands = None,
    for_excel: ForExcel = False,
) -> None:
    """Prove the extra cost of forcing a site open or closed. Each question is answered on its own."""
    from netdesign.files.output.studies import check_answers_folder
    from netdesign.files.problems import read_with_places
    from netdesign.studies.what_if import answer_table, answers, answers_summary, question

    check_for_excel(for_excel, out)
    if not (asked := [(text, True) for text in opened or ()] + [(text, False) for text in closed or ()]):
        raise InputError("name a site: --open SITE asks why not, and --close SITE what if it is lost")
    named, settings = inputs.with_settings()
    places = [name for text, _ in asked for name in _names(text, ())]
    problem = read_with_places(inputs.path, named, places=places)
    ids = getattr(problem, family_of(problem).forcible, ())
    questions = [question(problem, _names(text, ids), is_open, keep_others) for text, is_open in asked]
    solver, first = (
        search.configured(problem, settings),
        None if start is None else netdesign.read_result(start),
    )
    warn_of(problem)
    if out is not None:
        check_answers_folder(out, inputs.files())
    found = answers(problem, questions, solver, band_values(bands, problem), start=first, **search.of_run())
    base, table = found[0].base, answer_table(found)
    with stopping():
        deliver(
            json_text(table) if as_json else answers_summary(found),
            out,
            lambda folder: search.print_written(
                netdesign.write_answers(problem, found, folder, for_excel), folder
            ),
            "what_if.csv",
            csv_text(table).rstrip,
        )
    if len(found) < len(questions):
        print(f"interrupted after {len(found)} of {len(questions)} questions", file=sys.stderr)
    if base.design is None:
        raise typer.Exit(FAILURE)


def foresight(
    inputs: Inputs,
    search: Search,
    where: Where,
    start: Annotated[Path | None, Option(metavar="RESULT", help="An earlier result to start from.")] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Write each scenario's regret as a table.")
    ] = None,
    as_json: Json = False,
    for_excel: ForExcel = False,
) -> None:
    """Tell what knowing the scenario would be worth, what planning for them all is, and each one's regret."""
    from netdesign.files.output.studies import REGRETS, check_regrets_folder, write_regrets

    check_for_excel(for_excel, out)
    named, settings = inputs.with_settings()
    solver = search.configured(problem := netdesign.read(inputs.path, **named), settings)
    warn_of(problem)
    if out is not None:
        check_regrets_folder(out, inputs.files())
    first = None if start is None else netdesign.read_result(start)
    found = netdesign.foresight(problem, solver, where.executor(), start=first, **search.of_run())
    with stopping():
        deliver(
            json_text(found.to_dict()) if as_json else found.summary(),
            out,
            lambda folder: search.print_written(write_regrets(found, folder, for_excel), folder),
            REGRETS,
            csv_text(found.regrets).rstrip,
        )
    if found.result.design is None:
        raise typer.Exit(FAILURE)


def _names(text: str, ids: Sequence[str]) -> list[str]:
    """A plus sign parts sites, as a comma may stand in a name. An id that holds one is taken whole."""
    return [text] if text in ids else [name.strip() for name in text.split("+")]
