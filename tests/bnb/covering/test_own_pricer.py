"""What makes a user's pricer fast: prices as an array, warm duals, early designs and dives."""

import copy
import itertools
import pickle
from dataclasses import make_dataclass, replace

import numpy as np
import pytest

from examples.cutting_stock import cutting_stock
from examples.generalised_assignment import generalised_assignment, knapsack, machines_of, random_instance
from netdesign import CoveringProblem, Pattern, Prices
from netdesign.comparison import fingerprint
from tests.bnb.covering.test_covering import PAPER, SOLVER, fewest_rolls, integer_optimum


def assignment_optimum(cost, weight, capacity):
    machines, jobs = cost.shape
    matrix = np.vstack([np.tile(np.eye(jobs), machines), np.eye(machines).repeat(jobs, 1) * weight.ravel()])
    lower, upper = np.append(np.ones(jobs), np.zeros(machines)), np.append(np.ones(jobs), capacity)
    return integer_optimum(cost.ravel(), matrix, lower, upper)


def test_the_knapsack_matches_enumeration():
    rng, subsets = np.random.default_rng(0), np.array(list(itertools.product([0, 1], repeat=7)))
    for room in range(40):
        gain, weight = rng.normal(1, 2, 7), rng.integers(0, 12, 7)
        packed = knapsack(gain, weight, room)
        assert weight[packed].sum() <= room
        assert gain[packed].sum() == pytest.approx((subsets @ gain)[subsets @ weight <= room].max())


def test_generalised_assignment_matches_the_plain_mip():
    seen = set()
    for seed in range(24):
        cost, weight, capacity = random_instance(2 + seed % 4, 6 + seed // 2, seed)
        cost = (cost if seed % 2 else 60 - 2 * weight + cost % 7) * (0.37 if seed % 3 == 0 else 1)
        result = SOLVER.solve(generalised_assignment(cost, weight, capacity), gap=1e-7)
        seen |= {result.status, result.stats["nodes"] > 1}
        if (best := assignment_optimum(cost, weight, capacity)) == np.inf:
            assert result.status == "infeasible", seed
            continue
        assert (result.status, result.objective) == ("optimal", pytest.approx(best)), seed
        assert all(step.bound is None or step.bound <= best + 1e-6 for step in result.history)
        chosen = np.eye(len(cost))[machines_of(result)].T
        assert (chosen * cost).sum() == pytest.approx(best)
        assert ((chosen * weight).sum(axis=1) <= capacity).all()
    assert seen == {"optimal", "infeasible", True, False}


def test_the_same_seed_gives_the_same_design_on_any_threads():
    problem = generalised_assignment(*random_instance(4, 30))
    one, two = (SOLVER.solve(problem, threads=threads) for threads in (1, 2))
    assert (one.design, one.stats["pricing_passes"]) == (two.design, two.stats["pricing_passes"])


def test_the_array_and_the_choices_agree_with_the_mapping():
    problem, choices = cutting_stock(30, {15: 1, 10: 2, 6: 4}), set()

    def price(group, prices):
        assert prices.array.tolist() == [prices[key] for key in problem.demand]
        assert prices.choices == {key: value for key, value in prices.items() if key not in problem.demand}
        choices.update(prices.choices)
        answer = problem.price(group, prices)
        prices.clear()
        return answer

    assert SOLVER.solve(replace(problem, price=price)).objective == 3
    assert choices


def test_prices_are_copied_and_pickled_whole():
    prices = Prices.of("ab", np.array([1.0, 2.0]), {"c": -3.0})
    for twin in (prices.copy(), copy.copy(prices), copy.deepcopy(prices), pickle.loads(pickle.dumps(prices))):
        assert (twin.array.tolist(), twin.choices, twin["b"], twin["c"], twin["d"]) == (
            [1, 2],
            {"c": -3},
            2,
            -3,
            0,
        )
    with pytest.raises(ValueError, match="read-only"):
        prices.array[0] = 5


@pytest.mark.parametrize("guess", [None, {45: 0}, {36: 1e9, 14: 1e-9}])
def test_a_poor_guess_at_the_prices_changes_no_answer(guess):
    result = SOLVER.solve(replace(PAPER, first_prices=guess))
    assert (result.status, result.objective) == ("optimal", fewest_rolls(100, PAPER.demand))


def triplets(seed, rolls):
    """Pieces that fill so many rolls of 1,000 exactly, three to each."""
    rng = np.random.default_rng(seed)
    first = rng.integers(380, 491, rolls)
    second = rng.integers(250, (1000 - first) // 2 + 1)
    widths, counts = np.unique([first, second, 1000 - first - second], return_counts=True)
    return cutting_stock(1000, dict(zip(widths.tolist(), counts.tolist(), strict=True)))


def test_a_good_guess_proves_the_bound_before_any_master_is_solved():
    result = SOLVER.solve(triplets(0, 20), callback=lambda progress: progress.bound == 20)
    assert (result.bound, result.stats["master_solves"]) == (20, 0)


def test_the_ascent_comes_near_the_optimum_before_any_master_is_solved():
    instance = random_instance(4, 40)
    problem = replace(generalised_assignment(*instance), first_prices=None)
    result = SOLVER.solve(problem, callback=lambda progress: progress.phase == "columns")
    bound = max(step.bound or 0 for step in result.history if step.phase == "ascent")
    assert 0.98 <= bound / assignment_optimum(*instance) <= 1


def test_a_design_comes_before_the_first_dive():
    result = SOLVER.solve(triplets(0, 20), callback=lambda progress: progress.objective is not None)
    assert result.objective >= 20
    assert not result.stats.get("dive_steps")


@pytest.mark.parametrize("seed", range(4))
def test_dives_find_a_packing_without_waste(seed):
    result = replace(SOLVER, integer_master=False).solve(triplets(seed, 15))
    assert (result.status, result.objective) == ("optimal", 15)


def test_a_pricer_may_answer_none_where_nothing_gains():
    def price(group, prices):
        return [each for each in PAPER.price(group, prices) if each.reduced_cost(prices) < 0] or None

    assert SOLVER.solve(replace(PAPER, price=price)).objective == fewest_rolls(100, PAPER.demand)


def test_a_problem_without_a_guess_keeps_its_released_fingerprint():
    released = {"demand": {1: 1}, "limits": {1: 1}, "price": Pattern, "ceiling": 1, "whole_costs": False}
    namesake = make_dataclass("CoveringProblem", released)
    namesake.__module__ = CoveringProblem.__module__
    problem = CoveringProblem(**released)
    assert fingerprint.fingerprint(problem) == fingerprint.fingerprint(namesake(**released))
    assert fingerprint.fingerprint(problem) != fingerprint.fingerprint(replace(problem, first_prices={1: 2}))
