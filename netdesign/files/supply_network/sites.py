"""The sites' costs and limits: their own, those by product, and those by size."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from netdesign.files.cost_functions import COEFFICIENTS
from netdesign.files.risk_pooling.sizes import EVERY_SITE, labelled_columns
from netdesign.files.supply_network import columns
from netdesign.files.supply_network.network import Network, Place
from netdesign.files.supply_network.places import (
    describe_places,
    name_ids,
    name_product,
    place_rows,
    referred,
)
from netdesign.files.supply_network.survey import Table
from netdesign.files.supply_network.tiers import SITES, SOURCES, meant_by, plain, tier_of
from netdesign.files.tables.column import Column
from netdesign.files.tables.headers import key
from netdesign.files.tables.meanings import is_money, is_size
from netdesign.files.tables.sheet import FLAGS, Sheet, loose

OF_LINES = ("unit_cost", "fixed_cost", "supply", "capacity")
OF_SIZES = ("min_throughput", "unit_cost", "fixed_cost", "capacity")
OF_SITES = ("opening_cost", "closing_cost", "min_throughput", *OF_LINES)
OF_STOCK = ("holding_cost", "lead_time", "service_level", "z")

_SWITCHES = {
    "forced_open": "forced open|must (?:be |stay |remain )?open|keep open|mandatory|required|fixed open",
    "forced_closed": "forced closed|must (?:be )?closed?|excluded?",
    "existing": "(?:is )?existing(?: site)?|exists|current|(?:currently|initially|already) open|open (?:today|now)",
}
"""As a header over yes and no, or as a cell in a column of statuses."""

_UNDECIDED = "|candidate|potential|consider(?:ed)?|new|optional|proposed|possible|planned|greenfield|active"
_SIZE = re.compile(r"(?:\w+ )?(?:size|option|tier|level|bracket|band|step|expansion)(?: (?:name|id))?")
_IN_UNITS = re.compile(r"\b(?:units?|cases?|pcs|pieces?|each|items?)\b")


def values_of(
    net: Network, sheet: Sheet, names: Sequence[str], products: Sequence[str] = (), making: bool = False
) -> dict[str, list[Any]]:
    """Those of these columns that it has. Amounts are of weight, or if each row is for one, of its product."""
    found = {}
    for name in names:
        if (column := columns.find(sheet, name)) is None:
            continue
        with net.weighing(column) as ratio:
            values = columns.numbers(sheet, name, signed=names is OF_SIZES and name == "fixed_cost")
        if ratio:
            factor = ratio * np.array([net.weight(each) for each in products] or 1.0)
            values = values * factor if name == "unit_cost" else values / factor
        in_units = bool(net.weight_unit and _IN_UNITS.search(plain(f"{column.header} {column.unit}")))
        if name in ("capacity", "supply") and not products:
            net.capacities_in_units.add(in_units and not ratio)
        each = name == "unit_cost" and names is OF_SITES and not ratio and (in_units or making)
        found["each_cost" if each else name] = values.tolist()
    return found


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


def _bare(table: Table) -> str:
    """What a column holds whose header is only a product or a size."""
    said = plain(f"{table.title} {table.sheet.columns[0].header}")
    if not is_money(said.replace("handling", "")) or "capacit" in said:
        return "capacity"
    return "fixed cost" if re.search("fixed|set ?up|line|size", said) else "unit cost"


def _size_column(table: Table) -> Column | None:
    """In a table of sites, a size is a choice only where a site has several rows."""
    sheet = table.sheet
    if table.role != "sizes" and len(set(sheet.cells("id"))) == len(sheet):
        return None
    return next((c for c in columns.unread(sheet) if _SIZE.fullmatch(plain(c.header))), None) or (
        sheet.of_columns(columns.unread(sheet) or sheet.columns, "sizes").sought("size")
        if table.role == "sizes"
        else None
    )


def _size_rows(net: Network, table: Table, owners: Sequence[Sequence[Place]]) -> None:
    """A row for each size or bracket. One with no name goes by its limits."""
    sheet = table.sheet
    if (column := _size_column(table)) is not None:
        sheet.name("size", column)
        sheet.names("size")
    values = values_of(net, sheet, OF_SIZES)
    least, most = (values.get(name, [math.nan] * len(sheet)) for name in ("min_throughput", "capacity"))
    spans = [
        f"{low if low > 0 else 0:,.10g}" + (f" to {high:,.10g}" if high < math.inf else " or more")
        for low, high in zip(least, most, strict=True)
    ]
    names = spans if column is None else sheet.cells("size")
    rows = [row for row, own in enumerate(owners) for _ in own]
    keys = [(place, names[row]) for row, own in enumerate(owners) for place in own]
    spread = {name: [own[row] for row in rows] for name, own in values.items()}
    net.facts["sizes"].enter(sheet.only(rows), keys, spread, dense=True)


def _wide_sizes(table: Table) -> dict[str, Sheet]:
    """Columns such as "Capacity (small)". A repeated header, as textbooks have, takes the next one's size."""
    sheet = table.sheet
    if not (free := columns.unread(sheet)) or table.exact:
        return {}
    sized = {
        c: size for name in OF_SIZES[2:] for size, c, _ in labelled_columns(columns.part(sheet, free), name)
    }
    labels = [size for size in sized.values() if is_size(size) or table.role == "sizes"]
    if not labels and table.role == "sizes" and _size_column(table) is None:
        labels = [c.header for c in free if is_size(c.header) and c.numeric]
    if len(set(map(loose, labels))) < 2:
        return {}
    for k, column in enumerate(free):
        if sum(other.header == column.header for other in sheet.columns) > 1:
            size = sized.get(column) or next((sized[c] for c in free[k:] if c in sized), "")
            free[k] = replace(column, header=f"{column.header} ({size})")
    distinct = {loose(label): label for label in labels[::-1]}.values()
    return columns.by_label(columns.part(sheet, free), distinct, _bare(table))


def _lines(net: Network, table: Table, sheet: Sheet, keys: list[tuple[Place, str]], dense: bool) -> None:
    values = values_of(net, sheet, OF_LINES, [product for _, product in keys])
    kind = table.role if table.role in ("supply", "handling") else "lines"
    if "supply" in values:
        kind, values["capacity"] = "supply", values.pop("supply")
    if table.role == "places" and dense and (costs := values.get("fixed_cost")):
        header = sheet.taken["fixed_cost"].header
        pairs = {(place, cost) for (place, _), cost in zip(keys, costs, strict=True) if cost == cost}
        if len(pairs) == len({place for place, _ in pairs}) < len(keys) and not re.search(
            "(?i)line|set", header
        ):
            net.facts["sites"].enter(
                sheet, [key[:1] for key in keys], {"fixed_cost": values.pop("fixed_cost")}, False
            )
            sheet.reading.note(
                f"{sheet.path}: {header!r} is the same for all of a site's products, so it is paid once; "
                "call it 'Line cost' if it is paid for each"
            )
    net.facts[kind].enter(sheet, keys, values, dense)


def _own(net: Network, table: Table, places: list[Place], names: Sequence[str]) -> None:
    """What a table says of each site as a whole. A plant's capacity and cost are for what it makes."""
    sheet, making = table.sheet, table.role == "supply" or (table.tier in SOURCES and not table.exact)
    plain_cost = next((c for c in columns.unread(sheet) if key(c.header) in ("cost", "costs", "price")), None)
    if plain_cost and table.role in ("supply", "handling") and not columns.find(sheet, "unit_cost"):
        sheet.name("unit_cost", plain_cost)
    values = values_of(net, sheet, names, making=making) | _switches(table)
    if making and "capacity" in values and "supply" not in values:
        values["supply"] = values.pop("capacity")
    elif "supply" in values and not making:
        values["supply"] = [amount or math.nan for amount in values["supply"]]
    if table.role == "supply" and names is OF_SITES:
        values["supplies"] = [True] * len(sheet)
    for name in (*COEFFICIENTS, *OF_STOCK):
        if (
            column := next((c for c in columns.unread(sheet) if key(c.header) == key(name)), None)
        ) is not None:
            if name in COEFFICIENTS or net.facts["demand"].values["variance"]:
                sheet.name(name, column)
                values[name] = columns.numbers(sheet, name).tolist()
    grouped = net.grouped or any(key(c.header) == "group" for c in sheet.columns)
    if isinstance(header := net.folder.settings.get("site_groups"), str):
        for column in (c for c in sheet.columns if key(c.header) == key(header)):
            sheet.name("group", column)
    if grouped and "group" in sheet:
        values["group"] = list(sheet.cells("group"))
    net.facts["sites"].enter(sheet, [(place,) for place in places], values, dense=False)


def _places_of(net: Network, table: Table) -> tuple[Table, list[Place]]:
    """Those of its rows. It lists them itself, unless it only adds to what another table does."""
    sheet, tiers = table.sheet, net.tiers()
    header = (ids := sheet.sought("id")) and tier_of(ids.header)
    word = table.tier if table.tier not in ("", "site") else header or table.tier
    word = "source" if table.role == "supply" and word in ("", "site") else word
    if (
        (table.role == "places" and not table.adds)
        or (
            table.role == "margin"
            and not all(
                net.matches(sheet.cells("id"), meant_by(word or "site", tiers) or SITES * (not word)).values()
            )
        )
        or not any(net.matches(ids.texts if ids else (), SITES).values())
        or (word in SOURCES and not meant_by(word, tiers) and "site" not in tiers)
    ):
        table = place_rows(net, table, net.needs_places)
        tier = "plant" if word == "source" else word if word in SITES else "site"
        if table.exact and table.role != "places" and "site" in tiers:
            return referred(net, table, "site")
        tier = "site" if table.exact and table.role == "places" else tier
        return replace(table, tier=tier), net.add(table.sheet.cells("id"), tier)
    table, places = referred(net, table, word or "site")
    return replace(table, tier=places[0].tier), places


def _for_every_site(net: Network, table: Table) -> bool:
    """Sizes that name no site, or "all", are those of every site between the plants and the customers."""
    sheet, tiers = table.sheet, net.tiers()
    ids = sheet.find("id") if sheet.is_named("id") else None
    found = net.matches(ids.texts if ids else (), SITES)
    named = any(found.values()) or bool(ids and tier_of(ids.header) and not tiers.keys() & set(SITES))
    general = [
        not named or (not found[text] and loose(text) in EVERY_SITE)
        for text in (ids or sheet.columns[0]).texts
    ]
    if table.exact or not any(general):
        return False
    every = [
        p for tier in meant_by(table.tier or "site", tiers) or meant_by("source", tiers) for p in tiers[tier]
    ]
    cells = sheet.cells("id") if named else [""] * len(sheet)
    if named:
        net.known_rows(
            sheet, "id", found | {c: True for c, own in zip(cells, general, strict=True) if own}, SITES
        )
    own = {place for places in found.values() for place in places}
    rest = [place for place in every if place not in own]
    _size_rows(
        net, table, [rest if all_ else found[cell][-1:] for cell, all_ in zip(cells, general, strict=True)]
    )
    return True


def read_sites(net: Network, table: Table) -> None:
    """A table that lists sites, or says more of them."""
    name_ids(table.sheet, net.referred_to if table.role == "places" else [p.id for p in net.places])
    if table.role == "sizes" and _for_every_site(net, table):
        return net.show(table, table.sheet)
    table, places = _places_of(net, table)
    sheet = table.sheet
    describe_places(table, places)
    name_product(sheet)
    wide = {} if table.exact else columns.by_label(sheet, net.products, _bare(table))
    for label, own in wide.items():
        _lines(net, table, own, [(place, net.products[label]) for place in places], dense=False)
        net.show(table, own, label)
    for label, own in (sizes := _wide_sizes(table)).items():
        values = values_of(net, own, OF_SIZES)
        net.facts["sizes"].enter(own, [(place, label) for place in places], values, dense=False)
        net.show(table, own, label)
    if (table.role == "sizes" and not sizes) or _size_column(table) is not None:
        _size_rows(net, table, [[place] for place in places])
    elif sheet.is_named("product") or (table.exact and table.role != "places"):
        keys = list(zip(places, net.product_column(sheet, new=table.exact), strict=True))
        if table.role != "places" and (
            cost := next((c for c in sheet.columns if key(c.header) == "cost"), None)
        ):
            sheet.name("unit_cost", cost)
        _lines(net, table, sheet, keys, dense=True)
        _own(net, table, places, OF_SITES[:3])
    else:
        _own(net, table, places, OF_SITES)
    return net.show(table, sheet)
