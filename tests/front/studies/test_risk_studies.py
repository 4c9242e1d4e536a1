"""A risk in tables, results, sweeps, what-if questions, comparisons and reports."""

import pytest

import netdesign
from netdesign import CVaR, InputError, RiskPoolingProblem, generate, scenarios
from netdesign.comparison.fingerprint import fingerprint

# Hull alone is cheaper on average, and Leeds beside it caps the cost of losing Hull.
POOLING = RiskPoolingProblem(
    [10, 30],
    [[[1], [2]], [[float("inf")], [2]]],
    10,
    probability=[0.9, 0.1],
    unserved_cost=20,
    site_ids=["Hull", "Leeds"],
    scenario_ids=["calm", "flood"],
    risk=CVaR(0.9, 0.5),
)
NETWORK = scenarios.growth(generate.supply_network(2, 4, 6, 2), [0.5, 1]).changed(risk=CVaR(0.5, 0.25))
CUSTOMERS = {
    "id": ["a", "b"],
    "lat": [40, 41],
    "lon": [-80, -90],
    "demand": [5, 8],
    "Region": ["East", "West"],
}


@pytest.mark.parametrize("problem", [POOLING, NETWORK])
def test_a_risk_is_written_and_read_with_the_problem_and_the_result(problem, tmp_path, cli):
    netdesign.write(problem, tmp_path / "in")
    again, result = netdesign.read(tmp_path / "in"), netdesign.solve(problem)
    assert again.risk == problem.risk
    assert netdesign.evaluate(again, result).costs == pytest.approx(result.costs)
    for changes in ("", "--set risk_weight=1"):
        assert cli(f"solve {tmp_path}/in {changes} --out {tmp_path}/out")[0] == 0
    assert netdesign.read_result(tmp_path / "out").risk["weight"] == 1
    assert "cost in the worst " in (tmp_path / "out/report.html").read_text()
    netdesign.write_result(plain := problem.changed(risk=None), netdesign.solve(plain), tmp_path / "out")
    assert not (tmp_path / "out/risk.csv").exists()


def test_a_sweep_over_the_weight_tells_what_protection_costs_and_buys(cli, tmp_path):
    netdesign.write(POOLING, tmp_path / "in")
    for _ in range(2):
        status, out, _ = cli(f"sweep {tmp_path}/in --vary risk_weight=0,1 --out {tmp_path}/out")
        assert (status, "CVaR" in out) == (0, True)
    page = (tmp_path / "out/report.html").read_text()
    assert (
        "11 (28.2%) more on average than the least protected, and 160 (76.2%) less in the worst 10%" in page
    )
    assert "It adds Leeds; it drops Hull." in page
    assert "mean_cost,value_at_risk,cvar" in (tmp_path / "out/sweep_curve.csv").read_text()


def test_what_if_and_today_s_network_go_by_the_risk():
    assert netdesign.what_if_lost(POOLING, "Leeds").extra_cost == pytest.approx((39 + 210) / 2 - 50)
    today = netdesign.solve(POOLING.changed(risk=None))
    assert netdesign.against(POOLING, netdesign.solve(POOLING), today).comparison["today"][
        "risk"
    ] == pytest.approx(85.5)


def test_a_comparison_tells_risks_apart():
    risks = [None, CVaR(0.9, 0.5), CVaR(0.9, 1), CVaR(0.8, 1)]
    assert len({fingerprint(POOLING.changed(risk=risk)) for risk in risks}) == len(risks)


def read(**named):
    return netdesign.read(customers=CUSTOMERS, fixed_cost=10, cv=0.5, **named)


def test_parameters_make_scenarios_of_a_region_s_growth_and_of_lost_sites():
    problem = read(
        growth="1,150%", growth_probability="0.6,0.4", growth_region="West", site_loss=0.1, risk_level=0.8
    )
    assert problem.mean[::3].tolist() == [[5, 8], [5, 12]]
    assert problem.probability == pytest.approx([0.48, 0.06, 0.06, 0.32, 0.04, 0.04])
    assert (problem.risk, problem.defaults["risk_weight"]) == (CVaR(0.8, 1), 1)
    assert not any("Region" in note for note in problem.notes)


def test_a_supply_network_s_folder_takes_growth(tmp_path):
    netdesign.write(base := generate.supply_network(2, 3, 4, 2), tmp_path)
    grown = netdesign.read(tmp_path, growth=[1, 2], growth_region=base.customer_ids[0], risk_weight=0.5)
    ratios = grown.arrays.demand.mean[0, 1].sum(axis=1) / grown.arrays.demand.mean[0, 0].sum(axis=1)
    assert (ratios.tolist(), grown.risk) == ([2, 1, 1, 1], CVaR(0.9, 0.5))


def test_the_periods_of_an_order_history_become_scenarios():
    orders = {"customer": list("abab"), "day": ["2030-01-05", "2030-01-20", "2030-03-02", "2030-04-01"]}
    places = {name: CUSTOMERS[name] for name in ("id", "lat", "lon")}
    given = {
        "customers": places,
        "orders": orders | {"amount": [4, 6, 8, 2]},
        "fixed_cost": 10,
        "period": "month",
    }
    problem = netdesign.read(**given, history_scenarios="all")
    assert problem.mean.tolist() == [[4, 6], [0, 0], [8, 0], [0, 2]]
    assert problem.mean.mean(axis=0) == pytest.approx(netdesign.read(**given).mean[0])
    assert netdesign.read(**given, history_scenarios=2, scenario_length=2).mean.tolist() == [[2, 3], [4, 1]]


@pytest.mark.parametrize(
    ("named", "complaint"),
    [
        ({"risk_level": 90}, "risk_level is 90"),
        ({"growth_region": "West"}, "no effect, as growth is not set"),
        ({"growth": "1,2", "growth_region": "Wset"}, "West"),
        ({"growth": "1,much"}, "factors"),
        ({"site_loss": "often"}, "chance of a site's loss"),
        ({"history_scenarios": "all"}, "no order history"),
    ],
)
def test_a_bad_parameter_is_named(named, complaint):
    with pytest.raises(InputError, match=complaint):
        read(**named)


def test_a_risk_with_one_scenario_is_warned_of():
    assert "risk changes nothing" in read(risk_weight=0.5).annotations.warnings[0]
