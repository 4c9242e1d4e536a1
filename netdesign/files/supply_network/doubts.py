"""What could make a supply network that reads well another than its user meant."""

from netdesign.files.supply_network import columns
from netdesign.files.supply_network.network import Network
from netdesign.files.tables.dates import period_of
from netdesign.files.tables.meanings import is_limit, is_money
from netdesign.models.errors import InputError


def _check_units(net: Network) -> None:
    reading = net.reading
    cost, amount = (reading.units.get(dimension) for dimension in ("cost period", "period"))
    if cost and amount and cost[0] != amount[0]:
        clash = f"{cost[1]} is for a {cost[0]}, and {amount[1]} for a {amount[0]}"
        reading.complain(InputError(f"{clash}; convert one with --scale NAME=N"))
    if net.capacities_in_units == {True}:
        net.facts["products"].values.pop("weight")
        reading.note("the capacities count units, so the products' weights count only for freight by weight")
    elif True in net.capacities_in_units:
        reading.warn(
            f"some capacities are in units, but all count the products' weights in {net.weight_unit}. Give "
            "them all in one of the two, or give those in units by product"
        )


def _check_axes(net: Network) -> None:
    rows = net.facts["demand"].rows
    periods = list(dict.fromkeys(key[3] for key in rows))
    if len(periods) > 1 and net.guessed and period_of(periods[0]) in ("month", "week", "date"):
        net.reading.warn(
            f"{periods[0]!r} to {periods[-1]!r} are read as periods, each of which pays the fixed costs. If "
            "they are, say so with --set model=supply-network; to add them up, --set period=all"
        )
    if net.scenarios is not None and net.guessed and not any(key[2] for key in rows):
        net.reading.warn(
            f"{net.scenarios.path}: demand is the same in all these scenarios. Give it a column Scenario, or "
            "the scenarios a column 'Demand factor'"
        )


def _check_numbers(net: Network) -> None:
    """In a table of nothing but amounts, any column of numbers matters. `review` names money and limits."""
    usage = net.reading.usage
    for table in (table for table in net.shown if table.role in ("supply", "handling", "sizes", "rates")):
        for column in (c for c in table.sheet.columns if c.origin not in {*usage.used, *usage.excused}):
            known = is_money(column.header) or is_limit(column.header, of_sites=True)
            if (
                columns.amounts(column, len(table.sheet)).any()
                and not known
                and not columns.is_id(column.header)
            ):
                net.reading.warn(
                    f"{table.sheet.path}: the column {column.header!r} was not read. If it is a product, "
                    "spell it "
                    f'as the demand does; or ignore it with --set ignore_columns="{column.header}"'
                )


def _check_count(net: Network) -> None:
    """Risk pooling would choose warehouses among the customers' places."""
    most = net.folder.settings.get("max_open")
    if net.guessed and most is not None and most >= len(net.sites()) and not net.facts["transfers"].rows:
        net.reading.warn(
            "there are no warehouses, so max_open counts the plants, and limits nothing. Add a table of "
            "candidates; or to choose among the customers' places with no plants, --set model=risk-pooling"
        )


def check_doubts(net: Network) -> None:
    _check_count(net)
    _check_units(net)
    _check_axes(net)
    _check_numbers(net)
