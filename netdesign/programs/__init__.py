"""Exporting a problem's compact model, or a result's last master, for any other solver."""

import inspect
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from netdesign.engines.export import NamedProgram, check_format, write_program
from netdesign.engines.user_code import overrides
from netdesign.families import family_of, load
from netdesign.models.arrays import check_flag
from netdesign.models.errors import InputError, unknown
from netdesign.models.result import Result


def export(source: Any, path: str | Path, *, relaxed: bool | None = None, **options: Any) -> None:
    """Write a model as an MPS or LP file, as the path's ending says, in the problem's own units.

    Parameters
    ----------
    source
        A problem, for its compact model; or a result of column generation, for its last master. Where there
        is no such linear model, an `InputError` gives the reason.
    relaxed
        Whether to write the LP relaxation. If None, a compact model is a MIP and a master an LP.
    **options
        For location-transportation, the sample: `scenarios` and `seed`, or `demand`.
    """
    if not isinstance(path, str | Path):
        raise InputError(f"path is {type(path).__name__}; give a file's name that ends in .mps or .lp")
    check_format(Path(path))
    check_flag("relaxed", relaxed := isinstance(source, Result) if relaxed is None else relaxed)
    program = _master(source, options) if isinstance(source, Result) else _compact(source, options)
    write_program(path, replace(program, whole=np.zeros_like(program.whole)) if relaxed else program)


def _check_options(options: dict[str, Any], known: list[str], what: str) -> None:
    for name in options.keys() - known:
        raise InputError(unknown("option", name, known) if known else f"the export of {what} takes no {name}")


def _master(result: Result, options: dict[str, Any]) -> NamedProgram:
    _check_options(options, [], "a master")
    if result.master is not None:
        program: NamedProgram = result.master.program()
        return replace(program, title=f"the last master of {result.solver} on {result.problem}")
    if not result.stats.get("master_solves"):
        raise InputError(
            f"{result.solver} solved no master in this run, so the result holds none; the solvers "
            "'column-generation' with dual_warm_start=False, 'paper' and 'covering-search' do"
        )
    raise InputError(
        "the result holds no master: JSON leaves it out, and only 'column-generation', 'paper' and "
        "'covering-search' keep one, once they have solved it"
    )


def _compact(problem: Any, options: dict[str, Any]) -> NamedProgram:
    if getattr(problem, "model", "") == "covering":
        raise InputError(
            "a covering problem has no compact model, as only its pricing function knows the patterns; "
            "solve it, and export the result for its last master"
        )
    family = family_of(problem)
    if not family.program:
        raise InputError(f"a {problem.model} problem has no linear compact model: {family.no_program}")
    if overrides(problem, "evaluate"):
        raise InputError(f"{type(problem).__name__} overrides evaluate, whose costs no model can be made of")
    build = load(family.program)
    _check_options(options, list(inspect.signature(build).parameters)[1:], f"a {problem.model} problem")
    program: NamedProgram = build(problem, **options)
    if not program.columns:
        raise InputError(f"the model has no variables: {problem.infeasibility()}")
    return program
