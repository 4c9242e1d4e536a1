"""A result's service within other bands of distance than the default ones."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from netdesign.api import evaluate
from netdesign.families import FAMILIES, family_of
from netdesign.models.errors import InputError
from netdesign.models.result import Result
from netdesign.models.service import checked_bands


def check_bands(problem: Any, bands: Sequence[float]) -> list[float]:
    """The bands in order. Refuses a problem that has no distances to measure."""
    if "distance_bands" not in family_of(problem).results:
        able = " and ".join(model for model, family in FAMILIES.items() if "distance_bands" in family.results)
        raise InputError(f"bands of distance are for {able} problems, not for {problem.model}")
    if not problem.has_distances:
        raise InputError("bands of distance need coordinates, or a table of distances")
    return checked_bands(bands)


def with_bands(problem: Any, result: Result, bands: Sequence[float]) -> Result:
    """The result, with its table `distance_bands` for these distances in place of the default ones."""
    chosen = check_bands(problem, bands)
    table = None if result.design is None else evaluate(problem, result).distance_bands(chosen)
    return result if table is None else replace(result, details=result.details | {"distance_bands": table})
