"""Finding a postal code, as spreadsheets leave them."""

import re
import unicodedata
from collections.abc import Collection
from functools import cache
from statistics import median_low

from netdesign.files.geocoding.addresses import Address, Match, Miss, country_by_shape
from netdesign.files.geocoding.gazetteer import (
    SMALL,
    Locality,
    Town,
    bare_code,
    localities,
    middle,
    postal_codes,
    zip_codes,
)
from netdesign.files.geocoding.names import fold, regions_in, regions_named
from netdesign.files.geocoding.postal_areas import areas
from netdesign.files.geocoding.towns import miles, namesakes

_ZIP = re.compile(r"(\d{3,5})[-–+ ]+\d{0,4}|(\d{3,5})\d{4}|(\d{1,5})", re.ASCII)
_PREFIX = re.compile(r"(\d{3})-?(?:xx|\*\*?)", re.ASCII | re.IGNORECASE)

NEIGHBOURS, NEAR = 6, 40.0
"""A town of a common name is the one within these miles of so many codes on either side in the list."""

ZEROS, AREA = "with its leading zeros put back", "at the middle of its three-digit area"
FIRST_PART = "by the first part of its code"

ONE_PLACE_BY_FIRST_PART = ("BR", "CA", "NL")
"""Orders to codes of these countries that begin alike are one customer's, if nothing else names that."""

SECOND_LIST = "countrystatecity_postal_codes"


def _typed(code: str) -> str:
    """Without what a spreadsheet adds to a number, or to text that must not become one."""
    return re.sub(r"[.,]0$|\.00$|^'|^=\"|\"$", "", code)


def short_codes_are(codes: Collection[str], header: str) -> str:
    """What three digits are in a column of ZIP codes: "prefixes", "stripped" of zeros, or "" if in doubt."""
    digits = [found[1] or found[2] or found[3] for code in codes if (found := _ZIP.fullmatch(_typed(code)))]
    if re.search(r"3|prefix", header, re.IGNORECASE) or all(len(each) <= 3 for each in digits):
        return "prefixes"
    kept, lost = any(each[0] == "0" for each in digits), any(len(each) == 4 for each in digits)
    return "" if kept == lost else "prefixes" if kept else "stripped"


def agrees(address: Address, town: Town) -> bool:
    """Whether the state of an address, or else its city, is that of a ZIP code."""
    return town.region in regions_in("US", address.state) or fold(address.city) == fold(town.name)


def find_zip(address: Address, short: str) -> Match | Miss:
    text, known = _typed(address.postal_code), zip_codes()
    whole = prefix = ""
    if found := _PREFIX.fullmatch(text):
        prefix = found[1]
    elif found := _ZIP.fullmatch(text):
        whole, prefix = (found[1] or found[2] or found[3]).zfill(5), text.zfill(3) * (len(text) <= 3)
    readings = {}
    if whole in known.by_code:
        readings["stripped"] = Match(known.by_code[whole], whole, ZEROS * (not text.startswith(whole)))
    if prefix and prefix in known.by_prefix:
        readings["prefixes"] = Match(known.by_prefix[prefix], prefix, AREA)
    fitting = [match for match in readings.values() if agrees(address, match.town)]
    if len(fitting) != 1:
        fitting = [
            match
            for kind, match in readings.items()
            if not prefix or "x" in text.lower() or short in ("", kind)
        ]
        fitting = fitting or list(readings.values()) * (not whole)
    if not fitting:
        return Miss("postal_code", "no US ZIP code with a place has that number")
    if len(fitting) > 1:
        either = f"{whole} ({fitting[0].town.label}) or {prefix}xx ({fitting[1].town.label})"
        return Miss("postal_code", f"that could be {either}; write one of these")
    match = fitting[0]._replace(source="zipcodes")
    if address.state and match.town.region not in regions_in("US", address.state):
        return match._replace(
            doubt=f"{match.code} is {match.town.label}, not in {address.state}; the code placed it"
        )
    return match


def _first_parts(bare: str, country: str) -> list[str]:
    """What stands for a whole code in a list that has only the first parts, the finest first."""
    match country:
        case "CA" | "IE" | "MT":
            return [bare[:3]]
        case "GB" | "GG" | "IM" | "JE":
            return [bare[:-3]] * (country_by_shape(bare) == "GB")
        case "NL":
            return [bare[:4]]
        case "AR":
            return [bare[1:5]] * bare[:1].isalpha()
        case "BR":
            return [bare[:5] + "000"]
        case "CL":
            return [bare[:3] + "0000"] * (len(bare) == 7)
        case "CN" if len(bare) == 6:
            # The county, the prefecture, and Beijing, Shanghai or Tianjin.
            return [
                bare[:4] + "00",
                bare[:3] + "000",
                *[bare[:2] + "0000"] * (bare[:2] in ("10", "20", "30")),
            ]
    return []


def _bare(code: str) -> str:
    """Without a country's letters, as in D-80331, or France's CEDEX."""
    text = _typed(unicodedata.normalize("NFKC", code))
    return bare_code(re.sub(r"^[A-Z]{1,3}-(?=\d{4})|^AZ ?|(?<=\d) CEDEX.*", "", text, flags=re.IGNORECASE))


def _form_in(known: Collection[str], code: str, country: str) -> str | None:
    bare, length = _bare(code), len(next(iter(known), ""))
    lost_zeros = bare.isdecimal() and 0 < length - len(bare) <= (2 if country == "JP" else 1)
    forms = [bare, *[bare.zfill(length)] * lost_zeros, *_first_parts(bare, country)]
    return next((form for form in forms if form in known), None)


def in_second_list(code: str, country: str) -> str | None:
    return _form_in(postal_codes(country), code, country)


def listed_code(code: str, country: str) -> str | None:
    """A code as a list of its country has it. Of some countries that holds only the first part."""
    return _form_in(areas(country), code, country) or in_second_list(code, country)


@cache
def _towns_of(locality: Locality, country: str) -> list[Town]:
    if locality.lat and locality.lon:
        return [Town(locality.name.partition(" (")[0], "", country, locality.lat, locality.lon)]
    regions = frozenset(each for each in regions_named(locality.state) if each[0] == country) or None
    # As in "PARIS 08", "Halle (Saale)" and "Wien, Favoriten".
    names = dict.fromkeys([locality.name, re.split(r" ?[(,/\d]| CEDEX", locality.name)[0]])
    return next(filter(None, (namesakes(name, SMALL, country, regions) for name in names if name)), [])


def _around(code: str, country: str) -> Town | None:
    """The middle of the codes next to one in the list, if those lie together."""
    at = postal_codes(country)[code]
    near = localities(country)[max(at - NEIGHBOURS, 0) : at + NEIGHBOURS + 1]
    lists = (_towns_of(own, country) for other, owns in near if other[:2] == code[:2] for own in owns[:5])
    if len(sure := [found[0] for found in lists if len(found) == 1]) < 3:
        return None
    centre = middle(sure)
    return centre if median_low(miles(town, centre) for town in sure) < NEAR / 2 else None


def find_postal_code(address: Address) -> Match | Miss:
    """Outside the United States: in GeoNames' list, or else in the second."""
    country, bare = address.country, _bare(address.postal_code)
    if (code := _form_in(areas(country), bare, country)) is not None:
        area, whole = areas(country)[code], code.endswith(bare)
        own = code if whole or country in ONE_PLACE_BY_FIRST_PART else bare
        return Match(area.middle, own, FIRST_PART * (not whole), source="geonames_postal", area=area)
    if (code := in_second_list(bare, country)) is not None:
        return _by_locality(address, code)
    count = len({*areas(country), *postal_codes(country)})
    reason = f"that is not among the {count:,} postal codes of {country} that are known"
    return Miss("postal_code", reason + "; its town would place it" * (not address.city))


def _by_locality(address: Address, code: str) -> Match | Miss:
    """Where the second list has no coordinates, the code's town gives them."""
    country, source = address.country, SECOND_LIST
    owns = localities(country)[postal_codes(country)[code]][1]
    owns = [own for own in owns if fold(own.name) == fold(address.city)] or owns
    found = [town for own in owns for town in _towns_of(own, country)]
    if any(own.lat for own in owns):
        how = FIRST_PART * (len(code) < len(bare_code(address.postal_code)))
        return Match(middle(found), code, how, source=source)
    centre = _around(code, country)
    # A code may cover several towns, of which the list names one.
    for town in namesakes(address.city, SMALL, country, None) if address.city else ():
        if any(miles(town, near) < 2 * NEAR for near in ([centre] if centre else found)):
            return Match(town, code, "at the town of its postal code", source=source)
    if centre is not None:
        found = [town for town in found if miles(town, centre) < NEAR]
    largest = max(found, key=lambda town: town.people, default=None)
    if largest is not None and all(miles(town, largest) < NEAR for town in found):
        return Match(largest, code, "at the town of its postal code", source=source)
    if centre is not None:
        town = centre._replace(name=owns[0].name or code)
        return Match(town, code, "among the postal codes next to it", source=source)
    return Miss("postal_code", f"that is {owns[0].name}, but where it lies is not known")
