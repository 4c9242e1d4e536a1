"""The kernels over known patterns agree with plain Python."""

from collections import Counter

import numpy as np
import pytest

from netdesign import Constraint, CoveringProblem, Pattern
from netdesign.colgen.covering.catalogue import Catalogue
from netdesign.colgen.covering.greedy import cover_greedily
from netdesign.colgen.covering.node import CoveringNode, Row
from netdesign.colgen.covering.restricted import Restricted
from netdesign.engines.backend import Backend
from netdesign.engines.run import Run

DEMAND = {key: 1 + 3 * key for key in range(12)}
PROBLEM = CoveringProblem(DEMAND, {"a": 200, "b": 3}, lambda *_: None, 1e6)


def filled(seed, size=300):
    """A catalogue, and the groups and patterns that it was given. Most of them use the first demand once."""
    rng, keys = np.random.default_rng(seed), [*DEMAND, *"uvwxyz"]
    groups, patterns = rng.integers(2, size=size).tolist(), []
    for _ in groups:
        uses = {keys[k]: int(rng.integers(1, 4)) for k in rng.permutation(len(keys))[: rng.integers(9)]}
        patterns.append(Pattern(rng.uniform(1, 2), {0: 1} | uses))
    catalogue = Catalogue(PROBLEM)
    for at in range(0, size, 7):
        catalogue.numbers(groups[at : at + 7], patterns[at : at + 7])
    return catalogue, groups, patterns


def test_a_pattern_keeps_its_number_in_any_order_of_its_keys():
    catalogue, groups, patterns = filled(0)
    turned = [Pattern(each.cost, dict(reversed(each.uses.items()))) for each in patterns]
    assert catalogue.numbers(groups, turned).tolist() == list(range(len(patterns)))
    assert [catalogue[k][:2] for k in range(len(catalogue))] == list(zip(groups, patterns, strict=True))
    assert all((np.diff(catalogue.entries(k)[0]) > 0).all() for k in range(len(catalogue)))


def test_patterns_that_differ_in_any_way_are_told_apart():
    patterns = [Pattern(0, {}), Pattern(1, {}), *(Pattern(1, uses) for uses in ({0: 1}, {0: 2}, {1: 1}))]
    numbers = Catalogue(PROBLEM).numbers([0] * 5 + [1] * 5 + [0], [*patterns, *patterns, Pattern(-0.0, {})])
    assert numbers.tolist() == [*range(10), 0]


def test_reduced_costs_and_totals_are_those_of_the_patterns():
    catalogue, _, patterns = filled(1)
    vector = np.random.default_rng(1).normal(size=len(catalogue.keys) - 2)
    prices, weights, totals = dict(zip(catalogue.keys, vector, strict=False)), {5: 0.5, 2: 3.0}, Counter()
    expected = [
        each.cost - sum(n * prices.get(key, 0) for key, n in catalogue[k].uses.items())
        for k, each in enumerate(patterns)
    ]
    assert catalogue.reduced(np.arange(len(patterns)), vector) == pytest.approx(expected)
    for k, weight in weights.items():
        totals.update({key: weight * n for key, n in catalogue[k].uses.items()})
    assert catalogue.totals(weights).tolist() == [totals[key] for key in catalogue.keys]


@pytest.mark.parametrize("trims", [False, True])
def test_a_column_and_its_group_together_hold_each_rows_left_side(trims):
    catalogue, groups, _ = filled(2)
    cut = Row.of_constraint(Constraint({"u": 1, 3: -0.5}, "<=", 4), catalogue)
    node = CoveringNode.root(PROBLEM, catalogue.units).with_rows(cut, Row("v", -1.0, -2), Row("v", 1.0, 1))
    node.trims, numbers = trims, np.arange(len(groups))
    with Run(PROBLEM) as run:
        pool = Restricted(Backend("highs", run).program(), node, catalogue, numbers, numbers[:0], 1.0, False)
    assert len(pool.master.columns) == len(groups)
    for column in pool.master.columns:
        uses, sides = Counter(catalogue[column.number].uses), np.eye(len(node.rows))[0]
        sides[np.frombuffer(column.rows, np.int32)] += np.frombuffer(column.amounts)
        met = [min(uses[key], amount) if trims else uses[key] for key, amount in DEMAND.items()]
        assert sides.tolist() == [*met, 0.5 * uses[3] - uses["u"], -uses["v"], uses["v"]]


def test_the_greedy_cover_takes_the_cheapest_for_what_is_open():
    catalogue, groups, patterns = filled(3)
    left, limits, cost = Counter(DEMAND), list(PROBLEM.limits.values()), 0.0
    while left:
        met = [sum(min(n, left[key]) for key, n in each.uses.items()) for each in patterns]
        _, best = min((patterns[k].cost / n, k) for k, n in enumerate(met) if n and limits[groups[k]])
        uses = patterns[best].uses
        times = max(min(limits[groups[best]], *(left[key] // n for key, n in uses.items() if left[key])), 1)
        left -= Counter({key: times * n for key, n in uses.items()})
        limits[groups[best]] -= times
        cost += times * patterns[best].cost
    with Run(PROBLEM) as run:
        cover_greedily(CoveringNode.root(PROBLEM, catalogue.units), catalogue, np.ones(len(DEMAND)), run)
    assert run.objective == pytest.approx(cost)
