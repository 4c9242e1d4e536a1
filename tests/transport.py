"""Small location-transportation problems, and their answers by enumeration in plain Python."""

import math
from dataclasses import replace
from functools import cache
from itertools import combinations, pairwise, permutations, product

import numpy as np

from netdesign import LocationTransportProblem, LogNormal, LtlRates, OrderProcess, Tariff, generate


def simple(**changes):
    """One depot at mile 0 of a road, and points at miles 100, 110 and 200."""
    places = np.array([0, 100, 110, 200])
    named = {
        "fixed_cost": [50],
        "unit_value": 1,
        "price": [5, 5, 5],
        "miles": np.abs(places[:, None] - places),
        "days": 1,
        "orders": OrderProcess(2, LogNormal(40, 10)),
        "tariff": Tariff(100, 2, 150, 25, ltl_minimum=40, ltl_base=1, ltl_per_mile=0.05),
    }
    return LocationTransportProblem(**named | changes)


def small_orders(size="P3", days=5, **tariff):
    """The paper's instance with DS1 orders at a twelfth of their size."""
    problem = generate.location_transport(size, orders="DS1")
    interval, sizes = problem.orders.mean_interval, problem.orders.size
    return problem.changed(
        days=days,
        fixed_cost=problem.fixed_cost * days / problem.days,
        orders=OrderProcess(interval, LogNormal(sizes.mean / 12, sizes.std / 12)),
        tariff=replace(problem.tariff, **tariff),
    )


def awkward(seed, depots=None, points=None, days=None, money=1.0):
    """A problem and its demand, by turns with ties, one-way or missing roads, several trucks, a table."""
    rng = np.random.default_rng(seed)
    L, P, days = depots or rng.integers(1, 4), points or rng.integers(1, 7), days or rng.integers(1, 4)
    places = rng.uniform(0, 200, (L + P, 2))
    miles = np.hypot(*(places[:, None] - places).T)
    if seed % 3 == 1:
        miles = rng.integers(0, 4, miles.shape) * 50.0
    if seed % 5 == 2:
        miles[1:][rng.random(miles.shape)[1:] < 0.25] = np.inf
    types = 1 + (seed % 4 == 3) * rng.integers(1, 3)
    table = LtlRates([0, 100], [0, 20, 50], money * rng.uniform(0, 3, (2, 3))) if seed % 7 == 4 else None
    tariff = Tariff(
        [100, 60, 45][:types],
        money * np.array([2, 1.5, 1])[:types] * (seed % 13 != 5),
        money * rng.choice([0, 100, 300]) * np.array([1, 0.8, 0.5])[:types],
        money * rng.choice([0, 10, 40]),
        money * rng.choice([0, 40, np.inf]),
        money * rng.choice([0.5, 3]),
        money * 0.04,
        max_stops=rng.choice([1, 2, 2, 3, 5, 5, 50]),
        ltl_rates=table,
    )
    problem = LocationTransportProblem(
        money * rng.choice([0, 30, 200]) * rng.random(L),
        money * (10 + rng.choice([0, 1]) * rng.random(L)),
        money * np.full(P, rng.choice([0, 14, 30])),
        miles,
        days,
        rng.choice([100, 400]),
        orders=OrderProcess(rng.choice([0.5, 1.5]), LogNormal(rng.choice([15, 30, 70]), 15)),
        tariff=tariff,
    )
    demand = problem.sample(2, seed)
    return problem, 10 * (demand / 10).round() if seed % 2 else demand


def full_trucks(tariff, amount, miles):
    """The rest of an order, and the charge for its full trucks."""
    capacity, rate, least, _ = tariff.trucks.T
    mixes = product(*(range(int(amount // size) + 1) for size in capacity))
    found = ((amount - capacity @ mix, np.maximum(rate * miles, least) @ mix) for mix in mixes)
    if tariff.full_trucks == "cheapest":
        totals = (
            (charge + (shipment_charge(tariff, miles, rest, 1) if rest else 0), rest, charge)
            for rest, charge in found
            if 0 <= rest < capacity.max()
        )
        return min(totals, key=lambda x: (float(f"{x[0]:.10g}"), x[1]))[1:]
    return min(((rest, charge) for rest, charge in found if rest >= 0), key=lambda x: (round(x[0], 9), x[1]))


def route_charge(problem, depot, loads):
    """For one shipment to the points of `loads`."""
    tariff, load, L = problem.tariff, sum(loads.values()), problem.shape[0]
    ways = permutations(L + point for point in loads)
    miles = min(sum(problem.miles[leg] for leg in pairwise((depot, *way))) for way in ways)
    return shipment_charge(tariff, miles, load, len(loads))


def shipment_charge(tariff, miles, load, stops):
    charges = [
        max(rate * miles, least) + drop * (stops - 1)
        for capacity, rate, least, drop in tariff.trucks
        if load <= capacity and miles < math.inf
    ]
    if stops == 1:
        rate, table = tariff.ltl_base + tariff.ltl_per_mile * miles, tariff.ltl_rates
        if table is not None:
            rate += table.rate[sum(table.miles <= miles) - 1, sum(table.load <= load) - 1]
        charges.append(max(tariff.ltl_minimum, load * rate))
    return min(charges, default=math.inf)


def day_charge(problem, depot, orders, max_stops=None):
    """The least that a depot pays to ship {point: amount}."""
    split = {p: full_trucks(problem.tariff, d, problem.depot_miles[depot, p]) for p, d in orders.items()}
    stops = min(max_stops or math.inf, problem.tariff.max_stops)

    @cache
    def charge(route):
        loads = {point: split[point][0] for point in route}
        fits = sum(loads.values()) <= problem.tariff.trucks[:, 0].max()
        return route_charge(problem, depot, loads) if fits else math.inf

    @cache
    def best(left):
        if not left:
            return 0.0
        partners = (some for size in range(min(stops, len(left))) for some in combinations(left[1:], size))
        return min(
            cost + best(tuple(p for p in left[1:] if p not in some))
            for some in partners
            if (cost := charge((left[0], *some))) < math.inf
        )

    return sum(full for _, full in split.values()) + best(tuple(p for p in split if split[p][0] > 1e-9))


def depot_profit(problem, demand, depot, points, max_stops=None):
    days = demand.reshape(-1, problem.shape[1])
    margin = sum((problem.price[p] - problem.unit_value[depot]) * days[:, p].sum() for p in points)
    charges = sum(day_charge(problem, depot, {p: day[p] for p in points}, max_stops) for day in days)
    return (margin - charges) / len(demand) - problem.fixed_cost[depot]


def profit(problem, demand, assignment):
    served = {depot: np.flatnonzero(np.asarray(assignment) == depot) for depot in set(assignment)}
    return sum(depot_profit(problem, demand, depot, points) for depot, points in served.items())


def best_profit(problem, demand, max_stops=None):
    worth = cache(lambda depot, points: depot_profit(problem, demand, depot, points, max_stops))
    return max(
        sum(worth(depot, tuple(p for p, d in enumerate(design) if d == depot)) for depot in set(design))
        for design in product(*map(np.flatnonzero, problem.allowed.T))
    )
