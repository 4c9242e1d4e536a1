"""The columns of costs and limits that sites, their products and their sizes have in common."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from netdesign.files.supply_network import columns
from netdesign.files.supply_network.network import Network
from netdesign.files.supply_network.survey import Table
from netdesign.files.supply_network.tiers import plain
from netdesign.files.tables.headers import key
from netdesign.files.tables.meanings import is_money
from netdesign.files.tables.sheet import Sheet
from netdesign.models.arrays import LARGEST

OF_LINES = ("unit_cost", "fixed_cost", "supply", "capacity")
OF_SIZES = ("min_throughput", "unit_cost", "fixed_cost", "capacity")
OF_SITES = ("opening_cost", "closing_cost", "min_throughput", *OF_LINES)
_IN_UNITS = re.compile(r"\b(?:units?|cases?|pcs|pieces?|each|items?)\b")


def _name_plain_cost(sheet: Sheet, doubtful: bool) -> None:
    """Of a product, or of making one, a plain cost is for each unit."""
    plain_costs = [c for c in columns.unread(sheet) if key(c.header) in ("cost", "costs") and c.numeric]
    if not plain_costs or plain_costs[0].header in sheet.reading.columns.values():
        return
    others = columns.part(
        sheet, [c for c in sheet.columns if c.origin != plain_costs[0].origin] or sheet.columns[:1]
    )
    if len(sheet.columns) == 1 or not columns.find(others, "unit_cost"):
        sheet.name("unit_cost", column := plain_costs[0])
        said = re.search("per|unit|/", f"{column.header} {column.unit} {column.grid.title}", re.IGNORECASE)
        if (
            doubtful
            and not said
            and not is_money(column.grid.title)
            and not columns.find(others, "fixed_cost")
        ):
            sheet.reading.warn(
                f"{sheet.path}: {column.header!r} is taken as the cost of a unit. Call it 'Unit cost' if it "
                "is, or 'Fixed cost' if not"
            )


def values_of(
    net: Network, sheet: Sheet, names: Sequence[str], products: Sequence[str] = (), making: bool = False
) -> dict[str, list[Any]]:
    """Those of these columns that it has. Amounts are of weight, or of each row's product."""
    found = {}
    if "unit_cost" in names and (products or making):
        _name_plain_cost(sheet, doubtful=not products)
    for name in names:
        if (column := columns.find(sheet, name)) is None:
            continue
        with net.weighing(column) as ratio:
            values = columns.numbers(sheet, name, -LARGEST * (names is OF_SIZES and name == "fixed_cost"))
        if ratio:
            factor = ratio * np.array([net.weight(each) for each in products] or 1.0)
            values = values * factor if name == "unit_cost" else values / factor
        in_units = bool(net.weight_unit and _IN_UNITS.search(plain(f"{column.header} {column.unit}")))
        if name in ("capacity", "supply") and not products:
            net.capacities_in_units.add(in_units and not ratio)
        each = name == "unit_cost" and names is OF_SITES and not ratio and (in_units or making)
        found["each_cost" if each else name] = values.tolist()
    return found


def bare_header(table: Table) -> str:
    """What a column holds whose header is only a product or a size."""
    said = plain(f"{table.title} {table.sheet.columns[0].header}")
    if not is_money(said.replace("handling", "")) or "capacit" in said:
        return "capacity"
    return "fixed cost" if re.search("fixed|set ?up|line|size", said) else "unit cost"
