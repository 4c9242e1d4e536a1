"""What the seeded cross-checks in tests/proofs do not reach."""

import numpy as np
import pytest

from netdesign import CompactNetwork, EngineError, Solver, SupplyNetworkProblem, TooLargeError, generate
from netdesign.engines.highs import HighsProgram
from netdesign.engines.program import Solution
from netdesign.engines.run import Run
from netdesign.heuristics.supply_network import formulation_program, restricted_search
from netdesign.heuristics.supply_network.formulation import Formulation
from netdesign.heuristics.supply_network.formulation_design import design_of
from netdesign.models import arrays
from netdesign.models.protocols import FREE
from netdesign.operations.supply_network.flows import all_flows
from tests.proofs.plain_network import plain_optimum
from tests.proofs.supply_network import check, in_units, whole_numbers

HIGHS = CompactNetwork(backend="highs")
REGION = generate.supply_network(2, 4, 8, 2, seed=2)


def two_depots(mean=(10, 10), far=5, fixed_cost=30):
    """A plant feeds depots A and B, which may pass goods to each other for nothing. Each is near one town."""
    return SupplyNetworkProblem(
        {"id": ["P", "A", "B"], "fixed_cost": [0, 30, fixed_cost]},
        {"site": ["P"]},
        {"customer": ["a", "b"], "mean": list(mean)},
        {"site": list("AABB"), "customer": list("abab"), "unit_cost": [1, far, far, 1]},
        {"origin": list("PPAB"), "destination": list("ABBA"), "unit_cost": [1, 1, 0, 0]},
    )


def test_gurobi_agrees_with_a_plain_mip(gurobi):
    assert [check(seed, backend="gurobi").fault() for seed in range(200, 230)] == [None] * 30


def test_a_model_that_outgrows_the_licence_goes_to_highs_at_once(small_licence):
    problem = generate.supply_network(2, 12, 180, 1).changed(forced_open=np.ones(14, bool))
    result = CompactNetwork().solve(problem)
    assert (result.status, result.backend, result.stats["engine_solves"]) == ("optimal", "highs", 1)
    with pytest.raises(EngineError, match=r"licence is too small for 2,\d+ variables"):
        CompactNetwork(backend="gurobi").solve(problem)


@pytest.mark.parametrize(("amount", "money"), [(1e4, 1e-9), (1e-8, 100), (1e-8, 1e-9), (1e4, 1e6)])
def test_units_change_neither_the_cost_nor_the_proof(amount, money):
    for seed in range(8):
        given = whole_numbers(np.random.default_rng(seed))
        plain, scaled = (HIGHS.solve(in_units(given, *units), gap=0) for units in ((), (amount, money)))
        assert scaled.status == plain.status
        assert plain.design is None or scaled.bound * money == pytest.approx(plain.objective, 1e-8)


@pytest.mark.parametrize("large", [1e3, 1e6, 1e7])
def test_a_small_customer_beside_a_huge_one_pays_for_the_depot_that_it_uses(large, backend):
    result = CompactNetwork(backend=backend).solve(two_depots((large, 10)), gap=0)
    assert (result.status, result.objective) == ("optimal", pytest.approx(2 * large + 80, abs=1e-3))


def test_presolve_does_not_lose_every_design_where_demands_are_far_apart():
    given = whole_numbers(np.random.default_rng([1989, 8]))
    for row in given["demand"]:
        row["mean"] *= 1e6 if row["customer"] == "C0" else 1
    for row in (
        row for name in ("sites", "supply", "handling", "site_sizes", "transfers") for row in given[name]
    ):
        row["capacity"] = row["capacity"] and row["capacity"] * 1e6
    result = HIGHS.solve(in_units(given), gap=1e-6)
    assert (result.status, result.objective) == ("optimal", pytest.approx(plain_optimum(given, False), 1e-6))


def test_a_huge_cost_that_is_not_screened_drowns_no_other(monkeypatch):
    monkeypatch.setattr(CompactNetwork, "screened", Solver.screened)
    for problem, cost in ((two_depots(far=1e15), 100), (two_depots(fixed_cost=1e30), 110)):
        result = HIGHS.solve(problem, gap=0)
        assert (result.status, result.objective) == ("optimal", cost)


def test_a_huge_cost_that_cannot_be_avoided_counts():
    result = HIGHS.solve(two_depots(fixed_cost=1e15).changed(min_open=2))
    assert (result.status, result.objective) == ("optimal", pytest.approx(1e15))


def cleaned(opened, deliveries, transfers):
    """The design of a solution with these shares, in the order of the lanes and the transfers."""
    problem, usable = two_depots(), np.ones(3, bool)
    wanted = problem.arrays.demand.listed
    flows = all_flows(problem.arrays, wanted, usable)
    formulation = Formulation(problem, Run(problem), np.full(3, FREE), usable, wanted, flows)
    x = np.zeros(formulation.draft.width)
    x[formulation.sites.open], x[formulation.supply[0, 0, 0]] = opened, 1
    x[formulation.demand.delivery], x[formulation.transfer] = deliveries, transfers
    design = design_of(formulation, x)
    moved = design.transfers
    routes = zip(moved["origin"], moved["destination"], moved["quantity"], strict=True)
    return problem.evaluate(design).objective, {start + end: quantity for start, end, quantity in routes}


def test_a_trickle_through_a_closed_site_is_sent_another_way():
    assert cleaned([1, 1, 1e-5], [1, 1 - 1e-5, 0, 1e-5], [1 - 5e-6, 5e-6, 0, 0]) == (110, {"PA": 20})


def test_goods_do_not_go_round_for_free():
    assert cleaned([1, 1, 1], [1, 0, 0, 1], [1, 0, 1, 0.5]) == (100, {"PA": 20, "AB": 10})


@pytest.mark.parametrize("answer", [Solution(trusted=False), Solution(bound=1e30)], ids=["doubt", "false"])
def test_nothing_is_concluded_from_an_engine_in_doubt_or_from_a_false_bound(answer, monkeypatch):
    solve = HighsProgram.solve_integer

    def spoiled(program, columns, gap, node_limit=None, observer=None):
        if observer is not None:
            observer(Solution(solve(program, columns, gap).x))
        return answer

    monkeypatch.setattr(HighsProgram, "solve_integer", spoiled)
    result = HIGHS.solve(REGION)
    assert (result.status, {entry.bound for entry in result.history} - {None}) == ("feasible", {0})
    assert "in doubt" in result.summary()


def test_a_stop_while_a_large_model_is_built_keeps_the_start(monkeypatch):
    start, enter = HIGHS.solve(REGION, gap=0.5), formulation_program.Draft.enter

    def interrupted(draft, *entries):
        draft._run.interrupted = True
        enter(draft, *entries)

    monkeypatch.setattr(restricted_search, "MANY_FLOWS", 0)
    monkeypatch.setattr(formulation_program.Draft, "enter", interrupted)
    result = HIGHS.solve(REGION, start=start)
    assert (result.status, result.design, result.stats["engine_solves"]) == ("interrupted", start.design, 0)


def test_a_model_that_is_loaded_in_batches_is_the_same(monkeypatch):
    whole = HIGHS.solve(REGION)
    monkeypatch.setattr(formulation_program, "BATCH", 7)
    assert HIGHS.solve(REGION).design == whole.design


def test_a_model_too_large_for_memory_is_refused_at_once(monkeypatch):
    monkeypatch.setattr(restricted_search, "MANY_FLOWS", 0)
    monkeypatch.setattr(arrays, "memory_limit", lambda: 1e4)
    with pytest.raises(TooLargeError, match=r"the compact model of .* use the solver 'decomposition'"):
        HIGHS.solve(REGION)
