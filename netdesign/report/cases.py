"""The figures and tables of one scenario or product, which replace the page's while the map shows it."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from math import fsum
from typing import Any, TypeAlias

import numpy as np

from netdesign.models.arrays import Floats, Ints, matched_ids
from netdesign.models.protocols import Table, counted
from netdesign.models.result import Result
from netdesign.models.risk_pooling.design import Links
from netdesign.models.service import band_table, mean_distances
from netdesign.models.wording import objective_text, percent, rounded, unit_of
from netdesign.report.contents import FIGURES, UNSERVED, Sections
from netdesign.report.markup import paragraph, tiles

Parts: TypeAlias = Callable[[int], dict[str, str]]
"""Gives the HTML of one case's parts of the page, by their titles."""

ROUNDING = 1e-12
"""Of a scenario's cost. What is left of it after the other parts is no transport if it is less than this."""


def rows_by(table: Table, key: str) -> dict[str, Table]:
    """The rows of each value in a column, without that column. Other values have none."""
    rows, others = defaultdict(list), [name for name in table if name != key]
    for k, value in enumerate(table.get(key, ())):
        rows[value].append(k)
    groups = {value: {name: [table[name][k] for k in own] for name in others} for value, own in rows.items()}
    return defaultdict(lambda: dict.fromkeys(others, ()), groups)


def open_positions(problem: Any, result: Result) -> Ints:
    """Where the problem has each row of the result's table of sites."""
    positions = np.argsort(matched_ids("site", result.design.site_ids, problem.site_ids))
    return positions[np.flatnonzero(result.design.open)]


class ByScenario:
    """Of a risk-pooling result. `links` are the design's served ones, and `distance` is of each."""

    def __init__(
        self, problem: Any, result: Result, links: Links, distance: Floats | None, most: int
    ) -> None:
        self._problem, self._result, self._most = problem, result, most
        self._links, self._distance = links, distance
        self._open = open_positions(problem, result)
        self._totals, self._stocks, self._unserved = (
            rows_by(result.details.get(name, {}), "scenario")
            for name in ("scenario_costs", "stocks", "unserved")
        )

    def __call__(self, case: int) -> dict[str, str]:
        name, currency = self._problem.scenario_ids[case], self._result.annotations.currency
        costs, tables = self._costs(name), self._service(case)
        tables["costs"] = {"part": list(costs), "cost": list(costs.values())}
        tables |= {"unserved": self._unserved[name]} if "unserved" in costs else {}
        about = Sections(replace(self._result, costs=costs, comparison=None), self._most, tables)
        chance = percent(self._totals[name]["probability"][0])
        figures = [
            (
                rounded(sum(costs.values()), currency),
                f"cost in scenario {name}, which has a chance of {chance}",
            ),
            *about.service_figures(f"in scenario {name}"),
            (
                rounded(self._result.objective, currency),
                f"{objective_text(self._result.details)}, over all scenarios",
            ),
        ]
        parts = {title: body for title, body in about.about_design().items() if body}
        return {FIGURES: tiles(figures), UNSERVED: paragraph("All demand is served.")} | parts

    def _costs(self, name: str) -> dict[str, float]:
        """From the result's own tables, so that they add up to its cost of the scenario."""
        whole, own = self._totals[name]["cost"][0], self._stocks[name] | self._unserved[name]
        parts = {part: fsum(own.get(f"{part}_cost", ())) for part in self._result.costs if part != "risk"}
        parts["fixed"] = self._result.costs["fixed"]
        rest = whole - sum(parts.values())
        return parts | {"transport": rest * (rest > ROUNDING * whole)}

    def _service(self, case: int) -> dict[str, Table]:
        problem, result, opened, J = self._problem, self._result, self._open, self._problem.shape[1]
        rows = slice(*np.searchsorted(self._links.scenario, [case, case + 1]))
        site, customer, share = self._links.site[rows], self._links.customer[rows], self._links.share[rows]
        demand, total = problem.mean[case, customer] * share, float(problem.mean[case].sum())
        load = np.bincount(site, demand, J)[opened].astype(np.float64)
        sites = dict(result.details["open_sites"], customers=np.bincount(site, minlength=J)[opened].tolist())
        if "capacity" in sites:
            room = problem.capacity[case, opened]
            sites["capacity"] = np.where(np.isinf(room), np.array(None), room).tolist()
            sites["peak_use"] = np.divide(load, room, out=np.zeros(len(load)), where=load > 0).tolist()
        loads: Table = {"demand": load.tolist(), "share": (load / (total or 1)).tolist()}
        tables, service = {"open_sites": sites, "site_loads": loads}, {}
        if "unserved" in result.costs:
            service["unserved_share"] = sum(self._unserved[problem.scenario_ids[case]]["demand"]) / (
                total or 1
            )
        if self._distance is not None and demand.any():
            distance, longest = self._distance[rows], np.zeros(J)
            np.maximum.at(longest, site, distance * (demand > 0))
            means = mean_distances(site, distance, demand, J)
            loads["mean_distance"] = [means[j] for j in opened]
            loads["longest_distance"] = [None if means[j] is None else float(longest[j]) for j in opened]
            service |= {"mean_distance": distance @ demand / demand.sum(), "longest_distance": longest.max()}
            bands, skipped = result.details["distance_bands"]["within"], result.annotations.skipped_demand
            tables["distance_bands"] = band_table(
                distance, demand, total, bands, unit_of(result.details), skipped
            )
        return tables | {"service": {"measure": list(service), "value": list(service.values())}}


class ByProduct:
    """Of a two-echelon result."""

    def __init__(self, problem: Any, result: Result, most: int) -> None:
        self._products, self._result, self._most = problem.product_ids, result, most
        self._flows, self._suppliers, self._stocks = (
            rows_by(result.details[name], "product") for name in ("flows", "suppliers", "stocks")
        )

    def __call__(self, case: int) -> dict[str, str]:
        name, every = self._products[case], self._result.details["centres"]
        flows, stocks = self._flows[name], self._stocks[name]
        kinds = dict(zip(every["centre"], every["kind"], strict=True))
        centres: Table = {
            "centre": flows["to"],
            "kind": [kinds[centre] for centre in flows["to"]],
            "customers": [self._suppliers[name]["supplier"].count(centre) for centre in flows["to"]],
            "supplier": flows["from"],
            "weekly_flow": flows["weekly_flow"],
        } | {stock: stocks[stock] for stock in ("cycle_stock", "safety_stock")}
        table = Sections(self._result, self._most, {"centres": centres}).decision()
        return {FIGURES: tiles(self._figures(name)), "Centres": table or paragraph("No centre stocks it.")}

    def _figures(self, name: str) -> Iterator[tuple[str, str]]:
        demands, stocks, result = self._suppliers[name]["weekly_flow"], self._stocks[name], self._result
        yield rounded(sum(demands)), f"units a week of product {name}, for {counted(customer=len(demands))}"
        held = sum(stocks["cycle_stock"]) + sum(stocks["safety_stock"])
        yield rounded(held), f"units of it in stock, at {counted(centre=len(stocks['centre']))}"
        yield rounded(result.objective, result.annotations.currency), "expected cost, of all products"
