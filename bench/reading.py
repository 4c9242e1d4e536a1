"""Reading time as a table of customers grows tenfold, and tables with no coordinates and no sites."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import netdesign
from bench.harness import run_sections, table, timed
from netdesign.comparison.timed_run import peak_megabytes
from netdesign.engines.parallel.executors import Tasks
from netdesign.files.geocoding.gazetteer import zip_codes
from netdesign.models.geography import great_circle
from netdesign.models.output import xlsx_bytes

PLACES = 30_000
SITES = {"id": ["A", "B"], "lat": [35, 45], "lon": [-100, -80], "fixed_cost": [1, 1]}


def _write(path, rows):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"id": [f"C{k}" for k in range(rows)], "lat": rng.uniform(25, 49, rows).round(4)})
    frame["lon"], frame["demand"] = rng.uniform(-120, -70, rows).round(4), rng.uniform(1, 9000, rows).round(2)
    if path.suffix == ".xlsx":
        path.write_bytes(xlsx_bytes({"customers": frame.to_dict("list")}))
    else:
        frame.to_csv(path, index=False, **({"sep": ";", "decimal": ","} if path.stem == "commas" else {}))


def _seconds(path):
    netdesign.read(customers=SITES | {"demand": [1, 1]}, sites=SITES, cv=0.3)
    return timed(netdesign.read, customers=path, sites=SITES, cv=0.3)[1], round(peak_megabytes())


def _peer(path):
    if path.suffix == ".xlsx":
        return timed(pd.read_excel, path, engine="calamine")[1]
    return timed(pd.read_csv, path, **({"sep": ";", "decimal": ","} if path.stem == "commas" else {}))[1]


def rows():
    def measured():
        with tempfile.TemporaryDirectory() as folder:
            for form, name in (("CSV", "plain.csv"), ("Decimal commas", "commas.csv"), ("xlsx", "book.xlsx")):
                runs = []
                for count in (100_000, 1_000_000):
                    _write(path := Path(folder, name), count)
                    with Tasks(1) as new_process:
                        runs += new_process.map(_seconds, [(path,)], 1)
                (small, _), (large, peak) = runs
                yield form, small, large, large / small, peak, large / _peer(path)

    table(
        "Reading", ["Form", "100,000 rows", "1,000,000 rows", "Ratio", "Peak MB", "Times pandas"], measured()
    )


def write_places(path, kind, count=PLACES):
    """Real ZIP codes with uneven demand, or the harder case: even demand on a rectangle."""
    rng = np.random.default_rng(0)
    if kind == "ZIP codes":
        codes = rng.choice(sorted(zip_codes().by_code), count, replace=False)
        frame = pd.DataFrame({"ZIP": codes, "demand": np.ceil(rng.lognormal(4, 1.2, count))})
    else:
        frame = pd.DataFrame(rng.uniform((30, -120), (48, -75), (count, 2)).round(4), columns=["lat", "lon"])
        frame["demand"] = 1
    frame.to_csv(path, index=False)


def _best_ten(path):
    problem, reading = timed(netdesign.read, customers=path, max_open=10)
    result, solving = timed(netdesign.solve, problem, gap=1e-3, time_limit=60)
    return (
        problem.shape[1],
        reading,
        solving,
        f"{result.gap:.3%}",
        round(peak_megabytes()),
        _loss(problem, result),
    )


def _loss(problem, result):
    """What the design saves when its sites move to any of the places, until no such move helps."""
    places, demand = problem.customer_coordinates, problem.mean[0]
    sites, costs = problem.site_coordinates[result.design.open], [np.inf]
    while (cost := (miles := great_circle(sites, places)).min(axis=0) @ demand) < costs[-1]:
        costs.append(cost)
        for j, site in enumerate(sites):
            own = miles.argmin(axis=0) == j
            near = np.vstack([site, places[np.argsort(miles[j])[:100]]])
            sites[j] = near[(great_circle(near, places[own]) @ demand[own]).argmin()]
    return f"{1 - costs[-1] / costs[1]:.2%}"


def places():
    def measured():
        netdesign.solve(netdesign.read(customers=SITES | {"demand": [1, 1]}, max_open=1))
        with tempfile.TemporaryDirectory() as folder:
            for kind in ("ZIP codes", "Even"):
                write_places(path := Path(folder, "places.csv"), kind)
                with Tasks(1) as new_process:
                    yield kind, *new_process.map(_best_ten, [(path,)], 1)[0]

    header = ["Places", "Candidates", "Reading", "Solving", "Gap", "Peak MB", "Saved by moving sites"]
    table(f"{PLACES:,} places, at most ten sites", header, measured())


if __name__ == "__main__":
    run_sections(rows, places)
