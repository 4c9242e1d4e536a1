"""The lanes and transfers: those that tables list, and those that follow from places and rates."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise, product

import numpy as np

from netdesign.files.supply_network.network import Band, Key, Network, Place, Scope
from netdesign.files.supply_network.rates import PARTS, charges
from netdesign.files.supply_network.tiers import (
    BETWEEN,
    DIRECT,
    RANK,
    SOURCES,
    TRANSFER,
    Leg,
    meant_by,
    plural,
)
from netdesign.models.arrays import Floats
from netdesign.models.errors import InputError
from netdesign.models.geography import arcs

_COSTS = [f"{name}{how}" for name in ("unit_cost", "distance_rate") for how in ("", " by weight")]


def rate_name(leg: Leg) -> str:
    return f"{leg.origin}_to_{leg.destination}_rate".lower().replace(" ", "_").replace("-", "_")


def _named_legs(net: Network) -> Iterator[Leg]:
    """Those that a rate names beyond doubt."""
    tiers = net.tiers()
    between = [tier for tier in tiers if tier in BETWEEN]
    for scope in (scope for scope in net.rates if scope.part != "least_charge"):
        leg = Leg(*(end.tier if isinstance(end, Place) else end for end in scope[1:3]))
        sure = not {"", "source", "site"} & set(leg) or (leg == TRANSFER and len(between) == 1)
        if sure or leg == DIRECT:
            yield from (Leg(*ends) for ends in product(*(meant_by(word, tiers) for word in leg)))


def _doubt(first: str, second: str, last: str) -> InputError:
    return InputError(
        f"the {plural(first)} could supply the {plural(second)}, or both could ship to the {plural(last)}. "
        "Give freight for each leg that there is, as a table or as a rate: --set "
        f"{rate_name(Leg(first, second))}=N for the first, and --set {rate_name(Leg(first, last))}=N for the "
        "second"
    )


def _further_legs(net: Network, known: set[Leg]) -> Iterator[Leg]:
    """From each tier to the next, where one of them would otherwise have no way in or out."""
    levels = [list(own) for _, own in groupby(net.tiers(), RANK.__getitem__)]
    sending, receiving = ({leg[side] for leg in known} for side in (0, 1))
    for k, (earlier, later) in enumerate(pairwise(levels)):
        if len(later) > 1 and not set(later) & (sending | receiving):
            raise _doubt(later[0], later[1], levels[min(k + 2, len(levels) - 1)][0])
        for leg in (Leg(*ends) for ends in product(earlier, later)):
            may_supply = leg.destination in (*SOURCES, "port")
            if may_supply and leg.origin not in sending and leg.destination not in receiving:
                raise _doubt(*leg, levels[min(k + 2, len(levels) - 1)][0])
            if leg.origin not in sending or not (may_supply or leg.destination in receiving):
                yield leg


def _measured(net: Network, origins: Sequence[Place], ends: Sequence[Place]) -> Floats:
    """NaN where a place has no coordinates."""
    folder, on_globe = net.folder, any("latitude" in place.position for place in net.places)
    axes = ("latitude", "longitude") if on_globe else ("x", "y")
    position = np.array([[place.position.get(axis, math.nan) for axis in axes] for place in net.places])
    index = {place: k for k, place in enumerate(net.places)}
    first, second = (position[[index[place] for place in own]] for own in (origins, ends))
    if np.isnan(first + second).all():
        return np.full(len(origins), np.nan)
    circuity = folder.circuity() or folder.setting("circuity", 1.0)
    if not on_globe:
        return np.asarray(circuity * np.hypot(*(first - second).T))
    unit = net.reading.units.setdefault("distance", ("miles", "the great circles"))[0]
    return np.asarray(circuity * arcs(first, second, folder.setting("distance_unit", unit)))


def _unplaced(origin: Place, end: Place) -> InputError:
    place = end if origin.position else origin
    return InputError(
        f"nothing gives the distance from the {origin.tier} {origin.id!r} to the {end.tier} {end.id!r}. Give "
        f"the {plural(place.tier)} the columns lat and lon, a postal code, or a city and its state; or give "
        "a table of distances. If they have addresses, --set country=CODE looks them up"
    )


class _Legs:
    """Turns the facts of freight into those of lanes and transfers."""

    def __init__(self, net: Network) -> None:
        self._net, self._rates, self._freight = net, net.rates, net.facts["freight"]
        settings = net.folder.settings
        self._longest = settings.get("max_distance")
        self._limited = any(settings.get(name) is not None for name in ("max_mean_distance", "max_distance"))
        self._limited |= bool(settings.get("coverage"))

    def settle(self) -> None:
        net, values = self._net, self._freight.values
        listed: dict[Leg, list[Key]] = {}
        for key in self._freight.rows:
            listed.setdefault(Leg(key[0].tier, key[1].tier), []).append(key)
        unpriced = not self._rates and not any(values[name] for name in (*_COSTS, "exact"))
        if unpriced:
            self._rates[Scope("distance_rate", "", "", "")] = [Band(math.inf, 1.0, False)]
            net.reading.warn(
                "no freight rate was given, so a unit costs 1 for each unit of distance. Give one with "
                "--set rate=N, or for each leg with inbound_rate and outbound_rate"
            )
        everywhere = any(RANK[leg.origin] > RANK[leg.destination] for leg in listed) and not any(
            values[name] for name in (*_COSTS, "exact")
        )
        legs = dict.fromkeys([*([] if everywhere else listed), *_named_legs(net)])
        if self._rates or len(values["exact"]) < len(self._freight.rows):
            legs |= dict.fromkeys(_further_legs(net, set(legs)))
        if not self._rates and len(values["exact"]) == len(self._freight.rows):
            self._price(Leg(), list(self._freight.rows))
            return
        tiers = net.tiers()
        for leg in legs:
            every = product(tiers[leg.origin], tiers[leg.destination], [""])
            self._price(leg, listed.get(leg) or [key for key in every if key[0] is not key[1]])
        for scope in (scope for scope in self._rates if scope not in net.charged):
            ends = (end.id if isinstance(end, Place) else plural(end or "place") for end in scope[1:3])
            net.reading.warn(
                f"the {scope.part.replace('_', ' ')} from {' to '.join(ends)} was not used, as there is no "
                "such lane without a cost of its own; leave it out"
            )

    def _column(self, name: str, keys: Sequence[Key]) -> Floats:
        """A row for one product takes what it lacks from the row for all."""
        if not (own := self._freight.values[name]):
            return np.full(len(keys), np.nan)
        exact = self._freight.values["exact"]
        return np.array(
            [own.get(key, math.nan if key in exact else own.get((*key[:2], ""), math.nan)) for key in keys],
            float,
        )

    def _by_product(self, keys: list[Key]) -> list[Key]:
        """With a row for each product, where what the row for all costs depends on that."""
        values, products = self._freight.values, self._net.product_ids()
        varies = any(
            scope.product or any(band.by_weight for band in own) for scope, own in self._rates.items()
        )
        weighed = [own for name, own in values.items() if name.endswith("by weight") and own]
        if not products or not (varies or weighed):
            return keys
        spread = (
            key
            for key in keys
            if not key[2] and key not in values["unit_cost"] and key not in values["exact"]
        )
        return list(dict.fromkeys([*keys, *((*key[:2], each) for key in spread for each in products)]))

    def _costs(self, keys: Sequence[Key], distance: Floats) -> Floats:
        """NaN where nothing gives one, and inf where there is no lane."""
        net, products = self._net, np.array([key[2] for key in keys], object)
        weight = np.array([net.weight(each) for each in products]) if net.facts["products"].rows else 1.0

        def listed(name: str) -> Floats:
            return np.asarray(
                np.fmax(self._column(name, keys), self._column(f"{name} by weight", keys) * weight)
            )

        cost, parts = listed("unit_cost"), {part: listed(part) for part in PARTS}
        own_rate = ~np.isnan(parts["distance_rate"])
        parts["flat_charge"][own_rate], cost[own_rate] = cost[own_rate], np.nan
        for each in dict.fromkeys(products[np.isnan(cost)]) if self._rates else ():
            rows = np.flatnonzero(np.isnan(cost) & (products == each)).tolist()
            origins, ends = ([keys[row][side] for row in rows] for side in (0, 1))
            for part, values in charges(net, origins, ends, distance[rows], each).items():
                parts[part][rows] = np.where(np.isnan(parts[part][rows]), values, parts[part][rows])
        rate, flat = parts["distance_rate"], parts["flat_charge"]
        banded = any(band.end < math.inf for own in self._rates.values() for band in own)
        for row in np.flatnonzero(((rate > 0) | (banded & (flat >= 0))) & np.isnan(distance))[:1]:
            raise _unplaced(*keys[row][:2])
        with np.errstate(invalid="ignore"):
            carried = np.where(np.isinf(rate), np.inf, np.where(rate > 0, rate * distance, 0.0)) + np.fmax(
                flat, 0
            )
        cost = np.where(np.isnan(rate) & np.isnan(flat), cost, carried)
        return np.where(np.isnan(cost), cost, np.fmax(cost, parts["least_charge"]))

    def _price(self, leg: Leg, listed: list[Key]) -> None:
        net, values = self._net, self._freight.values
        keys = self._by_product(listed)
        if not keys:
            return
        exact = np.array([key in values["exact"] for key in keys])
        to_customer = np.array([key[1].tier == "customer" for key in keys])
        distance = self._column("distance", keys)
        given = self._column("unit_cost", keys)
        needed = (self._limited & to_customer & ~np.isinf(given)) | (bool(self._rates) & np.isnan(given))
        wanted = np.isnan(distance) & (~exact | needed)
        if rows := np.flatnonzero(wanted).tolist():
            distance[rows] = _measured(net, *([keys[row][side] for row in rows] for side in (0, 1)))
        cost, capacity = self._costs(keys, distance), [values["capacity"].get(key, math.nan) for key in keys]
        if np.isnan(cost).all() and not exact.any():
            raise InputError(
                f"nothing says what freight costs from the {plural(leg.origin)} to the "
                f"{plural(leg.destination)}. Give a table of it, or a rate for each unit and mile with --set "
                f"{rate_name(leg)}=N, which may be 0"
            )
        kept = exact | np.isfinite(cost)
        if len(keys) > len(listed):
            # The row for all products then only holds the capacity that they share.
            spread = {key[:2] for key in keys[len(listed) :]}
            kept &= [
                bool(key[2]) or key[:2] not in spread or own == own
                for key, own in zip(keys, capacity, strict=True)
            ]
        if self._limited:
            for row in np.flatnonzero(kept & to_customer & np.isnan(distance) & ~exact)[:1]:
                raise _unplaced(*keys[row][:2])
            kept &= ~(to_customer & (distance > (math.inf if self._longest is None else self._longest)))
        if leg not in net.titles:
            net.titles[leg].append("places and rates")
        columns = {"unit_cost": cost.tolist(), "distance": distance.tolist(), "capacity": capacity}
        for table, rows in (("lanes", kept & to_customer), ("transfers", kept & ~to_customer)):
            facts, own = net.facts[table], np.flatnonzero(rows).tolist()
            facts.rows |= dict.fromkeys(keys[row] for row in own)
            for name, cells in columns.items():
                facts.values[name] |= {keys[row]: cells[row] for row in own if cells[row] == cells[row]}


def settle_legs(net: Network) -> None:
    _Legs(net).settle()


def add_docks(net: Network) -> None:
    """A customer that passes goods on, or whose lanes have capacities, receives at a site of its own."""
    lanes, transfers = net.facts["lanes"], net.facts["transfers"]
    limited = [key[1] for key, capacity in lanes.values["capacity"].items() if capacity < math.inf]
    customers = dict.fromkeys([*(key[0] for key in lanes.rows if key[0].tier == "customer"), *limited])
    sites = {own: Place(own.id, "dock", own.name, position=own.position) for own in customers}
    for key in [key for key in lanes.rows if key[0] in sites or key[1] in sites]:
        own = (sites.get(key[0], key[0]), sites.get(key[1], key[1]), key[2])
        (transfers if key[1] in sites else lanes).put(own, **lanes.pop(key))
    lanes.values.pop("capacity")
    for customer, site in sites.items():
        net.places.append(site)
        lanes.put((site, customer, ""), unit_cost=0.0)
    clash = [
        n
        for n in ("single_sourcing", "min_open", "max_open", "coverage", "max_mean_distance")
        if net.folder.settings.get(n)
    ]
    if sites and clash:
        raise InputError(
            f"lanes to {next(iter(sites)).id!r} have a capacity, or lead on from it, so it needs a site of "
            f"its own, which {clash[0]} would count; leave out one of the two"
        )
    if sites:
        net.reading.note(
            f"{len(sites):,} customers pass goods on or have lanes with a capacity, so each has a dock"
        )
