"""Rebuild the workbook of examples/supply_network."""

from pathlib import Path

import numpy as np
from xlsxwriter import Workbook

from netdesign.models.towns import Towns

FILE = Path(__file__).parents[1] / "examples" / "supply_network" / "network.xlsx"
PLANTS, WAREHOUSES, CUSTOMERS = 3, 10, 60
PRODUCTS = {"Water": 9.0, "Juice": 4.0, "Tea": 2.0}
"""Each with its usual demand, in hundreds of pallets a year."""
MAKES = np.array([[0.6, 0.7, 0.0], [0.5, 0.0, 0.8], [0.3, 0.6, 0.6]])
"""The share of all demand for each product that each plant can make."""
ROAD, INBOUND, OUTBOUND = 1.2, 0.07, 0.2
"""Road miles for each straight one, and dollars for a pallet and mile."""


def sheets():
    towns, rng = Towns.read(), np.random.default_rng(7)
    customers, warehouses = towns.draw(CUSTOMERS, rng), towns.spread(WAREHOUSES, rng)
    plants = [town for town in towns.spread(2 * WAREHOUSES, rng) if town not in warehouses][:PLANTS]
    size = (towns.people[customers] / 20_000) ** 0.4
    demand = np.outer(size, list(PRODUCTS.values())) * rng.lognormal(0, 0.3, (CUSTOMERS, len(PRODUCTS)))
    demand = (100 * demand).round(-1)
    room = rng.choice([0.2, 0.3, 0.4], WAREHOUSES)
    rent = (2_400_000 * room**0.7 * rng.uniform(0.85, 1.15, WAREHOUSES)).round(-4)

    def listed(chosen, headers, *columns):
        cells = zip(chosen, *columns, strict=True)
        return [headers, *([towns.names[town], *towns.places[town], *rest] for town, *rest in cells)]

    def freight(origins, ends, rate, base):
        miles = ROAD * towns.miles[np.ix_(origins, ends)]
        return (base + rate * miles * rng.uniform(0.9, 1.1, miles.shape)).round(2), miles.round()

    lines = np.nonzero(MAKES)
    made = (MAKES * demand.sum(axis=0)).round(-3)[lines]
    inbound, _ = freight(plants, warehouses, INBOUND, 4)
    outbound, miles = freight(warehouses, customers, OUTBOUND, 12)
    place = ["Latitude", "Longitude"]
    return {
        "Plants": listed(
            np.array(plants)[lines[0]],
            ["Plant", *place, "Product", "Capacity (pallets)", "Production cost ($/pallet)"],
            np.array(list(PRODUCTS))[lines[1]].tolist(),
            made,
            (np.array([110, 240, 310])[lines[1]] * rng.uniform(0.9, 1.1, len(made))).round(),
        ),
        "Warehouses": listed(
            warehouses,
            ["Warehouse", *place, "Fixed cost ($/year)", "Capacity (pallets)", "Handling cost ($/pallet)"],
            rent,
            (room * demand.sum()).round(-3),
            rng.uniform(7, 11, WAREHOUSES).round(1),
        ),
        "Customers": listed(customers, ["Customer", *place, *PRODUCTS], *demand.T),
        "Inbound freight": [
            ["Cost ($/pallet)", *(towns.names[town] for town in warehouses)],
            *([towns.names[town], *costs] for town, costs in zip(plants, inbound, strict=True)),
        ],
        "Outbound freight": [
            ["Warehouse", "Customer", "Miles", "Cost ($/pallet)"],
            *(
                [towns.names[warehouses[j]], towns.names[customers[i]], miles[j, i], outbound[j, i]]
                for j, i in np.ndindex(outbound.shape)
            ),
        ],
    }


def main():
    with Workbook(FILE) as book:
        bold = book.add_format({"bold": True})
        for name, rows in sheets().items():
            sheet = book.add_worksheet(name)
            for k, row in enumerate(rows):
                sheet.write_row(k, 0, row, None if k else bold)
            sheet.autofit()


if __name__ == "__main__":
    main()
