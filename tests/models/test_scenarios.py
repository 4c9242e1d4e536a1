"""Scenarios from growth, lost sites and an order history."""

import numpy as np
import pandas
import pytest

import netdesign
from netdesign import InputError, RiskPoolingProblem, generate, scenarios

PLAIN = RiskPoolingProblem([5, 6], [[1, 3], [4, 1]], [10, 20], [4, 8], site_ids="AB", customer_ids="ab")
NETWORK = generate.supply_network(2, 3, 4, 2)


def test_growth_scales_a_region_s_means_and_variances():
    grown = scenarios.growth(PLAIN, {"flat": 1, "boom": 2}, [0.75, 0.25], ["b"])
    assert (grown.scenario_ids, grown.probability.tolist()) == (("flat", "boom"), [0.75, 0.25])
    assert (grown.mean.tolist(), grown.variance.tolist()) == ([[10, 20], [10, 40]], [[4, 8], [4, 32]])


def test_cases_are_crossed_with_the_scenarios_that_there_are():
    made = scenarios.site_losses(scenarios.growth(PLAIN, [1, 1.5], [0.8, 0.2]), 0.1, ["B"])
    assert made.scenario_ids[1:3] == ("demand +0%, without B", "demand +50%, no loss")
    assert made.probability == pytest.approx([0.72, 0.08, 0.18, 0.02])
    assert np.isinf(made.unit_cost).all(axis=2).tolist() == [[False, False], [False, True]] * 2


def test_the_loss_of_each_site_costs_what_doing_without_it_does():
    result = netdesign.solve(scenarios.site_losses(PLAIN))
    assert result.details["scenario_costs"]["cost"] == pytest.approx([11 + 30, 11 + 60, 11 + 70])


def test_a_supply_network_grows_as_its_demand_scale_would_have_it():
    grown, alone = scenarios.growth(NETWORK, [0.5]), NETWORK.changed(demand_scale=0.5)
    assert netdesign.solve(grown).objective == pytest.approx(netdesign.solve(alone).objective, rel=1e-4)
    assert scenarios.growth(NETWORK, [0.5, 1]).changed(max_open=3).scenario_ids == (
        "demand -50%",
        "demand +0%",
    )


ORDERS = {"customer": list("aabab"), "period": [1, 2, 2, 3, 4], "quantity": [9, 2, 6, 4, 1]}


@pytest.mark.parametrize("form", [dict, pandas.DataFrame])
def test_a_stretch_of_a_history_has_its_own_mean_and_variance(form):
    made = scenarios.from_history(PLAIN, form(ORDERS), length=3)
    assert (made.scenario_ids, made.mean[0].tolist()) == (("2 to 4",), pytest.approx([2, 7 / 3]))
    assert made.variance[0] == pytest.approx([4, np.var([6, 0, 1], ddof=1)])


def test_periods_are_drawn_each_once_and_repeat_with_the_seed():
    drawn = [scenarios.from_history(PLAIN, ORDERS, count=3, seed=seed).scenario_ids for seed in range(8)]
    assert all(len(set(each)) == 3 for each in drawn)
    assert len(set(drawn)) > 1
    assert scenarios.from_history(PLAIN, ORDERS, count=3, seed=5).scenario_ids == drawn[5]


def test_a_supply_network_s_history_goes_by_product():
    orders = {
        "customer": NETWORK.customer_ids[:2],
        "product": NETWORK.product_ids,
        "period": "xy",
        "quantity": [3, 5],
    }
    mean = scenarios.from_history(NETWORK, orders).arrays.demand.mean[0]
    assert (mean.sum(), mean[0, 0, 0], mean[1, 1, 1]) == (8, 3, 5)


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda: scenarios.growth(PLAIN, []), "one or more"),
        (lambda: scenarios.growth(PLAIN, [1, 1]), "each once"),
        (lambda: scenarios.growth(PLAIN, [1, -2]), r"factors\[1\]"),
        (lambda: scenarios.growth(PLAIN, [1, 2], [0.5, 0.6]), "sums to 1.1"),
        (lambda: scenarios.growth(PLAIN, [1, 2], customers=["z"]), "'z'"),
        (lambda: scenarios.growth(generate.two_echelon(), [1]), "not TwoEchelonProblem"),
        (lambda: scenarios.site_losses(PLAIN, 0.6), "0.5 at most"),
        (lambda: scenarios.site_losses(PLAIN.changed(shared_assignment=True)), "shared_assignment"),
        (lambda: scenarios.site_losses(NETWORK), "only in risk pooling"),
        (lambda: scenarios.from_history(PLAIN, ORDERS | {"customer": "aabaz"}), "row 5"),
        (lambda: scenarios.from_history(PLAIN, {"customer": "a"}), "column 'period'"),
        (lambda: scenarios.from_history(PLAIN, ORDERS, count=5), "4 stretches of 1, and not 5"),
        (lambda: scenarios.from_history(PLAIN, ORDERS, length=5), "0 stretches"),
        (lambda: scenarios.from_history(scenarios.growth(PLAIN, [1, 2]), ORDERS), "one scenario"),
    ],
)
def test_bad_input_is_named(make, complaint):
    with pytest.raises(InputError, match=complaint):
        make()
