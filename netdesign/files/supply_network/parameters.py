"""A supply network's parameters, by our names or in an analyst's words."""

import math
import re
from typing import Any

import numpy as np

from netdesign.files.cost_functions import COEFFICIENTS, TERMS, read_function
from netdesign.files.folder import Folder
from netdesign.files.risk_pooling.constraints import COUNTS, number
from netdesign.files.risk_pooling.demand import OF_HISTORY
from netdesign.files.supply_network.network import Network
from netdesign.files.supply_network.rates import Band, Rates, Scope, part_named, per_load
from netdesign.files.supply_network.sites import OF_STOCK
from netdesign.files.supply_network.survey import Table
from netdesign.files.supply_network.tiers import NOUN, leg_in, plain
from netdesign.files.tables.parameters import parameter_rows
from netdesign.files.tables.sheet import FLAGS, Sheet
from netdesign.files.tables.units import currency_in, looks_scaled, mentioned, unbracketed
from netdesign.models.risk_pooling.parameters import DEFAULTS, PARAMETERS, checked, safety_stock_cost

LIMITS = ("budget", "max_mean_distance", "coverage", "coverage_distance", "discount_rate", *COUNTS)
OF_SITES = ("fixed_cost", "handling_cost", "capacity", "min_throughput")
"""For each site between the plants and the customers that has none of its own."""
NAMES = (
    *(
        *LIMITS,
        *OF_SITES,
        *OF_STOCK,
        *OF_HISTORY,
        *COEFFICIENTS,
        "open_count",
        "single_sourcing",
        "unserved_cost",
    ),
    *("forced_open", "forced_closed", "group_limits", "site_groups", "probability", "variance", "cv"),
    *("distance_unit", "circuity", "max_distance", "demand_factor", "units_per_load"),
)
RATES = ("rate", "minimum_charge", *(f"{leg}_rate" for leg in ("inbound", "outbound", "direct", "transfer")))

_SITES = rf"(?:(?:number|no) (?:of )?)?(?:open )?(?:{NOUN.pattern})(?: (?:to )?open)?"
_WORDS = {
    "max_open": rf"max(?:imum)? {_SITES}",
    "min_open": rf"min(?:imum)? {_SITES}",
    "open_count": rf"(?=n){_SITES}|(?:{NOUN.pattern}) to open",
    "budget": r"(?:(?:total|annual|max|capital|investment|fixed cost) )*budget(?: limit)?",
    "single_sourcing": r"single sourc(?:e|ed|ing)(?: customers)?",
    "max_mean_distance": r"max(?:imum)? (?:weighted )?(?:mean|average|avg) (?:delivery )?distance",
    "max_distance": r"max(?:imum)? (?:delivery |service )?distance",
    "unserved_cost": r"(?:unserved|unmet|lost sales?|shortage)(?: demand)? (?:cost|penalty)(?: per unit)?",
    "circuity": r"(?:circuity|detour|road)(?: factor)?",
    "units_per_load": r"(?:truck|vehicle) (?:capacity|load)|units per (?:truck|truckload|shipment|load)",
}
_CARRIAGE = re.compile(
    r"\b(?:freight|transport\w*|shipping|trucking)\b|^rate\b|^min(?:imum)? charge|per (?:unit )?(?:mile|km)"
)


def _usual_name(name: str) -> str | None:
    text = plain(unbracketed(name))
    if (spelt := text.replace(" ", "_")) in NAMES:
        return spelt
    return next((ours for ours, words in _WORDS.items() if re.fullmatch(words, text)), None)


def is_rate(name: str) -> bool:
    if name == "transport_weight":
        return True
    own = _usual_name(name) or name in PARAMETERS or "handling" in name
    return not own and bool(part_named(name) and (any(leg_in(name)) or _CARRIAGE.search(plain(name))))


def add_parameters(folder: Folder, table: Table) -> None:
    """From a sheet with a name such as Assumptions, which may hold much else."""
    reading, known = folder.reading, False
    for name, value, place in parameter_rows(table.grid, reading):
        if name in ("currency", "country"):
            reading.set(name, value)
        elif _usual_name(name) or is_rate(name):
            folder.settings.setdefault(name, value)
            known = True
        elif not isinstance(value, str):
            reading.warn(f"{place}: {name!r} is no parameter that is known, and was not used")
    if known:
        reading.usage.opened.add(table.grid.source)


def settle_names(folder: Folder) -> dict[str, float]:
    """Give each parameter our name, and take out the rates."""
    settings, rates = folder.settings, {}
    for name in list(settings):
        if name not in NAMES and looks_scaled(name.replace("_", " ")):
            raise folder.fault(name, f"{name} speaks of a scale; write the value in full")
        if is_rate(name):
            rates[name] = float(folder.number(name) or 0)
            del settings[name]
        elif (ours := _usual_name(name)) not in (None, name):
            value = settings.pop(name)
            if ours in settings and ours not in folder.changes:
                raise folder.fault(name, f"{name} and {ours} say the same thing; keep one")
            settings.setdefault(str(ours), value)
            if unit := mentioned(name, "distance"):
                settings.setdefault("distance_unit", unit)
        elif name in PARAMETERS and name not in NAMES and "model" in folder.defaults:
            raise folder.fault(
                name,
                f"the tables are read as a {folder.defaults['model']}, and {name} is a parameter of risk pooling. "
                "Leave it out, or to have only one tier and one product, --set model=risk-pooling",
            )
    folder.check_names((*NAMES, *RATES))
    folder.fix_count(*COUNTS)
    if "distance_unit" in settings:
        folder.reading.count_in(distance=folder.distance_unit())
    for name in (*LIMITS, *OF_SITES, "unserved_cost", "max_distance"):
        number(folder, name)
    return rates


def add_rates(net: Network, given: dict[str, float], rates: Rates) -> None:
    """A parameter replaces the same charge of a table, and one that is set now that of the workbook."""
    folder, load = net.folder, net.folder.number("units_per_load")
    for name in sorted(given, key=folder.changes.__contains__):
        part, value = part_named(name) or "distance_rate", given[name]
        if unit := mentioned(name, "distance"):
            theirs, source = net.reading.units.setdefault("distance", (unit, name))
            if theirs != unit:
                raise folder.fault(name, f"{name} is in {unit}, but {source} counts in {theirs}; convert it")
        net.reading.pay_in(currency_in(name), name)
        if load and not re.search(r"\bunit\b", plain(name)):
            value /= load
        elif kind := per_load(name):
            raise folder.fault(name, f"{name} is for each {kind}; say how much one holds with units_per_load")
        ratio = net.per_weight(name)
        rates[Scope(part, *leg_in(name), "")] = [Band(math.inf, value * (ratio or 1), bool(ratio))]
    if not given:
        folder.refuse_unused(["units_per_load"], "no rate is a parameter; give a table of rates that column")


def sourcing(folder: Folder, pooled: bool) -> bool | str:
    """Stock is pooled only under single sourcing."""
    if ("single_sourcing" not in folder.settings and "model" in folder.defaults) or pooled:
        folder.setting("single_sourcing", pooled)
    given = folder.settings.get("single_sourcing", pooled)
    text = plain(str(given))
    return "product" if text in ("product", "by product", "per product") else FLAGS.get(text, given)


def cost_functions(net: Network, ids: dict[str, list[str]], scenarios: Sheet | None) -> dict[str, Any]:
    """Each coefficient is a parameter, or a column of the sites, of the scenarios, or of both."""
    folder, values = net.folder, dict[str, Any]()
    both = folder.optional("site_scenarios")
    sites = [(place,) for place in net.places if place.tier != "customer"]
    for name in (*COEFFICIENTS, *OF_STOCK):
        value, by_site = folder.number(name), net.facts["sites"].values.pop(name, {})
        if name in folder.changes or not (by_site or any(s and s.offers(name) for s in (both, scenarios))):
            values |= {} if value is None else {name: value}
        elif by_site:
            usual = 0.5 if name.endswith("exponent") else DEFAULTS.get(name, 0.0)
            values[name] = np.array([by_site.get(site, usual if value is None else value) for site in sites])
        elif both is not None and both.offers(name):
            values[name] = both.numbers(name)[
                both.rows_of({kind: (kind, ids[kind]) for kind in ("scenario", "site")})
            ]
        elif scenarios is not None:
            values[name] = scenarios.numbers(name)[:, None]
    if stock := {name: values.pop(name) for name in OF_STOCK if name in values}:
        if (
            "variance_cost" in values
            or "holding_cost" not in stock
            or not net.facts["demand"].values["variance"]
        ):
            net.reading.warn(
                f"{' and '.join(stock)} changed nothing: safety stock needs holding_cost and a variance of "
                "demand, such as --set cv=0.3, and no variance_cost"
            )
        else:
            with folder.blamed():
                values["variance_cost"] = safety_stock_cost(checked(stock, ()))
    for term in TERMS:
        read_function(folder, term, values, ids, np.arange(len(sites)))
    return values
