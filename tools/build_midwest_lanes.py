"""Rebuild the tables of examples/midwest_lanes from the cities of examples/us_cities."""

from pathlib import Path

import numpy as np

import netdesign
from netdesign.files.writing import id_columns
from netdesign.models.output import csv_text, write_files

EXAMPLES = Path(__file__).parents[1] / "examples"
PLANTS = ["Detroit MI", "Milwaukee WI", "Louisville KY", "Des Moines IA"]
WAREHOUSES = ["Fort Wayne IN", "Springfield IL"]
BACKLOG_COST = {"engines": 40, "seats": 6, "paint": 0.5}
MADE = np.array([[3, 0, 2, 0], [1, 2, 0, 2], [0, 1, 1, 1]])
"""Each plant's share of each product."""
CONSUMERS, DAYS = 20, 60


def main():
    cities = netdesign.read(EXAMPLES / "us_cities")
    places = dict(zip(cities.site_ids, cities.site_coordinates.tolist(), strict=True))
    midwest = [name for name, (lat, lon) in places.items() if 37.5 < lat < 45.5 and -96.5 < lon < -80.5]
    consumers = [name for name in midwest if name not in PLANTS + WAREHOUSES][:CONSUMERS]
    rng = np.random.default_rng(0)
    demand = rng.poisson(rng.uniform(4, 30, (len(MADE), CONSUMERS)), (DAYS, len(MADE), CONSUMERS))
    # Each product's total demand is dealt out over its plants and the days, so that the two balance.
    output = MADE * rng.uniform(0.7, 1.3, (DAYS, *MADE.shape))
    shares = [output[:, k].ravel() / output[:, k].sum() for k in range(len(MADE))]
    supply = np.stack(
        [rng.multinomial(demand[:, k].sum(), p).reshape(DAYS, -1) for k, p in enumerate(shares)], 1
    )
    ids, days = PLANTS + WAREHOUSES + consumers, [str(np.datetime64("2026-03-01") + t) for t in range(DAYS)]
    kinds = ["supplier"] * len(PLANTS) + ["warehouse"] * len(WAREHOUSES) + ["consumer"] * CONSUMERS
    tables = {
        "nodes": {
            "id": ids,
            "kind": kinds,
            "lat": [places[n][0] for n in ids],
            "lon": [places[n][1] for n in ids],
        },
        "products": {"id": list(BACKLOG_COST), "backlog_cost": list(BACKLOG_COST.values())},
    }
    for name, amounts, nodes in (("supply", supply, PLANTS), ("demand", demand, consumers)):
        keys = id_columns(amounts, day=days, product=list(BACKLOG_COST), node=nodes)
        tables[name] = keys | {"amount": amounts[amounts > 0]}
    write_files(
        {EXAMPLES / "midwest_lanes" / f"{name}.csv": csv_text(table) for name, table in tables.items()}
    )


if __name__ == "__main__":
    main()
