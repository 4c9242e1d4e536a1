"""The columns of a table that hold its addresses."""

import re
from collections import defaultdict
from collections.abc import Sequence

from netdesign.files.geocoding.addresses import Address, parsed
from netdesign.files.geocoding.names import country_code, regions_in
from netdesign.files.tables.column import Column
from netdesign.files.tables.headers import key
from netdesign.files.tables.sheet import Sheet
from netdesign.models.errors import InputError

_WORDS = {
    "postal_code": r"(?:zip|post|postal)(?:code)?(?:5|4|3|plus4|prefix)?|[35]digitzip(?:code)?|"
    r"zip(?:or)?postal(?:code)?|plz|postleitzahl|codepostal|c[oó]digopostal|cp|cep|pincode",
    "city": r"(?:city|town)(?:name)?|citytown|towncity|citystate(?:zip)?|municipality|locality|"
    r"ort|stadt|ville|ciudad",
    "state": r"(?:state|province|prov)(?:code|name|abbr|abbrev|abbreviation|id)?|st|"
    r"state(?:or)?prov(?:ince)?|bundesland",
    "country": r"country(?:code|name|iso|region)?|land|pays|pa[ií]s",
    "address": r"address|fulladdress|place|location",
}
_SHIPPED, _BILLED = (
    "shipto|ship|shipping|deliverto|delivery|destination|dest|consignee",
    "billto|bill|billing",
)
_CUSTOMER, _SITE = "customer|cust|client|store|site", "dc|warehouse|facility|depot"
"""What usually stands before those words."""

_SENDER = "origin|orig|source|from|shipfrom|shipper|pickup|plant|factory|supplier|vendor"
_RECEIVER = f"{_SHIPPED}|to|receiver|recipient|buyer"

OTHER_END, UNKNOWN, OWN = range(3)
"""Whose an address is, as seen from a table's rows."""

_OF_CUSTOMERS, _PLACING = ("customers", "points"), ("postal_code", "city")

_MEASURE = re.compile(
    r"(?:cost|count|demand|density|distance|km|miles|number|pop|population|rank|rate|size|tax|tier|type|per)s?"
)
"""Beside one of these words, a column says something about a place, and does not name it."""

_WORD = re.compile(r"[A-Z]+(?![^\W\d_A-Z])|[^\W\d_][^\W\d_A-Z]*|\d+")

_EMPTY = frozenset(("n/a", "#n/a", "null", "none", "nan", "unknown", "-", "?"))


def _matching(sheet: Sheet, whose: str, part: str) -> list[Column]:
    return [c for c in sheet.columns if re.fullmatch(f"(?:{whose})(?:{_WORDS[part]})", key(c.header))]


def _owners(sheet: Sheet) -> tuple[str, ...]:
    """Whose address counts, the likeliest first. Goods go where they are shipped, wherever the bill goes."""
    own = (_SHIPPED, "", _CUSTOMER, *[_SITE] * (sheet.table not in _OF_CUSTOMERS))
    if any(_matching(sheet, whose, part) for whose in own for part in _PLACING):
        return own
    return (_BILLED, *own[1:]) if any(_matching(sheet, _BILLED, part) for part in _PLACING) else own


def _doubt(sheet: Sheet, found: Sequence[Column], part: str) -> InputError:
    return InputError(
        f"{sheet.path}: the columns {found[0].header!r} and {found[1].header!r} could both be "
        f"{part}; rename one, or choose with --column {sheet.table}.{part}=HEADER"
    )


def _chosen(sheet: Sheet, found: list[Column], part: str) -> Column:
    # Beside a whole ZIP code, its prefix or its last four digits add nothing.
    found = [c for c in found if not re.search("[34]|prefix", key(c.header))] or found
    if len(found) > 1 and part == "postal_code":
        raise _doubt(sheet, found, part)
    return found[0]


def _given(sheet: Sheet, part: str) -> Column | None:
    """The column that the user has named."""
    asked = {part, f"{sheet.table}.{part}"} & sheet.reading.columns.keys()
    return sheet.find(part) if asked and part in sheet else None


def _named(sheet: Sheet, part: str) -> Column | None:
    found = next(filter(None, (_matching(sheet, whose, part) for whose in _owners(sheet))), None)
    return _given(sheet, part) or (_chosen(sheet, found, part) if found else None)


def _party_and_part(header: str) -> tuple[str, str] | None:
    """Whose address a header is of, and which part of it. A word counts only whole: Capacity is no city.

    >>> _party_and_part("Plant City"), _party_and_part("ZIP code of origin"), _party_and_part("City tax")
    (('plant', 'city'), ('origin', 'postal_code'), None)
    """
    words = [word.casefold() for word in _WORD.findall(header[:200])]
    if any(map(_MEASURE.fullmatch, words)) or re.fullmatch("|".join(_WORDS.values()), "".join(words)):
        return None
    for size in range(len(words) - 1, 0, -1):
        for own, rest in ((words[-size:], words[:-size]), (words[:size], words[size:])):
            for part in _WORDS:
                if re.fullmatch(_WORDS[part], "".join(own)):
                    return "".join(word for word in rest if word not in ("of", "the", "for")), part
    for part in Address._fields:
        if glued := re.fullmatch(f"({_SENDER}|{_RECEIVER}|{_SITE})(?:{_WORDS[part]})", key(header)):
            return glued[1], part
    return None


def _parties(sheet: Sheet) -> dict[str, dict[str, Column]]:
    """The addresses whose headers say whose they are, with any word before or after."""
    found: dict[str, dict[str, list[Column]]] = defaultdict(lambda: defaultdict(list))
    for column in sheet.columns:
        if (own := _party_and_part(column.header)) and (own[1] == "postal_code" or not column.numeric):
            found[own[0]][own[1]].append(column)
    for parts in found.values():
        if whole := [column for column in parts.pop("address", []) if _holds_addresses(column)]:
            parts.setdefault("city", whole)
    return {
        party: {part: _chosen(sheet, columns, part) for part, columns in parts.items()}
        for party, parts in found.items()
        if parts.keys() & _PLACING
    }


def _standing(sheet: Sheet, party: str) -> int:
    """A party is the rows' `OWN` if it suits the table, or heads its first column."""
    ends = f"{_SENDER}|{_SITE}|site", f"{_RECEIVER}|{_CUSTOMER}"
    own, other = reversed(ends) if sheet.table in _OF_CUSTOMERS else ends
    if re.fullmatch(own, party) or re.fullmatch(f"{party}(?:id|name|code)?", key(sheet.columns[0].header)):
        return OWN
    return OTHER_END if sheet.table != "nodes" and re.fullmatch(f"{other}|{_BILLED}", party) else UNKNOWN


def _instead_of(sheet: Sheet, usual: dict[str, Column]) -> dict[str, Column]:
    """The address of the party that suits the table best, if it is better than the `usual` columns.

    Beside a column that the user has named, it is that of the same party. A warehouse's places no customer.
    """
    theirs = {_party(column) for column in usual.values()}
    if any(_given(sheet, part) for part in usual):
        return next((own for party, own in _parties(sheet).items() if party in theirs), {})
    if any(_standing(sheet, party) > OTHER_END for party in theirs):
        return {}
    parties = _parties(sheet)
    standing = {party: _standing(sheet, party) for party in parties}
    top = OWN if usual else max(standing.values(), default=OWN)
    best = [p for p in parties if standing[p] == top and (top > OTHER_END or not re.fullmatch(_SITE, p))]
    if len(best) > 1:
        parts = [next(part for part in _PLACING if part in parties[party]) for party in best]
        raise _doubt(sheet, [parties[party][part] for party, part in zip(best, parts, strict=True)], parts[0])
    return parties[best[0]] if best else {}


def _party(column: Column) -> str:
    return (_party_and_part(column.header) or ("", ""))[0]


def senders_part(sheet: Sheet, columns: dict[str, Column]) -> str | None:
    """The part that would place a customer where its goods come from, unless the user has named it."""
    part = next(part for part in _PLACING if part in columns)
    party = _party(columns[part])
    doubtful = re.fullmatch(_SENDER, party) and _standing(sheet, party) == OTHER_END
    return part if doubtful and not _given(sheet, part) else None


def _holds_addresses(column: Column) -> bool:
    """Whether most cells are like "Memphis, TN" or "Lyon, France"."""
    some = [parsed(text) for text in list(dict.fromkeys(column.texts))[:50]]
    whole = [a for a in some if a.city and (a.country or regions_in("US", a.state) or country_code(a.state))]
    return 2 * len(whole) > len(some)


def address_columns(sheet: Sheet, of_anyone: bool = True) -> dict[str, Column]:
    """By the fields of `Address`. The city's may hold the whole address. Empty if nothing places a row.

    With `of_anyone`, a header such as "Plant City" serves where none of the usual ones is the rows' own.
    """
    found = {part: column for part in Address._fields if (column := _named(sheet, part)) is not None}
    address, ids = _named(sheet, "address"), sheet.sought("id")
    usual = {part: found[part] for part in _PLACING if part in found}
    if not usual and (whole := next((c for c in (address, ids) if c and _holds_addresses(c)), None)):
        return found | {"city": whole}
    if of_anyone and (theirs := _instead_of(sheet, usual)):
        bare = {part: own[0] for part in ("state", "country") if (own := _matching(sheet, "", part))}
        given = {part: column for part, column in found.items() if _given(sheet, part)}
        return (found if given.keys() & _PLACING else bare) | theirs | given
    if usual:
        return found
    # Beside a state, a site's name is its town's, but a customer called Jackson may be anywhere.
    whole = address or (ids if sheet.table in ("sites", "depots", "locations") else None)
    return found | {"city": whole} if whole and "state" in found else {}


def addresses_of(columns: dict[str, Column], country: str) -> tuple[list[Address], list[int]]:
    """The distinct addresses, and which of them each row has. `country` is for the rows that give none."""
    rows = len(next(iter(columns.values())).cells)
    cells = zip(*(columns[p].texts if p in columns else [""] * rows for p in Address._fields), strict=True)
    seen: dict[tuple[str, ...], int] = {}
    which = [seen.setdefault(row, len(seen)) for row in cells]

    def address(row: tuple[str, ...]) -> Address:
        given = Address(*("" if cell.casefold() in _EMPTY else cell for cell in row))
        if given.city and not given.state:
            inner = parsed(given.city)
            given = Address(
                given.postal_code or inner.postal_code,
                inner.city,
                inner.state,
                given.country or inner.country,
            )
        return given._replace(country=given.country or country)

    return list(map(address, seen)), which
