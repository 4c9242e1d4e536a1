"""What tables say about today's network: its open sites, its deliveries and its transfers."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netdesign.files.tables.headers import key, names_of
from netdesign.files.tables.reshaping import lengthened
from netdesign.files.tables.sheet import Sheet, index_of, loose
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.errors import InputError
from netdesign.models.supply_network import SupplyNetworkProblem
from netdesign.models.supply_network.design import NO_SIZE

EVERY, NO_SITE = -1, -1
"""A row names no period, scenario or product; and it names no site, so that its demand goes unserved."""


class Rows(NamedTuple):
    """Of deliveries or of transfers."""

    sheet: Sheet
    keys: Ints
    """(R, 4) the period, scenario, destination and product."""
    origin: Ints
    amount: Floats | None
    are_quantities: bool
    """Otherwise the amounts are shares."""


class Listed(NamedTuple):
    """(T, J) each: the sites that a table gives as open and as closed, and their sizes."""

    open: Bools
    closed: Bools
    size: Ints


class Today(NamedTuple):
    sites: Listed | None = None
    deliveries: Rows | None = None
    transfers: Rows | None = None


def _positions(sheet: Sheet, column: str, ids: Sequence[str], kind: str = "") -> Ints:
    """−1 where the cell is empty, or the column missing."""
    if column not in sheet:
        return np.full(len(sheet), -1)
    found = sheet.positions(column, list(dict.fromkeys([*ids, ""])), kind or column)
    return np.where(found < len(ids), found, -1)


def _site_column(problem: SupplyNetworkProblem, sheet: Sheet) -> None:
    """A list of sites may have any header, but it needs one."""
    first = sheet.columns[0]
    if index_of(problem.site_ids, [first.header])[0] >= 0:
        raise InputError(f"{sheet.path} begins with the site {first.header!r}; put the header site above it")
    if sheet.sought("site") is None and (index_of(problem.site_ids, first.texts) >= 0).any():
        sheet.name("site", first)


def _sizes(problem: SupplyNetworkProblem, sheet: Sheet, sites: Ints) -> Ints:
    size, owners = np.full(len(sheet), NO_SIZE), problem.arrays.sizes.site
    if len(owners) and "size" in sheet:
        for row, cell in enumerate(cells := sheet.cells("size")):
            own = np.flatnonzero(owners == sites[row]).tolist()
            found = index_of([problem.size_ids[z] for z in own], [cell])[0]
            size[row] = own[found] if found >= 0 else NO_SIZE
        sheet.refuse((size == NO_SIZE) & np.array(cells).astype(bool), "size", "that site has no such size")
    return size


def _listed(problem: SupplyNetworkProblem, sheet: Sheet) -> Listed:
    _site_column(problem, sheet)
    if {"tier", "throughput"} <= {column.header for column in sheet.columns}:
        # The other columns of a result's own table follow from the design.
        sheet.reading.usage.used.update(column.origin for column in sheet.columns)
    (T, _, J, _, _), sites = problem.arrays.shape, sheet.positions("site", problem.site_ids, "site")
    periods, sizes = _positions(sheet, "period", problem.period_ids), _sizes(problem, sheet, sites)
    flags = sheet.flags("open") if "open" in sheet else np.ones(len(sheet), np.bool_)
    sheet.distinct((periods + 1) * J + sites, "site", "this site", "give each site one row in a period")
    listed = Listed(np.zeros((T, J), np.bool_), np.zeros((T, J), np.bool_), np.full((T, J), NO_SIZE))
    for row in np.argsort(periods, kind="stable").tolist():
        place = slice(None) if periods[row] == EVERY else periods[row], sites[row]
        listed.open[place], listed.closed[place], listed.size[place] = flags[row], not flags[row], sizes[row]
    return listed


def _rows(problem: SupplyNetworkProblem, sheet: Sheet, to_sites: bool) -> Rows:
    """Whatever its kind, a table has its origins in the column "site" and its destinations in "customer"."""
    arrays, (_, _, J, customers, _) = problem.arrays, problem.arrays.shape
    if to_sites:
        origin, destination = (sheet.positions(end, problem.site_ids, "site") for end in ("site", "customer"))
        pairs, cost = arrays.transfers.origin * J + arrays.transfers.destination, arrays.transfers.unit_cost
    else:
        origin = _positions(sheet, "site", problem.site_ids)
        destination = sheet.positions("customer", problem.customer_ids, "customer")
        pairs, cost = arrays.lanes.site * customers + arrays.lanes.customer, arrays.lanes.unit_cost
    period, scenario, product = (
        _positions(sheet, name, getattr(problem, f"{name}_ids")) for name in ("period", "scenario", "product")
    )
    column = next((name for name in ("share", "amount") if sheet.holds(name)), "")
    amount = sheet.numbers(column, blank=float(column == "share")) if column else None
    lane = position_among(pairs, origin * (J if to_sites else customers) + destination)
    usable = lane >= 0
    usable[usable] &= (product[usable] == EVERY) | np.isfinite(cost[lane[usable], product[usable]])
    idle = np.zeros(len(sheet), np.bool_) if amount is None else amount == 0
    table = "transfers" if to_sites else "lanes"
    rule = f"the problem has no lane for this row, so it cannot be costed; add one to its {table}"
    sheet.refuse(~usable & (origin != NO_SITE) & ~idle, "site", rule)
    kept, keys = usable | (origin == NO_SITE), np.column_stack([period, scenario, destination, product])
    return Rows(sheet, keys[kept], origin[kept], None if amount is None else amount[kept], column == "amount")


def position_among(rising: Ints, sought: Ints) -> Ints:
    """−1 for what is not there."""
    found = np.searchsorted(rising, sought)
    return np.where((found < len(rising)) & (np.append(rising, 0)[found] == sought), found, -1)


def _names_customers(sheet: Sheet) -> bool:
    found = sheet.sought("customer")
    return found is not None and key(found.header) in names_of("today", "customer")


def _with_ids(problem: SupplyNetworkProblem, sheet: Sheet, has_deliveries: bool) -> None:
    """A site may go by its name. "Reno" is "Reno (plant)" or "Reno (DC)", whichever has such a lane."""
    ids, arrays, meant = problem.site_ids, problem.arrays, defaultdict[str, list[int]](list)
    for j, (site, name) in enumerate(zip(ids, problem.annotations.names_of("site", ids), strict=True)):
        for spelling in {site, name, site.rpartition(" (")[0]} - {""}:
            meant[loose(spelling)].append(j)
    cells = list(zip(sheet.cells("site"), sheet.cells("customer"), strict=True))
    only_deliveries, found = _names_customers(sheet), {}
    pairs, customers = (
        list(dict.fromkeys(cells)),
        problem.customer_ids * (only_deliveries or not has_deliveries),
    )
    for (start, end), i in zip(pairs, index_of(customers, [end for _, end in pairs]).tolist(), strict=True):
        origins, ends = meant[loose(start)], [] if only_deliveries else meant[loose(end)]
        if len(origins) == 1 and (not ends or i >= 0):
            found[start, end] = ids[origins[0]], end
            continue
        lanes, moves = arrays.lanes, arrays.transfers
        ways = [
            (ids[j], end) for j in origins if i in lanes.customer[slice(*lanes.site.searchsorted([j, j + 1]))]
        ]
        ways += [
            (ids[j], ids[d])
            for j in origins
            for d in ends
            if ((moves.origin == j) & (moves.destination == d)).any()
        ]
        found[start, end] = ways[0] if len(ways) == 1 else (start, end)
    for column, own in zip(
        ("site", "customer"), zip(*map(found.__getitem__, cells), strict=True), strict=True
    ):
        sheet.rewrite(column, own)


def _to_sites(problem: SupplyNetworkProblem, sheet: Sheet, has_deliveries: bool) -> Bools:
    """Which rows are transfers. Where a site and a customer share an id, the lanes tell."""
    if _names_customers(sheet):
        return np.zeros(len(sheet), np.bool_)
    if has_deliveries:
        return np.ones(len(sheet), np.bool_)
    (_, _, J, customers, _), lanes, moves = (
        problem.arrays.shape,
        problem.arrays.lanes,
        problem.arrays.transfers,
    )
    origin = index_of(problem.site_ids, sheet.cells("site"))
    site, customer = (
        index_of(ids, sheet.cells("customer")) for ids in (problem.site_ids, problem.customer_ids)
    )
    is_lane = (customer >= 0) & np.isin(
        origin * customers + customer, lanes.site * customers + lanes.customer
    )
    is_move = (site >= 0) & np.isin(origin * J + site, moves.origin * J + moves.destination)
    rule = (
        "that is both a site and a customer; give the deliveries a table of their own, with a column customer"
    )
    sheet.refuse(is_lane & is_move, "customer", rule)
    return is_move | ((site >= 0) & (customer < 0))


def _long(problem: SupplyNetworkProblem, sheet: Sheet) -> Sheet | None:
    """A table of flows with a row for each, or None for a list of sites."""
    origin, destination = sheet.sought("site"), sheet.sought("customer")
    if origin is not None and destination is not None and origin.origin != destination.origin:
        # A list of sites may have an id and a name.
        strangers = index_of(problem.site_ids, destination.texts) < 0
        return sheet if key(destination.header) != "id" or strangers.any() else None
    places = list(dict.fromkeys([*problem.customer_ids, *problem.site_ids]))
    headers = [column.header for column in sheet.columns[1:]]
    only_customers = list(set(problem.customer_ids) - set(problem.site_ids))
    cells = [*headers, *(cell for column in sheet.columns if not column.numeric for cell in column.texts)]
    has_customers = bool(headers) and (index_of(only_customers, cells) >= 0).any()
    if not has_customers and (index_of(places, headers) < 0).all():
        return None
    return lengthened(sheet, {"site": problem.site_ids, "customer": places}, "amount")


def read_today(problem: SupplyNetworkProblem, sheets: Sequence[Sheet]) -> Today:
    """Each table is known by its columns. One of origins and destinations may hold both kinds of flow."""
    found: dict[str, Listed | Rows] = {}

    def keep(kind: str, sheet: Sheet, content: Listed | Rows) -> None:
        if found.setdefault(kind, content) is not content:
            raise InputError(f"{sheet.path} gives today's {kind}, as another table does; put them in one")

    flows = [_long(problem, sheet) for sheet in sheets]
    has_deliveries = any(sheet is not None and _names_customers(sheet) for sheet in flows)
    for given, sheet in zip(sheets, flows, strict=True):
        if sheet is None:
            keep("sites", given, _listed(problem, given))
            continue
        _with_ids(problem, sheet, has_deliveries)
        to_sites = _to_sites(problem, sheet, has_deliveries)
        for kind, marked in (("deliveries", ~to_sites), ("transfers", to_sites)):
            if marked.any():
                part = sheet if marked.all() else sheet.only(np.flatnonzero(marked).tolist())
                keep(kind, sheet, _rows(problem, part, kind == "transfers"))
    return Today(**found)  # type: ignore[arg-type]
