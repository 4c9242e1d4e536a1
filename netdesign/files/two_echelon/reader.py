"""Reading a two-echelon problem from a folder."""

from typing import Any

import numpy as np

from netdesign.files.folder import Folder
from netdesign.files.tables.sheet import Sheet, index_of
from netdesign.files.two_echelon.tables import DEFAULTS, VARYING, Tables
from netdesign.models.arrays import Floats
from netdesign.models.errors import InputError, unknown
from netdesign.models.two_echelon import Freight, TwoEchelonProblem
from netdesign.models.two_echelon.freight import PLANE
from netdesign.models.two_echelon.problem import PENALTIES

LIMITS = ("weeks", "min_regional", "max_regional")
MARKS = {"forced_open": "V", "forced_closed": "V", "central_only": "K"}
FREIGHT = {f"freight_{name}": name for name in ("rate", "exponent", "base")}
BY_DISTANCE = ("weight", "dispatch_time", "transfer_load", "speed", "distance_unit", "circuity", *FREIGHT)
LANES = {"deliveries": ("delivery", "location", "customer"), "transfers": ("transfer", "from", "to")}
"""By table: what its arrays are called, and the columns of a lane's ends."""


def read(folder: Folder) -> TwoEchelonProblem:
    folder.check_names((*VARYING, *LIMITS, *MARKS, *BY_DISTANCE, "penalty_per", "open_count"))
    folder.fix_count(*LIMITS[1:])
    folder.reading.count_in(period="week", cost_period="year")
    tables = Tables(folder)
    named, (places, planar) = _model(tables), tables.coordinates()
    given = {name: sheet for name in LANES if (sheet := folder.optional(name)) is not None}
    for name, sheet in given.items():
        named |= _lanes(tables, sheet, *LANES[name])
    if len(given) == len(LANES):
        folder.refuse_unused(BY_DISTANCE, "deliveries.csv and transfers.csv give the lanes")
        with folder.blamed():
            problem = TwoEchelonProblem(**named, coordinates=places and np.vstack(places), planar=planar)
    elif places is None:
        raise InputError(
            f"{folder.name}: locations.csv and customers.csv both need lat and lon, or x and y, "
            "unless deliveries.csv and transfers.csv give the lanes"
        )
    else:
        named |= _by_distance(tables, planar) | {
            "location_coordinates": places[0],
            "customer_coordinates": places[1],
        }
        with folder.blamed():
            problem = TwoEchelonProblem.from_coordinates(**named)
    return problem


def _model(tables: Tables) -> dict[str, Any]:
    """Every argument but those of the lanes."""
    folder, (sources, central, _), ids = tables.folder, tables.counts, tables.ids
    if (rule := folder.setting("penalty_per", "product")) not in PENALTIES:
        raise folder.fault("penalty_per", unknown("penalty_per", rule, PENALTIES))
    products = tables.sheets["K"]
    makers = index_of(ids["V"][:sources], products.cells("source"))
    lacking = np.flatnonzero(makers < 0)
    rules = [
        f"product {ids['K'][row]!r} has no source; name a location of the kind source" for row in lacking
    ]
    products.refuse(makers < 0, "source", rules)
    factor = folder.demand_factor()
    mean = factor * tables.spread("KD", tables.sheets["KD"].numbers("mean"), 0.0)
    named: dict[str, Any] = {"n_sources": sources, "n_central": central, "mean": mean, "penalty_per": rule}
    for name, axes in VARYING.items():
        if name.startswith("lead_time") and rule == "customer":
            named[name] = tables.parameter(name, "D", mean.any(axis=0))
        elif name == "variance" and name not in tables.sheets["KD"] and tables.sheets["KD"].holds("std"):
            named[name] = tables.spread("KD", tables.sheets["KD"].numbers("std", high=1e50) ** 2, 0.0)
        elif name == "variance" and name not in folder.settings and name not in tables.sheets["KD"]:
            named[name] = np.zeros_like(mean)
            folder.defaults[name] = "none"
            folder.reading.note("no variance of demand was given, so no safety stock is counted")
        elif name not in BY_DISTANCE:
            centres = np.arange(len(ids["V"])) >= sources
            named[name] = tables.parameter(
                name, axes, mean > 0 if axes == "KD" else centres if axes == "V" else True
            )
    named["variance"] = factor**2 * named["variance"]
    return (
        named
        | folder.scalars(TwoEchelonProblem, "weeks")
        | {name: folder.number(name) for name in LIMITS[1:] if name in folder.settings}
        | {name: tables.marked(name, axis) for name, axis in MARKS.items()}
        | {"source": makers.clip(min=0)}
        | {"product_ids": ids["K"], "location_ids": ids["V"], "customer_ids": ids["D"]}
    )


def _by_distance(tables: Tables, planar: bool) -> dict[str, Any]:
    folder = tables.folder
    if planar:
        folder.refuse_unused(["distance_unit"], "the coordinates are x and y")
    else:
        folder.setting("distance_unit", DEFAULTS["distance_unit"])
        folder.distance_unit()
    for name, meaning in (
        ("speed", "distance a week"),
        ("transfer_load", "the weight of a shipment to a centre"),
    ):
        if folder.number(name) is None:
            raise folder.fault(name, f"lanes from coordinates need {name}: {meaning}")
    for name in FREIGHT:
        folder.number(name)
    # Distance counts only through the freight rate and the speed.
    circuity = folder.circuity() or 1
    freight = {own: folder.setting(name, getattr(Freight, own)) for name, own in FREIGHT.items()}
    return {
        "weight": tables.parameter("weight", "K"),
        "dispatch_time": tables.parameter("dispatch_time", "V"),
        "freight": Freight(**freight | {"rate": circuity * freight["rate"]}),
        "distance_unit": PLANE if planar else folder.settings.get("distance_unit", DEFAULTS["distance_unit"]),
        "speed": folder.settings["speed"] / circuity,
        "transfer_load": folder.settings["transfer_load"],
    }


def _lanes(tables: Tables, sheet: Sheet, kind: str, origin: str, destination: str) -> dict[str, Floats]:
    """A table's costs and times. A lane with no row is forbidden, and one with no product holds for all."""
    ids, ends = tables.ids, "D" if destination == "customer" else "V"
    axes = {"product": ("product", ids["K"])} if "product" in sheet else {}
    axes |= {"origin": (origin, ids["V"]), "destination": (destination, ids[ends])}
    places, shape = sheet.grid(axes, complete=False)
    costs, times = np.full(shape, np.inf), np.zeros(shape[-2:])
    # A delivery's cost is for a year's demand, and a transfer's for one unit.
    factor = tables.folder.demand_factor() if kind == "delivery" else 1.0
    costs.flat[places] = factor * sheet.numbers("cost", infinite=True)
    given, lane = sheet.numbers("time", infinite=True), places % times.size
    times.flat[lane[::-1]] = given[::-1]
    sheet.refuse(times.flat[lane] != given, "time", "an earlier row gives this lane another time")
    return {f"{kind}_cost": costs, f"{kind}_time": times}
