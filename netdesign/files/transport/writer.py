"""Writing a location-transportation problem as a folder."""

from pathlib import Path
from typing import Any

import numpy as np

from netdesign.files.transport.orders import SIZES
from netdesign.files.writing import check_ids, id_columns, place_columns, write_folder
from netdesign.models.geography import KM_PER_MILE
from netdesign.models.protocols import Table
from netdesign.models.transport import Empirical, LocationTransportProblem
from netdesign.models.transport.tariff import LTL_FIELDS, TRUCK_FIELDS


def _miles(problem: LocationTransportProblem) -> Table:
    """Every pair, but only one way where both ways are the same."""
    miles, ids = problem.miles, (*problem.depot_ids, *problem.point_ids)
    listed = np.triu(np.ones(miles.shape, np.bool_)) | (miles != miles.T)
    kinds = np.repeat(("depot", "point"), problem.shape).tolist() if len(set(ids)) < len(ids) else None
    ends = id_columns(listed, **{"from": ids, "to": ids}) | id_columns(listed, from_kind=kinds, to_kind=kinds)
    return ends | {"miles": miles[listed].tolist()}


def write(problem: LocationTransportProblem, path: Path) -> None:
    check_ids(*problem.depot_ids, *problem.point_ids, *filter(None, problem.postal_codes or ()))
    tariff, size = problem.tariff, problem.orders.size
    places = [None] * 2 if problem.coordinates is None else np.split(problem.coordinates, problem.shape[:1])
    tables: dict[str, Table] = {
        "depots": {"id": problem.depot_ids, **place_columns(places[0])}
        | {"fixed_cost": problem.fixed_cost.tolist(), "unit_value": problem.unit_value.tolist()},
        "points": {"id": problem.point_ids, **place_columns(places[1])}
        | ({} if problem.postal_codes is None else {"postal_code": problem.postal_codes})
        | {"price": problem.price.tolist(), "mean_interval": problem.orders.mean_interval.tolist()},
    }
    settings: dict[str, Any] = {
        "days": problem.days,
        "max_distance": np.inf if problem.max_distance is None else problem.max_distance,
        **{name: getattr(tariff, name) for name in (*LTL_FIELDS, "max_stops")},
    }
    if problem.annotations.distance_unit == "km":
        settings |= {"distance_unit": "km", "max_distance": KM_PER_MILE * settings["max_distance"]}
    if tariff.full_trucks != "most":
        settings["full_trucks"] = tariff.full_trucks
    if isinstance(size, Empirical):
        points = [name for name, seen in zip(problem.point_ids, size.sizes, strict=True) for _ in seen]
        tables["orders"] = {"point": points, "amount": np.concatenate(size.sizes).tolist()}
        settings["size_distribution"] = "empirical"
    else:
        tables["points"] |= {f"size_{name}": getattr(size, name).tolist() for name in SIZES[type(size)]}
    if np.ndim(tariff.capacity):
        tables["trucks"] = dict(zip(TRUCK_FIELDS, tariff.trucks.T.tolist(), strict=True))
    else:
        settings |= dict(zip(TRUCK_FIELDS, tariff.trucks[0].tolist(), strict=True))
    if (table := tariff.ltl_rates) is not None:
        columns = (*np.meshgrid(table.miles, table.load, indexing="ij"), table.rate)
        tables["ltl_rates"] = {
            n: c.ravel().tolist() for n, c in zip(("miles", "load", "rate"), columns, strict=True)
        }
    if problem.circuity is None:
        tables["miles"] = _miles(problem)
    else:
        settings["circuity"] = problem.circuity
    write_folder(path, problem.model, settings, tables, problem.annotations)
