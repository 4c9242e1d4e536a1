"""What the interactive map shows of each family's design."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from netdesign.families import family_of, load
from netdesign.models.arrays import Bools, Floats, Ints, matched_ids
from netdesign.models.protocols import Table
from netdesign.models.result import Result
from netdesign.models.risk_pooling.design import UNSERVED, Links
from netdesign.models.risk_pooling.service import known_distances
from netdesign.models.service import lane_totals, mean_distances
from netdesign.models.wording import unit_of
from netdesign.report.cases import ByProduct, ByScenario, Parts, open_positions, rows_by
from netdesign.report.markup import MOST_ROWS

Trunk: TypeAlias = tuple[int, int, float]
"""Its origin and destination, by position among the places, and its flow."""

OTHER_DATA = (
    "The map is drawn from other data than the result was solved with, so its figures may differ from the "
    "tables. Give the options that the solve had."
)


class View(NamedTuple):
    """What a family adds to the view of one case, or of all."""

    noun: str
    """What this case is, where they are of several kinds."""
    shut: list[int]
    """The sites that are closed in it, though open in others."""
    site_figures: dict[str, list[str]]
    """Of each site that is open in any, in words."""
    customer_figures: dict[str, Floats]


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
        Lanes drawn in grey, as wide as their flow. `case_trunks` has those of each case.
    flow_noun
        Where there can be trunks: the word for all that a site ships.
    all_by_flow
        The lines to customers are as wide as their flow too, on the same scale.
    parts
        What takes the place of the page's figures and tables in each case.
    remark
        To stand beneath the map.
    ranking : (P,)
        Where the page has no room for every case, the highest stay. `ranked` says what they are.
    views
        Gives the `View` of a case, or for None that of all.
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
    trunks: Sequence[Trunk] = ()
    planar: bool = False
    case_trunks: Sequence[Sequence[Trunk]] = ()
    flow_noun: str = ""
    all_by_flow: bool = False
    parts: Parts | None = None
    remark: str = ""
    views: Callable[[int | None], View] | None = None


def scene_of(problem: Any, result: Result, most: int = MOST_ROWS) -> Scene | None:
    """None without a design, or without coordinates. A table of one case shows `most` rows."""
    return None if result.design is None else load(family_of(problem).scene)(problem, result, most)


def _names(result: Result, sites: Sequence[str], customers: Sequence[str]) -> list[str]:
    return result.annotations.labels("site", sites) + result.annotations.labels("customer", customers)


def _as_solved(problem: Any, result: Result, links: Links) -> tuple[Floats | None, bool]:
    """The distances of the links in the result's terms, and whether the problem agrees with the result.

    A problem that is read again for a saved result may lack the options that set its unit or its circuity.
    """
    distance, table = known_distances(problem, *links[:3]), result.details.get("site_loads")
    if table is None:
        return distance, True
    (p, j, i, share), sites, J = links, open_positions(problem, result), problem.shape[1]
    flow = problem.probability[p] * problem.mean[p, i] * share
    scenarios = list(result.details["scenario_costs"]["scenario"])
    if scenarios != list(problem.scenario_ids) or not _agree(np.bincount(j, flow, J)[sites], table["demand"]):
        return None, False
    if distance is None or "mean_distance" not in result.service:
        return None, True
    scale = result.service["mean_distance"] / (np.average(distance, weights=flow) or 1)
    means = mean_distances(j, scale * distance, flow, J)
    return (
        (scale * distance, True)
        if _agree([means[k] for k in sites], table["mean_distance"])
        else (None, False)
    )


def _agree(ours: ArrayLike | Sequence[float | None], theirs: Sequence[float | None]) -> bool:
    return np.allclose(np.array(ours, float), np.array(theirs, float), rtol=1e-6, atol=0, equal_nan=True)


def risk_pooling(problem: Any, result: Result, most: int = MOST_ROWS) -> Scene | None:
    if problem.site_coordinates is None or problem.customer_coordinates is None:
        return None
    design, (P, J, n) = problem.adopt(result.design), problem.shape
    every = design.links()
    links = Links(*(column[every.site != UNSERVED] for column in every))
    costs = result.details.get("scenario_costs", {}).get("cost", ())
    distance, agrees = _as_solved(problem, result, links)
    return Scene(
        _names(result, problem.site_ids, problem.customer_ids),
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
        distance=distance,
        unit=unit_of(result.details) or problem.distance_unit,
        capacity=problem.capacity,
        parts=ByScenario(problem, result, links, distance, most) if agrees and len(costs) == P > 1 else None,
        remark="" if agrees else OTHER_DATA,
    )


def _in_one_case(site: Ints, customer: Ints, share: Floats) -> Links:
    return Links(np.zeros(len(site), np.int64), site, customer, share)


def transport(problem: Any, result: Result, most: int = MOST_ROWS) -> Scene | None:
    """Demand and distances are the result's own, so that the map agrees with its table of depots."""
    if problem.coordinates is None:
        return None
    design, flows = problem.adopt(result.design), result.tables_by_id().get("flows")
    points, unit = np.arange(len(design.assignment)), "km" if "km" in (flows or ()) else "miles"
    demand, distance = (
        problem.days * problem.orders.daily_mean,
        problem.depot_miles[design.assignment, points],
    )
    if flows is not None:
        rows = matched_ids("point", tuple(flows["point"]), problem.point_ids)
        demand, distance = (np.array(flows[name], float)[rows] for name in ("demand", unit))
    return Scene(
        _names(result, problem.depot_ids, problem.point_ids),
        ["depot"] * len(design.open) + ["ship-to point"] * len(points),
        problem.coordinates,
        design.open,
        _in_one_case(design.assignment, points, np.ones(len(points))),
        demand[None],
        distance=distance,
        unit=unit,
    )


def two_echelon(problem: Any, result: Result, most: int = MOST_ROWS) -> Scene | None:
    if problem.coordinates is None:
        return None
    found, (product, customer) = problem.evaluate(result.design), problem.demands
    level, details = (problem.is_central + 2 * problem.is_regional).tolist(), found.details()
    by_product = rows_by(details["flows"], "product")

    def trunks(flows: Table) -> list[Trunk]:
        position = {name: k for k, name in enumerate(problem.location_ids)}
        totals = lane_totals(flows, "weekly_flow")
        return [(position[start], position[end], flow) for (start, end), flow in totals.items()]

    return Scene(
        _names(result, problem.location_ids, problem.customer_ids),
        [("source", "central centre", "regional centre")[k] for k in level] + ["customer"] * problem.shape[2],
        problem.coordinates,
        found.design.open | (np.array(level) == 0),
        Links(product, found.design.supplier[product, customer], customer, np.ones(len(product))),
        problem.mean,
        "weekly demand",
        weights=np.ones(len(problem.mean)),
        cases=result.annotations.labels("product", problem.product_ids),
        case_noun="product",
        trunks=trunks(details["flows"]),
        planar=problem.planar,
        case_trunks=[trunks(by_product[name]) for name in problem.product_ids],
        flow_noun="weekly flow",
        parts=ByProduct(problem, replace(result, details=details), most),
    )


def lanes(problem: Any, result: Result, most: int = MOST_ROWS) -> Scene | None:
    """A link to a warehouse, or one that carries nothing, is a trunk."""
    if problem.coordinates is None or "flows" not in result.details:
        return None
    sites, consumers, ids = sum(problem.counts[:2]), problem.counts[2], problem.node_ids
    totals = lane_totals(result.details["flows"], "amount")
    origin, destination = np.nonzero(problem.adopt(result.design).links)
    flow = np.array([totals.get((ids[i], ids[j]), 0.0) for i, j in zip(origin, destination, strict=True)])
    last = (destination >= sites) & (flow > 0)
    consumer = destination[last] - sites
    delivered = np.bincount(consumer, flow[last], consumers).astype(np.float64)
    return Scene(
        result.annotations.labels("node", ids),
        np.repeat(("supplier", "warehouse", "consumer"), problem.counts).tolist(),
        problem.coordinates,
        np.isin(np.arange(sites), [origin, destination]),
        _in_one_case(origin[last], consumer, flow[last] / delivered[consumer]),
        delivered[None],
        "delivered",
        trunks=list(zip(*(column[~last].tolist() for column in (origin, destination, flow)), strict=True)),
        flow_noun="volume shipped",
        all_by_flow=True,
    )
