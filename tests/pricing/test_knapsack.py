import itertools
import math

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

from netdesign import InputError, KnapsackSearch, PiecewiseLinear, Power, SlopeSearch, Sqrt
from netdesign.engines.compiling.jit import kernel
from netdesign.pricing import knapsack
from netdesign.pricing.linear_knapsack import Knapsack, solve_fractional, solve_whole
from netdesign.pricing.pricer import Items

FUNCTIONS = [None, Sqrt(2), Power(3, 0.2), Power(0.3, 1), PiecewiseLinear([0, 4, 9], [1, 7, 8]), math.log1p]


def value_of(members, a, b, c, G, H):
    return a[members].sum() + sum(float(f(x[members].sum())) for f, x in ((G, b), (H, c)) if f is not None)


@pytest.mark.parametrize("seed", range(6))
def test_small_problems_with_ties_and_zeros_match_enumeration(seed):
    rng = np.random.default_rng(seed)
    for _ in range(40):
        n = rng.integers(1, 9)
        a, (b, c) = rng.uniform(-9, 1, n), rng.uniform(0, 6, (2, n)) * (rng.random((2, n)) < 0.85)
        capacity = rng.uniform(0, b.sum())
        if rng.random() < 0.5:
            a, b, c, capacity = a.round(), b.round(), c.round(), round(capacity)
        given = a, b, c, *(FUNCTIONS[k] for k in rng.integers(len(FUNCTIONS), size=2))
        sets = [np.array(z) for z in itertools.product([False, True], repeat=n) if b @ z <= capacity]
        found = KnapsackSearch().minimize(*given, capacity=capacity)
        assert b[found.members].sum() <= capacity
        assert found.value == pytest.approx(min(value_of(z, *given) for z in sets), abs=1e-9)
        assert found.value == pytest.approx(value_of(found.members, *given), abs=1e-9)


@pytest.mark.parametrize("spread", [0, 1, 30])
def test_gains_that_follow_the_weights_match_a_mip(spread):
    rng = np.random.default_rng(spread)
    b = 2.0 * rng.integers(10, 100, 60)
    a, capacity = -b - rng.integers(0, spread + 1, 60), b.sum() // 4 * 2 + 1
    rows = LinearConstraint(b, ub=capacity)
    best = milp(a, constraints=rows, integrality=1, bounds=(0, 1), options={"mip_rel_gap": 0}).fun
    assert KnapsackSearch().minimize(a, b, capacity=capacity).value == pytest.approx(best)


def test_a_search_that_runs_out_of_room_still_gives_a_bound():
    rng = np.random.default_rng(0)
    b = rng.uniform(10, 20, 18)
    a, none = -b - rng.uniform(0, 0.01, 18), np.array([0.0, 0.0, 0.5])
    scratch, items = knapsack.KnapsackScratch.around(Knapsack.empty(18, 16)), Items(a, b, 0 * b, b < 0)
    value, bound = knapsack._minimize(scratch, items, none, none, 100.0)
    assert bound < KnapsackSearch().minimize(a, b, capacity=100).value < value


@pytest.mark.parametrize("factor", [1e-9, 1, 1e9])
def test_without_a_capacity_it_is_the_plain_pricer_at_any_scale(factor):
    rng = np.random.default_rng(1)
    given = (
        -factor * rng.uniform(1, 9, 200),
        *rng.uniform(1, 99, (2, 200)),
        Sqrt(5 * factor),
        Sqrt(3 * factor),
    )
    assert (
        KnapsackSearch().minimize(*given).members.tolist() == SlopeSearch().minimize(*given).members.tolist()
    )


def test_a_negative_capacity_is_refused():
    with pytest.raises(InputError, match="capacity is -1"):
        KnapsackSearch().minimize([-1], [1], capacity=-1)


@kernel
def both_ways(room_to_work, n, room):
    upper, price = solve_fractional(room_to_work, n, room)
    return upper, solve_whole(room_to_work, n, room, price, -math.inf)


def test_the_linear_knapsack_matches_the_greedy_rule_and_enumeration():
    for seed in range(300):
        rng, linear = np.random.default_rng(seed), Knapsack.empty(n := 1 + seed % 9, 600)
        gain, weight = linear.gain[:], linear.weight[:] = rng.integers([[1], [0]], 7, (2, n)) * 1.0
        room = left = float(rng.integers(weight.sum() + 2))
        upper, (best, bound), greedy = *both_ways(linear, n, room), 0.0
        for g, w in sorted(zip(gain, weight, strict=True), key=lambda item: item[1] / item[0]):
            greedy, left = greedy + g * (min(left / w, 1) if w else 1), max(left - w, 0)
        sets = np.array(list(itertools.product([0, 1], repeat=n)))
        assert upper == pytest.approx(greedy)
        assert best == bound == gain @ linear.share == (sets @ gain)[sets @ weight <= room].max()
        assert weight @ linear.share <= room
