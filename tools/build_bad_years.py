"""Rebuild the tables of examples/bad_years."""

from pathlib import Path

import numpy as np

from netdesign.models.geography import great_circle
from netdesign.models.output import csv_text, write_files
from netdesign.models.towns import Towns

FOLDER = Path(__file__).parents[1] / "examples" / "bad_years"
CUSTOMERS, SITES, YEARS, SEED = 40, 10, 30, 10
STORM_CHANCE, STORM_MILES, LEFT = 0.3, 300, 0.1
"""In that share of the years a storm strikes one site, and each within this distance keeps so much
capacity."""


def main():
    towns, rng = Towns.read(), np.random.default_rng(SEED)
    customers, sites = towns.draw(CUSTOMERS, rng), towns.spread(SITES, rng)
    usual = 1000 * rng.lognormal(0, 0.4, CUSTOMERS) * (towns.people[customers] / 20_000) ** 0.4
    demand = np.ceil(usual * rng.lognormal(0, 0.1, (YEARS, 1)) * rng.lognormal(0, 0.15, (YEARS, CUSTOMERS)))
    size = rng.choice((0.25, 0.3, 0.4), SITES)
    near = great_circle(towns.places[sites], towns.places[sites], "miles") <= STORM_MILES
    struck = near[rng.integers(SITES, size=YEARS)] & (rng.random((YEARS, 1)) < STORM_CHANCE)
    capacity = (size * usual.sum() * np.where(struck, LEFT, 1)).round(-2)
    years = [f"year {k + 1}" + " (storm)" * bool(struck[k].any()) for k in range(YEARS)]

    def places(chosen, times=1):
        lat, lon = np.tile(towns.places[chosen], (times, 1)).T
        return {"id": [towns.names[town] for town in chosen] * times, "lat": lat, "lon": lon}

    fixed = (1_500_000 * size**0.6 * rng.uniform(0.85, 1.15, SITES)).round(-3)
    tables = {
        "customers": {"scenario": np.repeat(years, CUSTOMERS)}
        | places(customers, YEARS)
        | {"demand": demand.astype(int).ravel()},
        "sites": places(sites) | {"fixed_cost": fixed.astype(int)},
        "site_scenarios": {"scenario": np.repeat(years, SITES), "site": places(sites, YEARS)["id"]}
        | {"capacity": capacity.astype(int).ravel()},
    }
    write_files({FOLDER / f"{name}.csv": csv_text(table) for name, table in tables.items()})


if __name__ == "__main__":
    main()
