from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from netdesign import FlowModel, InputError, Tariff, evaluate, generate
from netdesign.models.transport.zones import Zones
from netdesign.operations.transport.flow_costs import fit_lines
from tests.transport import simple

P1 = generate.location_transport(orders="DS1")


def test_lines_fit_the_charges_apportioned_by_miles_and_load():
    found = evaluate(simple(), [0, 0, 0], demand=[240, 50, 102])
    lines = fit_lines([found], Zones.of(simple(), np.arange(3)))
    assert lines["full_truck"] == pytest.approx((0, 0.02, 1, 300 / 392))
    unit_costs = [245 * 100 / 9500, 245 * 110 / 9500, 40 / 2]
    slope, intercept = np.polyfit([100, 110, 200], unit_costs, 1)
    explained = np.corrcoef([100, 110, 200], unit_costs)[0, 1] ** 2
    assert lines["rest"] == pytest.approx((intercept, slope, explained, 92 / 392))


@pytest.mark.parametrize("settings", [{}, {"regression": "status-quo"}, {"status_quo": P1.simple_design()}])
def test_the_design_is_the_best_under_the_fitted_lines(settings):
    result = FlowModel(scenarios=3, **settings).solve(P1, gap=0)
    lines = [result.stats["lines"][name] for name in (["all"] if settings else ["full_truck", "rest"])]
    rate = sum(line["share"] * (line["intercept"] + line["slope"] * P1.depot_miles) for line in lines)
    earns = np.where(P1.allowed, (23 - P1.unit_value[:, None] - rate) * 240 * P1.orders.daily_mean, -np.inf)
    sets = [np.array(opened) for opened in product([False, True], repeat=4)][1:]
    best = max(earns[opened].max(axis=0).sum() - P1.fixed_cost[opened].sum() for opened in sets)
    ours = earns[result.design.assignment, np.arange(86)].sum() - P1.fixed_cost[result.design.open].sum()
    assert (ours, result.stats["flow_objective"]) == pytest.approx((best, best))
    assert (result.status, result.bound) == ("feasible", None)
    assert result.objective == evaluate(P1, result, demand=P1.sample(3)).objective


def test_where_costs_are_linear_the_lines_are_the_tariff():
    problem = replace(P1, tariff=Tariff(1e9, 1e9, 1e9, 0, 0, ltl_base=0.2, ltl_per_mile=0.004))
    line = FlowModel(scenarios=1).solve(problem).stats["lines"]["rest"]
    assert list(line.values()) == pytest.approx([0.2, 0.004, 1, 1])


def test_the_generators_tariff_gives_lines_near_the_papers():
    lines = FlowModel().solve(generate.location_transport("P2", orders="DS1")).stats["lines"]
    for name, intercept, slope in (("full_truck", 0.04, 0.0036), ("rest", 0.13, 0.006)):
        assert lines[name]["intercept"] == pytest.approx(intercept, abs=0.04)
        assert lines[name]["slope"] == pytest.approx(slope, rel=0.2)


def test_the_points_of_a_zone_share_a_depot():
    result = FlowModel(scenarios=1, zones="postal", prefix=2).solve(P1)
    served = {
        (code[:2], depot) for code, depot in zip(P1.postal_codes, result.design.assignment, strict=True)
    }
    assert len(served) == len(dict(served)) == result.stats["zones"]
    assert FlowModel(scenarios=1, zones=20).solve(P1).stats["zones"] == 20
    with pytest.raises(InputError, match="postal codes"):
        FlowModel(zones="postal").solve(simple())
