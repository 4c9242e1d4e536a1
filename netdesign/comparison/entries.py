"""Reading what a caller gives as the problems, solvers and seeds of a comparison."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from netdesign.api import configured, settings_of
from netdesign.comparison.suites import NAMES, Suite, spelled, suite
from netdesign.files.problems import read
from netdesign.models.arrays import check_whole
from netdesign.models.errors import InputError


def _listed(given: Any) -> list[Any]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _by_name(kind: str, given: Any, name_of: Any) -> dict[str, Any]:
    """A mapping as it is, and otherwise names made up, with a number where two are alike."""
    if isinstance(given, Mapping):
        named = {str(name): each for name, each in given.items()}
    else:
        listed = _listed(given)
        names, seen = [name_of(each) for each in listed], Counter[str]()
        named = {}
        for name, each in zip(names, listed, strict=True):
            seen[name] += 1
            named[f"{name} #{seen[name]}" if names.count(name) > 1 else name] = each
    if not named:
        raise InputError(f"a comparison needs a {kind}")
    return named


def as_suite(problems: Any) -> Suite | None:
    if isinstance(problems, str) and spelled(problems) in NAMES and not Path(problems).exists():
        return suite(problems)
    return problems if isinstance(problems, Suite) else None


def problems_by_name(given: Any) -> dict[str, Any]:
    """Paths are read at once. A function that makes a problem is left for when its turn comes."""

    def name_of(problem: Any) -> str:
        return (
            str(problem) if isinstance(problem, str | os.PathLike) else getattr(problem, "model", "problem")
        )

    named = _by_name("problem", given, name_of)
    return {
        name: read(Path(each)) if isinstance(each, str | os.PathLike) else each
        for name, each in named.items()
    }


def _solver_name(solver: Any) -> str:
    """Its name, and those of its plain settings that differ from the class's defaults."""
    if solver is None or isinstance(solver, str):
        return solver or "default"
    kind = solver if isinstance(solver, type) else type(solver)
    # A subclass does not go by the name that it inherits.
    name = vars(kind).get("name") or getattr(solver, "__name__", kind.__name__)
    changed = [
        f"{key}={value}"
        for key in settings_of(solver)
        if isinstance(value := getattr(solver, key, None), bool | int | float | str)
        and value != getattr(kind, key, None)
    ]
    return f"{name}({', '.join(changed)})" if changed else str(name)


def solvers_by_name(given: Any) -> dict[str, Any]:
    return _by_name("solver", given, _solver_name)


def ready(problem_name: str, problem: Any, solvers: Mapping[str, Any], backend: str | None) -> dict[str, Any]:
    """An instance of each solver, once it is clear that they are for this problem."""
    made = {}
    try:
        if not hasattr(problem, "model"):
            raise InputError(
                f"it is a {type(problem).__name__}; give a problem, its path, or a function for it"
            )
        for name, solver in solvers.items():
            made[name] = configured(problem, solver, {} if backend is None else {"backend": backend})
            if not callable(getattr(made[name], "solve", None)):
                raise InputError(f"solver {name!r} has no method `solve`")
            getattr(made[name], "check_problem", id)(problem)
    except InputError as error:
        raise InputError(f"problem {problem_name!r}: {error}") from None
    return made


def seed_list(given: Any) -> list[int]:
    """A number of seeds counts from 0."""
    if not isinstance(given, Iterable):
        check_whole("seeds", given, 1)
        return list(range(given))
    seeds = list(given)
    for seed in seeds:
        check_whole("seed", seed, 0)
    if not seeds or len(set(seeds)) < len(seeds):
        raise InputError(f"seeds is {seeds}; give one or more, each once")
    return list(map(int, seeds))
