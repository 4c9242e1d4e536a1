"""What a benchmark file states, and the problem that it becomes under the reader's options."""

import inspect
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from netdesign.models.arrays import Floats, check_flag, check_nonnegative, check_positive, numbers
from netdesign.models.errors import InputError, unknown
from netdesign.models.risk import risk_from
from netdesign.models.risk_pooling import RiskPoolingProblem
from netdesign.models.risk_pooling.constraints import within
from netdesign.models.risk_pooling.data import WHOLE_TOLERANCE
from netdesign.models.risk_pooling.lane_tables import LaneTable

CAPACITIES = ("ignore", "single", "split")
LENGTHS = ("max_distance", "radius", "coverage_distance")
FROM_THE_FILE = ("unit_cost", "mean", "site_ids", "customer_ids")
OPTIONS = (
    "layout",
    "instance",
    "capacities",
    "open_count",
    "demand_factor",
    "strict",
    "risk_level",
    "risk_weight",
    *LENGTHS,
    *(name for name in inspect.signature(RiskPoolingProblem).parameters if name not in FROM_THE_FILE),
)
BY_DEMAND = {"capacity", "unserved_cost", "coverage", "throughput_cost"}
"""The arguments that give the size of a demand a meaning."""


@dataclass(frozen=True)
class Instance:
    costs: Floats | LaneTable
    """(sites, customers), for a customer's whole demand unless `per_unit`."""
    fixed_cost: Floats | None = None
    demand: Floats | None = None
    capacity: Floats | None = None
    """NaN where the file leaves one open."""
    p: int | None = None
    per_unit: bool = False
    distances: bool = False
    """Whether `costs` are lengths."""
    covering: bool = False
    """Whether all that counts is the demand beyond a radius."""
    coordinates: Floats | None = None
    capacitated: bool = True
    """Whether the capacities hold when the user does not say."""


def build(path: Path, instance: Instance, options: dict[str, Any], notes: list[str]) -> RiskPoolingProblem:
    """Ids count from 1. Where the size of a demand means nothing it is 1, and the costs stay as they are."""
    named = {name: value for name, value in options.items() if value is not None}
    factor, count = named.pop("demand_factor", 1.0), named.pop("open_count", "none")
    named |= risk_from(named)
    check_positive("demand_factor", factor)
    check_flag("strict", named.setdefault("strict", False))
    if count != "none":
        if clash := sorted({"min_open", "max_open"} & set(named)):
            raise InputError(f"open_count and {clash[0]} both limit the open sites; keep one")
        named |= {"min_open": count, "max_open": count}
    if factor != 1 and "variance" in named:
        named["variance"] = factor**2 * numbers("variance", named["variance"])
    costs = _within_lengths(instance, named)
    _choose_capacities(path, instance, named, notes)
    if "max_open" not in options and instance.p is not None:
        named.setdefault("max_open", instance.p)
    if instance.fixed_cost is None and not {"fixed_cost", "max_open", "min_open"} & set(named):
        raise InputError("it does not say how many sites open; give max_open, as in --set max_open=10")
    if instance.coordinates is not None:
        named = dict.fromkeys(("site_coordinates", "customer_coordinates"), instance.coordinates) | named
    mean, (m, n) = instance.demand, costs.shape[-2:]
    if mean is not None and not instance.per_unit:
        mean = _positive(path, mean, named.get("capacity"), notes) if BY_DEMAND & set(named) else None
        costs = costs if mean is None else np.asarray(costs) / mean
    problem = RiskPoolingProblem(
        named.pop("fixed_cost", instance.fixed_cost),
        costs,
        factor * (1.0 if mean is None else mean),
        site_ids=range(1, m + 1),
        customer_ids=range(1, n + 1),
        **named,
    )
    return problem.altered(notes=tuple(notes))


def _within_lengths(instance: Instance, named: dict[str, Any]) -> Floats | LaneTable:
    """Turn the options that are lengths into `covers` and forbidden lanes. An array changes in place."""
    lengths, costs = {name: named.pop(name) for name in LENGTHS if name in named}, instance.costs
    for name, length in lengths.items():
        check_nonnegative(name, length)
        if not instance.distances:
            raise InputError(f"cannot set {name}: the file has costs, and no distances")
    for one, other in (("radius", "max_distance"), ("coverage_distance", "covers")):
        if one in lengths and other in lengths | named:
            raise InputError(f"{one} and {other} say the same thing; give one of them")
    if "coverage_distance" in lengths:
        named["covers"] = within(costs, lengths["coverage_distance"])
    radius = lengths.get("max_distance", lengths.get("radius"))
    if isinstance(costs, LaneTable):
        return costs if radius is None else costs.within(radius)
    if radius is not None:
        costs[costs > radius] = np.inf
    if instance.covering:
        if radius is None:
            raise InputError("it does not give the radius; give it in metres, as in --set max_distance=600")
        costs[costs <= radius] = 0.0
        named.setdefault("unserved_cost", 1.0)
    return costs


def _choose_capacities(path: Path, instance: Instance, named: dict[str, Any], notes: list[str]) -> None:
    """Turn `capacities` into the constructor's `capacity` and `single_sourcing`."""
    stated, choice = instance.capacity, named.pop("capacities", None)
    strict = named.pop("strict")
    if choice is not None and (not isinstance(choice, str) or choice not in CAPACITIES):
        raise InputError(f"capacities: {unknown('choice', choice, CAPACITIES)}")
    if choice == "ignore":
        if "capacity" in named:
            raise InputError("capacity would not be used with capacities=ignore; choose single or split")
        return
    if choice is not None and named.setdefault("single_sourcing", choice == "single") != (choice == "single"):
        raise InputError(f"capacities={choice} contradicts single_sourcing={named['single_sourcing']}")
    if stated is None:
        if choice is not None and "capacity" not in named:
            notes.append(f"{path} has no capacities, so the sites are unlimited")
    elif "capacity" in named:
        given = numbers("capacity", named["capacity"], infinite=True)
        if not np.isnan(stated).any():
            notes.append(f"{path}: the capacity that was set replaces those in the file")
        elif given.shape[-1:] in ((), stated.shape):
            named["capacity"] = np.where(np.isnan(stated), given, stated)
    elif choice is None and not instance.capacitated:
        warning = (
            "the capacities were ignored, so the design may exceed a site's capacity; "
            "set capacities=single or capacities=split to keep them, or capacities=ignore"
        )
        if strict:
            raise InputError(f"{warning} (strict is set)")
        notes.append(f"{path}: {warning}")
    elif np.isnan(stated).any():
        raise InputError("it has the word 'capacity' for a number; give one, as in --set capacity=8000")
    else:
        named["capacity"] = stated


def _positive(path: Path, demand: Floats, capacity: Any, notes: list[str]) -> Floats:
    """A cost for each unit needs some demand to carry it. All that is added fits in a capacity's rounding."""
    if not (idle := demand == 0).any():
        return demand
    sizes = np.append(demand, 1.0 if capacity is None else numbers("capacity", capacity, infinite=True))
    trace = 0.1 * WHOLE_TOLERANCE * sizes[(sizes > 0) & (sizes < np.inf)].min(initial=1.0) / idle.sum()
    notes.append(
        f"{path}: customers without demand ({idle.sum():,}, such as {idle.argmax() + 1}) were given "
        f"{trace:.1g} each, so that their costs count"
    )
    return np.where(idle, trace, demand)
