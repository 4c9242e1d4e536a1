"""The network that was understood, tier by tier, for `check`."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

from netdesign.files.supply_network.network import Network, Place
from netdesign.files.supply_network.tiers import plural

MOST_NAMED = 4


def _some(names: Iterable[str]) -> str:
    own = list(dict.fromkeys(names))
    return ", ".join(own[:MOST_NAMED]) + ", ..." * (len(own) > MOST_NAMED)


def _span(values: Iterable[float]) -> str:
    own = [value for value in values if value == value]
    return " to ".join(
        dict.fromkeys(f"{end:,.6g}" if end < 1e6 else f"{end:,.0f}" for end in (min(own), max(own)))
    )


def _by_product(verb: str, amounts: dict[str, float]) -> str:
    said = (
        ("any amount" if amount == math.inf else f"{amount:,.10g}") + f" of {product}" * bool(product)
        for product, amount in amounts.items()
    )
    return f"  {verb} {_some(said)}"


def _terms(net: Network, places: list[Place]) -> Iterator[str]:
    """What a tier makes or wants, and its costs and limits."""
    facts, own = net.facts, set(places)
    made: dict[str, float] = defaultdict(float)
    for key in (key for key in facts["supply"].rows if key[0] in own):
        limit = facts["sites"].values["capacity"].get(key[:1], math.inf) / (net.weight(key[1]) or 1)
        made[key[1]] += min(facts["supply"].values["capacity"].get(key, math.inf), limit)
    if made:
        yield _by_product("supply", made)
    wanted: dict[tuple[str, ...], dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for key, mean in facts["demand"].values["mean"].items() if places[0].tier == "customer" else ():
        wanted[key[2:]][key[1]] += mean
    for when, amounts in list(wanted.items())[:MOST_NAMED]:
        yield _by_product("demand", amounts) + f" in {' '.join(filter(None, when))}" * any(when)
    for table, whose in (("sites", ""), ("supply", "product"), ("handling", "product"), ("sizes", "size")):
        for name in ("fixed_cost", "unit_cost", "capacity", "min_throughput"):
            values = facts[table].values[name].items()
            if given := [value for key, value in values if key[0] in own and value is not None]:
                yield f"  {name} {_span(given)}" + f", by {whose}" * bool(whose)


def outline(net: Network) -> list[str]:
    ids, lines = net.ids(), []
    pairs = dict.fromkeys(key[:2] for table in ("transfers", "lanes") for key in net.facts[table].rows)
    counts, costs = Counter((origin.tier, end.tier) for origin, end in pairs), defaultdict(list)
    for table in ("transfers", "lanes"):
        for key, cost in net.facts[table].values["unit_cost"].items():
            costs[key[0].tier, key[1].tier].append(cost)
    for tier, places in net.tiers().items():
        lines.append(
            f"{len(places):,} {plural(tier) if places[1:] else tier}: {_some(ids[p] for p in places)}"
        )
        lines += _terms(net, places)
        for leg, count in ((leg, count) for leg, count in counts.items() if leg[0] == tier):
            source = f", from {' and '.join(net.titles[leg])}" * bool(net.titles[leg])
            cost = _span(costs[leg] or [0.0])
            lines.append(f"  -> {plural(leg[1])}: {count:,} lane{'s' * (count > 1)} at {cost} a unit{source}")
    return lines
