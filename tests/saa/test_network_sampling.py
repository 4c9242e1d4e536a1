"""Sample average approximation of supply networks, against solving all their scenarios."""

import numpy as np
import pytest

from netdesign import InputError
from netdesign.models.supply_network.scenarios import in_scenarios
from netdesign.saa.supply_network.sampling import NetworkSampling
from tests.supply_networks import design, network, solved, table

LIMITS = {"time_limit": None, "gap": 1e-7, "threads": 1}
SMALL = {"replications": 2, "scenarios": 5, "evaluation_scenarios": 20}


def varying(levels, **changes):
    rows = [
        (i, k, p, mean * level)
        for p, level in enumerate(levels)
        for i, k, mean in (("a", "bolts", 10), ("a", "nuts", 5), ("b", "bolts", 20))
    ]
    return network(demand=table("customer product scenario mean", *rows), **changes)


@pytest.mark.parametrize("single_sourcing", [False, True])
def test_it_finds_the_sites_of_the_whole_problem(single_sourcing):
    problem = varying(np.linspace(0.5, 1.5, 6), single_sourcing=single_sourcing, supply__fixed_cost=4)
    exact, result = solved(problem), solved(problem, "saa", **SMALL)
    assert problem.evaluate(result.design).objective == pytest.approx(exact.objective)
    assert result.estimate.objective.low < exact.objective < result.estimate.objective.high
    assert (result.bound, result.estimate.gap.high) == (None, pytest.approx(0, abs=1e-6))


def test_a_scenario_that_samples_miss_must_still_fit():
    sizes = table("site size fixed_cost capacity", ("east", "small", 0, 40), ("east", "large", 50, 200))
    problem = varying([1, 3], probability={0: 1, 1: 0}, site_sizes=sizes, sites__forced_closed=[0, 0, 1])
    result = solved(problem, "saa", **SMALL)
    assert result.design.tables()["open_sites"]["size"] == ["", "large"]
    assert result.objective == pytest.approx(solved(problem).objective)
    assert any("later samples had to fit '1' too" in note for note in result.notes)


def test_a_sample_pays_for_the_lines_of_the_first_stage_and_can_use_no_others():
    handling = table("site product fixed_cost", ("east", "nuts", 8), ("west", "nuts", 1))
    problem = network(handling=handling, sites__capacity=[None, 15, None])
    sample = in_scenarios(
        problem, [0, 0, 0], mean=[[[10, 5], [20, 0]], [[10, 0], [20, 0]], [[0, 18], [0, 0]]]
    )
    outcome = NetworkSampling(problem, None).outcome(design(problem), sample, LIMITS)
    assert outcome.values == pytest.approx([428, 408, np.inf])
    assert outcome.excess == pytest.approx([np.nan, np.nan, 3], nan_ok=True)


def test_a_free_site_that_the_design_did_not_need_stays_at_hand():
    sites = table("id fixed_cost", ("plant", 0), ("east", 100), ("west", 120), ("spare", 0))
    links = table("origin destination", ("plant", "east"), ("plant", "west"), ("spare", "west"))
    problem = network(sites=sites, supply={"site": ["plant", "spare"], "capacity": 30}, transfers=links)
    sample = in_scenarios(problem, [0], mean=[[[10, 5], [40, 0]]])
    assert "spare" not in design(problem).open_sites
    assert NetworkSampling(problem, None).outcome(design(problem), sample, LIMITS).sound


def test_a_sampler_gives_the_demand_of_each_period():
    rows = [("a", 1, 10), ("a", 2, 30)]
    problem = network(demand=table("customer period mean", *rows), discount_rate=1)

    def doubled(count, rng):
        return np.broadcast_to(np.reshape([20, 60], (2, 1, 1)), (count, 2, 1, 1))

    result = solved(problem, "saa", sampler=doubled, **SMALL)
    assert result.objective == pytest.approx(solved(problem.changed(demand_scale=2)).objective)
    with pytest.raises(InputError, match="the sampler, asked for 20 scenarios: mean has shape"):
        solved(problem, "saa", sampler=lambda count, rng: np.ones((count, 7)), **SMALL)


def test_coverage_that_fails_out_of_sample_is_measured():
    problem = network(coverage=0.4, coverage_distance=10)
    sample = in_scenarios(problem, [0], mean=[[[5, 5], [30, 0]]])
    assert NetworkSampling(problem, None).outcome(design(problem), sample, LIMITS).covered == pytest.approx(
        0.25
    )


def test_a_limit_on_the_mean_distance_is_refused():
    with pytest.raises(InputError, match="saa does not handle mean distance"):
        solved(network(max_mean_distance=30), "saa")
