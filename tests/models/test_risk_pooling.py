import math
import pickle

import numpy as np
import pytest

from netdesign import (
    InputError,
    PiecewiseLinear,
    Power,
    RiskPoolingDesign,
    RiskPoolingProblem,
    Sqrt,
    evaluate,
    generate,
    solve,
)

GIVEN = {
    "fixed_cost": [10, 20],
    "unit_cost": [[1, 2, np.inf], [3, 1, 1]],
    "mean": [[4, 5, 9], [16, 0, 1]],
    "variance": [[1, 3, 16], [9, 0, 4]],
    "probability": [0.25, 0.75],
    "throughput_cost": Sqrt([1, 2]),
    "variance_cost": Sqrt(3),
    "site_ids": ["A", "B"],
    "customer_ids": ["A", "B", "C"],
}
DESIGN = RiskPoolingDesign([True, True], [[0, 0, 1], [0, 1, 1]])


def problem(**changes):
    return RiskPoolingProblem(**GIVEN | changes)


def test_costs_match_a_worked_example():
    assert evaluate(problem(), DESIGN).costs == {
        "fixed": 30,
        "transport": 0.25 * (4 + 10 + 9) + 0.75 * (16 + 1),
        "working_inventory": 0.25 * (3 + 2 * 3) + 0.75 * (4 + 2 * 1),
        "safety_stock": 0.25 * 3 * (2 + 4) + 0.75 * 3 * (3 + 2),
    }


def test_a_site_that_serves_no_one_pays_only_its_fixed_cost():
    charged = problem(throughput_cost=PiecewiseLinear([0, 1], [7, 7]))
    assert evaluate(charged, RiskPoolingDesign([1, 1], [1, 1, 1])).costs["working_inventory"] == 7


def test_a_design_is_matched_by_its_ids():
    ids = {"site_ids": ["B", "A"], "customer_ids": ["C", "B", "A"]}
    turned = RiskPoolingDesign([1, 1], [[0, 1, 1], [0, 0, 1]], **ids)
    assert evaluate(problem(), turned) == evaluate(problem(), DESIGN)


@pytest.mark.parametrize(
    ("changes", "design", "message"),
    [
        ({}, RiskPoolingDesign([0, 1], [0, 1, 1]), "customer 'A' in scenario '0' .* 'A', which is closed"),
        ({}, RiskPoolingDesign([1, 0], [0, 0, 0]), "customer 'C' .* forbidden lane"),
        ({}, RiskPoolingDesign([1, 1], [0, 0]), "2 customers, but the problem has 3"),
        ({"self_service": True}, DESIGN, "customer 'B' in scenario '0' .* self_service"),
        ({"shared_assignment": True}, DESIGN, "customer 'B' in scenario '1' .* shared_assignment"),
        ({"forced_closed": ["A"]}, DESIGN, "site 'A' is forced closed"),
        ({"forced_open": [0]}, RiskPoolingDesign([0, 1], [1, 1, 1]), "site 'A' is forced open"),
    ],
)
def test_a_design_that_breaks_a_rule_is_refused(changes, design, message):
    with pytest.raises(InputError, match=message):
        evaluate(problem(**changes), design)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"mean": [[4, 5, 9], [16, np.nan, 1]]}, r"mean\[1, 1\] is nan"),
        ({"variance": -1}, "variance is -1; it must be at least 0"),
        ({"fixed_cost": [1, np.inf]}, r"fixed_cost\[1\] is inf; it must be finite"),
        ({"fixed_cost": ["a", "b"]}, "fixed_cost must be a number"),
        ({"unit_cost": np.ones((2, 4))}, r"unit_cost has shape \(2, 4\)"),
        ({"probability": [0.5, 0.4]}, "sums to 0.9"),
        ({"variance_cost": Sqrt([1, 2, 3])}, "variance_cost has shape"),
        ({"variance_cost": lambda x: x**1.1}, "variance_cost is not concave"),
        ({"customer_ids": ["A", "B", "A"]}, "'A' more than once"),
        ({"forced_open": ["A"], "forced_closed": [True, False]}, "'A' is forced both"),
        ({"forced_open": ["AA"]}, "did you mean 'A'"),
        ({"site_coordinates": [[95, 0], [0, 0]]}, "latitude 95"),
        ({"self_service": True, "site_ids": None}, "which of the 3 customers"),
    ],
)
def test_bad_data_names_the_place(changes, message):
    with pytest.raises(InputError, match=message):
        problem(**changes)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Power(1, 1.5), "exponent is 1.5"),
        (lambda: Sqrt([1, -1]), r"k\[1\] is -1"),
        (lambda: PiecewiseLinear([0, 1, 2], [0, 1, 3]), "not concave"),
        (lambda: PiecewiseLinear([0, 1, 2], [0, 2, 1]), "not nondecreasing"),
    ],
)
def test_a_cost_function_of_the_wrong_shape_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_a_problem_does_not_change_with_the_callers_arrays():
    mean = np.array(GIVEN["mean"], float)
    built = problem(mean=mean)
    mean[0, 0] = 99
    assert built.mean[0, 0] == 4
    assert not built.mean.flags.writeable


def test_shared_costs_are_stored_once_even_in_a_pickle():
    assert len(pickle.dumps(RiskPoolingProblem(1, np.ones((50, 50)), np.ones((40, 50))))) < 4 * 8 * 50 * 50


def test_the_papers_parameters_give_its_equation_6():
    named = {"transport_weight": 0.5, "inventory_weight": 2, "holding_cost": 3, "z": 1.5, "lead_time": 4}
    named |= {"order_cost": 7, "shipment_cost": 6, "inbound_cost": 5, "days_per_year": 10}
    built = RiskPoolingProblem.from_parameters([8], [2, 3], [4, 5], distance=[[1, 11]], **named)
    assert solve(built).costs == pytest.approx(
        {
            "fixed": 8,
            "transport": 0.5 * 10 * (2 * 6 + 3 * 16),
            "working_inventory": math.sqrt(2 * 2 * 3 * (7 + 0.5 * 6) * 10 * 5),
            "safety_stock": 2 * 3 * 1.5 * math.sqrt(4 * 9),
        }
    )
    assert built.defaults == {}


def test_distances_are_great_circles_up_to_a_maximum():
    places = {"site_coordinates": [[0, 0]], "customer_coordinates": [[0, 90], [1, 0]]}
    built = RiskPoolingProblem.from_parameters(1, [1, 1], 1, max_distance=500, **places)
    assert built.unit_cost.ravel() == pytest.approx([np.inf, 3959 * math.pi / 180])
    assert built.variance_cost(1) == pytest.approx(1.959964)
    assert "customer '0'" in built.infeasibility()


def test_a_parameter_that_a_given_function_replaces_is_refused():
    with pytest.raises(InputError, match="lead_time has no effect with variance_cost"):
        RiskPoolingProblem.from_parameters(1, 1, 1, distance=1, lead_time=2, variance_cost=Sqrt(1))


def test_the_generator_is_seeded_and_keeps_the_papers_ranges():
    first, again, other = (generate.risk_pooling(30, 4, 0.005, 1, seed) for seed in (1, 1, 2))
    assert first.shape == (4, 30, 30)
    assert (first.unit_cost == again.unit_cost).all()
    assert (first.mean != other.mean).all()
    assert (
        100
        <= min(first.mean.min(), first.variance.min())
        < max(first.mean.max(), first.variance.max())
        <= 1600
    )
