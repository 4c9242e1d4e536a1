"""Sites that may be built in several sizes. Each size becomes a site, and at most one of them opens."""

import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from netdesign.files.folder import Folder
from netdesign.files.review import quoted
from netdesign.files.tables.column import Column, as_text
from netdesign.files.tables.headers import key, names_of
from netdesign.files.tables.meanings import NO_PRODUCTS, is_product, is_size, words_in
from netdesign.files.tables.reshaping import unit_of_matrix
from netdesign.files.tables.sheet import Sheet, index_of, loose
from netdesign.files.tables.units import bracketed, looks_scaled, parse, unbracketed
from netdesign.files.tables.unlimited import with_unlimited
from netdesign.models.arrays import Floats, Ints, marked
from netdesign.models.errors import InputError, unknown
from netdesign.models.risk_pooling.lane_tables import LaneTable

MATRICES = {"fixed_cost": "size_costs", "capacity": "size_capacities"}

EVERY_SITE = ("", "all", "any", "all sites", "every site", "*")

BySize = dict[str, Floats]
"""For each size, a value for each site, or NaN."""


class Sizes(NamedTuple):
    """An entry for each size of each site."""

    site: Ints
    ids: list[str]
    fixed_cost: Floats
    capacity: Floats


def _numbers(sheet: Sheet, column: Column, name: str, size: str = "", unit: str = "") -> Floats:
    """A column of any table, read as that of the sites which has this name."""
    unit, headers = f"{column.unit} {unit}".strip(), [column.header] * len(sheet)
    own = column if column.is_addend else replace(column, header=name, headers=headers, unit=unit)
    alone = sheet.of_columns([own], "sites")
    alone.name(name, own)
    if name == "capacity":
        with_unlimited(alone, name)
    sheet.take(f"{name} {size}".strip(), column)
    return alone.numbers(name, infinite=name == "capacity", blank=np.nan)


def _above(sheet: Sheet, column: Column) -> str:
    """The size that stands over a group of columns which has its own cost and capacity."""
    grid, at = column.grid, bisect_left(column.grid.lines, sheet.header_line)
    for row in grid.rows[max(at - 1, 0) : at + 1][::-1]:
        over = next(filter(None, map(as_text, row[1 : (column.position or 0) + 1][::-1])), "")
        if over and key(over) != key(column.header):
            return over
    return ""


def labelled_columns(sheet: Sheet, name: str) -> Iterator[tuple[str, Column, str]]:
    """Columns like "Capacity (small)" or "Large fixed cost ($)", each with its size and its unit."""
    names = names_of("sites", name)
    for column in (column for column in sheet.columns if not column.wordy or name == "capacity"):
        stated = bracketed(column.header)
        units = [text for text in stated if parse(text) is not None or looks_scaled(f"({text})")]
        words = re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", unbracketed(column.header[:200])))
        cuts = [(words[:k], words[k:]) for k in range(len(words), 0, -1)]
        cuts += [(words[k:], words[:k]) for k in range(len(words))]
        fitting = [rest for own, rest in cuts if key("".join(own)) in names]
        if fitting:
            size = " ".join([*min(fitting, key=len), *(text for text in stated if text not in units)])
            repeated = sum(other.header == column.header for other in sheet.columns) > 1
            if size := size or (_above(sheet, column) if repeated else ""):
                yield size, column, " ".join(units)


def _refuse_products(sites: Sheet, customers: Sheet, found: dict[str, list[tuple[str, Column, str]]]) -> None:
    """What the customers buy is no size, and a site that is built for one product may serve another too."""
    product = customers.sought("product")
    repeated = len(set(customers.cells("id"))) < len(customers)
    bought = {*map(loose, product.texts if product and repeated else ())}
    for column in (column for column in customers.columns if column.numeric):
        bought |= {loose(column.header), *words_in(column.header)}
    labels = [size for size, _, _ in found["capacity"]]
    pooled = " ".join(
        f'--column sites.{name}="{"+".join(column.header for _, column, _ in own)}"'
        for name, own in found.items()
    )
    doubt = (
        f"are {quoted(labels)} sizes of a site, or products? If sizes, say so in the headers, as in "
        f"'Capacity (size {labels[0]})'. If products, {NO_PRODUCTS}; or add them up with {pooled}"
    )
    if any("size" not in loose(size) and (is_product(size) or loose(size) in bought) for size in labels):
        raise InputError(f"{sites.path}: {doubt}")
    if not any(map(is_size, labels)):
        sites.reading.warn(f"{sites.path} is read as if each site had sizes, but {doubt}")


def _from_columns(sites: Sheet, customers: Sheet) -> dict[str, BySize]:
    found = {name: list(labelled_columns(sites, name)) for name in MATRICES}
    costs, rooms = ([loose(size) for size, _, _ in found[name]] for name in MATRICES)
    of_sizes = [column for _, column, _ in found["fixed_cost"]]
    plain = any(key(c.header) in names_of("sites", "fixed_cost") and c not in of_sizes for c in sites.columns)
    if (
        plain
        or sites.reading.columns.keys() & {"fixed_cost", "sites.fixed_cost"}
        or len(shared := set(costs) & set(rooms)) < 2
    ):
        return {}
    _refuse_products(sites, customers, found)
    return {
        name: {size: _numbers(sites, c, name, size, unit) for size, c, unit in own if loose(size) in shared}
        for name, own in found.items()
    }


def _from_matrix(sheet: Sheet, name: str, ids: Sequence[str]) -> BySize:
    """Sites down the first column and sizes across, or the other way; or one value of each size for all."""
    down, *rest = sheet.columns
    if (
        len(sheet) == 1
        and index_of(ids, down.texts)[0] < 0
        and (down.numeric or loose(down.texts[0]) in EVERY_SITE)
    ):
        sheet.reading.usage.use(down)
        return {
            unbracketed(c.header).strip(): np.repeat(
                _numbers(sheet, c, name, c.header, " ".join(bracketed(c.header))), len(ids)
            )
            for c in sheet.columns[not down.numeric :]
        }
    if sheet.sought("size") and (index_of(ids, [c.header for c in rest]) < 0).all() and sheet.sought(name):
        return _from_list(sheet, ids, [name])[name]
    unit, across = unit_of_matrix(sheet), [column.header for column in rest]
    values = np.array(
        [
            _numbers(sheet, replace(c, unit=""), name, c.header, " ".join([unit, *bracketed(c.header)]))
            for c in rest
        ]
    )
    sheet.name("site", down)
    if (index_of(ids, across) >= 0).mean() > (index_of(ids, down.texts) >= 0).mean():
        if (sites := index_of(ids, across)).min() < 0:
            raise InputError(
                f"{sheet.path}, row {sheet.header_line}: {unknown('site', across[sites.argmin()], ids)}"
            )
        sizes, values = sheet.ids("site"), values.T
    else:
        sheet.ids("site")
        sizes, sites = (
            [unbracketed(header).strip() for header in across],
            sheet.positions("site", ids, "site"),
        )
    table = np.full((len(sizes), len(ids)), np.nan)
    table[:, sites] = values
    return dict(zip(sizes, table, strict=True))


def _from_list(sheet: Sheet, ids: Sequence[str], names: Iterable[str] = MATRICES) -> dict[str, BySize]:
    """A row for each size of each site. One that names no site holds for all that have none of their own."""
    sizes, found = sheet.names("size"), {}
    axes = {"size": ("size", sizes)}
    if "site" in sheet:
        own = index_of(ids, sheet.cells("site")) >= 0
        cells = zip(sheet.cells("site"), own, strict=True)
        sheet.rewrite(
            "site", [cell if known or loose(cell) not in EVERY_SITE else "" for cell, known in cells]
        )
        axes["site"] = "site", [*ids, ""]
    places, shape = sheet.grid(axes, complete=False)
    for name in names:
        if (column := sheet.find(name)) is not None:
            table = np.full(shape, np.nan)
            table.flat[places] = _numbers(sheet, column, name, unit=" ".join(bracketed(column.header)))
            table = np.broadcast_to(table.reshape(len(sizes), -1), (len(sizes), len(ids) + 1))
            found[name] = dict(
                zip(sizes, np.where(np.isnan(table), table[:, -1:], table)[:, :-1], strict=True)
            )
    return found


def _own(sites: Sheet, name: str, blank: float, how: str) -> Floats | float:
    """A site's cost or capacity whatever its size, from the columns that the sizes have left."""
    rest = [column for column in sites.columns if column.origin not in sites.reading.usage.used]
    if not rest or not with_unlimited(own := sites.of_columns(rest, "sites"), name):
        return blank
    values = own.numbers(name, infinite=name == "capacity", blank=blank)
    sites.take(name, own.taken[name])
    sites.reading.note(f"{sites.path}: a site's {name} is the {how} of its own and that of its size")
    return values[:, None]


def read_sizes(folder: Folder, sites: Sheet, ids: Sequence[str], customers: Sheet) -> Sizes | None:
    """A site has the sizes for which it has a cost."""
    parts = [
        {name: _from_matrix(sheet, name, ids)}
        for name, table in MATRICES.items()
        if (sheet := folder.optional(table))
    ]
    parts.append(_from_list(listed, ids) if (listed := folder.optional("sizes")) else {})
    parts.append({} if folder.changes.keys() & MATRICES.keys() else _from_columns(sites, customers))
    found: dict[str, list[BySize]] = defaultdict(list)
    for name, values in (pair for part in parts for pair in part.items()):
        found[name].append(values)
    if not found and not listed:
        return None
    for name, table in MATRICES.items():
        if len(found[name]) != 1:
            times = "is given twice" if found[name] else "is missing"
            raise InputError(
                f"{folder.name}: each size's {name} {times}; give it once, in the table sizes or {table}"
            )
    folder.refuse_unused(MATRICES, "each size has its own")
    costs, rooms = found["fixed_cost"][0], found["capacity"][0]
    if (order := index_of(list(rooms), list(costs))).min() < 0:
        raise InputError(f"{folder.name}: capacities: {unknown('size', list(costs)[order.argmin()], rooms)}")
    cost, room = np.array(list(costs.values())).T, np.array(list(rooms.values()))[order].T
    if len(none := np.flatnonzero(np.isnan(cost).all(axis=1))):
        raise InputError(f"{folder.name}: the site {ids[none[0]]!r} has no size with a cost")
    cost = cost + _own(sites, "fixed_cost", 0.0, "sum")
    room = np.minimum(room, _own(sites, "capacity", np.inf, "smaller"))
    site, size = np.nonzero(~np.isnan(cost))
    if len(gaps := np.flatnonzero(np.isnan(room[site, size]))):
        which = f"{ids[site[gaps[0]]]!r} has a cost for the size {list(costs)[size[gaps[0]]]!r}"
        raise InputError(f"{folder.name}: the site {which}, and no capacity; give one, or write unlimited")
    folder.defaults["sizes"] = f"{', '.join(costs)}; at most one opens at each site"
    pairs = [(ids[j], list(costs)[k]) for j, k in zip(site.tolist(), size.tolist(), strict=True)]
    folder.sizes = {f"{name} ({own})": (name, own) for name, own in pairs}
    return Sizes(site, [f"{name} ({own})" for name, own in pairs], cost[site, size], room[site, size])


def sized(folder: Folder, named: dict[str, Any], sizes: Sizes) -> dict[str, Any]:
    """The arguments that change when sites become their sizes. A site that is forced open opens in one."""
    if named["group_limits"] or named.get("self_service"):
        raise InputError(f"{folder.name}: sites with sizes cannot also have group_limits or self_service")
    ids, site = named["site_ids"], sizes.site
    own, whole = {}, {}
    for name in ("forced_open", "forced_closed"):
        given = named[name]
        own[name] = [each for each in given if each in sizes.ids] if isinstance(given, list) else []
        with folder.blamed():
            whole[name] = marked(
                name, [g for g in given if g not in own[name]] if own[name] else given, tuple(ids), "site"
            )
    found = {
        "site_ids": sizes.ids,
        "fixed_cost": sizes.fixed_cost,
        "capacity": sizes.capacity,
        "site_groups": [ids[j] for j in site],
        "group_limits": {name: (int(must), 1) for name, must in zip(ids, whole["forced_open"], strict=True)},
        "forced_open": own["forced_open"],
        "forced_closed": whole["forced_closed"][site] | np.isin(sizes.ids, own["forced_closed"]),
    }
    return found | {
        name: table.subset(site) if isinstance(table, LaneTable) else table[..., site, :]
        for name in ("site_coordinates", "distance", "covers")
        if (table := named.get(name)) is not None
    }
