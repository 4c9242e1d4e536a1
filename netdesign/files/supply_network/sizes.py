"""Sizes and volume brackets: a row for each, or columns for each."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

from netdesign.files.risk_pooling.sizes import EVERY_SITE, labelled_columns
from netdesign.files.supply_network import columns
from netdesign.files.supply_network.network import Network, Place
from netdesign.files.supply_network.site_values import OF_SIZES, bare_header, values_of
from netdesign.files.supply_network.survey import Table
from netdesign.files.supply_network.tiers import SITES, meant_by, plain, tier_of
from netdesign.files.tables.column import Column
from netdesign.files.tables.meanings import is_size
from netdesign.files.tables.sheet import Sheet, loose

_SIZE = re.compile(r"(?:\w+ )?(?:size|option|tier|level|bracket|band|step|expansion)(?: (?:name|id))?")


def size_column(table: Table) -> Column | None:
    """In a table of sites, a size is a choice only where a site has several rows."""
    sheet = table.sheet
    if table.role != "sizes" and len(set(sheet.cells("id"))) == len(sheet):
        return None
    return next((c for c in columns.unread(sheet) if _SIZE.fullmatch(plain(c.header))), None) or (
        sheet.of_columns(columns.unread(sheet) or sheet.columns, "sizes").sought("size")
        if table.role == "sizes"
        else None
    )


def size_rows(net: Network, table: Table, owners: Sequence[Sequence[Place]]) -> None:
    """A row for each size or bracket. One with no name goes by its limits."""
    sheet = table.sheet
    if (column := size_column(table)) is not None:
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


def wide_sizes(table: Table) -> dict[str, Sheet]:
    """Columns such as "Capacity (small)". A repeated header, as textbooks have, takes the next one's size."""
    sheet = table.sheet
    if not (free := columns.unread(sheet)) or table.exact:
        return {}
    sized = {
        c: size for name in OF_SIZES[2:] for size, c, _ in labelled_columns(columns.part(sheet, free), name)
    }
    labels = [size for size in sized.values() if is_size(size) or table.role == "sizes"]
    if not labels and table.role == "sizes" and size_column(table) is None:
        labels = [c.header for c in free if is_size(c.header) and c.numeric]
    if len(set(map(loose, labels))) < 2:
        return {}
    for k, column in enumerate(free):
        if sum(other.header == column.header for other in sheet.columns) > 1:
            size = sized.get(column) or next((sized[c] for c in free[k:] if c in sized), "")
            free[k] = replace(column, header=f"{column.header} ({size})")
    distinct = {loose(label): label for label in labels[::-1]}.values()
    return columns.by_label(columns.part(sheet, free), distinct, bare_header(table))


def for_every_site(net: Network, table: Table) -> bool:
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
    size_rows(
        net, table, [rest if all_ else found[cell][-1:] for cell, all_ in zip(cells, general, strict=True)]
    )
    return True
