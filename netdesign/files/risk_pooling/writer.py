"""Writing a risk-pooling problem as a folder, in the terms in which it was given."""

from pathlib import Path
from typing import Any

import numpy as np

from netdesign.files.cost_functions import TERMS, place_parameter, write_parameter
from netdesign.files.risk_pooling.reader import FORCED, SWITCHES
from netdesign.files.scenarios import risk_settings
from netdesign.files.writing import check_ids, id_columns, place_columns, write_folder
from netdesign.models.arrays import Bools
from netdesign.models.protocols import Table
from netdesign.models.risk_pooling import RiskPoolingProblem
from netdesign.models.risk_pooling.lane_costs import LaneCosts


def write(problem: RiskPoolingProblem, path: Path) -> None:
    check_ids(*problem.site_ids, *problem.customer_ids, *problem.scenario_ids)
    P, _, n = problem.shape
    scenarios = None if problem.scenario_ids == ("0",) else problem.scenario_ids
    tables: dict[str, Table] = {
        "customers": id_columns(np.ones((P, n)), scenario=scenarios, id=problem.customer_ids)
        | place_columns(problem.customer_coordinates, P)
        | {"demand": problem.mean.ravel().tolist(), "variance": problem.variance.ravel().tolist()},
        "sites": {
            "id": problem.site_ids,
            **place_columns(problem.site_coordinates),
            "fixed_cost": problem.fixed_cost.tolist(),
        }
        | {name: [str(v).lower() for v in mask] for name in FORCED if (mask := getattr(problem, name)).any()},
    }
    if scenarios is not None or problem.probability[0] != 1:
        tables["scenarios"] = {"id": problem.scenario_ids, "probability": problem.probability.tolist()}
    settings: dict[str, Any] = {name: True for name in SWITCHES if getattr(problem, name)}

    functions = {f"{term}_cost": getattr(problem, f"{term}_cost") for term in TERMS}
    if (origin := problem.origin) is None:
        _lanes(problem, problem.lanes, settings, tables)
    elif origin.distance is not None:
        _lanes(problem, LaneCosts.of(origin.distance, problem.shape), settings, tables)
    for name, value in (functions if origin is None else origin.parameters).items():
        write_parameter(problem, name, value, settings, tables)
    _constraints(problem, settings, tables)
    write_folder(path, problem.model, settings | risk_settings(problem), tables, problem.annotations)


def _constraints(problem: RiskPoolingProblem, settings: dict[str, Any], tables: dict[str, Table]) -> None:
    usual = {"single_sourcing": True, "min_open": 0, "max_open": None, "coverage": 0}
    settings |= {name: getattr(problem, name) for name in usual if getattr(problem, name) != usual[name]}
    if np.isfinite(problem.capacity).any():
        place_parameter(problem, "capacity", problem.capacity, settings, tables)
    if ((lost := problem.unserved_cost) != lost[:, :1]).any():
        tables["customers"]["unserved_cost"] = lost.ravel().tolist()
    elif np.isfinite(lost).any():
        place_parameter(problem, "unserved_cost", lost[:, :1], settings, tables)
    if problem.site_groups is not None:
        check_ids(*filter(None, problem.site_groups))
        tables["sites"]["site_groups"] = [group or "" for group in problem.site_groups]
    if problem.group_limits:
        least, most = zip(*problem.group_limits.values(), strict=True)
        tables["groups"] = {"id": list(problem.group_limits), "min_open": least, "max_open": most}
    if problem.covers is not None and "coverage_distance" not in settings:
        listed = _with_a_row(problem.covers)
        tables["covers"] = id_columns(listed, site=problem.site_ids, customer=problem.customer_ids)
        tables["covers"]["covers"] = [str(mark).lower() for mark in problem.covers[listed]]


def _with_a_row(marks: Bools) -> Bools:
    """The entries to list. A table needs a row, even when none is marked."""
    listed = marks.copy()
    listed.flat[0] |= not listed.any()
    return listed


def _lanes(
    problem: RiskPoolingProblem, given: LaneCosts, settings: dict[str, Any], tables: dict[str, Table]
) -> None:
    """`given` are distances or costs. Beside costs go the distances, or the rule that gives them."""
    lanes, distances = given.listed(), problem.distances
    if not len(lanes[0]):
        lanes = (np.zeros(1, np.int64),) * 3
    ids = {"scenario": problem.scenario_ids, "site": problem.site_ids, "customer": problem.customer_ids}
    keys: Table = {
        name: np.array(names, object)[own].tolist()
        for (name, names), own in zip(ids.items(), lanes, strict=True)
        if name != "scenario" or given.distinct_scenarios > 1
    }
    unit, circuity = distances.unit, distances.circuity
    lengths = f"distance ({unit})" if unit and distances.listed else "distance"
    as_costs = problem.origin is None or not distances.priced
    tables["lanes"] = keys | {"unit_cost" if as_costs else lengths: given.at(*lanes).tolist()}
    settings["unlisted_lanes"] = "forbidden"
    if as_costs and distances.listed:
        tables["lanes"][lengths] = distances.at(problem.shape, *lanes).tolist()
    elif as_costs and problem.site_coordinates is not None and problem.customer_coordinates is not None:
        settings |= ({"distance_unit": unit} if unit != "miles" else {}) | (
            {"circuity": circuity} if circuity != 1 else {}
        )
