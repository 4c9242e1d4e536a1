"""Rebuild the tables of examples/capacities."""

from pathlib import Path

import numpy as np

from netdesign.models.output import csv_text, write_files
from netdesign.models.towns import Towns

FOLDER = Path(__file__).parents[1] / "examples" / "capacities"
CUSTOMERS, SITES = 60, 14
SIZES = (0.16, 0.2, 0.26)
"""A site's capacity, as a share of all demand."""


def main():
    towns, rng = Towns.read(), np.random.default_rng(5)
    customers, sites = towns.draw(CUSTOMERS, rng), towns.spread(SITES, rng)
    demand = np.ceil(4 * rng.lognormal(0, 0.4, CUSTOMERS) * (towns.people[customers] / 20_000) ** 0.4)
    size = rng.choice(SIZES, SITES)

    def places(chosen):
        lat, lon = towns.places[chosen].T
        return {"id": [towns.names[town] for town in chosen], "lat": lat, "lon": lon}

    tables = {
        "customers": places(customers)
        | {"demand": demand.astype(int), "std": (demand * rng.uniform(0.3, 0.7, CUSTOMERS)).round(1)},
        "sites": places(sites)
        | {
            "fixed_cost": (600_000 * size**0.6 * rng.uniform(0.85, 1.15, SITES)).round(-3).astype(int),
            "capacity": (size * demand.sum()).round(-1).astype(int),
            "region": np.where(towns.places[sites, 1] > -82, "East", "West"),
        },
    }
    write_files({FOLDER / f"{name}.csv": csv_text(table) for name, table in tables.items()})


if __name__ == "__main__":
    main()
