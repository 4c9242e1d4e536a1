import numpy as np
import pytest

from netdesign import InputError, RiskPoolingDesign, RiskPoolingProblem, Sqrt
from netdesign.engines.run import Run
from netdesign.heuristics.risk_pooling.paper.local_search import LocalSearch
from netdesign.heuristics.risk_pooling.paper.moves import NONE, WorkingDesign, exchange, recount
from netdesign.heuristics.risk_pooling.paper.network import Network
from netdesign.models.protocols import FREE
from tests.networks import optimum, random_network, tangled

FEASIBLE = [problem for problem in map(random_network, range(60)) if problem.infeasibility() is None]


def test_no_single_customer_can_move_to_advantage_afterwards():
    for problem in FEASIBLE:
        with Run(problem) as run:
            run.offer(problem.simple_design())
            LocalSearch(Network(problem), run).polish_incumbent()
        for p, j, i in np.ndindex(problem.shape):
            assignment = run.design.assignment.copy()
            assignment[p, i] = j
            try:
                cost = problem.evaluate(RiskPoolingDesign(run.design.open, assignment)).objective
            except InputError:
                continue
            assert cost >= run.objective * (1 - 1e-9)


def test_a_site_move_is_kept_only_if_it_saves_and_otherwise_undone():
    for problem in FEASIBLE:
        network, design = Network(problem), problem.simple_design()
        plan = WorkingDesign.of(network.arrays, design.open, design.assignment)
        for j in np.flatnonzero(network.arrays.state == FREE).tolist():
            before, old = recount(network.arrays, plan), RiskPoolingDesign(plan.open, plan.assignment)
            assert before == pytest.approx(problem.evaluate(old).objective, rel=1e-12, abs=0)
            add, drop = (NONE, j) if plan.open[j] else (j, NONE)
            kept = exchange(network.arrays, plan, add, drop, NONE, 1e-7 * before)
            new = RiskPoolingDesign(plan.open, plan.assignment)
            assert problem.evaluate(new).objective < before if kept else new == old


def test_rounding_gives_a_shared_customer_to_the_pool_where_it_adds_least():
    problem = RiskPoolingProblem([0, 0], [[0, 9, 1], [9, 0, 1]], [1, 100, 4], throughput_cost=Sqrt(1))
    with Run(problem) as run:
        run.offer(RiskPoolingDesign([1, 1], [1, 0, 0]))
        search = LocalSearch(Network(problem), run, enabled=False)
        search.round(np.zeros(2, bool), rows=np.array([0, 1, 2, 2]), sites=np.array([0, 1, 0, 1]))
    assert run.design.assignment.tolist() == [[0, 1, 1]]


def test_perturbing_leaves_a_local_optimum_and_never_loses_the_best_design():
    gains = 0
    for seed in range(8):
        with Run(problem := tangled(40, 1, seed), seed=seed) as run:
            run.offer(problem.simple_design())
            (search := LocalSearch(Network(problem), run)).polish_incumbent()
            costs = [run.objective]
            for _ in range(40):
                search.perturb()
                costs.append(run.objective)
        assert costs == sorted(costs, reverse=True)
        assert costs[-1] == problem.evaluate(run.design).objective
        gains += costs[-1] < costs[0]
    assert gains >= 2


def test_perturbing_keeps_every_rule_and_comes_near_small_optima():
    for problem in FEASIBLE[:25]:
        with Run(problem) as run:
            run.offer(problem.simple_design())
            first, off, on = (
                run.objective,
                *(LocalSearch(Network(problem), run, each) for each in (False, True)),
            )
            off.perturb()
            assert run.objective == first
            on.polish_incumbent()
            for _ in range(30):
                on.perturb()
        assert optimum(problem) * (1 - 1e-9) <= run.objective <= 1.1 * optimum(problem)
