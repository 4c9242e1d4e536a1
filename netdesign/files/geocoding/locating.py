"""Looking up a table's addresses together: the rest tell in which country one lies, if it does not say."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from statistics import fmean

from netdesign.files.geocoding.addresses import Address, Match, Miss, country_by_shape
from netdesign.files.geocoding.confirming import confirmed
from netdesign.files.geocoding.gazetteer import LARGE, bare_code, postal_formats
from netdesign.files.geocoding.names import country_code
from netdesign.files.geocoding.postal import (
    agrees,
    find_postal_code,
    find_zip,
    in_second_list,
    listed_code,
    short_codes_are,
)
from netdesign.files.geocoding.postal_areas import code_lengths
from netdesign.files.geocoding.towns import find_town, is_unknown, namesakes

MOST = 0.8
"""Of a table's addresses. The rest may be mistyped, or abroad."""

MANY = 30
"""Two in five numbers are ZIP codes, so `MOST` of this many codes of another country are not by chance."""

SAMPLE = 200


def _by_codes(coded: Sequence[Address], us_fit: float) -> list[str]:
    """The countries that have about as many of these codes as any."""
    lengths = Counter(len(bare_code(address.postal_code.removesuffix(".0"))) for address in coded)
    usual, forms = lengths.most_common(1)[0][0], postal_formats()
    countries = {country for country, form in forms.items() if len(re.findall("[#@]", form)) == usual}
    countries |= {country for country, length in code_lengths().items() if length == usual}

    def fitting(candidates: Iterable[str], listed: Callable[[str, str], str | None]) -> dict[str, float]:
        fits = {
            c: fmean(listed(a.postal_code, c) is not None for a in coded) for c in candidates if c != "US"
        }
        return {"US": us_fit} | fits

    fits = fitting(sorted(countries), listed_code)
    enough = max(0.5, 0.9 * max(fits.values()))
    best = [country for country, fit in fits.items() if fit >= enough]
    if not any("-" in address.postal_code[:4] for address in coded):
        # Poland's codes are nearly always written with their hyphen.
        best = [country for country in best if country == "US" or "-" not in forms.get(country, "")] or best
    if len(best) > 1:
        # A few codes fit several countries by chance, and seldom in both lists.
        again = fitting(best, in_second_list)
        likelier = [country for country in best if again[country] >= enough]
        return likelier if len(likelier) == 1 else best
    return best


def _countries_of_codes(coded: Sequence[Address], short: str, header: str) -> list[str]:
    coded = coded[:: -(-len(coded) // SAMPLE)]
    matches = [(a, found) for a in coded if isinstance(found := find_zip(a, short or "prefixes"), Match)]
    if named := [address for address in coded if address.city or address.state]:
        if 2 * sum(agrees(address, match.town) for address, match in matches) >= len(named):
            return ["US"]
        towns = (find_town(address) for address in named[:MANY] if address.city)
        if votes := Counter(found.town.country for found in towns if isinstance(found, Match)):
            return [country for country, count in votes.items() if count > (1 - MOST) * votes.total()]
    fit, called_zip = len(matches) / len(coded), "zip" in header.casefold()
    few_zips = called_zip and (fit >= 0.5 or len(coded) == 1)
    return ["US"] if (few_zips if len(coded) < MANY else fit >= MOST) else _by_codes(coded, fit)


def _among_zips(address: Address, short: str) -> Match | Miss:
    """For a row with no country. Its code may be that of its town abroad."""
    found = find_zip(address, short)
    if address.city and not address.state and not (isinstance(found, Match) and agrees(address, found.town)):
        countries = [town.country for town in namesakes(address.city, LARGE, "", None)]
        if countries and "US" not in countries and listed_code(address.postal_code, countries[0]):
            return find_postal_code(address._replace(country=countries[0]))
    return found


def _find(address: Address, likely: list[str], short: str) -> Match | Miss:
    """By the postal code, or else the town. `likely` are the countries for a code that has none."""
    result: Match | Miss = Miss("postal_code", "a row needs a postal code or a town")
    town = None
    if address.postal_code:
        countries = [own] if (own := address.country or country_by_shape(address.postal_code)) else likely
        if len(countries) != 1 and address.city and isinstance(town := find_town(address), Match):
            countries = [town.town.country]
        if len(countries) != 1:
            which = (
                f"the codes fit {' and '.join(countries)}" if countries else "the codes fit no one country"
            )
            result = Miss("postal_code", f"{which}; add a column country, or --set country=CODE")
        elif countries == ["US"]:
            result = find_zip(address, short) if address.country else _among_zips(address, short)
        else:
            result = find_postal_code(address._replace(country=countries[0]))
    if not address.city or (isinstance(result, Match) and (address.country or not result.doubt)):
        return result
    if likely == ["US"] and not address.state and re.fullmatch(r"\d{5}(?:-\d{4})?", address.postal_code):
        # A code like the others', so a namesake abroad is not meant: APO is no village in Mexico.
        address = address._replace(country=address.country or "US")
    town = town or find_town(address)
    if isinstance(result, Match):
        # A code that is at odds with its state may be another country's.
        return town if isinstance(town, Match) and town.town.country != "US" else result
    if isinstance(town, Match) and address.postal_code:
        return town._replace(loosely="by its town, as its postal code is unknown")
    return (
        Miss(result.part, f"{result.reason}; and {town.reason}")
        if isinstance(town, Miss) and address.postal_code
        else town
    )


def locate(addresses: Sequence[Address], header: str = "") -> list[Match | Miss]:
    """Find distinct addresses. `header` is that of their postal codes."""
    codes = {address.country: country_code(address.country) for address in addresses if address.country}
    clean = [address._replace(country=codes.get(address.country) or "") for address in addresses]
    short = short_codes_are([a.postal_code for a in clean if a.country in ("", "US")], header)
    coded = [a for a in clean if a.postal_code and not (a.country or country_by_shape(a.postal_code))]
    likely = _countries_of_codes(coded, short, header) if coded else []
    found = [
        Miss("country", "no country of that name is known; write its two letters, such as DE")
        if given.country and not address.country
        else _find(address, likely, short)
        for given, address in zip(addresses, clean, strict=True)
    ]
    votes = Counter(each.town.country for each in found if isinstance(each, Match))
    if homes := [country for country, count in votes.items() if count >= max(3, MOST * votes.total())]:
        found = [
            _at_home(address, result, homes[0]) for address, result in zip(addresses, found, strict=True)
        ]
    pairs = zip(addresses, found, strict=True)
    return [confirmed(address, each) if isinstance(each, Match) else each for address, each in pairs]


def _at_home(address: Address, result: Match | Miss, home: str) -> Match | Miss:
    """A bare name among towns of one country: Portland is then that country's, and Paris is in doubt."""
    if not address.city or address != Address(city=address.city):
        return result
    if isinstance(result, Match) and result.town.country == home:
        return result
    if is_unknown(there := find_town(address._replace(country=home))):
        return result
    if isinstance(result, Match):
        return Miss("city", f"that could be in {result.town.country} or {home}; add its state or country")
    return there._replace(loosely="in the country of the other rows") if isinstance(there, Match) else there
