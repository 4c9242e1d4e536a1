"""Which places there are, in which tier, and where."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from netdesign.files.annotating import name_column
from netdesign.files.coordinates import located, name_by_coordinates, name_by_words
from netdesign.files.supply_network import columns
from netdesign.files.supply_network.network import Network, Place
from netdesign.files.supply_network.survey import Table, types_in
from netdesign.files.supply_network.tiers import NOUN, SITES, SOURCES, meant_by, plain, plural, tier_of
from netdesign.files.tables.column import Column
from netdesign.files.tables.combined import EITHER, margin_role, turned_rows, view_of
from netdesign.files.tables.headers import TOTALS, key
from netdesign.files.tables.joining import best_match
from netdesign.files.tables.meanings import is_limit
from netdesign.files.tables.sheet import Sheet, index_of
from netdesign.models.arrays import LARGEST, Floats
from netdesign.models.errors import InputError

_ENDINGS = ("id", "", "code", "no", "number", "name")


def _signed(sheet: Sheet) -> Sheet:
    """One column that has supply above 0 and demand below, as the two."""
    for column in sheet.columns:
        called = key(column.header) in EITHER or columns.is_spelt(column.header, "supply")
        if called and ((net := columns.amounts(column, len(sheet))) < 0).any():
            sheet.reading.usage.use(column)
            both = [
                replace(column, header=name, cells=[float(v) if v > 0 else "" for v in sign * net])
                for name, sign in (("supply", 1), ("demand", -1))
            ]
            both[1].origin = (*column.origin[:2], "demand")
            return columns.part(sheet, [*(c for c in sheet.columns if c is not column), *both])
    return sheet


def _tiers_of_rows(table: Table, sheet: Sheet, alone: bool) -> tuple[list[str], Column | None]:
    """By a column of types, or else by whether a row has supply or demand. `alone` if no table has sites."""
    types, usual = types_in(sheet), table.tier or "site"
    buys = columns.amounts(sheet.of_columns(sheet.columns, "customers").sought("demand"), len(sheet)) > 0
    if types is not None and not table.exact and (usual != "customer" or alone):
        cells = zip(types.texts, buys, strict=True)
        return [tier_of(text) or ("customer" if buying else usual) for text, buying in cells], types
    if table.role != "nodes":
        return [usual] * len(sheet), None
    supply = next((c for c in sheet.columns if columns.is_spelt(c.header, "supply")), None)
    makes = columns.amounts(supply, len(sheet)) > 0
    return np.where(makes, "plant", np.where(buys, "customer", usual)).tolist(), None


def _is_filler(column: Column, rows: list[int]) -> bool:
    """In a table of all nodes, a tier has noughts in the columns of limits and demand that are another's."""
    others = is_limit(column.header) or "demand" in key(column.header)
    return others and column.numeric and not columns.amounts(column, len(column.cells))[rows].any()


def parted(table: Table, alone: bool) -> Iterator[Table]:
    """A table for each tier that it holds."""
    sheet = _signed(table.sheet)
    tiers, types = _tiers_of_rows(table, sheet, alone)
    if len(set(tiers)) == 1 and (tiers[0] == "customer") == (sheet.table == "customers"):
        sheet.reading.usage.use(*[types] if types else [])
        yield replace(table, role="places", sheet=sheet, tier=tiers[0])
        return
    for tier in dict.fromkeys(tiers):
        rows = [row for row, own in enumerate(tiers) if own == tier]
        kept = [column for column in sheet.columns if not _is_filler(column, rows)]
        sheet.reading.usage.use(*sheet.columns)
        own = view_of(
            columns.part(sheet, kept, "customers" if tier == "customer" else "sites"), rows, types, tier
        )
        own.is_part = True
        quantity = own.of_columns(own.columns, "customers").sought("demand")
        if tier in SOURCES and quantity is not None and "demand" not in key(quantity.header):
            own.name("supply", quantity)
        yield replace(table, title=plural(tier), role="places", sheet=own, tier=tier)


def upright(net: Network, table: Table) -> Table:
    """With a row for each place, if it has a column for each, and products, sizes or amounts down."""
    sheet = table.sheet
    labels, *across = (column for column in sheet.columns if key(column.header) not in TOTALS)
    if table.exact or not across or len(set(labels.texts)) < len(sheet) or any(c.wordy for c in across):
        return table
    known = all(net.matches(column.header for column in across).values())
    goods = key(labels.header) in columns.GOODS or (index_of(list(net.products), labels.texts) >= 0).all()
    down = goods or all(map(margin_role, labels.texts)) or (table.role == "sizes" and known)
    values = any(margin_role(c.header) or columns.is_spelt(c.header, "unit_cost") for c in across)
    ids = any(net.matches(labels.texts).values()) or any(NOUN.fullmatch(plain(c.header)) for c in across)
    if not down or values or (not known and (ids or len(across) < 2)):
        return table
    sheet.reading.usage.use(*sheet.columns)
    sheet.reading.assumed[f"layout of {table.title}"] = "a column for each place"
    return replace(
        table, sheet=columns.part(sheet, turned_rows(sheet, labels, range(len(sheet)), across, sheet.table))
    )


def _header_of_ids(column: Column, tiers: Collection[str]) -> int | None:
    """How unlikely a header such as "Factory code" is to be that of the ids, if it may be at all."""
    noun = NOUN.match(text := plain(column.header))
    ending = text[noun.end() :].strip() if noun else None
    return _ENDINGS.index(ending) if ending in _ENDINGS and tier_of(text) in tiers else None


def name_ids(sheet: Sheet, referred_to: Sequence[str]) -> None:
    """Find the column of ids, by its header, or as the one whose cells the other tables use."""
    if sheet.is_named("id") or (sheet.reading.named(sheet.table, "id") and sheet.sought("id")):
        return
    tiers = ("customer",) if sheet.table == "customers" else SITES
    ranked = {c: rank for c in sheet.columns if (rank := _header_of_ids(c, tiers)) is not None}
    usual = sheet.sought("id")
    # In an export, a plain id counts the lines.
    if ranked and (usual is None or key(usual.header) != "id" or sheet.sought("day")):
        usual = min(ranked, key=ranked.__getitem__)
    if usual is not None and key(usual.header) == "location":
        usual = next((column for column in sheet.columns if key(column.header) == "name"), usual)
    free = [c for c in sheet.columns if c.wordy and len(set(c.texts)) == len(sheet) and not tier_of(c.header)]
    if chosen := (free and best_match([*free, *ranked], referred_to, usual)) or usual:
        sheet.name("id", chosen)


def place_rows(net: Network, table: Table, look_up: bool) -> Table:
    """With coordinates wherever it has a way to them, and with ids."""
    sheet = located(
        table.sheet, look_up or ("id" not in table.sheet and table.role == "demand"), lambda _: None
    )
    name_by_words(sheet)
    if "id" not in sheet and not sheet.columns[0].numeric:
        sheet.name("id", sheet.columns[0])
    if "id" not in sheet:
        name_by_coordinates(sheet)
    sheet.names("id")
    return replace(table, sheet=sheet)


def describe_places(table: Table, places: Sequence[Place]) -> None:
    """Give them the names and the coordinates that a table has."""
    sheet = table.sheet
    if (names := name_column(sheet)) is not None and (table.role == "places" or "name" in key(names.header)):
        sheet.name("name", names)
        for place, name in zip(places, sheet.cells("name"), strict=True):
            place.name = place.name or name
    axes: dict[str, Floats] = {}
    if "lat" in sheet and "lon" in sheet:
        both = zip(*(column.cells for column in filter(None, map(sheet.find, ("lat", "lon")))), strict=True)
        rows = [row for row, cells in enumerate(both) if cells != ("", "")]
        if rows:
            own = sheet if len(rows) == len(sheet) else sheet.only(rows)
            owners = np.unique([id(places[row]) for row in rows], return_inverse=True)[1]
            degrees = np.full((len(sheet), 2), np.nan)
            degrees[rows] = np.asarray(own.coordinates(owners))[owners]
            axes = dict(zip(("latitude", "longitude"), degrees.T, strict=True))
    if not axes and columns.find(sheet, "x") and columns.find(sheet, "y"):
        axes = {axis: columns.numbers(sheet, axis, -LARGEST) for axis in "xy"}
    for place, *position in zip(places, *(values.tolist() for values in axes.values()), strict=True):
        if axes and not np.isnan(position).any():
            place.position = dict(zip(axes, position, strict=True))
    if not axes and (at := next((c for c in sheet.columns if key(c.header) == "location"), None)):
        for place, location in zip(places, at.texts, strict=True):
            place.location = location


def apply_locations(net: Network, table: Table) -> None:
    """From a table that only says where things are."""
    table = place_rows(net, table, net.needs_places)
    spots = [Place(name, "") for name in table.sheet.ids("id")]
    describe_places(table, spots)
    wanted = [place.location or place.id for place in net.places]
    for place, k in zip(net.places, index_of([spot.id for spot in spots], wanted), strict=True):
        if k >= 0:
            place.position = place.position or spots[k].position
            place.name = place.name if place.name not in ("", place.location) else spots[k].name
    net.show(table, table.sheet)


def referred(net: Network, table: Table, word: str) -> tuple[Table, list[Place]]:
    """The rows of a table about places that others list, and those places. `word` is their likely tier."""
    sheet, tiers = table.sheet, ["customer"] if word == "customer" else list(SITES)
    found = net.matches(cells := sheet.cells("id"), tiers)
    likely = meant_by(word, net.tiers())
    covering = [tier for tier in tiers if all(any(p.tier == tier for p in own) for own in found.values())]
    covering = [tier for tier in covering if tier in likely] or covering
    for cell, own in found.items():
        found[cell] = [p for p in own if p.tier in covering] or [p for p in own if p.tier in likely] or own
        if len(found[cell]) > 1:
            first, second = (place.tier for place in found[cell][:2])
            raise InputError(
                f"{sheet.path}: {cell!r} could be the {first} or the {second} with that id. Say which in the "
                f"header of its column, as {first!r} or {second!r}"
            )
    rows = np.flatnonzero(net.known_rows(sheet, "id", found, tiers)).tolist()
    if len(rows) < len(sheet):
        net.show(table, sheet)
        table = replace(table, sheet=sheet.only(rows))
    return table, [found[cells[row]][0] for row in rows]


def only_locates(table: Table) -> bool:
    """Whether a table of nodes tells no kind of place from another, and has no amount."""
    amounts = any(margin_role(c.header) or key(c.header) in EITHER for c in table.sheet.columns)
    signed = any(re.search("supply", c.header, re.IGNORECASE) for c in table.sheet.columns)
    return table.role == "nodes" and not (amounts or signed or types_in(table.sheet))
