"""Checking a place that a postal code gave: against the row's town, or else the codes next to it."""

from bisect import bisect
from functools import cache

import numpy as np

from netdesign.files.geocoding.addresses import Address, Match
from netdesign.files.geocoding.gazetteer import LARGE, SMALL, Town, zip_codes
from netdesign.files.geocoding.names import fold, regions_in
from netdesign.files.geocoding.postal import AREA, NEAR, NEIGHBOURS, SECOND_LIST
from netdesign.files.geocoding.postal_areas import Area, areas
from netdesign.files.geocoding.towns import find_town, miles, namesakes
from netdesign.models.arrays import Floats
from netdesign.models.geography import great_circle

FAR = 50.0
"""Miles. The suburbs of the largest cities lie nearer than this to their middle."""

VAGUE = 100.0
"""Miles by which a code alone may miss its place before that is a warning."""

ZIP_AREA = 200.0
"""Miles from the middle of a three-digit area, within which its towns lie."""


@cache
def _in_order(country: str) -> tuple[list[str], Floats]:
    return list(areas(country)), np.array([area.middle[3:5] for area in areas(country).values()])


def _vagueness(match: Match) -> str:
    """Why a code alone may be far off. Lists place some at a namesake of their village."""
    if match.area and match.area.reach > VAGUE:
        return f"{match.code} may be anywhere within {match.area.reach:,.0f} miles of where it was placed"
    codes, places = _in_order(match.town.country)
    at = bisect(codes, match.code)
    around = range(max(at - NEIGHBOURS, 0), min(at + NEIGHBOURS, len(codes)))
    others = places[[k for k in around if codes[k] != match.code and codes[k][:2] == match.code[:2]]]
    if len(others) < NEIGHBOURS:
        return ""
    away = great_circle(np.array([match.town[3:5]]), others).min()
    if away > VAGUE and np.median(great_circle(np.median(others, axis=0)[None], others)) < NEAR:
        return f"{match.code} is listed at {match.town.name}, {away:,.0f} miles from the codes next to it"
    return ""


def _towns_named(address: Address, place: Town) -> list[Town]:
    """Those that the row's town may be, the nearest first. Small ones are loaded only if that is needed."""
    if place.country == "US":
        states = {place.region, *regions_in("US", address.state)}
        found = [
            town for state in states for town in zip_codes().by_town.get((fold(address.city), state), ())
        ]
        found = found or namesakes(address.city, LARGE, "US", None) * (not address.state)
    else:
        found = namesakes(address.city, LARGE, place.country, None)
        if all(miles(town, place) > FAR for town in found):
            found += namesakes(address.city, SMALL, place.country, None)
    return sorted(found, key=lambda town: miles(town, place))


def _overruled(address: Address, match: Match, away: float) -> Match:
    """A large town prevails. A small one may be a namesake of a village that is not listed."""
    apart = f"{match.code} is {match.town.label}, {away:,.0f} miles from {address.city}"
    town = find_town(address._replace(country=match.town.country))
    if isinstance(town, Match) and town.town.people >= LARGE:
        return spelt_as(address, town._replace(doubt=f"{apart}, so the town placed it"))
    return match._replace(doubt=f"{apart}; the code placed it")


def spelt_as(address: Address, match: Match) -> Match:
    """With the row's own name for its town, unless only its capitals differ."""
    return (
        match if address.city.casefold() == match.town.name.casefold() else match._replace(spelt=address.city)
    )


def confirmed(address: Address, match: Match) -> Match:
    """The match with any doubt about it, or the row's town in its place."""
    if not match.code:
        return spelt_as(address, match)
    vague = "" if match.town.country == "US" else _vagueness(match)
    _, reach, villages = match.area or Area(match.town, 0.0)
    # The second list gives some of its towns the wrong coordinates.
    sure = not (vague or match.doubt or match.source == SECOND_LIST)
    name = fold(address.city)
    unchecked = not name or name in villages.split() or (sure and name == fold(match.town.name))
    if unchecked or not (found := _towns_named(address, match.town)):
        return spelt_as(address, match._replace(doubt=f"{vague}; give its lat and lon") if vague else match)
    if (away := miles(found[0], match.town)) <= FAR + ZIP_AREA * (match.loosely == AREA):
        return spelt_as(address, match)
    if away <= FAR + reach:
        return spelt_as(address, match._replace(town=found[0], loosely="at the town of its postal code"))
    return _overruled(address, match, away)
