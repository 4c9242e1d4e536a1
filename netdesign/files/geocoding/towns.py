"""Finding a town by its name, within any state and country that are given."""

from collections.abc import Iterable
from difflib import get_close_matches

import numpy as np

from netdesign.files.geocoding.addresses import Address, Match, Miss
from netdesign.files.geocoding.gazetteer import LARGE, SMALL, Town, Towns, middle, towns, zip_codes
from netdesign.files.geocoding.names import country_code, fold, regions_in, regions_named
from netdesign.models.geography import great_circle

DOMINANCE = 10
"""Of several towns of one name, one is meant if it has this many times the people of any other."""

SAME_PLACE = 12.0
"""Miles. Namesakes this near are a town and its district, or one town listed twice."""

UNKNOWN = "no town of that name is known"

Regions = frozenset[tuple[str, str]] | None


def miles(first: Town, second: Town) -> float:
    return float(great_circle(np.array([[first.lat, first.lon]]), np.array([[second.lat, second.lon]]))[0, 0])


def _indexes(least: int, country: str, regions: Regions) -> list[Towns]:
    return [towns(least, own) for own in ({own for own, _ in regions} if regions else [country])]


def namesakes(name: str, least: int, country: str, regions: Regions) -> list[Town]:
    """The largest first. One that only also goes by the name, as Köln by Cologne, must be far larger."""

    def within(listed: Iterable[Town]) -> list[Town]:
        return [town for town in listed if regions is None or (town.country, town.region) in regions]

    indexes = _indexes(least, country, regions)
    found = within(town for index in indexes for town in index.by_name.get(fold(name), []))
    bar = DOMINANCE * max((town.people for town in found), default=0)
    if not found or (regions is None and bar < DOMINANCE**2 * LARGE):
        # The world's small towns have a million other names.
        indexes = indexes if country or regions else [towns(LARGE)]
        found += within(town for index in indexes for town in index.also_called(name) if town.people >= bar)
    found = sorted(set(found), key=lambda town: (-town.people, town))
    return found[:1] + [town for town in found[1:] if miles(town, found[0]) > SAME_PLACE]


def _in_us_state(name: str, state: str) -> Match | None:
    """The post gives a name to one town in a state."""
    if large := [town for town in towns(LARGE, "US").by_name.get(fold(name), []) if town.region == state]:
        return Match(max(large, key=lambda town: town.people))
    codes = zip_codes().by_town.get((fold(name), state))
    return Match(middle(codes), source="zipcodes") if codes else None


def _unknown(city: str, country: str, regions: Regions, where: str) -> Miss:
    names = {
        town.name
        for index in _indexes(SMALL if country or regions else LARGE, country, regions)
        for town, _ in index.listed
        if town.name[0] == city[0].upper() and (regions is None or (town.country, town.region) in regions)
    }
    hint = "".join(f" (is it {name}?)" for name in get_close_matches(city.title(), sorted(names), 1, 0.8))
    return Miss("city", f"{UNKNOWN}{f' in {where}' * bool(where)}{hint}")


def is_unknown(result: Match | Miss) -> bool:
    """Whether no town was found, rather than several."""
    return isinstance(result, Miss) and result.reason.startswith(UNKNOWN)


def _search(city: str, country: str, regions: Regions, where: str) -> Match | Miss:
    found = namesakes(city, LARGE, country, regions)
    # No town that the short list lacks could rival one this large.
    if not found or found[0].people < DOMINANCE * LARGE:
        found = namesakes(city, SMALL, country, regions)
    if not found:
        return _unknown(city, country, regions, where)
    first, *others = found
    if rivals := [town for town in others if DOMINANCE * town.people >= first.people]:
        listed = " or ".join(
            f"{t.label}{f' {t.country}' * (t.country != 'US')} ({t.lat:.1f}, {t.lon:.1f})"
            for t in [first, *rivals[:3]]
        )
        lacking = "a postal code" if regions else "its state" if country else "its state or country"
        return Miss("city", f"that could be {listed}{' or others' * (len(rivals) > 3)}; add {lacking}")
    renamed = "by another name of the town" * (fold(first.name) != fold(city))
    unsure = others or (regions is None and not country)
    return Match(first, loosely="as the largest town of its name" if unsure else renamed)


def find_town(address: Address) -> Match | Miss:
    """`address.country` is two letters, or empty."""
    _, city, state, country = address
    if not state:
        return _search(city, country, None, country)
    for region in regions_in("US", state) if country in ("", "US") else ():
        if found := _in_us_state(city, region):
            return found
    regions = frozenset(region for region in regions_named(state) if country in ("", region[0]))
    as_country = None if country else country_code(state)
    if regions:
        result = _search(city, "", regions, state)
        if not as_country or not is_unknown(result):
            return result
        return abroad if isinstance(abroad := _search(city, as_country, None, state), Match) else result
    if as_country:
        return _search(city, as_country, None, state)
    if country in ("", "US"):
        return Miss("state", f"no state or province of that name is known{' in US' * bool(country)}")
    # Counties and districts are written here too, and not all are listed.
    result = _search(city, country, None, country)
    return (
        result._replace(loosely="without its state, which is unknown")
        if isinstance(result, Match)
        else result
    )
