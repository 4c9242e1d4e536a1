import pickle

import numpy as np
import pytest

import netdesign
from netdesign import InputError, LaneProblem, Simulator, UnsolvedDayWarning, generate, simulate
from netdesign.engines.run import Run
from netdesign.operations.lanes import products
from netdesign.operations.lanes.operator import Operator
from tests.lanes import PlainWindow, random_lanes


def assert_conserved(problem, run):
    (S, W, _), flows = problem.counts, run.flows
    assert min(flows.min(), run.inventory.min(initial=0)) >= 0
    close = {"rtol": 0, "atol": 1e-9}
    np.testing.assert_allclose(flows[:, :, :S].sum(axis=3), problem.supply, **close)
    owed = (problem.demand - flows[..., S + W :].sum(axis=2)).cumsum(axis=0)
    np.testing.assert_allclose(run.backlog, problem.initial_backlog + owed, **close)
    for w, delay in enumerate(problem.delay):
        arrived = np.pad(flows[..., S + w].sum(axis=2), ((delay, 0), (0, 0)))[: len(flows)]
        stock = problem.initial_inventory[:, w] + (arrived - flows[:, :, S + w].sum(axis=2)).cumsum(axis=0)
        np.testing.assert_allclose(run.inventory[..., w], stock, **close)
    parts = {
        "transport": (run.trucks @ problem.link_cost[tuple(run.pairs.T)]).sum(),
        "holding": (run.inventory @ problem.holding_cost).sum(),
        "backlog": (run.backlog**2 * problem.backlog_cost).sum(),
    }
    assert run.costs == pytest.approx(parts, rel=1e-9, abs=0)


def test_a_worked_example():
    # With a horizon of one day, 4 units are split so that 2β·b equals each link's extra cost.
    costs = [[0, 1, 3], [0, 0, 0], [0, 0, 0]]
    run = simulate(LaneProblem([[[4]]], [[[2, 2]]], costs, [], 1, horizon=1))
    assert run.flows[0, 0, 0] == pytest.approx([0, 2.5, 1.5])
    assert run.costs == pytest.approx({"transport": 7, "holding": 0, "backlog": 0.5})


@pytest.mark.parametrize("method", ["network", "piqp"])
def test_each_day_is_optimal_for_a_plain_formulation_and_conserves_goods(method):
    for seed in range(120):
        problem = random_lanes(seed)
        run = simulate(problem, method=method)
        assert_conserved(problem, run)
        assert method == "piqp" or not run.piqp_solves or not problem.backlog_cost.all()
        for t in range(len(problem.supply)):
            window = PlainWindow(problem, run, t)
            assert window.optimum(as_shipped=True) == pytest.approx(
                window.optimum(), rel=1e-6, abs=1e-6 * window.money
            )


@pytest.mark.parametrize("paper", ["journal", "working"])
def test_a_long_run_agrees_with_piqp(paper):
    problem = generate.lanes(4, 3, 20, 2, 40, seed=1, paper=paper)
    ours, general = simulate(problem), simulate(problem, method="piqp")
    assert (ours.piqp_solves, general.piqp_solves) == (0, 80)
    assert ours.costs == pytest.approx(general.costs, rel=1e-5)


def test_piqp_takes_over_a_day_that_the_network_method_gives_up(monkeypatch):
    problem, roll = generate.lanes(2, 1, 4, 2, 9), products.roll
    expected = simulate(problem).cost
    monkeypatch.setattr(products, "roll", lambda *a: roll(*a[:-1], min(a[-1], 4)) if a[-2] <= 4 else roll(*a))
    run = simulate(problem)
    assert (run.piqp_solves, run.cost) == (2, pytest.approx(expected))


@pytest.mark.slow
def test_whole_truck_days_are_optimal_for_scip(backend, some):
    pytest.importorskip("pyscipopt")
    for seed in some(range(4)):
        problem = generate.lanes(2, 1, 2, 2, 3, seed, whole_trucks=True)
        problem = problem.changed(horizon=2, truck_capacity=4, day_gap=1e-5, day_nodes=10**5)
        run = simulate(problem, backend=backend)
        assert_conserved(problem, run)
        assert (run.shipments.sum(axis=1) <= 4 * run.trucks + 1e-5).all()
        assert (run.trucks == run.trucks.round()).all()
        for t in range(3):
            window = PlainWindow(problem, run, t)
            best = window.optimum_with_trucks(problem)
            assert window.optimum_with_trucks(problem, as_shipped=True) == pytest.approx(best, rel=1e-4)


@pytest.mark.slow
def test_whole_trucks_conserve_goods_on_awkward_problems():
    for seed in range(25):
        problem = random_lanes(seed, whole_trucks=True, day_gap=0.03)
        assert_conserved(problem, simulate(problem))


def test_a_day_that_misses_its_tolerance_is_reported():
    problem = generate.lanes(2, 1, 3, 2, 4, whole_trucks=True)
    with pytest.warns(UnsolvedDayWarning, match="4 of 4 days were not solved to day_gap 0.0001"):
        run = simulate(problem, time_limit=0)
    assert run.unsolved_days == [0, 1, 2, 3]
    assert_conserved(problem, run)


def test_stepping_gives_the_same_days():
    for seed in range(40):
        problem = random_lanes(seed)
        if not problem.backlog_cost.all():
            continue
        whole, simulator = simulate(problem), Simulator(problem)
        days = [simulator.step() for _ in problem.supply]
        np.testing.assert_allclose(np.concatenate([day.flows for day in days]), whole.flows, atol=1e-7)
        assert simulator.cost == pytest.approx(whole.cost)
        with pytest.raises(InputError, match="days are done"):
            simulator.step()


def test_an_operator_can_bring_the_latest_figures():
    simulator = Simulator(generate.lanes(1, 0, 1, 1, 1))
    simulator.step()
    table = simulator.step(supply=[[[5]], [[0]]], demand=[[[7]], [[1]]]).table()
    assert table == {"day": ["day 1"], "product": ["0"], "from": ["S1"], "to": ["C1"], "amount": [5]}
    assert simulator.backlog.item() == pytest.approx(2)


def test_usage_weights_products_by_their_backlog_cost():
    problem = generate.lanes(2, 1, 3, 3, 8)
    run, weights = simulate(problem), problem.backlog_cost[:, 0] / problem.backlog_cost.max()
    assert run.usage == pytest.approx(np.einsum("tkij,k->ij", run.flows, weights) / 8)


def test_threads_and_units_change_nothing():
    problem = generate.lanes(3, 2, 20, 4, 80).changed(holding_cost=0.5)
    one, two = simulate(problem, threads=1), simulate(problem, threads=3)
    assert (one.shipments == pickle.loads(pickle.dumps(two)).shipments).all()
    grams = problem.changed(
        supply=problem.supply * 1e6,
        demand=problem.demand * 1e6,
        truck_capacity=1e6,
        holding_cost=0.5e-6,
        backlog_cost=problem.backlog_cost * 1e-12,
    )
    assert simulate(grams).cost == pytest.approx(one.cost, rel=1e-7)


def test_evaluate_simulates_a_design():
    problem = generate.lanes(2, 1, 3, 1, 5)
    links = problem.candidates.matrix(problem.candidates.minimal(np.random.default_rng(0)))
    assert netdesign.evaluate(problem, netdesign.LaneDesign(links)).objective == simulate(problem, links).cost


def test_a_wrong_hint_of_the_next_topology_changes_nothing():
    problem = generate.lanes(3, 2, 15, 3, 90)
    full = np.ones(len(problem.candidates), np.bool_)
    with Run(problem, threads=2) as run:
        operator = Operator(problem, run)
        like = operator.operate(full)
        first, hinted, other = (np.arange(len(full)) != link for link in np.argsort(-like.usage)[:3])
        for mask, days in ((hinted, None), (other, None), (hinted, 5)):
            operator.operate(first, like, then=hinted)
            found = operator.operate(mask, like, days=days).evaluation.objective
            assert found == pytest.approx(operator.operate(mask, days=days).evaluation.objective, rel=1e-9)
