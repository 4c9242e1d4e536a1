"""An exported file, solved by HiGHS alone, has the optimum that an independent model gives."""

import math
import pickle

import numpy as np
import pytest

import netdesign
from netdesign import InputError, Result, RiskPoolingProblem, SupplyNetworkProblem, export, generate
from tests import exported, transport
from tests.proofs import risk_pooling, supply_network

ENDINGS = "mps", "lp"
SEEDS = 60


def linear_problems(family, salt):
    for seed in range(SEEDS):
        given = family.whole_numbers(np.random.default_rng([seed, salt]))
        units = (10, 3, 100) if seed % 3 else (1, 1, 1)
        yield seed, given, family.in_units(given, *units), units[2 if family is risk_pooling else 1]


@pytest.mark.parametrize("family", [risk_pooling, supply_network])
def test_a_compact_model_has_the_optimum_of_a_plain_mip(tmp_path, family):
    found = []
    for seed, given, problem, money in linear_problems(family, 26):
        try:
            export(problem, path := tmp_path / f"{seed}.{ENDINGS[seed % 2]}")
        except InputError as error:
            assert "is concave" in str(error) and (given["throughput_cost"] or given["variance_cost"])  # noqa: PT017, PT018
            continue
        found.append(exported.optimum(path))
        assert found[-1] == pytest.approx(family.plain_optimum(given) / money, rel=1e-6, abs=1e-7), seed
    assert SEEDS / 4 < np.isfinite(found).sum() < len(found)


@pytest.mark.parametrize("seed", range(4))
def test_location_transportation_is_exported_as_a_profit_on_its_sample(tmp_path, seed):
    problem, demand = transport.awkward(seed, points=4)
    export(problem, path := tmp_path / f"m1.{ENDINGS[seed % 2]}", demand=demand)
    assert exported.optimum(path) == pytest.approx(transport.best_profit(problem, demand))
    assert f"route({problem.depot_ids[0]}," in path.read_text()


def test_risk_pooling_keeps_its_ids_and_units(tmp_path):
    ids = {"site_ids": ["Leeds", "St Ives"], "customer_ids": ["a", "b"]}
    problem = RiskPoolingProblem([70, 90], [[1, 3], [2, 1]], [3000, 5000], capacity=6000, **ids)
    export(problem, path := tmp_path / "model.lp")
    row = "capacity(St_Ives): - 6000 open(St_Ives) + 3000 assign(St_Ives,a) + 5000 assign(St_Ives,b) <= 0"
    assert row in path.read_text()
    assert {name for name, value in exported.solution(path).items() if value > 0.5} == {
        "open(Leeds)",
        "open(St_Ives)",
        "assign(Leeds,a)",
        "assign(St_Ives,b)",
    }


def test_a_supply_networks_flows_are_quantities(tmp_path):
    problem = SupplyNetworkProblem(
        sites={"id": ["P", "W"], "fixed_cost": [0, 50], "capacity": [math.inf, 900]},
        supply={"site": ["P"], "unit_cost": [2]},
        demand={"customer": ["a", "b"], "mean": [300, 700], "unserved_cost": [20, 10]},
        transfers={"origin": ["P"], "destination": ["W"], "unit_cost": [1]},
        lanes={"site": ["W", "W"], "customer": ["a", "b"], "unit_cost": [3, 4]},
    )
    export(problem, path := tmp_path / "model.lp")
    flows = {"supply(P)": 900, "transfer(P,W)": 900, "deliver(W,a)": 300, "deliver(W,b)": 600}
    rest = {"open(P)": 1, "open(W)": 1, "unserved(a)": 0, "unserved(b)": 100}
    assert exported.solution(path) == pytest.approx(flows | rest)
    assert "demand(b): + unserved(b) + deliver(W,b) = 700" in path.read_text()
    assert "balance(W): - deliver(W,a) - deliver(W,b) + transfer(P,W) = 0" in path.read_text()


def test_the_relaxation_has_no_whole_variables(tmp_path):
    triangle = RiskPoolingProblem([2, 2, 2], np.where(np.eye(3), np.inf, 0), [1, 1, 1])
    for relaxed, expected in ((None, 4), (True, 3)):
        export(triangle, path := tmp_path / "model.mps", relaxed=relaxed)
        assert exported.optimum(path) == pytest.approx(expected)


def test_a_final_master_has_the_lps_value(tmp_path):
    solved = 0
    for seed in range(SEEDS // 2):
        given = risk_pooling.whole_numbers(np.random.default_rng([seed, 27]))
        problem = risk_pooling.in_units(given, 10, 3, 100)
        settings = {"dual_warm_start": False, "split_columns": seed % 3 > 0, "backend": "highs"}
        result = netdesign.solve(problem, "column-generation", gap=0, threads=1, **settings)
        if result.relaxation is not None and result.relaxation.converged:
            export(result, path := tmp_path / f"{seed}.{ENDINGS[seed % 2]}")
            assert exported.optimum(path) == pytest.approx(result.relaxation.value, rel=1e-6, abs=1e-7), seed
            solved += 1
    assert solved > SEEDS / 8


def test_the_papers_master_survives_pickling_but_not_json(tmp_path):
    result = netdesign.solve(generate.risk_pooling(8, scenarios=2), "paper", gap=0, backend="highs")
    export(pickle.loads(pickle.dumps(result)), path := tmp_path / "master.lp")
    assert exported.optimum(path) == pytest.approx(result.relaxation.value)
    export(result, path, relaxed=False)
    assert exported.optimum(path) == pytest.approx(result.objective)
    with pytest.raises(InputError, match="JSON leaves it out"):
        export(Result.from_json(result.to_json()), path)


@pytest.mark.parametrize(
    ("source", "options", "reason"),
    [
        (lambda: generate.risk_pooling(5), {}, "throughput_cost is concave"),
        (generate.two_echelon, {}, "square root"),
        (generate.lanes, {}, "rolling horizon"),
        (lambda: netdesign.solve(generate.risk_pooling(5), "lagrangian"), {}, "solved no master"),
        (lambda: RiskPoolingProblem([1], [[1]], [1]), {"seed": 1}, "takes no seed"),
        (lambda: RiskPoolingProblem([1], [[1]], [1]), {"relaxed": "yes"}, "relaxed"),
        (lambda: RiskPoolingProblem([1], [[1]], [1], forced_closed=True), {}, "no variables: no site can"),
        (lambda: "problem", {}, "expected a problem"),
    ],
)
def test_where_there_is_no_model_the_reason_is_given(tmp_path, source, options, reason):
    with pytest.raises(InputError, match=reason):
        export(source(), tmp_path / "model.mps", **options)
    assert not list(tmp_path.iterdir())


def test_the_command_replaces_only_its_own_files(tmp_path, cli):
    netdesign.write(RiskPoolingProblem([5, 7], [[1, 9], [9, 1]], [1, 1]), tmp_path / "problem")
    command = f"export {tmp_path / 'problem'} {(path := tmp_path / 'model.mps')}"
    assert (cli(command)[0], exported.optimum(path)) == (0, 14)
    assert (cli(f"{command} --set max_open=1")[0], exported.optimum(path)) == (0, 15)
    path.write_text("mine")
    assert (cli(command)[0], path.read_text()) == (2, "mine")
    assert (cli(f"{command} --force")[0], exported.optimum(path)) == (0, 14)
