"""A table of freight as rows of two ids: from a list, or from a matrix, which may have margins."""

import re
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

from netdesign.files.supply_network import columns
from netdesign.files.supply_network.network import Network
from netdesign.files.supply_network.survey import Table
from netdesign.files.supply_network.tiers import NOUN, SITES, Leg, leg_in, plain, tier_of, tiers_in
from netdesign.files.tables.column import Column
from netdesign.files.tables.combined import margin_role, turned_rows
from netdesign.files.tables.headers import TOTALS, key
from netdesign.files.tables.meanings import is_money
from netdesign.files.tables.reshaping import describes, header_of_matrix, melted
from netdesign.files.tables.sheet import Sheet
from netdesign.files.tables.units import mentioned

SIDES = ("site", "customer")
"""The names of the two columns of ids, whatever their tiers. In a matrix they were its rows and columns."""

_ENDS = (r"(?:ship )?from|origin|orig|source|start", r"(?:ship )?to|destination|dest|end|sink")
_IDS = rf"(?: (?:id|code|name|node|location|city|zip|point|{NOUN.pattern}))*"
_OF_TIER = re.compile(rf"(?:{NOUN.pattern})(?: (?:id|code|name|no|number))?|city|region|zone|location")
_LEG = ("leg", "lanetype", "legtype", "flowtype", "stage", "echelon", "direction", "type")
TYPES = " (?:type|kind|tier|echelon)"

Group = TypeVar("Group", bound=Hashable)


@dataclass(eq=False)
class Pairs:
    """Rows of a table of freight."""

    table: Table
    sheet: Sheet
    leg: Leg
    """That the title or a column names."""
    words: tuple[str, str]
    """The tier that each side's header names."""
    directed: bool
    """Whether the headers say that goods go from the first side to the second."""
    product: str
    """That they are all for."""
    value: str = ""
    """What the cells held, if it was a matrix."""

    def ids(self, side: int) -> list[str]:
        return list(dict.fromkeys(self.sheet.cells(SIDES[side])))


def end_columns(sheet: Sheet, ending: str = _IDS) -> list[Column | None]:
    """Those whose headers say from, and to."""
    patterns = (re.compile(f"(?:{words}){ending}") for words in _ENDS)
    return [next((c for c in sheet.columns if own.fullmatch(plain(c.header))), None) for own in patterns]


def _grouped(cells: Sequence[Group]) -> dict[Group, list[int]]:
    rows: dict[Group, list[int]] = {}
    for row, cell in enumerate(cells):
        rows.setdefault(cell, []).append(row)
    return rows


def _tiers_said(header: str) -> list[str]:
    """In a header, a source is only where a lane starts."""
    return [*tiers_in(re.sub("(?i)source", "", header)), "", ""]


def _product_in_title(net: Network, table: Table) -> str:
    title = f" {plain(table.title)} "
    return next(
        (own for label, own in net.products.items() if label[1:] and f" {plain(label)} " in title), ""
    )


class Listing(NamedTuple):
    """A table with a row for each lane."""

    table: Table
    ends: list[Column]
    directed: bool

    def _legs(self) -> list[Leg]:
        """Of each row, by a column for the leg or for the type of each end."""
        sheet = self.table.sheet
        legs = [self.table.leg] * len(sheet)
        for column in (c for c in sheet.columns if key(c.header) in _LEG and any(leg_in(c.texts[0]))):
            sheet.take("leg", column)
            meanings = {text: leg_in(text) for text in set(column.texts)}
            legs = [meanings[text] for text in column.texts]
        for end, types in zip(Leg._fields, end_columns(sheet, TYPES), strict=True):
            if types is not None:
                sheet.take(f"{end} type", types)
                legs = [leg._replace(**{end: tier_of(t)}) for leg, t in zip(legs, types.texts, strict=True)]
        return legs

    def pairs(self, net: Network, of_costs: bool) -> Iterator[Pairs]:
        table, sheet = self.table, self.table.sheet
        columns.name_product(sheet)
        for side, column in zip(SIDES, self.ends, strict=True):
            sheet.name(side, column)
            sheet.names(side)
        first, second = (_tiers_said(column.header)[0] for column in self.ends)
        for leg, rows in (groups := _grouped(self._legs())).items():
            own = sheet if len(groups) == 1 else sheet.only(rows)
            yield Pairs(table, own, leg, (first, second), self.directed, _product_in_title(net, table))


def _listing(net: Network, table: Table) -> Listing | None:
    """By headers that say from and to, or that name tiers; or else by cells that are ids."""
    sheet = table.sheet
    chosen = (sheet.sought(name) if sheet.reading.named("lanes", name) else None for name in SIDES)
    ends = [c for own, usual in zip(chosen, end_columns(sheet), strict=True) if (c := own or usual)]
    if len(ends) == 2:
        return Listing(table, ends, True)
    ends += [c for c in sheet.columns if c not in ends and _OF_TIER.fullmatch(plain(c.header))]
    # A tier's name may stand beside its id.
    ends = list({tier_of(column.header): column for column in ends[::-1]}.values())
    ends.sort(key=sheet.columns.index)
    for column in (c for c in sheet.columns if c not in ends and key(c.header) not in columns.GOODS):
        ends += [column] * (len(ends) < 2 and not column.numeric and all(net.matches(column.texts).values()))
    if len(ends) < 2 or any(net.matches([ends[1].header]).values()):
        return None
    return Listing(table, sorted(ends[:2], key=sheet.columns.index), False)


def _is_margin(label: str) -> bool:
    """Whether it heads a row or a column that says more of the places, and is no place itself."""
    ours = any(columns.is_spelt(label, name) for name in ("supply", "unit_cost", "min_throughput"))
    return bool(margin_role(label)) or (len(label) > 3 and not tier_of(label) and (ours or describes(label)))


def _net_out(sides: list[list[Column]]) -> None:
    """A balanced tableau gives each transshipment point the same large supply and demand."""
    found = {}
    for side in sides:
        for k, column in enumerate(side):
            name = "supply" if columns.is_spelt(column.header, "supply") else margin_role(column.header)
            amounts = columns.amounts(column, len(column.cells)).tolist()
            found[name] = side, k, dict(zip(side[0].texts, amounts, strict=True))
    if found.keys() >= {"supply", "customers"}:
        supply, demand = found["supply"][2], found["customers"][2]
        for side, k, own in (found["supply"], found["customers"]):
            buffers = (min(supply.get(name, 0), demand.get(name, 0)) for name in side[0].texts)
            rows = zip(side[0].texts, side[k].cells, buffers, strict=True)
            side[k] = replace(
                side[k], cells=[own[n] - both or "" if both else cell for n, cell, both in rows]
            )


class Matrix:
    """Its columns of cells, and what stands beside and below them."""

    def __init__(self, net: Network, table: Table) -> None:
        self.table, sheet = table, table.sheet
        columns.name_product(sheet)
        others = [c for c in sheet.columns if not sheet.is_named("product") or c is not sheet.find("product")]
        numbered = len(others) > 2 and others[0].numeric and not others[1].numeric
        named = (c for c in others if c.wordy and any(net.matches(c.texts).values()))
        self.down = next(named, others[numbered])
        rest = [c for c in others[numbered:] if c is not self.down]
        rest = [replace(column, cells=columns.without_dashes(column.cells)) for column in rest]
        across, down = net.matches(column.header for column in rest), net.matches(self.down.texts)
        self.beside = [c for c in rest if not across[c.header] and _is_margin(c.header)]
        self.across = [c for c in rest if c not in self.beside and (across[c.header] or not c.wordy)]
        below = (row for row, text in enumerate(self.down.texts) if not down[text])
        self.below = [r for r in below if margin_role(t := self.down.texts[r]) or (is_money(t) and r > 1)]
        self.body = [row for row in range(len(sheet)) if row not in self.below]
        self.known_sides = any(across.values()) + any(down.values())
        self.words = _tiers_said(self.down.header)[0], _tiers_said(self.down.header)[1]
        """The tiers that its corner names, for the rows and for the columns."""

    def margins(self) -> Iterator[Table]:
        """Tables of the places down and across."""
        sheet, table = self.table.sheet, self.table
        totals = [row for row in self.below if key(self.down.texts[row]) in TOTALS]
        sheet.leave_out(totals, "a total")
        beside = [replace(self.down, header="id"), *(c for c in self.beside if key(c.header) not in TOTALS)]
        below = [row for row in self.below if row not in totals]
        sides = [
            [column.picked(self.body) for column in beside],
            turned_rows(sheet, self.down, below, self.across, "sites", ours=False),
        ]
        _net_out(sides)
        for side, word in ((side, word) for side, word in zip(sides, self.words, strict=True) if side[1:]):
            tier = word if word in SITES else table.leg.origin.replace("source", "plant")
            tier = "customer" if any(margin_role(column.header) == "customers" for column in side) else tier
            own = columns.part(sheet, side, "customers" if tier == "customer" else "sites")
            sheet.reading.usage.enter(own.table, side[1:])
            yield replace(table, title=f"{table.title}, margin", role="margin", sheet=own, tier=tier)

    def pairs(self, net: Network, of_costs: bool) -> Iterator[Pairs]:
        """Its cells are `of_costs` or distances, unless it says."""
        table, sheet, corner = self.table, self.table.sheet, plain(self.down.header)
        products, directed = (
            net.product_column(sheet, new=False),
            bool(re.match(rf"(?:{_ENDS[0]})\b", corner)),
        )
        for product, rows in _grouped([products[row] for row in self.body]).items():
            own = sheet.of_columns(
                [c.picked([self.body[k] for k in rows]) for c in (self.down, *self.across)]
            )
            own.of_costs = of_costs
            value = (
                "capacity"
                if "capacit" in plain(f"{table.title} {corner}")
                else header_of_matrix(own, "distance")
            )
            long = melted(own, *SIDES, value)
            if value == "distance":
                long.columns[-1].unit = long.columns[-1].unit or mentioned(table.title, "distance")
            for name, column in zip((*SIDES, value), long.columns, strict=True):
                long.name(name, column)
            product = product or _product_in_title(net, table)
            yield Pairs(table, long, table.leg, self.words, directed, product, value)


def layout_of(net: Network, table: Table) -> Listing | Matrix | None:
    """None if it joins no places."""
    if (listing := _listing(net, table)) is not None or len(table.sheet.columns) < 2:
        return listing
    matrix = Matrix(net, table)
    likely = matrix.known_sides or matrix.below or matrix.beside or all(table.leg)
    return matrix if likely and matrix.across and matrix.body else None
