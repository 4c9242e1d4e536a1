import numpy as np
import pytest

from netdesign import LinkBranchAndBound, TooLargeError, generate, simulate
from netdesign.engines.run import Run
from netdesign.operations.lanes.operator import Operator
from tests.lanes import PlainWindow, enumerated_frontier, random_lanes


def costs(result):
    return {count: point.cost for count, point in result.frontier.items()}


def simulated(problem, links):
    """For problems with ties or whole trucks, whose cost depends on which of equal plans a day takes."""
    return simulate(problem, links).cost


@pytest.mark.parametrize("seed", range(3))
def test_the_certified_frontier_matches_a_plain_enumeration(seed):
    problem = generate.lanes(2, 1, 2, 1 + seed % 2, 6, seed)
    assert costs(LinkBranchAndBound().solve(problem)) == pytest.approx(enumerated_frontier(problem), rel=1e-5)


@pytest.mark.slow
def test_the_search_misses_no_topology_that_simulates_cheaper():
    awkward = [p for p in map(random_lanes, range(60)) if len(p.candidates) <= 9 and p.backlog_cost.all()]
    for k, problem in enumerate([*(generate.lanes(2, 1, 3, 1, 15, seed) for seed in range(4)), *awkward]):
        result = LinkBranchAndBound(heuristic_start=k % 2 == 0).solve(problem)
        assert costs(result) == pytest.approx(enumerated_frontier(problem, simulated), rel=1e-7, abs=0)
        assert (result.status, result.bound) == ("optimal", pytest.approx(result.objective, rel=1e-7))


def test_it_is_exact_with_whole_trucks_too():
    problem = generate.lanes(2, 1, 1, 1, 3, whole_trucks=True).changed(horizon=2, truck_capacity=3)
    assert costs(LinkBranchAndBound().solve(problem)) == pytest.approx(
        enumerated_frontier(problem, simulated)
    )


def test_deleting_a_link_can_lower_the_cost_so_the_published_bound_proves_nothing():
    missed = 0
    for seed in range(12):
        problem = generate.lanes(2, 1, 3, 1, 15, seed)
        exact, published = (
            LinkBranchAndBound(bound=bound, heuristic_start=False).solve(problem)
            for bound in ("certified", "rolling")
        )
        assert (published.status, published.bound) == ("feasible", None)
        assert all(
            point.cost >= exact.frontier[n].cost * (1 - 1e-8) for n, point in published.frontier.items()
        )
        missed += simulate(problem, exact.frontier[10].links).cost < simulate(problem).cost * (1 - 1e-4)
    assert missed > 0


def test_the_foresight_bound_is_one_window_over_all_days():
    for seed in range(30):
        problem = random_lanes(seed, horizon=99)
        with Run(problem) as run:
            bound, _ = Operator(problem, run, bound_only=True).first_window(
                np.ones(len(problem.candidates), bool)
            )
        window = PlainWindow(problem, simulate(problem), 0)
        assert bound == pytest.approx(window.optimum(), rel=1e-6, abs=1e-6 * window.money)


def test_a_stopped_search_has_a_true_bound_and_is_not_optimal():
    problem = generate.lanes(2, 1, 3, 1, 15)
    best = enumerated_frontier(problem, simulated)
    for steps in (3, 20, 90):
        calls = iter(range(10**6))
        solver = LinkBranchAndBound(heuristic_start=False)
        result = solver.solve(problem, callback=lambda _, calls=calls, steps=steps: next(calls) >= steps)
        assert result.status == "interrupted"
        assert result.bound <= best[result.design.links.sum()] * (1 + 1e-9)


def test_a_large_network_needs_a_time_limit():
    with pytest.raises(TooLargeError, match=r"at most 24 links.*link-search"):
        LinkBranchAndBound().solve(generate.lanes())
