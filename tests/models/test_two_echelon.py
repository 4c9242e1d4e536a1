from dataclasses import replace

import numpy as np
import pytest

from netdesign import (
    Freight,
    InputError,
    TooLargeError,
    TwoEchelonDesign,
    TwoEchelonProblem,
    evaluate,
    generate,
    solve,
)
from tests.echelons import awkward, penalty, product_cost

Z = 0.8413447460685429
"""The service level at which z is 1."""


def worked(**changes):
    """A source, a central and a regional centre; one product; a customer for each of the three."""
    named = {
        "source": [0],
        "mean": [[2, 10, 30]],
        "variance": [[1, 16, 9]],
        "lines": [[1, 2, 3]],
        "fixed_cost": [999, 100, 40],
        "delivery_cost": [[7, 90, 90], [50, 11, 50], [30, 30, 13]],
        "delivery_time": [[3, 3, 3], [1, 1, 1], [0.5, 0.5, 0.5]],
        "transfer_cost": [[0, 0.1, 0.5], [0, 0, 0.2], [0, 0, 0]],
        "transfer_time": [[0, 3, 8], [0, 0, 0], [0, 0, 0]],
        "handling_cost": [4, 2, 1],
        "replenishment_lines": [0, 0.5, 1],
        "holding_cost": 3,
        "service_level": Z,
        "reorder_interval": [0, 2, 1],
        "min_order": [60, 50, 0],
        "lead_time_target": 0.75,
        "lead_time_penalty": 8,
        "weeks": 10,
        "location_ids": ["plant", "hub", "spoke"],
    }
    return TwoEchelonProblem(1, 1, **named | changes)


DESIGN = TwoEchelonDesign([0, 1, 1], [[0, 1, 2]], [[0, 0, 1]])


def test_a_network_worked_by_hand():
    found = evaluate(worked(), DESIGN)
    assert found.costs == pytest.approx(
        {
            "fixed": 100 + 40,
            "delivery": 7 + 11 + 13,
            "transfer": 10 * (40 * 0.1 + 30 * 0.2),
            "handling": 10 * (1 * 4 + 2 * 2 + 3 * 1) + 10 * (0.5 * 4 + 1 * 2),
            "cycle_stock": 3 * (2 * 40 + 50) / 2,
            "safety_stock": 3 * (5 * 2 + 3 * 1),
            "penalty": 8 * (2.25 + 0.25),
        }
    )
    tables = found.details()
    assert tables["flows"] == {
        "product": ["0", "0"],
        "from": ["plant", "hub"],
        "to": ["hub", "spoke"],
        "weekly_flow": [40, 30],
    }
    assert tables["suppliers"]["supplier"] == ["plant", "hub", "spoke"]
    assert (tables["stocks"]["cycle_stock"], tables["stocks"]["safety_stock"]) == (
        [40, 25],
        pytest.approx([10, 3]),
    )
    direct = evaluate(worked(), replace(DESIGN, via_central=False))
    assert (direct.cycle_stock.tolist(), direct.safety_stock[0]) == ([[0, 30, 30]], pytest.approx([0, 8, 9]))


def test_a_customers_penalty_is_on_its_mean_time_weighted_by_demand():
    problem = worked(mean=[[1, 0, 0], [3, 0, 0]], penalty_per="customer", lead_time_target=[1, 0, np.inf])
    found = evaluate(problem, TwoEchelonDesign([0, 0, 1], [[0, -1, -1], [2, -1, -1]]))
    assert found.costs["penalty"] == 8 * ((3 + 3 * 0.5) / 4 - 1)


@pytest.mark.parametrize("seed", range(40))
def test_the_evaluator_matches_the_formula_in_plain_python(seed):
    problem = awkward(seed)
    for found in solve(problem, gap=0.1).alternatives:
        design, central = found.design, int((found.open & problem.is_central).argmax())
        suppliers = [
            {i: int(row[i]) for i in np.flatnonzero(problem.mean[k])} for k, row in enumerate(design.supplier)
        ]
        products = (
            product_cost(problem, k, central, s, set(np.flatnonzero(design.via_central[k])))
            for k, s in enumerate(suppliers)
        )
        assert found.objective == pytest.approx(
            problem.fixed_cost[found.open].sum() + sum(products) + penalty(problem, suppliers)
        )


def test_a_design_is_matched_by_ids():
    theirs = TwoEchelonDesign([1, 1, 1], [[2, 1, 0]], [[1, 0, 0]], location_ids=["spoke", "hub", "plant"])
    assert worked().adopt(theirs) == worked().adopt(DESIGN)


@pytest.mark.parametrize(
    ("changes", "design", "message"),
    [
        ({}, {"open": [0, 1, 0]}, "product '0' at customer '2' is supplied by 'spoke', which is closed"),
        ({}, {"supplier": [[0, -1, 2]]}, "customer '1' has no supplier"),
        ({}, {"open": [0, 0, 1], "supplier": [[0, 2, 2]]}, "through the central centre, but none is open"),
        ({"max_regional": 0}, {}, "opens 1 regional centres, against max_regional = 0"),
        ({"forced_closed": ["spoke"]}, {}, "'spoke' is forced closed"),
        ({"central_only": [0]}, {}, "must come from the central centre"),
        ({"transfer_cost": [[0, 0, 0], [0, 0, np.inf], [0, 0, 0]]}, {}, "from 'hub', over a forbidden lane"),
        ({"delivery_time": [[np.inf], [0], [0]]}, {}, "'plant', over a forbidden lane"),
    ],
)
def test_a_design_that_breaks_a_rule_is_refused(changes, design, message):
    with pytest.raises(InputError, match=message):
        evaluate(worked(**changes), replace(DESIGN, **design))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"source": [1], "product_ids": ["nuts"]}, "product 'nuts' has no source"),
        ({"source": [np.nan]}, "product '0' has no source"),
        (
            {"delivery_cost": [1, np.inf, 1], "customer_ids": "abc"},
            "nothing can reach product '0' at customer 'b'",
        ),
        (
            {"delivery_cost": [[np.inf], [1], [1]], "transfer_cost": np.inf},
            r"nothing can reach .* \(nor 2 more\)",
        ),
        ({"central_only": True, "forced_closed": [1]}, "must come from a central centre"),
        ({"variance": [[1, -1, 1]]}, r"variance\[0, 1\] is -1"),
        ({"service_level": 1}, r"service_level\[0\] is 1"),
        ({"min_order": [1, 2]}, "min_order has shape"),
        ({"penalty_per": "order"}, "unknown penalty_per"),
        ({"min_regional": 2, "max_regional": 1}, "max_regional is 1"),
        ({"forced_open": ["spoke"], "forced_closed": [2]}, "'spoke' is forced both"),
    ],
)
def test_bad_data_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        worked(**changes)


def test_limits_that_no_design_meets_are_explained_and_those_that_only_a_clever_one_meets_are_met():
    reach = np.array([[0] * 6, [1, 1, 1, 0, 0, 0], [0, 0, 0, 1, 1, 1], [0, 1, 1, 1, 1, 0]])
    problem = TwoEchelonProblem(1, 0, 0, 1, 1, 1, 1, np.where(reach, 1, np.inf), max_regional=2)
    assert solve(problem).design.open_centres == ["1", "2"]
    result = solve(replace(problem, max_regional=1))
    assert result.status == "infeasible"
    assert "max_regional = 1 is too few" in result.summary()


def test_a_problem_too_large_for_memory_is_refused_at_once():
    with pytest.raises(TooLargeError, match="merge products"):
        TwoEchelonProblem(1, 0, np.zeros(10**5), np.ones(10**6), 1, 1, np.ones(10**3), 1)


def test_lanes_follow_from_coordinates_weights_and_the_freight_formula():
    named = {
        "location_coordinates": [[0, 0], [3, 4]],
        "customer_coordinates": [[3, 10]],
        "distance_unit": "plane",
    }
    named |= {"weight": [2], "transfer_load": 100, "speed": 2, "dispatch_time": [1, 0], "weeks": 10}
    problem = TwoEchelonProblem.from_coordinates(1, 0, [0], 16, 0, 2, 0, **named)
    assert problem.delivery_cost[0, 1, 0] == 10 * 2 * (6 * (2 * 8) ** 0.5 + 1)
    assert problem.transfer_cost[0, 0, 1] == pytest.approx((5 * 10 + 1) * 2 / 100)
    assert (problem.delivery_time[1, 0], problem.transfer_time[0, 1]) == (3, 3.5)
    for freight in (Freight(rate=1, exponent=1, base=0), np.multiply):
        assert (
            TwoEchelonProblem.from_coordinates(
                1, 0, [0], 16, 0, 2, 0, freight=freight, **named
            ).delivery_cost[0, 1, 0]
            == 10 * 6 * 32
        )


@pytest.mark.parametrize(
    ("size", "counts"), [("M", (10, 20, 100, 5, 5, 1000)), ("R", (239, 44, 389, 18, 6, 16_257))]
)
def test_instances_have_the_thesiss_counts(size, counts):
    problem = generate.two_echelon(size)
    assert (*problem.shape, problem.n_sources, problem.n_central, np.count_nonzero(problem.mean)) == counts
    assert set(problem.service_level) == {0.98, 0.95, 0.9}
    assert problem.mean.any(axis=0).all()


def test_calibrated_m_has_the_mean_demands_that_the_thesis_states_on_the_same_map():
    problems = [generate.two_echelon("M", seed, calibrated=True) for seed in range(20)]
    by_quadrant = np.mean([p.mean.reshape(10, 25, 4) for p in problems], axis=(0, 2))
    stated = np.vstack([np.outer(range(1, 6), factors) for factors in ([4, 2, 2, 1], [2, 1, 4, 2])])
    assert by_quadrant == pytest.approx(stated, rel=0.12)
    assert np.sqrt(problems[0].variance) == pytest.approx(3 * problems[0].mean)
    assert (problems[0].coordinates == generate.two_echelon("M").coordinates).all()
    with pytest.raises(InputError, match="calibrated is for the size 'M'"):
        generate.two_echelon("R", calibrated=True)
