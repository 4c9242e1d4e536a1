"""Columns that add up to one of ours: rent and operating cost, freight and tolls, demand by product."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from netdesign.files.tables.column import Column
from netdesign.files.tables.headers import PLACES_OF_SITES, key, names_of
from netdesign.files.tables.meanings import is_money, is_product, is_spread, spaced
from netdesign.files.tables.reading import Reading
from netdesign.files.tables.units import bracketed, looks_scaled, parse, unbracketed

_YEARLY = (
    "rent|rental|lease|leasing|operating|operations?|operational|opex|running|overheads?|labou?r|staff|staffing|"
    "personnel|payroll|wages|salary|salaries|utility|utilities|energy|electricity|maintenance|insurance|security|"
    "admin|administration|administrative|management|property|tax|taxes|depreciation|building|equipment"
)
_HANDLING = (
    "variable|var|handling|production|manufacturing|processing|picking|packing|packaging|purchase|purchasing|"
    "procurement|material|inbound|loading|unloading"
)
_CARRIAGE = "freight|transport|transportation|shipping|delivery|outbound|haulage|linehaul|truck|link|lane"
_SURCHARGES = "fuel|surcharges?|tolls?|duty|duties|customs|tariffs?"
_ITEM = re.compile(rf"\b(?:{_YEARLY}|{_HANDLING}|{_CARRIAGE}|{_SURCHARGES}|throughput|warehousing)\b")
_FILLER = re.compile(
    r"\b(?:costs?|expenses?|fees?|charges?|fixed|total|and|site|facility|warehouse|dc|depot|plant|"
    r"(?<!per )unit)\b|&"
)
_BARE_PRODUCT = re.compile(r"\w+(?<!s)|(?:product|prod|sku|item) (?!id|no|code|count|number|weight)\w+")


class Cost(NamedTuple):
    """What a header says of a cost."""

    items: frozenset[str]
    """What it pays for, such as {"rent"}. Empty for a plain cost."""
    per: str
    """"unit", "period", or nothing if it does not say."""
    stated: str
    """The words on its unit, outside any brackets."""

    def pays_for(self, words: str) -> bool:
        return any(re.fullmatch(words, item) for item in self.items)


def cost_in(header: str) -> Cost | None:
    """None unless every word is understood, and it is a cost for a unit of goods or for a period.

    >>> cost_in("Labour cost per pallet"), cost_in("Closing cost")
    (Cost(items=frozenset({'labour'}), per='unit', stated='per pallet'), None)
    """
    # A rate that does not say what it is for may be one for each mile.
    text = re.sub(r"\brates?\b(?=.*(?:per|/))", "cost", spaced(header))
    stated = " ".join(_FILLER.sub(" ", _ITEM.sub(" ", unbracketed(text).replace("/", " per "))).split())
    units = [parse(each) for each in (stated, *(b for b in bracketed(text) if not looks_scaled(f"({b})")))]
    if None in units or not is_money(header):
        return None
    below = {dimension for unit in units if unit for dimension, _ in unit.per}
    below |= {"quantity"} if re.search(r"\b(?:unit|variable)\b", text) and not below else set()
    below |= {"period"} if re.search(r"\bfixed\b", text) and not below else set()
    if len(below) > 1 or below - {"quantity", "period"}:
        return None
    return Cost(frozenset(_ITEM.findall(text)), "unit" if "quantity" in below else "".join(below), stated)


def _is_fixed(cost: Cost, column: Column) -> bool:
    return cost.per == "period" or (not cost.per and (cost.pays_for(_YEARLY) or not cost.items))


def _is_handling(cost: Cost, column: Column) -> bool:
    """A plain inbound_cost and throughput_cost are parameters of their own."""
    if key(column.header).startswith("inboundcost"):
        return bool(column.currency)
    return cost.per == "unit" or (not cost.per and cost.pays_for(_HANDLING) and not cost.pays_for(_YEARLY))


_OF_SITES = (*PLACES_OF_SITES, "sizes")
_BELONGS: dict[tuple[str, str], Callable[[Cost, Column], bool]] = {
    **{(table, "fixed_cost"): _is_fixed for table in _OF_SITES},
    **{(table, "handling_cost"): _is_handling for table in ("sites", "scenarios", "site_scenarios")},
    ("depots", "unit_value"): _is_handling,
    ("lanes", "unit_cost"): lambda cost, _: cost.per != "period",
    ("transfers", "cost"): lambda cost, _: cost.per != "period",
    ("links", "cost"): lambda cost, _: not cost.per,
    ("deliveries", "cost"): lambda cost, _: cost.per != "unit",
}
"""Which costs are part of each column."""


def summed(parts: Sequence[Column]) -> Column:
    """The first, with the others as its addends."""
    first, *others = (replace(part, is_addend=True) for part in parts)
    units = [(bracketed(part.header), part.unit) for part in parts]
    return replace(
        first,
        added=tuple(
            replace(part, scaled_apart=own != units[0]) for part, own in zip(others, units[1:], strict=True)
        ),
    )


def is_sum(total: Column, parts: Sequence[Column], tolerance: float = 1e-2) -> bool:
    own, *rest = (
        np.nan_to_num([c.meanings[cell][:2] for cell in c.cells], posinf=0) for c in (total, *parts)
    )
    return bool(np.isclose(np.sum(rest, axis=0), own, rtol=tolerance).all(axis=0).any())


def _costs(table: str, name: str, columns: Sequence[Column], reading: Reading) -> list[Column]:
    usual, found = names_of(table, name), {}
    only = [column for column in columns if key(column.header) in usual]
    for column in columns:
        if [column] == only and cost_in(unbracketed(column.header)) is None:
            found[column] = Cost(frozenset(), "", "")
        elif key(column.header) == key(name) and (name != "handling_cost" or cost_in(column.header)):
            found[column] = Cost(frozenset(_ITEM.findall(spaced(column.header))), "", "")
        elif (cost := cost_in(column.header)) and _BELONGS[table, name](cost, column):
            found |= {column: cost} if column.numeric and not column.percentages else {}
    for total in found:
        parts = [column for column in found if column is not total]
        if (len(parts) > 1 or "total" in key(total.header)) and parts and is_sum(total, parts, 1e-4):
            reading.ledger.excused |= {part.origin: f"part of {total.header!r}" for part in parts}
            return [total]
    # A total that the others do not explain may hold any of them.
    parts = [c for c in found if "total" not in key(c.header) or len(found) == 1]
    led = any(key(column.header) in usual for column in parts)
    rivals = len({found[column].items for column in parts}) < len(parts) or any(
        key(column.header) in usual and column not in found and not led for column in columns
    )
    # Tolls alone are not what a lane costs, and a parameter is not replaced by a part of itself.
    carried = table in (*_OF_SITES, "scenarios", "site_scenarios") or any(
        found[column].pays_for(_CARRIAGE) or not found[column].items for column in parts
    )
    if rivals or not (led or (carried and name not in reading.parameters)) or (led and len(parts) == 1):
        return []
    parts.sort(key=lambda column: key(column.header) not in usual)
    return [replace(part, unit=f"{part.unit} {found[part].stated}".strip()) for part in parts]


def _products(columns: Sequence[Column]) -> list[Column]:
    """Such as "Demand (Dry)", "Frozen demand" or "Product A", where no column has the demand for all."""
    amounts = names_of("customers", "demand")
    free = [column for column in columns if not is_money(column.header)]
    own = [c for c in free if amounts & {key(c.header), *spaced(c.header).split()}]
    own = own or [
        c
        for c in free
        if is_product(c.header) and _BARE_PRODUCT.fullmatch(spaced(unbracketed(c.header)).strip())
    ]
    own = [column for column in own if own[1:] and not is_spread(column.header) and column.numeric]
    return own if own[1:] and all(is_product(column.header) for column in own) else []


def addends(table: str, name: str, columns: Sequence[Column], reading: Reading) -> list[Column]:
    """Those that make up a column, or none if it is to be found by its usual headers."""
    if (table, name) in _BELONGS:
        return _costs(table, name, columns, reading)
    return _products(columns) if (table, name) == ("customers", "demand") else []
