"""The value of perfect information and of the stochastic solution, and regret."""

import json
import math

import numpy as np
import pytest

import netdesign
from bench.instances import square
from netdesign import CVaR, InputError, RiskPoolingProblem, generate, scenarios

# Each site is near one customer, and the third is fair to both. Only one customer orders.
THREE = RiskPoolingProblem([5, 5, 5], [[0, 10], [10, 0], [4, 4]], [[1, 0], [0, 1]], probability=[0.75, 0.25])


@pytest.mark.parametrize(
    ("risk", "objective", "perfect", "stochastic", "regrets"),
    [
        (None, 7.5, 2.5, 0, [0, 10]),
        (CVaR(0.75, 1), 9, 4, 6, [4, 4]),
        (CVaR(0.5, 0.5), 8.75, 3.75, 0, [0, 10]),
    ],
)
def test_figures_that_can_be_worked_out_by_hand(risk, objective, perfect, stochastic, regrets):
    found = netdesign.foresight(THREE.changed(risk=risk), gap=0)
    assert found.result.objective == pytest.approx(objective)
    assert found.perfect_information == pytest.approx((perfect,) * 3, abs=1e-6)
    assert found.stochastic_solution == pytest.approx((stochastic,) * 3, abs=1e-6)
    assert (found.regrets["regret"], found.regrets["own_sites"]) == (pytest.approx(regrets), ["0", "1"])


def test_rough_solves_give_limits_that_hold_the_exact_figures():
    problem = square(20, 6, room=8, spread=0.6, risk=CVaR(0.5, 0.5)).changed(
        throughput_cost=None, variance_cost=None
    )
    exact, rough = (netdesign.foresight(problem.changed(unserved_cost=1), gap=gap) for gap in (1e-4, 0.2))
    wide, narrow = rough.perfect_information, exact.perfect_information
    assert max(wide.low, narrow.low) <= min(wide.high, narrow.high)
    assert wide.high - wide.low > narrow.high - narrow.low
    proven = np.subtract(rough.regrets["cost"], rough.regrets["regret_high"])
    assert (proven <= np.multiply(exact.regrets["own_optimum"], 1 + 1e-9)).all()


def test_a_design_for_mean_demand_that_cannot_serve_a_scenario_has_no_finite_cost():
    found = netdesign.foresight(RiskPoolingProblem([1, 9], 1, [[1], [9]], capacity=[6, 9]))
    assert found.stochastic_solution.low == math.inf
    assert "cannot serve every scenario" in found.summary()


def test_a_supply_network_agrees_with_solving_each_case_on_its_own():
    base = generate.supply_network(2, 5, 8, 2)
    found = netdesign.foresight(scenarios.growth(base, [0.3, 1]).changed(risk=CVaR(0.5, 0.5)))
    small, large = (netdesign.solve(base.changed(demand_scale=scale)).objective for scale in (0.3, 1))
    assert found.regrets["own_optimum"] == pytest.approx([small, large], rel=2e-4)
    expected = found.result.objective - 0.25 * small - 0.75 * large
    assert found.perfect_information.value == pytest.approx(expected, abs=2e-4 * large)


def test_under_coverage_it_says_that_the_figures_can_be_negative():
    problem = RiskPoolingProblem([0, 0], [[1], [9]], [[1], [1]], covers=[[False], [True]], coverage=0.5)
    found = netdesign.foresight(problem)
    assert found.perfect_information.value == pytest.approx(-4)
    assert "negative" in found.notes[0]


def test_a_problem_with_no_design_has_no_figures_and_other_families_are_refused():
    found = netdesign.foresight(THREE.changed(capacity=0.5))
    assert (found.perfect_information, found.regrets["regret"]) == (None, [])
    assert "infeasible" in found.summary()
    with pytest.raises(InputError, match="not TwoEchelonProblem"):
        netdesign.foresight(generate.two_echelon())


def test_the_command_writes_the_regrets_and_replaces_only_its_own(cli, tmp_path):
    netdesign.write(THREE, tmp_path / "in")
    command = f"foresight {tmp_path}/in --set risk_level=0.75 --json --out {tmp_path}/out"
    for _ in range(2):
        status, out, _ = cli(command)
        assert (status, json.loads(out)["perfect_information"]["value"]) == (0, pytest.approx(4))
    (tmp_path / "out/regrets.csv").write_text("mine\n")
    assert (cli(command)[0], (tmp_path / "out/regrets.csv").read_text()) == (2, "mine\n")
