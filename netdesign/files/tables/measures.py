"""What each column measures, and whether the unit that its header states is that."""

from typing import NamedTuple

import numpy as np

from netdesign.files.tables.column import Column
from netdesign.files.tables.grid import Grid
from netdesign.files.tables.headers import key, names_of, suffix_of
from netdesign.files.tables.reading import Reading
from netdesign.files.tables.units import (
    Unit,
    bracketed,
    looks_scaled,
    mentioned,
    parse,
    same_currency,
)
from netdesign.files.tables.usage import is_named
from netdesign.models.arrays import Floats
from netdesign.models.errors import InputError
from netdesign.models.geography import KM_PER_MILE

RATES = ("annual", "yearly", "monthly", "weekly", "daily")
"""With which a header may begin."""

PERCENT_FROM = 3.0
"""Under a header in percent, a column that passes this holds percentages, and one within 1 holds shares,
as a spreadsheet's percent format stores them."""


class Measure(NamedTuple):
    meaning: str
    of: str
    per: str = ""
    """The dimensions that may stand above and below the line."""


_MEASURES = {
    Measure("a cost for a whole year", "currency", "period"): "fixed_cost deliveries.cost",
    Measure("an amount of money for each unit", "currency", "quantity event"): "unit_cost inbound_cost price "
    "unserved_cost unit_value handling_cost transfers.cost rate ltl_base",
    Measure("the cost of a unit in stock", "currency", "quantity period"): "holding_cost",
    Measure("the cost of one order or truck", "currency", "event"): "order_cost shipment_cost links.cost "
    "minimum_charge drop_charge",
    Measure(
        "an amount of goods", "quantity event currency", "period event"
    ): "demand mean std variance amount "
    "size_mean size_std size_low size_mode size_high capacity load min_order initial_inventory "
    "initial_backlog min_throughput supply",
    Measure("a number of lines", "event", "period"): "lines replenishment_lines",
    Measure("a time", "period"): "lead_time time delay mean_interval reorder_interval review_period "
    "dispatch_time lead_time_target",
    Measure("a share", "share"): "cv service_level probability share",
    Measure("a distance", "distance"): "distance miles band_start band_end",
    Measure("a charge for each mile", "currency", "distance event"): "rate_per_mile",
    Measure("a charge for each unit and mile", "currency", "quantity distance event"): "distance_rate",
    Measure("a charge for each unit or load", "currency", "quantity event"): "flat_charge least_charge",
    Measure("degrees, north and east positive", "angle"): "lat lon",
}
_BY_COLUMN = {name: measure for measure, names in _MEASURES.items() for name in names.split()}
_OTHER = Measure(
    "a plain number", "currency quantity event period distance", "quantity event period distance"
)


def _measure(table: str, name: str) -> Measure:
    return _BY_COLUMN.get(f"{table}.{name}") or _BY_COLUMN.get(name, _OTHER)


def fits(table: str, name: str, unit: Unit | None) -> bool:
    measure = _measure(table, name)
    if unit is None or len({dimension for dimension, _ in unit.of}) > 1:
        return False
    return all(
        dimension in allowed.split()
        for words, allowed in ((unit.of, measure.of), (unit.per, measure.per))
        for dimension, _ in words
    )


def _clash(table: str, name: str, unit: Unit, header: str, reading: Reading) -> str:
    """How a unit differs from that of the model or of an earlier column. If it does not, it is now theirs."""
    if (measure := _measure(table, name)) is _OTHER:
        return ""
    if ("angle", "west") in unit.of and reading.longitude != "west":
        return "east is taken as positive unless you --set longitude=west"
    for dimension, own in (*unit.of, *(word for word in unit.per if word[0] != "share")):
        if own and (dimension in ("currency", "quantity", "period") or (dimension, own) in unit.per):
            dimension = "cost period" if (dimension, measure.of) == ("period", "currency") else dimension
            theirs, source = reading.units.setdefault(dimension, (own, f"the column {header!r}"))
            if own != theirs and not (dimension == "currency" and same_currency(own, theirs)):
                return f"{source} counts in {theirs}"
    return ""


def distance_unit(column: Column) -> str:
    """That the row of units, the header or a title names, or nothing."""
    header = "km" if key(column.header) == "distancekm" else column.header
    header = "miles" if key(header) in ("distancemiles", "roadmiles") else header
    return next(filter(None, (mentioned(t, "distance") for t in (column.unit, header, column.margin))), "")


def _stated(column: Column, suffix: str) -> list[str]:
    """What a header says of its unit."""
    signs = [sign for sign in "%‰" if sign in column.header] + [suffix] * bool(suffix)
    rates = [rate for rate in RATES if key(column.header).startswith(rate)]
    # An addend's brackets may say what it is for, as in "Demand (Dry)".
    brackets = [
        t for t in bracketed(column.header) if not column.is_addend or parse(t) or looks_scaled(f"({t})")
    ]
    return [*brackets, *signs, *rates]


def _objection(table: str, name: str, column: Column, text: str, reading: Reading) -> str:
    if (unit := parse(text)) is None:
        return f"{text!r} is no unit that is known to leave the numbers as they are"
    if not fits(table, name, unit):
        return f"{name} is {_measure(table, name).meaning}, and {text!r} says something else"
    clash = _clash(table, name, unit, column.header, reading)
    return clash and f"it says {text!r}, but {clash}"


def _check(table: str, name: str, column: Column, reading: Reading) -> None:
    """Stop at a unit that may change what the numbers mean, unless the user has asked for it as it stands."""
    where = f"{column.grid.name}, column {column.header!r}"
    scaled = f'"{column.header}"' if column.scaled_apart else f"{table}.{name}"
    remedy = f"name another column for {name}, or say what to multiply this one by with --scale {scaled}=N"
    if column.unit and (objection := _objection(table, name, column, column.unit, reading)):
        return reading.complain(InputError(f"{where}: {objection}; {remedy}"))
    suffix = "" if column.is_addend else suffix_of(column.header, names_of(table, name))
    suffix = suffix.replace("_", " ").strip(" ,-")
    objection = next(
        filter(None, (_objection(table, name, column, t, reading) for t in _stated(column, suffix))), ""
    )
    chosen = reading.named(table, name)
    named = key(column.header) in map(key, (chosen, *chosen.split("+")))
    if (
        named
        and key(column.header) not in names_of(table, name)
        and looks_scaled(f"{column.header} ({suffix})")
    ):
        # That header had to be named anyway, so naming it said nothing of its scale.
        reading.complain(InputError(f"{where}: its header speaks of a scale; {remedy}, which may be 1"))
    elif objection and named:
        reading.note(f"{where} was read as it stands, though {objection}; --scale {scaled}=N multiplies it")
    elif objection:
        # To name one part of a sum would leave out the others.
        as_it_stands = f'; --column {table}.{name}="{column.header}" takes it as it stands'
        as_it_stands *= not column.scaled_apart
        if name in ("capacity", "unserved_cost") and table != "trucks":
            as_it_stands += f', and --set ignore_columns="{column.header}" leaves it out'
        reading.complain(InputError(f"{where}: {objection}; {remedy}{as_it_stands}"))
    elif looks_scaled(column.margin) and "currency" in _measure(table, name).of:
        reading.note(
            f"a title or note in {column.grid.name} speaks of a scale, and none was applied; see --scale"
        )
    return None


def _percent(table: str, name: str, column: Column, values: Floats, reading: Reading) -> float:
    top = np.nanmax(values, initial=0)
    if column.percentages or top <= 1:
        return 1.0
    if not mentioned(f"{column.header} {column.unit}", "share"):
        if name == "cv" and np.nanmedian(values) > PERCENT_FROM:
            reading.note(
                f"{column.grid.name}, column {column.header!r}: a deviation of {top:g} times the mean is "
                f"unusual; if these are percentages, add --scale {table}.cv=0.01"
            )
        return 1.0
    if top <= PERCENT_FROM:
        reading.complain(
            InputError(
                f"{column.grid.name}, column {column.header!r}: {top:g} could be {top:g}% or {100 * top:g}%; "
                f"settle it with --scale {table}.{name}=0.01 or --scale {table}.{name}=1"
            )
        )
    return 0.01


def is_titled(option: str, grid: Grid) -> bool:
    """Whether the TABLE in TABLE.NAME is the title of this sheet or file."""
    return key(option.rpartition(".")[0]) == key(grid.title) != ""


def converted(table: str, name: str, column: Column, values: Floats, reading: Reading) -> Floats:
    """A column's numbers in the model's unit. Whatever is applied is shown among the assumptions."""
    factor, shown, measure = 1.0, "", _measure(table, name)
    own_scale = [
        each for each in reading.scales if is_named(each, column.header.replace("-", "_"), column.header)
    ]
    owned = [each for each in reading.scales if each.endswith(f".{name}") and is_titled(each, column.grid)]
    common = [
        each
        for each in (*owned, f"{table}.{name}", name)
        if each in reading.scales and not column.scaled_apart
    ]
    if (asked := next(iter(own_scale * column.is_addend + common), None)) is not None:
        reading.heeded.add(asked)
        factor, shown = reading.scales[asked], f"times {reading.scales[asked]:g}"
    else:
        _check(table, name, column, reading)
        where = f"{column.grid.name}, column {column.header!r}"
        if measure.of == "currency":
            reading.pay_in(column.currency, where)
        if measure.of == "distance" and column.currency:
            reading.complain(InputError(f"{where} holds money, but {name} is {measure.meaning}"))
        elif measure.of == "share":
            factor, shown = _percent(table, name, column, values, reading), "percent"
        elif measure.of == "distance" and (own := distance_unit(column) or reading.plain_distance):
            wanted = reading.units.setdefault("distance", (own, ""))[0]
            factor = 1.0 if own == wanted else KM_PER_MILE if own == "miles" else 1 / KM_PER_MILE
            shown = f"{own}, converted to {wanted}"
        elif column.percentages and (measure.of == "currency" or name in ("std", "capacity")):
            complaint = f"{where} holds percentages, but {name} is {measure.meaning}; write that instead"
            reading.complain(InputError(complaint))
    if factor == 1:
        return values
    reading.assumed[f"unit of {column.header!r}" if column.is_addend else f"unit of {table}.{name}"] = shown
    return values / 100 if factor == 0.01 else values * factor
