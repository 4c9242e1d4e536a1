"""The seeded problems of both families under a risk, against Rockafellar and Uryasev's MIP."""

import math
from contextlib import ExitStack
from unittest.mock import patch

import numpy as np

import netdesign
from netdesign import BranchAndPrice, CompactModel, CVaR
from tests.proofs import plain_mip, plain_network, supply_network
from tests.proofs import risk_pooling as pooling
from tests.proofs.checks import CURRENCIES, GAP, SECONDS, TOLERANCE, UNITS, Check, pick

LEVELS, WEIGHTS = (0, 0.25, 0.5, 0.5, 0.6, 0.75, 0.9, 1, 1), (0, 0.3, 0.5, 0.9, 1, 1, 1)
"""The probabilities are small fractions, so the tail often ends exactly between two scenarios."""

TIES = 1e-3
"""How near to the least the mean must be, among the designs that tie."""


class RiskCheck(Check):
    """It also knows what is wrong with the second stage."""

    second_stage = None

    def fault(self):
        return super().fault() or self.second_stage


def _drawn(family, rng):
    """With several scenarios. Half of the time something ties them."""
    tied = rng.random() < 0.5
    while True:
        given = family.whole_numbers(rng)
        ties = given["coverage"] or given.get("shared_assignment") or given.get("max_mean_distance")
        if len(given["probability"] if given["probability"] is not None else ()) > 1 and (ties or not tied):
            return given | {"risk": CVaR(pick(rng, LEVELS), pick(rng, WEIGHTS))}


def _checked(result, optimum, given, money):
    found = RiskCheck(result, optimum(given) / money, 1 / money)
    if found.fault() or (found.optimum == math.inf) != (result.design is None):
        # HiGHS's presolve and tolerances err now and then too.
        found = RiskCheck(result, optimum(given, presolve=False) / money, 1 / money)
    return found


def _second_stage(result, money, optimum, fixed, alone, tied):
    """`fixed` has the design's sites, and `alone` is that with each scenario certain in turn."""
    if result.status != "optimal":
        return None
    if tied:
        mean, ceiling = result.risk["mean_cost"] * money, result.objective * money
        least = optimum(fixed, ceiling=ceiling + 1e-9 * max(abs(ceiling), 1))
        return f"a mean of {mean}, where {least} ties" if mean > least + TIES * max(abs(least), 1) else None
    for p, cost in enumerate(result.details["scenario_costs"]["cost"]):
        if cost * money > (least := optimum(alone(p) | {"risk": None})) + 10 * TOLERANCE * max(abs(least), 1):
            return f"scenario {p} costs {cost * money}, and could cost {least}"
    return None


def risk_pooling(seed):
    rng = np.random.default_rng([seed, 28])
    given, money = _drawn(pooling, rng), pick(rng, CURRENCIES)
    problem = pooling.in_units(given, pick(rng, UNITS), pick(rng, UNITS), money)
    blind = BranchAndPrice(backend="highs", rounding=False, local_search=False, end_game=rng.random() < 0.5)
    solvers = [BranchAndPrice(backend="highs"), blind]
    solvers += [CompactModel(backend="highs")] * (not (given["throughput_cost"] or given["variance_cost"]))
    changes = pooling.AS_IF_LARGE * (rng.random() < 0.5) + pooling.END_GAME * (rng.random() < 0.3)
    if rng.random() < 0.2:
        problem, changes = (
            problem.changed(unit_cost=pooling.as_sparse(problem.unit_cost)),
            changes + pooling.SIFTED,
        )
    with ExitStack() as patches:
        for change in changes:
            patches.enter_context(patch.object(*change))
        result = pick(rng, solvers).solve(problem, SECONDS, GAP, threads=1)
    found = _checked(result, plain_mip.plain_optimum, given, money)
    if result.design is not None and not found.fault():
        fixed = given | {"forced_open": result.design.open, "forced_closed": ~result.design.open}
        certain = np.eye(problem.shape[0])
        found.second_stage = _second_stage(
            result,
            money,
            plain_mip.plain_optimum,
            fixed,
            lambda p: fixed | {"probability": certain[p]},
            problem.ties_scenarios,
        )
    return found


def supply_networks(seed, solver="compact"):
    rng = np.random.default_rng([seed, 29])
    given, money = _drawn(supply_network, rng), pick(rng, CURRENCIES)
    problem = supply_network.in_units(given, pick(rng, UNITS), money, pick(rng, UNITS[:5]))
    result = netdesign.solve(problem, solver, backend="highs", time_limit=SECONDS, gap=GAP, threads=1)
    found = _checked(result, plain_network.plain_optimum, given, money)
    # The plain MIP can keep a design's sites, but not its sizes, lines or periods.
    simple = not problem.features().keys() & {"sizes", "product lines", "periods"}
    if result.design is not None and simple and not found.fault():
        opened = result.design.open_sites
        sites = [
            row | {"forced_open": row["id"] in opened, "forced_closed": row["id"] not in opened}
            for row in given["sites"]
        ]
        fixed, names = given | {"sites": sites}, problem.scenario_ids

        def alone(p):
            return fixed | {"probability": {name: float(name == names[p]) for name in names}}

        found.second_stage = _second_stage(
            result, money, plain_network.plain_optimum, fixed, alone, problem.ties_scenarios
        )
    return found
