"""Which sites have supply, once the freight shows where goods start."""

import math
from collections import defaultdict
from typing import Any

from netdesign.files.supply_network.network import Network, Place
from netdesign.files.supply_network.tiers import SOURCES, plural


def stated_sources(net: Network) -> set[Place]:
    """Those of which a table says so."""
    own = net.facts["sites"].values
    return {key[0] for rows in (net.facts["supply"].rows, own["supply"], own["supplies"]) for key in rows}


def part_off_plants(net: Network) -> None:
    """Among sites of no named kind, those with supply are the plants."""
    for place in stated_sources(net):
        place.tier = "plant" if place.tier == "site" else place.tier


def _sources(net: Network) -> tuple[set[Place], set[Place]]:
    """The sites where goods start, and the plants that only work what suppliers send."""
    tiers, transfers, stated = net.tiers(), net.facts["transfers"].rows, stated_sources(net)
    fed = {key[1] for key in transfers if key[0].tier == "supplier" and key[1].tier == "plant"}
    working = set(tiers["plant"]) if fed else set[Place]()
    if working:
        net.reading.note("the plants make nothing but from what the suppliers send, a unit for a unit")
    receiving = {key[1] for key in transfers}
    lined = {key[0] for key in net.facts["lines"].rows}
    listed = {key[0].tier for key in net.facts["supply"].rows} | {
        k[0].tier for k in net.facts["sites"].values["supplies"]
    }
    by_product = {key[0].tier for table in ("lines", "supply") for key in net.facts[table].rows if key[1]}
    # Where a tier's plants have their products listed, a capacity alone makes none.
    stated -= {
        p
        for p in stated - lined - {key[0] for key in net.facts["supply"].rows}
        if p.tier in by_product and (p,) not in net.facts["sites"].values["supplies"]
    }
    listed |= by_product
    found = stated | {
        place
        for tier, places in tiers.items()
        if tier in SOURCES or (tier == "port" and not receiving.intersection(places))
        for place in places
        if tier not in listed or place in lined
    }
    if not (found := found - working):
        first = next(iter(tiers))
        found = {place for place in tiers[first] if place not in receiving and first != "customer"}
        net.reading.note(f"no supply was given, so goods start at the {plural(first)} that receive none")
    return found, working


def _merged(rows: dict[str, dict[str, Any]], product: str, values: dict[str, Any]) -> None:
    """Costs add up, and the lower capacity holds."""
    own = rows.setdefault(product, {})
    for name, value in values.items():
        own[name] = min(own.get(name, math.inf), value) if name == "capacity" else own.get(name, 0.0) + value


def settle_supply(net: Network) -> None:
    """Make supply of a source's product lines, and handling of any other site's."""
    sources, working = _sources(net)
    facts, products = net.facts, list(dict.fromkeys(net.products.values()))
    makers = {place for place in sources | working if place.tier in (*SOURCES, "port")}
    lines: dict[tuple[str, Place], dict[str, dict[str, Any]]] = defaultdict(dict)
    moved = [("lines", key) for key in facts["lines"].rows] + [
        ("supply", k) for k in facts["supply"].rows if k[0] in working
    ]
    for table, (place, product) in moved:
        kind = "supply" if place in makers - working else "handling"
        _merged(lines[kind, place], product, facts[table].pop((place, product)))
    for place in (
        place for place in working if lines["handling", place] and "" not in lines["handling", place]
    ):
        lines["handling", place] = {product: {"capacity": 0.0} for product in products} | lines[
            "handling", place
        ]
    own_rows: dict[tuple[str, Place], list[str]] = defaultdict(list)
    for table in ("supply", "handling"):
        for place, product in facts[table].rows:
            own_rows[table, place].append(product)
    sites = facts["sites"]
    sites.values.pop("supplies")
    for place in (place for place in net.places if place.tier != "customer"):
        kind, whole = "supply" if place in sources else "handling", dict[str, float]()
        if (cost := sites.values["each_cost"].pop((place,), None)) is not None:
            whole["unit_cost"] = cost
        if (amount := sites.values["supply"].pop((place,), None)) is not None:
            if len(products) < 2 and place in sources:
                whole["capacity"] = amount
            else:
                sites.put((place,), capacity=min(amount, sites.values["capacity"].get((place,), math.inf)))
        rows = lines[kind, place]
        named = [*own_rows[kind, place], *rows]
        if (place in sources and not named) or (whole and kind == "handling"):
            named.append("")
        for product in dict.fromkeys(named) if whole or place in sources else ():
            _merged(rows, product, whole)
    for (table, place), rows in lines.items():
        for product, values in rows.items():
            before = {
                product: {
                    n: own[place, product]
                    for n, own in facts[table].values.items()
                    if (place, product) in own
                }
            }
            _merged(before, product, values)
            facts[table].put((place, product), **before[product])
