"""Seeded supply networks in every mix: a plain MIP gets whole numbers, and a solver awkward units."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

import netdesign
from netdesign import Concave, PiecewiseLinear, Power, SupplyNetworkProblem
from tests.enumeration import constrained_optimum
from tests.networks import constrained_network
from tests.proofs.checks import CURRENCIES, GAP, SECONDS, UNITS, Check, pick
from tests.proofs.plain_network import plain_optimum

SOLVERS = "compact", "decomposition"

TABLES = "sites", "supply", "demand", "lanes", "transfers", "handling", "site_sizes", "products"


class Curve(NamedTuple):
    """A cost function in whole numbers, with a factor for each scenario and site."""

    kind: str
    factor: np.ndarray

    def __call__(self, p, j, amount):
        return self.factor[p, j] * SHAPES[self.kind](amount)

    def in_units(self, unit, money):
        factor, shape = self.factor / money, SHAPES[self.kind]
        if self.kind in EXPONENTS:
            return Power(factor * unit ** EXPONENTS[self.kind], EXPONENTS[self.kind])
        if self.kind == "function":
            return Concave(lambda amount: shape(amount * unit), factor)
        x = np.array([0, 8, 1000])
        return PiecewiseLinear(x / unit, factor[..., None] * [shape(each) for each in x])


EXPONENTS = {"linear": 1, "root": 0.5, "power": 0.8}
SHAPES = {kind: lambda amount, e=exponent: amount**e for kind, exponent in EXPONENTS.items()} | {
    "function": lambda amount: 3 * math.log1p(amount),
    "bend": lambda amount: min(amount, 6 + amount / 4),
    "setup": lambda amount: 4 + min(amount, 8),
}


class Dice:
    """Draws a problem's values. Each optional kind of value is in some problems, and there in some rows."""

    def __init__(self, rng):
        self.rng, self.kinds = rng, {}
        self.richness, self.zeros = pick(rng, [0.4, 1, 1, 1.6]), pick(rng, [0, 0, 0.25])

    def chance(self, share):
        return bool(self.rng.random() < share)

    def has(self, kind, share=0.25):
        return self.kinds.setdefault(kind, self.chance(share * self.richness))

    def number(self, high, low=1):
        return 0 if self.chance(self.zeros) else int(self.rng.integers(low, max(low, high) + 1))

    def maybe(self, kind, high, low=1, share=0.25):
        return self.number(high, low) if self.has(kind, share) and self.chance(0.6) else None

    def keys(self, kind, ids):
        """One row for all ids, some of their own, or both."""
        if len(ids) == 1 or not self.has(kind, 0.4):
            return [None]
        return [None] * self.chance(0.6) + [each for each in ids if self.chance(0.6)]


def _demand(dice, customers, products, scenarios, periods):
    def row(i, k, scenario=None, period=None):
        optional = dice.has("unserved") and dice.chance(0.7)
        return {"customer": i, "product": k, "scenario": scenario, "period": period} | {
            "mean": dice.number(12),
            "variance": dice.number(30),
            "unserved_cost": dice.number(40) if optional else None,
        }

    rows, first = [], (customers[0], products[0])
    for i, k in product(customers, products):
        if (i, k) == first or dice.chance(0.8):
            general = len(scenarios) * len(periods) > 1 and dice.chance(0.4)
            rows += [row(i, k)] * general
            rows += [
                row(i, k, *when)
                for when in product(scenarios, periods)
                if (i, k) == first or dice.chance(0.4 if general else 0.9)
            ]
    return rows


def _sites(dice, tiers, total):
    rows = []
    for tier, j in ((tier, j) for tier, ids in enumerate(tiers) for j in ids):
        forced = dice.rng.integers(6) if dice.has("forced", 0.15) else None
        rows.append(
            {
                "id": j,
                "fixed_cost": dice.number(60) if dice.has(("fixed", tier), 0.8) else None,
                "unit_cost": dice.maybe("site rate", 4),
                "capacity": dice.maybe("capacity", total, total // 3, 0.45),
                "min_throughput": dice.maybe("minimum", total // 3, share=0.2),
                "group": pick(dice.rng, ["a", "b", None]),
                "forced_open": forced == 0,
                "forced_closed": forced == 1,
                "existing": dice.has("changes") and dice.chance(0.5),
                "opening_cost": dice.maybe("changes", 30),
                "closing_cost": dice.maybe("changes", 30),
            }
        )
    return rows


def _line(dice, kind, j, k, total):
    return {"site": j, "product": k, "unit_cost": dice.maybe(f"{kind} rate", 6, share=0.6)} | {
        "capacity": dice.maybe(f"{kind} limit", total, total // 3, 0.4),
        "fixed_cost": dice.maybe(f"{kind} line", 30, share=0.35),
    }


def _sizes(dice, sites, total):
    return [
        {"site": j, "size": f"size {n}", "unit_cost": dice.number(5)}
        | {"fixed_cost": dice.number(30) * pick(dice.rng, [1, 1, 1, -1 if dice.has("tariff", 0.4) else 1])}
        | {"capacity": dice.maybe("size limit", total, total // 4, 0.9)}
        | {"min_throughput": dice.maybe("size minimum", total // 2, share=0.4)}
        for j in sites
        if dice.has("sizes") and dice.chance(0.6)
        for n in range(dice.rng.integers(1, 4))
    ]


def _transfers(dice, tiers, products, total, with_minimum):
    pairs = [
        pair for n in range(1, len(tiers)) for pair in product(tiers[n - 1], tiers[n]) if dice.chance(0.85)
    ]
    sites = [j for ids in tiers for j in ids]
    for (m, origin), (n, destination) in product(enumerate(sites), enumerate(sites)):
        sideways = dice.has("sideways") and (m < n or (m > n and not with_minimum))
        if sideways and (origin, destination) not in pairs and dice.chance(0.35):
            pairs.append((origin, destination))
    return [
        {"origin": origin, "destination": destination, "product": k}
        | {"unit_cost": dice.maybe("freight", 6, share=2), "capacity": dice.maybe("arc", total, total // 5)}
        for origin, destination in pairs
        for k in dice.keys("transfers by product", products)
    ]


def _limits(dice, sites, periods):
    rng, groups = dice.rng, {row["group"] for row in sites} - {None}
    ranges, covering = [(0, 1), (0, 1), (1, 1), (1, None), (0, 2)], dice.has("coverage", 0.15)
    least, most = sorted(rng.integers([0, 1], [3, 4]).tolist())
    return {
        "min_open": least * dice.has("min_open", 0.15),
        "max_open": most if dice.has("max_open", 0.15) else None,
        "group_limits": {name: pick(rng, ranges) for name in sorted(groups) if dice.has("groups", 0.12)},
        "budget": dice.number(25 * len(sites), 30) if dice.has("budget", 0.2) else None,
        "max_mean_distance": int(rng.integers(3, 7)) if dice.has("mean distance", 0.15) else None,
        "coverage": pick(rng, [0.25, 0.5, 0.75, 1.0]) * covering,
        "coverage_distance": int(rng.integers(4, 9)) if covering else None,
        "discount_rate": pick(rng, [0, 0.1, 1]) * (len(periods) > 1),
    }


def whole_numbers(rng):
    """The arguments of a problem, as `plain_optimum` takes them."""
    dice, single = Dice(rng), pick(rng, [False, False, True, "product"])
    pooled = bool(single) and dice.chance(0.5)
    tiers = [
        [f"{name}{n}" for n in range(rng.integers(1, 4))] for name in "PWX"[: pick(rng, [1, 2, 2, 2, 3])]
    ]
    ids, customers = (
        [j for each in tiers for j in each],
        [f"C{n}" for n in range(rng.integers(1, 6 - pooled))],
    )
    products = [f"K{n}" for n in range(pick(rng, [1, 1, 2, 2, 3]))]
    scenarios = ["low", "high"] if dice.has("scenarios") else [None]
    periods = [2030, 2031, 2032][: pick(rng, [2, 2, 3 - pooled])] if dice.has("periods") else [None]
    weights = [pick(rng, [1, 2, 3, 0.5]) if dice.has("weights", 0.4) else 1 for _ in products]
    each, demand = 7 * len(customers), _demand(dice, customers, products, scenarios, periods)
    total = int(each * sum(weights))
    sites, sizes = _sites(dice, tiers, total), _sizes(dice, ids, total)
    makers = tiers[0] + [
        j for j in ids[len(tiers[0]) :] if dice.has("local supply", 0.1) and dice.chance(0.5)
    ]
    supply = [(j, k) for j in makers for k in dice.keys("supply by product", products) or [None]]
    lanes = [
        {"site": j, "customer": i, "product": k, "unit_cost": dice.number(12), "distance": dice.number(9)}
        for j, i in product(ids, sorted({row["customer"] for row in demand}))
        if dice.chance(0.9 if j in tiers[-1] else 0.5 * dice.has("direct", 0.4)) or (j, i) == (ids[-1], "C0")
        for k in dice.keys("lanes by product", products) or [None]
    ]
    odds = pick(rng, [0.5, 0.25, 0.1, 0])

    def curve(kinds):
        factor = [[dice.number(6) for _ in ids] for _ in scenarios]
        return Curve(pick(rng, kinds), np.array(factor)) if dice.chance(0.7 if pooled else 0.1) else None

    return _limits(dice, sites, periods) | {
        "sites": sites,
        "supply": [_line(dice, "supply", j, k, each) for j, k in supply],
        "demand": demand,
        "lanes": lanes,
        "transfers": _transfers(
            dice, tiers, products, total, any(r["min_throughput"] for r in sites + sizes)
        ),
        "handling": [
            _line(dice, "handling", j, k, each)
            for j, k in product(ids, products)
            if dice.has("handling") and dice.chance(0.6)
        ],
        "site_sizes": sizes,
        "products": [{"id": k, "weight": weight} for k, weight in zip(products, weights, strict=True)],
        "single_sourcing": single,
        "probability": {"low": odds, "high": 1 - odds} if len(scenarios) > 1 else None,
        "throughput_cost": curve(list(SHAPES) if pooled else ["linear"]),
        "variance_cost": curve(list(SHAPES)) if pooled else None,
    }


def in_units(given, amount=1, money=1, length=1):
    """The problem with quantities, money and distances divided by these."""
    factors = dict.fromkeys(["mean", "capacity", "min_throughput"], 1 / amount) | {"variance": amount**-2}
    factors |= dict.fromkeys(["fixed_cost", "opening_cost", "closing_cost", "budget"], 1 / money)
    factors |= dict.fromkeys(["unit_cost", "unserved_cost"], amount / money)
    factors |= dict.fromkeys(["distance", "max_mean_distance", "coverage_distance"], 1 / length)

    def scaled(name, value):
        return value * factors[name] if name in factors and value is not None else value

    def table(rows):
        filled = [name for name in (rows[0] if rows else ()) if any(row[name] is not None for row in rows)]
        return {name: [scaled(name, row[name]) for row in rows] for name in filled} or None

    arguments = {
        name: table(value) if name in TABLES else scaled(name, value) for name, value in given.items()
    }
    for name, unit in (("throughput_cost", amount), ("variance_cost", amount**2)):
        arguments[name] = given[name] and given[name].in_units(unit, money)
    return SupplyNetworkProblem(**arguments)


def check(seed, solver="compact", backend="highs"):
    rng = np.random.default_rng([seed, 6])
    given, money = whole_numbers(rng), pick(rng, CURRENCIES)
    problem = in_units(given, pick(rng, (*UNITS, 1e-8)), money, pick(rng, UNITS[:5]))
    result = netdesign.solve(problem, solver, backend=backend, time_limit=SECONDS, gap=GAP, threads=1)
    found = Check(result, plain_optimum(given) / money, 1 / money)
    if found.fault() or (found.optimum == math.inf) != (result.design is None):
        # HiGHS's presolve and tolerances err now and then too.
        found = found._replace(optimum=plain_optimum(given, presolve=False) / money)
    return found


def as_risk_pooling(seed, solver="compact"):
    """With one product and free supply at every site, the two models are the same."""
    drawn = constrained_network(seed, self_service=False, shared_assignment=False, coverage=0.0)
    pooling = drawn.changed(unit_cost=drawn.unit_cost[0], capacity=drawn.capacity[0])
    sites, customers = np.array(pooling.site_ids), np.array(pooling.customer_ids)
    scenarios, (p, i) = np.array(pooling.scenario_ids), np.indices(pooling.mean.shape).reshape(2, -1)
    site, customer = np.nonzero(np.isfinite(pooling.unit_cost[0]))
    of_sites = {name: getattr(pooling, name) for name in ("fixed_cost", "forced_open", "forced_closed")}
    limits = "single_sourcing", "min_open", "max_open", "group_limits", "throughput_cost", "variance_cost"
    problem = SupplyNetworkProblem(
        {"id": sites, "capacity": pooling.capacity[0], "group": pooling.site_groups or None} | of_sites,
        {"site": sites},
        {"customer": customers[i], "scenario": scenarios[p]}
        | {name: getattr(pooling, name)[p, i] for name in ("mean", "variance", "unserved_cost")},
        {"site": sites[site], "customer": customers[customer]}
        | {"unit_cost": pooling.unit_cost[0, site, customer]},
        probability=dict(zip(scenarios.tolist(), pooling.probability, strict=True)),
        **{name: getattr(pooling, name) for name in limits},
    )
    result = netdesign.solve(problem, solver, backend="highs", time_limit=SECONDS, gap=GAP, threads=1)
    return Check(result, constrained_optimum(pooling), pooling.fixed_cost.max())
