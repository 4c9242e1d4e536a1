from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from netdesign import (
    PiecewiseLinear,
    Replenishment,
    Sqrt,
    TooLargeError,
    evaluate,
    generate,
    replenish,
    solve,
)
from tests.echelons import awkward, cheapest_feeds, penalty


def drawn(seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(0, 9)
    extra, variance, cycle = rng.integers(0, 4, (3, n)) * 3.0 if seed % 3 == 0 else rng.uniform(0, 9, (3, n))
    setup = [None, 0, 4][seed // 3 % 3]
    own = rng.uniform(0, 5) * (setup is None)
    return Replenishment(
        3 - extra,
        variance,
        Sqrt(rng.uniform(0, 6)),
        own,
        cycle=cycle,
        shortfall=rng.choice([0, 8, 20]),
        setup=setup,
    )


def least(problem):
    return min(
        problem.value(np.array(bits, bool)) for bits in product([0, 1], repeat=len(problem.extra_cost))
    )


def test_the_sort_and_enumeration_are_exact_and_the_heuristics_never_beat_them():
    branched = 0
    for problem in map(drawn, range(300)):
        best = least(problem)
        for method in ("sort", "enumeration", "drop", "mixed"):
            found = problem.solve(method)
            assert found.value == pytest.approx(problem.value(found.members))
            exact = method in ("sort", "enumeration") or (method == "mixed" and len(found.members) < 8)
            assert found.value == pytest.approx(best) if exact else found.value >= best - 1e-9
        sorts = (
            replace(problem, shortfall=0),
            replace(problem, shortfall=0, extra_cost=problem.extra_cost - problem.cycle),
        )
        branched += min(problem.value(each.solve().members) for each in sorts) > best + 1e-9
    assert branched > 10


@pytest.mark.parametrize("method", ["sort", "enumeration", "drop", "piecewise"])
def test_the_thesiss_drop_example(method):
    found = Replenishment([-7, -5, -1], 1, PiecewiseLinear([0, 1, 2, 3], [0, 5, 7, 8.5])).solve(
        method, pieces=3
    )
    assert (found.value, found.members.tolist()) == (-5, [True, True, False])


def test_drop_stops_where_no_single_drop_helps():
    problem = Replenishment([-1, -1, -1], 1, Sqrt(2))
    assert problem.solve("drop").members.all()
    assert not problem.solve("sort").members.any()


@pytest.mark.parametrize("pieces", [1, 3, 10])
def test_the_piecewise_mip_is_exact_for_its_lines(pieces):
    for problem in map(drawn, range(27)):
        lines = replace(problem, safety_cost=problem.approximation(pieces))
        members = problem.solve("piecewise", pieces).members
        # With a setup, the true cost decides between that choice and none.
        if problem.setup is None or members.any():
            assert lines.value(members) == pytest.approx(least(lines), abs=1e-5)


@pytest.mark.parametrize("pieces", [1, 2, 10, 40])
def test_lemma_8_1_gives_the_area_that_the_lines_miss(pieces):
    lines, amounts = Replenishment([0, 0], [3, 4], Sqrt(1)).approximation(pieces), np.linspace(0, 7, 40_001)
    missed = 1 - np.trapezoid(lines(amounts), amounts) / (2 / 3 * 7**1.5)
    steps = np.arange(1, pieces + 1)
    assert missed == pytest.approx(1 - 0.75 * (np.sqrt(steps - 1) + np.sqrt(steps)).sum() / pieces**1.5)
    assert (lines(amounts) <= np.sqrt(amounts) + 1e-12).all()
    assert (missed < 0.01) == (pieces >= 10)


def test_a_huge_enumeration_is_refused():
    with pytest.raises(TooLargeError, match="use 'sort'"):
        Replenishment(-np.ones(40), 1, Sqrt(1)).solve("enumeration")


@pytest.mark.parametrize("seed", range(30))
def test_replenish_finds_a_designs_best_feeds(seed):
    problem = awkward(seed)
    for found in solve(problem, "genetic", generations=1).alternatives[-3:]:
        central = np.flatnonzero(found.open & problem.is_central).tolist() or [None]
        suppliers = [
            {i: int(row[i]) for i in np.flatnonzero(problem.mean[k])}
            for k, row in enumerate(found.design.supplier)
        ]
        best = sum(cheapest_feeds(problem, k, central[0], s) for k, s in enumerate(suppliers))
        best += penalty(problem, suppliers) + problem.fixed_cost[found.open].sum()
        assert evaluate(problem, replenish(problem, found)).objective == pytest.approx(best)


def test_all_four_methods_come_close_on_a_network():
    problem = generate.two_echelon()
    result = solve(problem, gap=0.01, alternatives=1)
    direct = replace(result.design, via_central=False)
    assert evaluate(problem, direct).objective > result.objective
    for method in ("sort", "enumeration", "drop", "piecewise"):
        assert evaluate(problem, replenish(problem, direct, method)).objective == pytest.approx(
            result.objective, rel=2e-3
        )
