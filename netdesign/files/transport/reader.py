"""Reading a location-transportation problem from a folder."""

from typing import Any

import numpy as np

from netdesign.files.folder import Folder
from netdesign.files.tables.sheet import Sheet
from netdesign.files.transport.miles import read_circuity, read_miles
from netdesign.files.transport.orders import OF_HISTORY, STATISTICS, grown, read_orders
from netdesign.files.transport.source import Source
from netdesign.models.errors import InputError
from netdesign.models.geography import KM_PER_MILE
from netdesign.models.transport import (
    LocationTransportProblem,
    LtlRates,
    Tariff,
)
from netdesign.models.transport.tariff import LTL_FIELDS, TRUCK_FIELDS

OTHERS = (
    "fixed_cost",
    "unit_value",
    "price",
    "days",
    "max_distance",
    "max_stops",
    "full_trucks",
    "circuity",
    "unlisted_miles",
)
PER_KM = {"rate_per_km": "rate_per_mile", "ltl_per_km": "ltl_per_mile"}


def _in_miles(folder: Folder) -> None:
    """The model counts in miles, so the parameters in km are converted."""
    if folder.distance_unit() == "km":
        folder.reading.plain_distance = "km"
        if (reach := folder.number("max_distance")) is not None:
            folder.settings["max_distance"] = reach / KM_PER_MILE
    for own, name in PER_KM.items():
        if (rate := folder.number(own)) is not None:
            if name in folder.settings and (name in folder.changes or own not in folder.changes):
                raise folder.fault(own, f"{own} and {name} say the same thing; keep one")
            folder.settings[name] = rate * KM_PER_MILE
            folder.changes |= {name: folder.settings[name]} if own in folder.changes else {}


def read(folder: Folder) -> LocationTransportProblem:
    folder.check_names(
        (*OTHERS, *TRUCK_FIELDS, *LTL_FIELDS, *STATISTICS, *OF_HISTORY, *PER_KM, "distance_unit")
    )
    _in_miles(folder)
    folder.reading.count_in(period="day", cost_period="year", distance="miles")
    source = Source(folder)
    depots, points = source.depots, source.points
    named: dict[str, Any] = {
        "fixed_cost": folder.column(depots, "fixed_cost"),
        "unit_value": folder.column(depots, "unit_value"),
        "price": folder.column(points, "price"),
        **folder.scalars(LocationTransportProblem, "days", "max_distance"),
        "orders": grown(read_orders(source), folder.demand_factor()),
        "tariff": _tariff(source),
        "depot_ids": source.ids["depot"],
        "point_ids": source.ids["point"],
        "postal_codes": points.cells("postal_code") if "postal_code" in points else None,
    }
    found = [places for sheet in (depots, points) if (places := sheet.coordinates()) is not None]
    places = np.vstack(found) if len(found) == 2 else None
    if (table := folder.optional("miles")) is not None:
        miles = read_miles(source, table, places)
        with folder.blamed():
            problem = LocationTransportProblem(miles=miles, coordinates=places, **named)
    elif places is None:
        lacking = points if "lat" in depots else depots
        raise InputError(f"{lacking.path} needs the columns lat and lon, unless miles.csv gives the miles")
    else:
        folder.refuse_unused(["unlisted_miles"], "there is no miles.csv")
        with folder.blamed():
            problem = LocationTransportProblem.from_coordinates(
                *found, circuity=read_circuity(source), **named
            )
    return problem


def _tariff(source: Source) -> Tariff:
    folder, trucks, table = (
        source.folder,
        source.folder.optional("trucks"),
        source.folder.optional("ltl_rates"),
    )
    named: dict[str, Any] = folder.scalars(Tariff, "ltl_base", "ltl_per_mile", "max_stops")
    for name in (*TRUCK_FIELDS, "ltl_minimum"):
        by_type = trucks is not None and name in TRUCK_FIELDS
        if trucks and name == "rate_per_mile" and name not in folder.changes and trucks.holds("rate_per_km"):
            named[name] = KM_PER_MILE * folder.column(trucks, "rate_per_km")
        else:
            named[name] = folder.column(trucks, name) if trucks and by_type else folder.number(name)
        if named[name] is None:
            remedy = (
                "set it, to inf if there is no LTL" if name in LTL_FIELDS else "set it, or add trucks.csv"
            )
            raise folder.fault(name, f"the tariff has no {name}; {remedy}")
    if trucks is not None and "capacity" in trucks:
        trucks.refuse(named["capacity"] == 0, "capacity", "it must be above 0")
    rates = None if table is None else _ltl_rates(table)
    with folder.blamed():
        return Tariff(**named, ltl_rates=rates, full_trucks=folder.settings.get("full_trucks", "most"))


def _ltl_rates(sheet: Sheet) -> LtlRates:
    (bands, band), (breaks, weight) = (
        np.unique(sheet.numbers(c), return_inverse=True) for c in ("miles", "load")
    )
    sheet.distinct(band * len(breaks) + weight, "load", "these miles and this load")
    rates = np.full((len(bands), len(breaks)), np.nan)
    rates[band, weight] = sheet.numbers("rate")
    if len(missing := np.argwhere(np.isnan(rates))):
        raise InputError(
            f"{sheet.path} has no row for miles {bands[missing[0, 0]]:g} and load {breaks[missing[0, 1]]:g}"
        )
    try:
        return LtlRates(bands, breaks, rates)
    except InputError as error:
        raise InputError(f"{sheet.path}: {error}") from None
