"""The parts of the relaxation on a core of lanes, each against a plain method."""

import itertools

import numpy as np
import pytest

from bench.instances import square
from netdesign import BranchAndPrice, ColumnGeneration, LagrangianRelaxation, RiskPoolingProblem
from netdesign.colgen.risk_pooling.core.selection import Selection, bound_sides, select, site_sack
from netdesign.models.protocols import CLOSED, FREE, OPEN
from netdesign.operations.risk_pooling import shortlist
from netdesign.operations.risk_pooling.limits import Quota
from tests.networks import constrained_network, constrained_optimum, lp_optimum, random_network


def random_choice(seed):
    """Limits on the sites, their states and their r_j, and every set that may open."""
    rng, J = np.random.default_rng(seed), 7
    group, counted, sized = rng.integers(3, size=J), seed % 3 != 0, seed % 3 != 1
    least = rng.integers(0, [2, 2, 1, 5]) * counted
    most = np.minimum(least + rng.integers([0, 0, J, 0], [4, 4, J + 1, 5]), J) if counted else np.full(4, J)
    size, state = rng.integers(0, 9, J) * 1.0, rng.choice([FREE, CLOSED, OPEN], J, p=[0.8, 0.1, 0.1])
    quota = Quota(group, least, most, size, rng.uniform(0.1, 0.8) * size.sum() * sized)
    sets = np.array(list(itertools.product([0, 1], repeat=J)))
    tally = np.column_stack([*(sets[:, group == k].sum(axis=1) for k in range(3)), sets.sum(axis=1)])
    allowed = ((least <= tally) & (tally <= most)).all(axis=1) & (sets @ size >= quota.need)
    return (
        quota,
        state,
        rng.integers(-5, 9, J) * 1.0,
        sets[allowed & ((sets == state) | (state == FREE)).all(axis=1)],
    )


def test_the_choice_of_sites_and_the_cost_of_each_flip_match_enumeration():
    for seed in range(600):
        (quota, state, reduced, sets), exact = random_choice(seed), seed % 3 != 2
        out, sack, sides = Selection.empty(quota), site_sack(quota), np.empty((2, 7))
        value, best = select(quota, state, reduced, out, sack), (sets @ reduced).min(initial=np.inf)
        assert value == pytest.approx(best) if exact else value <= best + 1e-9
        if best < np.inf:
            bound_sides(quota, state, reduced, out, sack, np.inf, True, sides)
            for j, side in itertools.product(np.flatnonzero(state == FREE), (CLOSED, OPEN)):
                flipped = (sets[sets[:, j] == side] @ reduced).min(initial=np.inf)
                assert sides[side, j] <= flipped + 1e-9
                assert seed % 3 != 1 or max(sides[side, j], best) == pytest.approx(flipped)


@pytest.mark.parametrize("solver", [ColumnGeneration(), LagrangianRelaxation()], ids=["master", "ascent"])
def test_bound_and_design_enclose_the_optimum(solver):
    for problem in map(constrained_network, range(60)):
        result, best = solver.solve(problem), constrained_optimum(problem)
        if best == np.inf:
            assert result.design is None
        else:
            assert result.bound * (1 - 1e-8) <= best <= result.objective * (1 + 1e-8)
            assert (result.status == "optimal") == (result.gap <= 1e-4)


@pytest.mark.parametrize("split", [True, False])
def test_a_limit_that_cannot_bind_leaves_the_lp_over_all_columns(backend, split):
    solver = ColumnGeneration(backend=backend, fix_closed=False, fix_open=False, split_columns=split)
    for problem in (each for each in map(random_network, range(25)) if each.infeasibility() is None):
        result, lp = solver.solve(problem.changed(max_open=9), gap=1e-8), lp_optimum(problem)
        assert result.bound >= lp * (1 - 1e-6)
        assert result.status == "optimal" or result.relaxation.value == pytest.approx(lp, rel=1e-6)


def test_the_lp_of_split_demand_is_told_in_whole_columns():
    problem = RiskPoolingProblem([1, 1], [[1, 1], [2, 2]], [5, 5], capacity=[6, 8], single_sourcing=False)
    result = ColumnGeneration(backend="highs", fix_closed=False, fix_open=False, dual_warm_start=False).solve(
        problem
    )
    lp = result.relaxation
    assert (result.objective, lp.value) == (pytest.approx(16), pytest.approx(15.5))
    assert lp.open == pytest.approx([1, 0.5])
    served = [sum(5 * len(c.customers) * c.weight for c in lp.columns if c.site == j) for j in (0, 1)]
    assert served == pytest.approx([6, 4])


def test_a_shortlist_of_lanes_changes_no_result(monkeypatch):
    problem = square(40, 2, room=8, max_open=7)
    whole = BranchAndPrice(backend="highs").solve(problem, gap=0.01)
    monkeypatch.setattr(shortlist, "SMALL", 0)
    short = BranchAndPrice(backend="highs").solve(problem, gap=0.01)
    assert (short.design, short.bound) == (whole.design, whole.bound)
