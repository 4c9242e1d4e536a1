"""What each of the tables holds, by its title and by its headers."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import compress, pairwise

import numpy as np

from netdesign.files.cost_functions import COEFFICIENTS
from netdesign.files.folder import Folder
from netdesign.files.supply_network.columns import is_spelt
from netdesign.files.supply_network.tiers import Leg, leg_in, plain, tier_of, tiers_in
from netdesign.files.tables.blocks import cut
from netdesign.files.tables.column import Column, is_number
from netdesign.files.tables.combined import has_only_kinds, margin_of, margin_role
from netdesign.files.tables.grid import Grid
from netdesign.files.tables.headers import key
from netdesign.files.tables.meanings import is_limit, is_money
from netdesign.files.tables.measures import is_titled
from netdesign.files.tables.reading import Reading
from netdesign.files.tables.sheet import Sheet
from netdesign.files.tables.sources import grids_of, open_table
from netdesign.files.tables.usage import Given
from netdesign.files.tables.workbook_xml import reference
from netdesign.models.errors import InputError

_PLACE = "name latitude longitude lat lon x y"
_LIMITS = "fixed_cost unit_cost capacity"
CANONICAL = {
    "sites": f"id {_LIMITS} min_throughput group forced_open forced_closed existing "
    f"opening_cost closing_cost {_PLACE} {' '.join(COEFFICIENTS)}",
    "customers": f"id {_PLACE}",
    "supply": f"site product {_LIMITS}",
    "demand": "customer product scenario period mean variance unserved_cost",
    "lanes": "site customer product unit_cost distance",
    "transfers": "origin destination product unit_cost distance capacity",
    "handling": f"site product {_LIMITS}",
    "sizes": f"site size {_LIMITS} min_throughput",
    "products": "id weight name",
}
"""The model's own tables. One that has their headers means just what the model says, and no guess is made."""
_PAIRED = ("lanes", "transfers", "sizes")

_CARRIAGE = (
    r"freight|lanes?|transport\w*|shipping|distances?|miles|mileage|km|inbound|outbound|transfers?|arcs?|links?|"
    r"routes?|paths?|delivery|direct|rates?|tariffs?|bands?|trucking|legs?|last mile|fracht\w*|"
    r"(?:distribution|trans+hipment) costs?"
)
_TITLES = {
    "": r"today|baseline|as is|solution|results?|read ?me|notes?|instructions?|about|boms?|bills? of|flows|"
    r"assignments?|^periods?$|curve|^site scenarios$|^problem$|^parameters$|^settings$",
    "parameters": r"^(?:model |general |global )?(?:assumptions|inputs?|params|parameters|settings|constants|"
    r"config\w*|general|constraints|limits)$",
    "scenarios": r"^(?:demand )?scenarios?$|probabilit\w+",
    "groups": r"^groups$|(?:group|region) limits",
    "products": r"^(?:products?|skus?|items?|commodities)(?: (?:master|list|data|weights?|info|families))?$",
    "sizes": r"sizes?|brackets?|expansions?|"
    r"(?:capacity|volume|throughput) (?:option|level|tier|discount|band)s?",
    "freight": _CARRIAGE,
    "nodes": r"supply (?:and |per )?demand|"
    r"^(?:nodes?|locations?|places|coordinates|network|cities)(?: \w+)?$",
    "demand": r"demands?|orders?|sales|forecasts?|requirements?|shipments|bedarf",
    "supply": r"supply|production(?! site| facilit| cent)|purchas\w+|availability",
    "handling": r"handling",
}
"""By what they hold. The first are no input, or are read elsewhere."""

_OPENED_AS = {"demand": "customers", "freight": "lanes", "places": "sites", "nodes": "sites"}
_OPENED_AS |= {"supply": "sites", "handling": "sites", "sizes": "sites"}
_TYPES = ("type", "kind", "role", "category", "class", "echelon", "tier", "function", "level", "stage")


@dataclass
class Table:
    title: str
    role: str
    grid: Grid
    sheet: Sheet
    tier: str = ""
    """That its title names."""
    exact: bool = False
    """Whether it is one of the `CANONICAL`."""
    leg: Leg = field(default_factory=Leg)
    """That its title names."""
    adds: bool = False
    """Whether it says more of places that another table may list, as "Warehouse costs" does."""


def role_by_title(title: str) -> str | None:
    """None if the title does not say."""
    text, nouns = plain(title), tiers_in(title)
    role = next((role for role, words in _TITLES.items() if re.search(rf"\b(?:{words})\b", text)), None)
    if role in (None, "supply", "handling") and " to " in text and any(leg_in(title)):
        return "freight"
    if role is None and len(set(nouns)) > 1:
        return "places" if re.search(r"\band\b|[&,+]", title.casefold() + text) else "freight"
    whole = re.fullmatch(r"(?:supply|demand) \w+", text) and nouns
    return "places" if whole or (role is None and nouns) else role


def types_in(sheet: Sheet) -> Column | None:
    """A column that names each row's tier."""
    for column in sheet.columns:
        called = key(column.header).removesuffix("s").endswith(_TYPES) and not column.numeric
        if (called or (has_only_kinds(column) and key(column.header) != "group")) and any(
            map(tier_of, set(column.texts))
        ):
            return column
    return None


def _role_by_headers(grid: Grid, reading: Reading) -> tuple[str, str]:
    """Also the tier that they name."""
    sites, lanes, customers = (open_table(name, grid, reading) for name in ("sites", "lanes", "customers"))
    nouns = [tier for column in sites.columns if not column.numeric and (tier := tier_of(column.header))]
    tier = tier_of(sites.columns[0].header) or next(iter(nouns), "")
    priced, demand = lanes.sought("unit_cost") or lanes.sought("distance"), customers.sought("demand")
    if any(margin_role(text) in ("customers", "sites") for text in sites.columns[0].texts[-5:]):
        return "freight", ""
    if priced and not demand and (len(set(nouns)) > 1 or (lanes.sought("site") and lanes.sought("customer"))):
        return "freight", ""
    if types_in(sites) or (demand and any(is_spelt(c.header, "supply") for c in sites.columns)):
        return "nodes", ""
    if demand and tier in ("", "customer"):
        return "demand", "customer"
    if tier and any(sites.sought(name) for name in ("fixed_cost", "capacity", "handling_cost", "lat")):
        return "places", tier
    return "unknown", tier


def _name_columns(sheet: Sheet, reading: Reading) -> None:
    """Heed --column TITLE.NAME=HEADER, where several sheets are one of our tables."""
    for option, header in list(reading.columns.items()):
        if is_titled(option, sheet.columns[0].grid) and not option.startswith(f"{sheet.table}."):
            found = [column for column in sheet.columns if key(column.header) == key(header)]
            if found:
                del reading.columns[option]
                sheet.name(option.rpartition(".")[2], found[0])


def scratch(reading: Reading) -> Reading:
    """For a look at a table that leaves no trace."""
    options = {name: getattr(reading, name) for name in ("columns", "ignore_columns", "encoding", "decimal")}
    return Reading(**options)


def _opened_as(role: str, tier: str) -> str:
    """The table whose headers it has."""
    return "customers" if (role, tier) == ("places", "customer") else _OPENED_AS.get(role, role)


def _included(sheet: Sheet, role: str) -> Sheet:
    """Modelling tools export the rows that are switched off too."""
    for column in (c for c in sheet.columns if key(c.header) in ("status", "inclusiontype")):
        words = np.array([key(text) for text in column.texts])
        if set(words) <= {"", "include", "exclude"} and not (gone := words == "exclude").all():
            sheet.reading.usage.use(column)
            sheet.leave_out(gone, "excluded")
            if role == "places" and (ids := sheet.sought("id")):
                sheet.reading.skipped.setdefault(sheet.table, set()).update(compress(ids.texts, gone))
            return sheet.only(np.flatnonzero(~gone).tolist())
    return sheet


def opened(table: Table, folder: Folder, role: str = "") -> Table:
    """The table in the reading's account, in its role or in another."""
    role = role or table.role
    sheet = open_table(name := _opened_as(role, table.tier), table.grid, folder.reading)
    sheet.is_part = True
    if role != "products" and (name != "sites" or role in ("supply", "handling")):
        sheet = _included(sheet, role)
    _name_columns(sheet, folder.reading)
    return replace(table, role=role, sheet=sheet)


def _is_exact(title: str, sheet: Sheet) -> bool:
    ours, headers = CANONICAL.get(title, "").split(), {column.header for column in sheet.columns}
    others = any(c.numeric or c is types_in(sheet) for c in sheet.columns if c.header not in ours)
    return bool(ours) and set(ours[: 1 + (title in _PAIRED)]) <= headers and not others


def _role_by_cells(role: str, sheet: Sheet) -> str:
    """Where they show that the title misleads."""
    first, *rest = (column.header for column in sheet.columns)
    headless = len(rest) == 1 and is_number(rest[0]) and is_money(first)
    if role == "freight" and (headless or "value" in map(key, rest[:1])):
        return "parameters"
    tiers = {tier_of(c.header) for c in sheet.columns if not c.numeric} - {"", "site"}
    if role in ("places", "supply", "demand") and (margin_of(sheet) or (role == "supply" and len(tiers) > 1)):
        return "freight"
    return role


def _looked_at(title: str, grid: Grid, given: bool, reading: Reading) -> Table | None:
    """A table that is `given` as sites or as lanes may say more in the name of its file."""
    role, nouns = role_by_title(title), set(tiers_in(title))
    nouns = nouns - {"site"} or set(tiers_in(grid.title * given)) - {"customer"} or nouns
    tier = nouns.pop() if len(nouns) == 1 else ""
    narrow = max(map(len, grid.rows), default=0) < 2 and not tier and title not in CANONICAL
    if role == "" or (not given and (narrow or len(grid.rows) < 2 - (role == "parameters"))):
        return None
    if role is None:
        try:
            role, tier = _role_by_headers(grid, scratch(reading))
        except InputError:
            return None
    if role == "parameters":
        return Table(title, role, grid, Sheet(role, [Column("", (), (), grid)], 0, reading))
    sheet = open_table(_opened_as(role, tier), grid, scratch(reading))
    leg = leg_in(title) if any(leg_in(title)) else leg_in(grid.title * given)
    adds = is_money(title) or is_limit(title) or re.search("products?$|locations|coord|address", plain(title))
    return Table(
        title, _role_by_cells(role, sheet), grid, sheet, tier, _is_exact(title, sheet), leg, bool(adds)
    )


def _blocks(grid: Grid, reading: Reading) -> dict[str, Grid]:
    """By title, the tables that stand below one another on a sheet, if each has one that says what it is."""
    starts = [k for k, line in enumerate(grid.lines) if k == 0 or line > grid.lines[k - 1] + 1]
    lone = {k: cells[0] for k in starts if len(cells := [c for c in grid.rows[k] if c != ""]) == 1}
    titled = [k for k, cell in lone.items() if isinstance(cell, str) and role_by_title(cell) is not None]
    found, last = {}, reference((1, max(map(len, grid.rows), default=1) - 1))[:-1]
    for k, end in pairwise([*titled, len(grid.rows)]):
        if end - k > 2:
            block = f"A{grid.lines[k + 1]}:{last}{grid.lines[end - 1]}"
            found[str(lone[k])] = cut(grid, block)._replace(source=f"{grid.source}!{block}")
    if len(found) < 2 or any(len(row) - row.count("") > 1 for row in grid.rows[: titled[0]]):
        return {}
    reading.usage.opened.add(grid.source)
    reading.usage.tables |= {own.source: Given(own.name, title, lambda: 2) for title, own in found.items()}
    return found


def survey(folder: Folder, reading: Reading, wanted: Callable[[str], object] = bool) -> Iterator[Table]:
    """Each table whose title is `wanted`, with its likely role. None has entered the account as read."""
    seen = set()
    for title, source, given in folder.catalogue.everything():
        if (role := role_by_title(title)) == "" or not wanted(title):
            continue
        like = _opened_as(role or "nodes", "")
        try:
            grids = grids_of(title if given else like, source, reading, like)
        except InputError:
            if role is not None:
                raise
            continue
        blocks = {} if given else _blocks(grids[0], reading)
        for own, grid in blocks.items() or ((title, grid) for grid in grids):
            table = _looked_at(own, grid, given, reading)
            # One sheet of nodes may be given both as the customers and as the sites.
            if table and not (grid.source in seen and (types_in(table.sheet) or margin_of(table.sheet))):
                seen.add(grid.source)
                yield table
