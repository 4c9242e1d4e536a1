"""The costs of pooled throughput and variance in a folder: a coefficient and an exponent, or a curve."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from netdesign.files.folder import Folder
from netdesign.files.tables.sheet import Sheet
from netdesign.files.writing import id_columns
from netdesign.models.arrays import Floats, Ints
from netdesign.models.cost_functions import Concave, PiecewiseLinear, Power
from netdesign.models.errors import InputError
from netdesign.models.protocols import Table

TERMS = ("throughput", "variance")
COEFFICIENTS = tuple(f"{term}_{part}" for term in TERMS for part in ("cost", "exponent"))


def read_function(
    folder: Folder, term: str, values: dict[str, Any], ids: Mapping[str, Sequence[str]], site_of: Ints
) -> None:
    """Turn a term's coefficient and exponent, or its table of points, into a function in `values`.

    `ids` are the tables' scenarios and sites, and `site_of` which of those each of the problem's sites is.
    """
    name, exponent = f"{term}_cost", values.pop(f"{term}_exponent", None)
    curve = folder.optional(f"{term}_curve")
    if exponent is not None and name not in values:
        raise InputError(f"{folder.name}: {term}_exponent needs {name}, its coefficient")
    if curve is not None and name in values:
        raise InputError(f"{curve.path} and the parameter {name} say the same thing; keep one")
    points = None if curve is None else _points(curve, ids, site_of)
    try:
        if points is not None:
            values[name] = PiecewiseLinear(*points)
        elif name in values:
            values[name] = Power(values[name], 0.5 if exponent is None else exponent)
    except InputError as error:
        raise InputError(f"{folder.name if curve is None else curve.path}: {name}: {error}") from None


def _points(sheet: Sheet, ids: Mapping[str, Sequence[str]], site_of: Ints) -> tuple[Floats, Floats]:
    """A curve's x and y, each (P or 1, J or 1, points)."""
    group, shape = np.zeros(len(sheet), np.int64), []
    for kind in ("scenario", "site"):
        shape.append(len(ids[kind]) if kind in sheet else 1)
        if kind in sheet:
            group = group * shape[-1] + sheet.positions(kind, ids[kind], kind)
    if np.ptp(np.bincount(group, minlength=shape[0] * shape[1])):
        raise InputError(f"{sheet.path}: every site and scenario needs the same number of points")
    x, y = sheet.numbers("x"), sheet.numbers("y")
    order = np.lexsort((x, group)).reshape(*shape, -1)
    order = order[:, site_of] if "site" in sheet else order
    return x[order], y[order]


def write_parameter(
    problem: Any, name: str, value: Any, settings: dict[str, Any], tables: dict[str, Table]
) -> None:
    """A cost function, a word, or numbers that may vary by scenario and site."""
    term, shape = name.removesuffix("_cost"), (len(problem.scenario_ids), len(problem.site_ids))
    if isinstance(value, Concave):
        raise InputError(
            f"{name} is a Python function, which a folder cannot hold; use PiecewiseLinear or pickle"
        )
    if isinstance(value, PiecewiseLinear):
        tables[f"{term}_curve"] = _curve(problem, value)
    elif isinstance(value, str):
        settings[name] = value
    else:
        parts = {name: value}
        if isinstance(value, Power):
            parts = {name: value.k} | (
                {} if (value.exponent == 0.5).all() else {f"{term}_exponent": value.exponent}
            )
        for part, values in parts.items():
            place_parameter(
                problem, part, np.broadcast_to(np.asarray(values, float), shape), settings, tables
            )


def place_parameter(
    problem: Any, name: str, values: Floats, settings: dict[str, Any], tables: dict[str, Table]
) -> None:
    """Put a (P, J) parameter in the smallest table that it varies over."""
    by_scenario, by_site = (values != values[:1]).any(), (values != values[:, :1]).any()
    if by_scenario and by_site:
        keys = id_columns(np.ones(values.shape), scenario=problem.scenario_ids, site=problem.site_ids)
        tables.setdefault("site_scenarios", keys)[name] = values.ravel().tolist()
    elif by_scenario:
        tables["scenarios"][name] = values[:, 0].tolist()
    elif by_site:
        tables["sites"][name] = values[0].tolist()
    else:
        settings[name] = values[0, 0].item()


def _curve(problem: Any, function: PiecewiseLinear) -> Table:
    x, y = (np.array(v, ndmin=3) for v in (function.x, function.y))
    scenarios = problem.scenario_ids if x.shape[0] > 1 else None
    keys = id_columns(
        np.ones(x.shape), scenario=scenarios, site=problem.site_ids if x.shape[1] > 1 else None, point=None
    )
    return keys | {"x": x.ravel().tolist(), "y": y.ravel().tolist()}
