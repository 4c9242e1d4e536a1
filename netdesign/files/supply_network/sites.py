"""The sites' costs and limits: their own, those by product, and those by size."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from netdesign.files.cost_functions import COEFFICIENTS
from netdesign.files.supply_network import columns
from netdesign.files.supply_network.network import Network, Place
from netdesign.files.supply_network.places import (
    describe_places,
    name_ids,
    place_rows,
    referred,
)
from netdesign.files.supply_network.site_values import OF_LINES, OF_SITES, OF_SIZES, bare_header, values_of
from netdesign.files.supply_network.sizes import for_every_site, size_column, size_rows, wide_sizes
from netdesign.files.supply_network.survey import Table
from netdesign.files.supply_network.tiers import SITES, SOURCES, meant_by, plain, tier_of
from netdesign.files.tables.headers import key
from netdesign.files.tables.sheet import FLAGS, Sheet, loose

OF_STOCK = ("holding_cost", "lead_time", "service_level", "z")

_SWITCHES = {
    "forced_open": "forced open|must (?:be |stay |remain )?open|keep open|mandatory|required|fixed open",
    "forced_closed": "forced closed|must (?:be )?closed?|excluded?",
    "existing": "(?:is )?existing(?: site)?|exists|current|(?:currently|initially|already) open|open today",
}
"""As a header over yes and no, or as a cell in a column of statuses."""

_UNDECIDED = "|candidate|potential|consider(?:ed)?|new|optional|proposed|possible|planned|greenfield|active"


def _status(text: str, words: set[str]) -> str | None:
    """The switch that a status sets, "" for none, or None if it is not known. `words` are its column's."""
    decided = bool(words & {"consider", "considered", "optional"})
    meanings = {"open": "forced_open" if decided else None, "include": "forced_open" * decided}
    meanings |= {"closed": "forced_closed" if decided else None, "fixed": "forced_open"}
    switch = next((name for name, own in _SWITCHES.items() if re.fullmatch(own, text)), None)
    return switch or ("" if re.fullmatch(_UNDECIDED, text) else meanings.get(text))


def _switches(table: Table) -> dict[str, list[Any]]:
    sheet, found = table.sheet, dict[str, list[Any]]()
    for column in columns.unread(sheet):
        text, cells = plain(column.header), [plain(cell) for cell in column.texts]
        name = next((name for name, own in _SWITCHES.items() if re.fullmatch(own, text)), None)
        if name and (table.exact or set(map(loose, column.texts)) <= FLAGS.keys()):
            sheet.name(name, column)
            found[name] = sheet.flags(name).tolist()
        elif re.search(r"\b(?:status|state|inclusion type|existing)$", text):
            meanings = {cell: _status(cell, set(cells)) for cell in set(cells)}
            if None not in meanings.values():
                sheet.take(text, column)
                for own in filter(None, set(meanings.values())):
                    found[own] = [meanings[cell] == own or math.nan for cell in cells]
    if re.search(r"\b(?:existing|current)\b", plain(table.title)):
        found.setdefault("existing", [True] * len(sheet))
    return found


def _lines(net: Network, table: Table, sheet: Sheet, keys: list[tuple[Place, str]], dense: bool) -> None:
    values = values_of(net, sheet, OF_LINES, [product for _, product in keys])
    kind = table.role if table.role in ("supply", "handling") else "lines"
    if "supply" in values:
        kind, values["capacity"] = "supply", values.pop("supply")
    if table.role == "places" and dense and (costs := values.get("fixed_cost")):
        header, sites = sheet.taken["fixed_cost"].header, [key[:1] for key in keys]
        given = {pair for pair in zip(sites, costs, strict=True) if not math.isnan(pair[1])}
        if (
            len(given) == len(dict(given))
            and len(set(sites)) < len(sites)
            and not re.search("(?i)line|set", header)
        ):
            net.facts["sites"].enter(sheet, sites, {"fixed_cost": values.pop("fixed_cost")}, dense=False)
            sheet.reading.note(
                f"{sheet.path}: {header!r} is the same for all of a site's products, so it is paid once; "
                "call it 'Line cost' if it is paid for each"
            )
    net.facts[kind].enter(sheet, keys, values, dense)


def _own(net: Network, table: Table, places: list[Place], names: Sequence[str]) -> None:
    """What a table says of each site as a whole. A plant's capacity and cost are for what it makes."""
    sheet, making = table.sheet, table.role == "supply" or (table.tier in SOURCES and not table.exact)
    values = values_of(net, sheet, names, making=making or table.role == "handling") | _switches(table)
    if making and "capacity" in values and "supply" not in values:
        values["supply"] = values.pop("capacity")
    elif "supply" in values and not making:
        values["supply"] = [amount or math.nan for amount in values["supply"]]
    if table.role == "supply" and names is OF_SITES:
        values["supplies"] = [True] * len(sheet)
    pooling = {
        key(name): name for name in (*COEFFICIENTS, *OF_STOCK * bool(net.facts["demand"].values["variance"]))
    }
    for column in (column for column in columns.unread(sheet) if key(column.header) in pooling):
        sheet.name(name := pooling[key(column.header)], column)
        values[name] = columns.numbers(sheet, name).tolist()
    grouped = net.grouped or any(key(c.header) == "group" for c in sheet.columns)
    if isinstance(header := net.folder.settings.get("site_groups"), str):
        for column in (c for c in sheet.columns if key(c.header) == key(header)):
            sheet.name("group", column)
    if grouped and "group" in sheet:
        values["group"] = list(sheet.cells("group"))
    net.facts["sites"].enter(sheet, [(place,) for place in places], values, dense=False)


def _lists_sites(net: Network, table: Table, word: str) -> bool:
    """Whether it lists sites of the tier that a `word` names, or only says more of those of another table."""
    tiers, ids = net.tiers(), table.sheet.sought("id")
    if ids is None or (table.role == "places" and not table.adds):
        return True
    if table.exact and "site" in tiers:
        return False
    if table.role == "margin" and word:
        return not all(
            net.matches(ids.texts, [*meant_by(word, tiers), *["site"] * (not ids.numeric)]).values()
        )
    unheard_of = word in SOURCES and not meant_by(word, tiers) and "site" not in tiers
    return unheard_of or not any(net.matches(ids.texts, SITES).values())


def _places_of(net: Network, table: Table) -> tuple[Table, list[Place]]:
    """The rows that name a site, and that of each."""
    header = tier_of(ids.header) if (ids := table.sheet.sought("id")) else ""
    word = table.tier if table.tier not in ("", "site") else header or table.tier
    word = "source" if table.role == "supply" and word in ("", "site") else word
    if not _lists_sites(net, table, word):
        table, places = referred(net, table, word or "site")
        return replace(table, tier=places[0].tier), places
    table = place_rows(net, table, net.needs_places)
    tier = "plant" if word == "source" else word if word in SITES else "site"
    return replace(table, tier=tier), net.add(table.sheet.cells("id"), tier)


def read_sites(net: Network, table: Table) -> tuple[Table, list[Place]]:
    """A table that lists sites, or says more of them. Returns the rows read, and the site of each."""
    name_ids(table.sheet, net.referred_to if table.role == "places" else [p.id for p in net.places])
    if table.role == "sizes" and for_every_site(net, table):
        net.show(table, table.sheet)
        return table, []
    table, places = _places_of(net, table)
    sheet = table.sheet
    describe_places(table, places)
    columns.name_product(sheet)
    wide = {} if table.exact else columns.by_label(sheet, net.products, bare_header(table))
    for label, own in wide.items():
        _lines(net, table, own, [(place, net.products[label]) for place in places], dense=False)
        net.show(table, own, label)
    for label, own in (sizes := wide_sizes(table)).items():
        values = values_of(net, own, OF_SIZES)
        net.facts["sizes"].enter(own, [(place, label) for place in places], values, dense=False)
        net.show(table, own, label)
    if (table.role == "sizes" and not sizes) or size_column(table) is not None:
        size_rows(net, table, [[place] for place in places])
    elif sheet.is_named("product") or (table.exact and table.role != "places"):
        keys = list(zip(places, net.product_column(sheet, table.exact, table.exact), strict=True))
        _lines(net, table, sheet, keys, dense=True)
        _own(net, table, places, OF_SITES[:3])
    else:
        _own(net, table, places, OF_SITES)
    net.show(table, sheet)
    return table, places
