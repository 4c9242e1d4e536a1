import numpy as np
import pytest

from netdesign.heuristics.two_echelon.customers import improve_customers
from tests.echelons import tied_sets


def test_it_reports_the_true_cost_and_is_exact_for_one_customer():
    alone = 0
    for seed in range(60):
        (problem, net, sets), rng = tied_sets(seed), np.random.default_rng(seed)
        for opened, least in sets:
            where = (net.usable(opened) * rng.uniform(1, 2, net.cost.shape)).argmax(axis=0)
            plan = improve_customers(net, opened, where, np.zeros(1, bool))
            assert plan.cost == pytest.approx(problem.evaluate(plan.design(problem)).objective)
            assert plan.cost >= least * (1 - 1e-9)
            if net.customers == 1:
                alone += 1
                assert plan.cost == pytest.approx(least, rel=1e-5)
    assert alone > 50
