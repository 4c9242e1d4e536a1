"""Solving a variant of a problem from a design of the original."""

from collections.abc import Sequence
from typing import Any

from netdesign.api import solve
from netdesign.models.errors import InputError
from netdesign.models.result import Result
from netdesign.studies.bands import check_bands, with_bands


def solve_from(
    problem: Any, solver: Any, start: Any, limits: dict[str, Any], bands: Sequence[float] | None = None
) -> Result:
    """Solve from a design, if that fits the problem."""
    bands = None if bands is None else check_bands(problem, bands)
    try:
        start = None if start is None else problem.adopt(getattr(start, "design", start))
    except InputError:
        start = None
    result = solve(problem, solver, start=start, **limits)
    return result if bands is None else with_bands(problem, result, bands)
