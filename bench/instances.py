"""The instances that tests and benchmarks share: public data, and generated ones."""

import csv
import os
from functools import partial
from pathlib import Path

import numpy as np

import netdesign
from netdesign import RiskPoolingProblem, Sqrt, generate
from netdesign.comparison.suites import PAPER_WEIGHTS

DATA = Path(os.environ["NETDESIGN_DATA"]) if os.environ.get("NETDESIGN_DATA") else None
NO_DATA = "set NETDESIGN_DATA to the folder of public instances; see docs/benchmarks.md"

MOST_STORED_POINTS = 3000

# (beta, theta): the optimum and its number of open sites, as two separate Lagrangian codes found them.
DASKIN_OPTIMA = {
    (0.001, 0.1): (13227.30, 9),
    (0.002, 0.1): (19973.66, 11),
    (0.004, 0.1): (28741.49, 21),
    (0.005, 0.1): (31388.72, 23),
    (0.005, 1): (35870.43, 21),
    (0.005, 5): (47341.79, 17),
    (0.005, 20): (74753.49, 9),
}


def weighted(customers, scenarios, weights=PAPER_WEIGHTS, seeds=(0,), **options):
    """By name, a function that makes each instance of this size."""
    return {
        f"{customers}x{scenarios}-{b}-{t}-{seed}": partial(
            generate.risk_pooling, customers, scenarios, b, t, seed, **options
        )
        for b, t in weights
        for seed in seeds
    }


def square(n, scenarios, beta=0.005, theta=1.0, seed=0, room=None, failures=0.0, spread=0.0, **options):
    """n points in a square of side 100, each a customer and a site. Few sites open, which is the hard case.

    A site has `room` for about so many customers, is out of a scenario with the chance `failures`, and each
    lane's cost in each scenario is off by a share of up to `spread`.
    """
    rng = np.random.default_rng(seed)
    places = rng.uniform(0, 100, (n, 2))
    (mean, variance), fixed = rng.uniform(100, 1600, (2, scenarios, n)), rng.uniform(150, 250, n)
    if room:
        options["capacity"] = 850 * room * rng.uniform(0.6, 1.4, n)
    functions = Sqrt(np.sqrt(2 * theta * (10 + 10 * beta))), Sqrt(1.96 * theta)
    if n > MOST_STORED_POINTS and not (failures or spread):
        options |= {
            "distance": netdesign.PlaneDistances(places, places),
            "transport_weight": beta,
            "inbound_cost": 5,
        }
        options |= {"throughput_cost": functions[0], "variance_cost": functions[1]}
        return RiskPoolingProblem.from_parameters(fixed, mean, variance, **options)
    unit = beta * (np.hypot(*(places[:, None] - places).T) + 5)
    if failures:
        unit = np.where(rng.random((scenarios, n, 1)) < failures, np.inf, unit)
    if spread:
        unit = unit * rng.uniform(1 - spread, 1 + spread, (scenarios, n, n))
    return RiskPoolingProblem(fixed, unit, mean, variance, None, *functions, **options)


def published_optima():
    """The optimum of each OR-Library and UflLib file, by its path under DATA."""
    with (DATA / "optima.csv").open() as file:
        return {row["file"]: float(row["optimum"]) for row in csv.DictReader(file)}


def daskin(beta, theta):
    """Daskin's 88 cities, from Snyder and Daskin's workbook."""
    from python_calamine import CalamineWorkbook

    rows = CalamineWorkbook.from_path(DATA / "daskin" / "data88UFLP.xls").get_sheet_by_index(0).to_python()
    table = dict(zip(rows[1], zip(*rows[3:91], strict=True), strict=True))
    places = np.column_stack([table["lat"], -np.array(table["lon"])])
    demand = 10 * np.array(table["demand"])
    return RiskPoolingProblem.from_parameters(
        np.array(table["fixed cost"]) / 100,
        demand,
        demand,
        site_coordinates=places,
        customer_coordinates=places,
        transport_weight=beta,
        inventory_weight=theta,
        order_cost=10,
        shipment_cost=10,
        inbound_cost=5,
        z=1.96,
    )


def pricing_problem(n, worst=False):
    """(a, b, c, G, H) with every a negative. In the `worst` case every pair swaps during a sweep."""
    rng = np.random.default_rng(n)
    a, (b, c) = -rng.uniform(1, 100, n), rng.uniform(100, 1600, (2, n))
    if worst:
        b, c = -a * np.sort(b), -a * np.sort(c)[::-1]
    return a, b, c, Sqrt(-0.3 * a.sum() / np.sqrt(b.sum())), Sqrt(-0.3 * a.sum() / np.sqrt(c.sum()))
