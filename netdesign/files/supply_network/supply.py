"""Which sites have supply, once the freight shows where goods start."""

import math
from collections import defaultdict

from netdesign.files.supply_network.network import Network, Place
from netdesign.files.supply_network.tiers import SOURCES, plural

_MAY_SUPPLY = (*SOURCES, "port")


def _named_in(net: Network, table: str, value: str = "") -> set[Place]:
    """The sites that have a row, or a value."""
    return {key[0] for key in (net.facts[table].values[value] if value else net.facts[table].rows)}


def part_off_plants(net: Network) -> None:
    """Among sites of no named kind, those with supply are the plants."""
    stated = (
        _named_in(net, "supply") | _named_in(net, "sites", "supplies") | _named_in(net, "sites", "supply")
    )
    for place in (place for place in stated if place.tier == "site"):
        place.tier = "plant"


def _sources(net: Network) -> set[Place]:
    """Where a table lists what the plants of a tier make, one that it leaves out makes nothing."""
    tiers, receiving = net.tiers(), {key[1] for key in net.facts["transfers"].rows}
    starts = {
        tier for tier in _MAY_SUPPLY if tier in SOURCES or not receiving.intersection(tiers.get(tier, ()))
    }
    found = _named_in(net, "supply") | _named_in(net, "sites", "supplies")
    found |= {place for place in _named_in(net, "lines") if place.tier in starts}
    listed = {place.tier for place in found}
    found |= {place for place in net.places if place.tier in starts - listed}
    found |= {place for place in _named_in(net, "sites", "supply") if place.tier not in listed}
    if not found:
        first = next(iter(tiers))
        net.reading.note(f"no supply was given, so goods start at the {plural(first)} that receive none")
        return set(tiers[first]) - receiving
    return found


def _merge(net: Network, table: str, place: Place, product: str, values: dict[str, float]) -> None:
    """Costs add up, and the lower capacity holds."""
    facts, key = net.facts[table], (place, product)
    facts.put(key)
    for name, value in values.items():
        own = facts.values[name]
        own[key] = min(own.get(key, math.inf), value) if name == "capacity" else own.get(key, 0.0) + value


def _working_plants(net: Network) -> set[Place]:
    """Those that only work what suppliers send. What they can make limits what goes out of them."""
    if not any(key[0].tier == "supplier" and key[1].tier == "plant" for key in net.facts["transfers"].rows):
        return set()
    net.reading.note("the plants make nothing but from what the suppliers send, a unit for a unit")
    plants, made = set(net.tiers()["plant"]), defaultdict(set)
    for table in ("supply", "lines"):
        for place, product in [key for key in net.facts[table].rows if key[0] in plants]:
            _merge(net, "handling", place, product, net.facts[table].pop((place, product)))
            made[place].add(product)
    for place, product in ((place, product) for place in made for product in net.product_ids()):
        if not made[place] & {product, ""}:
            _merge(net, "handling", place, product, {"capacity": 0.0})
    return plants


def settle_supply(net: Network) -> None:
    """Make supply of a plant's product lines, and handling of any other site's.

    What holds for all of a site's products goes into each of its rows, or for a limit on their sum, its own.
    """
    sources, sites = _sources(net), net.facts["sites"]
    sources -= _working_plants(net)
    for place, product in list(net.facts["lines"].rows):
        table = "supply" if place in sources and place.tier in _MAY_SUPPLY else "handling"
        _merge(net, table, place, product, net.facts["lines"].pop((place, product)))
    products = defaultdict(list)
    for table in ("supply", "handling"):
        for place, product in net.facts[table].rows:
            products[table, place].append(product)
    sites.values.pop("supplies")
    for place in (place for place in net.places if place.tier != "customer"):
        table, each = "supply" if place in sources else "handling", dict[str, float]()
        if (cost := sites.values["each_cost"].pop((place,), None)) is not None:
            each["unit_cost"] = cost
        amount = sites.values["supply"].pop((place,), None)
        if amount is not None and place in sources and len(net.product_ids()) < 2:
            each["capacity"] = amount
        elif amount is not None:
            sites.put((place,), capacity=min(amount, sites.values["capacity"].get((place,), math.inf)))
        rows = (
            products[table, place] or [""] if place in sources else [*products[table, place], ""] * bool(each)
        )
        for product in dict.fromkeys(rows):
            _merge(net, table, place, product, each)
