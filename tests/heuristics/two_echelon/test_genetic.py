import numpy as np
import pytest

from netdesign import GeneticAlgorithm, InputError, TwoEchelonProblem, generate, solve
from netdesign.engines.run import Run
from netdesign.heuristics.two_echelon.genes import assess, breed
from netdesign.heuristics.two_echelon.genetic import _Evolution, selection_chances
from netdesign.heuristics.two_echelon.solver import Shortlist
from tests.echelons import awkward, cost_of_every_set

M = generate.two_echelon()


def evolution(problem, **settings):
    run = Run(problem, threads=1)
    run.offer(problem.simple_design())
    return _Evolution(GeneticAlgorithm(**settings), Shortlist(problem, run, 10), run)


def children(evolving, mother, father):
    """Of 50 pairs with the same two parents."""
    old, new = evolving._old, evolving._new
    for parent, (centre, rank) in enumerate((mother, father)):
        old.centres[parent], old.ranks[parent] = centre, rank
    seeds = np.random.default_rng(0).bit_generator.random_raw(50)
    breed(
        evolving._net,
        evolving._rules,
        old,
        new,
        np.tile([0, 1], 50),
        seeds,
        np.arange(50),
        evolving._scratch[0],
    )
    return new


def test_selection_is_by_the_lead_over_the_worst():
    cost = np.array([10, 20, 40, np.inf])
    assert selection_chances(cost, "fitness") == pytest.approx([0.6, 0.4, 0, 0])
    assert selection_chances(cost, "minimum") == pytest.approx([0.425, 0.325, 0.125, 0.125])
    assert selection_chances(np.array([5, 5, np.inf]), "fitness").tolist() == [0.5, 0.5, 0]
    assert selection_chances(np.full(2, np.inf), "fitness").tolist() == [0.5, 0.5]


@pytest.mark.parametrize("extra", [0, 70])
@pytest.mark.slow
def test_a_number_means_the_nth_closest_open_location_or_the_central_centre(extra):
    costs = [50, 40, 10, 30, 20, 5] + [1] * extra
    problem = TwoEchelonProblem(1, 1, 0, np.ones(4), 0, 0, 0, np.array(costs)[:, None])
    evolving, ranks = evolution(problem, closest=3), np.arange(4, dtype=np.uint8)

    def suppliers(*opened):
        centres = np.isin(np.arange(len(costs)), [0, *opened]).astype(np.uint8)
        assess(evolving._net, evolving._rules, centres, ranks, evolving._scratch[0])
        return evolving._scratch[0].where.tolist()

    assert suppliers(1, 2, 3, 4) == ([2, 2, 2, 1] if extra else [2, 4, 3, 1])
    assert suppliers(3) == ([3, 3, 3, 3] if extra else [3, 0, 0, 3])


@pytest.mark.slow
def test_crossover_swaps_stretches_at_so_many_points():
    still = {f"{kind}_mutation": 0 for kind in ("central", "regional", "assignment")}
    new = children(evolution(M, crossover_points=4, **still), (0, 0), (1, 1))
    assert (new.ranks[::2] + new.ranks[1::2] == 1).all()
    assert (new.centres[::2, 1:] + new.centres[1::2, 1:] == 1).all()
    assert (
        np.median((np.diff(new.ranks) != 0).sum(axis=1)) == (np.diff(new.ranks) != 0).sum(axis=1).max() == 4
    )


def test_each_kind_of_gene_mutates_at_its_own_rate():
    rates = {"central_mutation": 0.1, "regional_mutation": 0.4, "assignment_mutation": 0.2}
    new = children(evolution(M, **rates), (0, 0), (0, 0))
    assert (new.centres[:, 1:6].mean(), new.centres[:, 6:].mean()) == pytest.approx((0.1, 0.4), abs=0.04)
    assert np.bincount(new.ranks.ravel()) / new.ranks.size == pytest.approx(
        [0.85, 0.05, 0.05, 0.05], abs=0.004
    )
    assert children(evolution(M, central_value=False, assignment_mutation=1), (0, 0), (0, 0)).ranks.max() == 2
    assert np.isinf(new.cost[new.centres[:, 1:6].sum(axis=1) > 1]).all()


@pytest.mark.parametrize("method", ["sort", "enumeration", "drop", "mixed"])
@pytest.mark.slow
def test_it_nearly_always_finds_the_optimum_of_a_small_problem(method):
    solver = GeneticAlgorithm(population=30, generations=80, elitism_from=10, closest=5, replenishment=method)
    missed = 0
    for problem in map(awkward, range(25)):
        if sets := cost_of_every_set(problem):
            result = solver.solve(problem)
            assert (result.status, result.bound) == ("feasible", None)
            assert all(
                each.objective >= sets[tuple(np.flatnonzero(each.open))] * (1 - 1e-9)
                for each in result.alternatives
            )
            missed += result.objective > min(sets.values()) * (1 + 1e-9)
    assert missed <= 3


def test_the_constructed_individual_can_be_left_out():
    problem = M.changed(min_regional=5)
    constructed = evolution(problem)
    constructed._populate()
    random = evolution(problem, constructed_individual=False)
    random._populate()
    simple = constructed._list.plans[0].opened
    assert (constructed._new.centres[0] == simple).all()
    assert not (random._new.centres == simple).all(axis=1).any()
    assert (random._new.centres[1:] == constructed._new.centres[1:]).all()
    assert (random._new.ranks == constructed._new.ranks).all()


def test_either_rule_stops_it():
    assert GeneticAlgorithm(generations=30).solve(M).stats["generations"] == 30
    stats = GeneticAlgorithm(patience=15).solve(M).stats
    assert stats["generations"] == stats["last_improvement"] + 15


@pytest.mark.slow
def test_elitism_starts_when_it_is_told_to_and_helps():
    never, late, early = (
        solve(M, "genetic", generations=400, **settings)
        for settings in ({"elites": 0}, {"elitism_from": 400}, {"elitism_from": 20})
    )
    assert never.design == late.design
    assert early.objective < late.objective


@pytest.mark.parametrize(
    "settings",
    [
        {"population": 1},
        {"regional_mutation": 2},
        {"selection": "best"},
        {"replenishment": "piecewise"},
        {"alternatives": 0},
    ],
)
def test_bad_settings_are_named(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        GeneticAlgorithm(**settings)
