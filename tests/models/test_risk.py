"""CVaR, and what an evaluation says under it."""

import pickle

import numpy as np
import pytest
from scipy.optimize import linprog

import netdesign
from netdesign import CVaR, InputError, RiskPoolingDesign, RiskPoolingProblem

COSTS, CHANCES = np.array([30.0, 10.0, 99.0, 30.0, 50.0]), np.array([0.2, 0.5, 0.0, 0.2, 0.1])


@pytest.mark.parametrize(
    ("level", "edge", "tail"),
    [(0, 10, 22), (0.5, 10, 34), (0.6, 30, 35), (0.8, 30, 40), (0.9, 30, 50), (0.95, 50, 50), (1, 50, 50)],
)
def test_the_figures_with_a_tie_on_the_edge_and_a_scenario_that_cannot_happen(level, edge, tail):
    figures = CVaR(level).figures(COSTS, CHANCES)
    assert figures == pytest.approx({"mean_cost": 22, "value_at_risk": edge, "cvar": tail})
    assert CVaR(level, 0.25).of(COSTS, CHANCES) == pytest.approx(0.75 * 22 + 0.25 * tail)


@pytest.mark.parametrize("seed", range(20))
def test_cvar_is_the_largest_mean_over_the_allowed_weights(seed):
    rng = np.random.default_rng(seed)
    costs, level = rng.integers(-3, 4, 7).astype(float), rng.uniform(0, 0.99)
    chances = rng.integers(3, size=7) + (np.arange(7) == 0)
    chances = chances / chances.sum()
    bounds = [(0, chance / (1 - level)) for chance in chances]
    assert CVaR(level).of(costs, chances) == pytest.approx(
        -linprog(-costs, A_eq=[[1] * 7], b_eq=[1], bounds=bounds).fun
    )


@pytest.mark.parametrize("name", ["level", "weight"])
@pytest.mark.parametrize("value", [-0.1, 90, float("nan"), "0.9", None, True])
def test_a_level_or_weight_outside_0_to_1_is_refused(name, value):
    with pytest.raises(InputError, match=f"risk_{name} is .* between 0 and 1"):
        CVaR(**{name: value})


def one_site(**named):
    return RiskPoolingProblem(7, 1, COSTS[:, None], probability=CHANCES, **named)


def test_the_parts_sum_to_the_objective_and_the_figures_have_the_fixed_costs():
    found = netdesign.evaluate(one_site(risk=CVaR(0.8, 0.5)), RiskPoolingDesign([True], [0]))
    assert (found.costs["fixed"], found.costs["transport"]) == pytest.approx((7, 22))
    assert (found.costs["risk"], found.objective) == pytest.approx((9, 38))
    assert found.measures() == pytest.approx({"mean_cost": 29, "value_at_risk": 37, "cvar": 47})
    assert found.details()["scenario_costs"]["tail_share"] == pytest.approx([0.5, 0, 0, 0, 0.5])


def test_a_problem_with_no_risk_has_no_such_part_or_table():
    result = netdesign.solve(one_site())
    assert "risk" not in result.costs
    assert (result.risk, "risk" in result.tables()) == ({}, False)


def test_level_and_weight_can_be_changed_one_at_a_time():
    problem = one_site(risk=CVaR(0.8, 0.5))
    assert problem.changed(risk_weight=1).risk == CVaR(0.8, 1)
    assert pickle.loads(pickle.dumps(problem.changed(max_open=1))).risk == problem.risk
    assert problem.changed(risk=None).risk is None
    with pytest.raises(InputError, match="say the same"):
        problem.changed(risk=CVaR(), risk_level=0.5)
    with pytest.raises(InputError, match="such as CVaR"):
        one_site(risk=0.9)
