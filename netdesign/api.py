"""Solving and evaluating a problem of any family."""

import inspect
from dataclasses import fields, is_dataclass, replace
from typing import Any

from netdesign.engines.backend import CONIC_BACKENDS, check_backend
from netdesign.engines.solver import Solver
from netdesign.families import family_of, load
from netdesign.models.errors import InputError, unknown
from netdesign.models.protocols import Evaluation, Problem
from netdesign.models.result import Result

LIMITS = tuple(inspect.signature(Solver.solve).parameters)[2:]


def settings_of(solver: object) -> list[str]:
    """The names of a solver's settings."""
    return [field.name for field in fields(solver)] if is_dataclass(solver) else []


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
    if solver is None or isinstance(solver, str):
        offered = family_of(problem).solvers
        if solver is not None and solver not in offered:
            raise InputError(unknown("solver", solver, offered))
        solver = load(offered[solver or next(iter(offered))][0])
    if not hasattr(solver, "solve") and not callable(solver):
        raise InputError(f"solver is {solver!r}; give a solver's name or an instance")
    if isinstance(solver, type) or not hasattr(solver, "solve"):
        solver = solver()
    known = [*LIMITS, *settings_of(solver)]
    if "backend" in limits and "backend" not in known:
        # One choice of engine may be passed to every solver in turn, including those that need none.
        check_backend(limits.pop("backend"), CONIC_BACKENDS)
    if strange := [name for name in limits if name not in known]:
        raise InputError(f"{getattr(solver, 'name', 'solve')}: {unknown('setting', strange[0], known)}")
    if settings := {name: limits.pop(name) for name in list(limits) if name not in LIMITS}:
        solver = replace(solver, **settings)
    result: Result = solver.solve(problem, **limits)
    return result


def evaluate(problem: Problem, design: Any) -> Evaluation:
    """Recompute the costs of a design, or of a result's design, from the problem's data alone.

    A design that breaks a constraint is refused, with the first breach named.
    """
    evaluator = load(family_of(problem).evaluator)
    if isinstance(design, Result) and (design := design.design) is None:
        raise InputError("the result holds no design")
    evaluation: Evaluation = evaluator(problem, design)
    return evaluation
