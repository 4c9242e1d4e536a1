"""The model's options, pricing in stages, the root, and the parts that a user may write."""

import itertools
import math
import pickle
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import linprog

import netdesign
from examples.colouring import colouring, mycielski
from examples.cutting_stock import cutting_stock
from examples.search_parts import Averaging, MostFractional, RoundingUp, Triangles, node_cover
from netdesign import (
    Branch,
    Constraint,
    CoveringDesign,
    CoveringProblem,
    InputError,
    Pattern,
    Priced,
    Result,
    Smoothing,
)
from tests import exported
from tests.bnb.covering.test_covering import PAPER, fewest_rolls
from tests.bnb.covering.test_enumerated import enumerated

ROUTES = [Pattern(2, {"a": 1, "b": 1}), Pattern(2, {"b": 1, "c": 1}), Pattern(3, {"c": 1})]
TRUCKS = CoveringProblem(dict.fromkeys("abc", 1), {"trucks": 2}, lambda group, prices: ROUTES, ceiling=10)
MYCIEL = colouring(*mycielski(3))


def solve(problem, **settings):
    return netdesign.solve(problem, backend="highs", **settings)


def test_a_cover_names_what_it_meets_twice_and_a_partition_does_not():
    cover, partition = solve(TRUCKS), solve(TRUCKS.changed(senses="="))
    assert (cover.objective, "over-covers 'b' (2 for 1)" in cover.summary()) == (4, True)
    assert (partition.status, partition.objective, partition.notes) == ("optimal", 5, ())
    with pytest.raises(InputError, match="2 of 'b', whose demand is exactly 1"):
        TRUCKS.changed(senses={"b": "="}).evaluate(cover.design)
    with pytest.raises(InputError, match="takes 2 of group 'trucks', whose least is 3"):
        TRUCKS.changed(limits={"trucks": 3}, least={"trucks": 3}).evaluate(cover.design)
    assert solve(TRUCKS.changed(least={"trucks": 3})).status == "infeasible"


def packing(sizes, passed_over, reads_group=True, **more):
    items = range(len(sizes))
    sets = (s for r in range(len(sizes) + 1) for s in itertools.combinations(items, r))
    patterns = [Pattern(1, dict.fromkeys(s, 1)) for s in sets if sum(sizes[i] for i in s) <= 10]

    def price(group, prices):
        best = min(patterns, key=lambda pattern: pattern.reduced_cost(prices))
        return (
            best if best.reduced_cost(prices) < (prices.group if reads_group else 0) - passed_over else None
        )

    return CoveringProblem(dict.fromkeys(items, 1), {"bins": len(sizes)}, price, len(sizes), **more)


@pytest.mark.parametrize(("sizes", "tolerance"), [([6, 2, 3], 1e-3), ([3, 2, 2, 4], 1e-6)])
def test_a_tolerance_is_allowed_for_if_stated_and_named_if_not(sizes, tolerance):
    stated = solve(packing(sizes, tolerance, tolerance=tolerance))
    assert (stated.status, stated.objective) == ("optimal", 2)
    unstated = solve(packing(sizes, tolerance, reads_group=False))
    assert (unstated.status, unstated.objective, "tolerance=" in "".join(unstated.notes)) == (
        "feasible",
        2,
        True,
    )


def test_nothing_from_a_function_that_ignores_its_groups_dual_proves_no_least():
    patterns = [Pattern(5, {"a": 1}), Pattern(1, {})]

    def price(group, prices):
        return [each for each in patterns if each.reduced_cost(prices) < 0]

    result = solve(CoveringProblem({"a": 1}, {"g": 3}, price, 99, least={"g": 3}))
    assert (result.status, result.bound <= 7) == ("feasible", True)


def test_the_exact_function_is_asked_only_where_the_heuristics_have_failed():
    calls = []

    def logged(name, function):
        def price(group, prices):
            found = function(group, prices)
            calls.append((name, any(each.reduced_cost(prices) < prices.group - 1e-6 for each in found)))
            assert 0 < prices.time_left <= 600
            return found

        return price

    stages = [logged(0, lambda *_: []), logged(1, MYCIEL.heuristics[0])]
    problem = MYCIEL.changed(price=logged(2, MYCIEL.price), heuristics=stages, tolerance=0.0)
    result = solve(problem, node_limit=1, time_limit=600)
    before = [earlier for earlier, (name, _) in itertools.pairwise(calls) if name == 2]
    assert (set(before), (1, True) in calls) == ({(1, False)}, True)
    assert result.stats["price_calls"] == len(before)


@pytest.mark.parametrize("slack", [0.01, math.inf])
def test_a_weak_bound_is_all_that_is_proven(slack):
    def price(group, prices):
        found = PAPER.price(group, prices)
        return Priced(found, min(each.reduced_cost(prices) for each in found) - slack)

    result = solve(PAPER.changed(price=price), node_limit=3)
    assert (result.status, result.objective) == ("feasible", 453)
    assert result.bound is None if slack == math.inf else 440 < result.bound < 452


def test_the_check_catches_a_function_that_forgets_a_pattern_outside_the_master():
    known = [Pattern(1, {"a": 1}), Pattern(5, {"a": 1, "b": 1}), Pattern(1, {"b": 1})]

    def price(group, prices):
        return known[1] if prices["a"] == 0 else known

    problem = CoveringProblem({"a": 1, "b": 1}, {"g": 9}, price, 50, first_patterns={"g": known})
    with pytest.raises(InputError, match="missed the known"):
        solve(problem, check_pricing=True)


@pytest.mark.parametrize("stabilisation", [True, False, "smoothing", Averaging()])
def test_the_root_gives_the_lp_bound_its_trace_and_its_master(stabilisation, tmp_path):
    problem = MYCIEL.changed(whole_costs=False)
    result = solve(problem, node_limit=1, branching="ryan-foster", stabilisation=stabilisation)
    assert (result.status, result.stats["nodes"], "node_limit" in result.notes[0]) == ("feasible", 1, True)
    # The fractional chromatic number of Grötzsch's graph.
    assert (result.bound, result.stats["root_bound"], result.trace[-1]["master"]) == pytest.approx([2.9] * 3)
    netdesign.export(pickle.loads(pickle.dumps(result)), tmp_path / "master.lp")
    assert exported.optimum(tmp_path / "master.lp") == pytest.approx(2.9)


def test_an_exported_master_has_the_same_optimum(tmp_path):
    for seed in range(8):
        problem, best = enumerated(seed, "mixed", "exact", False)
        netdesign.export(solve(problem), tmp_path / "master.mps", relaxed=False)
        assert best == math.inf or exported.optimum(tmp_path / "master.mps") == pytest.approx(best)


def test_smoothing_follows_the_subgradient():
    centre, duals, rule = np.zeros(2), np.ones(2), Smoothing()
    assert [rule.point(centre, duals, k)[0] for k in range(3)] == [0.5, 1, 1]
    rule.update(centre, duals, -duals)
    assert rule.alpha == pytest.approx(0.55)
    rule.update(centre, duals, duals)
    assert rule.alpha == pytest.approx(0.45)


def test_cuts_raise_the_root_to_the_lp_that_has_them_all():
    problem = node_cover(12, 0.5).changed(whole_costs=False)
    patterns = [problem.price("nodes", {v: 99}) for v in range(12)]
    triples = itertools.combinations(range(12), 3)
    triangles = [t for t in triples if all(edge in problem.demand for edge in itertools.combinations(t, 2))]
    rows = [[-1.0 * (v in row) for v in range(12)] for row in [*problem.demand, *triangles]]
    best = linprog([p.cost for p in patterns], rows, [-1] * len(problem.demand) + [-2] * len(triangles)).fun
    plain, cut = solve(problem), solve(problem, cuts=Triangles(), branching=MostFractional())
    assert plain.stats["root_bound"] + 1 < cut.stats["root_bound"] == pytest.approx(best, rel=1e-4)
    assert (cut.status, cut.objective) == ("optimal", plain.objective)


def test_a_primal_heuristics_design_is_taken():
    problem = cutting_stock(100, {45: 9, 36: 61, 31: 39, 14: 21})
    best, known = solve(problem), SimpleNamespace(design=lambda solution: best.design)
    result = solve(problem, primal_heuristic=known)
    assert (result.design, result.stats.get("dive_steps")) == (best.design, None)
    assert solve(problem, primal_heuristic=RoundingUp()).objective == fewest_rolls(100, problem.demand)


def test_a_rule_of_ones_own_may_branch_on_pairs():
    def branch(solution):
        for pair in itertools.combinations(range(11), 2):
            if 0.01 < sum(w for _, p, w in solution.picks if set(pair) <= p.uses.keys()) < 0.99:
                return Branch(together=[pair]), Branch(apart=[pair])
        return None

    result = solve(MYCIEL, branching=SimpleNamespace(branch=branch))
    assert (result.status, result.objective, result.stats["nodes"] > 1) == ("optimal", 4, True)


def test_a_start_that_names_no_choices_does_not_keep_the_search_from_a_proof():
    start = CoveringDesign([("rolls", Pattern(1, {w: 30 // w}), 2) for w in (15, 10, 6)])
    result = solve(cutting_stock(30, {15: 1, 10: 2, 6: 4}), start=start)
    assert (result.status, result.objective) == ("optimal", 3)


def test_negative_costs_and_nested_keys_survive_json():
    key = frozenset({("a", 1), 2.5})
    problem = CoveringProblem({key: 2}, {("g", 0): 5}, lambda *_: Pattern(-3, {key: 1}), -1, senses="<=")
    again = Result.from_json(solve(problem).to_json())
    assert (again.status, problem.evaluate(again.design).objective) == ("optimal", -6)


def ignoring_pairs(group, prices):
    prices.together = prices.apart = ()
    return MYCIEL.price(group, prices)


@pytest.mark.parametrize(
    ("changes", "settings", "message"),
    [
        ({"senses": "=="}, {}, "senses is '=='"),
        ({"senses": {99: "="}}, {}, "99, which is not in demand"),
        ({"least": {"colours": 0.5}}, {}, r"least\['colours'\] is 0.5"),
        ({"heuristics": [3]}, {}, r"heuristics\[0\] is 3"),
        ({"tolerance": -1}, {}, "tolerance is -1"),
        ({"first_patterns": {"colours": [3]}}, {}, "3 in place of a Pattern"),
        ({"price": lambda *_: Priced([], math.nan)}, {}, "bound of a Priced is nan"),
        ({"price": lambda *_: Priced(Pattern(1, {0: 1}), 5)}, {}, "gave the bound 5"),
        ({"price": ignoring_pairs}, {"branching": "ryan-foster"}, "prices.together"),
        ({"senses": ">=", "whole_costs": False}, {"branching": "ryan-foster"}, "senses='='"),
        ({"exact": False}, {"check_pricing": True}, "exact is False"),
        ({}, {"branching": "ryan"}, "ryan-foster"),
        ({}, {"node_limit": 0}, "node_limit is 0"),
        ({}, {"cuts": Triangles}, r"an object with separate\(\)"),
        ({}, {"cuts": SimpleNamespace(separate=lambda _: [1])}, "1 in place of a Constraint"),
        ({}, {"primal_heuristic": SimpleNamespace(design=lambda _: CoveringDesign([]))}, "primal heuristic"),
        ({}, {"stabilisation": SimpleNamespace(point=lambda *_: [1], update=print)}, "11 finite numbers"),
        (
            {},
            {"branching": SimpleNamespace(branch=lambda _: [Branch([Constraint({0: 1}, "<=", 1)])])},
            "never",
        ),
    ],
)
def test_bad_input_is_named(changes, settings, message):
    with pytest.raises(InputError, match=message):
        solve(MYCIEL.changed(**changes), **settings)
