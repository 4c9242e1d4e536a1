import numpy as np
import pytest

from netdesign import InputError, LinkBranchAndBound, generate, simulate
from netdesign.engines.run import Run
from netdesign.operations.lanes.operator import Operator
from tests.lanes import enumerated_frontier, random_lanes


def best_design(problem, factor):
    best = enumerated_frontier(problem, lambda p, links: simulate(p, links).cost)
    count = min(n for n, cost in best.items() if cost <= factor * best[max(best)] * (1 + 1e-9))
    return count, best[count]


@pytest.mark.slow
def test_the_design_is_that_of_an_enumeration():
    awkward = [p for p in map(random_lanes, range(40)) if len(p.candidates) <= 8 and p.backlog_cost.all()]
    trucks = generate.lanes(2, 1, 2, 2, 4, load=0.1, whole_trucks=True, day_method="rounding")
    for k, problem in enumerate(
        [*(generate.lanes(2, 1, 3, 1, 12, seed) for seed in range(2)), trucks, *awkward]
    ):
        factor = (1, 1.01, 1.2)[k % 3]
        result = LinkBranchAndBound(prove="design", factor=factor, heuristic_start=k % 4 == 3).solve(problem)
        count, cost = best_design(problem, factor)
        assert (result.status, result.design.links.sum(), result.stats["fewest_links"]) == (
            "optimal",
            count,
            count,
        )
        assert (result.objective, result.bound) == pytest.approx((cost, cost), rel=1e-7)


def test_it_agrees_with_the_whole_frontier_in_fewer_runs():
    problem = generate.lanes(2, 1, 4, 2, 15, seed=1)
    whole, design, published = (
        LinkBranchAndBound(heuristic_start=False, **settings).solve(problem)
        for settings in ({}, {"prove": "design"}, {"prove": "design", "bound": "rolling"})
    )
    assert design.design == whole.design
    assert design.stats["simulations"] < whole.stats["simulations"]
    assert (published.status, published.bound) == ("feasible", None)
    assert published.design.links.sum() >= design.design.links.sum()


def test_a_stopped_search_claims_only_what_is_true():
    problem = generate.lanes(2, 1, 3, 1, 12)
    solver = LinkBranchAndBound(prove="design", heuristic_start=False)
    best = solver.solve(problem)
    for steps in (1, 3, 10):
        calls = iter(range(10**6))
        result = solver.solve(problem, callback=lambda _, calls=calls, steps=steps: next(calls) >= steps)
        assert result.status == "interrupted"
        assert result.stats["fewest_links"] <= best.design.links.sum()
        assert result.bound <= best.objective


def test_a_warm_start_gives_the_same_foresight():
    for seed in range(30):
        problem, rng, like = random_lanes(seed, horizon=99), np.random.default_rng(seed), None
        with Run(problem) as run:
            operator = Operator(problem, run, bound_only=True)
            for _ in range(4):
                mask = problem.candidates.minimal(rng) | (rng.random(len(problem.candidates)) < 0.5)
                like, scale = (
                    operator.foresee(mask, like),
                    problem.backlog_cost.max() + operator.layers.typical_cost,
                )
                assert like.cost == pytest.approx(operator.foresee(mask).cost, rel=1e-6, abs=1e-6 * scale)


def test_an_unknown_proof_is_refused():
    with pytest.raises(InputError, match=r"prove.*design"):
        LinkBranchAndBound(prove="designs")
