"""One sheet that holds several tables: nodes with a column of types, or costs with demand in the margin."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from netdesign.files.tables.addends import cost_in
from netdesign.files.tables.column import SAMPLE, Column, as_text, is_number
from netdesign.files.tables.headers import (
    CUSTOMER_TABLES,
    OWNERS,
    PLACES_OF_SITES,
    SPREADS,
    TOTALS,
    key,
    names_of,
)
from netdesign.files.tables.meanings import INBOUND_COST, NO_PLANTS, kind_of_place
from netdesign.files.tables.sheet import Sheet
from netdesign.files.tables.units import bracketed
from netdesign.models.errors import InputError

_TYPES = ("type", "kind", "role", "category", "class", "echelon", "tier", "function")
_DEMAND = ("demands", "requirement", "requirements", "required", "need", "bedarf")
_SUPPLY = ("supply", "supplies", "availability", "available", "angebot")
EITHER = {"supplydemand", "demandsupply", "capacitydemand", "demandcapacity"}
"""Over one column that has the customers' demands and the sites' capacities."""
_MARGINS = {
    "customers": {*_DEMAND, *(word for name in ("demand", *SPREADS) for word in names_of("customers", name))},
    "sites": {*_SUPPLY, *names_of("sites", "capacity"), *names_of("sites", "fixed_cost")},
}
_BESIDE = {"no", "number", *names_of("sites", "lat"), *names_of("sites", "lon")}

LEADING, TRAILING = 3, 10
"""The first columns and rows, and the last rows, in which the labels of a margin are sought."""


def types_of(sheet: Sheet) -> tuple[Column, list[str]] | None:
    """A column that tells several kinds of place apart, and the kind in each row, or nothing."""
    for column in sheet.columns:
        if key(column.header).endswith(_TYPES) or has_only_kinds(column):
            kinds = {text: kind_of_place(text) for text in set(column.texts)}
            # In a table of demand, a word that is not known is a kind of customer.
            if len(set(kinds.values()) - {""}) > 1 or (
                "customer" not in kinds.values()
                and len({kinds[text] for text in kinds if text}) > 1
                and any(key(other.header) in names_of("customers", "demand") for other in sheet.columns)
            ):
                return column, [kinds[text] for text in column.texts]
    return None


def has_only_kinds(column: Column) -> bool:
    """Whether its first cells are words such as Plant and Customer, which recur as no name does."""
    words = set(cells := column.cells[:SAMPLE])
    return len(words) < len(cells) and all(
        isinstance(w, str) and w.isalpha() and kind_of_place(w) for w in words
    )


def _is_demand(sheet: Sheet) -> bool:
    """Whether its amounts are called so. A mere quantity may be a plant's supply or a site's capacity."""
    return (column := sheet.sought("demand")) is not None and "demand" in key(column.header)


def tables_in(sheet: Sheet) -> tuple[str, ...]:
    """Those that it may give besides its own."""
    if margin_of(sheet):
        return "customers", "sites", "lanes"
    if sheet.table == "lanes":
        # Beside a matrix may stand its sites' fixed costs.
        costs = (names_of("sites", "fixed_cost") - {"cost"}) & {key(c.header) for c in sheet.columns}
        return ("sites",) * bool(costs and sheet.sought("customer") is None)
    if (types := types_of(sheet)) is None:
        return ()
    kinds = [kind or "customer" * (sheet.table in CUSTOMER_TABLES) for kind in types[1]]
    others = [row for row, kind in enumerate(kinds) if kind != "customer"]
    buying = (_is_demand(sheet) or "customer" not in types[1]) and _have(sheet, "demand", others)
    return (*CUSTOMER_TABLES, *PLACES_OF_SITES) if "customer" in kinds and not buying else ()


def view_of(sheet: Sheet, rows: Sequence[int], types: Column | None, kind: str = "") -> Sheet:
    """Some rows, as a table with an account of its own: a column may be used for one kind and not another."""
    usage, columns = sheet.reading.usage, []
    usage.use(*sheet.columns)
    for column in sheet.columns:
        source, position, header = column.origin
        own = replace(column.picked(rows), origin=(f"{source} as {kind or sheet.table}", position, header))
        if key(own.header) in EITHER:
            own = _renamed(own, "demand" if sheet.table in CUSTOMER_TABLES else "capacity")
        if any(own.texts) and (column is not types or sheet.table == "locations"):
            columns.append(own)
    usage.enter(sheet.table, columns)
    return sheet.of_columns(columns)


def _have(sheet: Sheet, name: str, rows: Sequence[int]) -> bool:
    """Whether any of these rows has an amount in a column."""
    column = sheet.sought(name)
    return column is not None and any(column.meanings[column.cells[row]].point > 0 for row in rows)


def _may_belong(sheet: Sheet, rows: Mapping[str, list[int]]) -> bool:
    """A warehouse or a factory may buy like any customer, and a plant or a store may ship like any site."""
    if sheet.table in CUSTOMER_TABLES:
        return not rows["customer"] or not tables_in(sheet) or _have(sheet, "demand", rows["site"])
    of_customers = sheet.of_columns(sheet.columns, "customers")
    return _have(sheet, "fixed_cost", rows["customer"]) or not _have(of_customers, "demand", rows["customer"])


def _of_its_kind(sheet: Sheet, types: Column, kinds: list[str], shared: bool, sourced: bool) -> Sheet:
    """The rows of a table of nodes that are customers, or sites."""
    of_customers, usage = sheet.table in CUSTOMER_TABLES, sheet.reading.usage
    strange = [text for text, kind in zip(types.texts, kinds, strict=True) if text and not kind]
    if strange and of_customers and "customer" in kinds and not _is_demand(sheet):
        sheet.reading.warn(
            f"{sheet.path}: rows whose {types.header!r} is {strange[0]!r} are read as customers. If they "
            "are, call them so, or call their amounts demand; if not, write Warehouse or Plant"
        )
    kinds = [kind or ("customer" if of_customers or (shared and not sourced) else "site") for kind in kinds]
    rows = {kind: [k for k, own in enumerate(kinds) if own == kind] for kind in ("plant", "site", "customer")}
    # Where there is no other site, the plants are the candidates.
    plants_count = sourced or not rows["site"]
    ours = ["customer"] if of_customers else ["site", *["plant"] * plants_count]
    if not (others := [kind for kind in rows if kind not in ours and rows[kind]]):
        return sheet
    if not shared and _may_belong(sheet, rows):
        usage.use(types)
        sheet.reading.warn(
            f"{sheet.path}: the column {types.header!r} tells kinds of place apart, but every row is read "
            f"as one of the {sheet.table}{f'; {NO_PLANTS}' * bool(rows['plant'])}. Choose with "
            f'--set only_rows="{types.header}:VALUE", or if that is meant, '
            f'--set ignore_columns="{types.header}"'
        )
        return sheet
    for kind in others:
        if kind == "plant" and not (shared and plants_count):
            kept = dict.fromkeys(text for text, own in zip(types.texts, kinds, strict=True) if own != kind)
            choice = ",".join(f"{types.header}:{text}" for text in kept)
            sheet.leave_out(rows[kind], NO_PLANTS, f'{INBOUND_COST}, and --set only_rows="{choice}"')
        elif not shared:
            sheet.leave_out(rows[kind], f"by {types.header!r}, they are no {sheet.table}")
    if not (own := sorted(row for kind in ours for row in rows[kind])):
        raise InputError(f"{sheet.path}: by the column {types.header!r}, no row is one of the {sheet.table}")
    sheet.reading.assumed[f"{sheet.table} in {sheet.path}"] = f"by {types.header!r}"
    return view_of(sheet, own, types)


def margin_role(label: str) -> str:
    """The table that a row or a column in the margin of a matrix belongs to, "total", or nothing."""
    if key(label) in TOTALS:
        return "total"
    # SD is South Dakota as well as a deviation, and MAD is Madrid as well as a currency.
    if len(spelt := key(label).removeprefix("total")) <= 3:
        return ""
    for table, names in _MARGINS.items():
        if names & {spelt, *map(spelt.removeprefix, OWNERS[table].split())}:
            return table
    return "sites" * bool(cost_in(label))


class Margin(NamedTuple):
    """Of a matrix."""

    owner: str
    """The table whose ids run across."""
    rows: list[int]
    labels: Column
    across: list[Column]


def margin_of(sheet: Sheet) -> Margin | None:
    """The rows at the head or foot of a matrix that give demands, or the sites' costs and capacities."""
    for labels in (*sheet.columns[:LEADING], sheet.columns[-1]):
        ends = [*range(min(LEADING, len(sheet))), *range(LEADING, len(sheet))[-TRAILING:]]
        roles = {row: role for row in ends if (role := margin_role(as_text(labels.cells[row])))}
        if len(owners := set(roles.values()) - {"total"}) != 1 or len(set(labels.texts)) < len(sheet):
            continue
        # Whatever stands below a margin at the foot belongs to it.
        rows = list(range(min(roles), len(sheet)) if min(roles) > 1 else roles)
        others = [column for column in sheet.columns if column is not labels]
        across = [
            column
            for column in others
            if key(column.header) not in _BESIDE
            and not margin_role(column.header)
            and any(is_number(column.cells[row]) for row in rows)
        ]
        # Demand stands in the margin or else beside it, but not in both.
        beside = any(margin_role(column.header) == "customers" for column in others)
        if len(across) > 1 and len(rows) < len(sheet) and beside == (owners == {"sites"}):
            return Margin(owners.pop(), rows, labels, across)
    return None


def _named(column: Column) -> Column:
    """The textbook's words for demand and capacity, as ours."""
    spelt = key(column.header).removeprefix("total")
    name = "demand" if spelt in (*_DEMAND, "demand") else "capacity" if spelt in _SUPPLY else ""
    return _renamed(column, name) if name else column


def _renamed(column: Column, name: str) -> Column:
    """It keeps what its brackets say of a unit or a product."""
    header = " ".join([name, *(f"({text})" for text in bracketed(column.header))])
    return replace(column, header=header, headers=[column.header] * len(column.cells))


def turned_rows(
    sheet: Sheet, labels: Column, rows: Sequence[int], across: Sequence[Column], table: str, ours: bool = True
) -> list[Column]:
    """Some rows as the columns of a table, whose ids are the headers `across`. `ours` renames the headers."""
    usage = sheet.reading.usage
    ids = [column.header for column in across]
    columns = [Column("id", ids, [sheet.header_line] * len(ids), labels.grid, ids)]
    for row in rows:
        cells, lines = [column.cells[row] for column in across], [labels.lines[row]] * len(across)
        own = Column(labels.texts[row], cells, lines, labels.grid, ids, margin=labels.margin)
        usage.enter(table, [own])
        if sheet.reading.ignores("ignore_columns", own.header):
            usage.excused[own.origin] = "ignored"
        else:
            columns.append(_named(own) if ours else own)
    return columns


def _of_matrix(sheet: Sheet, owner: str, margin: list[int], labels: Column, across: list[Column]) -> Sheet:
    rest = [column for column in sheet.columns if column is not labels]
    body = [row for row in range(len(sheet)) if row not in margin]
    totals = [row for row in margin if margin_role(labels.texts[row]) == "total"]
    sheet.leave_out(totals, "a total")
    turned = turned_rows(sheet, labels, [row for row in margin if row not in totals], across, owner)
    if sheet.table == "lanes":
        columns = [column.picked(body) for column in (labels, *across)]
    elif sheet.table == owner:
        columns = turned
    else:
        beside = [_named(column) for column in rest if column not in across]
        columns = [column.picked(body) for column in (replace(labels, header="id"), *beside)]
    sheet.reading.assumed[f"layout of {sheet.path}"] = f"a matrix, with the {owner} across and in its margin"
    part = sheet.of_columns(columns)
    part.of_costs = True
    return part


def part_of(sheet: Sheet, shared: bool, sourced: bool) -> Sheet:
    """What belongs to its table, if it holds others too.

    It is `shared` if it is given for both customers and sites, and `sourced` if the model has plants.
    """
    (labels, *across), role = sheet.columns, "sites" if sheet.table == "sizes" else sheet.table
    if len(across) > (sheet.table != "sizes") and all(margin_role(text) == role for text in labels.texts):
        sheet.reading.usage.use(*sheet.columns)
        turned = turned_rows(sheet, labels, range(len(sheet)), across, sheet.table)
        return sheet.of_columns(turned)
    if sheet.table in ("customers", "sites", "lanes") and (margin := margin_of(sheet)) is not None:
        return _of_matrix(sheet, *margin)
    if sheet.table in (*CUSTOMER_TABLES, *PLACES_OF_SITES) and (types := types_of(sheet)) is not None:
        return _of_its_kind(sheet, *types, shared, sourced)
    return sheet
