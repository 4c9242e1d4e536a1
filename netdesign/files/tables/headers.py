"""The names under which people keep each column."""

import re
from collections.abc import Collection

from netdesign.files.tables.units import unbracketed

_BREAK = re.compile(r"[\W_]+|(?<=[a-z])(?=[A-Z\d])")


def key(header: str) -> str:
    """A header without its case, spacing, punctuation, or what stands in brackets."""
    return "".join(filter(str.isalnum, (unbracketed(header).strip() or header).casefold()))


def suffix_of(header: str, names: Collection[str]) -> str:
    """What follows the longest of these names at the start of a header, such as " per day"."""
    header = unbracketed(header[:200])
    cuts = [found.start() for found in _BREAK.finditer(header) if key(header[: found.start()]) in names]
    return header[cuts[-1] :] if cuts and key(header) not in names else ""


def _names(nouns: str) -> str:
    """The headers for the ids of a kind of thing, the likeliest first."""
    return " ".join(
        f"{noun}{end}" for end in ("id", "", "code", "no", "number", "name") for noun in nouns.split()
    )


_CUSTOMER = _names("customer cust client account store point shipto")
_SITE = _names("site dc facility warehouse depot centre center location plant")
_PRODUCT = _names("product sku item article part")
_BUYER = _names("outlet shop branch retailer market consumer destination")
_NODE_ID = _names("node")
_ANY_ID = "code no number index idx name label zip zip3 zipcode postcode city"
_PLACE = {"lat": "latitude latdeg", "lon": "longitude lng long londeg"}
_FIXED = {
    "fixed_cost": "fixedcosts fixed openingcost opencost setupcost annualcost annualfixedcost cost rent "
    "fixkosten"
}
_DEMAND = (
    "mean meandemand averagedemand avgdemand expecteddemand annualdemand demandmean quantity qty volume units"
)
_SPREAD = {
    "variance": "var demandvariance variancedemand demandvar",
    "std": "sd stdev stddev sigma standarddeviation deviation demandstd demandsd demandstdev demandstddev "
    "stddemand sddemand stddevdemand demandstandarddeviation",
    "cv": "coefficientofvariation demandcv",
}
SPREADS = tuple(_SPREAD)


def _joined(firsts: str, seconds: str) -> str:
    return " ".join(first + second for first in firsts.split() for second in seconds.split())


_OF_CAPACITY = "throughput handling site dc facility warehouse depot plant annual yearly monthly weekly daily"
_CAPACITY = {
    "capacity": "cap capacities throughputlimit throughputmax capacitylimit capacitymax kapazität capacité "
    f"capacidad {_joined(_OF_CAPACITY, 'capacity')} "
    + _joined("max maximum", "capacity throughput volume demand units load flow")
}
_SHORT = "unserved unserveddemand unmet unmetdemand lostsale lostsales shortage shortfall"
_UNSERVED = {"unserved_cost": f"penalty penaltycost {_joined(_SHORT, 'cost penalty penaltycost')}"}
_SIZE = "sizename option tier type level name id"
_GOODS = f"{_PRODUCT} commodity material {_joined('product item', 'family group line category type class')}"
_GROUP = "sitegroup region zone territory district area cluster"
_FROM, _TO = "origin source fromid originid start", "destination dest toid destinationid end"
_DISTANCE = "distance dist miles mi km kilometres kilometers distancemiles distancekm length"
_EVENT = {
    "day": "date orderdate shipdate period",
    "amount": "quantity qty units volume size demand supply weight",
}
_NODE = {"node": _names("node supplier consumer customer location"), "product": _PRODUCT}
_KIND = {"kind": "type role category"}

HEADERS: dict[str, dict[str, str]] = {
    "customers": {
        "id": f"{_CUSTOMER} {_ANY_ID} {_NODE_ID}",
        **_PLACE,
        "demand": _DEMAND,
        **_SPREAD,
        "day": "date orderdate",
        "product": _GOODS,
        **_UNSERVED,
    },
    "sites": {"id": f"{_SITE} {_ANY_ID} {_NODE_ID}", **_PLACE, **_FIXED, **_CAPACITY, "group": _GROUP},
    "scenarios": {"id": f"{_names('scenario')} name", "probability": "prob p chance likelihood"}
    | _CAPACITY
    | _UNSERVED,
    "groups": {
        "id": f"group {_GROUP} name",
        "min_open": "min minimum least atleast minsites",
        "max_open": "max maximum most atmost maxsites",
    },
    "covers": {"site": f"{_SITE} from {_FROM}", "customer": f"{_CUSTOMER} to {_TO}", "covers": "covered"},
    "lanes": {
        "site": f"{_SITE} from {_FROM}",
        "customer": f"{_CUSTOMER} to {_TO}",
        "distance": _DISTANCE,
        "unit_cost": "costperunit cost",
    },
    "sizes": {"site": _SITE, "size": _SIZE, **_FIXED, **_CAPACITY},
    "size_costs": {"site": _SITE, "size": _SIZE, **_FIXED},
    "size_capacities": {"site": _SITE, "size": _SIZE, **_CAPACITY},
    "site_scenarios": {"site": _SITE, "scenario": "", **_CAPACITY},
    "orders": {"customer": _CUSTOMER, "point": _CUSTOMER, "product": _GOODS, **_EVENT},
    "nodes": {"id": f"{_names('node location')} {_ANY_ID}", **_KIND, **_PLACE},
    "supply": _NODE | _EVENT,
    "demand": _NODE
    | _EVENT
    | {"customer": _CUSTOMER, "mean": f"demand {_DEMAND}", **_SPREAD, "lines": "orderlines"},
    "days": {"id": "day date"},
    "products": {"id": f"{_PRODUCT} code name", "source": "plant factory", "weight": "unitweight"},
    "links": {"from": _FROM, "to": _TO, "cost": "truckcost linkcost"},
    "node_products": _NODE,
    "depots": {"id": f"{_SITE} {_ANY_ID}", **_PLACE, **_FIXED, "unit_value": "unitcost"},
    "points": {
        "id": f"{_CUSTOMER} code no number index name",
        **_PLACE,
        "postal_code": "zip zip3 zipcode postcode",
    },
    "miles": {"from": _FROM, "to": _TO, "miles": f"roadmiles {_DISTANCE}"},
    "ltl_rates": {"miles": _DISTANCE},
    "locations": {"id": f"{_SITE} {_ANY_ID}", **_KIND, **_PLACE, **_FIXED},
    "location_products": {"location": _SITE, "product": _PRODUCT},
    "deliveries": {
        "location": f"{_SITE} from {_FROM}",
        "customer": f"{_CUSTOMER} to {_TO}",
        "cost": "",
        "time": "leadtime",
    },
    "transfers": {"from": _FROM, "to": _TO, "cost": "unitcost", "time": "leadtime"},
    "today": {
        "customer": f"{_CUSTOMER} id",
        "site": f"{_SITE} supplier currentsite currentdc servedby assignedto",
        "share": "fraction",
        "amount": "quantity qty units volume demand flow shipped",
        "product": _PRODUCT,
        "from": _FROM,
        "to": _TO,
    },
    "rates": {
        "leg": "lanetype",
        "from": _FROM,
        "to": _TO,
        "product": _PRODUCT,
        "rate": "ratepermile rateperkm",
        "minimum": "minimumcharge mincharge",
    },
    "problem": {"name": "parameter setting key", "value": ""},
}
"""By table and column, as `key` spells them."""

_SOLD = (
    f"{_joined('quantity qty units', 'ordered shipped sold')} "
    f"{_joined('order ordered shipped sales total', 'quantity qty units')} "
    f"{_joined('item line lineitem net invoice invoiced billed delivered', 'quantity qty')} "
    "quantitypurchased totaldemand menge amount cases pallets pieces weight orders shipments sales"
)
_DATED = (
    f"{_joined('ship shipped shipping shipment delivery invoice sales sale transaction', 'date')} "
    f"{_joined('purchase posting billing document doc', 'date')} "
    "dateordered dateshipped orderedat createdat datetime timestamp datum week month"
)

_ENDS = "id code name city location place town zip zipcode postalcode site dc warehouse plant customer"
_ORIGINS = "shipfrom " + _joined("origin source from shipfrom", _ENDS)
_DESTINATIONS = "shipto " + _joined("destination dest to shipto", _ENDS)

LAST_RESORTS = {
    **{(table, "from"): _ORIGINS for table in ("links", "miles", "transfers", "today")},
    **{(table, "to"): _DESTINATIONS for table in ("links", "miles", "transfers", "today")},
    **{(table, "site"): f"from {_FROM} {_ORIGINS}" for table in ("lanes", "covers", "today")},
    **{
        (table, "customer"): f"to {_TO} {_DESTINATIONS} {_BUYER}"
        for table in ("lanes", "covers", "today", "deliveries")
    },
    ("deliveries", "location"): _ORIGINS,
    ("today", "amount"): f"{_SOLD} tons tonnes kg {_joined('annual total', 'volume demand quantity units')}",
    ("customers", "product"): "category brand channel",
    ("customers", "demand"): _SOLD,
    ("customers", "day"): _DATED,
    ("orders", "amount"): _SOLD,
    ("orders", "day"): _DATED,
    ("orders", "customer"): f"zip zipcode zip3 postcode postalcode city {_BUYER}",
}
"""Headers that serve, the likeliest first, only where a table has none of the usual ones."""

TOTALS = ("total", "totals", "grandtotal", "grandtotals", "subtotal", "subtotals", "sum")

OTHER_NAMES = f"{_BUYER} {_names('location place')} description"
"""Headers that may hold a name, but too often hold something else to be taken for the id."""

RANKED = ("id", "site", "customer", "point", "node", "product", "location")
"""Columns for which the likeliest header wins. For any other, two candidates are a fault."""

CUSTOMER_TABLES, PLACES_OF_SITES = ("customers", "points"), ("sites", "depots", "locations")
SITE_TABLES = (*PLACES_OF_SITES, "site_scenarios")

_SITE_NOUNS = "site dc facility warehouse wh depot centre center plant candidate location hub origin"
OWNERS = {
    **dict.fromkeys(
        CUSTOMER_TABLES, "customer cust client store point shipto delivery destination dest location"
    ),
    **dict.fromkeys(SITE_TABLES, _SITE_NOUNS),
    "nodes": "node location",
}
"""What may stand before or after a header of a table of places, as in "Warehouse Latitude"."""

TABLE_NAMES = {
    "customers": "customer clients",
    "sites": "site candidates candidatesites facilities dcs warehouses",
    "lanes": "distances distance distancematrix costmatrix transportcosts shippingcosts "
    "freightcosts lanecosts outboundlanes arcs",
    "sizes": "sitesizes warehousesizes dcsizes facilitysizes sizeoptions",
    "groups": "grouplimits",
    "orders": "history orderhistory",
    "problem": "parameters settings",
}
"""Other names for a workbook's sheets."""


def names_table(title: str, name: str) -> bool:
    """Whether a file or sheet has a table's name. A lock file like ~$sites has not, nor has a copy."""
    return re.sub(r"[ _-]", "", title.casefold()) == key(name)


def names_of(table: str, column: str) -> set[str]:
    return {key(column), *HEADERS.get(table, {}).get(column, "").split()}


def known(table: str) -> set[str]:
    """Every header that marks a row of this table as its header row."""
    return {word for column in HEADERS.get(table, {}) for word in names_of(table, column)}
