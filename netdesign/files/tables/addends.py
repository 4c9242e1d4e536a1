"""Columns that add up to one of ours: rent and operating cost, freight and tolls, demand by product."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from netdesign.files.tables.column import Column
from netdesign.files.tables.dates import period_of
from netdesign.files.tables.headers import LAST_RESORTS, PLACES_OF_SITES, key, names_of
from netdesign.files.tables.meanings import KINDS_OF_GOODS, is_limit, is_money, is_spread, spaced, words_in
from netdesign.files.tables.reading import Reading
from netdesign.files.tables.units import bracketed, looks_scaled, parse, unbracketed

_YEARLY = (
    "rent|rental|lease|leasing|operating|operations?|operational|opex|running|overheads?|labou?r|staff|staffing|"
    "personnel|payroll|wages|salary|salaries|utility|utilities|energy|electricity|maintenance|insurance|security|"
    "admin|administration|administrative|management|property|tax|taxes|depreciation"
)
_HANDLING = (
    "variable|var|handling|production|manufacturing|processing|pick|picking|packing|packaging|purchase|purchasing|"
    "procurement|material|inbound|loading|unloading"
)
_CARRIAGE = "freight|transport|transportation|shipping|delivery|outbound|haulage|linehaul|lane"
_SURCHARGES = "fuel|surcharges?|tolls?|duty|duties|customs|tariffs?"
_ITEM = re.compile(rf"\b(?:{_YEARLY}|{_HANDLING}|{_CARRIAGE}|{_SURCHARGES}|throughput|warehousing)\b")
_FILLER = re.compile(
    r"\b(?:costs?|expenses?|fees?|charges?|fixed|total|and|site|facility|warehouse|dc|depot|plant|"
    r"(?<!per )unit)\b|&"
)
_SUBTOTALS = "operating|operations?|operational|opex|running|overheads?"
_ONE_PRODUCT = re.compile(rf"{KINDS_OF_GOODS}|(?:product|prod|sku|item) ?(?:\w|\w*\d\w*)")
_AMOUNTS = names_of("customers", "demand") | set(LAST_RESORTS["customers", "demand"].split())
FORECAST = re.compile(
    r"\b(?:low|medium|high|base|best|worst|optimistic|pessimistic|scenario|old|new|last|next|prior|previous|"
    r"future|plan|target|budget|peak|growth|median|spring|summer|autumn|fall|winter|(?:19|20)\d\d)\b"
)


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
    rest = _ITEM.sub(" ", text)
    stated = " ".join(_FILLER.sub(" ", unbracketed(rest).replace("/", " per ")).split())
    units = [parse(each) for each in (stated, *(b for b in bracketed(rest) if not looks_scaled(f"({b})")))]
    # What stands before "cost" and reads like a unit is another cost, as in "Order cost".
    if any(unit is None or {dimension for dimension, _ in unit.of} - {"currency"} for unit in units):
        return None
    below = {dimension for unit in units if unit for dimension, _ in unit.per}
    below |= {"quantity"} if re.search(r"\b(?:unit|variable)\b", text) and not below else set()
    below |= {"period"} if re.search(r"\bfixed\b", text) and not below else set()
    if not is_money(header) or len(below) > 1 or below - {"quantity", "period"}:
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
_OF_LANES = ("lanes", "transfers", "links", "deliveries")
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


def _candidates(table: str, name: str, columns: Sequence[Column]) -> dict[Column, Cost]:
    usual = [c for c in columns if key(c.header) in names_of(table, name) and not c.wordy]
    found = {}
    for column in columns:
        cost = cost_in(column.header)
        if column in usual and (key(column.header) == key(name) or (len(usual) == 1 and cost is None)):
            found[column] = Cost(frozenset(_ITEM.findall(spaced(column.header))), "", "")
        elif cost and _BELONGS[table, name](cost, column) and column.numeric and not column.percentages:
            found[column] = cost
    return found


def _parts_of_a_total(found: Mapping[Column, Cost], usual: Collection[str]) -> tuple[str, list[Column]]:
    """The header of a column that is the sum of the others, or of all but the rent; and those others."""
    for total, cost in found.items():
        others = [column for column in found if column is not total]
        for parts in (others, [column for column in others if key(column.header) not in usual]):
            enough = len(parts) >= (1 if "total" in key(total.header) else 2)
            if enough and (not cost.items or cost.pays_for(_SUBTOTALS)) and is_sum(total, parts, 1e-4):
                return total.header, parts
    return "", []


def _costs(table: str, name: str, columns: Sequence[Column], reading: Reading) -> list[Column]:
    usual, found = names_of(table, name), _candidates(table, name, columns)
    total, within = _parts_of_a_total(found, usual)
    reading.usage.excused |= {part.origin: f"part of {total!r}" for part in within}
    # A total that the others do not explain may hold any of them, and a lane's may be for all its goods.
    trusted = total or "".join(column.header for column in found) * (len(found) == 1 and table != "lanes")
    parts = [c for c in found if c not in within and ("total" not in key(c.header) or c.header == trusted)]
    parts.sort(key=lambda column: key(column.header) not in usual)
    if not parts or len({found[column].items for column in parts}) < len(parts):
        return []
    if key(parts[0].header) in usual:
        wanted = len(parts) > 1 or bool(within)
    else:
        # Tolls alone are not what a lane costs, and a parameter is not replaced by a part of itself.
        whole = table not in _OF_LANES or any(
            not found[c].items or found[c].pays_for(_CARRIAGE) for c in parts
        )
        rival = any(key(column.header) in usual and column not in within for column in columns)
        wanted = whole and not rival and name not in reading.parameters
    return [replace(part, unit=f"{part.unit} {found[part].stated}".strip()) for part in parts if wanted]


def _product_in(header: str) -> str:
    """What it says beside any word for demand."""
    return " ".join(word for word in words_in(header) if word not in _AMOUNTS)


def names_a_product(header: str) -> bool:
    """Beyond doubt, as do "Demand (Dry)", "Frozen demand" and "Product A"."""
    return _ONE_PRODUCT.fullmatch(_product_in(header)) is not None


def _may_be_a_product(label: str) -> bool:
    """Unless it is a unit, a period, a statistic or one of several forecasts."""
    tests = (FORECAST.search, period_of, looks_scaled, is_limit, is_money, is_spread)
    return not any(test(label) for test in tests) and (parse(label) is None or len(label) == 1)


def _products(columns: Sequence[Column], reading: Reading) -> list[Column]:
    """Those that each give one product's demand, where no column has the demand for all."""
    found = [
        column
        for column in columns
        if _AMOUNTS & {key(column.header), *words_in(column.header)} or names_a_product(column.header)
    ]
    totals = [column for column in found if _product_in(column.header) == "total"]
    labels = {column: _product_in(column.header) for column in found if column not in totals}
    if not len(set(labels.values())) == len(labels) > 1 or not all(column.numeric for column in labels):
        return []
    if all(names_a_product(column.header) for column in found):
        return found
    # Any other labels must stand beside one and the same word, as in "Demand (Nuts)" and "Demand (Bolts)".
    words = {frozenset(words_in(column.header)) & _AMOUNTS for column in labels}
    usual = sum(key(column.header) in _AMOUNTS for column in labels)
    if len(words) > 1 or usual == 1 or not all(map(_may_be_a_product, labels.values())):
        return []
    if totals and is_sum(totals[0], list(labels)):
        reading.usage.excused |= {part.origin: f"part of {totals[0].header!r}" for part in labels}
        return totals[:1]
    return list(labels) * (not totals)


def addends(table: str, name: str, columns: Sequence[Column], reading: Reading) -> list[Column]:
    """Those that make up a column, or none if it is to be found by its usual headers."""
    if (table, name) in _BELONGS:
        return _costs(table, name, columns, reading)
    return _products(columns, reading) if (table, name) == ("customers", "demand") else []
