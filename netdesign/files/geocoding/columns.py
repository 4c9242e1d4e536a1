"""The columns of a table that hold its addresses."""

import re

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
"""What may stand before those words."""

_EMPTY = frozenset(("n/a", "#n/a", "null", "none", "nan", "unknown", "-", "?"))


def _matching(sheet: Sheet, whose: str, part: str) -> list[Column]:
    return [c for c in sheet.columns if re.fullmatch(f"(?:{whose})(?:{_WORDS[part]})", key(c.header))]


def _owners(sheet: Sheet) -> tuple[str, ...]:
    """Whose address counts, the likeliest first. Goods go where they are shipped, wherever the bill goes."""
    own = (_SHIPPED, "", _CUSTOMER, *[_SITE] * (sheet.table not in ("customers", "points")))
    if any(_matching(sheet, whose, part) for whose in own for part in ("postal_code", "city")):
        return own
    return (_BILLED, *own[1:]) if any(_matching(sheet, _BILLED, p) for p in ("postal_code", "city")) else own


def _named(sheet: Sheet, part: str) -> Column | None:
    if {part, f"{sheet.table}.{part}"} & sheet.reading.columns.keys() and part in sheet:
        return sheet.find(part)
    for whose in _owners(sheet):
        found = _matching(sheet, whose, part)
        # Beside a whole ZIP code, its prefix or its last four digits add nothing.
        found = [c for c in found if not re.search("[34]|prefix", key(c.header))] or found
        if len(found) > 1 and part != "postal_code":
            found = found[:1]
        if len(found) > 1:
            raise InputError(
                f"{sheet.path}: the columns {found[0].header!r} and {found[1].header!r} could both be "
                f"{part}; rename one, or choose with --column {sheet.table}.{part}=HEADER"
            )
        if found:
            return found[0]
    return None


def _holds_addresses(column: Column) -> bool:
    """Whether most cells are like "Memphis, TN" or "Lyon, France"."""
    some = [parsed(text) for text in list(dict.fromkeys(column.texts))[:50]]
    whole = [a for a in some if a.city and (a.country or regions_in("US", a.state) or country_code(a.state))]
    return 2 * len(whole) > len(some)


def address_columns(sheet: Sheet) -> dict[str, Column]:
    """By the fields of `Address`. The city's may hold the whole address. Empty if nothing places a row."""
    found = {part: column for part in Address._fields if (column := _named(sheet, part)) is not None}
    if not found.keys() & {"postal_code", "city"}:
        # Beside a state, a site's name is its town's, but a customer called Jackson may be anywhere.
        address, ids = _named(sheet, "address"), sheet.sought("id")
        named = [address, ids if sheet.table in ("sites", "depots", "locations") else None] * (
            "state" in found
        )
        whole = next((c for c in (address, ids) if c and (c in named or _holds_addresses(c))), None)
        if whole is None:
            return {}
        found["city"] = whole
    return found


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
