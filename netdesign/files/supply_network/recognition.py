"""Whether tables that name no model are a supply network. Those that another family takes whole stay its."""

from collections.abc import Callable, Iterator
from contextlib import suppress

from netdesign.files.folder import Folder
from netdesign.files.risk_pooling.sizes import labelled_columns
from netdesign.files.supply_network import columns
from netdesign.files.supply_network.parameters import is_rate
from netdesign.files.supply_network.survey import Table, role_by_title, scratch, survey, types_in
from netdesign.files.supply_network.tiers import BETWEEN, SOURCES, leg_in, plain, tier_of, tiers_in
from netdesign.files.tables.addends import cost_in
from netdesign.files.tables.combined import EITHER, margin_of
from netdesign.files.tables.dates import period_of
from netdesign.files.tables.headers import TABLE_NAMES, key, names_of
from netdesign.files.tables.meanings import words_in
from netdesign.files.tables.sheet import Sheet, loose
from netdesign.models.errors import InputError

_OWN_PARAMETERS = ("budget", "max_mean_distance", "discount_rate", "min_throughput")
_OWN_TABLES = ("supply", "transfers", "handling", "plants", "suppliers", "inbound", "outbound", "rates")
_CHOOSING = {"fixed_cost", "min_open", "max_open", "open_count"}
"""Without one of these, or a column of fixed costs, risk pooling has nothing to decide."""


def _gives_supply(sheet: Sheet, rows: list[bool] | None = None) -> bool:
    """Whether plants have an amount that they can make, or a cost of making it."""
    quantity = sheet.of_columns(sheet.columns, "customers").sought("demand")
    return any(
        columns.amounts(column, len(sheet))[rows or slice(None)].any()
        for column in sheet.columns
        if any(columns.is_spelt(column.header, name) for name in ("supply", "capacity", "unit_cost"))
        or key(column.header) in EITHER
        or (column is quantity and "demand" not in key(column.header))
    )


def _has_sources(sheet: Sheet, folder: Folder) -> bool:
    """Whether a column of supply is more than the capacities of one tier of candidates."""
    found = (c for c in sheet.columns if "supply" in plain(c.header) and columns.is_spelt(c.header, "supply"))
    if (supply := next(found, None)) is None or not supply.numeric:
        return False
    margin = margin_of(sheet)
    rows = [row for row in range(len(sheet)) if margin is None or row not in margin.rows]
    costs = any((cost := cost_in(c.header)) and cost.per != "unit" for c in sheet.columns)
    choosing = costs or bool(_CHOOSING & folder.settings.keys())
    everywhere = types_in(sheet) is not None or columns.amounts(supply, len(sheet))[rows].all()
    return not (choosing and everywhere)


def _typed_plants(sheet: Sheet) -> list[bool] | None:
    """The rows that are plants, where others are sites between them and the customers."""
    tiers = [tier_of(text) for text in types.texts] if (types := types_in(sheet)) else []
    both = set(tiers) & set(SOURCES) and set(tiers) & set(BETWEEN)
    return [tier in SOURCES for tier in tiers] if both else None


def _is_anothers(titles: set[str], sheets: dict[str, Sheet]) -> bool:
    """Lanes have supply by day, and two echelons have central and regional centres."""
    if "nodes" in titles and (daily := sheets.get("supply") or sheets.get("demand")):
        headers = [column.header for column in daily.columns]
        across = sum(period_of(header) is not None for header in headers) > 1
        down = set(map(key, headers)) & names_of("supply", "day")
        return across or bool(down) or period_of(daily.columns[0].texts[0]) == "date" or "days" in titles
    if "products" in titles and "locations" in sheets and "supply" not in titles:
        types = types_in(sheets["locations"])
        return types is not None and bool({"central DC", "regional DC"} & set(map(tier_of, types.texts)))
    return {"depots", "points"} <= titles


def _is_telling(title: str, titles: set[str]) -> bool:
    """Only these are opened for a first look, so that a large table of another family is not read twice."""
    of_plants = leg_in(title).origin in ("source", *SOURCES) or set(tiers_in(title)) & set(SOURCES)
    roles = ("supply", "nodes", *["demand"] * ("nodes" in titles), *[None] * ("customers" not in titles))
    return bool(of_plants) or role_by_title(title) in roles


def _by_title(table: Table, folder: Folder, has_sites: bool) -> Iterator[str]:
    if table.role == "parameters":
        return
    sheet, numeric = table.sheet, any(column.numeric for column in table.sheet.columns)
    plants = table.role == "places" and table.tier in SOURCES and (_gives_supply(sheet) or not has_sites)
    typed = (rows := _typed_plants(sheet)) is not None and _gives_supply(sheet, rows)
    if plants or typed or (table.role == "supply" and numeric) or _has_sources(sheet, folder):
        yield f"{table.title} gives supply"
    inbound = table.leg.origin in ("source", *SOURCES) and (
        table.leg.destination != "customer" or not has_sites
    )
    if table.role == "freight" and inbound and numeric:
        yield f"{table.title} gives freight from plants"


def _leads_into_sites(lanes: Sheet, customers: Sheet) -> bool:
    """Whether goods can come from a place that is no customer, by way of another that is none."""
    pairs: set[tuple[str, str]] = set()
    for part in (lanes, *lanes.more):
        if (origins := part.sought("site")) and (ends := part.sought("customer")):
            pairs |= set(zip(origins.texts, ends.texts, strict=True))
        else:
            down, across = part.columns[0].texts, {column.header for column in part.columns[1:]}
            pairs |= {(down[0], name) for name in across.intersection(down)} | {(name, "") for name in down}
    senders, receivers = ({pair[side] for pair in pairs} for side in (0, 1))
    if not (inner := {(a, b) for a, b in pairs if b in senders and a not in receivers}):
        return False
    ids, types = customers.sought("id") or customers.columns[0], types_in(customers)
    kinds = types.texts if types else [""] * len(customers)
    buyers = {loose(n) for n, kind in zip(ids.texts, kinds, strict=True) if tier_of(kind) in ("", "customer")}
    return any(not buyers & {loose(a), loose(b)} for a, b in inner)


def _varies_by_product(sheet: Sheet, *keys: str) -> bool:
    """Whether rows that are otherwise alike are told apart by a product."""
    product = next((column for column in sheet.columns if key(column.header) in columns.GOODS), None)
    ids = [column.texts for column in filter(None, map(sheet.sought, keys))] if product else []
    if product is None or len(ids) < len(keys):
        return False
    return len(set(zip(*ids, strict=True))) < len(set(zip(*ids, product.texts, strict=True)))


def _has_product_columns(sites: Sheet, customers: Sheet) -> bool:
    """Whether the sites have a capacity for each of several products that the customers buy."""
    product = customers.sought("product")
    bought = {*map(loose, set(product.texts) if product else ())}
    for column in (column for column in customers.columns if column.numeric):
        bought |= {loose(column.header), *words_in(column.header)}
    labels = {loose(label) for label, _, _ in labelled_columns(sites, "capacity")}
    return len(labels) > 1 and labels <= bought


def _by_contents(folder: Folder) -> Iterator[str]:
    """Of the tables as risk pooling has opened them."""
    customers, sites, lanes = map(folder.catalogue.whole, ("customers", "sites", "lanes"))
    if customers is None:
        return
    if (rows := _typed_plants(customers)) and _gives_supply(customers, rows):
        yield f"{customers.path} has plants with supply"
    if sites is not None and _has_sources(sites, folder):
        yield f"{sites.path} gives supply"
    if lanes is not None and folder.reading.unknown_ids != "skip" and _leads_into_sites(lanes, customers):
        yield f"{lanes.path} has lanes into sites"
    if lanes is not None and _varies_by_product(lanes, "site", "customer"):
        yield f"{lanes.path} has costs by product"
    if sites is not None and (_varies_by_product(sites, "id") or _has_product_columns(sites, customers)):
        yield f"{sites.path} has costs or capacities by product"


def _surveyed(folder: Folder, wanted: Callable[[str], object]) -> list[Table]:
    try:
        return list(survey(folder, scratch(folder.reading), wanted))
    except InputError:
        return []


def _reasons(folder: Folder) -> Iterator[str]:
    catalogue, everything = folder.catalogue, folder.catalogue.everything()
    titles = {key(title) for title, _, _ in everything}
    # With a count or a fixed cost, the customers' own places are the sites.
    has_sites = bool(titles & {"sites", *TABLE_NAMES["sites"].split()} or _CHOOSING & folder.settings.keys())
    tables = _surveyed(folder, lambda title: _is_telling(title, titles))
    if _is_anothers(titles, {key(table.title): table.sheet for table in tables}):
        return
    yield from (
        f"{name} is given" for name, _, given in everything if given and name in (*_OWN_TABLES, "freight")
    )
    for table in tables:
        yield from _by_title(table, folder, has_sites)
    for name in folder.settings.keys() - {"transport_weight"}:
        if name in _OWN_PARAMETERS or is_rate(name):
            yield f"{name} is set"
    if catalogue.likely_model() != "risk-pooling":
        yield from (f"{table.title} has plants" for table in tables if _typed_plants(table.sheet))
        return
    catalogue.settle("risk-pooling")
    if catalogue.has("customers") or catalogue.has("orders"):
        yield from _by_contents(folder)
        return
    found = {table.tier or table.role for table in _surveyed(folder, bool)}
    if found & {"customer", "demand", "nodes"} and found & {"freight", "unknown", *SOURCES}:
        yield "its tables fit no other model"


def recognise(folder: Folder) -> str:
    """Why the tables are a supply network, or nothing. A fault in them is left for their reader to find."""
    with suppress(InputError):
        return next(_reasons(folder), "")
    return ""
