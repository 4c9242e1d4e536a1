"""Column generation through the pricing protocol, and the examples of it."""

import itertools
import re
import runpy
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

import netdesign
from examples.cutting_stock import cutting_stock
from examples.site_capacities import design_of, with_capacities
from netdesign import CoveringDesign, CoveringProblem, CoveringSearch, InputError, Pattern, Result
from tests.networks import random_network, subset_costs
from tests.test_layout import ROOT

SOLVER = CoveringSearch(backend="highs")


def integer_optimum(cost, matrix, lower, upper):
    rows = LinearConstraint(np.array(matrix, float), lower, upper)
    found = milp(cost, constraints=rows, integrality=np.ones(len(cost)), options={"mip_rel_gap": 0})
    return np.inf if found.x is None else found.fun


def listed(seed, choices=True):
    """A problem whose patterns are few enough to write out, and its optimum."""
    rng = np.random.default_rng(seed)
    rows, groups, each = rng.integers(1, 6), rng.integers(1, 4), rng.integers(1, 7)
    uses = rng.choice([0, 0, 1, 2, 1.5], (groups, each, rows))
    cost, scale = rng.integers(0, 9, (groups, each)) + rng.random() * (seed % 2), rng.choice([1, 1e-6, 1e6])
    demand, limits = rng.integers(0, 6, rows), rng.integers(0, 7, groups)

    def price(g, prices):
        named = ({(g, k): 1} if choices else {} for k in range(each))
        patterns = (
            Pattern(scale * c, dict(enumerate(u)) | n)
            for c, u, n in zip(cost[g], uses[g], named, strict=True)
        )
        return min(patterns, key=lambda pattern: pattern.reduced_cost(prices))

    matrix = np.vstack([uses.reshape(-1, rows).T, -np.repeat(np.eye(groups), each, axis=1)])
    best = scale * integer_optimum(cost.ravel(), matrix, np.append(demand, -limits), np.inf)
    whole = bool(seed % 4 == 0 and scale >= 1)
    return CoveringProblem(dict(enumerate(demand)), dict(enumerate(limits)), price, 200 * scale, whole), best


@pytest.mark.slow
def test_listed_patterns_match_a_plain_mip(backend, some):
    rng, seen = np.random.default_rng(0), Counter()
    for seed in (seeds := some(range(120))):
        problem, best = listed(seed)
        switches = {name: bool(rng.integers(2)) for name in ("stabilisation", "pool", "integer_master")}
        result = CoveringSearch(backend=backend, **switches).solve(problem, gap=1e-7)
        seen.update([result.status, "branched"][: 1 + (result.stats["nodes"] > 1)])
        if best == np.inf:
            assert (result.status, result.design, result.bound) == ("infeasible", None, None), seed
        else:
            assert (result.status, result.objective) == ("optimal", pytest.approx(best, rel=1e-6, abs=0)), (
                seed
            )
            assert result.bound <= best * (1 + 1e-9)
    assert min(seen.values()) >= len(seeds) // 12


def test_without_choices_the_bound_is_true_and_a_note_says_what_is_missing():
    unproven = 0
    for problem, best in (listed(seed, choices=False) for seed in range(60)):
        if best < np.inf:
            result = SOLVER.solve(problem)
            assert result.bound * (1 - 1e-9) <= best <= result.objective * (1 + 1e-9)
            unproven += result.status == "feasible" and "choices" in result.notes[0]
    assert unproven


def fewest_rolls(roll, orders):
    counts = itertools.product(*(range(roll // width + 1) for width in orders))
    patterns = np.array([each for each in counts if np.dot(each, list(orders)) <= roll])
    return round(integer_optimum(np.ones(len(patterns)), patterns.T, list(orders.values()), np.inf))


@pytest.mark.parametrize("seed", range(12))
def test_cutting_stock_matches_the_mip_over_all_patterns(seed):
    rng = np.random.default_rng(seed)
    orders = {int(width): int(rng.integers(1, 30)) for width in rng.integers(9, 40, seed % 6 + 1)}
    result = SOLVER.solve(cutting_stock(60, orders))
    assert (result.status, result.objective) == ("optimal", fewest_rolls(60, orders))
    for _, pattern, _ in result.design.picks:
        assert sum(width * pattern.uses.get(width, 0) for width in orders) <= 60


def test_cutting_stock_branches_where_the_rounded_lp_is_a_roll_short():
    result = SOLVER.solve(cutting_stock(30, {15: 1, 10: 2, 6: 4}))
    assert (result.status, result.objective) == ("optimal", 3)
    assert result.stats["nodes"] > 1


def capacitated_optimum(problem, capacity):
    _, J, n = problem.shape
    loads = problem.mean @ (np.arange(2**n)[:, None] >> np.arange(n) & 1).T
    costs = np.where(loads[:, None] <= capacity[:, None], subset_costs(problem), np.inf)
    assignments = np.array(list(itertools.product(range(J), repeat=n)))
    totals = sum(costs[:, j, (assignments == j) @ 2 ** np.arange(n)] for j in range(J))
    return min(
        problem.fixed_cost[opened].sum() + totals[:, opened[assignments].all(axis=1)].min(axis=1).sum()
        for opened in map(np.array, itertools.product([False, True], repeat=J))
        if opened.any()
    )


@pytest.mark.slow
def test_site_capacities_match_enumeration():
    seen = Counter()
    for seed in range(30):
        problem = random_network(seed, roots_only=True, forced_open=False, forced_closed=False)
        problem = problem.changed(self_service=False)
        capacity = np.random.default_rng(seed).uniform(2, 6, problem.shape[1])
        result = SOLVER.solve(with_capacities(problem, capacity), gap=1e-7)
        best = capacitated_optimum(problem, capacity)
        seen[result.status] += 1
        if best < np.inf:
            assert (result.status, result.objective) == ("optimal", pytest.approx(best, rel=1e-6, abs=0)), (
                seed
            )
            assert problem.evaluate(design_of(problem, result)).objective == pytest.approx(best, rel=1e-6)
            seen["bound by a capacity"] += best > 1.001 * netdesign.solve(problem).objective
        else:
            assert result.status == "infeasible"
    assert min(seen.values()) >= 3


@pytest.mark.parametrize(
    "option",
    [{"self_service": True}, {"shared_assignment": True}, {"forced_open": [0]}, {"forced_closed": [0]}],
)
def test_site_capacities_refuse_what_they_do_not_model(option):
    problem = netdesign.generate.risk_pooling(4, 2, self_service=False).changed(**option)
    with pytest.raises(ValueError, match="this example has no"):
        with_capacities(problem, 1e9)


@pytest.mark.parametrize(
    "name",
    [
        "cutting_stock",
        "generalised_assignment",
        "site_capacities",
        "colouring",
        "vehicle_routing",
        "search_parts",
    ],
)
@pytest.mark.slow
def test_an_example_runs_on_public_names_alone(name, capsys, monkeypatch):
    monkeypatch.setattr("sys.argv", [name])
    path = ROOT / "examples" / f"{name}.py"
    runpy.run_path(path, run_name="__main__")
    assert "optimal" in capsys.readouterr().out
    assert set(re.findall(r"(?:from|import) (netdesign\S*)", path.read_text())) == {"netdesign"}


PAPER = cutting_stock(100, {45: 97, 36: 610, 31: 395, 14: 211})


def test_a_result_is_saved_read_back_and_started_from():
    result = netdesign.solve(PAPER)
    again = Result.from_json(result.to_json())
    assert again.design == result.design
    assert netdesign.evaluate(PAPER, again).objective == sum(again.tables()["patterns"]["times"]) == 453
    assert SOLVER.solve(PAPER, start=again, time_limit=0).objective == 453


def test_a_run_that_stops_before_any_design_is_not_called_infeasible():
    assert SOLVER.solve(PAPER, time_limit=0).status == "time_limit"
    stopped = SOLVER.solve(PAPER, callback=lambda progress: progress.phase == "ascent")
    assert (stopped.status, stopped.design) == ("interrupted", None)
    assert "interrupted" in stopped.summary()


def test_a_pricing_function_that_misses_a_pattern_it_gave_before_is_caught():
    calls = itertools.count()

    def tiring(group, prices):
        return PAPER.price(group, prices) if next(calls) < 8 else Pattern(1, {14: 1})

    with pytest.raises(InputError, match="not exact"):
        SOLVER.solve(replace(PAPER, price=tiring))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"demand": {"a": -1}}, r"demand\['a'\] is -1"),
        ({"demand": [1]}, "must map keys"),
        ({"limits": {"g": 1.5}}, r"limits\['g'\] is 1.5"),
        ({"first_prices": {45: -1}}, r"first_prices\[45\] is -1"),
        ({"first_prices": {46: 1}}, "46, which is not in demand"),
        ({"price": lambda *_: Pattern(1, {45: 1, 36: np.nan})}, r"uses\[36\] is nan"),
        ({"ceiling": np.inf}, "finite"),
        ({"price": lambda *_: 3}, "3 in place of a Pattern"),
        ({"price": lambda *_: Pattern(np.nan, {})}, "cost is nan"),
        ({"price": lambda *_: Pattern(0.5, {45: 1})}, "whole_costs"),
        ({"price": lambda *_: Pattern(1, {"x": 0.5})}, "0.5 of 'x'"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        SOLVER.solve(replace(PAPER, **changes))


def test_a_design_that_misses_a_demand_or_a_limit_is_refused():
    with pytest.raises(InputError, match="2 of 45, whose demand is 97"):
        netdesign.evaluate(PAPER, CoveringDesign([("rolls", Pattern(1, {45: 2}), 1)]))
    with pytest.raises(InputError, match="group 'sheets'"):
        netdesign.evaluate(PAPER, CoveringDesign([("sheets", Pattern(1, {45: 2}), 1)]))
