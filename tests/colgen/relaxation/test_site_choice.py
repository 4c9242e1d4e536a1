"""The choice of sites and fixing, against enumeration."""

import itertools

import numpy as np
import pytest

from netdesign.colgen.relaxation.fixing import Fixing, fix_sites
from netdesign.colgen.relaxation.site_choice import Choice, SiteLimits, choose_sites, site_knapsack
from netdesign.models.protocols import CLOSED, FREE, OPEN


def random_choice(seed):
    """Limits on the sites, their states and their r_j, and every set that may open."""
    rng, J = np.random.default_rng(seed), 7
    group, counted, sized = rng.integers(3, size=J), seed % 3 != 0, seed % 3 != 1
    least = rng.integers(0, [2, 2, 1, 5]) * counted
    most = np.minimum(least + rng.integers([0, 0, J, 0], [4, 4, J + 1, 5]), J) if counted else np.full(4, J)
    size, state = rng.integers(0, 9, J) * 1.0, rng.choice([FREE, CLOSED, OPEN], J, p=[0.8, 0.1, 0.1])
    limits = SiteLimits.one_tier(group, least, most, size, rng.uniform(0.1, 0.8) * size.sum() * sized)
    sets = np.array(list(itertools.product([0, 1], repeat=J)))
    totals = np.column_stack([*(sets[:, group == k].sum(axis=1) for k in range(3)), sets.sum(axis=1)])
    allowed = ((least <= totals) & (totals <= most)).all(axis=1) & (sets @ size >= limits.need[0])
    allowed &= ((sets == state) | (state == FREE)).all(axis=1)
    return limits, state, rng.integers(-5, 9, J) * 1.0, sets[allowed]


def test_the_choice_and_the_cost_of_each_flip_match_enumeration():
    for seed in range(600):
        (limits, state, reduced, sets), exact = random_choice(seed), seed % 3 != 2
        choice, best = Choice.empty(limits), (sets @ reduced).min(initial=np.inf)
        value = choose_sites(choice, limits, state, reduced, site_knapsack(limits))
        assert value == pytest.approx(best) if exact else value <= best + 1e-9
        if best < np.inf:
            fix_sites(choice, limits, state.copy(), reduced, site_knapsack(limits), Fixing(thorough=True))
            for j, side in itertools.product(np.flatnonzero(state == FREE), (CLOSED, OPEN)):
                flipped = (sets[sets[:, j] == side] @ reduced).min(initial=np.inf)
                assert choice.sides[side, j] <= flipped + 1e-9
                assert seed % 3 != 1 or max(choice.sides[side, j], best) == pytest.approx(flipped)


@pytest.mark.parametrize("closing", [True, False])
@pytest.mark.parametrize("opening", [True, False])
def test_fixing_rules_out_only_what_reaches_the_limit_and_bounds_that(closing, opening):
    moves = set()
    for seed in range(300):
        limits, state, reduced, sets = random_choice(seed)
        if len(sets):
            values, fixed = 10 + sets @ reduced, state.copy()
            fixing = Fixing(
                constant=10, limit=values.min() + seed % 5 - 0.5, closing=closing, opening=opening
            )
            count = fix_sites(Choice.empty(limits), limits, fixed, reduced, site_knapsack(limits), fixing)
            lost = ((sets != fixed) & (fixed != FREE)).any(axis=1) | fixing.emptied
            assert count == (fixed != state).sum()
            assert fixing.limit <= fixing.excluded <= values[lost].min(initial=np.inf) + 1e-9
            moves |= set(fixed[fixed != state].tolist())
    assert moves == {side for side, wanted in ((CLOSED, closing), (OPEN, opening)) if wanted}


def test_tiers_add_up_in_the_choice_and_in_each_flip():
    for seed in range(0, 300, 3):
        (one, *first), (other, *second) = random_choice(seed), random_choice(seed + 1)
        limits = SiteLimits(np.array([0, 7, 14]), *map(np.concatenate, zip(one[1:], other[1:], strict=True)))
        state, reduced = (np.append(a, b) for a, b in zip(first[:2], second[:2], strict=True))
        sets = np.array([[*a, *b] for a in first[2] for b in second[2]]).reshape(-1, 14)
        given, values = (Choice.empty(limits), limits, state, reduced, site_knapsack(limits)), sets @ reduced
        assert choose_sites(*given) == pytest.approx(values.min(initial=np.inf))
        if len(sets):
            fix_sites(*given, Fixing(thorough=True, closing=False, opening=False))
            for j, side in itertools.product(np.flatnonzero(state == FREE), (CLOSED, OPEN)):
                flipped = values[sets[:, j] == side].min(initial=np.inf)
                assert given[0].sides[side, j] <= flipped + 1e-9
                assert j < 7 or max(given[0].sides[side, j], values.min()) == pytest.approx(flipped)
