"""Regional supply networks with one more kind of choice or limit each, for the benchmarks and the tests."""

from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from netdesign import SupplyNetworkProblem, generate

SIZES = ("S", 0.0, 0.6, 0.5, 0.0), ("M", 0.4, 1.2, 0.3, 0.6), ("L", 0.9, 2.2, 0.0, 1.2)
"""A name; the extra fixed cost and the capacity, as shares of the site's; a unit cost; and a minimum."""


class Given(NamedTuple):
    problem: SupplyNetworkProblem
    sites: pd.DataFrame
    warehouses: pd.DataFrame
    demand: pd.DataFrame
    rng: np.random.Generator


def _sizes(given):
    rows = [
        (each.id, name, extra * each.fixed_cost, room * each.capacity, rate, least * each.capacity)
        for each in given.warehouses.itertuples()
        for name, extra, room, rate, least in SIZES
    ]
    columns = ["site", "size", "fixed_cost", "capacity", "unit_cost", "min_throughput"]
    return {"site_sizes": pd.DataFrame(rows, columns=columns), "sites": given.sites.assign(capacity=np.nan)}


def _lines(given):
    pairs = product(given.warehouses.itertuples(), given.problem.product_ids)
    rows = [(each.id, k, 0.15 * each.fixed_cost) for each, k in pairs]
    return {"handling": pd.DataFrame(rows, columns=["site", "product", "fixed_cost"])}


def _scaled(demand, key, factors):
    return pd.concat([demand.assign(**{key: n, "mean": demand["mean"] * f}) for n, f in enumerate(factors)])


def _periods(given):
    fixed = given.sites.fixed_cost
    sites = given.sites.assign(opening_cost=0.5 * fixed, closing_cost=0.2 * fixed)
    return {
        "demand": _scaled(given.demand, "period", [0.6, 0.85, 1.1]),
        "sites": sites,
        "discount_rate": 0.05,
    }


KINDS = {
    "single sourcing": lambda g: {"single_sourcing": True},
    "sourcing by product": lambda g: {"single_sourcing": "product"},
    "sizes": _sizes,
    "product lines": _lines,
    "minimums": lambda g: {"sites": g.sites.assign(min_throughput=0.9 * g.warehouses.capacity)},
    "transfer capacities": lambda g: {
        "transfers": pd.DataFrame(g.problem.transfers).assign(capacity=0.3 * g.warehouses.capacity.mean())
    },
    "unserved demand": lambda g: {
        "demand": g.demand.assign(unserved_cost=g.rng.uniform(20, 40, len(g.demand)))
    },
    "a budget": lambda g: {"budget": 7 * g.warehouses.fixed_cost.mean()},
    "coverage": lambda g: {"coverage": 0.8, "coverage_distance": 170 * (40 / len(g.warehouses)) ** 0.3},
    "five scenarios": lambda g: {
        "demand": _scaled(g.demand, "scenario", g.rng.uniform(0.6, 1.3, (5, len(g.demand))))
    },
    "three periods": _periods,
}


def regional(shape, *kinds, seed=0):
    """Of this many plants, warehouses, customers and products. `kinds` are those above, or "pooling"."""
    problem, rng = (
        generate.supply_network(*shape, seed=seed, pooling="pooling" in kinds),
        np.random.default_rng(seed),
    )
    for kind in (kind for kind in kinds if kind != "pooling"):
        sites, demand = pd.DataFrame(problem.sites), pd.DataFrame(problem.demand)
        problem = problem.changed(
            **KINDS[kind](Given(problem, sites, sites[sites.fixed_cost > 0], demand, rng))
        )
    return problem
