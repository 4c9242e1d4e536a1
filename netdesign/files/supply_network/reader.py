"""Reading a supply network from whatever tables there are."""

import math
import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from netdesign.files.folder import Folder
from netdesign.files.risk_pooling.groups import limits_of_setting, limits_of_table
from netdesign.files.supply_network import columns, parameters
from netdesign.files.supply_network.demand import read_customers, read_demand
from netdesign.files.supply_network.freight import Matrix, layout_of, pairs_of, read_freight
from netdesign.files.supply_network.legs import Legs, give_customers_sites
from netdesign.files.supply_network.network import Network, Place
from netdesign.files.supply_network.outline import outline
from netdesign.files.supply_network.places import apply_locations, only_locates, parted, upright
from netdesign.files.supply_network.rates import Rates, is_rates, read_rates
from netdesign.files.supply_network.sites import read_sites
from netdesign.files.supply_network.supply import part_off_plants, settle_supply
from netdesign.files.supply_network.survey import Table, opened, survey
from netdesign.files.supply_network.tiers import BETWEEN, SITES, plain
from netdesign.files.tables.dates import period_of
from netdesign.files.tables.meanings import is_limit, is_money
from netdesign.files.tables.sheet import Sheet
from netdesign.files.tables.units import mentioned
from netdesign.models.errors import InputError, unknown
from netdesign.models.supply_network import SupplyNetworkProblem

KEYS = {
    "supply": ("site", "product"),
    "demand": ("customer", "product", "scenario", "period"),
    "lanes": ("site", "customer", "product"),
    "transfers": ("origin", "destination", "product"),
    "handling": ("site", "product"),
    "sizes": ("site", "size"),
    "products": ("id",),
}


def read(folder: Folder) -> SupplyNetworkProblem:
    return _Reader(folder).problem()


class _Reader:
    def __init__(self, folder: Folder) -> None:
        self._folder, self._net = folder, Network(folder)
        self._tables = list(survey(folder, folder.reading))
        self._rates: Rates = {}
        self._given_rates: dict[str, float] = {}
        self._scenarios: Sheet | None = None
        self._buying: list[Table] = []
        """Tables of sites that also have a demand."""

    def _of(self, *roles: str) -> list[Table]:
        return [table for table in self._tables if table.role in roles]

    def _opened(self, *roles: str) -> Iterable[Table]:
        return (opened(table, self._folder) for table in self._of(*roles))

    def problem(self) -> SupplyNetworkProblem:
        folder, net = self._folder, self._net
        for table in self._of("parameters"):
            parameters.add_parameters(folder, table)
        self._given_rates = parameters.settle_names(folder)
        self._read_lists()
        self._read_places()
        self._read_freight()
        settle_supply(net)
        self._apply_parameters()
        folder.outline = outline(net)
        named = self._arguments()
        with folder.blamed():
            problem = SupplyNetworkProblem(**named)
        folder.names = {"site": {}} | problem.annotations.names
        for note in problem.notes:
            folder.reading.note(note)
        return problem

    def _read_lists(self) -> None:
        """The products and the scenarios."""
        net = self._net
        for table in self._opened("products"):
            sheet = table.sheet
            if "id" not in sheet:
                sheet.name("id", sheet.columns[0])
            ids, values = sheet.ids("id"), dict[str, Any]()
            names = (c for c in columns.unread(sheet) if re.search("name$|^description$", plain(c.header)))
            if (column := next(names, None)) is not None:
                sheet.name("name", column)
                values["name"] = sheet.cells("name")
            if (column := columns.find(sheet, "weight")) is not None:
                net.weight_unit = mentioned(
                    f"{column.header} {column.unit}".partition(" per ")[0], "quantity"
                )
                values["weight"] = columns.numbers(sheet, "weight").tolist()
            if (rest := columns.unread(sheet)) and columns.find(
                own := columns.part(sheet, rest, "customers"), "unserved_cost"
            ):
                values["unserved_cost"] = columns.numbers(own, "unserved_cost").tolist()
            net.facts["products"].enter(sheet, [(each,) for each in ids], values, dense=True)
            aliases = {name: each for name, each in zip(values.get("name", ()), ids, strict=False) if name}
            net.products = {each: each for each in ids} | aliases | {each: each for each in ids}
            net.lists_products = not table.exact
            net.show(table, sheet)
        for table in self._opened("scenarios"):
            self._scenarios = sheet = table.sheet
            ids = sheet.ids(sheet.either("id", "scenario"))
            chances = (
                {"probability": sheet.numbers("probability", high=1).tolist()}
                if "probability" in sheet
                else {}
            )
            net.facts["scenarios"].enter(sheet, [(each,) for each in ids], chances, dense=True)
            net.scenarios = ids
            net.show(table, sheet)

    def _read_places(self) -> None:
        """Customers come first, since their demand tells the products."""
        net, settings = self._net, self._folder.settings
        freight = [table.sheet for table in self._of("freight", "unknown")]
        net.referred_to = list(
            {t: None for s in freight for c in s.columns for t in (c.header, *(() if c.numeric else c.texts))}
        )
        net.grouped = bool(self._of("groups") or settings.keys() & {"group_limits", "site_groups"})
        texts = [f"{s.columns[0].grid.title} {c.header}" for s in freight for c in s.columns]
        by_distance = [text for text in texts if re.search("(?i)distance|mile|km|rate", text)]
        measured = any(
            not re.search("(?i)rate|cost|from|to |band", text.rpartition(" to ")[2]) for text in by_distance
        )
        limited = settings.keys() & {"max_distance", "max_mean_distance", "coverage_distance"}
        net.needs_places = (
            net.reading.country is not None
            or not self._of("freight")
            or (bool(self._given_rates or limited or by_distance) and not measured)
        )
        listing = [t for t in self._of("places", "nodes") if not only_locates(t)]
        alone = all(table.tier == "customer" for table in listing) and not self._of("supply")
        tables = [own for table in listing for own in parted(opened(table, self._folder), alone)]
        demands = self._of("demand")
        demands = [table for table in demands if "demand" in plain(table.title)] or demands
        net.tables_of_demand = len(demands)
        tables.sort(key=lambda table: table.adds)
        for table in [
            *(t for t in tables if t.tier == "customer"),
            *(opened(t, self._folder) for t in demands),
        ]:
            read_customers(net, upright(net, table))
        for table in [
            *(t for t in tables if t.tier != "customer"),
            *self._opened("supply", "handling", "sizes"),
        ]:
            self._read_sites(upright(net, table))

    def _read_sites(self, table: Table) -> None:
        read_sites(self._net, table)
        if table.role in ("places", "margin") and (rest := columns.unread(table.sheet)):
            own = columns.part(table.sheet, rest, "customers")
            if (
                (demand := own.sought("demand"))
                and "demand" in plain(demand.header)
                and columns.amounts(demand, len(own)).any()
            ):
                own.name("id", table.sheet.taken["id"])
                self._buying.append(
                    replace(table, sheet=own.only(np.flatnonzero(columns.amounts(demand, len(own))).tolist()))
                )

    def _read_margin(self, table: Table) -> None:
        """Only a place with a number in it is a customer, and only one with supply a plant."""
        net, sheet = self._net, table.sheet
        filled = [
            row
            for row in range(len(sheet))
            if any(columns.amounts(c, len(sheet))[row] for c in sheet.columns[1:])
        ]
        sheet.reading.usage.use(*sheet.columns * (not filled))
        if filled and table.tier == "customer":
            read_customers(net, replace(table, role="demand", sheet=sheet.only(filled)))
        elif filled:
            makes = any(columns.is_spelt(column.header, "supply") for column in sheet.columns)
            tier = table.tier or "plant" * makes
            self._read_sites(replace(table, tier=tier, sheet=sheet.only(filled) if makes else sheet))

    def _read_freight(self) -> None:
        net, folder, tables = self._net, self._folder, list[Table]()
        part_off_plants(net)
        for table in self._of("freight", "unknown"):
            priced = table.role == "freight" or is_money(table.title) or re.fullmatch(r"\w+ ?\d", table.title)
            layout = layout_of(
                net, replace(table, sheet=columns.part(table.sheet, table.sheet.columns, "lanes"))
            )
            known = any(net.matches(table.sheet.columns[0].texts, SITES).values())
            joins = layout is not None and (not isinstance(layout, Matrix) or layout.joins_known)
            by_product = bool(columns.by_label(table.sheet, net.products, "cost")) and not joins
            if (
                priced
                and not table.exact
                and is_rates(net, table.sheet)
                and not (isinstance(layout, Matrix) and layout.below)
            ):
                read_rates(net, opened(table, folder, "rates"), self._rates)
            elif priced and layout is not None and not by_product and (joins or table.role == "freight"):
                tables.append(opened(table, folder, "freight"))
            elif (known or by_product) and (is_money(table.title) or is_limit(table.title)):
                self._read_sites(upright(net, replace(opened(table, folder, "places"), adds=True)))
        parameters.add_rates(net, self._given_rates, self._rates)
        for table in tables:
            for margin in layout.margins() if isinstance(layout := layout_of(net, table), Matrix) else ():
                self._read_margin(margin)
        part_off_plants(net)
        rated = {scope[1:3] for scope in self._rates}
        read_freight(
            net,
            [
                p
                for t in tables
                for p in pairs_of(net, t, not rated & {("", ""), t.leg} and (any(t.leg) or not rated))
            ],
        )
        for table in filter(only_locates, self._of("nodes")):
            apply_locations(net, opened(table, folder))
        self._require_tiers()
        Legs(net, self._rates).settle()
        for table in self._buying:
            sites = net.matches(ids := table.sheet.cells("id"), SITES)
            read_demand(net, replace(table, role="demand"), customers := net.add(ids, "customer"))
            for name, customer in zip(ids, customers, strict=True):
                customer.position = sites[name][0].position
                net.facts["lanes"].put((sites[name][0], customer, ""), unit_cost=0.0, distance=0.0)
        give_customers_sites(net)

    def _require_tiers(self) -> None:
        net, folder = self._net, self._folder
        if not net.facts["demand"].rows and not self._buying:
            raise InputError(
                f"no demand was found: {folder.lack('demand')}, or give the customers a column demand"
            )
        if not net.tiers().keys() & SITES:
            raise InputError(folder.lack("sites"))

    def _apply_parameters(self) -> None:
        """Those that stand for a column."""
        net, folder = self._net, self._folder
        sites, demand, ids = net.facts["sites"], net.facts["demand"], net.ids()
        every = [place for place in net.places if place.tier not in ("customer", "dock")]
        for name in (name for name in parameters.OF_SITES if name in folder.settings):
            value, own = folder.settings[name], sites.values[name.replace("handling", "unit")]
            for place in [place for place in every if place.tier in BETWEEN] or every:
                if name in folder.changes or (place,) not in own:
                    own[(place,)] = math.nan if value is None else value
        for name in (name for name in ("forced_open", "forced_closed") if name in folder.settings):
            given = folder.settings[name]
            for each in map(str, given if isinstance(given, list | tuple | set) else [given]):
                found = [place for place in every if ids[place] == each] or net.matches([each], SITES)[each]
                if len(found) != 1:
                    raise folder.fault(
                        name, f"{name}: {unknown('site', each, [ids[place] for place in every])}"
                    )
                sites.put((found[0],), **{"forced_open": False, "forced_closed": False, name: True})
        factor, costs = folder.demand_factor(), demand.values["unserved_cost"]
        of_customers, of_products = (
            net.facts[name].values.pop("unserved_cost", {}) for name in ("customers", "products")
        )
        usual = folder.settings.get("unserved_cost")
        for key in demand.rows if of_customers or of_products or "unserved_cost" in folder.settings else ():
            own = costs.get(key, of_customers.get(key[:1], of_products.get(key[1:2], usual)))
            own = usual if "unserved_cost" in folder.changes else own
            costs[key] = math.nan if own is None else own
        spread = factor if str(folder.settings.get("variance")).lower() == "poisson" else factor**2
        for name, scale in (("mean", factor), ("variance", spread)):
            demand.values[name] = {key: scale * value for key, value in demand.values[name].items()}
        self._check_units()

    def _check_units(self) -> None:
        net, units = self._net, self._net.reading.units
        if (
            units.get("cost period", ("",))[0]
            and units.get("period", units["cost period"])[0] != units["cost period"][0]
        ):
            (first, cost), (second, amount) = units["cost period"], units["period"]
            net.reading.complain(
                InputError(
                    f"{cost} is for a {first}, and {amount} for a {second}; convert one with --scale NAME=N"
                )
            )
        if net.capacities_in_units == {True}:
            net.facts["products"].values.pop("weight")
            net.reading.note(
                "the capacities count units, so the products' weights count only for freight by weight"
            )
        periods = list(dict.fromkeys(key[3] for key in net.facts["demand"].rows))
        if (
            len(periods) > 1
            and "model" in self._folder.defaults
            and period_of(periods[0]) in ("month", "week", "date")
        ):
            net.reading.warn(
                f"{periods[0]!r} to {periods[-1]!r} are read as periods, each of which pays the fixed costs. If "
                "they are, say so with --set model=supply-network; to add them up, --set period=all"
            )

    def _places(self, places: list[Place], values: dict[str, dict[Any, Any]]) -> dict[str, list[Any]]:
        ids = self._net.ids()
        axes = dict.fromkeys(axis for place in places for axis in place.position)
        found: dict[str, list[Any]] = {"id": [ids[place] for place in places]}
        found |= {"name": [place.name for place in places]} if any(place.name for place in places) else {}
        found |= {axis: [place.position.get(axis, math.nan) for place in places] for axis in axes}
        return found | {name: [own.get((place,)) for place in places] for name, own in values.items() if own}

    def _arguments(self) -> dict[str, Any]:
        net, folder = self._net, self._folder
        ids, chances = net.ids(), net.facts["scenarios"].values["probability"]
        sites = [place for place in net.places if place.tier != "customer"]
        listed = net.facts["customers"].rows
        customers = [
            p for p in net.places if p.tier == "customer" and ((p,) in listed or p.position or p.name)
        ]
        probability = (
            folder.settings.get("probability") or {key[0]: own for key, own in chances.items()} or None
        )
        scenarios = list(
            probability or dict.fromkeys(key[2] for key in net.facts["demand"].rows if key[2])
        ) or [""]
        functions = parameters.cost_functions(
            net, {"scenario": scenarios, "site": [ids[p] for p in sites]}, self._scenarios
        )
        limits: dict[str, Any] = {}
        for table in self._opened("groups"):
            limits |= limits_of_table(folder, table.sheet)
            net.show(table, table.sheet)
        named: dict[str, Any] = {
            name.replace("sizes", "site_sizes"): net.columns(name, *keys) for name, keys in KEYS.items()
        }
        pooled = "variance_cost" in functions or (
            "throughput_cost" in functions and "model" in folder.defaults
        )
        return {
            **named,
            **{name: named[name] or dict.fromkeys(KEYS[name][:-1], ()) for name in ("supply", "lanes")},
            **functions,
            **{name: value for name in parameters.LIMITS if (value := folder.settings.get(name)) is not None},
            "sites": self._places(sites, net.facts["sites"].values),
            "customers": self._places(customers, {}) if customers else None,
            "single_sourcing": parameters.sourcing(folder, pooled and "model" in folder.defaults),
            "group_limits": limits_of_setting(folder) if "group_limits" in folder.settings else limits,
            "probability": probability,
        }
