"""The tables of products and of scenarios."""

import re
from typing import Any

from netdesign.files.supply_network import columns
from netdesign.files.supply_network.network import Network
from netdesign.files.supply_network.survey import Table
from netdesign.files.supply_network.tiers import plain
from netdesign.files.tables.units import mentioned


def read_products(net: Network, table: Table) -> None:
    """Other tables may call a product by its name."""
    sheet, values = table.sheet, dict[str, Any]()
    if "id" not in sheet:
        sheet.name("id", sheet.columns[0])
    ids = sheet.ids("id")
    for column in [c for c in columns.unread(sheet) if re.search("name$|^description$", plain(c.header))][:1]:
        sheet.name("name", column)
        values["name"] = sheet.cells("name")
    if (weights := columns.find(sheet, "weight")) is not None:
        net.weight_unit = mentioned(f"{weights.header} {weights.unit}".partition(" per ")[0], "quantity")
        values["weight"] = columns.numbers(sheet, "weight").tolist()
    if columns.find(as_demand := columns.part(sheet, sheet.columns, "customers"), "unserved_cost"):
        values["unserved_cost"] = columns.numbers(as_demand, "unserved_cost").tolist()
    net.facts["products"].enter(sheet, [(each,) for each in ids], values, dense=True)
    net.products |= {name: each for name, each in zip(values.get("name", ()), ids, strict=False) if name}
    net.products |= {each: each for each in ids}
    net.lists_products = not table.exact
    net.show(table, sheet)


def read_scenarios(net: Network, table: Table) -> None:
    sheet, values = table.sheet, {}
    ids = sheet.ids(sheet.either("id", "scenario"))
    if "probability" in sheet:
        values["probability"] = sheet.numbers("probability", high=1).tolist()
    if columns.find(sheet, "demand_factor"):
        values["demand_factor"] = columns.numbers(sheet, "demand_factor").tolist()
    net.facts["scenarios"].enter(sheet, [(each,) for each in ids], values, dense=True)
    net.scenarios = sheet
    net.show(table, sheet)


def scale_demand(net: Network) -> None:
    """By the parameter, and by each scenario's factor. Demand that names no scenario is then one for each."""
    folder, demand = net.folder, net.facts["demand"]
    factors, usual = net.facts["scenarios"].values["demand_factor"], folder.demand_factor()
    for customer, product, _, period in [key for key in demand.rows if not key[2]] if factors else ():
        own = demand.pop((customer, product, "", period))
        for (scenario,) in net.facts["scenarios"].rows:
            if (key := (customer, product, scenario, period)) not in demand.rows:
                demand.put(key, **own)
    # Each customer keeps its coefficient of variation, unless the variance is to be the mean.
    spread = 1 if str(folder.settings.get("variance")).lower() == "poisson" else 2
    for name, power in (("mean", 1), ("variance", spread)):
        rows = demand.values[name].items()
        demand.values[name] = {
            key: (usual * factors.get(key[2:3], 1.0)) ** power * value for key, value in rows
        }
