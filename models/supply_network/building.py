"""From the constructor's arguments to all that a supply network holds."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from netdesign.models.annotations import Annotations
from netdesign.models.arrays import Bools, Floats, check_nonnegative, frozen
from netdesign.models.cost_functions import CostLike, linear_rate, site_cost
from netdesign.models.errors import InputError
from netdesign.models.limits import check_coverage, check_probability, checked_group_limits, count_range
from netdesign.models.risk import checked_risk
from netdesign.models.supply_network import graph, network
from netdesign.models.supply_network.arrays import Arrays, Demand
from netdesign.models.supply_network.demand import demand_arrays
from netdesign.models.supply_network.ids import UNNAMED, id_of, in_order
from netdesign.models.supply_network.notes import table_notes
from netdesign.models.supply_network.tables import LAYOUTS, Rows

REQUIRED = ("sites", "supply", "demand", "lanes")
GLOBE, PLANE = ("latitude", "longitude"), ("x", "y")


def attributes(given: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of `SupplyNetworkData`, from the constructor's arguments by name."""
    tables = _tables(given)
    kept = _settings(given, tables)
    sites, customers = tables["sites"].key("id").ids, tables["demand"].key("customer").ids
    listings = (("products", "id"), ("demand", "product"), ("supply", "product"))
    named = (each for table, column in listings for each in tables[table].key(column).ids)
    products = tuple(dict.fromkeys(named)) or (UNNAMED,)
    scenarios, probability = _scenarios(tables["demand"], kept["probability"])
    periods = in_order(tables["demand"].key("period").ids) or (UNNAMED,)

    demand = demand_arrays(tables["demand"], (periods, scenarios, customers, products))
    supplies = np.isin(np.arange(len(sites)), tables["supply"].positions("site", sites, "site"))
    sizes, size_ids = network.size_arrays(tables["site_sizes"], sites)
    groups = tables["sites"].columns.get("group", [None] * len(sites))
    functions, pooling = _pooling(given, demand, len(sites))
    arrays = Arrays(
        sites=network.site_arrays(tables["sites"]),
        supply=network.line_arrays(tables["supply"], sites, products, unlisted=0.0),
        handling=network.line_arrays(tables["handling"], sites, products, unlisted=math.inf),
        sizes=sizes,
        demand=demand,
        lanes=network.lane_arrays(tables["lanes"], sites, customers, products),
        transfers=network.transfer_arrays(tables["transfers"], sites, products),
        counts=network.count_arrays(
            supplies, (kept["min_open"], kept["max_open"]), list(groups), kept["group_limits"]
        ),
        weight=frozen(
            np.append(tables["products"].values("weight"), np.ones(len(products)))[: len(products)]
        ),
        probability=probability,
        discount=frozen((1 + kept["discount_rate"]) ** -np.arange(len(periods), dtype=np.float64)),
        **pooling,
    )
    _refuse_circles(arrays, sites, products)
    found = kept | functions | _places(tables, sites, customers)
    found |= {name: None if given[name] is None else rows.columns for name, rows in tables.items()}
    found |= {"site_ids": sites, "customer_ids": customers, "product_ids": products, "size_ids": size_ids}
    found |= {"scenario_ids": scenarios, "period_ids": periods, "arrays": arrays}
    found |= {"tiers": graph.tiers(supplies, arrays.transfers), "cost_parts": _cost_parts(arrays)}
    notes = tuple(table_notes(tables, found))
    defaults = {"probability": "equal"} if kept["probability"] is None and len(scenarios) > 1 else {}
    return found | {"notes": notes, "table_notes": notes, "defaults": defaults, "annotations": _names(tables)}


def _tables(given: Mapping[str, Any]) -> dict[str, Rows]:
    for name in (name for name in REQUIRED if given[name] is None):
        raise InputError(f"{name} is None; a supply network needs the tables {', '.join(REQUIRED)}")
    tables = {name: Rows(name, given[name]) for name in LAYOUTS}
    for name in (name for name in ("sites", "demand") if not tables[name].count):
        raise InputError(f"{name} has no rows; a supply network needs a site and a customer")
    for rows in tables.values():
        rows.refuse_repeats()
    return tables


def _limit(name: str, given: Any) -> float | None:
    if given is not None:
        check_nonnegative(name, given)
    return None if given is None or given == math.inf else float(given)


def _settings(given: Mapping[str, Any], tables: Mapping[str, Rows]) -> dict[str, Any]:
    """The arguments that are no tables and no functions, as a problem keeps them."""
    sourcing, coverage, rate = given["single_sourcing"], given["coverage"], given["discount_rate"]
    if not isinstance(sourcing, bool | np.bool_) and not (
        isinstance(sourcing, str) and sourcing == "product"
    ):
        raise InputError(f"single_sourcing is {sourcing!r}; it must be true, false or 'product'")
    least, most = count_range("min_open", given["min_open"], "max_open", given["max_open"])
    check_coverage(coverage)
    if coverage and given["coverage_distance"] is None:
        raise InputError("coverage needs coverage_distance, to say which deliveries count")
    if _limit("discount_rate", rate) is None:
        raise InputError(f"discount_rate is {rate}; it must be a share, such as 0.08 for 8% a period")
    limits = {
        name: _limit(name, given[name]) for name in ("budget", "max_mean_distance", "coverage_distance")
    }
    if limits["coverage_distance"] is None and given["coverage_distance"] is not None:
        limits["coverage_distance"] = math.inf
    if coverage or limits["max_mean_distance"] is not None:
        lanes, needs = tables["lanes"], "coverage" if coverage else "max_mean_distance"
        unmeasured = np.isnan(lanes.values("distance")) & np.isfinite(lanes.values("unit_cost"))
        lanes.refuse(unmeasured, f"the lane has no distance, which {needs} needs")
    groups = tables["sites"].key("group").ids
    if isinstance(given["group_limits"], Mapping) and given["group_limits"] and not groups:
        raise InputError("group_limits needs the column 'group' in sites, to say which sites are in each")
    return limits | {
        "single_sourcing": sourcing if isinstance(sourcing, str) else bool(sourcing),
        "min_open": least,
        "max_open": most,
        "group_limits": checked_group_limits(given["group_limits"] or {}, groups),
        "coverage": float(coverage),
        "probability": _probability(given["probability"]),
        "discount_rate": float(rate),
        "risk": checked_risk(given["risk"]),
    }


def _probability(given: Any) -> dict[str, float] | None:
    if given is None:
        return None
    if not hasattr(given, "items"):
        raise InputError(
            f"probability must map each scenario to its probability, not be a {type(given).__name__}"
        )
    chances: dict[str, float] = {}
    for key, chance in given.items():
        check_nonnegative(f"probability[{key!r}]", chance)
        if (name := id_of(key)) is None or name in chances:
            raise InputError(f"probability holds {key!r}; it must name each scenario once")
        chances[name] = float(chance)
    return chances


def _scenarios(demand: Rows, chances: Mapping[str, float] | None) -> tuple[tuple[str, ...], Floats]:
    named, codes = demand.key("scenario")
    if chances is None:
        ids = named or (UNNAMED,)
        return ids, frozen(np.full(len(ids), 1 / len(ids)))
    for k, name in enumerate(named):
        if name not in chances:
            demand.refuse(codes == k, f"probability has no scenario {name!r}")
    check_probability(probability := frozen(np.array(list(chances.values()))))
    return tuple(chances), probability


def _pooling(given: Mapping[str, Any], demand: Demand, sites: int) -> tuple[dict[str, Any], dict[str, Any]]:
    """G and H as a problem keeps them, and as its `Arrays` do."""
    shape = demand.mean.shape[1], sites
    functions: dict[str, CostLike] = {name: given[name] for name in ("throughput_cost", "variance_cost")}
    G, H = (
        site_cost(name, functions[name], np.moveaxis(amounts, 2, -1), shape)
        for name, amounts in zip(functions, (demand.mean, demand.variance), strict=True)
    )
    rate, safety = linear_rate(G, np.ones(1)), linear_rate(H, np.ones(1))
    has_variance_cost = safety is None or bool(safety.any())
    if (rate is None or has_variance_cost) and not given["single_sourcing"]:
        raise InputError(
            f"{'a variance_cost' if has_variance_cost else 'a throughput_cost that is not linear'} needs "
            "single sourcing: what a split demand adds to a site's stock depends on how its orders are "
            "split. Set single_sourcing to True or 'product', or leave that cost out"
        )
    kept = {name: None if functions[name] is None else f for name, f in zip(functions, (G, H), strict=True)}
    return kept, {
        "delivery_rate": np.broadcast_to(0.0 if rate is None else rate, shape),
        "throughput_cost": G if rate is None else None,
        "variance_cost": H if has_variance_cost else None,
    }


def _refuse_circles(arrays: Arrays, sites: Sequence[str], products: Sequence[str]) -> None:
    has_minimum: Bools = arrays.sites.min_throughput > 0
    has_minimum[arrays.sizes.site[arrays.sizes.min_throughput > 0]] = True
    for k, component in graph.circles(arrays.transfers, len(sites)) if has_minimum.any() else ():
        for j in np.flatnonzero(has_minimum & (np.bincount(component)[component] > 1)).tolist():
            others = [
                repr(sites[each]) for each in np.flatnonzero(component == component[j]).tolist() if each != j
            ]
            whose = "has" if arrays.sites.min_throughput[j] > 0 else "has a size with"
            raise InputError(
                f"transfers{f' of {products[k]!r}' * bool(products[k])} form a circle through site "
                f"{sites[j]!r} and {', '.join(others[:5])}{', ...' * (len(others) > 5)}, and {sites[j]!r} "
                f"{whose} a min_throughput, which goods could meet by going round; remove a transfer of "
                "the circle, or the minimum"
            )


def _places(tables: Mapping[str, Rows], sites: Sequence[str], customers: Sequence[str]) -> dict[str, Any]:
    """Coordinates are kept only where every site, or every customer, has them."""
    placed = (("site", tables["sites"], sites), ("customer", tables["customers"], customers))
    used = [
        axes
        for axes in (GLOBE, PLANE)
        if any(not np.isnan(rows.values(axis)).all() for _, rows, _ in placed for axis in axes)
    ]
    if len(used) > 1:
        raise InputError("sites and customers have both latitude and longitude, and x and y; keep one pair")
    found: dict[str, Any] = {"geographic": used != [PLANE]}
    for kind, rows, ids in placed:
        points = network.places(rows, ids, used[0]) if used else None
        found[f"{kind}_coordinates"] = None if points is None or np.isnan(points).any() else points
    return found


def _names(tables: Mapping[str, Rows]) -> Annotations:
    names = {}
    for kind in ("site", "customer", "product"):
        columns = tables[f"{kind}s"].columns
        if known := {
            key: name for key, name in zip(columns["id"], columns.get("name", ()), strict=False) if name
        }:
            names[kind] = known
    return Annotations(names=names)


def _cost_parts(arrays: Arrays) -> tuple[str, ...]:
    sites, supply, handling = arrays.sites, arrays.supply, arrays.handling
    has = {
        "fixed": True,
        "product_lines": supply.fixed_cost.any() or handling.fixed_cost.any(),
        "opening": sites.opening_cost.any(),
        "closing": sites.closing_cost.any(),
        "production": supply.unit_cost.any(),
        "transfers": len(arrays.transfers.origin),
        "handling": sites.unit_cost.any() or arrays.sizes.unit_cost.any() or handling.unit_cost.any(),
        "deliveries": True,
        "working_inventory": arrays.throughput_cost is not None or arrays.delivery_rate.any(),
        "safety_stock": arrays.variance_cost is not None,
        "unserved": np.isfinite(arrays.demand.unserved_cost).any(),
    }
    return tuple(name for name, present in has.items() if present)
