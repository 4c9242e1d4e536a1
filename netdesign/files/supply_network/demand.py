"""Customers and their demand: long, with a column for each product, scenario or period, or as order lines."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from netdesign.files.risk_pooling.demand import from_history, order_amounts, variances
from netdesign.files.supply_network import columns
from netdesign.files.supply_network.network import Key, Network, Place, codes
from netdesign.files.supply_network.places import (
    describe_places,
    name_ids,
    place_rows,
    referred,
)
from netdesign.files.supply_network.survey import Table
from netdesign.files.supply_network.tiers import NOUN, plain
from netdesign.files.tables.addends import FORECAST, is_sum
from netdesign.files.tables.column import Column
from netdesign.files.tables.dates import period_of, spellings
from netdesign.files.tables.headers import SPREADS, TOTALS, key, known
from netdesign.files.tables.meanings import is_limit, is_money, is_spread
from netdesign.files.tables.repeats import is_period
from netdesign.files.tables.sheet import Sheet, index_of, loose
from netdesign.files.tables.units import bracketed, looks_scaled, parse
from netdesign.models.arrays import Floats
from netdesign.models.errors import InputError

AXES = ("product", "scenario", "period")
_AMOUNT = re.compile(
    r"(?i)(?<![^\W_])(?:(?:annual|yearly|monthly|weekly|daily|mean|avg|average|expected)[ _])*"
    r"(?:demands?|qty|quantity|volume|units|forecast|sales|orders|requirements?|bedarf|nachfrage)"
    r"(?![^\W_])(?:[ _](?:of|for)\b)?"
)

LONGEST_YEAR = 380
"""Days. Order lines that span more are hardly meant as one year's demand."""


def _label(header: str) -> str:
    """What a header says beside any word for demand and any unit."""
    for text in bracketed(header):
        if len(text) > 1 and not period_of(text) and (parse(text) is not None or looks_scaled(f"({text})")):
            header = header.replace(text, "", 1)
    label = re.sub(r"[()\[\]]", " ", _AMOUNT.sub(" ", header)).strip(" _-:")
    return (
        ""
        if _AMOUNT.search(header) and label.startswith(("per ", "/", "a ", "in "))
        else " ".join(label.split())
    )


def _labels(table: Table) -> list[str]:
    """Those of the columns that each give a part of the demand."""
    sheet, ours = table.sheet, known("customers")
    labels = {
        column: _label(column.header)
        for column in columns.unread(sheet)
        if column.numeric and not columns.is_id(column.header)
        if not any(test(column.header) for test in (is_money, is_limit, is_spread))
        if _AMOUNT.search(column.header) or key(column.header) not in ours
    }
    whole = [column for column, label in labels.items() if not label or key(label) in TOTALS]
    parts = [column for column in labels if column not in whole]
    parts = [column for column in parts if _AMOUNT.search(column.header)] or parts
    if (
        len(parts) < 2
        or sheet.reading.named("customers", "demand")
        or (whole and not is_sum(whole[0], parts))
    ):
        return []
    sheet.reading.usage.excused |= {column.origin: "a total" for column in whole[:1]}
    return [labels[column] for column in parts]


def _axis_of(net: Network, table: Table, labels: Sequence[str]) -> str:
    """Whether these are products, scenarios or periods."""
    if (index_of([key[0] for key in net.facts["scenarios"].rows], labels) >= 0).all():
        return "scenario"
    if (index_of(list(net.products), labels) >= 0).all():
        return "product"
    if all(period_of(label) and not re.fullmatch(r"[pP] ?\d+|\d{1,3}", label) for label in labels):
        return "period"
    if all(FORECAST.fullmatch(label.casefold()) for label in labels):
        raise InputError(
            f"{table.sheet.path}: {', '.join(map(repr, labels))} could be scenarios, or forecasts to choose "
            "from. For scenarios, add a table scenarios with each one's id and probability; or choose one "
            "with --column demand=HEADER"
        )
    return "period" if table.sheet.is_named("product") else "product"


def _wide(net: Network, table: Table) -> tuple[str, dict[str, Sheet]]:
    """The axis along which its columns run, and the columns for each label."""
    sheet = table.sheet
    if table.exact or sheet.reading.named("customers", "demand"):
        return "", {}
    labels = _labels(table)
    if not labels and not sheet.is_named("product") and not sheet.sought("demand"):
        labels = list(columns.by_label(sheet, net.products, "demand"))
    if not labels:
        return "", {}
    axis = _axis_of(net, table, labels)
    sheet.reading.assumed[f"columns of {table.title}"] = f"{axis}s, {labels[0]!r} to {labels[-1]!r}"
    return axis, columns.by_label(sheet, labels, "demand")


def _period_column(table: Table) -> Column | None:
    sheet = table.sheet
    named = sheet.sought("period") if sheet.reading.named("customers", "period") else None
    usual = (
        c for c in sheet.columns if is_period(c) or key(c.header) in ("periodname", "timeperiod", "periodid")
    )
    return named or (None if _is_dated(sheet) else next(usual, None))


def _is_dated(sheet: Sheet) -> bool:
    return (day := sheet.sought("day")) is not None and (
        not is_period(day) or bool(sheet.reading.named("customers", "day"))
    )


def _keys(net: Network, table: Table, places: Sequence[Place]) -> dict[str, Sequence[object]]:
    """Each row's customer, and its cell on each axis that the table has."""
    sheet, found = table.sheet, dict[str, Sequence[object]](customer=places)
    columns.name_product(sheet, loosely=len(set(places)) < len(places) and not table.exact)
    if sheet.is_named("product"):
        found["product"] = net.product_column(sheet, new=True, literal=table.exact)
        if not table.exact and any(found["product"]):
            sheet.names("product")
    if column := sheet.sought("scenario") or next(
        (c for c in sheet.columns if key(c.header) == "scenarioname"), None
    ):
        sheet.name("scenario", column)
        found["scenario"] = sheet.cells("scenario")
        if sheet.holds("probability"):
            chances = {"probability": sheet.numbers("probability", high=1).tolist()}
            net.facts["scenarios"].enter(sheet, [(cell,) for cell in found["scenario"]], chances, dense=True)
    if column := _period_column(table):
        sheet.name("period", column)
        found["period"] = sheet.cells("period")
    return found


def _note_span(sheet: Sheet, keys: int) -> None:
    """Order lines are one period's demand, however long they span."""
    days = set(sheet.cells("day")) if _is_dated(sheet) else set()
    meanings = [spellings(day) for day in days]
    order = next((o for o in (sheet.reading.date_order, "mdy", "dmy") if all(o in m for m in meanings)), "")
    dates = sorted(meaning[order] for meaning in meanings if order and not meaning[order].isdecimal())
    said = f"{sheet.path}: {len(sheet):,} order lines{f' of {dates[0]} to {dates[-1]}' if dates else ''} are"
    said += f" added up to {keys:,} demands, as those of one period, for which the fixed costs are paid once"
    span = int((np.datetime64(dates[-1]) - np.datetime64(dates[0])).astype(int)) if dates else 0
    if span > LONGEST_YEAR and "demand_factor" not in sheet.reading.parameters:
        sheet.reading.warn(f"{said}. For an average year, --set demand_factor={365 / span:.3g}")
    else:
        sheet.reading.note(said)


def _moments(net: Network, table: Table, sheet: Sheet, owner: Sequence[int]) -> dict[str, Floats]:
    """The mean and any variance for each row, or if rows share an `owner`, for the first of them."""
    folder, which, rule = net.folder, np.asarray(owner), net.folder.settings.get("period", "all")
    if (column := sheet.find("demand")) is not None:
        sheet.name("demand", replace(column, cells=columns.without_dashes(column.cells)))
    lines = len(set(owner)) < len(owner)
    if rule != "all" and sheet.sought("day"):
        mean, variance = from_history(folder, sheet, which, which.max() + 1)
        return {"mean": mean[which], "variance": variance[which]}
    mean = order_amounts(folder, sheet, "demand") if lines else sheet.numbers("demand", blank=math.nan)
    if lines:
        _note_span(sheet, which.max() + 1)
        mean = np.bincount(which, mean)[which].astype(float)
    if table.exact and "variance" in sheet and not {"variance", "cv"} & folder.changes.keys():
        return {"mean": mean, "variance": sheet.numbers("variance", blank=math.nan)}
    spread = any(name in folder.settings or sheet.holds(name) for name in SPREADS)
    return {"mean": mean} | ({"variance": variances(folder, sheet, mean)} if spread else {})


def _enter(net: Network, table: Table, sheet: Sheet, axes: dict[str, Sequence[object]], wide: bool) -> None:
    settings = net.folder.settings
    added = "period" in settings and "period" in axes
    axes = {axis: cells for axis, cells in axes.items() if not (added and axis == "period")}
    blank = [""] * len(sheet)
    keys: list[Key] = list(zip(*(axes.get(axis, blank) for axis in ("customer", *AXES)), strict=True))
    whole = table.sheet
    numbered = any(
        re.fullmatch(r"(?:order|invoice|shipment)(?:id|no|number)?", key(c.header)) for c in whole.columns
    )
    if not (
        added
        or numbered
        or _is_dated(whole)
        or whole.by_place
        or re.search("order|ship|sales", plain(table.title))
    ):
        sheet.distinct(codes(keys), "demand" if wide else "id", "this demand")
    values = _moments(net, table, sheet, codes(keys))
    if columns.find(sheet, "unserved_cost"):
        values["unserved_cost"] = columns.numbers(sheet, "unserved_cost")
    if not table.exact:
        wanted = (values["mean"] > 0) if wide else ~np.isnan(values["mean"])
        if any(key[1] for key in keys):
            sheet.leave_out(totals := np.array([not key[1] for key in keys]), "a total of the products")
            wanted &= ~totals
        values = {name: np.where(wanted, own, np.nan) for name, own in values.items()}
    if added and wide:
        for key_, amount in zip(keys, np.nan_to_num(values["mean"]).tolist(), strict=True):
            net.facts["demand"].put(key_, mean=net.facts["demand"].values["mean"].get(key_, 0.0) + amount)
    else:
        net.facts["demand"].enter(
            sheet, keys, {name: own.tolist() for name, own in values.items()}, table.exact
        )


def _titled(net: Network, table: Table) -> dict[str, Sequence[object]]:
    """One of several tables of demand may be for the product, scenario or period in its title."""
    label = _label(re.sub(f"(?i){NOUN.pattern}", " ", table.title))
    if not label or table.role != "demand" or net.tables_of_demand < 2:
        return {}
    axis = _axis_of(net, table, [label])
    return {axis: [net.product(label) if axis == "product" else label] * len(table.sheet)}


def read_demand(net: Network, table: Table, places: Sequence[Place]) -> None:
    """The demand of the customer in each row."""
    sheet = table.sheet
    axes = _titled(net, table) | _keys(net, table, places)
    axis, wide = _wide(net, table)
    for label, own in wide.items():
        cells = [net.product(label) if axis == "product" else label] * len(sheet)
        _enter(net, table, own, axes | {axis: cells}, wide=True)
        net.show(table, own, label)
    if wide:
        return
    if "demand" not in sheet and (table.role == "demand" or not table.exact):
        called = (c for c in columns.unread(sheet) if _AMOUNT.search(f"{c.header} {table.title}"))
        spare = [c for c in called if c.numeric and not is_money(c.header) and not columns.is_id(c.header)]
        blank = Column("mean", [""] * len(sheet), sheet.columns[0].lines, table.grid)
        if table.exact or len(spare) == 1:
            sheet.name("demand", blank if table.exact else spare[0])
    if table.role == "demand" or "demand" in sheet:
        _enter(net, table, sheet, axes, wide=False)


def read_customers(net: Network, table: Table) -> None:
    """A table that lists customers, or their demand, or both."""
    listed = net.tiers().get("customer", [])
    adding = bool(listed) and (table.role == "demand" or table.adds) and not table.exact
    adding &= table.role != "demand" or bool(net.facts["customers"].rows)
    name_ids(table.sheet, [place.id for place in listed] if adding else net.referred_to)
    table = place_rows(net, table, net.needs_places and not (adding and all(p.position for p in listed)))
    if adding:
        table, places = referred(net, table, "customer")
    else:
        ids, first = table.sheet.cells("id"), dict[str, str]()
        typed = table.role == "demand" and not table.exact
        places = net.add([first.setdefault(loose(name), name) for name in ids] if typed else ids, "customer")
    describe_places(table, places)
    if table.role == "places":
        net.facts["customers"].rows |= {(place,): None for place in places}
    if table.role == "demand" or not net.tables_of_demand:
        read_demand(net, table, places)
    sheet = table.sheet
    if "unserved_cost" not in sheet.taken and columns.find(sheet, "unserved_cost"):
        costs = {"unserved_cost": columns.numbers(sheet, "unserved_cost").tolist()}
        net.facts["customers"].enter(sheet, [(place,) for place in places], costs, dense=False)
    net.show(table, sheet)
