"""The manager's figures, against sums written out lane by lane."""

import json
from dataclasses import replace

import numpy as np
import pytest

import netdesign
from netdesign import InputError, RiskPoolingDesign, RiskPoolingProblem, evaluate, solve, with_bands
from netdesign.models.service import lane_service, round_bands
from netdesign.models.wording import gap_text, percent
from netdesign.report import page
from tests.networks import triangle
from tests.sheets import pooling
from tests.test_layout import ROOT


def random_case(seed):
    """Split and unserved demand, zeros, ties at a band, and distances that vary by scenario."""
    rng = np.random.default_rng(seed)
    P, J, n = rng.integers(1, 4), rng.integers(2, 5), rng.integers(1, 7)
    distance, mean = 10.0 * rng.integers(0, 6, (P, J, n)), rng.integers(0, 4, (P, n)).astype(float)
    mean[:, 0] += 1
    shares = rng.multinomial(2, np.ones(J + 1) / (J + 1), (P, n)).transpose(0, 2, 1)[:, :J] / 2
    shares[:, :, 0] = np.arange(J) == 0
    problem = RiskPoolingProblem.from_parameters(
        rng.uniform(0, 9, J),
        mean,
        0,
        distance=distance,
        probability=rng.dirichlet(np.ones(P)),
        transport_weight=3,
        inventory_weight=0,
        unserved_cost=70,
        single_sourcing=False,
    )
    return problem, RiskPoolingDesign(np.ones(J), shares=shares), distance, shares * mean[:, None]


@pytest.mark.parametrize("seed", range(25))
def test_every_figure_is_the_sum_over_the_lanes(seed):
    problem, design, distance, flow = random_case(seed)
    found, expected = evaluate(problem, design), problem.probability[:, None, None] * flow
    tables, total = found.details(), problem.probability @ problem.mean.sum(axis=1)
    lost = problem.mean.sum(axis=1) - flow.sum(axis=(1, 2))
    costs = problem.fixed_cost.sum() + 3 * (flow * distance).sum(axis=(1, 2)) + 70 * lost
    assert dict(zip(*tables["service"].values(), strict=True)) == pytest.approx(
        {
            "mean_distance": (expected * distance).sum() / expected.sum(),
            "longest_distance": distance[flow > 0].max(),
            "unserved_share": problem.probability @ lost / total,
            "worst_scenario_cost": costs.max(),
        }
    )
    assert tables["scenario_costs"]["cost"] == pytest.approx(costs)
    assert tables["scenario_costs"]["unserved_demand"] == pytest.approx(lost)
    assert problem.probability @ costs == pytest.approx(found.objective)
    assert found.distance_bands([0, 20, 50])["share"] == pytest.approx(
        [expected[distance <= band].sum() / total for band in (0, 20, 50)]
    )
    loads, by_site = tables["site_loads"], expected.sum(axis=(0, 2))
    assert loads["share"] == pytest.approx(by_site / total)
    assert loads["highest_load"] == pytest.approx(flow.sum(axis=2).max(axis=0))
    travelled = (expected * distance).sum(axis=(0, 2))
    assert loads["mean_distance"] == pytest.approx(
        [far / load if load else None for far, load in zip(travelled, by_site, strict=True)]
    )


def test_distances_are_the_roads_in_their_unit_and_never_the_costs():
    miles = solve(pooling(forced_open=["Indy"], max_open=1)).service["mean_distance"]
    far = solve(
        pooling(forced_open=["Indy"], max_open=1, distance_unit="km", circuity=1.2, transport_weight=7)
    )
    assert far.service["mean_distance"] == pytest.approx(miles * 1.2 * 1.609, rel=1e-3)
    assert " km on average" in far.summary()
    assert list(solve(triangle()).service) == ["worst_scenario_cost"]


def test_depots_get_their_figures_from_their_flows():
    tables = lane_service(["a", "b", "idle"], ["b", "a", "b"], [10, 40, 900], [3, 1, 0], "miles")
    assert tables["service"]["value"] == [17.5, 40]
    assert tables["distance_bands"]["share"] == [0, 0, 0.75, 0.75, 1]
    assert tables["site_loads"]["mean_distance"] == [40, 10, None]


def test_released_tables_keep_their_columns():
    tables = solve(pooling()).tables()
    assert list(tables["open_sites"]) == ["site", "fixed_cost", "customers", "demand"]
    assert list(tables["flows"]) == ["site", "customer", "probability", "demand", "transport_cost"]


def test_a_result_of_the_first_release_has_a_report_and_no_invented_figure():
    for path in (ROOT / "tests/front/format_1").rglob("result*.json"):
        result = netdesign.read_result(path)
        assert result.service == {}
        assert "How sure is it?" in page(result, {})
    assert path


def test_bands_are_round_at_any_scale_or_the_users_own(cli, tmp_path):
    assert round_bands(870) == [50, 100, 250, 500, 1000]
    assert round_bands(0.003) == [0.0001, 0.00025, 0.0005, 0.001, 0.0025]
    assert 333 in solve(pooling(coverage_distance=333)).details["distance_bands"]["within"]
    netdesign.write(problem := pooling(), tmp_path / "p")
    bands = with_bands(problem, solve(problem), [9000, 1]).details["distance_bands"]
    assert (bands["within"], bands["share"][1]) == ([1, 9000], 1)
    saved = json.loads(cli(f"solve {tmp_path}/p --bands 9000,1 --json --out {tmp_path}/o")[1])
    again = json.loads(cli(f"evaluate {tmp_path}/p {tmp_path}/o --bands 1,9000 --json")[1])
    assert saved["details"]["distance_bands"] == again["distance_bands"] == bands
    assert cli(f"solve {tmp_path}/p --bands far")[:2] == (2, "")
    with pytest.raises(InputError, match="need coordinates"):
        with_bands(triangle(), solve(triangle()), [5])


def test_rounding_claims_no_more_than_is_so():
    assert [gap_text(gap) for gap in (0, 1e-4, 1.01e-4)] == ["0.01%", "0.01%", "0.02%"]
    assert [percent(share) for share in (0, 1e-5, 0.9999, 1)] == [
        "0.0%",
        "under 0.1%",
        "over 99.9%",
        "100.0%",
    ]


def test_the_report_says_when_its_costs_are_not_money():
    result = solve(pooling())
    assert "not money" in page(result, {})
    assert "not money" not in page(solve(pooling(transport_weight=2)), {})
    assert "not money" not in page(replace(result, costs=result.costs | {"transport": 5.0}), {})
