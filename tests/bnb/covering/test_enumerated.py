"""Every sense, branching rule and kind of pricer, against a list of all designs."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest

from examples.search_parts import Averaging, MostFractional
from netdesign import CoveringProblem, CoveringSearch, Pattern, Priced, Smoothing

SENSES = ">=", "=", "<=", "mixed"
PRICERS = "exact", "staged", "bounded", "tolerant"
RULES = "choices", "ryan-foster", MostFractional()
STABILISATIONS = True, False, "smoothing", Smoothing(0.8, automatic=False), Averaging()


def pricers(patterns, kind, tolerance):
    """The arguments of a problem that say how its patterns are priced."""

    def ranked(group, prices):
        return sorted(filter(prices.allows, patterns[group]), key=lambda each: each.reduced_cost(prices))

    def exact(group, prices):
        return ranked(group, prices)[:1] or Priced([], math.inf)

    def worst_gaining(group, prices, by=tolerance):
        return [each for each in ranked(group, prices) if each.reduced_cost(prices) < prices.group - by][-1:]

    def bounded(group, prices):
        least = min((each.reduced_cost(prices) for each in ranked(group, prices)), default=math.inf)
        found = worst_gaining(group, prices, 1e-6 * tolerance)
        return Priced(found, least - 1000 * tolerance * bool(found))

    def tolerant(group, prices):
        return ranked(group, prices)[:1] if worst_gaining(group, prices) else None

    return {
        "exact": {"price": exact},
        "staged": {"price": exact, "heuristics": [lambda group, _: patterns[group][0], worst_gaining]},
        "bounded": {"price": bounded},
        "tolerant": {"price": tolerant, "tolerance": tolerance},
    }[kind]


def enumerated(seed, sense, kind, unit_demands):
    """A problem and its optimum. With `unit_demands`, patterns name choices only if pairs cannot do."""
    rng = np.random.default_rng(seed)
    rows, groups = rng.integers(4, 8) if unit_demands else rng.integers(1, 5), rng.integers(1, 3)
    each, scale = 24 // groups**2, rng.choice([1, 1, 1e-4, 1e5])
    senses = rng.choice([">=", "=", "<="], rows).tolist() if sense == "mixed" else [sense] * rows
    uses = rng.choice([0, 0, 1] if unit_demands else [0, 0, 1, 2], (groups, each, rows))
    lowest = -9 if sense == "<=" or seed % 3 == 0 else 0
    cost = rng.integers(lowest, lowest + 12, (groups, each)) + uses.sum(axis=2) * (lowest + 4) // 4
    demand = np.ones(rows, int) if unit_demands else rng.integers(0, 5, rows)
    limits = rng.integers(1, 4, groups) + (groups == 1)
    least = rng.integers(0, limits + 1) * (seed % 2)
    named = not unit_demands or ">=" in senses or groups > 1
    patterns = [
        [Pattern(scale * cost[g, k], dict(enumerate(uses[g, k])) | {(g, k): 1 * named}) for k in range(each)]
        for g in range(groups)
    ]
    totals = np.zeros((1, rows + 1))
    for g in range(groups):
        table, sizes = np.column_stack([uses[g], cost[g]]), range(least[g], limits[g] + 1)
        taken = (np.array(list(itertools.combinations_with_replacement(range(each), n)), int) for n in sizes)
        own = np.vstack([table[picks].sum(axis=1) for picks in taken])
        totals = (totals[:, None] + own).reshape(-1, rows + 1)
    over, signs = totals[:, :-1] - demand, np.array(senses)
    kept = (((over >= 0) | (signs == "<=")) & ((over <= 0) | (signs == ">="))).all(axis=1)
    problem = CoveringProblem(
        dict(enumerate(demand)),
        dict(enumerate(limits)),
        ceiling=200 * scale,
        whole_costs=bool(scale >= 1 and seed % 4 == 1),
        senses=dict(enumerate(senses)),
        least=dict(enumerate(least)),
        **pricers(patterns, kind, 1e-3 * scale),
    )
    return problem, scale * totals[kept, -1].min(initial=math.inf)


def checked(seed, sense, rule, kind, backend="highs"):
    problem, best = enumerated(seed, sense, kind, rule == "ryan-foster")
    rng = np.random.default_rng([seed, 1])
    switches = {name: bool(rng.random() < 0.7) for name in ("pool", "integer_master", "check_pricing")}
    stabilisation = STABILISATIONS[rng.integers(len(STABILISATIONS))]
    solver = CoveringSearch(backend=backend, branching=rule, stabilisation=stabilisation, **switches)
    result, most = solver.solve(problem, gap=1e-6), best + 1e-9 * problem.ceiling
    assert all(step.bound is None or step.bound <= most for step in result.history), seed
    assert result.status == ("optimal" if best < math.inf else "infeasible"), (seed, result.notes)
    assert result.objective == (pytest.approx(best) if best < math.inf else None), seed
    return result


@pytest.mark.parametrize("rule", RULES, ids=["choices", "pairs", "own"])
@pytest.mark.parametrize("sense", SENSES)
def test_every_pricer_proves_the_enumerated_optimum(sense, rule):
    results = [checked(4 * n + k + n, sense, rule, kind) for k, kind in enumerate(PRICERS) for n in range(4)]
    assert Counter(result.status for result in results)["optimal"] >= 4
