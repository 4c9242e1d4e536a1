"""Customers' mean demand and its variance: from columns, from a rule, or from an order history."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from netdesign.files.folder import Folder, History
from netdesign.files.review import quoted
from netdesign.files.tables.addends import names_a_product
from netdesign.files.tables.calendar import IN_A_YEAR, own_period
from netdesign.files.tables.dates import ordinal
from netdesign.files.tables.headers import SPREADS, TOTALS, key
from netdesign.files.tables.periods import coded_periods, refuse_coded, refuse_stray_days
from netdesign.files.tables.reshaping import products_added
from netdesign.files.tables.sheet import Sheet
from netdesign.models.arrays import Bools, Floats, Ints
from netdesign.models.errors import unknown
from netdesign.models.protocols import counted

PERIODS = ("day", "week", "month")
OF_HISTORY = ("period", "history_periods", "returns")
RETURNS = ("refuse", "skip")

REPEATS = 0.2
"""In an order history, at least this share of the rows name a customer again."""


def variances(folder: Folder, sheet: Sheet, mean: Floats) -> Floats:
    """For each row: by the folder's rule, or from a column of variances, deviations or coefficients."""
    rule, ratio = folder.settings.get("variance"), folder.number("cv")
    column = next(filter(sheet.holds, SPREADS), None)
    if column is None and rule is None and ratio is None:
        column = next((name for name in SPREADS if name in sheet), None)
    if rule is not None and ratio is not None:
        raise folder.fault("cv", "variance and cv say the same thing; keep one")
    if column is not None and not {"variance", "cv"} & folder.changes.keys():
        folder.refuse_unused(["variance", "cv"], f"{sheet.path} has the column {column}")
        values = sheet.numbers(column, high=1e50 if column != "variance" else 1e100)
        return values if column == "variance" else (values * (mean if column == "cv" else 1)) ** 2
    if rule is None and ratio is None:
        folder.defaults["variance"] = "none"
    elif rule is not None and str(rule).lower() not in ("poisson", "none"):
        raise folder.fault("variance", unknown("variance", rule, ("poisson", "none")))
    return mean if str(rule).lower() == "poisson" else ((ratio or 0) * mean) ** 2


def _doubt_products(sheet: Sheet) -> None:
    """Columns of demand with labels of the user's own may be products, or forecasts to choose from."""
    headers = [part.header for part in found.parts] if (found := sheet.sought("demand")) else []
    if (
        headers[1:]
        and not sheet.reading.named(sheet.table, "demand")
        and not all(map(names_a_product, headers))
    ):
        sheet.reading.warn(
            f"{sheet.path}: {quoted(headers)} are taken for products, and added up. If they are, say so with "
            f'--column demand="{"+".join(headers)}"; if not, choose one with --column demand=HEADER'
        )


def _totals(sheet: Sheet, owner: Ints, amounts: Floats) -> Bools:
    """The rows that give a customer's total beside those of its products."""
    called = np.array([key(cell) in (*TOTALS, "all", "allproducts") for cell in sheet.cells("product")])
    totals = called & np.isin(owner, owner[~called])
    wrong = totals & ~np.isclose(np.bincount(owner, amounts * ~called)[owner], amounts, rtol=1e-2)
    sheet.refuse(wrong, "demand", "that is not the total of this customer's other rows; mend or delete it")
    sheet.leave_out(totals, "a total")
    return totals


def from_columns(
    folder: Folder, sheet: Sheet, axes: Mapping[str, tuple[str, Sequence[str]]]
) -> tuple[Floats, Floats]:
    """The mean and the variance. A customer's products add up, and so do rows with no id but their place."""
    shape = [len(ids) for _, ids in axes.values()]
    repeated = len(set(zip(*(sheet.cells(column) for column, _ in axes.values()), strict=True))) < len(sheet)
    products = products_added(sheet) if repeated else None
    _doubt_products(sheet)
    if sheet.by_place and len(axes) == 1 and repeated:
        folder.defaults["rows of one place"] = "added up"
        owner = sheet.positions("id", axes["customer"][1], "id")
    elif products is not None:
        owner = sheet.grid({**axes, "product": ("product", products)}, complete=False)[0] // len(products)
        # Each customer needs a row in each scenario.
        sheet.only(np.unique(owner, return_index=True)[1].tolist()).rows_of(axes)
    else:
        rows, amounts = sheet.rows_of(axes), sheet.numbers("demand")
        return amounts[rows], variances(folder, sheet, amounts)[rows]
    amounts = sheet.numbers("demand")
    kept = np.ones(len(sheet), np.bool_) if products is None else ~_totals(sheet, owner, amounts)

    def added(values: Floats) -> Floats:
        return np.bincount(owner, values * kept, math.prod(shape)).astype(float).reshape(shape)

    if "cv" in folder.settings:
        return added(amounts), variances(folder, sheet, added(amounts))
    return added(amounts), added(variances(folder, sheet, amounts))


def is_history(folder: Folder, customers: Sheet) -> bool:
    """Whether the table of customers has a row for each order."""
    # Where variances are given, a date is only another column, and a repeated id is a fault.
    stated = any(customers.holds(name) or name in folder.settings for name in SPREADS)
    if stated or "scenario" in customers or "day" not in customers:
        return False
    said = any(name in folder.settings for name in OF_HISTORY)
    if len(rows := Counter(customers.cells("id"))) == len(customers) and not said:
        return False
    repeated, again = sum(count > 1 for count in rows.values()), len(customers) - len(rows)
    plain = repeated == len(rows) or (repeated > 1 and again >= max(3, REPEATS * len(customers)))
    if not (plain or customers.by_place or customers.period or said):
        remedy = "make one row of them, or if this table is an order history, say so with --set period=day"
        customers.distinct(customers.positions("id", list(rows), "id"), "id", "this customer", remedy)
    folder.defaults["customers"] = "an order history"
    return True


def _period(folder: Folder, history: Sheet, own: str | None) -> str:
    period = folder.setting("period", own or "day")
    if period not in (*PERIODS, own):
        raise folder.fault("period", unknown("period", period, PERIODS))
    if own not in (None, "day", period):
        raise folder.fault("period", f"period is {period!r}, but {history.path} counts in {own}s")
    least, most = IN_A_YEAR[period]
    if (
        own
        and (count := folder.number("days_per_year")) not in (None, 1)
        and not least <= (count or 0) <= most
    ):
        folder.reading.note(
            f"{history.path} counts in {period}s, so days_per_year must count those; it is {count:g}"
        )
    return str(period)


def _periods(folder: Folder, history: Sheet) -> tuple[Ints, int]:
    """The period of each order, and how many the history covers."""
    own = own_period(history)
    coded = coded_periods(history.names("day"), folder.settings.get("period", own))
    period, remedy = _period(folder, history, coded.period if coded else own), "--set history_periods=N"
    if "history_periods" not in folder.settings:
        if coded is None:
            refuse_coded(history, history.names("day"), f"count the periods with {remedy}")
        refuse_stray_days([history], f"count the periods with {remedy}", coded)
    cells = history.cells("day")
    if not cells[0].isdecimal() or coded or own:
        folder.reading.count_in("the history", period=period)
    if period not in ("day", own) and cells[0].isdecimal() and not coded:
        raise folder.fault(
            "period", f"period is {period!r}, but {history.path} numbers its periods and has no dates"
        )
    index = {
        day: coded.every.index(day)
        if coded
        else int(day)
        if day.isdecimal()
        else 12 * int(day[:4]) + int(day[5:7])
        if period == "month"
        else (ordinal(day) - 1) // (7 if period == "week" else 1)
        for day in set(cells)
    }
    periods, named = np.array([index[day] for day in cells]), len(set(index.values()))
    folder.number("history_periods")
    count = folder.setting("history_periods", int(np.ptp(periods)) + 1)
    if not isinstance(count, int) or count < max(named, 2):
        raise folder.fault(
            "history_periods",
            f"{history.path} has orders in {named} periods, and history_periods is {count}; "
            "it must be a whole number, no less than that, and at least 2 for a variance",
        )
    if history.period and named < count and "history_periods" not in folder.settings:
        folder.reading.note(
            f"{history.path} names {named:,} of the {count:,} {period}s that it spans, and the others count "
            f"as having no demand; --set history_periods={named} leaves them out"
        )
    return periods - periods.min(), count


def _amount_column(folder: Folder, history: Sheet) -> str:
    """Beside a quantity, `Amount` is money in a sales export, or if it has a currency."""
    named = {name.removeprefix("customers.") for name in folder.reading.columns}
    amount, quantity = history.find("amount"), history.sought("demand")
    if history.table != "customers" or amount is None or "amount" in named:
        return history.either("amount", "demand")
    if quantity is not None and quantity.header == amount.header:
        return "amount"
    exported = history.towns is not None or not folder.has("sites")
    if exported or "demand" in named or (quantity and any(m.currency for m in amount.meanings.values())):
        return "demand"
    if quantity is not None:
        folder.reading.note(
            f"{history.path}: demand is read from {amount.header!r}; if that is money, "
            f'give --column demand="{quantity.header}"'
        )
    return "amount"


def order_amounts(folder: Folder, history: Sheet, column: str) -> Floats:
    """An export has returns among its orders, as negative amounts."""
    if (rule := folder.settings.get("returns", RETURNS[0])) not in RETURNS:
        raise folder.fault("returns", unknown("returns", rule, RETURNS))
    amounts = history.numbers(column, low=-1e50, high=1e50)
    if rule == "refuse":
        history.refuse(amounts < 0, column, "it must be at least 0; --set returns=skip leaves returns out")
    elif count := int((amounts < 0).sum()):
        history.leave_out(amounts < 0, "returns")
        folder.defaults["returns left out"] = (
            f"{counted(row=count)}, {-amounts[amounts < 0].sum():,.10g} in all"
        )
    return amounts.clip(min=0)


def from_history(folder: Folder, history: Sheet, customer: Ints, customers: int) -> tuple[Floats, Floats]:
    """The mean and the sample variance of a period's demand. A period with no order counts as none."""
    folder.refuse_unused(["variance", "cv"], f"{history.path} gives the variances")
    periods, count = _periods(folder, history)
    amounts = order_amounts(folder, history, _amount_column(folder, history))
    if "history_scenarios" in folder.settings:
        first = dict(sorted(zip(periods.tolist(), history.cells("day"), strict=True), reverse=True))
        names = [first.get(k, f"period {k + 1}") for k in range(max(count, int(periods.max()) + 1))]
        # Where the periods were counted by hand, those with no order may be no periods at all.
        if count < len(names):
            kept, periods = np.unique(periods, return_inverse=True)
            names = [names[k] for k in kept.tolist()] + [
                f"no orders {k + 1}" for k in range(count - len(kept))
            ]
        folder.history = History(periods, customer, amounts, names)
    cells, which = np.unique(periods * customers + customer, return_inverse=True)
    totals, owner = np.bincount(which, amounts), cells % customers
    mean, idle = (
        np.bincount(owner, totals, customers) / count,
        count - np.bincount(owner, minlength=customers),
    )
    return mean, (np.bincount(owner, (totals - mean[owner]) ** 2, customers) + idle * mean**2) / (count - 1)
