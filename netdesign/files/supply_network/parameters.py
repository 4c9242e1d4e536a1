"""A supply network's parameters, by our names or in an analyst's words."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from netdesign.files.cost_functions import COEFFICIENTS, TERMS, read_function
from netdesign.files.folder import Folder
from netdesign.files.risk_pooling.constraints import COUNTS, number
from netdesign.files.risk_pooling.demand import OF_HISTORY
from netdesign.files.scenarios import OF_GROWTH, OF_LOSS, OF_RISK
from netdesign.files.supply_network.network import Band, Network, Scope
from netdesign.files.supply_network.rates import part_named, per_load
from netdesign.files.supply_network.sites import OF_STOCK
from netdesign.files.supply_network.survey import Table
from netdesign.files.supply_network.tiers import BETWEEN, NOUN, SITES, leg_in, plain
from netdesign.files.tables.numbers import readings
from netdesign.files.tables.parameters import parameter_rows
from netdesign.files.tables.sheet import FLAGS
from netdesign.files.tables.units import currency_in, looks_scaled, mentioned, unbracketed
from netdesign.models.errors import unknown
from netdesign.models.risk_pooling.parameters import DEFAULTS, PARAMETERS, checked, safety_stock_cost

LIMITS = ("budget", "max_mean_distance", "coverage", "coverage_distance", "discount_rate", *COUNTS)
OF_SITES = ("fixed_cost", "handling_cost", "capacity", "min_throughput")
"""For each site between the plants and the customers that has none of its own."""
_FORCED = ("forced_open", "forced_closed")
_OF_DEMAND = ("unserved_cost", "variance", "cv", "demand_factor", "probability", *OF_HISTORY)
_OF_FREIGHT = ("distance_unit", "circuity", "max_distance", "units_per_load")
_OTHERS = ("open_count", "single_sourcing", "group_limits", "site_groups", *OF_STOCK, *COEFFICIENTS)
NAMES = (*LIMITS, *OF_SITES, *_FORCED, *_OF_DEMAND, *_OF_FREIGHT, *_OTHERS, *OF_RISK, *OF_GROWTH, *OF_LOSS)
RATES = ("rate", "minimum_charge", "inbound_rate", "outbound_rate", "direct_rate", "transfer_rate")

_SITES = rf"(?:(?:number|no) (?:of )?)?(?:open )?(?!plant|factor|suppl)(?:{NOUN.pattern})(?: (?:to )?open)?"
_WORDS = {
    "max_open": rf"max(?:imum)? {_SITES}",
    "min_open": rf"min(?:imum)? {_SITES}",
    "open_count": rf"(?=n|.* to open)(?!.*(?:customer|store|market)){_SITES}",
    "budget": r"(?:(?:total|annual|max|capital|investment|fixed cost) )*budget(?: limit)?",
    "single_sourcing": r"single sourc(?:e|ed|ing)(?: customers)?",
    "max_mean_distance": r"max(?:imum)? (?:weighted )?(?:mean|average|avg) (?:delivery )?distance",
    "max_distance": r"max(?:imum)? (?:delivery |service )?distance",
    "unserved_cost": r"(?:unserved|unmet|lost sales?|shortage)(?: demand)? (?:cost|penalty)(?: per unit)?",
    "circuity": r"(?:circuity|detour|road)(?: factor)?",
    "units_per_load": r"(?:truck|vehicle) (?:capacity|load)|units per (?:truck|truckload|shipment|load)",
}
_CARRIAGE = re.compile(r"\b(?:freight|transport\w*|shipping|trucking|mile|km)\b|^rate\b|^min(?:imum)? charge")


def _our_name(name: str) -> str | None:
    text = plain(unbracketed(name))
    if (spelt := text.replace(" ", "_")) in NAMES:
        return spelt
    return next((ours for ours, words in _WORDS.items() if re.fullmatch(words, text)), None)


def is_rate(name: str) -> bool:
    """Whether a parameter is a charge for freight, such as plant_to_dc_rate or "Outbound minimum"."""
    other = _our_name(name) or name in PARAMETERS or re.search("handling|production|fixed_cost", name)
    leg = leg_in(name)
    carried = all(leg) or "_to_" in name or _CARRIAGE.search(plain(name))
    return name == "transport_weight" or bool(not other and part_named(name) and carried)


def add_parameters(folder: Folder, table: Table) -> None:
    """From a sheet with a name such as Assumptions, which may hold much else."""
    reading = folder.reading
    for name, value, place in parameter_rows(table.grid, reading):
        if name in ("currency", "country"):
            reading.set(name, value)
        elif _our_name(name) or is_rate(name):
            folder.settings.setdefault(name, value)
            reading.usage.opened.add(table.grid.source)
        elif not isinstance(value, str):
            reading.warn(f"{place}: {name!r} is no parameter that is known, and was not used")


def _said(folder: Folder, name: str) -> str:
    """With any unit that stands beside its value."""
    return f"{name} {folder.reading.beside.get(name, '')}".strip()


def _heed_unit(folder: Folder, name: str, dimension: str) -> None:
    if unit := mentioned(plain(_said(folder, name)).replace("last mile", ""), dimension):
        theirs, source = folder.reading.units.setdefault(dimension, (unit, name))
        if theirs != unit:
            raise folder.fault(name, f"{name} is in {unit}, but {source} counts in {theirs}; convert it")


def settle_names(folder: Folder) -> dict[str, float]:
    """Give each parameter our name, and take out the rates."""
    settings, rates = folder.settings, {}
    if "distance_unit" in settings:
        folder.reading.count_in("distance_unit", distance=folder.distance_unit())
    for name, value in list(settings.items()):
        ours = _our_name(name)
        if name not in NAMES and looks_scaled(name.replace("_", " ")):
            raise folder.fault(name, f"{name} speaks of a scale; write the value in full")
        if isinstance(value, str) and (money := readings(value)).currency and not math.isnan(money.point):
            settings[name] = money.point
        if is_rate(name) or "distance" in (ours or ""):
            _heed_unit(folder, name, "distance")
        if is_rate(name):
            rates[name] = float(folder.number(name) or 0)
            del settings[name]
        elif ours not in (None, name):
            if ours in settings and ours not in folder.changes:
                raise folder.fault(name, f"{name} and {ours} say the same thing; keep one")
            settings.setdefault(str(ours), settings.pop(name))
        elif name in PARAMETERS and not ours and "model" in folder.defaults:
            raise folder.fault(
                name,
                f"the tables are read as a {folder.defaults['model']}, and {name} is a parameter of risk "
                "pooling. Leave it out, or to have only one tier and one product, --set model=risk-pooling",
            )
    folder.check_names((*NAMES, *RATES))
    folder.fix_count(*COUNTS)
    for name in (*LIMITS, *OF_SITES, "unserved_cost", "max_distance"):
        number(folder, name)
    return rates


def add_rates(net: Network, given: dict[str, float]) -> None:
    """A parameter replaces the same charge of a table, and one that is set now that of the workbook."""
    folder = net.folder
    for name in sorted(given, key=folder.changes.__contains__):
        said, value = _said(folder, name), given[name]
        net.reading.pay_in(currency_in(said), name)
        if not re.search(r"\bunit\b", plain(said)) and (load := net.load()):
            value /= load
        elif kind := per_load(said):
            raise folder.fault(name, f"{name} is for each {kind}; say how much one holds with units_per_load")
        if not (ratio := net.per_weight(said)):
            _heed_unit(folder, name, "quantity")
        scope = Scope(part_named(said) or "distance_rate", *leg_in(name), "")
        net.rates[scope] = [Band(math.inf, value * (ratio or 1), bool(ratio))]


def apply_to_rows(net: Network) -> None:
    """Those that stand for a column fill its empty cells. If they are set now, they replace it."""
    folder, sites, demand, ids = net.folder, net.facts["sites"], net.facts["demand"], net.ids()
    settings, every = folder.settings, [place for place in net.sites() if place.tier != "dock"]
    for name in settings.keys() & OF_SITES:
        own = sites.values[name.replace("handling", "unit")]
        for place in [place for place in every if place.tier in BETWEEN] or every:
            own[(place,)] = settings[name] if name in folder.changes else own.get((place,), settings[name])
    for name in (name for name in _FORCED if name in settings):
        for each in map(str, given if isinstance(given := settings[name], list | tuple | set) else [given]):
            found = [place for place in every if ids[place] == each] or net.matches([each], SITES)[each]
            if len(found) != 1:
                raise folder.fault(name, f"{name}: {unknown('site', each, map(ids.__getitem__, every))}")
            sites.put((found[0],), **dict.fromkeys(_FORCED, False) | {name: True})
    name = "unserved_cost"
    of_customers, of_products = (net.facts[table].values.pop(name, {}) for table in ("customers", "products"))
    for key in demand.rows if of_customers or of_products or name in settings else ():
        usual = of_customers.get(key[:1], of_products.get(key[1:2], settings.get(name)))
        demand.values[name][key] = (
            settings[name] if name in folder.changes else demand.values[name].get(key, usual)
        )
    if not net.load_used:
        folder.refuse_unused(["units_per_load"], "no charge is for a truck")


def _coefficients(net: Network, ids: Mapping[str, list[str]]) -> dict[str, Any]:
    """Each is a parameter, or a column of the sites, of the scenarios, or of both."""
    folder, values, both = net.folder, dict[str, Any](), net.folder.optional("site_scenarios")
    for name in (*COEFFICIENTS, *OF_STOCK):
        value, by_site = folder.number(name), net.facts["sites"].values.pop(name, {})
        if name in folder.changes:
            values[name] = value
        elif by_site:
            usual = value if value is not None else 0.5 if "exponent" in name else DEFAULTS.get(name, 0.0)
            values[name] = np.array([by_site.get((site,), usual) for site in net.sites()])
        elif both is not None and both.offers(name):
            values[name] = both.numbers(name)[both.rows_of({kind: (kind, own) for kind, own in ids.items()})]
        elif net.scenarios is not None and net.scenarios.offers(name):
            values[name] = net.scenarios.numbers(name)[:, None]
        elif value is not None:
            values[name] = value
    return values


def pooling(net: Network, probability: Mapping[str, float] | None) -> dict[str, Any]:
    """The cost functions, and single sourcing, which they turn on where nothing says."""
    folder, demand, ids = net.folder, net.facts["demand"], net.ids()
    scenarios = list(probability or dict.fromkeys(key[2] for key in demand.rows if key[2])) or [""]
    values = _coefficients(net, axes := {"scenario": scenarios, "site": [ids[site] for site in net.sites()]})
    if stock := {name: values.pop(name) for name in OF_STOCK if name in values}:
        if "holding_cost" in stock and demand.values["variance"] and "variance_cost" not in values:
            with folder.blamed():
                values["variance_cost"] = safety_stock_cost(checked(stock, ()))
        else:
            net.reading.warn(
                f"{' and '.join(stock)} changed nothing: safety stock needs holding_cost and a variance of "
                "demand, such as --set cv=0.3, and no variance_cost"
            )
    for term in TERMS:
        read_function(folder, term, values, axes, np.arange(len(axes["site"])))
    usual = bool(values) and (net.guessed or bool(stock))
    given = (
        folder.setting("single_sourcing", usual)
        if net.guessed or usual
        else folder.settings.get("single_sourcing")
    )
    text = plain(str(given or "")).removeprefix("by ").removeprefix("per ")
    return values | {"single_sourcing": text if text == "product" else FLAGS.get(text, given)}
