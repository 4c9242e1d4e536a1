from functools import reduce

import numpy as np
import pytest

from netdesign.operations.two_echelon.knapsack import Knapsack, choose_suppliers


def drawn(seed, states=2000):
    """By turns with ties, forbidden options, costs that mirror the lateness, and another unit of money."""
    rng = np.random.default_rng(seed)
    n, options = rng.integers(1, 9), rng.integers(1, 5)
    knapsack = Knapsack.empty(n, options, states)
    lateness = rng.normal(0, 5, (n, options))
    cost = rng.uniform(0, [6, 1, 0][seed % 3], lateness.shape) - rng.random() * lateness
    if seed % 4 == 0:
        cost, lateness = cost.round(), lateness.round()
    cost[(rng.random(cost.shape) < 0.2) & (np.arange(options) != rng.integers(options, size=(n, 1)))] = np.inf
    money = [1, 1e-6, 1e7, 1, 1][seed % 5]
    knapsack.cost[:], knapsack.lateness[:] = money * cost, money * lateness
    return knapsack, money


def least_cost(knapsack):
    cost, lateness = (reduce(np.add.outer, each) for each in (knapsack.cost, knapsack.lateness))
    return (cost + lateness.clip(min=0)).min()


def chosen_cost(knapsack):
    chosen = np.arange(len(knapsack.choice)), knapsack.choice
    return knapsack.cost[chosen].sum() + max(knapsack.lateness[chosen].sum(), 0)


@pytest.mark.parametrize("tolerance", [0, 0.3])
def test_the_choice_and_the_bound_match_enumeration(tolerance):
    for seed in range(600):
        knapsack, money = drawn(seed, 70_000)
        bound = choose_suppliers(knapsack, len(knapsack.cost), money * tolerance) / money
        assert bound - 1e-9 <= least_cost(knapsack) / money
        assert chosen_cost(knapsack) / money <= bound + tolerance + 1e-9


def test_a_search_with_no_room_keeps_a_true_bound():
    short = 0
    for seed in range(300):
        knapsack, money = drawn(seed, 8)
        bound = choose_suppliers(knapsack, len(knapsack.cost), 0.0)
        assert bound <= least_cost(knapsack) + 1e-9 * money
        short += bound < chosen_cost(knapsack) - 1e-6 * money
    assert short > 30


def test_a_demand_with_no_option_costs_infinity():
    knapsack, _ = drawn(1)
    knapsack.cost[0] = np.inf
    assert choose_suppliers(knapsack, len(knapsack.cost), 0.0) == np.inf
