import signal

import pytest

import netdesign
from netdesign import (
    InputError,
    LinkAdding,
    LinkBranchAndBound,
    LinkDropping,
    LinkSearch,
    generate,
    simulate,
)
from tests.lanes import random_lanes

SOLVERS = [LinkSearch(), LinkDropping(), LinkDropping(one_at_a_time=True), LinkAdding(rounds=2)]
every_solver = pytest.mark.parametrize("solver", [*SOLVERS, LinkBranchAndBound()], ids=lambda s: s.name)
SMALL, MEDIUM = generate.lanes(2, 1, 3, 2, 12), generate.lanes(3, 2, 12, 3, 30, seed=2)


@pytest.mark.parametrize("solver", SOLVERS, ids=lambda s: s.name)
@pytest.mark.slow
def test_every_point_is_admissible_and_costs_what_a_fresh_simulation_says(solver):
    for problem in [MEDIUM, *(p for p in map(random_lanes, range(30)) if p.backlog_cost.all())]:
        result, full = solver.solve(problem), simulate(problem).cost
        for count, point in result.frontier.items():
            assert (point.links.sum(), point.cost) == (
                count,
                pytest.approx(simulate(problem, point.links).cost, 1e-7),
            )
        within = [count for count, point in result.frontier.items() if point.cost <= 1.01 * full * (1 + 1e-9)]
        assert (result.design.links == result.frontier[min(within)].links).all()
        assert (result.status, result.bound) == ("feasible", None)
        assert result.objective == netdesign.evaluate(problem, result).objective


def test_dropping_takes_the_least_used_link_each_time():
    frontier = LinkDropping(one_at_a_time=True).solve(MEDIUM).frontier
    assert list(frontier) == list(range(min(frontier), len(MEDIUM.candidates) + 1))
    for count in list(frontier)[1:]:
        links = frontier[count].links
        usage, spare = simulate(MEDIUM, links).usage, links & (links.sum(0) > 1) & (links.sum(1) > 1)[:, None]
        assert usage[links & ~frontier[count - 1].links] == pytest.approx([usage[spare].min()], abs=1e-9)


def test_adding_improves_with_rounds():
    one, four = (LinkAdding(rounds=rounds).solve(MEDIUM) for rounds in (1, 4))
    assert min(one.frontier) == MEDIUM.candidates.fewest
    assert four.design.links.sum() < one.design.links.sum()


@pytest.mark.parametrize("series", [1, 3])
def test_the_default_is_never_worse_than_dropping(series):
    saved = 0
    for seed in range(4):
        problem = generate.lanes(3, 2, 8, 2, 25, seed)
        ours, theirs = netdesign.solve(problem, series=series), LinkDropping(series=series).solve(problem)
        assert all(ours.frontier[n].cost <= point.cost * (1 + 1e-9) for n, point in theirs.frontier.items())
        assert ours.design.links.sum() <= theirs.design.links.sum()
        saved += theirs.design.links.sum() - ours.design.links.sum()
    assert saved > 0


def test_the_factor_chooses_the_design():
    tight, loose = (LinkDropping(factor=factor).solve(MEDIUM) for factor in (1, 3))
    assert loose.design.links.sum() < tight.design.links.sum()
    with pytest.raises(InputError, match="at least 1"):
        LinkDropping(factor=0.01)


@every_solver
def test_no_time_at_all_gives_the_full_network_or_the_start(solver):
    assert (solver.solve(SMALL, 0).status, solver.solve(SMALL, 0).objective) == (
        "time_limit",
        simulate(SMALL).cost,
    )
    best = LinkBranchAndBound().solve(SMALL)
    assert solver.solve(SMALL, 0, start=best).design == best.design


@every_solver
def test_ctrl_c_returns_the_frontier_so_far(solver):
    calls = iter(range(10**6))
    result = solver.solve(SMALL, callback=lambda _: next(calls) == 2 and signal.raise_signal(signal.SIGINT))
    assert (result.status, len(result.frontier)) == ("interrupted", 2)


@pytest.mark.parametrize(("products", "series"), [(3, 1), (1, 2)])
def test_threads_change_nothing(products, series):
    problem, solver = generate.lanes(3, 2, 15, products, 90), LinkSearch(moves=60, series=series)
    results = [solver.solve(problem, threads=threads) for threads in (1, 3)]
    assert results[0].stats == results[1].stats
    one, three = (result.to_json() for result in results)
    assert one[one.index('"frontier"') :] == three[three.index('"frontier"') :]


@pytest.mark.slow
def test_whole_trucks_are_searched_at_their_own_cost_and_unsolved_days_are_noted():
    problem = generate.lanes(2, 1, 2, 1, 3, whole_trucks=True).changed(horizon=2, truck_capacity=4)
    result = netdesign.solve(problem, seed=4)
    assert (result.backend, result.objective) == ("highs", simulate(problem, result.design).cost)
    assert result.objective > simulate(problem.changed(whole_trucks=False), result.design).cost
    assert "days were not solved" in netdesign.solve(problem, time_limit=0).summary()
