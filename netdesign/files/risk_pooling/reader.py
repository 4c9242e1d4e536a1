"""Reading a risk-pooling problem from a folder."""

from functools import cached_property
from typing import Any

import numpy as np

from netdesign.files.coordinates import name_by_coordinates
from netdesign.files.cost_functions import COEFFICIENTS, TERMS, read_function
from netdesign.files.folder import Folder
from netdesign.files.risk_pooling import candidates, constraints
from netdesign.files.risk_pooling.candidates import OF_CANDIDATES, Candidates
from netdesign.files.risk_pooling.constraints import CONSTRAINTS, COUNTS, Spread, one_holder
from netdesign.files.risk_pooling.demand import (
    OF_HISTORY,
    PERIODS,
    from_columns,
    from_history,
    is_history,
)
from netdesign.files.risk_pooling.groups import groups
from netdesign.files.risk_pooling.lanes import OF_LANES, Lanes, unplaced
from netdesign.files.risk_pooling.sizes import read_sizes, sized
from netdesign.files.scenarios import OF_GROWTH, OF_LOSS, OF_RISK, OF_STRETCHES, with_scenarios
from netdesign.files.tables.calendar import IN_A_YEAR
from netdesign.files.tables.reshaping import products_added
from netdesign.files.tables.sheet import Sheet
from netdesign.models.arrays import Floats
from netdesign.models.errors import InputError
from netdesign.models.limits import PROBABILITY_TOLERANCE
from netdesign.models.risk_pooling.parameters import PARAMETERS
from netdesign.models.risk_pooling.problem import RiskPoolingProblem

VARYING = (*PARAMETERS, *COEFFICIENTS)
"""Parameters that may be a column of the sites, of the scenarios, or of both."""

SWITCHES = ("self_service", "shared_assignment")
FORCED = ("forced_open", "forced_closed")
OTHERS = ("fixed_cost", "variance", "cv", *OF_LANES, *OF_HISTORY, *OF_CANDIDATES)
OF_SCENARIOS = (*OF_RISK, *OF_GROWTH, *OF_LOSS, *OF_STRETCHES)

NO_VARIANCE = (
    "no variance of demand was given, so no safety stock is counted, and none is saved by pooling; "
    "to count it, add a column variance or std, or --set cv=0.3 or variance=poisson"
)


def read(folder: Folder) -> RiskPoolingProblem:
    folder.check_names((*VARYING, *SWITCHES, *FORCED, *OTHERS, *CONSTRAINTS, "open_count", *OF_SCENARIOS))
    folder.fix_count(*COUNTS)
    folder.reading.count_in(cost_period="year")
    if folder.settings.get("distance_unit") in ("miles", "km"):
        folder.reading.count_in(distance=folder.settings["distance_unit"])
    for period in PERIODS:
        least, most = IN_A_YEAR[period]
        if least <= (folder.number("days_per_year") or 0) <= most:
            folder.reading.count_in("days_per_year", period=period)
    if folder.has("orders") and not folder.has("customers"):
        folder.use_as("orders", "customers")
    problem: RiskPoolingProblem = with_scenarios(folder, _Reader(folder).problem())
    return problem


def _offers(sheet: Sheet, name: str) -> bool:
    """An inbound or throughput cost in money for each unit is part of the handling cost instead."""
    if name == "handling_cost":
        return sheet.holds(name)
    handling = sheet.find("handling_cost") if name in ("inbound_cost", "throughput_cost") else None
    if handling and (own := sheet.sought(name)) and own.origin in [part.origin for part in handling.parts]:
        return False
    return sheet.offers(name)


class _Reader:
    def __init__(self, folder: Folder) -> None:
        self._folder, self._settings = folder, folder.settings
        self._customers, sites = folder.sheet("customers"), folder.optional("sites")
        if sites is None and "id" not in self._customers:
            name_by_coordinates(self._customers)
        self._scenarios = folder.optional("scenarios")
        self._ids = {"customer": self._customers.names("id"), "site": [], "scenario": ["0"]}
        if self._scenarios is not None:
            self._ids["scenario"] = self._scenarios.ids(self._scenarios.either("id", "scenario"))
        elif "scenario" in self._customers:
            self._ids["scenario"] = self._customers.names("scenario")
        self._defaults = folder.defaults
        if sites is None:
            self._sites, self._site_places, self._aliases = self._candidates()
        else:
            folder.refuse_unused(OF_CANDIDATES, f"{sites.path} lists the candidates")
            self._sites, self._site_places, self._aliases = sites, None, {}
        self._ids["site"] = self._sites.ids("id")
        self._sizes = read_sizes(folder, self._sites, self._ids["site"], self._customers)
        self._site_of = np.arange(len(self._sites)) if self._sizes is None else self._sizes.site
        """The row of the table of sites for each of the problem's."""

    def _candidates(self) -> Candidates:
        folder, customers, ids = self._folder, self._customers, self._ids["customer"]
        candidates.require_a_limit(folder)
        if (lanes := folder.opened("lanes")) is not None:
            return candidates.of_lanes(folder, ids, self._customer_places, lanes)
        if self._customer_places is None:
            raise unplaced(customers, "unless a table of lanes gives distances")
        demand = np.average(self._demand["mean"], axis=0, weights=self._probability)
        return candidates.of_customers(folder, customers, ids, self._customer_places, demand)

    @cached_property
    def _customer_places(self) -> Floats | None:
        return self._customers.coordinates(self._customers.positions("id", self._ids["customer"], "id"))

    def problem(self) -> RiskPoolingProblem:
        sites, ids = self._sites, self._ids
        named: dict[str, Any] = {
            "fixed_cost": None if self._sizes else self._fixed_cost(),
            **self._demand,
            "probability": self._probability,
            "site_coordinates": sites.coordinates() if self._site_places is None else self._site_places,
            "customer_coordinates": self._customer_places,
            "max_distance": self._folder.number("max_distance"),
            **{f"{kind}_ids": names for kind, names in ids.items()},
            **{name: self._settings[name] for name in (*SWITCHES, "distance_unit") if name in self._settings},
            **{name: self._forced(name) for name in FORCED},
            **self._parameters(tables := self._tables()),
            **self._constraints(tables),
        }
        lanes = Lanes(self._folder, ids, named, {"site": sites, "customer": self._customers})
        named |= lanes.arguments()
        if (covers := constraints.covers(self._folder, ids)) is not None:
            if self._settings.get("coverage_distance") is not None:
                self._folder.refuse_unused(["coverage_distance"], "a table says which sites cover whom")
            named |= {"covers": covers, "coverage_distance": None}
        distances = lanes.distances
        if self._sizes is not None:
            named |= sized(self._folder, named, self._sizes)
            if distances is not None:
                distances = distances.subset(self._site_of)
        with self._folder.blamed():
            problem = RiskPoolingProblem.from_parameters(**named)
        vars(problem).update(distances=distances or problem.distances)
        if self._aliases and self._sizes is None:
            vars(problem).update(site_aliases=self._aliases)
        for note in (*problem.notes, *[NO_VARIANCE] * (self._defaults.get("variance") == "none")):
            self._folder.reading.note(note)
        return problem

    def _fixed_cost(self) -> Floats:
        counted = any(self._settings.get(name) is not None for name in COUNTS)
        if counted and self._settings.get("fixed_cost") is None and not self._sites.offers("fixed_cost"):
            self._defaults["fixed_cost"] = 0.0
            return np.zeros(len(self._sites))
        return self._folder.column(self._sites, "fixed_cost")

    def _constraints(self, tables: list[Spread]) -> dict[str, Any]:
        folder, scenarios = self._folder, [each for each in tables if each[0] is self._scenarios]
        named = {name: constraints.number(folder, name) for name in (*COUNTS, "coverage_distance")}
        return named | {
            "capacity": None if self._sizes else constraints.capacity(folder, tables),
            "unserved_cost": constraints.unserved_cost(folder, self._customers, scenarios, self._ids),
            "coverage": constraints.number(folder, "coverage") or 0.0,
            "single_sourcing": self._settings.get("single_sourcing", True),
            **groups(folder, self._sites),
        }

    def _axes(self, sheet: Sheet, **columns: str) -> dict[str, tuple[str, list[str]]]:
        """The axes for `Sheet.grid`, led by the scenario if the table has that column."""
        columns = ({"scenario": "scenario"} if "scenario" in sheet else {}) | columns
        return {kind: (column, self._ids[kind]) for kind, column in columns.items()}

    @cached_property
    def _demand(self) -> dict[str, Floats]:
        folder, sheet, ids = self._folder, self._customers, self._ids["customer"]
        history, full = folder.optional("orders"), (len(self._ids["scenario"]), len(ids))
        if history is not None or is_history(folder, sheet):
            if "scenario" in sheet:
                raise InputError(f"{sheet.path} has scenarios, and an order history has only one")
            if history is not None:
                sheet.ids("id")
            orders, column = (sheet, "id") if history is None else (history, "customer")
            mean, variance = from_history(folder, orders, orders.positions(column, ids, "customer"), len(ids))
            products_added(orders)
        else:
            folder.refuse_unused(OF_HISTORY, "there is no order history")
            mean, variance = from_columns(folder, sheet, self._axes(sheet, customer="id"))
        factor = folder.demand_factor()
        # Each customer keeps its coefficient of variation, unless the variance is to be the mean.
        spread = factor if str(self._settings.get("variance")).lower() == "poisson" else factor**2
        return {
            "mean": np.broadcast_to(factor * mean, full),
            "variance": np.broadcast_to(spread * variance, full),
        }

    @cached_property
    def _probability(self) -> Floats | None:
        if self._customers.holds("probability"):
            raise InputError(f"{self._customers.path}: the column probability belongs in scenarios.csv")
        if self._scenarios is None:
            return None
        chance = self._scenarios.numbers("probability", high=1)
        if abs((total := chance.sum()) - 1) <= PROBABILITY_TOLERANCE:
            return chance
        if self._scenarios.sound:
            lines = self._scenarios.taken["probability"].lines
            where = f"{self._scenarios.path}, rows {lines[0]} to {lines[-1]}: column probability"
            self._folder.reading.complain(InputError(f"{where} sums to {total:.8g}; make it sum to 1"))
        return None

    def _forced(self, name: str) -> Any:
        if name not in self._settings:
            return self._sites.flags(name) if name in self._sites else False
        if name in self._sites and name not in self._folder.changes:
            raise self._folder.fault(name, f"{name} is also a column of {self._sites.path}; keep one")
        given = self._settings[name]
        return [str(site) for site in (given if isinstance(given, list | tuple | set) else [given])]

    def _tables(self) -> list[Spread]:
        """Those that may hold a (P, J) parameter."""
        both = self._folder.optional("site_scenarios")
        tables = [(self._sites, self._site_of)]
        if self._scenarios is not None:
            tables.append((self._scenarios, np.arange(len(self._scenarios))[:, None]))
        if both is not None:
            tables.append((both, both.rows_of(self._axes(both, site="site"))[..., self._site_of]))
        return tables

    def _parameters(self, tables: list[Spread]) -> dict[str, Any]:
        """Every parameter that is given, and the cost functions that are given outright."""
        folder = self._folder
        values: dict[str, Any] = {}
        for name in VARYING:
            if name != "handling_cost" and (column := self._customers.find(name)) and column.numeric:
                raise InputError(
                    f"{self._customers.path}: {name} can vary by site and by scenario, not by customer; "
                    f'--set ignore_columns="{column.header}" leaves that column out'
                )
            holders = [(s, rows) for s, rows in tables if name not in folder.changes and _offers(s, name)]
            value = folder.number(name)
            if holder := one_holder(name, holders):
                values[name] = holder[0].numbers(name, blank=value)[holder[1]]
                if name == "handling_cost":
                    headers = " + ".join(repr(part.header) for part in holder[0].taken[name].parts)
                    folder.reading.note(
                        f"{holder[0].path}: {headers} is paid for each unit that a site serves, "
                        "and is counted in the cost part transport"
                    )
            elif value is not None:
                values[name] = value
        for name, rival in (("z", "service_level"), ("service_level", "z")):
            if name in folder.changes and rival not in folder.changes:
                values.pop(rival, None)
        for term in TERMS:
            read_function(folder, term, values, self._ids, self._site_of)
        return values
