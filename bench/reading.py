"""Reading time as a table of customers grows tenfold."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import netdesign
from bench.harness import run_sections, table, timed
from netdesign.comparison.inside import peak_megabytes
from netdesign.engines.executors import Tasks
from netdesign.models.output import xlsx_bytes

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


if __name__ == "__main__":
    run_sections(rows)
