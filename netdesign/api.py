"""Solving and evaluating a problem of any family."""

import inspect
from dataclasses import fields, is_dataclass, replace
from typing import Any

from netdesign.engines.backend import CONIC_BACKENDS, check_backend
from netdesign.engines.solver import Solver
from netdesign.families import evaluator_of, solver_named
from netdesign.models.errors import InputError, unknown
from netdesign.models.protocols import Problem
from netdesign.models.result import Result

LIMITS = tuple(inspect.signature(Solver.solve).parameters)[2:]


def settings_of(solver: object) -> list[str]:
    """The names of a solver's settings."""
    return [field.name for field in fields(solver)] if is_dataclass(solver) else []


def configured(problem: Problem, solver: Any, settings: dict[str, Any]) -> Any:
    """A solver for a problem, from a name, a class, an instance or None, with some settings changed."""
    if solver is None or isinstance(solver, str):
        solver = solver_named(problem, solver)
    if not hasattr(solver, "solve") and not callable(solver):
        raise InputError(f"solver is {solver!r}; give a solver's name or an instance")
    if isinstance(solver, type) or not hasattr(solver, "solve"):
        try:
            inspect.signature(solver).bind()
        except (TypeError, ValueError):
            name = getattr(solver, "__name__", solver)
            raise InputError(f"{name} takes arguments; give an instance that has a method `solve`") from None
        solver = solver()
    known = [*LIMITS, *settings_of(solver)]
    if "backend" in settings and "backend" not in known:
        # One choice of engine may be passed to every solver in turn, including those that need none.
        check_backend(settings.pop("backend"), CONIC_BACKENDS)
    if strange := [name for name in settings if name not in known]:
        raise InputError(f"{getattr(solver, 'name', 'solve')}: {unknown('setting', strange[0], known)}")
    return replace(solver, **settings) if settings else solver


def solve(problem: Problem, solver: Any = None, **limits: Any) -> Result:
    """Solve a problem.

    Parameters
    ----------
    solver
        A name, an instance, or None for the default of the problem's family.
    **limits
        The arguments of `Solver.solve`, and any of the solver's settings, such as `backend`.

    >>> from netdesign import generate
    >>> solve(generate.risk_pooling(customers=12), time_limit=60).status
    'optimal'
    """
    settings = {name: limits.pop(name) for name in list(limits) if name not in LIMITS}
    result: Result = configured(problem, solver, settings).solve(problem, **limits)
    return result


def evaluate(problem: Problem, design: Any, **options: Any) -> Any:
    """Recompute the costs of a design, or of a result's design, from the problem's data alone.

    A design that breaks a constraint is refused, with the first breach named. Location-transportation
    takes `options`: `demand`, or else `scenarios` and `seed` for a fresh sample; `routing`; `threads`.
    """
    evaluator = evaluator_of(problem)
    if isinstance(design, Result) and (design := design.design) is None:
        raise InputError("the result holds no design")
    known = list(inspect.signature(evaluator).parameters)[2:]
    if strange := [name for name in options if name not in known]:
        raise InputError(
            unknown("option", strange[0], known) if known else f"{problem.model} takes no {strange[0]}"
        )
    return evaluator(problem, design, **options)
