"""The report's parts on flows, on what a unit costs to deliver, and on unserved demand."""

from collections.abc import Mapping
from operator import mul
from typing import Any

import numpy as np

from netdesign.models.protocols import Table, counted
from netdesign.models.service import expected, sums_by
from netdesign.models.wording import in_unit, rounded
from netdesign.plot.layers import MOST_BOXES
from netdesign.plot.supply_network import flow_diagram
from netdesign.report.contents import folded, largest_first
from netdesign.report.markup import MOST_ROWS, bar, paragraph
from netdesign.report.supply_network.diagram import svg
from netdesign.report.supply_network.findings import MOST_COLUMNS, Findings, as_table, filled, header

PARTS = ("production", "transfers", "handling", "inventory", "deliveries")


def _ratios(amounts: Mapping[Any, float], bases: Mapping[Any, float]) -> dict[Any, float | None]:
    return {key: amount / bases[key] if bases[key] else None for key, amount in amounts.items()}


def _legs(found: Findings) -> Table:
    flows, kinds = found.tables["tier_flows"], {tier: f"{kind}s" for tier, kind in found.kinds().items()}
    ends = zip(flows["origin_tier"], flows["destination_tier"], strict=True)
    return flows | {"leg": [f"{kinds[start]} to {kinds.get(end, 'customers')}" for start, end in ends]}


def _by_leg(found: Findings, legs: Table) -> str:
    units, cost = (sums_by(legs, ["leg"], legs[name]) for name in ("quantity", "cost"))
    table = as_table(["leg"], units, units=units, freight_cost=cost, unit_cost=_ratios(cost, units))
    lengths = (
        units * (float("nan") if far is None else far)
        for units, far in zip(legs["quantity"], legs["mean_distance"], strict=True)
    )
    travelled = {leg: far for leg, far in sums_by(legs, ["leg"], lengths).items() if far == far}
    return found.write(
        filled(table | as_table(["leg"], units, mean_distance=_ratios(travelled, units)), "units")
    )


def _by_axis(found: Findings, legs: Table, axis: str) -> str:
    """The units on each leg for each product or period, and a diagram of each."""
    if len(cells := getattr(found, f"{axis}s")) < 2:
        return ""
    units, table = sums_by(legs, [axis, "leg"], legs["quantity"]), {axis: cells}
    table |= {leg: [units.get((cell, leg), 0.0) for cell in cells] for leg in dict.fromkeys(legs["leg"])}
    said = found.long(table, f"{axis}s")
    if found.is_whole:
        one, names = (
            found.split(axis, ("deliveries", "transfers", "unserved")),
            found.naming.labels(axis, cells[:MOST_COLUMNS]),
        )
        diagrams = (svg(flow_diagram(one(cell).tables, found.naming)) for cell in cells[:MOST_COLUMNS])
        which = f"each {axis}" if len(cells) == len(names) else f"the first {len(names)} {axis}s"
        said += folded(f"a diagram for {which}", "".join(map(folded, map(header, names), diagrams)))
    return said


def flows(found: Findings) -> str:
    drawn = flow_diagram(found.tables, found.naming)
    if drawn is None:
        return svg(drawn)
    said, legs = f"The figures are units{found.basis}.", _legs(found)
    if len(set(found.tables["cost_to_serve"]["customer"])) > MOST_BOXES:
        said += " Customers are grouped by the site that serves them most."
    by_axis = (_by_axis(found, legs, axis) for axis in ("product", "period"))
    return svg(drawn) + paragraph(said, "quiet") + _by_leg(found, legs) + "".join(by_axis)


def _costs_by(found: Findings, key: str) -> Table:
    """The means over the units of each customer, product or period."""
    costs, position = found.tables["cost_to_serve"], dict[str, int]()
    group = np.array([position.setdefault(cell, len(position)) for cell in costs[key]])
    units = np.bincount(group, quantity := np.array(costs["quantity"]))
    columns = {"unit_cost": "unit_cost"} | {name: name for name in PARTS if any(costs[name])}
    if any(costs["fixed"]):
        columns[in_unit("with fixed costs", found.naming.currency)] = "full_unit_cost"
    table: Table = {key: list(position), "units": units.tolist()}
    for heading, name in columns.items():
        table[heading] = (np.bincount(group, quantity * np.array(costs[name])) / units).tolist()
    return table if key == "period" else largest_first(table, "unit_cost")


def _with_bars(table: Table) -> Table:
    """In the rows that a page can show."""
    most, costs = max(table["unit_cost"]), table["unit_cost"]
    bars = (bar(cost / (most or 1), rounded(cost)) for cost in costs[:MOST_ROWS])
    return table | {"unit_cost": [*bars, *costs[MOST_ROWS:]]}


def _by_customer_and_product(found: Findings, customers: list[str]) -> str:
    rows, keys = found.tables["cost_to_serve"], ["customer", "product"]
    spent = sums_by(rows, keys, map(mul, rows["quantity"], rows["unit_cost"]))
    costs = _ratios(spent, sums_by(rows, keys, rows["quantity"]))
    table: Table = {"customer": customers}
    shown = found.products[:MOST_COLUMNS]
    for product, name in zip(shown, found.naming.labels("product", shown), strict=True):
        table[header(name)] = [costs.get((customer, product)) for customer in customers]
    which = "each product" if len(shown) == len(found.products) else f"the {len(shown)} largest products"
    return folded(f"by customer, for {which}", found.write(table))


def cost_to_serve(found: Findings) -> str:
    if not found.tables["cost_to_serve"]["customer"]:
        return ""
    table, currency, several = _costs_by(found, "customer"), found.naming.currency, len(found.products) > 1
    names, costs = found.naming.labels("customer", table["customer"]), table["unit_cost"]
    least, most = (rounded(costs[k], currency) for k in (-1, 0))
    lead = f"from {least} at {names[-1]} to {most} at {names[0]}" if least != most else most
    lead += ", before fixed costs" * any(found.tables["cost_to_serve"]["fixed"])
    said = paragraph(f"A unit that is delivered costs {lead}.")
    said += found.long(_with_bars(table), "customers")
    if several and found.is_whole:
        said += _by_customer_and_product(found, list(table["customer"]))
    for axis in ("product", "period"):
        if len(getattr(found, f"{axis}s")) > 1:
            said += found.long(_with_bars(_costs_by(found, axis)), f"{axis}s")
    notes = (
        "Each unit carries its share of what arose on its way.",
        "A site's fixed cost is spread over its throughput.",
        "A customer's figure is the mean over the products that it takes." * several,
        "Costs are not discounted." * (len(found.periods) > 1),
        "Unserved demand, sites that move nothing, and opening or closing are in no unit's cost.",
    )
    return said + paragraph(" ".join(filter(None, notes)), "quiet")


def unserved(found: Findings) -> str:
    """The largest shortfalls first."""
    if not (table := found.tables.get("unserved", {})).get("customer"):
        return ""
    sizes = {"product": len(found.products), "period": len(found.periods), "scenario": found.scenarios}
    keys = ["customer", *(axis for axis, count in sizes.items() if count > 1)]
    shown: Table = {name: table[name] for name in keys} | {"units": table["quantity"]}
    who = counted(customer=len(set(table["customer"])))
    total = rounded(sum(expected(found.tables, "unserved")))
    said = f"Demand goes unserved at {who}: {total} units{found.basis}. The largest shortfalls come first."
    ranked = largest_first(shown | {"unserved_cost": table["unserved_cost"]}, "units")
    return paragraph(said) + found.long(ranked, "shortfalls")
