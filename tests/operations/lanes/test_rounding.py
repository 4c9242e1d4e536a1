import pickle
import warnings

import numpy as np
import pytest

import netdesign
from netdesign import InputError, Simulator, UnsolvedDayWarning, generate, simulate
from netdesign.operations.lanes import truck_search
from tests.lanes import PlainWindow, random_lanes
from tests.operations.lanes.test_simulation import assert_conserved

ROUNDED = {"whole_trucks": True, "day_method": "rounding"}
SMALL = generate.lanes(2, 1, 4, 3, 8, load=0.1, **ROUNDED)


def test_a_worked_example():
    # Linear costs split the 2 truckloads as 1.2 and 0.8, which takes three trucks. Two full ones cost less.
    costs = [[0, 1, 1], [0, 0, 0], [0, 0, 0]]
    run = simulate(netdesign.LaneProblem([[[2]]], [[[1.2, 0.8]]], costs, [], 1, **ROUNDED))
    assert run.costs == pytest.approx({"transport": 2, "holding": 0, "backlog": 0.08}, abs=1e-6)
    assert (run.gaps, run.unsolved_days) == (pytest.approx([0.08 / 2.08], abs=1e-6), [0])


@pytest.mark.parametrize("small", [truck_search.SMALL, 0], ids=["whole window", "today alone"])
def test_goods_are_conserved_and_no_day_is_worse_than_its_gap_says(small, monkeypatch):
    monkeypatch.setattr(truck_search, "SMALL", small)
    for seed in range(80):
        problem = random_lanes(seed, **ROUNDED)
        run = simulate(problem)
        assert_conserved(problem, run)
        assert (run.shipments.sum(axis=1) <= problem.truck_capacity * (run.trucks + 1e-6)).all()
        window = PlainWindow(problem, run, 0)
        assert (1 - run.gaps[0]) * window.optimum(as_shipped=True) <= window.optimum() * (
            1 + 1e-6
        ) + 1e-6 * window.money


@pytest.mark.slow
def test_a_day_is_near_its_optimum_by_scip():
    pytest.importorskip("pyscipopt")
    excess = []
    for seed in range(12):
        problem = generate.lanes(2, 1, 4, 3, 1, seed, load=0.1, **ROUNDED)
        run = simulate(problem)
        excess.append(run.cost / PlainWindow(problem, run, 0).optimum_with_trucks(problem) - 1)
    assert min(excess) > -1e-4
    assert max(excess) < 0.005


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_todays_trucks_suit_the_best_window_by_scip(seed):
    pytest.importorskip("pyscipopt")
    problem = generate.lanes(2, 1, 2, 1, 3, seed, load=0.1, **ROUNDED)
    window = PlainWindow(problem, simulate(problem), 0)
    assert window.optimum_with_trucks(problem, as_shipped=True) <= 1.005 * window.optimum_with_trucks(problem)


def test_the_problems_size_and_not_the_topologys_says_how_far_ahead_trucks_are_whole():
    problem = generate.lanes(3, 2, 15, 1, 6, load=0.1, **ROUNDED)
    few = netdesign.solve(problem.changed(whole_trucks=False, day_method="mip"), "link-dropping").design.links
    assert few.sum() * problem.horizon <= truck_search.SMALL < len(problem.candidates) * problem.horizon
    # Forbidding the others makes it a small problem, whose later days have whole trucks and so narrower gaps.
    alone = problem.changed(link_cost=np.where(few, problem.link_cost, np.inf))
    assert simulate(alone).gaps[0] < simulate(problem, few).gaps[0]


def test_stepping_units_and_pickling_change_nothing():
    cost, simulator = simulate(pickle.loads(pickle.dumps(SMALL))).cost, Simulator(SMALL)
    assert sum(simulator.step().cost for _ in SMALL.supply) == pytest.approx(cost)
    grams_and_cents = SMALL.changed(
        supply=SMALL.supply * 1e6,
        demand=SMALL.demand * 1e6,
        truck_capacity=1e6,
        link_cost=SMALL.link_cost * 100,
        holding_cost=SMALL.holding_cost * 1e-4,
        backlog_cost=SMALL.backlog_cost * 1e-10,
    )
    assert simulate(grams_and_cents).cost == pytest.approx(100 * cost)


@pytest.mark.parametrize("solver", ["link-search", "link-dropping", "link-adding", "link-branch-and-bound"])
def test_every_solver_takes_it_and_says_that_the_days_are_not_proven(solver):
    problem = generate.lanes(2, 1, 2, 2, 5, load=0.1, **ROUNDED)
    with warnings.catch_warnings(action="error", category=UnsolvedDayWarning):
        result = netdesign.solve(problem, solver)
    assert result.objective == netdesign.evaluate(problem, result).objective
    assert "not proven, as their trucks come from rounding" in result.summary()


def test_the_method_survives_a_folder_and_can_be_set(tmp_path):
    netdesign.write(SMALL, tmp_path / "rounded")
    netdesign.write(SMALL.changed(day_method="mip"), tmp_path / "plain")
    assert netdesign.read(tmp_path / "rounded").day_method == "rounding"
    assert netdesign.read(tmp_path / "plain").day_method == "mip"
    assert netdesign.read(tmp_path / "plain", day_method="rounding").day_method == "rounding"
    with pytest.raises(InputError, match=r"day_method.*rounding"):
        SMALL.changed(day_method="round")
