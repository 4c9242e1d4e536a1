"""Shu and Sun's cost parameters, and the coefficients of their model (6) that follow from them."""

from collections.abc import Collection, Mapping
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from netdesign.models.arrays import Floats, compact, numbers, position, shaped
from netdesign.models.cost_functions import Sqrt
from netdesign.models.errors import InputError, unknown
from netdesign.models.risk_pooling.lane_costs import LaneCosts

DEFAULTS = {
    "transport_weight": 1.0,
    "inventory_weight": 1.0,
    "holding_cost": 1.0,
    "service_level": 0.975,
    "lead_time": 1.0,
    "order_cost": 0.0,
    "shipment_cost": 0.0,
    "inbound_cost": 0.0,
    "days_per_year": 1.0,
}
PARAMETERS = (*DEFAULTS, "z", "handling_cost")
"""Each may vary by scenario and by site. `z` replaces `service_level`. `handling_cost` is not the paper's."""

FEEDS = {
    "throughput_cost": {"inventory_weight", "holding_cost", "order_cost", "shipment_cost"},
    "variance_cost": {"inventory_weight", "holding_cost", "service_level", "z", "lead_time"},
}
"""The parameters that matter only through each cost function."""


def _unused(functions: Collection[str]) -> set[str]:
    """The parameters that have no effect when these cost functions are given outright."""
    return set().union(*FEEDS.values()).difference(*(FEEDS[name] for name in FEEDS if name not in functions))


def checked(given: Mapping[str, ArrayLike], functions: Collection[str]) -> dict[str, Floats]:
    """Check the names and the values of the parameters that were given beside these cost functions."""
    for name in given:
        if name not in PARAMETERS:
            raise InputError(unknown("parameter", name, PARAMETERS))
        if name in _unused(functions):
            replaced = " and ".join(function for function in FEEDS if name in FEEDS[function])
            raise InputError(f"{name} has no effect with {replaced} given; leave one of them out")
    if "z" in given and "service_level" in given:
        raise InputError("service_level and z say the same thing; give one of them")
    values = {name: numbers(name, value) for name, value in given.items()}
    level = values.get("service_level")
    if level is not None and (wrong := (level < 0.5) | (level >= 1)).any():
        where, index = position("service_level", wrong)
        raise InputError(f"{where} is {level[index]:g}; it must be at least 0.5 and below 1, such as 0.975")
    return values


def left_out(given: Mapping[str, Floats], functions: Collection[str] = ()) -> dict[str, Any]:
    """The defaults that fill in for the parameters not given."""
    named = {"service_level" if name == "z" else name for name in given} | _unused(functions)
    return {name: value for name, value in DEFAULTS.items() if name not in named}


def _unit_cost(distance: LaneCosts, rate: Floats, inbound: Floats, handling: Floats) -> LaneCosts:
    """rate · (distance + inbound) + handling."""
    if not handling.any():
        return distance.priced(rate, inbound)
    if rate.all():
        return distance.priced(rate, inbound + handling / rate)
    return distance.priced(rate, inbound).plus(handling)


def safety_stock_cost(given: Mapping[str, Floats]) -> Floats:
    """The coefficient on the standard deviation of a day's demand."""
    v = left_out(given) | dict(given)
    z = v["z"] if "z" in v else np.vectorize(NormalDist().inv_cdf)(v["service_level"])
    return np.asarray(v["inventory_weight"] * v["holding_cost"] * z * np.sqrt(v["lead_time"]))


def coefficients(given: Mapping[str, Floats], distance: LaneCosts) -> dict[str, Any]:
    """Return `unit_cost`, `throughput_cost` and `variance_cost`."""
    v = {
        name: compact(shaped(name, np.asarray(value), distance.shape[:2], "scenarios, sites"))
        for name, value in (left_out(given) | dict(given)).items()
    }
    beta, holding, days = v["transport_weight"], v["inventory_weight"] * v["holding_cost"], v["days_per_year"]
    return {
        "unit_cost": _unit_cost(distance, days * beta, v["inbound_cost"], days * v.get("handling_cost", 0.0)),
        "throughput_cost": Sqrt(np.sqrt(2 * holding * days * (v["order_cost"] + beta * v["shipment_cost"]))),
        "variance_cost": Sqrt(safety_stock_cost(v)),
    }
