"""Whatever the units, a covering search proves only what a plain MIP over all patterns confirms."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest

from netdesign import CoveringDesign, CoveringProblem, CoveringSearch, InputError, Pattern
from netdesign.engines.highs import HighsProgram
from netdesign.engines.program import Solution
from netdesign.engines.solver import NOT_FOUND
from tests.bnb.covering.test_covering import SOLVER, integer_optimum

UNITS = 1, 1, 0.1, 0.01, 0.3, 1 / 3, 1e-9, 1e-4, 1e3, 1e9


def rescaled(seed):
    """A problem in whole numbers, posed in other units for its costs and for each demand; and its optimum."""
    rng = np.random.default_rng(seed)
    rows, groups, each = rng.integers(1, 6), rng.integers(1, 4), rng.integers(1, 8)
    uses = rng.choice([0, 0, 0, 1, 2, 3, 7, 10, 50], (groups, each, rows))
    cost = rng.choice([0, 1, 2, 3, 5, 8, 13, 40, 41, 900], (groups, each))
    demand, limits = rng.choice([0, 1, 3, 6, 14, 21], rows), rng.choice([0, 1, 1, 2, 3, 6, 10**6], groups)
    matrix = np.vstack([uses.reshape(-1, rows).T, -np.repeat(np.eye(groups), each, axis=1)])
    best = np.round(integer_optimum(cost.ravel(), matrix, np.append(demand, -limits), np.inf))
    known = best if best < math.inf else 50
    ceiling = rng.choice([0, max(known - 1, 0), known, known + 1, 2 * known + 9, 1e6, 1e12, 1e20])
    money, units = rng.choice(UNITS), rng.choice(UNITS, rows if rng.random() < 0.5 else 1)
    patterns = [
        [Pattern(money * cost[g, k], dict(enumerate(units * uses[g, k])) | {(g, k): 1}) for k in range(each)]
        for g in range(groups)
    ]
    returns_all, guess = rng.random() < 0.3, rng.choice([0, 1e-9, 1, 1e9, 1e18], rows)

    def price(g, prices):
        return patterns[g] if returns_all else min(patterns[g], key=lambda p: p.reduced_cost(prices))

    problem = CoveringProblem(
        dict(enumerate(units * demand)),
        dict(enumerate(limits)),
        price,
        money * ceiling,
        whole_costs=bool(money % 1 == 0 and rng.random() < 0.6),
        first_prices=dict(enumerate(guess)) if rng.random() < 0.2 else None,
    )
    return problem, money * best if best <= ceiling else math.inf


def checked(seed, backend):
    problem, best = rescaled(seed)
    rng = np.random.default_rng([seed, 1])
    switches = {name: bool(rng.random() < 0.7) for name in ("stabilisation", "pool", "integer_master")}
    result = CoveringSearch(backend=backend, **switches).solve(problem, gap=rng.choice([0, 1e-6]))
    assert all(step.bound is None or step.bound <= best * (1 + 1e-9) for step in result.history), "bound"
    assert result.status == ("optimal" if best < math.inf else "infeasible"), result.status
    assert result.objective == (pytest.approx(best, rel=1e-9, abs=0) if best < math.inf else None), "cost"
    return result


def test_every_answer_is_the_mips(backend):
    seen = Counter(checked(seed, backend).status for seed in range(40))
    assert min(seen["optimal"], seen["infeasible"]) >= 10


def only(patterns, demand, ceiling=1e4, **more):
    named = [Pattern(cost, uses | {("pattern", k): 1}) for k, (cost, uses) in enumerate(patterns)]
    return CoveringProblem(demand, {"all": 100}, lambda group, prices: named, ceiling, **more)


@pytest.mark.parametrize("cost", [10**7, 10**9, 10**12 + 1])
def test_whole_costs_never_weaken_a_large_bound(cost):
    result = SOLVER.solve(only([(cost, {"a": 1})], {"a": 1}, 2 * cost, whole_costs=True), gap=0)
    assert (result.status, result.bound, result.notes) == ("optimal", cost, ())


@pytest.mark.parametrize("amount", [10**6, 10**7, 10**9])
def test_a_demand_that_one_pattern_misses_by_a_unit_takes_two(amount, backend):
    problem = only([(1, {"a": amount})], {"a": amount + 1})
    result = CoveringSearch(backend=backend).solve(problem)
    assert result.objective == 2
    assert result.status == "optimal" or "precision" in result.notes[0]
    with pytest.raises(InputError, match=f"has {amount} of 'a'"):
        problem.evaluate(CoveringDesign([("all", Pattern(1, {"a": amount}), 1)]))


def test_branching_does_not_count_up_a_free_pattern_for_ever():
    problem, best = rescaled(2986)
    solver = CoveringSearch(backend="highs", pool=False, integer_master=False)
    steps = itertools.count()
    result = solver.solve(problem, callback=lambda _: next(steps) > 5000)
    assert (result.status, result.objective) == ("optimal", pytest.approx(best))


def test_a_start_above_the_ceiling_is_not_called_optimal():
    problem = only([(15, {"a": 1}), (20, {"a": 1})], {"a": 1}, ceiling=10)
    result = SOLVER.solve(problem, start=CoveringDesign([("all", Pattern(20, {"a": 1}), 1)]))
    assert (result.status, result.objective) == ("optimal", 15)


def test_an_engine_that_fails_proves_nothing_and_the_pricing_function_is_not_blamed(monkeypatch):
    monkeypatch.setattr(HighsProgram, "solve", lambda _: Solution())
    result = SOLVER.solve(only([(1, {"a": 2})], {"a": 3}))
    assert (result.status, result.objective, result.bound <= 1.5) == ("feasible", 2, True)
    assert "pricing" not in "".join(result.notes)


def greedy_packing(sizes, power, **more):
    def fill(group, prices):
        room, uses = 10, {}
        for item in sorted(range(len(sizes)), key=lambda item: -prices[item] / sizes[item] ** power):
            if sizes[item] <= room:
                uses[item], room = 1, room - sizes[item]
        return Pattern(1, uses)

    bins = len(sizes)
    return CoveringProblem(dict.fromkeys(range(bins), 1), {"bins": bins}, fill, bins, True, **more)


def unproven(result):
    return (result.status, {step.bound for step in result.history} | {result.bound}) == ("feasible", {None})


def test_a_heuristic_finds_designs_and_proves_nothing():
    rng, seen = np.random.default_rng(0), []
    for power in (0, 1) * 15:
        sizes = rng.integers(2, 9, rng.integers(3, 9)).tolist()
        result = SOLVER.solve(greedy_packing(sizes, power, exact=False), callback=seen.append)
        assert unproven(result)
        assert sum(sizes) / 10 <= result.objective <= len(sizes)
    assert {step.bound for step in seen} == {None}


def test_a_heuristic_that_finds_no_design_claims_no_infeasibility():
    result = SOLVER.solve(only([(1, {"a": 1})], {"a": 1, "b": 1}, exact=False))
    assert (unproven(result), result.design, result.notes[-1]) == (True, None, NOT_FOUND)


@pytest.mark.parametrize("cost", [0, 2])
def test_a_bound_that_the_start_contradicts_is_withdrawn(cost):
    start = CoveringDesign([("all", Pattern(cost, {"a": 1}), 1)])
    result = SOLVER.solve(only([(3, {"a": 1})], {"a": 1}), start=start)
    assert (unproven(result), result.objective, "exact=False" in result.notes[0]) == (True, cost, True)


def test_so_is_one_that_a_later_design_contradicts():
    phases = []

    def price(group, prices):
        cheap = [Pattern(0, {"a": 3})] if "columns" in phases else []
        return [Pattern(2, {"a": 2}), *cheap]

    problem = CoveringProblem({"a": 3}, {"all": 9}, price, 100)
    result = SOLVER.solve(problem, callback=lambda progress: phases.append(progress.phase))
    assert (unproven(result), result.objective < 3) == (True, True)
