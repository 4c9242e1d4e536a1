"""Seeded problems of the other families in awkward units, each against an enumeration."""

import math
import warnings
from dataclasses import replace
from itertools import count

import numpy as np

from netdesign import BalanceWarning, CentreSearch, LinkBranchAndBound, LtlRates, RouteModel, simulate
from tests import echelons, transport
from tests.lanes import enumerated_frontier, random_lanes
from tests.proofs.checks import CURRENCIES, GAP, SECONDS, UNITS, Check, pick, with_zeros

MOST_LINKS = 6


def two_echelon(seed):
    rng = np.random.default_rng([seed, 3])
    amount, money = pick(rng, UNITS), pick(rng, CURRENCIES)
    whole = echelons.awkward(seed, 1 / money)
    factors = {"mean": 1 / amount, "min_order": 1 / amount, "variance": amount**-2}
    factors |= {"transfer_cost": amount, "holding_cost": amount}
    changes = {name: getattr(whole, name) * factor for name, factor in factors.items()}
    for name in ("fixed_cost", "handling_cost", "reorder_interval", "transfer_time", "lead_time_penalty"):
        changes[name] = with_zeros(rng, getattr(whole, name))
    problem = whole.changed(**changes | {"holding_cost": with_zeros(rng, changes["holding_cost"])})
    result = CentreSearch(alternatives=pick(rng, [1, 3])).solve(problem, SECONDS, GAP, threads=1)
    return Check(result, min(echelons.cost_of_every_set(problem).values(), default=math.inf), 1 / money)


def location_transport(seed):
    """The enumeration gets whole orders and miles, so that loads which fill a truck do so exactly."""
    rng = np.random.default_rng([seed, 4])
    amount, length, money = pick(rng, UNITS), pick(rng, UNITS[:5]), pick(rng, CURRENCIES)
    whole, demand = transport.awkward(seed, points=rng.integers(1, 6), money=1 / money)
    tariff, demand, table = whole.tariff, 5 * (with_zeros(rng, demand) / 5).round(), whole.tariff.ltl_rates
    problem = whole.changed(
        unit_value=whole.unit_value * amount,
        price=whole.price * amount,
        miles=whole.miles / length,
        max_distance=whole.max_distance / length,
        tariff=replace(
            tariff,
            capacity=tariff.capacity / amount,
            rate_per_mile=tariff.rate_per_mile * length,
            ltl_base=tariff.ltl_base * amount,
            ltl_per_mile=tariff.ltl_per_mile * amount * length,
            ltl_rates=table and LtlRates(table.miles / length, table.load / amount, table.rate * amount),
        ),
    )
    solver = RouteModel(demand=demand / amount, method=pick(rng, ["decomposition", "mip"]), backend="highs")
    result = solver.solve(problem, SECONDS, 0, threads=1)
    turnover = sum(map(abs, result.costs.values()))
    return Check(result, -transport.best_profit(whole, demand), turnover, sign=-1)


def lanes(seed):
    """A day's plan may tie with others, so the enumeration runs each topology as the solver would."""
    rng = np.random.default_rng([seed, 5])
    drawn = (random_lanes([seed, attempt]) for attempt in count())
    whole, amount = next(each for each in drawn if len(each.candidates) <= MOST_LINKS), pick(rng, UNITS)
    amounts = ("supply", "demand", "truck_capacity", "initial_inventory", "initial_backlog")
    with warnings.catch_warnings(action="ignore", category=BalanceWarning):
        problem = whole.changed(
            **{name: getattr(whole, name) / amount for name in amounts},
            holding_cost=whole.holding_cost * amount,
            backlog_cost=whole.backlog_cost * amount**2,
        )
        solver = LinkBranchAndBound(
            heuristic_start=rng.random() < 0.5, prove=pick(rng, ["frontier", "design"])
        )
        result = solver.solve(problem, SECONDS, GAP, threads=1)
        frontier = enumerated_frontier(problem, lambda problem, links: simulate(problem, links).cost)
    return Check(result, frontier[result.design.links.sum()], max(frontier.values()) / 100)
