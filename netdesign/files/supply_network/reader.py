"""Reading a supply network from whatever tables there are."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from netdesign.files.folder import Folder
from netdesign.files.risk_pooling.groups import limits_of_setting, limits_of_table
from netdesign.files.scenarios import with_scenarios
from netdesign.files.supply_network import columns, parameters
from netdesign.files.supply_network.demand import read_customers, read_demand
from netdesign.files.supply_network.doubts import check_doubts
from netdesign.files.supply_network.freight import read_freight
from netdesign.files.supply_network.legs import add_docks, settle_legs
from netdesign.files.supply_network.lists import read_products, read_scenarios, scale_demand
from netdesign.files.supply_network.network import Network, Place
from netdesign.files.supply_network.outline import outline
from netdesign.files.supply_network.pairs import Matrix, Pairs, layout_of
from netdesign.files.supply_network.places import apply_locations, only_locates, parted, upright
from netdesign.files.supply_network.rates import is_rates, part_named, read_rates, read_site_rates
from netdesign.files.supply_network.sites import read_sites
from netdesign.files.supply_network.supply import part_off_plants, settle_supply
from netdesign.files.supply_network.survey import Table, opened, survey
from netdesign.files.supply_network.tiers import SITES, plain
from netdesign.files.tables.meanings import is_limit, is_money
from netdesign.files.tables.units import mentioned
from netdesign.models.errors import InputError
from netdesign.models.supply_network import SupplyNetworkProblem
from netdesign.models.supply_network.tables import LAYOUTS


def read(folder: Folder) -> SupplyNetworkProblem:
    problem: SupplyNetworkProblem = with_scenarios(folder, _Reader(folder).problem())
    return problem


class _Reader:
    def __init__(self, folder: Folder) -> None:
        self._folder, self._net = folder, Network(folder)
        self._tables = list(survey(folder, folder.reading))
        self._buying: list[tuple[Table, list[Place]]] = []
        """Rows of sites that also have a demand, and those sites."""

    def _of(self, *roles: str) -> list[Table]:
        return [table for table in self._tables if table.role in roles]

    def _opened(self, *roles: str) -> Iterator[Table]:
        return (opened(table, self._folder) for table in self._of(*roles))

    def problem(self) -> SupplyNetworkProblem:
        folder, net = self._folder, self._net
        for table in self._of("parameters"):
            parameters.add_parameters(folder, table)
        rates = parameters.settle_names(folder)
        for table in self._opened("products"):
            read_products(net, table)
        for table in self._opened("scenarios"):
            read_scenarios(net, table)
        net.needs_places = self._needs_places(bool(rates))
        self._read_places()
        freight = list(self._tables_of_freight())
        parameters.add_rates(net, rates)
        read_freight(net, list(self._pairs(freight)))
        for table in filter(only_locates, self._of("nodes")):
            apply_locations(net, opened(table, folder))
        self._join_places()
        settle_supply(net)
        parameters.apply_to_rows(net)
        scale_demand(net)
        check_doubts(net)
        folder.outline, named = outline(net), self._arguments()
        with folder.blamed():
            problem = SupplyNetworkProblem(**named)
        folder.names = {"site": {}} | problem.annotations.names
        for note in problem.notes:
            folder.reading.note(note)
        return problem

    def _needs_places(self, rated: bool) -> bool:
        """Addresses are looked up only if a distance is needed, and no table seems to give any."""
        freight, reading = self._of("freight"), self._folder.reading
        headers = [c.header for table in self._of("freight", "places", "nodes") for c in table.sheet.columns]
        rated |= any(part_named(text) == "distance_rate" for text in (*headers, *(t.title for t in freight)))
        measured = any(
            re.search("(?i)distance", text) or mentioned(plain(text).replace("last mile", ""), "distance")
            for table in freight
            if len(table.sheet) > 1 and not re.search("rate|tariff|band", plain(table.title))
            for text in (table.title, *(column.header for column in table.sheet.columns))
            if not part_named(text)
        )
        limited = self._folder.settings.keys() & {"max_distance", "max_mean_distance", "coverage_distance"}
        return reading.country is not None or not freight or (bool(rated or limited) and not measured)

    def _read_places(self) -> None:
        """Customers come first, since their demand tells the products."""
        net, folder = self._net, self._folder
        for column in (c for table in self._of("freight", "unknown") for c in table.sheet.columns):
            net.referred_to += [column.header, *(() if column.numeric else set(column.texts))]
        net.grouped = bool(self._of("groups") or folder.settings.keys() & {"group_limits", "site_groups"})
        listing = [table for table in self._of("places", "nodes") if not only_locates(table)]
        alone = all(table.tier == "customer" for table in listing) and not self._of("supply")
        tables = [own for table in listing for own in parted(opened(table, folder), alone)]
        tables.sort(key=lambda table: table.adds)
        # Beside a table of demand, one of orders is what that was worked out from.
        demands = [table for table in self._of("demand") if "demand" in plain(table.title)] or self._of(
            "demand"
        )
        net.tables_of_demand = len(demands)
        for table in [*(t for t in tables if t.tier == "customer"), *(opened(t, folder) for t in demands)]:
            read_customers(net, upright(net, table))
        for table in [
            *(t for t in tables if t.tier != "customer"),
            *self._opened("supply", "handling", "sizes"),
        ]:
            self._read_sites(upright(net, table))
        part_off_plants(net)

    def _read_sites(self, table: Table) -> None:
        table, places = read_sites(self._net, table)
        if table.role not in ("places", "margin"):
            return
        sheet = table.sheet
        read_site_rates(self._net, sheet, places)
        wanted = [column for column in columns.unread(sheet) if "demand" in plain(column.header).split()]
        if rows := np.flatnonzero(sum(columns.amounts(column, len(sheet)) for column in wanted)).tolist():
            own = columns.part(sheet, [sheet.taken["id"], *wanted], "customers").only(rows)
            own.name("id", own.columns[0])
            self._buying.append((replace(table, role="demand", sheet=own), [places[row] for row in rows]))

    def _tables_of_freight(self) -> Iterator[Table]:
        """Once the places are known, the cells tell freight from rates, and from more costs of the sites."""
        net, folder = self._net, self._folder
        for table in self._of("freight", "unknown"):
            sheet = columns.part(table.sheet, table.sheet.columns, "lanes")
            layout = layout_of(net, replace(table, sheet=sheet))
            matrix = layout if isinstance(layout, Matrix) else None
            priced = table.role == "freight" or is_money(table.title) or re.fullmatch(r"\w+ ?\d", table.title)
            joins = layout is not None and (matrix is None or matrix.known_sides == 2)
            by_product = not joins and columns.by_label(sheet, net.products, "cost")
            of_sites = by_product or any(net.matches(sheet.columns[0].texts, SITES).values())
            if priced and not (table.exact or (matrix and matrix.below)) and is_rates(net, sheet):
                read_rates(net, opened(table, folder, "rates"))
            elif (priced and joins) or (layout and table.role == "freight" and not by_product):
                yield opened(table, folder, "freight")
            elif of_sites and (is_money(table.title) or is_limit(table.title)):
                self._read_sites(upright(net, replace(opened(table, folder, "places"), adds=True)))

    def _read_margin(self, table: Table) -> None:
        """Only a place with a number in it is a customer, and only one with supply a plant."""
        sheet = table.sheet
        rows = np.flatnonzero(sum(columns.amounts(c, len(sheet)) for c in sheet.columns[1:])).tolist()
        if not rows:
            sheet.reading.usage.use(*sheet.columns)
        elif table.tier == "customer":
            read_customers(self._net, replace(table, role="demand", sheet=sheet.only(rows)))
        elif any(columns.is_spelt(column.header, "supply") for column in sheet.columns):
            self._read_sites(replace(table, tier=table.tier or "plant", sheet=sheet.only(rows)))
        else:
            self._read_sites(table)

    def _pairs(self, tables: list[Table]) -> Iterator[Pairs]:
        """A matrix that does not say holds distances if its leg has a rate, and otherwise costs."""
        net = self._net
        for layout in [layout_of(net, table) for table in tables]:
            for margin in layout.margins() if isinstance(layout, Matrix) else ():
                self._read_margin(margin)
        part_off_plants(net)
        rated = {scope[1:3] for scope in net.rates}
        for table in tables:
            if (layout := layout_of(net, table)) is not None:
                yield from layout.pairs(
                    net, not rated & {("", ""), table.leg} if any(table.leg) else not rated
                )

    def _join_places(self) -> None:
        """By lanes and transfers. A site that has a demand serves itself."""
        net, folder = self._net, self._folder
        if not net.facts["demand"].rows and not self._buying:
            raise InputError(f"no demand was found: {folder.lack('demand')}; or give the customers a column")
        if not net.tiers().keys() & SITES:
            raise InputError(folder.lack("sites"))
        settle_legs(net)
        for table, sites in self._buying:
            read_demand(net, table, customers := net.add([site.id for site in sites], "customer"))
            for site, customer in zip(sites, customers, strict=True):
                customer.position = site.position
                net.facts["lanes"].put((site, customer, ""), unit_cost=0.0, distance=0.0)
        add_docks(net)

    def _places(self, places: list[Place], values: dict[str, dict[Any, Any]]) -> dict[str, list[Any]]:
        ids = self._net.ids()
        axes = dict.fromkeys(axis for place in places for axis in place.position)
        found: dict[str, list[Any]] = {"id": [ids[place] for place in places]}
        found |= {"name": [place.name for place in places]} if any(place.name for place in places) else {}
        found |= {axis: [place.position.get(axis, math.nan) for place in places] for axis in axes}
        return found | {name: [own.get((place,)) for place in places] for name, own in values.items() if own}

    def _arguments(self) -> dict[str, Any]:
        net, folder = self._net, self._folder
        named: dict[str, Any] = {}
        for name in LAYOUTS.keys() - {"sites", "customers"}:
            named[name] = net.columns(
                name.removeprefix("site_"), *LAYOUTS[name].keys, *LAYOUTS[name].optional_keys
            )
        named |= {name: named[name] or {} for name in ("supply", "lanes")}
        chances = {key[0]: own for key, own in net.facts["scenarios"].values["probability"].items()}
        named["probability"] = folder.settings.get("probability") or chances or None
        named |= parameters.pooling(net, named["probability"])
        named["group_limits"] = {}
        for table in self._opened("groups"):
            named["group_limits"] |= limits_of_table(folder, table.sheet)
            net.show(table, table.sheet)
        if "group_limits" in folder.settings:
            named["group_limits"] = limits_of_setting(folder)
        named["sites"] = self._places(net.sites(), net.facts["sites"].values)
        listed = net.facts["customers"].rows
        customers = [
            p for p in net.places if p.tier == "customer" and ((p,) in listed or p.position or p.name)
        ]
        named["customers"] = self._places(customers, {}) if customers else None
        return named | {n: value for n in parameters.LIMITS if (value := folder.settings.get(n)) is not None}
