"""What the interactive map shows of each family's design."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from netdesign.families import family_of, load
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.protocols import Table
from netdesign.models.result import Result
from netdesign.models.risk_pooling.design import UNSERVED, Links
from netdesign.models.risk_pooling.service import known_distances


@dataclass(frozen=True)
class Scene:
    """J sites and I customers, in P cases: scenarios, or products.

    Attributes
    ----------
    names, kinds, coordinates
        Of the sites and then the customers. Coordinates are latitude and longitude, or x and y if `planar`.
    open : (J,)
    links
        Each site's share of each customer's demand in each case.
    demand : (P, I)
    weights : (P,)
        Of each case in the view of them all.
    distance
        Of each link.
    capacity : (P, J)
    trunks
        Lanes drawn in grey: (origin, destination, flow) by position among the places.
    ranking : (P,)
        Where the page has no room for every case, the highest stay. `ranked` says what they are.
    """

    names: Sequence[str]
    kinds: Sequence[str]
    coordinates: Floats
    open: Bools
    links: Links
    demand: Floats
    demand_noun: str = "demand"
    weights: Floats = field(default_factory=lambda: np.ones(1))
    cases: Sequence[str] = ()
    case_noun: str = ""
    ranking: Floats | None = None
    ranked: str = "largest"
    distance: Floats | None = None
    unit: str = ""
    capacity: Floats | None = None
    trunks: Sequence[tuple[int, int, float]] = ()
    planar: bool = False


def scene_of(problem: Any, result: Result) -> Scene | None:
    """None without a design, or without coordinates."""
    return None if result.design is None else load(family_of(problem).scene)(problem, result)


def risk_pooling(problem: Any, result: Result) -> Scene | None:
    if problem.site_coordinates is None or problem.customer_coordinates is None:
        return None
    design, (P, J, n) = problem.adopt(result.design), problem.shape
    every = design.links()
    links = Links(*(column[every.site != UNSERVED] for column in every))
    costs = result.details.get("scenario_costs", {}).get("cost", ())
    return Scene(
        (*problem.site_ids, *problem.customer_ids),
        ["site"] * J + ["customer"] * n,
        np.vstack([problem.site_coordinates, problem.customer_coordinates]),
        design.open,
        links,
        problem.mean,
        weights=problem.probability,
        cases=problem.scenario_ids,
        case_noun="scenario",
        ranking=np.array(costs) if len(costs) == P else None,
        ranked="costliest" if len(costs) == P else "largest",
        distance=known_distances(problem, *links[:3]),
        unit=problem.distance_unit,
        capacity=problem.capacity,
    )


def _in_one_case(site: Ints, customer: Ints, share: Floats) -> Links:
    return Links(np.zeros(len(site), np.int64), site, customer, share)


def transport(problem: Any, result: Result) -> Scene | None:
    if problem.coordinates is None:
        return None
    design = problem.adopt(result.design)
    points = np.arange(len(design.assignment))
    return Scene(
        (*problem.depot_ids, *problem.point_ids),
        ["depot"] * len(design.open) + ["ship-to point"] * len(points),
        problem.coordinates,
        design.open,
        _in_one_case(design.assignment, points, np.ones(len(points))),
        problem.orders.daily_mean[None],
        "daily demand",
        distance=problem.depot_miles[design.assignment, points],
        unit="miles",
    )


def _totals(flows: Table, amount: str, ids: Sequence[str]) -> dict[tuple[int, int], float]:
    """The flow from each place to each other, over all products."""
    position, totals = {name: k for k, name in enumerate(ids)}, dict[tuple[int, int], float]()
    for start, end, flow in zip(flows["from"], flows["to"], flows[amount], strict=True):
        lane = position[start], position[end]
        totals[lane] = totals.get(lane, 0.0) + flow
    return totals


def two_echelon(problem: Any, result: Result) -> Scene | None:
    if problem.coordinates is None:
        return None
    found, (product, customer) = problem.evaluate(result.design), problem.demands
    level = (problem.is_central + 2 * problem.is_regional).tolist()
    flows = _totals(found.details()["flows"], "weekly_flow", problem.location_ids)
    return Scene(
        (*problem.location_ids, *problem.customer_ids),
        [("source", "central centre", "regional centre")[k] for k in level] + ["customer"] * problem.shape[2],
        problem.coordinates,
        found.design.open | (np.array(level) == 0),
        Links(product, found.design.supplier[product, customer], customer, np.ones(len(product))),
        problem.mean,
        "weekly demand",
        weights=np.ones(len(problem.mean)),
        cases=problem.product_ids,
        case_noun="product",
        trunks=[(*lane, flow) for lane, flow in flows.items()],
        planar=problem.planar,
    )


def lanes(problem: Any, result: Result) -> Scene | None:
    """A link to a warehouse, or one that carries nothing, is a trunk."""
    if problem.coordinates is None or "flows" not in result.details:
        return None
    sites, consumers = sum(problem.counts[:2]), problem.counts[2]
    totals = _totals(result.details["flows"], "amount", problem.node_ids)
    origin, destination = np.nonzero(problem.adopt(result.design).links)
    flow = np.array(
        [totals.get(lane, 0.0) for lane in zip(origin.tolist(), destination.tolist(), strict=True)]
    )
    last = (destination >= sites) & (flow > 0)
    consumer = destination[last] - sites
    delivered = np.bincount(consumer, flow[last], consumers).astype(np.float64)
    return Scene(
        problem.node_ids,
        np.repeat(("supplier", "warehouse", "consumer"), problem.counts).tolist(),
        problem.coordinates,
        np.isin(np.arange(sites), [origin, destination]),
        _in_one_case(origin[last], consumer, flow[last] / delivered[consumer]),
        delivered[None],
        "delivered",
        trunks=list(zip(*(column[~last].tolist() for column in (origin, destination, flow)), strict=True)),
    )
