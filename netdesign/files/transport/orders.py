"""Reading the order process: from statistics, or from a history."""

import numpy as np

from netdesign.files.tables.dates import spellings
from netdesign.files.tables.periods import refuse_coded, refuse_stray_days
from netdesign.files.tables.reshaping import products_added, respell_days
from netdesign.files.tables.sheet import Sheet
from netdesign.files.transport.source import Source
from netdesign.models.arrays import Floats
from netdesign.models.errors import InputError
from netdesign.models.transport import (
    Empirical,
    LogNormal,
    OrderProcess,
    Triangular,
)
from netdesign.models.transport.orders import SHORTEST_INTERVAL

SIZES = {LogNormal: ("mean", "std"), Triangular: ("low", "mode", "high")}
"""The arguments of each distribution. A column is named "size_" and the argument."""

STATISTICS = ("mean_interval", *(f"size_{name}" for names in SIZES.values() for name in names))
OF_HISTORY = ("history_days", "size_distribution")


def _given(source: Source, name: str) -> bool:
    return source.points.holds(name) or name in source.folder.settings


def _intervals(source: Source) -> Floats:
    return source.folder.column(source.points, "mean_interval", low=SHORTEST_INTERVAL, infinite=True)


def read_orders(source: Source) -> OrderProcess:
    points, history = source.points, source.folder.optional("orders")
    kinds = [kind for kind, names in SIZES.items() if any(_given(source, f"size_{name}") for name in names)]
    if len(kinds) + (history is not None) != 1:
        raise InputError(
            f"{points.path}: order sizes need exactly one of: the columns size_mean and size_std; "
            "the columns size_low, size_mode and size_high; a history in orders.csv"
        )
    if history is not None:
        return _fitted(source, history)
    source.folder.refuse_unused(OF_HISTORY, "there is no orders.csv")
    sizes = {name: source.folder.column(points, f"size_{name}") for name in SIZES[kinds[0]]}
    intervals = _intervals(source)
    if "size_mode" in points:
        outside = (sizes["mode"] < sizes["low"]) | (sizes["mode"] > sizes["high"])
        points.refuse(outside, "size_mode", "it must lie between size_low and size_high")
    if "size_mean" in points:
        points.refuse((sizes["mean"] == 0) & (sizes["std"] > 0), "size_mean", "sizes that vary need more")
    with source.folder.blamed():
        return OrderProcess(intervals, kinds[0](**sizes))


def grown(orders: OrderProcess, factor: float) -> OrderProcess:
    """With orders that are larger by a factor, and come as often."""
    if factor == 1:
        return orders
    if isinstance(size := orders.size, Empirical):
        return OrderProcess(orders.mean_interval, Empirical([factor * seen for seen in size.sizes]))
    return OrderProcess(
        orders.mean_interval, type(size)(*(factor * getattr(size, n) for n in SIZES[type(size)]))
    )


def _fitted(source: Source, history: Sheet) -> OrderProcess:
    point, amount = history.positions("point", source.ids["point"], "point"), history.numbers("amount")
    shape, stated = source.folder.setting("size_distribution", "empirical"), _given(source, "mean_interval")
    if stated:
        source.folder.refuse_unused(["history_days"], "mean_interval is given")
    days = 1 if stated else source.folder.number("history_days")
    if days is None:
        respell_days((history, "day"), required=False, ordered=False)
        remedy = "count the working days with --set history_days=N"
        refuse_coded(history, history.names("day"), remedy)
        if all(day in spellings(day).values() for day in history.names("day")):
            refuse_stray_days([history], remedy)
        named = history.names("day")
        counted = [int(name) for name in named if name.isdecimal() and len(name) < 6]
        days = max(counted) - min(counted) + 1 if len(counted) == len(named) else len(named)
        source.folder.defaults["history_days"] = days
    elif not isinstance(days, int) or days < 1:
        raise source.folder.fault(
            "history_days", f"history_days is {days}; it must be a whole number above 0"
        )
    products_added(history)
    if day := history.sought("day"):
        # Where the days are counted already, it says nothing more.
        history.take("day", day)
    intervals = _intervals(source) if stated else None
    with source.folder.blamed():
        fitted = OrderProcess.from_history(point, amount, days, len(source.points), shape)
    if intervals is None:
        return fitted
    counts = np.bincount(point, minlength=len(intervals))
    source.points.refuse((counts == 0) & (intervals < np.inf), "id", f"{history.path} has no size for it")
    if shape != "empirical":
        return OrderProcess(intervals, fitted.size)
    # With the intervals given, a size of 0 is a size like any other.
    sizes = np.split(amount[point.argsort(kind="stable")], counts.cumsum()[:-1])
    return OrderProcess(intervals, Empirical([seen if len(seen) else [0.0] for seen in sizes]))
