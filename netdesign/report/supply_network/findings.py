"""A supply network's result tables, and the ways in which the report cuts and shows them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from netdesign.models.annotations import Annotations
from netdesign.models.protocols import Table
from netdesign.models.supply_network.kinds import site_kinds
from netdesign.report.contents import folded
from netdesign.report.markup import MOST_ROWS, Markup, paragraph, text

FIRST_ROWS = 12
"""Of a long table. The rest of it is folded away."""

MOST_COLUMNS = 30
"""Products or periods that get a column or a diagram each."""

CUT = ("deliveries", "transfers", "unserved", "tier_flows", "cost_to_serve")
"""The tables from which the parts on one product or period are made."""


def header(name: str) -> Markup:
    """A user's id, which keeps its underscores and cannot be taken for another column."""
    return Markup(f"{text(name)}<!---->")


def picked(table: Table, rows: Iterable[int]) -> Table:
    rows = list(rows)
    return {name: [column[k] for k in rows] for name, column in table.items()}


def filled(table: Table, *always: str) -> Table:
    """Without the columns that hold nothing but blanks and zeros."""
    return {name: column for name, column in table.items() if name in always or any(column)}


def as_table(keys: Sequence[str], rows: Mapping[Any, Any], **columns: Mapping[Any, Any]) -> Table:
    """A row for each key of `rows`, with each column's value for it."""
    cells = [[key if len(keys) == 1 else key[k] for key in rows] for k in range(len(keys))]
    table: Table = dict(zip(keys, cells, strict=True))
    return table | {name: [column.get(key) for key in rows] for name, column in columns.items()}


@dataclass(frozen=True)
class Findings:
    """`write` makes the HTML of a table, of which it shows `most` rows."""

    tables: Mapping[str, Table]
    naming: Annotations
    write: Callable[[Table], str]
    most: int
    periods: Sequence[str]
    products: Sequence[str]

    @property
    def is_whole(self) -> bool:
        """Whether it has a page to itself, with room for what is folded away."""
        return self.most == MOST_ROWS

    @property
    def scenarios(self) -> int:
        return len(self.tables["scenario_costs"]["scenario"])

    @property
    def basis(self) -> str:
        """What its quantities are, to follow "units"."""
        parts = (
            " of all products" * (len(self.products) > 1),
            f" over the {len(self.periods)} periods" * (len(self.periods) > 1),
            ", in expectation" * (self.scenarios > 1),
        )
        return "".join(parts)

    @property
    def is_weighed(self) -> bool:
        """Whether throughput and shares of demand differ from those in units."""
        return self.tables["tier_flows"]["quantity"] != self.tables["tier_flows"]["weight"]

    def kinds(self) -> dict[int, str]:
        """By tier."""
        tiers = sorted(set(self.tables["open_sites"]["tier"]))
        return dict(zip(tiers, site_kinds(tiers), strict=True))

    def split(self, axis: str, cut: Sequence[str] = CUT) -> Callable[[str], "Findings"]:
        """Gives the findings on one product or period, with only these tables cut to it."""
        rows: dict[str, dict[str, list[int]]] = {name: {} for name in cut if name in self.tables}
        for name, groups in rows.items():
            for k, cell in enumerate(self.tables[name][axis]):
                groups.setdefault(cell, []).append(k)

        def one(cell: str) -> Findings:
            own = {name: picked(self.tables[name], groups.get(cell, ())) for name, groups in rows.items()}
            named: dict[str, Any] = {f"{axis}s": [cell]}
            return replace(self, tables={**self.tables, **own}, most=FIRST_ROWS, **named)

        return one

    def long(self, table: Table, noun: str) -> str:
        """Its first rows, with more of them folded away. `noun` is the plural for a row."""
        if (count := len(next(iter(table.values())))) <= 1.5 * FIRST_ROWS:
            return self.write(table)
        first = self.write(picked(table, range(FIRST_ROWS)))
        if not self.is_whole:
            return first + paragraph(f"The first {FIRST_ROWS} of {count:,} {noun}.", "quiet")
        title = f"all {count:,}" if count <= self.most else f"the first {self.most} of {count:,}"
        return first + folded(f"{title} {noun}", self.write(table))
